"""Maps."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.patches import Circle

from shearsplit.arrays import Array
from shearsplit.errors import require_choice
from shearsplit.media.axes import compass, line_through
from shearsplit.plotting.panels import Look, common_legend, label_outer, panels, plain_coordinates
from shearsplit.processing.sorting.bingrid import neighbour_distance

_DELAY_CLIP = 98  # percentile at the top of the colours, so that a few wild bins do not set it
_LINE_TICK = 0.05  # of the length of a 2-D line
_TICK = 0.95  # length of a tick as a fraction of the bin size, so that neighbours do not touch
# Without the pale end of the scale, in which a thin line cannot be seen on white
_TICK_COLOURS = ListedColormap(colormaps["plasma"](np.linspace(0, 0.82, 256)))


def vector_figure(x: Array, y: Array, u: Array, v: Array, look: Look) -> Array:
    """Arrows (u, v) at the points (x, y), with circles around the origin at the marks."""
    _, axes = panels(look, 1, 1, (8, 8))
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
        common_legend(axes, look, circles, look.legend, loc="outside lower center", ncols=3)
    panel.set(xlabel=look.xlabel, ylabel=look.ylabel, aspect="equal")
    return axes


def draw_ticks(panel: Any, middle: Array, extent: Array, **style: Any) -> LineCollection:
    """Lines without heads. Positions and extents are complex numbers, x + iy."""
    ends = middle[:, None] + extent[:, None] * [-0.5, 0.5]
    lines = LineCollection(list(np.stack([ends.real, ends.imag], axis=-1)), **style)
    return panel.add_collection(lines)


def fold_figure(fold: Array, x: Array, y: Array, look: Look) -> Array:
    """From the fold (y, x, offset, azimuth): each bin's traces, and the azimuths filled."""
    figure, axes = panels(look, 1, 2, (11.5, 5), sharey=True)
    filled = 100 * fold.any(axis=-2).mean(axis=-1)
    maps = {"Fold": fold.sum(axis=(-2, -1)), "Azimuths with a trace (%)": filled}
    for panel, (name, values) in zip(axes.flat, maps.items(), strict=True):
        figure.colorbar(
            panel.pcolormesh(x, y, values, vmin=0, shading="nearest"), label=name, shrink=0.85
        )
        panel.set(xlabel=look.xlabel, ylabel=look.ylabel, aspect="equal")
        plain_coordinates(panel)
        label_outer(panel, look)
    return axes


def _tick_length(place: Array) -> float:
    """The median distance in m from a bin to its nearest neighbour, for positions x + iy.

    On a 2-D line it is at least a twentieth of the line's length, so that ticks can be seen.
    """
    points = np.unique(place[np.isfinite(place)])
    xy = np.c_[points.real, points.imag]
    if points.size < 2:
        return 1.0
    least = 0 if line_through([points]) is None else _LINE_TICK * np.hypot(*np.ptp(xy, axis=0))
    return max(neighbour_distance(xy), least)


def splitting_figure(tables: Sequence[Mapping[str, Array]], look: Look) -> Array:
    """A tick along the fast direction in each bin, coloured by the delay; a dot where it is null.

    There is a column for each table, and a row for each layer. A delay grows with a layer's
    thickness, so each row has its own colour scale; percentages share one.
    """
    numbers = [table.get("layer", np.ones(table["x"].size)) for table in tables]
    layers = look.layers or np.unique(numbers[0]).astype(int).tolist()
    side = 6.5 if len(tables) * len(layers) == 1 else 4.8 if len(tables) == 1 else 3.3
    figure, axes = panels(
        look,
        len(layers),
        len(tables),
        (side * len(tables) + 1.3, side * len(layers) + 0.6),
        sharex=True,
        sharey=True,
    )
    column, scale, label = (
        ("percent", 1, "Anisotropy (%)") if look.percent else ("delay", 1e3, "Delay (ms)")
    )
    titles = [*look.panels, *[""] * len(tables)]
    nulls = []
    for row, layer in zip(axes, layers, strict=True):
        require_choice("layer", layer, np.unique(numbers[0]).astype(int).tolist())
        layers_on_scale = layers if look.percent else layer
        scale_values = np.concatenate(
            [t[column][np.isin(n, layers_on_scale)] for t, n in zip(tables, numbers, strict=True)]
        )
        top = look.ymax or np.percentile(
            np.r_[scale_values[np.isfinite(scale_values)], 0], min(look.pclip, _DELAY_CLIP)
        )
        colours = Normalize(scale * (look.ymin or 0), scale * top or 1)
        for panel, table, number, title in zip(row, tables, numbers, titles, strict=False):
            place = table["x"] + 1j * table["y"]
            length = _TICK * _tick_length(place)
            null = (number == layer) & (table.get("null", 0) == 1)
            has_tick = (number == layer) & ~null & np.isfinite(table["fast"])
            extent = length * np.exp(1j * np.radians(compass(table["fast"][has_tick], look.north)))
            ticks = draw_ticks(
                panel,
                place[has_tick],
                extent,
                array=scale * table[column][has_tick],
                norm=colours,
                cmap=_TICK_COLOURS,
                linewidth=2,
            )
            if null.any():
                nulls = panel.plot(place[null].real, place[null].imag, ".", color="0.5", ms=3)
            panel.set(xlabel=look.xlabel, ylabel=look.ylabel, aspect="equal")
            panel.set_title(
                ", ".join(filter(None, [title, f"layer {layer}" * ("layer" in table)])),
                fontsize="medium",
            )
            panel.autoscale_view()
            plain_coordinates(panel)
            label_outer(panel, look)
        figure.colorbar(ticks, ax=row, label=label, shrink=0.85)
    if nulls:
        common_legend(axes, look, nulls, ["No splitting resolved"], loc="outside lower center")
    return axes
