"""How a tile's traces differ from their pilots: at any lag for a search, or to first order."""

from functools import cached_property, lru_cache
from math import ceil

import numpy as np

from shearsplit.arrays import Array, divide, single
from shearsplit.processing.timeshift import fast_length, spectra_of
from shearsplit.stations.solver.pilotstack import Pilot, Traces, offset_shares, product
from shearsplit.stations.solver.tiles import shapes
from shearsplit.stations.stationindex import SIDES, summing_matrix, times_rows


class Mismatch:
    """The `traces` of one tile beside their `pilot`. `model` is what that predicts for each."""

    def __init__(self, traces: Traces) -> None:
        self.traces, self.pilot = traces, Pilot.of(traces)
        self._unit = self.pilot.of_others(traces)
        self.model = self._unit * traces.amplitude[:, None, None]

    def correlations(self, longest: int, is_used: Array) -> list[tuple[Array, Array]]:
        """For each side, its stations and their correlations (station, channel, channel, lag).

        They are summed over the traces (trace,) that are used. The lags run to ±`longest` recorded
        samples, one at a time, since coarser ones would miss the peaks.
        """
        traces, step = self.traces, 1 / self.traces.axis.ratio
        length = fast_length(self.model.shape[-1] + ceil(longest * step))
        model = self.pilot.of_other_stations(traces) * traces.amplitude[:, None, None]
        data = traces.data * traces.weight[:, None, None]
        if longest:
            data, model = spectra_of(data, length), spectra_of(model, length).conj()
            to_lags = _lag_matrix(length, longest, step)
        else:
            to_lags = np.ones((data.shape[-1], 1), np.float32)
        by_side = []
        for side in SIDES:
            rows, to_stations = summing_matrix(traces.station[side], is_used)
            pair = (data.swapaxes(1, 2), model) if side else (data, model.swapaxes(1, 2))
            products = np.ascontiguousarray(product(*pair)).view(np.float32)
            by_side.append((rows, np.tensordot(times_rows(to_stations, products), to_lags, 1)))
        return by_side

    def stack_power(self) -> Array:
        """What each trace (trace,) adds to the power of the stack: its product with the others."""
        return np.vecdot(self.traces.weight, _dot(self.traces.data, self.model))

    def lags(self) -> Array:
        """The right side and the normal term (trace, 2) of each trace's static, in samples."""
        (right_side, normal), stretch = self._lag_terms, self.traces.stretch
        return np.c_[np.vecdot(right_side, stretch), np.vecdot(normal, stretch**2)]

    def trend_equations(self, knots: Array, is_used: Array | bool = True) -> Array:
        """The normal matrices and right sides (knot, 6, 7) of the lags in the tile, in samples.

        The unknowns are the five `shapes` and the moveout at the longest offset. A constant is
        eliminated, since the pilot has the mean lag. `knots` (knot, time) weight the times.
        """
        right_side, normal = (np.c_[is_used] * (terms @ knots.T) for terms in self._lag_terms)
        design = np.c_[shapes(self.traces.place), self.traces.offset**2]
        centred = design - divide(normal.T @ design, normal.sum(axis=0)[:, None])[:, None]
        return centred.mT @ np.dstack([centred * normal.T[..., None], right_side.T])

    def products(self) -> tuple[Array, Array]:
        """The weighted products (trace, component, component) of data and model, and of model."""
        shape = len(self.model), -1, self.model.shape[-1]
        weighted = (self.model.reshape(shape) * self.traces.weight[:, None]).mT
        return self.traces.data.reshape(shape) @ weighted, self.model.reshape(shape) @ weighted

    def amplitude_sums(self) -> Array:
        """Data · pilot and pilot · pilot (offset, 2, time), whose ratio is the amplitude."""
        fits = np.stack([_dot(self.traces.data, self._unit), _dot(self._unit, self._unit)], axis=1)
        fits *= self.traces.weight[:, None]
        return np.tensordot(offset_shares(self.traces.offset).T, fits, 1)

    @cached_property
    def _lag_terms(self) -> tuple[Array, Array]:
        """The right side and the normal term (trace, time) of the least-squares lag in samples.

        With s the model's time derivative, they are weight · (model − data) · s and weight · s · s.
        Their quotient is how late the data are.
        """
        model, weight = self.model, self.traces.weight
        slope = self.traces.axis.derivative(model)
        return weight * _dot(model - self.traces.data, slope), weight * _dot(slope, slope)


@lru_cache(maxsize=1)
def _lag_matrix(length: int, longest: int, step: float) -> Array:
    """The inverse Fourier transform (2 × frequency, lag) of this length, at some lags alone.

    They run to ±`longest` times a `step` in samples. The matrix multiplies the real and imaginary
    parts of a cross-spectrum, which alternate.
    """
    phase = np.outer(2 * np.pi * np.fft.rfftfreq(length), step * np.arange(-longest, longest + 1))
    matrix = np.stack([np.cos(phase), -np.sin(phase)], axis=1)
    matrix[1:-1] *= 2  # for the negative frequencies
    return single(matrix.reshape(-1, phase.shape[1]))


def _dot(left: Array, right: Array) -> Array:
    """The dot product (trace, time) over the sources and receivers."""
    return np.einsum("nsrt,nsrt->nt", left, right)
