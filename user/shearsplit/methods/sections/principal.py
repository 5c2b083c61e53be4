"""Principal time series (Thomsen, 1988): the fast and the slow section, separated."""

import warnings
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.errors import InputError, require_positive
from shearsplit.methods.sections.onesource import one_source_axis
from shearsplit.methods.sections.twosources import two_source_axis
from shearsplit.processing.gather import Gather, samples_between
from shearsplit.processing.piecewise import Gathers, first_of, pieces
from shearsplit.processing.rotation import rotate, source_polarization
from shearsplit.processing.splitting import principal_pair, quality_of
from shearsplit.uncertainty.reduction import Traces

_BLIND = 2.0  # degrees from the source's polarization within which eq. 10 only amplifies noise


@dataclass(frozen=True, eq=False)
class PrincipalAxis:
    """The fast direction of a whole section, with its errors. All are nan without data.

    Attributes
    ----------
    fast, fast_err : array (...)
        The direction, and the half-width of its 95 % confidence interval, in degrees. The error is
        90 where the data cannot tell the fast axis from the slow one.
    null : array (...)
        1 if no direction is resolved: there is no splitting, noise hides it, or a single source
        is polarized along an axis.
    misfit : array (...)
        The RMS residual, beyond noise, of a model with one strike, divided by the RMS of the
        signal; 0 where it is not significant.
    """

    fast: Array | float
    fast_err: Array | float = np.nan
    null: Array | float = np.nan
    misfit: Array | float = np.nan

    @property
    def quality(self) -> Array:
        """Quality (...), from 1 for no error to 0 for an error of 45°, misfit of 0.5, or null."""
        return quality_of(angle_err=self.fast_err, misfit=self.misfit, null=self.null)

    @classmethod
    def of(
        cls,
        gather: Gathers,
        tmin: float | None = None,
        tmax: float | None = None,
        hmax: float | None = None,
        *,
        pol: float | None = None,
        win: float = 0.2,
        maxdelay: float = 0.1,
    ) -> "PrincipalAxis":
        """Measure the fast direction as `principal_axis` does, with its errors.

        Parameters
        ----------
        gather : Gather, or its pieces
            Data (..., trace, component, time) from one source or two.
        tmin, tmax : float, optional
            The time window, in s; by default the whole record.
        hmax : float, optional
            The largest offset used, in m; by default all traces are used.
        pol : float, optional
            The polarization of a single source, in degrees; by default it is radial.
        win : float
            The time over which the delay counts as constant, in s.
        maxdelay : float
            The longest delay considered, in s.

        Returns
        -------
        PrincipalAxis
            One value (...) of each field for each gather.
        """
        fast, error, misfit = _measured(gather, tmin, tmax, hmax, pol, win, maxdelay, errors=True)
        return cls(fast[()], *((x + 0 * fast)[()] for x in (error, error >= 45, misfit)))


def principal_series(gather: Gather, fast: ArrayLike, pol: float | None = None) -> Gather:
    """Separate the fast and the slow wave into the principal time series of Thomsen (1988).

    Data from two sources use his eq. 7, and data from one source his eq. 10.

    Parameters
    ----------
    gather : Gather
        Data (..., trace, component, time) from one source or two.
    fast : float or array (...)
        The fast direction of each gather, in degrees.
    pol : float, optional
        The polarization of a single source, in degrees; by default it is radial.

    Returns
    -------
    Gather
        Data (..., trace, 2, time): the fast series, then the slow one.

    Raises
    ------
    InputError
        If a single source is polarized within 2° of an axis on every trace, and so excites one
        wave only. Where that holds for some traces, their other wave is zero, with a warning.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> pulse = np.pad(ss.Wavelet.ricker(30).samples, 100)
    >>> unsplit = ss.Gather(np.outer([1, 0], pulse), dt=0.002)
    >>> gather = ss.split(unsplit, ss.Splitting(fast=30, delay=0.01))
    >>> fast, slow = ss.principal_series(gather, fast=30, pol=0).data[0]
    >>> print(slow.argmax() - fast.argmax(), "samples")
    5 samples
    """
    series, blind = excited_series(gather, fast, pol)
    if blind >= gather.data[..., 0, 0].size:
        raise InputError(
            "the source is polarized along an axis, and excites one wave only; "
            "use its record directly as that wave's series"
        )
    warn_of_unexcited(blind)
    return series


def warn_of_unexcited(count: int) -> None:
    """Say on how many traces one of the two waves is missing, if on any."""
    if count:
        warnings.warn(
            f"on {count} traces the source lies along an axis, or nothing is split; "
            "the wave that it does not excite is zero",
            stacklevel=1,
        )


def excited_series(gather: Gather, fast: ArrayLike, pol: float | None) -> tuple[Gather, int]:
    """As `principal_series`, with zeros for a wave that is not excited; and the count of those."""
    direction = np.asarray(fast, float)[..., None]
    natural = rotate(gather, direction)
    if _has_two_sources(gather):
        pair = np.moveaxis(principal_pair(natural), 0, -2)
        return gather.with_data(pair.astype(gather.data.dtype)), 0
    turn = np.radians(np.nan_to_num(source_polarization(gather, pol)[..., 0] - direction, nan=45))
    excitation = np.stack([np.cos(turn), np.sin(turn)], axis=-1)[..., None]
    blind = np.abs(excitation) < np.sin(np.radians(_BLIND))
    divisor = np.where(blind, np.inf, excitation).astype(gather.data.dtype)
    return gather.with_data(natural.data[..., :2, :] / divisor), int(blind.sum())


def principal_axis(
    gather: Gathers,
    tmin: float | None = None,
    tmax: float | None = None,
    hmax: float | None = None,
    *,
    pol: float | None = None,
    win: float = 0.2,
    maxdelay: float = 0.1,
) -> Array:
    """Measure the fast direction of a whole section, whose delay grows with time.

    Two sources give the axes by eq. 8 of Thomsen (1988), with each trace, time and frequency
    weighted by its noise. One source gives the direction for which his eq. 10 makes the slow series
    a stretched copy of the fast one: every `win` seconds of each trace have their own delay.
    `PrincipalAxis.of` gives the same direction with its errors.

    Parameters
    ----------
    gather : Gather, or its pieces
        Data (..., trace, component, time) from one source or two.
    tmin, tmax : float, optional
        The time window, in s; by default the whole record.
    hmax : float, optional
        The largest offset used, in m; by default all traces are used.
    pol : float, optional
        The polarization of a single source, in degrees; by default it is radial.
    win : float
        The time over which the delay counts as constant, in s.
    maxdelay : float
        The longest delay considered, in s.

    Returns
    -------
    array (...)
        The fast direction of each gather, in degrees; nan without data.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> pulse = np.pad(ss.Wavelet.ricker(30).samples, 100)
    >>> unsplit = ss.Gather(np.outer([1, 0, 0, 1], pulse), dt=0.002)
    >>> gather = ss.split(unsplit, ss.Splitting(fast=30, delay=0.01))
    >>> print(ss.principal_axis(gather).round(1))
    30.0
    """
    return _measured(gather, tmin, tmax, hmax, pol, win, maxdelay, errors=False)[0][()]


def _measured(
    gather: Gathers,
    tmin: float | None,
    tmax: float | None,
    hmax: float | None,
    pol: float | None,
    win: float,
    maxdelay: float,
    errors: bool,
) -> tuple[Array, Array, Array]:
    require_positive(win=win, maxdelay=maxdelay)
    parts = pieces(gather)
    traces = Traces(parts, samples_between(first_of(parts), tmin, tmax), hmax)
    if _has_two_sources(parts):
        return two_source_axis(traces.windows, win, maxdelay, errors)
    return one_source_axis(traces, pol, win, maxdelay)


def _has_two_sources(gather: Gathers) -> bool:
    return first_of(pieces(gather)).matrix.shape[-3] > 1
