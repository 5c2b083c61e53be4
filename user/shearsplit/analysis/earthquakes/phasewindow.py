"""The splitting of one phase, in the most stable of several windows and bands around it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from shearsplit.analysis.picking import envelope, mean_period
from shearsplit.analysis.single.measurement import Measurement
from shearsplit.analysis.single.windows import Choice, window_choice
from shearsplit.arrays import Array
from shearsplit.errors import InputError
from shearsplit.media.axes import wrap
from shearsplit.processing.filters import bandpass, detrended
from shearsplit.processing.gather import Gather

Band = tuple[float | None, float | None]
DISTANT_BANDS: list[Band] = [(0.02, 0.2), (0.02, 0.35), (0.05, 0.5)]  # Hz
_LOCAL_BANDS = (0.25, 4), (0.15, 1.5), (0.6, 4)  # times the arrival's own frequency
# Periods before and after the strong part of the wave. A local one may have a longer delay.
_MARGINS = tuple(product((0.1, 0.4), (0.1, 0.4, 0.7)))
_LOCAL_MARGINS = tuple(product((0.3, 0.8), (0.4, 0.9, 1.4)))
_OVERSAMPLING = 16  # samples in a period of the high corner, beyond which a record is thinned
_USUAL = 70  # percentile of the windows' results that the intervals must reach
_QUIET = 5  # periods before the window, in which the noise is measured


@dataclass(frozen=True, eq=False)
class Phase:
    """What was `found` in this `window` of the `filtered` record, whose `band` is in Hz.

    `contrast` is the arrival's amplitude over that of the noise before it; nan if none is recorded.
    """

    found: Measurement
    window: tuple[float, float]
    band: Band
    filtered: Gather
    contrast: float
    unsteadiness: float


def local_bands(record: Gather, near: tuple[float, float]) -> list[Band]:
    """Bands around the frequency of the arrival between these times."""
    part = detrended(record.with_data(record.data[..., :2, :]).window(*near))
    frequency, top = 1 / mean_period(part), 0.4 / record.dt
    return [
        (min(low * frequency, top / 4), min(high * frequency, top)) for low, high in _LOCAL_BANDS
    ]


def measure_phase(
    record: Gather,
    near: tuple[float, float],
    bands: Sequence[Band],
    is_local: bool,
    **options: object,
) -> Phase:
    """For the strongest horizontal arrival between the times `near`.

    The two waves of a local earthquake may be fully separated. The `options` are
    those of `measure_splitting`.
    """
    usable = [band for band in bands if (band[0] or 0) < 0.25 / record.dt] or bands
    phases = [_in_band(record, near, band, is_local, options) for band in usable]
    vectors = np.array([_vector(own.found) for own in phases])
    apart = np.abs(vectors - vectors[:, None]).mean(axis=1)
    return phases[int(np.argmin(apart + [own.unsteadiness for own in phases]))]


def _vector(found: Measurement) -> complex:
    """Splitting as a point in a plane, in s, where nulls are at the origin."""
    return 0j if found.null == 1 else complex(found.delay * np.exp(2j * np.radians(found.fast)))


def _in_band(
    record: Gather,
    near: tuple[float, float],
    band: Band,
    is_local: bool,
    options: dict[str, object],
) -> Phase:
    filtered = bandpass(detrended(record.with_data(record.data[..., :2, :])), *band)
    step = max(int(1 / (_OVERSAMPLING * band[1] * record.dt)), 1) if band[1] else 1
    filtered = replace(filtered, data=filtered.data[..., ::step], dt=step * record.dt)
    if not np.ptp(record.window(*near).data[..., :2, :], axis=-1).all():
        raise InputError("a horizontal channel is flat around the phase; check the sensor")
    margins = _LOCAL_MARGINS if is_local else _MARGINS
    choice = window_choice(filtered, None, options, near, margins, is_local)
    found, vectors = _widened(choice), np.array([*map(_vector, choice.every)])
    scatter = np.abs(vectors - _vector(choice.found)).mean()
    error = (
        0
        if found.null == 1
        else np.hypot(found.delay_err, 2 * found.delay * np.radians(found.fast_err))
    )
    return Phase(
        found, choice.window, band, filtered, _contrast(filtered, choice), scatter + error / 2
    )


def _widened(choice: Choice) -> Measurement:
    """The intervals reach to what most other windows give, and most nulls make a null."""
    found = choice.found
    fast, delay, null = (
        np.ravel([getattr(own, name) for own in choice.every]) for name in ("fast", "delay", "null")
    )
    turn, lag = (
        np.percentile(abs(v), _USUAL) for v in (wrap(fast - found.fast), delay - found.delay)
    )
    return replace(
        found,
        fast_err=max(float(found.fast_err), turn),
        delay_err=max(float(found.delay_err), lag),
        null=float(found.null == 1 or null.mean() > 0.5),
    )


def _contrast(filtered: Gather, choice: Choice) -> float:
    power: Array = envelope(filtered).ravel()
    times, (start, end) = filtered.times, choice.window
    before = power[(times < start) & (times >= start - _QUIET * choice.period)]
    if before.size * filtered.dt < choice.period:
        return np.nan
    # A record that is cut close to its phase has only the phase's own precursors before it.
    noise = max(min(np.median(before), np.median(power)), 1e-300)
    return float(power[(times >= start) & (times <= end)].max() / noise)
