"""The slowness integral, cut into patches of frequency and slowness that are computed separately.

    u(r, φ, ω) = ω² / 2π  Σ_n iⁿ exp(inφ) ∫ G_n(p, ω) J_n(ωpr) p dp

G is the response of the stack to a plane wave, and G_n are its harmonics over the azimuth of the
slowness.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array
from shearsplit.media.model import Layer, Model
from shearsplit.modeling.contour import (
    Cutoff,
    Reach,
    contour,
    decay_cutoff,
    direct_cutoff,
    velocity_range,
)
from shearsplit.modeling.reflectivity.bands import Band
from shearsplit.modeling.reflectivity.borehole import Burial, BuriedStack
from shearsplit.modeling.reflectivity.hankel import Gridding, highest_order, point_source
from shearsplit.modeling.reflectivity.stack import Stack, Wavefield
from shearsplit.modeling.twopoint import layer_thicknesses

_ALIASED = 3e-4  # fraction of the response that may lie in the harmonics near the Nyquist order
_DEPTH = 1.5  # of the contour, in steps; aliases focus at zero offset, so they must be very weak
_SLOWNESSES = 48  # in a patch
_FREQUENCIES = 128  # in memory at a time
_MOST_AZIMUTHS = 4096
_OFFSET_RANGE = 10  # longest over shortest offset that share an integral for the direct wave
_ROOM = 1 << 23  # complex numbers of the response in memory at a time
_FIRST_AZIMUTHS, _AZIMUTH_GROWTH = 16, 1.6  # a cheap first try, and its growth until it suffices
_AZIMUTHS_PER_HARMONIC = 2.2  # the two that the sampling theorem needs, with a margin
_PROBES = 5  # slownesses, or frequencies, at which the number of harmonics is first judged
_RING_RADIUS = 2.2  # of the aliased sources, in spreads: further from any receiver than the source
_FIRST_SLOWNESS = 3e-3  # of the finest scale; the part left out goes as the square of this


@dataclass(frozen=True)
class Request:
    """The receivers and the waves to be modelled: offsets in m, and azimuths in degrees.

    `size` is 2 for horizontal sources and receivers, and 3 to add z.
    """

    offset: Array
    azimuth: Array
    size: int
    wavefield: Wavefield
    refine: float
    burial: Burial | None = None


@dataclass(frozen=True)
class Patch:
    """A band of frequencies and a stretch of the contour, for the offsets with the index `traces`.

    At the surface, a patch with one layer holds the direct wave, and any other the reflections.
    """

    request: Request
    traces: Array
    band: Band
    slowness: Array
    weight: Array
    layers: tuple[Layer, ...]
    tapers: Array

    def integrate(self) -> Array:
        """The patch's contribution to the spectra, as (frequency, azimuth, offset, component)."""
        # With a horizontal mirror plane, half a turn changes at most the sign of a component.
        sector = 180 if all(layer.has_mirror for layer in self.layers) else 360
        stack = self._resolved_stack(sector)
        is_odd = (stack.parity < 0) & (sector == 180)
        turn = np.exp(-1j * np.radians(stack.azimuth)).astype(np.complex64)[:, None, None]

        parts, per_frequency = [], self.slowness.size * stack.azimuth.size * is_odd.size
        chunks = -(-self.band.omega.size // int(np.clip(_ROOM // per_frequency, 1, _FREQUENCIES)))
        for omega in np.array_split(self.band.omega, chunks):
            response = stack.response(omega)
            grid = Gridding.of(np.outer(omega, self.slowness), self.request.offset[self.traces])
            if not is_odd.any():
                parts.append(self._summed(response, omega, grid, 0, 360 // sector))
                continue
            # Those that change sign have only odd harmonics, and the others only even ones.
            even = self._summed(response.compress(~is_odd, axis=2), omega, grid, 0, 2)
            odd = self._summed(response.compress(is_odd, axis=2) * turn, omega, grid, 1, 2)
            parts.append(np.empty((*even.shape[:-1], is_odd.size), even.dtype))
            parts[-1][..., ~is_odd], parts[-1][..., is_odd] = even, odd
        return np.concatenate(parts)

    def _summed(
        self, response: Array, omega: Array, grid: Gridding, first: int, spacing: int
    ) -> Array:
        """The integral of a response whose m-th harmonic has the order first + m × spacing."""
        from scipy.fft import fft

        offset, measure = self.request.offset[self.traces], self.slowness * self.weight
        scale = np.abs(measure).max()
        harmonics = fft(response, axis=1, norm="forward", overwrite_x=True)
        top = highest_order(np.abs(grid.wavenumber).max() * np.abs(offset).max())
        index = np.arange(min((harmonics.shape[1] - 1 - first) // 2, (top - first) // spacing) + 1)
        both = np.c_[index, -index - first]
        pairs = np.empty((omega.size, measure.size, *both.shape, response.shape[2]), np.complex64)
        for node, weight in enumerate((measure / scale).astype(np.complex64)):
            pairs[:, node] = np.moveaxis(harmonics[node, both] * weight, -1, 0)
        orders = first + index * spacing
        field = point_source(pairs, orders, grid, offset, self.request.azimuth)
        return field * (scale * omega / (2j * np.pi)).astype(field.dtype)[:, None, None, None]

    def _resolved_stack(self, sector: int) -> Stack | BuriedStack:
        """The stack, at enough azimuths in the sector to resolve its response."""
        from scipy.fft import next_fast_len

        def stack_at(nodes: Array | slice, count: int) -> Stack | BuriedStack:
            grid = self.slowness[nodes], np.arange(count) * sector / count
            wanted = self.request.size, self.request.wavefield
            if self.request.burial:
                return BuriedStack(
                    self.layers, *grid, self.tapers[0, nodes], *wanted, self.request.burial
                )
            return Stack(self.layers, *grid, self.tapers[:, nodes], *wanted)

        if all(layer.is_axial for layer in self.layers):
            return stack_at(slice(None), 3)  # only the turn to x and y is left: orders 0 and ±2
        # A few nodes give a cheap first guess, but they may miss a critical slowness between them.
        count = _FIRST_AZIMUTHS
        for nodes in (np.linspace(0, self.slowness.size - 1, _PROBES).astype(int), slice(None)):
            stack = stack_at(nodes, count)
            while (
                needed := self._harmonics(stack, sector)
            ) > count // 2 and count < _MOST_AZIMUTHS:
                count = next_fast_len(int(_AZIMUTH_GROWTH * count))
                stack = stack_at(nodes, count)
            count = next_fast_len(int(_AZIMUTHS_PER_HARMONIC * needed) + 5)
        return stack

    def _harmonics(self, stack: Stack | BuriedStack, sector: int) -> int:
        """How many harmonics over azimuth matter, judged at a few frequencies."""
        probes = np.linspace(0, self.band.omega.size - 1, _PROBES).astype(int)
        # A component that changes sign over the sector is made periodic by one more harmonic.
        odd = np.outer(np.radians(stack.azimuth), (stack.parity < 0) & (sector == 180))
        response = stack.response(self.band.omega[probes]) * np.exp(1j * odd)[..., None]
        power = np.abs(np.fft.fft(response, axis=1)) ** 2
        order = np.abs(np.fft.fftfreq(power.shape[1], 1 / power.shape[1])).round().astype(int)
        weighted = np.einsum("pncf,f->n", power, self.band.strength[probes] ** 2)
        tail = np.cumsum(np.bincount(order, weighted)[::-1])[::-1]
        tolerance = _ALIASED / self.request.refine**4
        return int(np.count_nonzero(tail > tolerance**2 * power.sum()))


def reflected_patches(model: Model, bands: list[Band], request: Request) -> Iterator[Patch]:
    """The patches for the reflections. Each band's contour is just fine and long enough for it."""
    reach, max_offset = Reach(model), np.abs(request.offset).max()
    fastest = np.array([velocity_range(layer)[1] for layer in model.layers[:-1]])
    for band in bands:
        lowest, highest = band.omega[[0, -1]]
        step = _slowness_step(band, request, max_offset, model.thickness.sum())
        cutoffs = reach.cutoffs(lowest / request.refine**2, max_offset, step)
        fresnel = 1 / np.sqrt(highest * 2 * model.thickness @ fastest)
        finest = min(fresnel, 1 / fastest.max())
        layers, traces = band.layers(model), np.arange(request.offset.size)
        for slowness, weight in _contour_parts(request, step, finest, cutoffs):
            alive = [cutoff.end >= slowness[0].real for cutoff in cutoffs]
            depth = np.flatnonzero(alive).max(initial=0) + 1
            tapers = np.array([cutoff.taper(slowness) for cutoff in cutoffs[:depth]])
            yield Patch(request, traces, band, slowness, weight, layers[: depth + 1], tapers)


def direct_patches(top: Layer, bands: list[Band], request: Request) -> Iterator[Patch]:
    """The patches for the direct wave, which is infinite at zero offset and is left out there."""
    distance, (slowest, fastest) = np.abs(request.offset), velocity_range(top)
    while distance.any():
        traces = np.flatnonzero(distance > distance.max() / _OFFSET_RANGE)
        near, far = distance[traces].min(), distance.max()
        distance[traces] = 0
        for band in bands:
            step, layers = _slowness_step(band, request, far, 0), band.layers(Model(top))
            cutoff = direct_cutoff(slowest, band.omega[0] * near / request.refine, step)
            for slowness, weight in _contour_parts(request, step, 1 / fastest, [cutoff]):
                taper = cutoff.taper(slowness)[None]
                yield Patch(request, traces, band, slowness, weight, layers, taper)


def buried_patches(
    model: Model, bands: list[Band], request: Request, burial: Burial
) -> Iterator[Patch]:
    """The patches for a buried source or receivers, whose nearest pair sets the contour's end."""
    ranges = np.array([velocity_range(layer) for layer in model.layers])
    ends = np.sort(np.broadcast_arrays(burial.source, burial.receivers), axis=0)
    crossed = layer_thicknesses(np.cumsum(model.thickness), *ends)
    apart = np.maximum(np.abs(request.offset)[:, None], crossed.sum(axis=1))
    near, max_offset = apart[apart > 0].min(initial=np.inf), np.abs(request.offset).max()
    depth = max(model.thickness.sum(), burial.source, burial.receivers.max())
    for band in bands if near < np.inf else []:
        step, layers = _slowness_step(band, request, max_offset, depth), band.layers(model)
        lowest = band.omega[0] / request.refine
        cutoff = min(
            direct_cutoff(ranges.min(), lowest * near, step),
            decay_cutoff(ranges[:, 0], crossed, lowest),
            key=lambda candidate: candidate.end,
        )
        finest = min(1, np.sqrt(ranges.max() / (2 * depth * band.omega[-1]))) / ranges.max()
        for slowness, weight in _contour_parts(request, step, finest, [cutoff]):
            traces, taper = np.arange(request.offset.size), cutoff.taper(slowness)[None]
            yield Patch(request, traces, band, slowness, weight, layers, taper)


def _slowness_step(band: Band, request: Request, max_offset: float, depth: float) -> float:
    """The step in s/m that puts the ring of spatially aliased sources outside the spread."""
    return 2 * np.pi / (band.omega[-1] * request.refine * (_RING_RADIUS * max_offset + depth / 2))


def _contour_parts(
    request: Request, step: float, finest: float, cutoffs: list[Cutoff]
) -> Iterator[tuple[Array, Array]]:
    """Nodes and weights of a contour that resolves the slowness `finest`, a patch at a time."""
    ends = _FIRST_SLOWNESS * min(step, finest), max(cutoff.end for cutoff in cutoffs)
    nodes, weights = contour(step, _DEPTH * request.refine**0.5, *ends)
    for part in np.array_split(np.arange(nodes.size), -(-nodes.size // _SLOWNESSES)):
        yield nodes[part], weights[part]
