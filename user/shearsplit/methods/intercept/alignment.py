"""The residual static and the gain of each four-component trace, from one reflection.

Both are common to a trace's components, and are found by matching it with a `pilot`. The picks are
then drawn towards a smooth trend, as far as noise explains their scatter about it.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from shearsplit.arrays import Array
from shearsplit.methods.intercept.pilot import Match, Pilot, advanced
from shearsplit.processing.gather import Gather
from shearsplit.processing.robust import (
    TINY,
    outlier_weight,
    robust_variance,
    weighted_median,
)
from shearsplit.processing.splitting import trend_terms

# At a weak contrast, SV crosses zero at sin²θ = 1/7 if only the velocity changes, and at 1/4 if
# only the density does. The search starts between them, and may go from 14° to 35°.
_SV_ZERO, _SV_ZERO_RANGE = 1 / 5.5, (1 / 16, 1 / 3)
_SV_ZERO_DOUBT = 0.5  # the standard deviation of that start, as a fraction of it
# How far beyond the nearest trace the others count, in sin²θ over that of the SV zero
_NEAREST = 0.25  # for the usual misfit, and for the first pilot, which still has the moveout in it
_PILOT_REACH = _NEAREST, 0.5, 0.5  # for the pilot of each pass
_USABLE = 0.8  # for the trends; further out the phase changes, which is not moveout
_DETECTABLE = 4.0  # standard deviations; the best of many lags in pure noise reaches about 2.5
_SEARCH = 4.0  # half-width of the search for a static, in standard deviations of the statics
_NARROWEST = 2.0  # samples; the least such half-width
_MISMATCH = 0.003  # fraction of a trace's energy that so simple a pilot may miss
_FAINTEST, _LOUDEST = 0.05, 10.0  # gains; a trace beyond them has almost no weight
_DAMPING = np.r_[1e-9, [0.02] * 3, [0.2] * 3]  # of a trend's terms, in traces' worth of weight
_WILD = 3.0**2  # a squared residual, over its variance, that noise does not explain
_LEAST_REAL = 0.1  # fraction of the picks' scatter that is never attributed to noise


@dataclass(frozen=True, eq=False)
class Alignment:
    """The statics and gains that make the traces of each gather alike.

    Attributes
    ----------
    lag, gain : (..., trace)
        How many samples later, and how many times stronger, than at zero offset each trace is.
    weight : (..., trace)
        1 for the usual noise, less for a burst of it, and 0 for a dead trace.
    sv_zero : (..., 1)
        sin² of the incidence at which SV changes sign.
    """

    lag: Array
    gain: Array
    weight: Array
    sv_zero: Array

    def corrected(self, spectra: Array, traces: slice) -> Array:
        """The spectra (..., trace, component, frequency) of these traces, without lag and gain."""
        inverse = (1 / self.gain[..., traces, None, None]).astype(spectra.real.dtype)
        return advanced(spectra, self.lag[..., traces, None]) * inverse


def align_traces(
    spectra: Iterable[Gather], weight: Array, square: Array, azimuth: Array, samples: int
) -> Alignment:
    """Solve for statics, residual moveout and gains.

    Parameters
    ----------
    spectra
        Pieces that hold the whitened spectra of the mean, Re z and Im z.
    weight, square, azimuth : (..., trace)
        A first weight, sin² of the incidence, and the azimuth in degrees.
    samples
        The length of the window.

    Returns
    -------
    Alignment
        It has no lags or gains in a gather whose single traces do not show the reflection, since
        aligning noise would make a reflection of it.
    """
    live, turn = weight > 0, np.exp(2j * np.radians(azimuth))
    nearest = np.where(live, square, 1).min(axis=-1, keepdims=True)
    found = Alignment(0 * weight, 1 + 0 * weight, weight, _SV_ZERO + 0 * nearest)
    moveout, search = 0 * weight, np.full(nearest.shape, max(samples / 4, _NARROWEST))

    def within(reach: float) -> Array:
        return live / (1 + ((square - nearest) / (reach * found.sv_zero)) ** 4)

    for reach in _PILOT_REACH:
        near, u = within(reach), square / found.sv_zero
        pilot = Pilot(
            found.lag, found.gain, near * found.weight, np.clip(1 - u, _FAINTEST, 1), turn
        )
        match = pilot.match(spectra, moveout, search * (1 + np.abs(u - nearest / found.sv_zero)))

        usual = weighted_median(match.misfit, within(_NEAREST))
        usual = usual + _MISMATCH * weighted_median(match.energy, near)
        weight = live * outlier_weight(match.misfit, usual)
        trust = within(_USABLE) * weight
        level = np.abs(weighted_median(match.amplitude, near * weight)) + TINY
        gain = np.clip(match.amplitude / level, 0, _LOUDEST)
        # One trace gives a poor estimate of its own noise.
        noise = weighted_median(match.noise, within(_USABLE)) / level**2 + TINY
        variance = noise / (weight * match.energy + TINY)
        visible = weighted_median(gain**2 / variance, near) > _DETECTABLE**2

        terms = np.insert(trend_terms(u, turn), 0, 1, axis=-1)
        lag_variance = variance / ((gain**2 + _FAINTEST**2) * match.bandwidth + TINY)
        lag, moveout, origin, spread = _shrunk(
            match.lag, lag_variance, terms, trust * np.minimum(gain, 1)
        )
        gain, _, unit, _ = _shrunk(gain, variance, terms, trust)
        gain = np.maximum(gain / np.clip(unit, 0.5, 2), _FAINTEST)
        found = Alignment(lag - origin, gain, weight, _sv_zero(match, level, square, trust))
        moveout, search = moveout - origin, np.maximum(_SEARCH * spread, _NARROWEST)
    return replace(found, lag=found.lag * visible, gain=np.where(visible, found.gain, 1))


def _shrunk(
    values: Array, variance: Array, terms: Array, weight: Array
) -> tuple[Array, Array, Array, Array]:
    """Noisy values (..., trace), drawn towards their smooth trend as far as noise explains.

    Then that trend, its value at zero offset, and the standard deviation about it.
    """
    used = weight
    for _ in range(3):
        weighted = terms.mT * used[..., None, :]
        fit = np.linalg.solve(weighted @ terms + np.diag(_DAMPING), weighted @ values[..., None])
        trend = (terms @ fit)[..., 0]
        scatter = robust_variance(values - trend, weight) + TINY
        used = weight / (1 + (values - trend) ** 2 / (_WILD * scatter))
    real = np.maximum(scatter - weighted_median(variance, weight), _LEAST_REAL * scatter)
    real = np.maximum(real, (values - trend) ** 2 - _WILD * variance)
    return trend + (values - trend) * real / (real + variance), trend, fit[..., 0, :], scatter**0.5


def _sv_zero(match: Match, level: Array, square: Array, weight: Array) -> Array:
    """sin²θ₀ (..., 1) in SV = SH × constant × (1 − sin²θ / sin²θ₀)."""
    sv, sh = (np.clip(part / level, -_LOUDEST, _LOUDEST) for part in (match.sv, match.sh))
    terms = np.stack([sh, -sh * square], axis=-1)
    weighted = terms.mT * weight[..., None, :]
    covariance = np.linalg.inv(weighted @ terms + 1e-9 * np.eye(2))
    fit = covariance @ (weighted @ sv[..., None])
    constant, slope = fit[..., 0, :], fit[..., 1, :]
    # A short or noisy line does not resolve the zero, and keeps the starting value.
    scatter = robust_variance(sv - (terms @ fit)[..., 0], weight) + _MISMATCH**2
    doubt = scatter * covariance[..., 1, 1:] * (_SV_ZERO / _SV_ZERO_DOUBT) ** 2
    inverse = (slope * constant + doubt / _SV_ZERO) / (constant**2 + doubt)
    return 1 / np.clip(inverse, 1 / _SV_ZERO_RANGE[1], 1 / _SV_ZERO_RANGE[0])
