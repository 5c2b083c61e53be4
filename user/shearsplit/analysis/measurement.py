"""Fast direction and delay by any of the methods, with their errors and flags."""

from dataclasses import dataclass, field

import numpy as np

from shearsplit import limits
from shearsplit.analysis.alford import alford
from shearsplit.analysis.converted import fit_converted
from shearsplit.analysis.records import RecordFit, fit_records
from shearsplit.analysis.search import DIRECTIONS
from shearsplit.arrays import Array
from shearsplit.errors import InputError, require_choice, require_positive, require_within
from shearsplit.media.axes import fold
from shearsplit.processing.filters import bandpass
from shearsplit.processing.gather import (
    Gather,
    Gathers,
    each,
    first_of,
    pieces,
    samples_between,
    total,
)
from shearsplit.processing.splitting import Splitting

METHODS = ("eigen", "transverse", "xcorr", "dts", "ps", "ltt", "dct", "dit")
MATRIX_METHODS = {"ltt": "energy", "dct": "energy", "dit": "svd"}  # and their names in `alford`
_BY_CHANCE = 0.0005  # for one trial correction; the search tries many
_BEYOND_DOUBT = 60  # times the noise level, however few degrees of freedom that has


@dataclass(frozen=True, eq=False, kw_only=True)
class Measurement(Splitting):
    """Splitting with all that a search tells: numbers, or one per gather.

    `pol` is the polarization before splitting, and `snr` the RMS of the corrected motion along it
    over that across it. The splitting `intensity` of a single record, in s, is about
    delay × sin 2(fast − pol). `surface` is the misfit at (..., `delays`, `directions`), scaled so
    that the joint 95 % region is where it is under 1.
    """

    pol: Array
    surface: Array = field(repr=False)
    delays: Array = field(repr=False)
    directions: Array = field(repr=False)
    snr: Array | float = np.nan
    intensity: Array | float = np.nan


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
    parts = each(lambda piece: bandpass(piece.window(hmax=hmax), flo, fhi), pieces(gather))
    first = first_of(parts)
    window, dt = samples_between(first, tmin, tmax), first.dt
    samples = window.stop - window.start
    longest = (samples - 1) / 3 if maxdelay is None else maxdelay / dt
    if longest > first.data.shape[-1]:
        raise InputError(f"maxdelay={maxdelay:g} is longer than the record; give it in seconds")

    if method in MATRIX_METHODS:
        found = alford(parts, tmin, tmax, method=MATRIX_METHODS[method], maxdelay=maxdelay)
        empty, pol_unknown = np.empty(0), np.nan * np.asarray(found.fast)
        return Measurement(
            **vars(found), pol=pol_unknown, surface=empty, delays=empty, directions=empty
        )
    require_within("maxdelay= in samples", longest, limits.LAGS)

    # A delay beyond the limit could pass for one a cycle shorter, so the search looks further.
    lags = longest, max(longest, min(3 * longest, samples / 2))
    if method == "ps":
        best, noise = fit_converted(parts, window, lags, stack)
        fit = RecordFit(best, best, noise, np.nan * best.fast, np.nan * best.fast)
    else:
        known = "eigen" if pol is None else "transverse"
        fit = fit_records(parts, window, lags, known if method == "dts" else method, pol)

    def amplitude(piece: Gather) -> Array:
        return np.ptp(piece.matrix[..., :2, :2, window], axis=-1).sum(axis=(-3, -2, -1))

    return _judged(fit, np.where(total(amplitude, parts) > 0, 1, np.nan), dt)


def _judged(fit: RecordFit, live: Array, dt: float) -> Measurement:
    """Errors and flags. They come from the energy that is left, whose statistics are known."""
    best, energy, noise = fit.best, fit.energy, fit.noise
    fast_err, lag_err = energy.half_widths(noise.allowance)
    # The interval of `xcorr` must hold the same values, from wherever its own minimum lies.
    fast_err = np.minimum(np.hypot(fast_err, 2 * fold(best.fast - energy.fast)), 90)
    lag_err = np.hypot(lag_err, 2 * (best.lag - energy.lag))
    chance = np.minimum(noise.joint(_BY_CHANCE), _BEYOND_DOUBT * noise.level.mean(axis=0))
    unsplit = energy.surface[..., 0, 0] - energy.least < chance
    null = unsplit | (fast_err >= 45)
    # A delay far beyond the limit leaves so much unexplained that it passes for noise, and a null.
    allowed = (energy.outside - energy.least < noise.allowance[1]) & ~unsplit
    at_limit = allowed | (
        energy.outside < 0.5 * energy.least - 1e-6 * energy.surface[..., -1, :].max(axis=-1)
    )
    ratio = 1 if best is energy else np.maximum(best.least / np.maximum(energy.least, 1e-300), 4)
    bound = np.maximum(best.least + noise.joint(0.05) * np.minimum(ratio, 1e6), 1e-300)
    return Measurement(
        fast=(live * fold(best.fast))[()],
        delay=(live * best.lag * dt)[()],
        fast_err=(live * fast_err)[()],
        delay_err=(live * lag_err * dt)[()],
        null=(live * null)[()],
        at_limit=(live * at_limit)[()],
        pol=(live * fit.pol)[()],
        snr=(live * noise.ratio)[()],
        intensity=(live * fit.intensity * dt)[()],
        surface=best.surface / bound[..., None, None],
        delays=best.lags * dt,
        directions=DIRECTIONS,
    )
