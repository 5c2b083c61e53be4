"""The error of the natural axes of a four-component window, and what the axes leave unexplained."""

from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.methods.oldalford.natural import Natural
from shearsplit.methods.transforms import axis_error
from shearsplit.processing.splitting import trend_terms
from shearsplit.processing.timeshift import phase_shift
from shearsplit.uncertainty.confidence import band_freedom, student
from shearsplit.uncertainty.oldjudge import (
    at_zero_offset,
    bias,
    is_turning,
    leave_one_out,
    real_part_of,
    second_layer,
    turn_with_frequency,
)

_ZETA, _CHI, _XI, _ETA = range(4)
# Two layers that lie δ either side of the answer, with a phase p between them, turn it with
# frequency by about so many δ p²: on η if they are crossed both ways, and on χ if one way.
_TWO_WAY, _ONE_WAY = 0.04, 0.15
_BETWEEN = 0.6  # of the `bias` of a skew: the true axes lie between those of the two waves
_DISTINCT = 0.3  # fraction of ζ that must differ from ξ, for a skew to be seen in full
_DAMPING = 1e-6  # fraction of ζ that keeps a divisor positive where ζ and ξ are one waveform


@dataclass(frozen=True, eq=False)
class AxisFit:
    """How well the axes are known, in degrees per gather.

    Attributes
    ----------
    noise, model : (...)
        Half-widths of the 95 % confidence interval: from noise, and from model error.
    lasting, turn : (...)
        The part of `model` that stays at zero offset, and the part that turned geophones cause.
    spread : (...)
        How far two layers would lie from the axes, if the data ask for two.
    misfit : (...)
        The RMS of the cross terms beyond noise, over that of the difference of the two waves.
    """

    noise: Array
    model: Array
    lasting: Array
    turn: Array
    spread: Array
    misfit: Array


def judge_axis(natural: Natural, lag: Array, lags: Array, turned: bool) -> AxisFit:
    """The errors of the axes, for waves that are a `lag` apart, or `lags` (..., bin) in each bin.

    If the receivers were `turned` into the source axes, the angle between them is not an error.
    """
    bins, energy = natural.sums.bins, natural.energy.sum(axis=-3)
    powers = natural.wave_power(-1), natural.wave_power(1)
    (variance, freedom), (turn_scores, turn_freedom) = map(natural.variance, powers)
    midway, converted = _midway(natural, lags)
    on_eta, louder = natural.beyond_noise(energy[..., _ETA, _ETA] - converted, 1)
    excess = [on_eta, natural.beyond_noise(energy[..., _CHI, _CHI], 2)[0]]
    variance = variance * louder[..., None]
    scatter = variance.sum(axis=-1), turn_scores.sum(axis=-1)
    unsplit = np.maximum(energy[..., _ZETA, _ZETA] - energy[..., _CHI, _CHI], 0)
    turn, turn_variance = np.radians(natural.turn) * (not turned), divide(scatter[1], unsplit**2)
    noise = np.hypot(
        axis_error(student(freedom) * np.sqrt(scatter[0]), natural.split),
        turned * np.degrees(student(turn_freedom) * np.sqrt(turn_variance)) / 2,
    )

    shapes = band_freedom(powers[0].sum(axis=-2), natural.recorded)
    spread, turning = _two_layers(natural, lag, midway, scatter, freedom, excess, shapes)
    left = np.maximum(sum(excess), turning) + real_part_of(turn, turn_variance) ** 2 * unsplit

    # These are in radians of twice the direction.
    score = natural.energy[..., _XI, _ETA]
    curvature = natural.energy[..., _XI, _XI] - natural.energy[..., _ETA, _ETA]
    skew, by_turn = _skew(energy, *scatter), bias(turn, turn_variance)
    moves = [
        skew,
        by_turn,
        divide(bias(*natural.pull()), natural.split),
        leave_one_out(score, curvature, variance),
        at_zero_offset(score, curvature, variance, trend_terms(bins.square, bins.turn)[..., :3]),
        # What is left beyond noise is the same on every trace, so it does not average out.
        student(shapes) * np.sqrt(divide(excess[0], shapes * natural.split)),
    ]
    parts = np.degrees([np.linalg.norm(moves, axis=0), np.hypot(skew, by_turn), by_turn]) / 2
    misfit = np.sqrt(divide(left, natural.split))
    return AxisFit(noise, parts[0], parts[1], parts[2], spread, misfit)


def _two_layers(
    natural: Natural,
    lag: Array,
    midway: tuple[Array, ...],
    scatter: tuple[Array, Array],
    freedom: Array,
    excess: list[Array],
    shapes: Array,
) -> tuple[Array, Array]:
    """The `second_layer` that would explain η or χ, in degrees, and the energy that it explains.

    `scatter` is the variance of the scores of each of the two, with `freedom` degrees of freedom.
    `excess` is its energy beyond noise, with `shapes` degrees of freedom.
    """
    energy, both = natural.energy.sum(axis=-3), natural.both.sum(axis=-2)
    phase = np.abs(lag) * divide(both @ natural.omega, both.sum(axis=-1))
    xi, zeta = (natural.wave_power(sign).sum(axis=-2) for sign in (-1, 1))
    mixed = (natural.power[0] - natural.power[1]).sum(axis=-2) / 2
    with_eta = (natural.with_eta[0] - natural.with_eta[1]).real.sum(axis=-2) / 2**0.5
    # A skew, or a reflector with axes of its own, would turn ξ with frequency too.
    skew = mixed, energy[..., _ZETA, _ETA], energy[..., _ZETA, _ZETA]
    on_eta = np.minimum(*(turn_with_frequency(xi, with_eta, other) for other in (skew, midway)))
    gain = mixed, energy[..., _XI, _CHI], energy[..., _XI, _XI]
    on_chi = turn_with_frequency(zeta, natural.with_chi, gain)

    turning, left = np.array([on_eta, on_chi]), np.array(excess)
    signal = np.array([energy[..., _XI, _XI], energy[..., _ZETA, _ZETA]])
    level = divide(scatter, signal)
    level = level * np.maximum(1 - divide(turning, 2 * level * freedom), 0.5)
    turning = turning * is_turning(turning, level + np.maximum(left - turning, 0) / shapes, freedom)
    size = np.minimum([_TWO_WAY * phase**2, _ONE_WAY * phase**2], 1)
    spread = second_layer(turning, signal, size)
    return spread.max(axis=0), (turning * (spread > 0)).sum(axis=0)


def _midway(natural: Natural, lags: Array) -> tuple[tuple[Array, ...], Array]:
    """The stronger wave moved halfway to the other, as the `other` of `turn_with_frequency`; and
    the energy of η that it explains, bin by bin.

    A reflector with axes of its own turns each wave partly into the other. That puts such a wave
    on η, which is not due to the layer above.
    """
    energies = natural.power[:2].sum(axis=(-2, -1))
    first = (energies[0] >= energies[1])[..., None, None]
    shift = phase_shift(lags / 2, natural.with_eta)
    with_eta = np.where(first, natural.with_eta[0] * shift, natural.with_eta[1] * shift.conj())
    across = (2 * natural.cross[..., ::2] * shift).real
    with_xi = np.where(
        first, natural.power[0] * shift.real - across, across - natural.power[1] * shift.real
    )
    product = with_eta.real.sum(axis=-1, dtype=float)
    energy = np.where(first, natural.power[0], natural.power[1]).sum(axis=-1, dtype=float)
    whole = with_xi.sum(axis=-2) / 2**0.5, product.sum(axis=-1), energy.sum(axis=-1)
    return whole, divide(product**2, energy).sum(axis=-1)


def _skew(energy: Array, scatter: Array, mean_scatter: Array) -> Array:
    """The `bias` if the two waves are not at right angles, as under unequal gains.

    Each then has a direction of its own, and η holds some of their sum ζ.
    """
    xi, zeta, mixed = energy[..., _XI, _XI], energy[..., _ZETA, _ZETA], energy[..., _XI, _ZETA]
    apart = zeta - divide(mixed**2, xi) + _DAMPING * zeta
    skew = divide(energy[..., _ZETA, _ETA], apart)
    level = np.maximum(divide(scatter, xi), divide(mean_scatter, zeta))
    # Without a delay ζ and ξ are one waveform, and a skew is just another direction.
    distinct = np.minimum(divide(apart, _DISTINCT * zeta), 1) ** 2
    return bias(skew, divide(level, apart)) * np.hypot(_BETWEEN, divide(mixed, xi)) * distinct
