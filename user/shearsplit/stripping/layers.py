"""Layer stripping (Maleski, 2014, section 3.3): measure a layer, remove it, go on to the next."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError, require_choice
from shearsplit.media.axes import eigenvalues
from shearsplit.methods.alford import WindowFit, fit_window
from shearsplit.methods.oldalford.sums import FEW_TRACES, Sums, reduce_window
from shearsplit.methods.measurement import measure_splitting
from shearsplit.methods.transforms import XI_ETA
from shearsplit.processing.correlation import lowest
from shearsplit.processing.gather import Gather, samples_between, wave_mode
from shearsplit.processing.moveout import Incidence
from shearsplit.processing.piecewise import Gathers, each, first_of, joined, pieces
from shearsplit.processing.splitting import Splitting, resolved, strip
from shearsplit.stripping.batches import Reflection, Window, batches, one_of, window_length
from shearsplit.stripping.inheritance import with_inherited_errors
from shearsplit.stripping.refinement import refine_jointly
from shearsplit.stripping.reflector import Reflector, principal_reflectivity

_MARGIN = 24  # samples that are stripped on either side of a window, which the time shift needs
_NARROWINGS = np.linspace(0.2, 1.1, 10)  # the factors that `_narrowing` tries
_ROUNDING = 1e-6  # fraction of the larger eigenvalue that is added to the misfit as a floor
_PREFER_USUAL = 0.1  # weight of the penalty for a factor far from the usual one; by trial


@dataclass(frozen=True, eq=False)
class Fitting:
    """The options of `measure_layers`."""

    way: int
    method: str
    incidence: Incidence | None
    maxdelay: float | None
    follow: bool
    joint: bool
    stack: bool
    weighting: str

    def __post_init__(self) -> None:
        require_choice("way", self.way, (1, 2))

    def of(self, windows: Iterable[Gather], late: Array | float) -> WindowFit:
        """The fit of one layer to windows from two sources."""
        options = self.method, self.incidence, None, self.maxdelay, self.follow, self.weighting
        return fit_window(windows, *options, late)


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
        With `snr`, a trace that is much noisier than the others has less weight.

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
    if any(lower[0] < upper[0] for upper, lower in pairwise(windows)):
        raise InputError("the windows are not in order of time; list the layers from the top down")
    fitting = Fitting(way, method, incidence, maxdelay, follow, joint, stack, weighting)
    return _top_down(_in_place(pieces(gather), windows), hmax, fitting)


def measure_layers_of_each(
    gathers: Sequence[Iterable[Gather]],
    windows: Sequence[Sequence[Window]],
    hmax: Sequence[float | None],
    fitting: Fitting,
) -> list[list[Splitting]]:
    """`measure_layers` for gathers that have their own windows and hmax, in batches."""
    if len(gathers) == 1 or callable(fitting.incidence):  # which must know a trace's place
        triples = zip(gathers, windows, hmax, strict=True)
        return [_top_down(_in_place(data, own), reach, fitting) for data, own, reach in triples]
    near = [_near_traces(joined(own), reach) for own, reach in zip(gathers, hmax, strict=True)]

    def kind(gather: Gather, own: Sequence[Window]) -> Hashable:
        # The intercept traces its rays to the window's time.
        times = [samples_between(gather, *w).start for w in own if fitting.method == "intercept"]
        return gather.data.shape, *times, *(window_length(gather, window) for window in own)

    found: list[list[Splitting]] = [[] for _ in gathers]
    for batch in batches(map(kind, near, windows)):
        by_layer = zip(*(windows[k] for k in batch), strict=True)
        reflections = [Reflection.shared([near[k] for k in batch], own) for own in by_layer]
        layers = _top_down(reflections, None, fitting)
        for number, k in enumerate(batch):
            starts = [start for start, _ in windows[k]]
            found[k] = [one_of(own, number, starts[depth:]) for depth, own in enumerate(layers)]
    return found


def _in_place(data: Iterable[Gather], windows: Sequence[Window]) -> list[Reflection]:
    return [Reflection(data, (tmin, tmax), (tmin + tmax) / 2) for tmin, tmax in windows]


def _near_traces(gather: Gather, hmax: float | None) -> Gather:
    """One gather without the traces that hmax mutes. They stay if they decide how it is binned."""
    muted = gather.window(hmax=hmax)
    if hmax is None or muted.data.shape[-3] > FEW_TRACES:
        return muted
    if not (used := muted.data.any(axis=(-2, -1)).ravel()).any():
        return muted
    offset, azimuth = (v if v is None else v[..., used] for v in (muted.offset, muted.azimuth))
    return Gather(muted.data[..., used, :, :], muted.dt, muted.t0, offset, azimuth)


def _top_down(
    reflections: Sequence[Reflection], hmax: float | None, fitting: Fitting
) -> list[Splitting]:
    way, weighting = fitting.way, fitting.weighting
    fits: list[WindowFit] = []
    layers: list[Splitting] = []
    for number, reflection in enumerate(reflections):
        data, window = reflection.data, (*reflection.window, hmax)
        tmin = window[0]
        if wave_mode(first_of(data)) == "ps":
            found: Splitting = _converted(data, layers, window, fitting)
        else:
            if any(layer.trend for layer in layers):
                usual = np.asarray(reflections[number - 1].middle / reflection.middle) ** 2
                event = _stripped(data, _narrowed(layers, tmin, usual), window, way)
                factor = _narrowing(reduce_window(event, weighting), layers, way, usual)
                layers = _narrowed(layers, tmin, factor)
            fits.append(fitting.of(_stripped(data, layers, window, way), reflection.late))
            # Misoriented geophones bias every layer's direction, but show best in the first.
            turn = np.max([fit.turn * resolved(fit.layer) for fit in fits], axis=0)
            found = replace(fits[-1].layer, fast_err=np.maximum(fits[-1].layer.fast_err, turn))
        # Whether it is null must be settled before it is stripped.
        null = with_inherited_errors([*layers, found])[-1].null
        layers.append(replace(found, tmin=tmin, null=null))
    if not fitting.joint or len(fits) < 2 or fitting.method == "svd":
        return with_inherited_errors(layers)
    return refine_jointly([replace(f, layer=own) for f, own in zip(fits, layers, strict=True)], way)


def _converted(
    data: Iterable[Gather],
    above: list[Splitting],
    window: tuple[float, float, float | None],
    fitting: Fitting,
) -> Splitting:
    (tmin, tmax, hmax), maxdelay = window, fitting.maxdelay
    room = (maxdelay or (tmax - tmin) / 3) + _MARGIN * first_of(data).dt
    event = _stripped(data, above, (tmin - room, tmax + room, hmax), fitting.way)
    stack, weighting = fitting.stack, fitting.weighting
    return measure_splitting(
        event, tmin, tmax, method="ps", maxdelay=maxdelay, stack=stack, weighting=weighting
    )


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
    data = pieces(gather)
    return [
        principal_reflectivity(_stripped(data, layers[: k + 1], (*window, hmax), way), layers[k])
        for k, window in enumerate(windows)
    ]


def _stripped(
    data: Iterable[Gather],
    layers: list[Splitting],
    window: tuple[float, float, float | None],
    way: int,
) -> Iterable[Gather]:
    """The window (tmin, tmax, hmax) below all these layers, with them removed."""
    tmin, tmax, hmax = window
    below = [
        replace(layer, tmin=None, trend=layer.trend and layer.trend.deepest) for layer in layers
    ]
    longest = sum(layer.longest for layer in layers)

    def cut(piece: Gather) -> Gather:
        margin = longest + _MARGIN * piece.dt
        piece.window(tmin, tmax)  # so that an error names the user's own window
        return strip(piece.window(tmin - margin, tmax + margin, hmax), below, way).window(
            tmin, tmax
        )

    return each(cut, data)


def _narrowed(layers: list[Splitting], time: float, factor: Array) -> list[Splitting]:
    """The layers as the reflections from this time on see them."""
    return [
        replace(layer, trend=layer.trend and layer.trend.narrowed(time, factor)) for layer in layers
    ]


def _narrowing(sums: Sums, layers: list[Splitting], way: int, usual: Array) -> Array:
    """How much more steeply the window's reflection crosses the layers than the one before it.

    The `sums` are of the window, stripped as if the factor were the `usual` one. At the right
    factor every bin is left with axes of its own. Where the data cannot tell, the usual one stands.
    """
    square, sums = sums.bins.square * sums.reach[..., None] ** 2, sums.unpadded

    def lags(factor: Array) -> Iterator[Array]:
        """Those (..., bin) of each layer in samples, for a factor that broadcasts against them."""
        for layer in layers:
            trend, turn = layer.trend, sums.bins.turn
            change = trend.deepest.departure(square * factor**2, turn) if trend else 0 * factor
            delay = np.nan_to_num(np.asarray(layer.delay)[..., None] + change)
            yield delay * resolved(layer)[..., None] / sums.dt

    fast = [np.asarray(layer.fast) for layer in layers]
    (_, top), *below = zip(fast, lags(usual[..., None]), strict=True)
    undone = [(axis, -lag) for axis, lag in reversed(below)]

    def left_over(first: Array, *others: Array) -> Array:
        steps = *undone, *zip(fast, (first - top, *others), strict=True)
        xi, eta = np.moveaxis(sums.stripped(steps, way, XI_ETA), -2, 0)
        pairs = (xi, xi), (xi, eta), (eta, eta)
        major, minor = eigenvalues(*(np.vecdot(*own).real.sum(-1, dtype=float) for own in pairs))
        return (minor + _ROUNDING * major).sum(axis=-1)

    trials = lags(_NARROWINGS.reshape(-1, *[1] * square.ndim))
    misfit = np.stack(list(map(left_over, *trials)), axis=-1)
    index, _ = lowest(misfit * (1 + _PREFER_USUAL * (_NARROWINGS - usual[..., None]) ** 2))
    return np.interp(index, np.arange(_NARROWINGS.size), _NARROWINGS)
