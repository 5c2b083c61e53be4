"""Whether two layers explain a station's waveforms better than one.

At each frequency a record's polarization is a Stokes vector. A layer turns that about the axis
(cos 2φ, sin 2φ, 0) by ω δt, and the motion is linear where the sum of the vectors is longest.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from shearsplit.arrays import Array
from shearsplit.media.axes import wrap
from shearsplit.processing.filters import opening
from shearsplit.processing.gather import Gather
from shearsplit.processing.splitting import Splitting
from shearsplit.uncertainty.confidence import fisher

_FREQUENCIES = 20  # the strongest of a window
_TAPER = 0.15  # of a window, at either end
_DIRECTIONS, _DELAYS = 18, 13  # on the grid of one layer
_STARTS = 2  # best nodes of the grid that are refined
_FLOOR = 0.003  # of a record's energy: no fit counts as better than this
_CHANCE = 1e-4  # of taking noise for a second layer; low, since the errors are far from Gaussian
_FEWEST, _SECTORS, _FEWEST_SECTORS = 6, 6, 3  # records; and sectors of their polarizations, in 90°
_LEAST_GAIN = 0.1  # in the log of each record's residual energy


@dataclass(frozen=True, eq=False)
class _Record:
    """The Stokes `vectors` (frequency, 3) at the frequencies `omega`, for an energy of 1."""

    omega: Array
    vectors: Array

    @classmethod
    def of(cls, window: Gather) -> "_Record":
        samples = window.times.size
        inside = np.linspace(0, 1, samples)
        taper = opening(np.minimum(inside, 1 - inside), _TAPER)
        x, y = np.fft.rfft(window.data.reshape(2, -1) * taper, 2 * samples)
        power, cross = abs(x) ** 2 + abs(y) ** 2, 2 * x.conj() * y
        kept = np.argsort(power)[-_FREQUENCIES:]
        vectors = np.c_[abs(x) ** 2 - abs(y) ** 2, cross.real, cross.imag][kept]
        return cls(
            2 * np.pi * np.fft.rfftfreq(2 * samples, window.dt)[kept], vectors / power[kept].sum()
        )

    def _stripping(self, layers: Array) -> Array:
        """The rotations (layer, frequency, 3, 3) that remove layers of (direction, delay)."""
        twice, angle = (
            2 * np.radians(layers[:, 0]),
            np.outer(layers[:, 1], self.omega)[..., None, None],
        )
        axis = np.c_[np.cos(twice), np.sin(twice), 0 * twice][:, None]
        along, across = (
            axis[..., None] * axis[..., None, :],
            np.cross(np.eye(3), axis[..., None, :]),
        )
        return along + np.cos(angle) * (np.eye(3) - along) + np.sin(angle) * across

    def cost(self, upper: Array, lower: Array) -> Array:
        """The log (upper, lower) of the smaller eigenvalue once both are stripped."""
        seen = (self._stripping(upper) @ self.vectors[..., None]).reshape(len(upper), -1)
        q, u = seen @ self._stripping(lower)[:, :, :2].transpose(2, 1, 3, 0).reshape(
            2, -1, len(lower)
        )
        return np.log((1 - np.hypot(q, u)) / 2 + _FLOOR)


def two_layers(
    windows: Sequence[Gather], pol: Array, maxdelay: float
) -> tuple[float, tuple[Splitting, Splitting] | None]:
    """1 if two layers fit better, 0 if not, or nan if too few polarizations tell; and those layers.

    The upper comes first. An F-test sets what the second layer gains against what is still left
    beyond each record's own best fit.
    """
    sectors = np.unique(np.floor(pol % 90 / 90 * _SECTORS)).size
    if len(windows) < _FEWEST or sectors < _FEWEST_SECTORS:
        return np.nan, None
    records, steps = [*map(_Record.of, windows)], np.array([180 / _DIRECTIONS, maxdelay / _DELAYS])
    grid = np.array(list(product(range(_DIRECTIONS), range(_DELAYS)))) * steps
    costs = sum((record.cost(grid, grid) for record in records), np.zeros(1))
    one = _refined(records, grid[costs[:, 0].argmin()], steps)[1]
    starts = np.transpose(np.unravel_index(np.argsort(costs, axis=None)[:_STARTS], costs.shape))
    best, two = min(
        (_refined(records, grid[start].ravel(), steps) for start in starts), key=lambda v: v[1]
    )
    fine = np.array(list(product(range(3 * _DIRECTIONS), range(2 * _DELAYS)))) * steps / [3, 2]
    separately = sum(record.cost(fine, np.zeros((1, 2))).min() for record in records)
    freedom = 2 * len(records) - 4
    scatter = max(two - separately, _LEAST_GAIN * len(records)) / freedom
    if one - two < max(scatter * float(fisher(freedom, _CHANCE)), _LEAST_GAIN * len(records)):
        return 0.0, None
    # The intervals reach to the nodes that fit nearly as well, and cover a step.
    near = np.transpose(np.nonzero(costs < costs.min() + 4 * scatter))
    layers = []
    for nodes, (fast, delay) in zip(near.T, best.reshape(2, 2), strict=True):
        fast += 90 * (delay < 0)
        away = np.c_[wrap(grid[nodes, 0] - fast), grid[nodes, 1] - abs(delay)]
        fast_err, delay_err = np.maximum(abs(away).max(axis=0), steps)
        layers.append(Splitting(wrap(fast), abs(delay), fast_err=fast_err, delay_err=delay_err))
    return 1.0, (layers[0], layers[1])


def _refined(records: Sequence[_Record], start: Array, steps: Array) -> tuple[Array, float]:
    """By searches on ever finer grids around one layer's two numbers, or two layers' four."""
    around = np.array(list(product(range(-2, 3), repeat=2)))
    upper, lower = np.r_[start, 0, 0][:4].reshape(2, 2)
    for size in 0.5, 0.5, 0.25, 0.12, 0.06:
        uppers = upper + size * steps * around
        lowers = lower + size * steps * around * (start.size == 4)
        costs = sum((record.cost(uppers, lowers) for record in records), np.zeros(1))
        i, j = np.unravel_index(costs.argmin(), costs.shape)
        upper, lower = uppers[i], lowers[j]
    return np.r_[upper, lower], float(costs.min())
