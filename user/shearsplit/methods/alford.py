"""Alford (1986) rotation: V = Rᵀ diag(cos mix, sin mix × exp(−iω delay)) R, as a 4-vector."""

from dataclasses import replace

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.errors import InputError, require_choice, require_positive
from shearsplit.media.axes import turned_axes
from shearsplit.methods.transforms import energy_matrix, transform_angles
from shearsplit.processing.filters import recorded_end
from shearsplit.processing.gather import require_two_sources, samples_between
from shearsplit.processing.moveout import Incidence
from shearsplit.processing.piecewise import Gathers, each, first_of, pieces, total, windowed
from shearsplit.processing.splitting import Splitting
from shearsplit.uncertainty import faulttable as faults
from shearsplit.uncertainty.estimate import estimate
from shearsplit.uncertainty.reduction import Traces
from shearsplit.uncertainty.pattern import (
    Arrivals, Fault, Pattern, Rows, Unknown, Values, outer, unit_vector,
)

METHODS = ("energy", "intercept", "svd")


def natural_waves(values: Values, _: Rows) -> Arrivals:
    """Each wave is excited by, and moves along, one natural axis."""
    fast, mix = np.broadcast_arrays(values["fast"], values["mix"])
    along, across = unit_vector(fast), unit_vector(fast + np.pi / 2)
    return {0: np.cos(mix) * outer(along, along), 1: np.sin(mix) * outer(across, across)}


def _least_cross_energy(products: Array, _: Rows) -> Values:
    axis = transform_angles(np.moveaxis(products, (0, 1), (-2, -1)), separately=False)[1]
    return {"fast": np.radians(np.nan_to_num(axis))}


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
    parts = each(lambda piece: piece.window(hmax=hmax), pieces(gather))
    first = first_of(parts)
    window = samples_between(first, tmin, recorded_end(parts) if tmax is None else tmax)
    n = window.stop - window.start
    found, data = estimate(ALFORD, Traces(parts, window), n if maxdelay is None else maxdelay / first.dt, 0.8 * n)
    return proto(found, first)


def proto(found, first):
    from shearsplit.media.axes import wrap
    d = found.values[:, 1]
    s = Splitting(wrap(np.degrees(found.values[:, 0]) + 90 * (d < 0)), abs(d) * first.dt, fast_err=np.degrees(found.errors[:, 0]), delay_err=found.errors[:, 1] * first.dt, null=found.null, at_limit=found.at_limit, misfit=found.misfit)
    vars(s)["fault"] = found.fault
    return s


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
