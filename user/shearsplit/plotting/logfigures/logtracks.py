"""The results of a cross-dipole log, in the four tracks that log analysts expect."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from shearsplit.arrays import Array, ArrayLike
from shearsplit.errors import require_choice
from shearsplit.media.axes import compass, wrap
from shearsplit.methods.windows import CONFIDENT

FAST_COLOUR, SLOW_COLOUR = "C3", "C0"
METRES = {"m": 1.0, "ft": 0.3048}  # in each unit of depth
_PALE = 0.3  # the opacity of a doubtful row, beside that of a confident one
_HEIGHT = 10  # inches
_TRACK_POINTS = 600  # about the height of a track
_GAP_STEPS = 5  # curves are not drawn across a gap of so many usual steps
_OUTLIERS = 0.5  # the percentage of the confident values that may lie beyond each end of a scale


def log_figure(columns: Mapping[str, ArrayLike], north: bool, unit: str = "m") -> Figure:
    """Tracks of cross-line energy, fast direction, slowness and anisotropy, against depth.

    Rows with a quality under 0.5 are paler. A null has no direction, and is marked at the edge of
    that track.

    Parameters
    ----------
    columns : mapping of str to array_like, shape (depth,)
        `depth` (m), and any of: `fast` (degrees counter-clockwise from east), `fast_err`,
        `percent`, `percent_err`, `null`, `quality`, `fast_slowness` and `slow_slowness` (µs/m),
        `least_energy` and `greatest_energy` (fractions), and `crossover` (0 or 1).
    north : bool
        Show directions clockwise from north.
    unit : {"m", "ft"}
        The unit of the depths that are shown. Slownesses are in µs for each such unit.

    Returns
    -------
    Figure
        With an axes for each track.
    """
    require_choice("unit", unit, METRES)
    log = _Log(columns, METRES[unit])
    figure = Figure((11, _HEIGHT), layout="constrained")
    energy, direction, slowness, anisotropy = tracks = figure.subplots(1, 4, sharey=True)
    _energies(energy, log)
    _directions(direction, log, north)
    _slownesses(slowness, log, unit)
    _anisotropy(anisotropy, log)
    energy.set_ylabel(f"Depth ({unit})")
    energy.set_ylim(log.depth[-1] + log.step / 2, log.depth[0] - log.step / 2)
    energy.ticklabel_format(axis="y", useOffset=False, style="plain")
    for track in tracks:
        track.xaxis.set_label_position("top")
        track.tick_params(top=True, labeltop=True, labelbottom=False)
        track.grid(alpha=0.25)
        legend = track.legend(loc="upper center", bbox_to_anchor=(0.5, 0), frameon=False)
        for line in legend.get_lines():  # as large for a long log as for a short one
            line.set(linewidth=1.5, markersize=4)
    return figure


class _Log:
    """The columns in the order of depth, with a row of nan in each gap. A missing one is nan."""

    def __init__(self, columns: Mapping[str, ArrayLike], metres: float) -> None:
        depth = np.ravel(columns["depth"]) / metres
        self._columns, self._order = columns, np.argsort(depth, kind="stable")
        depth = depth[self._order]
        steps = np.diff(depth)
        self.step = float(np.median(steps[steps > 0])) if steps.any() else 1.0
        self._gaps = np.flatnonzero(steps > _GAP_STEPS * self.step) + 1
        self.depth = np.insert(depth, self._gaps, depth[self._gaps] - self.step)
        self.is_confident = ~(self["quality"] < CONFIDENT)
        # In points: the height of a row, and the sizes of markers and lines that suit it
        self.row = _TRACK_POINTS * self.step / (np.ptp(depth) + self.step)
        self.marker, self.line = np.clip(self.row, 1, 4), np.clip(self.row, 0.4, 1.1)

    def __getitem__(self, name: str) -> Array:
        values = np.broadcast_to(np.ravel(self._columns.get(name, np.nan)), self._order.shape)
        values = np.insert(values[self._order].astype(float), self._gaps, np.nan)
        return np.where(np.isfinite(values), values, np.nan)

    def span(self, values: Array) -> tuple[float, float] | None:
        """The range of the confident values (..., depth), without their few outliers."""
        for chosen in values[..., self.is_confident], values:
            if np.isfinite(chosen).any():
                low, high = np.nanpercentile(chosen, [_OUTLIERS, 100 - _OUTLIERS])
                return float(low), float(high)
        return None


def _pair(track: Any, log: _Log, curves: Mapping[str, tuple[Array, str]], shade: str) -> None:
    """Draw two named curves, each with its colour, and shade the area between them."""
    (left, _), (right, _) = curves.values()
    track.fill_betweenx(log.depth, left, right, color=shade, linewidth=0, rasterized=True)
    for name, (values, colour) in curves.items():
        track.plot(values, log.depth, color=colour, linewidth=log.line, alpha=_PALE)
        confident = np.where(log.is_confident, values, np.nan)
        track.plot(confident, log.depth, color=colour, linewidth=log.line, label=name)


def _estimates(track: Any, log: _Log, values: Array, errors: Array, wraps: bool) -> None:
    """Draw a dot for each value and a bar for its interval. That of a direction `wraps`."""
    for name, is_chosen, opacity in (
        ("Doubtful", ~log.is_confident, _PALE),
        ("Confident, with 95 % interval", log.is_confident, 1),
    ):
        rows = is_chosen & np.isfinite(values)
        depth, centre, half = log.depth[rows], values[rows], errors[rows]
        # Where many rows share a line of the page, their bars add up to the same shade.
        bars = {"linewidth": np.clip(log.row, 0.5, 6), "rasterized": True, "color": "C0"}
        bars["alpha"] = 0.4 * opacity * np.clip(log.row / 0.5, 0.15, 1)
        for shift in (-180, 0, 180) if wraps else (0,):
            ends = np.array([centre - half, centre + half]) + shift
            low, high = np.clip(ends, -90, 90) if wraps else ends
            track.hlines(depth[low < high], low[low < high], high[low < high], **bars)
        dots = {"markersize": log.marker, "markeredgewidth": 0, "rasterized": True, "zorder": 3}
        track.plot(centre, depth, "o", color="navy", alpha=opacity, label=name, **dots)


def _flags(track: Any, log: _Log, is_set: Array, colour: str, name: str) -> None:
    """Mark some rows in a strip along the right edge of a track."""
    half = log.step / 2
    edges = np.c_[log.depth - half, log.depth + half].ravel()
    track.fill_betweenx(
        edges,
        0.95,
        1,
        where=is_set.repeat(2),
        transform=track.get_yaxis_transform(),
        color=colour,
        linewidth=0,
        label=name,
        rasterized=True,
    )


def _energies(track: Any, log: _Log) -> None:
    least, greatest = 100 * log["least_energy"], 100 * log["greatest_energy"]
    _pair(track, log, {"Least": (least, "0.1"), "Greatest": (greatest, "darkgreen")}, "#b5dcae")
    track.set(xlabel="Cross-line energy (%)", xlim=(0, 100))


def _directions(track: Any, log: _Log, north: bool) -> None:
    is_null = log["null"] == 1
    fast = np.where(is_null, np.nan, wrap(compass(log["fast"], north)))
    _estimates(track, log, fast, np.minimum(log["fast_err"], 90), wraps=True)
    _flags(track, log, is_null, "0.55", "Null")
    origin = "north" if north else "east"
    track.set(
        xlabel=f"Fast direction (° from {origin})", xlim=(-93, 103), xticks=range(-90, 91, 45)
    )


def _slownesses(track: Any, log: _Log, unit: str) -> None:
    fast, slow = (METRES[unit] * log[f"{name}_slowness"] for name in ("fast", "slow"))
    _pair(track, log, {"Fast": (fast, FAST_COLOUR), "Slow": (slow, SLOW_COLOUR)}, "0.85")
    track.set_xlabel(f"Shear slowness (µs/{unit})")
    if span := log.span(np.array([fast, slow])):
        margin = 0.1 * (span[1] - span[0]) + 0.01 * abs(span[1]) or 1
        track.set_xlim(span[0] - margin, span[1] + margin)


def _anisotropy(track: Any, log: _Log) -> None:
    _estimates(track, log, log["percent"], log["percent_err"], wraps=False)
    _flags(track, log, log["crossover"] == 1, "C1", "Dispersion curves cross")
    span = log.span(log["percent"])
    track.set(xlabel="Anisotropy (%)", xlim=(0, max(1.3 * span[1], 1) if span else 1))
