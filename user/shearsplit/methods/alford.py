"""Alford (1986) rotation: V = Rᵀ diag(cos mix, sin mix × exp(−iω delay)) R, as a 4-vector."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from shearsplit.arrays import Array, ArrayLike, divide
from shearsplit.errors import InputError, require_choice, require_positive
from shearsplit.media.axes import turned_axes, wrap
from shearsplit.media.model import Model
from shearsplit.methods.intercept import steepness, with_intercept
from shearsplit.methods.oversampling import decimated_window
from shearsplit.methods.textbook import rotation_analysis
from shearsplit.methods.transforms import energy_matrix, transform_angles
from shearsplit.processing.gather import Gather, require_two_sources
from shearsplit.processing.moveout import Incidence
from shearsplit.processing.piecewise import Gathers, first_of, total, windowed
from shearsplit.processing.splitting import Splitting, Trend
from shearsplit.uncertainty import faulttable as faults
from shearsplit.uncertainty.estimate import Estimate, estimate
from shearsplit.uncertainty.forward import MIX
from shearsplit.uncertainty.pattern import (
    Arrivals,
    Fault,
    Pattern,
    Rows,
    Unknown,
    Values,
    outer,
    unit_vector,
)
from shearsplit.uncertainty.reduction import Traces

METHODS = ("energy", "intercept", "svd")
_TYPICAL_SPEED = 1500.0  # m/s; it only sets how much change with offset is to be expected
_QUARTIC = 0.3  # prior size of the terms in offset⁴, over that of those in offset²; by trial
_LEAST_RANGE = 0.05  # of the squared offsets over the longest, to fit a trend; by trial
_UNMODELLED = 0.1  # radians of phase that the trend misses at the longest offset; by trial
_ELLIPSE = (np.cos, 0), (np.cos, 2), (np.sin, 2)  # its three terms in azimuth


def natural_waves(values: Values, _: Rows) -> Arrivals:
    """Each wave is excited by, and moves along, one natural axis."""
    fast, mix = values["fast"], values["mix"]
    along, across = unit_vector(fast), unit_vector(fast + np.pi / 2)
    return {0: np.cos(mix) * outer(along, along), 1: np.sin(mix) * outer(across, across)}


def _least_cross_energy(products: Array, _: Rows, separately: bool = False) -> Values:
    turn, axis = np.radians(transform_angles(np.moveaxis(products, (0, 1), (-2, -1)), separately))
    return {"fast": np.nan_to_num(axis)} | ({"turn": turn} if separately else {})


ALFORD = Pattern(
    natural_waves,
    mix="gather",
    start=_least_cross_energy,
    faults=(
        faults.SOURCES_TURNED,
        faults.BOTH_GAINS,
        faults.DULLER,
        faults.OWN_AXES,
        faults.TWO_LAYERS_ONE_WAY,
        faults.TWO_LAYERS_TWO_WAY,
    ),
)


def _obliquity(rows: Rows) -> Array:
    """The change (gather, 1) to expect at the longest offset, as a fraction of the delay.

    It is 0 if the offsets are too much alike to show one.
    """
    nearest = np.where(rows["count"] > 0, rows["square"], 1).min(axis=-1, keepdims=True)
    aperture = divide(rows["reach"], rows["time"].max(axis=-1, keepdims=True)) / _TYPICAL_SPEED
    return np.minimum(4 * aperture**2, 1) * (nearest < 1 - _LEAST_RANGE)


def _trend(quantity: str, prior: float, power: int) -> list[Unknown]:
    """An ellipse in azimuth, times the offset to twice this power."""

    def factor(term: Callable[[Rows], Array]) -> Callable[[Rows], Array]:
        return lambda rows: term(rows) * _obliquity(rows)

    return [
        Unknown(quantity, prior, factor(faults.harmonic(function, order, power)))
        for function, order in _ELLIPSE
    ]


_DELAY_TREND = (*_trend("delay", 1, 1), *_trend("delay", _QUARTIC, 2))  # as `trend_terms`
_AXES_WITH_OFFSET = (*_trend("fast", 1, 1), *_trend("reflector", 1, 1))


@dataclass(frozen=True, eq=False)
class AlfordOptions:
    """The options of `alford`."""

    method: str = "energy"
    incidence: Incidence | None = None
    angle: float | None = None
    maxdelay: float | None = None
    follow: bool = False
    weighting: str = "snr"
    whiten: bool = True

    def __post_init__(self) -> None:
        require_choice("method", self.method, METHODS)
        require_positive(maxdelay=self.maxdelay)
        if self.method == "intercept" and self.incidence is None:
            raise InputError("the intercept needs angles of incidence; give model= or incidence=")

    def fitted(self, traces: Traces, late: Array | float = 0.0, base: Pattern = ALFORD) -> Estimate:
        """The estimate for a window, whose true time in each gather is `late` by so many s."""
        first = first_of(traces.parts)
        require_two_sources(first)
        tmin, tmax = first.times[traces.window][[0, -1]]
        has_offsets = first.offset is not None and (first.data.shape[-3] > 1 or not traces.is_whole)
        follows = has_offsets and (self.follow or self.method == "intercept")

        def describe(piece: Gather) -> dict[str, ArrayLike]:
            rows = {"time": np.asarray(late)[..., None] + max((tmin + tmax) / 2, piece.dt)}
            rows |= traces.describe(piece) if traces.describe else {}
            if self.method == "intercept" and self.incidence is not None:
                return rows | steepness(piece.window(tmin, tmax), self.incidence)
            return rows

        maxdelay = self.maxdelay or traces.duration
        pattern = self._pattern(base, has_offsets, follows)
        fit = estimate(pattern, replace(traces, describe=describe), maxdelay, self.weighting)
        layer, values = fit.layer, fit.verdict.values[:, MIX + 1 :]
        if follows:
            size = fit.sign[:, None] * _obliquity(fit.data.rows) * first.dt
            slopes = np.nan_to_num(fit.shaped(values[:, : len(_DELAY_TREND)] * size))
            reach = fit.data.rows["reach"].reshape(slopes.shape[:-1])
            layer = replace(layer, trend=Trend(slopes, np.where(reach > 0, reach, 1)))
        if self.method == "svd":
            turn = values[:, len(pattern.unknowns) - 1]
            layer = replace(layer, dtheta=fit.shaped(wrap(np.degrees(turn))))
        if self.angle is not None:
            layer = replace(layer, fast=(self.angle + 0 * np.asarray(layer.delay))[()])
        if not self.whiten and self.method != "intercept":
            layer = rotation_analysis(traces, layer, maxdelay, self.angle)
        return replace(fit, layer=layer)

    def _pattern(self, pattern: Pattern, has_offsets: bool, follows: bool) -> Pattern:
        changes = _AXES_WITH_OFFSET
        if follows:
            amplitudes = () if self.method == "intercept" else _trend("mix", 1, 1)
            pattern = replace(
                pattern,
                unknowns=(*_DELAY_TREND, *amplitudes),
                accuracy=lambda rows: _UNMODELLED * _obliquity(rows) * rows["square"] ** 2,
            )
        else:
            changes = (*changes, *_trend("delay", 1, 1), *_trend("mix", 1, 1))
        if has_offsets:
            offset = Fault(faults.OFFSET, changes, is_fitted=False)
            pattern = replace(pattern, faults=(*pattern.faults, offset))
        if self.method == "intercept":
            pattern = with_intercept(pattern)
        if self.method == "svd":
            pattern = replace(
                pattern,
                unknowns=(*pattern.unknowns, Unknown("turn", np.pi)),
                faults=tuple(fault for fault in pattern.faults if fault.flag != faults.TURNED),
                start=partial(_least_cross_energy, separately=True),
            )
        return (
            pattern if self.angle is None else replace(pattern, known_fast=np.radians(self.angle))
        )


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
    whiten: bool = True,
) -> Splitting:
    """Measure the fast direction and delay of each gather by Alford rotation.

    The natural axes are those that leave the least energy on the cross terms xy and yx (Alford,
    1986). They are fitted together with the delay, with each frequency and each direction weighted
    by its noise. The fast axis is the one on which the wave arrives first. So without a delay the
    direction is known only modulo 90°, and `null` is 1. If amplitudes show the axes, `fast` is then
    that of the stronger wave.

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
        With `snr`, each trace is weighted by its own noise. With `energy`, all count as they are.
    whiten : bool
        If false, the axes are the textbook's: those of least cross energy in the untapered window,
        by the linear transforms of Li and Crampin (1993). It has no effect on `intercept`.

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
    options = AlfordOptions(method, incidence, angle, maxdelay, follow, weighting, whiten)
    traces = Traces.between(gather, tmin, tmax, hmax)
    if method != "intercept" or isinstance(incidence, Model):  # angles may be given for each sample
        traces = decimated_window(traces)
    return options.fitted(traces).layer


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
