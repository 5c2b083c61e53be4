"""The 95 % region of a misfit surface, by the F-test of Silver and Chan."""

import numpy as np

from shearsplit.arrays import Array

_FEWEST = 3.0  # degrees of freedom; the test needs more than its two parameters


def spectral_moments(residual: Array) -> Array:
    """Σ|Y|² and Σ|Y|⁴ over the spectra of (..., record, time), as (2, ...)."""
    power = np.abs(np.fft.rfft(residual - residual.mean(axis=-1, keepdims=True))) ** 2
    return np.array([power.sum(axis=(-2, -1)), (power**2).sum(axis=(-2, -1))])


def confidence_factor(moments: Array) -> Array:
    """How many times its minimum the misfit may be within the 95 % region."""
    second, fourth = moments
    # For Gaussian noise the mean of |Y|⁴ is twice the square of the mean of |Y|². The factor 4/3
    # is that of Walsh, Arnold and Savage.
    freedom = 2 * (2 * second**2 / np.where(fourth > 0, 4 / 3 * fourth, 1) - 1)
    # With two parameters the F distribution's quantile has a closed form.
    return 0.05 ** (-2 / (np.maximum(freedom, _FEWEST) - 2))


def half_widths(inside: Array, angle_step: float, delay_step: float) -> tuple[Array, Array]:
    """Half the extent in direction and in delay of a region (..., delay, direction).

    The directions cover 180° and wrap around. A region counts as at least one node wide.
    """
    directions = inside.any(axis=-2)
    count = directions.shape[-1]
    index = np.arange(2 * count)
    last_inside = np.maximum.accumulate(np.where(np.tile(directions, 2), index, -1), axis=-1)
    widest_gap = (index - last_inside)[..., count:].max(axis=-1)

    delays = np.asarray(inside.any(axis=-1))
    span = delays.shape[-1] - delays.argmax(axis=-1) - delays[..., ::-1].argmax(axis=-1)
    return (count - widest_gap) * angle_step / 2, span * delay_step / 2
