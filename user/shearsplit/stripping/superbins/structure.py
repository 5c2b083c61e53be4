"""Which samples of neighbouring bins hold the same reflections: by horizons, or by the data."""

import numpy as np

from shearsplit.arrays import Array, divide, single
from shearsplit.processing.correlation import lowest
from shearsplit.processing.filters import diversity_weights
from shearsplit.processing.gather import Gather
from shearsplit.processing.timeshift import fast_length, sample_roughly, spectra_of
from shearsplit.stations.solver.shifts import hats
from shearsplit.stations.solver.tiles import KNOTS, scanned_dips
from shearsplit.stripping.subsets import by_setting
from shearsplit.uncertainty.confidence import FOUND, normal_point


def along_horizons(like: Gather, bases: Array, others: Array) -> Array:
    """The samples (bin, neighbour, time) of the neighbours that match those of their bin.

    `bases` (bin, zone) are the bins' horizons, and `others` (bin, neighbour, zone) the neighbours'.
    The shift is linear between the surface and the horizons, and constant below the last one.
    """
    top, above, steps, ramps = np.zeros(len(bases)), np.zeros(others.shape[:2]), [], []
    for base, theirs in zip(bases.T, np.moveaxis(others, -1, 0), strict=True):
        is_ordered = (base > top)[:, None]
        shift = np.where(is_ordered, np.nan_to_num(theirs - base[:, None]) / like.dt, above)
        steps.append(shift - above)
        ramps.append(np.clip(divide(like.times - top[:, None], (base - top)[:, None]), 0, 1))
        top, above = np.fmax(top, base), shift
    return np.arange(like.times.size) + np.stack(steps, axis=-1) @ np.stack(ramps, axis=1)


def along_dips(stacks: Array, steps: Array) -> Array:
    """The same for one bin, from the dips of the `stacks` of bins that are `steps` (bin, 2) away.

    The bins are taken as flat, unless they match better along the dips beyond chance.
    """
    flat = np.arange(stacks.shape[1]) + np.zeros((len(stacks), 1))
    before, place = levelled(stacks), steps / steps.std(axis=0).max()
    period, count = float(_period(before)), stacks.shape[1]
    knots = hats(np.linspace(0, count - 1, round(count / period / KNOTS) + 2), flat[0])
    # The stack of the search has the times of the place 0, which is the bin's own.
    dipping = flat + place @ scanned_dips(before, place, period, knots) @ knots
    old, new = (np.sum(v.sum(axis=0) ** 2) for v in (before, levelled(sampled(stacks, dipping))))
    # Noise lets the search gain about this much in each window, of two samples in a period.
    chance = normal_point(FOUND) * len(stacks) / KNOTS**0.5
    return dipping if new - old > chance else flat


def sampled(stacks: Array, position: Array) -> Array:
    """The stacks (..., time), each at its own samples."""
    rows = stacks.reshape(-1, 1, stacks.shape[-1])
    return sample_roughly(rows, position.reshape(len(rows), -1)).reshape(position.shape)


def levelled(stacks: Array) -> Array:
    """The stacks (..., time) after a gain control, and with unit energy."""
    stacks = stacks * single(
        np.sqrt(diversity_weights(stacks[..., None, :], stacks.shape[-1] // 4))
    )
    return divide(stacks, np.sqrt(np.vecdot(stacks, stacks))[..., None])


def residual_lags(stacks: Array, own: int) -> Array:
    """By how many samples (bin, neighbour) each of the levelled stacks misses the `own` one.

    They do where horizons are interpolated across a fault, or are constant times over dipping beds.
    A lag is under a period.
    """

    def best_lag(correlation: Array, reach: int) -> Array:
        return lowest(-correlation[..., np.arange(-reach, reach + 1)])[0] - reach

    spectra = spectra_of(stacks, fast_length(2 * stacks.shape[-1]))
    reach = np.minimum(np.rint(_period(stacks)).astype(int), stacks.shape[-1] // 2)
    correlation = np.fft.irfft(spectra * spectra[:, own, None].conj(), norm="ortho")
    return by_setting(best_lag, correlation, reach)


def matches_better(before: Array, after: Array, own: int) -> Array:
    """Whether a move raises each levelled stack's correlation with the `own` one beyond chance."""
    old, new = (np.vecdot(v, before[:, own, None]) for v in (before, after))
    # A correlation of n independent samples, two in each period, has the variance (1 − r²) / n.
    independent = 2 * before.shape[-1] / _period(before)[:, None]
    return new - old > normal_point(FOUND) * np.sqrt(np.maximum(1 - new**2, 0) / independent)


def _period(traces: Array) -> Array:
    """In samples, at the RMS frequency of traces (..., bin, time); their length at most."""
    slope, size = (np.vecdot(v, v).sum(axis=-1, dtype=float) for v in (np.diff(traces), traces))
    return 1 / np.maximum(np.sqrt(divide(slope, size)) / (2 * np.pi), 1 / traces.shape[-1])
