"""Asymmetry of the data matrix (Li and MacBeth, 1997, eqs. 5–8)."""

from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.errors import require_positive
from shearsplit.media.axes import eigenvalues, major_axis
from shearsplit.methods.sections.linearity import LinearMotion
from shearsplit.methods.sections.subsets import trace_groups
from shearsplit.methods.transforms import ZETA_CHI
from shearsplit.processing.filters import running_sum
from shearsplit.processing.gather import Gather, four_components
from shearsplit.processing.piecewise import Gathers, each, total, windowed
from shearsplit.processing.splitting import quality_of
from shearsplit.stations.faults import Faults
from shearsplit.uncertainty.binned import Bins
from shearsplit.uncertainty.confidence import student

_SILENT = 1e-12  # fraction of a trace's energy under which a running sum is mostly rounding
_FINEST = 1e-6  # an error of gamma under this is rounding
# Over √(degrees of freedom), the log of the factor by which quiet parts understate the noise
_MORE_NOISE = 3.0  # calibrated


@dataclass(frozen=True, eq=False)
class Asymmetry:
    """The two asymmetry indices of a data matrix (Li and MacBeth, 1997, eqs. 6 and 7).

    The errors and `null` come from `asymmetry` only. All are nan where there are no data.

    Attributes
    ----------
    gamma : array (...)
        The asymmetry that no rotation removes, from 0 to 1. Noise raises it. It is not Thomsen's γ.
    dtheta : array (...)
        The azimuth of the source axes minus that of the receiver axes, in degrees. Rotate the
        receivers by it to align the two.
    gamma_err, dtheta_err : array (...)
        Half-widths of the 95 % confidence intervals for the values without noise, in the same
        units. The asymmetry is significant only where `gamma` exceeds `gamma_err`.
    null : array (...)
        1 if the data do not resolve `dtheta`: noise hides the signal, or `gamma` is near 1.
    """

    gamma: Array
    dtheta: Array
    _: KW_ONLY
    gamma_err: Array | float = np.nan
    dtheta_err: Array | float = np.nan
    null: Array | float = np.nan

    @property
    def quality(self) -> Array:
        """Quality (...), from 1 for no error to 0 for a `dtheta_err` of 45° or for a null."""
        return quality_of(angle_err=self.dtheta_err, null=self.null)


def asymmetry(
    gather: Gathers, tmin: float | None = None, tmax: float | None = None, hmax: float | None = None
) -> Asymmetry:
    """Measure the asymmetry of each gather's data matrix in one time window, with its errors.

    The indices are those of Li and MacBeth (1997), eqs. 5–8. Unlike their eq. 7, `dtheta` keeps
    its sign.

    Parameters
    ----------
    gather : Gather, or its pieces
        Data (..., trace, component, time) from two sources: 4 or 9 components.
    tmin, tmax : float, optional
        The time window, in s; by default the whole record.
    hmax : float, optional
        The largest offset used, in m; by default all traces are used.

    Returns
    -------
    Asymmetry
        One value (...) of each field for each gather.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> pulse = np.pad(ss.Wavelet.ricker(30).samples, 100)
    >>> unsplit = ss.Gather(np.outer([1, 0, 0, 1], pulse), dt=0.002)
    >>> found = ss.asymmetry(ss.rotate(unsplit, -10, "receiver"))
    >>> print(f"{found.dtheta:.1f} {abs(found.gamma):.2f}")
    10.0 0.00
    """
    windows = windowed(gather, tmin, tmax, hmax)
    return _measured(windows, trace_groups(windows))


def station_report(
    parts: Iterable[Gather],
    judge: Callable[[Gather], Faults] | None,
    tmin: float | None,
    tmax: float | None,
    hmax: float | None,
) -> tuple[Asymmetry, Array, Iterable[Gather]]:
    """The indices after repair, the counts (3, ...) of reversed, swapped and dead stations, and the
    repaired pieces. Without a `judge` of each piece's faults, none is looked for.
    """
    groups, counts = trace_groups(windowed(parts, tmin, tmax, hmax)), np.zeros((3, 1), int)
    if judge is not None:
        found = each(judge, parts)
        counts = total(lambda f: np.sum([f.reversed, f.swapped, f.dead], axis=-1), found)
        parts = each(lambda faults: faults.repaired, found)
    return _measured(windowed(parts, tmin, tmax, hmax), groups), counts, parts


def sliding_asymmetry(gather: Gather, win: float) -> Asymmetry:
    """Measure the asymmetry of the data matrix in a sliding window, on each trace.

    The indices are those of Li and MacBeth (1997), eqs. 5–8.

    Parameters
    ----------
    gather : Gather
        Data (..., trace, component, time) from two sources: 4 or 9 components.
    win : float
        The length of the window that is centred on each sample, in s.

    Returns
    -------
    Asymmetry
        `gamma` and `dtheta` as (..., trace, time), without errors; nan where there is no signal.
    """
    require_positive(win=win)
    products = _products(gather)
    energy = (products[0] + products[2]).sum(axis=-1, keepdims=True)
    half_width = max(1, round(min(win / gather.dt / 2, products.shape[-1])))
    return _indices(running_sum(products, half_width), _SILENT * energy)


def _products(gather: Gather) -> Array:
    zeta, chi = np.tensordot(ZETA_CHI, four_components(gather), 1)  # eq. 5
    return np.array([zeta * zeta, zeta * chi, chi * chi])  # the terms of eq. 8


def _indices(covariance: Array, silence: Array | float) -> Asymmetry:
    major, minor = eigenvalues(*covariance)
    live = major > silence
    gamma = minor / np.where(live, major, np.nan)  # eq. 6
    # Eq. 7 without its absolute values, which lose the sign and wrap the angle at 45°.
    dtheta = np.where(live, major_axis(*covariance), np.nan)
    return Asymmetry(gamma[()], dtheta[()])


def _measured(windows: Iterable[Gather], groups: Bins) -> Asymmetry:
    motion = LinearMotion.of(windows, groups, ZETA_CHI)
    major, minor = (energy.sum(axis=(-2, -1)) for energy in (motion.along, motion.across))
    live, error = np.where(motion.count.any(axis=(-2, -1)), 1, np.nan), motion.error
    moves = np.where(major > 0, 1, np.nan)
    gamma = moves * divide(minor, major)  # eq. 6

    # Noise adds the same to both eigenvalues, so the interval reaches down to what is left of them.
    doubt = np.exp(_MORE_NOISE / np.sqrt(motion.freedom))
    most = doubt * motion.background(motion.along + motion.across) * motion.count.sum(axis=(-2, -1))
    noise = np.minimum(most, minor)
    bias = gamma - divide(minor - noise, major - noise)
    power = np.minimum(doubt * motion.background(motion.across), motion.noise)
    chance = 2 * student(motion.freedom) * divide(np.sqrt(motion.spacing * power * minor), major)
    gamma_err = np.minimum(np.minimum(bias + chance, np.maximum(gamma, chance)) + _FINEST, 1)
    return Asymmetry(
        gamma[()],
        (moves * motion.direction)[()],
        gamma_err=gamma_err[()],
        dtheta_err=(moves * error)[()],
        null=(live * (~motion.resolved | (error >= 45)))[()],
    )
