"""Splitting of single records: the correction that best restores linear particle motion."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from shearsplit.analysis.covariance import LaggedCovariance, smaller_eigenvalue, transverse_energy
from shearsplit.analysis.noise import Noise, powers, powers_nearby
from shearsplit.analysis.search import Minimum, Misfit, search
from shearsplit.arrays import Array
from shearsplit.media.axes import fold, major_axis
from shearsplit.processing.gather import Gather, each, first_of, total
from shearsplit.processing.rotation import rotate, source_polarization
from shearsplit.processing.timeshift import HALF_TAPS, advance

_PRECISION = 1e-6  # share of the energy under which a component is rounding and interpolation


@dataclass(frozen=True)
class _Records:
    """Horizontal motion (..., record, 2, time), a record per trace and source, ready to search."""

    motion: Array
    covariance: LaggedCovariance
    pol: Array | None  # (..., record), where the method is told it


@dataclass(frozen=True, eq=False)
class RecordFit:
    """The method's `best` correction, and that of least `energy`, by which chance is judged."""

    best: Minimum
    energy: Minimum
    noise: Noise
    pol: Array
    intensity: Array


def fit_records(
    parts: Iterable[Gather],
    window: slice,
    lags: tuple[float, float],
    method: str,
    pol: float | None,
) -> RecordFit:
    """By `eigen`, `transverse` or `xcorr`. The `lags` are the longest allowed, and looked at."""
    margin = max(int(lags[1] / 2) + 2 * HALF_TAPS, 2 * (window.stop - window.start))
    kept = slice(max(window.start - margin, 0), window.stop + margin)
    window = slice(window.start - kept.start, window.stop - kept.start)

    def prepare(piece: Gather) -> _Records:
        matrix = piece.matrix[..., :2, :2, kept].astype(float)
        motion = matrix.reshape(*matrix.shape[:-4], -1, *matrix.shape[-2:])
        motion -= motion[..., window].mean(axis=-1, keepdims=True)
        known = (
            source_polarization(piece, pol).reshape(motion.shape[:-2])
            if method == "transverse"
            else None
        )
        return _Records(motion, LaggedCovariance.of(motion, window, lags[1]), known)

    def misfit(kind: str) -> Misfit:
        return lambda fast, lag: total(lambda r: _misfit(r, kind, fast, lag), records)

    records = each(prepare, parts)
    energy = search(misfit("eigen"), *lags)
    best = search(misfit(method), *lags) if method == "xcorr" else energy
    spectra = total(lambda r: _powers(r, window, energy), records)
    nearby = total(lambda r: powers_nearby(_across(r, energy), window), records)
    direction = fold(
        best.fast + major_axis(*total(lambda r: _corrected(r, best).sum(axis=-1), records))
    )

    first = first_of(records)
    known = direction if first.pol is None else first.pol[..., 0]
    single = (spectra[2, ..., 0] == 1) & first.motion[..., 0, :, :].any(axis=(-2, -1))
    intensity = np.where(single, first.covariance.intensity(known[..., None])[..., 0], np.nan)
    fitted = 2 + (method != "transverse") * spectra[2, ..., 0]
    return RecordFit(
        best, energy, Noise.of(spectra, energy.lag, fitted, nearby), direction, intensity
    )


def _misfit(records: _Records, method: str, fast: Array, lag: Array) -> Array:
    """The energy (..., lag, direction) that each trial correction leaves unexplained."""
    ff, fs, ss = records.covariance.corrected(fast, lag)
    if records.pol is not None:
        left = transverse_energy(
            ff, fs, ss, records.pol[..., None, None] - fast[..., None, None, :]
        )
    elif method == "eigen":
        left = smaller_eigenvalue(ff, fs, ss)
    else:
        energy = records.covariance.energy[..., None, None]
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


def _across(records: _Records, best: Minimum) -> Array:
    """The uncorrected motion (..., record, time) across the polarization."""
    return rotate(Gather(records.motion, 1), _polarization(records, best)).data[..., 1, :]


def _powers(records: _Records, window: slice, best: Minimum) -> Array:
    """Of the corrected motion along its polarization, which is the signal, and across it."""
    natural = rotate(Gather(records.motion, 1), best.fast[..., None])
    aligned = advance(natural.data, best.lag[..., None, None] * np.array([-0.5, 0.5]))[..., window]
    turn = _polarization(records, best) - best.fast[..., None]
    return powers(*np.moveaxis(rotate(natural.with_data(aligned), turn).data, -2, 0))
