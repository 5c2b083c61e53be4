"""From a pattern and a window to a layer with its errors: reduce, search, solve, and judge."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from shearsplit import limits
from shearsplit.arrays import Array, divide, double
from shearsplit.errors import require_choice, require_positive, require_within
from shearsplit.media.axes import wrap
from shearsplit.processing.piecewise import first_of
from shearsplit.processing.splitting import Splitting
from shearsplit.uncertainty.faulttable import CLIPPED
from shearsplit.uncertainty.forward import DELAY, FAST, MIX, Answer, Forward, unknowns_of
from shearsplit.uncertainty.judge.verdict import Verdict, judged
from shearsplit.uncertainty.likelihood import Problem, Tapers, solved
from shearsplit.uncertainty.noise import first_weights, noise_weights
from shearsplit.uncertainty.pattern import Pattern, of_gathers, of_rows
from shearsplit.uncertainty.reduction import Reduced, Traces, reduce_window
from shearsplit.uncertainty.search.surface import Search, best_answer, trial_delays
from shearsplit.uncertainty.spectra import RAMP

WEIGHTINGS = "snr", "energy"  # each trace by its own noise, or all the traces alike
_ROUNDS = 5  # at most, of aligning the tapers, weighting, solving and judging
_FIRST_STEPS = 4  # at most, of the fit that only serves to measure the noise
# The squared offsets beyond the nearest to which a first fit opens in turn, so that a delay that
# changes with offset skips no cycle; by trial
_APERTURES = 0.15, 0.5
_NEAR = 0.1  # radians of phase, whose square is negligible
_FURTHER = 3  # times the longest delay up to which skipped cycles are sought, in half the window


@dataclass(frozen=True, eq=False)
class Estimate:
    """The `layer` (...) that a pattern gives, with the `verdict` and the `data` behind it.

    `sign` (gather,) is −1 where the layer's fast direction is across that of the verdict's values.
    """

    layer: Splitting
    pattern: Pattern
    verdict: Verdict
    data: Reduced
    sign: Array

    def shaped(self, values: Array) -> Array:
        """Values (gather, ...) in the shape of the layer's, and nan for a dead gather."""
        live = np.where(self.data.rows["count"].any(axis=-1), 1, np.nan)
        values = values * live.reshape(-1, *[1] * (values.ndim - 1))
        return values.reshape((*np.shape(self.layer.fast), *values.shape[1:]))[()]


def estimate(
    pattern: Pattern,
    traces: Traces,
    maxdelay: float,
    weighting: str = "snr",
    keeps_surface: bool = False,
    prewhitened: Traces | None = None,
) -> Estimate:
    """Measure a window of each gather, with delays up to `maxdelay` in s.

    If the same traces are also given `prewhitened`, those refine the answer wherever the
    window has the noise that they were whitened for. Elsewhere its faint frequencies hold scattered
    waves.
    """
    require_choice("weighting", weighting, WEIGHTINGS)
    require_positive(maxdelay=maxdelay)
    first, is_weighted = first_of(traces.parts), weighting == "snr"
    samples, longest = traces.window.stop - traces.window.start, maxdelay / first.dt
    furthest = min(max(longest, min(_FURTHER * longest, samples / 2)), samples - 1)
    require_within("maxdelay= in samples", furthest, _FURTHER * limits.LAGS)
    data = reduce_window(traces, pattern.mix == "record", is_weighted)
    search = Search(longest, trial_delays(furthest), is_weighted, keeps_surface)
    forward = Forward.of(pattern, data)
    start = _Start(forward, data, *_first_answer(search, forward, data))
    if prewhitened:
        sharp = reduce_window(prewhitened, pattern.mix == "record", is_weighted)
        verdict = _refined(search, replace(start, forward=Forward.of(pattern, sharp), data=sharp))
        _refine_again(verdict, ~verdict.is_steady, search, start, _ROUNDS)
    else:
        verdict = _refined(search, start)

    (fast, delay, mix), errors = verdict.values.T[: MIX + 1], verdict.errors.T
    sign = np.where(delay < 0, -1, 1)
    if is_known := pattern.known_fast is not None:  # the fit may have moved on to the other axis
        sign = np.where(np.cos(2 * (fast - np.ravel(pattern.known_fast))) < 0, -1, 1)
    elif pattern.mix == "gather":
        # The sign of a delay that is not resolved is chance, so the stronger wave comes first.
        contrast = divide(abs(np.cos(mix)) - abs(np.sin(mix)), abs(np.cos(mix)) + abs(np.sin(mix)))
        by_amplitudes = verdict.null & (
            2 * abs(contrast) > np.minimum(abs(delay) * verdict.omega, 1)
        )
        sign = np.where(by_amplitudes, np.where(contrast < 0, -1, 1), sign)
    lag = sign * delay if is_known else np.abs(delay)

    result = Estimate(Splitting(np.zeros(first.data.shape[:-3]), 0), pattern, verdict, data, sign)
    tstar = np.full((2, sign.size), np.nan)
    if "tstar" in (names := [unknown.quantity for unknown in unknowns_of(pattern)]):
        both = np.array([sign * verdict.values.T, verdict.spread.T])[:, names.index("tstar")]
        tstar = np.where(both[1] > 0, both, np.nan) * first.dt
    columns: dict[str, Any] = {
        "fast": wrap(np.degrees(fast) + 45 * (1 - sign)),
        "delay": np.clip(lag, -longest, longest) * first.dt,
        "fast_err": np.degrees(errors[0]) * (not is_known),
        "delay_err": errors[1] * first.dt,
        "null": verdict.null,
        "at_limit": verdict.at_limit,
        "misfit": verdict.misfit,
        "fault": verdict.fault | CLIPPED * np.ravel(traces.is_clipped),
        "tstar": tstar[0],
        "tstar_err": tstar[1],
    }
    columns = {name: result.shaped(values) for name, values in columns.items()}
    return replace(result, layer=Splitting(**columns))


@dataclass(frozen=True, eq=False)
class _Start:
    """An `answer` to refine, and the delay (gather, 1) for which the tapers are to be `aligned`."""

    forward: Forward
    data: Reduced
    answer: Answer
    aligned: Array


def _first_answer(search: Search, forward: Forward, data: Reduced) -> tuple[Answer, Array]:
    """A rough answer from the whole surface, and its delay (gather, 1) where it has a clear one."""
    pattern, rows = forward.pattern, data.rows
    weights = first_weights(data, pattern, search.is_weighted)
    stages = [weights]
    if any(unknown.factor for unknown in pattern.unknowns) and rows["square"].any():
        nearest = np.where(rows["count"] > 0, rows["square"], 1).min(axis=-1, keepdims=True)
        near = (rows["square"] - nearest <= aperture for aperture in _APERTURES)
        stages = [*(replace(weights, signal=weights.signal * used) for used in near), weights]

    answer = Answer.blank(pattern, rows)
    problem = Problem.posed(forward, data.plain[:, :, 1::2], stages[0])
    if pattern.start:
        names = [unknown.quantity for unknown in unknowns_of(pattern)]
        for name, value in pattern.start(_products(problem), rows).items():
            answer.values[names.index(name)] = value
    if pattern.known_fast is not None:
        answer.values[FAST] = pattern.known_fast
    surface = search.surface(problem, data.plain, answer)
    answer = best_answer(pattern, answer, surface)
    if pattern.unknowns or not pattern.start:  # or else the closed form and the surface suffice
        problem = problem.with_priors_for(answer)
        for stage in stages:
            within, has_weight = replace(problem, weights=stage), stage.signal.any(axis=(0, 1))
            if has_weight.any() and not has_weight.all() and pattern.mix != "record":
                within = of_rows(within, np.flatnonzero(has_weight))
            answer = solved(within, answer, _FIRST_STEPS, _NEAR)
    return answer, _alignment(answer.values[DELAY], surface.is_split, data)


def _alignment(delay: Array, is_split: Array, data: Reduced) -> Array:
    """The delay (gather, 1) for the tapers. A long one that is only chance would cut the wave."""
    return delay * (is_split[:, None] | (np.abs(delay) < RAMP * data.samples))


def _products(problem: Problem) -> Array:
    """The weighted products (component, component, gather, 1) of the data."""
    weighted = problem.spectra * np.sqrt(problem.weights.signal)
    weighted = weighted.reshape(-1, *weighted.shape[2:]).transpose(2, 0, 1, 3)
    flat = np.ascontiguousarray(weighted).view(np.float32).reshape(*weighted.shape[:2], -1)
    return double(flat @ flat.mT).transpose(1, 2, 0)[..., None]


def _refined(search: Search, start: _Start, rounds: int = _ROUNDS) -> Verdict:
    """The verdict from a start.

    Gathers go another round if their answer has moved from there, or if the judge has a better one.
    """
    forward, data, answer, aligned = vars(start).values()
    values, first_fast = forward.quantities(answer), answer.values[FAST]
    axes = np.array([first_fast, first_fast + values.get("turn", 0)])
    padded, *changes = data.aligned(axes, aligned)
    (vector,), spectra = forward.vectors(values), np.ascontiguousarray(padded[:, :, 1::2])
    area = data.area(aligned)
    weights = noise_weights(data, spectra, area, vector, forward.pattern, search.is_weighted)
    tapers = Tapers(first_fast, aligned, *map(weights.whitened, changes))
    problem = Problem.posed(forward, spectra, weights, tapers).with_priors_for(answer)
    verdict, better, is_better = judged(search, data, problem, padded, solved(problem, answer))

    fast, delay = verdict.values.T[:2]
    wanted = _alignment(better.values[DELAY], ~verdict.null, data)
    moved = wanted[:, 0] * np.exp(2j * fast) - (aligned * np.exp(2j * first_fast))[:, 0]
    error = np.hypot(verdict.noise_errors[:, 1], 2 * delay * verdict.noise_errors[:, 0])
    # The fit follows the tapers, so a short move matters only if the residual gave the weights.
    is_moved = is_better | (
        abs(moved) > np.maximum(error, verdict.is_steady * _NEAR / verdict.omega)
    )
    anew = _Start(forward, data, better, wanted)
    _refine_again(verdict, is_moved & np.isfinite(verdict.misfit), search, anew, rounds - 1)
    return verdict


def _refine_again(
    verdict: Verdict, is_chosen: Array, search: Search, start: _Start, rounds: int
) -> None:
    """Replace the verdict of the chosen gathers by that from another start."""
    if rounds and (chosen := np.flatnonzero(is_chosen)).size:
        again = _refined(search, of_gathers(start, chosen), rounds)
        for name, field in vars(verdict).items():
            field[chosen] = getattr(again, name)
