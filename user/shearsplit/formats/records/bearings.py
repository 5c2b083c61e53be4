"""Which way a sensor's channels point, and from where the wave comes."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError
from shearsplit.formats.optional import optional
from shearsplit.formats.records.channels import Trace, decimal, letter, sac_words
from shearsplit.media.axes import wrap

Angles = tuple[float, float]  # degrees clockwise from north, and from the upward vertical
Point = tuple[float, float]  # latitude and longitude
ORIENTATIONS = {"E": (90.0, 90.0), "N": (0.0, 90.0), "Z": (0.0, 0.0)}
_FROM_BACK_AZIMUTH = {"R": 180, "T": 270}  # as SAC and ObsPy rotate
_NOMINAL = 5  # degrees by which SEED lets a channel differ from the direction of its code
_SAME_SCALE = 0.05  # horizontal gains this close turn no direction by more than 1.5°


@dataclass(frozen=True)
class Bearings:
    """What the user knows beyond the headers, and which wins over them.

    `cmpaz` has one angle, for y, or one for each channel. `inventory` is ObsPy's.
    """

    cmpaz: Sequence[float] = ()
    cmpinc: Sequence[float] = ()
    inventory: Any = None
    baz: float | None = None
    event: Sequence[float] = ()
    station: Sequence[float] = ()

    def listed(self, trace: Trace) -> Any:
        """The inventory's channel for this trace, if there is an inventory."""
        if self.inventory is None:
            return None
        codes = {name: trace.stats[name] for name in ("network", "station", "location", "channel")}
        found = self.inventory.select(**codes, time=trace.stats.starttime)
        channel = next((own for network in found for site in network for own in site), None)
        if channel is None and letter(trace) not in _FROM_BACK_AZIMUTH:
            raise InputError(
                f"the inventory has no {trace.id} at {trace.stats.starttime}; give one that has"
            )
        return channel

    def station_point(self, trace: Trace) -> Point | None:
        """Where the sensor is."""
        if self.station:
            return _point("station", self.station)
        if self.inventory is not None:
            codes = {name: trace.stats[name] for name in ("network", "station")}
            for network in self.inventory.select(**codes, time=trace.stats.starttime):
                for site in network:
                    return float(site.latitude), float(site.longitude)
        return _sac_point(trace, "st")

    def event_point(self, trace: Trace) -> Point | None:
        """Where the epicentre is."""
        return _point("event", self.event) if self.event else _sac_point(trace, "ev")

    def back_azimuth(self, trace: Trace) -> float | None:
        """In degrees clockwise from north: as given, else as stated, else from the coordinates."""
        if self.baz is not None:
            return self.baz
        stated, ends = (
            sac_words(trace).get("baz"),
            (self.station_point(trace), self.event_point(trace)),
        )
        if self.event and not ends[0]:
            raise InputError("the station's place is unknown; add station= or inventory=")
        if not (ends[0] and ends[1]) or ends[0] == ends[1]:
            return None if stated is None else decimal(stated)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of a more exact library, for antipodes
            found = float(optional("obspy.geodetics").gps2dist_azimuth(*ends[0], *ends[1])[1])
        if stated is None or self.event or self.station:
            return found
        if abs(wrap(stated - found, 360)) > _NOMINAL:
            warnings.warn(
                f"{trace.id} has baz={stated:.1f}, which is used, but its coordinates give "
                f"{found:.1f}; give baz= if that is right",
                stacklevel=1,
            )
        return decimal(stated)

    def orientations(self, traces: Sequence[Trace], baz: float | None) -> list[Angles | None]:
        """Those of a sensor's channels: as given, else in the inventory, else by their headers."""
        listed = [self.listed(trace) for trace in traces]
        _warn_of_gains(traces, listed)
        given = [self.cmpaz[0] + 90, self.cmpaz[0]] if len(self.cmpaz) == 1 else list(self.cmpaz)
        if len(given) > len(traces) or len(self.cmpinc) not in (0, len(traces)):
            raise InputError(
                f"cmpaz= or cmpinc= does not fit {len(traces)} channels; give an angle for each"
            )
        found: list[Angles | None] = []
        for number, (trace, channel) in enumerate(zip(traces, listed, strict=True)):
            incidence = self.cmpinc[number] if self.cmpinc else None
            if channel is not None and None not in (channel.azimuth, channel.dip):
                own: Angles | None = float(channel.azimuth), float(channel.dip) + 90
            elif number < len(given):
                own = 0.0, _incidence(trace)
            else:
                own = _by_header(trace, baz, incidence)
            if own:
                azimuth = given[number] % 360 if number < len(given) else own[0]
                own = azimuth, own[1] if incidence is None else incidence
            found.append(own)
        return found


def _point(name: str, values: Sequence[float]) -> Point:
    if len(values) != 2 or abs(values[0]) > 90:
        raise InputError(f"{name}= is no place on the earth; give its latitude and longitude")
    return float(values[0]), float(values[1])


def _sac_point(trace: Trace, prefix: str) -> Point | None:
    latitude, longitude = (sac_words(trace).get(prefix + end) for end in ("la", "lo"))
    if latitude is None or longitude is None or not (abs(latitude) <= 90 and abs(longitude) <= 360):
        return None
    return (decimal(latitude), decimal(longitude)) if latitude or longitude else None


def _incidence(trace: Trace) -> float:
    return decimal(sac_words(trace).get("cmpinc", ORIENTATIONS.get(letter(trace), (0, 90))[1]))


def _by_header(trace: Trace, baz: float | None, given: float | None) -> Angles | None:
    """ObsPy renames the channels that it rotates but keeps their cmpaz, so the two may differ."""
    code, stated = letter(trace), sac_words(trace).get("cmpaz")
    incidence = _incidence(trace) if given is None else given
    if code in ("L", "Q") and incidence % 90 == 0 and (stated or 0) % 90 == 0:
        raise InputError(
            f"{trace.id} is named for a ray, but no cmpaz and cmpinc say how that lies; "
            "rotate the record back, or give cmpaz= and cmpinc="
        )
    if incidence % 180 == 0:
        return decimal(stated or 0), incidence
    if code in _FROM_BACK_AZIMUTH:
        return _of_rotated(trace, stated, baz, incidence)
    nominal = ORIENTATIONS[code][0] if code in ORIENTATIONS else None
    if stated is not None and nominal is not None and abs(wrap(stated - nominal, 360)) > _NOMINAL:
        warnings.warn(
            f"{trace.id} has cmpaz={stated:g}, which is used, though its code says {nominal:g}; "
            "if it was rotated since, give cmpaz=0",
            stacklevel=1,
        )
    azimuth = nominal if stated is None else decimal(stated)
    return None if azimuth is None else (azimuth, incidence)


def _of_rotated(trace: Trace, stated: Any, baz: float | None, incidence: float) -> Angles | None:
    if baz is None:
        if stated is not None and stated % 90 == 0:
            raise InputError(
                f"{trace.id} is named for a back-azimuth that it does not state, and its "
                f"cmpaz={stated:g} may date from before its rotation; give baz= or cmpaz="
            )
        return None if stated is None else (decimal(stated), incidence)
    expected = (baz + _FROM_BACK_AZIMUTH[letter(trace)]) % 360
    if stated is None:
        return expected, incidence
    if abs(wrap(stated - expected, 180)) <= _NOMINAL and (stated % 90 or not expected % 90):
        return decimal(stated), incidence
    warnings.warn(
        f"{trace.id} has cmpaz={stated:g}, but by its code and the back-azimuth it points to "
        f"{expected:g}, which is used",
        stacklevel=1,
    )
    return expected, incidence


def _warn_of_gains(traces: Sequence[Trace], listed: Sequence[Any]) -> None:
    responses = [channel and channel.response for channel in listed[:2]]
    gains = [r.instrument_sensitivity.value for r in responses if r and r.instrument_sensitivity]
    first, second = gains if len(gains) == 2 and all(gains) else [t.stats.calib for t in traces[:2]]
    if abs(first - second) > _SAME_SCALE * abs(first):
        names = ", ".join(trace.id for trace in traces)
        warnings.warn(f"{names} have unequal scale factors, which are not applied", stacklevel=1)


def sensor_axes(traces: Sequence[Trace], found: Sequence[Angles | None]) -> Array | None:
    """The directions (3, 3) of channels with these orientations, as rows; none if unknown."""
    names = ", ".join(trace.id for trace in traces)
    known = [angles for angles in found if angles]
    if not any(found[:2]) and (not known or known[0][1] == 0):
        warnings.warn(
            f"the orientation of {names} is unknown, so they are taken as x, y and z; "
            "give cmpaz= or inventory=",
            stacklevel=1,
        )
        return None
    if len(known) < len(traces):
        raise InputError(f"only some of {names} have an orientation; give cmpaz= or inventory=")
    azimuth, incidence = np.radians(known + [ORIENTATIONS["Z"]] * (3 - len(known))).T
    east, north = np.sin(incidence) * [np.sin(azimuth), np.cos(azimuth)]
    axes = np.stack([east, north, np.cos(incidence)], axis=1).round(12)
    if abs(np.linalg.det(axes)) < 0.5 or (len(traces) == 2 and np.abs(axes[:2, 2]).max() > 1e-3):
        raise InputError(
            f"the directions (cmpaz, cmpinc) of {names} are {', '.join(map(str, known))}; "
            "give two horizontal channels, or three that are about perpendicular"
        )
    return axes
