"""A survey's bins in runs with their neighbours, and the work of sfshpool on those."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product
from math import prod
from typing import TypeVar

import numpy as np

from shearsplit.arrays import Array
from shearsplit.cli.progress import progress_bar
from shearsplit.parallel import Jobs, ordered_map
from shearsplit.processing.gather import Gather
from shearsplit.streaming.survey import BLOCK, Survey
from shearsplit.stripping.superbins.neighbours import reach_of, superbins

Result = TypeVar("Result")
# The bins of a task are fitted together. It also reads the bins around them.
_FEWEST, _MOST = 16, 256
_TASKS = 8  # into which even a small survey is cut, to keep several cores busy


@dataclass(frozen=True)
class Patch:
    """A run of bins with their neighbours: `bins` and `bases` are (row, column, ...).

    The run has the numbers `own` (bin,) in the patch, and the `numbers` in the survey.
    """

    bins: Gather
    bases: Array
    own: Array
    numbers: Array


def map_patches(
    task: Callable[[Patch], Result],
    survey: Survey,
    bases: Array,
    pool: int | None,
    jobs: Jobs,
    verb: bool,
) -> Iterator[Result]:
    """The results of a task on all the patches in order, for superbins of `pool` bins across."""
    count, patches = survey.count("bin"), _patches(survey, bases, reach_of(pool), jobs)
    with progress_bar(verb) as progress:
        for done, result in ordered_map(
            partial(_counted, task), patches, jobs, forked=count > 2 * _FEWEST
        ):
            yield result
            progress(done, count)


def _counted(task: Callable[[Patch], Result], patch: Patch) -> tuple[int, Result]:
    return int(patch.numbers[-1]) + 1, task(patch)


def pooled_bins(pool: int, patch: Patch) -> Array:
    """The superbins (bin, trace, component, time) of a patch's own bins."""
    last = patch.bases.shape[-1] - 1
    return superbins(patch.bins, patch.bases, patch.own, last, pool)[0].data


def bins_in_all(survey: Survey, count: Array | int) -> Array:
    """The number of single bins in so many of the survey's bins, which may be superbins."""
    sides = _sides(survey)
    return (np.power(count, 1 / sides) + survey.pooled ** (1 / sides) - 1) ** sides


def bins_in_square(survey: Survey, pool: int) -> int:
    """The same, for a superbin that is `pool` bins across."""
    return round(float(bins_in_all(survey, pool ** _sides(survey))))


def _sides(survey: Survey) -> int:
    """1 for a line of bins, and 2 for a grid."""
    return sum(axis.n > 1 for axis in survey.estimate_axes("bin")[:2]) or 1


def _patches(survey: Survey, bases: Array, reach: int, jobs: Jobs) -> Iterator[Patch]:
    """Each bin in one patch, with those within so many bins of it.

    The traces wait on the disk, since the lines around a bin need not fit in memory.
    """
    station, size = survey.blank().data.shape[-2:], survey.count("trace") // survey.count("bin")
    columns, rows = [*(axis.n for axis in survey.estimate_axes("bin")), 1, 1][:2]
    take = survey.random_access(jobs)
    run = int(np.clip(survey.count("bin") // _TASKS, _FEWEST, _MOST))
    run = min(run, max(BLOCK // (size * prod(station)), 1))
    # A run is some whole lines, or an equal part of one.
    across = np.array_split(np.arange(columns), -(-columns // run))
    down = np.array_split(np.arange(rows), -(-rows // max(run // columns, 1)))
    for first in range(0, survey.count("bin"), rows * columns):  # further axes hold other surveys
        for lines, own in product(down, across):
            near = (
                np.arange(max(v[0] - reach, 0), min(v[-1] + reach + 1, count))
                for v, count in ((lines, rows), (own, columns))
            )
            numbers, wanted = (first + columns * a[:, None] + b for a, b in (near, (lines, own)))
            bins = take(numbers[..., None] * size + np.arange(size))
            places = np.searchsorted(numbers.ravel(), wanted.ravel())
            yield Patch(bins, bases[numbers], places, wanted.ravel())
