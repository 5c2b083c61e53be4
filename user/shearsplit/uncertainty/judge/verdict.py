"""The four steps of the judge, in their order.

1. Noise: the region where χ² is near its least, checked on the quiet segments of the record.
2. Scatter: a jackknife over the rows, and over the frequencies.
3. Faults: one test of each thing that the pattern leaves out.
4. Verdict: `null`, `at_limit` and `misfit`.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.uncertainty.confidence import (
    PLANE_WAVES,
    SUSPECTED,
    student,
)
from shearsplit.uncertainty.equations import (
    Equations,
    Level,
    faults_in,
)
from shearsplit.uncertainty.forward import DELAY, FAST, MIX, Answer, unknowns_of
from shearsplit.uncertainty.judge.noiselevel import (
    NoiseBudget,
    has_signal,
    in_quiet_segments,
    total_of,
)
from shearsplit.uncertainty.judge.scatter import cell_products, level_for_step, scatter_of
from shearsplit.uncertainty.likelihood import (
    Linearized,
    Problem,
    linearized,
    mean_frequency,
)
from shearsplit.uncertainty.reduction import Reduced
from shearsplit.uncertainty.search.surface import Search, best_answer, rivals_of
from shearsplit.uncertainty.spectra import power


@dataclass(frozen=True, eq=False)
class Verdict:
    """What the judge finds. The first axis of each array is the gather.

    Attributes
    ----------
    values, spread : (gather, unknown)
        The answer, and the half-width of each unknown's 95 % interval in noise alone.
    errors, noise_errors : (gather, 2)
        Those of the direction and the delay: with all that is found, and from noise and scatter.
    null, at_limit, misfit, fault
        As in `Splitting`.
    omega
        The RMS frequency of the whitened wave.
    is_steady
        Whether most of the window's noise is that of the segments beside it, or may be a fault.
    normal, score
        The normal equations of the direction, the delay and `Pattern.above`, for noise of unit
        level, with the other free unknowns eliminated.
    surface : (gather, delay, direction)
        If it is wanted: χ², scaled to be 1 at the edge of the joint 95 % region.
    """

    values: Array
    spread: Array
    errors: Array
    noise_errors: Array
    null: Array
    at_limit: Array
    misfit: Array
    fault: Array
    omega: Array
    is_steady: Array
    normal: Array
    score: Array
    surface: Array


def judged(
    search: Search, data: Reduced, problem: Problem, padded: Array, answer: Answer
) -> tuple[Verdict, Answer, Array]:
    """The verdict on an answer; then a better one to start from, and where there is one (gather,).

    A better answer lies at another minimum of χ², or has a fault to fit.
    """
    pattern, delay = problem.pattern, answer.values[DELAY, :, 0]
    fit = linearized(problem, answer, range(len(answer.values)), with_above=True)
    omega = mean_frequency(problem.omega, fit.wave)[:, 0]
    reach = _along_axes if pattern.mix == "gather" else partial(over_ellipse, delay)

    # Noise and scatter
    noise = NoiseBudget.of(problem, answer, fit)
    level = noise.level_after(0, 0)
    covariance = fit.equations.solved(level.variance)[1]
    influence = fit.change(covariance[:, :2] / level.variance[:, None, None])
    checked = in_quiet_segments(influence, data, problem, noise.quiet_share(level))
    scatter, disagreement = scatter_of(influence, fit, level, noise.area)
    factor = np.maximum(checked, scatter.variance * (scatter.variance > 1))
    scale = student(scatter.freedom) * np.sqrt(factor)
    region = covariance[:, :2, :2] * scale[:, :, None] * scale[:, None]
    noise_errors = reach(0 * fit.equations.values, region)
    worst = Level(level.variance * scatter.variance.max(axis=1), scatter.freedom.min(axis=1))
    surface = search.surface(problem, padded, answer, worst)
    rivals = rivals_of(surface, answer, omega)

    # Faults
    accuracy = pattern.accuracy(problem.rows) if pattern.accuracy else 0
    negligible = 2 * total_of(fit.wave * (PLANE_WAVES + accuracy**2))
    shared = partial(level_for_step, fit, noise.area)
    faults = faults_in(
        fit.equations, pattern.faults, noise.level_after, reach, noise_errors, negligible, shared
    )
    errors = np.maximum(faults.errors, rivals.reach + (rivals.reach > 0) * noise_errors / 2)

    # Splitting must stand out both by the curvature of χ² and by its value without a delay.
    is_signal = has_signal(problem, fit, data.band, noise, level)
    needed = level.threshold(2, SUSPECTED) / level.variance * scatter.variance[:, DELAY]
    null = (_squared_deviate(delay, covariance) < needed) | ~surface.is_split | ~is_signal
    if pattern.mix == "gather":
        null |= _has_one_wave(fit.equations, level, search.delays[-1] * omega)
        mix_error = scale[:, FAST] * np.sqrt(covariance[:, MIX, MIX])
        of_axes = _error_of_axes(faults.errors[:, FAST], mix_error, answer, omega)
        errors[:, FAST] = np.where(null, np.where(is_signal, of_axes, np.pi / 4), errors[:, FAST])

    excess = noise.excess
    if excess.any():
        excess = np.minimum(excess, _in_common(problem, fit))
    disagreement = disagreement * level.variance * noise.area
    unexplained = np.max([excess, disagreement, faults.unexplained], axis=0)
    misfit = np.sqrt(divide(unexplained, surface.explained + PLANE_WAVES * total_of(fit.wave)))
    normal, score = _eliminated(fit, level) if pattern.above else (np.zeros((len(null), 0)),) * 2
    has_fault = (faults.flags > 0) | (faults.errors > noise_errors).any(axis=1)
    verdict = Verdict(
        values=fit.equations.values.copy(),
        spread=np.sqrt(np.einsum("gii->gi", covariance)) * scale.max(axis=1, keepdims=True),
        errors=np.minimum(errors, [np.pi / 2, data.samples]),
        noise_errors=noise_errors,
        null=null,
        at_limit=~null & (rivals.is_beyond | (np.abs(delay) + errors[:, 1] > search.longest)),
        misfit=np.where(is_signal, misfit, np.nan),
        fault=faults.flags * is_signal,
        omega=omega,
        is_steady=(noise.beside > 0.5) | ~null & has_fault,
        normal=normal,
        score=score,
        surface=search.kept_surface(problem, padded, answer, worst),
    )
    is_elsewhere = rivals.is_better[:, None]
    better = best_answer(pattern, answer, surface).where(is_elsewhere, answer)
    better = better.freed((faults.to_fit & ~is_elsewhere).T[..., None])
    return verdict, better, rivals.is_better | faults.to_fit.any(axis=1)


def _along_axes(step: Array, region: Array) -> Array:
    """How far (gather, 2) direction and delay range over a covariance's region, after a step."""
    return np.abs(step[:, :2]) + np.sqrt(np.einsum("gii->gi", region[:, :2, :2]))


def over_ellipse(delay: Array, step: Array, region: Array) -> Array:
    """How far (gather, 2) direction and delay range over the ellipse of a covariance, after a step.

    The ellipse is drawn in the plane of delay × exp(2i fast), where a short delay acts linearly.
    """
    across, along = 2 * delay * np.sqrt(region[:, FAST, FAST]), np.sqrt(region[:, DELAY, DELAY])
    correlation = np.clip(divide(2 * delay * region[:, FAST, DELAY], across * along), -1, 1)
    angle = np.linspace(0, 2 * np.pi, 32, endpoint=False)[:, None]
    edge = along * np.cos(angle) + 1j * across * np.cos(angle - np.arccos(correlation))
    edge += delay + step[:, DELAY] + 2j * delay * step[:, FAST]
    holds_zero = delay <= along * np.sqrt(1 - correlation**2)
    turn = np.where(holds_zero, np.pi / 2, np.abs(np.angle(edge)).max(axis=0) / 2)
    return np.c_[turn, np.maximum(np.abs(np.abs(edge) - delay).max(axis=0), holds_zero * delay)]


def _squared_deviate(delay: Array, covariance: Array) -> Array:
    """The square (gather,) of the delay over its variance, if the direction were known."""
    by_direction = divide(covariance[:, FAST, DELAY] ** 2, covariance[:, FAST, FAST])
    return divide(delay**2, covariance[:, DELAY, DELAY] - by_direction)


def _has_one_wave(equations: Equations, level: Level, phase: Array) -> Array:
    """Whether the weaker wave may be the best piece of noise at any delay up to this `phase`."""
    weaker = np.sin(2 * equations.values[:, MIX]) ** 2 / 4 * equations.normal[:, MIX, MIX]
    chance = SUSPECTED / np.maximum(phase / np.pi, 1)
    return weaker < -2 * np.log(chance) * level.variance


def _error_of_axes(error: Array, mix_error: Array, answer: Answer, omega: Array) -> Array:
    """The half-width (gather,) for axes that the amplitudes show, modulo 90°.

    The contrast between the two waves divides the `error` of the direction, and is uncertain
    itself. This is Fieller's interval for such a ratio.
    """
    _, delay, mix = answer.values[: MIX + 1, :, 0]
    contrast = 1 - np.sin(2 * mix) * np.cos(omega * delay)
    clear = np.maximum(1 - divide(2 * mix_error**2, contrast), 0)
    return np.where(clear > 0, np.minimum(divide(error, np.sqrt(clear)), np.pi / 4), np.pi / 4)


def _in_common(problem: Problem, fit: Linearized) -> Array:
    """The most χ² (gather,) that the records can have in common.

    What only one of them has, such as a coda, is noise, and is in the intervals already. With two
    sources so is a difference between the fast and the slow wave, unless the cross terms show more.
    """
    if problem.pattern.mix != "gather":  # the misfit of one source changes with its azimuth
        return np.where(problem.rows["count"].sum(axis=-1) > 1, np.inf, 0)
    names = [unknown.quantity for unknown in unknowns_of(problem.pattern)]
    crosses = [FAST, *(names.index(k) for k in ("twist", "turn") if k in names)]
    change = fit.change(np.eye(len(names))[None, crosses])
    moves, shares = (v.sum(axis=-1) for v in cell_products(change, fit.residual[:, :, None]))
    common = np.vecdot(divide(power(moves), shares).sum(axis=1), problem.weights.signal.max(-1).T)
    return 3 * common  # what shows in one of the residual's three directions may be in all


def _eliminated(fit: Linearized, level: Level) -> tuple[Array, Array]:
    """`Verdict.normal` and `Verdict.score`."""
    equations, size = fit.equations, fit.equations.score.shape[1]
    step, covariance, _ = equations.solved(
        level.variance, equations.is_free & (np.arange(size) > DELAY)
    )
    kept = np.r_[FAST, DELAY, size : fit.score.shape[1]]
    normal = fit.normal[:, kept] / level.variance[:, None, None]
    cross, score = normal[..., :size], fit.score[:, kept] / level.variance[:, None]
    score = score - np.vecdot(cross, step[:, None])
    return normal[..., kept] - cross @ covariance @ cross.mT, score
