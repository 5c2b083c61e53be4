"""What statics and sensors share: a row for each source and receiver, found by position."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.errors import InputError, require_positive
from shearsplit.processing.gather import Gather, wave_mode
from shearsplit.processing.piecewise import Gathers, each, first_of, numbered, pieces
from shearsplit.processing.sorting.binning import per_trace
from shearsplit.stations.spread import SIDES, Spread

_NEAR = 0.5  # m; a table's rounding moves a station by less
_PIECE = 1 << 19  # samples that are worked on together, so that they stay in the cache


@dataclass(frozen=True, eq=False)
class SurfaceStations:
    """`side` is 0 for a source and 1 for a receiver, and `place` is x + iy."""

    side: Array
    place: Array

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(np.c_[self.place.real, self.place.imag, 4 * _NEAR * self.side])

    def _rows(self, gather: Gather, *ends: ArrayLike) -> tuple[Array, Array]:
        """The rows (side, trace) of each trace's source and receiver, and its offset."""
        places = _positions(gather, *ends)
        is_live = gather.data.any(axis=(-2, -1)).ravel()
        rows = np.zeros(places.shape, int)
        for side, name in zip(SIDES, ("source", "receiver"), strict=True):
            own = places[side, is_live]
            if not np.isfinite(own).all():
                raise InputError("a position is not a finite number; give one for each live trace")
            points = np.c_[own.real, own.imag, np.full(own.size, 4 * _NEAR * side)]
            away, rows[side, is_live] = self._tree.query(points)
            if (away > _NEAR).any():
                lost = own[away.argmax()]
                raise InputError(
                    f"the corrections have no {name} at x={lost.real:.1f}, y={lost.imag:.1f}; "
                    "use those of this survey"
                )
        return rows, np.nan_to_num(abs(places[1] - places[0]))


def _positions(gather: Gather, source: ArrayLike, receiver: ArrayLike) -> Array:
    ends = {"source": source, "receiver": receiver}
    shape = gather.data.shape[:-2]
    return np.array([per_trace(name, np.asarray(v, complex), shape) for name, v in ends.items()])


def as_survey(
    gather: Gathers, source: ArrayLike, receiver: ArrayLike
) -> tuple[Iterable[Gather], Spread]:
    """The traces in pieces of a handy size, and their stations."""
    if not isinstance(gather, Gather):
        ends = (np.asarray(own, complex).ravel() for own in (source, receiver))
        return pieces(gather), Spread.of(*ends)
    data = gather.data.reshape(-1, *gather.data.shape[-2:])
    cuts = np.array_split(data, min(-(-data.size // _PIECE), len(data)))
    spread = Spread.of(*_positions(gather, source, receiver))
    return [Gather(own, gather.dt, gather.t0) for own in cuts], spread


def reflection_fraction(parts: Iterable[Gather], vpvs: float) -> float:
    """How far along the way to its receiver a trace reflects: half-way, unless it is converted."""
    require_positive(vpvs=vpvs)
    return vpvs / (1 + vpvs) if wave_mode(first_of(parts)) == "ps" else 0.5


def listed(spread: Spread) -> tuple[Array, Array]:
    """The `side` and the `place` of all sources, and then of all receivers."""
    return np.repeat(SIDES, [own.size for own in spread.places]), np.concatenate(spread.places)


def corrected(
    parts: Iterable[Gather], ends: tuple[Array, Array], remove: Callable[..., Gather]
) -> Iterable[Gather]:
    """Each piece of a survey, after a correction that takes its sources and receivers."""
    return each(lambda item: remove(item[1], *(own[item[0]] for own in ends)), numbered(parts))
