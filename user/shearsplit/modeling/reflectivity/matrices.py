"""Small matrices at many frequencies, as (..., row, column, frequency).

With frequency last, one matrix product by a constant serves all frequencies.
"""

from collections.abc import Sequence

import numpy as np

from shearsplit.arrays import Array
from shearsplit.media.model import Layer

# Decay across a layer is cut off at exp(−20): smaller numbers turn subnormal, and slow.
_DEEPEST_DECAY = -20.0
_SINGLE_PRECISION = 8  # slowness × fastest velocity up to which single precision is enough


def precision(layers: Sequence[Layer], slowness: Array) -> type[np.complexfloating]:
    """Single precision, except far into the evanescent range, where P and SV nearly cancel."""
    fastest = max(np.sqrt(abs(layer.stiffness).max() / layer.rho) for layer in layers)
    return np.complex64 if abs(slowness).max() * fastest < _SINGLE_PRECISION else np.complex128


def phase(time: Array, omega: Array, dtype: type) -> Array:
    """exp(iω time), from real functions: numpy has vector instructions for those."""
    real = np.float32 if dtype == np.complex64 else np.float64
    omega = omega.astype(real)
    angle = time.real.astype(real)[..., None] * omega
    decay = np.exp(np.maximum((-time).imag.astype(real)[..., None] * omega, _DEEPEST_DECAY))
    result: Array = np.empty(angle.shape, dtype)
    np.multiply(np.cos(angle), decay, out=result.real)
    np.multiply(np.sin(angle), decay, out=result.imag)
    return result


def product(left: Array, right: Array) -> Array:
    """left @ right, where both depend on frequency."""
    return sum(left[..., :, None, k, :] * right[..., None, k, :, :] for k in range(3))  # type: ignore[return-value]


def constant_times(left: Array, right: Array) -> Array:
    """left @ right, where only the right depends on frequency."""
    result = left @ right.reshape(*right.shape[:-3], 3, -1)
    return result.reshape(*result.shape[:-1], *right.shape[-2:])


def sandwich(left: Array, middle: Array, right: Array) -> Array:
    """left @ middle @ right, where only the middle depends on frequency."""
    both = left[..., :, None, :, None] * right.mT[..., None, :, None, :]
    rows, columns = both.shape[-4:-2]
    result = both.reshape(*both.shape[:-4], -1, 9) @ middle.reshape(*middle.shape[:-3], 9, -1)
    return result.reshape(*result.shape[:-2], rows, columns, -1)


def all_bounces(loop: Array) -> Array:
    """The reverberation operator (1 − loop)⁻¹, by cofactors: faster than numpy's solver."""
    m = np.eye(3, dtype=loop.dtype)[..., None] - loop
    after, before = [1, 2, 0], [2, 0, 1]
    below, above = m[..., after, :, :], m[..., before, :, :]
    cofactors = (
        below[..., after, :] * above[..., before, :] - below[..., before, :] * above[..., after, :]
    )
    determinant = (m[..., 0, :, :] * cofactors[..., 0, :, :]).sum(axis=-2)
    return cofactors.swapaxes(-2, -3) * (1 / determinant)[..., None, None, :]


def reverberated(echo: Array, ceiling: Array) -> Array:
    """echo · (1 − ceiling · echo)⁻¹: a reflection with all its multiples from an interface above.

    `ceiling` is that interface's reflection matrix for upgoing waves, constant over frequency.
    """
    return product(echo, all_bounces(constant_times(ceiling, echo)))
