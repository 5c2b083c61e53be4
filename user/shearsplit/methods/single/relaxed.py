"""How far the answer from one-source records moves when its assumptions are relaxed.

What is added to the intervals comes as (2, ...): radians of direction, and samples of lag.
"""

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.methods.single.residualnoise import ResidualNoise
from shearsplit.methods.single.residuals import DIP, OFFSET, RESIDUAL, TURN, UNKNOWNS, Residuals
from shearsplit.uncertainty.confidence import band_freedom, fisher
from shearsplit.uncertainty.judge import (
    beyond_chance,
    bias,
    is_turning,
    second_layer,
    turn_with_frequency,
)

_SUSPECT, _FOUND = 0.03, 0.001  # p-values at which a fault widens the errors, and is a misfit
_PER_UNKNOWN = 1.8  # what each unknown beyond two adds to the χ² of such a p-value
_DAMPING = 1e-3  # of a fault's unknowns; it leaves alone what the records cannot tell apart
_EITHER_FRAME = 0.75  # of the `bias` of a turn: the answer lies between the two frames
_DISAGREE = 4.0  # standard deviations by which events must scatter, to have crossed other rock
# The residual of two layers δ either side of the answer, over δ: for each phase³ between them in a
# single record, and for each phase² where all polarizations are fitted together
_ONE_RECORD, _ONE_WAY = 0.02, 0.15
_TURNING = 0.6  # how much the turn that they cause changes over a wavelet's band


def between_records(sums: Residuals, noise: ResidualNoise, events: bool) -> Array:
    """The error from the scatter of the records' own answers, which may be separate `events`."""
    scatter = sums.variance(sums.scatter) * divide(sums.records, sums.records - 2)
    records = np.maximum(noise.records, 2)
    added = beyond_chance(scatter, sums.variance(sums.by_residual), records)
    if not events:
        return added
    # If those disagree no mean is right, so their spread does not average out.
    apart = beyond_chance(scatter, sums.variance(sums.by_noise), records, _DISAGREE)
    return np.hypot(added, apart * (sums.stretches > 0) * np.sqrt(sums.records))


def pull_of_noise(sums: Residuals, noise: ResidualNoise) -> Array:
    """The bias from polarized noise, which is unequal or correlated on the components."""
    pull = np.moveaxis((sums.influence @ sums.pull[..., None])[..., 0], -1, 0)
    # A few stretches may agree by chance, so a pull of under half an error never counts.
    floor = noise.level * sums.variance(sums.curvature) / 4
    return bias(pull, 2 * sums.variance(sums.pull_covariance) + floor)


def faults(sums: Residuals, noise: ResidualNoise) -> tuple[Array, Array, Array]:
    """The error from a misoriented geophone, a dip, or a change with offset.

    It also returns the energy that the first two explain, and any misorientation, in radians.
    """
    # The radial stack may have pulled the answer from where the residual alone puts it.
    step, plain, plain_fall = _solved_with(sums, [])
    added = bias(step, noise.level * plain / noise.clean)
    energy, turn = np.zeros((2, *plain_fall.shape))
    for extra in (TURN, TURN + DIP, OFFSET):
        step, spread, fall = _solved_with(sums, extra)
        level, fall = noise.without(fall), fall - plain_fall
        suspect, found = (
            fall > level * (fisher(noise.freedom, chance) + _PER_UNKNOWN * (len(extra) - 2))
            for chance in (_SUSPECT, _FOUND)
        )
        variance = np.maximum(level * (spread[:2] - plain / 2), 0)
        own = np.maximum(bias(step[:2], variance), suspect * 2 * np.sqrt(step[:2] ** 2 + variance))
        if extra == TURN:  # the data cannot tell whether the geophone or the azimuths are wrong
            own[0] = np.hypot(own[0], _EITHER_FRAME * bias(step[2], level * spread[2]))
            turn = step[2] * found
        added = np.maximum(added, own)
        energy = np.maximum(energy, fall * found * (extra != OFFSET))
    return added, energy, turn


def _solved_with(sums: Residuals, extra: list[int]) -> tuple[Array, Array, Array]:
    """With further unknowns: the step of each, its variance in unit noise, and the gain."""
    terms = UNKNOWNS + extra
    gram, products = sums.gram[..., terms, :][..., terms], sums.gram[..., terms, RESIDUAL]
    gram[..., :2, :2] = sums.curvature
    damping = _DAMPING * np.einsum("...ii->...i", gram) * (np.arange(len(terms)) > 1) + 1e-30
    inverse = np.linalg.inv(gram + damping[..., None] * np.eye(len(terms)))
    step = (inverse @ products[..., None])[..., 0]
    return np.moveaxis(step, -1, 0), np.einsum("...ii->i...", inverse), np.vecdot(step, products)


def two_layers(
    sums: Residuals, noise: ResidualNoise, lag: Array, turn: Array
) -> tuple[Array, Array]:
    """The `second_layer` that fits the residual, in degrees, and the energy that it explains.

    Two layers also `turn` the wave, as a geophone does, so where one is found the data must rule
    them out.
    """
    energy, single = sums.wave.sum(axis=-1), sums.records == 1
    in_phase = turn_with_frequency(sums.wave, sums.cross.real)
    turning = in_phase + single * turn_with_frequency(sums.wave, sums.cross.imag)
    # One record has too little residual left to estimate its own noise.
    quiet = divide(np.vecdot(sums.wave, sums.noise), 2 * energy)
    quiet += np.maximum(noise.excess - turning, 0) / band_freedom(sums.wave, sums.samples)
    level = np.where(single & (sums.stretches > 0), quiet, noise.without(turning))
    freedom = np.where(single, np.maximum(noise.freedom, 2 * sums.stretches), noise.freedom)
    turning = turning * is_turning(turning, level, freedom)

    expected = (_TURNING * turn) ** 2 * energy
    possible = np.sqrt(in_phase) + 3 * np.sqrt(level) > np.sqrt(expected) / 2
    phase = lag * divide(sums.wave @ sums.omega, energy)
    size = np.minimum(np.where(single, _ONE_RECORD * phase**3, _ONE_WAY * phase**2), 1)
    return second_layer(np.maximum(turning, expected * possible), energy, size), turning
