"""Interpolation of a survey in overlapping patches, through two scratch files."""

from collections.abc import Callable, Iterator, Sequence
from math import prod

import numpy as np

from shearsplit.arrays import Array
from shearsplit.cli.progress import progress_bar
from shearsplit.errors import InputError
from shearsplit.parallel import Jobs, ordered_map
from shearsplit.processing.gather import Gather
from shearsplit.processing.interpolation import patches
from shearsplit.streaming.scratch import Scratch
from shearsplit.streaming.survey import Survey

_USUAL_PATCH = 12  # traces along an axis: enough to resolve a dip, and few enough for it to be even


class PatchedSurvey:
    """A survey's grid, cut into patches of at most so many traces along each axis from the third.

    One size stands for all axes but that of azimuth, which is not cut.
    """

    def __init__(self, survey: Survey, patch: Sequence[float]) -> None:
        grid = survey.axes[:1:-1]
        if len(patch) not in (0, 1, len(grid)):
            raise InputError(
                f"patch= has {len(patch)} sizes for {len(grid)} axes; give one, or one for each"
            )
        sizes = [int(size) for size in reversed(patch)] or [_USUAL_PATCH]
        if len(sizes) == 1:
            sizes = [axis.n if axis.label.lower() == "azimuth" else sizes[0] for axis in grid]
        self._survey, self._station = survey, survey.blank().data.shape[-2:]
        self._patches = list(patches([axis.n for axis in grid], sizes))
        size = survey.count("trace"), prod(self._station)
        self._given, self._filled = Scratch(*size), Scratch(*size)

    def filled(self, fill: Callable[[Gather], Gather], jobs: Jobs, verb: bool) -> Iterator[Array]:
        """All the traces in their order: the live ones, and a blend of the patches for the dead."""
        survey, given = self._survey, self._given
        for block in survey.blocks():
            given.add(block.index, block.data)
        gathers = (
            survey.placed(
                given.read(patch.index).reshape(*patch.weight.shape, *self._station), patch.index
            )
            for patch in self._patches
        )
        with progress_bar(verb) as progress:
            for done, gather in enumerate(ordered_map(fill, gathers, jobs)):
                patch = self._patches[done]
                self._filled.add(patch.index, gather.data * patch.weight[..., None, None])
                progress(done + 1, len(self._patches))
        for index in survey.runs(0, survey.count("trace")):
            live = given.read(index)
            yield np.where(live.any(axis=1, keepdims=True), live, self._filled.read(index))
