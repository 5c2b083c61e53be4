"""Draw axes.png, the picture of the conventions: `python docs/axes.py`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

AZIMUTH, FAST, RECEIVER = 25, 70, 2.4 * np.exp(1j * np.radians(25))


def along(degrees):
    return np.exp(1j * np.radians(degrees))


def arrow(panel, start, step, name, colour, style="->"):
    end, label = start + step, start + step + 0.22 * step / abs(step)
    props = {"arrowstyle": style, "color": colour, "shrinkA": 0, "shrinkB": 0, "linewidth": 1.5}
    panel.annotate("", (end.real, end.imag), (start.real, start.imag), arrowprops=props)
    panel.text(label.real, label.imag, name, color=colour, ha="center", va="center")


def arc(panel, radius, first, last, name, colour):
    points = radius * along(np.linspace(first, last))
    panel.plot(points.real, points.imag, color=colour, linewidth=1)
    panel.text(points[20].real + 0.08, points[20].imag, name, color=colour, va="center")


figure = Figure(figsize=(10, 3.9), layout="constrained")
for panel, north in zip(figure.subplots(1, 2), (False, True), strict=True):
    arrow(panel, 0j, 3.2 + 0j, "x, east", "0.2")
    arrow(panel, 0j, 2.5j, "y, north", "0.2")
    panel.plot([0, RECEIVER.real], [0, RECEIVER.imag], "C0:", 0, 0, "C3*", markersize=14)
    panel.plot(RECEIVER.real, RECEIVER.imag, "C0v", markersize=9)
    panel.text(0, -0.3, "source", color="C3", ha="center")
    panel.text(RECEIVER.real + 0.15, RECEIVER.imag - 0.28, "receiver", color="C0", ha="center")
    arrow(panel, RECEIVER, 0.7 * along(AZIMUTH), "    radial", "C0")
    arrow(panel, RECEIVER, 0.7 * along(AZIMUTH + 90), "transverse", "C0")
    arrow(panel, 0j, 2.1 * along(FAST), "fast wave", "C2", "-")
    origin = 90 * north
    arc(panel, 1.3 - 0.3 * north, origin, AZIMUTH, "" if north else f"azimuth={AZIMUTH}", "C0")
    arc(panel, 0.8 + 0.8 * north, origin, FAST, "", "C2")
    panel.text(*((0.7, 1.5) if north else (0.5, 0.75)), f"fast={abs(origin - FAST)}", color="C2")
    if north:
        panel.text(0.68, 0.85, f"azimuth={origin - AZIMUTH}", color="C0")
    title = "north=y: clockwise from north" if north else "Counter-clockwise from x; z is up"
    panel.set(title=title, xlim=(-0.5, 3.9), ylim=(-0.45, 2.9), aspect="equal")
    panel.set_axis_off()
figure.savefig(Path(__file__).with_suffix(".png"), dpi=100)
