"""Layer stripping for zones: their directions and growing delays, from all reflections."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from shearsplit.arrays import Array, ArrayLike, divide, single
from shearsplit.errors import InputError, require_positive
from shearsplit.media.axes import compass, wrap
from shearsplit.media.model import Model
from shearsplit.methods.oversampling import decimated_records
from shearsplit.modeling.rays import vertical_path
from shearsplit.processing.conditioning.clipping import unclipped
from shearsplit.processing.filters import recorded_length, splice
from shearsplit.processing.gather import Gather, wave_mode
from shearsplit.processing.piecewise import Gathers, each, first_of, pieces
from shearsplit.processing.rotation import rotate
from shearsplit.processing.splitting import Growth, Splitting, principal_pair
from shearsplit.processing.subsets import alike, in_a_row, merged, taken
from shearsplit.processing.timeshift import excerpt, sample_at
from shearsplit.stripping.zones.beams import Beams, beams_of, stripped_stacks, unbiased
from shearsplit.stripping.zones.delaypath import kinds_of_curves
from shearsplit.stripping.zones.zoneerrors import fitted_zones
from shearsplit.uncertainty.faulttable import CLIPPED, PINCHED_OUT
from shearsplit.uncertainty.pattern import unit_vector

BELOW = 10  # periods under the last base that are fitted, since they have all its delay; by trial
_BATCH = 1 << 16  # samples of stacks that are fitted together; their derivatives fill the cache
_HELD = 1 << 19  # samples of traces that are stacked together
_SHEAR_LEG = 2 / 3  # of a P-S time, for a Vp/Vs of 2
_TRUST = "fast_err", "delay_err", "null", "at_limit", "misfit", "fault", "tstar", "tstar_err"


@dataclass(frozen=True, eq=False, kw_only=True)
class Zone(Splitting):
    """The `Splitting` of a fractured zone, as `measure_zones` returns it.

    `delay` is that at its base. `strip` removes it gradually, by its `growth`: that has the `times`
    (time,) of the fast wave, and the `delay` (..., time) at each, in s.

    Attributes
    ----------
    top, base : float or ndarray
        The zero-offset times between which the delay grows, in s.
    percent, percent_err : float or ndarray
        The anisotropy: the delay as a percentage of the shear wave's time through the whole zone;
        and the half-width of its 95 % confidence interval.
    profile : ndarray, shape (..., time)
        The same percentage at each time, which resolves about three periods; nan outside the zone.
    principal : ndarray, shape (..., 2, time)
        The fast and the slow stack, once the zones above are stripped. The slow one is still late.
        Their amplitudes are the data's: at zero offset for S-S data, and a weighted mean for P-S.
    pooled : float or ndarray
        The effective number of bins whose traces went into the measurement.
    """

    top: Array | float
    base: Array | float
    percent: Array | float
    percent_err: Array | float
    profile: Array = field(repr=False)
    principal: Array = field(repr=False)
    pooled: Array | float = field(default=1.0, repr=False)

    @property
    def quality(self) -> Array:
        """Quality (...) of the estimate, as for any `Splitting`. It is 0 for a missing zone."""
        return np.where(self.null == 1, 0.0, super().quality)[()]


def measure_zones(
    gather: Gathers,
    tbase: ArrayLike,
    model: Model | None = None,
    *,
    tmin: float | None = None,
    hmax: float | None = None,
    maxdelay: float | None = None,
) -> list[Zone]:
    """Measure zones in which the delay grows with depth, and whose bases no event marks.

    Each zone has one fast direction, and a delay that grows along a curve. They are those that
    leave the least energy on the transverse component of P-S data, or beyond the trace of the data
    matrix of S-S data. All reflections count, also those below the zone. Turned geophones, unequal
    gains and a duller slow wave are fitted where the data show them, and named in `fault`.

    Parameters
    ----------
    gather : Gather, or its pieces
        Data (..., trace, component, time) after normal moveout (NMO) correction and statics. Those
        from one source are P-S data, and need azimuths.
    tbase : array_like, shape (..., zone)
        The zero-offset time of each zone's base, in s, from the top down. It is that of the fast
        wave, and a little late does no harm. The first zone starts at the surface, at time 0,
        even if the record starts later. Bases may meet. With a row for each gather they are
        horizons, which may also cross, leave the record, or be nan: see the Notes.
    model : Model, optional
        Isotropic layers, for the reflections' angles and the time of a P-S wave's S leg. Without
        it Vp/Vs is 2, and the last base is as deep as the longest offset is long.
    tmin : float, optional
        The time in s before which the data are not fitted.
    hmax : float, optional
        The largest offset that is used, in m. Wide angles count for little in any case.
    maxdelay : float, optional
        The longest delay of one zone that is searched for, in s; by default 15 % of its time.

    Returns
    -------
    list of Zone
        The zones from the top down, with a value (...) for each gather; nan for a dead one.

    Raises
    ------
    InputError
        If one row of bases for all the gathers is out of order, or outside the record.

    See Also
    --------
    find_zones : The bases, if there are no picks.
    measure_layers : For layers with an isolated event at each base.

    Notes
    -----
    A zone is missing from a gather where its base is not a period below all those above it. It
    is then null, with nan for its values, and the next zone starts at its top. A zone whose base
    lies beyond the record is measured down to the record's end, and has `at_limit` set. So has one
    that ends before the record starts. All these have the `fault` 256.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> noise = np.random.default_rng(0).normal(size=(2, 500))
    >>> series = ss.bandpass(ss.Gather(noise, dt=0.004), 15, 30)
    >>> unsplit = series.with_data(np.outer([1, 0, 0, 1], series.data[0, 0]))
    >>> data = ss.remove_delay(unsplit, -0.01 * unsplit.times)  # y is late by 1 % of the time
    >>> (zone,) = ss.measure_zones(ss.rotate(data, -30), [1.9])
    >>> print(zone.fast.round(), zone.delay.round(3), zone.percent.round(1))
    30.0 0.019 1.0
    """
    require_positive(maxdelay=maxdelay)
    parts = pieces(gather)
    first = first_of(parts)
    shape, bases = first.data.shape[:-3], bases_of_gathers(tbase, first)
    rows = bases.reshape(-1, bases.shape[-1])
    fields = zone_fields(each(in_a_row, parts), rows, model, tmin, hmax, maxdelay)
    return [zone_of(fields, number, shape, first.times) for number in range(bases.shape[-1])]


def bases_of_gathers(tbase: ArrayLike, like: Gather) -> Array:
    """The bases (..., zone) of each gather, from one row for all or a row for each."""
    bases, shape = np.atleast_1d(np.asarray(tbase, float)), like.data.shape[:-3]
    if bases.shape[:-1] not in ((), shape) or not bases.size:
        raise InputError(
            f"tbase has the shape {bases.shape}; give (zone,), or a row for each gather"
        )
    if bases.ndim == 1:
        require_ordered(bases, like, may_meet=True)
    return np.broadcast_to(bases, (*shape, bases.shape[-1]))


def zone_of(fields: dict[str, Array], index: int, shape: tuple[int, ...], times: Array) -> Zone:
    """The zone with this index, from the `zone_fields` of gathers that have this shape."""
    values: dict[str, Any] = {
        name: v[:, index].reshape((*shape, *v.shape[2:]))[()] for name, v in fields.items()
    }
    growth = Growth(times, values.pop("curve"))
    return Zone(growth=growth, **values)


def require_ordered(bases: Array, like: Gather, may_meet: bool = False) -> None:
    """Refuse times (zone,) for all the gathers, unless they increase within the record."""
    thickness = np.diff(bases, prepend=max(like.t0, 0))
    least = 2 * like.dt * ((np.arange(bases.size) == 0) | (not may_meet))
    if not (thickness >= least).all() or bases[-1] > like.times[-1] + like.dt:
        raise InputError(
            f"the bases do not increase within the record, up to {like.times[-1]:g} s; check tbase="
        )


def zone_fields(
    parts: Iterable[Gather],
    bases: Array,
    model: Model | None,
    tmin: float | None,
    hmax: float | None,
    maxdelay: float | None,
    stripped: int = 0,
) -> dict[str, Array]:
    """The fields (gather, zone, ...) of the zones with these `bases`, of which some may be missing.

    The pieces are (gather, trace, component, time). So many zones at the top have been `stripped`
    already, and count as missing.
    """
    first = first_of(parts)
    lengths = np.max([*each(lambda piece: recorded_length(piece.data).max(axis=1), parts)], axis=0)

    def of_some(numbers: Array) -> dict[str, Array]:
        some = (
            each(lambda piece: taken(piece, numbers), parts) if numbers.size < len(bases) else parts
        )
        return _zone_fields(some, bases[numbers], model, tmin, hmax, maxdelay, stripped)

    return merged([(v, of_some(v)) for v in alike(lengths, _HELD // first.data[0].size)])


def _zone_fields(
    parts: Iterable[Gather],
    bases: Array,
    model: Model | None,
    tmin: float | None,
    hmax: float | None,
    maxdelay: float | None,
    stripped: int,
) -> dict[str, Array]:
    """The same for gathers whose records are equally long."""
    first = first_of(parts)
    times, is_cut = first.times, bases > first.times[-1] + first.dt
    parts, is_clipped = unclipped(parts, slice(None))
    deepest = np.fmax.reduce(np.where(~is_cut & (bases > 0), bases, np.nan), axis=1)
    parts = decimated_records(parts, is_filled=True)
    whole = beams_of(each(unbiased, parts), model, hmax, deepest)
    is_live = np.any(whole.weight, axis=(1, 2, 3)) if whole else np.zeros(len(bases), bool)
    floor = sum(thickness / speed for thickness, speed in model.water) if model else 0
    edges = _edges(
        floor, np.where(is_cut, times[-1], bases), whole.period * is_live if whole else 0
    )
    is_there, blank = np.diff(edges) > 0, np.full((*bases.shape, times.size), np.nan)
    is_there[:, :stripped] = False
    names = "fast", "delay", "percent", "percent_err", *_TRUST
    fields = {name: blank[..., 0].copy() for name in names}
    fields |= {"top": edges[:, :-1], "base": edges[:, 1:], "curve": blank, "profile": blank.copy()}
    fields["principal"] = np.zeros((*bases.shape, 2, times.size))
    if whole is None:
        return fields
    beams = whole.between(tmin, np.maximum(edges[:, -1], times[0]) + BELOW * whole.period)
    is_live &= beams.weight.any(axis=(1, 2, 3)) | ~is_there.any(axis=1)
    is_there &= is_live[:, None]
    for numbers, own_edges in _fitted_together(beams, edges, is_there):
        own = taken(whole, numbers), taken(beams, numbers).between()
        at = np.ix_(numbers, is_there[numbers[0]])
        for name, values in _measured(*own, own_edges, first, model, maxdelay).items():
            fields[name][at] = values
    is_partial = is_there & (is_cut | (edges[:, 1:] <= first.t0))
    fields["at_limit"][is_partial] = 1
    fields["fault"] += PINCHED_OUT * is_partial + CLIPPED * is_clipped[:, None]
    for name, flag in ("null", 1), ("at_limit", 0), ("fault", PINCHED_OUT):
        fields[name][is_live[:, None] & ~is_there] = flag
    return fields


def _edges(top: float, bases: Array, thinnest: Array | float) -> Array:
    """The tops and the last base (gather, zone + 1) in s. A thinner zone is left to the next."""
    edges = [np.full(len(bases), float(top))]
    for base in bases.T:
        edges.append(np.where(base - edges[-1] >= thinnest, base, edges[-1]))
    return np.column_stack(edges)


def _fitted_together(beams: Beams, edges: Array, is_there: Array) -> Iterator[tuple[Array, Array]]:
    """The numbers of the gathers of each batch, and the edges of those zones that they have."""
    for numbers in alike(is_there):
        if (zones := np.flatnonzero(is_there[numbers[0]])).size:
            own = edges[np.ix_(numbers, [zones[0], *zones + 1])]
            kinds = kinds_of_curves(taken(beams, numbers), own)
            for batch in alike(kinds, _BATCH // beams.weight[0].size):
                yield numbers[batch], own[batch]


def _measured(
    whole: Beams,
    beams: Beams,
    edges: Array,
    like: Gather,
    model: Model | None,
    maxdelay: float | None,
) -> dict[str, Array]:
    """The fields (gather, zone, ...) of the zones between the `edges`, at the times of `like`.

    The `beams` are the part of the `whole` record that is fitted.
    """
    times, mode = like.times, wave_mode(like)

    def shear_time(times: Array) -> Array:
        if model:
            return vertical_path(model, times, mode)[1]
        return times * (_SHEAR_LEG if mode == "ps" else 1)

    curves, trust = fitted_zones(beams, edges, maxdelay)
    layers, (fast, delay) = curves.layers(times), curves.answers
    curve = np.stack([layer.growth.delay for layer in layers if layer.growth], axis=1)
    slope = divide(np.gradient(curve, axis=-1), np.gradient(shear_time(times)))
    is_inside = (times >= edges[:, :-1, None]) & (times < edges[:, 1:, None])
    span = np.diff(shear_time(edges))
    principal = _principal(whole.corrected(curves.sensors), layers, trust["null"])
    if whole.stacks.dt != like.dt:  # the record was decimated
        principal = sample_at(single(principal), (times - like.t0) / whole.stacks.dt)
    return trust | {
        "fast": wrap(np.degrees(fast)),
        "delay": delay,
        "curve": curve,
        "percent": 100 * delay / span,
        "percent_err": 100 * trust["delay_err"] / span,
        "profile": np.where(is_inside, 100 * slope, np.nan),
        "principal": excerpt(principal, 0, times.size),
    }


def _principal(beams: Beams, layers: Sequence[Splitting], null: Array) -> Array:
    """The fast and the slow series (gather, zone, 2, time) that fit the stacks best."""
    stacks, series = beams.stacks, []
    for layer, is_null in zip(layers, null.T, strict=True):
        fast = np.reshape(layer.fast, (-1, 1, 1))
        pair = principal_pair(rotate(stacks, fast))
        if beams.pol is None:
            series.append(pair[:, :, 0, 0])
        else:
            parts = unit_vector(beams.pol - np.radians(fast))[..., None]
            summed = (beams.weight * parts * pair).sum(axis=(2, 3))
            weight = (beams.weight * parts**2 * beams.gain).sum(axis=(2, 3))
            series.append(divide(summed, weight))
        if layer is not layers[-1]:
            stacks = stripped_stacks(stacks, [replace(layer, null=is_null)])
    return beams.size[:, None, None, None] * np.moveaxis(np.array(series), 2, 0)


def principal_section(zones: Sequence[Zone], like: Gather) -> Array:
    """The fast and slow stacks (2, time) of one gather, each zone's from its top on."""
    zones = [zone for zone in zones if np.all(zone.base > zone.top)] or zones
    section = Gather(zones[0].principal.reshape(2, -1), like.dt, like.t0)
    for zone in zones[1:]:
        section = splice(section, section.with_data(zone.principal), np.asarray(zone.top).item())
    return section.data[0]


def zone_section(zones: Sequence[Zone], north: bool = False) -> Gather:
    """A trace for each gather, of the fast direction and the percent; 0 where there is no zone."""
    if not zones or not (growth := zones[0].growth):
        raise InputError("there is no zone; give those of measure_zones")
    section = np.zeros((np.size(zones[0].fast), 2, growth.times.size))
    for zone in zones:
        fast, null = (np.reshape(v, (-1, 1)) for v in (wrap(compass(zone.fast, north)), zone.null))
        profile = zone.profile.reshape(len(section), -1)
        values = np.stack(np.broadcast_arrays(fast, profile), axis=1)
        section = np.where((np.isfinite(profile) & (null != 1))[:, None], values, section)
    return Gather(section, growth.times[1] - growth.times[0], growth.times[0])
