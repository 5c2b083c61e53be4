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
from shearsplit.stations.consistency import AT_ONCE, Term, interval_half_width, solve_terms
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
    orientation_scores,
    response_equations,
    two_channel_sides,
    without_common_part,
)
from shearsplit.stations.stationindex import SIDES, MapGrid, StationIndex, step_for_fold

_PILOT_FOLD = 600  # traces times horizontal components in a cell of the pilot's grid; by trial
_REGION_STATIONS = 30  # neighbouring stations that are taken to be right on average; by trial
_FEWEST_STATIONS = 10  # the same, on the side whose stations are sparser; by trial
_WEIGHT_WINDOW = 3  # periods on either side, over which a trace's power sets its weight; by trial
_OFFSET_WINDOW = 8  # periods on either side, over which offset terms are smoothed; by trial
_LAG_ONLY_SEARCHES = 2  # first searches, which leave the orientations as they are; by trial
_FIRST_RADIUS = 2  # factor by which those widen the pilot's grid; by trial
_MOST_SEARCHES = 12  # passes over the survey for cycles and orientations; by trial
_REFINEMENTS = 3  # Gauss–Newton steps after them; by trial
_RESTLESS = 0.002  # fraction of the stations that may still jump when the search ends; by trial
_RIVAL = 0.8  # another cycle with this fraction of the best score is in the interval; by trial
_LONGEST_STEP = 0.7  # of a turn in radians, or of the log of a gain; by trial
_DAMPING = 0.05  # fraction of the usual weight, for times and offsets that have little; by trial
_MOST_SLOPE = 2  # the largest factor by which moveout correction stretches a static; by trial
_EARLIEST = 0.1  # fraction of the last time, before which moveout grows no further; by trial
_LEAST_COHERENCE = 0.1  # of the traces with their pilots; by trial
_FULL_CONVERSION = 0.5  # of the longest offset, where P-S is first taken to level off; by trial
_LEAST_FOLD = 3  # the fewest traces of a station among which two can outvote a bad one
_SAME_CYCLE = 1 / 4  # periods: the lag at which a wave's autocorrelation changes sign
_SAME_TURN = np.cos(np.pi / 4)  # beyond 45° a channel is nearer to the other axis
_HELD = 1 << 21  # traces times samples that are kept between two passes, and not corrected twice


@dataclass(frozen=True, eq=False)
class Shifts:
    """The `statics` (station,) of the sources and of the receivers in s, and a residual moveout.

    The moveout is `curvature` (time,) in s/m² times the squared offset, at the zero-offset `times`.
    If the data were flattened with a `model`, that has stretched the statics too.
    """

    statics: list[Array]
    times: Array
    curvature: Array
    model: Model | None = None

    def stretch(self, offset: Array, like: Gather, times: Array) -> Array:
        """The factor (trace, time) by which flattening has stretched a static: dt₀ / dt."""
        if self.model is None:
            return np.ones((offset.size, times.size), np.float32)
        rays = ray_table(self.model, wave_mode(like), like.dt, float(like.times[-1]))
        slope = 1 + np.gradient(rays.moveout(offset, times), like.dt, axis=-1)
        return (1 / np.maximum(slope, 1 / _MOST_SLOPE)).astype(np.float32)

    def delays(self, station: Array, offset: Array, stretch: Array, times: Array) -> Array:
        """How late (trace, time) the reflections of these zero-offset times are, in s."""
        static = sum(self.statics[side][station[side]] for side in SIDES)
        curvature = np.interp(times, self.times, self.curvature)
        return np.asarray(static)[:, None] * stretch + np.outer(offset**2, curvature)


def resampled(data: Array, position: Array, roughly: bool = False) -> Array:
    """Interpolate data (trace, component, time) at a `position` (trace, time) in samples.

    Muted samples move with the data, and stay zero. `roughly` takes the quicker, cubic
    interpolator.
    """
    nearest = np.clip(np.rint(position).astype(int) + 1, 0, data.shape[-1] + 1)
    is_live = np.take_along_axis(np.pad(data.any(axis=1), [(0, 0), (1, 1)]), nearest, axis=-1)
    shifted = sample_roughly(data, position) if roughly else sample_at(data, position[:, None])
    return shifted * is_live[:, None]


@dataclass
class Decomposition:
    """The flattened traces of a survey, in `parts`, and the current estimates for its stations.

    `window` is tmin and tmax in s, and the largest offset in m. A trace reflects at this `fraction`
    of the way to its receiver, and `radius` is the step of the pilot's grid in m. Responses are in
    the axes in which the data were recorded, whose x points along `inline`, in degrees. Call
    `search` and then `refine`: they update `shifts`, `static_errors` and `responses`, and say
    whether the corrected survey `is_mirrored` as a whole.
    """

    parts: Iterable[Gather]
    stations: StationIndex
    window: tuple[float | None, float | None, float | None]
    fraction: float
    radius: float | None
    inline: float
    model: Model | None
    shifts: Shifts = field(init=False)
    static_errors: list[Array] = field(init=False)
    responses: list[Responses] = field(init=False)
    is_mirrored: bool = field(default=False, init=False)

    def __post_init__(self) -> None:
        first, places = first_of(self.parts), self.stations.places
        tmin, tmax, hmax = self.window
        tmax = min(np.inf if tmax is None else tmax, recorded_end(self.parts) or np.inf)
        self._samples = samples_between(first, tmin, tmax)
        self._times, self._dt = first.times[self._samples], first.dt
        channels = min(first.matrix.shape[-3], 2), 2
        self.responses = [Responses.ideal(places[side].size, channels[side]) for side in SIDES]
        statics, mode = [np.zeros(place.size) for place in places], wave_mode(first)
        self.shifts = Shifts(statics, self._times, 0 * self._times, self.model)
        offset = abs(np.subtract(*self.stations.ends()))
        peak = np.concatenate(list(each(self._peak_amplitude, self.parts)))
        self._used = (peak > 0) & (self.stations.station[0] >= 0) & (hmax is None or offset <= hmax)
        if not self._used.any():
            raise InputError("no live trace lies in the window; check tmin=, tmax= and hmax=")
        # Scaling to 1 keeps squares within single precision, whatever the data's unit.
        self._scale = np.median(peak[self._used])
        self._longest_offset = max(offset[self._used].max(), 1)
        self._offset = offset[self._used] / self._longest_offset
        self._station = np.array([index[self._used] for index in self.stations.station])
        self.fold = [np.bincount(self._station[k], minlength=places[k].size) for k in SIDES]
        if min(np.median(fold[fold > 0]) for fold in self.fold) < _LEAST_FOLD:
            warnings.warn(
                "most sources or receivers have under three traces, and so are fitted to noise; "
                "give a whole survey, in which each station keeps one position",
                stacklevel=1,
            )
        self._rival_distance = [np.zeros(place.size) for place in places]
        self._points = self.stations.points(self.fraction)[self._used]
        self._radius = self.radius or step_for_fold(self._points, _PILOT_FOLD // (2 * channels[0]))
        region_step = min(step_for_fold(place, _REGION_STATIONS) for place in places)
        self._regions = []
        for place, station in zip(places, self._station, strict=True):
            step = max(region_step, step_for_fold(place, _FEWEST_STATIONS))
            self._regions.append(MapGrid.around(place, step).shares(place[station]))
        initial = np.ones(OFFSETS)
        if mode == "ps":  # nothing converts at normal incidence
            initial = np.minimum(np.linspace(0, 1 / _FULL_CONVERSION, OFFSETS), 1)
        self._amplitudes = np.outer(initial, np.ones(self._times.size))
        self.period = levelled_period(windowed(self.parts, tmin, tmax, None))
        self._weight_half_width = round(_WEIGHT_WINDOW * self.period / self._dt)

    def _peak_amplitude(self, piece: Gather) -> Array:
        """The largest absolute horizontal sample (trace,) in the window."""
        return np.abs(piece.matrix[..., :2, :2, self._samples]).max(axis=(-3, -2, -1)).ravel()

    def _traces(self) -> Iterable[Traces]:
        """The windows of the traces in use, corrected with the current shifts and responses."""
        inverses = [np.linalg.inv(side.matrix).astype(np.float32) for side in self.responses]
        shifts, amplitudes, times = self.shifts, self._amplitudes, self._times

        def corrected(item: tuple[slice, Gather]) -> Traces:
            traces, piece = item
            matrix = piece.matrix.reshape(-1, *piece.matrix.shape[-3:])[:, :2, :2]
            used = self._used[traces]
            source, receiver = (end[used] for end in self.stations.ends(traces))
            station = np.array([index[traces][used] for index in self.stations.station])
            span = along(receiver - source, self.inline)
            data = matrix[used].reshape(span.size, 2 * matrix.shape[1], matrix.shape[-1])
            stretch = shifts.stretch(abs(span), piece, times)
            delays = shifts.delays(station, abs(span), stretch, times) / self._dt
            if delays.any():
                data = resampled(data, np.arange(piece.times.size)[self._samples] + delays, True)
            else:
                data = data[..., self._samples]
            if self.inline and span.size:
                data = rotate(Gather(data, 1), self.inline).data
            left, right = (inverses[side][station[side]] for side in SIDES)
            data = on_both_sides(left, right) @ data
            data = (data / self._scale).astype(np.float32)
            direction = np.exp(1j * np.angle(span))
            pol = np.c_[direction.real, direction.imag][:, None]
            pol = pol if matrix.shape[1] == 1 else np.tile(np.eye(2), (span.size, 1, 1))
            offset = abs(span) / self._longest_offset
            return Traces(
                data.reshape(span.size, matrix.shape[1], 2, times.size),
                diversity_weights(data, self._weight_half_width).astype(np.float32),
                (offset_shares(offset) @ amplitudes).astype(np.float32),
                pol.astype(np.float32),
                source + self.fraction * (receiver - source),
                offset,
                np.arange(traces.start, traces.stop)[used],
                station,
                stretch,
            )

        return each(corrected, numbered(self.parts))

    def _traces_and_pilot(self, nodes: MapGrid) -> tuple[Iterable[Traces], Pilot]:
        """The corrected traces, kept in memory if they are few, and their pilot on this grid."""
        traces = self._traces()
        if self._used.sum() * self._times.size <= _HELD:
            traces = held(traces)
        return traces, Pilot.of(traces, nodes)

    def search(self, maxshift: float, with_moveout: bool) -> bool:
        """Give each station the lag, up to `maxshift` in s, and the orientation that match best.

        That is repeated with new pilots. Returns whether the stations have stopped jumping between
        cycles or orientations.
        """
        max_lag = int(np.ceil(maxshift / self._dt))
        lags = self._dt * np.arange(-2 * max_lag, 2 * max_lag + 1)
        sizes = [place.size for place in self.stations.places]
        for iteration in range(_MOST_SEARCHES):
            is_lag_only = iteration < _LAG_ONLY_SEARCHES and max_lag > 0
            nodes = MapGrid.around(
                self._points, self._radius * (_FIRST_RADIUS if is_lag_only else 1)
            )
            correlated, jumps = correlations(*self._traces_and_pilot(nodes), sizes, 2 * max_lag), 0
            for side, cross in enumerate(correlated.sides):
                known, static = self.responses[side], self.shifts.statics[side]
                score, angle, sign = orientation_scores(cross, known, not is_lag_only)
                is_allowed = abs(static[:, None] + lags) <= maxshift + self._dt / 2
                allowed = np.where(is_allowed, score, -np.inf)
                best = allowed.argmax(axis=-1)[:, None]
                distance = abs(lags - lags[best])
                is_rival = (allowed >= _RIVAL * allowed.max(axis=-1)[:, None]) & (
                    distance > _SAME_CYCLE * self.period
                )
                self._rival_distance[side] = (distance * is_rival).max(axis=-1)
                angle, sign = (np.take_along_axis(v, best, -1)[:, 0] for v in (angle, sign))
                around_peak = np.take_along_axis(
                    score, np.clip(best + np.arange(-1, 2), 0, lags.size - 1), -1
                )
                lag = lags[best[:, 0]] + self._dt * (lowest(-around_peak)[0] - 1) * (max_lag > 0)
                lag = np.where(self.fold[side] > 0, lag, 0)
                is_reoriented = (sign != known.sign) | (np.cos(angle - known.turn) < _SAME_TURN)
                jumps += int((is_reoriented | (abs(lag) > _SAME_CYCLE * self.period)).sum())
                static += lag
                self.responses[side] = replace(known, turn=angle, sign=sign)
            if with_moveout and not is_lag_only:
                self._add_moveout(self._moveout_step(correlated.moveouts)[0])
            if jumps <= _RESTLESS * sum(sizes) and not is_lag_only:
                return True
        return False

    def refine(self, with_statics: bool, with_moveout: bool) -> None:
        """Gauss–Newton steps for responses, amplitudes and, if asked, statics and moveout."""
        nodes = MapGrid.around(self._points, self._radius)
        corners = nodes.shares(self._points)
        for iteration in range(_REFINEMENTS):
            is_last = iteration == _REFINEMENTS - 1
            sums = self._linearized(nodes, is_last)
            self._fit_responses(sums, corners, is_last)
            self._fit_amplitudes(sums.amplitudes)
            if with_statics:
                self._fit_shifts(sums, corners, with_moveout, is_last)

    def _linearized(self, nodes: MapGrid, is_last: bool) -> Linearized:
        """The traces against their pilot, whose handedness is noted in the last step."""
        traces, pilot = self._traces_and_pilot(nodes)
        if is_last and self.responses[0].channels == 1:  # two sources are mirrored with the rest
            self.is_mirrored = pilot.is_mirrored(self.period / self._dt)
        return linearized(traces, pilot, self._used.size)

    def _smoothed(self, values: Array) -> Array:
        return smoothed(values, round(_OFFSET_WINDOW * self.period / self._dt))

    def _fit_amplitudes(self, sums: Array) -> None:
        """Update the amplitudes (offset, time), scaled to an RMS of 1 over offset at each time."""
        cross, power = self._smoothed(sums).transpose(1, 0, 2)
        damping = _DAMPING * power.mean(axis=0)
        amplitudes = divide(cross + damping * self._amplitudes, power + damping)
        rms = np.sqrt(divide((power * amplitudes**2).sum(axis=0), power.sum(axis=0)))
        self._amplitudes = np.where(rms > 0, divide(amplitudes, rms), self._amplitudes)

    def _moveout_step(self, sums: Array) -> tuple[Array, float]:
        """The residual lag (time,) at the longest offset, in samples, and its weighted mean.

        It is b in a fit of lag = a + b · offset² to the `sums` (5, time). The constant a is needed
        because the pilot has the mean of the moveout.
        """
        right_a, right_b, normal_aa, normal_ab, normal_bb = self._smoothed(sums)
        normal_b = np.maximum(normal_bb - divide(normal_ab**2, normal_aa), 0)
        # The moveout that a wrong velocity leaves falls with time.
        expected_size = 1 / np.maximum(self._times, _EARLIEST * self._times[-1]) ** 2
        damping = _DAMPING * np.median(normal_b * expected_size) / expected_size
        step = divide(right_b - right_a * divide(normal_ab, normal_aa), normal_b + damping)
        return step, float(divide(step @ normal_b, normal_b.sum()))

    def _add_moveout(self, lag: Array) -> None:
        """Add a moveout that is this `lag` (time,), in samples, at the longest offset."""
        change = lag * self._dt / self._longest_offset**2
        self.shifts = replace(self.shifts, curvature=self.shifts.curvature + change)

    def _fit_shifts(
        self, sums: Linearized, corners: tuple[Array, Array], with_moveout: bool, is_last: bool
    ) -> None:
        """Split the traces' lags into source, receiver, structure and offset² terms, and update.

        The last term is needed because a parabola in the statics looks like a moveout. `corners`
        has the grid nodes (trace, 4) around each reflection point, and their weights.
        """
        right_side, normal = sums.lags[self._used].T
        terms = [
            Term(0, self._station[side, :, None], known=self.shifts.statics[side] / self._dt)
            for side in SIDES
        ]
        terms += Term(0, *corners), Term(0, 0 * terms[0].index, self._offset[:, None] ** 2)
        steps, errors = solve_terms(right_side[:, None], normal[:, None, None], terms, is_last)
        for side in SIDES:
            static, is_seen = self.shifts.statics[side], self.fold[side] > 0
            static += self._dt * steps[side]
            static[:] = (static - static[is_seen].mean()) * is_seen
        self.static_errors = [
            np.where(fold > 0, self._dt * interval_half_width(error) + rival, np.nan)
            for error, rival, fold in zip(errors, self._rival_distance, self.fold, strict=False)
        ]
        if with_moveout:
            step, mean = self._moveout_step(sums.moveouts)
            self._add_moveout(step - mean + steps[-1])

    def _fit_responses(self, sums: Linearized, corners: tuple[Array, Array], is_last: bool) -> None:
        """Take one step of every station's turn, log gain and log ratio.

        Smooth terms of the reflection point, of the stations' region and of offset take up what
        belongs to the earth.
        """
        sides, power = self.responses, sums.power.sum(axis=0)
        # Noise in the pilot lowers every correlation by this factor, which is not a gain.
        coherence = max(
            float(divide(np.einsum("nii->", sums.cross), np.trace(power))), _LEAST_COHERENCE
        )
        right_side, normal = self._response_equations(sums, coherence)
        # Each term's row in the equations, its side, and its place among turn, gain and ratio
        unknowns = [(0, side, 1) for side in SIDES]
        for number, side in enumerate(two_channel_sides(sides)):
            unknowns += (1 + 2 * number, side, 0), (2 + 2 * number, side, 2)
        terms = [
            Term(row, self._station[side, :, None], known=sides[side].unknowns[:, k])
            for row, side, k in unknowns
        ]
        terms += [Term(row, *corners) for row in range(right_side.shape[1])]
        terms += [Term(row, *self._regions[side]) for row, side, _ in unknowns]
        terms.append(Term(0, *offset_neighbours(self._offset)))
        steps, errors = solve_terms(right_side, normal, terms, is_last)
        changes, half_widths = ([np.zeros((fold.size, 3)) for fold in self.fold] for _ in range(2))
        for number, (_, side, k) in enumerate(unknowns):
            changes[side][:, k] = np.clip(steps[number], -_LONGEST_STEP, _LONGEST_STEP)
            half_widths[side][:, k] = interval_half_width(errors[number]) if errors else 0
        stepped = [
            replace(current.stepped(change), error=np.where(fold[:, None] > 0, error, np.nan))
            for current, change, error, fold in zip(
                sides, changes, half_widths, self.fold, strict=True
            )
        ]
        self.responses = without_common_part(stepped, coherence * power)

    def _response_equations(self, sums: Linearized, coherence: float) -> tuple[Array, Array]:
        """`response_equations` of all traces in use, in runs that keep temporary arrays small."""
        used, rows = np.flatnonzero(self._used), 1 + 2 * len(two_channel_sides(self.responses))
        right_side, normal = np.empty((used.size, rows)), np.empty((used.size, rows, rows))
        for first in range(0, used.size, AT_ONCE):
            traces = used[run := slice(first, first + AT_ONCE)]
            right_side[run], normal[run] = response_equations(
                sums.cross[traces],
                coherence * sums.power[traces],
                self.responses,
                self._station[:, run],
            )
        return right_side, normal
