"""Curves: energy scans, and columns of tables."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from shearsplit.arrays import Array
from shearsplit.errors import InputError
from shearsplit.plotting.panels import (
    Look,
    common_labels,
    common_legend,
    component_names,
    label_events,
    panels,
)

_MOST_MARKERS = 20  # a curve of up to this many points gets a marker on each
_DOTTED: dict[str, Any] = {"color": "0.3", "linestyle": ":", "linewidth": 1.2}


class Curve(NamedTuple):
    """The points of a graph, and the half-lengths of their error bars."""

    x: Array
    y: Array
    xerr: Array | None = None
    yerr: Array | None = None


def scan_figure(angles: Array, scans: Sequence[Array], look: Look) -> Array:
    """Energy (component, angle) of each scan, a panel per component, with lines at the marks."""
    if any(scan.shape != (4, angles.size) for scan in scans):
        raise InputError("the input is not a scan of four components; make one with sfalford scan=")
    _, axes = panels(look, 2, 2, (9, 6.5), sharex=True)
    for component, (panel, name) in enumerate(
        zip(axes.flat, component_names(4, look.primes), strict=True)
    ):
        curves = [_curve(panel, angles, scan[component], k, look) for k, scan in enumerate(scans)]
        marks = [panel.axvline(mark, **_DOTTED) for mark in look.marks]
        panel.set(title=name, xticks=range(-90, 91, 30), ylim=(0, None))
        panel.set_xlim(angles[[0, -1]])
        panel.set_xlim(look.xmin, look.xmax)
        panel.grid(alpha=0.25)
    common_labels(
        axes, look, xlabel="Rotation angle (degree)", ylabel="Fraction of the window's energy"
    )
    if named := _legend_entries(curves, marks, look):
        common_legend(axes, look, *zip(*named, strict=True), loc="outside right center")
    return axes


def graph_figure(curves: Sequence[Curve], look: Look) -> Array:
    """Curves divided evenly among the panels, with dotted lines at the marks."""
    titles = look.panels or [""]
    each, left = divmod(len(curves), len(titles))
    if left:
        raise InputError(f"{len(curves)} curves do not divide among {len(titles)} panels; check y=")
    rows, columns = (2, len(titles) // 2) if len(titles) in (4, 6) else (1, len(titles))
    size = (8, 5) if len(titles) == 1 else (4.6 * columns + 0.5, 3.4 * rows + 1.2)
    _, axes = panels(look, rows, columns, size, sharey=look.ymax is not None)
    for number, (panel, title) in enumerate(zip(axes.flat, titles, strict=True)):
        lines = []
        for k, (x, y, xerr, yerr) in enumerate(curves[number * each : (number + 1) * each]):
            lines.append(_curve(panel, x, y, k, look, "o-" * (x.size <= _MOST_MARKERS)))
            if xerr is not None or yerr is not None:
                panel.errorbar(x, y, yerr, xerr, "none", lines[-1].get_color(), elinewidth=1)
        marks = [panel.axhline(mark, **_DOTTED) for mark in look.marks]
        marks += [panel.axvline(mark, **_DOTTED) for mark in look.xmarks]
        panel.set(title=title, xlabel=look.xlabel)
        panel.set(xlim=(look.xmin, look.xmax), ylim=(look.ymin, look.ymax))
        panel.grid(alpha=0.25)
    label_events(axes, look)
    common_labels(axes, look, ylabel=look.ylabel)
    if named := _legend_entries(lines, marks, look):
        ncols = min(len(named), 3 * columns)
        common_legend(
            axes, look, *zip(*named, strict=True), loc="outside lower center", ncols=ncols
        )
    return axes


def _curve(panel: Any, x: Array, y: Array, number: int, look: Look, usual: str = "") -> Any:
    style = look.styles[number % len(look.styles)] if look.styles else usual
    try:
        return panel.plot(x, y, style, markersize=4)[0]
    except ValueError:
        raise InputError(f"style={style} is not known; use one like C0-- or k:") from None


def _legend_entries(
    lines: Sequence[Any], marks: Sequence[Any], look: Look
) -> list[tuple[Any, str]]:
    """The entries of the legend: the curves that have a name, and then the dotted lines."""
    pairs = [*zip(lines, look.legend, strict=False), *zip(marks, [look.marked], strict=False)]
    return [(line, name) for line, name in pairs if name]
