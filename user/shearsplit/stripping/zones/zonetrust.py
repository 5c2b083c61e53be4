"""How far the fit of each zone can be trusted."""

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.media.axes import wrap
from shearsplit.processing.splitting import strip
from shearsplit.stripping.zones.beams import Beams
from shearsplit.stripping.zones.delaypath import STEEPEST
from shearsplit.stripping.zones.zonefit import Curves, Fit, even_weights, greatest_falls

_INTERVAL = 1.96  # standard deviations
_FORMULA = 4  # degrees of freedom that the formula counts for, beside those of the jackknife
_CLEAR_FALL = 3  # standard deviations, beyond which a fall of the delay is a misfit
_OTHER_CYCLE = 0.3  # periods
_RESOLVED = 1.5  # times its interval that a delay must exceed, since its direction was free too
# What no subset of the offsets shows, as 95 % intervals for S-S and for P-S data. They come from
# full-wave synthetics: the effect of offset on a zone's own delay, as a fraction of it;
_OWN_DELAY = 0.03, 0.08
# the fraction of the delays above that stripping leaves behind;
_LEFT_BEHIND = 0.02, 0.05
# and the turn in degrees that neighbouring sensors share.
_SHARED_TURN = 1.5, 2.0
_UNEQUAL = 0.5  # the weight in the misfit of a difference between the fast and the slow wave
_LEAST_DELAY = 0.005  # periods


def judged(beams: Beams, fit: Fit, period: float, maxdelay: float | None) -> dict[str, Array]:
    """The errors and flags (zone,) of `Splitting`.

    An error is the formula's, and grows if a jackknife over the rings of offset scatters more.
    """
    curves, kind = fit.curves, int(beams.pol is not None)
    count, layers = curves.fast.size, curves.layers(beams.stacks.times)
    sums = np.eye(2 * count, len(fit.covariance)) * (np.arange(2 * count) < count)[:, None]
    for zone, place in enumerate(curves.places):
        sums[count + zone, place] = 1
    error = _INTERVAL * np.sqrt(np.einsum("au,uv,av->a", sums, fit.covariance, sums))
    weight = even_weights(beams, period) * (fit.weight > 0)
    noise = divide(beams.powers()[1], beams.weight) / (2 - kind) + 0 * fit.residual
    if rings := len(beams.without.data):
        others = beams.leftover(strip(beams.without, layers).data)
        others -= others.mean(axis=0)
        moves = (
            sums
            @ fit.covariance
            @ np.tensordot(fit.jacobian * fit.weight, others, ((1, 2), (1, 2)))
        )
        spread = np.sqrt((rings - 1) * (moves**2).mean(axis=-1))
        pooled = (_FORMULA * error**2 + (rings - 1) * (_INTERVAL * spread) ** 2) / (
            _FORMULA + rings - 1
        )
        error = np.maximum(error, np.sqrt(pooled))
        by_rings = (rings - 1) * (others**2).mean(axis=0)
        noise = max(noise, by_rings, key=lambda own: (own * weight).sum())

    delay = np.array([steps.sum() for steps in curves.steps])
    error = np.maximum(error, _other_cycles(curves, delay, period))
    inherited = np.hypot(_LEFT_BEHIND[kind] * (delay.cumsum() - delay), _LEAST_DELAY * period)
    chance = np.hypot(error[count:], inherited)
    turned = np.degrees(inherited / np.maximum(2 * delay, 1e-3 * inherited))
    null = delay < _RESOLVED * chance
    fast_err = np.minimum(np.sqrt(error[:count] ** 2 + turned**2 + _SHARED_TURN[kind] ** 2), 90)
    falls, spreads = greatest_falls(fit)
    fall = divide(np.maximum(falls - _CLEAR_FALL * spreads, 0), delay)
    longest = np.minimum([STEEPEST * np.ptp(knots) for knots in curves.knots], maxdelay or np.inf)
    return {
        "fast_err": np.where(null, 90, fast_err),
        "delay_err": np.hypot(chance, _OWN_DELAY[kind] * delay),
        "null": 1.0 * null,
        "at_limit": 1.0 * (delay >= longest),
        "misfit": np.where(null, np.nan, np.maximum(_misfits(beams, fit, weight, noise), fall)),
    }


def _other_cycles(curves: Curves, delays: Array, period: float) -> Array:
    """How far, in direction and then in delay, each zone's rivals lie that have skipped a cycle."""
    errors = []
    for fast, delay, rivals in zip(curves.fast, delays, curves.rivals, strict=True):
        turn, lag = abs(wrap(rivals[:, 0] - fast)), abs(rivals[:, 1] - delay)
        is_other = (lag > _OTHER_CYCLE * period) | ((turn > 45) & (rivals[:, 1] > period / 8))
        errors.append([(own * is_other).max() for own in (turn, lag)])
    return np.transpose(errors).ravel()


def _misfits(beams: Beams, fit: Fit, weights: Array, noise: Array) -> Array:
    """Within each zone, the cross term beyond the noise, over what stripping takes away.

    The rest of the residual counts for less, since the two waves may well reflect unequally.
    The fit's own weights would hide a misfit, since they fall where the residual is large.
    """
    stacks, times, misfits = beams.stacks, beams.stacks.times, []
    for layer, knots in zip(fit.curves.layers(times), fit.curves.knots, strict=True):
        weight = weights * ((times > knots[0]) & (times <= knots[-1]))
        explained = beams.leftover(stacks.data) - fit.residual
        cross = beams.cross_term(float(layer.fast))[:, None]
        excess = (weight * cross * fit.residual).sum(0) ** 2 - ((weight * cross) ** 2 * noise).sum(
            0
        )
        beyond = max(divide(excess, (weight * cross**2).sum(axis=0)).sum(), 0)
        beyond = max(beyond, _UNEQUAL**2 * (weight * (fit.residual**2 - noise)).sum())
        misfits.append(np.sqrt(divide(beyond, (weight * explained**2).sum())))
        stacks = strip(stacks, layer)
    return np.array(misfits)
