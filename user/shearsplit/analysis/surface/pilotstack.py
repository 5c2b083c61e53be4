"""A pilot for every trace, from the traces that reflect near it, and how the trace differs from it.

The pilot is a 2 × 2 matrix of traces, which turns the polarization that leaves the source into the
one that arrives. So it holds the splitting, which therefore cannot pass for a static or a turn.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from shearsplit.analysis.surface.spread import SIDES, Nodes, by_rows, summed_rows, times_rows
from shearsplit.arrays import Array, divide
from shearsplit.processing.piecewise import each
from shearsplit.processing.timeshift import fast_length

OFFSETS = 12  # at which the amplitude of the reflections is tabulated
_DAMPING = 0.02  # of a node's weight, for the polarizations that none of its traces has


@dataclass(frozen=True, eq=False)
class Traces:
    """Live traces, corrected as far as is known, with all that the pilot needs.

    `data` is (trace, source, receiver, time), and `weight` and `amplitude` are (trace, time). Each
    source has the polarization `pol` (trace, source, 2). `number` is the place in the survey,
    `station` (side, trace) has the two ends, and `offset` is a fraction of the longest. A static of
    1 moves the samples by `reach` (trace, time), and a residual moveout of 1 by `moveout`.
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
    moveout: Array


def offset_shares(offset: Array) -> Array:
    """The weights (trace, offset) that interpolate between the tabulated offsets."""
    return np.maximum(1 - abs(offset[:, None] * (OFFSETS - 1) - np.arange(OFFSETS)), 0)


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
            seen = _product(own.pol.mT[..., None], own.data) * weight
            normal = (own.pol.mT @ own.pol)[..., None] * (weight * own.amplitude[:, None, None])
            return [(rows, times_rows(spread, values)) for values in (seen, normal)]

        seen, normal = summed_rows(each(sums, parts), [nodes.keys.size] * 2)
        (a, b), (_, d) = normal.transpose(1, 2, 0, 3)
        a, d = a + _DAMPING * (a + d), d + _DAMPING * (a + d)
        inverse = divide(np.array([[d, -b], [-b, a]]), a * d - b * b).transpose(2, 0, 1, 3)
        return cls(nodes, _product(inverse, seen).astype(np.float32), inverse.astype(np.float32))

    def of_others(self, own: Traces) -> Array:
        """Each trace's pilot for an amplitude of 1, to which the trace itself adds nothing."""
        index, share = self.nodes.shares(own.point)
        (rows, spread), pol = by_rows(index, share), own.pol[..., None]
        pilot = _product(pol, times_rows(spread.T, self.matrix[rows]))
        inverse = times_rows(spread.power(2).T, self.inverse[rows])
        leverage = (_product(pol, inverse) * pol).sum(axis=2, keepdims=True)
        return pilot - leverage * (own.weight * own.amplitude)[:, None, None] * own.data


def _product(left: Array, right: Array) -> Array:
    """The products of small matrices (..., row, column, time)."""
    return sum((left[:, :, k, None] * right[:, None, k] for k in range(right.shape[1])), np.zeros(1, right.dtype))


@dataclass(frozen=True, eq=False)
class Side:
    """What the traces of each station say, for the sources or for the receivers.

    `cross` (station, channel, channel, lag) correlates the data with the pilot, and `power`
    (station, channel, channel) the pilot with itself. `scatter` (station, 4, 4) sums the squares of
    what each trace pulls those four numbers by, and `fold` counts the traces.
    """

    cross: Array
    power: Array
    scatter: Array
    fold: Array


@dataclass(frozen=True, eq=False)
class Match:
    """How a survey differs from its pilots.

    A trace is late by `lags[:, 0] / lags[:, 1]` samples. `amplitudes` (offset, 2, time) and
    `moveouts` (5, time) are the normal equations of those two, and `matrices` (4, 4) has the
    products of the pilot's components.
    """

    sides: list[Side]
    lags: Array
    amplitudes: Array
    moveouts: Array
    matrices: Array


def match(parts: Iterable[Traces], pilot: Pilot, sizes: list[int], longest: int) -> Match:
    """One more pass. `sizes` count sources, receivers and traces, and lags reach to `longest`."""

    def sums(own: Traces) -> list[tuple[Array, Array]]:
        unit, weight = pilot.of_others(own), own.weight[:, None, None]
        model = unit * own.amplitude[:, None, None]
        weighted, slope = own.data * weight, _derivative(model)
        pull = (weight * (model - own.data) * slope).sum(axis=(1, 2))
        stiffness = own.weight * (slope**2).sum(axis=(1, 2))
        lags = np.c_[np.vecdot(pull, own.reach), np.vecdot(stiffness, own.reach**2)]
        bend = own.moveout
        moveouts = np.array([pull, pull * bend, stiffness, stiffness * bend, stiffness * bend**2])
        fits = np.stack([weighted * unit, weight * unit**2], axis=1).sum(axis=(2, 3))
        series = (model * np.sqrt(weight)).reshape(len(model), 2 * model.shape[1], model.shape[-1])
        return [
            *_side_sums(own, weighted, model, longest),
            (own.number, lags),
            (np.arange(OFFSETS), np.tensordot(offset_shares(own.offset).T, fits, 1)),
            (np.arange(5), moveouts.sum(axis=1)),
            (np.arange(series.shape[1]), (series @ series.mT).sum(axis=0)),
        ]

    counts = [*[sizes[0]] * 4, *[sizes[1]] * 4, sizes[2], OFFSETS, 5, 4]
    tables = summed_rows(each(sums, parts), counts)
    return Match([Side(*tables[:4]), Side(*tables[4:8])], *tables[8:])


def _side_sums(own: Traces, weighted: Array, model: Array, longest: int) -> list[tuple[Array, Array]]:
    length = fast_length(model.shape[-1] + longest)
    spectra = [np.fft.rfft(v, length, norm="ortho") for v in (weighted, model)] if longest else []
    sums = []
    for side in SIDES:
        rows, add = by_rows(own.station[side])

        def products(left: Array, right: Array, side: int = side) -> Array:
            left, right = (v.swapaxes(1, 2) if side else v for v in (left, right))
            return _product(left, right.swapaxes(1, 2).conj())

        power = products(model * own.weight[:, None, None], model).sum(axis=-1)
        cross = products(weighted, model).sum(axis=-1)
        pulls = (cross - power).reshape(len(power), power.shape[1] ** 2)
        lagged = times_rows(add, cross)[..., None]
        if longest:
            every = np.fft.irfft(times_rows(add, products(*spectra)), length, norm="forward")
            lagged = every[..., np.arange(-longest, longest + 1)]
        tables = power, pulls[:, :, None] * pulls[:, None], np.ones(len(power))
        sums += [(rows, lagged), *((rows, times_rows(add, values)) for values in tables)]
    return sums


def _derivative(data: Array) -> Array:
    """Per sample, by differences of fourth order."""
    slope = np.zeros_like(data)
    slope[..., 2:-2] = (8 * (data[..., 3:-1] - data[..., 1:-3]) - data[..., 4:] + data[..., :-4]) / 12
    return slope
