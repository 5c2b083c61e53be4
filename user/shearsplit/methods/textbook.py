"""The published estimates as they stand: no taper, and no weights on frequencies or directions.

They are the likelihood's with N the identity, but for how the window's ends are treated. `whiten=n`
reports them, so that a published result can be reproduced. Their intervals are the judge's, and
reach from the textbook's answer across the likelihood's region.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.media.axes import wrap
from shearsplit.methods.laggedcovariance import (
    LaggedCovariance,
    smaller_eigenvalue,
    transverse_energy,
)
from shearsplit.methods.transforms import energy_matrix, transform_angles
from shearsplit.processing.correlation import correlation_peak, lowest
from shearsplit.processing.gather import Gather, is_within
from shearsplit.processing.piecewise import each, first_of, held_within, total
from shearsplit.processing.rotation import radial
from shearsplit.processing.splitting import Splitting, principal_pair
from shearsplit.processing.timeshift import HALF_TAPS, excerpt, fast_length
from shearsplit.uncertainty.reduction import Traces
from shearsplit.uncertainty.search.surface import DIRECTIONS, trial_delays

_PRECISION = 1e-6  # fraction of the energy under which a component is rounding and interpolation
_AT_ONCE = 1 << 18  # trial corrections of single records, beyond which records take turns
_HELD = 48 << 20  # bytes of a stack's sums; a larger one is read again at each step of a search
_BEST_SNR = 10.0  # beyond it a record of a stack gains little weight; by trial
_FINER = 3.0 ** -np.arange(8)  # the sizes of the grids around the best point, relative to the first
_FIRST_TURN, _FIRST_SHIFT = 16, 1.5  # the half-widths of that grid, in degrees and in lag steps


@dataclass(frozen=True, eq=False)
class Minimum:
    """The `fast` direction (...) in degrees and the `delay` in s at which a misfit is `least`.

    `surface` (..., delay, direction) is that misfit on the whole grid.
    """

    fast: Array
    delay: Array
    least: Array
    surface: Array


def moved_to(layer: Splitting, fast: Array, delay: Array, period: Array | float = 180) -> Splitting:
    """A judged layer at another answer, with intervals that still hold all that they held.

    `period` is 90 where only the axes are known, and not which is fast.
    """
    turn, live = np.abs(wrap((fast - layer.fast) / period, 1)) * period, 1 + 0 * layer.delay
    return replace(
        layer,
        fast=(live * wrap(fast))[()],
        delay=(live * delay)[()],
        fast_err=np.minimum(layer.fast_err + turn, period / 2)[()],
        delay_err=(layer.delay_err + np.abs(delay - layer.delay))[()],
    )


def rotation_analysis(
    traces: Traces, layer: Splitting, maxdelay: float, angle: float | None
) -> Splitting:
    """The axes of least cross energy (Alford, 1986), and the lag of greatest correlation there.

    The judged `layer` says which axis is fast, and keeps its delay if that changes with offset.
    """
    dtheta, axis = transform_angles(total(energy_matrix, traces.windows), layer.dtheta is not None)
    fast = layer.fast + wrap(axis - layer.fast, 90) * (angle is None)
    if layer.dtheta is not None:
        layer = replace(layer, dtheta=(dtheta + 0 * layer.delay)[()])

    def cross_spectrum(window: Gather) -> Array:
        pair = principal_pair(replace(layer, fast=fast).to_natural(window))
        early, late = np.fft.rfft(pair, fast_length(2 * pair.shape[-1]))
        return (early.conj() * late).sum(axis=-2)

    dt, delay = first_of(traces.parts).dt, np.asarray(layer.delay)
    if layer.trend is None:
        delay = dt * correlation_peak(total(cross_spectrum, traces.windows), maxdelay / dt)
    if angle is not None:
        return replace(moved_to(layer, fast, delay), fast=layer.fast)
    is_null = np.asarray(layer.null) == 1
    fast = fast + 90 * ((delay < 0) & ~is_null)
    return moved_to(layer, fast, np.abs(delay), np.where(is_null, 90, 180))


def grid_search(traces: Traces, method: str, maxdelay: float, is_weighted: bool) -> Minimum:
    """The correction of one-source records that is best by `eigen`, `transverse` or `xcorr`.

    The first two are those of Silver and Chan (1991), and the third that of Bowman and Ando (1987).
    If the records are weighted, each counts by its squared signal-to-noise ratio.
    """
    dt, samples = first_of(traces.parts).dt, traces.window.stop - traces.window.start
    lags = trial_delays(maxdelay / dt)
    margin = int(lags[-1] / 2) + 4 * HALF_TAPS

    def reduce(piece: Gather) -> tuple[LaggedCovariance, Array | None]:
        motion = excerpt(piece.data[..., :2, :], traces.window.start - margin, samples + 2 * margin)
        motion = motion.astype(float) * is_within(piece, traces.hmax)[..., None, None]
        covariance = LaggedCovariance.of(motion, slice(margin, margin + samples), lags[-1])
        if is_weighted:
            left = smaller_eigenvalue(*covariance.corrected(DIRECTIONS[::6], lags))
            noise = np.maximum(lowest(left.min(axis=-1))[1], 0)
            weight = divide(1, noise + covariance.energy / _BEST_SNR**2)
            covariance = replace(covariance, sums=covariance.sums * weight[..., None, None, None])
        pol = np.broadcast_to(radial(piece), motion.shape[:-2]) if method == "transverse" else None
        return covariance, pol

    records = held_within(each(reduce, traces.parts), lambda sums: sums[0].sums.nbytes, _HELD)
    fast, lag, least, surface = _minimum(
        lambda fast, lag: total(lambda sums: _misfit(*sums, method, fast, lag), records), lags
    )
    return Minimum(fast, lag * dt, least, surface)


def _misfit(
    covariance: LaggedCovariance, pol: Array | None, method: str, fast: Array, lag: Array
) -> Array:
    """The energy (..., lag, direction) that each trial correction leaves in all the records."""
    step = max(_AT_ONCE // (prod(covariance.sums.shape[:-4]) * lag.shape[-1] * fast.shape[-1]), 1)

    def of_run(run: slice) -> Array:
        some = replace(covariance, sums=covariance.sums[..., run, :, :, :])
        ff, fs, ss = some.corrected(fast, lag)
        if pol is not None:
            return transverse_energy(
                ff, fs, ss, pol[..., run, None, None] - fast[..., None, None, :]
            )
        if method == "eigen":
            return smaller_eigenvalue(ff, fs, ss)
        energy = some.energy[..., None, None]
        return energy * (1 - divide(fs**2, np.maximum(ff * ss, _PRECISION * energy**2)))

    runs: Iterable[slice] = (slice(k, k + step) for k in range(0, covariance.sums.shape[-4], step))
    return total(lambda run: of_run(run).sum(axis=-3), runs)


def _minimum(
    misfit: Callable[[Array, Array], Array], lags: Array
) -> tuple[Array, Array, Array, Array]:
    """The direction, the lag, the least misfit and the whole surface, by ever finer grids."""
    surface = near = misfit(DIRECTIONS, lags)
    fast, lag = _best_node(surface, DIRECTIONS, lags)
    for size in _FINER:
        trial_fast = fast + _FIRST_TURN * size * np.linspace(-1, 1, 33)
        trial_lag = np.clip(
            lag + _FIRST_SHIFT * size * lags[1] * np.linspace(-1, 1, 13), 0, lags[-1]
        )
        near = misfit(trial_fast, trial_lag)
        fast, lag = _best_node(near, trial_fast, trial_lag)
    return fast[..., 0], lag[..., 0], near.min(axis=(-2, -1)), surface


def _best_node(misfit: Array, fast: Array, lag: Array) -> tuple[Array, Array]:
    # The valley may be narrower than the grid, so each lag is judged by its interpolated floor.
    column, floor = lowest(misfit)
    row, lag = floor.argmin(axis=-1, keepdims=True), np.broadcast_to(lag, floor.shape)
    # Without a lag all directions fit alike. The shortest lag shows where to look for a finer one.
    turned = np.maximum(row, (lag > 0).argmax(axis=-1, keepdims=True))
    direction = fast[..., :1] + np.take_along_axis(column, turned, -1) * np.diff(fast[..., :2])
    return direction, np.take_along_axis(lag, row, -1)
