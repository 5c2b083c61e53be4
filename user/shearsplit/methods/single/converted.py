"""Splitting of converted waves, from all the azimuths of a gather at once.

Before it split, each wave moved radially, and alike at every azimuth. With z = x + iy, the
correction for a direction φ is m + exp(2iφ) conj(d), where m and d are the mean and half the
difference of z half a delay earlier and later. The sums over traces and time are thus taken once
for each delay.
"""

from collections.abc import Iterable

import numpy as np

from shearsplit.arrays import Array, ArrayLike, divide
from shearsplit.media.axes import turned_axes
from shearsplit.methods.covariance import summed_covariance
from shearsplit.methods.single.residuals import Residuals, residual_sums
from shearsplit.methods.single.search import Minimum, Misfit, search
from shearsplit.processing.gather import Gather, require_one_source
from shearsplit.processing.piecewise import each, first_of, numbered, total, totals
from shearsplit.processing.rotation import radial, rotate
from shearsplit.processing.timeshift import HALF_TAPS, excerpt, interpolator
from shearsplit.uncertainty.binned import per_trace
from shearsplit.uncertainty.weights import gather_weights

_FIRST_WEIGHT = 0.1  # of the radial traces' scatter, before its noise is known
_SECTORS = 24  # of azimuth, in which the distinct ones are counted
_PRECISION = 1e-7  # fraction of the energy under which a misfit is rounding
_FEW_SECTORS = 3  # with no more live sectors than this, the pattern of a dip is not fitted
_RANK = 1e-6  # fraction of the largest eigenvalue under which a pattern is not resolved
# How much of the radial and transverse parts of m and conj(d) the corrected radial has for each of
# 1, cos 2φ and sin 2φ; and the corrected transverse. Then the same for products of two.
_RADIAL, _TRANSVERSE = (
    np.kron(rows, rows)
    for rows in np.array(
        [[[1, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, -1]], [[0, 1, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]]]
    )
)


def fit_converted(
    parts: Iterable[Gather], window: slice, lags: tuple[float, float], stack: bool, weighting: str
) -> tuple[Minimum, Residuals]:
    """The correction that leaves the least transverse energy, and the most coherent radial `stack`.

    The second aim counts for less as the radial traces differ by more than the noise.
    """
    require_one_source(first_of(parts))
    samples, margin = window.stop - window.start, int(lags[1] / 2) + 2 * HALF_TAPS
    start, window = window.start - margin, slice(margin, margin + samples)
    parts = each(
        lambda p: p.with_data(excerpt(p.data[..., :2, :], start, samples + 2 * margin)), parts
    )

    def describe(part: Gather) -> list[ArrayLike]:
        turned = rotate(part, radial(part)).data[..., window].astype(float)
        energies = np.vecdot(turned, turned)
        offset = 0.0 if part.offset is None else np.abs(part.offset)
        return [energies[..., 1], energies.sum(axis=-1), radial(part), offset]

    noise, power, azimuth, offset = per_trace(describe, parts)
    weight = gather_weights(noise, power, weighting)
    scale = divide(weight, (weight * power).sum(axis=-1, keepdims=True)) ** 0.5
    square = divide(offset, (offset * (weight > 0)).max(axis=-1, keepdims=True)) ** 2
    # A dip changes times and amplitudes once round the azimuths, and splitting does so twice.
    smooth = _patterns(weight, azimuth, np.where(_distinct(weight, azimuth) > _FEW_SECTORS, 1, 0))
    patterns = _patterns(weight, azimuth, np.full(weight.shape[:-1], 2))

    def reduce(item: tuple[slice, Gather]) -> list[Array]:
        own, part = item
        mixing = _to_channels(azimuth[..., own]) * scale[..., own, None, None]
        to_stacks = np.einsum("...rp,...rci->...pcri", smooth[..., own, :], mixing)
        *gathers, count, _, length = part.data.shape
        rows = part.data.reshape(*gathers, 2 * count, length)
        stacks = to_stacks.reshape(*gathers, -1, 2 * count) @ rows
        stacks = stacks.reshape(*gathers, -1, 4, length)
        return [_products(part.data, mixing, window, lags[1]), stacks]

    traces, stacks = totals(reduce, numbered(parts))
    unmixed = np.tile(np.eye(4), (stacks.shape[-3], 1, 1))
    scatter = traces - _products(stacks, unmixed, window, lags[1])
    free = 1 - smooth.any(axis=-2).sum(axis=-1) / np.maximum((weight > 0).sum(axis=-1), 2)
    energy = np.maximum(traces[..., [0, 5], HALF_TAPS].sum(axis=-1), 1e-300)[..., None, None]

    transverse, incoherent = _TRANSVERSE @ traces, _RADIAL @ scatter
    whole = transverse + _RADIAL @ traces

    def fraction(left: Array) -> Misfit:
        """Of what stays in the window, so that a long delay gains nothing by emptying it."""
        both = np.stack([energy * left, whole])

        def misfit(fast: Array, lag: Array) -> Array:
            turn = np.radians(2 * fast)
            terms = np.stack([1 + 0 * turn, np.cos(turn), np.sin(turn)], axis=-2)
            terms = (terms[..., None, :] * terms[..., None, :, :]).reshape(*turn.shape[:-1], 9, -1)
            part, kept = (both @ interpolator(HALF_TAPS + lag, both.shape[-1])).mT @ terms
            return part / np.maximum(kept, _PRECISION * energy, out=kept)

        return misfit

    found = search(fraction(transverse + _FIRST_WEIGHT * stack * incoherent), *lags)
    if stack:
        at = found.fast[..., None], found.lag[..., None]
        left = np.maximum([fraction(v)(*at) for v in (transverse, incoherent)], _PRECISION * energy)
        worth = np.minimum(left[0] / left[1] * free[..., None, None], 1)
        found = search(fraction(transverse + worth * incoherent), *lags)

    def residuals(item: tuple[slice, Gather]) -> Residuals:
        own, part = item
        return residual_sums(
            (part.data * scale[..., own, None, None]).astype(part.data.dtype),
            window,
            found.fast,
            found.lag,
            azimuth[..., own],
            square=square[..., own],
            patterns=patterns[..., own, :],
        )

    return found, Residuals(*totals(residuals, numbered(parts)))


def _distinct(weight: Array, azimuth: Array) -> Array:
    """In how many sectors of azimuth each gather has a live trace."""
    sector = np.rint(azimuth / 360 * _SECTORS) % _SECTORS
    return ((sector[..., None] == np.arange(_SECTORS)) & (weight > 0)[..., None]).any(-2).sum(-1)


def _patterns(weight: Array, azimuth: Array, order: Array) -> Array:
    """Orthonormal weights (..., trace, pattern) that span the harmonics of azimuth up to an order.

    Those which the live traces cannot tell from the others are zero.
    """
    harmonic = (np.arange(2 * order.max() + 1) + 1) // 2
    angle = np.radians(azimuth)[..., None] * harmonic - np.pi / 2 * (np.arange(harmonic.size) % 2)
    waves = np.cos(angle) * np.sqrt(weight)[..., None] * (harmonic <= order[..., None, None])
    values, vectors = np.linalg.eigh(waves.mT @ waves)
    size = np.where(values > _RANK * values[..., -1:], np.sqrt(np.abs(values)), 0)
    return divide(waves @ vectors, size[..., None, :])


def azimuthal_coverage(parts: Iterable[Gather]) -> Array:
    """1 where the live azimuths are even, down to 0 where they all lie along or across one line."""

    def sums(part: Gather) -> Array:
        live = part.data.any(axis=(-2, -1))
        return np.array(
            [live.sum(axis=-1), (live * np.exp(4j * np.radians(radial(part)))).sum(axis=-1)]
        )

    count, turn = total(sums, parts)
    return np.round(1 - np.abs(turn) / np.maximum(count.real, 1), 9)


def _to_channels(azimuth: Array) -> Array:
    """Matrices (..., 4, 2) from x and y to radial and transverse, and those of the mirror image."""
    axes = turned_axes(np.nan_to_num(azimuth))[..., :2, :2]
    return np.concatenate([axes, axes * [1, -1]], axis=-2)


def _products(records: Array, mixing: Array, window: slice, longest: float) -> Array:
    """Products (..., 16, lag) of the radial and transverse parts of m and of conj(d)."""
    early, mixed, late = summed_covariance(records, mixing, window, longest)
    signs = np.array([1, 1, -1, -1])  # m is the mean of early and late, and d half their difference
    mixed = mixed * signs
    sums = (early + mixed + mixed.mT + late * np.outer(signs, signs)) / 4
    return sums.reshape(*sums.shape[:-2], 16).mT
