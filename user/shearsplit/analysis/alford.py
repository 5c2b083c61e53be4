"""Alford rotation: the axes in which a four-component data matrix is most nearly diagonal."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from shearsplit.analysis.intercept import intercept
from shearsplit.analysis.natural import measure_along
from shearsplit.analysis.transforms import XI_ETA, ZETA_CHI, energy_matrix, motion, transform_angles
from shearsplit.analysis.trend import follow_delay
from shearsplit.arrays import Array, ArrayLike
from shearsplit.errors import InputError, require_choice, require_positive
from shearsplit.media.axes import eigenvalues, fold, turned_axes
from shearsplit.processing.gather import Gather, Gathers, each, first_of, total, windowed
from shearsplit.processing.moveout import Incidence
from shearsplit.processing.rotation import rotate
from shearsplit.processing.splitting import Splitting, strip

METHODS = ("energy", "intercept", "svd")
_BY_CHOICE = 1.4  # noise alone shows this much more delay, since the axes were chosen to show it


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
) -> Splitting:
    """Fast direction and delay of each gather, from its traces in the window.

    The axes leave the least energy on the cross terms: those of the traces with `method="energy"`,
    or with `"intercept"` those of the reflection's extrapolation to normal incidence. That needs
    the `incidence`: an isotropic `Model`, or an angle in degrees per trace. `"svd"` turns sources
    and receivers separately, and gives the angle between them as `dtheta`.

    The fast axis is that on which the wave comes first, so without a delay the direction is known
    only modulo 90°, and `null` is 1. A given `angle` is taken for the fast direction; the delay is
    then negative if it is the slow one. With `follow` or the intercept, and known offsets, the
    delay is that at zero offset, and its trend comes with it.
    """
    require_choice("method", method, METHODS)
    require_positive(maxdelay=maxdelay)
    if method == "intercept" and incidence is None:
        raise InputError("the intercept needs angles of incidence; give model= or incidence=")
    windows = windowed(gather, tmin, tmax, hmax)
    first, dtheta, widening = first_of(windows), None, np.ones(())
    if method == "svd":
        energy = total(energy_matrix, windows)
        turn, axis = transform_angles(energy)
        # The turn has an error of its own, in the same noise but from the other pair's motion.
        first_pair, second_pair = (
            eigenvalues(*motion(energy, pair))[0] for pair in (ZETA_CHI, XI_ETA)
        )
        widening = np.sqrt(1 + second_pair / np.maximum(first_pair, 1e-6 * second_pair + 1e-300))
        windows = each(lambda window: rotate(window, turn[..., None], "receiver"), windows)
        dtheta = (turn + 0 * axis)[()]
    follows = (
        (follow or method == "intercept") and first.offset is not None and first.data.shape[-3] > 1
    )

    def measure(traces: Iterable[Gather], signal: Iterable[Gather]) -> Splitting:
        axis = transform_angles(total(energy_matrix, signal), separately=False)[1]
        axis = axis if angle is None else np.array(angle)
        layer = measure_along(traces, axis, maxdelay)
        if follows and traces is not windows:
            layer = replace(layer, delay_err=measure_along(windows, axis, maxdelay).delay_err)
        return follow_delay(windows, layer) if follows else layer

    def extrapolate(traces: Iterable[Gather], incidence: Incidence) -> Splitting:
        series, signal, error = intercept(traces, incidence)
        return replace(measure([series], [signal]), fast_err=error)

    if method == "intercept" and incidence is not None:
        found = extrapolate(windows, incidence)
        if (trend := _real_trend(found)) is not None:
            # The fit takes one moveout for all components, so the slow wave is given the fast
            # one's.
            found = extrapolate(each(lambda window: strip(window, trend), windows), incidence)
    else:
        found = measure(windows, windows)

    sign = np.where((np.asarray(found.delay) < 0) & (angle is None), -1, 1)
    fast = found.fast if angle is not None else fold(found.fast + 45 * (1 - sign))
    return Splitting(
        np.array(fast)[()],
        (found.delay * sign)[()],
        trend=found.trend and replace(found.trend, slopes=found.trend.slopes * sign[..., None]),
        dtheta=dtheta,
        fast_err=np.minimum(found.fast_err * widening * (angle is None), 45)[()],
        delay_err=np.asarray(found.delay_err)[()],
        null=((np.abs(found.delay) <= _BY_CHOICE * found.delay_err) + 0 * found.delay)[()],
        at_limit=np.asarray(found.at_limit)[()],
    )


def _real_trend(layer: Splitting) -> Splitting | None:
    """The trend alone, where it is smaller than the delay. Any other is noise, or phase."""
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
    """Energy (..., component, angle) of xx, xy, yx and yy in the window, turned by each angle.

    It is a share of the energy of all four, so it does not depend on the scale of the data.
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
