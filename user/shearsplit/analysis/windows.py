"""A window for a record that comes without one: the most typical of many around its arrival."""

from typing import Any

import numpy as np

from shearsplit.analysis.measurement import Measurement, measure_splitting
from shearsplit.analysis.picking import envelope, mean_period
from shearsplit.arrays import Array
from shearsplit.processing.filters import bandpass
from shearsplit.processing.gather import Gather, Gathers, each, first_of, pieces, total

# Periods by which a window reaches beyond the strong part of the wave
_BEFORE, _AFTER = (0.4, 0.8, 1.3), (0.5, 0.9, 1.4, 2.0)
_STRONG = 0.4  # share of the envelope's peak
_FURTHEST = 6  # periods after which a slow wave that has come clear of the fast one is looked for


def choose_window(
    gather: Gathers, hmax: float | None = None, **options: Any
) -> tuple[float, float]:
    """`tmin` and `tmax` around the strongest horizontal arrival of one gather.

    Twelve windows are measured, with these options of `measure_splitting`. The choice is that whose
    result lies nearest to all the others. If it is a null, the arrival may be only one of two waves
    that have come apart, so wider windows are tried too.
    """
    parts = pieces(gather)
    first, band = first_of(parts), (options.get("flo"), options.get("fhi"))

    def horizontal(piece: Gather) -> Gather:
        data = bandpass(piece.window(hmax=hmax), *band).matrix[..., :2, :2, :]
        return piece.with_data(data - np.median(data, axis=-1, keepdims=True))

    motion = each(horizontal, parts)
    power = total(
        lambda piece: (envelope(piece) ** 2).reshape(-1, first.times.size).sum(axis=0), motion
    )
    power = power - np.median(power)
    strong = first.times[power >= _STRONG**2 * power.max()]
    peak = first.times[power.argmax()]
    near = _chain(strong, peak, 3 * first.dt)
    room = max(np.ptp(near), 4 * first.dt)
    period = max(mean_period(piece.window(near[0] - room, near[-1] + room)) for piece in motion)
    period = max(period, 4 * first.dt)

    def trial(gap: float) -> tuple[tuple[float, float], Measurement]:
        start, end = _chain(strong, peak, gap)[[0, -1]]
        windows = [
            (max(start - period * before, first.t0), min(end + period * after, first.times[-1]))
            for before in _BEFORE
            for after in _AFTER
        ]
        longest = options.get("maxdelay") or min(end - start + 0.5 * period, np.ptp(first.times))
        found = [
            measure_splitting(parts, *window, hmax, **options | {"maxdelay": longest})
            for window in windows
        ]
        vectors = np.nan_to_num(
            [own.delay * np.exp(2j * np.radians(own.fast)) for own in found]
        ).ravel()
        best = int(np.abs(vectors - vectors[:, None]).sum(axis=1).argmin())
        return windows[best], found[best]

    window, found = trial(period)
    wide = max(_FURTHEST * period, options.get("maxdelay") or 0)
    if (
        np.all(found.null == 1)
        and _chain(strong, peak, wide).size > _chain(strong, peak, period).size
    ):
        wider, apart = trial(wide)
        return wider if np.all(apart.quality > 0.5) else window
    return window


def _chain(times: Array, member: float, gap: float) -> Array:
    """Those of the ascending times that are linked to a member by steps of at most `gap`."""
    group = np.cumsum(np.diff(times, prepend=times[0]) > gap)
    return times[group == group[np.abs(times - member).argmin()]]
