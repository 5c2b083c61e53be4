"""What a correction leaves across the polarization of one-source records, reduced to sums.

Near the answer that residual is linear in the unknowns. Its derivatives by the direction and by the
lag, and those by the faults that one layer leaves out, are series that come from the records
themselves. Their products with each other and with the noise are all that the errors need.
"""

from typing import NamedTuple

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.processing.filters import quadrature
from shearsplit.processing.gather import Gather
from shearsplit.processing.robust import weighted_median
from shearsplit.processing.rotation import rotate
from shearsplit.processing.timeshift import advance, excerpt
from shearsplit.uncertainty.confidence import band_freedom

# The series in `Residuals.gram`: the derivatives by direction and lag; those by a turn of the
# geophone and by the two parts of a dip; those by a change of direction and lag with offset²; and
# the residual itself.
UNKNOWNS, TURN, DIP, OFFSET, RESIDUAL = [0, 1], [2], [3, 4], [5, 6], 7
NEARBY = -3, -2, -1, 1, 2, 3  # window lengths to the stretches that may hold the same noise
_LOUDER = 4.0  # times the median stretch's power, beyond which one holds another arrival
_ROUNDING = 1e-7  # fraction of the signal's power under which a residual is rounding
_STEP = 0.25  # samples, for a derivative
_ANY_SIGNAL = 1e-3  # weight of the wave's own slope, which stands in where a derivative vanishes
_LEAST_PRESENT = 0.5  # fraction of a stretch that must be recorded, for it to be used
_LEAST_ENVELOPE = 1e-3  # fraction of the squared envelope that is kept where noise dominates


class Residuals(NamedTuple):
    """Sums over the records. A *score* is the product of a derivative with the residual.

    Attributes
    ----------
    records, stretches : (...)
        How many records are live, and how many stretches of noise they have beside the window.
    duration : (...)
        The fraction of the window that the wave fills.
    wave, residual, noise : (..., frequency)
        The power of the wave, of the residual, and of the stretches; without any, the residual's.
    cross : (..., frequency)
        The cross-spectrum of the wave with the residual.
    under_wave, beside : (...)
        The energy of the residual at its level under the wave, and that of the stretches.
    in_band, in_band_squared : (...)
        The noise in the wave's band, and its square.
    gram : (..., 8, 8)
        The products of all the series.
    curvature, noise_curvature : (..., 2, 2)
        The products of the derivatives by direction (radians) and lag, and noise's part of them.
    by_residual, by_local, by_noise : (..., 2, 2)
        The covariance of the scores: from the whole residual, from its part under the wave, and
        from the stretches.
    scatter : (..., 2, 2)
        The products of each record's own scores.
    pull, pull_covariance : (..., 2) and (..., 2, 2)
        The scores that the stretches give by themselves, and how well those are known.
    stacks : (..., pattern, time)
        The residual, summed in patterns over the records.
    """

    records: Array
    stretches: Array
    duration: Array
    wave: Array
    residual: Array
    noise: Array
    cross: Array
    under_wave: Array
    beside: Array
    in_band: Array
    in_band_squared: Array
    gram: Array
    curvature: Array
    noise_curvature: Array
    by_residual: Array
    by_local: Array
    by_noise: Array
    scatter: Array
    pull: Array
    pull_covariance: Array
    stacks: Array

    @property
    def samples(self) -> int:
        """The length of the window."""
        return int(self.stacks.shape[-1])

    @property
    def omega(self) -> Array:
        """The frequencies in radians per sample."""
        return 2 * np.pi * np.fft.rfftfreq(self.samples)

    @property
    def influence(self) -> Array:
        """The matrix (..., 2, 2) that turns scores into changes of the unknowns."""
        return np.linalg.inv(self.curvature + np.eye(2) * (self.records == 0)[..., None, None])

    def variance(self, scores: Array) -> Array:
        """The variance of each unknown (2, ...), from a covariance of the scores."""
        influence = self.influence
        return np.einsum("...ia,...ab,...ib->i...", influence, scores, influence)


def residual_sums(
    motion: Array,
    window: slice,
    fast: Array,
    lag: Array,
    pol: Array,
    *,
    fitted: bool = False,
    square: Array | float = 0.0,
    live: Array | None = None,
    patterns: Array | None = None,
) -> Residuals:
    """For weighted records (..., record, 2, time), corrected by one `fast` and `lag` per gather.

    `pol` (..., record) is each one's polarization, which was `fitted` or known, and `square` its
    squared offset over the largest. With `live` (..., record, time), which marks the recorded
    samples, the `NEARBY` stretches are used too. `patterns` are (..., record, pattern).
    """
    if live is None:
        series = _series(motion, fast, lag, pol, window)[..., None, :]
        present = np.ones((*series.shape[1:-2], 1))
    else:
        series, present = _stretches(_series(motion, fast, lag, pol, slice(None)), window, live)
    waves, residuals, derivatives = series[0], series[1], series[2:]
    wave, residual, samples = waves[..., 0, :], residuals[..., 0, :], series.shape[-1]
    energy = np.vecdot(wave, wave)
    if fitted:  # what a change of polarization could undo says nothing of the unknowns
        along = divide(np.vecdot(derivatives[..., 0, :], wave), energy)
        derivatives = derivatives - along[..., None, None] * waves

    omega = 2 * np.pi * np.fft.rfftfreq(samples)
    wave_spectrum, spectra = _spectrum(wave), _spectrum(residuals)
    signal = np.abs(wave_spectrum) ** 2
    band, powers = omega**2 * signal, np.abs(spectra) ** 2 + _ROUNDING * signal[..., None, :]
    own = powers[..., 0, :] = divide(powers[..., 0, :], present[..., :1])
    used = _alike(np.vecdot(powers, band[..., None, :]), present, band_freedom(band, samples))
    stretches = (used * present).sum(axis=-1)
    noise = divide((powers * used[..., None]).sum(axis=-2), stretches[..., None])
    noise = np.where(stretches[..., None] > 0, noise, own)
    # Scattering makes noise that comes and goes with the wave.
    envelope = _envelope(wave, noise.sum(axis=-1, keepdims=True) / samples)
    local = np.abs(_spectrum(residual * np.sqrt(envelope))) ** 2

    products = _cross_powers(derivatives[..., 0, :], band, lag)
    by_residual, by_local, by_noise = (
        np.vecdot(products, power[..., None, None, :]) / 2 for power in (own, local, noise)
    )
    scores = np.moveaxis(np.vecdot(derivatives, residuals), 0, -1)  # (..., record, stretch, 2)
    pull, pull_covariance = _mean_score(scores, used, present)
    in_band = np.vecdot(band, own + noise)
    per_record = Residuals(
        records=1.0 * (energy > 0),
        stretches=stretches * (energy > 0),
        duration=divide(1, (envelope**2).mean(axis=-1)),
        wave=signal,
        residual=own,
        noise=noise,
        cross=wave_spectrum.conj() * spectra[..., 0, :],
        under_wave=local.sum(axis=-1) * (stretches > 0),
        beside=noise.sum(axis=-1) * (stretches > 0),
        in_band=in_band,
        in_band_squared=in_band**2,
        gram=_gram(wave * (not fitted), residual, derivatives[..., 0, :], pol, np.asarray(square)),
        curvature=products.sum(axis=-1),
        noise_curvature=_noise_curvature(own, noise, omega, lag),
        by_residual=by_residual,
        by_local=by_local,
        by_noise=by_noise,
        scatter=scores[..., 0, :, None] * scores[..., 0, None, :],
        pull=pull,
        pull_covariance=pull_covariance,
        stacks=np.zeros((*energy.shape, 0, samples)),
    )
    summed = Residuals(*(np.sum(values, axis=energy.ndim - 1) for values in per_record))
    return summed if patterns is None else summed._replace(stacks=patterns.mT @ residual)


def _series(motion: Array, fast: Array, lag: Array, pol: Array, times: slice) -> Array:
    """The corrected wave, the residual, and its two derivatives: (4, ..., record, time)."""
    natural = rotate(Gather(motion, 1), fast[..., None]).data[..., None, :]
    half = lag[..., None, None, None] / 2 * np.array([[-1, -1, 1], [1, 1, -1]])
    moved = advance(natural, half + _STEP * np.array([-1, 1, 0]) / 2, times)
    (fast_1, fast_2, late_fast), (slow_1, slow_2, early_slow) = np.moveaxis(moved, (-3, -2), (0, 1))
    turn = np.radians(pol - fast[..., None])[..., None]
    cos, sin = np.cos(turn).astype(moved.dtype), np.sin(turn).astype(moved.dtype)
    wave = (cos * (fast_1 + fast_2) + sin * (slow_1 + slow_2)) / 2
    residual = (cos * (slow_1 + slow_2) - sin * (fast_1 + fast_2)) / 2
    by_lag = (sin * (fast_2 - fast_1) + cos * (slow_2 - slow_1)) / (2 * _STEP)
    return np.array([wave, residual, wave - sin * early_slow - cos * late_fast, by_lag], float)


def _stretches(series: Array, window: slice, live: Array) -> tuple[Array, Array]:
    """The window and those `NEARBY` as (..., stretch, time), and how much of each was recorded."""
    samples = window.stop - window.start
    series, there = (
        np.stack([excerpt(own, window.start + k * samples, samples) for k in (0, *NEARBY)], -2)
        for own in (series, live)
    )
    mean = divide((series * there).sum(axis=-1), there.sum(axis=-1))
    return (series - mean[..., None]) * there, there.mean(axis=-1)


def _spectrum(series: Array) -> Array:
    """A spectrum whose power adds up to the energy."""
    return np.fft.rfft(series) * np.sqrt(2 / series.shape[-1])


def _alike(level: Array, present: Array, freedom: Array) -> Array:
    """Which stretches (..., stretch) hold noise like the window's, which is the first of them."""
    is_window = np.arange(level.shape[-1]) == 0
    level = np.where((present >= _LEAST_PRESENT) | is_window, divide(level, present), np.inf)
    # Of two in the middle, the median is the quieter: other arrivals only ever add.
    own, median = level[..., :1], -weighted_median(-level, np.isfinite(level))
    # How far a fit of three unknowns lowers the window's own level, once in a thousand times
    luck = 3 * 1e6 ** (1 / np.clip(freedom - 3, 1, 6))[..., None]
    return 1.0 * (level <= np.minimum(_LOUDER * np.maximum(median, own), luck * own)) * ~is_window


def _envelope(wave: Array, noise: Array) -> Array:
    """The squared envelope of a wave, less that of noise of this power, with a mean of 1."""
    envelope = wave**2 + quadrature(wave) ** 2
    envelope = np.maximum(envelope - 2 * noise, _LEAST_ENVELOPE * envelope)
    return divide(envelope, envelope.mean(axis=-1, keepdims=True))


def _cross_powers(derivatives: Array, band: Array, lag: Array) -> Array:
    """The real cross-spectra (..., record, 2, 2, frequency) of the two derivatives."""
    spectra = np.moveaxis(_spectrum(derivatives), 0, -2)
    sizes = np.stack([np.maximum(lag, 0.5) ** 2, np.ones_like(lag)], axis=-1)[..., None, None, :]
    floor = _ANY_SIGNAL * (np.eye(2) * sizes)[..., None] * band[..., None, None, :]
    return (spectra[..., :, None, :] * spectra[..., None, :, :].conj()).real + floor


def _noise_curvature(own: Array, nearby: Array, omega: Array, lag: Array) -> Array:
    """What the lesser of two noises, with the spectrum of both, adds to the curvature."""
    least = np.minimum(own.sum(axis=-1), nearby.sum(axis=-1))
    noise = (own + nearby) * divide(least, (own + nearby).sum(axis=-1))[..., None]
    by_fast = np.vecdot(noise, 4 * np.sin(omega * lag[..., None, None] / 2) ** 2)
    return np.eye(2) * np.stack([by_fast, noise @ omega**2 / 4], axis=-1)[..., None]


def _mean_score(scores: Array, used: Array, present: Array) -> tuple[Array, Array]:
    """The mean of the scores of the stretches that are `used`, and its covariance."""
    count, amount = used.sum(axis=-1), (used * present).sum(axis=-1)
    used = (used * (count > 1)[..., None])[..., None]
    mean = divide((scores * used).sum(axis=-2), amount[..., None])
    apart = (scores - mean[..., None, :] * present[..., None]) * used
    return mean, divide(apart.mT @ apart, (amount * (count - 1))[..., None, None])


def _gram(wave: Array, residual: Array, derivatives: Array, pol: Array, square: Array) -> Array:
    """The products of the series from `UNKNOWNS` to `RESIDUAL`."""
    turn = np.radians(pol)[..., None]
    faults = wave, wave * np.cos(turn), wave * np.sin(turn), *derivatives * square[..., None]
    series = np.stack([*derivatives, *faults, residual], axis=-2)
    return series @ series.mT
