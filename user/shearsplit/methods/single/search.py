"""Grid search of a misfit over fast direction and delay, and the confidence intervals."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shearsplit.arrays import Array
from shearsplit.media.axes import wrap
from shearsplit.processing.correlation import lowest

# From directions (..., D) in degrees and lags (..., L) in samples to a misfit (..., L, D)
Misfit = Callable[[Array, Array], Array]
DIRECTIONS = np.arange(-89.0, 91.0)
FEWEST_LAGS = 41
_RIVAL = 2.0  # allowances by which the misfit rises at odds of 50 to 1
_OTHER_AXIS = 45.0  # degrees from which a minimum is a rival in direction
_STENCIL = np.arange(-1.0, 2.0)
# The finer grids around the best point; by trial
_REFINEMENTS, _SHRINK = 8, 3.0  # how many there are, and the factor by which each is smaller
_FIRST_TURN, _FIRST_SHIFT = 16, 1.5  # the half-widths of the first, in degrees and in lag steps
_DENSE = 0.2  # size, relative to the first, above which a grid has the larger number of points
_DENSE_POINTS, _SPARSE_POINTS = (33, 13), (11, 7)  # directions and lags
_COARSE = 4  # degrees between the directions that are tried beyond the longest lag
_TURN_STEP, _SHIFT_STEP = 0.5, 0.1  # degrees and samples at most, for the misfit's curvature


@dataclass(frozen=True, eq=False)
class Minimum:
    """Where a `misfit` is `least`, and its `surface` at (..., `lags`, `DIRECTIONS`).

    Longer lags, up to the `furthest`, are looked at but not allowed.
    """

    misfit: Misfit
    fast: Array
    lag: Array
    least: Array
    surface: Array
    lags: Array
    furthest: float

    @cached_property
    def outside(self) -> Array:
        """The least misfit at those longer lags."""
        beyond = np.linspace(self.lags[-1], self.furthest, int(self.furthest - self.lags[-1]) + 2)
        return lowest(self.misfit(DIRECTIONS[::_COARSE], beyond))[1].min(axis=-1)

    def half_widths(self, allowance: Array, noise: Array) -> tuple[Array, Array]:
        """How far direction and lag can go before the misfit rises by their `allowance` (2, ...).

        Every part of the region counts, and so does another minimum that noise alone could have
        made the higher one (cycle skipping). `noise` is the allowance for a noise-free signal.
        """
        distances = (
            np.abs(wrap(DIRECTIONS - self.fast[..., None])),
            np.abs(self.lags - self.lag[..., None]),
        )
        profiles, steps = self._profiles, (1.0, self.lags[1])
        # Between its first lags the grid gives a poor floor, which could hide a wide region.
        beyond = np.where(self.lag < _FIRST_SHIFT * steps[1], 90, 2 * steps[0]), 2 * steps[1]
        widths = []
        for distance, profile, most, allowed, spread in zip(
            distances, profiles, beyond, allowance, self._spreads, strict=True
        ):
            on_grid = (distance * (profile <= allowed[..., None])).max(axis=-1)
            # The grid cannot resolve a narrow region, but there the misfit is a paraboloid.
            widths.append(
                np.clip(np.sqrt(np.maximum(allowed, 1e-300) * spread), on_grid, on_grid + most)
            )
        # A cycle away the misfit has other samples of the noise, so it varies more by chance.
        half = _RIVAL * noise / 2
        luck = half + np.sqrt(half**2 + half * np.maximum(self.least, 0))
        for k, (distance, profile) in enumerate(zip(distances, profiles, strict=True)):
            dips = (profile < np.roll(profile, 1, -1)) & (profile < np.roll(profile, -1, -1))
            dips[..., [0, -1]] &= k == 0  # directions go round, and lags do not
            rival = (distance * (dips & (profile <= luck[..., None]))).max(axis=-1)
            # The grid itself ripples along a narrow valley.
            apart = rival > np.maximum(widths[k] + steps[k], _OTHER_AXIS * (k == 0))
            widths[k] = np.where(apart, rival + widths[k], widths[k])
        return np.minimum(widths[0], 90), widths[1]

    @cached_property
    def _profiles(self) -> list[Array]:
        """The least rise of the misfit at each direction, and at each lag."""
        # A valley may be narrower than the grid, so its floor is interpolated.
        around = np.concatenate([self.surface[..., -1:], self.surface, self.surface[..., :1]], -1)
        return [lowest(s)[1] - self.least[..., None] for s in (self.surface.mT, around)]

    @cached_property
    def _spreads(self) -> tuple[Array, Array]:
        """The squared distance in direction, and in lag, for each unit that the misfit rises."""
        turn, shift = _TURN_STEP, _SHIFT_STEP * min(self.lags[1], 1)
        lag = np.clip(self.lag, shift, self.lags[-1] - shift)
        near = self.misfit(
            self.fast[..., None] + turn * _STENCIL, lag[..., None] + shift * _STENCIL
        )
        by_fast = np.diff(near[..., 1, :], 2)[..., 0] / (2 * turn**2)
        by_lag = np.diff(near[..., 1], 2)[..., 0] / (2 * shift**2)
        mixed = np.diff(np.diff(near[..., ::2, ::2]), axis=-2)[..., 0, 0] / (8 * turn * shift)
        determinant = by_fast * by_lag - mixed**2
        curved = (determinant > 0) & (by_lag > 0)
        determinant = np.where(curved, determinant, 1)
        return np.where(curved, by_lag / determinant, np.inf), np.where(
            curved, by_fast / determinant, np.inf
        )


def search(misfit: Misfit, longest: float, furthest: float) -> Minimum:
    """Search all directions and the lags up to `longest`, then ever finer grids at the best."""
    lags = np.linspace(0, longest, max(FEWEST_LAGS, int(np.ceil(longest - 1e-6)) + 1))
    surface = misfit(DIRECTIONS, lags)
    fast, lag = _best(surface, DIRECTIONS, lags)
    for shrink in _SHRINK ** -np.arange(_REFINEMENTS):
        turns, shifts = _DENSE_POINTS if shrink > _DENSE else _SPARSE_POINTS
        trial_fast = fast + _FIRST_TURN * shrink * np.linspace(-1, 1, turns)
        trial_lag = np.clip(
            lag + _FIRST_SHIFT * shrink * lags[1] * np.linspace(-1, 1, shifts), 0, lags[-1]
        )
        near = misfit(trial_fast, trial_lag)
        fast, lag = _best(near, trial_fast, trial_lag)
    return Minimum(
        misfit, fast[..., 0], lag[..., 0], near.min(axis=(-2, -1)), surface, lags, furthest
    )


def _best(values: Array, fast: Array, lag: Array) -> tuple[Array, Array]:
    # The valley may be narrower than the grid, so each lag is judged by its interpolated floor.
    column, floor = lowest(values)
    row, lag = floor.argmin(axis=-1, keepdims=True), np.broadcast_to(lag, floor.shape)
    # Without a lag all directions fit alike. The shortest lag shows where to look for a finer one.
    turned = np.maximum(row, (lag > 0).argmax(axis=-1, keepdims=True))
    direction = fast[..., :1] + np.take_along_axis(column, turned, -1) * np.diff(fast[..., :2])
    return direction, np.take_along_axis(lag, row, -1)
