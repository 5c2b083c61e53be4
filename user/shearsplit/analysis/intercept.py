"""The data matrix at normal incidence, extrapolated from all offsets.

With s = sin² of the incidence, the matrix's traceless part z = (xx − yy + i(xy + yx)) / 2 is

    z = z₀ + exp(2iφ) (a₁s + a₂s² + …) + small terms

at the azimuth φ. The natural axes are in z₀. The real a's are the growing difference between SV and
SH, which is what misleads Alford rotation. The small terms are the anisotropy of that gradient.
Each term has a prior size, so noise-free data are extrapolated from the nearest traces, and noisy
data are averaged over many.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from shearsplit.analysis.bins import Bins, binned
from shearsplit.analysis.delay import cross_spectrum
from shearsplit.analysis.transforms import axis_error
from shearsplit.analysis.trend import track_lag
from shearsplit.arrays import Array
from shearsplit.media.model import Model
from shearsplit.modeling.rays import critical_incidence
from shearsplit.processing.gather import Gather, coordinate, first_of, four_components
from shearsplit.processing.moveout import Incidence, reflection_time, window_incidence
from shearsplit.processing.splitting import trend_terms
from shearsplit.processing.timeshift import advance

_USUAL_CRITICAL = 22.0  # degrees, where no model gives the angle
_FLAT = 1e3  # a prior that says nothing
# Prior sizes, as shares of the reflection, of the terms in u = s / s(critical), u² and u³
_ISOTROPIC = np.array([1.0, 0.08, 0.04])
_ANISOTROPIC = np.array([0.06, 0.02, 0.01])
_UNMODELLED = 0.05  # what the polynomial misses at the critical angle; it grows as u⁴
_WHITE = 3e-3  # share of the strongest noise that is assumed at every frequency
_MEMORY = 2.0  # periods over which the noise's correlation is believed
_WEAKEST = 0.2  # share of the strongest waveform under which another is taken for misfit
_WAVEFORMS = 4  # the fast wave, the slow one, their conversions, and one to spare
# Columns of trials: a factor on the small terms, its cost in nepers, and the noise level
_TRIALS = np.transpose(
    [(4**k, 4 * k, noise) for k in range(3) for noise in np.geomspace(1e-4, 3, 24)]
)[..., None]


def intercept(windows: Iterable[Gather], incidence: Incidence) -> tuple[Gather, Gather, Array]:
    """The trace at normal incidence of each gather, the same reduced to its signal, and
    the 95 % error of its axes in degrees.

    The second's samples are the amplitudes of the few waveforms that stand above the noise, once
    that is whitened. Without a delay there is only one, the wavelet.
    """
    first = first_of(windows)
    *gathers, _, _, samples = first.data.shape
    critical = _USUAL_CRITICAL
    if isinstance(incidence, Model):
        critical = critical_incidence(incidence, reflection_time(first, incidence))

    def describe(window: Gather) -> tuple[Array, Array]:
        coordinate(window, "azimuth")
        xx, xy, yx, yy = four_components(window)
        parts = np.concatenate([xx + yy, xx - yy, xy + yx], axis=-1) / 2
        angle = np.radians(window_incidence(window, incidence))
        return parts, np.sin(angle) / np.sin(np.radians(critical))

    series, signal = np.zeros((*gathers, 1, 3, samples)), np.zeros((*gathers, 1, 3, _WAVEFORMS))
    error = np.full(gathers, np.nan)
    for index, bins in binned(windows, describe, 1 / 50).items():
        bins = replace(bins, values=bins.values.reshape(-1, 3, samples))
        series[index], signal[index], error[index] = _extrapolate(_aligned(bins))
    to_components = np.array([[1, 1, 0], [0, 0, 1], [0, 0, 1], [1, -1, 0]])
    return (
        Gather(to_components @ series, first.dt, first.t0),
        Gather(to_components @ signal, 1),
        error,
    )


def _aligned(bins: Bins) -> Bins:
    """Without the moveout that an anisotropic overburden leaves after isotropic flattening."""
    if np.ptp(bins.square) == 0:
        return bins
    near = bins.square <= bins.square.min() + 0.1 * min(1, bins.square.max())
    pilot = np.tensordot(bins.count[near], bins.values[near], 1)
    energy = (pilot**2).sum() * (bins.values**2).sum(axis=(1, 2))
    # Past a critical angle the phase changes, which is not moveout.
    spectra = cross_spectrum(pilot, bins.values) * (near | (bins.square < 0.9))[:, None]
    fit, _ = track_lag(spectra, energy, bins, change=10 * bins.square.max())
    lag = trend_terms(bins.square / bins.square.max(), bins.turn) @ fit[1:]
    return replace(bins, values=advance(bins.values, lag[:, None]))


def _extrapolate(bins: Bins) -> tuple[Array, Array, Array]:
    """(mean, Re z, Im z) at normal incidence, as traces and as amplitudes; and the axes' error."""
    scale = np.abs(bins.values).max() or 1.0
    data, u = bins.values / scale, np.tile(bins.square, 3)
    rows, count = data.swapaxes(0, 1).reshape(u.size, -1), np.tile(bins.count, 3)
    design, prior, small = _terms(bins)
    trust = np.sqrt(count / (1 + (u / max(0.8, u.min())) ** 8))[:, None]

    rough = _solver(design, prior, 0.1**2 / count + (_UNMODELLED * u**4) ** 2)
    whitened = rows @ _whitener(trust * (rows - design @ rough @ rows))
    _, strength, waveforms = np.linalg.svd(trust * whitened, full_matrices=False)
    floor = max(1.5 * strength[_WAVEFORMS:].max(initial=0), _WEAKEST * strength[0])
    kept = np.clip(1 - (floor / np.maximum(strength[:_WAVEFORMS], 1e-300)) ** 2, 0, 1)
    amplitudes = np.zeros((u.size, _WAVEFORMS))
    amplitudes[:, : kept.size] = whitened @ waveforms[:_WAVEFORMS].T * np.r_[1, kept[1:]]
    main = amplitudes / (np.linalg.norm((rough @ amplitudes)[:3]) or 1)

    # The noise level and the looseness that make the data most likely; then less weight for the
    # bins that still do not fit, such as those that another event crosses.
    unmodelled = (_UNMODELLED * u**4) ** 2
    loose, cost, noise = _TRIALS
    for _ in range(3):
        sizes = np.where(small, loose * prior, prior)
        variances = noise**2 / count + loose**2 * unmodelled
        best = np.argmin(cost[:, 0] + _surprise(design, sizes, variances, main))
        sizes, variance = sizes[best], variances[best]
        solver = _solver(design, sizes, variance)
        misfit = ((main - design @ solver @ main) ** 2).sum(axis=1)
        if not (wild := misfit > 12 * variance).any():
            break
        unmodelled = unmodelled + wild * misfit
    z, spread = solver[1:3] @ main, np.linalg.inv(design.T / variance @ design + np.diag(sizes**-2))
    powers, axes = np.linalg.eigh(z @ z.T)
    across = np.sqrt(axes[:, 0] @ spread[1:3, 1:3] @ axes[:, 0] * powers[1])
    return (
        scale * solver[:3] @ rows,
        solver[:3] @ amplitudes,
        axis_error(2 * across, np.ptp(powers)),
    )


def _terms(bins: Bins) -> tuple[Array, Array, Array]:
    """Design matrix for the rows (mean, Re z, Im z) × bin, its priors, and which are small.

    The first three columns are the values at normal incidence.
    """
    one, turn = np.ones(bins.turn.size), bins.turn

    def column(mean: Array = 0 * one, z: Array = 0 * one) -> Array:
        return np.r_[mean, z.real, z.imag]

    terms = [
        (column(mean=one), _FLAT, False),
        (column(z=one), _FLAT, False),
        (column(z=1j * one), _FLAT, False),
    ]
    for power, (large, small) in enumerate(zip(_ISOTROPIC, _ANISOTROPIC, strict=True), start=1):
        u = bins.square**power
        terms += [(column(mean=u), large, False), (column(z=u * turn), large, False)]
        terms += [(column(mean=u * part), small, True) for part in (turn.real, turn.imag)]
        terms += [
            (column(z=u * w * unit), small / 2**0.5, True) for w in (1, turn**2) for unit in (1, 1j)
        ]
    columns, prior, is_small = zip(*terms, strict=True)
    return np.transpose(columns), np.array(prior), np.array(is_small)


def _solver(design: Array, prior: Array, variance: Array) -> Array:
    """The matrix from data to the most probable coefficients."""
    weighted = design.T / variance
    return np.linalg.solve(weighted @ design + np.diag(prior**-2), weighted)


def _surprise(design: Array, prior: Array, variance: Array, data: Array) -> Array:
    """Minus the log of the data's probability, for each row of priors and variances."""
    scaled = design * prior[:, None] / np.sqrt(variance)[..., None]
    data = data / np.sqrt(variance)[..., None]
    precision = scaled.mT @ scaled + np.eye(design.shape[1])
    fit = np.linalg.solve(precision, scaled.mT @ data)
    misfit = ((data - scaled @ fit) ** 2).sum(axis=(1, 2)) + (fit**2).sum(axis=(1, 2))
    return (misfit + np.log(variance).sum(axis=1) + np.linalg.slogdet(precision)[1]) / 2


def _whitener(noise: Array) -> Array:
    """A matrix that whitens, along time, stationary noise like these rows."""
    samples = noise.shape[1]
    power = (np.abs(np.fft.rfft(noise, 2 * samples)) ** 2).sum(axis=0)
    lags = np.abs(np.subtract.outer(np.arange(samples), np.arange(samples)))
    # Longer lags would hold the delay between the split waves, and the filter would mix those.
    cycles = np.arange(samples) * (np.fft.rfftfreq(2 * samples) @ power) / (power.sum() or 1)
    correlation = np.fft.irfft(power)[:samples] * np.exp(-0.5 * (cycles / _MEMORY) ** 2)
    values, vectors = np.linalg.eigh(correlation[lags])
    return vectors / np.sqrt(values / values[-1] + _WHITE) if values[-1] > 0 else vectors
