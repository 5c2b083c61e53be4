"""The shear-wave splitting of a layer, and its removal by layer stripping."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np

from shearsplit.arrays import Array, ArrayLike, interpolated_rows
from shearsplit.errors import require_choice
from shearsplit.processing.filters import onset
from shearsplit.processing.gather import LAYOUTS, Gather, coordinate
from shearsplit.processing.rotation import rotate
from shearsplit.processing.timeshift import HALF_TAPS, advance, excerpt, sample_at

_WORST_MISFIT = 0.5  # at which the quality is 0: the residual is then half of the signal
_WORST_FAST_ERR = 45  # degrees, at which the quality is 0: fast and slow cannot be told apart
_TINY = 1e-30  # s; avoids a division by a delay of zero


def quality_of(
    *,
    angle_err: ArrayLike = 0.0,
    delay: ArrayLike = 1.0,
    delay_err: ArrayLike = 0.0,
    misfit: ArrayLike = 0.0,
    null: ArrayLike = 0.0,
    at_limit: ArrayLike = 0.0,
) -> Array:
    """Of any result: 1 − max(angle_err / 45°, delay_err / delay, misfit / 0.5, flags)."""
    faults = (
        np.divide(angle_err, _WORST_FAST_ERR),
        np.divide(delay_err, np.maximum(np.abs(delay), _TINY)),
        np.nan_to_num(misfit) / _WORST_MISFIT,
    )
    return np.maximum(1 - np.max(np.broadcast_arrays(*faults, null, at_limit), axis=0), 0)


def trend_terms(square: Array, turn: Array) -> Array:
    """The terms (..., 6) of a lag at a squared distance and at exp(2i × azimuth): two ellipses."""
    return np.stack([square**n * part for n in (1, 2) for part in (1, turn.real, turn.imag)], -1)


@dataclass(frozen=True, eq=False)
class Trend:
    """How a delay departs from its value at zero offset, out to the offset `reach` (...).

    `slopes` (..., 6), in s, multiply `trend_terms`. Beyond the reach the departure stays as it is.
    A deeper reflection crosses the layer more steeply, as the layer's own does at a shorter offset:
    `deeper` has, for each time from which that applies, the reach that it makes.
    """

    slopes: Array
    reach: Array
    deeper: tuple[tuple[float, Array], ...] = ()

    @property
    def deepest(self) -> "Trend":
        """The trend that the last reflections see."""
        return Trend(self.slopes, self.deeper[-1][1]) if self.deeper else self

    def narrowed(self, time: float, factor: Array) -> "Trend":
        """The same, but from this time on as if the offsets were shorter by a further factor."""
        return replace(self, deeper=(*self.deeper, (time, self.deepest.reach / factor)))

    def at(self, gather: Gather) -> Array:
        """The departure (..., trace) in s."""
        turn = np.exp(2j * np.radians(0 if gather.azimuth is None else gather.azimuth))
        return self.departure(coordinate(gather, "offset") ** 2, turn)

    def departure(self, square: Array, turn: Array) -> Array:
        """The same at squared offsets (..., place) in m², and at exp(2i × azimuth)."""
        square = np.minimum(square / self.reach[..., None] ** 2, 1)
        a, b, c, d, e, f = np.moveaxis(self.slopes, -1, 0)[..., None]
        cos, sin = turn.real, turn.imag
        return square * (a + b * cos + c * sin + square * (d + e * cos + f * sin))


@dataclass(frozen=True, eq=False)
class Growth:
    """A `delay` (..., time) that builds up through a zone, at these `times` of the fast wave.

    Both are in s. With `inverse`, stripping puts the delay into the data.
    """

    times: Array
    delay: Array
    inverse: bool = False

    def at(self, times: Array) -> Array:
        """The delay (..., time) at other times, in s."""
        if times.size >= self.times.size and np.array_equal(times[: self.times.size], self.times):
            return self.delay.take(np.arange(times.size), axis=-1, mode="clip")
        return interpolated_rows(times, self.times, self.delay)


@dataclass(frozen=True, eq=False)
class Splitting:
    """The shear-wave splitting parameters of one layer, given or estimated.

    Each value is a number, or an array (...) with one for each gather. An estimator adds the
    attributes from `fast_err` on; otherwise they are nan.

    Attributes
    ----------
    fast : float or ndarray
        Fast direction, in degrees counter-clockwise from x; nan if there was nothing to measure.
    delay : float or ndarray
        Delay of the slow wave as recorded, in s; nan if there was nothing to measure.
    tmin : float, optional
        The time in s from which the record is split in this way; None means all of it.
    trend : Trend, optional
        How the delay changes with offset and azimuth. With it, `delay` is that at zero offset.
    dtheta : float or ndarray, optional
        In degrees. With it, `fast` is in the source axes, and `fast + dtheta` in the receiver axes.
    fast_err, delay_err : float or ndarray
        Half-widths of the 95 % confidence intervals, in degrees and in s.
    null : float or ndarray
        1 for a null measurement, in which no splitting is resolved.
    at_limit : float or ndarray
        1 if the data need a longer delay than the longest allowed.
    misfit : float or ndarray
        RMS of the residual of one layer, beyond noise, divided by the RMS of what the layer
        explains; nan where the window holds no signal.
    fault : float or ndarray
        What the data show besides one layer, as a sum: 1 for turned geophones, 2 for unequal
        gains, 4 for a dip, 8 for a change with offset, 16 for a weaker or duller slow wave, 32 for
        a second layer, 64 for a reflector with axes of its own, 128 for clipped samples, and 256
        for a zone that pinches out or leaves the record. In a well, 512 is for a delay that grows
        unevenly with depth, 1024 for a tool that spins, and 2048 for an anisotropy that changes
        with frequency.
    tstar, tstar_err : float or ndarray
        The slow wave's attenuation beyond the fast one's, in s, and the half-width of its 95 %
        interval; nan unless the data show it. Its amplitude falls by exp(−π frequency × tstar).
    growth : Growth, optional
        How the delay builds up with time, in a `Zone`. With it, `delay` is that at the base.

    Examples
    --------
    >>> import shearsplit as ss
    >>> layer = ss.Splitting(30, 0.02, fast_err=9, delay_err=0.002, null=0, at_limit=0)
    >>> print(layer.quality.round(2))
    0.8
    """

    fast: Array | float
    delay: Array | float
    tmin: float | None = None
    trend: Trend | None = field(default=None, repr=False)
    dtheta: Array | float | None = None
    _: KW_ONLY
    fast_err: Array | float = np.nan
    delay_err: Array | float = np.nan
    null: Array | float = np.nan
    at_limit: Array | float = np.nan
    misfit: Array | float = np.nan
    fault: Array | float = field(default=np.nan, repr=False)
    tstar: Array | float = field(default=np.nan, repr=False)
    tstar_err: Array | float = field(default=np.nan, repr=False)
    growth: Growth | None = field(default=None, repr=False)

    @property
    def quality(self) -> Array:
        """Quality (...) of the estimate, from 1 down to 0. From 0.5 up the result is confident.

        It is 0 for an error of 45° or of the whole delay, for a misfit of 0.5, or if `null` or
        `at_limit` is set.
        """
        flags = {"misfit": self.misfit, "null": self.null, "at_limit": self.at_limit}
        return quality_of(
            angle_err=self.fast_err, delay=self.delay, delay_err=self.delay_err, **flags
        )

    def to_natural(self, gather: Gather, inverse: bool = False) -> Gather:
        """Rotate data to the layer's natural (fast and slow) axes.

        Parameters
        ----------
        gather : Gather
            The data.
        inverse : bool
            If true, rotate back from the natural axes.

        Returns
        -------
        Gather
            The rotated data. In natural axes the fast wave is on the first component.
        """
        sense = -1 if inverse else 1
        if self.dtheta is not None:
            gather = rotate(gather, sense * np.asarray(self.dtheta)[..., None], "receiver")
        return rotate(gather, sense * np.asarray(self.fast)[..., None])

    @property
    def longest(self) -> float:
        """An upper bound on the absolute delay over all gathers and traces, in s."""
        change = np.abs(self.trend.slopes).sum(axis=-1) if self.trend else 0
        return float(np.nan_to_num(np.abs(self.delay) + change).max())


def stacked(layers: Sequence[Splitting], shape: tuple[int, ...]) -> Splitting:
    """Single estimates as one, whose values have this shape."""
    names = "fast", "delay", "fast_err", "delay_err", "null", "at_limit", "misfit", "fault"
    columns: dict[str, Any] = {
        name: np.reshape([getattr(layer, name) for layer in layers], shape)[()] for name in names
    }
    return Splitting(**columns)


def resolved(layer: Splitting) -> Array:
    """Where a layer has a delay to remove: it is neither null, nor from a dead gather."""
    return (np.asarray(layer.null) != 1) & np.isfinite(layer.delay)


def strip(gather: Gather, layers: Splitting | Sequence[Splitting], way: int = 2) -> Gather:
    """Layer stripping: remove the splitting of known layers, from the top down.

    Parameters
    ----------
    gather : Gather
        Data with 2, 3, 4 or 9 components. A layer with a `trend` needs their offsets.
    layers : Splitting or sequence of Splitting
        The layers from the top down. One whose `null` is 1 is left in the data.
    way : {2, 1}
        With two sources, 2 is for reflections, which cross a layer down and up, and 1 is for a
        VSP, where the top layer is next to the source. Data from one source cross each layer
        once, on their way up to the receivers.

    Returns
    -------
    Gather
        The data with the slow waves advanced, in the input's shape and axes.

    Notes
    -----
    See Winterstein and Meadows (1991) for a VSP, and Thomsen, Tsvankin and Mueller (1999) for
    reflections. On P-S data this is eq. 2 of Stanton and Sacchi.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> data = np.zeros((2, 100))
    >>> data[0, 20:69] = ss.Wavelet.ricker(25).samples
    >>> layer = ss.Splitting(fast=30, delay=0.01)
    >>> recorded = ss.split(ss.Gather(data, dt=0.0025), layer)
    >>> np.allclose(ss.strip(recorded, layer).data, data, atol=1e-4)
    True
    """
    fraction = delay_fractions(gather.data.shape[-2], way)
    listed, samples = [layers] if isinstance(layers, Splitting) else layers, gather.data.shape[-1]
    room = 0
    if len(listed) > 1:  # what one layer moves past the end, the next may draw on
        room = min(int(sum(layer.longest for layer in listed) / gather.dt), samples) + 2 * HALF_TAPS
    gather = gather.with_data(excerpt(gather.data, 0, samples + room))
    for layer in listed:
        if layer.growth:
            _strip_growth_in_place(gather, layer, layer.growth)
        else:
            _strip_in_place(gather, layer, fraction)
    return gather.with_data(gather.data[..., :samples])


def _strip_in_place(gather: Gather, layer: Splitting, fraction: Array) -> None:
    """Only the components that have a `fraction` of the delay are shifted, each sample once."""
    delay, late = np.nan_to_num(layer.delay)[..., None], np.flatnonzero(fraction)
    zones = [(layer.tmin, delay)]
    if trend := layer.trend:
        reaches = (layer.tmin, trend.reach), *trend.deeper
        zones = [(time, delay + Trend(trend.slopes, reach).at(gather)) for time, reach in reaches]
    per_second = resolved(layer)[..., None, None] * fraction[late] / gather.dt

    to_late = _to_natural(gather, layer)[..., late, :]
    waves = to_late @ gather.data
    free = np.ones(gather.data.shape[-1], waves.dtype)  # the weight that later zones have left
    for time, lag in reversed(zones):
        opened = 1 if time is None else onset(gather, time)
        weight, free = free * opened, free * (1 - opened)
        if (used := np.flatnonzero(weight)).size:
            times = slice(used[0], used[-1] + 1)
            change = advance(waves, lag[..., None] * per_second, times)
            change -= waves[..., times]
            change *= weight[times]
            gather.data[..., times] += _in_data_axes(to_late, change)


def _strip_growth_in_place(gather: Gather, layer: Splitting, growth: Growth) -> None:
    """The same for a delay that grows with time, as that of reflections does in a zone."""
    delay = np.nan_to_num(growth.at(gather.times)) * resolved(layer)[..., None]
    fraction = delay_fractions(gather.data.shape[-2], 2)
    to_late = _to_natural(gather, layer)[..., fraction > 0, :]
    waves = to_late @ gather.data
    moved = _warped(waves, fraction[fraction > 0], delay / gather.dt, growth.inverse)
    gather.data[...] += _in_data_axes(to_late, moved - waves)


def _to_natural(gather: Gather, layer: Splitting) -> Array:
    """The matrices (..., 1, component, component) that turn the data to the layer's axes."""
    unit = np.eye(gather.data.shape[-2], dtype=gather.data.dtype)
    units = Gather(np.broadcast_to(unit, (*gather.data.shape[:-3], 1, *unit.shape)), 1)
    return layer.to_natural(units).data


def _in_data_axes(to_late: Array, waves: Array) -> Array:
    """Some of the components in a layer's axes, turned back by the rows that gave them."""
    # A matrix product over a single term is several times slower than a plain one.
    return to_late.mT @ waves if waves.shape[-2] > 1 else to_late.mT * waves


def split(gather: Gather, layers: Splitting | Sequence[Splitting], way: int = 2) -> Gather:
    """Apply the shear-wave splitting of layers to data: the inverse of `strip`.

    Parameters
    ----------
    gather : Gather
        Data with 2, 3, 4 or 9 components.
    layers : Splitting or sequence of Splitting
        The layers from the top down. One whose `null` is 1 is not applied.
    way : {2, 1}
        With two sources, 2 is for reflections and 1 for a VSP, as in `strip`.

    Returns
    -------
    Gather
        The data with the slow waves delayed, in the input's shape and axes.

    Notes
    -----
    This is the splitting operator of Silver and Chan (1991). On P-S data it is eq. 1 of Stanton
    and Sacchi, and `strip` is their eq. 2.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> data = np.zeros((2, 100))
    >>> data[:, 50] = 1
    >>> recorded = ss.split(ss.Gather(data, dt=0.004), ss.Splitting(fast=0, delay=0.02))
    >>> print(recorded.data[0].argmax(axis=-1))  # y is slow, by five samples
    [50 55]
    """
    listed = [layers] if isinstance(layers, Splitting) else layers
    backward = [
        replace(
            layer,
            delay=-layer.delay,
            trend=layer.trend and replace(layer.trend, slopes=-layer.trend.slopes),
            growth=layer.growth and replace(layer.growth, inverse=not layer.growth.inverse),
        )
        for layer in reversed(listed)
    ]
    return strip(gather, backward, way)


def remove_delay(gather: Gather, delay: ArrayLike) -> Gather:
    """Remove a delay that varies with time from data in natural (fast and slow) axes.

    Parameters
    ----------
    gather : Gather
        The data, with the fast wave on the first component. Data from two sources are taken as
        reflections, so their cross terms move by half of the delay.
    delay : array_like, shape (..., time)
        Delay of the slow wave in s, at the times of the fast wave, for each gather.

    Returns
    -------
    Gather
        The data with the slow wave moved to the times of the fast wave, in the same shape.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> data = np.zeros((2, 100))
    >>> data[0, 50] = data[1, 55] = 1
    >>> aligned = ss.remove_delay(ss.Gather(data, dt=0.004), np.full(100, 0.02))
    >>> print(aligned.data[0].argmax(axis=-1))
    [50 50]
    """
    lag = np.atleast_1d(np.asarray(delay, float)) / gather.dt
    fractions = delay_fractions(gather.data.shape[-2], 2)
    return replace(gather, data=_warped(gather.data, fractions, lag, False))


def _warped(data: Array, fractions: Array, lag: Array, inverse: bool) -> Array:
    """Data (..., trace, component, time) advanced, or with `inverse` put back.

    Each component moves by its own one of the `fractions` of a `lag` (..., time) in samples.
    """
    leading = np.broadcast_shapes(data.shape[:-3], lag.shape[:-1])
    data = np.broadcast_to(data, (*leading, *data.shape[-3:])).copy()
    samples = np.arange(data.shape[-1], dtype=float)
    for fraction in set(fractions) - {0}:
        position = samples + fraction * lag
        if inverse:
            position = samples + interpolated_rows(samples, position, samples - position)
        # All the traces of a gather move alike, so they share the interpolator's weights.
        slow = data[..., fractions == fraction, :]
        moved = sample_at(slow.reshape(*leading, -1, samples.size), position[..., None, :])
        data[..., fractions == fraction, :] = moved.reshape(slow.shape)
    return data


def principal_pair(gather: Gather) -> Array:
    """The fast and the slow series (2, ..., trace, time) of data in their natural axes."""
    matrix = gather.matrix
    return np.array([matrix[..., 0, 0, :], matrix[..., min(1, matrix.shape[-3] - 1), 1, :]], float)


def delay_fractions(components: int, way: int) -> Array:
    """The fraction of a layer's delay that each component has, in the layer's axes."""
    require_choice("way", way, (1, 2))
    sources, receivers = LAYOUTS[components]
    slow_source, slow_receiver = np.indices((sources, receivers)).reshape(2, -1) == 1
    # A cross term is slow on one of its two ways only, so it takes half of the delay.
    on_the_way_up = 1.0 if sources == 1 else 0.5 if way == 2 else 0.0
    return (1 - on_the_way_up) * slow_source + on_the_way_up * slow_receiver
