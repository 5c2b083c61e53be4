"""The splitting of one phase on every record of a catalogue."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

import numpy as np

from shearsplit.errors import InputError, require_choice, require_positive
from shearsplit.formats.optional import optional
from shearsplit.formats.records.bearings import Bearings
from shearsplit.formats.records.channels import (
    Trace,
    decimal,
    sac_words,
    sensor_pieces,
)
from shearsplit.formats.records.record import Record
from shearsplit.media.axes import compass, wrap
from shearsplit.methods.earthquakes.phasewindow import (
    DISTANT_BANDS,
    Band,
    Phase,
    local_bands,
    measure_phase,
)
from shearsplit.methods.earthquakes.stationfit import is_turned, sensor_turn
from shearsplit.methods.single.measurement import Measurement
from shearsplit.processing.gather import Gather
from shearsplit.processing.rotation import project_to_map, tilt_to_ray
from shearsplit.stripping.vsp import seen_from_above
from shearsplit.workflows.events.arrivals import (
    Arrival,
    NotRecordedError,
    earth_model,
    find_arrival,
    is_radial,
    require_shear,
)
from shearsplit.workflows.events.grouping import Candidate, candidates

DOUBTFUL = 0.4  # the greatest quality of a record with a doubt
_DISTANT_DELAY = 4.0  # s, the longest that the mantle makes
_MARGIN = 4  # lengths of the stretch that is searched, which are read on either side of it
_CLEAR = 3.0  # the least `snr` of a record that counts for its station
_FAINTEST = 2.5  # times the noise before it that the arrival must reach
_OFF_RADIAL = 25.0  # degrees by which a core phase's polarization may miss the back-azimuth


@dataclass(frozen=True, eq=False)
class EventRecord:
    """One phase of one earthquake at one station, as `measure_events` returns it.

    Attributes
    ----------
    station : str
        The station's code.
    network : str
        That of its network.
    phase : str
        The phase that was sought.
    origin : obspy.UTCDateTime or None
        The earthquake's time. Times count from it, or without it from the record's first sample.
    baz, distance, incidence : float
        The back-azimuth clockwise from north, the epicentral distance, and the ray's angle from the
        vertical at the station, in degrees; nan if unknown.
    depth : float
        The earthquake's depth, in m.
    arrival : float
        The time of the phase, in s.
    timing : {"pick", "taup", "marks", "strongest", ""}
        Where that comes from.
    found : Measurement or None
        The splitting, with directions on the map, counter-clockwise from east. Its `surface` is in
        the plane normal to the ray. None if the record could not be measured.
    fast_ray : float
        The fast direction in that plane, in degrees.
    window, band : (float, float)
        The window in s, and the corners of the filter in Hz.
    filtered : Gather or None
        The two components in that plane, filtered.
    outside : bool
        Whether the ray lies outside the shear-wave window.
    doubts : tuple of str
        Why the record was not measured, or should not be trusted.
    notes : tuple of str
        Warnings from reading it.
    """

    station: str
    network: str
    phase: str
    origin: Any = None
    baz: float = np.nan
    distance: float = np.nan
    depth: float = np.nan
    incidence: float = np.nan
    arrival: float = np.nan
    timing: str = ""
    found: Measurement | None = None
    fast_ray: float = np.nan
    window: tuple[float, float] = (np.nan, np.nan)
    band: Band = (None, None)
    filtered: Gather | None = field(default=None, repr=False)
    outside: bool = False
    doubts: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def quality(self) -> float:
        """That of `found`, but under 0.5 if there is a doubt; nan if nothing was measured."""
        if self.found is None:
            return np.nan
        return min(float(self.found.quality), DOUBTFUL if self.doubts else 1)


@dataclass(frozen=True)
class Outcome:
    """A candidate's `record`. If that is `absent`, its `stretch` of data lacks the phase."""

    record: EventRecord
    stretch: int
    absent: bool = False


@dataclass(frozen=True)
class EventTask:
    """Call it with a `Candidate`. The attributes are the arguments of `measure_events`."""

    phase: str
    flo: float | None
    fhi: float | None
    method: str
    maxdelay: float | None
    maxincidence: float
    channels: Sequence[str]
    taup: str

    def __post_init__(self) -> None:
        require_shear(self.phase)
        require_choice("method", self.method, ("eigen", "transverse", "xcorr"))
        require_positive(maxdelay=self.maxdelay, maxincidence=self.maxincidence, fhi=self.fhi)
        if not 0 <= (self.flo or 0) < (self.fhi or np.inf):
            raise InputError("the band is empty; give 0 <= flo < fhi")
        if self.method == "transverse" and not is_radial(self.phase):
            raise InputError(f"the polarization of {self.phase} is unknown; use method=eigen")

    def __call__(self, job: tuple[Candidate, Any]) -> Outcome:
        """The job has the candidate, and the inventory of its station."""
        own, inventory = job
        network, _, station = own.station.partition(".")
        steps, absent = [EventRecord(station, network, self.phase, own.source.time)], False
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                steps.extend(self._steps(steps[0], own, inventory))
            except InputError as error:
                steps.append(replace(steps[-1], doubts=(str(error),)))
                absent = isinstance(error, NotRecordedError)
        notes = dict.fromkeys(str(w.message) for w in caught if w.category is UserWarning)
        return Outcome(replace(steps[-1], notes=tuple(notes)), own.stretch, absent)

    def _steps(self, row: EventRecord, own: Candidate, inventory: Any) -> Iterator[EventRecord]:
        """The row as it fills, so that a failure keeps what is known."""
        known, source = Bearings(inventory=inventory, event=own.source.place), own.source
        pieces = sensor_pieces(own.traces, self.channels)
        traces = [trace for channel in pieces for trace in channel]
        baz, distance = known.back_azimuth(traces[0]), _distance(known, traces[0])
        depth = np.nan if source.depth is None else 1000 * source.depth
        yield (
            row := replace(row, baz=np.nan if baz is None else baz, distance=distance, depth=depth)
        )

        reference = source.time or min(trace.stats.starttime for trace in traces)
        height = _height(known, traces[0])
        arrival = find_arrival(self.phase, traces, source, distance, height, reference, self.taup)
        row = replace(row, arrival=arrival.time, timing=arrival.timing, incidence=arrival.incidence)
        yield (row := replace(row, outside=arrival.incidence > self.maxincidence))

        start, end = arrival.near
        margin = max(_MARGIN * (end - start), 2 / self.flo if self.flo else 0)
        record = Record.of(pieces, known, start - margin, end + margin, reference)
        if record.sensor is None:
            raise InputError("the channels' orientation is unknown; give inventory=")
        record.gaps.require_none(start, end)
        for trace in record.traces[:2]:
            if not np.ptp(trace.slice(reference + start, reference + end).data.tolist() or [0]):
                raise InputError(f"{trace.id} is flat around the phase; check the sensor")
        gather = record.gather
        is_tilted = gather.data.shape[-2] == 3 and np.isfinite(row.baz + row.incidence)
        angle = np.full((1, 1), row.incidence if is_tilted else 0.0)
        phase = self._measured(
            tilt_to_ray(gather, angle, "receiver") if is_tilted else gather, arrival
        )
        record.gaps.require_none(*phase.window, phase.band[0])
        found = phase.found
        if is_tilted:
            fast, error = (v.item() for v in seen_from_above(found, gather, angle[0]))
            pol = project_to_map(np.reshape(found.pol, (1, 1)), gather, angle[0]).item()
            found = replace(found, fast=fast, fast_err=error, pol=pol)
        row = replace(row, found=found, fast_ray=float(phase.found.fast), filtered=phase.filtered)
        row = replace(row, window=phase.window, band=phase.band)
        yield replace(row, doubts=tuple(_doubts(row, found, arrival, phase)))

    def _measured(self, gather: Gather, arrival: Arrival) -> Phase:
        bands: list[Band] = [(self.flo, self.fhi)]
        if not (self.flo or self.fhi):
            bands = local_bands(gather, arrival.near) if arrival.is_local else DISTANT_BANDS
        longest = self.maxdelay or (None if arrival.is_local else _DISTANT_DELAY)
        options = {"method": self.method, "maxdelay": longest}
        return measure_phase(gather, arrival.near, bands, arrival.is_local, **options)


def _distance(known: Bearings, trace: Trace) -> float:
    """In degrees: from the coordinates, or else as the header states it."""
    station, event = known.station_point(trace), known.event_point(trace)
    if station and event:
        return float(optional("obspy.geodetics").locations2degrees(*station, *event))
    return decimal(sac_words(trace).get("gcarc", np.nan))


def _height(known: Bearings, trace: Trace) -> float:
    """That of the sensor above sea level, in km."""
    if channel := known.listed(trace):
        return float(channel.elevation) / 1000
    return decimal(sac_words(trace).get("stel", 0) - sac_words(trace).get("stdp", 0)) / 1000


def _doubts(row: EventRecord, found: Measurement, arrival: Arrival, phase: Phase) -> Iterator[str]:
    if row.outside:
        yield f"an incidence of {row.incidence:.0f}° is outside the shear-wave window"
    if arrival.rival:
        yield f"{arrival.rival} arrives with {row.phase}"
    if phase.contrast < _FAINTEST:
        yield f"the arrival is only {phase.contrast:.1f} times the noise before it"
    if is_radial(row.phase) and (off := abs(wrap(found.pol - compass(row.baz)))) > _OFF_RADIAL:
        yield f"the polarization is {off:.0f}° off the back-azimuth"


def jobs_for(stream: Iterable[Trace], catalog: Any, inventory: Any) -> list[tuple[Candidate, Any]]:
    """Each candidate, with only its own station of the inventory."""
    found, jobs = candidates(stream, catalog), []
    for station, own in groupby(found, lambda candidate: candidate.station):
        network, _, code = station.partition(".")
        listed = inventory and inventory.select(network=network or None, station=code)
        jobs += [(candidate, listed) for candidate in own]
    return jobs


def kept(outcomes: Iterable[Outcome]) -> Iterator[Outcome]:
    """Without earthquakes whose phase a stretch of data lacks, unless that leaves it no row."""
    for _, own in groupby(outcomes, lambda outcome: outcome.stretch):
        every = list(own)
        yield from [outcome for outcome in every if not outcome.absent] or every[-1:]


def is_clear(record: EventRecord) -> bool:
    """Whether it counts for its station. A turned sensor must not hide itself by its doubts."""
    is_loud = record.found is not None and record.found.snr >= _CLEAR
    return bool(is_loud and all("back-azimuth" in doubt for doubt in record.doubts))


def with_turned_sensors(records: Sequence[EventRecord]) -> list[EventRecord]:
    """The same, with a doubt on each record of a station whose sensor is clearly turned."""
    angles: dict[tuple[str, str], list[tuple[float, float]]] = {}
    for own in records:
        if own.found and is_clear(own) and is_radial(own.phase) and np.isfinite(own.baz):
            pair = float(own.found.pol), float(compass(own.baz))
            angles.setdefault((own.network, own.station), []).append(pair)
    turns = {key: sensor_turn(*np.transpose(own)) for key, own in angles.items() if len(own) > 2}

    def checked(own: EventRecord) -> EventRecord:
        turn, error = turns.get((own.network, own.station), (0, 0))
        doubt = f"the sensor is turned: waves are {abs(turn):.0f}° off their back-azimuths"
        return (
            replace(own, doubts=(*own.doubts, doubt))
            if own.found and is_turned(turn, error)
            else own
        )

    return [*map(checked, records)]


def measure_events(
    stream: Iterable[Trace],
    catalog: Any = None,
    inventory: Any = None,
    *,
    phase: str = "SKS",
    flo: float | None = None,
    fhi: float | None = None,
    method: str = "eigen",
    maxdelay: float | None = None,
    maxincidence: float = 35.0,
    channels: Sequence[str] = (),
    taup: str = "iasp91",
) -> list[EventRecord]:
    """Measure the splitting of one phase, on every record of a catalogue of earthquakes.

    This is `sfshevents`, in memory. It needs the extra `records`. The window is sought around a
    pick of the phase, or else around the time that TauP predicts.

    Parameters
    ----------
    stream : obspy.Stream
        Traces of any stations and earthquakes, cut or continuous. They are not changed.
    catalog : obspy.Catalog, optional
        The earthquakes and their picks, where SAC headers do not give them.
    inventory : obspy.Inventory, optional
        The stations' places and their channels' orientations, in place of the headers'.
    phase : str
        Its name in TauP, such as ``"S"``, ``"SKS"``, ``"SKKS"`` or ``"ScS"``.
    flo, fhi : float, optional
        The corners of the band-pass, in Hz. Without either, the most stable of three bands is kept.
    method : {"eigen", "transverse", "xcorr"}
        As in `measure_splitting`. `transverse` is for phases from the core.
    maxdelay : float, optional
        The longest delay that is searched, in s; by default 4 s, or for a local earthquake a little
        more than the arrival lasts.
    maxincidence : float
        The edge of the shear-wave window, in degrees from the vertical.
    channels : sequence of str, optional
        Patterns for the channels to take, such as ``["BH?"]``.
    taup : str
        TauP's model of the earth: a name, or a file that TauP has built.

    Returns
    -------
    list of EventRecord
        By station, and then by time. One that could not be measured says why in its `doubts`.

    See Also
    --------
    summarize_stations : What each station's records say together.
    """
    wanted = channels.split(",") if isinstance(channels, str) else channels
    task = EventTask(phase, flo, fhi, method, maxdelay, maxincidence, wanted, taup)
    earth_model(taup)
    outcomes = kept(map(task, jobs_for(stream, catalog, inventory)))
    return with_turned_sensors([own.record for own in outcomes])
