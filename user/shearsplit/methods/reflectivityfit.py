"""SV and SH reflectivity against incidence, fitted to a reflection after NMO correction."""

import numpy as np

from shearsplit import limits
from shearsplit.arrays import Array
from shearsplit.errors import InputError, require_positive, require_within
from shearsplit.processing.gather import Gather, four_components
from shearsplit.processing.moveout import Incidence, window_incidence
from shearsplit.processing.piecewise import Gathers, pieces, total
from shearsplit.processing.polarization import SIN2, TAN2, Reflectivity
from shearsplit.processing.rotation import radial, rotate


class TooFewOffsetsError(InputError):
    """A gather has too few live traces to fit curves to."""


def fit_reflectivity(
    gather: Gathers,
    incidence: Incidence,
    tmin: float | None = None,
    tmax: float | None = None,
    hmax: float | None = None,
    *,
    order: int = 1,
) -> Reflectivity:
    """Fit the SV and SH reflectivity of one reflection against the angle of incidence.

    The curves are polynomials in sin² (SV) and tan² (SH) of that angle. Those of order 1 have the
    form of Maleski (2014), eqs. 3.5–3.8. They include the loss by geometrical spreading, which
    moves a zero crossing only if it lies beyond the recorded offsets.

    Parameters
    ----------
    gather : Gather, or its pieces
        Data (..., trace, component, time) from two sources, with a known `azimuth`, after normal
        moveout (NMO) correction. All traces of all gathers give one fit.
    incidence : Model or array (..., trace)
        A model, or the angle of incidence of each trace in degrees.
    tmin, tmax : float, optional
        The time window of the reflection, in s; by default the whole record.
    hmax : float, optional
        The largest offset used, in m; by default all traces are used.
    order : int
        The degree of the polynomials, from 1 to 20.

    Returns
    -------
    Reflectivity
        `sv` and `sh` (1, angle), relative to their values at normal incidence.

    Raises
    ------
    InputError
        If the live traces have too few different angles for this order.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> angle = np.radians([0, 10, 20, 30])
    >>> sv, sh = 1 - 8 * np.sin(angle) ** 2, 1 - np.tan(angle) ** 2
    >>> data = np.c_[sv, 0 * sv, 0 * sh, sh][..., None] * ss.Wavelet.ricker(30).samples
    >>> curves = ss.fit_reflectivity(ss.Gather(data, dt=0.002, azimuth=0), np.degrees(angle))
    >>> print(f"SV changes sign at {0.02 * np.argmax(curves.sv[0] < 0):.1f} degrees")
    SV changes sign at 20.7 degrees
    """
    require_positive(order=order)
    require_within("order=", order, limits.ORDER)
    degrees = np.arange(order + 1)

    def normal_equations(piece: Gather) -> Array:
        """For SV and SH, the normal matrix beside a right side for each time sample."""
        window = piece.window(tmin, tmax, hmax)
        sv, _, _, sh = four_components(rotate(window, radial(window)))
        live = window.data.any(axis=(-2, -1))
        angle = np.radians(np.broadcast_to(window_incidence(window, incidence), live.shape)[live])
        bases = [f(angle)[:, None] ** (2 * degrees) for f in (np.sin, np.tan)]
        return np.array(
            [b.T @ np.c_[b, data[live]] for b, data in zip(bases, (sv, sh), strict=True)]
        )

    curves = []
    for system, variable in zip(total(normal_equations, pieces(gather)), (SIN2, TAN2), strict=True):
        gram, moments = np.split(system, [order + 1], axis=1)
        if np.linalg.matrix_rank(gram) <= order:
            raise TooFewOffsetsError(
                f"too few live offsets for order={order}; widen hmax=, or lower it"
            )
        # A polynomial for each sample; the one at normal incidence is the wavelet.
        terms = np.linalg.solve(gram, moments)
        polynomial = terms @ terms[0] / (terms[0] @ terms[0] or 1)
        curves.append(1 + variable[:, None] ** degrees[1:] @ polynomial[1:])
    return Reflectivity(curves[0][None], curves[1][None])
