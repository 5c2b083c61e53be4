"""Fast direction and delay by any of the methods, with their errors and flags."""

from dataclasses import dataclass, field, replace

import numpy as np

from shearsplit import limits
from shearsplit.arrays import Array
from shearsplit.errors import InputError, require_choice, require_positive, require_within
from shearsplit.media.axes import wrap
from shearsplit.methods.alford import alford
from shearsplit.methods.converted import fit_converted
from shearsplit.methods.single.particlemotion import RecordFit, fit_records
from shearsplit.methods.single.search import DIRECTIONS
from shearsplit.methods.single.verdict import Verdict, judge_search
from shearsplit.processing.filters import bandpass, recorded_end
from shearsplit.processing.gather import samples_between
from shearsplit.processing.piecewise import Gathers, each, first_of, pieces
from shearsplit.processing.splitting import Splitting
from shearsplit.uncertainty.weights import WEIGHTINGS

METHODS = ("eigen", "transverse", "xcorr", "dts", "ps", "ltt", "dct", "dit")
MATRIX_METHODS = {"ltt": "energy", "dct": "energy", "dit": "svd"}  # and their names in `alford`
DEFAULT_PARTS = 3  # the default `maxdelay` is the window's length divided by this
_FURTHER = 3  # times `maxdelay` up to which cycle skipping is checked, within half the window
# Bounds on the ratio of the least `xcorr` misfit to the least energy, which scales the confidence
# region on its surface; by trial
_LEAST_RATIO, _GREATEST_RATIO = 4, 1e6


@dataclass(frozen=True, eq=False, kw_only=True)
class Measurement(Splitting):
    """The result of `measure_splitting`: a `Splitting`, with the misfit surface and more.

    The shape (...) is that of the gathers: a number for one gather. Values are nan where there was
    nothing to measure, or where the method does not give them.

    Attributes
    ----------
    fast : array (...)
        The fast direction, in degrees.
    delay : array (...)
        The delay of the slow wave as recorded, in s.
    fast_err, delay_err : array (...)
        The half-widths of their 95 % confidence intervals, in degrees and s.
    null : array (...)
        1 if no splitting is resolved.
    at_limit : array (...)
        1 if the data allow a delay beyond `maxdelay`, or ask for one.
    misfit : array (...)
        The RMS of what one layer leaves unexplained beyond noise, divided by the RMS of what it
        explains; nan where the window holds no signal.
    tmin : float or None
        The time from which the record is split in this way, in s; None means all of it.
    trend : Trend or None
        The variation of the delay with offset and azimuth. `measure_splitting` leaves it None.
    dtheta : array (...) or None
        From `dit` only: the azimuth of the source axes minus that of the receiver axes, in degrees.
        `fast` is then in the source axes, and `fast + dtheta` in the receiver axes.
    pol : array (...)
        The polarization before splitting, in degrees.
    surface : array (..., delay, direction)
        The misfit of each trial correction, scaled to be under 1 in the joint 95 % confidence
        region. It is empty for `ltt`, `dct` and `dit`, and so are its two axes.
    delays : array (delay,)
        The trial delays, in s.
    directions : array (direction,)
        The trial fast directions, in degrees.
    snr : array (...)
        The signal-to-noise ratio: the RMS of the corrected motion along its polarization, divided
        by that across it.
    intensity : array (...)
        The splitting intensity (Chevrot, 2000) of a single record, in s. It is about
        delay × sin 2(fast − pol).
    """

    pol: Array
    surface: Array = field(repr=False)
    delays: Array = field(repr=False)
    directions: Array = field(repr=False)
    snr: Array | float = np.nan
    intensity: Array | float = np.nan


def surface_at(found: Measurement, delays: Array) -> Measurement:
    """With its surface at other delays. Beyond those that were searched, it is at its highest."""
    rows = np.interp(delays, found.delays, np.arange(found.delays.size))
    below = np.minimum(rows.astype(int), found.delays.size - 2)
    low, high = found.surface[..., below, :], found.surface[..., below + 1, :]
    searched = (delays <= found.delays[-1] * (1 + 1e-9))[:, None]
    highest = found.surface.max(axis=(-2, -1), keepdims=True)
    surface = np.where(searched, low + (high - low) * (rows - below)[:, None], highest)
    return replace(found, surface=surface, delays=delays)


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
    weighting: str = "snr",
) -> Measurement:
    """Measure the fast direction and delay of each gather, from the summed misfit of its records.

    A record is the horizontal motion of one trace from one source.

    Parameters
    ----------
    gather : Gather, or its pieces
        Data (..., trace, component, time).
    tmin, tmax : float, optional
        The time window, in s; by default the whole record.
    hmax : float, optional
        The largest offset used, in m; by default all traces are used.
    method : {"eigen", "transverse", "xcorr", "dts", "ps", "ltt", "dct", "dit"}
        See the Notes.
    maxdelay : float, optional
        The longest delay searched, in s; by default a third of the window. `ltt`, `dct` and `dit`
        have the default of `alford`.
    pol : float, optional
        The polarization of a single source, in degrees, for `transverse` and `dts`. For
        `transverse` it is radial by default.
    flo, fhi : float, optional
        The corner frequencies of a band-pass filter, in Hz.
    stack : bool
        For `ps`: also minimize the scatter of the radial traces about their mean.
    weighting : {"snr", "energy"}
        With `snr`, records are weighted by their signal-to-noise ratios, and a noisy trace of a
        gather has less weight. With `energy` they count as they are, so the strongest dominates.

    Returns
    -------
    Measurement
        `fast` in degrees and `delay` in s, with errors and flags: one value (...) for each gather.

    Raises
    ------
    InputError
        If `maxdelay` is longer than the record, or if the method needs another number of sources,
        or a polarization or azimuths that are unknown.

    Notes
    -----
    These methods search a grid of directions and delays:

    - `eigen`, the eigenvalue method (Silver and Chan, 1991), minimizes the smaller eigenvalue of
      the covariance of the corrected motion.
    - `transverse` (Silver and Chan, 1991) minimizes the energy across the polarization `pol`.
    - `xcorr`, rotation-correlation (Bowman and Ando, 1987), maximizes the correlation of the fast
      and the slow component.
    - `dts`, direct time-series fitting (Campden, 1990), is `transverse` if `pol` is given, and
      otherwise fits the polarization too.
    - `ps`, for converted waves from all azimuths, minimizes their transverse energy.

    These take two sources together, in closed form, and so give no misfit surface:

    - `ltt`, the linear-transform technique (Li and Crampin, 1993), and `dct`, the dual cumulative
      technique (Zeng and MacBeth, 1993), both give the rotation of Alford (1986).
    - `dit`, the dual independent technique (Zeng and MacBeth, 1993), rotates sources and receivers
      separately, and gives `dtheta`.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> pulse = np.pad(ss.Wavelet.ricker(30).samples, 100)
    >>> unsplit = ss.Gather(np.outer([1, 0], pulse), dt=0.002)
    >>> gather = ss.split(unsplit, ss.Splitting(fast=30, delay=0.01))
    >>> found = ss.measure_splitting(gather, tmin=0.18, tmax=0.32)
    >>> print(f"{found.fast:.1f} degrees, {found.delay:.3f} s")
    30.0 degrees, 0.010 s
    """
    require_choice("weighting", weighting, WEIGHTINGS)
    require_choice("method", method, METHODS)
    require_positive(maxdelay=maxdelay)
    parts = pieces(gather)
    tmax = recorded_end(parts) if tmax is None else tmax
    parts = each(lambda piece: bandpass(piece.window(hmax=hmax), flo, fhi), parts)
    first = first_of(parts)
    window, dt = samples_between(first, tmin, tmax), first.dt
    samples = window.stop - window.start
    longest = (samples - 1) / DEFAULT_PARTS if maxdelay is None else maxdelay / dt
    if longest > first.data.shape[-1]:
        raise InputError(f"maxdelay={maxdelay:g} is longer than the record; give it in seconds")

    if method in MATRIX_METHODS:
        found = alford(
            parts, tmin, tmax, method=MATRIX_METHODS[method], maxdelay=maxdelay, weighting=weighting
        )
        empty, pol_unknown = np.empty(0), np.nan * np.asarray(found.fast)
        return Measurement(
            **vars(found), pol=pol_unknown, surface=empty, delays=empty, directions=empty
        )
    require_within("maxdelay= in samples", longest, limits.LAGS)

    # A delay beyond the limit could cause cycle skipping, so the search looks further.
    lags = longest, max(longest, min(_FURTHER * longest, samples / 2))
    if method == "ps":
        best, residuals = fit_converted(parts, window, lags, stack, weighting)
        fit = RecordFit(best, best, residuals, np.nan * best.fast, np.nan * best.fast)
    else:
        method = method if method != "dts" else "eigen" if pol is None else "transverse"
        fit = fit_records(parts, window, lags, method, pol, weighting)
    verdict = judge_search(fit.energy, fit.residuals, method in ("eigen", "xcorr"))
    return _measurement(fit, verdict, dt)


def _measurement(fit: RecordFit, verdict: Verdict, dt: float) -> Measurement:
    """Errors and flags come from the energy that is left, whose statistics are known."""
    best, energy, live = fit.best, fit.energy, np.where(fit.residuals.records > 0, 1, np.nan)
    # The confidence interval of `xcorr` is centred on its own minimum, but must cover the same.
    fast_err = np.minimum(np.hypot(verdict.fast_err, 2 * wrap(best.fast - energy.fast)), 90)
    lag_err = np.hypot(verdict.lag_err, 2 * (best.lag - energy.lag))
    least = np.maximum(energy.least, 1e-300)
    ratio = 1 if best is energy else np.maximum(best.least / least, _LEAST_RATIO)
    bound = np.maximum(best.least + verdict.level * np.minimum(ratio, _GREATEST_RATIO), 1e-300)
    return Measurement(
        fast=(live * wrap(best.fast))[()],
        delay=(live * best.lag * dt)[()],
        fast_err=(live * fast_err)[()],
        delay_err=(live * lag_err * dt)[()],
        null=(live * verdict.null)[()],
        at_limit=(live * verdict.at_limit)[()],
        misfit=(live * verdict.misfit)[()],
        pol=(live * fit.pol)[()],
        snr=(live * verdict.snr)[()],
        intensity=(live * fit.intensity * dt)[()],
        surface=best.surface / bound[..., None, None],
        delays=best.lags * dt,
        directions=DIRECTIONS,
    )
