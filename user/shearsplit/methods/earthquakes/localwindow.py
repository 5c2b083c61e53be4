"""The splitting of a local S wave, in windows that hold only its first cycles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from shearsplit.methods.earthquakes.codachecks import EARLY, against_the_coda
from shearsplit.methods.earthquakes.onsets import (
    WIDE_BAND,
    Onset,
    band_around,
    later_wave,
)
from shearsplit.methods.earthquakes.wavemotion import QUIET, Phase, classified, noise_before
from shearsplit.methods.earthquakes.windowtrials import (
    Band,
    Window,
    in_bands,
    of_band,
    splitting_vector,
    unresolved,
    widened,
    windows_near,
    without_coda,
)
from shearsplit.methods.measurement import Measurement, SearchOptions
from shearsplit.methods.windows import CONFIDENT
from shearsplit.processing.gather import Gather
from shearsplit.uncertainty.spectra import RAMP

_BANDS = WIDE_BAND, (0.15, 1.5), (0.6, 4.0)  # times the wave's own frequency
# These are all by trial, and the first four are in periods.
_ENDS = 2 * 1.2 ** np.arange(5)  # of the windows, after the onset
_SLOW_CYCLES = 1.5, 2.6  # the least and the most that a window should hold of the slow wave
_LEAST_SLOW = 1.25  # of the slow wave that a window holds at its longest trial delay
_FURTHEST = 6.0  # the longest delay, unless one is given
# The amplitude of a later wave across the first one, over the first's, from which there is no null
_MAY_BE_SLOW = 0.5


@dataclass(frozen=True, eq=False)
class _Trial:
    """The result `layer` of one `window` and one `band`, by its number.

    `errors` and `has_two_waves` are the results of `against_the_coda`.
    """

    layer: Measurement
    window: Window
    band: int
    errors: tuple[float, float]
    has_two_waves: bool


def measure_local(
    record: Gather, onset: Onset, band: Band, search: SearchOptions, window: Window | None = None
) -> Phase:
    """For the wave that begins at the `onset`, or in a given `window`.

    If the `band` has no corner, three around the wave's frequency are tried. A wave that comes
    later, across the first one, is tried as a slow wave that has separated from it.
    """
    time, period, longest = onset.time, onset.period, search.maxdelay or np.inf
    bands = [band] if any(band) else [band_around(1 / period, own, record.dt) for own in _BANDS]
    all_bands = in_bands(record, bands)

    def tried(windows: Sequence[Window], delays: Sequence[float]) -> list[_Trial]:
        """The trials of the parts of these windows that were recorded, up to these delays."""
        trials = []
        for own, delay in zip(windows, delays, strict=True):
            start, end = np.clip(own, *record.times[[0, -1]]).tolist()
            options = replace(search, maxdelay=min(delay, end - start))
            trials += _trials(all_bands, onset, (start, end), options)
        return trials

    reach = search.maxdelay or _FURTHEST * period
    lag, size = later_wave(replace(all_bands, data=all_bands.data[0]), onset, reach)
    apart: list[_Trial] = []
    if window:
        trials = tried(windows_near(window), [search.maxdelay or np.ptp(window) / 2] * 3)
        found = [(_beside(trial, trials), trial) for trial in trials[: len(bands)]]
    else:
        # The taper must have opened at the onset.
        starts = time - (_ENDS * RAMP / (1 - RAMP) + EARLY) * period
        windows = list(zip(starts, time + _ENDS * period, strict=True))
        trials = tried(windows, np.minimum((_ENDS - _LEAST_SLOW) * period, longest).tolist())
        groups = [(trial, _fit_for(trial, trials, onset)) for trial in trials]
        found = [(_beside(trial, group), trial) for trial, group in groups if trial in group]
        if lag > period and size > 0:
            # A wrong direction leaves echoes a delay to either side, and the window must hold them.
            margins = lag + period * np.array([1, 1.5, 2])
            windows = [(time - margin, time + lag + margin + period) for margin in margins]
            apart = tried(windows, [min(lag + period, longest)] * len(windows))
            results = [(_beside(trial, apart), trial) for trial in apart]
            found += [(layer, trial) for layer, trial in results if layer.quality >= CONFIDENT]
        found = found or [(unresolved(trial.layer), trial) for trial in trials]

    def phase_of(layer: Measurement, trial: _Trial, may_be_null: bool) -> Phase:
        filtered = replace(all_bands, data=all_bands.data[trial.band])
        noise = noise_before(filtered, time - EARLY * period, period)
        phase = classified(layer, filtered, trial.window, bands[trial.band], noise, may_be_null)
        return replace(phase, rival=onset.rival)

    layer, trial = max(found, key=lambda pair: _merit(*pair))
    # What may be an echo is not trusted as a slow wave, but neither does it leave a null.
    may_be_split = any(own.layer.quality >= CONFIDENT for own in (trial, *apart))
    phase = phase_of(layer, trial, not may_be_split and (size < _MAY_BE_SLOW or bool(window)))
    if phase.is_resolved or phase.found.null != 0:
        return phase
    # None is better than another, so the most typical is shown to whoever reviews the record.
    vectors = np.array([splitting_vector(layer) for layer, _ in found])
    layer, trial = found[int(abs(vectors - vectors[:, None]).sum(axis=1).argmin())]
    return phase_of(layer, trial, False)


def _merit(layer: Measurement, trial: _Trial) -> tuple[float, int, float]:
    """The order of results: by quality, then the widest band, then the shortest window."""
    return float(np.nan_to_num(layer.quality)), -trial.band, -np.ptp(trial.window)


def _fit_for(trial: _Trial, trials: Sequence[_Trial], onset: Onset) -> list[_Trial]:
    """The trials whose windows hold the first cycles of this one's slow wave, and no more."""
    ends = np.array([other.window[1] for other in trials])
    cycles = (ends - onset.time - trial.layer.delay) / onset.period
    (kept,) = np.nonzero((cycles >= _SLOW_CYCLES[0]) & (cycles <= _SLOW_CYCLES[1]))
    return [trials[k] for k in kept.tolist()] if np.unique(ends[kept]).size > 1 else []


def _beside(trial: _Trial, group: Sequence[_Trial]) -> Measurement:
    """A trial's result, with intervals that reach to those of its group.

    They are no narrower than is usual in its band, since the narrowest of many is so by chance.
    For the same reason, most of the group must show a fast wave and then a slow one.
    """
    usual = np.median([other.errors for other in group if other.band == trial.band], axis=0)
    fast_err, delay_err = np.maximum(usual, trial.errors)
    layer = widened(trial.layer, [other.layer for other in group], fast_err, delay_err)
    is_split = trial.has_two_waves and np.mean([other.has_two_waves for other in group]) > 0.5
    return layer if is_split else unresolved(layer)


def _trials(all_bands: Gather, onset: Onset, window: Window, search: SearchOptions) -> list[_Trial]:
    """One window, in each band."""
    length = np.ptp(window) + QUIET * onset.period
    near = all_bands.window(window[0] - 4 * length, window[1] + 4 * length)
    result, trials = search.measured(without_coda(near, *window)), []
    for band, data in enumerate(near.data):
        layer = of_band(result, band)
        checks = against_the_coda(replace(near, data=data), onset, window, layer)
        trials.append(_Trial(layer, window, band, *checks))
    return trials
