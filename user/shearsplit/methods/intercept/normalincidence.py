"""The data matrix at normal incidence, extrapolated from all offsets.

The noise is whitened (`whitening`), each trace's static and gain are solved (`alignment`), the
traces are summed in bins of incidence and azimuth, and those are fitted (`extrapolation`).
"""

from collections.abc import Iterable

import numpy as np

from shearsplit.arrays import Array
from shearsplit.media.model import Model
from shearsplit.methods.intercept.alignment import align_traces
from shearsplit.methods.intercept.extrapolation import extrapolate
from shearsplit.methods.intercept.whitening import Whitening
from shearsplit.modeling.rays import critical_incidence
from shearsplit.processing.gather import Gather, coordinate, four_components
from shearsplit.processing.moveout import Incidence, reflection_time, window_incidence
from shearsplit.processing.piecewise import each, first_of
from shearsplit.processing.robust import TINY, outlier_weight, weighted_median
from shearsplit.uncertainty.binned import Bins, per_trace

_RING = 1 / 50  # the width of a bin in sin θ, over the sine of the critical angle
_USUAL_SPREAD = 2.0  # gains alone often give a trace this many times the median power
_CLIP = 1e4  # times the median RMS; a larger spike would overflow single precision
# From xx, xy, yx and yy to the mean, Re z, Im z and the antisymmetric part
_TO_PARTS = np.array([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0], [0, 1, -1, 0]]) / 2


def intercept(windows: Iterable[Gather], incidence: Incidence) -> tuple[Gather, Gather, Array]:
    """Extrapolate one reflection, after normal moveout (NMO) correction, to normal incidence.

    Parameters
    ----------
    windows
        The pieces of the window, as (..., trace, 4 or 9, time), with their azimuths.
    incidence
        An isotropic model, or the angles in degrees. Without a model, the angle at which SV
        changes sign in the data stands for the first critical angle.

    Returns
    -------
    series : Gather (..., 1, 4, time)
        The trace at normal incidence.
    signal : Gather (..., 1, 4, waveform)
        The same, as the amplitudes of the few waveforms that stand above the whitened noise.
        Without a delay there is only one, the wavelet. The axes are to be taken from this.
    error : (...)
        The 95 % error of those axes in degrees: 45 in pure noise, and nan for a dead gather.
    """
    first = first_of(windows)
    samples = first.data.shape[-1]

    def describe(window: Gather) -> tuple[Array, Array, Array]:
        azimuth, data = coordinate(window, "azimuth"), _horizontal(window)
        power = np.vecdot(data, data).mean(axis=-1) / samples
        return power, np.sin(np.radians(window_incidence(window, incidence))), azimuth

    described = per_trace(describe, windows)
    power, sine, azimuth = np.where(np.isfinite(described).all(axis=0), described, 0)
    live = power > 0
    usual = weighted_median(power, live)
    scale = np.sqrt(np.where(usual > 0, usual, 1))
    weight = live * outlier_weight(power / scale**2, _USUAL_SPREAD)

    def to_parts(window: Gather) -> Gather:
        data = np.clip((_TO_PARTS / scale[..., None, None]) @ _horizontal(window), -_CLIP, _CLIP)
        return Gather(data.astype(np.float32), window.dt)

    parts = each(to_parts, windows)
    whitening = Whitening.of(parts, weight, samples)
    spectra = each(lambda piece: piece.with_data(whitening.spectra(piece.data)), parts)
    symmetric = each(lambda piece: piece.with_data(piece.data[..., :3, :]), spectra)
    found = align_traces(symmetric, weight, sine**2, azimuth, samples)

    critical = np.sqrt(found.sv_zero)
    if isinstance(incidence, Model):
        angle = critical_incidence(incidence, reflection_time(first, incidence))
        critical = np.sin(np.radians(angle))
    weight = (found.weight * found.gain**2).astype(np.float32)
    bins = Bins.of(weight, sine / critical, azimuth, _RING)
    sums = bins.sum(lambda piece, at: found.corrected(piece.data, at).view(np.float32), spectra)
    means = sums / (bins.fold[..., None, None] + TINY).astype(np.float32)

    series, signal, error = extrapolate(bins, means, whitening.freedom)
    series = whitening.traces(series.view(complex)) * scale[..., None]
    to_components = 2 * _TO_PARTS[:3].T
    return (
        Gather(to_components @ series[..., None, :, :], first.dt, first.t0),
        Gather(to_components @ signal[..., None, :, :], 1),
        np.where(live.any(axis=-1), error, np.nan),
    )


def _horizontal(window: Gather) -> Array:
    """xx, xy, yx and yy as (..., trace, 4, time). A trace that is not all numbers is dead."""
    data = np.moveaxis(four_components(window), 0, -2)
    data[~np.isfinite(data).all(axis=(-2, -1))] = 0
    return data
