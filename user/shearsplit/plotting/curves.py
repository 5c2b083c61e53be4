"""Curves: energy scans, and columns of tables."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from shearsplit.arrays import Array
from shearsplit.errors import InputError
from shearsplit.plotting.panels import component_names, panels


def scan_figure(
    angles: Array,
    scans: Sequence[Array],
    legend: Sequence[str],
    marks: Sequence[float],
    primes: int,
) -> Figure:
    """Energy (component, angle) of each scan, a panel per component, with lines at `marks`."""
    if any(scan.shape != (4, angles.size) for scan in scans):
        raise InputError("the input is not a scan of four components; make one with sfalford scan=")
    figure, axes = panels(2, 2, (9, 6.5), sharex=True)
    for component, (panel, name) in enumerate(
        zip(axes.flat, component_names(4, primes), strict=True)
    ):
        curves = [panel.plot(angles, scan[component])[0] for scan in scans]
        for mark in marks:
            panel.axvline(mark, color="0.3", linestyle=":")
        panel.set(title=name, xlim=angles[[0, -1]], ylim=(0, None), xticks=range(-90, 91, 30))
        panel.grid(alpha=0.25)
    figure.supxlabel("Rotation angle (degree)", fontsize="medium")
    figure.supylabel("Share of the window's energy", fontsize="medium")
    if legend:
        figure.legend(curves, legend, loc="outside right center", frameon=False)
    return figure


def graph_figure(
    curves: Sequence[tuple[Array, Array]],
    legend: Sequence[str],
    marks: Sequence[float],
    labels: tuple[str, str],
) -> Figure:
    """Curves (x, y) in one panel, with horizontal lines at `marks`."""
    figure, axes = panels(1, 1, (8, 5))
    panel = axes[0, 0]
    lines = [
        panel.plot(x, y, marker="o" if x.size <= 20 else "", markersize=4)[0] for x, y in curves
    ]
    for mark in marks:
        panel.axhline(mark, color="0.3", linestyle=":")
    panel.set(xlabel=labels[0], ylabel=labels[1])
    panel.grid(alpha=0.25)
    if legend:
        panel.legend(lines, legend, frameon=False)
    return figure
