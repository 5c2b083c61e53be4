"""The noise behind the errors of one-source records: in the band that decides each unknown.

A window of a period or two has only a few degrees of freedom left after the fit. It is pooled with
the stretches beside it, but never made to seem quieter than it is.
"""

from dataclasses import dataclass, replace

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.methods.single.residuals import Residuals
from shearsplit.uncertainty.confidence import band_freedom, fisher, student
from shearsplit.uncertainty.judge import beyond_noise

_FEWEST, _LEAST_LEFT = 2.0, 0.4  # degrees of freedom that a fit leaves: in all, and as a fraction
_SEEN = 1.5  # how much the scatter of a noise's own spectrum understates its degrees of freedom
_STRETCH = 0.6  # what a stretch beside the window counts for, since real noise changes with time
_SPILL = 1.2  # how much longer than the wave itself the stretch is that its envelope weighs
# Over √(degrees of freedom), the fraction by which the noise under the wave is louder by chance
_LOCAL = 0.7
_ENDS = 0.5  # degrees of freedom that the ends of a window are worth
_CLEAN = 0.45  # least fraction of a derivative that is taken for signal
_ABOVE = 2.5  # times the wave's mean frequency, where its band has ended
_SHARED = 3.0  # standard deviations by which stacks must show that the traces share their noise
_SHARED_FREEDOM = 20.0  # degrees of freedom of coherent noise: about those of a few stacks
_ROUNDING = 1e-7  # fraction of the residual's power that is always left between the stacks
_LEAST_LEVEL = 0.1  # fraction of the noise level that is kept, however much a fault explains


@dataclass(frozen=True, eq=False)
class ResidualNoise:
    """How much of a rise in the misfit is chance.

    Attributes
    ----------
    level : (2, ...)
        The rise at one standard error of the direction and of the lag, for a wave without noise.
    clean : (2, ...)
        The fraction of the real wave that is not noise, and so constrains each of them.
    freedom : (...)
        The degrees of freedom of the level.
    excess : (...)
        The energy of the residual that is more than noise.
    ripple : (...)
        How much noise above the wave's band makes the misfit rise and fall from lag to lag.
    records : (...)
        How many records of equal weight would have the same scatter.
    """

    level: Array
    clean: Array
    freedom: Array
    excess: Array
    ripple: Array
    records: Array

    @classmethod
    def of(cls, sums: Residuals, fitted: bool) -> "ResidualNoise":
        """For records whose polarizations were `fitted` too, or known, with noise of their own."""
        band, noise = sums.wave * sums.omega**2, sums.residual + sums.noise
        records = np.maximum(divide(sums.in_band**2, sums.in_band_squared), 1)
        seen = _SEEN * band_freedom(band * noise, sums.samples)
        whole = records * np.minimum(band_freedom(band, sums.samples), seen)
        duration = divide(sums.duration, sums.records)
        under_wave = whole * np.minimum(_SPILL * duration, 1)
        unit = np.maximum(sums.variance(sums.curvature), 1e-300)

        def after_fit(scores: Array, freedom: Array) -> tuple[Array, Array]:
            """The fit has taken the part that looks most like signal out of the residual."""
            left = np.maximum(freedom - 2 - fitted * records, _LEAST_LEFT * freedom)
            left = np.maximum(left, _FEWEST)
            return sums.variance(scores) / unit * np.maximum(freedom / left, 1), left

        inside, own = after_fit(sums.by_residual, whole)
        local, local_freedom = after_fit(sums.by_local, under_wave)
        more = _STRETCH * whole * divide(sums.stretches, sums.records)
        pooled = (own * inside + more * sums.variance(sums.by_noise) / unit) / (own + more)
        level = np.max([pooled, inside, local / (1 + _LOCAL / np.sqrt(local_freedom))], axis=0)
        # The spectra of a short window understate the noise at its two ends.
        ends = 1 + _ENDS / band_freedom(band, sums.samples)
        # The louder the window is than the rest, the less the rest says of it.
        louder = np.maximum(divide(level, pooled).mean(axis=0), 1)
        freedom = local_freedom + (own + more - local_freedom) / louder**2

        clean = np.maximum(1 - sums.variance(sums.noise_curvature) / unit, _CLEAN)
        both = divide(2 * under_wave * more, under_wave + more)
        excess = duration * beyond_noise(sums.under_wave, sums.beside, both)
        clear = np.maximum(sums.wave - noise, 0) ** 2
        above = sums.omega > _ABOVE * divide(clear @ sums.omega, clear.sum(axis=-1))[..., None]
        ripple = np.sqrt(divide(np.vecdot(sums.residual * sums.noise, above), sums.records))
        return cls(ends * level + 1e-300, clean, freedom, excess, ripple, records)

    def shared(self, sums: Residuals) -> "ResidualNoise":
        """The same if the residual is stronger in its stacks than between them, as coherent noise
        is. It then does not average out.
        """
        patterns = sums.stacks.any(axis=-1).sum(axis=-1)
        others = sums.records - patterns
        stacked = (np.abs(np.fft.rfft(sums.stacks)) ** 2).sum(axis=-2) * 2 / sums.samples
        between = divide(
            np.maximum(sums.residual - stacked, _ROUNDING * sums.residual), others[..., None]
        )
        in_stack = divide(np.vecdot(sums.wave, stacked), patterns)
        freedom = band_freedom(sums.wave, sums.samples) * divide(patterns * others, sums.records)
        chance = np.exp(_SHARED * np.sqrt(2 / np.maximum(freedom, 1)))
        real = divide(in_stack, np.vecdot(sums.wave, between)) > chance
        factor = divide(in_stack * sums.records, np.vecdot(sums.wave, sums.residual))
        excess = stacked.sum(axis=-1) - patterns * between.sum(axis=-1)
        return replace(
            self,
            level=self.level * np.maximum(factor * real, 1),
            freedom=np.where(real, np.minimum(self.freedom, _SHARED_FREEDOM), self.freedom),
            excess=np.maximum(self.excess, excess * real),
        )

    @property
    def allowance(self) -> Array:
        """The misfit's rise (2, ...) at the ends of each 95 % interval, for a noise-free wave."""
        return self.level * student(self.freedom) ** 2

    def chance(self, probability: float) -> Array:
        """The rise that the two unknowns together exceed with this probability."""
        return self.level.mean(axis=0) * fisher(self.freedom, probability)

    def without(self, energy: Array) -> Array:
        """The mean level, once a fault has explained this much of the residual."""
        level = self.level.mean(axis=0)
        return level * np.maximum(1 - divide(energy, level * self.freedom), _LEAST_LEVEL)
