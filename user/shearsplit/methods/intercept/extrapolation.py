"""The fit of a reflection's amplitudes against incidence and azimuth, and its error.

With u = sin²θ / sin²(critical angle), the traceless part z = (xx − yy + i(xy + yx)) / 2 is

    z = z₀ (1 + b₁u + b₂u²) + exp(2iφ) (a₁u + a₂u² + a₃u³) + small terms

at the azimuth φ. The natural axes are in z₀. The real a's are the growing difference between SV and
SH, which is what misleads Alford rotation. The real b's let the splitting fade without turning, and
the small terms are the anisotropy of the gradient. Each term has a prior size, so noise-free data
are extrapolated from the nearest traces, and noisy data are averaged over many.
"""

import numpy as np

from shearsplit.arrays import Array
from shearsplit.methods.intercept.waveforms import Waveforms
from shearsplit.methods.transforms import axis_error
from shearsplit.processing.robust import TINY
from shearsplit.uncertainty.bayesian import LinearFit
from shearsplit.uncertainty.binned import Bins
from shearsplit.uncertainty.confidence import student

_FLAT = 1e2  # the size of an uninformative prior
# Prior sizes of the terms in u, u² and u³, as fractions of the reflection
_ISOTROPIC = np.array([1.0, 0.16, 0.16])
_ANISOTROPIC = np.array([0.06, 0.02, 0.01])
_OTHER_AXES = 0.35  # factor on those of the small terms that do not share the axes of z₀
_FADING = np.array([1.0, 0.5])  # the b's
_UNMODELLED = 0.1  # what the polynomial misses at the critical angle; it grows as u⁴
_LOOSENESS = np.array([1.0, 4.0, 16.0])  # factors on the small terms and on that, which are tried
_LOOSENESS_COST = np.array([0.0, 4.0, 8.0])  # the negative log of their prior probabilities
_PRECRITICAL = 0.8  # u up to which the bins give the waveforms
_ROUGH, _QUIETEST = 1e-2, 1e-4  # the least noise in the first fit, and in any, over the reflection
_WILD = 12.0  # a bin's squared misfit over its variance, beyond which it counts for less
_GROUPS = 6  # ranges of incidence that the jackknife leaves out in turn
_BY_CHANCE = 1.5  # noise alone often moves the answer by this many times the expected variance
_FITTED_NUISANCE = 1.1  # on the error, for statics, gains and waveforms that came from the data too
_LEAST_SIGNAL = 1e-3  # fraction of the first waveform that is kept in pure noise, to give some axes
_TAPER_POWER = 8  # how steeply the weight of the bins falls beyond `_PRECRITICAL`; by trial
_LEAST_GROWTH = 1e-3  # least fraction by which the variance grows when a group is left out

_Terms = tuple[Array, Array, Array]


def extrapolate(bins: Bins, means: Array, freedom: Array) -> tuple[Array, Array, Array]:
    """The reflection at normal incidence, from its means in bins.

    Parameters
    ----------
    bins
        Their `square` is u.
    means : (..., bin, 4, sample)
        Mean, Re z, Im z and the antisymmetric part, in any basis that leaves the noise white.
    freedom : (...)
        The number of independent samples of that noise.

    Returns
    -------
    series : (..., 3, sample)
        Mean, Re z and Im z at normal incidence.
    signal : (..., 3, waveform)
        The same, as amplitudes of the waveforms that stand above the noise.
    error : (...)
        The half-width of the 95 % confidence interval of the axes, in degrees.
    """
    u, occupied = bins.square, bins.count > 0
    nearest = np.where(occupied, u, np.inf).min(axis=-1, keepdims=True)
    usable = occupied / (1 + (u / np.maximum(_PRECRITICAL, nearest)) ** _TAPER_POWER)
    waveforms = Waveforms.of(bins, means, usable * bins.fold, freedom)
    amplitudes = waveforms.amplitudes

    noise = np.vecdot(usable * bins.fold, amplitudes[..., 3, 0] ** 2) / (usable.sum(-1) + TINY)
    z = _z_rows(amplitudes)
    fit, loose, noise_freedom = _most_likely(bins, z, noise, waveforms.present.sum(axis=-1))
    mean_fit = LinearFit.of(*_mean_terms(bins, loose), fit.weight[..., : u.shape[-1]])

    def at_zero(values: Array) -> Array:
        mean = mean_fit.solver[..., :1, :] @ values[..., 0, :]
        return np.concatenate([mean, fit.solver[..., :2, :] @ _z_rows(values)], axis=-2)

    signal = at_zero(amplitudes) * np.maximum(waveforms.signal, _LEAST_SIGNAL)[..., None, :]
    error = _error(fit, z, waveforms.signal, usable * bins.count, noise_freedom)
    return at_zero(means), signal, error


def _z_rows(values: Array) -> Array:
    """The rows (Re z, Im z) × bin of values (..., bin, 4, column)."""
    return np.concatenate([values[..., 1, :], values[..., 2, :]], axis=-2)


def _most_likely(
    bins: Bins, z: Array, antisymmetric: Array, waveforms: Array
) -> tuple[LinearFit, Array, Array]:
    """The fit of z (..., row, waveform) with the noise and the looseness that make it most likely.

    It also returns that looseness (a factor on the priors), and the degrees of freedom of the
    noise. The noise variance starts from that of the `antisymmetric` part.
    """
    fold, unmodelled = np.tile(bins.fold, 2), np.tile(_UNMODELLED * bins.square**4, 2) ** 2
    start = antisymmetric[..., None] + _QUIETEST**2

    def solve(terms: _Terms, noise: Array, loose: Array, extra: Array | float = 0.0) -> LinearFit:
        design, prior, small = terms
        weight = fold / (noise + fold * (loose**2 * unmodelled + extra))
        return LinearFit.of(design, np.where(small, loose * prior, prior), weight)

    def terms_after(fit: LinearFit) -> _Terms:
        z0 = np.array([1, 1j]) @ (fit.solver[..., :2, :] @ z)
        return _z_terms(bins, np.sqrt((z0**2).sum(axis=-1)))  # of all waveforms, less its sign

    def noise_of(fit: LinearFit, noise: Array) -> tuple[Array, Array]:
        """The noise by MacKay's update, and its degrees of freedom.

        The antisymmetric part counts as one more observation.
        """
        fraction = noise * fit.weight / (fold + TINY)
        freedom = 1 + np.vecdot(fraction, 1 - fit.leverage) * waveforms
        power = start + noise * np.vecdot(fraction * fit.weight, fit.misfit(z))[..., None]
        return np.maximum(power / freedom[..., None], _QUIETEST**2), freedom

    terms = terms_after(solve(_z_terms(bins, 0 * antisymmetric), start + _ROUGH**2, np.ones(1)))
    loose = _LOOSENESS.reshape(-1, *[1] * start.ndim)
    noise = start + 0 * loose
    for _ in range(2):
        noise, _ = noise_of(solve(terms, noise, loose), noise)
    cost = solve(terms, noise, loose).negative_log_marginal_likelihood(z, waveforms)
    best = (cost + _LOOSENESS_COST.reshape(loose.shape[:-1])).argmin(axis=0)[..., None]
    noise, loose = np.take_along_axis(noise, best[None], 0)[0], _LOOSENESS[best]

    # Less weight for the bins that still do not fit, such as those that another event crosses
    fit, extra = solve(terms, noise, loose), 0 * fold
    for _ in range(2):
        real, imaginary = np.split(fit.misfit(z) / waveforms[..., None], 2, axis=-1)
        misfit = np.tile(real + imaginary, 2)
        extra = extra + misfit * (misfit * fit.weight > _WILD)
        noise, freedom = noise_of(fit, noise)
        fit = solve(terms_after(fit), noise, loose, extra)
    return fit, loose, freedom


def _error(fit: LinearFit, z: Array, signal: Array, count: Array, freedom: Array) -> Array:
    """The 95 % confidence half-width of the axes in degrees, widened by a jackknife over bins."""
    z0 = fit.solver[..., :2, :] @ z * signal[..., None, :]
    powers, axes = np.linalg.eigh(z0 @ z0.mT)
    size = np.sqrt(np.abs(powers[..., 1]))
    # The axes turn with the part of z₀ that lies across it, on the waveform that lies along it.
    across = np.zeros(fit.prior.shape)
    across[..., :2] = axes[..., 0]
    data = (z @ (z0.mT @ axes[..., 1:]))[..., 0] / (size[..., None] + TINY)

    place = (count.cumsum(axis=-1) - count / 2) / (count.sum(axis=-1, keepdims=True) + TINY)
    group = np.tile(np.minimum(place * _GROUPS + 1e-6, _GROUPS - 1).astype(int), 2)
    left_out = np.arange(-1, _GROUPS).reshape(-1, *[1] * group.ndim)  # none at first
    values, variances = fit.estimate(across, data, group != left_out)
    # Without some of its data, an estimate should move by as much as its variance grows.
    expected = np.maximum(variances[1:] - variances[0], _LEAST_GROWTH * variances[0])
    excess = ((values[1:] - values[0]) ** 2 / expected).mean(axis=0) / _BY_CHANCE
    allowance = (_FITTED_NUISANCE * student(np.maximum(freedom, 2))) ** 2 * np.maximum(excess, 1)

    # Fieller's interval for the ratio of the two parts. On a line one of them is far less certain,
    # and noise in that one alone would otherwise pass for a sharp direction.
    spread = allowance[..., None, None] * (axes.mT @ fit.covariance[..., :2, :2] @ axes)
    clear, mixed = size**2 - spread[..., 1, 1], np.abs(spread[..., 0, 1])
    root = mixed + np.sqrt(mixed**2 + np.abs(clear) * spread[..., 0, 0])
    tangent = root / np.maximum(clear, TINY)
    return axis_error(tangent / np.hypot(1, tangent) * size**2, np.ptp(powers, axis=-1))


def _z_terms(bins: Bins, z0: Array) -> _Terms:
    """The design matrix for the rows (Re z, Im z) × bin, its priors, and which terms are small.

    The first two terms are z₀. A former estimate of it (...), or 0, gives the b's their direction,
    and says which of the small terms share its axes.
    """
    turn, size = bins.turn[..., None], np.abs(z0)[..., None]
    axes = np.exp(1j * np.angle(z0))[..., None, None]
    u = bins.square[..., None] ** np.arange(1, _ISOTROPIC.size + 1)
    along = np.concatenate([u * axes, u * turn**2 / axes], axis=-1)
    columns = [np.array([1, 1j]) + 0 * turn, u * turn, u[..., : _FADING.size] * axes]
    design = np.concatenate([*columns, along, 1j * along], axis=-1)

    small = np.tile(_ANISOTROPIC, 2) / 2**0.5 + 0 * size
    large = [np.r_[_FLAT, _FLAT, _ISOTROPIC] + 0 * size, _FADING * (size + _QUIETEST)]
    prior = np.concatenate([*large, small, small * np.where(size > 0, _OTHER_AXES, 1)], axis=-1)
    is_small = np.arange(prior.shape[-1]) >= prior.shape[-1] - 2 * small.shape[-1]
    return np.concatenate([design.real, design.imag], axis=-2), prior, is_small


def _mean_terms(bins: Bins, loose: Array) -> tuple[Array, Array]:
    """The design matrix for (xx + yy) / 2, and its priors. The first term is the intercept."""
    u, turn = bins.square[..., None] ** np.arange(_ISOTROPIC.size + 1), bins.turn[..., None]
    design = np.concatenate([u, u[..., 1:] * turn.real, u[..., 1:] * turn.imag], axis=-1)
    prior = np.r_[_FLAT, _ISOTROPIC, _ANISOTROPIC, _ANISOTROPIC]
    return design, np.where(np.arange(prior.size) > _ISOTROPIC.size, loose * prior, prior)
