"""The work of sflayerstrip on each ensemble."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from shearsplit.arrays import Array
from shearsplit.cli.par import side_by_side
from shearsplit.media.axes import compass, wrap
from shearsplit.methods.converted import azimuthal_coverage
from shearsplit.methods.measurement import Measurement
from shearsplit.parallel import Jobs
from shearsplit.processing.gather import Gather, wave_mode
from shearsplit.processing.piecewise import each, first_of, joined, singly
from shearsplit.processing.splitting import Splitting, resolved, strip
from shearsplit.streaming.survey import Place, Survey, each_estimate
from shearsplit.streaming.tablefiles.results import by_layer, splitting_columns, trust_columns
from shearsplit.streaming.tablefiles.table import TRUST, Columns
from shearsplit.stripping.horizons import find_layers_of_each, safe_offset
from shearsplit.stripping.layers import (
    Fitting,
    layer_reflectors,
    measure_layers_of_each,
)
from shearsplit.stripping.reflector import to_reflector_axes
from shearsplit.stripping.vsp import strip_vsp
from shearsplit.stripping.zones.segmentation import find_zones, has_dense_reflections
from shearsplit.stripping.zones.zone import measure_zones

Windows = Sequence[tuple[float, float]]
# A block's estimates × their windows' samples × the trials of a joint step: about 50 MB
_FIT_ROOM = 45_000
_MOST_SEARCHES = 16  # estimates in a block, without windows
_FEWEST_BLOCKS = 8  # without windows: zones take seconds each, so even a few are worth spreading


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
    """Call it with the pieces of an ensemble. With `principal`, the data are also `turned`."""

    layers: Layers
    hmax: float | None
    fitting: Fitting
    principal: bool = False

    def __call__(self, pieces: Iterable[Gather]) -> Stripped:
        known, windows, fitting = self.layers.known, self.layers.windows, self.fitting
        if self.layers.bases:
            found, vsp = strip_vsp(joined(pieces), self.layers.bases, fitting.maxdelay, known=known)
            last = [] if known else [trust_columns(layer) for layer in found]
            return Stripped.of([splitting_columns(layer) for layer in found], last, [vsp])
        if known:
            stripped = each(partial(strip, layers=known, way=fitting.way), pieces)
            return Stripped.of([splitting_columns(layer) for layer in known], [], stripped)
        found = fitting.layers(pieces, windows, self.hmax)
        return self.stripped(pieces, found, windows, self.hmax)

    def stripped(
        self, pieces: Iterable[Gather], found: list[Splitting], windows: Windows, hmax: float | None
    ) -> Stripped:
        """The result for layers that were measured in these windows."""
        rows = [splitting_columns(layer) for layer in found]
        last = [trust_columns(*pair) for pair in zip(found, windows, strict=True)]
        stripped = each(partial(strip, layers=found, way=self.fitting.way), pieces)
        if found and isinstance(found[0], Measurement):  # converted waves
            coverage = azimuthal_coverage(pieces)
            return Stripped.of([row | {"coverage": coverage} for row in rows], last, stripped)
        if self.fitting.method != "svd":
            return Stripped.of(rows, last, stripped)
        reflectors = layer_reflectors(pieces, found, windows, hmax, self.fitting.way)
        for row, change, reflector in zip(rows, _changes(found), reflectors, strict=True):
            row |= {"change": change, **vars(reflector)}
        turn = partial(to_reflector_axes, layers=found, reflectors=reflectors)
        turned = each(turn, stripped) if self.principal else ()
        return replace(Stripped.of(rows, last, stripped), turned=turned)


@dataclass(frozen=True)
class _SearchingTask:
    """Without windows, each estimate of an ensemble has layers or zones of its own."""

    task: StrippingTask

    def __call__(self, pieces: Iterable[Gather]) -> list[Stripped]:
        gathers = singly(pieces)
        is_dense = [self._has_zones(gather) for gather in gathers]
        pairs = list(zip(gathers, is_dense, strict=True))
        layered = iter(self._layers([gather for gather, dense in pairs if not dense]))
        return [self._zones(gather) if dense else next(layered) for gather, dense in pairs]

    def _has_zones(self, pieces: Iterable[Gather]) -> bool:
        is_plain = self.task.fitting.way == 2 and self.task.fitting.method != "svd"
        return is_plain and has_dense_reflections(pieces, self.task.hmax)

    def _layers(self, gathers: list[Iterable[Gather]]) -> list[Stripped]:
        task, fitting = self.task, self.task.fitting
        horizons = find_layers_of_each(gathers, task.hmax, fitting.way, fitting.maxdelay)
        windows, hmax = [own.windows for own in horizons], [task.hmax] * len(gathers)
        if task.hmax is None and fitting.method != "intercept":
            hmax = list(map(safe_offset, gathers, windows))
        is_default = fitting.stack and fitting.whiten and fitting.weighting == "snr"
        known = [own.layers() if is_default else None for own in horizons]
        left = [k for k, own in enumerate(known) if own is None]
        asked = [gathers[k] for k in left], [windows[k] for k in left], [hmax[k] for k in left]
        measured = iter(measure_layers_of_each(*asked, fitting))
        found = [next(measured) if own is None else own for own in known]
        return list(map(task.stripped, gathers, found, windows, hmax))

    def _zones(self, pieces: Iterable[Gather]) -> Stripped:
        """Zones, in the columns of layers, since the next gather may have those."""
        hmax, maxdelay = self.task.hmax, self.task.fitting.maxdelay
        bases = find_zones(pieces, hmax=hmax, maxdelay=maxdelay)
        zones = measure_zones(pieces, bases, hmax=hmax, maxdelay=maxdelay) if bases else []
        rows = [splitting_columns(zone) for zone in zones]
        last = [trust_columns(zone, (zone.top, zone.base)) for zone in zones]
        if wave_mode(first_of(pieces)) == "ps":
            unknown: Columns = {"pol": np.nan, "coverage": azimuthal_coverage(pieces)}
            for row, own in zip(rows, last, strict=True):
                row |= {name: own.pop(name) for name in TRUST[:3]} | unknown
                window = {name: own.pop(name) for name in ("tmin", "tmax", "misfit")}
                own |= {"snr": np.nan, "intensity": np.nan} | window
        return Stripped.of(rows, last, each(partial(strip, layers=zones), pieces))


def stripped_ensembles(
    survey: Survey, task: StrippingTask, per: str, jobs: Jobs, verb: bool
) -> Iterator[tuple[Place, Stripped]]:
    """The task's results, in blocks of a size that suits its kind of layers."""
    layers, count = task.layers, survey.count(per)
    if layers.known or layers.bases:
        is_vsp = bool(layers.bases)
        return survey.map_ensembles(task, per, jobs, verb, most=is_vsp or None, forked=is_vsp)
    if layers.windows:
        span = sum(end - start + (task.fitting.maxdelay or 0) for start, end in layers.windows)
        most = max(int(_FIT_ROOM * survey.dt / max(span, survey.dt) / (2 * layers.count + 1)), 1)
        return survey.map_ensembles(task, per, jobs, verb, most=most, window=span, forked=True)
    most = int(np.clip(count // _FEWEST_BLOCKS, 1, _MOST_SEARCHES))
    # The windows will be short, but a gather with zones is fitted whole, and must fit in a block.
    search, span = _SearchingTask(task), survey.dt if survey.fits_block(per) else np.inf
    return each_estimate(
        survey.map_ensembles(search, per, jobs, verb, most=most, window=span, forked=True)
    )


def _changes(layers: list[Splitting]) -> Iterator[Array]:
    """The turn of each fast direction from the last one above; nan for a null, which has none."""
    above = np.array(np.nan)
    for layer in layers:
        fast = np.where(resolved(layer), layer.fast, np.nan)
        yield wrap(fast - np.where(np.isnan(above), fast, above))
        above = np.where(np.isnan(fast), above, fast)
