"""The zones of a batch of gathers: which of them each gather has, and their measured values."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from shearsplit.arrays import Array, divide, single
from shearsplit.media.axes import wrap
from shearsplit.media.model import Model
from shearsplit.methods.oversampling import decimated_records
from shearsplit.modeling.rays import vertical_path
from shearsplit.processing.conditioning.clipping import unclipped
from shearsplit.processing.gather import Gather, wave_mode
from shearsplit.processing.piecewise import each, first_of
from shearsplit.processing.rotation import rotate
from shearsplit.processing.splitting import Splitting, principal_pair
from shearsplit.processing.timeshift import excerpt, sample_at
from shearsplit.stripping.subsets import alike, for_some, record_lengths, taken
from shearsplit.stripping.zones.beamforming import beams_of, unbiased
from shearsplit.stripping.zones.beams import Beams, stripped_stacks
from shearsplit.stripping.zones.fitting.delaypath import kinds_of_curves
from shearsplit.stripping.zones.fitting.zoneerrors import fitted_zones
from shearsplit.uncertainty.faulttable import CLIPPED, PINCHED_OUT
from shearsplit.uncertainty.pattern import unit_vector

BELOW = 10  # periods under the last base that are fitted, since they have all its delay; by trial
_BATCH = 1 << 15  # samples of stacks that are fitted together; their derivatives fill the cache
_HELD = {"ps": 1 << 16, "ss": 1 << 13}  # gathers × samples whose sums take some 50 MB
_SHEAR_LEG = 2 / 3  # of a P-S time, for a Vp/Vs of 2
_TRUST = "fast_err", "delay_err", "null", "at_limit", "misfit", "fault", "tstar", "tstar_err"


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

    def of_some(some: Iterable[Gather], numbers: Array) -> dict[str, Array]:
        return _zone_fields(some, bases[numbers], model, tmin, hmax, maxdelay, stripped)

    first = first_of(parts)
    most = _HELD[wave_mode(first)] // first.times.size
    return for_some(of_some, parts, record_lengths(parts), most)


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
    thinnest = whole.period * is_live if whole else 0
    edges = _edges(floor, np.where(is_cut, times[-1], bases), thinnest)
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
