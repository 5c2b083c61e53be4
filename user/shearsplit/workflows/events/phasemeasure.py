"""The splitting of a phase in a record that has been read, and the doubts about it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from shearsplit.errors import InputError
from shearsplit.media.axes import compass, wrap
from shearsplit.methods.earthquakes.localwindow import measure_local
from shearsplit.methods.earthquakes.onsets import WIDE_BAND, band_around, find_onset
from shearsplit.methods.earthquakes.phasewindow import WIDEST, measure_distant
from shearsplit.methods.earthquakes.turnhistory import ONE_RECORD
from shearsplit.methods.earthquakes.wavemotion import Phase, apparent_incidence
from shearsplit.methods.earthquakes.windowtrials import Band, Window
from shearsplit.methods.measurement import Measurement, SearchOptions
from shearsplit.processing.filters import bandpass, detrended
from shearsplit.processing.gather import Gather
from shearsplit.processing.rotation import project_to_map, rotate, tilt_to_ray
from shearsplit.stripping.vsp import seen_from_above
from shearsplit.workflows.events.arrivals import Arrival, is_radial
from shearsplit.workflows.events.eventresult import OFF_RADIAL, UNRESOLVED, EventRecord
from shearsplit.workflows.events.orientation.knownturns import KnownTurns

_FEWEST_SAMPLES = 8  # in a window that is given


@dataclass(frozen=True)
class PhaseOptions:
    """The arguments of `measure_events` that bear on the measurement itself.

    A `window`, in the record's times, is measured in place of an automatic one.
    """

    flo: float | None
    fhi: float | None
    method: str
    maxdelay: float | None
    window: Window | None = None
    turns: KnownTurns = field(default_factory=KnownTurns)


def measured_record(
    row: EventRecord, gather: Gather, arrival: Arrival, options: PhaseOptions
) -> EventRecord:
    """The row, with the splitting of this arrival in the gather, and the doubts about it."""
    time = np.nan if row.origin is None else float(row.origin)
    known = options.turns.at(row.network, row.station, time)
    row = replace(row, turn=known.turn, turn_err=known.error)
    gather = rotate(gather, -row.turn) if abs(row.turn) > 0 else gather
    if options.window:
        _require_inside(options.window, gather)
    has_ray = gather.data.shape[-2] == 3 and np.isfinite(row.baz + row.incidence)
    radial = compass(row.baz) if is_radial(row.phase) else np.nan
    phase, tilt = _measured(options, gather, arrival, row.incidence * has_ray, float(radial))
    measurement = phase.found
    if tilt > 0:
        angle = np.array([tilt])
        fast, error = (v.item() for v in seen_from_above(measurement, gather, angle))
        pol = project_to_map(np.reshape(measurement.pol, (1, 1)), gather, angle).item()
        measurement = replace(measurement, fast=fast, fast_err=error, pol=pol)
    error = min(np.hypot(measurement.fast_err, row.turn_err), 90)
    measurement = replace(measurement, fast_err=error)
    row = replace(row, found=measurement, fast_ray=float(phase.found.fast), filtered=phase.filtered)
    row = replace(row, window=phase.window, band=phase.band, ellipticity=phase.ellipticity)
    return replace(row, doubts=tuple(_doubts(row, measurement, arrival, phase)))


def _measured(
    options: PhaseOptions, gather: Gather, arrival: Arrival, incidence: float, radial: float
) -> tuple[Phase, float]:
    """An arrival's splitting in the plane of its motion, and the tilt of that plane in degrees.

    The model's `incidence` is 0 or nan if the axes cannot be tilted. `radial` is the polarization
    of a phase from the core, or nan.
    """
    band, window = (options.flo, options.fhi), options.window
    search = SearchOptions(options.method, options.maxdelay)

    def tilted(angle: float) -> Gather:
        return tilt_to_ray(gather, np.full((1, 1), angle), "receiver") if angle > 0 else gather

    def tilt_in(span: Window, usual: Band) -> float:
        if not incidence > 0:
            return 0.0
        filtered = bandpass(detrended(gather), *(band if any(band) else usual))
        return apparent_incidence(filtered.window(*span), incidence)

    if not arrival.is_local:
        tilt = tilt_in(window or arrival.near, WIDEST)
        return measure_distant(tilted(tilt), arrival.near, band, search, window, radial), tilt
    expected = arrival.time if arrival.timing in ("pick", "taup") and not window else None
    filtered = bandpass(detrended(tilted(incidence)), *band)
    onset = find_onset(filtered, window or arrival.near, expected, arrival.timing == "pick")
    tilt = tilt_in(
        window or onset.first_cycles, band_around(1 / onset.period, WIDE_BAND, gather.dt)
    )
    return measure_local(tilted(tilt), onset, band, search, window), tilt


def _require_inside(window: Window, gather: Gather) -> None:
    """Refuse a window that the record does not hold, or that is too short to measure."""
    (start, end), (first, last) = window, gather.times[[0, -1]]
    told = f"the window from {start:g} to {end:g} s"
    if not (first - gather.dt <= start and end <= last + gather.dt):
        raise InputError(f"{told} leaves the data, from {first:g} to {last:g} s; give one inside")
    if not end - start >= _FEWEST_SAMPLES * gather.dt:
        raise InputError(f"{told} holds under {_FEWEST_SAMPLES} samples; give a longer one")


def _doubts(
    row: EventRecord, measurement: Measurement, arrival: Arrival, phase: Phase
) -> Iterator[str]:
    """The reasons why a measurement should not be trusted, as texts."""
    has_wave = np.isfinite(measurement.null)
    if not has_wave:
        yield f"there is no clear wave: it is only {phase.contrast:.1f} times the noise before it"
    if row.outside:
        yield f"an incidence of {row.incidence:.0f}° is outside the shear-wave window"
    if arrival.rival:
        yield f"{arrival.rival} arrives with {row.phase}"
    if not has_wave:
        return
    if np.isfinite(phase.rival):
        yield f"another arrival at {phase.rival:.2f} s may be {row.phase}; give a pick"
    if measurement.null == 0 and not phase.is_resolved:
        yield UNRESOLVED
    if is_radial(row.phase) and (off := abs(wrap(measurement.pol - compass(row.baz)))) > ONE_RECORD:
        yield f"{OFF_RADIAL} {off:.0f}° off the back-azimuth"
