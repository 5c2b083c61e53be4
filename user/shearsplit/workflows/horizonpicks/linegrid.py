"""Where a survey's in-lines and cross-lines lie on the map.

Points are x + iy in m, and line numbers are in-line + i cross-line.
"""

from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array
from shearsplit.stripping.zones.horizontimes import spacing_of

FRINGE = 1 / 4  # of the survey's diagonal, by which its bins may lie outside a horizon's picks


class LineGrid:
    """The affine map from `lines` (bin,) to `points` (bin,), by least squares."""

    def __init__(self, lines: Array, points: Array) -> None:
        self.lines, self._origin, self._centre = lines, lines.mean(), points.mean()
        design = self._relative(lines)
        inverse = np.linalg.pinv(design, rtol=1e-9)
        self._steps = inverse @ (points - self._centre)
        self._unknown = np.eye(2) - inverse @ design  # the direction across a single line
        fitted = self.at(lines)
        self.spacing = spacing_of(fitted)
        self.misfit = float(np.sqrt(np.mean(abs(fitted - points) ** 2)))

    def at(self, lines: Array) -> Array:
        """The points of these numbers. If the survey is a single line, nan for those off it."""
        design = self._relative(lines)
        is_off = abs(design @ self._unknown).max(axis=-1) >= 0.5
        points = design @ self._steps.real + 1j * (design @ self._steps.imag) + self._centre
        points[is_off] = np.nan
        return points

    def _relative(self, lines: Array) -> Array:
        return (lines - self._origin).view(float).reshape(-1, 2)


def regular_grid(lines: Array, points: Array) -> LineGrid | None:
    """The grid of these bins; None if they have no numbers, or lie half a bin off any grid."""
    is_known = np.isfinite(lines) & np.isfinite(points)
    if np.unique(lines[is_known]).size < 2:
        return None
    grid = LineGrid(lines[is_known], points[is_known])
    return grid if grid.misfit < grid.spacing / 2 else None


@dataclass(frozen=True, eq=False)
class Area:
    """What picks must fit: the bins' `places`, their `grid`, and the record's `end` in s."""

    places: Array | None
    grid: LineGrid | None
    end: float


def overlap(picks: Array, bins: Array | None) -> float:
    """What the boxes around the picks and the bins share, over their union. Both have a fringe."""
    picks = picks[np.isfinite(picks)]
    if bins is None or not picks.size:
        return 0.0
    boxes = np.array(
        [[[v.real.min(), v.imag.min()], [v.real.max(), v.imag.max()]] for v in (picks, bins)]
    )
    fringe = max(FRINGE * float(np.hypot(*np.ptp(boxes[1], axis=0))), 1.0) / 2
    low, high = boxes[:, 0] - fringe, boxes[:, 1] + fringe
    shared = (high.min(axis=0) - low.max(axis=0)).clip(0).prod()
    return float(shared / ((high - low).prod(axis=1).sum() - shared))
