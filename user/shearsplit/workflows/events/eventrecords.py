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
    sac_words,
    sensor_pieces,
    short_decimal,
)
from shearsplit.formats.records.record import Record
from shearsplit.formats.rsffiles.header import Axis
from shearsplit.media.axes import compass, wrap
from shearsplit.methods.earthquakes.phasewindow import (
    DISTANT_BANDS,
    Band,
    Phase,
    local_bands,
    measure_phase,
)
from shearsplit.methods.earthquakes.stationfit import is_turned, sensor_turn
from shearsplit.methods.measurement import Measurement
from shearsplit.processing.gather import Gather
from shearsplit.processing.rotation import project_to_map, tilt_to_ray
from shearsplit.streaming.timeunits import require_seconds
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
_MARGIN = 4  # data are read to this many lengths of the searched time range on either side of it
_MIN_SNR = 3.0  # the least `snr` of a record that counts for its station
_MIN_CONTRAST = 2.5  # the least ratio of an arrival to the noise before it
_IMPOSSIBLE_DELAY = 10.0  # s; the longest delays that are published are under half of this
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
    """The `record` measured for one `Candidate`, and the number of its `stretch` of data.

    `absent` is set if those data do not hold the phase.
    """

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
        if (self.maxdelay or 0) > _IMPOSSIBLE_DELAY:
            warnings.warn(
                f"the Earth splits no wave by maxdelay={self.maxdelay:g} s; "
                "if that is in ms, give it in seconds",
                stacklevel=1,
            )

    def __call__(self, job: tuple[Candidate, Any]) -> Outcome:
        """Measure one record. The job is a candidate and the inventory of its station."""
        candidate, inventory = job
        network, _, station = candidate.station.partition(".")
        steps, absent = [EventRecord(station, network, self.phase, candidate.source.time)], False
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                steps.extend(self._steps(steps[0], candidate, inventory))
            except InputError as error:
                steps.append(replace(steps[-1], doubts=(str(error),)))
                absent = isinstance(error, NotRecordedError)
        notes = dict.fromkeys(str(w.message) for w in caught if w.category is UserWarning)
        return Outcome(replace(steps[-1], notes=tuple(notes)), candidate.stretch, absent)

    def _steps(
        self, row: EventRecord, candidate: Candidate, inventory: Any
    ) -> Iterator[EventRecord]:
        """Yield the record after each step of the work, so that a failure keeps what is known."""
        bearings, source = (
            Bearings(inventory=inventory, event=candidate.source.place),
            candidate.source,
        )
        pieces = sensor_pieces(candidate.traces, self.channels)
        traces = [trace for channel in pieces for trace in channel]
        baz, distance = bearings.back_azimuth(traces[0]), _distance(bearings, traces[0])
        depth = np.nan if source.depth is None else 1000 * source.depth
        yield (
            row := replace(row, baz=np.nan if baz is None else baz, distance=distance, depth=depth)
        )

        reference = source.time or min(trace.stats.starttime for trace in traces)
        height = _height(bearings, traces[0])
        arrival = find_arrival(self.phase, traces, source, distance, height, reference, self.taup)
        row = replace(row, arrival=arrival.time, timing=arrival.timing, incidence=arrival.incidence)
        yield (row := replace(row, outside=arrival.incidence > self.maxincidence))

        start, end = arrival.near
        margin = max(_MARGIN * (end - start), 2 / self.flo if self.flo else 0)
        record = Record.of(pieces, bearings, start - margin, end + margin, reference)
        if record.sensor is None:
            raise InputError("the channels' orientation is unknown; give inventory=")
        record.gaps.require_none(start, end)
        for trace in record.traces[:2]:
            if not np.ptp(trace.slice(reference + start, reference + end).data.tolist() or [0]):
                raise InputError(f"{trace.id} is flat around the phase; check the sensor")
        gather = record.gather
        time = Axis(gather.times.size, gather.t0, gather.dt)
        require_seconds("maxdelay", self.maxdelay or 0, time, "maxdelay=")
        is_tilted = gather.data.shape[-2] == 3 and np.isfinite(row.baz + row.incidence)
        angle = np.full((1, 1), row.incidence if is_tilted else 0.0)
        phase = self._measured(
            tilt_to_ray(gather, angle, "receiver") if is_tilted else gather, arrival
        )
        record.gaps.require_none(*phase.window, phase.band[0])
        measurement = phase.found
        if is_tilted:
            fast, error = (v.item() for v in seen_from_above(measurement, gather, angle[0]))
            pol = project_to_map(np.reshape(measurement.pol, (1, 1)), gather, angle[0]).item()
            measurement = replace(measurement, fast=fast, fast_err=error, pol=pol)
        row = replace(
            row, found=measurement, fast_ray=float(phase.found.fast), filtered=phase.filtered
        )
        row = replace(row, window=phase.window, band=phase.band)
        yield replace(row, doubts=tuple(_doubts(row, measurement, arrival, phase)))

    def _measured(self, gather: Gather, arrival: Arrival) -> Phase:
        """Choose the window and the band for an arrival, and measure its splitting."""
        bands: list[Band] = [(self.flo, self.fhi)]
        if not (self.flo or self.fhi):
            bands = local_bands(gather, arrival.near) if arrival.is_local else DISTANT_BANDS
        longest = self.maxdelay or (None if arrival.is_local else _DISTANT_DELAY)
        options = {"method": self.method, "maxdelay": longest}
        return measure_phase(gather, arrival.near, bands, arrival.is_local, **options)


def _distance(bearings: Bearings, trace: Trace) -> float:
    """The epicentral distance in degrees: from the coordinates, or else the SAC word gcarc."""
    station, event = bearings.station_point(trace), bearings.event_point(trace)
    if station and event:
        return float(optional("obspy.geodetics").locations2degrees(*station, *event))
    return short_decimal(sac_words(trace).get("gcarc", np.nan))


def _height(bearings: Bearings, trace: Trace) -> float:
    """The sensor's height above sea level, in km."""
    if channel := bearings.listed(trace):
        return float(channel.elevation) / 1000
    return short_decimal(sac_words(trace).get("stel", 0) - sac_words(trace).get("stdp", 0)) / 1000


def _doubts(
    row: EventRecord, measurement: Measurement, arrival: Arrival, phase: Phase
) -> Iterator[str]:
    """The reasons why a measurement should not be trusted, as texts."""
    if row.outside:
        yield f"an incidence of {row.incidence:.0f}° is outside the shear-wave window"
    if arrival.rival:
        yield f"{arrival.rival} arrives with {row.phase}"
    if phase.contrast < _MIN_CONTRAST:
        yield f"the arrival is only {phase.contrast:.1f} times the noise before it"
    if (
        is_radial(row.phase)
        and (off := abs(wrap(measurement.pol - compass(row.baz)))) > _OFF_RADIAL
    ):
        yield f"the polarization is {off:.0f}° off the back-azimuth"


def jobs_for(stream: Iterable[Trace], catalog: Any, inventory: Any) -> list[tuple[Candidate, Any]]:
    """Each candidate record, paired with the part of the inventory for its station."""
    all_candidates, jobs = candidates(stream, catalog), []
    for station, of_station in groupby(all_candidates, lambda candidate: candidate.station):
        network, _, code = station.partition(".")
        listed = inventory and inventory.select(network=network or None, station=code)
        jobs += [(candidate, listed) for candidate in of_station]
    return jobs


def without_absent(outcomes: Iterable[Outcome]) -> Iterator[Outcome]:
    """The outcomes, without those whose data do not hold the phase.

    A stretch of data that holds no earthquake's phase keeps one, so that its row says why.
    """
    for _, of_stretch in groupby(outcomes, lambda outcome: outcome.stretch):
        listed = list(of_stretch)
        yield from [outcome for outcome in listed if not outcome.absent] or listed[-1:]


def is_clear(record: EventRecord) -> bool:
    """Whether a record is good enough to use in its station's summary.

    Doubts about the back-azimuth do not count, since a turned sensor causes them and could then
    never be found.
    """
    has_signal = record.found is not None and record.found.snr >= _MIN_SNR
    return bool(has_signal and all("back-azimuth" in doubt for doubt in record.doubts))


def with_turned_sensors(records: Sequence[EventRecord]) -> list[EventRecord]:
    """The records, with a doubt added to all those of a station whose sensor is turned."""
    angles: dict[tuple[str, str], list[tuple[float, float]]] = {}
    for record in records:
        if (
            record.found
            and is_clear(record)
            and is_radial(record.phase)
            and np.isfinite(record.baz)
        ):
            pair = float(record.found.pol), float(compass(record.baz))
            angles.setdefault((record.network, record.station), []).append(pair)
    turns = {
        key: sensor_turn(*np.transpose(pairs)) for key, pairs in angles.items() if len(pairs) > 2
    }

    def checked(record: EventRecord) -> EventRecord:
        turn, error = turns.get((record.network, record.station), (0, 0))
        doubt = f"the sensor is turned: waves are {abs(turn):.0f}° off their back-azimuths"
        return (
            replace(record, doubts=(*record.doubts, doubt))
            if record.found and is_turned(turn, error)
            else record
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
    outcomes = without_absent(map(task, jobs_for(stream, catalog, inventory)))
    return with_turned_sensors([outcome.record for outcome in outcomes])
