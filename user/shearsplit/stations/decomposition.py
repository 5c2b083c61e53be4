"""Surface-consistent statics and responses, found together by matching traces with their pilots.

Neither can be found alone: a reversed geophone looks like a static of half a period, and a static
hides a geophone's orientation.
"""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.errors import InputError
from shearsplit.media.model import Model
from shearsplit.modeling.raytable import ray_table
from shearsplit.processing.correlation import lowest
from shearsplit.processing.filters import diversity_weights, recorded_end, smoothed
from shearsplit.processing.gather import Gather, samples_between, wave_mode
from shearsplit.processing.picking import levelled_period
from shearsplit.processing.piecewise import each, first_of, held, numbered, windowed
from shearsplit.processing.rotation import on_both_sides, rotate
from shearsplit.processing.sorting.bingrid import along
from shearsplit.processing.timeshift import sample_at, sample_roughly
from shearsplit.stations.consistency import AT_ONCE, Term, decomposed
from shearsplit.stations.mismatch import Linearized, correlations, linearized
from shearsplit.stations.pilotstack import (
    OFFSETS,
    Pilot,
    Traces,
    offset_neighbours,
    offset_shares,
)
from shearsplit.stations.response import (
    Responses,
    levelled,
    orientation_scores,
    paired,
    response_equations,
)
from shearsplit.stations.spread import SIDES, Nodes, Spread, step_for

_PILOT_FOLD = 600  # traces of the data matrix's four kinds in a cell of the pilot's grid
# So many neighbours are taken to be as they should be, on average; and so few on the sparser side
_REGION_STATIONS, _FEWEST_STATIONS = 30, 10
_WEIGHT_WINDOW, _OFFSET_WINDOW = 3, 8  # periods on either side, for weights and for offset terms
_LEAST_FOLD = 3  # traces of the usual station
_PLAIN_ROUNDS, _MOST_SEARCHES, _REFINEMENTS = 2, 12, 3
_SAME_LAG, _SAME_TURN = 1 / 6, 0.7  # periods, and a cosine: a larger change is a jump
_RESTLESS = 0.002  # of the stations may still jump when the search ends
_RIVAL = 0.8  # of the best score: another cycle that reaches it is in the confidence interval
_LONGEST_STEP = 0.7  # in radians, or in the log of a gain
_DAMPING = 0.05  # of the usual weight, for times and offsets that have little
_INTERVAL = 2.06  # standard deviations in a 95 % interval, if they come from 24 probes
_HELD = 1 << 21  # traces times samples that are kept between two passes, and not corrected twice
_MOST_SLOPE = 2  # that a stretch may multiply a static by


@dataclass(frozen=True, eq=False)
class Shifts:
    """The `statics` of each side's stations in s, and a residual moveout.

    That is `curvature` (time,) times the squared offset, at these `times`. If the data were
    flattened with a `model`, that has stretched the statics too.
    """

    statics: list[Array]
    times: Array
    curvature: Array
    model: Model | None = None

    def reach(self, offset: Array, like: Gather, times: Array) -> Array:
        """How far (trace, time) a static of 1 moves the samples at these times."""
        if self.model is None:
            return np.ones((offset.size, times.size), np.float32)
        rays = ray_table(self.model, wave_mode(like), like.dt, float(like.times[-1]))
        slope = 1 + np.gradient(rays.moveout(offset, times), like.dt, axis=-1)
        return (1 / np.maximum(slope, 1 / _MOST_SLOPE)).astype(np.float32)

    def late(self, station: Array, offset: Array, reach: Array, times: Array) -> Array:
        """How late (trace, time) the reflections of these zero-offset times are, in s."""
        static = sum(self.statics[side][station[side]] for side in SIDES)
        curvature = np.interp(times, self.times, self.curvature)
        return np.asarray(static)[:, None] * reach + np.outer(offset**2, curvature)


def moved(data: Array, position: Array, roughly: bool = False) -> Array:
    """The stations (trace, component, time) at these samples (trace, time). Mutes move along."""
    nearest = np.clip(np.rint(position).astype(int) + 1, 0, data.shape[-1] + 1)
    is_live = np.take_along_axis(np.pad(data.any(axis=1), [(0, 0), (1, 1)]), nearest, axis=-1)
    shifted = sample_roughly(data, position) if roughly else sample_at(data, position[:, None])
    return shifted * is_live[:, None]


@dataclass
class Decomposition:
    """The flattened traces of a survey, in `parts`, and what is known so far of its stations.

    Responses are in the axes in which the data were recorded, whose x points along `inline`. A
    trace reflects at this `fraction` of the way to its receiver.
    """

    parts: Iterable[Gather]
    spread: Spread
    window: tuple[float | None, float | None, float | None]
    fraction: float
    radius: float | None
    inline: float
    model: Model | None
    shifts: Shifts = field(init=False)
    static_errors: list[Array] = field(init=False)
    responses: list[Responses] = field(init=False)

    def __post_init__(self) -> None:
        first, places = first_of(self.parts), self.spread.places
        tmin, tmax, hmax = self.window
        tmax = min(np.inf if tmax is None else tmax, recorded_end(self.parts) or np.inf)
        self._samples = samples_between(first, tmin, tmax)
        self._times, self._dt = first.times[self._samples], first.dt
        channels = min(first.matrix.shape[-3], 2), 2
        self.responses = [Responses.ideal(places[side].size, channels[side]) for side in SIDES]
        statics, mode = [np.zeros(own.size) for own in places], wave_mode(first)
        self.shifts = Shifts(statics, self._times, 0 * self._times, self.model)
        offset = abs(np.subtract(*self.spread.ends()))
        size = np.concatenate(list(each(self._size, self.parts)))
        self._used = (size > 0) & (self.spread.station[0] >= 0) & (hmax is None or offset <= hmax)
        if not self._used.any():
            raise InputError("no live trace lies in the window; check tmin=, tmax= and hmax=")
        # Unit size keeps squares within single precision, whatever the data's unit.
        self._scale, self._longest = np.median(size[self._used]), max(offset[self._used].max(), 1)
        self._offset = offset[self._used] / self._longest
        self._station = np.array([own[self._used] for own in self.spread.station])
        self.fold = [np.bincount(self._station[k], minlength=places[k].size) for k in SIDES]
        if min(np.median(own[own > 0]) for own in self.fold) < _LEAST_FOLD:
            warnings.warn(
                "most sources or receivers have under three traces, and so are fitted to noise; "
                "give a whole survey, in which each station keeps one position",
                stacklevel=1,
            )
        self._doubt = [np.zeros(own.size) for own in places]
        self._points = self.spread.points(self.fraction)[self._used]
        self._radius = self.radius or step_for(self._points, _PILOT_FOLD // (2 * channels[0]))
        self._regions, region = [], min(step_for(own, _REGION_STATIONS) for own in places)
        for own, station in zip(places, self._station, strict=True):
            regions = Nodes.around(own, max(region, step_for(own, _FEWEST_STATIONS)))
            self._regions.append(regions.shares(own[station]))
        start = np.minimum(np.linspace(0, 2, OFFSETS), 1) if mode == "ps" else np.ones(OFFSETS)
        self._amplitudes = np.outer(start, np.ones(self._times.size))
        self.period = levelled_period(windowed(self.parts, tmin, tmax, None))
        self._half = round(_WEIGHT_WINDOW * self.period / self._dt)

    def _size(self, piece: Gather) -> Array:
        return np.abs(piece.matrix[..., :2, :2, self._samples]).max(axis=(-3, -2, -1)).ravel()

    def _traces(self) -> Iterable[Traces]:
        inverses = [np.linalg.inv(own.matrix).astype(np.float32) for own in self.responses]
        shifts, amplitudes, times = self.shifts, self._amplitudes, self._times

        def corrected(item: tuple[slice, Gather]) -> Traces:
            traces, piece = item
            matrix = piece.matrix.reshape(-1, *piece.matrix.shape[-3:])[:, :2, :2]
            used = self._used[traces]
            source, receiver = (end[used] for end in self.spread.ends(traces))
            station = np.array([own[traces][used] for own in self.spread.station])
            span = along(receiver - source, self.inline)
            data = matrix[used].reshape(span.size, 2 * matrix.shape[1], matrix.shape[-1])
            reach = shifts.reach(abs(span), piece, times)
            late = shifts.late(station, abs(span), reach, times) / self._dt
            if late.any():
                data = moved(data, np.arange(piece.times.size)[self._samples] + late, True)
            else:
                data = data[..., self._samples]
            if self.inline and span.size:
                data = rotate(Gather(data, 1), self.inline).data
            left, right = (inverses[side][station[side]] for side in SIDES)
            data = on_both_sides(left, right) @ data
            # Unit power keeps squares within single precision, whatever the data's unit.
            data = (data / self._scale).astype(np.float32)
            direction = np.exp(1j * np.angle(span))
            pol = np.c_[direction.real, direction.imag][:, None]
            pol = pol if matrix.shape[1] == 1 else np.tile(np.eye(2), (span.size, 1, 1))
            offset = abs(span) / self._longest
            return Traces(
                data.reshape(span.size, matrix.shape[1], 2, times.size),
                diversity_weights(data, self._half).astype(np.float32),
                (offset_shares(offset) @ amplitudes).astype(np.float32),
                pol.astype(np.float32),
                source + self.fraction * (receiver - source),
                offset,
                np.arange(traces.start, traces.stop)[used],
                station,
                reach,
            )

        return each(corrected, numbered(self.parts))

    def _piloted(self, nodes: Nodes) -> tuple[Iterable[Traces], Pilot]:
        traces = self._traces()
        if self._used.sum() * self._times.size <= _HELD:
            traces = held(traces)
        return traces, Pilot.of(traces, nodes)

    def search(self, maxshift: float, with_moveout: bool) -> bool:
        """Give each station its best lag and orientation. Say whether they have stopped jumping."""
        longest = int(np.ceil(maxshift / self._dt))
        lags = self._dt * np.arange(-2 * longest, 2 * longest + 1)
        sizes = [own.size for own in self.spread.places]
        for turn in range(_MOST_SEARCHES):
            is_plain = turn < _PLAIN_ROUNDS and longest > 0
            nodes = Nodes.around(self._points, self._radius * (2 if is_plain else 1))
            found, jumps = correlations(*self._piloted(nodes), sizes, 2 * longest), 0
            for side, cross in enumerate(found.sides):
                known, static = self.responses[side], self.shifts.statics[side]
                score, angle, sign = orientation_scores(cross, known, not is_plain)
                is_allowed = abs(static[:, None] + lags) <= maxshift + self._dt / 2
                allowed = np.where(is_allowed, score, -np.inf)
                best = allowed.argmax(axis=-1)[:, None]
                away = abs(lags - lags[best])
                is_rival = (allowed >= _RIVAL * allowed.max(axis=-1)[:, None]) & (
                    away > self.period / 3
                )
                self._doubt[side] = (away * is_rival).max(axis=-1)
                angle, sign = (np.take_along_axis(v, best, -1)[:, 0] for v in (angle, sign))
                three = np.take_along_axis(
                    score, np.clip(best + np.arange(-1, 2), 0, lags.size - 1), -1
                )
                lag = lags[best[:, 0]] + self._dt * (lowest(-three)[0] - 1) * (longest > 0)
                lag = np.where(self.fold[side] > 0, lag, 0)
                is_new = (sign != known.sign) | (np.cos(angle - known.turn) < _SAME_TURN)
                jumps += int((is_new | (abs(lag) > _SAME_LAG * self.period)).sum())
                static += lag
                self.responses[side] = replace(known, turn=angle, sign=sign)
            if with_moveout and not is_plain:
                self._bend(self._moveout_step(found.moveouts)[0])
            if jumps <= _RESTLESS * sum(sizes) and not is_plain:
                return True
        return False

    def refine(self, with_statics: bool, with_moveout: bool) -> None:
        """Gauss–Newton steps for everything at once."""
        nodes = Nodes.around(self._points, self._radius)
        corners = nodes.shares(self._points)
        for turn in range(_REFINEMENTS):
            found = linearized(*self._piloted(nodes), self._used.size)
            is_last = turn == _REFINEMENTS - 1
            self._fit_responses(found, corners, is_last)
            self._fit_amplitudes(found.amplitudes)
            if with_statics:
                self._fit_shifts(found, corners, with_moveout, is_last)

    def _smoothed(self, values: Array) -> Array:
        return smoothed(values, round(_OFFSET_WINDOW * self.period / self._dt))

    def _fit_amplitudes(self, sums: Array) -> None:
        seen, power = self._smoothed(sums).transpose(1, 0, 2)
        damping = _DAMPING * power.mean(axis=0)
        amplitudes = divide(seen + damping * self._amplitudes, power + damping)
        size = np.sqrt(divide((power * amplitudes**2).sum(axis=0), power.sum(axis=0)))
        self._amplitudes = np.where(size > 0, divide(amplitudes, size), self._amplitudes)

    def _moveout_step(self, sums: Array) -> tuple[Array, float]:
        """The lag (time,) that is left at the longest offset, in samples, and its weighted mean.

        The pilot has the mean of the moveout, so a constant is fitted beside it.
        """
        pull, bent, power, mixed, square = self._smoothed(sums)
        spread = np.maximum(square - divide(mixed**2, power), 0)
        # The moveout that a wrong velocity leaves falls with time.
        size = 1 / np.maximum(self._times, 0.1 * self._times[-1]) ** 2
        damping = _DAMPING * np.median(spread * size) / size
        step = divide(bent - pull * divide(mixed, power), spread + damping)
        return step, float(divide(step @ spread, spread.sum()))

    def _bend(self, lag: Array) -> None:
        change = lag * self._dt / self._longest**2
        self.shifts = replace(self.shifts, curvature=self.shifts.curvature + change)

    def _fit_shifts(
        self, found: Linearized, corners: tuple[Array, Array], with_moveout: bool, is_last: bool
    ) -> None:
        """A parabola in the statics is a moveout, so that is solved for with them."""
        pull, stiffness = found.lags[self._used].T
        terms = [
            Term(0, self._station[side, :, None], known=self.shifts.statics[side] / self._dt)
            for side in SIDES
        ]
        terms += Term(0, *corners), Term(0, 0 * terms[0].index, self._offset[:, None] ** 2)
        steps, errors = decomposed(pull[:, None], stiffness[:, None, None], terms, is_last)
        for side in SIDES:
            static, is_seen = self.shifts.statics[side], self.fold[side] > 0
            static += self._dt * steps[side]
            static[:] = (static - static[is_seen].mean()) * is_seen
        self.static_errors = [
            np.where(fold > 0, _INTERVAL * self._dt * own + doubt, np.nan)
            for own, doubt, fold in zip(errors, self._doubt, self.fold, strict=False)
        ]
        if with_moveout:
            step, mean = self._moveout_step(found.moveouts)
            self._bend(step - mean + steps[-1])

    def _fit_responses(
        self, found: Linearized, corners: tuple[Array, Array], is_last: bool
    ) -> None:
        sides, power = self.responses, found.power.sum(axis=0)
        # The pilot's own noise weakens every correlation alike, which is no gain.
        weakened = max(float(divide(np.einsum("nii->", found.cross), np.trace(power))), 0.1)
        pull, normal = self._response_equations(found, weakened)
        # Each term's row in the equations, its side, and its place among turn, gain and ratio
        places = [(0, side, 1) for side in SIDES]
        for number, side in enumerate(paired(sides)):
            places += (1 + 2 * number, side, 0), (2 + 2 * number, side, 2)
        terms = [
            Term(row, self._station[side, :, None], known=sides[side].unknowns[:, k])
            for row, side, k in places
        ]
        terms += [Term(row, *corners) for row in range(pull.shape[1])]
        terms += [Term(row, *self._regions[side]) for row, side, _ in places]
        terms.append(Term(0, *offset_neighbours(self._offset)))
        steps, errors = decomposed(pull, normal, terms, is_last)
        changes, spreads = ([np.zeros((own.turn.size, 3)) for own in sides] for _ in range(2))
        for number, (_, side, k) in enumerate(places):
            changes[side][:, k] = np.clip(steps[number], -_LONGEST_STEP, _LONGEST_STEP)
            spreads[side][:, k] = _INTERVAL * errors[number] if errors else 0
        stepped = [
            replace(own.moved(change), error=np.where(fold[:, None] > 0, spread, np.nan))
            for own, change, spread, fold in zip(sides, changes, spreads, self.fold, strict=True)
        ]
        self.responses = levelled(stepped, weakened * power)

    def _response_equations(self, found: Linearized, weakened: float) -> tuple[Array, Array]:
        """Those of all traces in use. The products on the way are large, so they take turns."""
        used, rows = np.flatnonzero(self._used), 1 + 2 * len(paired(self.responses))
        pull, normal = np.empty((used.size, rows)), np.empty((used.size, rows, rows))
        for first in range(0, used.size, AT_ONCE):
            own = used[run := slice(first, first + AT_ONCE)]
            pull[run], normal[run] = response_equations(
                found.cross[own], weakened * found.power[own], self.responses, self._station[:, run]
            )
        return pull, normal
