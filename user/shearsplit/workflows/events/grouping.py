"""Which traces make a record: those of one station, for one earthquake."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

from shearsplit.formats.records.channels import (
    Trace,
    sac_reference,
    sac_words,
    short_decimal,
)

LATEST = 3000.0  # s after its origin, by which every phase that is measured has arrived
_EARLIEST = 300.0  # s before it, which are kept for the noise and the filters
_LONGEST_GAP = 60.0  # s between pieces of one record
_DEEPEST = 800.0  # km; a greater evdp is in metres, as older SAC files have it
_SAME_EVENT = 2.0  # s between the origins of a catalogue and of a SAC header


@dataclass(frozen=True)
class Source:
    """An earthquake's UTC `time`, `place` (latitude, longitude) and `depth` in km, where known.

    Each of the catalogue's `picks` is a station's code, a phase and a UTC time.
    """

    time: Any = None
    place: tuple[float, ...] = ()
    depth: float | None = None
    picks: Sequence[tuple[str, str, Any]] = field(default=(), repr=False)

    @classmethod
    def of_event(cls, event: Any) -> "Source":
        """The earthquake of an ObsPy event.

        A pick's phase is that of its arrival, else its hint.
        """
        origin = event.preferred_origin() or next(iter(event.origins), None)
        named = (
            {str(arrival.pick_id): arrival.phase for arrival in origin.arrivals} if origin else {}
        )
        picks = [
            (
                _station(pick.waveform_id),
                named.get(str(pick.resource_id)) or pick.phase_hint or "",
                pick.time,
            )
            for pick in event.picks
            if pick.waveform_id and pick.evaluation_status != "rejected"
        ]
        if origin is None:
            return cls(picks=picks)
        place = (
            ()
            if None in (origin.latitude, origin.longitude)
            else (origin.latitude, origin.longitude)
        )
        depth = None if origin.depth is None else origin.depth / 1000
        return cls(origin.time, tuple(map(float, place)), depth, picks)

    @classmethod
    def of_header(cls, trace: Trace) -> "Source":
        """The earthquake in a SAC header.

        Without the word `o`, the reference time is its origin.
        """
        words = sac_words(trace)
        depth = short_decimal(words["evdp"]) if "evdp" in words else None
        depth = depth / 1000 if depth and depth > _DEEPEST else depth
        is_timed = "o" in words or {"evla", "gcarc"} & set(words)
        time = sac_reference(trace) + short_decimal(words.get("o", 0)) if is_timed else None
        return cls(time, (), depth)

    @property
    def start(self) -> Any:
        """Its origin time, or else that of its first pick."""
        return self.time or min((time for _, _, time in self.picks), default=None)


def _station(code: Any) -> str:
    return f"{code.network_code or ''}.{code.station_code or ''}"


@dataclass(frozen=True)
class Candidate:
    """The `traces` of a `station` that may hold a phase of the `source`.

    Candidates from one `stretch` of data have its number in common.
    """

    station: str
    traces: Sequence[Trace]
    source: Source
    stretch: int


def candidates(stream: Iterable[Trace], catalog: Iterable[Any] | None) -> Iterator[Candidate]:
    """Each pairing of a stretch of one station's data with an earthquake, by station and time.

    Data that fit no event of the catalogue take the earthquake in their SAC headers.
    """
    sources = [event for event in map(Source.of_event, catalog or ()) if event.start is not None]
    sources.sort(key=lambda event: event.start)
    for number, (station, traces, stated) in enumerate(_stretches(stream)):
        first, last = min(t.stats.starttime for t in traces), max(t.stats.endtime for t in traces)
        matching = [event for event in sources if first - LATEST <= event.start <= last]
        if stated.time is not None:
            matching = [
                event for event in matching if abs(event.start - stated.time) < _SAME_EVENT
            ] or matching
        for source in matching:
            cut = (t.slice(source.start - _EARLIEST, source.start + LATEST) for t in traces)
            yield Candidate(station, [t for t in cut if t.stats.npts], source, number)
        if not matching:
            yield Candidate(station, traces, stated, number)


def _stretches(stream: Iterable[Trace]) -> Iterator[tuple[str, list[Trace], Source]]:
    """Each station's traces in runs that overlap or nearly touch, and are of one event."""

    def name(trace: Trace) -> str:
        return f"{trace.stats.network}.{trace.stats.station}"

    for station, of_station in groupby(
        sorted(stream, key=lambda t: (name(t), t.stats.starttime)), name
    ):
        runs: list[tuple[list[Trace], Source]] = []
        for trace in of_station:
            source = Source.of_header(trace)
            for traces, other in reversed(runs):
                if _continues(trace, source, traces, other):
                    traces.append(trace)
                    break
            else:
                runs.append(([trace], source))
        yield from ((station, traces, source) for traces, source in runs)


def _continues(trace: Trace, source: Source, traces: list[Trace], other: Source) -> bool:
    """Whether a trace of the earthquake `source` continues the `traces` of the earthquake `other`.

    The gap may be no longer than the trace, or separate triggered records would be joined.
    """
    stats = trace.stats
    gap = stats.starttime - max(earlier.stats.endtime for earlier in traces)
    if gap > min(_LONGEST_GAP, stats.endtime - stats.starttime):
        return False
    if source.time is None or other.time is None or "o" not in sac_words(trace):
        return sac_words(trace).get("evla") == sac_words(traces[0]).get("evla")
    return bool(
        abs(source.time - other.time) < min(_SAME_EVENT, (stats.endtime - stats.starttime) / 10)
    )
