"""Axes and angles: x and y are horizontal, z is up, and angles are degrees from x towards y."""

from collections.abc import Iterable

import numpy as np

from shearsplit.arrays import Array, ArrayLike

X, Y, Z = range(3)
_PRINTED_DIGIT = 1e-5  # degrees; a smaller difference is lost when an angle is printed
_THIN = 0.1  # the width of a 2-D line is less than this fraction of its length


def turned_axes(angle: ArrayLike, about: int = Z) -> Array:
    """The axes turned counter-clockwise by `angle` about one of them, as rows: (..., 3, 3).

    Multiplied onto a vector, this gives its components in the turned axes (Maleski, eq. 3.11).
    """
    radians = np.radians(np.asarray(angle, float))
    first, second = (about + 1) % 3, (about + 2) % 3
    axes = np.zeros((*radians.shape, 3, 3))
    axes[..., about, about] = 1
    axes[..., first, first] = axes[..., second, second] = np.cos(radians)
    axes[..., first, second] = np.sin(radians)
    axes[..., second, first] = -np.sin(radians)
    return axes


def wrap(angle: ArrayLike, period: float = 180.0) -> Array:
    """The equivalent angle in (−period/2, period/2]."""
    half = period / 2
    wrapped = half - (half - np.asarray(angle, float)) % period
    # What would print as −90 is +90.
    return np.where(wrapped < _PRINTED_DIGIT - half, half, wrapped)


def compass(angle: ArrayLike, north: bool = True) -> Array:
    """Convert, either way, between angles from x (east) and angles clockwise from north."""
    degrees = np.asarray(angle, float)
    return 90 - degrees if north else degrees


def major_axis(xx: Array, xy: Array, yy: Array) -> Array:
    """Direction in (−90, 90] of the major axis of the symmetric matrix [[xx, xy], [xy, yy]]."""
    return wrap(np.degrees(np.arctan2(2 * xy, xx - yy)) / 2)


def eigenvalues(xx: Array, xy: Array, yy: Array) -> tuple[Array, Array]:
    """Major and minor eigenvalue of the covariance matrix [[xx, xy], [xy, yy]]."""
    mean, radius = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    return mean + radius, np.maximum(mean - radius, 0)


def line_through(blocks: Iterable[Array]) -> float | None:
    """The direction in (−90, 90] of points x + iy, in blocks; None if they do not lie on a line."""
    sums, origin = np.zeros(4, complex), None
    for block in blocks:
        if (points := block[np.isfinite(block)]).size:
            origin = points[0] if origin is None else origin
            relative = points - origin
            sums += relative.size, relative.sum(), (relative**2).sum(), (abs(relative) ** 2).sum()
    mean, square, power = sums[1:] / (sums[0] or 1)
    elongation, variance = square - mean**2, power.real - abs(mean) ** 2
    if not variance - abs(elongation) < _THIN**2 * (variance + abs(elongation)):
        return None
    return round(float(major_axis(elongation.real, elongation.imag / 2, -0 * elongation.real)), 6)
