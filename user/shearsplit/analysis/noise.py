"""How much of a misfit is chance: the noise in the band that decides each unknown.

Band-limited noise has few degrees of freedom, and it matters only where the signal is. So the
residual's spectrum is weighted by that of the change which each unknown makes to the signal.
"""

from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array

_FEWEST = 2.0  # degrees of freedom
_PRECISION = 1e-7  # share of the signal's power under which a residual is rounding


def powers(signal: Array, residual: Array) -> Array:
    """The summed power of both (..., record, time), and their count, as (3, ..., frequency)."""
    both = np.stack([signal, residual])
    spectra = np.fft.rfft(both - both.mean(axis=-1, keepdims=True))
    power = (spectra.real**2 + spectra.imag**2).sum(axis=-2) / signal.shape[-1]
    return np.concatenate([power, 0 * power[:1] + signal.any(axis=-1).sum(axis=-1)[..., None]])


@dataclass(frozen=True, eq=False)
class Noise:
    """The `level` of the noise for the direction and for the lag, and its `freedom`: (2, ...).

    The level is the rise in a sum of squared residuals at one standard error.
    """

    level: Array
    freedom: Array

    @classmethod
    def of(cls, summed: Array, lag: Array, fitted: float) -> "Noise":
        """From the sum of `powers`, after a fit of so many unknowns that found this lag."""
        signal, residual, count = summed
        omega = np.linspace(0, np.pi, signal.shape[-1])
        residual = residual + _PRECISION * signal
        change = np.array([np.sinc(omega * lag[..., None] / (2 * np.pi)), 1 + 0 * signal]) * omega
        weight = change**2 * signal
        total = np.maximum(weight.sum(axis=-1), 1e-300)
        share = weight / total[..., None]
        records = np.maximum(count[..., 0], 1)
        # Satterthwaite's rule. Each frequency has two degrees of freedom in each record.
        freedom = 2 * records / np.maximum((share**2).sum(axis=-1), 1e-9)
        left = np.maximum(freedom - fitted, _FEWEST)
        level = (share * residual).sum(axis=-1) / records * np.maximum(freedom / left, 1)
        # The signal is itself noisy, and that part of it does nothing to pin the unknowns down.
        clean = 1 - (change**2 * residual).sum(axis=-1) / total
        return cls(level / np.maximum(clean, 0.2), left)

    @property
    def allowance(self) -> Array:
        """The rise at the ends of each unknown's 95 % interval."""
        return self.level * student(self.freedom) ** 2

    def joint(self, chance: float) -> Array:
        """The rise that two unknowns together exceed with this probability, by the F-test."""
        freedom = self.freedom.mean(axis=0)
        return self.level.mean(axis=0) * freedom * (chance ** (-2 / freedom) - 1)


def student(freedom: Array) -> Array:
    """The 97.5 % point of Student's t, to 2 % from two degrees of freedom up."""
    return 1.96 + 2.372 / freedom + 2.823 / freedom**2 + 3.56 / freedom**3
