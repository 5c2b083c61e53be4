"""Gain and mutes."""

import numpy as np

from shearsplit.arrays import ArrayLike, divide
from shearsplit.errors import InputError, require_positive
from shearsplit.processing.filters import live_mean, local_power, opening
from shearsplit.processing.gather import Gather, coordinate

# Added to the power, as a fraction of its mean, so that AGC does not amplify rounding errors.
_QUIETEST = 1e-8


def gain(
    gather: Gather, tpow: float = 0.0, agc: float | None = None, balance: bool = False
) -> Gather:
    """Apply a gain that is the same on all components, and so keeps the polarization.

    Parameters
    ----------
    gather : Gather
        The data.
    tpow : float
        Multiply by this power of the time in s.
    agc : float, optional
        Then apply automatic gain control (AGC): divide by the RMS of all components under a
        triangle of this length, in s. Muted samples do not count. Make it several times longer
        than the delay, or the fast and the slow wave get different gains.
    balance : bool
        Last, give each station an RMS of 1.

    Returns
    -------
    Gather
        The gained data, in the same shape.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> station = ss.Gather(np.outer([1, 7], np.geomspace(1, 0.01, 500)), dt=0.004)
    >>> print(ss.gain(station, agc=0.2).data[0, :, 250].round(1))
    [0.2 1.4]
    """
    require_positive(agc=agc)
    times = np.maximum(gather.times, 0)
    data = gather.data
    if tpow:
        data = data * (np.where(times > 0, times, 1) ** tpow * (times > 0))
    if agc:
        power = local_power(data, round(agc / gather.dt / 2))
        floor = _QUIETEST * live_mean(power)
        data = divide(data, np.sqrt((power > 0) * (power + floor))[..., None, :].astype(data.dtype))
    if balance:
        count = data.any(axis=-2).sum(axis=-1) * data.shape[-2]
        data = divide(
            data,
            np.sqrt(divide(np.square(data, dtype=float).sum(axis=(-2, -1)), count))[
                ..., None, None
            ],
        )
    return gather.with_data(data.astype(gather.data.dtype, copy=data is gather.data))


def mute(
    gather: Gather, offsets: ArrayLike, times: ArrayLike, taper: float = 0.04, inner: bool = False
) -> Gather:
    """Set all components to zero above a line of time against offset.

    Parameters
    ----------
    gather : Gather
        The data, with offsets.
    offsets, times : array_like, shape (point,)
        Points of the line, in m and s, by increasing absolute offset. Its first and last segments
        go on straight.
    taper : float
        The time over which the mute opens, in s. It lies on the side that is kept.
    inner : bool
        Mute below the line.

    Returns
    -------
    Gather
        The muted data, in the same shape.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> shot = ss.Gather(np.ones((2, 2, 5)), dt=0.1, offset=[0, 300])
    >>> print(ss.mute(shot, [0, 600], [0.05, 0.45]).data[:, 0])
    [[0. 1. 1. 1. 1.]
     [0. 0. 0. 1. 1.]]
    """
    line_offsets, line_times = (
        np.atleast_1d(np.asarray(values, float)) for values in (offsets, times)
    )
    if (
        line_offsets.shape != line_times.shape
        or not line_offsets.size
        or (np.diff(line_offsets) <= 0).any()
        or line_offsets[0] < 0
    ):
        raise InputError("the mute is no line; give a time for each offset, increasing from 0 up")
    if taper < 0:
        raise InputError(f"taper={taper:g} is negative; give 0 or more")
    offset = np.nan_to_num(np.abs(coordinate(gather, "offset")))
    slopes = np.diff(line_times) / np.diff(line_offsets) if line_offsets.size > 1 else np.zeros(1)
    segment = np.clip(np.searchsorted(line_offsets, offset) - 1, 0, slopes.size - 1)
    time_past_line = (
        gather.times
        - (line_times[segment] + slopes[segment] * (offset - line_offsets[segment]))[..., None]
    )
    weight = opening(-time_past_line if inner else time_past_line, taper)
    return gather.with_data(gather.data * weight[..., None, :].astype(gather.data.dtype))
