"""The response of a stack of layers to one horizontal slowness at a time (Kennett's recursion)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from shearsplit.arrays import Array
from shearsplit.media.axes import turned_axes
from shearsplit.media.christoffel import DISPLACEMENT, DOWN, TRACTION, UP, PlaneWaves, plane_waves
from shearsplit.media.model import Layer
from shearsplit.modeling.interface import scattering
from shearsplit.modeling.reflectivity.matrices import phase, precision, reverberated, sandwich

_CACHED_NODES = 8192  # slownesses × azimuths × frequencies at a time, to stay in the CPU cache


@dataclass(frozen=True)
class Wavefield:
    """Which waves are wanted besides the primaries, and whether the top is a free surface."""

    multiples: bool = False
    surface: bool = False
    direct: bool = False


@dataclass(frozen=True)
class _Level:
    """A layer and the interface at its base; arrays are (slowness, azimuth, ...)."""

    down_time: Array
    up_time: Array | None  # None where it equals down_time
    reflect_down: Array
    transmit_down: Array
    reflect_up: Array
    transmit_up: Array


class Stack:
    """The layers' plane waves and interface matrices, on a grid of slownesses and azimuths.

    None of those depends on frequency. `tapers` (interface, slowness) scales what comes back from
    each interface, and from below it. A single layer has no interface: it gives its direct wave,
    under the one taper. `size` is 2 for horizontal sources and receivers, and 3 to add the vertical
    ones. The source is a unit force, or with `plane` a downgoing wave of unit displacement.
    """

    def __init__(
        self,
        layers: Sequence[Layer],
        slowness: Array,
        azimuth: Array,
        tapers: Array,
        size: int,
        wavefield: Wavefield,
        plane: bool = False,
    ) -> None:
        waves = [plane_waves(layer, slowness[:, None], azimuth) for layer in layers]
        self._wavefield = wavefield
        self._dtype = precision(layers, slowness)
        signs = np.array([1, 1, -1][:size])
        # With a horizontal mirror plane, half a turn multiplies each component by its parity.
        self.parity, self.azimuth = np.outer(signs, signs).ravel(), azimuth

        self._levels = []
        for layer, (above, below), taper in zip(layers, pairwise(waves), tapers, strict=False):
            matrices, weight = scattering(above, below), taper[:, None, None, None]
            time = layer.thickness * above.vertical
            self._levels.append(
                _Level(
                    down_time=-time[..., DOWN],
                    up_time=None if layer.is_isotropic else time[..., UP],
                    reflect_down=(matrices.reflect_down * weight).astype(self._dtype),
                    transmit_down=matrices.transmit_down.astype(self._dtype),
                    reflect_up=matrices.reflect_up.astype(self._dtype),
                    transmit_up=(matrices.transmit_up * weight).astype(self._dtype),
                )
            )

        top, axes = waves[0].state, turned_axes(azimuth)[..., :size]
        downgoing, upgoing = top[..., DISPLACEMENT, DOWN], top[..., DISPLACEMENT, UP]
        # A force is a jump in traction, which the waves on either side of it must make up.
        if wavefield.surface:
            source = np.linalg.inv(top[..., TRACTION, DOWN])
            bounce = free_surface(waves[0])
            upgoing = upgoing + downgoing @ bounce
            self._bounce = bounce.astype(self._dtype)
        else:
            source = np.linalg.inv(top)[..., DOWN, TRACTION]
        if plane:
            source = np.linalg.inv(downgoing)
        self._source = (source @ axes).astype(self._dtype)
        if self._levels:
            self._receiver = (axes.mT @ upgoing).astype(self._dtype)
        else:
            self._direct = axes.mT @ downgoing @ source @ axes * tapers[0][:, None, None, None]

    def response(self, omega: Array) -> Array:
        """Displacement (slowness, azimuth, component, frequency); for a force, times iω."""
        slownesses, azimuths, _, size = self._source.shape
        result = np.empty((slownesses, azimuths, size * size, omega.size), self._dtype)
        step = max(1, _CACHED_NODES // (azimuths * omega.size))
        for start in range(0, slownesses, step):
            rows = slice(start, start + step)
            if self._levels:
                motion = sandwich(
                    self._receiver[rows], self._reflectivity(rows, omega), self._source[rows]
                )
            else:
                motion = self._direct[rows][..., None]
            # The data matrix has a row per source.
            result[rows] = motion.swapaxes(-2, -3).reshape(*result[rows].shape[:-1], -1)
        return result

    def _reflectivity(self, rows: slice, omega: Array) -> Array:
        """The matrix from waves that leave the surface to those that return, built bottom up."""
        echo = None
        for level in reversed(self._levels):
            reflected = level.reflect_down[rows][..., None]
            if echo is not None:
                if self._wavefield.multiples:
                    echo = reverberated(echo, level.reflect_up[rows])
                deeper = sandwich(level.transmit_up[rows], echo, level.transmit_down[rows])
                reflected = deeper + reflected
            down = phase(level.down_time[rows], omega, self._dtype)
            up = down if level.up_time is None else phase(level.up_time[rows], omega, self._dtype)
            echo = reflected * up[..., :, None, :]
            echo *= down[..., None, :, :]
        assert echo is not None
        if self._wavefield.multiples and self._wavefield.surface:
            echo = reverberated(echo, self._bounce[rows])
        return echo


def free_surface(top: PlaneWaves) -> Array:
    """The matrix from upgoing waves to the downgoing waves that a free surface reflects."""
    return -np.linalg.solve(top.state[..., TRACTION, DOWN], top.state[..., TRACTION, UP])


def vertical_response(
    layers: Sequence[Layer], omega: Array, size: int, wavefield: Wavefield
) -> Array:
    """The reflection response (frequency, component) to a vertical plane wave of displacement 1."""
    zero, ones = np.zeros(1), np.ones((len(layers) - 1, 1))
    return Stack(layers, zero, zero, ones, size, wavefield, plane=True).response(omega)[0, 0].T
