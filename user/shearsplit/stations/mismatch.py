"""How traces differ from their pilots: at any lag for a search, or to first order for a fit."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array
from shearsplit.processing.piecewise import each
from shearsplit.processing.timeshift import fast_length, spectra_of
from shearsplit.stations.pilotstack import OFFSETS, Pilot, Traces, offset_shares, product
from shearsplit.stations.stationindex import SIDES, summed_rows, summing_matrix, times_rows

_MOMENTS = 5  # sums in the normal equations of a lag that is linear in the squared offset


@dataclass(frozen=True, eq=False)
class Correlations:
    """Cross-correlations of the traces with their pilots, summed for each station.

    `sides` has an array (station, channel, channel, lag) for the sources and one for the receivers.
    `moveouts` (5, time) holds the `_moveout_sums`.
    """

    sides: list[Array]
    moveouts: Array


def correlations(
    parts: Iterable[Traces], pilot: Pilot, stations: Sequence[int], longest: int
) -> Correlations:
    """Correlate traces with pilots in one pass, at lags up to ±`longest` samples.

    `stations` is the number of sources and the number of receivers.
    """

    def sums(traces: Traces) -> list[tuple[Array, Array]]:
        model = pilot.of_others(traces) * traces.amplitude[:, None, None]
        length = fast_length(model.shape[-1] + longest)
        data_spectra, pilot_spectra = (
            spectra_of(v * length**0.5, length)
            for v in (traces.data * traces.weight[:, None, None], model)
        )
        by_side = []
        for side in SIDES:
            rows, to_stations = summing_matrix(traces.station[side])
            pair = (
                (data_spectra.swapaxes(1, 2), pilot_spectra)
                if side
                else (data_spectra, pilot_spectra.swapaxes(1, 2))
            )
            lagged = np.fft.irfft(times_rows(to_stations, product(pair[0], pair[1].conj())), length)
            by_side.append((rows, lagged[..., np.arange(-longest, longest + 1)]))
        return [*by_side, _moveout_sums(traces, *_lag_terms(traces, model))]

    *sides, moveouts = summed_rows(each(sums, parts), [*stations, _MOMENTS])
    return Correlations(sides, moveouts)


@dataclass(frozen=True, eq=False)
class Linearized:
    """Sums from which small corrections follow by least squares.

    A trace is late by `lags[:, 0] / lags[:, 1]` samples. `cross` (trace, component, component) has
    the weighted products of data and pilot, and `power` those of the pilot with itself.
    `amplitudes` (offset, 2, time) has data · pilot and pilot · pilot, whose ratio is the amplitude
    at each tabulated offset. `moveouts` (5, time) holds the `_moveout_sums`.
    """

    lags: Array
    cross: Array
    power: Array
    amplitudes: Array
    moveouts: Array


def linearized(parts: Iterable[Traces], pilot: Pilot, trace_count: int) -> Linearized:
    """Compare traces with pilots to first order, in one pass over a survey."""

    def sums(traces: Traces) -> list[tuple[Array, Array]]:
        unit_pilot = pilot.of_others(traces)
        model = unit_pilot * traces.amplitude[:, None, None]
        right_side, normal = _lag_terms(traces, model)
        fits = (
            np.stack([_dot(traces.data, unit_pilot), _dot(unit_pilot, unit_pilot)], axis=1)
            * traces.weight[:, None]
        )
        shape = len(model), 2 * model.shape[1], model.shape[-1]
        weighted = (model.reshape(shape) * traces.weight[:, None]).mT
        return [
            (
                traces.number,
                np.c_[np.vecdot(right_side, traces.stretch), np.vecdot(normal, traces.stretch**2)],
            ),
            (traces.number, traces.data.reshape(shape) @ weighted),
            (traces.number, model.reshape(shape) @ weighted),
            (np.arange(OFFSETS), np.tensordot(offset_shares(traces.offset).T, fits, 1)),
            _moveout_sums(traces, right_side, normal),
        ]

    return Linearized(*summed_rows(each(sums, parts), [*[trace_count] * 3, OFFSETS, _MOMENTS]))


def _dot(left: Array, right: Array) -> Array:
    """The dot product (trace, time) over the sources and receivers."""
    return np.einsum("nsrt,nsrt->nt", left, right)


def _lag_terms(traces: Traces, model: Array) -> tuple[Array, Array]:
    """The right side and the normal term (trace, time) of the least-squares lag in samples.

    With s the pilot's time derivative, by a fourth-order difference, they are weight · (pilot −
    data) · s and weight · s · s. Their quotient is how late the data are.
    """
    slope = np.zeros_like(model)
    near, far = model[..., 3:-1] - model[..., 1:-3], model[..., 4:] - model[..., :-4]
    slope[..., 2:-2] = (8 * near - far) / 12
    return traces.weight * _dot(model - traces.data, slope), traces.weight * _dot(slope, slope)


def _moveout_sums(traces: Traces, right_side: Array, normal: Array) -> tuple[Array, Array]:
    """The row numbers and five sums (5, time) for a fit of lag = a + b · offset².

    They are Σ right_side · (1, offset²) and Σ normal · (1, offset², offset⁴), over the traces.
    """
    powers = traces.offset ** np.c_[[0, 2, 4]]
    return np.arange(_MOMENTS), np.r_[powers[:2] @ right_side, powers @ normal]
