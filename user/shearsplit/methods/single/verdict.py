"""Errors, misfit and flags of a search over direction and delay, from the sums of its residual."""

from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.methods.single.relaxed import between_records, faults, pull_of_noise, two_layers
from shearsplit.methods.single.residualnoise import ResidualNoise
from shearsplit.methods.single.residuals import Residuals
from shearsplit.methods.single.search import Minimum
from shearsplit.uncertainty.confidence import band_freedom, fisher
from shearsplit.uncertainty.judge import inflated, with_second_layer

# The chance that one trial correction of an unsplit wave passes for splitting: if it is along the
# polarization, where the search has many delays to try; and if it is oblique to that, on one record
# and on several
_ALONG, _OBLIQUE, _OBLIQUE_SEVERAL = 0.001, 0.1, 0.01
_CLEAR_OF_AXIS = 0.15  # sin² of twice the angle from which it is oblique: 11°
_CLEAR_WAVE = 8.0  # the snr from which noise alone seldom makes it seem so
_BEYOND_DOUBT = 60  # times the noise level, however few degrees of freedom that has
_NOISE_ON_NOISE = 3.0  # standard deviations that the search gains by fitting noise to noise
# Over √(degrees of freedom), the log of the ratio of wave to residual energy that pure noise
# reaches: in one record, and in any number whose polarizations are fitted
_ONE_RECORD, _FITTED = 7.0, 3.0
_SURELY_SIGNAL = 20.0  # times the energy of the noise, however narrow its band
_RIPPLE = 1.3  # times the ripple of the misfit that the interval of the lag allows for
_RIPPLE_WIDTH = 0.38  # samples of lag from which an interval meets the whole ripple of the misfit
_POLARIZED = 3.5  # over the in-band signal-to-noise ratio: what polarized noise adds to errors
_BETTER, _FAR_BETTER = 0.5, 0.1  # fractions of the misfit that a delay beyond the limit may leave
_UNSPLIT = 1e-4  # fraction of the wave's energy that stands for what a null explains
_ROUNDING = 1e-6  # fraction of the misfit at the longest lag under which a gain is rounding
_SIGNIFICANCE = 0.05  # the probability outside the joint 95 % confidence region
# The in-band power ratio that a weak wave must exceed: what noise reaches, and a factor on the
# allowance for chance; by trial
_IN_BAND_NOISE, _IN_BAND_CHANCE = 4, 6


@dataclass(frozen=True, eq=False)
class Verdict:
    """Half-widths of the 95 % confidence intervals, in degrees and samples, and the flags.

    `level` is the rise in the misfit at the edge of the joint 95 % region.
    """

    fast_err: Array
    lag_err: Array
    null: Array
    at_limit: Array
    misfit: Array
    snr: Array
    level: Array


def judge_search(found: Minimum, sums: Residuals, fitted: bool) -> Verdict:
    """For the minimum of the energy across the polarization.

    If each record's polarization was `fitted`, the records are taken for separate events.
    """
    alone = ResidualNoise.of(sums, fitted)
    noise = alone.shared(sums)
    allowance = noise.allowance / noise.clean
    # Within a narrower interval than its own period, the ripple is smooth and already counted.
    smooth = found.half_widths(allowance, noise.allowance.max(axis=0))[1]
    allowance[1] += _RIPPLE * noise.ripple * np.minimum(smooth / _RIPPLE_WIDTH, 1) ** 2
    errors = np.array(found.half_widths(allowance, noise.allowance.max(axis=0)))
    errors = errors * (1 + divide(_POLARIZED * (sums.records == 1), _in_band(sums)))
    errors = inflated(errors, np.maximum(errors[0] / 45, divide(errors[1], found.lag)))

    explained = np.maximum(found.surface[..., 0, 0] - found.least, 0)
    # A delay far beyond the limit leaves a residual so large that it looks like noise: a null.
    has_signal = _is_signal(sums, fitted) | (found.outside < _FAR_BETTER * found.least)
    null = (explained < _by_chance(sums, noise, found.lag, explained)) | ~has_signal
    rounding = _ROUNDING * found.surface[..., -1, :].max(axis=-1)
    asked = found.outside < _BETTER * found.least - rounding
    allowed = (found.outside - found.least < allowance[1]) & ~null

    by_faults, fault_energy, turn = faults(sums, alone)
    moves = by_faults, between_records(sums, alone, fitted), pull_of_noise(sums, alone)
    model = np.linalg.norm(moves, axis=0)
    model[0] = np.degrees(model[0])
    spread, turning = two_layers(sums, alone, found.lag, turn)
    layers = with_second_layer(spread * ~null, found.lag)
    fast_err, lag_err = np.linalg.norm([errors, model, layers], axis=0)

    wave, left = sums.wave.sum(axis=-1), np.max([noise.excess, fault_energy, turning], axis=0)
    return Verdict(
        fast_err=np.minimum(fast_err, 90),
        lag_err=np.minimum(lag_err, np.maximum(errors[1], found.lags[-1])),
        null=null,
        at_limit=asked | allowed,
        misfit=np.where(has_signal, np.sqrt(divide(left, explained + _UNSPLIT * wave)), np.nan),
        snr=np.sqrt(divide(wave, sums.residual.sum(axis=-1))),
        level=noise.chance(_SIGNIFICANCE) / noise.clean.mean(axis=0),
    )


def _by_chance(sums: Residuals, noise: ResidualNoise, lag: Array, explained: Array) -> Array:
    """The energy that a correction with this lag could explain of a wave that is not split."""
    moved = np.sin(sums.omega * lag[..., None] / 2) ** 2
    # Splitting explains the energy that its lag moves, times sin² of twice the angle to the axes.
    oblique = np.minimum(divide(explained, np.vecdot(sums.wave, moved)) / _CLEAR_OF_AXIS, 1) ** 2
    clear = divide(sums.wave.sum(axis=-1), sums.residual.sum(axis=-1)) / _CLEAR_WAVE**2
    loosest = np.where(sums.records == 1, _OBLIQUE, _OBLIQUE_SEVERAL)
    chance = _ALONG * (loosest / _ALONG) ** (oblique * np.minimum(clear, 1))
    rise = np.minimum(fisher(noise.freedom, chance), _BEYOND_DOUBT) * noise.level.mean(axis=0)
    luck = np.sqrt(divide(np.vecdot(sums.residual * sums.noise, moved**2), sums.records))
    return np.hypot(rise, _NOISE_ON_NOISE * luck)


def _is_signal(sums: Residuals, fitted: bool) -> Array:
    """Whether the wave is stronger than the search could have made it from noise."""
    noise, floor = (sums.residual + sums.noise) / 2, _FITTED * fitted
    chance = floor + (_ONE_RECORD - floor) / np.sqrt(np.maximum(sums.records, 1))
    chance = chance / np.sqrt(band_freedom(noise, sums.samples))
    overall = divide(sums.wave.sum(axis=-1), noise.sum(axis=-1))
    # A wave may be weak overall, and yet stand out in its own frequency band.
    stands_out = _in_band(sums) > _IN_BAND_NOISE + _IN_BAND_CHANCE * chance
    return (overall > np.minimum(np.exp(chance), _SURELY_SIGNAL)) | stands_out


def _in_band(sums: Residuals) -> Array:
    """The wave's power over the noise's, in the wave's own band."""
    noise = (sums.residual + sums.noise) / 2
    return divide(np.vecdot(sums.wave, sums.wave), np.vecdot(sums.wave, noise))
