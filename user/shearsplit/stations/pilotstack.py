"""A pilot for every trace, from the traces that reflect near it.

The pilot is a 2 × 2 matrix of traces, which turns the polarization that leaves the source into the
one that arrives. So it holds the splitting, which therefore cannot pass for a static or a turn.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.processing.filters import smoothed
from shearsplit.processing.piecewise import each
from shearsplit.stations.stationindex import MapGrid, summed_rows, summing_matrix, times_rows

OFFSETS = 12  # number of offsets at which the reflections' amplitude is tabulated; by trial
_NODES_AT_ONCE = 64  # bounds the memory of the temporary arrays
_EARLY = 1 / 4  # of the energy: the rising half of a fast wave that has half of it
_REFLECTED, _SKEW = 2, 1 / 4  # the ratios of energies that show a mirror; by trial
_DAMPING = 0.02  # fraction of a node's weight, for polarizations that its traces lack; by trial


@dataclass(frozen=True, eq=False)
class Traces:
    """Live traces after the corrections found so far, with what is needed to stack a pilot.

    `data` is (trace, source, receiver, time). `weight` is the stacking weight, and `amplitude` the
    relative strength of reflections at the trace's offset, both (trace, time). `pol` (trace,
    source, 2) is each source's unit polarization. `point` is the reflection point x + iy in m,
    `offset` a fraction of the longest offset, and `number` the trace's index in the survey.
    `station` (side, trace) indexes its source and receiver. `stretch` (trace, time) is the factor
    by which the moveout correction has stretched a static.
    """

    data: Array
    weight: Array
    amplitude: Array
    pol: Array
    point: Array
    offset: Array
    number: Array
    station: Array
    stretch: Array


def offset_shares(offset: Array) -> Array:
    """The weights (trace, offset) that interpolate between the tabulated offsets."""
    return np.maximum(1 - abs(offset[:, None] * (OFFSETS - 1) - np.arange(OFFSETS)), 0)


def offset_neighbours(offset: Array) -> tuple[Array, Array]:
    """`offset_shares` in sparse form: the indices (trace, 2) of two offsets, and their weights."""
    place = offset[:, None] * (OFFSETS - 1)
    index = np.minimum(place.astype(int), OFFSETS - 2) + np.arange(2)
    return index, 1 - abs(place - index)


@dataclass(frozen=True, eq=False)
class Pilot:
    """The pilot `matrix` (node, 2, 2, time) at the `nodes` of a grid on the map.

    It is the weighted least-squares fit of data = amplitude · pol · matrix to the traces near each
    node. `inverse`, of the same shape, is the inverse of that fit's normal matrix.
    """

    nodes: MapGrid
    matrix: Array
    inverse: Array

    @classmethod
    def of(cls, parts: Iterable[Traces], nodes: MapGrid) -> "Pilot":
        """Stack the pilot, in one pass over the traces."""

        def sums(traces: Traces) -> list[tuple[Array, Array]]:
            rows, to_nodes = summing_matrix(*nodes.shares(traces.point))
            weight = (traces.weight * traces.amplitude)[:, None, None]
            right_side = product(traces.pol.mT[..., None], traces.data) * weight
            normal = (traces.pol.mT @ traces.pol)[..., None] * (
                weight * traces.amplitude[:, None, None]
            )
            return [(rows, times_rows(to_nodes, values)) for values in (right_side, normal)]

        right_side, normal = summed_rows(each(sums, parts), [nodes.keys.size] * 2, np.float32)
        # These tables grow with the survey's area, so they are solved in place.
        for first in range(0, len(right_side), _NODES_AT_ONCE):
            run = slice(first, first + _NODES_AT_ONCE)
            (a, b), (_, d) = normal[run].astype(float).transpose(1, 2, 0, 3)
            a, d = a + _DAMPING * (a + d), d + _DAMPING * (a + d)
            inverse = divide(np.array([[d, -b], [-b, a]]), a * d - b * b).transpose(2, 0, 1, 3)
            right_side[run], normal[run] = product(inverse, right_side[run]), inverse
        return cls(nodes, right_side, normal)

    def is_mirrored(self, period: float) -> bool:
        """Whether the pilot reverses y against x. `period` is that of the data, in samples.

        The matrix has four orthogonal parts: the mean xx + yy, the difference xx − yy, the
        symmetric xy + yx and the skew xy − yx. A mirror exchanges the first two, and the last two.
        Then the determinant is negative, which shows in the energies of the parts at low
        frequencies. A long delay can make it so too, but it leaves the matrix symmetric, and does
        not act on the earliest energy. So one of those two signs must confirm the mirror.
        """
        energy = np.zeros((2, 4, self.matrix.shape[-1]))
        for first in range(0, len(self.matrix), _NODES_AT_ONCE):
            run = slice(first, first + _NODES_AT_ONCE)
            weight = divide(1.0, self.inverse[run, 0, 0] + self.inverse[run, 1, 1])
            (a, b), (c, d) = self.matrix[run].transpose(1, 2, 0, 3)
            parts = np.array([a + d, a - d, b + c, b - c]) * np.sqrt(weight)
            energy += (np.array([parts, smoothed(parts, round(period))]) ** 2).sum(axis=2)
        total = np.cumsum(energy[0].sum(axis=0))
        early = energy[0, :, : 1 + np.searchsorted(total, _EARLY * total[-1])].sum(axis=-1)
        mean, difference, symmetric, skew = energy[1].sum(axis=-1)
        is_reflected = difference + symmetric > _REFLECTED * (mean + skew)
        is_skew = skew - symmetric > _SKEW * mean
        return bool(is_reflected and (is_skew or early[1] > (1 - _EARLY) * early.sum()))

    def of_others(self, traces: Traces) -> Array:
        """Each trace's pilot at unit amplitude, shaped like its data, without its own share.

        A pilot that held the trace itself would match it best at a lag of zero.
        """
        index, share = self.nodes.shares(traces.point)
        (rows, to_nodes), pol = summing_matrix(index, share), traces.pol[..., None]
        pilot = product(pol, times_rows(to_nodes.T, self.matrix[rows]))
        inverse = times_rows(to_nodes.power(2).T, self.inverse[rows])
        leverage = (product(pol, inverse) * pol).sum(axis=2, keepdims=True)
        return pilot - leverage * (traces.weight * traces.amplitude)[:, None, None] * traces.data


def product(left: Array, right: Array) -> Array:
    """left @ right at each time, for small matrices (trace, row, column, time)."""
    result = left[:, :, 0, None] * right[:, None, 0]
    for k in range(1, right.shape[1]):
        result += left[:, :, k, None] * right[:, None, k]
    return result
