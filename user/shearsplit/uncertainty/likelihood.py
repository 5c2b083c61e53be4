"""The one likelihood, and its maximum.

At each frequency the components of a row are u = V s + n, with a free waveform s. With the best s,

    χ² = 2 Σω signal × [uᴴN⁻¹u − |VᴴN⁻¹u|² / VᴴN⁻¹V]
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from shearsplit.arrays import Array, divide, double, single, single_complex
from shearsplit.uncertainty.equations import Equations
from shearsplit.uncertainty.faulttable import with_faults
from shearsplit.uncertainty.noise import Weights
from shearsplit.uncertainty.pattern import Arrivals, Pattern, Rows, Unknown, Values, of_gathers
from shearsplit.uncertainty.reduction import Reduced
from shearsplit.uncertainty.spectra import phasor, power

FAST, DELAY, MIX = range(3)  # the first unknowns of every pattern
LEAST_LEVEL = 1e-3  # of N, which is never far under the signal: a smaller residual is rounding
_FREE = 1e3  # the prior of an unknown that has none
_NUDGE = 1e-6  # for the derivatives of the amplitudes, which are in double precision
_SETTLED = 1e-2  # the χ² that is left to gain when an answer is a tenth of its error away
_MOST_STEPS = 12
_ZERO = np.zeros((1, 1))  # the value (gather, row) of a quantity that no unknown adds to
_LONGEST_STEP = 0.6  # radians of an angle, or of the delay's phase: the fit is nearly linear there


def unknowns_of(pattern: Pattern) -> tuple[Unknown, ...]:
    """The unknowns in their order: direction, delay, mix, the pattern's own, and the faults'."""
    first = Unknown("fast", _FREE), Unknown("delay", _FREE, pattern.extent), Unknown("mix", _FREE)
    return *first, *pattern.unknowns, *(u for fault in pattern.faults for u in fault.unknowns)


@dataclass(frozen=True, eq=False)
class Answer:
    """The value of each unknown (unknown, gather, 1), and whether it `is_free`.

    `record_mix` (gather, row) adds to the mix of each record.
    """

    values: Array
    is_free: Array
    record_mix: Array

    @classmethod
    def blank(cls, pattern: Pattern, rows: Rows) -> "Answer":
        """All zeros, with the pattern's own unknowns free and no fault."""
        values = np.zeros((len(unknowns_of(pattern)), len(rows["count"]), 1))
        is_free = np.arange(len(values)) <= MIX + len(pattern.unknowns)
        is_free[FAST], is_free[MIX] = pattern.known_fast is None, pattern.mix == "gather"
        return cls(values, is_free[:, None, None] & (values == 0), np.zeros(rows["count"].shape))

    def where(self, is_chosen: Array, other: "Answer") -> "Answer":
        """This answer for the chosen gathers (gather, 1), and the other for the rest."""
        values = np.where(is_chosen, self.values, other.values)
        return Answer(values, self.is_free, np.where(is_chosen, self.record_mix, other.record_mix))

    def freed(self, unknowns: Array) -> "Answer":
        """With these unknowns free too."""
        return replace(self, is_free=self.is_free | unknowns)


@dataclass(frozen=True, eq=False)
class Tapers:
    """The `fast` direction and the `delay` (gather, 1) for which the tapers of spectra are aligned.

    The spectra change by `along` and `across` as the vector delay × exp(2i fast) moves from there.
    """

    fast: Array
    delay: Array
    along: Array
    across: Array


@dataclass(frozen=True, eq=False)
class Problem:
    """The unpadded `spectra` of some `rows` at the frequencies `omega`, with their `weights`.

    `factors` (unknown, gather, row) are those of the pattern's unknowns, and `priors` (unknown,
    gather, 1) their standard deviations.
    """

    pattern: Pattern
    rows: Rows
    omega: Array
    spectra: Array
    weights: Weights
    factors: Array
    priors: Array
    tapers: Tapers | None = None

    @classmethod
    def of(
        cls, pattern: Pattern, data: Reduced, padded: Array, weights: Any, answer: Answer
    ) -> "Problem":
        """For `padded` spectra of the data. Some priors are in units of the answer's delay."""
        unknowns, ones = unknowns_of(pattern), np.ones(data.rows["count"].shape)
        factors = [u.factor(data.rows) * ones if u.factor else ones for u in unknowns]
        delay = np.abs(answer.values[DELAY]) + 0.5
        priors = [u.prior * delay ** (u.quantity in ("delay", "tstar")) for u in unknowns]
        spectra = np.ascontiguousarray(padded[:, :, 1::2])
        return cls(
            pattern, data.rows, data.omega, spectra, weights, np.array(factors), np.array(priors)
        )

    @cached_property
    def freedom(self) -> Array:
        """The real numbers (frequency, gather, row) that are left once the waveforms are fitted."""
        return 2 * (2 * len(self.spectra) - 1 + self.weights.alike) * single(self.rows["count"])

    @cached_property
    def cells(self) -> Array:
        """What χ² (gather,) would be if N were all noise."""
        return (self.weights.signal * self.freedom).sum(axis=(0, 2), dtype=float) + 1e-30

    @cached_property
    def _whitened(self) -> list[Array]:
        changes = (self.tapers.along, self.tapers.across) if self.tapers else ()
        return [self.weights.whitened(spectra) for spectra in (self.spectra, *changes)]

    def whitened(self, answer: Answer) -> tuple[Array, dict[int, Array]]:
        """The whitened spectra with the tapers aligned for an answer, and their derivatives."""
        if not self.tapers:
            return self._whitened[0], {}
        spectra, along, across = self._whitened
        (fast, delay), tapers = answer.values[:2], self.tapers
        turn = np.exp(2j * (fast - tapers.fast))
        by_delay, by_turn = (
            along * single_complex(v.real) + across * single_complex(v.imag)
            for v in (turn, 2j * turn)
        )
        spectra = spectra + by_delay * single_complex(delay) - along * single_complex(tapers.delay)
        return spectra, {FAST: by_turn * single_complex(delay), DELAY: by_delay}

    def quantities(self, answer: Answer) -> dict[str, Array]:
        """The value (gather, row) of each quantity that is not 0."""
        values: dict[str, Array] = {}
        is_used = np.asarray(answer.values.any(axis=(1, 2)))
        for k, unknown in enumerate(unknowns_of(self.pattern)):
            if k <= MIX or is_used[k]:
                term = answer.values[k] * self.factors[k] if unknown.factor else answer.values[k]
                values[unknown.quantity] = values.get(unknown.quantity, 0) + term
        if self.pattern.mix == "record":
            values["mix"] = values["mix"] + answer.record_mix
        return values

    def arrivals(self, values: Values) -> Arrivals:
        """Those of the pattern and its faults."""
        return with_faults(
            self.pattern.arrivals(defaultdict(lambda: _ZERO, values), self.rows), values
        )

    def vectors(self, values: Values, quantities: Sequence[str] = ()) -> list[Array]:
        """V (source, receiver, frequency, gather, row), and its derivative by each quantity."""
        omega, arrivals = self.omega[:, None, None], self.arrivals(values)

        @cache
        def phase(fraction: float) -> Array:
            factor = phasor(-omega * single(fraction * values["delay"] + values.get("time", 0)))
            if "tstar" in values:
                factor = factor * np.exp(
                    np.minimum(-omega * single(fraction * values["tstar"] / 2), 20)
                )
            return factor

        def summed(amplitudes: Arrivals) -> Array:
            terms = (
                single_complex(a[:, :, None]) * phase(k)
                for k, a in amplitudes.items()
                if k == 1 or a.any()
            )
            return sum(terms, next(terms))

        def derivative(name: str) -> Array:
            if name == "time":
                return -1j * omega * vector
            if name in ("delay", "tstar"):
                late = summed({k: k * a for k, a in arrivals.items()})
                return late * single_complex(-1j * omega if name == "delay" else -omega / 2)
            moved = self.arrivals({**values, name: values.get(name, _ZERO) + _NUDGE})
            return summed({k: (a - arrivals.get(k, 0)) / _NUDGE for k, a in moved.items()})

        vector = summed(arrivals)
        return [vector, *map(derivative, quantities)]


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
    jacobian : (gather, column, cell)
        The real and imaginary parts of the whitened derivatives, in the order (component,
        frequency, row, part). They hold no part that the waveforms or a record's mix could undo.
    residual : (gather, cell)
        In the same order.
    record_step : (gather, 1 + column, row) or None
        The step of each record's mix by itself, and its change for a unit step of each column.
    wave, left : (frequency, gather, row)
        The whitened power of the fitted wave, and of the residual.
    """

    chi_square: Array
    normal: Array
    score: Array
    equations: Equations
    jacobian: Array
    residual: Array
    record_step: Array | None
    wave: Array
    left: Array


def linearized(
    problem: Problem, answer: Answer, columns: Sequence[int], with_above: bool = False
) -> Linearized:
    """The likelihood near an answer, for the unknowns with these numbers."""
    pattern, weights, rows = problem.pattern, problem.weights, problem.rows
    unknowns, has_records = unknowns_of(pattern), pattern.mix == "record"
    names = list(dict.fromkeys([unknowns[k].quantity for k in columns] + ["mix"] * has_records))
    vector, *slopes = problem.vectors(problem.quantities(answer), names)
    above = pattern.above(vector, problem.omega, rows) if with_above and pattern.above else []
    (spectra, by_tapers), vector = problem.whitened(answer), weights.whitened(vector)
    size = power(vector).sum(axis=(0, 1)) * (rows["count"] > 0)
    dual = vector.conj() * single_complex(divide(1, size))  # it gives the waveform of any spectra
    waveform = (dual * spectra).sum(axis=(0, 1))
    shared, stacked = pattern.stack and weights.alike.any(), single(rows["stacked"])
    share = stacked * divide(size, (stacked**2 * size).sum(axis=-1, keepdims=True))

    def fitted(by_mix: Array) -> Array:
        """The part of each row's waveform that is free: all of it, unless the rows share one."""
        if not shared:
            return by_mix
        return by_mix + np.sqrt(weights.alike) * (
            stacked * (share * by_mix).sum(-1, keepdims=True) - by_mix
        )

    residual = spectra - vector * fitted(waveform)
    left = power(residual).sum(axis=(0, 1))
    waveform = waveform + np.sqrt(weights.alike) * (fitted(waveform) - waveform)
    wave = waveform * single_complex(weights.signal)

    def change(slope: Array, of_data: Array | None = None) -> Array:
        """The change of the fitted wave that no new waveform undoes, with the gathers first."""
        slope = weights.whitened(slope) * wave
        if of_data is not None:
            slope -= of_data * single_complex(weights.signal)
        slope -= vector * fitted((dual * slope).sum(axis=(0, 1)))
        return _by_gather(slope)

    count, by_name = len(columns) + len(above), dict(zip(names, slopes, strict=True))
    cells = _by_gather(residual)
    jacobian = np.empty((len(cells), count + has_records, *cells.shape[1:]), np.complex64)
    changes = cache(lambda name: change(by_name[name]))
    for place, k in enumerate(columns):
        name, factor = unknowns[k].quantity, single_complex(problem.factors[k])
        if k in by_tapers:
            slope = by_name[name] * factor if unknowns[k].factor else by_name[name]
            jacobian[:, place] = change(slope, by_tapers[k])
        elif unknowns[k].factor is None:
            jacobian[:, place] = changes(name)
        elif shared:
            jacobian[:, place] = change(by_name[name] * factor)
        else:
            np.multiply(changes(name), factor[:, None, None], out=jacobian[:, place])
    for place, slope in enumerate(above, len(columns)):
        jacobian[:, place] = change(slope)
    record_step = None
    if has_records:
        by_mix, jacobian = changes("mix"), np.ascontiguousarray(jacobian[:, :count])
        inverse = divide(1, power(by_mix).sum(axis=(1, 2)))
        with_mix = (np.concatenate([cells[:, None], jacobian], 1) * by_mix.conj()[:, None]).real
        record_step = with_mix.sum(axis=(2, 3)) * inverse[:, None]
        jacobian -= record_step[:, 1:, None, None] * by_mix[:, None]

    flat, parts = jacobian.view(np.float32).reshape(len(cells), count, -1), cells.view(np.float32)
    parts = np.ascontiguousarray(parts).reshape(len(cells), -1)
    normal, score = 2 * double(flat @ flat.mT), 2 * double(flat @ parts[..., None])[..., 0]
    state = (
        v[list(columns), :, 0].T for v in (answer.values, problem.priors**-2.0, answer.is_free)
    )
    equations = Equations(
        normal[:, : len(columns), : len(columns)], score[:, : len(columns)], *state
    )
    chi_square = 2 * (weights.signal * left).sum(axis=(0, 2), dtype=float)
    return Linearized(
        chi_square, normal, score, equations, flat, parts, record_step, power(wave) * size, left
    )


def _by_gather(spectra: Array) -> Array:
    return np.ascontiguousarray(spectra.reshape(-1, *spectra.shape[2:]).transpose(2, 0, 1, 3))


def solved(
    problem: Problem, answer: Answer, steps: int = _MOST_STEPS, rough: float = 0.0
) -> Answer:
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
            gain += (here.record_step[:, 0] ** 2 * here.wave.sum(axis=0)).sum(axis=-1) / level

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
        of_records = here.record_step[:, 0] - (step[:, None] @ here.record_step[:, 1:])[:, 0]
        record_mix = record_mix + np.clip(of_records * shorter, -_LONGEST_STEP, _LONGEST_STEP)
    return replace(answer, values=answer.values + change, record_mix=record_mix)


def mean_frequency(omega: Array, wave: Array) -> Array:
    """The RMS frequency (gather, 1) of a power (frequency, gather, row), in radians per sample."""
    spectrum = wave.sum(axis=-1, dtype=float) + 1e-30
    return np.sqrt(omega**2 @ spectrum / spectrum.sum(axis=0))[:, None]


def _halfway(first: Answer, second: Answer) -> Answer:
    values, mix = (first.values + second.values) / 2, (first.record_mix + second.record_mix) / 2
    return replace(first, values=values, record_mix=mix)
