"""Splitting of converted waves, from all the azimuths of a gather at once.

Before it split, each wave moved radially, and alike at every azimuth. With z = x + iy, the
correction for a direction φ is m + exp(2iφ) conj(d), where m and d are the mean and half the
difference of z half a delay earlier and later. The sums over traces and time are thus taken once
for each delay.
"""

from collections.abc import Iterable

import numpy as np

from shearsplit.analysis.covariance import lagged_products
from shearsplit.analysis.noise import Noise, powers
from shearsplit.analysis.search import Minimum, search
from shearsplit.arrays import Array
from shearsplit.processing.gather import Gather, first_of, require_one_source, total
from shearsplit.processing.rotation import radial, rotate
from shearsplit.processing.splitting import Splitting, strip
from shearsplit.processing.timeshift import HALF_TAPS, interpolator

_FIRST_WEIGHT = 0.1  # of the radial traces' scatter, before its noise is known
_ROOM = 1 << 22  # numbers in memory at a time
_PRECISION = 1e-7  # share of the energy under which a misfit is rounding


def fit_converted(
    parts: Iterable[Gather], window: slice, lags: tuple[float, float], stack: bool
) -> tuple[Minimum, Noise]:
    """The correction that leaves the least transverse energy, and the most coherent radial `stack`.

    The second aim counts for less as the radial traces differ by more than the noise.
    """
    require_one_source(first_of(parts))
    traces = total(lambda part: _products(_channels(part), window, lags[1]), parts)
    stacked = total(lambda part: _channels(part).sum(axis=-3, keepdims=True), parts)
    count = total(lambda part: part.data[..., :2, window].any(axis=(-2, -1)).sum(axis=-1), parts)
    scatter = traces - _products(stacked, window, lags[1]) / np.maximum(count, 1)[..., None, None]
    energy = np.maximum(traces[..., [0, 5], HALF_TAPS].sum(axis=-1), 1e-300)[..., None, None]

    def energies(fast: Array, lag: Array) -> tuple[Array, Array]:
        """The transverse energy and the radial scatter, each (..., lag, direction)."""
        between = interpolator(HALF_TAPS + lag, traces.shape[-1])
        cos, sin, one = np.cos(np.radians(2 * fast)), np.sin(np.radians(2 * fast)), 1 + 0 * fast
        along, across = (
            (w[..., :, None, :] * w[..., None, :, :]).reshape(*w.shape[:-2], 16, -1)
            for w in (
                np.stack([one, 0 * one, cos, -sin], -2),
                np.stack([0 * one, one, sin, cos], -2),
            )
        )
        # Shares of what stays in the window, so that a long delay gains nothing by emptying it
        kept = (traces @ between).mT
        scale = energy / np.maximum(kept @ (along + across), _PRECISION * energy)
        return kept @ across * scale, (scatter @ between).mT @ along * scale

    def best(weight: Array) -> Minimum:
        def misfit(fast: Array, lag: Array) -> Array:
            transverse, incoherent = energies(fast, lag)
            return transverse + weight * incoherent

        return search(misfit, *lags)

    found = best(np.array(_FIRST_WEIGHT * stack))
    if stack:
        left = np.maximum(
            energies(found.fast[..., None], found.lag[..., None]), _PRECISION * energy
        )
        found = best(
            np.minimum(left[0] / left[1] * (1 - 1 / np.maximum(count, 2))[..., None, None], 1)
        )

    def corrected(part: Gather) -> Array:
        unsplit = rotate(strip(part, Splitting(found.fast, found.lag * part.dt)), radial(part))
        return powers(
            unsplit.data[..., 0, window].astype(float), unsplit.data[..., 1, window].astype(float)
        )

    return found, Noise.of(total(corrected, parts), found.lag, 2)


def azimuthal_coverage(parts: Iterable[Gather]) -> Array:
    """1 where the live azimuths are even, down to 0 where they all lie along or across one line."""

    def sums(part: Gather) -> Array:
        live = part.data.any(axis=(-2, -1))
        return np.array(
            [live.sum(axis=-1), (live * np.exp(4j * np.radians(radial(part)))).sum(axis=-1)]
        )

    count, turn = total(sums, parts)
    return np.round(1 - np.abs(turn) / np.maximum(count.real, 1), 9)


def _channels(part: Gather) -> Array:
    """Radial and transverse (..., trace, 4, time) of the motion, and of its mirror image in x."""
    plain = part.with_data(part.data[..., :2, :].astype(float))
    mirrored = plain.with_data(plain.data * [[1], [-1]])
    return np.concatenate([rotate(g, radial(part)).data for g in (plain, mirrored)], axis=-2)


def _products(channels: Array, window: slice, longest: float) -> Array:
    """Products (..., 16, lag) of the radial and transverse parts of m and of conj(d)."""
    signs = np.array([1, 1, -1, -1])[:, None, None]

    def products(early: Array, late: Array) -> Array:
        series = early + signs * late  # (..., trace, 4, lag, time)
        sums = np.vecdot(series[..., :, None, :, :], series[..., None, :, :, :]).sum(axis=-4) / 4
        return sums.reshape(*sums.shape[:-3], 16, -1)

    # A few traces at a time, since each is copied for every lag
    step = max(1, _ROOM // (channels[..., 0, :, window].size * int(longest + 2 * HALF_TAPS)))
    return total(
        lambda first: lagged_products(
            channels[..., first : first + step, :, :], window, longest, products
        ),
        range(0, channels.shape[-3], step),
    )
