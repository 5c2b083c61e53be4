"""Fast direction and delay by any of the methods, with their errors and flags."""

from dataclasses import dataclass, field, replace

import numpy as np

from shearsplit import limits
from shearsplit.arrays import Array, divide
from shearsplit.errors import InputError, require_choice, require_positive, require_within
from shearsplit.media.axes import eigenvalues, major_axis, wrap
from shearsplit.methods.alford import AlfordOptions
from shearsplit.methods.converted import CONVERTED
from shearsplit.methods.laggedcovariance import transverse_energy
from shearsplit.methods.oversampling import decimated_window
from shearsplit.methods.prewhitening import prewhitened
from shearsplit.methods.silverchan import EIGENVALUE, TRANSVERSE
from shearsplit.methods.textbook import grid_search, moved_to
from shearsplit.processing.filters import bandpass
from shearsplit.processing.gather import Gather, coordinate, is_within, require_one_source
from shearsplit.processing.piecewise import Gathers, each, first_of, totals
from shearsplit.processing.rotation import radial, rotate, source_polarization
from shearsplit.processing.splitting import Splitting
from shearsplit.processing.timeshift import HALF_TAPS, advance, excerpt
from shearsplit.uncertainty.estimate import Estimate, estimate
from shearsplit.uncertainty.reduction import Traces
from shearsplit.uncertainty.search.surface import DIRECTIONS, trial_delays

METHODS = ("eigen", "transverse", "xcorr", "dts", "ps", "ltt", "dct", "dit")
MATRIX_METHODS = {"ltt": "energy", "dct": "energy", "dit": "svd"}  # and their names in `alford`
DEFAULT_PARTS = 3  # the default `maxdelay` is the window's length divided by this
_NUDGE = 0.05  # samples, for a derivative
_ROUNDING = 1e-7  # fraction of a wave's energy that is always left across it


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


def surface_at(measurement: Measurement, delays: Array) -> Measurement:
    """With its surface at other delays. Beyond those that were searched, it is at its highest."""
    rows = np.interp(delays, measurement.delays, np.arange(measurement.delays.size))
    below = np.minimum(rows.astype(int), measurement.delays.size - 2)
    surface, high = (measurement.surface.take(below + k, axis=-2) for k in (0, 1))
    high -= surface  # in place, since a surface may be large
    high *= (rows - below)[:, None]
    surface += high
    is_beyond = delays > measurement.delays[-1] * (1 + 1e-9)
    surface[..., is_beyond, :] = measurement.surface.max(axis=(-2, -1), keepdims=True)
    return replace(measurement, surface=surface, delays=delays)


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
    whiten: bool = True,
) -> Measurement:
    """Measure the fast direction and delay of each gather, from the likelihood of its records.

    A record is the horizontal motion of one trace from one source. Each frequency and each
    direction is weighted by its noise, which is measured beside the window.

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
        For `ps`: the traces share a waveform, as far as their radial components are alike.
    weighting : {"snr", "energy"}
        With `snr`, each record is weighted by its own noise. With `energy` they count as they are,
        so the strongest dominates.
    whiten : bool
        If false, `fast`, `delay` and `surface` are the textbook's: the noise is taken for white,
        the window has no taper, and `stack` is not used. `xcorr` is always the textbook's.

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
    options = SearchOptions(method, maxdelay, pol, stack, weighting, whiten)
    return options.measured(filtered_traces(gather, tmin, tmax, hmax, flo, fhi))


def filtered_traces(
    gather: Gathers,
    tmin: float | None,
    tmax: float | None,
    hmax: float | None,
    flo: float | None,
    fhi: float | None,
) -> Traces:
    """A window of band-passed records. A filter would hide clipping, so that is restored first."""
    traces = Traces.between(gather, tmin, tmax, hmax)
    return replace(traces, parts=each(lambda piece: bandpass(piece, flo, fhi), traces.parts))


@dataclass(frozen=True)
class SearchOptions:
    """The options of `measure_splitting`, and whether the result `keeps_surface`."""

    method: str = "eigen"
    maxdelay: float | None = None
    pol: float | None = None
    stack: bool = True
    weighting: str = "snr"
    whiten: bool = True
    keeps_surface: bool = True

    def measured(self, traces: Traces) -> Measurement:
        """The result for a window."""
        require_choice("method", self.method, METHODS)
        require_positive(maxdelay=self.maxdelay)
        first, maxdelay = first_of(traces.parts), self.maxdelay or traces.duration / DEFAULT_PARTS
        if maxdelay > first.dt * first.data.shape[-1]:
            raise InputError(f"maxdelay={maxdelay:g} is longer than the record; give it in seconds")
        traces = decimated_window(traces)
        if self.method in MATRIX_METHODS:
            options = AlfordOptions(
                MATRIX_METHODS[self.method],
                maxdelay=self.maxdelay,
                weighting=self.weighting,
                whiten=self.whiten,
            )
            layer, empty = options.fitted(traces).layer, np.empty(0)
            unknown = np.nan * np.asarray(layer.fast)
            return Measurement(
                **vars(layer), pol=unknown, surface=empty, delays=empty, directions=empty
            )

        found = self._searched(traces, maxdelay)
        if first_of(traces.parts).dt == first.dt:
            return found
        # Each block of a file is decimated by its own factor, but all share one axis of delays.
        spacing = first.dt * np.ceil(maxdelay / first.dt / limits.LAGS)
        delays = trial_delays(maxdelay / spacing) * spacing
        if self.keeps_surface:
            found = surface_at(found, np.minimum(delays, found.delays[-1]))
        return replace(found, delays=delays)

    def _searched(self, traces: Traces, maxdelay: float) -> Measurement:
        """The result of a method that searches directions, and delays up to `maxdelay` in s."""
        first = first_of(traces.parts)
        require_within("maxdelay= in samples", maxdelay / first.dt, limits.LAGS)
        is_known = self.method == "transverse" or (self.method == "dts" and self.pol is not None)
        if self.method == "ps":
            require_one_source(first)
            coordinate(first, "azimuth")
            pattern = replace(CONVERTED, stack=self.stack)
        else:
            pattern = TRANSVERSE if is_known else EIGENVALUE
            traces = replace(
                traces, parts=each(lambda p: _records(p, is_known, self.pol), traces.parts)
            )
        is_textbook = not self.whiten or self.method == "xcorr"
        filtered = None if self.method == "ps" else prewhitened(traces)
        fit = estimate(pattern, traces, maxdelay, self.weighting, self.keeps_surface, filtered)
        layer, surface = fit.layer, fit.verdict.surface
        surface = surface.reshape((*np.shape(layer.fast), *surface.shape[1:]))
        if is_textbook:
            kind = (
                "xcorr"
                if self.method == "xcorr"
                else "eigen"
                if pattern is EIGENVALUE
                else "transverse"
            )
            best = grid_search(
                traces, kind, maxdelay, self.weighting == "snr" and self.method != "ps"
            )
            layer = moved_to(layer, best.fast, best.delay)
            if (
                self.keeps_surface
            ):  # its level of 1 lies as far above its least value as the judge's
                least = np.maximum(best.least, _ROUNDING * best.surface.max(axis=(-2, -1))) + 1e-300
                surface = best.surface * (surface.min(axis=(-2, -1)) / least)[..., None, None]
        pol, snr, intensity = _particle_motion(fit, layer, traces)
        return Measurement(
            **vars(layer),
            pol=fit.shaped(pol * np.nan ** (self.method == "ps")),
            snr=fit.shaped(snr),
            intensity=fit.shaped(intensity * np.nan ** (self.method == "ps")),
            surface=surface,
            delays=trial_delays(maxdelay / first.dt) * first.dt,
            directions=DIRECTIONS,
        )


def _records(piece: Gather, is_known: bool, pol: float | None) -> Gather:
    """A trace for each source of each station. A known polarization becomes its azimuth."""
    matrix = piece.matrix[..., :2, :2, :]
    shape, sources = (*matrix.shape[:-4], -1), matrix.shape[:-2]
    offset = piece.offset
    if offset is not None:
        offset = np.broadcast_to(np.abs(offset)[..., None], sources).reshape(shape)
    azimuth = source_polarization(piece, pol).reshape(shape) if is_known else None
    return Gather(matrix.reshape(*shape, *matrix.shape[-2:]), piece.dt, piece.t0, offset, azimuth)


def _particle_motion(fit: Estimate, layer: Splitting, traces: Traces) -> tuple[Array, Array, Array]:
    """`pol`, `snr` and `intensity` (gather,), from the corrected motion in the untapered window."""
    data, dt, fast = fit.data, first_of(traces.parts).dt, np.nan_to_num(layer.fast)[..., None]
    lags = np.nan_to_num(layer.delay)[..., None, None] / dt * np.array([-0.5, 0.5])
    margin = int(np.abs(lags).max()) + 4 * HALF_TAPS
    first = traces.window.start - margin

    def sums(piece: Gather) -> list[Array]:
        near = piece.with_data(excerpt(piece.data[..., :2, :], first, data.samples + 2 * margin))
        waves = advance(rotate(near, fast).data, lags, slice(margin, -margin)).astype(float)
        waves -= waves.mean(axis=-1, keepdims=True)
        products = np.vecdot(waves[..., [0, 0, 1], :], waves[..., [0, 1, 1], :])
        ff, fs, ss = np.moveaxis(products, -1, 0) * is_within(piece, traces.hmax)
        if fit.pattern.mix == "record":  # separate events count alike
            ff, fs, ss = divide(np.array([ff, fs, ss]), ff + ss)
            across = eigenvalues(ff, fs, ss)[1]
        else:
            across = transverse_energy(ff, fs, ss, radial(piece) - fast)
        return [np.nansum(v, axis=-1).ravel() for v in (ff, fs, ss, across)]

    ff, fs, ss, across = totals(sums, traces.parts)
    pol, along = wrap(fast.ravel() + major_axis(ff, fs, ss)), ff + ss - across
    snr = np.sqrt(divide(along, np.maximum(across, _ROUNDING * along)))

    is_single = (data.rows["count"].sum(axis=-1) == 1) & (not fit.pattern.stack)
    if not is_single.any():
        return pol, snr, np.nan * pol
    known = None if fit.pattern.mix == "known" else pol.reshape(fast.shape)
    return pol, snr, np.where(is_single, _intensity(traces, known), np.nan)


def _intensity(traces: Traces, pol: Array | None) -> Array:
    """Chevrot's splitting intensity (gather,) in s. By default the polarization is radial.

    The transverse motion of a short delay is half the intensity times the radial's derivative.
    """
    samples, margin = traces.window.stop - traces.window.start, 4 * HALF_TAPS

    def sums(piece: Gather) -> list[Array]:
        near = excerpt(piece.data[..., :2, :], traces.window.start - margin, samples + 2 * margin)
        turned = rotate(piece.with_data(near), radial(piece) if pol is None else pol).data
        moved = advance(turned[..., [0, 0], :], np.array([_NUDGE, -_NUDGE]), slice(margin, -margin))
        slope = (moved[..., 0, :] - moved[..., 1, :]).astype(float) / (2 * _NUDGE * piece.dt)
        slope *= np.asarray(is_within(piece, traces.hmax))[..., None]
        across = turned[..., 1, margin:-margin]
        pairs = across - across.mean(axis=-1, keepdims=True), slope
        return [np.nansum(np.vecdot(slope, other), axis=-1).ravel() for other in pairs]

    return 2 * divide(*totals(sums, traces.parts))
