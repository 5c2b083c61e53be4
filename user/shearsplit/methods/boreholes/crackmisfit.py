"""Robust misfits over a grid of crack strike and density, and their confidence regions."""

from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array
from shearsplit.processing.robust import MEDIAN_ABSOLUTE
from shearsplit.uncertainty.confidence import fisher

MISFITS = ("huber", "l2", "l1", "tukey")
STRIKES = np.arange(-89.5, 90.1, 0.5)  # degrees that are searched; by trial
_HUBER = 1.5  # standard deviations at which Huber's weights begin to fall (Baptie, section 3.7.3)
_TUKEY = 4.685  # and at which Tukey's reach zero, for an efficiency of 95 % in Gaussian noise
# The efficiency of the median absolute residual as a measure of scale: 8 (q φ(q))², where q is the
# upper quartile of the unit Gaussian φ.
_EFFICIENCY = 4 / np.pi * MEDIAN_ABSOLUTE**2 * np.exp(-(MEDIAN_ABSOLUTE**2))
_L1 = (8 / np.pi) ** 0.5  # twice the mean |r| of a unit Gaussian, to give |r| the scale of r²
_FEWEST = 5  # residuals from which a scale is estimated; by trial
_LEAST_FREEDOM = 3  # degrees of freedom of the F-test; by trial
_LEAST_SCALE = 0.05  # of the stated errors, so that exact data still give a region; by trial


@dataclass(frozen=True, eq=False)
class CrackFit:
    """Every separate solution that fits, best first, as `fit_cracks` finds them.

    Attributes
    ----------
    strike, density : (solution,) array
        The cracks' strike in degrees, and their crack density.
    strike_err, density_err : (solution,) array
        The half-widths of each solution's 95 % confidence region.
    misfit : (solution,) array
        The mean misfit of a measurement, in squared errors.
    surface : (density, strike) array
        The misfit above its minimum, scaled so that those regions are where it is under 1.
    strikes, densities : array
        The axes of the surface.
    """

    strike: Array
    density: Array
    strike_err: Array
    density_err: Array
    misfit: Array
    surface: Array
    strikes: Array
    densities: Array


def _loss(scaled: Array, misfit: str) -> Array:
    """The misfit of residuals in units of their errors: r² for `l2`, or its robust substitute."""
    size = np.abs(scaled)
    if misfit == "tukey":
        return _TUKEY**2 / 3 * (1 - np.maximum(1 - (size / _TUKEY) ** 2, 0) ** 3)
    return size * {"l2": size, "l1": _L1, "huber": np.minimum(size, _HUBER)}[misfit]


def solutions(residuals: Array, misfit: str, densities: Array) -> CrackFit:
    """Find the separate 95 % confidence regions on the grid, and the best node of each.

    `residuals` (2, density, strike, measurement) are those of the fast directions and of the
    delays, divided by their stated errors.
    """
    from scipy.ndimage import label

    # Stated errors only weigh the measurements. Their scale comes from the best fit's residuals.
    scale = np.ones((2, 1, 1, 1), np.float32)
    visited = set()
    while True:
        summed = np.nansum(_loss(residuals / scale, misfit), axis=(0, 3))
        best = np.unravel_index(summed.argmin(), summed.shape)
        if best in visited:  # so the scale has settled
            break
        visited.add(best)
        for kind, at_best in enumerate(residuals[:, best[0], best[1]]):
            at_best = at_best[np.isfinite(at_best)]
            if at_best.size >= _FEWEST:
                scatter = (
                    np.sqrt(np.mean(at_best**2))
                    if misfit == "l2"
                    else np.median(np.abs(at_best)) / MEDIAN_ABSOLUTE
                )
                scale[kind] = max(scatter, _LEAST_SCALE)
    count = np.isfinite(residuals[:, best[0], best[1]]).sum()
    freedom = max((count - 2) * (1 if misfit == "l2" else _EFFICIENCY), _LEAST_FREEDOM)
    surface = (summed - summed.min()) / fisher(freedom, 0.05)

    regions, _ = label(surface < 1, np.ones((3, 3)))
    for ends in regions[:, :: STRIKES.size - 1]:  # −90° and 90° are one strike
        if ends.all():
            regions[regions == ends[1]] = ends[0]
    rows = []
    for number in np.unique(regions[regions > 0]):
        inside = regions == number
        row, column = np.unravel_index(np.where(inside, surface, np.inf).argmin(), surface.shape)
        widths = _half_widths(inside, STRIKES[1] - STRIKES[0], densities[1])
        mean_misfit = np.nanmean(_loss(residuals[:, row, column], misfit))
        rows.append((surface[row, column], STRIKES[column], densities[row], *widths, mean_misfit))
    _, strike, density, strike_err, density_err, mean_misfit = np.transpose(sorted(rows))
    return CrackFit(
        strike, density, strike_err, density_err, mean_misfit, surface, STRIKES, densities
    )


def _half_widths(inside: Array, angle_step: float, density_step: float) -> tuple[Array, Array]:
    """Half the extent in strike and in density of a region (..., density, strike).

    The strikes cover 180° and wrap around. A region counts as at least one node wide.
    """
    strikes = inside.any(axis=-2)
    count = strikes.shape[-1]
    index = np.arange(2 * count)
    last_inside = np.maximum.accumulate(np.where(np.tile(strikes, 2), index, -1), axis=-1)
    widest_gap = (index - last_inside)[..., count:].max(axis=-1)

    densities = np.asarray(inside.any(axis=-1))
    span = densities.shape[-1] - densities.argmax(axis=-1) - densities[..., ::-1].argmax(axis=-1)
    return (count - widest_gap) * angle_step / 2, span * density_step / 2
