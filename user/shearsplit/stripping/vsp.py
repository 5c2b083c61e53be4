"""Vertical seismic profiles (VSP): the orientation of downhole geophones, and layer stripping."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.errors import InputError
from shearsplit.media.axes import major_axis, wrap
from shearsplit.methods.alford import ALFORD, AlfordOptions
from shearsplit.methods.boreholes.pooling import Pooled
from shearsplit.methods.measurement import Measurement
from shearsplit.methods.transforms import energy_matrix, transform_angles
from shearsplit.processing.filters import recorded_extent
from shearsplit.processing.gather import Gather, coordinate, four_components
from shearsplit.processing.moveout import align
from shearsplit.processing.picking import around, direct_time, mean_period, trace_periods
from shearsplit.processing.rotation import project_to_map, radial, rotate
from shearsplit.processing.sorting.binning import per_trace
from shearsplit.processing.splitting import Splitting, resolved, strip
from shearsplit.processing.timeshift import HALF_TAPS, excerpt
from shearsplit.stripping.inheritance import with_inherited_errors
from shearsplit.uncertainty.estimate import estimate
from shearsplit.uncertainty.reduction import Traces

_P_WINDOW = 1.0  # periods up to the P pick; after it, converted waves and the coda turn the motion
_S_WINDOW = 1.5  # periods on either side of the S pick, besides the room for the delay; by trial
_LONGEST = 0.15  # fraction of the last direct time that the window leaves for a delay; by trial
_DEPTH_ROUNDING = 1e-3  # m; a receiver this little below a layer's base is still inside it
_BEND_LEVELS = 5  # fewest receiver levels in a layer for which the delay may bend with depth
_BEND_TRIALS = 60  # depths at which the bend is tried
_BEND_MISFIT = 0.3  # fraction of a straight line's misfit that a bent one must stay under; by trial
# The direct wave has the part of the layer's delay that lies above each receiver.
_DOWNGOING = replace(ALFORD, extent=lambda rows: rows["extent"])


def geophone_azimuth(
    gather: Gather,
    tmin: float | None = None,
    tmax: float | None = None,
    source_depth: float = 0.0,
    *,
    receiver: ArrayLike | None = None,
) -> Array:
    """Find the orientation of downhole geophones from the direct P wave.

    The horizontal particle motion of that wave is radial. Its vertical motion tells the radial
    direction from the opposite one.

    Parameters
    ----------
    gather : Gather
        Data (..., trace, component, time) with 3 or 9 components, and a known `azimuth`.
    tmin, tmax : float, optional
        A time window that holds the P wave, in s. Without either, each trace has the rising half of
        its first arrival.
    source_depth : float
        The depth of the source, in m. The wave travels up to receivers whose `depth` is less, and
        down to all others.
    receiver : array_like, shape (..., trace), optional
        A number that the traces of one geophone share. It then gets one azimuth from all of them.

    Returns
    -------
    array (..., trace)
        The azimuth of each geophone's x axis, in degrees; nan without horizontal motion. Rotate
        the receivers by minus this angle to align them.

    Raises
    ------
    InputError
        If the data have no vertical component, or no azimuths.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> pulse = np.pad(ss.Wavelet.ricker(30).samples, 100)
    >>> downgoing = ss.Gather(np.outer([1, 0, -1], pulse), dt=0.002, azimuth=0)
    >>> print(ss.geophone_azimuth(ss.rotate(downgoing, 130)).round(1))
    [130.]
    """
    if gather.matrix.shape[-2] != 3:
        raise InputError("orienting geophones needs the vertical component; give 3 or 9 on axis 2")
    wave = gather.window(tmin, tmax)
    if tmin is None and tmax is None:
        wave = around(
            gather, direct_time(gather, "p"), _P_WINDOW * trace_periods(gather), gather.dt
        )
    x, y, z = np.moveaxis(wave.matrix.astype(float), -2, 0)

    def dot(a: Array, b: Array) -> Array:
        return (a * b).sum(axis=(-2, -1))

    axis = major_axis(dot(x, x), dot(x, y), dot(y, y))
    upward = dot(x, z) * np.cos(np.radians(axis)) + dot(y, z) * np.sin(np.radians(axis))
    rises = False if gather.depth is None else gather.depth < source_depth
    turn = wrap(radial(gather) - axis - 180 * ((upward > 0) != rises), 360)
    angles = np.where(dot(x, x) + dot(y, y) > 0, turn, np.nan)
    if receiver is None:
        return angles
    pooled = Pooled.of(angles.ravel(), per_trace("receiver", np.asarray(receiver), angles.shape))
    pooled.warn_of_doubt()
    return pooled.azimuth.reshape(angles.shape)


def seen_from_above(layer: Measurement, stations: Gather, incidence: Array) -> tuple[Array, Array]:
    """Fast direction and its error on a map, of single traces measured in the ray's plane."""
    sides = layer.fast - layer.fast_err, layer.fast, layer.fast + layer.fast_err
    left, fast, right = project_to_map(np.array(sides)[..., None], stations, incidence)[..., 0]
    return fast, np.where(layer.fast_err >= 90, 90, (right - left) % 180 / 2)


def strip_vsp(
    gather: Gather,
    zbase: Sequence[float],
    maxdelay: float | None = None,
    *,
    known: Sequence[Splitting] = (),
) -> tuple[list[Splitting], Gather]:
    """Measure and remove the splitting of each layer in a vertical seismic profile (VSP).

    This is layer stripping (Winterstein and Meadows, 1991). The direct shear wave is picked on each
    trace, and a layer is measured on the receivers inside it. Each receiver is then corrected for
    the part of the layer that lies above it.

    Parameters
    ----------
    gather : Gather
        Data (..., trace, component, time) from two sources, with the `depth` of each receiver.
    zbase : sequence of float
        The depth of each layer's base, in m, from the top down.
    maxdelay : float, optional
        The longest delay considered in a layer, in s.
    known : sequence of Splitting, optional
        One for each layer, to be removed instead of measured ones.

    Returns
    -------
    layers : list of Splitting
        Each layer's fast direction in degrees and one-way delay in s: one value (...) per gather.
    stripped : Gather
        The data without the splitting, in the shape and axes of the input.

    Raises
    ------
    InputError
        If the depths are unknown, if `zbase` is not positive and increasing, if `known` is too
        short, or if a layer that is to be measured has no receiver.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> depth = np.arange(100.0, 501, 100)
    >>> pulse = np.pad(ss.Wavelet.ricker(30).samples, 100)
    >>> data = [np.outer([1, 0, 0, 1], np.roll(pulse, 20 * k)) for k in range(5)]
    >>> vsp = ss.Gather(np.array(data), dt=0.002, depth=depth)
    >>> above = ss.Splitting(fast=np.full(5, 30), delay=0.01 * depth / 500)
    >>> vsp = vsp.with_data(ss.split(vsp.stations, above, way=1).data)
    >>> (layer,), stripped = ss.strip_vsp(vsp, zbase=[500])
    >>> print(f"{layer.fast:.1f} degrees, {layer.delay:.3f} s")
    30.0 degrees, 0.010 s
    """
    if (np.diff(zbase, prepend=0) <= 0).any():
        raise InputError("the depths in zbase= are not positive and increasing; check them")
    if 0 < len(known) < len(zbase):
        raise InputError("there are fewer known layers than depths in zbase=; give one for each")
    depth = np.broadcast_to(coordinate(gather, "depth"), gather.data.shape[:-2])
    # Padding keeps what one layer shifts past the end of the record, which the next may need.
    layers, samples = [], gather.data.shape[-1]
    last = recorded_extent(gather.data)[1][..., None]
    gather = gather.with_data(excerpt(gather.data, 0, samples + samples // 4 + 2 * HALF_TAPS))
    for number, (top, base) in enumerate(pairwise([0.0, *zbase])):
        fraction = np.clip((depth - top) / (base - top), 0, 1)
        inside = (depth > top) & (depth <= base + _DEPTH_ROUNDING)
        if known:
            layer, lag = known[number], np.asarray(known[number].delay)[..., None] * fraction
        elif inside.any():
            layer, lag = _measure(gather, inside, fraction, maxdelay, last)
        else:
            raise InputError(f"no receiver lies between {top:g} and {base:g} m; check zbase=")
        layers.append(layer)
        by_level = Splitting(
            np.asarray(layer.fast)[..., None] + 0 * fraction, lag * resolved(layer)[..., None]
        )
        gather = gather.with_data(strip(gather.stations, by_level, way=1).data)
    stripped = gather.with_data(gather.data[..., :samples])
    return layers if known else with_inherited_errors(layers), stripped


def _measure(
    gather: Gather, inside: Array, fraction: Array, maxdelay: float | None, last: Array
) -> tuple[Splitting, Array]:
    """The top layer, and its delay at each receiver, which has this fraction of it above.

    `last` (..., trace, 1) is the last sample that was recorded.
    """
    period, inside = mean_period(gather), inside & gather.data.any(axis=(-2, -1))
    data = np.moveaxis(four_components(gather), 0, -2) * inside[..., None, None]
    time = direct_time(gather.with_data(data), "s")
    longest = maxdelay or _LONGEST * (np.nanmax(time, initial=gather.t0) - gather.t0) + period
    before, after = _S_WINDOW * period + 0.5 * longest, _S_WINDOW * period + longest
    samples = round((before + after) / gather.dt) + 1
    # The record goes on before and after the window, where it shows the noise.
    padded = excerpt(data, 0, 5 * samples + data.shape[-1])
    arrival = gather.t0 + before + 2 * samples * gather.dt
    direct = align(gather.with_data(padded), time, arrival)
    # The shift rings into the padding, which must not pass for a quiet part of the record.
    source = np.arange(padded.shape[-1]) + np.nan_to_num(time - arrival)[..., None] / gather.dt
    is_recorded = (source >= 0) & (source <= last)
    direct = direct.with_data(direct.data * is_recorded[..., None, :])
    traces = Traces([direct], slice(2 * samples, 3 * samples))

    # Each level's own lag shows how the delay grows with depth.
    (window,) = traces.windows
    axis = transform_angles(energy_matrix(window), separately=False)[1]
    stations = replace(traces, parts=[rotate(direct, axis[..., None]).stations])
    lags = np.array(AlfordOptions(angle=0, maxdelay=longest).fitted(stations).layer.delay)
    extent = np.array(fraction)
    for index in np.ndindex(axis.shape):
        if (used := inside[index] & np.isfinite(lags[index])).any():
            corners, solver = _fit_growth(fraction[index][used], lags[index][used])
            if (curve := solver @ lags[index][used])[-1]:
                extent[index] = np.interp(fraction[index], corners, curve / curve[-1])

    traces = replace(traces, describe=lambda _: {"extent": extent})
    layer = estimate(_DOWNGOING, traces, longest).layer
    return layer, np.nan_to_num(layer.delay)[..., None] * extent


def _fit_growth(fraction: Array, lag: Array) -> tuple[Array, Array]:
    """Fit the lag against the fraction of the layer: the knots, and the matrix for their lags.

    The fit is a line from zero, with one bend if the data need it. The shallow receivers have less
    weight, since near the source the waves are not yet plane.
    """

    def fit(*bend: float) -> tuple[float, Array, Array]:
        corners = np.array([0, *bend, 1])
        basis = np.maximum(fraction[:, None] - corners[:-1], 0)
        slopes = np.linalg.pinv(basis * fraction[:, None] ** 2) * fraction**2
        misfit = np.linalg.norm((basis @ slopes @ lag - lag) * fraction**2)
        return float(misfit), corners, np.maximum(corners[:, None] - corners[:-1], 0) @ slopes

    straight, levels = fit(), np.unique(fraction)
    bends = (
        np.linspace(levels[0], levels[-3], _BEND_TRIALS)
        if levels.size >= _BEND_LEVELS
        else levels[:0]
    )
    bent = min(map(fit, bends), key=lambda trial: trial[0], default=straight)
    return (bent if bent[0] < _BEND_MISFIT * straight[0] else straight)[1:]
