"""What all the records of a station say together."""

from collections.abc import Sequence

import numpy as np

from shearsplit.arrays import Array
from shearsplit.media.axes import wrap
from shearsplit.methods.measurement import Measurement, surface_at
from shearsplit.processing.robust import MEDIAN_ABSOLUTE, median_axis
from shearsplit.processing.splitting import Splitting
from shearsplit.uncertainty.confidence import student

_JOINT, _ALONE = 5.99, 3.84  # χ² of a 95 % region of two parameters, and of one
_STRONGEST = 30.0  # χ² beyond which a record's pull on the stack falls off
_DELAYS = 161
_BENT, _ONE_RECORD = 7.0, 25.0  # degrees by which structure, or noise too, may turn a polarization
_BEST_TURN = 3.0  # degrees: no record's polarization is taken to be better known


def stacked_surfaces(records: Sequence[Measurement]) -> Measurement:
    """The sum of the error surfaces, each in units of its own χ² (after Wolfe and Silver, 1998).

    Nulls count too. The intervals grow if the records disagree by more than their errors.
    """
    delays = np.linspace(0, np.median([record.delays[-1] for record in records]), _DELAYS)
    directions, total = records[0].directions, np.zeros(1)
    for record in records:
        surface = surface_at(record, delays).surface.reshape(_DELAYS, -1)
        excess = _JOINT * (surface - surface.min()) / max(1 - record.surface.min(), 1e-6)
        total = total + _STRONGEST * np.log1p(excess / _STRONGEST)
    excess = (total - total.min()) / max(total.min() / max(2 * len(records) - 2, 1), 1)
    row, column = np.unravel_index(excess.argmin(), excess.shape)
    rows, columns = np.nonzero(excess < _ALONE)
    fast_err = abs(wrap(directions[columns] - directions[column])).max() + 0.5
    return Measurement(
        fast=directions[column],
        delay=delays[row],
        fast_err=min(fast_err, 90),
        delay_err=abs(delays[rows] - delays[row]).max() + delays[1] / 2,
        null=float(excess[0].min() < _JOINT or all(record.null == 1 for record in records)),
        at_limit=float(rows.max() == _DELAYS - 1),
        pol=np.array(np.nan),
        surface=excess / _JOINT,
        delays=delays,
        directions=directions,
    )


def intensity_fit(pol: Array, intensity: Array, weight: Array) -> Splitting:
    """The sinusoid delay × sin 2(fast − pol) through splitting intensities (Chevrot, 2000)."""
    twice, root = 2 * np.radians(pol), np.sqrt(weight)
    terms = np.c_[-np.sin(twice), np.cos(twice)] * root[:, None]
    if pol.size < 3 or np.linalg.cond(terms) > 30:
        return Splitting(np.nan, np.nan)
    vector, *_ = np.linalg.lstsq(terms, intensity * root)
    residual, freedom = intensity * root - terms @ vector, pol.size - 2
    covariance = np.linalg.inv(terms.T @ terms) * (residual @ residual) / freedom
    delay, angle = np.hypot(*vector), np.arctan2(vector[1], vector[0])
    axes = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    along, across = student(np.array(freedom)) * np.sqrt(np.diag(axes @ covariance @ axes.T))
    is_null = max(along, across) >= delay
    fast_err = 90 if is_null else np.degrees(np.arcsin(across / delay)) / 2
    return Splitting(
        np.degrees(angle) / 2, delay, fast_err=fast_err, delay_err=along, null=float(is_null)
    )


def is_turned(turn: float, error: float) -> bool:
    """Whether a `sensor_turn` is clear, and more than structure under the station would make."""
    return abs(turn) > max(_ONE_RECORD if np.isnan(error) else error, _BENT)


def sensor_turn(pol: Array, radial: Array) -> tuple[float, float]:
    """How far the sensor is turned counter-clockwise, modulo 180°, and its 95 % interval.

    The waves are those that leave the core polarized along the `radial` direction.
    """
    if not pol.size:
        return np.nan, np.nan
    turns = radial - pol
    usual = median_axis(turns)
    spread = max(np.median(abs(wrap(turns - usual))) / MEDIAN_ABSOLUTE, _BEST_TURN)
    # The median of Gaussian values scatters 1.25 times as much as their mean.
    error = (
        student(np.array(pol.size - 1)) * 1.25 * spread / np.sqrt(pol.size)
        if pol.size > 1
        else np.nan
    )
    return float(wrap(usual)), float(min(error, 90))
