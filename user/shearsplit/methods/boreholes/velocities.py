"""Isotropic layer velocities from the traveltimes of direct waves."""

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.errors import InputError
from shearsplit.modeling.rays import tangents
from shearsplit.modeling.twopoint import layer_thicknesses

_RANGE = 7.0  # bound on log(slowness / mean slowness), which only keeps an unresolved layer finite
_TOLERANCES = {"xtol": 1e-12, "ftol": 1e-14, "gtol": 1e-14}
_RESOLVED = 0.99  # least diagonal of the resolution matrix for a layer with a velocity; by trial


def layer_velocities(
    time: ArrayLike,
    depth: ArrayLike,
    zbase: ArrayLike,
    offset: ArrayLike = 0.0,
    source_depth: ArrayLike = 0.0,
) -> tuple[Array, Array]:
    """Fit isotropic layer velocities to the traveltimes of direct waves.

    All times are fitted at once, by least squares along bent rays. The arguments but `zbase`
    broadcast against each other.

    Parameters
    ----------
    time : array
        Traveltimes in s; nan is a missing one.
    depth : array
        The receivers' depths in m.
    zbase : (layer,) array
        The depth of each layer's base in m. The last layer continues below its base.
    offset, source_depth : array
        The horizontal distance to the source, and its depth, in m.

    Returns
    -------
    velocity, error : (layer,) array
        In m/s; the error is the half-width of the 95 % confidence interval. A layer that the rays
        do not resolve gets nan, and so do the errors if there are no times to spare.

    Examples
    --------
    >>> import shearsplit as ss
    >>> ss.layer_velocities([0.1, 0.15], [100, 200], zbase=[100, 200])[0].round().tolist()
    [1000.0, 2000.0]
    """
    from scipy.optimize import least_squares
    from scipy.special import stdtrit

    columns = np.broadcast_arrays(
        *(np.asarray(a, float) for a in (time, depth, offset, source_depth))
    )
    table = np.stack(columns, axis=-1).reshape(-1, 4)
    times, receiver, distance, source = table[np.isfinite(table).all(axis=1) & (table[:, 0] > 0)].T
    bases = np.atleast_1d(np.asarray(zbase, float))
    if (np.diff(bases, prepend=0) <= 0).any() or not times.size:
        raise InputError("there are no times, or the bases do not increase; check both")
    thickness = layer_thicknesses(
        bases[:-1], np.minimum(source, receiver), np.maximum(source + 1e-3, receiver)
    )

    def paths(slowness: Array) -> Array:
        """The length (ray, layer) of each bent ray in each layer, in m."""
        lengths = np.zeros(thickness.shape)
        for row, legs, x in zip(lengths, thickness, np.abs(distance), strict=True):
            row[legs > 0] = legs[legs > 0] * np.hypot(
                1, tangents(legs[legs > 0], 1 / slowness[legs > 0], x)
            )
        return lengths

    mean_slowness = times.sum() / np.hypot(distance, receiver - source).sum()

    def legs(log_slowness: Array) -> Array:
        """The time (ray, layer) in each layer, over the mean traveltime.

        By Fermat's principle it is also the misfit's derivative by the layer's log slowness.
        """
        slowness = mean_slowness * np.exp(log_slowness)
        return paths(slowness) * slowness / times.mean()

    def misfit(log_slowness: Array) -> Array:
        return legs(log_slowness).sum(axis=1) - times / times.mean()

    fit = least_squares(misfit, np.zeros(bases.size), legs, (-_RANGE, _RANGE), **_TOLERANCES)
    slowness = mean_slowness * np.exp(fit.x)
    lengths = paths(slowness)
    inverse = np.linalg.pinv(lengths, 1e-8)
    freedom = times.size - np.linalg.matrix_rank(lengths)
    noise = (
        np.linalg.norm(times - lengths @ slowness) / np.sqrt(freedom) * stdtrit(freedom, 0.975)
        if freedom
        else np.nan
    )
    velocity = np.where(np.diag(inverse @ lengths) > _RESOLVED, 1 / slowness, np.nan)
    return velocity, noise * np.linalg.norm(inverse, axis=1) * velocity**2
