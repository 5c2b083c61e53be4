"""The thesis's robust misfit, eqs. 3.7 to 3.10, with its errors of 10° and 1 ms."""

import numpy as np

FAST_ERROR, DELAY_ERROR, HUBER = 10, 0.001, 1.5


def turn(angle):
    """The difference of two axes, from −90° to 90°."""
    return (angle + 90) % 180 - 90


def robust(residual):
    """The weighted mean square along the last axis, without the missing values."""
    low, high = np.nanpercentile(residual, [25, 75], axis=-1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        weight = np.fmin(1, HUBER * (high - low) / 1.349 / np.abs(residual))
    return np.nanmean(weight * residual**2, axis=-1)


def misfits(fast, delay):
    """From residuals in degrees and s: the misfit of the polarizations, and that of the delays."""
    return np.array([robust(turn(fast) / FAST_ERROR), robust(delay / DELAY_ERROR)])
