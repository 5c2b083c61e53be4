"""The directions and delay curves of all zones, adjusted together until no splitting is left."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.processing.filters import smoothed
from shearsplit.processing.splitting import Growth, Splitting, split, strip
from shearsplit.stripping.zones.beams import Beams
from shearsplit.stripping.zones.delaypath import SLOPE, STEEPEST, best_path, path_scores, rivals

KNOT = 3.0  # periods between the knots of a delay curve
_NOISE_WINDOW = 3.0  # periods on either side, over which the residual's power sets a weight
_BEST_FIT = 0.02  # of the signal's amplitude: no stretch is trusted to fit better than this
_COARSE = 0.2  # the same for the search, whose directions are 10° apart
_TURN = 20.0  # degrees: the usual size of a step, which damps that of a direction without a delay
_SMALL_TURN, _SMALL_LAG = 0.05, 0.01  # degrees and samples, for derivatives
_ITERATIONS, _SETTLED = 12, 0.1  # the last is a step's gain in χ²
_LINEAR = 10.0  # after a step that gains less, the derivatives still hold
_PER_PERIOD = 3.0  # independent samples in a period; by the scatter of fits to noisy synthetics


@dataclass(frozen=True, eq=False)
class Curves:
    """Each zone's `fast` direction, and the `steps` by which its delay grows between its `knots`.

    Knots and steps are in s. Each zone's `rivals` (rival, 2) are other directions and delays that
    the search could not rule out.
    """

    fast: Array
    steps: Sequence[Array]
    knots: Sequence[Array]
    rivals: Sequence[Array]

    def ramps(self, zone: int, times: Array) -> Array:
        """The delay (step, time) that each step makes, if it is 1."""
        knots = self.knots[zone][:, None]
        return np.clip((times - knots[:-1]) / np.diff(knots, axis=0), 0, 1)

    def layers(self, times: Array) -> list[Splitting]:
        """The zones in the form that `strip` takes."""
        return [
            Splitting(fast, steps.sum(), growth=Growth(times, steps @ self.ramps(zone, times)))
            for zone, (fast, steps) in enumerate(zip(self.fast, self.steps, strict=True))
        ]

    @property
    def places(self) -> list[slice]:
        """Where each zone's steps are among the unknowns, which begin with all the directions."""
        ends = self.fast.size + np.cumsum([0, *map(len, self.steps)])
        return [slice(start, stop) for start, stop in pairwise(ends)]

    def moved(self, change: Array) -> "Curves":
        """After a change of the unknowns. A negative delay belongs to the other axis."""
        steps = [own + change[place] for own, place in zip(self.steps, self.places, strict=True)]
        signs = np.array([-1 if own.sum() < 0 else 1 for own in steps])
        fast = self.fast + change[: signs.size] + 45 * (1 - signs)
        return replace(
            self, fast=fast, steps=[s * own for s, own in zip(signs, steps, strict=True)]
        )


@dataclass(frozen=True, eq=False)
class Fit:
    """The best `curves`, and the problem linearized around them.

    The `residual` and its `weight` are (series, time), and the `jacobian` has such an array for
    each unknown. `covariance` is the inverse of the normal equations.
    """

    curves: Curves
    residual: Array
    weight: Array
    jacobian: Array
    covariance: Array


def knots_between(top: float, base: float, period: float) -> Array:
    """The knots of a zone's delay curve."""
    return np.linspace(top, base, max(round((base - top) / (KNOT * period)), 1) + 1)


def even_weights(beams: Beams, period: float) -> Array:
    """Weights (beam, time) by which every stretch of clear reflections counts alike."""
    power = (beams.weight * (beams.stacks.data**2).sum(axis=-2)).sum(axis=0)
    power = local_mean(power, period / beams.stacks.dt)
    return divide(beams.weight * beams.coherence, power + _BEST_FIT**2 * power.mean())


def _search_weights(beams: Beams, period: float) -> Array:
    """The inverse variance (beam, time) of the noise and of what a coarse grid cannot fit."""
    samples = period / beams.stacks.dt
    signal, noise = (local_mean(power, samples) for power in beams.powers())
    variance = noise + _COARSE**2 * (signal + _BEST_FIT**2 * signal.mean())
    return divide(beams.weight * (beams.coherence > 0), variance) * min(_PER_PERIOD / samples, 1)


def local_mean(power: Array, period: float) -> Array:
    """Along time, for a period in samples."""
    return np.maximum(smoothed(power, round(_NOISE_WINDOW * period)), 0)


def first_curves(beams: Beams, edges: Array, period: float, maxdelay: float | None) -> Curves:
    """Search each zone in turn, with those above it stripped. `edges` are their tops and bases."""
    stacks, weight = beams.stacks, _search_weights(beams, period)
    curves = Curves(np.zeros(0), [], [], [])
    for top, base in pairwise(edges):
        if curves.knots:
            stacks = strip(stacks, curves.layers(stacks.times)[-1])
        knots = knots_between(top, base, period)
        cuts = np.linspace(top, base, 2 * knots.size - 1)
        samples = np.clip(np.rint((cuts - stacks.t0) / stacks.dt), 0, stacks.times.size).astype(int)
        longest = min(maxdelay or np.inf, STEEPEST * (base - top)) / stacks.dt
        totals, steps = path_scores(beams, stacks.data, weight, samples, longest)
        fast, lags = best_path(totals, steps)
        delay = np.interp(knots, np.r_[top, (cuts[1:] + cuts[:-1]) / 2], np.r_[0, lags * stacks.dt])
        curves = Curves(
            np.r_[curves.fast, fast],
            [*curves.steps, np.diff(delay)],
            [*curves.knots, knots],
            [*curves.rivals, rivals(totals) * [1, stacks.dt]],
        )
    return curves


def refined(
    beams: Beams, curves: Curves, period: float, tmin: float, steps: int | None = None
) -> Fit:
    """Gauss–Newton iteration. The weights follow the residual's power."""
    times, samples = beams.stacks.times, period / beams.stacks.dt
    stripped = strip(beams.stacks, curves.layers(times)).data
    gaps = np.concatenate([np.diff(knots) for knots in curves.knots])
    below = max(times[-1] - curves.knots[-1][-1], period)
    prior = np.r_[np.full(curves.fast.size, _TURN), SLOPE * np.r_[gaps, below, below]] ** -2
    gain = np.inf
    for _ in range(steps or _ITERATIONS):
        residual, signal = beams.leftover(stripped), beams.common(stripped)
        weight = _weights(beams, residual, signal, samples) * (times >= tmin) * beams.coherence
        if gain > _LINEAR:
            jacobian = _jacobian(beams, curves, signal)
        rows = (jacobian * weight).reshape(prior.size, -1)
        covariance = np.linalg.inv(rows @ jacobian.reshape(rows.shape).T + np.diag(prior))
        fit = Fit(curves, residual, weight, jacobian, covariance)
        known = np.concatenate([0 * curves.fast, *curves.steps, [0, 0]])
        pull = -rows @ residual.ravel() - prior * known
        change = (covariance @ pull)[:-2]
        if (gain := change @ np.linalg.solve(covariance[:-2, :-2], change)) < _SETTLED:
            break
        curves = curves.moved(change)
        gain = np.inf if abs(curves.fast - fit.curves.fast).max() > _TURN / 4 else gain
        stripped = strip(beams.stacks, curves.layers(times)).data
    return fit


def greatest_falls(fit: Fit) -> tuple[Array, Array]:
    """Each zone's greatest fall in delay, and its standard deviation.

    A delay that falls is that of another zone, at right angles.
    """
    falls, variances = [], []
    for steps, place in zip(fit.curves.steps, fit.curves.places, strict=True):
        delay = np.r_[0, steps.cumsum()]
        last = int((np.maximum.accumulate(delay) - delay).argmax())
        first = int(delay[: last + 1].argmax())
        falls.append(delay[first] - delay[last])
        variances.append(fit.covariance[place, place][first:last, first:last].sum())
    return np.array(falls), np.sqrt(variances)


def _weights(beams: Beams, residual: Array, signal: Array, period: float) -> Array:
    """The inverse variance (series, time) of the residual, shared among dependent samples."""
    weight = np.broadcast_to(beams.weight, residual.shape)
    noise = local_mean((weight * residual**2).mean(axis=0), period)
    power = local_mean(weight.mean(axis=0) * signal**2, period)
    floor = _BEST_FIT**2 * (power + 0.01 * power.mean())
    return divide(weight, noise + floor) * min(_PER_PERIOD / period, 1)


def _jacobian(beams: Beams, curves: Curves, signal: Array) -> Array:
    """How the residual changes with each unknown, on stacks that hold the signal and no noise.

    The last two unknowns let a delay grow below the last base, in any direction.
    """
    unsplit = beams.unsplit(signal)
    times, lag = unsplit.times, _SMALL_LAG * unsplit.dt
    layers, turns, growths = curves.layers(times), [], []
    for zone, layer in enumerate(layers):
        seen = split(unsplit, layers[zone:])
        growth = layer.growth
        assert growth
        nearby = replace(
            layer,
            fast=layer.fast + np.array([0, _SMALL_TURN, 0]),
            growth=replace(growth, delay=growth.delay + np.c_[[0, 0, lag]]),
        )
        changed = strip(replace(seen, data=np.array([seen.data] * 3)), nearby).data
        changes = replace(seen, data=(changed[1:] - changed[0]).reshape(-1, *changed.shape[-2:]))
        deeper = strip(changes, layers[zone + 1 :]).data.reshape(changed[1:].shape)
        by_turn, by_lag = beams.leftover(deeper)
        turns.append(by_turn / _SMALL_TURN)
        growths.extend(by_lag / lag * curves.ramps(zone, times)[:, None])
    base = curves.knots[-1][-1]
    ramp = np.clip((times - base) / max(times[-1] - base, unsplit.dt), 0, 1)
    twice = replace(unsplit, data=np.array([unsplit.data] * 2))
    beyond = strip(twice, Splitting(np.array([0.0, 45]), lag, growth=Growth(times, lag * ramp)))
    return np.array([*turns, *growths, *beams.leftover(beyond.data) / lag])
