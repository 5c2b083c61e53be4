"""A pilot for every trace, from the traces that reflect near it.

The pilot is a 2 × 2 matrix of traces, which turns the polarization that leaves the source into the
one that arrives. So it holds the splitting, which therefore cannot pass for a static or a turn.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.processing.piecewise import each
from shearsplit.stations.spread import Nodes, by_rows, summed_rows, times_rows

OFFSETS = 12  # at which the amplitude of the reflections is tabulated
_NODES_AT_ONCE = 64
_DAMPING = 0.02  # of a node's weight, for the polarizations that none of its traces has


@dataclass(frozen=True, eq=False)
class Traces:
    """Live traces, corrected as far as is known, with all that the pilot needs.

    `data` is (trace, source, receiver, time), and `weight` and `amplitude` are (trace, time). Each
    source has the polarization `pol` (trace, source, 2). `number` is the place in the survey,
    `station` (side, trace) has the two ends, and `offset` is a fraction of the longest. A static of
    1 moves the samples by `reach` (trace, time).
    """

    data: Array
    weight: Array
    amplitude: Array
    pol: Array
    point: Array
    offset: Array
    number: Array
    station: Array
    reach: Array


def offset_shares(offset: Array) -> Array:
    """The weights (trace, offset) that interpolate between the tabulated offsets."""
    return np.maximum(1 - abs(offset[:, None] * (OFFSETS - 1) - np.arange(OFFSETS)), 0)


def offset_neighbours(offset: Array) -> tuple[Array, Array]:
    """The two of those offsets (trace, 2) that have a weight, and their weights."""
    place = offset[:, None] * (OFFSETS - 1)
    index = np.minimum(place.astype(int), OFFSETS - 2) + np.arange(2)
    return index, 1 - abs(place - index)


@dataclass(frozen=True, eq=False)
class Pilot:
    """At each of the `nodes`, the `matrix` and the `inverse` of its normal equations.

    Both are (node, 2, 2, time).
    """

    nodes: Nodes
    matrix: Array
    inverse: Array

    @classmethod
    def of(cls, parts: Iterable[Traces], nodes: Nodes) -> "Pilot":
        """By one pass over the traces."""

        def sums(own: Traces) -> list[tuple[Array, Array]]:
            rows, spread = by_rows(*nodes.shares(own.point))
            weight = (own.weight * own.amplitude)[:, None, None]
            seen = product(own.pol.mT[..., None], own.data) * weight
            normal = (own.pol.mT @ own.pol)[..., None] * (weight * own.amplitude[:, None, None])
            return [(rows, times_rows(spread, values)) for values in (seen, normal)]

        seen, normal = summed_rows(each(sums, parts), [nodes.keys.size] * 2, np.float32)
        # These tables grow with the survey's area, so they are solved in place.
        for first in range(0, len(seen), _NODES_AT_ONCE):
            run = slice(first, first + _NODES_AT_ONCE)
            (a, b), (_, d) = normal[run].astype(float).transpose(1, 2, 0, 3)
            a, d = a + _DAMPING * (a + d), d + _DAMPING * (a + d)
            inverse = divide(np.array([[d, -b], [-b, a]]), a * d - b * b).transpose(2, 0, 1, 3)
            seen[run], normal[run] = product(inverse, seen[run]), inverse
        return cls(nodes, seen, normal)

    def of_others(self, own: Traces) -> Array:
        """Each trace's pilot for an amplitude of 1, to which the trace itself adds nothing."""
        index, share = self.nodes.shares(own.point)
        (rows, spread), pol = by_rows(index, share), own.pol[..., None]
        pilot = product(pol, times_rows(spread.T, self.matrix[rows]))
        inverse = times_rows(spread.power(2).T, self.inverse[rows])
        leverage = (product(pol, inverse) * pol).sum(axis=2, keepdims=True)
        return pilot - leverage * (own.weight * own.amplitude)[:, None, None] * own.data


def product(left: Array, right: Array) -> Array:
    """The products of small matrices (..., row, column, time)."""
    result = left[:, :, 0, None] * right[:, None, 0]
    for k in range(1, right.shape[1]):
        result += left[:, :, k, None] * right[:, None, k]
    return result
