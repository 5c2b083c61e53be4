"""The fast direction of a whole section from two sources (Thomsen, 1988, eq. 8), and its errors."""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shearsplit import limits
from shearsplit.arrays import Array, divide
from shearsplit.media.axes import wrap
from shearsplit.methods.sections.linearity import LinearMotion
from shearsplit.methods.sections.subsets import polarity_weighted, trace_groups
from shearsplit.methods.transforms import (
    XI_ETA,
    ZETA_CHI,
    amplitude_contrast,
    energy_matrix,
    is_shown_by_amplitudes,
    transform_angles,
)
from shearsplit.processing.correlation import lowest
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import first_of, total
from shearsplit.processing.rotation import rotate
from shearsplit.processing.splitting import principal_pair
from shearsplit.processing.timeshift import fast_length
from shearsplit.uncertainty.binned import Bins
from shearsplit.uncertainty.confidence import student

_DECISIVE = 3.3  # standard deviations by which one axis must lead; calibrated
_UNEQUAL = 2.0  # how much more power the noise of one pair may have than that of the other
_CELLS = -2, -1
_LARGEST_ERROR = 22.5  # degrees, from which the fast axis counts as unresolved


def two_source_axis(windows: Iterable[Gather], win: float, maxdelay: float) -> Array:
    """The fast direction (...) in degrees; nan without data."""
    fast, _, _, is_weaker = _vote(windows, trace_groups(windows), win, maxdelay)
    return two_source_errors(windows, win, maxdelay)[0] if is_weaker.any() else fast


def two_source_errors(
    windows: Iterable[Gather], win: float, maxdelay: float
) -> tuple[Array, Array, Array]:
    """The fast direction (...), its 95 % confidence half-width in degrees, and the misfit."""
    groups = trace_groups(windows)
    fast, votes, weight, is_weaker = _vote(windows, groups, win, maxdelay)
    turn, axes = (LinearMotion.of(windows, groups, pair) for pair in (ZETA_CHI, XI_ETA))

    # Reflections are symmetric under any strikes, so what (ζ, χ) leaves is noise alone. That of
    # (ξ, η) may be stronger, but then it is there between the events too.
    noise = np.clip(axes.background(axes.across), turn.noise, _UNEQUAL * turn.noise)
    left = axes.mean(axes.across)
    wander = np.where(axes.exceeds(left, noise), left - noise, 0)
    skew = turn.direction * (np.abs(turn.direction) > turn.error)
    skewed = axes.mean(turn.along - turn.across) * np.sin(np.radians(skew)) ** 2
    misfit = np.sqrt(divide(wander + np.maximum(skewed, 0), axes.mean(axes.along + turn.along)))
    # Where the strike changes, the interval takes in the RMS change. (ξ, η) turns twice as far.
    spread = np.degrees(np.arctan(np.sqrt(divide(wander, axes.mean(axes.along)))))
    # Geophones that are turned against the sources leave the axes halfway between the two.
    error = (np.hypot(axes.error, 2 * spread) + np.abs(skew)) / 2

    # Each principal series has half the noise of a transformed component.
    level = (
        axes.noise_along
        * axes.spacing
        / 2
        * (student(axes.freedom) / student(np.array(np.inf))) ** 2
    )
    deviates = divide(votes, np.sqrt(level / 2)[..., None, None])
    # A steady signal looks like polarized noise, except that one of its waves always leads.
    needed = np.where(axes.resolved, _DECISIVE, 2 * _DECISIVE)
    resolved = (error < _LARGEST_ERROR) & (_lead(deviates, weight) > needed)
    return wrap(fast + 90 * (is_weaker & ~resolved)), np.where(resolved, error, 90), misfit


def _vote(
    windows: Iterable[Gather], groups: Bins, win: float, maxdelay: float
) -> tuple[Array, Array, Array, Array]:
    """The fast direction; the votes and weights (..., group, stretch) that chose it; and whether
    it is that of the weaker wave, where amplitudes show the axes more than a delay does.

    No one lag fits a whole section, so each stretch says which axis leads. Its vote is the root of
    how much better the waves correlate that way round, and is positive if it is for the winner.
    """
    energy = total(energy_matrix, windows)
    axis = transform_angles(energy, separately=False)[1]
    first = first_of(windows)
    most = max(first.data.shape[-1], limits.LAGS // 10)
    longest = int(np.clip(np.ceil(maxdelay / first.dt), 2, most))
    hop = longest + min(round(win / first.dt / 2), most)
    length = fast_length(2 * hop + longest + 1)

    def cross_spectra(window: Gather, _: slice) -> Array:
        pair = principal_pair(rotate(window, axis[..., None]))
        padded = np.pad(pair, [(0, 0)] * (pair.ndim - 1) + [(hop, 2 * hop - 1)])
        stretches = sliding_window_view(padded, 2 * hop, axis=-1)[..., ::hop, :]
        # The squares of these tapers add up to 1.
        early, late = np.fft.rfft(
            stretches * np.sin(np.pi * np.arange(2 * hop) / (2 * hop)), length
        )
        return early.conj() * late

    lags = np.arange(-longest - 1, longest + 2)
    correlation = np.fft.irfft(groups.sum(cross_spectra, windows), length)[..., lags]
    strength = polarity_weighted(correlation)
    index, depth = lowest(-strength)
    side = np.sign(index + lags[0])
    rival = np.where(lags * side[..., None] <= 0, strength, 0).max(axis=-1)
    votes, weight = side * np.sqrt(np.maximum(-depth - rival, 0)), -depth
    majority = (votes * weight).sum(axis=_CELLS)
    sense = np.where(majority < 0, -1, 1)
    # A short delay lowers the correlation at zero lag by half the square of its phase.
    phase = divide(2**0.5 * majority, (np.abs(weight) ** 1.5).sum(axis=_CELLS))
    contrast = sense * amplitude_contrast(energy, axis)
    is_weaker = (contrast < 0) & is_shown_by_amplitudes(contrast, phase)
    return wrap(axis + 45 * (1 - sense)), votes * sense[..., None, None], weight, is_weaker


def _lead(votes: Array, weight: Array) -> Array:
    """The standard deviations by which the fast axis leads, from votes in those units."""
    size = (weight**2).sum(axis=_CELLS)
    # Strong votes against show that there is more than noise to mislead them.
    against = divide((weight**2 * np.minimum(votes, 0) ** 2).sum(axis=_CELLS), size)
    variance = size * np.maximum(2 * against, 1)
    return divide((votes * weight).sum(axis=_CELLS), np.sqrt(variance))
