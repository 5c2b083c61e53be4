"""Automatic picking of the reflections that have crossed a splitting layer."""

from collections.abc import Generator, Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from shearsplit.arrays import Array, divide, single
from shearsplit.methods.alford import alford
from shearsplit.methods.measurement import SearchOptions
from shearsplit.methods.oversampling import decimated_records
from shearsplit.methods.transforms import energy_matrix, transform_angles
from shearsplit.processing.filters import recorded
from shearsplit.processing.gather import Gather, samples_between, wave_mode
from shearsplit.processing.picking import envelope, mean_period, separate_peaks, trace_periods
from shearsplit.processing.piecewise import Gathers, first_of, joined, numbered, pieces, total
from shearsplit.processing.robust import MEDIAN_ABSOLUTE
from shearsplit.processing.rotation import radial, rotate
from shearsplit.processing.splitting import Splitting, principal_pair, resolved, strip
from shearsplit.processing.timeshift import HALF_TAPS, advance, excerpt
from shearsplit.stripping.batches import Reflection, Window, batches, one_of, window_length
from shearsplit.stripping.inheritance import with_inherited_errors
from shearsplit.uncertainty.pattern import unit_vector
from shearsplit.uncertainty.reduction import Traces

_APERTURE = 120.0  # m of offset for each s of time: about 5° of incidence in common rock
_HALF_WINDOW = 1.3  # periods
_FAINTEST = 0.03  # fraction of the strongest event, after a gain by time
_SHORTEST = 0.02  # periods; a shorter delay may be an effect of offset
_LONGEST = 0.08  # fraction of its time by which an event's slow wave may follow it
_CLEAR = 5.0  # standard deviations of the noise that the weaker wave must reach
_ALIKE = 0.75  # least correlation of a fast and a slow wave
_MOST_TRACES, _SECTOR = 256, 5.0  # a larger P-S gather is stacked in sectors of so many degrees
_ROOM = 3 * HALF_TAPS  # samples beyond a record's end into which a time shift rings
# The rest were set by trial.
_APART = 1.5  # periods of delay from which the two waves count as fully separated
_WIDER = 4  # factor on the aperture where they are
_BEYOND_NEAREST = 1.5  # times the nearest offset, which the aperture always reaches
_PERIOD_WINDOW = 3  # periods on either side of the strongest event, in which its period is measured
_EARLIEST_GAIN = 0.1  # fraction of the record's length; earlier times have the gain of that time
_ABOVE_NOISE = 2.2  # times the median of the envelope that an event must reach
# Noise passes that several times in a record. One source has no two waves to compare afterwards, so
# its events must reach a level that noise passes once in ten records.
_ABOVE_NOISE_CONVERTED = 3.3
_LEAKAGE = 0.3  # most energy that a separated wave may have across its axis, over that along it
_RESOLVED, _RESOLVED_CONVERTED = 3, 2  # times its error that a delay must exceed
_WEAKEST = 0.1  # least amplitude of the weaker wave, as a fraction of the stronger


def find_layers(
    gather: Gathers, hmax: float | None = None, *, way: int = 2, maxdelay: float | None = None
) -> list[tuple[float, float]]:
    """Find the reflections from the bases of splitting layers, as windows for `measure_layers`.

    The events are taken from the top down. One marks the base of a layer if, once the layers above
    are stripped, it has a fast and a slow wave of the same shape, and a delay well above its error.

    Parameters
    ----------
    gather : Gather, or its pieces
        One gather (trace, component, time) after normal moveout (NMO) correction. Data from one
        source are taken as converted waves, and need an `azimuth`.
    hmax : float, optional
        The largest offset used, in m. By default, data from two sources are stacked out to about
        5° of incidence, and converted waves use all offsets.
    way : {2, 1}
        2 for reflections, which cross a layer down and up; 1 for a VSP.
    maxdelay : float, optional
        The longest delay considered, in s. With two sources, the slow wave is by default sought up
        to 8 % of the event's time after the fast one.

    Returns
    -------
    list of (float, float)
        The window (tmin, tmax) of each layer, in s, from the top down; empty if nothing is split.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> pulse = np.pad(ss.Wavelet.ricker(30).samples, (100, 350))  # peak at 0.248 s
    >>> upper, lower = ss.Splitting(30, 0.012), ss.Splitting(70, 0.008)
    >>> first = ss.Gather(np.outer([1, 0, 0, 1], pulse), dt=0.002)
    >>> second = first.with_data(np.roll(first.data, 200, axis=-1))
    >>> data = ss.split(first, upper).data + ss.split(second, [upper, lower]).data
    >>> windows = ss.find_layers(ss.Gather(data, dt=0.002))
    >>> print(np.round(windows, 1).tolist())
    [[0.2, 0.3], [0.6, 0.7]]
    """
    return find_layers_of_each([pieces(gather)], hmax, way, maxdelay)[0].windows


@dataclass
class Horizons:
    """The `windows` of one gather's layers, and those layers if finding them `measured` them.

    That is so for converted waves whose traces were not stacked first. If none of their samples
    were left out, the gather is also left `stripped` of those layers.
    """

    windows: list[Window] = field(default_factory=list)
    measured: list[Splitting] = field(default_factory=list)
    stripped: Gather | None = None

    def layers(self) -> list[Splitting] | None:
        """What `measure_layers` gives by default; None if it must be asked."""
        layers = with_inherited_errors(self.measured)
        # What the errors from above make a null should not have been stripped.
        stands = all(a.null == b.null for a, b in zip(layers, self.measured, strict=True))
        return layers if stands and len(layers) == len(self.windows) else None


def find_layers_of_each(
    gathers: Sequence[Iterable[Gather]], hmax: float | None, way: int, maxdelay: float | None
) -> list[Horizons]:
    """`find_layers` for many gathers. The searches go side by side, and share their steps."""
    # With one fit at a time, sflayerstrip takes 1.4 times the CPU time, and 2.2 times on P-S bins.
    horizons = [Horizons() for _ in gathers]
    searches = [_search(*pair, hmax, way, maxdelay) for pair in zip(gathers, horizons, strict=True)]
    waiting = [(search, step) for search in searches if (step := next(search, None))]
    while waiting:
        # Fits wait for the picks, so that as many as possible go together.
        is_picking = any(isinstance(step, _Picking) for _, step in waiting)
        asked = [pair for pair in waiting if isinstance(pair[1], _Picking) == is_picking]
        waiting = [pair for pair in waiting if isinstance(pair[1], _Picking) != is_picking]
        for batch in batches(step.kind for _, step in asked):
            steps: list[Any] = [asked[k][1] for k in batch]
            for k, result in zip(batch, (_events if is_picking else _fitted)(steps), strict=True):
                with suppress(StopIteration):
                    waiting.append((asked[k][0], asked[k][0].send(result)))
    return horizons


@dataclass(frozen=True, eq=False)
class _Picking:
    """A `trace` that a search yields. It is then sent the events `above` times its noise."""

    trace: Gather
    above: float

    @property
    def kind(self) -> Hashable:
        return self.trace.data.shape, self.trace.dt, self.above


@dataclass(frozen=True, eq=False)
class _Trial:
    """A fit that a search yields, and whose layer it is then sent."""

    gather: Gather
    window: Window
    maxdelay: float | None

    @property
    def kind(self) -> Hashable:
        length = window_length(self.gather, self.window)
        return self.gather.data.shape[:-1], self.gather.dt, length, self.maxdelay


def _fitted(trials: list[_Trial]) -> list[Splitting]:
    shared = Reflection.shared(
        [trial.gather for trial in trials], [trial.window for trial in trials]
    )
    first = trials[0]
    if wave_mode(first.gather) == "ss":
        layers = alford(shared.data, *shared.window, maxdelay=first.maxdelay)
    else:
        options = SearchOptions("ps", first.maxdelay, keeps_surface=False)
        layers = options.measured(Traces.between(shared.data, *shared.window))
    return [one_of(layers, number) for number in range(len(trials))]


def _search(
    parts: Iterable[Gather],
    horizons: Horizons,
    hmax: float | None,
    way: int,
    maxdelay: float | None,
) -> Generator[_Picking | _Trial, Any, None]:
    """Add the layers of one gather to its `horizons`."""
    shape = first_of(parts).data.shape
    parts = decimated_records(parts)
    converted = wave_mode(first_of(parts)) == "ps"
    is_whole = converted and all(traces.stop <= _MOST_TRACES for traces, _ in numbered(parts))
    stacked = _sector_stacks if converted else _near_stack
    data = joined(parts).window(hmax=hmax) if is_whole else stacked(parts, hmax)
    is_recorded = recorded(data.data) & np.asarray(data.data.any(axis=(-2, -1)))[..., None]
    live = np.flatnonzero(is_recorded.reshape(-1, data.times.size).any(axis=0))
    if not live.size:
        return
    data = data.window(*data.times[live[[0, -1]]])  # or padding would count as low noise
    done, samples = -np.inf, data.times.size
    above = _ABOVE_NOISE_CONVERTED if converted else _ABOVE_NOISE
    # What one layer moves past the end, the next may draw on, as if both were stripped at once.
    padded = data.with_data(excerpt(data.data, 0, samples + _ROOM * is_whole))
    while True:
        trace = _radial_stack(data) if converted else data
        events, period = yield _Picking(trace, above)
        for time in events[events > done]:
            event = yield from (_converted if converted else _reflected)(
                data, time, period, maxdelay
            )
            if event is not None:
                start, end = map(float, event[1])
                layer = replace(event[0], tmin=start)
                horizons.windows.append((start, end))
                if is_whole:
                    horizons.measured.append(layer)
                padded, done = strip(padded, layer, way), start + 2 * _HALF_WINDOW * period
                data = padded.with_data(padded.data[..., :samples])
                break
        else:
            is_complete = is_whole and hmax is None and data.data.shape == shape
            horizons.stripped = data if is_complete else None
            return


def safe_offset(gather: Gathers, windows: list[tuple[float, float]]) -> float | None:
    """Choose the largest offset to use with the windows of `find_layers`.

    It keeps the reflections near vertical incidence. It is four times larger if the two waves are
    separated in every window: their arrival times then show the axes, which offset hardly disturbs.

    Parameters
    ----------
    gather : Gather, or its pieces
        One gather (trace, component, time) after normal moveout (NMO) correction.
    windows : list of (float, float)
        The window (tmin, tmax) of each layer, in s, from the top down.

    Returns
    -------
    float or None
        The `hmax` for `measure_layers`, in m. None means all offsets: for converted waves, and if
        there are no offsets or no windows.
    """
    first = first_of(pieces(gather))
    if first.offset is None or not windows or first.matrix.shape[-3] == 1:
        return None
    period = mean_period(first_of(decimated_records([first])).window(*windows[0]))
    apart = min(end - start for start, end in windows) > (2 * _HALF_WINDOW + _APART) * period
    return float(_near_offset(first, windows[0][0] * (_WIDER if apart else 1)))


def _near_offset(gather: Gather, time: Array | float) -> Array:
    """The offset within which a reflection at this time is near vertical, or else the nearest."""
    nearest = 0 if gather.offset is None else np.abs(gather.offset).min()
    return np.maximum(_APERTURE * np.asarray(time), _BEYOND_NEAREST * nearest + 1)


def _near_stack(parts: Gathers, hmax: float | None) -> Gather:
    """One trace, with the same noise at all times however many have gone into it."""
    first = first_of(pieces(parts))
    reach = _near_offset(first, first.times) if hmax is None else hmax + 0 * first.times

    def summed(piece: Gather) -> Array:
        used = np.asarray(piece.data.any(axis=(-2, -1)))[..., None] & (
            np.abs(0 if piece.offset is None else piece.offset[..., None]) <= reach * (1 + 1e-6)
        )
        rows = piece.matrix[..., :2, :2, :].reshape(*used.shape[:-1], 4, -1) * used[..., None, :]
        return (
            np.concatenate([rows, used[..., None, :]], axis=-2)
            .reshape(-1, 5, reach.size)
            .sum(axis=0, dtype=float)
        )

    sums = total(summed, pieces(parts))
    return Gather(sums[:4] / np.sqrt(np.maximum(sums[4], 1)), first.dt, first.t0)


def _sector_stacks(parts: Iterable[Gather], hmax: float | None) -> Gather:
    """The stacks of a large P-S gather in narrow sectors of azimuth."""
    centres = np.arange(0, 360, _SECTOR)

    def summed(piece: Gather) -> Array:
        azimuth = np.broadcast_to(np.nan_to_num(radial(piece)), piece.data.shape[:-2])
        sector = np.rint(azimuth / _SECTOR) % centres.size
        turned = rotate(piece.window(hmax=hmax), azimuth - _SECTOR * sector).data[..., :2, :]
        member = sector.ravel() == np.arange(centres.size)[:, None]
        return member @ turned.reshape(sector.size, -1).astype(float)

    first = first_of(parts)
    return Gather(
        total(summed, parts).reshape(centres.size, 2, -1), first.dt, first.t0, azimuth=centres
    )


def _radial_stack(gather: Gather) -> Gather:
    """The sum of the radial components, as one trace with no transverse motion."""
    azimuth = np.radians(np.nan_to_num(np.broadcast_to(radial(gather), gather.data.shape[:-2])))
    weights = unit_vector(azimuth.ravel()).T.astype(gather.data.dtype).ravel()
    stack = weights @ gather.data[..., :2, :].reshape(weights.size, -1)
    return Gather(np.array([stack, 0 * stack]), gather.dt, gather.t0)


def _events(pickings: list[_Picking]) -> list[tuple[Array, float]]:
    """For each trace, the times of its envelope's peaks, and the period of the strongest, in s."""
    data, dt = np.concatenate([picking.trace.data for picking in pickings]), pickings[0].trace.dt
    together = Gather(single(divide(data, np.abs(data).max(axis=(1, 2), keepdims=True))), dt)
    sizes, times = envelope(together), together.times
    periods, strongest = trace_periods(together), times[sizes.argmax(axis=-1)]
    windows = strongest[:, None] + _PERIOD_WINDOW * periods[:, None] * [-1, 1]
    cuts = [samples_between(together, *window) for window in windows]
    for batch in batches(cut.stop - cut.start for cut in cuts):
        events = np.array([together.data[k, :, cuts[k]] for k in batch])
        periods[batch] = trace_periods(Gather(events, dt))
    noise = np.median(sizes, axis=-1)

    def picked(picking: _Picking, size: Array, period: float, level: float) -> tuple[Array, float]:
        own = picking.trace.times
        gain = np.maximum(own, _EARLIEST_GAIN * times[-1])
        floor = np.maximum(picking.above * level, _FAINTEST * (size * gain).max() / gain)
        return own[separate_peaks(size, floor, period / dt)], period

    return list(map(picked, pickings, sizes, periods.tolist(), noise.tolist()))


def _reflected(
    stack: Gather, time: float, period: float, maxdelay: float | None
) -> Generator[_Trial, Splitting, tuple[Splitting, Window] | None]:
    """The splitting of the event at this time and its window, if it is split."""
    half = _HALF_WINDOW * period
    start, end = time - half, time + half
    axis = transform_angles(energy_matrix(stack.window(start, end)), separately=False)[1]
    (first,), (second,) = principal_pair(rotate(stack, axis))
    in_event = np.abs(stack.times - time) <= half
    if (first[in_event] ** 2).sum() < (second[in_event] ** 2).sum():
        first, second = second, first

    # Once the two waves are fully separated, each moves along one axis only.
    reach = (maxdelay or _LONGEST * abs(time)) + period / 2
    match = np.abs(np.correlate(second, first[in_event], "same")) * (
        np.abs(stack.times - time) <= reach
    )
    partner = stack.times[match.argmax()]
    start, end = min(start, partner - half), max(end, partner + half)
    if abs(partner - time) > half:
        there = np.abs(stack.times - partner) <= half / 2
        if (first[there] ** 2).sum() > _LEAKAGE * (second[there] ** 2).sum():
            return None

    window = _usual_window(stack, start, end)
    layer = yield _Trial(stack, window, maxdelay)
    if not layer.delay > max(_RESOLVED * layer.delay_err, _SHORTEST * period):
        return None
    earlier = min(time, partner)
    wave = samples_between(stack, earlier - half, earlier + half)
    (fast,), (slow,) = principal_pair(layer.to_natural(stack))
    fast, slow = fast[wave], advance(slow, layer.delay * resolved(layer) / stack.dt, wave)
    alike = (fast @ slow) ** 2 > _ALIKE**2 * (fast @ fast) * (slow @ slow)
    weaker, stronger = sorted(np.abs(wave).max() for wave in (fast, slow))
    noise = np.median(np.abs(stack.data)) / MEDIAN_ABSOLUTE
    clear = weaker > max(_CLEAR * noise, _WEAKEST * stronger)
    return (layer, window) if alike and clear else None


def _converted(
    gather: Gather, time: float, period: float, maxdelay: float | None
) -> Generator[_Trial, Splitting, tuple[Splitting, Window] | None]:
    half = _HALF_WINDOW * period
    window = _usual_window(gather, time - half, time + half + (maxdelay or 0))
    layer = yield _Trial(gather, window, maxdelay)
    least = np.maximum(_RESOLVED_CONVERTED * layer.delay_err, _SHORTEST * period)
    return (layer, window) if np.all(layer.delay > least) else None


def _usual_window(gather: Gather, start: float, end: float) -> Window:
    """The window, made up to an eighth longer so that it has one of a few lengths.

    Only windows of one length share a fit, and the period differs a little from gather to gather.
    """
    first, samples = np.ceil((start - gather.t0) / gather.dt), int((end - start) / gather.dt) + 1
    step = 2 ** max(samples.bit_length() - 4, 0)
    added = -samples % step
    start = gather.t0 + gather.dt * float(first - added // 2)
    return start, start + gather.dt * (samples + added - 1)
