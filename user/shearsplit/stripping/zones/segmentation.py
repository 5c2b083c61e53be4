"""Zones without picks: a base is wherever the direction in which the delay grows changes."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.errors import InputError
from shearsplit.media.axes import wrap
from shearsplit.media.model import Model
from shearsplit.processing.filters import recorded_end, smoothed
from shearsplit.processing.gather import Gather
from shearsplit.processing.picking import levelled_period
from shearsplit.processing.piecewise import Gathers, each, first_of, pieces, windowed
from shearsplit.stripping.zones.beams import Beams
from shearsplit.stripping.zones.reduction import Reduced, reduced
from shearsplit.stripping.zones.zonefit import (
    KNOT,
    Fit,
    first_curves,
    greatest_falls,
    local_mean,
    refined,
)
from shearsplit.stripping.zones.zonetrust import judged

_MOST_ZONES, _MOST_TRIALS = 6, 16
_APART = 0.8  # steps between trials: the least thickness of a zone
_TRIAL_STEPS = 3  # Gauss–Newton steps that each trial of a base gets
_GAIN, _PER_UNKNOWN = 9.0, 1.5  # in χ²: what one more zone must gain, and each of its knots
_DISTINCT = 10.0  # degrees, and 1.5 times their intervals, by which neighbouring zones must differ
_CLEAR = 0.5  # coherence of a stretch that holds reflections
_FAINT, _NEARBY = 0.1, 4  # of the power nearby, which is within so many windows of the noise
_ROUNDING = 1e-11  # of the greatest power; rounding is alike on all traces of a synthetic
_DENSE = 0.45  # of the record, which must be filled with reflections
_TRACES_FOR_PERIOD, _SAMPLES_PER_PERIOD = 4, 6  # that are enough to judge that; by trial


def find_zones(
    gather: Gathers,
    model: Model | None = None,
    *,
    tmin: float | None = None,
    hmax: float | None = None,
    maxdelay: float | None = None,
) -> list[float]:
    """Find the bases of fractured zones from reflections that are everywhere.

    Bases are added one at a time, each where it explains the most, until one more explains little.
    Every zone must have a clear delay and a direction of its own. Zones of one direction are
    therefore one zone, even with unfractured rock between them.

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
    data = reduced(_one_gather(gather), model, hmax, None)
    if data is None:
        return []
    times = data.beams.stacks.times
    top, end = max(times[0], 0), times[data.beams.coherence > _CLEAR].max(initial=0)
    step = max(KNOT * data.period, (end - top) / _MOST_TRIALS)
    if end < max(top, tmin or 0) + step:
        return []
    search = _Search(data.until(end), data.period, tmin or 0, maxdelay, top, step)
    trials = np.arange(end, max(top, tmin or 0) + _APART * step, -step)
    bases, cost = np.zeros(0), np.inf
    found: list[float] = []
    while bases.size < _MOST_ZONES:
        if not (free := [time for time in trials if (abs(bases - time) > _APART * step).all()]):
            break
        more = search.polished(search.best([[*bases, time] for time in free]), end)
        if more.cost > cost - _GAIN:
            break
        bases, cost = more.bases, more.cost
        found = bases.tolist() if search.is_distinct(more) else found
    return found


def has_dense_reflections(gather: Gathers, hmax: float | None) -> bool:
    """Whether reflections fill the record, and do not stand alone between stretches of noise."""
    parts, period = _thinned(gather, hmax)
    data = reduced(parts, None, None, None, 1, period)
    if data is None:
        return False
    beams, samples = data.beams, data.period / data.beams.stacks.dt
    live = np.flatnonzero(beams.stacks.data.any(axis=(0, 1)))
    if live.size < 4 * KNOT * samples:
        return False
    # A gap between isolated events is faint beside them, or else incoherent.
    power = smoothed((beams.stacks.data.astype(float) ** 2).sum(axis=(0, 1)), round(samples))
    coherence = beams.coherence
    if beams.pol is not None and beams.pol.size <= 2:  # a matrix fits two azimuths, even of noise
        coherence = _near_like_far(reduced(parts, None, None, None, 2, period), round(samples))
    floor = np.maximum(_FAINT * local_mean(power, _NEARBY * samples), _ROUNDING * power.max())
    is_filled = (power > floor) & (coherence > _CLEAR)
    return bool(is_filled[live[0] : live[-1] + 1].mean() > _DENSE)


def _near_like_far(data: Reduced | None, half: int) -> Array:
    """The correlation (time,) of the stacks of two rings; 1 where one is muted, 0 without two."""
    if data is None or len(data.beams.without.data) < 2:
        return np.zeros(1)
    near, far = data.beams.without.data.astype(float)
    cross, first, second = (
        smoothed(product.sum(axis=(0, 1)), half) for product in (near * far, near**2, far**2)
    )
    is_shared = near.any(axis=(0, 1)) & far.any(axis=(0, 1))
    return np.where(is_shared, divide(cross, np.sqrt(abs(first * second))), 1)


def _thinned(gather: Gathers, hmax: float | None) -> tuple[Iterable[Gather], float]:
    """With as few samples as their powers need, and the rough period that says how many.

    Powers and stacks are taken sample by sample, so that aliasing does them no harm.
    """

    def some(piece: Gather) -> Gather:
        live = piece.data[piece.data.any(axis=(-2, -1))]
        step = -(-len(live) // _TRACES_FOR_PERIOD)
        return Gather(live[step // 2 :: step], piece.dt) if step else piece

    parts = _one_gather(gather)
    parts = windowed(parts, None, recorded_end(parts), hmax)
    period, first = levelled_period(each(some, parts)), first_of(parts)
    step = max(int(min(period / first.dt, first.times.size) / _SAMPLES_PER_PERIOD), 1)
    thinned = each(lambda p: replace(p, data=p.data[..., ::step].copy(), dt=step * p.dt), parts)
    return thinned, period


def _one_gather(gather: Gathers) -> Iterable[Gather]:
    parts = pieces(gather)
    if first_of(parts).data[..., 0, 0, 0].size != 1:
        raise InputError("each gather has zones of its own; give one at a time")
    return parts


@dataclass(frozen=True, eq=False)
class _Trial:
    """The `fit` of zones with these `bases`. Its `cost` is −2 log of its likelihood."""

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
    step: float
    costs: dict[tuple[float, ...], float] = field(default_factory=dict)

    def fitted(self, bases: list[float], steps: int | None = None) -> _Trial:
        edges = np.r_[self.top, np.sort(bases)]
        start = first_curves(self.beams, edges, self.period, self.maxdelay)
        fit = refined(self.beams, start, self.period, self.tmin, steps)
        share = min(2 * self.beams.stacks.dt / self.period, 1)
        falls = (divide(*greatest_falls(fit)) ** 2).sum()
        unknowns = _PER_UNKNOWN * len(fit.covariance)
        log_variance = -np.log(np.where(fit.weight > 0, fit.weight, 1)) * self.beams.coherence
        return _Trial(edges[1:], fit, share * log_variance.sum() + falls + unknowns)

    def best(self, choices: list[list[float]]) -> Array:
        """The bases that fit best. Polishing tries the same ones again, so costs are kept."""

        def cost(bases: list[float]) -> float:
            key = tuple(np.sort(bases).round(9))
            if key not in self.costs:
                self.costs[key] = self.fitted(bases, _TRIAL_STEPS).cost
            return self.costs[key]

        return np.sort(min(choices, key=cost))

    def polished(self, bases: Array, end: float) -> _Trial:
        """Each base in turn is tried a little earlier and later."""
        for moved in np.eye(bases.size):
            choices = (bases + shift * self.step * moved for shift in (-1, -0.5, 0, 0.5, 1))
            apart = (b for b in choices if np.diff([self.top, *b]).min() > _APART * self.step)
            bases = self.best([list(own) for own in apart if own[-1] <= end + 1e-9])
        return self.fitted(list(bases))

    def is_distinct(self, trial: _Trial) -> bool:
        trust = judged(self.beams, trial.fit, self.period, self.maxdelay)
        turns, errors = abs(wrap(np.diff(trial.fit.curves.fast))), trust["fast_err"]
        needed = np.maximum(_DISTINCT, 1.5 * np.hypot(errors[1:], errors[:-1]))
        return bool((turns > needed).all() and not trust["null"].any())
