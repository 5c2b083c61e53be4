"""The response of a stack of layers with its source and receivers inside it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from shearsplit.arrays import Array
from shearsplit.media.axes import turned_axes
from shearsplit.media.christoffel import DISPLACEMENT, DOWN, TRACTION, UP, PlaneWaves, plane_waves
from shearsplit.media.model import Layer
from shearsplit.modeling.interface import scattering
from shearsplit.modeling.reflectivity.matrices import (
    all_bounces,
    constant_times,
    phase,
    precision,
    product,
    reverberated,
    sandwich,
)
from shearsplit.modeling.reflectivity.stack import Wavefield, free_surface

_FLUID_SPEED, _FLUID_DENSITY = 1600.0, 1100.0  # of the borehole's mud, as in Baptie's section 3.4
_CACHED_NODES = 8192  # slownesses × azimuths × frequencies at a time, to stay in the CPU cache


@dataclass(frozen=True, eq=False)
class Burial:
    """Depths in m of the source and the receivers. Its kind is `force`, `airgun` or `plane`."""

    source: float
    receivers: Array
    kind: str = "force"


@dataclass(frozen=True)
class _Leg:
    """A layer above or below the source, with its boundary on the side away from the source.

    "Onward" waves travel away from the source, and "back" waves towards it. Slownesses are
    (slowness, azimuth, wave) in s/m, and matrices are (slowness, azimuth, row, column).
    """

    thickness: float
    onward: Array  # the vertical slowness, positive in the wave's direction
    back: Array
    motion_onward: Array  # from amplitudes to the receivers' components
    motion_back: Array
    reflect: Array | None = None  # None where nothing comes back
    transmit: Array | None = None
    reflect_back: Array | None = None
    transmit_back: Array | None = None


class BuriedStack:
    """Like `Stack`, with a component for each receiver depth, source and receiver direction.

    Without multiples it has the direct waves, and those that are reflected once.
    """

    def __init__(
        self,
        layers: Sequence[Layer],
        slowness: Array,
        azimuth: Array,
        taper: Array,
        size: int,
        wavefield: Wavefield,
        burial: Burial,
    ) -> None:
        waves = [plane_waves(layer, slowness[:, None], azimuth) for layer in layers]
        self._dtype, self._multiples = precision(layers, slowness), wavefield.multiples
        self._axes, self._is_moment = turned_axes(azimuth)[..., :size], burial.kind == "airgun"
        tops = np.r_[0, np.cumsum([layer.thickness for layer in layers[:-1]]), np.inf]
        source_layer = int(np.searchsorted(tops, burial.source, "right")) - 1
        below = np.diff(np.r_[burial.source, tops[source_layer + 1 :]])
        above = -np.diff(np.r_[burial.source, tops[source_layer::-1]])
        surface = free_surface(waves[0]) if wavefield.surface else None
        self._sides = (
            self._legs(waves[source_layer:], below, True, None),
            self._legs(waves[source_layer::-1], above, False, surface),
        )

        self._receivers = []
        for depth in burial.receivers:
            side, distance = int(depth < burial.source), abs(depth - burial.source)
            starts = np.r_[0, np.cumsum((below, above)[side][:-1])]
            leg = int(np.searchsorted(starts, distance, "right")) - 1
            self._receivers.append((side, leg, distance - starts[leg]))

        emitted = self._emitted(layers[source_layer], waves[source_layer], slowness, burial.kind)
        emitted = (emitted * taper[:, None, None, None]).astype(self._dtype)[..., None]
        self._leaving = emitted[..., DOWN, :, :], -emitted[..., UP, :, :]
        signs = np.array([1, 1, -1][:size])
        parity = np.outer([-1] if self._is_moment else signs, signs).ravel()
        self.parity, self.azimuth = np.tile(parity, burial.receivers.size), azimuth

    def _emitted(self, layer: Layer, waves: PlaneWaves, slowness: Array, kind: str) -> Array:
        """Amplitudes (..., wave, source) that make up the source's jump in the wavefield."""
        if kind == "plane":
            down = np.linalg.inv(waves.state[..., DISPLACEMENT, DOWN]) @ self._axes
            return np.concatenate([down, 0 * down], axis=-2)
        forces = np.linalg.inv(waves.state)[..., TRACTION]
        if kind == "force":
            return forces @ self._axes
        # A volume released in the hole travels as a tube wave that presses on the wall. That is a
        # line of moments along the hole, which gives Lee and Balch's radiation pattern.
        c, q = layer.stiffness, waves.vertical
        tube = 1 / (_FLUID_SPEED**-2 + _FLUID_DENSITY / c[5, 5])  # its speed, squared
        moment = forces[..., 0] * slowness[:, None, None] * (c[0, 0] + c[1, 1]) + forces[
            ..., 2
        ] * q * (c[0, 2] + c[1, 2])
        return (moment * _FLUID_DENSITY * tube / (2 * c[5, 5] * (1 - tube * q**2)))[..., None]

    def _legs(
        self, waves: list[PlaneWaves], thickness: Array, down: bool, end: Array | None
    ) -> list[_Leg]:
        """The layers on one side of the source, outward. `end` is a free surface's reflection."""
        boundaries: list[tuple[Array, ...]] = []
        for near, far in pairwise(waves):
            m = scattering(near, far) if down else scattering(far, near)
            pairs = (m.reflect_down, m.transmit_down), (m.reflect_up, m.transmit_up)
            boundaries.append(pairs[not down] + pairs[down])
        boundaries.append(() if end is None else (end,))
        onward, back, sense = (DOWN, UP, -1) if down else (UP, DOWN, 1)
        return [
            _Leg(
                float(h),
                sense * w.vertical[..., onward],
                -sense * w.vertical[..., back],
                *(
                    (self._axes.mT @ w.state[..., DISPLACEMENT, way]).astype(self._dtype)
                    for way in (onward, back)
                ),
                *(matrix.astype(self._dtype) for matrix in matrices),
            )
            for w, h, matrices in zip(waves, thickness, boundaries, strict=True)
        ]

    def response(self, omega: Array) -> Array:
        """Displacement (slowness, azimuth, component, frequency); for a point source, times iω."""
        shape = len(self._leaving[0]), self.azimuth.size
        result = np.empty(
            (*shape, len(self._receivers), self.parity.size // len(self._receivers), omega.size),
            self._dtype,
        )
        step = max(1, _CACHED_NODES // (shape[1] * omega.size))
        for start in range(0, shape[0], step):
            rows = slice(start, start + step)
            for number, motion in self._motions(rows, omega):
                motion = motion.swapaxes(-2, -3)
                result[rows, :, number] = motion.reshape(*motion.shape[:2], -1, omega.size)
        joined = result.reshape(*shape, -1, omega.size)
        return joined * (-1j * omega).astype(self._dtype) if self._is_moment else joined

    def _motions(self, rows: slice, omega: Array) -> list[tuple[int, Array]]:
        """Each receiver's number, and its motion (..., receiver, source, frequency)."""

        def across(slowness: Array, distance: float) -> Array:
            return phase(slowness[rows] * distance, omega, self._dtype)[..., :, None, :]

        # On each side, the reflectivity of all that lies beyond: at the far boundary of every leg,
        # and at its near one. It is None where nothing is reflected.
        far: list[list[Array | None]] = [[], []]
        near: list[list[Array | None]] = [[], []]
        for side, legs in enumerate(self._sides):
            reflectivity = None
            for leg in reversed(legs):
                end = None if leg.reflect is None else leg.reflect[rows][..., None]
                if (
                    reflectivity is not None
                    and leg.transmit is not None
                    and leg.transmit_back is not None
                    and leg.reflect_back is not None
                ):
                    if self._multiples:
                        near[side][0] = reflectivity = reverberated(
                            reflectivity, leg.reflect_back[rows]
                        )
                    end = end + sandwich(leg.transmit_back[rows], reflectivity, leg.transmit[rows])
                reflectivity = (
                    None
                    if end is None
                    else across(leg.back, leg.thickness)
                    * end
                    * across(leg.onward, leg.thickness).swapaxes(-2, -3)
                )
                far[side].insert(0, end)
                near[side].insert(0, reflectivity)

        motions = []
        for side, legs in enumerate(self._sides):
            receivers = [
                (n, leg, depth_in_leg)
                for n, (s, leg, depth_in_leg) in enumerate(self._receivers)
                if s == side
            ]
            # Without multiples, only waves that come straight from the source are reflected further
            # on. So `waves` has two sets of columns: all outgoing waves, and those that may be
            # reflected.
            from_source = self._leaving[side][rows]
            ahead, behind = near[side][0], near[1 - side][0]
            outgoing = (
                from_source
                if behind is None
                else from_source + product(behind, self._leaving[1 - side][rows])
            )
            if self._multiples and ahead is not None and behind is not None:
                outgoing = product(all_bounces(product(behind, ahead)), outgoing)
            waves = np.concatenate(
                np.broadcast_arrays(outgoing, outgoing if self._multiples else from_source), axis=-2
            )
            sources = from_source.shape[-2]
            for index, leg in enumerate(
                legs[: max((leg for _, leg, _ in receivers), default=-1) + 1]
            ):
                end = far[side][index]
                arriving = None if end is None else across(leg.onward, leg.thickness) * waves
                returned = (
                    None
                    if end is None or arriving is None
                    else product(end, arriving[..., sources:, :])
                )
                for number, _, depth_in_leg in (w for w in receivers if w[1] == index):
                    motion = constant_times(
                        leg.motion_onward[rows],
                        across(leg.onward, depth_in_leg) * waves[..., :sources, :],
                    )
                    if returned is not None:
                        motion = motion + constant_times(
                            leg.motion_back[rows],
                            across(leg.back, leg.thickness - depth_in_leg) * returned,
                        )
                    motions.append((number, motion))
                if (
                    arriving is not None
                    and leg.transmit is not None
                    and leg.reflect_back is not None
                ):
                    waves, deeper = (
                        constant_times(leg.transmit[rows], arriving),
                        near[side][index + 1],
                    )
                    if self._multiples and deeper is not None:
                        waves = waves + constant_times(
                            leg.reflect_back[rows], product(deeper, waves)
                        )
        return motions
