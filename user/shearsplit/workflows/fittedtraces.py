"""The traces on which statics and sensors are fitted: all of a small survey, or part of a large.

A station of a 3-D survey has thousands of traces, and a hundred fix its static and its response to
well within what is not surface-consistent. So the time and the memory of a fit grow with the number
of stations, and not with that of the traces.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from shearsplit.arrays import Array
from shearsplit.formats.rows import row_blocks
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import Replay, regrouped
from shearsplit.stations.stationindex import SAME_PLACE
from shearsplit.streaming.geometry import Positions
from shearsplit.streaming.scratch import Spool
from shearsplit.streaming.survey import Block, Survey

_MOST_TRACES = 600_000  # that are fitted by default; they take about 450 MB
_LEAST_FOLD = 64  # traces that each station keeps all the same


def fitted_traces(
    survey: Survey, pieces: Iterable[Gather], positions: Positions, fold: int | None
) -> tuple[Iterable[Gather], Array, Array]:
    """The pieces to fit, and their sources and receivers (trace,) as x + iy.

    Each station keeps about `fold` of its traces or more, drawn at random, or all if it has fewer.
    """
    count = survey.count("trace")
    if fold is None and count <= _MOST_TRACES:
        return _with_scratch_file(pieces), *positions(np.arange(count))
    folds = _folds(positions, count)
    fold = fold or max(_MOST_TRACES // max(*map(len, folds), 1), _LEAST_FOLD)
    rng, chosen = np.random.default_rng(0), []
    for index in row_blocks(count):
        ends = positions(index)
        fewest = np.minimum(*map(_fold_at, folds, ends))
        is_kept = (rng.random(index.size) * fewest < fold) & (fewest > 0)
        chosen.append([values[is_kept] for values in (index, *ends)])
    numbers, source, receiver = map(np.concatenate, zip(*chosen, strict=True))
    return _with_scratch_file(_some_of(survey, pieces, numbers)), source, receiver


def _with_scratch_file(pieces: Iterable[Gather]) -> Iterable[Gather]:
    """The same pieces. If they do not fit in memory, a fit may `store` its work in a file."""
    if not isinstance(pieces, Replay):
        return pieces
    return replace(pieces, store=lambda items: Replay(Spool(items).__iter__, pieces.jobs))


def _folds(positions: Positions, count: int) -> list[Counter[complex]]:
    """The number of traces of each source, and of each receiver."""
    folds: list[Counter[complex]] = [Counter(), Counter()]
    for index in row_blocks(count):
        for fold, end in zip(folds, positions(index), strict=True):
            places, counts = np.unique(end[np.isfinite(end)].round(SAME_PLACE), return_counts=True)
            fold.update(dict(zip(places.tolist(), counts.tolist(), strict=True)))
    return folds


def _fold_at(fold: Counter[complex], ends: Array) -> Array:
    """The fold (trace,) of the stations at these positions; 0 for a trace without one."""
    places, which = np.unique(ends.round(SAME_PLACE), return_inverse=True)
    return np.array([fold[place] for place in places.tolist()])[which]


def _some_of(survey: Survey, pieces: Iterable[Gather], numbers: Array) -> Iterable[Gather]:
    """The traces with these increasing numbers, as pieces that read no others."""
    runs = [numbers[run] for run in survey.runs(0, numbers.size)]
    if not (isinstance(pieces, Replay) and (take := pieces.take)):
        return [piece for _, piece in regrouped(pieces, runs)]
    return Replay(lambda: map(take, runs), pieces.jobs, take=lambda some: take(numbers[some]))


def corrected(
    pieces: Iterable[Gather], positions: Positions, remove: Callable[[Gather, Array, Array], Gather]
) -> Iterable[Gather]:
    """Apply remove(piece, source, receiver) to each piece of the whole survey."""

    def placed() -> Iterator[tuple[Gather, Array, Array]]:
        for piece in pieces:
            assert isinstance(piece, Block)
            yield piece, *positions(piece.index)

    return Replay(placed, pieces.jobs if isinstance(pieces, Replay) else 1, lambda v: remove(*v))
