"""The other earthquakes of a catalogue, as they bear on one record."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from shearsplit.errors import InputError
from shearsplit.formats.records.source import SAME_ORIGIN, Source
from shearsplit.workflows.events.intake.phasepicks import first_arrival, pick_times
from shearsplit.workflows.events.intake.traveltimes import (
    KM_PER_DEGREE,
    LOCAL,
    Route,
    degrees_between,
)

SLOWEST = 0.5  # km/s; no direct S wave crosses the ground from an earthquake more slowly
MODEL_ERROR = 0.25  # of its traveltime, by which a local wave may beat its prediction; by trial
_CRUSTAL_S = 3.5  # km/s
# How far two agencies' figures for an earthquake may differ: place in degrees, time in s if it is
# distant, and magnitude
_SAME_PLACE, _SAME_DISTANT_ORIGIN, _SAME_MAGNITUDE = 1.0, 10.0, 1.0
_DECAY = 1.66  # amplitudes fall with this power of the distance, as in the formula for Ms
_NEGLIGIBLE = 1.0  # units of magnitude below the wanted earthquake: a tenth of its amplitude
_LOCAL_WAVES = {"P": ("p", "P"), "S": ("s", "S")}
_DISTANT_WAVES = {
    "P": ("P", "Pdiff"),
    "S": ("S", "Sdiff"),
    **{name: (name,) for name in ("PP", "SKS", "SKKS", "ScS", "SS")},
}


class Intruder(NamedTuple):
    """Another earthquake's wave: its `name`, its UTC `time`, and how many s `early` it may be."""

    name: str
    time: Any
    early: float


def _route_of(other: Source, route: Route) -> Route:
    return replace(
        route, distance=degrees_between(route.sensor.place, other.place), depth=other.depth
    )


def _is_alike(source: Source, other: Source, seconds: float) -> bool:
    """Whether two entries agree in place and size, and in time to within so many seconds."""
    return bool(
        source.time
        and other.time
        and abs(source.time - other.time) < seconds
        and degrees_between(source.place, other.place) <= _SAME_PLACE
        and not abs(source.magnitude - other.magnitude) > _SAME_MAGNITUDE
    )


def is_twin(source: Source, other: Source, route: Route) -> bool:
    """Whether two entries are one earthquake, whose waves this sensor could not tell apart.

    Local ones are if their picks of S agree, or without two picks if their origin times do. Depth
    trades off against origin time, so hypocentres that are close need agree only in the time of S.
    """
    if not _is_alike(source, other, _SAME_DISTANT_ORIGIN):
        return False
    routes = route, _route_of(other, route)
    nearer = min(routes, key=lambda way: way.length)
    if not nearer.distance < LOCAL:
        return bool(nearer.distance >= LOCAL)
    picks = [pick_times(first_arrival("S"), entry, (), True) for entry in (source, other)]
    first, second = (
        picked[0] if picked else entry.time + way.length / _CRUSTAL_S
        for picked, entry, way in zip(picks, (source, other), routes, strict=True)
    )
    km = np.hypot(
        KM_PER_DEGREE * degrees_between(source.place, other.place), routes[0].rise - routes[1].rise
    )
    is_close = km < max(way.length for way in routes) / 2
    lags = [first - second] * bool(all(picks) or is_close)
    lags += [source.time - other.time] * (not all(picks))
    return bool(min(map(abs, lags)) < min(MODEL_ERROR * nearer.length / _CRUSTAL_S, SAME_ORIGIN))


def precedence(source: Source) -> tuple[bool, bool, int]:
    """A key by which the entry to keep, of two for one earthquake, comes first."""
    return not source.picks, source.depth is None, source.number


def intruders(
    source: Source, others: Sequence[Source], route: Route, start: Any, end: Any
) -> Iterator[Intruder]:
    """The waves of other earthquakes that may arrive between two UTC times, and some beyond them.

    Those of an earthquake that is much weaker at this sensor are left out.
    """
    for other in others:
        if other.start > end:
            continue
        way = _route_of(other, route)
        fade = _DECAY * np.log10(max(way.length, 1) / max(route.length, 1))
        is_weak = other.magnitude - fade < source.magnitude - _NEGLIGIBLE
        if is_weak or way.length / SLOWEST < start - other.start:
            continue
        waves = dict(_DISTANT_WAVES if way.distance >= LOCAL else _LOCAL_WAVES)
        # This may yet be a second entry for the same earthquake, whose P would be no wave at all.
        if _is_alike(source, other, SAME_ORIGIN):
            del waves["P"]
        for name, time in _wave_times(other, way, waves).items():
            is_rough = way.distance < LOCAL and name == "S" and not other.picks
            early = MODEL_ERROR * (time - other.time) if is_rough else 0.0
            yield Intruder(f"{name} of the earthquake at {other.start}", time, early)


def _wave_times(other: Source, way: Route, waves: dict[str, tuple[str, ...]]) -> dict[str, Any]:
    """The UTC time of each of these waves that is picked or predicted."""
    rays = []
    with suppress(InputError):  # an entry that TauP cannot trace says so in its own row
        rays = way.rays([name for names in waves.values() for name in names]) if other.time else []
    times = {}
    for wave, names in waves.items():
        picked = pick_times(first_arrival(wave), other, (), False)
        if found := picked or [other.time + ray.time for ray in rays if ray.name in names]:
            times[wave] = found[0]
    return times
