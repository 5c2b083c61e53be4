"""The work of sfsplitmeas on each ensemble."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from shearsplit.arrays import Array
from shearsplit.media.axes import compass, wrap
from shearsplit.methods.converted import azimuthal_coverage
from shearsplit.methods.measurement import (
    DEFAULT_PARTS,
    MATRIX_METHODS,
    Measurement,
    SearchOptions,
    filtered_traces,
    surface_at,
)
from shearsplit.methods.transforms import polarization_section
from shearsplit.methods.windows import LONGEST, choose_window
from shearsplit.parallel import Jobs
from shearsplit.processing.filters import bandpass, recorded_end
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import each, first_of
from shearsplit.processing.rotation import tilt_to_ray
from shearsplit.processing.splitting import strip
from shearsplit.streaming.fields import Field
from shearsplit.streaming.survey import SEARCH_ROOM, Place, Survey
from shearsplit.streaming.tablefiles.results import splitting_columns, trust_columns
from shearsplit.streaming.tablefiles.table import Columns
from shearsplit.stripping.vsp import seen_from_above
from shearsplit.uncertainty.search.surface import FEWEST_LAGS

_GRID_ROOM = 5_000  # delays that the searches of a block try: 7 MB for each misfit surface


@dataclass(frozen=True)
class Measured:
    """What was `found`, the table's first and `last` columns, and the pieces of the side files."""

    found: Measurement
    columns: Columns
    last: Columns
    sections: Iterable[Array]
    corrected: Iterable[Array]


@dataclass(frozen=True, kw_only=True)
class MeasuringTask:
    """Call it with the pieces of an ensemble.

    Attributes
    ----------
    tmin, tmax, hmax, maxdelay, options
        The arguments of `measure_splitting`. With `auto`, the window is chosen.
    incidence
        The angle of each ray, if the records are to be measured in the plane normal to it.
    surface, one_axis
        Whether the misfit surface is kept, and whether it goes onto an axis of delays that does
        not depend on the window.
    section
        The sliding window (s) of a section of directions, if one is wanted. They may count from
        `north`.
    way
        As in `strip`, if corrected data are wanted.
    """

    tmin: float | None
    tmax: float | None
    hmax: float | None
    maxdelay: float | None
    options: dict[str, Any]
    auto: bool
    incidence: Field | None
    surface: bool
    one_axis: bool
    section: float | None
    north: bool
    way: int | None

    def __call__(self, pieces: Iterable[Gather]) -> Measured:
        records = each(self._tilted, pieces)
        layer, window = self._measure(records)
        columns = splitting_columns(layer)
        if self.options["method"] == "ps":
            columns["coverage"] = azimuthal_coverage(records)
        if self.incidence:
            (piece,) = records
            fast, error = seen_from_above(layer, piece, self.incidence(piece)[..., 0])
            columns |= {"fast": fast, "fast_err": error}
            columns |= {"fast_ray": layer.fast, "fast_ray_err": layer.fast_err}
        return Measured(
            self._with_surface(layer, first_of(records)),
            columns,
            trust_columns(layer, window),
            [] if self.section is None else each(partial(self._section, layer), records),
            [] if self.way is None else each(partial(self._corrected, layer, self.way), records),
        )

    def over(
        self, survey: Survey, per: str, jobs: Jobs, verb: bool
    ) -> Iterator[tuple[Place, Measured]]:
        """The result for each ensemble, in blocks of a size that suits the method."""
        method, is_filtered = self.options["method"], self.options["flo"] or self.options["fhi"]
        span = survey.span(self.tmin, None if is_filtered else self.tmax) + (self.maxdelay or 0)
        return survey.map_ensembles(
            self,
            per,
            jobs,
            verb,
            extra=SEARCH_ROOM * (method != "ps"),
            most=self._most_together(survey.dt, survey.axes[0].n),
            by_length=self.tmax is None,
            window=span,
            forked=True,
        )

    def _most_together(self, dt: float, samples: int) -> int | None:
        """How many estimates a block may have, in records of so many samples."""
        if self.auto:
            return 1
        if self.options["method"] in MATRIX_METHODS:
            return None
        span = np.inf if self.tmin is None or self.tmax is None else self.tmax - self.tmin
        longest = self.maxdelay or min(span, dt * samples) / DEFAULT_PARTS
        return max(int(_GRID_ROOM / max(longest / dt, FEWEST_LAGS)), 1)

    def _measure(self, records: Iterable[Gather]) -> tuple[Measurement, tuple[float, float]]:
        start, end, longest = self.tmin, self.tmax, self.maxdelay
        if self.auto:
            start, end = choose_window(records, self.hmax, maxdelay=longest, **self.options)
            longest = longest or LONGEST * (end - start)
        options = dict(self.options)
        traces = filtered_traces(records, start, end, self.hmax, *map(options.pop, ("flo", "fhi")))
        layer = SearchOptions(maxdelay=longest, keeps_surface=self.surface, **options).measured(
            traces
        )
        if start is None:
            start = first_of(records).t0
        if end is None:
            end = recorded_end(records) or first_of(records).times[-1]
        return layer, (start, end)

    def _with_surface(self, layer: Measurement, piece: Gather) -> Measurement:
        if not self.surface:
            return layer
        # The axis reaches the longest delay that a search takes by default.
        delays = piece.dt * np.arange(piece.data.shape[-1] // DEFAULT_PARTS + 2)
        return surface_at(layer, delays) if self.one_axis else layer

    def _tilted(self, piece: Gather, sense: int = 1) -> Gather:
        if not self.incidence:
            return piece
        return tilt_to_ray(piece, sense * self.incidence(piece), "receiver")

    def _section(self, layer: Measurement, piece: Gather) -> Array:
        filtered = bandpass(piece, self.options["flo"], self.options["fhi"])
        axes = polarization_section(filtered, self.section or 0, layer.fast)
        return np.stack([wrap(compass(axes.direction, self.north)), axes.strength], axis=-2)

    def _corrected(self, layer: Measurement, way: int, piece: Gather) -> Array:
        return self._tilted(strip(piece, layer, way), -1).data
