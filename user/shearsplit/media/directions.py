"""A medium's body waves over all directions, and the singularities of its shear waves."""

from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.media.axes import wrap
from shearsplit.media.christoffel import phase_velocities
from shearsplit.media.model import Layer
from shearsplit.media.stiffness import tensor

POINT, KISS, LINE = 1, 2, 3
_EQUAL_VELOCITIES = 1e-7  # relative difference under which the two shear velocities count as equal
_NEGLIGIBLE = 1e-6  # a component of a unit vector under this counts as zero
_RAY_DIRECTIONS = 60_000  # phase directions, 0.8° apart, among which the nearest ray is taken
_GOLDEN_ANGLE = 137.50776  # degrees; this step in azimuth spreads a spiral's points evenly
_OBLIQUE = [0.36, 0.48, 0.8]  # a unit vector along no likely axis of symmetry

# Singularities are found as local minima on a grid, each refined by trials on a shrinking circle.
_SEARCH_DIRECTIONS = 20_000  # in the grid, 1.4° apart
_NEIGHBOURS = 7  # a grid point and the six around it
_ABOVE_HORIZONTAL = 0.1  # z up to which minima are kept, so that no horizontal one is lost
_FIRST_RADIUS = 0.03  # radians: about one step of the grid
_LAST_RADIUS = 1e-9  # radians, over which the velocities change by far less than counts
_SEARCH_STEPS, _TRIALS = 150, 32  # circles for each minimum, and directions on each circle
_SHRINK_MOVING, _SHRINK_RESTING = 0.97, 0.6  # the circle shrinks faster if its centre is the best
_RESOLUTION = 2e-3  # radians; singularities that are closer count as one
_JUMP = 0.2  # cosine between neighbouring polarizations under which a line singularity is crossed


def unit_vector(azimuth: ArrayLike, incidence: ArrayLike) -> Array:
    """The direction (..., 3) at an azimuth, and at an angle from straight down, in degrees."""
    a, i = np.broadcast_arrays(np.radians(azimuth), np.radians(incidence))
    return np.stack([np.sin(i) * np.cos(a), np.sin(i) * np.sin(a), -np.cos(i)], axis=-1)


def angles_of(vector: Array) -> tuple[Array, Array]:
    """The azimuth, and the angle from straight down, of vectors (..., 3)."""
    x, y, z = np.moveaxis(vector, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(np.hypot(x, y), -z))


@dataclass(frozen=True, eq=False)
class BodyWaves:
    """The P, fast shear (S1) and slow shear (S2) waves that `body_waves` finds, in that order.

    Attributes
    ----------
    phase : ndarray, shape (..., wave)
        Phase velocity, in m/s.
    group : ndarray, shape (..., wave, 3)
        Group velocity vector (x, y, z), in m/s.
    polarization : ndarray, shape (..., wave, 3)
        Unit vector of the particle motion. Its sign is arbitrary.
    delay : ndarray, shape (...)
        Delay of S2 behind S1, in s per m along the direction.
    """

    phase: Array
    group: Array
    polarization: Array
    delay: Array

    @property
    def fast(self) -> Array:
        """Polarization (...) of S1 on a map, in degrees from x; nan if vertical or not split."""
        x, y, _ = np.moveaxis(self.polarization[..., 1, :], -1, 0)
        seen = (np.hypot(x, y) > _NEGLIGIBLE) & (
            np.abs(self.delay) * self.phase[..., 1] > _EQUAL_VELOCITIES
        )
        return np.where(seen, wrap(np.degrees(np.arctan2(y, x))), np.nan)


def body_waves(
    layer: Layer, azimuth: ArrayLike, incidence: ArrayLike, rays: bool = False
) -> BodyWaves:
    """Phase and group velocities and polarizations of a medium, from the Christoffel equation.

    Parameters
    ----------
    layer : Layer
        The medium.
    azimuth : array_like, shape (...)
        Azimuth of each direction, in degrees counter-clockwise from x.
    incidence : array_like, shape (...)
        Its angle from straight down, in degrees. It broadcasts against `azimuth`.
    rays : bool
        If true, these are ray (group) directions, in which the energy moves. Otherwise they are
        phase directions, in which the wavefronts move.

    Returns
    -------
    BodyWaves
        The three waves in each direction. Where a wave surface folds (a triplication), one of its
        branches is given.

    Notes
    -----
    Crampin (1981) reviews body waves in anisotropic media.

    Examples
    --------
    >>> import shearsplit as ss
    >>> layer = ss.Layer.from_velocities(100, 4000, 2000, 2200, gamma=0.1, strike=30)
    >>> waves = ss.body_waves(layer, azimuth=0, incidence=0)
    >>> print(waves.phase.round(), waves.fast.round())
    [4000. 2191. 2000.] 30.0
    """
    direction = unit_vector(azimuth, incidence)
    if not rays:
        phase, group, polarization = _waves_along(layer, direction)
        return BodyWaves(phase, group, polarization, 1 / phase[..., 2] - 1 / phase[..., 1])

    from scipy.spatial import KDTree

    normals = _sphere(_RAY_DIRECTIONS)
    phase, group, polarization = _waves_along(layer, normals)
    nearest = [KDTree(_unit(group[:, wave])).query(direction)[1] for wave in range(3)]
    index = np.stack(nearest, axis=-1), np.arange(3)
    # The time along a ray is stationary, so a wavefront that slightly misses it gives that time.
    slowness = (normals[index[0]] * direction[..., None, :]).sum(axis=-1) / phase[index]
    energy = direction[..., None, :] / slowness[..., None]
    return BodyWaves(phase[index], energy, polarization[index], slowness[..., 2] - slowness[..., 1])


def singularities(layer: Layer) -> tuple[Array, Array, Array]:
    """Find the shear-wave singularities: downward directions where S1 and S2 are equally fast.

    Parameters
    ----------
    layer : Layer
        The medium. For an isotropic one the results are empty.

    Returns
    -------
    azimuth : ndarray, shape (singularity,)
        Azimuth of the phase direction, in degrees counter-clockwise from x.
    incidence : ndarray, shape (singularity,)
        Its angle from straight down, in degrees, in increasing order.
    kind : ndarray of int, shape (singularity,)
        1 for a point singularity, 2 for a kiss singularity, and 3 for a line singularity, which
        is given as points along it.

    Notes
    -----
    The three kinds are those of Crampin and Yedlin (1981).
    """
    from scipy.spatial import KDTree

    def velocity_gap(direction: Array) -> Array:
        velocities = phase_velocities(layer, direction)[0]
        return 1 - velocities[..., 2] / velocities[..., 1]

    grid = _sphere(0 if layer.is_isotropic else _SEARCH_DIRECTIONS)
    if not grid.size:
        return np.empty(0), np.empty(0), np.empty(0, int)
    gaps = velocity_gap(grid)
    minima = grid[
        (gaps <= gaps[KDTree(grid).query(grid, _NEIGHBOURS)[1]].min(axis=1))
        & (grid[:, 2] < _ABOVE_HORIZONTAL)
    ]
    radius = np.full((len(minima), 1), _FIRST_RADIUS)
    for _ in range(_SEARCH_STEPS):
        moving = np.flatnonzero(radius > _LAST_RADIUS)
        around = _circle(minima[moving], radius[moving], _TRIALS)
        trials = np.concatenate([minima[moving, None], around], axis=1)
        best = velocity_gap(trials).argmin(axis=1)
        minima[moving] = trials[np.arange(moving.size), best]
        radius[moving] *= np.where(best, _SHRINK_MOVING, _SHRINK_RESTING)[:, None]
    minima = minima[velocity_gap(minima) < _EQUAL_VELOCITIES]
    minima *= np.where(minima[:, 2:] > _NEGLIGIBLE, -1, 1)
    minima = minima[~np.triu(np.abs(minima @ minima.T) > np.cos(_RESOLUTION), 1).any(axis=0)]

    # Around a point S1's polarization turns by 180°, and around a kiss by 360°.
    ring = _circle(minima, np.full((len(minima), 1), _RESOLUTION), 360)
    s1 = phase_velocities(layer, ring)[1][..., 1]
    overlap = (s1 * np.roll(s1, 1, axis=1)).sum(axis=-1)
    jumps, flips = (
        np.abs(overlap).min(axis=1, initial=1) < _JUMP,
        np.prod(np.sign(overlap), axis=1) < 0,
    )
    azimuth, incidence = (np.round(angle, 3) for angle in angles_of(minima))
    order = np.lexsort((azimuth, incidence))
    return azimuth[order], incidence[order], np.select([jumps, flips], [LINE, POINT], KISS)[order]


def _waves_along(layer: Layer, direction: Array) -> tuple[Array, Array, Array]:
    """Phase velocities, group velocities and polarizations in these phase directions."""
    phase, columns = phase_velocities(layer, direction)
    polarization = columns.mT
    # c_ijkl u_j u_k n_l, by products of matrices, which are far faster than einsum
    strain = polarization[..., None] * direction[..., None, None, :]
    stress = np.tensordot(strain, tensor(layer.stiffness), axes=([-2, -1], [2, 3]))
    flux = (stress * polarization[..., None, :]).sum(axis=-1)
    return phase, flux / (layer.rho * phase[..., None]), polarization


def _unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _sphere(count: int) -> Array:
    """Evenly spread directions, on a Fibonacci spiral."""
    steps = np.arange(count)
    return unit_vector(
        _GOLDEN_ANGLE * steps, np.degrees(np.arccos(1 - (2 * steps + 1) / max(count, 1)))
    )


def _circle(centre: Array, radius: Array, count: int) -> Array:
    """Unit vectors (centre, count, 3) on a circle of `radius` radians around each centre."""
    first = _unit(np.cross(centre, _OBLIQUE))
    turn = radius * np.exp(2j * np.pi * np.arange(count) / count)
    offset = (
        turn.real[..., None] * first[:, None]
        + turn.imag[..., None] * np.cross(centre, first)[:, None]
    )
    return _unit(centre[:, None] + offset)


def singular_rays(layer: Layer, azimuth: Array, incidence: Array) -> tuple[Array, Array]:
    """The ray directions of singularities that have these phase directions, all in degrees.

    The rays of a point singularity fill a cone. S1 and S2 lie on opposite sides of it, so the
    direction midway between theirs is its centre.
    """
    return angles_of(body_waves(layer, azimuth, incidence).group[:, 1:].mean(axis=1))
