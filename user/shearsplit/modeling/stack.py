"""The response of a stack of layers to one horizontal slowness at a time (Kennett's recursion).

Matrices that depend on frequency have it as their last axis, (..., 3, 3, frequency), so that one
matrix product serves all frequencies.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from shearsplit.arrays import Array
from shearsplit.media.axes import turned_axes
from shearsplit.media.christoffel import DISPLACEMENT, DOWN, TRACTION, UP, plane_waves
from shearsplit.media.model import Layer
from shearsplit.modeling.interface import scattering

# Decay across a layer is cut off at exp(−20): smaller numbers turn subnormal, and slow.
_DEEPEST_DECAY = -20.0
_CACHED_NODES = 8192


@dataclass(frozen=True)
class _Level:
    """A layer and the interface at its base; arrays are (slowness, azimuth, ...)."""

    down_time: Array
    up_time: Array | None  # None where it equals down_time
    reflect: Array
    transmit_down: Array
    transmit_up: Array


class Stack:
    """All that does not depend on frequency, for a grid of slownesses and azimuths.

    `tapers` (interface, slowness) scales what comes back from each interface, and from below it.
    `size` is 2 for horizontal sources and receivers, and 3 to add the vertical ones.
    """

    def __init__(
        self, layers: Sequence[Layer], slowness: Array, azimuth: Array, tapers: Array, size: int
    ) -> None:
        waves = [plane_waves(layer, slowness[:, None], azimuth) for layer in layers]
        # Far into the evanescent range P and SV are nearly the same wave, and their sum cancels.
        fastest = max(np.sqrt(abs(layer.stiffness).max() / layer.rho) for layer in layers)
        self._dtype = np.complex64 if abs(slowness).max() * fastest < 8 else np.complex128

        self._levels = []
        for layer, (above, below), taper in zip(layers, pairwise(waves), tapers, strict=False):
            coefficients, weight = scattering(above, below), taper[:, None, None, None]
            time = layer.thickness * above.vertical
            self._levels.append(
                _Level(
                    down_time=-time[..., DOWN],
                    up_time=None if layer.is_isotropic else time[..., UP],
                    reflect=(coefficients.reflect_down * weight).astype(self._dtype),
                    transmit_down=coefficients.transmit_down.astype(self._dtype),
                    transmit_up=(coefficients.transmit_up * weight).astype(self._dtype),
                )
            )

        # A force is a jump in traction, which the waves on either side of it must make up.
        top, axes = waves[0].state, turned_axes(azimuth)[..., :size]
        self._source = (np.linalg.inv(top)[..., DOWN, TRACTION] @ axes).astype(self._dtype)
        self._receiver = (axes.mT @ top[..., DISPLACEMENT, UP]).astype(self._dtype)

    def response(self, omega: Array) -> Array:
        """iω × displacement for a unit force, as (slowness, azimuth, component, frequency)."""
        slownesses, azimuths, _, size = self._source.shape
        result = np.empty((slownesses, azimuths, size * size, omega.size), self._dtype)
        step = max(1, _CACHED_NODES // (azimuths * omega.size))
        for start in range(0, slownesses, step):
            rows = slice(start, start + step)
            motion = _sandwich(self._receiver[rows], self._echo(rows, omega), self._source[rows])
            # The data matrix has a row per source.
            result[rows] = motion.swapaxes(-2, -3).reshape(result[rows].shape)
        return result

    def _echo(self, rows: slice, omega: Array) -> Array:
        """The matrix from waves that leave the surface to those that return, built bottom up."""
        echo = None
        for level in reversed(self._levels):
            reflected = level.reflect[rows][..., None]
            if echo is not None:
                deeper = _sandwich(level.transmit_up[rows], echo, level.transmit_down[rows])
                reflected = deeper + reflected
            down = self._phase(level.down_time[rows], omega)
            up = down if level.up_time is None else self._phase(level.up_time[rows], omega)
            echo = reflected * up[..., :, None, :]
            echo *= down[..., None, :, :]
        assert echo is not None
        return echo

    def _phase(self, time: Array, omega: Array) -> Array:
        """exp(iω time), from real functions: numpy has vector instructions for those."""
        real = np.float32 if self._dtype == np.complex64 else np.float64
        omega = omega.astype(real)
        angle = time.real.astype(real)[..., None] * omega
        decay = np.exp(np.maximum(-time.imag.astype(real)[..., None] * omega, _DEEPEST_DECAY))
        phase = np.empty(angle.shape, self._dtype)
        np.multiply(np.cos(angle), decay, out=phase.real)
        np.multiply(np.sin(angle), decay, out=phase.imag)
        return phase


def _sandwich(left: Array, middle: Array, right: Array) -> Array:
    """left @ middle @ right, where only the middle depends on frequency."""
    both = left[..., :, None, :, None] * right.mT[..., None, :, None, :]
    rows, columns = both.shape[-4:-2]
    product = both.reshape(*both.shape[:-4], -1, 9) @ middle.reshape(*middle.shape[:-3], 9, -1)
    return product.reshape(*product.shape[:-2], rows, columns, -1)
