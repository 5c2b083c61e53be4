"""Covariance of the fast and the slow component, for any trial direction and delay.

Rotation is linear, so the sums over time are taken once per lag, in x and y. Every direction then
costs a few products, however long the window is.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shearsplit import limits
from shearsplit.arrays import Array
from shearsplit.errors import require_within
from shearsplit.media.axes import turned_axes
from shearsplit.processing.timeshift import HALF_TAPS, half_samples, interpolator

_KEPT = 0.7  # least share of its energy that a component is held to keep in the window


def lagged_pairs(records: Array, window: slice, longest: float) -> tuple[Array, Array]:
    """The window half a lag earlier and half a lag later, as (..., lag, time).

    The lags are whole samples, from `HALF_TAPS` below zero to that much beyond `longest`, so that
    sums over them can be interpolated.
    """
    require_within("maxdelay= in samples", longest, 3 * limits.LAGS)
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

        means = [x.sum(axis=-1) / samples**0.5 for x in (early, late)]

        def covariance(a: int, b: int) -> Array:
            first, second = (
                (early, late)[a][..., :, None, :, :],
                (early, late)[b][..., None, :, :, :],
            )
            sums = np.vecdot(first, second) - means[a][..., :, None, :] * means[b][..., None, :, :]
            return sums.reshape(*sums.shape[:-3], 4, -1)

        return cls(np.stack([covariance(0, 0), covariance(0, 1), covariance(1, 1)], axis=-3))

    @property
    def energy(self) -> Array:
        """Energy (..., record) in the window, before any correction."""
        return self.sums[..., 0, 0, HALF_TAPS] + self.sums[..., 0, 3, HALF_TAPS]

    def intensity(self, pol: Array) -> Array:
        """Chevrot's splitting intensity (..., record) in samples, for a wave polarized along `pol`.

        It is twice the share of the radial motion's derivative that is found on the transverse.
        """
        step = 0.25
        near = self.sums[..., 1, :, :] @ interpolator(
            HALF_TAPS + step * np.arange(-1, 2), self.sums.shape[-1]
        )
        axes = turned_axes(pol)[..., :2, :2]
        turned = np.einsum(
            "...i,...kj,...ijl->k...l",
            axes[..., 0, :],
            axes,
            near.reshape(*near.shape[:-2], 2, 2, 3),
        )
        slope, bend = (
            (turned[1, ..., 2] - turned[1, ..., 0]) / (2 * step),
            np.diff(turned[0], 2)[..., 0] / step**2,
        )
        return 2 * slope / np.where(bend < 0, bend, np.nan)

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
