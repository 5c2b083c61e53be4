"""Anisotropy against time, from the principal series: by their delay, and by their amplitudes."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from shearsplit import limits
from shearsplit.arrays import Array, ArrayLike, divide
from shearsplit.errors import InputError, require_positive, require_within
from shearsplit.methods.sections.delayfit import fitted_curve, linear_weights
from shearsplit.processing.piecewise import Gathers, first_of, windowed
from shearsplit.processing.splitting import quality_of

_TUNING = 0.2  # fraction of dgamma that a thin bed's tuning can hide; by trial
_DEFAULT_PARTS = 5  # the default `maxdelay` is the last time divided by this


@dataclass(frozen=True, eq=False)
class DelayCurve:
    """The delay and amplitude ratio of the slow series to the fast one, against time.

    Attributes
    ----------
    times : array (time,)
        The times of the fast wave, in s.
    delay, delay_err : array (..., time)
        The delay, and the half-width of its 95 % confidence interval, in s.
    ratio, ratio_err : array (..., time)
        The slow wave's amplitude divided by the fast one's in a sliding window, 0 where there is no
        event; and the half-width of its 95 % confidence interval.
    null : array (..., time)
        1 where no delay is resolved: there is none, or no event stands out from the noise.
    at_limit : array (..., time)
        1 where the data allow a delay beyond `maxdelay`, or the slow series clearly leads.
    misfit : array (..., time)
        The RMS residual, beyond noise, of a delayed and scaled copy of the fast series, divided by
        the RMS of the signal; 0 where it is not significant.
    """

    times: Array
    delay: Array
    ratio: Array
    _: KW_ONLY
    delay_err: Array | float = np.nan
    ratio_err: Array | float = np.nan
    null: Array | float = np.nan
    at_limit: Array | float = np.nan
    misfit: Array | float = np.nan

    @property
    def quality(self) -> Array:
        """Quality (..., time), from 1 for no error down to 0.

        It is 0 for an error as large as the delay, a misfit of 0.5, or a flag that is set.
        """
        return quality_of(
            delay=self.delay,
            delay_err=self.delay_err,
            misfit=self.misfit,
            null=self.null,
            at_limit=self.at_limit,
        )

    @property
    def average_err(self) -> Array:
        """The half-width (..., time) of the 95 % confidence interval of `average`."""
        return divide(self.delay_err, self.times)

    @property
    def average(self) -> Array:
        """Anisotropy V∥/V⊥ − 1 (..., time), averaged from the surface (Thomsen, 1988, eq. 6)."""
        return self.delay / np.where(self.times > 0, self.times, np.inf)

    @property
    def local(self) -> Array:
        """Anisotropy V∥/V⊥ − 1 (..., time) at each time: the slope of the delay."""
        return np.gradient(self.delay, self.times, axis=-1)

    def at(self, values: Array | float, t0: ArrayLike) -> Array:
        """Interpolate one of the curves linearly at given times.

        Parameters
        ----------
        values : array (..., time)
            A curve on `times`, such as `delay` or `ratio`.
        t0 : float or array (n,)
            The times, in s. Outside the record the end values are used.

        Returns
        -------
        array (..., n)
            In the units of `values`.
        """
        weights = linear_weights(np.atleast_1d(np.asarray(t0, float)), self.times)
        return (values * np.ones(self.times.size)) @ weights.T

    def interval(self, t0: ArrayLike) -> Array:
        """Compute the interval anisotropy of layers: the delay that each adds, per unit of time.

        Parameters
        ----------
        t0 : array (layer,)
            The times of the fast reflections from the layers' bases, in s, increasing.

        Returns
        -------
        array (..., layer)
            V∥/V⊥ − 1 of each layer, as a fraction. The first layer starts at time zero.
        """
        return np.diff(self.at(self.delay, t0), prepend=0) / np.diff(np.atleast_1d(t0), prepend=0)

    def interval_err(self, t0: ArrayLike) -> Array:
        """Compute the error of `interval`, from those of the delays at each layer's top and base.

        Parameters
        ----------
        t0 : array (layer,)
            The times of the fast reflections from the layers' bases, in s, increasing.

        Returns
        -------
        array (..., layer)
            The half-width of the 95 % confidence interval of V∥/V⊥ − 1.
        """
        base = self.at(self.delay_err, t0)
        top = np.insert(base[..., :-1], 0, 0, axis=-1)
        return np.hypot(top, base) / np.diff(np.atleast_1d(t0), prepend=0)


def delay_curve(
    gather: Gathers,
    t0: ArrayLike | None = None,
    *,
    hmax: float | None = None,
    win: float = 0.08,
    maxdelay: float | None = None,
) -> DelayCurve:
    """Measure the delay of the slow wave against time, down each gather.

    The delay is measured in sliding windows, with each frequency weighted by its noise. The fitted
    curve starts from zero at time zero. It is linear between the layer bases `t0`, or else between
    times a window apart. Its slope is the anisotropy (Thomsen, 1988, eq. 6).

    Parameters
    ----------
    gather : Gather, or its pieces
        Data (..., trace, component, time): principal time series, or data in their natural axes.
    t0 : array (layer,), optional
        The times of the fast reflections from the layers' bases, in s.
    hmax : float, optional
        The largest offset used, in m; by default all traces are used.
    win : float
        The length of the sliding window, in s; about two periods.
    maxdelay : float, optional
        The longest delay considered, in s; by default a fifth of the last time.

    Returns
    -------
    DelayCurve
        The curves (..., time) of each gather, with their errors.

    Raises
    ------
    InputError
        If the times `t0` do not increase, or lie beyond the record.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> fast = np.pad(ss.Wavelet.ricker(30).samples, (226, 50))  # peak at 0.5 s
    >>> series = ss.Gather(np.array([fast, np.roll(fast, 5)]), dt=0.002)
    >>> curve = ss.delay_curve(series, t0=[0.5])
    >>> print(curve.at(curve.delay, 0.5).round(3), curve.interval([0.5]).round(3))
    [0.01] [0.02]
    """
    require_positive(win=win, maxdelay=maxdelay)
    parts = windowed(gather, None, None, hmax)
    first = first_of(parts)
    times, dt = first.times, first.dt
    require_within("win= or maxdelay= in samples", max(win, maxdelay or 0) / dt, limits.LAGS)
    knots = np.arange(max(times[0], 0), times[-1] + win, win) if t0 is None else np.r_[0, t0]
    if (np.diff(knots) <= 0).any() or knots.size < 2 or (t0 is not None and knots[-1] > times[-1]):
        raise InputError("the times t0 do not increase within the record; check them")
    limit = maxdelay or times[-1] / _DEFAULT_PARTS
    return DelayCurve(times, **fitted_curve(parts, knots, max(2, round(win / dt / 2)), limit))


def layer_table(
    curve: DelayCurve, t0: ArrayLike, reflectivity: ArrayLike
) -> tuple[dict[str, ArrayLike], dict[str, ArrayLike]]:
    """The columns (..., layer) of the layers whose bases are at `t0`: measured, and errors."""
    names = "delay", "ratio", "delay_err", "ratio_err", "null", "at_limit", "misfit"
    values = {name: curve.at(getattr(curve, name), t0) for name in names}
    flags = {name: np.rint(values[name]) for name in ("null", "at_limit")}
    base = DelayCurve(np.asarray(t0), **(values | flags))
    dgamma = anisotropy_contrast(base.ratio, reflectivity)
    # The contrast is nearly linear in the ratio; this is its slope.
    slope = 2 * (1 + dgamma) * reflectivity / (1 - (base.ratio * reflectivity) ** 2)
    measured = {
        "layer": 1 + np.arange(base.times.size),
        "t0": t0,
        "delay": base.delay,
        "average": curve.at(curve.average, t0),
        "gamma": curve.interval(t0),
        "ratio": base.ratio,
        "dgamma": dgamma,
    }
    return measured, {
        "delay_err": base.delay_err,
        "average_err": base.average_err,
        "gamma_err": curve.interval_err(t0),
        "ratio_err": base.ratio_err,
        "dgamma_err": np.hypot(slope * base.ratio_err, _TUNING * dgamma),
        **flags,
        "misfit": base.misfit,
        "quality": base.quality,
    }


def anisotropy_contrast(ratio: ArrayLike, reflectivity: ArrayLike) -> Array:
    """Compute the step in anisotropy γ₂ − γ₁ at a reflector, from its two reflection amplitudes.

    This is eq. 31c of Thomsen (1988) without its assumption of weak contrast. It nearly holds for a
    thin bed too, since tuning scales the two reflections by about the same factor.

    Parameters
    ----------
    ratio : float or array
        The amplitude of the slow reflection divided by that of the fast one.
    reflectivity : float or array
        The fast wave's reflection coefficient at normal incidence, (Z₁ − Z₂)/(Z₁ + Z₂): negative
        where the impedance Z rises with depth. It broadcasts against `ratio`.

    Returns
    -------
    array
        (1 + γ₂)/(1 + γ₁) − 1, which is about γ₂ − γ₁, in the broadcast shape.

    Examples
    --------
    >>> import shearsplit as ss
    >>> print(ss.anisotropy_contrast(ratio=0.8, reflectivity=0.1).round(3))
    -0.04
    """
    fast = np.asarray(reflectivity, float)
    slow = fast * np.asarray(ratio)
    return (1 - fast) / (1 + fast) * (1 + slow) / (1 - slow) - 1
