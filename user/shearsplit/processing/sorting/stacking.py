"""The stack of a gather, with one weight for all the components of a station."""

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.errors import require_choice, require_positive
from shearsplit.processing.filters import diversity_weights
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import Gathers, first_of, pieces, totals, windowed
from shearsplit.processing.rotation import radial, rotate


def stack(
    gather: Gathers, frame: str = "xy", hmax: float | None = None, diversity: float | None = None
) -> Gather:
    """Stack the traces of each gather. Muted samples and dead traces do not count.

    Parameters
    ----------
    gather : Gather, or its pieces
        Data (..., trace, component, time) after normal moveout (NMO) correction.
    frame : {"xy", "rt"}
        Stack the components as they are, or turn them to radial and transverse first. P-S data
        need that, since opposite azimuths cancel in x and y.
    hmax : float, optional
        The largest offset that is stacked, in m.
    diversity : float, optional
        Weight each station by the inverse of its power under a triangle of this length, in s, so
        that noisy ones count for less.

    Returns
    -------
    Gather
        The weighted means (..., 1, component, time).

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> outward = ss.Gather(np.array([[[1, 1], [0, 0]], [[0, 0], [3, 0]]]), 0.004, azimuth=[0, 90])
    >>> print(ss.stack(outward, "rt").data[0].round(6) + 0)
    [[2. 1.]
     [0. 0.]]
    """
    require_choice("frame", frame, ("xy", "rt"))
    require_positive(diversity=diversity)
    parts = pieces(gather)
    first = first_of(parts)

    def sums(piece: Gather) -> list[Array]:
        data = (rotate(piece, np.nan_to_num(radial(piece))) if frame == "rt" else piece).data
        half = round((diversity or 0) / piece.dt / 2)
        weight = diversity_weights(piece.data, half) if diversity else 1.0 * piece.data.any(axis=-2)
        return [np.einsum("...nct,...nt->...ct", data, weight), weight.sum(axis=-2)]

    summed, weight = totals(sums, parts if hmax is None else windowed(parts, None, None, hmax))
    mean = divide(summed, weight[..., None, :]).astype(first.data.dtype)
    return Gather(mean[..., None, :, :], first.dt, first.t0)
