"""Alford (1986) rotation: the axes in which a 2 × 2 data matrix is most nearly diagonal."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from shearsplit.arrays import Array, ArrayLike, divide
from shearsplit.errors import InputError, require_choice, require_positive
from shearsplit.media.axes import turned_axes, wrap
from shearsplit.methods.alford.direction import judge_axis
from shearsplit.methods.alford.lag import LagFit, fit_lag
from shearsplit.methods.alford.natural import Natural
from shearsplit.methods.alford.sums import Sums, reduce_window
from shearsplit.methods.alford.trend import NEAR, beyond_nearest
from shearsplit.methods.intercept.normalincidence import intercept
from shearsplit.methods.transforms import (
    amplitude_contrast,
    energy_matrix,
    is_shown_by_amplitudes,
    transform_angles,
)
from shearsplit.processing.filters import recorded_end
from shearsplit.processing.gather import Gather
from shearsplit.processing.moveout import Incidence
from shearsplit.processing.piecewise import Gathers, each, first_of, pieces, total, windowed
from shearsplit.processing.splitting import Splitting, Trend, strip
from shearsplit.uncertainty.judge import inflated, with_second_layer
from shearsplit.uncertainty.weights import WEIGHTINGS

METHODS = ("energy", "intercept", "svd")
_WHOLE = 0.9  # fraction of each wave that must have its partner in the window, not to count as cut
_BY_CHOICE = 1.4  # factor on the delay that noise alone gives, since the axes are fitted to it
_FADED = 1 / 3  # the amplitude contrast from which the weaker wave must stand out from the noise


@dataclass(frozen=True, eq=False)
class WindowFit:
    """A `layer`, with what refining it together with others needs.

    `sums` are those that it was measured on, and `lags` (..., bin) align their two waves best, in
    samples. `noise` (2, ...) is the part of its two errors that is noise, and `turn` the part of
    its direction's that is due to turned geophones. `whole` says that the window cuts no wave.
    """

    layer: Splitting
    sums: Sums
    lags: Array
    noise: Array
    turn: Array
    whole: Array


def alford(
    gather: Gathers,
    tmin: float | None = None,
    tmax: float | None = None,
    hmax: float | None = None,
    *,
    method: str = "energy",
    incidence: Incidence | None = None,
    angle: float | None = None,
    maxdelay: float | None = None,
    follow: bool = False,
    weighting: str = "snr",
) -> Splitting:
    """Measure the fast direction and delay of each gather by Alford rotation.

    The natural axes are those that leave the least energy on the cross terms xy and yx (Alford,
    1986). They are found in closed form, by the linear transforms of Li and Crampin (1993). The
    fast axis is the one on which the wave arrives first. So without a delay the direction is known
    only modulo 90°, and `null` is 1. If amplitudes show the axes, `fast` is then that of the
    stronger wave.

    Parameters
    ----------
    gather : Gather, or its pieces
        Data (..., trace, component, time) from two sources: 4 or 9 components.
    tmin, tmax : float, optional
        The time window, in s; by default the whole record.
    hmax : float, optional
        The largest offset used, in m; by default all traces are used.
    method : {"energy", "intercept", "svd"}
        `energy` rotates the traces as they are. `intercept` rotates the reflection's extrapolation
        to normal incidence. `svd` rotates sources and receivers separately (Li and MacBeth, 1997),
        and gives the angle between them as `dtheta`.
    incidence : Model or array (..., trace), optional
        For `intercept`: an isotropic model, or the angle of incidence of each trace in degrees.
    angle : float, optional
        A fast direction in degrees, used instead of a measured one. If it is in fact the slow
        direction, the delay is negative.
    maxdelay : float, optional
        The longest delay considered, in s; by default only the window limits it.
    follow : bool
        Let the delay vary with offset and azimuth, as `intercept` always does. If the offsets are
        known, `delay` is then that at zero offset, and `trend` holds its variation.
    weighting : {"snr", "energy"}
        With `snr`, a trace that is much noisier than the others has less weight. With `energy`,
        all traces count as they are.

    Returns
    -------
    Splitting
        `fast` in degrees and `delay` in s, with errors and flags: one value (...) for each gather.

    Raises
    ------
    InputError
        If the data have only one source, or if `intercept` has no `incidence`.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> pulse = np.pad(ss.Wavelet.ricker(30).samples, 100)
    >>> unsplit = ss.Gather(np.outer([1, 0, 0, 1], pulse), dt=0.002)
    >>> gather = ss.split(unsplit, ss.Splitting(fast=30, delay=0.01))
    >>> found = ss.alford(gather, tmin=0.18, tmax=0.32)
    >>> print(f"{found.fast:.1f} degrees, {found.delay:.3f} s")
    30.0 degrees, 0.010 s
    """
    parts = pieces(gather)
    windows = windowed(parts, tmin, recorded_end(parts) if tmax is None else tmax, hmax)
    return fit_window(windows, method, incidence, angle, maxdelay, follow, weighting).layer


def fit_window(
    windows: Iterable[Gather],
    method: str,
    incidence: Incidence | None,
    angle: float | None,
    maxdelay: float | None,
    follow: bool,
    weighting: str,
    late: Array | float = 0.0,
) -> WindowFit:
    """`alford` on traces that are already windowed, and may be `late` (...) beside their times."""
    require_choice("method", method, METHODS)
    require_choice("weighting", weighting, WEIGHTINGS)
    require_positive(maxdelay=maxdelay)
    if method == "intercept" and incidence is None:
        raise InputError("the intercept needs angles of incidence; give model= or incidence=")
    sums, first = reduce_window(windows, weighting), first_of(windows)
    sums = replace(sums, time=sums.time + late)
    follows = (follow or method == "intercept") and first.offset is not None
    follows = follows and sums.bins.index.shape[-1] > 1
    if method != "intercept" or incidence is None:
        dtheta, axis = transform_angles(sums.energy_matrix, separately=method == "svd")
        waves = _Waves.of(sums, axis, angle, maxdelay, follows, dtheta if method == "svd" else None)
        return waves.judged()

    def extrapolate(traces: Iterable[Gather], incidence: Incidence) -> tuple[_Waves, Sums, Array]:
        series, signal, error = intercept(traces, incidence)
        axis = transform_angles(energy_matrix(signal), separately=False)[1]
        at_zero = reduce_window([series])
        waves = _Waves.of(sums if follows else at_zero, axis, angle, maxdelay, follows, None)
        return waves, at_zero, error

    waves, at_zero, error = extrapolate(windows, incidence)
    if trend := _real_trend(waves.layer):
        # The fit takes one moveout for all components, so the slow wave is given the fast one's.
        waves, at_zero, error = extrapolate(each(lambda w: strip(w, trend), windows), incidence)
    lags = np.asarray(waves.layer.delay)[..., None] / first.dt
    return replace(waves.judged(error), sums=at_zero, lags=lags)


@dataclass(frozen=True, eq=False)
class _Waves:
    """The two waves along an `axis` and across it, their `lag`, and the `layer` without its errors.

    `sign` is −1 where the fast wave is the one across. If `is_given`, the axis was not measured.
    """

    natural: Natural
    axis: Array
    lag: LagFit
    sign: Array
    layer: Splitting
    is_given: bool

    @classmethod
    def of(
        cls,
        sums: Sums,
        axis: Array,
        angle: float | None,
        maxdelay: float | None,
        follow: bool,
        dtheta: Array | None,
    ) -> "_Waves":
        """For this axis, or for the given `angle`."""
        live, dt = np.where(np.isfinite(axis), 1, np.nan), sums.dt
        axis = axis if angle is None else np.full(axis.shape, angle)
        turn = np.zeros(()) if dtheta is None else dtheta
        natural = Natural.of(sums, axis, turn)
        lag = fit_lag(natural, None if maxdelay is None else maxdelay / dt, follow)

        null = ~lag.signal | (np.abs(lag.lag) <= _BY_CHOICE * np.hypot(lag.noise, lag.model / 2))
        # Where one wave has faded out, the other still correlates with the noise at some lag.
        contrast = amplitude_contrast(sums.energy_matrix, axis, turn)
        null |= ~lag.paired & (np.abs(contrast) > _FADED)
        lead = np.where(null & is_shown_by_amplitudes(contrast, lag.phase), contrast, lag.lag)
        sign = np.where((lead < 0) & (angle is None), -1, 1)
        reach = np.where(sums.reach > 0, sums.reach, 1)
        layer = Splitting(
            (axis if angle is not None else wrap(axis + 45 * (1 - sign)))[()],
            (live * (np.abs(lag.lag) if angle is None else lag.lag) * dt)[()],
            trend=Trend(lag.slopes * sign[..., None] * dt, reach) if follow else None,
            dtheta=None if dtheta is None else (live * dtheta)[()],
            null=(live * null)[()],
            at_limit=(live * (lag.choice.beyond & lag.signal))[()],
        )
        return cls(natural, axis, lag, sign, layer, angle is not None)

    def judged(self, axis_err: Array | None = None) -> WindowFit:
        """With the errors and the misfit. `axis_err` replaces the axis's error."""
        natural, lag, sums = self.natural, self.lag, self.natural.sums
        live, is_split, dt = 1 + 0 * np.asarray(self.layer.null), self.layer.null == 0, sums.dt
        if axis_err is None:
            axes = judge_axis(natural, lag.lag, lag.lags, turned=self.layer.dtheta is not None)
        else:  # the intercept allows for what offset does, so only the near traces can show a fault
            near, kept = sums.only(beyond_nearest(sums.bins) <= NEAR)
            within = Natural.of(near, self.axis, np.zeros(()))
            axes = judge_axis(within, lag.lag, lag.lags[..., kept], turned=False)
            axes = replace(axes, noise=axis_err, model=axes.lasting)

        noise, model = np.array([axes.noise, lag.noise]), np.array([axes.model, lag.model])
        relative = noise[0] / 45, divide(noise[1], np.abs(lag.lag)), lag.choice.doubt / 2
        noise = inflated(noise, np.max(relative, axis=0))
        layers = np.array(with_second_layer(axes.spread * is_split, lag.lag))
        fast_err, lag_err = np.linalg.norm([noise, model, layers], axis=0)
        fast_err = np.where(lag.signal, np.minimum(fast_err, 45), 45)
        fast_err = np.where(lag.choice.swap & is_split, 90, fast_err)
        misfit = np.sqrt(axes.misfit**2 + divide(lag.excess, natural.split))
        layer = replace(
            self.layer,
            fast_err=(live * fast_err * (not self.is_given))[()],
            delay_err=(live * np.minimum(lag_err + lag.choice.rival, natural.samples) * dt)[()],
            misfit=np.where(lag.signal, live * misfit, np.nan)[()],
        )
        # The plain spectra of a window that cuts a wave are best aligned by a shorter delay.
        lags = (lag.lags if layer.trend else lag.lag[..., None]) - lag.edge[..., None]
        errors, whole = np.array([noise[0], noise[1] * dt]), natural.kept(lag.lag).min(axis=0)
        return WindowFit(
            layer, sums, self.sign[..., None] * lags, errors, axes.turn, whole > _WHOLE
        )


def _real_trend(layer: Splitting) -> Splitting | None:
    """The trend alone, where it is under the delay. A larger one is noise or a phase shift."""
    if layer.trend is None:
        return None
    real = np.abs(layer.trend.slopes).sum(axis=-1) < np.abs(layer.delay)
    trend = replace(layer.trend, slopes=layer.trend.slopes * real[..., None])
    return Splitting(layer.fast, 0 * layer.delay, trend=trend) if real.any() else None


def energy_scan(
    gather: Gathers,
    angles: ArrayLike,
    tmin: float | None = None,
    tmax: float | None = None,
    hmax: float | None = None,
) -> Array:
    """Compute the energy of the four components against the angle of an Alford (1986) rotation.

    Parameters
    ----------
    gather : Gather, or its pieces
        Data (..., trace, component, time) from two sources: 4 or 9 components.
    angles : array (angle,)
        The angles by which sources and receivers are rotated together, in degrees.
    tmin, tmax : float, optional
        The time window, in s; by default the whole record.
    hmax : float, optional
        The largest offset used, in m; by default all traces are used.

    Returns
    -------
    array (..., component, angle)
        The energy of xx, xy, yx and yy, summed over the traces. It is a fraction of the energy of
        all four, so it does not depend on the scale of the data.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> pulse = np.pad(ss.Wavelet.ricker(30).samples, 100)
    >>> unsplit = ss.Gather(np.outer([1, 0, 0, 1], pulse), dt=0.002)
    >>> gather = ss.split(unsplit, ss.Splitting(fast=30, delay=0.01))
    >>> xx, xy, yx, yy = ss.energy_scan(gather, angles=np.arange(90))
    >>> print((xy + yx).argmin())
    30
    """
    windows = windowed(gather, tmin, tmax, hmax)
    energy = total(
        lambda window: energy_matrix(window.with_data(window.data.astype(float))), windows
    )
    axes = turned_axes(np.atleast_1d(np.asarray(angles)))[:, :2, :2]
    operator = np.einsum("aik,ajl->ijakl", axes, axes).reshape(4, -1, 4)
    scan = np.einsum("cam,...mn,can->...ca", operator, energy, operator)
    whole = np.trace(energy, axis1=-2, axis2=-1)[..., None, None]
    return scan / np.where(whole > 0, whole, 1)
