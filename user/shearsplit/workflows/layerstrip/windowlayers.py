"""Stripping of layers that are measured in given windows."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from shearsplit.arrays import Array
from shearsplit.media.axes import wrap
from shearsplit.methods.converted import azimuthal_coverage
from shearsplit.methods.measurement import Measurement
from shearsplit.parallel import Jobs
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import each
from shearsplit.processing.splitting import Splitting, resolved, strip
from shearsplit.streaming.survey import Survey
from shearsplit.streaming.tablefiles.results import STEP, splitting_columns, trust_columns
from shearsplit.stripping.layers import Fitting, layer_reflectors
from shearsplit.stripping.reflector import to_reflector_axes
from shearsplit.workflows.layerstrip.stripped import Results, Stripped

Windows = Sequence[tuple[float, float]]
# A block's estimates × their windows' samples × the trials of a joint step: about 50 MB
_FIT_ROOM = 45_000


@dataclass(frozen=True)
class WindowTask:
    """Call it with the pieces of an ensemble. With `principal`, the data are also `turned`."""

    windows: Windows
    hmax: float | None
    fitting: Fitting
    principal: bool = False

    def __call__(self, pieces: Iterable[Gather]) -> Stripped:
        layers = self.fitting.layers(pieces, self.windows, self.hmax)
        return self.stripped(pieces, layers, self.windows, self.hmax)

    def over(self, survey: Survey, per: str, jobs: Jobs, verb: bool) -> Results:
        """The result for each ensemble of a survey."""
        span = sum(end - start + (self.fitting.maxdelay or 0) for start, end in self.windows)
        most = int(_FIT_ROOM * survey.dt / max(span, survey.dt) / (2 * len(self.windows) + 1))
        return survey.map_ensembles(
            self, per, jobs, verb, most=max(most, 1), window=span, forked=True
        )

    def stripped(
        self,
        pieces: Iterable[Gather],
        layers: list[Splitting],
        windows: Windows,
        hmax: float | None,
        done: Gather | None = None,
    ) -> Stripped:
        """The result for layers that were measured in these windows.

        `done` is the gather without them, if it is at hand.
        """
        rows = [splitting_columns(layer) for layer in layers]
        last = [trust_columns(*pair) | STEP for pair in zip(layers, windows, strict=True)]
        without_layers = partial(strip, layers=layers, way=self.fitting.way)
        stripped = [done] if done else each(without_layers, pieces)
        if layers and isinstance(layers[0], Measurement):  # converted waves
            coverage = azimuthal_coverage(pieces)
            return Stripped.of([row | {"coverage": coverage} for row in rows], last, stripped)
        if self.fitting.method != "svd":
            return Stripped.of(rows, last, stripped)
        reflectors = layer_reflectors(pieces, layers, windows, hmax, self.fitting.way)
        for row, change, reflector in zip(rows, _changes(layers), reflectors, strict=True):
            row |= {"change": change, **vars(reflector)}
        turn = partial(to_reflector_axes, layers=layers, reflectors=reflectors)
        turned = each(turn, stripped) if self.principal else ()
        return replace(Stripped.of(rows, last, stripped), turned=turned)


def _changes(layers: list[Splitting]) -> Iterator[Array]:
    """The turn of each fast direction from the last one above; nan for a null, which has none."""
    above = np.array(np.nan)
    for layer in layers:
        fast = np.where(resolved(layer), layer.fast, np.nan)
        yield wrap(fast - np.where(np.isnan(above), fast, above))
        above = np.where(np.isnan(fast), above, fast)
