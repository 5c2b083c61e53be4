"""Stripping without picks: each estimate gets the layers or zones that are found in it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from shearsplit.methods.converted import azimuthal_coverage
from shearsplit.parallel import Jobs
from shearsplit.processing.gather import Gather, wave_mode
from shearsplit.processing.piecewise import each, first_of, singly
from shearsplit.processing.splitting import strip
from shearsplit.streaming.survey import Survey, each_estimate
from shearsplit.streaming.tablefiles.results import (
    NO_CURVE,
    growth_columns,
    splitting_columns,
    trust_columns,
)
from shearsplit.streaming.tablefiles.table import TRUST, Columns
from shearsplit.stripping.horizons import find_layers_of_each, safe_offset
from shearsplit.stripping.layers import measure_layers_of_each
from shearsplit.stripping.zones.density import has_dense_reflections
from shearsplit.stripping.zones.segmentation import find_zones
from shearsplit.stripping.zones.zone import measure_zones
from shearsplit.workflows.layerstrip.stripped import Results, Stripped, in_blocks
from shearsplit.workflows.layerstrip.windowlayers import WindowTask

_MOST_SEARCHES = 32  # estimates in a block


@dataclass(frozen=True)
class SearchTask:
    """Call it with the pieces of an ensemble. The `task` gives the options, but no windows."""

    task: WindowTask

    def __call__(self, pieces: Iterable[Gather]) -> list[Stripped]:
        gathers, fitting = singly(pieces), self.task.fitting
        is_dense = np.zeros(len(gathers), bool)
        if fitting.way == 2 and fitting.method != "svd":
            is_dense = has_dense_reflections(pieces, self.task.hmax)
        pairs = list(zip(gathers, is_dense, strict=True))
        layered = iter(self._layers([gather for gather, dense in pairs if not dense]))
        return [self._zones(gather) if dense else next(layered) for gather, dense in pairs]

    def over(self, survey: Survey, per: str, jobs: Jobs, verb: bool) -> Results:
        """The result for each estimate of a survey."""
        return each_estimate(in_blocks(self, survey, per, _MOST_SEARCHES, jobs, verb))

    def _layers(self, gathers: list[Iterable[Gather]]) -> list[Stripped]:
        task, fitting = self.task, self.task.fitting
        horizons = find_layers_of_each(gathers, task.hmax, fitting.way, fitting.maxdelay)
        windows, hmax = [picked.windows for picked in horizons], [task.hmax] * len(gathers)
        if task.hmax is None and fitting.method != "intercept":
            hmax = list(map(safe_offset, gathers, windows))
        is_default = fitting.stack and fitting.whiten and fitting.weighting == "snr"
        known = [picked.layers() if is_default else None for picked in horizons]
        left = [k for k, layers in enumerate(known) if layers is None]
        asked = [gathers[k] for k in left], [windows[k] for k in left], [hmax[k] for k in left]
        measured = iter(measure_layers_of_each(*asked, fitting))
        complete = [next(measured) if layers is None else layers for layers in known]
        done = [None if k in left else picked.stripped for k, picked in enumerate(horizons)]
        results = map(task.stripped, gathers, complete, windows, hmax, done)
        # The next gather may have zones, whose curves need their columns.
        return [replace(result, last=result.last | NO_CURVE) for result in results]

    def _zones(self, pieces: Iterable[Gather]) -> Stripped:
        """Zones, in the columns of layers, since the next gather may have those."""
        hmax, maxdelay = self.task.hmax, self.task.fitting.maxdelay
        bases = find_zones(pieces, hmax=hmax, maxdelay=maxdelay)
        zones = measure_zones(pieces, bases, hmax=hmax, maxdelay=maxdelay) if bases else []
        rows = [splitting_columns(zone) for zone in zones]
        last = [trust_columns(z, (z.top, z.base)) | growth_columns(z) for z in zones]
        if wave_mode(first_of(pieces)) == "ps":
            unknown: Columns = {"pol": np.nan, "coverage": azimuthal_coverage(pieces)}
            for row, trust in zip(rows, last, strict=True):
                row |= {name: trust.pop(name) for name in TRUST[:3]} | unknown
                window = {name: trust.pop(name) for name in ("tmin", "tmax", "misfit")}
                trust |= {"snr": np.nan, "intensity": np.nan} | window
        return Stripped.of(rows, last, each(partial(strip, layers=zones), pieces))
