"""The work of sflayerstrip on each ensemble."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from shearsplit.analysis.boreholes.vsp import strip_vsp
from shearsplit.analysis.layers.horizons import find_layers, safe_offset
from shearsplit.analysis.layers.reflector import to_reflector_axes
from shearsplit.analysis.layers.stripping import layer_reflectors, measure_layers
from shearsplit.analysis.single.converted import azimuthal_coverage
from shearsplit.analysis.single.measurement import Measurement
from shearsplit.analysis.zones.segmentation import find_zones, has_dense_reflections
from shearsplit.analysis.zones.zone import measure_zones
from shearsplit.arrays import Array
from shearsplit.cli.par import side_by_side
from shearsplit.media.axes import compass, wrap
from shearsplit.processing.gather import Gather, wave_mode
from shearsplit.processing.piecewise import each, first_of, joined
from shearsplit.processing.splitting import Splitting, resolved, strip
from shearsplit.tables.results import by_layer, splitting_columns, trust_columns
from shearsplit.tables.table import TRUST, Columns

Windows = Sequence[tuple[float, float]]


@dataclass(frozen=True)
class Layers:
    """What the user says of the layers: `known` splitting, `windows` in s, or VSP `bases` in m."""

    known: list[Splitting]
    windows: Windows
    bases: list[float]

    @classmethod
    def of(
        cls,
        tmin: list[float],
        tmax: list[float],
        zbase: list[float],
        fast: list[float],
        delay: list[float],
        north: bool,
    ) -> "Layers":
        """From the parameters of these names, whose lengths must agree."""
        windows = [] if fast or zbase else side_by_side(tmin=tmin, tmax=tmax)
        place = {"zbase": zbase} if zbase else {"tmin": tmin} if tmin else {}
        side_by_side(fast=fast, delay=delay, **(place if fast else {}))
        known = [
            Splitting(compass(fast[k], north), delay[k], tmin[k] if tmin else None)
            for k in range(len(fast))
        ]
        return cls(known, [(start, end) for start, end in windows], zbase)

    @property
    def count(self) -> int:
        """How many layers there are; 0 if they are still to be found."""
        return len(self.known or self.windows or self.bases)


@dataclass(frozen=True)
class Stripped:
    """The table's first and `last` columns, with the layers along the last axis; the data;
    and, if asked for, the data `turned` to each reflector's own axes.
    """

    columns: Columns
    last: Columns
    pieces: Iterable[Gather]
    turned: Iterable[Gather] = field(default=(), kw_only=True)

    @classmethod
    def of(cls, rows: list[Columns], last: list[Columns], pieces: Iterable[Gather]) -> "Stripped":
        """From the columns of each layer. Without a layer there are none."""
        numbers: Columns = {"layer": 1 + np.arange(len(rows))}
        return cls(
            {**numbers, **by_layer(rows)} if rows else {}, {**by_layer(last or [{}])}, pieces
        )


@dataclass(frozen=True)
class StrippingTask:
    """Call it with the pieces of an ensemble. The rest are arguments of `measure_layers`."""

    layers: Layers
    hmax: float | None
    way: int
    maxdelay: float | None
    options: dict[str, Any]
    principal: bool = False

    def __call__(self, pieces: Iterable[Gather]) -> Stripped:
        known = self.layers.known
        if self.layers.bases:
            found, vsp = strip_vsp(joined(pieces), self.layers.bases, self.maxdelay, known=known)
            last = [] if known else [trust_columns(layer) for layer in found]
            return Stripped.of([splitting_columns(layer) for layer in found], last, [vsp])
        if known:
            stripped = each(partial(strip, layers=known, way=self.way), pieces)
            return Stripped.of([splitting_columns(layer) for layer in known], [], stripped)
        if not self.layers.count and self._has_zones(pieces):
            return self._zones(pieces)
        return self._measured(pieces, *self._windows(pieces))

    def _has_zones(self, pieces: Iterable[Gather]) -> bool:
        is_plain = self.way == 2 and self.options["method"] != "svd"
        return is_plain and has_dense_reflections(pieces, self.hmax)

    def _zones(self, pieces: Iterable[Gather]) -> Stripped:
        """Zones, in the columns of layers, since the next gather may have those."""
        bases = find_zones(pieces, hmax=self.hmax, maxdelay=self.maxdelay)
        zones = (
            measure_zones(pieces, bases, hmax=self.hmax, maxdelay=self.maxdelay) if bases else []
        )
        rows = [splitting_columns(zone) for zone in zones]
        last = [trust_columns(zone, (zone.top, zone.base)) for zone in zones]
        if wave_mode(first_of(pieces)) == "ps":
            unknown: Columns = {"pol": np.nan, "coverage": azimuthal_coverage(pieces)}
            for row, own in zip(rows, last, strict=True):
                row |= {name: own.pop(name) for name in TRUST[:3]} | unknown
                window = {name: own.pop(name) for name in ("tmin", "tmax", "misfit")}
                own |= {"snr": np.nan, "intensity": np.nan} | window
        return Stripped.of(rows, last, each(partial(strip, layers=zones), pieces))

    def _windows(self, pieces: Iterable[Gather]) -> tuple[Windows, float | None]:
        """The windows, given or found, and the largest offset to use in them."""
        if self.layers.windows:
            return self.layers.windows, self.hmax
        windows = find_layers(pieces, self.hmax, way=self.way, maxdelay=self.maxdelay)
        if self.hmax is None and self.options["method"] != "intercept":
            return windows, safe_offset(pieces, windows)
        return windows, self.hmax

    def _measured(self, pieces: Iterable[Gather], windows: Windows, hmax: float | None) -> Stripped:
        found = measure_layers(
            pieces, windows, hmax, way=self.way, maxdelay=self.maxdelay, **self.options
        )
        rows = [splitting_columns(layer) for layer in found]
        last = [trust_columns(*pair) for pair in zip(found, windows, strict=True)]
        stripped = each(partial(strip, layers=found, way=self.way), pieces)
        if found and isinstance(found[0], Measurement):  # converted waves
            coverage = azimuthal_coverage(pieces)
            return Stripped.of([row | {"coverage": coverage} for row in rows], last, stripped)
        if self.options["method"] != "svd":
            return Stripped.of(rows, last, stripped)
        reflectors = layer_reflectors(pieces, found, windows, hmax, self.way)
        for row, change, reflector in zip(rows, _changes(found), reflectors, strict=True):
            row |= {"change": change, **vars(reflector)}
        turn = partial(to_reflector_axes, layers=found, reflectors=reflectors)
        turned = each(turn, stripped) if self.principal else ()
        return replace(Stripped.of(rows, last, stripped), turned=turned)


def _changes(layers: list[Splitting]) -> Iterator[Array]:
    """The turn of each fast direction from the last one above; nan for a null, which has none."""
    above = np.array(np.nan)
    for layer in layers:
        fast = np.where(resolved(layer), layer.fast, np.nan)
        yield wrap(fast - np.where(np.isnan(above), fast, above))
        above = np.where(np.isnan(fast), above, fast)
