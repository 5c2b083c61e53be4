"""Covariance of the fast and the slow component, for any trial direction and delay.

Rotation is linear, so the sums over time are taken once per lag, in x and y. Every direction then
costs a few products, however long the window is.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shearsplit.arrays import Array
from shearsplit.media.axes import turned_axes
from shearsplit.processing.timeshift import HALF_TAPS, half_samples, interpolator

_KEPT = 0.7  # least share of its energy that a component is held to keep in the window


def lagged_pairs(records: Array, window: slice, longest: float) -> tuple[Array, Array]:
    """The window half a lag earlier and half a lag later, as (..., lag, time).

    The lags are whole samples, from `HALF_TAPS` below zero to that much beyond `longest`, so that
    sums over them can be interpolated.
    """
    reach, samples = int(longest) + HALF_TAPS + 1, window.stop - window.start
    moved = sliding_window_view(
        half_samples(records, 2 * window.start - reach, 2 * (samples + reach) - 1),
        2 * samples - 1,
        axis=-1,
    )[..., ::2]
    return moved[..., reach + HALF_TAPS :: -1, :], moved[..., reach - HALF_TAPS :, :]


@dataclass(frozen=True)
class LaggedCovariance:
    """Sums over a window of products of x and y, as (..., record, 3, 4, lag).

    The three 2 × 2 matrices pair early with early, early with late, and late with late: early is
    the motion half a lag before the window's times, and late half a lag after them.
    """

    sums: Array

    @classmethod
    def of(cls, records: Array, window: slice, longest: float) -> "LaggedCovariance":
        """From `records` (..., record, 2, time), for lags up to `longest` samples."""
        samples = window.stop - window.start
        centred = records - records[..., window].mean(axis=-1, keepdims=True)
        early, late = lagged_pairs(centred, window, longest)

        def covariance(a: Array, b: Array) -> Array:
            means = a.sum(axis=-1)[..., :, None, :] * b.sum(axis=-1)[..., None, :, :] / samples
            sums = np.einsum("...ilt,...jlt->...ijl", a, b) - means
            return sums.reshape(*sums.shape[:-3], 4, -1)

        pairs = (early, early), (early, late), (late, late)
        return cls(np.stack([covariance(*pair) for pair in pairs], axis=-3))

    @property
    def energy(self) -> Array:
        """Energy (..., record) in the window, before any correction."""
        return self.sums[..., 0, 0, HALF_TAPS] + self.sums[..., 0, 3, HALF_TAPS]

    def corrected(self, fast: Array, lag: Array) -> tuple[Array, Array, Array]:
        """Σ fast², Σ fast × slow and Σ slow² after each trial correction: (..., record, lag, fast).

        `fast` (..., directions) is in degrees and `lag` (..., lags) in samples.
        """
        sums = self.sums @ interpolator(HALF_TAPS + lag, self.sums.shape[-1])[..., None, None, :, :]
        unshifted = self.sums[..., 0, None, :, HALF_TAPS]
        along, across = np.moveaxis(turned_axes(fast)[..., None, :, :2, :2], -2, 0)

        def weights(a: Array, b: Array) -> Array:
            return (a[..., :, None] * b[..., None, :]).reshape(*a.shape[:-1], 4).mT

        # A long trial delay can push a wave out of the window and leave motion that looks linear.
        # Counting what was lost as uncorrelated energy takes the reward out of that.
        on_fast, on_slow = weights(along, along), weights(across, across)
        return (
            np.maximum(sums[..., 0, :, :].mT @ on_fast, _KEPT * unshifted @ on_fast),
            sums[..., 1, :, :].mT @ weights(along, across),
            np.maximum(sums[..., 2, :, :].mT @ on_slow, _KEPT * unshifted @ on_slow),
        )


def transverse_energy(ff: Array, fs: Array, ss: Array, pol: Array) -> Array:
    """The corrected energy across a polarization `pol` degrees from the fast direction."""
    turn = np.radians(pol)
    return ff * np.sin(turn) ** 2 - fs * np.sin(2 * turn) + ss * np.cos(turn) ** 2
