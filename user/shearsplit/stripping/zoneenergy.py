"""The transverse energy of P-S bins in their zones, and the part of it that is signal."""

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.errors import InputError
from shearsplit.processing.gather import SAMPLE_ROUNDING, Gather, require_one_source
from shearsplit.processing.rotation import radial, rotate
from shearsplit.processing.timeshift import advance, fast_length, phase_shift

_SAME_AZIMUTH = 1e-3  # relative singular value below which azimuths differ only by rounding
# A trace with a smaller share 1 − h in the residual is predicted by the others with over three
# times its own noise, or not at all.
_LEAST_SHARE = 0.1
_STEPS = 12  # of the search for time shifts; with as much noise as signal, each halves the error


def zone_energy(gather: Gather, tmin: ArrayLike, tmax: ArrayLike) -> dict[str, Array]:
    """Measure how much energy P-S bins have on the transverse component (`sfshenergy`).

    Splitting in any number of layers gives the transverse trace at the azimuth φ the form
    a(t) cos 2φ + b(t) sin 2φ + c(t). The residual of that fit gives the noise, and the signal is
    the energy beyond it. The traces may differ in gain and noise, and by small time shifts.

    A trace that alone fixes a term of the fit, as when one of six sectors is missing, is taken to
    have the others' ratio of signal to noise. The shifts come from each bin's radial traces: with
    as much noise as signal their errors lose about 5 % of the signal, but add none.

    Parameters
    ----------
    gather : Gather
        Bins (..., trace, component, time) of 2C or 3C data in x and y, with their azimuths and
        without moveout. The noise of a bin's traces must be independent.
    tmin, tmax : array_like, shape (..., zone)
        The window of each zone in s, for all bins or for each.

    Returns
    -------
    dict of str to ndarray, shape (..., zone)
        `radial_energy` is the sum of the squared radial samples. `transverse` is that of the
        transverse ones, divided by it. `transverse_signal` is the same without the noise, so it
        scatters about 0 where there is no splitting. It is nan if the fit leaves no residual, as
        with three sectors, or if all azimuths lie on one line. All are nan in a dead window.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> azimuth, data = 60.0 * np.arange(6), np.zeros((6, 2, 200))
    >>> data[:, 0] = np.sinc(np.arange(-100, 100) / 5)
    >>> unsplit = ss.rotate(ss.Gather(data, dt=0.004, azimuth=azimuth), -azimuth)
    >>> energy = ss.zone_energy(ss.split(unsplit, [ss.Splitting(20, 0.012)]), [0.2], [0.6])
    >>> round(float(energy["transverse_signal"][0] / energy["transverse"][0]), 2)
    1.0
    """
    require_one_source(gather)
    azimuth = radial(gather)
    data = rotate(gather, azimuth).data[..., :2, :].astype(float)
    inside = zone_windows(gather, tmin, tmax)
    energy = np.moveaxis(data**2, -2, 0) @ inside  # (component, ..., trace, zone)
    total = np.where(energy[0].any(axis=-2), energy[0].sum(axis=-2), np.nan)

    # Splitting moves energy between the components, so only their sum tells a trace's gain.
    gain = np.sqrt(np.sum(data**2, axis=(-2, -1)))[..., None]
    is_live = gain > 0
    basis = _azimuthal_basis(azimuth, is_live)
    balanced = data / np.where(is_live, gain, 1)[..., None]
    transverse = advance(balanced[..., 1, :], _time_shifts(balanced[..., 0, :], basis))
    noise = _noise_energy(transverse, basis, is_live, inside)
    signal = np.sum(gain**2 * (transverse**2 @ inside - noise), axis=-2)
    return {
        "transverse": energy[1].sum(axis=-2) / total,
        "transverse_signal": signal / total,
        "radial_energy": total,
    }


def zone_windows(gather: Gather, tmin: ArrayLike, tmax: ArrayLike) -> Array:
    """1 for the samples (..., time, zone) from `tmin` to `tmax`, and 0 for the others."""
    bins, times, slack = gather.data.shape[:-3], gather.times[:, None], SAMPLE_ROUNDING * gather.dt
    try:
        ends = np.broadcast_arrays(np.atleast_1d(tmin), np.atleast_1d(tmax))
        top, base = (np.broadcast_to(end, (*bins, end.shape[-1]))[..., None, :] for end in ends)
    except ValueError:
        raise InputError(
            f"tmin and tmax do not fit bins of shape {bins}; give them as (..., zone)"
        ) from None
    return ((times >= top - slack) & (times <= base + slack)).astype(float)


def _azimuthal_basis(azimuth: Array, is_live: Array) -> Array:
    """Orthonormal columns (..., trace, 3) that span 1, cos 2φ and sin 2φ on the live traces.

    Those that the azimuths cannot tell apart are zero.
    """
    angle = 2 * np.radians(azimuth)
    design = is_live * np.stack([np.ones_like(angle), np.cos(angle), np.sin(angle)], axis=-1)
    basis, sizes, _ = np.linalg.svd(design, full_matrices=False)
    return basis * (sizes > _SAME_AZIMUTH * sizes[..., :1])[..., None, :]


def _residual(values: Array, basis: Array) -> Array:
    """The values (..., trace, sample), less their fit over azimuth."""
    return values - basis @ (basis.mT @ values)


def _time_shifts(radials: Array, basis: Array) -> Array:
    """The lags (..., trace), in samples, with which the radial traces fit over azimuth best.

    They are found by steepest descent. Lags that vary as cos 2φ or sin 2φ are left out, since
    splitting gives the same. The transverse takes no part, so none of its noise is fitted.
    """
    length = fast_length(radials.shape[-1])
    spectra = np.fft.rfft(radials.astype(np.float32), length)
    omega = 2 * np.pi * np.fft.rfftfreq(length)
    curvature = (abs(spectra) ** 2 @ omega**2).max(axis=-1, keepdims=True)
    lag = np.zeros(radials.shape[:-1])
    for _ in range(_STEPS):
        moved = spectra * phase_shift(lag, spectra)
        slope = (moved.conj() * _residual(moved, basis)).imag @ omega
        lag -= _residual((slope / np.where(curvature, curvature, 1))[..., None], basis)[..., 0]
    return lag


def _noise_energy(traces: Array, basis: Array, is_live: Array, inside: Array) -> Array:
    """The energy (..., trace, zone) of each trace's noise; nan if the azimuths cannot show it.

    A trace times its residual is on average 1 − h times its own noise energy, whatever the noise of
    the others, where h is its leverage in the fit. One that the fit follows closely takes the mean.
    """
    share = is_live - np.sum(basis**2, axis=-1, keepdims=True)
    products = (traces * _residual(traces, basis)) @ inside
    spare = share.sum(axis=-2, keepdims=True)  # the number of live traces, less the fit's rank
    rank = basis.any(axis=-2).sum(axis=-1)[..., None, None]
    mean = products.sum(axis=-2, keepdims=True) / np.where(
        (spare > 0.5) & (rank > 1), spare, np.nan
    )
    own = products / np.maximum(share, _LEAST_SHARE)
    return np.where((share >= _LEAST_SHARE) & np.isfinite(mean), own, mean)
