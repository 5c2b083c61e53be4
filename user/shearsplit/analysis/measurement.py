"""Splitting of single records: the correction that best restores linear particle motion."""

from dataclasses import dataclass, field

import numpy as np

from shearsplit.analysis.alford import alford
from shearsplit.analysis.confidence import confidence_factor, half_widths, spectral_moments
from shearsplit.analysis.converted import fit_converted
from shearsplit.analysis.covariance import LaggedCovariance, transverse_energy
from shearsplit.analysis.search import DIRECTIONS, search
from shearsplit.arrays import Array
from shearsplit.errors import InputError, require_choice, require_positive
from shearsplit.media.axes import eigenvalues, fold, major_axis
from shearsplit.processing.filters import bandpass
from shearsplit.processing.gather import Gather, Gathers, each, pieces, samples_between, total
from shearsplit.processing.rotation import rotate, source_polarization
from shearsplit.processing.splitting import Splitting
from shearsplit.processing.timeshift import sample_at

METHODS = ("eigen", "transverse", "xcorr", "dts", "ps", "ltt", "dct", "dit")
MATRIX_METHODS = {"ltt": "energy", "dct": "energy", "dit": "svd"}  # and their names in `alford`
_PRECISION = 1e-6  # share of the energy under which a misfit is rounding and interpolation


@dataclass(frozen=True, eq=False, kw_only=True)
class Measurement(Splitting):
    """Splitting with its errors: numbers, or one per gather.

    `fast_err` and `delay_err` are half-widths of the 95 % region, and `null` is 1 where that region
    reaches zero delay. `pol` is the polarization before splitting. `surface` is the misfit at
    (..., `delays`, `directions`), scaled so that the region is where it is under 1.
    """

    fast_err: Array
    delay_err: Array
    null: Array
    pol: Array
    surface: Array = field(repr=False)
    delays: Array = field(repr=False)
    directions: Array = field(repr=False)


@dataclass(frozen=True)
class _Records:
    """Horizontal motion (..., record, 2, time), a record per trace and source, ready to search."""

    motion: Array
    window: slice
    covariance: LaggedCovariance
    pol: Array | None  # (..., record), where the method is told it


def measure_splitting(
    gather: Gathers,
    tmin: float | None = None,
    tmax: float | None = None,
    hmax: float | None = None,
    *,
    method: str = "eigen",
    maxdelay: float | None = None,
    pol: float | None = None,
    flo: float | None = None,
    fhi: float | None = None,
    stack: bool = True,
) -> Measurement:
    """Fast direction and delay of each gather, from the summed misfit of its records.

    `eigen` minimizes the smaller eigenvalue of the corrected motion's covariance. `transverse`
    minimizes the energy across the polarization `pol`, which by default is radial. `xcorr`
    maximizes the correlation of the fast and slow components. `dts`, Campden's direct time-series
    fitting, is `transverse` if `pol` is given, and else fits that too. Each source makes a record.

    `ps` is for converted waves from all azimuths. It minimizes their transverse energy, and with
    `stack` also the scatter of the radial traces about their mean.

    The other methods take two sources together, in closed form and so without a surface. `ltt` (the
    linear-transform technique) and `dct` (dual cumulative) come to the same rotation. `dit` (dual
    independent) turns sources and receivers separately, and gives `dtheta`.

    Delays are searched up to `maxdelay` (s), by default a third of the window. `flo` and `fhi` (Hz)
    are the corners of a band-pass.
    """
    require_choice("method", method, METHODS)
    require_positive(maxdelay=maxdelay)
    parts = pieces(gather)
    first = next(iter(parts))
    window, dt = samples_between(first, tmin, tmax), first.dt
    longest = (window.stop - window.start - 1) / 3 if maxdelay is None else maxdelay / dt
    if longest > first.data.shape[-1]:
        raise InputError(f"maxdelay={maxdelay:g} is longer than the record; give it in seconds")

    if method == "dts":
        method = "eigen" if pol is None else "transverse"
    if method in MATRIX_METHODS:
        filtered = each(lambda piece: bandpass(piece, flo, fhi), parts)
        found = alford(filtered, tmin, tmax, hmax, method=MATRIX_METHODS[method], maxdelay=maxdelay)
        none, empty = np.nan * np.asarray(found.fast), np.empty(0)
        return Measurement(
            **vars(found),
            fast_err=none,
            delay_err=none,
            null=none,
            pol=none,
            surface=empty,
            delays=empty,
            directions=empty,
        )

    if method == "ps":
        parts = each(lambda piece: bandpass(piece.window(hmax=hmax), flo, fhi), parts)
        best, noise = fit_converted(parts, window, longest, stack)
        fast_err, lag_err = best.half_widths(noise.allowance)
        rise = (best.surface - best.least[..., None, None]) / np.maximum(noise.joint(0.05), 1e-300)[
            ..., None, None
        ]
        null = (rise[..., 0, 0] < 1.5) | (fast_err >= 45)
        alive = np.where(
            total(lambda piece: np.abs(piece.data[..., window]).sum(axis=(-3, -2, -1)), parts),
            1,
            np.nan,
        )
        return Measurement(
            fast=alive * fold(best.fast),
            delay=alive * best.lag * dt,
            fast_err=alive * fast_err,
            delay_err=alive * lag_err * dt,
            null=alive * null,
            pol=np.nan * alive,
            surface=rise,
            delays=best.lags * dt,
            directions=DIRECTIONS,
        )

    def prepare(piece: Gather) -> _Records:
        matrix = bandpass(piece.window(hmax=hmax), flo, fhi).matrix[..., :2, :2, :].astype(float)
        motion = matrix.reshape(*matrix.shape[:-4], -1, *matrix.shape[-2:])
        known = (
            source_polarization(piece, pol).reshape(motion.shape[:-2])
            if method == "transverse"
            else None
        )
        return _Records(motion, window, LaggedCovariance.of(motion, window, longest), known)

    records = each(prepare, parts)
    energy = total(lambda r: r.covariance.energy.sum(axis=-1), records)
    scale = np.where(energy > 0, energy, 1)

    def misfit(fast: Array, lag: Array) -> Array:
        return total(lambda r: _misfit(r, method, fast, lag), records) / scale[..., None, None]

    best = search(misfit, longest)
    fast, lag, least, surface, lags = best.fast, best.lag, best.least, best.surface, best.lags
    moments = total(lambda r: spectral_moments(_residual(r, fast, lag, scale)), records)
    bound = np.maximum(least, _PRECISION) * confidence_factor(moments)
    surface /= bound[..., None, None]
    inside = surface <= np.maximum(1, surface.min(axis=(-2, -1), keepdims=True))
    fast_err, delay_err = half_widths(inside, 1.0, lags[1] * dt)
    motion = total(lambda r: np.sum(_corrected_at(r, fast, lag), axis=-1), records)

    def live(values: Array) -> Array:
        return np.where(energy > 0, values, np.nan)[()]

    return Measurement(
        fast=live(fold(fast)),
        delay=live(lag * dt),
        fast_err=live(fast_err),
        delay_err=live(delay_err),
        null=live(inside[..., 0, :].any(axis=-1)),
        pol=live(fold(fast + major_axis(*motion))),
        surface=surface,
        delays=lags * dt,
        directions=DIRECTIONS,
    )


def _misfit(records: _Records, method: str, fast: Array, lag: Array) -> Array:
    """The energy (..., lag, direction) that each trial correction leaves unexplained."""
    ff, fs, ss = records.covariance.corrected(fast, lag)
    if records.pol is not None:
        left = transverse_energy(
            ff, fs, ss, records.pol[..., None, None] - fast[..., None, None, :]
        )
    elif method == "eigen":
        left = eigenvalues(ff, fs, ss)[1]
    else:
        energy = records.covariance.energy[..., None, None]
        spread = np.maximum(ff * ss, _PRECISION * energy**2)
        left = energy * (1 - fs**2 / np.where(spread > 0, spread, 1))
    return left.sum(axis=-3)


def _corrected_at(records: _Records, fast: Array, lag: Array) -> Array:
    """Covariance (3, ..., record) after one correction per gather."""
    return np.array(records.covariance.corrected(fast[..., None], lag[..., None]))[..., 0, 0]


def _residual(records: _Records, fast: Array, lag: Array, energy: Array) -> Array:
    """The corrected motion (..., record, time) across its polarization: the noise."""
    natural = rotate(
        Gather(records.motion / np.sqrt(energy)[..., None, None, None], 1), fast[..., None]
    )
    times = np.arange(records.window.start, records.window.stop)
    position = times + lag[..., None, None, None] * np.array([[-0.5], [0.5]])
    aligned = natural.with_data(sample_at(natural.data, position))
    if records.pol is None:
        return rotate(aligned, major_axis(*_corrected_at(records, fast, lag))).data[..., 1, :]
    return rotate(aligned, records.pol - fast[..., None]).data[..., 1, :]
