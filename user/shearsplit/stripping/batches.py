"""Gathers that have windows of their own, fitted together.

A fit takes little longer for a dozen gathers than for one, but needs one window for them all. So
gathers whose windows are equally long are moved by whole samples until those coincide.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from shearsplit.arrays import Array
from shearsplit.processing.gather import Gather, samples_between
from shearsplit.processing.splitting import Splitting, Trend
from shearsplit.processing.timeshift import excerpt

Window = tuple[float, float]
Layer = TypeVar("Layer", bound=Splitting)
_OF_THE_GRID = "delays", "directions"  # a measurement's arrays that all its gathers share


@dataclass(frozen=True, eq=False)
class Reflection:
    """The `window` in s of one reflection in all the gathers of `data`.

    Each gather really has it `late` (...) by so many s, and the `middle` (...) of its own window
    at that time.
    """

    data: Iterable[Gather]
    window: Window
    middle: Array | float
    late: Array | float = 0.0

    @classmethod
    def shared(cls, gathers: Sequence[Gather], windows: Sequence[Window]) -> "Reflection":
        """From gathers of one shape, with as many samples in each one's window."""
        cuts = [
            samples_between(gather, *window)
            for gather, window in zip(gathers, windows, strict=True)
        ]
        starts, first = np.array([cut.start for cut in cuts]), gathers[0]
        before = int(starts.max())
        length = before + int(max([gather.data.shape[-1] for gather in gathers] - starts))
        data = np.stack(
            [excerpt(g.data, at - before, length) for g, at in zip(gathers, starts, strict=True)]
        )

        def geometry(name: str) -> Array | None:
            if getattr(first, name) is None:
                return None
            return np.stack([np.broadcast_to(getattr(g, name), data.shape[1:-2]) for g in gathers])

        shape = -1, *[1] * (data.ndim - 4)
        onsets = np.array([gather.t0 for gather in gathers]) + first.dt * starts
        start, end = first.times[cuts[0]][[0, -1]]
        t0 = start - before * first.dt
        return cls(
            [Gather(data, first.dt, t0, geometry("offset"), geometry("azimuth"))],
            (start, end),
            np.mean(windows, axis=-1).reshape(shape),
            (onsets - start).reshape(shape),
        )


def batches(kinds: Iterable[Hashable]) -> list[list[int]]:
    """The numbers of the items of each kind."""
    members = defaultdict(list)
    for number, kind in enumerate(kinds):
        members[kind].append(number)
    return list(members.values())


def window_length(gather: Gather, window: Window) -> int:
    """The number of samples in a window."""
    cut = samples_between(gather, *window)
    return int(cut.stop - cut.start)


def one_of(layer: Layer, number: int, times: Sequence[float] = ()) -> Layer:
    """The layer of one gather of a batch. Its windows start at these `times`, from its own down."""
    fields: dict[str, Any] = {
        name: values[number]
        for name, values in vars(layer).items()
        if np.ndim(values) and name not in _OF_THE_GRID
    }
    if trend := layer.trend:
        reaches = (reach[number] for _, reach in trend.deeper)
        deeper = tuple(zip(times[1:], reaches, strict=True))
        fields["trend"] = Trend(trend.slopes[number], trend.reach[number], deeper)
    return replace(layer, tmin=times[0] if times else None, **fields)
