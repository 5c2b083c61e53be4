"""A reflector's own axes and principal reflectivities (Li and MacBeth, 1997, step 5)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.media.axes import major_axis, wrap
from shearsplit.processing.filters import splice
from shearsplit.processing.gather import Gather, four_components
from shearsplit.processing.piecewise import Gathers, total, windowed
from shearsplit.processing.rotation import rotate
from shearsplit.processing.splitting import Splitting

_ALIKE = 1e-4  # relative difference of two reflectivities under which their axes are rounding


@dataclass(frozen=True, eq=False)
class Reflector:
    """The reflection matrix of a reflector in its own principal axes. All are nan without data.

    Attributes
    ----------
    turn : array (...)
        The angle from the fast direction above the reflector to the first of those axes, in
        degrees, within ±45°; 0 if all directions reflect alike. There is one for each gather.
    r1, r2 : array (...)
        The peak amplitudes along and across that axis, with their signs, in the data's units.
    """

    turn: Array
    r1: Array
    r2: Array


def principal_reflectivity(
    stripped: Gathers,
    above: Splitting,
    tmin: float | None = None,
    tmax: float | None = None,
    hmax: float | None = None,
) -> Reflector:
    """Find a reflector's own axes and its two principal reflectivities.

    This is the last of the five steps of Li and MacBeth (1997). It works on the mean of the live
    traces in the window.

    Parameters
    ----------
    stripped : Gather, or its pieces
        Data (..., trace, component, time) from two sources, after `strip` has removed the
        splitting of all layers above the reflector.
    above : Splitting
        The layer just above the reflector. Angles are counted from its fast direction.
    tmin, tmax : float, optional
        The time window of the reflection, in s; by default the whole record.
    hmax : float, optional
        The largest offset used, in m; by default all traces are used.

    Returns
    -------
    Reflector
        One value (...) of each field for each gather.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> pulse = np.pad(ss.Wavelet.ricker(30).samples, 100)
    >>> own_axes = ss.Gather(np.outer([0.2, 0, 0, 0.1], pulse), dt=0.002)
    >>> found = ss.principal_reflectivity(ss.rotate(own_axes, -50), ss.Splitting(30, 0.01))
    >>> print(f"{found.turn:.1f} degrees, {found.r1:.2f}, {found.r2:.2f}")
    20.0 degrees, 0.20, 0.10
    """

    def stack(window: Gather) -> Array:
        natural = four_components(above.to_natural(window)).sum(axis=-2)
        count = window.data.any(axis=(-2, -1)).sum(axis=-1)
        return np.concatenate(
            [natural, np.broadcast_to(np.asarray(count)[..., None], natural[:1].shape)]
        )

    *components, count = total(stack, windowed(stripped, tmin, tmax, hmax))
    traces = np.stack(components, axis=-2) / np.maximum(count, 1)[..., None, :]
    wavelet = np.linalg.svd(traces, full_matrices=False)[2][..., 0, :, None]
    peak = np.take_along_axis(wavelet, np.abs(wavelet).argmax(axis=-2, keepdims=True), axis=-2)
    matrix = traces @ wavelet * peak
    xx, xy, yx, yy = np.moveaxis(matrix[..., 0], -1, 0)
    has_axes = np.hypot(xx - yy, xy + yx) > _ALIKE * np.abs(xx + yy)
    turn = np.where(has_axes, wrap(major_axis(xx, (xy + yx) / 2, yy), 90), 0)
    r1, _, _, r2 = four_components(rotate(Gather(matrix[..., None, :, :], 1), turn[..., None]))[
        ..., 0, 0
    ]

    def live(values: ArrayLike) -> Array:
        return np.where(count[..., 0] > 0, values, np.nan)[()]

    return Reflector(live(turn), live(r1), live(r2))


def to_reflector_axes(
    stripped: Gather, layers: Sequence[Splitting], reflectors: Sequence[Reflector]
) -> Gather:
    """Stripped data in the axes of the reflector at the base of each layer, from its `tmin` on.

    No delay is left to say which axis is fast, so the layer above says it, as in `Reflector`.
    """
    result = stripped
    for number, (layer, reflector) in enumerate(zip(layers, reflectors, strict=True)):
        turned = rotate(layer.to_natural(stripped), np.asarray(reflector.turn)[..., None])
        result = splice(result, turned, layer.tmin if number else None)
    return result
