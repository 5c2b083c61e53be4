"""Sensors that are turned, and since when, as the polarizations of a catalogue show them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

import numpy as np

from shearsplit.arrays import Array
from shearsplit.media.axes import compass, wrap
from shearsplit.methods.earthquakes.turnhistory import (
    is_stray,
    is_turned,
    sensor_turns,
    turn_changes,
)
from shearsplit.processing.robust import median_axis
from shearsplit.workflows.events.arrivals import is_radial
from shearsplit.workflows.events.eventresult import OFF_RADIAL, UNRESOLVED, EventRecord

_MIN_SNR = 3.0  # the least `snr` of a record that counts for its station
_TURNED = "the sensor"  # begins every doubt about a turn that is found here
_UNDATED = f"{_TURNED} was turned at about this time, so its orientation is unknown"


@dataclass(frozen=True, eq=False)
class SensorPeriod:
    """The `records` of a time in which a sensor kept one orientation.

    Angles are in degrees counter-clockwise, and errors are half-widths of 95 % intervals.

    Attributes
    ----------
    remaining, remaining_err : float
        The turn that the records still show; nan without a clear phase from the core.
    start, end : obspy.UTCDateTime or None
        The first and the last earthquake that is known to belong to it. They are None where no
        other orientation comes before, or after.
    """

    records: Sequence[EventRecord] = field(repr=False)
    remaining: float
    remaining_err: float
    start: Any = None
    end: Any = None

    @property
    def turn(self) -> float:
        """The whole turn: that for which the records were corrected, and that which remains."""
        applied = self.records[0].turn
        if np.isnan(self.remaining):
            return applied or np.nan
        return applied + self.remaining

    @property
    def turn_err(self) -> float:
        """The error of `turn`."""
        is_given = np.isnan(self.remaining) and self.records[0].turn
        return self.records[0].turn_err if is_given else self.remaining_err

    @property
    def fault(self) -> str:
        """How far the sensor is turned and when, as text; empty if it is not clearly turned."""
        sense = "clockwise" if self.remaining < 0 else "counter-clockwise"
        dates = {"from": self.start, "until": self.end}
        when = "".join(f" {word} {time.date}" for word, time in dates.items() if time is not None)
        text = f"{_TURNED} is turned by {abs(self.remaining):.0f}° {sense}{when}"
        return f"{text}, which turns= corrects" * is_turned(self.remaining, self.remaining_err)


def is_clear(record: EventRecord) -> bool:
    """Whether a record is good enough to use in its station's summary, or the user says so.

    Doubts about the polarization do not count, since a turned sensor causes them and could then
    never be found. Nor does splitting that is not resolved: a stack may resolve it.
    """
    if record.found is None or record.review:
        return record.found is not None and record.review == "accept"
    is_sound = all(doubt.startswith((UNRESOLVED, OFF_RADIAL, _TURNED)) for doubt in record.doubts)
    return bool(is_sound and record.found.snr >= _MIN_SNR)


def sensor_periods(records: Sequence[EventRecord]) -> list[SensorPeriod]:
    """The orientations of one station's sensor, in order of time.

    A record that comes between two of them belongs to neither.
    """
    dated = sorted((r for r in records if r.found and np.isfinite(r.turn)), key=_time)
    periods = [p for _, run in groupby(dated, lambda r: r.turn) for p in _periods(list(run))]
    return [
        replace(
            period,
            start=period.records[0].origin if number > 0 else None,
            end=period.records[-1].origin if number < len(periods) - 1 else None,
        )
        for number, period in enumerate(periods)
    ]


def with_turned_sensors(records: Sequence[EventRecord]) -> list[EventRecord]:
    """The records, with a doubt added to those of a sensor that is turned, or may be."""
    stations: dict[tuple[str, str], list[EventRecord]] = {}
    for record in records:
        stations.setdefault((record.network, record.station), []).append(record)
    doubts = {r: doubt for of_station in stations.values() for r, doubt in _doubts(of_station)}
    return [replace(r, doubts=(*r.doubts, doubts[r])) if doubts.get(r) else r for r in records]


def _doubts(records: Sequence[EventRecord]) -> Iterator[tuple[EventRecord, str]]:
    """One station's measured records, each with its doubt about the sensor. The last one counts."""
    yield from ((record, _UNDATED) for record in records if record.found)
    for period in sensor_periods(records):
        # One record cannot tell a turn from noise, and has a doubt of its own if it is far off.
        fault = period.fault * bool(np.isfinite(period.remaining_err))
        yield from ((record, fault) for record in period.records)
        times, angles, snr = _angles(period.records)
        if fault or times.size < 3:
            continue
        # Nothing but itself shows how the sensor lay at the first or the last earthquake.
        for end in np.array([0, -1])[is_stray(angles, snr)[[0, -1]]]:
            off = abs(wrap(angles[end] - period.remaining))
            doubt = f"{_TURNED} may be turned: this wave is {off:.0f}° off those of the other dates"
            for record in period.records:
                if _time(record) == times[end] and record.found and off > record.found.fast_err:
                    yield record, doubt


def _periods(records: Sequence[EventRecord]) -> Iterator[SensorPeriod]:
    """Those of records in order of time, which were all corrected for the same turn."""
    times, angles, snr = _angles(records)
    changes = np.array(turn_changes(angles, snr), int)
    limits = zip([-np.inf, *times[changes]], [*times[changes - 1], np.inf], strict=True)
    for (start, end), turn in zip(limits, sensor_turns(np.split(angles, changes)), strict=True):
        yield SensorPeriod([r for r in records if start <= _time(r) <= end], *turn)


def _angles(records: Sequence[EventRecord]) -> tuple[Array, Array, Array]:
    """The time in s, the turn in degrees and the `snr` (earthquake,) of clear phases from the core.

    Several phases of one earthquake count as one.
    """
    waves = [
        (_time(r), r.origin is None and number, compass(r.baz) - r.found.pol, r.found.snr)
        for number, r in enumerate(records, 1)
        if r.found and is_clear(r) and is_radial(r.phase) and np.isfinite(r.baz)
    ]
    earthquakes = (np.array([*phases], float).T for _, phases in groupby(waves, lambda w: w[:2]))
    rows = [(time[0], median_axis(angles), snr.max()) for time, _, angles, snr in earthquakes]
    times, angles, snr = np.reshape(rows, (-1, 3)).T
    return times, angles, snr


def _time(record: EventRecord) -> float:
    """The origin in s since 1970. A record without one comes before all the others."""
    return -np.inf if record.origin is None else float(record.origin)
