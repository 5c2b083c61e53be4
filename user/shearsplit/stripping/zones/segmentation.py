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
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import Gathers, each, first_of, pieces
from shearsplit.stripping.zones.beamforming import beams_of, unbiased
from shearsplit.stripping.zones.beams import SPAN, Beams
from shearsplit.stripping.zones.fitting.delaypath import SPACING, first_curves, gross_turn
from shearsplit.stripping.zones.fitting.zoneerrors import noise_errors
from shearsplit.stripping.zones.fitting.zonefit import Fit, combined, refined
from shearsplit.stripping.zones.zonefields import BELOW
from shearsplit.uncertainty.confidence import PLANE_WAVES, RULED_OUT
from shearsplit.uncertainty.likelihood import MOST_STEPS

_MOST_ZONES, _MOST_TRIALS, _TRIAL_STEPS = 6, 16, 3  # they bound the time of the search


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
    if (beams := beams_of(each(unbiased, parts), model, hmax)) is None:
        return []
    beams = beams.between(tmin, np.inf)
    if beams.pol is None:  # a turn would pass for noise
        beams = beams.corrected(gross_turn(beams.denoised, np.inf))
    clear = beams.stacks.times[beams.denoised.coherence[0] > 0.5]
    start, end = clear.min(initial=np.inf), clear.max(initial=0)
    step = max(SPAN * beams.period[0], (end - start) / _MOST_TRIALS)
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


def _one_gather(gather: Gathers) -> Iterable[Gather]:
    parts = pieces(gather)
    if first_of(parts).data[..., 0, 0, 0].size != 1:
        raise InputError("each gather has zones of its own; give one at a time")
    return parts


def _fitted(beams: Beams, bases: Array, maxdelay: float | None, steps: int = MOST_STEPS) -> Fit:
    """The zones down to these bases, and a delay below them, so that it does not bend them."""
    curves, _ = first_curves(beams, np.r_[0, bases][None], maxdelay, with_faults=False)
    is_free = curves.is_free | curves.place("below")
    return refined(beams, replace(curves, is_free=is_free), None, steps)


def _cost(beams: Beams, fit: Fit) -> float:
    """Akaike's criterion. Any delay under the last base is left in the residual, and so counts."""
    residual = fit.residual + combined(fit.curves.values * fit.curves.place("below"), fit.slopes)
    # The noise is what the fit leaves, so the likelihood is the log of its local power.
    signal, count = beams.powers[0], (beams.weight + 0 * residual > 0).sum(axis=(1, 2))
    noise = beams.local_mean(divide((beams.weight * residual**2).sum(axis=(1, 2)), count))
    logs = np.log(noise + PLANE_WAVES * (signal + PLANE_WAVES * signal.max()))
    independent = beams.denoised.coherence * count * beams.independent
    return float(np.sum(independent * logs) + 2 * fit.curves.is_free.sum())


def _end_of_growth(fit: Fit) -> float:
    """One knot below the time from which the last zone's delay grows by less than its error."""
    (steps,), (knots,) = fit.curves.steps(len(fit.curves.knots) - 1), fit.curves.knots[-1]
    is_growing = steps[::-1].cumsum()[::-1] > fit.widths[0, -1]
    return float(knots[min(np.flatnonzero(is_growing).max(initial=0) + 2, steps.size)])


def _are_distinct(fit: Fit) -> bool:
    """Whether each zone has a clear delay, and another direction than the one above it."""
    (widths,), (null,) = noise_errors(fit)
    errors, fast = widths[: null.size], fit.curves.answers[0, 0]
    turns = np.abs(np.angle(np.exp(2j * np.diff(fast)))) / 2
    needed = np.maximum(SPACING, errors[1:] + errors[:-1])
    return bool((turns > needed).all() and not null.any())
