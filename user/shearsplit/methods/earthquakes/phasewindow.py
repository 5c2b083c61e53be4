"""The splitting of one phase, in the most stable of several windows and bands around it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from shearsplit.arrays import Array
from shearsplit.media.axes import wrap
from shearsplit.methods.measurement import Measurement
from shearsplit.methods.oversampling import decimated_records
from shearsplit.methods.windows import Choice, window_choice
from shearsplit.processing.filters import bandpass, detrended
from shearsplit.processing.gather import Gather
from shearsplit.processing.picking import envelope, mean_period

Band = tuple[float | None, float | None]
DISTANT_BANDS: list[Band] = [(0.02, 0.2), (0.02, 0.35), (0.05, 0.5)]  # Hz
_LOCAL_BANDS = (0.25, 4), (0.15, 1.5), (0.6, 4)  # times the arrival's own frequency
# Periods before and after the strong part of the wave. A local one may have a longer delay.
_MARGINS = tuple(product((0.1, 0.4), (0.1, 0.4, 0.7)))
_LOCAL_MARGINS = tuple(product((0.3, 0.8), (0.4, 0.9, 1.4)))
_OVERSAMPLING = 12  # samples in a period of the high corner, beyond which a record is thinned
_USUAL = 70  # percentile of the windows' results that the intervals must reach
_SURELY_LEFT = 0.3  # of the noise's median envelope: a little over half of its RMS on one component
_LUCKIEST = 4.0  # the greatest factor on the intervals for a fit that leaves less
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
    frequency, top = 1 / mean_period(decimated_records([part])), 0.4 / record.dt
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
    # The distant bands overlap enough to share their windows, and so are searched at once.
    groups = [[band] for band in usable] if is_local else [usable]
    phases = [
        phase for group in groups for phase in _in_bands(record, near, group, is_local, options)
    ]
    vectors = np.array([_vector(phase.found) for phase in phases])
    apart = np.abs(vectors - vectors[:, None]).mean(axis=1)
    return phases[int(np.argmin(apart + [phase.unsteadiness for phase in phases]))]


def _vector(layer: Measurement) -> complex:
    """Splitting as a point in a plane, in s, where nulls are at the origin."""
    return 0j if layer.null == 1 else complex(layer.delay * np.exp(2j * np.radians(layer.fast)))


def _in_bands(
    record: Gather,
    near: tuple[float, float],
    bands: Sequence[Band],
    is_local: bool,
    options: dict[str, object],
) -> Iterator[Phase]:
    level = detrended(record.with_data(record.data[..., :2, :]))
    highest = max(band[1] or np.inf for band in bands)
    step = max(int(1 / (_OVERSAMPLING * highest * record.dt)), 1)
    data = np.array([bandpass(level, *band).data[..., ::step] for band in bands])
    all_bands = replace(level, data=data, dt=step * record.dt)
    margins = _LOCAL_MARGINS if is_local else _MARGINS
    tried = window_choice(all_bands, None, options, near, margins, is_local)
    for number, band in enumerate(bands):
        results = [_one(result, number) for result in tried.results]
        choice, filtered = replace(tried, results=results), replace(all_bands, data=data[number])
        contrast, luck = _beside_the_noise(filtered, choice)
        layer = _widened(choice, luck)
        scatter = np.mean([abs(_vector(result) - _vector(choice.result)) for result in results])
        error = np.hypot(layer.delay_err, 2 * layer.delay * np.radians(layer.fast_err))
        unsteadiness = float(scatter + error / 2 * (layer.null != 1))
        yield Phase(layer, choice.window, band, filtered, contrast, unsteadiness)


def _one(layer: Measurement, number: int) -> Measurement:
    """That of one of several gathers."""
    shared = "delays", "directions"
    fields = vars(layer).items()
    return replace(layer, **{k: v[number] for k, v in fields if np.ndim(v) and k not in shared})


def _widened(choice: Choice, luck: float) -> Measurement:
    """The intervals reach to what most other windows give, and most nulls make a null."""
    layer = choice.result
    fast, delay, null = (
        np.ravel([getattr(result, name) for result in choice.results])
        for name in ("fast", "delay", "null")
    )
    turn, lag = (
        np.percentile(abs(v), _USUAL) for v in (wrap(fast - layer.fast), delay - layer.delay)
    )
    return replace(
        layer,
        fast_err=np.clip(luck * layer.fast_err, turn, 90),
        delay_err=np.maximum(luck * layer.delay_err, lag),
        null=float(layer.null == 1 or null.mean() > 0.5),
    )


def _beside_the_noise(filtered: Gather, choice: Choice) -> tuple[float, float]:
    """The arrival over the noise before it; and how much less than that noise the fit has left.

    A short window holds few independent samples, so its fit may be too good by luck.
    """
    power: Array = envelope(filtered).ravel()
    times, (start, end) = filtered.times, choice.window
    before = power[(times < start) & (times >= start - _QUIET * choice.period)]
    if before.size * filtered.dt < choice.period:
        return np.nan, 1.0
    # A record that is cut close to its phase has only the phase's own precursors before it.
    noise = max(min(np.median(before), np.median(power)), 1e-300)
    left = np.sqrt(2 * (filtered.window(start, end).data ** 2).mean()) / max(choice.result.snr, 1)
    luck = np.clip(_SURELY_LEFT * noise / max(left, 1e-300), 1, _LUCKIEST)
    return float(power[(times >= start) & (times <= end)].max() / noise), float(luck)
