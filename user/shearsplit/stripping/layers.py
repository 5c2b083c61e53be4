"""Layer stripping (Maleski, 2014, section 3.3): measure a layer, remove it, go on to the next."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from shearsplit.arrays import Array, divide, single
from shearsplit.errors import InputError, require_choice
from shearsplit.media.axes import eigenvalues
from shearsplit.methods.alford import ALFORD, AlfordOptions
from shearsplit.methods.measurement import DEFAULT_PARTS, SearchOptions
from shearsplit.processing.correlation import lowest
from shearsplit.processing.gather import Gather, is_within, samples_between, wave_mode
from shearsplit.processing.moveout import Incidence
from shearsplit.processing.piecewise import Gathers, each, first_of, joined, pieces, total
from shearsplit.processing.splitting import Splitting, resolved, strip
from shearsplit.stripping.batches import Reflection, Window, batches, one_of, window_length
from shearsplit.stripping.inheritance import with_inherited_errors
from shearsplit.stripping.joint import (
    by_layers_above,
    crossing,
    on_both_ways,
    overburden,
    refined_jointly,
    trace_delays,
)
from shearsplit.stripping.reflector import Reflector, principal_reflectivity
from shearsplit.uncertainty.estimate import Estimate
from shearsplit.uncertainty.faulttable import UNEQUAL_TRANSMISSION
from shearsplit.uncertainty.reduction import Traces, within_band
from shearsplit.uncertainty.spectra import by_component, plain_spectra

_MARGIN = 24  # samples that are stripped on either side of a window, which the time shift needs
_NARROWINGS = np.linspace(0.2, 1.1, 10)  # the factors that `_narrowing` tries
_ROUNDING = 1e-6  # fraction of the larger eigenvalue that is added to the misfit as a floor
_PREFER_USUAL = 0.1  # weight of the penalty for a factor far from the usual one; by trial
_UNDER_OTHERS = replace(ALFORD, faults=(*ALFORD.faults, UNEQUAL_TRANSMISSION))


@dataclass(frozen=True, eq=False)
class Fitting:
    """The options of `measure_layers`, and whether a P-S layer `keeps_surface`."""

    way: int
    method: str
    incidence: Incidence | None
    maxdelay: float | None
    follow: bool
    joint: bool
    stack: bool
    weighting: str
    whiten: bool
    keeps_surface: bool = False

    def __post_init__(self) -> None:
        require_choice("way", self.way, (1, 2))

    def layers(
        self, gather: Gathers, windows: Sequence[Window], hmax: float | None
    ) -> list[Splitting]:
        """`measure_layers`."""
        if any(lower[0] < upper[0] for upper, lower in pairwise(windows)):
            raise InputError(
                "the windows are not in order of time; list the layers from the top down"
            )
        data = pieces(gather)
        return _top_down([Reflection(data, w, (w[0] + w[1]) / 2) for w in windows], hmax, self)


def measure_layers(
    gather: Gathers,
    windows: Sequence[tuple[float, float]],
    hmax: float | None = None,
    *,
    way: int = 2,
    method: str = "energy",
    incidence: Incidence | None = None,
    maxdelay: float | None = None,
    follow: bool = True,
    joint: bool = True,
    stack: bool = True,
    weighting: str = "snr",
    whiten: bool = True,
) -> list[Splitting]:
    """Measure the splitting of each layer by layer stripping, from the top down.

    Each layer is measured, and removed before the next is measured (Winterstein and Meadows, 1991;
    for reflections Maleski, 2014, section 3.3). A layer that is null is not removed. Data from two
    sources are measured as by `alford`. Data from one source are converted waves, and are measured
    as by `measure_splitting` with `method="ps"`.

    Parameters
    ----------
    gather : Gather, or its pieces
        Data (..., trace, component, time), after normal moveout (NMO) correction.
    windows : sequence of (float, float)
        The window (tmin, tmax) of each layer, in s, from the top down. It holds the fast and the
        slow event from the layer's base, at their times once the layers above are stripped.
    hmax : float, optional
        The largest offset used, in m; by default all traces are used.
    way : {2, 1}
        2 for reflections, which cross a layer down and up; 1 for a VSP.
    method : {"energy", "intercept", "svd"}
        As in `alford`. For two sources only.
    incidence : Model or array (..., trace), optional
        For `intercept`: an isotropic model, or the angle of incidence of each trace in degrees.
    maxdelay : float, optional
        The longest delay considered in a layer, in s.
    follow : bool
        Let the delay vary with offset and azimuth, as in `alford`. For two sources only.
    joint : bool
        Refine all layers together at the end. For two sources only, and not with `svd`, which
        keeps to the sequence of Li and MacBeth (1997).
    stack : bool
        As in `measure_splitting`. For converted waves only.
    weighting : {"snr", "energy"}
        With `snr`, each trace is weighted by its own noise.
    whiten : bool
        If false, each layer is the textbook's, as in `alford`, and none is refined jointly.

    Returns
    -------
    list of Splitting
        Each layer's own fast direction in degrees and delay in s: one value (...) for each gather.
        For converted waves each is a `Measurement`. `strip` removes them from the data.

    Raises
    ------
    InputError
        If the windows are not in order of time.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> pulse = np.pad(ss.Wavelet.ricker(30).samples, (100, 350))  # peak at 0.248 s
    >>> upper, lower = ss.Splitting(30, 0.012), ss.Splitting(70, 0.008)
    >>> first = ss.Gather(np.outer([1, 0, 0, 1], pulse), dt=0.002)
    >>> second = first.with_data(np.roll(first.data, 200, axis=-1))
    >>> data = ss.split(first, upper).data + ss.split(second, [upper, lower]).data
    >>> for layer in ss.measure_layers(ss.Gather(data, dt=0.002), [(0.18, 0.32), (0.58, 0.72)]):
    ...     print(f"{layer.fast:.1f} degrees, {layer.delay:.3f} s")
    30.0 degrees, 0.012 s
    70.0 degrees, 0.008 s
    """
    fitting = Fitting(
        way, method, incidence, maxdelay, follow, joint, stack, weighting, whiten, True
    )
    return fitting.layers(gather, windows, hmax)


def measure_layers_of_each(
    gathers: Sequence[Iterable[Gather]],
    windows: Sequence[Sequence[Window]],
    hmax: Sequence[float | None],
    fitting: Fitting,
) -> list[list[Splitting]]:
    """`measure_layers` for gathers that have their own windows and hmax, in batches."""
    if len(gathers) == 1 or callable(fitting.incidence):  # which must know a trace's place
        return list(map(fitting.layers, gathers, windows, hmax))
    near = [_near_traces(joined(parts), reach) for parts, reach in zip(gathers, hmax, strict=True)]

    def kind(gather: Gather, picks: Sequence[Window]) -> Hashable:
        # The intercept traces its rays to the window's time.
        times = [samples_between(gather, *w).start for w in picks if fitting.method == "intercept"]
        return gather.data.shape, *times, *(window_length(gather, window) for window in picks)

    results: list[list[Splitting]] = [[] for _ in gathers]
    for batch in batches(map(kind, near, windows)):
        by_layer = zip(*(windows[k] for k in batch), strict=True)
        reflections = [Reflection.shared([near[k] for k in batch], picks) for picks in by_layer]
        layers = _top_down(reflections, None, fitting)
        for number, k in enumerate(batch):
            starts = [start for start, _ in windows[k]]
            results[k] = [
                one_of(layer, number, starts[depth:]) for depth, layer in enumerate(layers)
            ]
    return results


def _near_traces(gather: Gather, hmax: float | None) -> Gather:
    """One gather without the traces beyond hmax, unless that leaves none."""
    used = np.broadcast_to(is_within(gather, hmax), gather.data.shape[:-2]).ravel()
    if used.all() or not used.any():
        return gather if used.any() else gather.window(hmax=hmax)
    offset, azimuth = (v if v is None else v[..., used] for v in (gather.offset, gather.azimuth))
    return Gather(gather.data[..., used, :, :], gather.dt, gather.t0, offset, azimuth)


def _top_down(
    reflections: Sequence[Reflection], hmax: float | None, fitting: Fitting
) -> list[Splitting]:
    way, maxdelay, weighting, whiten = (
        fitting.way,
        fitting.maxdelay,
        fitting.weighting,
        fitting.whiten,
    )
    is_joint = fitting.joint and whiten and len(reflections) > 1 and fitting.method != "svd"
    fits: list[Estimate] = []
    layers: list[Splitting] = []
    apart: Array | float = np.inf
    dt = first_of(reflections[0].data).dt if reflections else 0
    for number, reflection in enumerate(reflections):
        traces, tmin = (
            Traces.between(reflection.data, *reflection.window, hmax),
            reflection.window[0],
        )
        if wave_mode(first_of(traces.parts)) == "ps":
            search = SearchOptions(
                "ps", maxdelay, None, fitting.stack, weighting, whiten, fitting.keeps_surface
            )
            room = maxdelay or traces.duration / DEFAULT_PARTS  # the textbook shifts, then windows
            layer: Splitting = search.measured(_stripped(traces, layers, way, room * (not whiten)))
        else:
            if any(above.trend for above in layers):
                usual = np.asarray(reflections[number - 1].middle / reflection.middle) ** 2
                event = _stripped(traces, _narrowed(layers, tmin, usual), way)
                layers = _narrowed(layers, tmin, _narrowing(event, layers, way, usual))
            traces = _stripped(traces, layers, way)
            pattern = _UNDER_OTHERS if layers else ALFORD
            if is_joint:
                traces = replace(traces, describe=partial(overburden, tuple(layers)))
                pattern = replace(pattern, above=by_layers_above(number, way))
            options = AlfordOptions(
                fitting.method, fitting.incidence, None, maxdelay, fitting.follow, weighting, whiten
            )
            fits.append(options.fitted(traces, reflection.late, pattern))
            layer = fits[-1].layer
            # At a phase of two radians, a short delay would change the record as much as any can.
            apart = np.fmin(apart, fits[-1].shaped(2 * dt / fits[-1].verdict.omega))
        # Whether it is null must be settled before it is stripped.
        null = with_inherited_errors([*layers, layer], apart)[-1].null
        layers.append(replace(layer, tmin=tmin, null=null))
    if is_joint and fits:
        return refined_jointly(fits, layers, dt, apart)
    return with_inherited_errors(layers, apart)


def layer_reflectors(
    gather: Gathers,
    layers: list[Splitting],
    windows: Sequence[tuple[float, float]],
    hmax: float | None = None,
    way: int = 2,
) -> list[Reflector]:
    """Find the axes and principal reflectivities of the reflector at the base of each layer.

    Each window is stripped of the layers above it, and passed to `principal_reflectivity`.

    Parameters
    ----------
    gather : Gather, or its pieces
        Data (..., trace, component, time) from two sources, as given to `measure_layers`.
    layers : list of Splitting
        The layers that it returned.
    windows : sequence of (float, float)
        The window (tmin, tmax) of each layer, in s.
    hmax : float, optional
        The largest offset used, in m; by default all traces are used.
    way : {2, 1}
        2 for reflections, which cross a layer down and up; 1 for a VSP.

    Returns
    -------
    list of Reflector
        One for each layer, with one value (...) of each field for each gather.
    """
    events = (
        _stripped(Traces.between(gather, *window, hmax), layers[: k + 1], way).windows
        for k, window in enumerate(windows)
    )
    return list(map(principal_reflectivity, events, layers))


def _stripped(traces: Traces, layers: list[Splitting], way: int, room: float = 0.0) -> Traces:
    """A window below all these layers, with them removed from it and from `room` s around it."""
    if not layers:
        return traces
    below = [
        replace(layer, tmin=None, trend=layer.trend and layer.trend.deepest) for layer in layers
    ]
    first = first_of(traces.parts)
    margin = int((sum(layer.longest for layer in layers) + room) / first.dt) + _MARGIN + 1
    start, stop = max(traces.window.start - margin, 0), traces.window.stop + margin

    def cut(piece: Gather) -> Gather:
        near = replace(piece, data=piece.data[..., start:stop], t0=piece.t0 + start * piece.dt)
        return strip(near, below, way)

    # The noise is alike for both sources, so only the receivers' share of a delay changes it.
    share = 1 if wave_mode(first) == "ps" else 1 - 1 / way
    above = [
        (np.radians(np.nan_to_num(a.fast)), share * np.nan_to_num(a.delay) * resolved(a) / first.dt)
        for a in layers
    ]
    window = slice(traces.window.start - start, traces.window.stop - start)
    unstripped = traces.parts, traces.window
    return replace(
        traces, parts=each(cut, traces.parts), window=window, unstripped=unstripped, above=above
    )


def _narrowed(layers: list[Splitting], time: float, factor: Array) -> list[Splitting]:
    """The layers as the reflections from this time on see them."""
    return [
        replace(layer, trend=layer.trend and layer.trend.narrowed(time, factor)) for layer in layers
    ]


def _narrowing(event: Traces, layers: list[Splitting], way: int, usual: Array) -> Array:
    """How much more steeply the window's reflection crosses the layers than the one before it.

    The `event` is stripped as if the factor were the `usual` one. At the right factor every trace
    is left with axes of its own. Where the data cannot tell, the usual one stands.
    """
    samples = event.window.stop - event.window.start
    fast = [np.radians(np.nan_to_num(layer.fast)).reshape(-1, 1) for layer in layers]
    zero = 0 * fast[0]

    def misfits(window: Gather) -> Array:
        peak = np.abs(window.data).max(axis=(-2, -1)).reshape(len(zero), -1)
        motion = by_component(window, slice(None), divide(1, peak))
        spectra, band = within_band(plain_spectra(motion, max(samples // 2, 1)))
        omega = 2 * np.pi / samples * np.arange(1, len(band) + 1, dtype=np.float32)

        def through(factor: Array) -> Array:
            lags = (trace_delays(layer, window) / way for layer in _narrowed(layers, 0, factor))
            return crossing(fast, [single(lag).reshape(len(zero), -1) for lag in lags], omega)

        recorded = on_both_ways(through(usual), spectra[:, :, 1::2] * band, way)

        def left_over(factor: Array) -> Array:
            (xx, xy), (yx, yy) = on_both_ways(through(factor).conj().swapaxes(0, 1), recorded, way)
            xi, eta = xx - yy, xy + yx
            pairs = (xi, xi), (xi, eta), (eta, eta)
            major, minor = eigenvalues(*((a * b.conj()).real.sum(0, dtype=float) for a, b in pairs))
            return (minor + _ROUNDING * major).sum(axis=-1).reshape(window.data.shape[:-3])

        return np.stack([left_over(factor + 0 * usual) for factor in _NARROWINGS], axis=-1)

    misfit = total(misfits, event.windows)
    index, _ = lowest(misfit * (1 + _PREFER_USUAL * (_NARROWINGS - usual[..., None]) ** 2))
    return np.interp(index, np.arange(_NARROWINGS.size), _NARROWINGS)
