"""Splitting of single records: the correction that best restores linear particle motion.

The eigenvalue and transverse methods are those of Silver and Chan (1991). `xcorr` is the
rotation-correlation method of Bowman and Ando (1987).
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import reduce
from math import prod

import numpy as np

from shearsplit.arrays import Array
from shearsplit.media.axes import major_axis, wrap
from shearsplit.methods.covariance import LaggedCovariance, smaller_eigenvalue, transverse_energy
from shearsplit.methods.single.residuals import NEARBY, Residuals, residual_sums
from shearsplit.methods.single.search import DIRECTIONS, Minimum, Misfit, search
from shearsplit.processing.correlation import lowest
from shearsplit.processing.filters import recorded
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import each, first_of, held_within, total, totals
from shearsplit.processing.rotation import source_polarization
from shearsplit.processing.timeshift import HALF_TAPS
from shearsplit.uncertainty.weights import record_weights

_COARSE_LAGS = 31  # at which a record is searched alone, for its weight
_PRECISION = 1e-6  # fraction of the energy under which a component is rounding and interpolation
_AT_ONCE = 1 << 18  # trial corrections of single records, beyond which records take turns
_SAMPLES_AT_ONCE = 1 << 17  # and their samples, each of which takes 200 bytes for the residuals
_HELD = 48 << 20  # bytes of a stack's sums; a larger one is read again at each step of a search
_COARSE_STEP = 6  # degrees between the directions of a record's own search


@dataclass(frozen=True)
class _Records:
    """Horizontal motion (..., record, 2, time), a record per trace and source, ready to search."""

    motion: Array
    live: Array  # (..., record, time): which samples were recorded
    covariance: LaggedCovariance
    pol: Array | None  # (..., record), where the method is told it


@dataclass(frozen=True, eq=False)
class RecordFit:
    """The method's `best` correction, and that of least `energy`, by which chance is judged."""

    best: Minimum
    energy: Minimum
    residuals: Residuals
    pol: Array
    intensity: Array


def fit_records(
    parts: Iterable[Gather],
    window: slice,
    lags: tuple[float, float],
    method: str,
    pol: float | None,
    weighting: str,
) -> RecordFit:
    """By `eigen`, `transverse` or `xcorr`. The `lags` are the longest allowed, and looked at."""
    samples = window.stop - window.start
    margin = max(NEARBY) * samples + int(lags[1] / 2) + 2 * HALF_TAPS
    start = max(window.start - margin, 0)
    used = slice(start, window.stop + margin)
    window = slice(window.start - start, window.stop - start)

    def prepare(piece: Gather) -> _Records:
        matrix = piece.matrix[..., :2, :2, :]
        whole = matrix.reshape(*matrix.shape[:-4], -1, *matrix.shape[-2:])
        motion, live = whole[..., used].astype(float), recorded(whole)[..., used]
        inside = motion[..., window].sum(axis=-1) / np.maximum(live[..., None, window].sum(-1), 1)
        motion = (motion - inside[..., None]) * live[..., None, :]
        known = None
        if method == "transverse":
            known = source_polarization(piece, pol).reshape(motion.shape[:-2])
        records = _Records(motion, live, LaggedCovariance.of(motion, window, lags[1]), known)
        return _weighted(records, lags[0]) if weighting == "snr" else records

    def misfit(kind: str) -> Misfit:
        return lambda fast, lag: total(lambda own: _misfit(*own, kind, fast, lag), sums)

    records = each(prepare, parts)
    sums = each(lambda own: (own.covariance, own.pol), records)
    sums = held_within(sums, lambda own: own[0].sums.nbytes, _HELD)
    energy = search(misfit("eigen"), *lags)
    best = search(misfit(method), *lags) if method == "xcorr" else energy
    residuals = Residuals(*totals(lambda r: _residuals(r, window, energy), records))
    direction = wrap(
        best.fast + major_axis(*total(lambda r: _corrected(r, best).sum(axis=-1), records))
    )

    first = first_of(records)
    known = direction if first.pol is None else first.pol[..., 0]
    single = (residuals.records == 1) & first.motion[..., 0, :, :].any(axis=(-2, -1))
    intensity = np.where(single, first.covariance.intensity(known[..., None])[..., 0], np.nan)
    return RecordFit(best, energy, residuals, direction, intensity)


def _weighted(records: _Records, longest: float) -> _Records:
    """The records scaled to count by their signal-to-noise ratios, whatever their amplitudes.

    A record's noise is the least that any correction leaves of it alone.
    """
    lags = np.linspace(0, longest, _COARSE_LAGS)
    left = smaller_eigenvalue(*records.covariance.corrected(DIRECTIONS[::_COARSE_STEP], lags))
    noise = np.maximum(lowest(left.min(axis=-1))[1], 0)
    weight = record_weights(noise, records.covariance.energy)
    return replace(
        records,
        motion=records.motion * np.sqrt(weight)[..., None, None],
        covariance=replace(
            records.covariance, sums=records.covariance.sums * weight[..., None, None, None]
        ),
    )


def _misfit(
    whole: LaggedCovariance, pol: Array | None, method: str, fast: Array, lag: Array
) -> Array:
    """The energy (..., lag, direction) that each trial correction leaves unexplained."""
    sums = whole.sums
    step = max(_AT_ONCE // (prod(sums.shape[:-4]) * lag.shape[-1] * fast.shape[-1]), 1)

    def of_run(run: slice) -> Array:
        covariance = replace(whole, sums=sums[..., run, :, :, :])
        return _left(covariance, pol if pol is None else pol[..., run], method, fast, lag)

    return reduce(np.add, (of_run(slice(k, k + step)) for k in range(0, sums.shape[-4], step)))


def _left(
    covariance: LaggedCovariance, pol: Array | None, method: str, fast: Array, lag: Array
) -> Array:
    ff, fs, ss = covariance.corrected(fast, lag)
    if pol is not None:
        left = transverse_energy(ff, fs, ss, pol[..., None, None] - fast[..., None, None, :])
    elif method == "eigen":
        left = smaller_eigenvalue(ff, fs, ss)
    else:
        energy = covariance.energy[..., None, None]
        spread = np.maximum(ff * ss, _PRECISION * energy**2)
        left = energy * (1 - fs**2 / np.where(spread > 0, spread, 1))
    return left[..., 0, :, :] if left.shape[-3] == 1 else left.sum(axis=-3)


def _corrected(records: _Records, best: Minimum) -> Array:
    """Covariance (3, ..., record) after one correction per gather."""
    return np.array(records.covariance.corrected(best.fast[..., None], best.lag[..., None]))[
        ..., 0, 0
    ]


def _polarization(records: _Records, best: Minimum) -> Array:
    """Of each record before it split."""
    if records.pol is not None:
        return records.pol
    return best.fast[..., None] + major_axis(*_corrected(records, best))


def _residuals(records: _Records, window: slice, best: Minimum) -> Residuals:
    pol, fitted = _polarization(records, best), records.pol is None
    count = pol.shape[-1]
    samples = (1 + len(NEARBY)) * (window.stop - window.start)
    step = max(_SAMPLES_AT_ONCE * count // (pol.size * samples), 1)

    def of_run(run: slice) -> Residuals:
        motion, live = records.motion[..., run, :, :], records.live[..., run, :]
        own = pol[..., run]
        return residual_sums(motion, window, best.fast, best.lag, own, fitted=fitted, live=live)

    return Residuals(*totals(of_run, [slice(k, k + step) for k in range(0, count, step)]))
