"""Traces as variable-area wiggles, in which polarity can be read."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection

from shearsplit.arrays import Array
from shearsplit.processing.timeshift import sample_roughly

_SWING = 2.0  # trace spacings at which a wiggle is cut off
_POINTS = 600  # along a trace; a short window is interpolated to so many, or it looks jagged
_COLOURS = ("0.1", "C3", "C0", "C2", "C1", "C4")


def draw_wiggles(
    panel: Any, traces: Array, position: Array, times: Array, order: int = 0
) -> LineCollection:
    """Traces (trace, time), in which 1 swings as far as the next trace. Positive is to the right.

    The first set on a panel has its positive lobes filled; those of a later `order` are lines.
    """
    if 3 < times.size < _POINTS:
        wider = np.pad(np.nan_to_num(traces), ((0, 0), (2, 2)), "reflect", reflect_type="odd")
        traces = sample_roughly(wider[None], 2 + np.linspace(0, times.size - 1, _POINTS)[None])[0]
        times = np.linspace(times[0], times[-1], _POINTS)
    spacing = abs(position[1] - position[0]) if position.size > 1 else 1.0
    swing = spacing * np.clip(traces, -_SWING, _SWING)

    def points(sideways: Array, down: Array) -> list[Array]:
        return list(np.stack(np.broadcast_arrays(position[:, None] + sideways, down), axis=-1))

    if order == 0:
        lobes = points(np.pad(np.maximum(swing, 0), ((0, 0), (1, 1))), np.pad(times, 1, "edge"))
        panel.add_collection(PolyCollection(lobes, facecolor="0.45", linewidth=0))
    colour = _COLOURS[order % len(_COLOURS)]
    lines = LineCollection(points(swing, times), color=colour, linewidth=0.9 if order else 0.6)
    margin = 1.2 * spacing * (1 if position[-1] >= position[0] else -1)
    panel.set(xlim=(position[0] - margin, position[-1] + margin), ylim=times[[-1, 0]])
    return panel.add_collection(lines)
