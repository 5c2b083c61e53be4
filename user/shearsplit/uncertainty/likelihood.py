"""The one likelihood, and its maximum.

At each frequency the components of a row are u = V s + n, with a free waveform s. With the best s,

    χ² = 2 Σω signal × [uᴴN⁻¹u − |VᴴN⁻¹u|² / VᴴN⁻¹V]
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from shearsplit.arrays import Array, divide, double, single, single_complex
from shearsplit.uncertainty.equations import Equations
from shearsplit.uncertainty.forward import DELAY, FAST, MIX, Answer, Forward, unknowns_of
from shearsplit.uncertainty.noise import Weights, through_triangle
from shearsplit.uncertainty.pattern import of_gathers
from shearsplit.uncertainty.spectra import power

LEAST_LEVEL = 1e-3  # of N, which is never far under the signal: a smaller residual is rounding
_SETTLED = 1e-2  # the χ² that is left to gain when an answer is a tenth of its error away
MOST_STEPS = 12  # of Gauss and Newton; it bounds the time
# Dot products are quicker than a matrix product for so few slopes, or for so many cells in a row.
_FEW_SLOPES, _MANY_CELLS = 7, 512
_LONGEST_STEP = 0.6  # radians of an angle, or of the delay's phase: the fit is nearly linear there


@dataclass(frozen=True, eq=False)
class Tapers:
    """The `fast` direction and the `delay` (gather, 1) for which the tapers of spectra are aligned.

    The whitened spectra change by `along` and `across` as the vector delay × exp(2i fast) moves
    from there.
    """

    fast: Array
    delay: Array
    along: Array
    across: Array


@dataclass(frozen=True, eq=False)
class Problem(Forward):
    """A pattern with the data that it is to fit: unpadded `spectra`, whitened by the `weights`.

    `priors` (unknown, gather, 1) are the standard deviations of the unknowns.
    """

    spectra: Array
    weights: Weights
    priors: Array
    tapers: Tapers | None

    @classmethod
    def posed(
        cls, forward: Forward, spectra: Array, weights: Weights, tapers: Tapers | None = None
    ) -> "Problem":
        """For raw spectra. The priors of delays are still fractions, until `with_priors_for`."""
        priors = np.array([[[unknown.prior]] for unknown in unknowns_of(forward.pattern)])
        return cls(
            **vars(forward),
            spectra=weights.whitened(spectra),
            weights=weights,
            priors=priors,
            tapers=tapers,
        )

    def with_priors_for(self, answer: Answer) -> "Problem":
        """With the priors of delays in proportion to the answer's."""
        unknowns, delay = unknowns_of(self.pattern), np.abs(answer.values[DELAY]) + 0.5
        priors = [u.prior * delay ** (u.quantity in ("delay", "tstar")) for u in unknowns]
        return replace(self, priors=np.array(priors))

    @cached_property
    def freedom(self) -> Array:
        """The real numbers (frequency, gather, row) that are left once the waveforms are fitted."""
        return 2 * (2 * len(self.spectra) - 1 + self.weights.alike) * single(self.rows["count"])

    @cached_property
    def cells(self) -> Array:
        """What χ² (gather,) would be if N were all noise."""
        return (self.weights.signal * self.freedom).sum(axis=(0, 2), dtype=float) + 1e-30

    def aligned(self, answer: Answer) -> tuple[Array, dict[int, Array]]:
        """The spectra with the tapers aligned for an answer, and their derivatives by it."""
        if not (tapers := self.tapers):
            return self.spectra, {}
        fast, delay = answer.values[:2]
        turn = np.exp(2j * (fast - tapers.fast))
        by_delay, by_fast = (
            tapers.along * single_complex(v.real) + tapers.across * single_complex(v.imag)
            for v in (turn, 2j * turn * delay)
        )
        change = by_delay * single_complex(delay) - tapers.along * single_complex(tapers.delay)
        return self.spectra + change, {FAST: by_fast, DELAY: by_delay}


@dataclass(frozen=True, eq=False)
class Linearized:
    """The likelihood near an answer.

    Attributes
    ----------
    chi_square : (gather,)
    normal, score : (gather, column, column) and (gather, column)
        As in `Equations`, for the columns that were asked for and then those of `Pattern.above`.
    equations
        The same for the former alone, with their priors.
    residual : (gather, row, component, frequency)
        It is whitened.
    slopes, factors : (gather, row, slope, component, frequency) and (gather, row, slope, column)
        The derivative of the whitened wave by a column is the sum of the slopes times its factors.
        It holds no part that the waveforms or a record's mix could undo.
    record_step : (gather, row, 1 + column) or None
        The step of each record's mix by itself, and its change for a unit step of each column.
    wave, left : (frequency, gather, row)
        The whitened power of the fitted wave, and of the residual.
    """

    chi_square: Array
    normal: Array
    score: Array
    equations: Equations
    residual: Array
    slopes: Array
    factors: Array
    record_step: Array | None
    wave: Array
    left: Array

    def change(self, steps: Array, gathers: Array | slice = slice(None)) -> Array:
        """What steps (gather, step, column) add to the wave, laid out as the `slopes`."""
        slopes, factors = self.slopes[gathers], self.factors[gathers, ..., : steps.shape[-1]]
        change = single(steps)[:, None] @ factors.mT @ _real_cells(slopes)
        return change.view(np.complex64).reshape(*change.shape[:-1], *slopes.shape[-2:])


def linearized(
    problem: Problem, answer: Answer, columns: Sequence[int], with_above: bool = False
) -> Linearized:
    """The likelihood near an answer, for the unknowns with these numbers."""
    pattern, weights, rows = problem.pattern, problem.weights, problem.rows
    unknowns, has_records = unknowns_of(pattern), pattern.mix == "record"
    names = list(dict.fromkeys([unknowns[k].quantity for k in columns] + ["mix"] * has_records))
    vector, *derivatives = problem.vectors(problem.quantities(answer), names)
    by_name = dict(zip(names, derivatives, strict=True))
    above = pattern.above(vector, problem.omega, rows) if with_above and pattern.above else []
    (spectra, by_tapers), vector = problem.aligned(answer), weights.whitened(vector)
    size = power(vector).sum(axis=(0, 1)) * (rows["count"] > 0)
    dual = vector.conj() * single_complex(divide(1, size))  # it gives the waveform of any spectra
    waveform = (dual * spectra).sum(axis=(0, 1))
    shared, stacked = pattern.stack and weights.alike.any(), single(rows["stacked"])
    if shared:
        share = stacked * divide(size, (stacked**2 * size).sum(axis=-1, keepdims=True))
        alike = np.sqrt(weights.alike) + 0 * stacked
        share, apart, together = single_complex([share, 1 - alike, alike * stacked])

    def fitted(own: Array) -> Array:
        """The part of each row's waveform that is free: all of it, unless the rows share one."""
        if not shared:
            return own
        return own * apart + together * np.vecdot(share, own)[..., None]

    residual = spectra - vector * fitted(waveform)
    left = power(residual).sum(axis=(0, 1))
    if shared:
        waveform = waveform + alike * (fitted(waveform) - waveform)
    signal = single_complex(weights.signal)
    wave = waveform * signal
    on_wave = weights.whitener * wave

    def change(derivative: Array, of_data: Array | None = None) -> Array:
        """The change of the fitted wave that no new waveform undoes."""
        slope = through_triangle(on_wave, derivative)
        if of_data is not None:
            slope -= of_data * signal
        slope -= vector * fitted((dual * slope).sum(axis=(0, 1)))
        return slope

    # Unknowns that add to the same quantity share its slope, unless they do more than scale it.
    slopes: dict[str | int, Array] = {}
    places, scales = [], problem.factors[list(columns)]
    for column, k in enumerate(columns):
        name, has_factor = unknowns[k].quantity, unknowns[k].factor is not None
        key = k if k in by_tapers or (shared and has_factor) else name
        if shared and has_factor:
            slopes[k] = change(by_name[name] * single_complex(scales[column]))
            scales[column] = 1
        elif key not in slopes:
            slopes[key] = change(by_name[name], by_tapers.get(k))
        places.append(list(slopes).index(key))
    places += range(len(slopes), len(slopes) + len(above))
    listed = [*slopes.values(), *map(change, above)]
    listed += [change(by_name["mix"]), residual] if has_records else [residual]

    count, shape = len(columns), rows["count"].shape
    by_row = np.empty((*shape, len(listed), *residual.shape[:3]), np.complex64)
    for place, values in enumerate(listed):
        by_row[:, :, place] = values.transpose(3, 4, 0, 1, 2)
    by_row = by_row.reshape(*by_row.shape[:3], -1, by_row.shape[-1])
    cells = _real_cells(by_row)
    if len(listed) <= _FEW_SLOPES or cells.shape[-1] > _MANY_CELLS:
        products = np.vecdot(cells[:, :, :-1, None], cells[:, :, None])
    else:
        products = cells[:, :, :-1] @ cells.mT
    factors = np.zeros((*shape, len(listed) - 1, len(places)), np.float32)
    factors[..., places[:count], range(count)] = scales.transpose(1, 2, 0)
    factors[..., places[count:], range(count, len(places))] = 1
    record_step = None
    if has_records:
        with_mix = divide(products[:, :, -1], products[:, :, -1, -2:-1])
        by_column = (with_mix[:, :, None, :-1] @ factors)[:, :, 0]
        record_step = np.concatenate([with_mix[..., -1:], by_column], axis=-1)
        factors[:, :, -1] = -record_step[..., 1:]

    # The terms of a trend are nearly dependent, so rounding in single precision would move them.
    precise, products = double(factors), double(products)
    summed = precise.reshape(len(factors), -1, len(places)).mT
    normal = 2 * summed @ (products[..., :-1] @ precise).reshape(summed.mT.shape)
    score = 2 * (summed @ products[..., -1].reshape(len(factors), -1, 1))[..., 0]
    state = (
        v[list(columns), :, 0].T for v in (answer.values, problem.priors**-2.0, answer.is_free)
    )
    return Linearized(
        chi_square=2 * (weights.signal * left).sum(axis=(0, 2), dtype=float),
        normal=normal,
        score=score,
        equations=Equations(normal[:, :count, :count], score[:, :count], *state),
        residual=by_row[:, :, -1],
        slopes=by_row[:, :, :-1],
        factors=factors,
        record_step=record_step,
        wave=power(wave) * size,
        left=left,
    )


def _real_cells(spectra: Array) -> Array:
    """Spectra (..., component, frequency) as a row of real and imaginary parts."""
    return spectra.view(np.float32).reshape(*spectra.shape[:-2], -1)


def solved(problem: Problem, answer: Answer, steps: int = MOST_STEPS, rough: float = 0.0) -> Answer:
    """The answer of greatest likelihood near this one, by damped Gauss–Newton steps.

    A gather drops out once it has settled, so that its answer does not depend on the others. A
    step that changes the wave by less than the fraction `rough` of its RMS is the last.
    """
    columns = np.flatnonzero(answer.is_free.any(axis=(1, 2))).tolist()
    values, record_mix = answer.values.copy(), answer.record_mix.copy()
    active, least = np.arange(values.shape[1]), np.full(values.shape[1], np.inf)
    before, all_free = answer, answer.is_free
    for _ in range(steps):
        here = linearized(problem, answer, columns)
        equations, level = here.equations, here.chi_square / problem.cells + LEAST_LEVEL
        cost = problem.cells * np.log(level) + np.vecdot(equations.precision, equations.values**2)
        step, _, gain = equations.solved(level)
        moved, gain = _moved(problem, answer, columns, step, here), gain / level
        if here.record_step is not None:
            gain += (here.record_step[..., 0] ** 2 * here.wave.sum(axis=0)).sum(axis=-1) / level

        is_worse = (cost > least + _SETTLED)[:, None]
        halfway = _halfway(before, answer)
        before = before.where(is_worse, answer)
        answer, least = halfway.where(is_worse, moved), np.minimum(cost, least)
        # A step leaves an error in proportion to its own size, and to the noise over the signal.
        wave = 2 * here.wave.sum(axis=(0, 2), dtype=float) + 1e-30
        change = gain * level / wave
        left = np.minimum(change + (here.chi_square / wave) ** 2, 1) * gain
        goes_on = is_worse[:, 0] | (left > _SETTLED) & (change > rough**2)
        best = before.where(is_worse, answer)
        values[:, active], record_mix[active] = best.values, best.record_mix
        if not goes_on.all():
            which = np.flatnonzero(goes_on)
            if not which.size:
                break
            problem, answer = of_gathers(problem, which), of_gathers(answer, which)
            before = of_gathers(before, which)
            active, least = active[which], least[which]
    return Answer(values, all_free, record_mix)


def _moved(
    problem: Problem, answer: Answer, columns: list[int], step: Array, here: Linearized
) -> Answer:
    """After a step (gather, column), which is shortened to where the fit is nearly linear."""
    change, omega = np.zeros(answer.values.shape), mean_frequency(problem.omega, here.wave)
    change[columns] = step.T[..., None]
    delay, is_vector = answer.values[DELAY], problem.pattern.mix != "gather"
    turn = change[FAST] * (np.minimum(2 * omega * delay, 1) if is_vector else 1)
    size = np.abs([turn, change[DELAY] * omega, change[MIX]]).max(axis=0)
    shorter = _LONGEST_STEP / np.maximum(size, _LONGEST_STEP)
    change *= shorter
    if is_vector:
        # A short delay acts as the vector delay × exp(2i fast), in which the fit is linear.
        vector = delay + change[DELAY] + 2j * delay * change[FAST]
        change[FAST], change[DELAY] = np.angle(vector) / 2, np.abs(vector) - delay
    record_mix = answer.record_mix
    if here.record_step is not None:
        of_records = here.record_step[..., 0] - np.vecdot(here.record_step[..., 1:], step[:, None])
        record_mix = record_mix + np.clip(of_records * shorter, -_LONGEST_STEP, _LONGEST_STEP)
    return replace(answer, values=answer.values + change, record_mix=record_mix)


def mean_frequency(omega: Array, wave: Array) -> Array:
    """The RMS frequency (gather, 1) of a power (frequency, gather, row), in radians per sample."""
    spectrum = wave.sum(axis=-1, dtype=float) + 1e-30
    return np.sqrt(omega**2 @ spectrum / spectrum.sum(axis=0))[:, None]


def _halfway(first: Answer, second: Answer) -> Answer:
    values, mix = (first.values + second.values) / 2, (first.record_mix + second.record_mix) / 2
    return replace(first, values=values, record_mix=mix)
