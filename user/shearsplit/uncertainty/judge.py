"""The one judge. A method gives its pattern, and gets its intervals, flags and faults from here.

1. Noise: the region where χ² is near its least, checked on the quiet segments of the record.
2. Scatter: a jackknife over the rows, and over the frequencies.
3. Faults: one test of each thing that the pattern leaves out.
4. Verdict: `null`, `at_limit` and `misfit`.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from shearsplit.arrays import Array, divide, double, single
from shearsplit.uncertainty.confidence import (
    FOUND,
    OUTSIDE,
    PLANE_WAVES,
    SUSPECTED,
    chance_ratio,
    f_deviate,
    normal_point,
    student,
)
from shearsplit.uncertainty.equations import (
    STEADY,
    Level,
    faults_in,
    noise_level,
    scatter_level,
)
from shearsplit.uncertainty.likelihood import (
    DELAY,
    FAST,
    LEAST_LEVEL,
    MIX,
    Answer,
    Linearized,
    Problem,
    linearized,
    mean_frequency,
    unknowns_of,
)
from shearsplit.uncertainty.noise import smoothed, smoothed_count
from shearsplit.uncertainty.reduction import Reduced
from shearsplit.uncertainty.spectra import power, times
from shearsplit.uncertainty.surface import Search, best_answer, rivals_of

_BANDS = 5  # about so many parts of a band are tried for a signal
_PART_OF_BAND = 2, 0.4  # the half-width of each: in steps, and over its frequency; by trial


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
    pattern, size = problem.pattern, len(answer.values)
    fit = linearized(problem, answer, range(size), with_above=True)
    equations, noise = fit.equations, _Noise.of(problem, answer, fit)
    level, delay = noise.level_after(0, 0), answer.values[DELAY, :, 0]
    covariance = equations.solved(level.variance)[1]

    influence = fit.change(covariance[:, :2] / level.variance[:, None, None])
    scatter, lasting = _scatter(influence, fit, level, noise.area)
    checked = _in_quiet_segments(influence, data, problem, noise.quiet_share(level))
    scale = (
        student(scatter.freedom)
        * np.maximum(checked, scatter.variance * (scatter.variance > 1)) ** 0.5
    )

    def reach(step: Array, region: Array) -> Array:
        if pattern.mix == "gather":
            return np.abs(step[:, :2]) + np.sqrt(np.einsum("gii->gi", region[:, :2, :2]))
        return _over_ellipse(delay, step, region)

    region = covariance[:, :2, :2] * scale[:, :, None] * scale[:, None]
    noise_errors = reach(0 * equations.values, region)
    accuracy = pattern.accuracy(problem.rows) if pattern.accuracy else 0
    negligible = 2 * _total(fit.wave * (PLANE_WAVES + accuracy**2))
    shared = partial(_level_for_step, fit, noise.area)
    faults = faults_in(
        equations, pattern.faults, noise.level_after, reach, noise_errors, negligible, shared
    )

    omega = mean_frequency(problem.omega, fit.wave)[:, 0]
    worst = Level(level.variance * scatter.variance.max(axis=1), scatter.freedom.min(axis=1))
    surface = search.surface(problem, padded, answer, worst)
    rivals = rivals_of(surface, answer, omega)

    # Splitting must stand out both by the curvature of χ² and by its value without a delay.
    held = covariance[:, DELAY, DELAY] - divide(
        covariance[:, FAST, DELAY] ** 2, covariance[:, FAST, FAST]
    )
    by_curvature = divide(delay**2, held) * level.variance
    has_signal = _has_signal(problem, fit, data.band, noise, level)
    null = (
        by_curvature < level.threshold(2, SUSPECTED) * scatter.variance[:, DELAY]
    ) | ~surface.is_split
    null |= ~has_signal
    errors = np.maximum(faults.errors, rivals.reach + (rivals.reach > 0) * noise_errors / 2)
    if pattern.mix == "gather":
        # The weaker wave must be more than the best piece of noise at any of the delays.
        weaker = np.sin(2 * answer.values[MIX, :, 0]) ** 2 / 4
        chance = SUSPECTED / np.maximum(search.delays[-1] * omega / np.pi, 1)
        null |= weaker * equations.normal[:, MIX, MIX] < -2 * np.log(chance) * level.variance
        # Amplitudes may show the axes, modulo 90°. The contrast between the two waves divides
        # that error, and is uncertain itself (Fieller's interval).
        contrast = 1 - np.sin(2 * answer.values[MIX, :, 0]) * np.cos(omega * delay)
        doubt = divide(2 * covariance[:, MIX, MIX] * scale[:, FAST] ** 2, contrast)
        of_axes = faults.errors[:, 0] / np.sqrt(np.maximum(1 - doubt, PLANE_WAVES))
        of_axes = np.where(has_signal, np.minimum(of_axes, np.pi / 4), np.pi / 4)
        errors[:, 0] = np.where(null, of_axes, errors[:, 0])
    lasting = lasting * level.variance * noise.area
    if (excess := noise.excess).any():
        excess = np.minimum(excess, _repeated(problem, fit))
    unexplained = np.max([excess, lasting, faults.unexplained], axis=0)
    misfit = np.sqrt(divide(unexplained, surface.explained + PLANE_WAVES * _total(fit.wave)))
    normal, score = _eliminated(fit, level) if pattern.above else (np.zeros((len(null), 0)),) * 2
    has_fault = (faults.flags > 0) | (faults.errors > noise_errors).any(axis=1)
    verdict = Verdict(
        values=equations.values.copy(),
        spread=np.sqrt(np.einsum("gii->gi", covariance)) * scale.max(axis=1, keepdims=True),
        errors=np.minimum(errors, [np.pi / 2, data.samples]),
        noise_errors=noise_errors,
        null=null,
        at_limit=~null & (rivals.is_beyond | (np.abs(delay) + errors[:, 1] > search.longest)),
        misfit=np.where(has_signal, misfit, np.nan),
        fault=faults.flags * has_signal,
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


def _repeated(problem: Problem, fit: Linearized) -> Array:
    """The most χ² (gather,) that the records can have in common.

    What only one of them has, such as a coda, is noise, and is in the intervals already. With two
    sources so is a difference between the fast and the slow wave, unless the cross terms show more.
    """
    if problem.pattern.mix != "gather":  # the misfit of one source changes with its azimuth
        return np.where(problem.rows["count"].sum(axis=-1) > 1, np.inf, 0)
    names = [unknown.quantity for unknown in unknowns_of(problem.pattern)]
    crosses = [FAST, *(names.index(k) for k in ("twist", "turn") if k in names)]
    change = fit.change(np.eye(len(names))[None, crosses])
    moves, shares = (v.sum(axis=-1) for v in _products(change, fit.residual[:, :, None]))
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
    return normal[..., kept] - cross @ covariance @ cross.mT, score - (cross @ step[..., None])[
        ..., 0
    ]


def _total(cells: Array) -> Array:
    """The sum (gather,) of values (frequency, gather, row)."""
    return cells.sum(axis=(0, 2), dtype=float)


@dataclass(frozen=True, eq=False)
class _Noise:
    """How the residual compares with the noise that N expects. All are (gather,).

    Attributes
    ----------
    chi_square, expected, freedom, fitted
        χ²; what the real noise in N gives to it; its degrees of freedom; and the unknowns in it.
    beside, segments
        The fraction of `expected` that the quiet segments predict, and how many a row has.
    under_wave
        The variance of a unit of `expected` where the wave is, in frequency and under the taper.
    area, signal
        The mean square of the taper, and the fraction of the fitted wave that is not noise.
    """

    chi_square: Array
    expected: Array
    freedom: Array
    fitted: Array
    beside: Array
    segments: Array
    under_wave: Array
    area: Array
    signal: Array

    @classmethod
    def of(cls, problem: Problem, answer: Answer, fit: Linearized) -> "_Noise":
        pattern, weights, live = problem.pattern, problem.weights, problem.rows["count"] > 0
        share, area = weights.signal * weights.real, weights.area[:, 0]
        expected = _total(share * problem.freedom) + 1e-30
        segments = _total(share * problem.freedom * weights.segments) / expected
        # N⁻¹ from ν segments is too large by about 1 / ν, and its errors cost as much again.
        inflation = 1 + (segments > 0) / np.maximum(segments, 1)
        is_counted = np.ones(len(answer.values), bool)  # those with a prior take little freedom
        is_counted[MIX + 1 : MIX + 1 + len(pattern.unknowns)] = False
        records = live.sum(axis=-1) * (pattern.mix == "record")
        return cls(
            fit.chi_square,
            expected,
            divide(expected**2, _total(share**2 * problem.freedom)),
            answer.is_free[is_counted].sum(axis=(0, 2)) + records,
            _total(weights.signal * weights.quiet * problem.freedom) / expected * inflation,
            segments,
            divide(_total(fit.wave * weights.real), _total(fit.wave)) * inflation / area,
            area,
            divide(_total(fit.wave * weights.signal), _total(fit.wave)),
        )

    def level_after(self, gain: Array | float, unknowns: Array | int) -> Level:
        """The level, once so many more unknowns have explained so much of χ²."""
        left, fitted = (
            np.maximum(self.chi_square - gain * self.signal, 0) / self.expected,
            self.fitted + unknowns,
        )
        level = noise_level(left, self.freedom, fitted, self.beside, self.freedom * self.segments)
        return Level(np.maximum(level.variance * self.under_wave, LEAST_LEVEL), level.freedom)

    def quiet_share(self, level: Level) -> Array:
        """The fraction of the level that is the noise of the quiet segments."""
        return np.minimum(self.beside * self.under_wave / level.variance, 1)

    @property
    def excess(self) -> Array:
        """The χ² beyond what the noise of the quiet segments could give; 0 without any."""
        freedom = self.freedom * STEADY / (self.freedom + STEADY)
        usual = self.expected * self.beside * chance_ratio(freedom, FOUND)
        return np.maximum(self.chi_square - usual - LEAST_LEVEL * self.freedom, 0) * (usual > 0)


def _scatter(influence: Array, fit: Linearized, level: Level, area: Array) -> tuple[Level, Array]:
    """The jackknife's factors (gather, 2), and the χ² by which the frequencies disagree (gather,).

    `influence`, a `Linearized.change`, is how much each cell of the residual moves direction and delay.
    """
    moves, shares = _products(influence, fit.residual[:, :, None])
    each = Level(level.variance[:, None], level.freedom[:, None])
    variance = shares.sum(axis=(2, 3)) * each.variance
    by_row, _ = scatter_level(moves.real.sum(axis=2), shares.sum(axis=2), variance, each.freedom)
    by_band, excess = _by_frequency(moves, shares, each, area[:, None])
    freedom = np.minimum(by_row.freedom, by_band.freedom)
    return Level(np.maximum(by_row.variance, by_band.variance), freedom), excess.sum(axis=1)


def _products(change: Array, residual: Array) -> tuple[Array, Array]:
    """2 changeᴴ residual and 2 |change|² of a `Linearized.change`: (gather, step, frequency, row)."""
    moves, shares = (np.einsum("grscf,grscf->gsfr", change.conj(), v) for v in (residual, change))
    return 2 * moves.astype(complex), 2 * double(shares.real)


def _by_frequency(moves: Array, shares: Array, level: Level, area: Array) -> tuple[Level, Array]:
    """The jackknife of moves (..., frequency, row) over frequency. It sees what the rows share.

    The imaginary part of a move is as large as its real part, so it doubles the degrees of freedom.
    Under a taper of this `area` neighbouring frequencies are alike, so their scatter is less.
    """
    move, share = moves.sum(axis=-1, keepdims=True), shares.sum(axis=-1, keepdims=True)
    fractions = divide(shares, share)
    free = np.vecdot(share[..., 0], 1 - (fractions**2).sum(axis=-1))
    unshared = divide(
        power(moves - fractions * move).sum(axis=(-2, -1)) * share.sum(axis=(-2, -1)), free
    )
    unshared = np.where(free > 0.4 * share.sum(axis=(-2, -1)), unshared, np.inf)
    parts, share = (
        np.concatenate([move.real, move.imag], axis=-2)[..., 0],
        np.tile(share[..., 0], 2),
    )
    return scatter_level(
        parts, share, share.sum(axis=-1) * level.variance * area, level.freedom, unshared, area, 2
    )


def _level_for_step(fit: Linearized, area: Array, step: Array, level: Level) -> Level:
    """The level, raised if what a step leaves scatters between the frequencies by more than it."""
    which = np.flatnonzero(step.any(axis=1))
    variance, freedom = level.variance.copy(), level.freedom.copy()
    change = fit.change(step[which, None], which)
    moves, shares = (v[:, 0] for v in _products(change, fit.residual[which, :, None] - change))
    factor, _ = _by_frequency(moves, shares, Level(variance[which], freedom[which]), area[which])
    variance[which], freedom[which] = variance[which] * factor.variance, factor.freedom
    return Level(variance, freedom)


def _in_quiet_segments(influence: Array, data: Reduced, problem: Problem, share: Array) -> Array:
    """The factors (gather, 2) on the variances, by how far quiet segments move the answer.

    That is the fit of the wave plus the segment, linearized. It differs from the formula where
    neighbouring frequencies share their noise. The difference counts the more, the more segments there
    are, and only for this `share` of the level.
    """
    if data.beside is None or not data.beside.weight.size:
        return np.ones((len(influence), 2))
    weights, spectra, weight = problem.weights, data.beside.spectra, data.beside.weight
    by_source = influence.reshape(*influence.shape[:3], -1, 2, influence.shape[-1])
    count, factors = weight.sum(axis=0), []
    for whitened in np.ascontiguousarray(by_source.transpose(2, 3, 4, 5, 0, 1)):
        raw = weights.adjoint(whitened)
        raw = raw if data.stripping is None else times(raw, data.stripping.conj())
        moves = np.einsum("kpscfgr,pscfgr->kgr", spectra, np.array([raw.real, raw.imag]))
        seen = divide(double(moves) ** 2 * weight, count).sum(axis=(0, 2))
        by_row = (power(whitened).sum(axis=(0, 1)) * weights.quiet).sum(axis=0, dtype=float)
        by_row *= (count > 0) / (2 * weights.area)
        predicted = by_row.sum(axis=-1)
        freedom = np.maximum(divide(predicted**2, divide(by_row**2, count).sum(axis=-1)), 1)
        ratio = np.where(predicted > 0, divide(seen, predicted), 1)
        ratio = (ratio + (ratio == 0)) ** (freedom / (freedom + STEADY))
        # Noise that the traces share adds up in their sum.
        together = (double(moves) * np.sqrt(divide(weight, count))).sum(axis=-1) ** 2
        together = divide(together.sum(axis=0), seen)
        is_shared = together > chance_ratio(count.max(axis=-1), SUSPECTED)
        ratio *= np.where(is_shared, together, 1)
        factors.append(1 + share * (ratio - 1))
    return np.transpose(factors)


def _over_ellipse(delay: Array, step: Array, region: Array) -> Array:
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


def _has_signal(
    problem: Problem, fit: Linearized, band: Array, noise: _Noise, level: Level
) -> Array:
    """Whether, in some part of the band, the whitened power along V is more than noise gives."""
    weights, count = problem.weights, single(problem.rows["count"])
    rows = np.maximum(count.sum(axis=-1, keepdims=True), 1)
    along = divide(fit.wave, weights.signal**2).sum(axis=-1, keepdims=True)
    unit = (1 - weights.alike) ** 2 + weights.alike * (2 - weights.alike) / rows
    usual = single(divide(level.variance, noise.under_wave))[:, None]
    usual = ((weights.real * count).sum(axis=-1, keepdims=True) * usual + LEAST_LEVEL) * unit
    left = (
        2
        * fit.left.sum(axis=-1, keepdims=True)
        * divide(rows * unit, problem.freedom.sum(-1, keepdims=True))
    )
    fraction = np.maximum((1 - weights.alike[..., 0]) ** 2, 1 / rows[:, 0])
    others = noise.segments + 2 * len(problem.spectra) - 1

    along, usual, left = (smoothed(v, band, _PART_OF_BAND)[..., 0] for v in (along, usual, left))
    cells = 2 * noise.area * smoothed_count(band, _PART_OF_BAND)[..., 0]
    cells = rows[:, 0] * cells * STEADY / (cells + STEADY)
    waves = np.maximum(cells * fraction, 2)
    # A fit finds the direction in which noise happens to be strongest.
    ratio = divide(along, np.maximum(usual, left)) / (1 + np.sqrt(noise.fitted / waves))
    deviates = f_deviate(ratio, waves, np.maximum(cells * others, 2))
    return deviates.max(axis=0) > normal_point(SUSPECTED / _BANDS)
