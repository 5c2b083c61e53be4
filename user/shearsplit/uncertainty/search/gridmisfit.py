"""χ² on a grid of directions and delays, from sums over frequency.

For V = A + B exp(−iω delay), each term of χ² is a ratio of two sums that are linear in that
exponential. The denominators differ little between frequencies, so they are averaged. Then one
matrix product gives all delays, and a free mix of A and B is an eigenvalue of a 2 × 2 matrix.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial, reduce
from operator import iadd

import numpy as np

from shearsplit.arrays import Array, divide, single, single_complex
from shearsplit.uncertainty.faulttable import OF_FAULTS
from shearsplit.uncertainty.forward import DELAY, FAST, Answer
from shearsplit.uncertainty.likelihood import Problem
from shearsplit.uncertainty.spectra import phasor, power

_MANY_DELAYS = 256  # beyond which a Fourier transform sums the frequencies more quickly
_QUARTERS = np.pi / 4 * np.arange(4)  # four directions determine a + b cos 2θ + c sin 2θ
_ROUNDING = 1e-6  # of AᴴN⁻¹A + BᴴN⁻¹B, under which AᴴN⁻¹B is zero in single precision


@dataclass(frozen=True, eq=False)
class Forms:
    """χ² = x·Q x / x·H x, for the amplitudes x of the early and the late wave.

    The elements of Q and H broadcast to (delay, direction, gather, row or 1). Only those of `both`
    waves depend on the delay. The trace of H is 1.
    """

    q_early: Array
    q_late: Array
    q_both: Array
    h_early: Array
    h_late: Array
    h_both: Array

    def with_known_mix(self) -> Array:
        """χ² for x = (1, 1)."""
        above = self.q_early + self.q_late + 2 * self.q_both
        return above / np.maximum(1 + 2 * self.h_both, 1e-3)

    def with_best_mix(self) -> Array:
        """The least χ² of any x: the smaller root of det(Q − χ² H) = 0."""
        q_early, q_late, q_both, h_early, h_late, h_both = vars(self).values()
        middle, square = (q_early * h_late + q_late * h_early) / 2, q_both**2
        product = q_early * q_late - square
        if h_both.size == 1 and not h_both.any():  # H is diagonal
            root = square * (h_early * h_late)
            root += (middle - q_early * h_late) ** 2
        else:
            middle = middle - q_both * h_both
            root = middle**2
            root -= np.maximum(h_early * h_late - h_both**2, 1e-3 * h_early * h_late) * product
            np.maximum(root, 0, out=root)
        np.sqrt(root, out=root)  # the arrays are large, so they are changed in place
        root += middle
        root += 1e-20
        return np.divide(product, root, out=root)

    def cross(self, least: Array) -> Array:
        """The off-diagonal element of `least` × H − Q: negative if the two waves differ in sign."""
        return least * self.h_both - self.q_both

    def best_mix(self) -> Array:
        """The angle of the best x, in radians."""
        least = self.with_best_mix()
        difference = self.q_late - self.q_early - least * (self.h_late - self.h_early)
        return np.arctan2(2 * self.cross(least), difference) / 2

    def at(self, lag: Array, turn: Array) -> "Forms":
        """The elements (gather, row or 1) at one delay and direction (gather,) of each gather."""
        shape, index = self.q_both.shape, (lag, turn, np.arange(lag.size))
        return Forms(*(np.broadcast_to(v, shape)[index] for v in vars(self).values()))

    def interpolated(self, count: int) -> "Forms":
        """At so many directions over half a circle, from sinusoids known at the `_QUARTERS`."""
        apart = np.pi / count * np.c_[:count] - _QUARTERS
        matrix = single(1 + 2 * np.cos(2 * apart)) / 4

        def between(values: Array) -> Array:
            if values.shape[1] == 1:
                return values
            result = matrix @ values.reshape(*values.shape[:2], -1)
            return result.reshape(len(values), count, *values.shape[2:])

        return Forms(*map(between, vars(self).values()))


def grid_misfit(
    problem: Problem, padded: Array, answer: Answer, directions: Array, delays: Array
) -> tuple[Array, Array, Forms]:
    """χ² (delay, direction, gather) of `padded` spectra; that (gather,) unsplit; and its forms.

    All but the direction, the delay and the mix stay as they are in the answer. The directions
    (direction, gather) cover half a circle evenly. Their second half is the first with negative
    delays.
    """
    pattern, weights = problem.pattern, problem.weights
    # For a free polarization, A and B are unit vectors along and across the direction. Then every
    # element of the forms is a sinusoid in twice that direction.
    is_sinusoid = pattern.mix == "record" and not OF_FAULTS & problem.quantities(answer).keys()
    tried = directions[0] + _QUARTERS[:, None] if is_sinusoid else directions
    terms = _terms(problem, padded, answer, tried[: len(tried) // 2, :, None])

    signal, alike = (_between(v)[:, None] for v in (weights.signal, weights.alike))
    signal = signal * np.repeat(weights.signal > 0, 2, axis=0)[:, None]  # none beyond the band
    summed = partial(_at_delays, step=float(problem.omega[0]) / 2, delays=delays)
    forms = _forms(terms, signal * (1 - alike), summed, pattern.mix == "record")
    forms = forms.interpolated(len(directions)) if is_sinusoid else forms
    by_row = forms.with_known_mix() if pattern.mix == "known" else forms.with_best_mix()
    chi_square = by_row[..., 0] if by_row.shape[-1] == 1 else by_row.sum(axis=-1)
    unsplit = chi_square[0]
    if pattern.stack and alike.any():
        rows = [signal * alike * single(problem.rows["stacked"]) ** k for k in range(3)]
        sums = [_over_rows(rows[k], v) for v, k in zip(terms, (0, 1, 1, 2, 2, 2), strict=True)]
        stack = _forms(sums, np.ones((len(signal), 1, 1, 1), np.float32), summed, False)
        chi_square = chi_square + stack.with_known_mix()[..., 0]
        unsplit = chi_square[0]
    elif pattern.mix == "gather":
        unsplit = (forms.q_early + forms.q_late + 2 * forms.q_both[:1])[0, ..., 0]
    return chi_square, unsplit.min(axis=0), forms


def _terms(problem: Problem, padded: Array, answer: Answer, directions: Array) -> list[Array]:
    """uᴴN⁻¹u, AᴴN⁻¹u, BᴴN⁻¹u, AᴴN⁻¹A, BᴴN⁻¹B and AᴴN⁻¹B, as (frequency, direction, gather, row)."""
    weights, values = problem.weights, problem.quantities(answer)
    departure = values["delay"] - answer.values[DELAY] * problem.factors[DELAY]
    values |= {"fast": directions, "mix": np.full((1, 1, 1), np.pi / 4)}
    if problem.pattern.mix == "record":
        values["mix"] = values["mix"] + directions
    arrivals = problem.arrivals(values)
    early, late = (single(arrivals[fraction]) for fraction in (0, 1))

    noise = weights.noise
    is_polarized = noise.xy.any() or (noise.xx != noise.yy).any()
    is_isotropic = weights.balance.size == 2 and not is_polarized
    if is_isotropic:  # as in every first search, and wherever no segment is quiet
        xx = 1 / _between(noise.xx)
        weighted = padded * single_complex(xx)
    else:
        xx, yy, xy = (_between(v) for v in (noise.xx, noise.yy, noise.xy))
        inverse = 1 / np.maximum(xx - power(xy / yy) * yy, 1e-6 * xx)
        xx, yy, xy = inverse, xx / yy * inverse, -xy / yy * inverse  # now those of N⁻¹
        if weights.balance.size > 2:
            x, y = _between(np.moveaxis(weights.balance, 2, 0)).transpose(2, 1, 0, 3, 4)
            xx, yy, xy = xx * x**2, yy * y**2, xy * x * y
        x, y = padded.swapaxes(0, 1)
        weighted = np.stack([xx * x + xy * y, xy.conj() * x + yy * y], axis=1)
    total = (padded.conj() * weighted).sum(axis=(0, 1)).real.copy()[:, None]

    def with_data(amplitude: Array) -> Array:
        """amplitudeᴴ N⁻¹ u."""
        amplitude = single_complex(amplitude)
        products = (amplitude[k] * weighted[k][:, None] for k in np.ndindex(padded.shape[:2]))
        return reduce(iadd, products)

    def form(first: Array, second: Array) -> Array:
        """firstᴴ N⁻¹ second."""
        if is_isotropic:
            return (first * second).sum(axis=(0, 1)) * xx[:, None]
        pairs = first[:, :, None, None] * second[:, None, :, None]  # of receivers, for each source
        (a, b), (c, d) = np.moveaxis(pairs if xx.ndim > 3 else pairs.sum(axis=0), (-6, -5), (0, 1))
        result = a * xx[..., None, :, :]
        result += d * yy[..., None, :, :]
        result += (b + c) * xy.real.copy()[..., None, :, :]
        if first is not second:
            result = single_complex(result)
            result.imag = (b - c) * xy.imag.copy()[..., None, :, :]
        return result.sum(axis=0) if xx.ndim > 3 else result

    on_late, both = with_data(late), form(early, late)
    # Each row's delay differs by so much, with the other sign on the other axis.
    if departure.any():
        omega = problem.omega[0] / 2 * np.arange(1, len(total) + 1, dtype=np.float32)
        shift = departure * np.cos(2 * (directions - answer.values[FAST]))
        shift = phasor(omega[:, None, None, None] * single(shift))
        on_late, both = on_late * shift, both * shift.conj()
    return [total, with_data(early), on_late, form(early, early), form(late, late), both]


def _over_rows(weight: Array, values: Array) -> Array:
    """The sum (..., 1) of values (..., row) times real weights."""
    if values.shape[-1] == 1 == weight.shape[-1]:
        return weight * values
    return np.vecdot(weight.astype(values.dtype, copy=False), values)[..., None]


def _between(values: Array) -> Array:
    """Values (frequency, ...) at the frequencies of padded spectra, by linear interpolation."""
    result = np.repeat(values, 2, axis=0)
    result[2::2] = (values[:-1] + values[1:]) / 2
    return result


def _forms(
    terms: list[Array], weight: Array, summed: Callable[[Array], Array], by_record: bool
) -> Forms:
    """The weighted sums of the `_terms`, `by_record` or over all rows. `summed` is `_at_delays`."""
    total, on_early, on_late, early, late, both = terms
    sizes = early + late
    scaled = divide(weight, sizes)

    def pooled(values: Array) -> Array:
        return scaled * values if by_record else _over_rows(scaled, values)

    def with_other_axis(first: Array, second: Array) -> Array:
        return single(np.concatenate([first, second]))[None]

    count = (weight * np.ones(total.shape[-1], np.float32)).sum(axis=0, dtype=float)
    count = (count if by_record else count.sum(axis=-1, keepdims=True)) + 1e-30
    q_early, q_late = (
        pooled(total * size - power(on)).sum(axis=0, dtype=float)
        for size, on in ((early, on_early), (late, on_late))
    )
    h_early, h_late = (pooled(v).sum(axis=0) / count + 1e-12 for v in (early, late))
    # Two sources, or isotropic noise, keep the two waves at right angles.
    if (np.abs(both) <= _ROUNDING * sizes).all():
        q_both, h_both = -summed(pooled(on_early * on_late.conj())), np.zeros((1,) * 4, np.float32)
    else:
        q_both = summed(pooled(total * both - on_early * on_late.conj()))
        h_both = summed(pooled(both) * single(1 / count))
    if by_record:  # a quarter turn reverses one of the axes
        for values in q_both, h_both:
            values[:, values.shape[1] // 2 :] *= -1
    return Forms(
        with_other_axis(q_early, q_late),
        with_other_axis(q_late, q_early),
        q_both,
        with_other_axis(h_early, h_late),
        with_other_axis(h_late, h_early),
        h_both,
    )


def _at_delays(spectra: Array, step: float, delays: Array) -> Array:
    """Re Σω spectra × exp(∓iω delay), as (delay, direction, gather, row or 1).

    The frequencies run from one `step` up. The directions come twice, once with each sign.
    """
    count, half = spectra.shape[:2]
    if delays.size > _MANY_DELAYS:  # which are whole samples
        length, lags = round(2 * np.pi / step), np.arange(delays.size)
        padded = np.zeros((*spectra.shape[1:], length // 2 + 1), np.complex64)
        padded[..., 1 : count + 1] = np.moveaxis(spectra, 0, -1) * (length / 2)
        sums = np.moveaxis(np.fft.irfft(padded, length), -1, 0)
        return np.concatenate([sums[-lags % length], sums[lags % length]], axis=1)
    cos, sin = _table(count, step, delays.size, float(delays[-1]))
    flat, shape = spectra.reshape(count, -1), (delays.size, *spectra.shape[1:])
    even, odd = (cos @ flat.real.copy()).reshape(shape), (sin @ flat.imag.copy()).reshape(shape)
    sums = np.empty((delays.size, 2 * half, *shape[2:]), even.dtype)
    np.add(even, odd, out=sums[:, :half])
    np.subtract(even, odd, out=sums[:, half:])
    return sums


@lru_cache(8)
def _table(count: int, step: float, delays: int, longest: float) -> Array:
    phase = np.outer(np.linspace(0, longest, delays), step * np.arange(1, count + 1))
    return single([np.cos(phase), np.sin(phase)])
