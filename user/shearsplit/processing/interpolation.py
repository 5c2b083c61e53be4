"""Trace interpolation by projection onto convex sets (POCS) with a quaternion Fourier transform.

At each frequency the two components make a quaternion, R + Tj. Its transform about the axis i is
that of R beside that of T, and its modulus is their joint amplitude. Thresholding that keeps or
drops a wavenumber on both components at once, which preserves the relation between them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError, require_positive, require_within
from shearsplit.processing.gather import Gather
from shearsplit.processing.rotation import radial, rotate

_PADDING = 1.5  # of an axis that does not close on itself, so that its ends do not meet
_MOMENTUM = 0.7  # fraction of the last change that is added again, to converge sooner
_MAX_ITERATIONS = 1e4  # far more than convergence needs; stops a mistyped number
_CIRCLE_TOLERANCE = 1e-3  # relative; allows for a rounded azimuth step in a full circle


def interpolate(
    gather: Gather, *, iterations: int = 60, floor: float = 1e-4, joint: bool = True
) -> Gather:
    """Fill the dead (all-zero) traces of a regular grid, by projection onto convex sets (POCS).

    Parameters
    ----------
    gather : Gather
        Data whose axes (..., trace) are the grid. Live traces stay as they are.
    iterations : int
        Number of steps in which the threshold falls from the strongest Fourier coefficient.
    floor : float
        The last threshold, as a fraction of the first. With noise, raise it to the noise level.
    joint : bool
        If true, the components are thresholded by their joint amplitude. Otherwise each is filled
        on its own.

    Returns
    -------
    Gather
        The data with the dead traces filled, in the same shape and axes.

    Notes
    -----
    POCS interpolation is that of Abma and Kabir (2006). The joint threshold is that of the
    quaternion Fourier transform, as Stanton and Sacchi use it before splitting analysis.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> full = np.ones((12, 2, 1)) * ss.Wavelet.ricker(25).samples
    >>> data = full.copy()
    >>> data[5] = 0
    >>> filled = ss.interpolate(ss.Gather(data, dt=0.0025))
    >>> print(filled.data[5].max().round(1))
    1.0
    """
    require_positive(iterations=iterations, floor=floor)
    require_within("the number of iterations", iterations, _MAX_ITERATIONS)
    if floor >= 1:
        raise InputError(
            f"floor={floor:g} would remove every coefficient; give a fraction well under 1"
        )
    live = np.asarray(gather.data.any(axis=(-2, -1)))
    if live.all() or not live.any():
        return gather
    frame = _sparsest_frame(gather)
    # Zeros at the end would change the frequencies, and with them what passes the threshold.
    samples = 1 + np.flatnonzero(gather.data.any(axis=tuple(range(live.ndim + 1))))[-1]
    data = rotate(gather, frame).data[..., :samples]
    scale = np.abs(data).max()
    spectra = np.moveaxis(np.fft.rfft((data / scale).astype(np.float32)), (-1, -2), (0, 1))

    sizes = [
        n if closed or n == 1 else _padded(n)
        for n, closed in zip(live.shape, _is_full_circle(gather), strict=True)
    ]
    groups = [spectra] if joint else np.split(spectra, spectra.shape[1], axis=1)
    filled = np.concatenate([_project(g, live, sizes, iterations, floor) for g in groups], axis=1)
    rebuilt = np.zeros_like(gather.data)
    rebuilt[..., :samples] = scale * np.fft.irfft(np.moveaxis(filled, (0, 1), (-1, -2)), samples)
    rebuilt = rotate(gather.with_data(rebuilt), -frame).data
    return gather.with_data(np.where(live[..., None, None], gather.data, rebuilt))


def _project(
    spectra: Array, live: Array, sizes: Sequence[int], iterations: int, floor: float
) -> Array:
    """Fill the dead traces of spectra (frequency, component, ...) by POCS.

    `sizes` is the padded shape of the grid. A momentum term makes the iteration converge sooner.
    """
    from scipy.fft import fftn, ifftn

    axes, inner = tuple(range(1, live.ndim + 1)), (slice(None), *map(slice, live.shape))
    peaks = np.array([_power(fftn(known, sizes, axes)).max() for known in spectra])
    filled = np.zeros_like(spectra)
    for index in np.flatnonzero(peaks > floor**2 * peaks.max()):
        known, current = spectra[index], np.zeros((spectra.shape[1], *sizes), np.complex64)
        previous = current
        for threshold in peaks.max() * np.geomspace(1, floor**2, iterations):
            if threshold <= peaks[index]:
                guess = current + np.float32(_MOMENTUM) * (current - previous)
                np.copyto(guess[inner], known, where=live)
                transform = fftn(guess, axes=axes, overwrite_x=True)
                transform *= _power(transform) >= threshold
                previous, current = current, ifftn(transform, axes=axes, overwrite_x=True)
        filled[index] = current[inner]
    return filled


def _power(transform: Array) -> Array:
    """The squared modulus of the quaternion, whose parts lie along the first axis."""
    return (transform.real**2 + transform.imag**2).sum(axis=0)


def _padded(size: int) -> int:
    from scipy.fft import next_fast_len

    return int(next_fast_len(int(_PADDING * size + 0.5), real=True))


def _is_full_circle(gather: Gather) -> list[bool]:
    """For each axis of the grid, whether its azimuths go once around."""
    shape = gather.data.shape[:-2]
    azimuth = np.broadcast_to(0 if gather.azimuth is None else gather.azimuth, shape)
    return [
        n > 2 and bool(np.allclose(np.abs(np.diff(azimuth, axis=axis)) * n, 360, _CIRCLE_TOLERANCE))
        for axis, n in enumerate(shape)
    ]


def _sparsest_frame(gather: Gather) -> Array:
    """The angle (..., trace), in degrees, by which to rotate the data before they are filled.

    It is the radial direction if that leaves less energy on the weaker component, and else 0.
    """
    if gather.azimuth is None:
        return np.zeros(1)
    weakest = [
        np.square(rotate(gather, turn).data[..., :2, :], dtype=float)
        .sum(axis=-1)
        .reshape(-1, 2)
        .sum(axis=0)
        .min()
        for turn in (0, radial(gather))
    ]
    return radial(gather) if weakest[1] < weakest[0] else np.zeros(1)


@dataclass(frozen=True, eq=False)
class Patch:
    """A box of a grid of this `shape`, with a taper along each axis. The patches add up to 1."""

    shape: Sequence[int]
    box: tuple[slice, ...]
    tapers: tuple[Array, ...]

    @property
    def index(self) -> Array:
        """The flat index in the grid of each trace."""
        return np.ravel_multi_index(tuple(np.mgrid[self.box]), self.shape)

    @property
    def weight(self) -> Array:
        """The weight of each trace."""
        return reduce(np.multiply.outer, self.tapers)


def patches(shape: Sequence[int], size: Sequence[int]) -> Iterator[Patch]:
    """Boxes of at most this size that cover the grid, and overlap by a third or more."""
    by_axis = []
    for n, largest in zip(shape, size, strict=True):
        width = min(n, largest)
        count = 1 + int(np.ceil((n - width) / max(width - width // 3, 1)))
        boxes = [slice(s, s + width) for s in np.linspace(0, n - width, count).round().astype(int)]
        taper, cover = np.hanning(width + 2)[1:-1], np.zeros(n)
        for box in boxes:
            cover[box] += taper
        by_axis.append([(box, (taper / cover[box]).astype(np.float32)) for box in boxes])
    for sides in product(*by_axis):
        box, tapers = zip(*sides, strict=True)
        yield Patch(shape, box, tapers)
