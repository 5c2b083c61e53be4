"""Maps."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from shearsplit.arrays import Array
from shearsplit.plotting.panels import Look, panels


def vector_figure(x: Array, y: Array, u: Array, v: Array, look: Look) -> Figure:
    """Arrows (u, v) at the points (x, y), with circles around the origin at the marks."""
    figure, axes = panels(1, 1, (8, 8))
    panel, length = axes[0, 0], np.hypot(u, v)
    spacing = np.ptp(x) / np.sqrt(x.size) or 1.0
    scale = (np.nanpercentile(length, look.pclip) or 1.0) / spacing
    shrink = np.minimum(1, scale * spacing / np.where(length > 0, length, 1))
    panel.quiver(
        x, y, u * shrink, v * shrink, pivot="mid", scale=scale, scale_units="xy", width=0.003
    )
    circles = [
        panel.add_patch(Circle((0, 0), radius, fill=False, color=f"C{i}", linestyle="--"))
        for i, radius in enumerate(look.marks)
    ]
    if look.legend:
        figure.legend(circles, look.legend, loc="outside lower center", ncols=3, frameon=False)
    panel.set(xlabel=look.xlabel, ylabel=look.ylabel, aspect="equal")
    return figure


def draw_ticks(panel: Any, middle: Array, extent: Array, **style: Any) -> LineCollection:
    """Lines without heads. Positions and extents are complex numbers, x + iy."""
    ends = middle[:, None] + extent[:, None] * [-0.5, 0.5]
    lines = LineCollection(list(np.stack([ends.real, ends.imag], axis=-1)), **style)
    return panel.add_collection(lines)
