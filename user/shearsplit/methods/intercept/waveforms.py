"""The few waveforms that the bins of a reflection have in common, and their amplitudes."""

from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array
from shearsplit.processing.robust import TINY, weighted_median
from shearsplit.uncertainty.binned import Bins

_WAVEFORMS = 3  # the fast wave, the slow one, and one to spare
_WEAKEST = 0.02  # fraction of the strongest waveform under which another is taken for misfit
_ABOVE_NOISE = 1.3  # a waveform's power must be this many times the most that noise gives
_DAMPING = np.array([1e-9, 1e-9, 1e-9, 0.01, 0.01])  # of the gradients, in traces' worth of weight


@dataclass(frozen=True, eq=False)
class Waveforms:
    """The strongest waveforms of each gather.

    Attributes
    ----------
    amplitudes : (..., bin, 4, waveform)
        As fractions of the reflection at normal incidence; 0 for a waveform that is not `present`.
    signal : (..., waveform)
        The fraction of each one's power that is not noise.
    present : (..., waveform)
        Whether it stands above the noise. The first always counts.
    """

    amplitudes: Array
    signal: Array
    present: Array

    @classmethod
    def of(cls, bins: Bins, means: Array, weight: Array, freedom: Array) -> "Waveforms":
        """From the arguments of `extrapolate`, and a weight (..., bin).

        They are the singular vectors of five stacks: the intercepts of the mean, Re z and Im z, and
        the isotropic gradients of the mean and of z.
        """
        u, gradient = bins.square, bins.square * bins.turn
        design = np.zeros((*u.shape, 4, _DAMPING.size))
        design[..., :3, :3] = np.eye(3)
        design[..., 0, 3], design[..., 1, 4], design[..., 2, 4] = u, gradient.real, gradient.imag
        design = design.reshape(*u.shape[:-1], -1, _DAMPING.size)
        rows = means.reshape(*design.shape[:-1], -1)
        weighted = design.mT * np.repeat(weight, 4, axis=-1)[..., None, :]
        to_equal_noise = np.linalg.inv(np.linalg.cholesky(weighted @ design + np.diag(_DAMPING)))
        stacks = to_equal_noise @ (weighted.astype(rows.dtype) @ rows)
        coefficients = to_equal_noise.mT @ stacks
        power, vectors = (
            v[..., : -_WAVEFORMS - 1 : -1] for v in np.linalg.eigh(stacks @ stacks.mT)
        )
        power = np.maximum(power, TINY)
        shapes = stacks.mT @ vectors / np.sqrt(power)[..., None, :]

        residual = rows - design.astype(rows.dtype) @ coefficients.astype(rows.dtype)
        left = np.vecdot(residual, residual).reshape(*u.shape, 4) * bins.fold[..., None]
        noise = np.maximum(
            weighted_median(left[..., :3].mean(axis=-1), weight),
            weighted_median(left[..., 3], weight),
        )
        # The largest eigenvalue of a random matrix (Marchenko and Pastur)
        floor = _ABOVE_NOISE * noise * (1 + np.sqrt(_DAMPING.size / freedom[..., None])) ** 2
        signal = np.clip(1 - np.maximum(floor, _WEAKEST**2 * power[..., :1]) / power, 0, 1)
        present = (signal > 0) | (np.arange(_WAVEFORMS) == 0)

        shapes = shapes * present[..., None, :]
        size = np.linalg.norm(coefficients[..., :3, :] @ shapes, axis=(-2, -1), keepdims=True)
        amplitudes = (rows @ shapes.astype(rows.dtype)) / (size + TINY)
        return cls(amplitudes.reshape(*u.shape, 4, _WAVEFORMS), signal, present)
