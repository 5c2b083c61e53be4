"""How traces differ from their pilots: at any lag for a search, or to first order for a fit."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array
from shearsplit.processing.piecewise import each
from shearsplit.processing.timeshift import fast_length, spectra_of
from shearsplit.stations.pilotstack import OFFSETS, Pilot, Traces, offset_shares, product
from shearsplit.stations.spread import SIDES, by_rows, summed_rows, times_rows

_MOMENTS = 5  # sums in the normal equations of a lag that is linear in the squared offset


@dataclass(frozen=True, eq=False)
class Correlations:
    """For each side, data against pilot as (station, channel, channel, lag); and the `moveouts`.

    Those are the normal equations (5, time) of a lag that grows with the squared offset.
    """

    sides: list[Array]
    moveouts: Array


def correlations(
    parts: Iterable[Traces], pilot: Pilot, stations: Sequence[int], longest: int
) -> Correlations:
    """One pass, for so many sources and receivers, and lags up to the `longest` in samples."""

    def sums(own: Traces) -> list[tuple[Array, Array]]:
        model = pilot.of_others(own) * own.amplitude[:, None, None]
        length = fast_length(model.shape[-1] + longest)
        left, right = (
            spectra_of(v * length**0.5, length)
            for v in (own.data * own.weight[:, None, None], model)
        )
        found = []
        for side in SIDES:
            rows, add = by_rows(own.station[side])
            pair = (left.swapaxes(1, 2), right) if side else (left, right.swapaxes(1, 2))
            lagged = np.fft.irfft(times_rows(add, product(pair[0], pair[1].conj())), length)
            found.append((rows, lagged[..., np.arange(-longest, longest + 1)]))
        return [*found, _moveout_sums(own, *_lag_terms(own, model))]

    *sides, moveouts = summed_rows(each(sums, parts), [*stations, _MOMENTS])
    return Correlations(sides, moveouts)


@dataclass(frozen=True, eq=False)
class Linearized:
    """Each trace's normal equations, and some for the whole survey.

    A trace is late by `lags[:, 0] / lags[:, 1]` samples. `cross` (trace, component, component) has
    the products of data and pilot, and `power` those of the pilot with itself. `amplitudes`
    (offset, 2, time) and `moveouts` (5, time) are the normal equations of those two.
    """

    lags: Array
    cross: Array
    power: Array
    amplitudes: Array
    moveouts: Array


def linearized(parts: Iterable[Traces], pilot: Pilot, traces: int) -> Linearized:
    """One pass, for a survey of so many traces."""

    def sums(own: Traces) -> list[tuple[Array, Array]]:
        unit = pilot.of_others(own)
        model = unit * own.amplitude[:, None, None]
        pull, stiffness = _lag_terms(own, model)
        fits = np.stack([_dot(own.data, unit), _dot(unit, unit)], axis=1) * own.weight[:, None]
        shape = len(model), 2 * model.shape[1], model.shape[-1]
        weighted = (model.reshape(shape) * own.weight[:, None]).mT
        return [
            (own.number, np.c_[np.vecdot(pull, own.reach), np.vecdot(stiffness, own.reach**2)]),
            (own.number, own.data.reshape(shape) @ weighted),
            (own.number, model.reshape(shape) @ weighted),
            (np.arange(OFFSETS), np.tensordot(offset_shares(own.offset).T, fits, 1)),
            _moveout_sums(own, pull, stiffness),
        ]

    return Linearized(*summed_rows(each(sums, parts), [*[traces] * 3, OFFSETS, _MOMENTS]))


def _dot(left: Array, right: Array) -> Array:
    return np.einsum("nsrt,nsrt->nt", left, right)


def _lag_terms(own: Traces, model: Array) -> tuple[Array, Array]:
    """Their quotient is how late each sample (trace, time) is. The slope is of fourth order."""
    slope = np.zeros_like(model)
    near, far = model[..., 3:-1] - model[..., 1:-3], model[..., 4:] - model[..., :-4]
    slope[..., 2:-2] = (8 * near - far) / 12
    return own.weight * _dot(model - own.data, slope), own.weight * _dot(slope, slope)


def _moveout_sums(own: Traces, pull: Array, stiffness: Array) -> tuple[Array, Array]:
    powers = own.offset ** np.c_[[0, 2, 4]]
    return np.arange(_MOMENTS), np.r_[powers[:2] @ pull, powers @ stiffness]
