"""Surface-consistent statics and responses, found together by matching traces with their pilots.

Neither can be found alone: a reversed geophone looks like a static of half a period, and a static
hides a geophone's orientation.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from shearsplit.analysis.correlation import lowest
from shearsplit.analysis.picking import mean_period
from shearsplit.analysis.surface.pilotstack import OFFSETS, Match, Pilot, Traces, match, offset_shares
from shearsplit.analysis.surface.response import Responses, levelled, orientation_scores, refitted
from shearsplit.analysis.surface.spread import SIDES, Nodes, Spread, step_for
from shearsplit.arrays import Array, divide
from shearsplit.errors import InputError
from shearsplit.media.model import Model
from shearsplit.modeling.raytable import ray_table
from shearsplit.processing.filters import diversity_weights, smoothed
from shearsplit.processing.gather import Gather, samples_between
from shearsplit.processing.piecewise import each, first_of, numbered, total
from shearsplit.processing.rotation import rotate
from shearsplit.processing.timeshift import sample_at

_PILOT_FOLD = 600  # traces of the data matrix's four kinds in a cell of the pilot's grid
_WEIGHT_WINDOW, _OFFSET_WINDOW = 3, 8  # periods on either side, for weights and for offset terms
_PLAIN_ROUNDS, _MOST_SEARCHES, _REFINEMENTS = 2, 12, 5
_MOST_SLOPE = 2  # that a stretch may multiply a static by


@dataclass(frozen=True, eq=False)
class Shifts:
    """The `statics` of each side's stations in s, and a residual moveout.

    That is `curvature` (time,) times the squared offset, at these `times`. If the data were
    flattened with a `model`, in this `mode`, that has stretched the statics too.
    """

    statics: list[Array]
    times: Array
    curvature: Array
    model: Model | None = None
    mode: str = "ss"

    def reach(self, offset: Array, like: Gather, times: Array) -> Array:
        """How far (trace, time) a static of 1 moves the samples at these times."""
        if self.model is None:
            return np.ones((offset.size, times.size), np.float32)
        rays = ray_table(self.model, self.mode, like.dt, float(like.times[-1]))
        slope = 1 + np.gradient(rays.moveout(offset, times), like.dt, axis=-1)
        return (1 / np.maximum(slope, 1 / _MOST_SLOPE)).astype(np.float32)

    def late(self, station: Array, offset: Array, reach: Array, times: Array) -> Array:
        """How late (trace, time) the reflections of these zero-offset times are, in s."""
        static = sum(self.statics[side][station[side]] for side in SIDES)
        curvature = np.interp(times, self.times, self.curvature)
        return np.asarray(static)[:, None] * reach + np.outer(offset**2, curvature)


def moved(data: Array, position: Array) -> Array:
    """The stations (trace, component, time) at these samples (trace, time). Mutes move along."""
    nearest = np.clip(np.rint(position).astype(int), 0, data.shape[-1] - 1)
    is_live = np.take_along_axis(data.any(axis=1), nearest, axis=-1)
    return sample_at(data, position[:, None]) * is_live[:, None]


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
    responses: list[Responses] = field(init=False)

    def __post_init__(self) -> None:
        first = first_of(self.parts)
        self._samples = samples_between(first, *self.window[:2])
        self._times, self._dt = first.times[self._samples], first.dt
        sources, places = min(first.matrix.shape[-3], 2), self.spread.places
        self.responses = [Responses.ideal(p.size, n) for p, n in zip(places, (sources, 2), strict=True)]
        statics = [np.zeros(own.size) for own in places]
        mode = "ss" if sources == 2 else "ps"
        self.shifts = Shifts(statics, self._times, 0 * self._times, self.model, mode)
        offset = abs(np.subtract(*self.spread.ends()))
        self._used = (self.spread.station[0] >= 0) & (offset <= (self.window[2] or np.inf))
        self._longest = max(offset[self._used].max(initial=0), 1.0)
        if not self._used.any():
            raise InputError("no trace lies within hmax=; raise it")
        self._points = self.spread.points(self.fraction)[self._used]
        self.radius = self.radius or step_for(self._points, _PILOT_FOLD // (2 * sources))
        ramp = np.linspace(0, 1, OFFSETS)
        start = np.ones(OFFSETS) if sources == 2 else np.minimum(2 * ramp, 1)
        self._amplitudes = np.outer(start, np.ones(self._times.size))
        self._half, self.period = 0, self._dt
        self.period = self._period()
        self._half = round(_WEIGHT_WINDOW * self.period / self._dt)

    def _period(self) -> float:
        """That of the data once every stretch has the same power."""

        def levelled_traces(own: Traces) -> Gather:
            weight = diversity_weights(own.data[:, 0], self._times.size // 10)
            return Gather(np.r_[own.data[:, 0] * np.sqrt(weight)[:, None], blank], self._dt)

        blank = np.zeros((1, 2, self._times.size))
        if not total(lambda own: np.array(own.number.size), self._traces()):
            raise InputError("no live trace lies in the window; check tmin=, tmax= and hmax=")
        return mean_period(each(levelled_traces, self._traces()))

    def _traces(self) -> Iterable[Traces]:
        inverses = [np.linalg.inv(own.matrix).astype(np.float32) for own in self.responses]
        shifts, amplitudes, times = self.shifts, self._amplitudes, self._times

        def corrected(item: tuple[slice, Gather]) -> Traces:
            traces, piece = item
            matrix = piece.matrix.reshape(-1, *piece.matrix.shape[-3:])[:, :2, :2]
            used = self._used[traces] & matrix[..., self._samples].any(axis=(1, 2, 3))
            source, receiver = (end[used] for end in self.spread.ends(traces))
            station = np.array([own[traces][used] for own in self.spread.station])
            span = (receiver - source) * np.exp(-1j * np.radians(self.inline))
            data = matrix[used].reshape(span.size, 2 * matrix.shape[1], matrix.shape[-1])
            reach = shifts.reach(abs(span), piece, times)
            late = shifts.late(station, abs(span), reach, times) / self._dt
            if late.any():
                data = moved(data, np.arange(piece.times.size)[self._samples] + late)
            else:
                data = data[..., self._samples]
            if self.inline and span.size:
                data = rotate(Gather(data, 1), self.inline).data
            left, right = (inverses[side][station[side]] for side in SIDES)
            both = left[:, :, None, :, None] * right[:, None, :, None, :]
            data = both.reshape(span.size, *data.shape[1:2] * 2) @ data
            # Unit power keeps squares within single precision, whatever the data's unit.
            data = (data / self._scale).astype(np.float32)
            direction = np.exp(1j * np.angle(span))
            pol = np.c_[direction.real, direction.imag][:, None]
            offset = abs(span) / self._longest
            return Traces(
                data.reshape(span.size, matrix.shape[1], 2, times.size),
                diversity_weights(data, self._half).astype(np.float32),
                (offset_shares(offset) @ amplitudes).astype(np.float32),
                (pol if matrix.shape[1] == 1 else np.tile(np.eye(2), (span.size, 1, 1))).astype("f4"),
                source + self.fraction * (receiver - source),
                offset,
                np.arange(traces.start, traces.stop)[used],
                station,
                reach,
                np.outer(offset**2, self._bend).astype(np.float32),
            )

        return each(corrected, numbered(self.parts))

    _scale = 1.0

    @property
    def _bend(self) -> Array:
        """The moveout that a wrong velocity leaves falls with time."""
        return self._times[-1] / np.maximum(self._times, 0.1 * self._times[-1])

    def _match(self, nodes: Nodes, longest: int) -> Match:
        traces = self._traces()
        sizes = [*(own.size for own in self.spread.places), self._used.size]
        return match(traces, Pilot.of(traces, nodes), sizes, longest)

    def search(self, maxshift: float) -> None:
        """Give each station its best lag and orientation, until no more of them jump."""
        assert self.radius
        longest = int(np.ceil(maxshift / self._dt))
        for turn in range(_MOST_SEARCHES):
            is_plain = turn < _PLAIN_ROUNDS and longest > 0
            nodes = Nodes.around(self._points, self.radius * (2 if is_plain else 1))
            found, jumps = self._match(nodes, 2 * longest), 0
            for side, own in enumerate(found.sides):
                known, static = self.responses[side], self.shifts.statics[side]
                score, angle, sign = orientation_scores(own, known, not is_plain)
                lags = self._dt * np.arange(-2 * longest, 2 * longest + 1)
                is_allowed = abs(static[:, None] + lags) <= maxshift + self._dt / 2
                best = np.where(is_allowed, score, -np.inf).argmax(axis=-1)[:, None]
                angle, sign = (np.take_along_axis(v, best, -1)[:, 0] for v in (angle, sign))
                three = np.take_along_axis(score, np.clip(best + [-1, 0, 1], 0, lags.size - 1), -1)
                lag = (lags[best[:, 0]] + self._dt * (lowest(-three)[0] - 1) * (longest > 0))
                lag = np.where(own.fold > 0, lag, 0)
                is_new = (sign != known.sign) | (np.cos(angle - known.turn) < 0.7)
                jumps += np.count_nonzero(is_new | (abs(lag) > self.period / 6))
                static += lag
                self.responses[side] = replace(known, turn=angle, sign=sign)
            if longest and not is_plain:
                self._fit_moveout(found)
            print('search',turn,jumps)
            if not (jumps or is_plain):
                break

    def refine(self, with_shifts: bool, with_moveout: bool) -> None:
        """Gauss–Newton steps for everything at once."""
        assert self.radius
        nodes = Nodes.around(self._points, self.radius)
        for _ in range(_REFINEMENTS):
            found = self._match(nodes, 0)
            pairs = zip(found.sides, self.responses, strict=True)
            self.responses = levelled([refitted(*pair) for pair in pairs], found.matrices)
            self._fit_amplitudes(found)
            if with_shifts:
                self._fit_statics(found, nodes)
            if with_moveout:
                self._fit_moveout(found)

    def _smoothed(self, values: Array) -> Array:
        return smoothed(values, round(_OFFSET_WINDOW * self.period / self._dt))

    def _fit_amplitudes(self, found: Match) -> None:
        seen, power = self._smoothed(found.amplitudes).transpose(1, 0, 2)
        damping = 0.05 * power.mean(axis=0)
        amplitudes = divide(seen + damping * self._amplitudes, power + damping)
        size = np.sqrt(divide((power * amplitudes**2).sum(axis=0), power.sum(axis=0)))
        self._amplitudes = np.where(size > 0, divide(amplitudes, size), self._amplitudes)

    def _fit_moveout(self, found: Match) -> None:
        """The pilot has the mean of the moveout, so a constant is fitted beside it."""
        pull, bent, power, mixed, square = self._smoothed(found.moveouts)
        spread = square - divide(mixed**2, power)
        step = divide(bent - pull * divide(mixed, power), spread + 0.05 * np.median(spread))
        change = step * self._dt * self._bend / self._longest**2
        self.shifts = replace(self.shifts, curvature=self.shifts.curvature + change)

    def _fit_statics(self, found: Match, nodes: Nodes) -> None:
        """Each trace's lag is split among its source, its receiver and the structure.

        What those cannot tell apart goes to the structure, since only the statics are damped.
        """
        from scipy.sparse import csr_array, diags_array
        from scipy.sparse.linalg import cg

        pull, stiffness = found.lags[self._used].T
        counts = [own.size for own in self.spread.places]
        corners, shares = nodes.shares(self._points)
        ends = [self.spread.station[side][self._used] + side * counts[0] for side in SIDES]
        columns = np.c_[ends[0], ends[1], corners + sum(counts)]
        values = np.c_[np.ones((pull.size, 2)), shares]
        shape = pull.size, sum(counts) + nodes.keys.size
        design = csr_array((values.ravel(), columns.ravel(), 6 * np.arange(pull.size + 1)), shape)
        normal = design.T @ diags_array(stiffness) @ design
        noise = max(pull @ pull / stiffness.sum(), 1e-3 * stiffness.mean())
        known = [own / self._dt for own in self.shifts.statics]
        prior = [np.full(own.size, noise / (own.var() + 0.1)) for own in known]
        damping = np.r_[*prior, np.full(nodes.keys.size, 1e-2 * min(own[0] for own in prior))]
        normal += diags_array(damping)
        right = design.T @ pull - damping * np.r_[*known, np.zeros(nodes.keys.size)]
        step = cg(normal, right, rtol=1e-7, M=diags_array(1 / normal.diagonal()))[0]
        for static, own in zip(self.shifts.statics, np.split(step, np.cumsum(counts)), strict=False):
            static += self._dt * own
