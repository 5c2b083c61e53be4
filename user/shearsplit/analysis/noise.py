"""How much of a misfit is chance: the noise in the band that decides each unknown.

Band-limited noise has few degrees of freedom, and it matters only where the signal is. So the
residual's spectrum is weighted by that of the change which each unknown makes to the signal.
"""

from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array

_FEWEST = 2.0  # degrees of freedom
_NEARBY = -2, -1, 1  # window lengths to the stretches that may hold the same noise
_ALIKE = 4.0  # they do if their power is within this factor of the window's
_PRECISION = 1e-7  # share of the signal's power under which a residual is rounding


def powers(signal: Array, residual: Array) -> Array:
    """The summed power of both (..., record, time), and their count, as (3, ..., frequency)."""
    both = np.stack([signal, residual])
    spectra = np.fft.rfft(both - both.mean(axis=-1, keepdims=True))
    power = (spectra.real**2 + spectra.imag**2).sum(axis=-2) / signal.shape[-1]
    return np.concatenate([power, 0 * power[:1] + signal.any(axis=-1).sum(axis=-1)[..., None]])


def powers_nearby(series: Array, window: slice) -> Array:
    """As in `powers`, for stretches like the window on either side: (2, stretch, ..., frequency).

    A stretch that runs off the record counts for the share of it that is left.
    """
    samples = window.stop - window.start
    found = np.zeros((2, len(_NEARBY), *series.shape[:-2], samples // 2 + 1))
    for power, count, step in zip(*found, _NEARBY, strict=True):
        part = series[
            ..., max(window.start + step * samples, 0) : max(window.stop + step * samples, 0)
        ]
        if 2 * part.shape[-1] >= samples:
            spectra = np.fft.rfft(part - part.mean(axis=-1, keepdims=True), samples)
            power[:] = (spectra.real**2 + spectra.imag**2).sum(axis=-2) / samples
            count[:] = part.any(axis=-1).sum(axis=-1)[..., None] * part.shape[-1] / samples
    return found


def noise_level(
    weight: Array, residual: Array, records: Array, fitted: Array | float
) -> tuple[Array, Array]:
    """The weighted mean of a residual's power (..., frequency) per record, and its freedom.

    A fit of so many unknowns has taken the part that looks most like signal out of the residual.
    """
    share = weight / np.maximum(weight.sum(axis=-1, keepdims=True), np.finfo(weight.dtype).tiny)
    records = np.maximum(records, 0.5)
    # Satterthwaite's rule. Each frequency has two degrees of freedom in each record.
    freedom = 2 * records / np.maximum(np.vecdot(share, share), 1e-9)
    left = np.maximum(freedom - fitted, _FEWEST)
    return np.vecdot(share, residual) / records * np.maximum(freedom / left, 1), left


@dataclass(frozen=True, eq=False)
class Noise:
    """The `level` of the noise for the direction and for the lag, and its `freedom`: (2, ...).

    The level is the rise in a sum of squared residuals at one standard error. `ratio` is the RMS of
    the signal over that of the noise.
    """

    level: Array
    freedom: Array
    ratio: Array

    @classmethod
    def of(
        cls, summed: Array, lag: Array, fitted: Array | float, nearby: Array | None = None
    ) -> "Noise":
        """From the sum of `powers`, after a fit of so many unknowns that found this lag.

        A window of a period or two says little of its noise, so that `nearby` is pooled with it.
        """
        signal, residual, count = summed
        omega = np.linspace(0, np.pi, signal.shape[-1])
        residual = residual + _PRECISION * signal + 1e-300
        change = np.array([np.sinc(omega * lag[..., None] / (2 * np.pi)), 1 + 0 * signal]) * omega
        # The signal is itself noisy, and that part of it does nothing to pin the unknowns down.
        weight = change**2 * signal
        clean = 1 - (change**2 * residual).sum(axis=-1) / np.maximum(weight.sum(axis=-1), 1e-200)
        level, freedom = noise_level(weight, residual, count[..., 0], fitted)
        own, summed_level = level, level * freedom
        for power, records in [] if nearby is None else zip(*nearby, strict=True):
            other, more = noise_level(weight, power, records[..., 0], 0)
            more = more * ((other < _ALIKE * own) & (own < _ALIKE * other))
            summed_level, freedom = summed_level + other * more, freedom + more
        level = summed_level / freedom
        ratio = np.sqrt(signal.sum(axis=-1) / residual.sum(axis=-1))
        return cls(level / np.maximum(clean, 0.2), freedom, ratio)

    @property
    def allowance(self) -> Array:
        """The rise at the ends of each unknown's 95 % interval."""
        return self.level * student(self.freedom) ** 2

    def joint(self, chance: float) -> Array:
        """The rise that two unknowns together exceed with this probability."""
        return self.level.mean(axis=0) * fisher(self.freedom.mean(axis=0), chance)


def student(freedom: Array) -> Array:
    """The 97.5 % point of Student's t, to 2 % from two degrees of freedom up."""
    return 1.96 + 2.372 / freedom + 2.823 / freedom**2 + 3.56 / freedom**3


def fisher(freedom: Array | float, chance: float) -> Array:
    """Twice the F for two unknowns that is exceeded with this probability."""
    return freedom * (np.power(chance, -2 / freedom) - 1)
