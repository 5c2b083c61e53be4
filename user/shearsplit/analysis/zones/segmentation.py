"""Zones without picks: a base is wherever the direction in which the delay grows changes."""

from dataclasses import dataclass

import numpy as np

from shearsplit.analysis.zones.beams import Beams
from shearsplit.analysis.zones.reduction import Reduced, reduced
from shearsplit.analysis.zones.zonefit import KNOT, Fit, first_curves, local_mean, refined
from shearsplit.analysis.zones.zonetrust import judged
from shearsplit.arrays import Array, divide
from shearsplit.errors import InputError
from shearsplit.media.axes import wrap
from shearsplit.media.model import Model
from shearsplit.processing.piecewise import Gathers, first_of, pieces

_MOST_ZONES, _MOST_TRIALS = 6, 16
_TRIAL_STEPS = 3  # Gauss–Newton steps that each trial of a base gets
_GAIN = 15.0  # in χ², for one more zone
_DISTINCT = 10.0  # degrees, and 1.5 times their intervals, by which neighbouring zones must differ
_COMPLETE = 0.95  # of its delay: the last zone ends a knot after it has reached that
# Reflections are everywhere if the usual power is this much of the greatest, and of the noise.
_DENSE, _COHERENT = 0.03, 4.0


def find_zones(
    gather: Gathers,
    model: Model | None = None,
    *,
    tmin: float | None = None,
    hmax: float | None = None,
    maxdelay: float | None = None,
) -> list[float]:
    """Find the bases of fractured zones from reflections that are everywhere.

    Bases are added one at a time, each where it explains the most, for as long as every zone has a
    clear delay and a direction of its own. Zones of one direction are therefore one zone, even with
    unfractured rock between them.

    Parameters
    ----------
    gather : Gather, or its pieces
        One gather (trace, component, time), as for `measure_zones`.
    model, tmin, hmax, maxdelay : optional
        As in `measure_zones`.

    Returns
    -------
    list of float
        The `tbase` for `measure_zones`, in s; empty if nothing is split. A base is good to a few
        periods, and may lie anywhere in unfractured rock between two zones.

    See Also
    --------
    find_layers : For a few isolated events.
    """
    data = _reduced(gather, model, hmax)
    if data is None:
        return []
    times = data.beams.stacks.times
    top, end = max(times[0], 0), times[data.beams.stacks.data.any(axis=(0, 1))][-1]
    step = max(KNOT * data.period, (end - top) / _MOST_TRIALS)
    if end < max(top, tmin or 0) + step:
        return []
    search = _Search(data.beams, data.period, tmin or 0, maxdelay, top, end)
    trials = np.arange(max(top, tmin or 0) + 2 * step, end - step, step)
    best = search.fitted([])
    while best.bases.size < _MOST_ZONES - 1:
        free = [time for time in trials if (abs(best.bases - time) > 1.5 * step).all()]
        if not free:
            break
        more = search.polished(search.best([[*best.bases, time] for time in free]), step)
        if more.cost > best.cost - _GAIN or not search.is_distinct(more):
            break
        best = more
    return search.trimmed(best)


def has_dense_reflections(gather: Gathers, hmax: float | None) -> bool:
    """Whether reflections fill the record, and do not stand alone between stretches of noise."""
    data = _reduced(gather, None, hmax)
    if data is None:
        return False
    beams, samples = data.beams, data.period / data.beams.stacks.dt
    stacks, signal = beams.stacks.data, beams.common(beams.stacks.data)
    if beams.pol is None:
        power, noise = (stacks[0] ** 2).sum(axis=0) / 2, (stacks[0, 1] - stacks[0, 2]) ** 2 / 4
    else:
        away = ((stacks - beams.unsplit(signal).data) ** 2).sum(axis=1) / 2
        power = signal**2
        noise = divide((beams.weight * away).mean(axis=0), beams.weight.sum(axis=0))
    live = np.flatnonzero(power)
    if live.size < 4 * KNOT * samples:
        return False
    gain = np.maximum(beams.stacks.times, 0) ** 2
    power, noise = (local_mean(v * gain, samples / KNOT)[live[0] :] for v in (power, noise))
    usual = np.percentile(power, 40)
    return bool(usual > max(_DENSE * np.percentile(power, 95), _COHERENT * np.median(noise)))


def _reduced(gather: Gathers, model: Model | None, hmax: float | None) -> Reduced | None:
    parts = pieces(gather)
    first = first_of(parts)
    if first.data[..., 0, 0, 0].size != 1:
        raise InputError("each gather has zones of its own; give one at a time")
    return reduced(parts, model, hmax, float(first.times[-1]))


@dataclass(frozen=True, eq=False)
class _Trial:
    """The `fit` of zones with these inner `bases`. Its `cost` is −2 log of its likelihood."""

    bases: Array
    fit: Fit
    cost: float


@dataclass(frozen=True, eq=False)
class _Search:
    beams: Beams
    period: float
    tmin: float
    maxdelay: float | None
    top: float
    end: float

    def fitted(self, bases: list[float], steps: int | None = None) -> _Trial:
        edges = np.r_[self.top, np.sort(bases), self.end]
        start = first_curves(self.beams, edges, self.period, self.maxdelay)
        fit = refined(self.beams, start, self.period, self.tmin, steps)
        share = min(2 * self.beams.stacks.dt / self.period, 1)
        return _Trial(edges[1:-1], fit, -share * np.log(fit.weight[fit.weight > 0]).sum())

    def best(self, choices: list[list[float]]) -> _Trial:
        return min((self.fitted(own, _TRIAL_STEPS) for own in choices), key=lambda own: own.cost)

    def polished(self, trial: _Trial, step: float) -> _Trial:
        """Each base in turn is tried a little earlier and later."""
        for moved in np.eye(trial.bases.size):
            choices = (trial.bases + shift * step * moved for shift in (-1, -0.5, 0, 0.5, 1))
            apart = [b for b in choices if np.diff([self.top, *b, self.end]).min() > 0.9 * step]
            trial = self.best([list(bases) for bases in apart])
        return self.fitted(list(trial.bases))

    def is_distinct(self, trial: _Trial) -> bool:
        trust = judged(self.beams, trial.fit, self.period, self.maxdelay)
        turns, errors = abs(wrap(np.diff(trial.fit.curves.fast))), trust["fast_err"]
        needed = np.maximum(_DISTINCT, 1.5 * np.hypot(errors[1:], errors[:-1]))
        return bool((turns > needed).all())

    def trimmed(self, trial: _Trial) -> list[float]:
        """The bases, of which the last is where its delay stops growing."""
        if judged(self.beams, trial.fit, self.period, self.maxdelay)["null"].all():
            return []
        knots, grown = trial.fit.curves.knots[-1], np.cumsum(trial.fit.curves.steps[-1])
        last = min(int(np.argmax(grown >= _COMPLETE * grown[-1])) + 2, knots.size - 1)
        return [*map(float, trial.bases), float(knots[last])]
