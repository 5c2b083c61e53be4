"""Thomsen's principal time series: the fast and the slow section, each free of the other."""

from collections.abc import Iterable

import numpy as np

from shearsplit.analysis.alford import alford
from shearsplit.analysis.covariance import LaggedCovariance, transverse_energy
from shearsplit.analysis.delay import cross_spectrum, lowest
from shearsplit.arrays import Array, ArrayLike
from shearsplit.errors import InputError, require_positive
from shearsplit.media.axes import fold
from shearsplit.processing.gather import (
    Gather,
    Gathers,
    first_of,
    pieces,
    samples_between,
    total,
    windowed,
)
from shearsplit.processing.rotation import rotate, source_polarization
from shearsplit.processing.splitting import principal_pair

_DIRECTIONS = np.arange(-90.0, 92.0)  # one beyond each end, for the interpolation
_BLIND = 2.0  # degrees from the source's polarization within which eq. 10 only amplifies noise


def principal_series(gather: Gather, fast: ArrayLike, pol: float | None = None) -> Gather:
    """The fast and the slow series as two components, for a direction per gather.

    Two sources use eq. 7. One source, polarized along `pol` or else radially, uses eq. 10, which
    fails if it is nearly along an axis and so excites one wave only.
    """
    direction = np.asarray(fast, float)[..., None]
    natural = rotate(gather, direction)
    if natural.matrix.shape[-3] > 1:
        return gather.with_data(
            np.moveaxis(principal_pair(natural), 0, -2).astype(gather.data.dtype)
        )
    turn = np.nan_to_num(source_polarization(gather, pol)[..., 0] - direction, nan=45)
    if (np.abs(fold(turn, 90)) < _BLIND).any():
        raise InputError(
            "the source is polarized along an axis, and excites one wave only; "
            "its record is that wave's series as it is"
        )
    shares = np.stack([np.cos(np.radians(turn)), np.sin(np.radians(turn))], axis=-1)[..., None]
    return gather.with_data(natural.data[..., :2, :] / shares.astype(gather.data.dtype))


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
    """The fast direction of a section whose delay grows with time, up to `maxdelay`.

    Two sources give the axes by eq. 8. One source gives the direction for which eq. 10 makes the
    slow series a stretched copy of the fast one: every `win` seconds of each trace have their
    own delay.
    """
    require_positive(win=win, maxdelay=maxdelay)
    if first_of(pieces(gather)).matrix.shape[-3] > 1:
        return _two_source_axis(windowed(gather, tmin, tmax, hmax), maxdelay)

    def misfit(piece: Gather) -> Array:
        motion = piece.window(hmax=hmax).matrix[..., 0, :2, :].astype(float)
        source = source_polarization(piece, pol)[..., 0]
        span, longest = samples_between(piece, tmin, tmax), maxdelay / piece.dt
        length = min(max(4, round(win / piece.dt)), span.stop - span.start)
        summed = np.zeros((*motion.shape[:-3], _DIRECTIONS.size))
        for start in range(span.start, span.stop - length + 1, length // 2):
            covariance = LaggedCovariance.of(motion, slice(start, start + length), longest)
            # These windows cut through events, so waves must be free to leave them.
            corrected = covariance.corrected(
                _DIRECTIONS, np.linspace(0, longest, int(2 * longest) + 3), kept=0
            )
            left = transverse_energy(*corrected, source[..., None, None] - _DIRECTIONS)
            # A window with little in it holds the tail of an event, which says little.
            summed += (lowest(left.mT)[1] * covariance.energy[..., None]).sum(axis=-2)
        return summed

    summed = total(misfit, pieces(gather))
    return np.where(summed.any(axis=-1), fold(_DIRECTIONS[0] + lowest(summed)[0]), np.nan)[()]


def _two_source_axis(windows: Iterable[Gather], maxdelay: float) -> Array:
    """No one lag fits a whole section, so the fast axis is that which leads at most of them."""
    axis = np.asarray(alford(windows).fast)
    spectrum = total(lambda w: cross_spectrum(*principal_pair(rotate(w, axis[..., None]))), windows)
    correlation = np.fft.irfft(spectrum / (np.abs(spectrum).max() or 1))
    lags = np.arange(1, min(round(maxdelay / first_of(windows).dt), spectrum.shape[-1] - 1) + 1)
    lead = (correlation[..., lags] ** 2 - correlation[..., -lags] ** 2).sum(axis=-1)
    return fold(axis + 90 * (lead < 0))[()]
