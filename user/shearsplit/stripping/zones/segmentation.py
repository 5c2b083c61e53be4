"""Zones without picks: a base is wherever the direction in which the delay grows changes."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.errors import InputError
from shearsplit.media.model import Model
from shearsplit.methods.oversampling import decimated_records
from shearsplit.processing.conditioning.clipping import unclipped
from shearsplit.processing.filters import recorded_end
from shearsplit.processing.gather import Gather, wave_mode
from shearsplit.processing.picking import levelled_period
from shearsplit.processing.piecewise import Gathers, each, first_of, pieces, windowed
from shearsplit.stripping.zones.beams import SPAN, Beams, beams_of, unbiased
from shearsplit.stripping.zones.delaypath import SPACING, first_curves, gross_turn
from shearsplit.stripping.zones.zone import BELOW
from shearsplit.stripping.zones.zoneerrors import noise_errors
from shearsplit.stripping.zones.zonefit import Fit, refined
from shearsplit.uncertainty.confidence import PLANE_WAVES, RULED_OUT
from shearsplit.uncertainty.likelihood import MOST_STEPS

_MOST_ZONES, _MOST_TRIALS, _TRIAL_STEPS = 6, 16, 3  # they bound the time of the search
_FAINT = 0.1  # of the mean power nearby, under which a stretch is a gap between events; by trial
_ROUNDING = 1e-11  # of the greatest power; rounding is alike on all traces of a synthetic
_DENSE = 0.45  # of the record, which must be filled with reflections; by trial
_TRACES_FOR_PERIOD, _SAMPLES_PER_PERIOD = 4, 6  # they bound the time that it takes to judge that
# A first look takes so many samples in a period, and rules out a record that is filled less than
# this. In 4,000 random gathers it ruled out no dense one; by trial
_FIRST_LOOK, _SPARSE = 2.5, 0.25


def find_zones(
    gather: Gathers,
    model: Model | None = None,
    *,
    tmin: float | None = None,
    hmax: float | None = None,
    maxdelay: float | None = None,
) -> list[float]:
    """Find the bases of fractured zones from reflections that are everywhere.

    Bases are added one at a time, each where it explains the most, until one more explains little.
    Every zone must have a clear delay and a direction of its own. Zones of one direction are
    therefore one zone, even with unfractured rock between them.

    Parameters
    ----------
    gather : Gather, or its pieces
        One gather (trace, component, time), as for `measure_zones`.
    model, tmin, hmax, maxdelay : optional
        As in `measure_zones`.

    Returns
    -------
    list of float
        The `tbase` for `measure_zones`, in s; empty if nothing is split. A base is good to a few
        periods, and may lie anywhere in unfractured rock between two zones.

    See Also
    --------
    find_layers : For a few isolated events.
    """
    parts, _ = unclipped(_one_gather(gather), slice(None))
    parts = decimated_records(parts, is_filled=True)
    if (beams := beams_of(each(unbiased, parts), model, hmax, None)) is None:
        return []
    beams = beams.between(tmin, np.inf)
    if beams.pol is None:  # a turn would pass for noise
        beams = beams.corrected(gross_turn(beams.denoised, np.inf))
    clear = beams.stacks.times[beams.denoised.coherence > 0.5]
    start, end = clear.min(initial=np.inf), clear.max(initial=0)
    step = max(SPAN * beams.period, (end - start) / _MOST_TRIALS)
    if end < start + step:
        return []
    beams = beams.between(tmin, end + BELOW * beams.period)
    # Bases are indices of these times, from the bottom up. A zone is at least two of them thick.
    times = np.arange(end, start + step / 2, -step / 2)

    @cache
    def cost(bases: tuple[int, ...]) -> float:
        return _cost(beams, _fitted(beams, times[list(bases)], maxdelay, _TRIAL_STEPS))

    def best(choices: Iterable[Iterable[int]]) -> tuple[int, ...]:
        ordered = (tuple(sorted(bases, reverse=True)) for bases in choices)
        fitting = (v for v in ordered if (np.diff([times.size + 1, *v, -2]) <= -2).all())
        return min(fitting, key=cost, default=())

    bases: tuple[int, ...] = ()
    accepted: list[float] = []
    least = np.inf
    for _ in range(_MOST_ZONES):
        if not (bases := best((*bases, k) for k in range(0, times.size, 2))):
            break
        for moved in np.eye(len(bases), dtype=int):  # each is tried a little to either side
            bases = best(bases + shift * moved for shift in range(-2, 3))
        fit = _fitted(beams, times[list(bases)], maxdelay)
        if (lower := _cost(beams, fit)) > least - RULED_OUT:  # for a direction and a base
            break
        least = lower
        if _are_distinct(fit):
            accepted = [*times[list(bases[:-1])].tolist(), _end_of_growth(fit)]
    return accepted


def has_dense_reflections(gather: Gathers, hmax: float | None) -> bool:
    """Whether reflections fill the record, and do not stand alone between stretches of noise."""

    def some_traces(piece: Gather) -> Gather:
        live = piece.data[piece.data.any(axis=(-2, -1))]
        step = -(-len(live) // _TRACES_FOR_PERIOD)
        return Gather(live[step // 2 :: step], piece.dt) if step else piece

    parts = decimated_records(_one_gather(gather))
    parts = windowed(parts, None, recorded_end(parts), hmax)
    period = levelled_period(each(some_traces, parts))
    return (
        _filled_fraction(parts, period, _FIRST_LOOK) > _SPARSE
        and _filled_fraction(parts, period, _SAMPLES_PER_PERIOD) > _DENSE
    )


def _filled_fraction(parts: Iterable[Gather], period: float, samples: float) -> float:
    """The fraction of a record that reflections fill, from so many samples in a `period` (s)."""
    first = first_of(parts)
    # Powers and stacks are taken sample by sample, so aliasing does them no harm.
    step = max(int(min(period / first.dt, first.times.size) / samples), 1)
    parts = each(lambda p: replace(p, data=p.data[..., ::step].copy(), dt=step * p.dt), parts)
    beams = beams_of(parts, None, None, None, 2 if wave_mode(first) == "ps" else 1, period)
    if beams is None or (beams.pol is not None and beams.pol.size <= min(beams.pol.shape[1], 2)):
        return 0  # one ring of one or two P-S stacks leaves no measure of the noise
    live = np.flatnonzero(beams.stacks.data.any(axis=(0, 1, 2)) & beams.weight.any(axis=(0, 1)))
    if live.size * beams.stacks.dt < BELOW * period:
        return 0
    # A gap between isolated events is faint beside them, or else incoherent.
    power = beams.local_mean((beams.stacks.data.astype(float) ** 2).sum(axis=(0, 1, 2)), 1)
    floor = np.maximum(_FAINT * beams.local_mean(power, BELOW), _ROUNDING * power.max())
    is_filled = (power > floor) & (beams.coherence > 0.5)
    return float(is_filled[live[0] : live[-1] + 1].mean())


def _one_gather(gather: Gathers) -> Iterable[Gather]:
    parts = pieces(gather)
    if first_of(parts).data[..., 0, 0, 0].size != 1:
        raise InputError("each gather has zones of its own; give one at a time")
    return parts


def _fitted(beams: Beams, bases: Array, maxdelay: float | None, steps: int = MOST_STEPS) -> Fit:
    """The zones down to these bases, and a delay below them, so that it does not bend them."""
    curves, _ = first_curves(beams, np.r_[0, bases], maxdelay, with_faults=False)
    is_free = curves.is_free | (curves.quantity == "below")
    return refined(beams, replace(curves, is_free=is_free), None, steps)


def _cost(beams: Beams, fit: Fit) -> float:
    """Akaike's criterion. Any delay under the last base is left in the residual, and so counts."""
    is_below = fit.curves.quantity == "below"
    residual = fit.residual + np.tensordot(fit.curves.values[is_below], fit.slopes[is_below], 1)
    # The noise is what the fit leaves, so the likelihood is the log of its local power.
    signal, count = beams.powers[0], (beams.weight + 0 * residual > 0).sum(axis=(0, 1))
    noise = beams.local_mean(divide((beams.weight * residual**2).sum(axis=(0, 1)), count))
    logs = np.log(noise + PLANE_WAVES * (signal + PLANE_WAVES * signal.max()))
    independent = beams.denoised.coherence * count * beams.independent
    return float(independent @ logs + 2 * fit.curves.is_free.sum())


def _end_of_growth(fit: Fit) -> float:
    """One knot below the time from which the last zone's delay grows by less than its error."""
    steps, knots = fit.curves.values[fit.curves.results[1, -1] > 0], fit.curves.knots[-1]
    is_growing = steps[::-1].cumsum()[::-1] > fit.widths[1, -1]
    return float(knots[min(np.flatnonzero(is_growing).max(initial=0) + 2, steps.size)])


def _are_distinct(fit: Fit) -> bool:
    """Whether each zone has a clear delay, and another direction than the one above it."""
    (errors, _), null = noise_errors(fit)
    turns = np.abs(np.angle(np.exp(2j * np.diff(fit.curves.values[: null.size])))) / 2
    needed = np.maximum(SPACING, errors[1:] + errors[:-1])
    return bool((turns > needed).all() and not null.any())
