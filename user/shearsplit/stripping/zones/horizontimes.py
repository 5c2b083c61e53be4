"""A horizon between its picks: its time at any place on the map, and where its picks end.

Places are x + iy, in m. The picks are never triangulated as a whole, which for a gridded horizon
takes gigabytes and minutes. Only the triangle around each place is sought.
"""

from typing import Any

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.media.axes import line_through
from shearsplit.processing.sorting.bingrid import along

_ROUNDING = 1e-9  # relative, of a radius or a weight
_SLIVER = 10  # times further than the nearest pick that the corners of a sliver lie, on average
_MOST_EXCHANGES = 200  # of corners; a few halve a triangle, so this only ends a cycle of ties
_SAMPLE = 1000  # points that are enough for the median of their spacings


class Horizon:
    """The picked `times` (pick,) at the `points` (pick,), which lie on a line or over the map."""

    def __init__(self, points: Array, times: Array) -> None:
        from scipy.spatial import ConvexHull

        self.points, self.times, self._line = points, times, _line_of(points)
        if self._line is None:
            self._outline = ConvexHull(_pairs(points - points[0])).vertices
        else:
            distance = along(points, self._line).real
            self._outline = np.array([distance.argmin(), distance.argmax()])

    def at(self, places: Array) -> Array:
        """The times (place,): linear between the picks, and that of the nearest one beyond them."""
        from scipy.spatial import Delaunay

        if self._line is not None:
            known, wanted = (along(v, self._line).real for v in (self.points, places))
            return np.interp(wanted, np.sort(known), self.times[np.argsort(known)])
        tree, origin = _tree(self.points), self.points[0]
        distance, nearest = tree.query(_pairs(places))
        mesh = Delaunay(_pairs(self.points[self._outline] - origin))
        number = mesh.find_simplex(_pairs(places - origin))
        inside = np.flatnonzero((number >= 0) & (distance > 0))
        around = self._outline[mesh.simplices[number[inside]]]
        corners = _delaunay_corners(tree, self.points, places[inside], around)
        spokes = self.points[corners] - places[inside, None]
        # Rounded positions leave slivers along the edge of a grid, which join picks far apart.
        weights = _weights(spokes)
        is_sound = np.vecdot(weights, np.abs(spokes)) < _SLIVER * distance[inside]
        times = self.times[nearest]
        times[inside[is_sound]] = np.vecdot(weights, self.times[corners])[is_sound]
        return times

    def distance_outside(self, places: Array) -> Array:
        """How far (place,) each lies outside the convex outline of the picks, in m."""
        corners = self.points[self._outline]
        least, is_inside = np.full(places.shape, np.inf), np.full(places.shape, corners.size > 2)
        for start, side in zip(corners, np.roll(corners, -1) - corners, strict=True):
            position = divide((places - start) * side.conjugate(), abs(side) ** 2)
            least = np.minimum(least, abs(places - start - side * position.real.clip(0, 1)))
            is_inside &= position.imag >= 0  # the outline runs counter-clockwise
        return least * ~is_inside


def spacing_of(points: Array) -> float:
    """The median distance in m from a point to the nearest other one; 0 if there is no other."""
    if (points := np.unique(points)).size < 2:
        return 0.0
    some = points[:: points.size // _SAMPLE + 1]
    return float(np.median(_tree(points).query(_pairs(some), [2])[0]))


def _line_of(points: Array) -> float | None:
    """The direction of picks that follow one another along a line; None if they cover an area."""
    if (points == points[0]).all():
        return 0.0
    if (direction := line_through([points])) is None:
        return None
    steps = np.diff(np.sort(along(points, direction)))  # those of a narrow swath zigzag across it
    return direction if np.abs(steps.imag).sum() <= steps.real.sum() else None


def _pairs(points: Array) -> Array:
    """The x and y (point, 2), without a copy."""
    return np.ascontiguousarray(points, complex).view(float).reshape(-1, 2)


def _tree(points: Array) -> Any:
    from scipy.spatial import KDTree

    return KDTree(_pairs(points), balanced_tree=False)


def _delaunay_corners(tree: Any, points: Array, places: Array, corners: Array) -> Array:
    """The picks (place, 3) of the Delaunay triangle around each place, from any other `corners`.

    That triangle has no pick inside its circumcircle. While there is one, it replaces the corner
    that leaves the place inside. This is the simplex method for the weights w that minimize
    Σ w |pick − place|², under Σ w = 1 and Σ w pick = place. So the first corners must
    enclose the place too.
    """
    corners, active = corners.copy(), np.arange(places.size)
    for _ in range(_MOST_EXCHANGES):
        triangle = points[corners[active]]
        b, c = (triangle[:, 1:] - triangle[:, :1]).T
        radius = (abs(b) ** 2 * c - abs(c) ** 2 * b) / (2j * (b.conj() * c).imag)
        distance, pick = tree.query(_pairs(triangle[:, 0] + radius))
        is_new = ~(points[pick, None] == triangle).any(axis=1)
        is_inside = is_new & (distance < abs(radius) * (1 - _ROUNDING))
        active, triangle, pick = active[is_inside], triangle[is_inside], pick[is_inside]
        if not active.size:
            break
        of_place, of_pick = (
            _weights(triangle - v[:, None]) for v in (places[active], points[pick])
        )
        ratio = np.where(of_pick > _ROUNDING, divide(of_place, of_pick), np.inf)
        corners[active, ratio.argmin(axis=1)] = pick
    return corners


def _weights(spokes: Array) -> Array:
    """The barycentric coordinates (place, 3), from the vectors from each place to its corners."""
    areas = (np.roll(spokes, -1, axis=1).conj() * np.roll(spokes, -2, axis=1)).imag
    return areas / areas.sum(axis=1, keepdims=True)
