"""Zones without picks: a base is wherever the direction in which the delay grows changes."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.errors import InputError
from shearsplit.media.model import Model
from shearsplit.processing.conditioning.clipping import unclipped
from shearsplit.processing.filters import recorded_end
from shearsplit.processing.gather import Gather
from shearsplit.processing.picking import levelled_period
from shearsplit.processing.piecewise import Gathers, each, first_of, pieces, windowed
from shearsplit.stripping.zones.beams import SPAN, Beams, beams_of, unbiased
from shearsplit.stripping.zones.delaypath import PER_PERIOD, first_curves, gross_turn
from shearsplit.stripping.zones.zone import BELOW
from shearsplit.stripping.zones.zoneerrors import greatest_falls, noise_errors
from shearsplit.stripping.zones.zonefit import MOST_STEPS, PLANE_WAVES, Fit, refined
from shearsplit.uncertainty.confidence import SUSPECTED, normal_point

_MOST_ZONES, _MOST_TRIALS = 6, 16  # they bound the time of the search
_TRIAL_STEPS = 3  # Gauss–Newton steps that each trial of a base gets; by trial
_APART = 0.8  # steps between trials: the least thickness of a zone; by trial
_GAIN = -2 * np.log(SUSPECTED)  # in χ²: what the direction and the base of one more zone must gain
_PER_UNKNOWN = 2  # in χ², by Akaike's criterion
_DISTINCT = np.radians(10)  # by which neighbouring zones must differ; by trial
_CLEAR = 0.5  # coherence of a stretch that holds reflections; by trial
_FAINT, _NEARBY = 0.1, 4 * SPAN  # of the mean power within so many periods; by trial
_ROUNDING = 1e-11  # of the greatest power; rounding is alike on all traces of a synthetic
_DENSE = 0.45  # of the record, which must be filled with reflections; by trial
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
    parts, _ = unclipped(_one_gather(gather), slice(None))
    if (beams := beams_of(each(unbiased, parts), model, hmax, None)) is None:
        return []
    beams = beams.between(tmin, np.inf)
    times = beams.stacks.times
    if beams.pol is None:  # a turn would pass for noise
        beams = beams.corrected(gross_turn(beams.denoised, np.inf))
    clear = times[beams.denoised.coherence > _CLEAR]
    start, end = clear.min(initial=times[-1]), clear.max(initial=0)
    step = max(SPAN * beams.period, (end - start) / _MOST_TRIALS)
    if end < start + step:
        return []
    search = _Search(beams.between(tmin, end + BELOW * beams.period), maxdelay, start, end, step)
    bases, cost = np.zeros(0), np.inf
    accepted: list[float] = []
    while bases.size < _MOST_ZONES and (more := search.added(bases)) and more.cost < cost - _GAIN:
        if bases.size and not _are_distinct(more.fit):  # an early choice may have been wrong
            thinnest = np.diff(more.bases, prepend=start).argmin()
            again = search.added(np.delete(more.bases, thinnest))
            more = again if again and again.cost < more.cost else more
        bases, cost = more.bases, more.cost
        accepted = (
            [*bases[:-1].tolist(), _last_growth(more.fit)] if _are_distinct(more.fit) else accepted
        )
    return accepted


def has_dense_reflections(gather: Gathers, hmax: float | None) -> bool:
    """Whether reflections fill the record, and do not stand alone between stretches of noise."""
    parts, period = _thinned(gather, hmax)
    if (beams := beams_of(parts, None, None, None, 1, period)) is None:
        return False
    live = np.flatnonzero(beams.stacks.data.any(axis=(0, 1, 2)))
    if live.size * beams.stacks.dt < _NEARBY * period:
        return False
    # A gap between isolated events is faint beside them, or else incoherent.
    power = beams.local_mean((beams.stacks.data.astype(float) ** 2).sum(axis=(0, 1, 2)), 1)
    coherence = beams.coherence
    if beams.pol is not None and beams.pol.size <= 2:  # a matrix fits two azimuths, even of noise
        coherence = _near_like_far(beams_of(parts, None, None, None, 2, period))
    floor = np.maximum(_FAINT * beams.local_mean(power, _NEARBY), _ROUNDING * power.max())
    is_filled = (power > floor) & (coherence > _CLEAR)
    return bool(is_filled[live[0] : live[-1] + 1].mean() > _DENSE)


def _near_like_far(beams: Beams | None) -> Array:
    """The correlation (time,) of the stacks of two rings; 1 where one is muted, 0 without two."""
    if beams is None or len(beams.weight) < 2:
        return np.zeros(1)
    near, far = beams.stacks.data.astype(float)
    cross, first, second = (
        beams.local_mean(v.sum(axis=(0, 1)), 1) for v in (near * far, near**2, far**2)
    )
    is_shared = near.any(axis=(0, 1)) & far.any(axis=(0, 1))
    return np.where(is_shared, divide(cross, np.sqrt(abs(first * second))), 1)


def _thinned(gather: Gathers, hmax: float | None) -> tuple[Iterable[Gather], float]:
    """The gather with only a few samples in each period, and that period in s.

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
    """Trials of bases a `step` apart, in clear reflections from `start` to `end`."""

    beams: Beams
    maxdelay: float | None
    start: float
    end: float
    step: float
    costs: dict[tuple[float, ...], float] = field(default_factory=dict)

    def fitted(self, bases: list[float], steps: int = MOST_STEPS) -> _Trial:
        """The zones down to these bases, after at most so many Gauss–Newton steps."""
        beams, edges = self.beams, np.r_[0, np.sort(bases)]
        curves, _ = first_curves(beams, edges, self.maxdelay, with_faults=False)
        # A delay under the last base must not bend the zones, but it counts against that base.
        is_below = curves.quantity == "below"
        fit = refined(beams, replace(curves, is_free=curves.is_free | is_below), steps)
        residual = fit.residual + np.tensordot(fit.curves.values[is_below], fit.slopes[is_below], 1)
        # The noise is what the fit leaves, so the likelihood is the log of its local power.
        signal, count = beams.powers[0], (beams.weight + 0 * residual > 0).sum(axis=(0, 1))
        noise = beams.local_mean(divide((beams.weight * residual**2).sum(axis=(0, 1)), count))
        logs = (
            np.log(noise + PLANE_WAVES * (signal + PLANE_WAVES * signal.max()))
            * beams.denoised.coherence
            * count
        )
        falls = (divide(*greatest_falls(fit)) ** 2).sum()
        cost = min(PER_PERIOD * beams.stacks.dt / beams.period, 1) * logs.sum() + falls
        return _Trial(edges[1:], fit, cost + _PER_UNKNOWN * fit.curves.is_free.sum())

    def best(self, choices: list[list[float]]) -> Array:
        """The bases that fit best. The same ones come up again, so costs are kept."""

        def cost(bases: list[float]) -> float:
            key = tuple(np.sort(bases).round(9))
            if key not in self.costs:
                self.costs[key] = self.fitted(bases, _TRIAL_STEPS).cost
            return self.costs[key]

        return np.sort(min(choices, key=cost))

    def added(self, bases: Array) -> _Trial | None:
        """With the best new base, if there is room. Each is then tried a little to either side."""
        trials = np.arange(self.end, self.start + _APART * self.step, -self.step)
        if not (
            free := [time for time in trials if (abs(bases - time) > _APART * self.step).all()]
        ):
            return None
        bases = self.best([[*bases, time] for time in free])
        for moved in np.eye(bases.size):
            choices = (bases + shift * self.step * moved for shift in (-1, -0.5, 0, 0.5, 1))
            apart = (b for b in choices if np.diff([self.start, *b]).min() > _APART * self.step)
            bases = self.best([list(b) for b in apart if b[-1] <= self.end + 1e-9])
        return self.fitted(list(bases))


def _last_growth(fit: Fit) -> float:
    """One knot below that from which the last zone's delay grows by less than its error."""
    place, knots = np.flatnonzero(fit.curves.results[1, -1]), fit.curves.knots[-1]
    remaining = fit.curves.values[place][::-1].cumsum()[::-1]
    error = normal_point(SUSPECTED) * np.sqrt(fit.covariance[np.ix_(place, place)].sum())
    return float(knots[min(np.flatnonzero(remaining > error).max(initial=0) + 2, place.size)])


def _are_distinct(fit: Fit) -> bool:
    """Whether each zone has a clear delay, and another direction than the one above it."""
    (errors, _), null, _ = noise_errors(fit)
    turns = np.abs(np.angle(np.exp(2j * np.diff(fit.curves.values[: null.size])))) / 2
    needed = np.maximum(_DISTINCT, errors[1:] + errors[:-1])
    return bool((turns > needed).all() and not null.any())
