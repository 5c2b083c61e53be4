"""Which neighbours lie on a bin's own side of a sudden change in splitting, such as a fault."""

import numpy as np

from shearsplit.arrays import Array, divide, single
from shearsplit.processing.gather import Gather, wave_mode
from shearsplit.processing.rotation import radial
from shearsplit.uncertainty.confidence import FOUND, OUTSIDE, fisher
from shearsplit.uncertainty.pattern import unit_vector
from shearsplit.uncertainty.spectra import power

_NORMALS = np.exp(2j * np.pi * np.arange(24) / 24)  # of the edges that are tried
_DISTANCES = np.arange(0.1, 2.7, 0.25)  # from the own bin to those, in bins
_FEWEST = 6  # neighbours that can show an edge: twice the unknowns of a plane
_RAMP = 3  # bins: a change over the width of the least superbin is no edge


def intensity_traces(bins: Gather, is_live: Array) -> Array:
    """Two traces (bin, 2, time) that give each bin's vector delay · exp(2i · fast), up to a factor.

    This is Chevrot's (2000) splitting intensity: a short delay puts the derivative of the unsplit
    wave on the transverse component, or on xx − yy and xy + yx. So the two parts of the vector are
    the products of these traces with that derivative. It is rough but linear, so noise does not
    bias it. The traces are nan if too few of a bin's are live, by `is_live` (bin, trace).
    """
    matrix = bins.matrix[..., :2, :2, :]
    if wave_mode(bins) == "ss":
        (xx, xy), (yx, yy) = matrix.sum(axis=1).transpose(1, 2, 0, 3)
        count = np.where(is_live.any(axis=1), is_live.sum(axis=1), np.nan)
        return np.stack([xx - yy, xy + yx], axis=1) / single(count)[:, None, None]
    angle = np.radians(np.where(is_live, radial(bins), 0))
    design = np.moveaxis(unit_vector(2 * angle + np.pi / 2) * is_live, 0, 1)
    normal = design @ design.mT
    # The vector is known about as well as from one trace, in its worst direction.
    is_known = np.linalg.eigvalsh(normal)[:, 0] > 0.5
    normal[~is_known] = np.eye(2)
    transverse = np.moveaxis(unit_vector(angle + np.pi / 2), 0, -1)[:, None]
    factors = np.linalg.solve(normal, design)[..., None] * transverse
    factors[~is_known] = np.nan
    traces = matrix.reshape(len(matrix), -1, matrix.shape[-1])
    return single(factors).reshape(len(matrix), 2, -1) @ traces


def own_side(places: Array, vectors: Array) -> Array:
    """Which neighbours (bin, neighbour) are not parted from their bin by a straight edge.

    Their `places` (neighbour,) are complex, and count in bins from the own one. There is an edge if
    a step between two constant `vectors` (bin, neighbour) fits them better than a ramp, and better
    than a plane beyond chance. If the bin may lie on either side of it, both count, and the blurred
    map gets wide intervals from smoothing.
    """
    is_known = np.isfinite(vectors)
    known, count = 1.0 * is_known, is_known.sum(axis=1, keepdims=True)

    def centred(values: Array) -> Array:
        values = np.where(is_known, values, 0)
        return (values - divide(values.sum(axis=1, keepdims=True), count)) * known

    def fitted(shapes: Array) -> tuple[Array, Array]:
        """The amplitudes of shapes (neighbour, shape), and the sums of squares they explain."""
        products = values.real @ shapes + 1j * (values.imag @ shapes)
        energy = known @ shapes**2 - divide((known @ shapes) ** 2, count)
        inverse = divide(1, energy * (energy > 1e-9))  # 0 for a shape that is constant
        return products * inverse, power(products) * inverse

    values, edges = centred(vectors), (places[:, None, None] / _NORMALS).real
    inside = (_DISTANCES[:, None] - edges).reshape(places.size, -1)
    jump, by_step = fitted(1.0 * (inside > 0))
    by_ramp = fitted(np.clip(inside / _RAMP, -0.5, 0.5))[1].max(axis=1)
    plane = np.stack([centred(places.real), centred(places.imag)], axis=1)
    slopes = plane @ values[..., None]
    inverse = np.linalg.pinv(plane @ plane.mT, 1e-9, hermitian=True)
    by_plane = (slopes.mT.conj() @ inverse @ slopes).real.ravel()

    best, by_best = by_step.argmax(axis=1), by_step.max(axis=1)
    is_opposite = (jump * jump[np.arange(best.size), best, None].conj()).real < 0
    freedom = 2 * np.maximum(count[:, 0] - 3, 1)
    noise = (power(values).sum(axis=1) - by_best) / freedom
    rivals = (
        by_ramp,
        by_plane + noise * fisher(freedom, FOUND),
        (by_step * is_opposite).max(axis=1) + noise * fisher(freedom, OUTSIDE),
    )
    has_edge = (by_best > np.max(rivals, axis=0)) & (count[:, 0] >= _FEWEST)
    return (inside.T[best] > 0) | ~has_edge[:, None]
