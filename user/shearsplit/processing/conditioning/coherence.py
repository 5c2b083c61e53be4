"""Whether a loud frame belongs to an event that neighbouring traces record along its moveout."""

import numpy as np

from shearsplit.arrays import Array, divide

NEIGHBOURS = 11  # traces, itself included, with which each is compared
FEWEST = 5  # live traces, among which a median can tell an outlier


def nearest_traces(vectors: Array) -> Array:
    """The neighbours (trace, NEIGHBOURS − 1) of each trace, and −1 where it has fewer.

    `vectors` (trace,) go from source to receiver, as x + iy, and are sorted by their length. Among
    the traces that are next in offset, those are taken that lie nearest. So the sides of a split
    spread stay apart, since a dip gives them different times.

    Near either end a trace has fewer neighbours, so that it stays in their middle. Their median
    then follows any steady rise or fall of the amplitude with offset.
    """
    rank, most = np.arange(vectors.size)[:, None], NEIGHBOURS - 1
    steps = np.arange(1, most + 1).repeat(2) * np.tile([-1, 1], most)
    others = rank + steps
    exists = (others >= 0) & (others < vectors.size)
    distance = np.where(exists, abs(vectors.take(others, mode="clip") - vectors[:, None]), np.inf)
    order = distance.round(2).argsort(axis=1, kind="stable")  # rounding must not decide a tie
    nearest = np.take_along_axis(others, order[:, :most], axis=1)
    count = np.maximum(2 * np.minimum(rank, rank[::-1]), FEWEST - 1)
    return np.where(np.arange(most) < count, nearest, -1)


def is_isolated(
    power: Array, median: Array, ratio: float, neighbours: Array, offset: Array, times: Array
) -> Array:
    """Where `power` (trace, frame, frequency) is over `ratio` times its `median`, on no event.

    A value at the time t and the offset h lies on an event if half of the trace's `neighbours`
    share it along one hyperbola t'² = t² + s (h'² − h²). All s from 0 to t² / h² are tried, which
    covers every velocity and every zero-offset time. To share it, a neighbour must have 1 / `ratio`
    of its power, and be nearer to it in decibels than to the median.

    `offset` (trace,) is in m and not negative, and `times` (frame,) are evenly spaced, in s.
    """
    is_loud = power > ratio * median
    trace, frame = np.nonzero(is_loud.any(axis=-1))
    hop, others = times[1] - times[0], neighbours[trace]
    time, is_used = np.maximum(times[frame], 0), others >= 0
    spread = (offset[others] ** 2 - offset[trace, None] ** 2) * is_used
    widest, needed = abs(spread).max(axis=1), is_used.sum(axis=1) // 2
    # An event may lie up to a hop after the middle of its frame.
    steepest = np.where(offset[trace] > 0, divide(time + hop, offset[trace]) ** 2, np.inf)

    # The power at every half hop. A last row of zeros stands for what was not recorded.
    fine = np.zeros((len(power), 2 * times.size + 1, power.shape[-1]), np.float32)
    unit = power.max() or 1
    scaled = (power / unit).astype(np.float32)
    fine[:, :-1:2] = scaled
    fine[:, 1::2] = (fine[:, :-1:2] + fine[:, 2::2]) / 2
    own = scaled[trace, frame]
    least = np.maximum(own / ratio, np.sqrt(own * (median[trace, frame] / unit))).astype(np.float32)

    alone, active = is_loud[trace, frame], np.arange(trace.size)
    recorded = (times.size - np.argmax(power[:, ::-1].any(axis=-1), axis=1))[trace]  # frames
    for step in range(times.size):
        t, lag = time[active], hop * step  # that is the event's, on the farthest neighbour
        s = np.minimum(divide(lag * (2 * t + lag), widest[active]), steepest[active])
        later = np.sqrt(np.maximum(t[:, None] ** 2 + s[:, None] * spread[active], 0)) - t[:, None]
        row = 2 * frame[active, None] + np.rint(2 * later / hop).astype(int)
        row[(row < 0) | (row >= fine.shape[1]) | ~is_used[active]] = -1
        agreeing = (fine[others[active].T, row.T] >= least[active]).sum(axis=0, dtype=np.int8)
        alone[active] &= agreeing < needed[active, None]
        has_more = (s < steepest[active]) & (widest[active] > 0) & (step + 1 < recorded[active])
        active = active[alone[active].any(axis=1) & has_more]
        if not active.size:
            break
    result = np.zeros_like(is_loud)
    result[trace, frame] = alone
    return result
