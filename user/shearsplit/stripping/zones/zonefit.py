"""The likelihood of all the zones together, and its maximum.

The stacks are stripped along the delay curves. What is left is cut into short windows, whose
spectra are weighted by the noise's: by its power at each time and frequency, and its polarization.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from shearsplit.arrays import Array, divide, single
from shearsplit.processing.splitting import strip
from shearsplit.processing.timeshift import excerpt
from shearsplit.stripping.zones.beams import SPAN, Beams
from shearsplit.stripping.zones.zonecurves import SLOPE, Curves, derivatives
from shearsplit.uncertainty.confidence import SUSPECTED, chance_ratio
from shearsplit.uncertainty.equations import Equations, Level, noise_level
from shearsplit.uncertainty.likelihood import LEAST_LEVEL

PLANE_WAVES = 1e-4  # fraction of its energy by which any real wave departs from the fit; by trial
_HIGHEST = 4  # times the mean frequency, above which there is no signal
_NEIGHBOURS = 10  # degrees of freedom of a series' power under the triangles of `_nearby`
_LEAK = 3  # frequencies over which the noise may fall to a quarter; by trial
MOST_STEPS = 12  # it bounds the time
_SETTLED = 2.0  # the gain in χ² of a last step, which is within the errors, and so is linear
# Weights and derivatives are kept after a step that gains a smaller part of χ², and turns by fewer
# radians, than this; by trial
_NEARLY = 0.1
_LINEAR = "below", "offset", "squeeze", "weaker", "tstar"  # small enough to be subtracted


@lru_cache(16)
def _fourier_matrix(hop: int) -> Array:
    """(sample, half, part, frequency) for sine windows of two hops. They conserve the energy."""
    time, numbers = np.c_[: 2 * hop] + 0.5, np.arange(1, min(2 * SPAN * _HIGHEST, hop))
    phase, taper = np.pi / hop * time * numbers, np.sin(np.pi / 2 / hop * time) / hop**0.5
    matrix = np.stack([np.cos(phase) * taper, np.sin(phase) * taper], axis=1)
    return single(matrix.reshape(2, hop, 2, -1).swapaxes(0, 1))


def _in_windows(series: Array, matrix: Array) -> Array:
    """Series (..., time) in windows (..., window, *rest) by a matrix (sample, half, *rest)."""
    hop, count = len(matrix), -(-series.shape[-1] // len(matrix))
    blocks = excerpt(series, 0, hop * count).reshape(-1, hop)
    result = np.zeros((len(blocks) // count, count + 1, matrix[0, 0].size), np.float32)
    for half, windows in enumerate((result[:, 1:], result[:, :-1])):
        windows += (blocks @ matrix[:, half].reshape(hop, -1)).reshape(windows.shape)
    return result.reshape(*series.shape[:-1], count + 1, *matrix.shape[2:])


@lru_cache(64)
def _triangle(size: int, reach: int) -> Array:
    return single(np.maximum(1 - abs(np.c_[:size] - np.arange(size)) / (reach + 1), 0))


def _nearby(power: Array, live: Array) -> Array:
    """The mean of a power (..., window, frequency) and its neighbours, over `live` series."""
    by_time, by_frequency = (_triangle(size, 1) for size in power.shape[-2:])
    return divide(by_time @ power @ by_frequency, by_time @ live * by_frequency.sum(axis=0))


@dataclass(frozen=True, eq=False)
class Whitening:
    """What turns a residual (ring, series, time) into spectra in which the noise has unit power.

    Attributes
    ----------
    scale, fourier
        The square root of the stacks' weight, and the matrix of `_in_windows`.
    mixing : (window, series, series)
        It undoes the polarization of the noise, with the series of all the rings together.
    gain, signal : (window, frequency) and (ring, window, frequency)
        The inverse of the noise's amplitude, and the fraction of the wave's power that is signal.
    live : (ring, series, window)
        The fraction of each window that is not muted.
    energy : (ring, window, frequency)
        The whitened power of the signal.
    """

    scale: Array
    fourier: Array
    mixing: Array
    gain: Array
    signal: Array
    live: Array
    energy: Array

    @classmethod
    def of(cls, beams: Beams, residual: Array, wave: Array) -> "Whitening":
        """With the noise measured on the residual, since reflections leave no quiet segment."""
        fourier = _fourier_matrix(max(round(SPAN * beams.period / beams.stacks.dt), 2))
        area = (fourier[..., 0] ** 2).sum(axis=-1)
        scale = single(np.sqrt(beams.weight / beams.weight.max()))
        live = _in_windows(single(scale > 0) + 0 * residual, area)
        spectra = _in_windows(scale * residual, fourier)
        waves = (_in_windows(np.linalg.norm(scale, axis=1) * wave, fourier) ** 2).sum(axis=-2)
        count = live.sum(axis=(0, 1))[:, None]
        strength = _nearby(waves, live.max(axis=1)[..., None])
        floor = PLANE_WAVES * (strength.sum(axis=0) + PLANE_WAVES * strength.max()) + 1e-30
        noise = _nearby((spectra**2).sum(axis=(0, 1, 3)), count)
        # What a taper leaks to other frequencies is no new information, so those count for little.
        apart = single(np.c_[: noise.shape[1]] - np.arange(noise.shape[1]))
        tails = (noise[..., None] / (1 + (apart / _LEAK) ** 2) ** 2).max(axis=1)
        noise = tails + floor / live[..., 0].size
        ratio = strength / noise
        signal = (1 - divide(1, ratio)) * (ratio > chance_ratio(_NEIGHBOURS, SUSPECTED))

        weight = signal.max(axis=0)
        rows = spectra * np.sqrt(weight / noise)[:, None]
        rows = rows.reshape(-1, len(noise), rows[0, 0, 0].size).swapaxes(0, 1)
        identity, near = np.eye(rows.shape[1], dtype=np.float32), _triangle(len(noise), SPAN)
        # The sectors of P-S data have separate traces, so their noise is not correlated.
        products = np.tensordot(near, rows @ rows.mT * (1 if beams.pol is None else identity), 1)
        cells = near @ (live.reshape(-1, len(noise)) * weight.sum(axis=-1)).T
        # The matrix is drawn towards the identity, as if some cells had been seen unpolarized.
        matrix = (products + _NEIGHBOURS * identity) / (cells[..., None] + _NEIGHBOURS)
        mixing = np.linalg.inv(np.linalg.cholesky(matrix.astype(float)))
        energy = signal**2 * strength / noise
        return cls(
            scale, fourier, single(mixing), single(noise**-0.5), single(signal), live, energy
        )

    def __call__(self, residual: Array) -> Array:
        """The spectra (..., window, ring, series, part, frequency)."""
        spectra = _in_windows(self.scale * residual, self.fourier)
        spectra *= self.gain[:, None]
        rows = spectra.reshape(*spectra.shape[:-5], -1, len(self.gain), 2 * spectra.shape[-1])
        mixed = self.mixing @ rows.swapaxes(-3, -2)
        return mixed.reshape(*mixed.shape[:-2], *self.live.shape[:2], 2, -1)


@dataclass(frozen=True, eq=False)
class Fit:
    """The likelihood near some `curves`.

    Attributes
    ----------
    beams, residual
        The stacks without the faults of the sensors, and their `Beams.residual` once stripped.
    slopes
        The `derivatives` of that residual.
    whitening, cells, jacobian
        The whitened residual, and its derivative (unknown, ...) for the signal alone.
    normal : (unknown, unknown)
        The products of those derivatives.
    """

    curves: Curves
    beams: Beams
    residual: Array
    slopes: Array
    whitening: Whitening
    cells: Array
    jacobian: Array
    normal: Array

    def level_after(self, gain: Array | float, unknowns: Array | int) -> Level:
        """The level of the noise, once so many more unknowns have explained so much of χ²."""
        chi_square, mean, freedom = self.sums
        left = np.atleast_1d(mean * np.maximum(1 - gain / chi_square, 0))
        level = noise_level(left, np.array([freedom]), self.curves.is_free.sum() + unknowns)
        # Weights from ν degrees of freedom are too large by 2 / ν, and cost as much again.
        inflation = 1 + 4 / (_NEIGHBOURS * self.whitening.live.sum(axis=(0, 1)).max())
        return Level(level.variance * inflation + LEAST_LEVEL, level.freedom)

    @cached_property
    def level(self) -> Level:
        """The level of the noise."""
        return self.level_after(0, 0)

    @cached_property
    def sums(self) -> tuple[float, float, float]:
        """χ², its mean for one cell where the signal is, and the degrees of freedom of that."""
        weight, live = self.whitening.energy, self.whitening.live.sum(axis=1)[..., None]
        # Each window counts alike, so that the mean does not rest on the few best ones.
        weight = divide(weight, weight.max(axis=-1, keepdims=True)) * self.whitening.signal
        powers = (self.cells**2).sum(axis=(2, 3), dtype=float).swapaxes(0, 1)
        cells = (weight * live).sum() + 1e-30
        freedom = cells**2 / ((weight**2 * live).sum() + 1e-30)
        chi_square = (powers * self.whitening.signal).sum() + 1e-30
        return chi_square, (powers * weight).sum() / cells, freedom

    @cached_property
    def equations(self) -> Equations:
        """The normal equations, with one gather."""
        curves, rows = self.curves, self.jacobian.reshape(len(self.jacobian), -1)
        delays = (curves.results[1] @ np.abs(curves.values))[curves.zone] + 1e-9
        thickness = np.array([np.ptp(knots) for knots in curves.knots])[curves.zone]
        # The prior of a direction is that of a delay across it, and draws it nowhere.
        is_fast = curves.quantity == "fast"
        prior = np.where(is_fast, SLOPE * thickness / (2 * delays), curves.prior)
        prior = prior * np.where(curves.quantity == "tstar", delays, 1)
        score, known = (rows @ self.cells.ravel()).astype(float), curves.values * ~is_fast
        return Equations(*(v[None] for v in (self.normal, score, known, prior**-2, curves.is_free)))

    @cached_property
    def covariance(self) -> Array:
        """That (unknown, unknown) of the free unknowns."""
        return self.equations.solved(self.level.variance)[1][0]


def refined(beams: Beams, curves: Curves, steps: int = MOST_STEPS, last: Fit | None = None) -> Fit:
    """Gauss–Newton iteration from these curves, whose `last` fit may be known."""
    # Stripping draws on later samples, which must be live too.
    lag = int(np.ceil((curves.results[1] @ curves.values).sum() / beams.stacks.dt))
    is_whole = excerpt(beams.weight, lag, beams.weight.shape[-1]) > 0
    beams = replace(beams, weight=beams.weight * is_whole) if is_whole.any() else beams
    is_linear, fit = np.isin(curves.quantity, _LINEAR), last and replace(last, curves=curves)
    for _ in range(steps + 1):
        is_far = fit is None
        if fit is not None:
            variance = fit.level.variance
            step, _, gain = fit.equations.solved(variance)
            curves = fit.curves.moved(step[0])
            turn = abs(curves.values - fit.curves.values)[: len(curves.knots)].max()
            if gain < _SETTLED * variance:  # the direction of a null may still swing
                cells = fit.cells - np.tensordot(single(step[0]), fit.jacobian, 1)
                return replace(fit, curves=curves, cells=cells) if turn < _NEARLY else fit
            is_far = bool(gain[0] > _NEARLY * fit.sums[0] or turn > _NEARLY)
        corrected = beams.corrected(curves.sensors)
        stripped = strip(corrected.stacks, curves.layers(beams.stacks.times)).data
        wave = np.trace(corrected.matrix(stripped), axis1=1, axis2=2)
        slopes = derivatives(corrected, curves, wave) if is_far or not fit else fit.slopes
        residual = corrected.residual(stripped)
        residual -= np.tensordot(single(curves.values[is_linear]), slopes[is_linear], 1)
        if fit and not is_far:
            whitening, jacobian, normal = fit.whitening, fit.jacobian, fit.normal
        else:
            whitening = Whitening.of(corrected, residual, wave)
            jacobian = whitening(slopes)
            jacobian *= whitening.signal.swapaxes(0, 1)[:, :, None, None]
            normal = ((rows := jacobian.reshape(len(jacobian), -1)) @ rows.T).astype(float)
        fit = Fit(
            curves, corrected, residual, slopes, whitening, whitening(residual), jacobian, normal
        )
    assert fit
    return fit
