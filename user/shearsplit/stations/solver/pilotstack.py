"""A pilot for every trace of a tile, from the tile's other traces.

The pilot is a 2 × 2 matrix of traces, which turns the polarization that leaves the source into the
one that arrives. So it holds the splitting, which therefore cannot pass for a static or a turn.
"""

from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, divide, single
from shearsplit.processing.filters import smoothed
from shearsplit.stations.solver.timeaxis import TimeAxis
from shearsplit.stations.stationindex import summing_matrix, times_rows

OFFSETS = 12  # number of offsets at which the reflections' amplitude is tabulated; by trial
_EARLY = 1 / 4  # of the energy: the rising half of a fast wave that has half of it
_REFLECTED, _SKEW = 2, 1 / 4  # the ratios of energies that show a mirror; by trial
_DAMPING = 0.02  # fraction of a tile's weight, for polarizations that its traces lack; by trial


@dataclass(frozen=True, eq=False)
class Traces:
    """The traces of a tile after the corrections found so far, with what a pilot needs.

    `data` is (trace, source, receiver, time). `weight` is the stacking weight, and `amplitude` the
    relative strength of reflections at the trace's offset, both (trace, time). `pol` (trace,
    source, 2) is each source's unit polarization, and `place` (trace, 2) is that in the tile.
    `offset` is a fraction of the longest offset, and `number` the index among the traces in use.
    `station` (side, trace) indexes its source and receiver. `stretch` (trace, time) is the factor
    by which the moveout correction has stretched a static, and `axis` has the times.
    """

    data: Array
    weight: Array
    amplitude: Array
    pol: Array
    place: Array
    offset: Array
    number: Array
    station: Array
    stretch: Array
    axis: TimeAxis


def offset_shares(offset: Array) -> Array:
    """The weights (trace, offset) that interpolate between the tabulated offsets."""
    return np.maximum(1 - abs(offset[:, None] * (OFFSETS - 1) - np.arange(OFFSETS)), 0)


def offset_neighbours(offset: Array) -> tuple[Array, Array]:
    """`offset_shares` in sparse form: the indices (trace, 2) of two offsets, and their weights."""
    place = offset[:, None] * (OFFSETS - 1)
    index = np.minimum(place.astype(int), OFFSETS - 2) + np.arange(2)
    return index.astype(np.int32), single(1 - abs(place - index))


@dataclass(frozen=True, eq=False)
class Pilot:
    """The weighted least-squares fit of data = amplitude · pol · `matrix` (2, 2, time).

    `inverse`, of the same shape, is the inverse of that fit's normal matrix.
    """

    matrix: Array
    inverse: Array

    @classmethod
    def of(cls, traces: Traces) -> "Pilot":
        """Stack the pilot."""
        weight, pol = traces.weight * traces.amplitude, traces.pol
        right_side = np.tensordot(pol, traces.data * weight[:, None, None], ((0, 1), (0, 1)))
        (a, b), (_, d) = np.tensordot(pol.mT @ pol, weight * traces.amplitude, (0, 0)).astype(float)
        a, d = a + _DAMPING * (a + d), d + _DAMPING * (a + d)
        inverse = divide(np.array([[d, -b], [-b, a]]), a * d - b * b).astype(np.float32)
        return cls(product(inverse[None], right_side[None])[0], inverse)

    def of_others(self, traces: Traces) -> Array:
        """Each trace's pilot at unit amplitude, shaped like its data, without its own share.

        A pilot that held the trace itself would match it best at a lag of zero.
        """
        pilot, spread = (np.tensordot(traces.pol, v, 1) for v in (self.matrix, self.inverse))
        leverage = (spread * traces.pol[..., None]).sum(axis=2, keepdims=True)
        return pilot - leverage * (traces.weight * traces.amplitude)[:, None, None] * traces.data

    def of_other_stations(self, traces: Traces) -> Array:
        """As `of_others`, without all the traces of the same source or of the same receiver.

        Those would confirm a wrong cycle, most of all at the edge of a survey.
        """
        weighted = traces.data * (traces.weight * traces.amplitude)[:, None, None]
        own = product(traces.pol.mT[..., None], weighted)
        shared = -own
        for station in traces.station:
            to_stations = summing_matrix(station)[1]
            shared += times_rows(to_stations.T, times_rows(to_stations, own))
        pilot, spread = (np.tensordot(traces.pol, v, 1) for v in (self.matrix, self.inverse))
        return pilot - product(spread, shared)

    def part_energies(self, period: float) -> Array:
        """The weighted energy (2, 4, time) of the matrix's parts: in all, and at low frequencies.

        The four orthogonal parts are the mean xx + yy, the difference xx − yy, the symmetric
        xy + yx and the skew xy − yx. `period` is that of the data, in samples.
        """
        (a, b), (c, d) = self.matrix
        weight = divide(1.0, self.inverse[0, 0] + self.inverse[1, 1])
        parts = np.array([a + d, a - d, b + c, b - c]) * np.sqrt(weight)
        return np.array([parts, smoothed(parts, round(period))]) ** 2


def is_mirrored(energy: Array) -> bool:
    """Whether the pilots reverse y against x, by the sum of their `part_energies`.

    A mirror exchanges the first two parts, and the last two. Then the determinant is negative,
    which shows at low frequencies. A long delay can make it so too, but it leaves the matrix
    symmetric, and does not act on the earliest energy. So one of those two signs must confirm it.
    """
    total = np.cumsum(energy[0].sum(axis=0))
    early = energy[0, :, : 1 + np.searchsorted(total, _EARLY * total[-1])].sum(axis=-1)
    mean, difference, symmetric, skew = energy[1].sum(axis=-1)
    is_reflected = difference + symmetric > _REFLECTED * (mean + skew)
    is_skew = skew - symmetric > _SKEW * mean
    return bool(is_reflected and (is_skew or early[1] > (1 - _EARLY) * early.sum()))


def product(left: Array, right: Array) -> Array:
    """left @ right at each time, for small matrices (trace, row, column, time)."""
    result = left[:, :, 0, None] * right[:, None, 0]
    for k in range(1, right.shape[1]):
        result += left[:, :, k, None] * right[:, None, k]
    return result
