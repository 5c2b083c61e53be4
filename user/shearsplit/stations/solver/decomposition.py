"""Surface-consistent statics and responses, found together by matching traces with their pilots.

Neither can be found alone: a reversed geophone looks like a static of half a period, and a static
hides a geophone's orientation. Nor can they be found without the dips and the residual moveout, for
which statics would stand in. The pilots are local, so one pass holds only a few tiles of traces.

The survey is read three times: for its period, to scan the dips and reduce the traces, and for the
last step, which gives the intervals. All the passes between are over the reduced traces.
"""

import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from shearsplit.arrays import Array, divide, double, single
from shearsplit.errors import InputError, require_positive
from shearsplit.media.model import Model
from shearsplit.processing.correlation import lowest
from shearsplit.processing.filters import diversity_weights, smoothed
from shearsplit.processing.gather import Gather, wave_mode
from shearsplit.processing.piecewise import each, regrouped, stored
from shearsplit.processing.robust import TINY
from shearsplit.processing.rotation import on_both_sides, rotate
from shearsplit.processing.sorting.bingrid import along
from shearsplit.stations.consistency import AT_ONCE, Term, interval_half_width, solve_terms
from shearsplit.stations.response import (
    Responses,
    orientation_scores,
    response_equations,
    two_channel_sides,
    without_common_part,
)
from shearsplit.stations.solver.cycles import chosen_cycles, nearest_stations
from shearsplit.stations.solver.levels import Levels
from shearsplit.stations.solver.mismatch import Mismatch
from shearsplit.stations.solver.pilotstack import (
    OFFSETS,
    Traces,
    is_mirrored,
    offset_neighbours,
    offset_shares,
)
from shearsplit.stations.solver.reducedtraces import Reduced, Reduction, restored
from shearsplit.stations.solver.shifts import MOST_STRETCH, MoveoutMap, hats, nmo_stretch
from shearsplit.stations.solver.tiles import KNOTS, SHAPES, Tiles, scanned_dips, shapes
from shearsplit.stations.solver.timeaxis import TimeAxis
from shearsplit.stations.stationindex import (
    SIDES,
    MapGrid,
    StationIndex,
    step_for_fold,
    summed_rows,
    summing_matrix,
    times_rows,
)
from shearsplit.uncertainty.confidence import SUSPECTED, normal_point

Result = TypeVar("Result")
_PILOT_FOLD = 600  # traces times horizontal components in a tile; by trial
_CMP_FOLD = 30  # traces in a cell of the grid on which the structure is free; by trial
_REGION_STATIONS = 30  # neighbouring stations that are taken to be right on average; by trial
_FEWEST_STATIONS = 10  # the same, on the side whose stations are sparser; by trial
_WEIGHT_WINDOW = 3  # periods on either side, over which a trace's power sets its weight; by trial
_OFFSET_WINDOW = 8  # periods on either side, over which offset terms are smoothed; by trial
# The first searches leave the orientations as they are, and smooth the traces over so many periods
# to either side. That keeps the frequencies below a half, and then below about 1, of the mean one.
_LOW_BANDS = 0.75, 0.75, 0.4
_MOST_SEARCHES = 12  # passes over the survey for cycles and orientations; by trial
_REFINEMENTS = 3  # Gauss–Newton steps after them; by trial
_RESTLESS = 0.002  # fraction of the stations that may still jump when the search ends; by trial
_LONGEST_STEP = 0.7  # of a turn in radians, or of the log of a gain; by trial
_DAMPING = 0.05  # fraction of the usual weight, for times and offsets that have little; by trial
_EARLIEST = 0.1  # fraction of the last time, before which moveout grows no further; by trial
_LEAST_COHERENCE = 0.1  # of the traces with their pilots; by trial
_FULL_CONVERSION = 0.5  # of the longest offset, where P-S is first taken to level off; by trial
_LEAST_FOLD = 3  # the fewest traces of a station among which two can outvote a bad one
_SAME_CYCLE = 1 / 4  # periods: the lag at which a wave's autocorrelation changes sign
_SAME_TURN = np.cos(np.pi / 4)  # beyond 45° a channel is nearer to the other axis
_SPARED = 0.1  # of the traces are left out of the search, and then test its result


@dataclass
class Decomposition:
    """The flattened traces of a survey, in `parts`, and the current estimates for its stations.

    `window` is tmin and tmax in s, and the largest offset in m. `vpvs` places the conversion point
    of P-S data, and `radius` is that of the tiles in m. Responses are in the axes in which the data
    were recorded, whose x points along `inline`, in degrees. Call `search` and then `refine`: they
    update `statics` and `static_errors` in s, `moveout` and `responses`, and say whether the
    corrected survey `is_mirrored` as a whole.
    """

    parts: Iterable[Gather]
    stations: StationIndex
    window: tuple[float | None, float | None, float | None]
    vpvs: float
    radius: float | None
    inline: float
    model: Model | None
    statics: list[Array] = field(init=False)
    moveout: MoveoutMap = field(init=False)
    static_errors: list[Array] = field(init=False)
    responses: list[Responses] = field(init=False)
    is_mirrored: bool = field(default=False, init=False)

    def __post_init__(self) -> None:
        require_positive(vpvs=self.vpvs)
        (tmin, tmax, hmax), places = self.window, self.stations.places
        levels = Levels.of(self.parts, tmin, tmax)
        first, peak, self.period = levels.blank, levels.peak, levels.period
        self._blank, self._length, is_converted = first, levels.length, wave_mode(first) == "ps"
        self._recorded = TimeAxis(first.t0, first.dt, levels.window.start, levels.window.stop)
        self.times, self._axis = self._recorded.times, self._recorded
        channels = min(first.matrix.shape[-3], 2), 2
        self.responses = [Responses.ideal(places[side].size, channels[side]) for side in SIDES]
        self.statics = [np.zeros(place.size) for place in places]
        offset = abs(np.subtract(*self.stations.ends()))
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
        self._is_spared = np.random.default_rng(0).random(self._offset.size) < _SPARED
        region_step = min(step_for_fold(place, _REGION_STATIONS) for place in places)
        self._regions = []
        for place in places:
            step = max(region_step, step_for_fold(place, _FEWEST_STATIONS))
            self._regions.append(MapGrid.around(place, step).shares(place))
        initial = np.ones(OFFSETS)
        if is_converted:  # nothing converts at normal incidence
            initial = np.minimum(np.linspace(0, 1 / _FULL_CONVERSION, OFFSETS), 1)
        self._amplitudes = np.outer(initial, np.ones(self.times.size))

        fraction = self.vpvs / (1 + self.vpvs) if is_converted else 0.5
        points = self.stations.points(fraction)[self._used]
        self._tiles = Tiles.of(points, _PILOT_FOLD // (2 * channels[0]), self.radius)
        count = round(self.times.size / self._period / KNOTS) + 2
        knots = np.linspace(self.times[0], self.times[-1], count)
        self._knots = hats(knots, self.times)
        self._dips = np.zeros((self._tiles.centres.size, SHAPES, count), np.float32)
        # The rays of one midpoint average the velocities over about that distance.
        nodes = MapGrid.around(points, self._longest_offset / 2)
        self.moveout = MoveoutMap(nodes, knots, np.zeros((nodes.keys.size, count)), fraction)
        numbers = np.flatnonzero(self._used).astype(np.int32)
        self._groups = [numbers[members] for members in self._tiles.members]

    @property
    def _dt(self) -> float:
        """The sample interval in s of the traces that are matched now, reduced or as recorded."""
        return self._axis.dt

    @property
    def _period(self) -> float:
        """The `period` in those samples."""
        return self.period / self._dt

    def _points(self) -> Array:
        """Where the traces in use reflect, as x + iy in m."""
        return self.stations.points(self.moveout.fraction)[self._used]

    @cached_property
    def _structure(self) -> tuple[Array, Array]:
        """Each trace's nodes (trace, 4) and their weights, on the grid where the structure is free.

        What that grid misses of the structure would pass for long waves in the statics.
        """
        points = self._points()
        return MapGrid.around(points, step_for_fold(points, _CMP_FOLD)).shares(points)

    def _change_axis(self, axis: TimeAxis) -> None:
        """Go over to the reduced traces, or back to the recorded ones."""
        times = self._axis.times
        self._amplitudes = np.array([np.interp(axis.times, times, v) for v in self._amplitudes])
        self._dips *= self._dt / axis.dt
        self._axis, self._knots = axis, hats(self.moveout.knots, axis.times)

    def _each_tile(self, step: Callable[[int, Array], Result]) -> Iterable[Result]:
        """The results of step(number, records) in one pass over the tiles, on the current axis.

        The records (trace, component, time) are the horizontal ones, scaled to a usual peak of 1.
        """
        if self._axis is not self._recorded:
            return each(lambda item: step(item[0], restored(item[1])), self._reduced)

        def of_recorded(item: tuple[int, Gather]) -> Result:
            matrix = item[1].matrix[:, :2, :2] / self._scale
            return step(item[0], single(matrix.reshape(len(matrix), -1, matrix.shape[-1])))

        return each(of_recorded, regrouped(self.parts, self._groups))

    def reduced_survey(self) -> tuple[Iterable[Gather], StationIndex]:
        """The reduced traces of the `search`, a tile at a time, and the index of their stations."""
        axis, order = self._reduction.coarse, np.concatenate(self._tiles.members)

        def tile(item: tuple[int, Reduced]) -> Gather:
            return Gather(restored(item[1]), axis.dt, axis.t0)

        station = self._station[0, order], self._station[1, order]
        return each(tile, self._reduced), replace(self.stations, station=station)

    def _traces(self, tile: int, data: Array, band: float = 0, is_shifted: bool = True) -> Traces:
        """The windows of a tile's records, flattened along its dips and corrected for the sensors.

        They are smoothed over `band` periods, and may be left without statics and moveout.
        """
        members, times = self._tiles.members[tile], self._axis.times
        station, place = self._station[:, members], self._tiles.place[members]
        source, receiver = (self.stations.places[side][station[side]] for side in SIDES)
        span, sources = along(receiver - source, self.inline), self.responses[0].channels
        stretch = nmo_stretch(self.model, abs(span), self._blank, times)
        lag = shapes(place) @ self._dips[tile] @ self._knots
        if is_shifted:
            static = self.statics[0][station[0]] + self.statics[1][station[1]]
            late = static[:, None] * stretch + self.moveout.delays(source, receiver, times)
            lag += late / self._dt
        data = self._axis.window(data, lag)
        if band:
            data = self._axis.smoothed(data, band * self.period) * (data != 0)
        if self.inline:
            data = rotate(Gather(data, 1), self.inline).data
        inverses = (np.linalg.inv(self.responses[side].of(station[side]).matrix) for side in SIDES)
        data = single(on_both_sides(*inverses)) @ data
        direction = np.exp(1j * np.angle(span))
        pol = np.c_[direction.real, direction.imag][:, None]
        return Traces(
            data.reshape(span.size, sources, 2, times.size),
            single(diversity_weights(data, round(_WEIGHT_WINDOW * self._period))),
            single(offset_shares(self._offset[members]) @ self._amplitudes),
            single(pol if sources == 1 else np.tile(np.eye(2), (span.size, 1, 1))),
            place,
            self._offset[members],
            members,
            station,
            stretch,
            self._axis,
        )

    def _scan_and_reduce(self, maxshift: float) -> None:
        """Give each tile the dips along which its radial components, or xx + yy, stack best.

        The same pass stores the reduced traces, with room for statics up to `maxshift` in s. The
        scan needs the recorded ones: in noise, a small change can make another dip the best.
        """
        reach = 2 * MOST_STRETCH * maxshift + KNOTS * self.period
        self._reduction = Reduction.of(self._recorded, self._length, self.period, reach)

        def scan(tile: int, data: Array) -> tuple[Array, Reduced]:
            traces = self._traces(tile, data, is_shifted=False)
            waves = np.einsum("nsr,nsrt->nt", traces.pol, traces.data)
            waves *= np.sqrt(traces.weight) * traces.amplitude
            found = scanned_dips(waves, traces.place, self._period, self._knots)
            return found, self._reduction.reduced(data)

        def reduced_tiles() -> Iterator[tuple[int, Reduced]]:
            for tile, (found, reduced) in enumerate(self._each_tile(scan)):
                self._dips[tile, :2] = found
                yield tile, reduced

        self._reduced = stored(reduced_tiles(), self.parts)
        self._change_axis(self._reduction.coarse)

    def search(self, maxshift: float, with_moveout: bool) -> bool:
        """Give each station the lag, up to `maxshift` in s, and the orientation that match best.

        That is repeated with new pilots, from low frequencies to high. Returns whether the stations
        have stopped jumping between cycles or orientations.
        """
        self._scan_and_reduce(maxshift)
        longest = 2 * int(np.ceil(maxshift / self._recorded.dt))
        sizes = [static.size for static in self.statics]
        for band in [*_LOW_BANDS * (maxshift > 0), *[0] * _MOST_SEARCHES][:_MOST_SEARCHES]:

            def sums(tile: int, data: Array, band: float = band) -> list[tuple[Array, Array]]:
                mismatch = Mismatch(self._traces(tile, data, band))
                is_used = ~self._is_spared[mismatch.traces.number] | (maxshift == 0)
                trends = np.array([tile]), mismatch.trend_equations(self._knots, is_used)[None]
                return [*mismatch.correlations(longest, is_used), trends]

            *sides, trends = summed_rows(self._each_tile(sums), [*sizes, len(self._dips)])
            jumps = sum(self._choose(k, sides[k], maxshift, not band) for k in SIDES)
            self._fit_trends(trends, with_moveout)
            if jumps <= _RESTLESS * sum(sizes) and not band:
                return True
        return False

    def _choose(self, side: int, cross: Array, maxshift: float, may_turn: bool) -> int:
        """Take each station's best lag and orientation, and count the stations that jump."""
        known, static, dt = self.responses[side], self.statics[side], self._recorded.dt
        score, angle, sign = orientation_scores(cross, known, may_turn)
        lags = dt * (np.arange(score.shape[1]) - score.shape[1] // 2)
        is_allowed = abs(static[:, None] + lags) <= maxshift + dt / 2
        neighbours = nearest_stations(self.stations.places[side])
        best, self._rival_distance[side] = chosen_cycles(
            np.where(is_allowed, score, -np.inf), static[:, None] + lags, neighbours
        )
        rows = np.arange(best.size)
        around_peak = score[rows[:, None], np.clip(best[:, None] + [-1, 0, 1], 0, lags.size - 1)]
        lag = lags[best] + dt * (lowest(-around_peak)[0] - 1) * (maxshift > 0)
        lag, angle, sign = lag * score.any(axis=1), angle[rows, best], sign[rows, best]
        static += lag
        self.responses[side] = replace(known, turn=angle, sign=sign)
        is_reoriented = (sign != known.sign) | (np.cos(angle - known.turn) < _SAME_TURN)
        return int((is_reoriented | (abs(lag) > _SAME_CYCLE * self.period)).sum())

    def raises_stack_power(self) -> bool:
        """Whether the statics and the moveout do that, for the traces that the search has spared.

        The others would always gain, since the statics are fitted to their noise too.
        """

        def gains(tile: int, data: Array) -> Array:
            both = (Mismatch(self._traces(tile, data, 0, v)) for v in (True, False))
            after, before = (mismatch.stack_power() for mismatch in both)
            return (after - before)[self._is_spared[self._tiles.members[tile]]]

        gain = np.concatenate(list(self._each_tile(gains)), dtype=float)
        return bool(gain.sum() > normal_point(SUSPECTED) * np.sqrt(gain.size * gain.var()))

    def withdraw_shifts(self) -> None:
        """Set the statics and the moveout to zero. The errors reach to what was found."""
        self.static_errors = [
            np.where(fold > 0, abs(static) + rival + self._recorded.dt, np.nan)
            for static, rival, fold in zip(
                self.statics, self._rival_distance, self.fold, strict=True
            )
        ]
        self.statics = [0 * static for static in self.statics]
        self.moveout = replace(self.moveout, curvature=0 * self.moveout.curvature)

    def refine(self, with_statics: bool, with_moveout: bool) -> None:
        """Gauss–Newton steps for responses, amplitudes, dips and, if asked, statics and moveout.

        The last one is on the recorded traces, and gives the intervals.
        """
        for _ in range(_REFINEMENTS - 1):
            self._step(with_statics, with_moveout, False)
        self._change_axis(self._recorded)
        self._step(with_statics, with_moveout, True)

    def _step(self, with_statics: bool, with_moveout: bool, is_last: bool) -> None:
        """One pass of `refine`. It frees each array of the traces as soon as that has served."""

        def sums(tile: int, data: Array) -> list[tuple[Array, Array]]:
            mismatch = Mismatch(self._traces(tile, data))
            return [
                *((mismatch.traces.number, v) for v in (mismatch.lags(), *mismatch.products())),
                (np.array([tile]), mismatch.trend_equations(self._knots)[None]),
                (np.arange(OFFSETS), mismatch.amplitude_sums()),
                (np.arange(2), mismatch.pilot.part_energies(self._period)),
            ]

        sizes = [*[self._offset.size] * 3, len(self._dips), OFFSETS, 2]
        dtypes = [float, np.float32, np.float32, float, float, float]
        lags, cross, powers, trends, amplitudes, parts = summed_rows(
            self._each_tile(sums), sizes, dtypes
        )
        # Two sources are mirrored with the rest.
        self.is_mirrored = self.responses[0].channels == 1 and is_mirrored(parts)
        power = powers.sum(axis=0, dtype=float)
        # Noise in the pilot lowers every correlation by this factor, which is not a gain.
        coherence = float(divide(np.einsum("nii->", cross, dtype=float), np.trace(power)))
        coherence = max(coherence, _LEAST_COHERENCE)
        equations = self._response_equations(cross, powers, coherence)
        del cross, powers
        self._fit_responses(*equations, coherence * power, is_last)
        del equations
        self._fit_amplitudes(amplitudes)
        if with_statics:
            self._fit_statics(lags, trends, is_last)
        self._fit_trends(trends, with_moveout)

    def mean_curvature(self) -> Array:
        """That of the `moveout` (knot,), over all the traces."""
        index, share = (values.ravel() for values in self.moveout.nodes.shares(self._points()))
        weight = np.bincount(index, share, len(self.moveout.curvature))
        return weight @ self.moveout.curvature / weight.sum()

    def _smoothed(self, values: Array) -> Array:
        return smoothed(values, round(_OFFSET_WINDOW * self._period))

    def _fit_amplitudes(self, sums: Array) -> None:
        """Update the amplitudes (offset, time), scaled to an RMS of 1 over offset at each time."""
        cross, power = self._smoothed(sums).transpose(1, 0, 2)
        damping = _DAMPING * power.mean(axis=0)
        amplitudes = divide(cross + damping * self._amplitudes, power + damping)
        rms = np.sqrt(divide((power * amplitudes**2).sum(axis=0), power.sum(axis=0)))
        self._amplitudes = np.where(rms > 0, divide(amplitudes, rms), self._amplitudes)

    def _fit_trends(self, trends: Array, with_moveout: bool) -> None:
        """Take one step of the dips and the moveout, from `trend_equations` (tile, knot, 6, 7)."""
        normal, right_side = trends[..., :SHAPES, :SHAPES], trends[..., :SHAPES, -1:]
        damping = _DAMPING * normal[..., :1, :1].mean(axis=1, keepdims=True) + TINY
        step = np.linalg.solve(normal + damping * np.eye(SHAPES), right_side)[..., 0].mT
        self._dips += np.clip(step, *self._period * _SAME_CYCLE * np.array([-0.5, 0.5]))
        if not with_moveout:
            return
        nodes, knots, curvature = self.moveout.nodes, self.moveout.knots, self.moveout.curvature
        rows, to_nodes = summing_matrix(*nodes.shares(self._tiles.centres))
        normal, right_side = sums = np.zeros((2, *curvature.shape))
        sums[:, rows] = times_rows(to_nodes, trends[:, :, -1, -2:]).transpose(2, 0, 1)
        # The moveout that a wrong velocity leaves falls with time.
        expected_size = 1 / np.maximum(knots, _EARLIEST * knots[-1]) ** 2
        damping = _DAMPING * np.median(normal.sum(axis=0) * expected_size) / expected_size
        common = divide(right_side.sum(axis=0), normal.sum(axis=0) + damping)
        # A node with few traces follows the rest of the survey.
        lag = common + divide(right_side - normal * common, normal + damping / rows.size)
        curvature = curvature + lag * self._dt / self._longest_offset**2
        self.moveout = replace(self.moveout, curvature=curvature)

    def _fit_statics(self, lags: Array, trends: Array, is_last: bool) -> None:
        """Split the traces' lags into statics, and the structure and the moveout in each tile.

        A slope in the statics looks like a dip, and a parabola like a moveout. So the tiles'
        `trends` are changed to hold only what the new statics leave.
        """
        (right_side, normal), tile = lags.T, self._tiles.number[:, None]
        place, square = self._tiles.place, self._offset[:, None] ** 2
        terms = [
            Term(0, self._station[side, :, None], known=self.statics[side] / self._dt)
            for side in SIDES
        ]
        terms += Term(0, *self._structure), Term(0, tile, square)
        steps, errors = solve_terms(right_side[:, None], normal[:, None, None], terms, is_last)
        for side in SIDES:
            static, is_seen = self.statics[side], self.fold[side] > 0
            static += self._dt * steps[side]
            static[:] = (static - static[is_seen].mean()) * is_seen
        self.static_errors = [
            np.where(fold > 0, self._dt * interval_half_width(error) + rival, np.nan)
            for error, rival, fold in zip(errors, self._rival_distance, self.fold, strict=False)
        ]
        late = sum(steps[side][self._station[side]] for side in SIDES)
        design = np.c_[shapes(place), single(square), np.ones_like(square, np.float32)]
        as_trends = Term(0, (SHAPES + 2) * tile + np.arange(SHAPES + 2, dtype=np.int32), design)
        (taken,), _ = solve_terms((normal * late)[:, None], normal[:, None, None], [as_trends])
        trends[..., -1:] -= trends[..., :-1] @ taken.reshape(len(trends), 1, -1, 1)[:, :, :-1]

    def _fit_responses(self, right_side: Array, normal: Array, power: Array, is_last: bool) -> None:
        """Take one step of every station's turn, log gain and log ratio, from their equations.

        Terms of the tile, of the stations' region and of offset take up what belongs to the earth.
        `power` (component, component) is the sum of the pilots' products with themselves.
        """
        sides = self.responses
        # Each term's row in the equations, its side, and its place among turn, gain and ratio
        unknowns = [(0, side, 1) for side in SIDES]
        for number, side in enumerate(two_channel_sides(sides)):
            unknowns += (1 + 2 * number, side, 0), (2 + 2 * number, side, 2)
        terms = [
            Term(row, self._station[side, :, None], known=sides[side].unknowns[:, k])
            for row, side, k in unknowns
        ]
        terms += [Term(row, self._tiles.number[:, None]) for row in range(right_side.shape[1])]
        regions = [[v[self._station[side]] for v in self._regions[side]] for side in SIDES]
        terms += [Term(row, *regions[side]) for row, side, _ in unknowns]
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
        self.responses = without_common_part(stepped, power)

    def _response_equations(
        self, cross: Array, power: Array, coherence: float
    ) -> tuple[Array, Array]:
        """`response_equations` of all traces in use, in runs that keep temporary arrays small."""
        count, rows = len(cross), 1 + 2 * len(two_channel_sides(self.responses))
        right_side, normal = (
            np.empty((count, rows), np.float32),
            np.empty((count, rows, rows), np.float32),
        )
        for first in range(0, count, AT_ONCE):
            run = slice(first, first + AT_ONCE)
            right_side[run], normal[run] = response_equations(
                cross[run], coherence * double(power[run]), self.responses, self._station[:, run]
            )
        return right_side, normal
