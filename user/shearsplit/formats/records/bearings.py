"""Which way a sensor's channels point, and from where the wave comes."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError
from shearsplit.formats.optional import optional
from shearsplit.formats.records.channels import Trace, direction_letter, sac_words, short_decimal
from shearsplit.media.axes import wrap

Angles = tuple[float, float]  # degrees clockwise from north, and from the upward vertical
Point = tuple[float, float]  # latitude and longitude
ORIENTATIONS = {"E": (90.0, 90.0), "N": (0.0, 90.0), "Z": (0.0, 0.0)}
_FROM_BACK_AZIMUTH = {"R": 180, "T": 270}  # as SAC and ObsPy rotate
_CODE_TOLERANCE = 5  # degrees by which SEED lets a channel differ from the direction of its code
_SAME_SCALE = 0.05  # horizontal gains this close turn no direction by more than 1.5°


@dataclass(frozen=True)
class Bearings:
    """The orientations and places that the user gives, which take priority over the headers.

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
        selected = self.inventory.select(**codes, time=trace.stats.starttime)
        channel = next((entry for network in selected for site in network for entry in site), None)
        if channel is None and direction_letter(trace) not in _FROM_BACK_AZIMUTH:
            raise InputError(
                f"the inventory has no {trace.id} at {trace.stats.starttime}; give one that has"
            )
        return channel

    def station_point(self, trace: Trace) -> Point | None:
        """The sensor's latitude and longitude in degrees, or None if they are unknown."""
        if self.station:
            return _point("station", self.station)
        if self.inventory is not None:
            codes = {name: trace.stats[name] for name in ("network", "station")}
            for network in self.inventory.select(**codes, time=trace.stats.starttime):
                for site in network:
                    return float(site.latitude), float(site.longitude)
        return _sac_point(trace, "st")

    def event_point(self, trace: Trace) -> Point | None:
        """The epicentre's latitude and longitude in degrees, or None if they are unknown."""
        return _point("event", self.event) if self.event else _sac_point(trace, "ev")

    def back_azimuth(self, trace: Trace) -> float | None:
        """The back-azimuth in degrees clockwise from north, or None if it is unknown.

        The parameter baz= comes first, then event= and station=, then the SAC word baz, and then
        the coordinates in the headers or the inventory.
        """
        if self.baz is not None:
            return self.baz
        stated, ends = (
            sac_words(trace).get("baz"),
            (self.station_point(trace), self.event_point(trace)),
        )
        if self.event and not ends[0]:
            raise InputError("the station's place is unknown; add station= or inventory=")
        if not (ends[0] and ends[1]) or ends[0] == ends[1]:
            return None if stated is None else short_decimal(stated)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of a more exact library, for antipodes
            computed = float(optional("obspy.geodetics").gps2dist_azimuth(*ends[0], *ends[1])[1])
        if stated is None or self.event or self.station:
            return computed
        if abs(wrap(stated - computed, 360)) > _CODE_TOLERANCE:
            warnings.warn(
                f"{trace.id} has baz={stated:.1f}, which is used, but its coordinates give "
                f"{computed:.1f}; give baz= if that is right",
                stacklevel=1,
            )
        return short_decimal(stated)

    def orientations(self, traces: Sequence[Trace], baz: float | None) -> list[Angles | None]:
        """Each channel's (cmpaz, cmpinc) in degrees, or None where it is unknown.

        The user's angles come first, then the inventory, and then the trace's header.
        """
        listed = [self.listed(trace) for trace in traces]
        _warn_of_gains(traces, listed)
        given = [self.cmpaz[0] + 90, self.cmpaz[0]] if len(self.cmpaz) == 1 else list(self.cmpaz)
        if len(given) > len(traces) or len(self.cmpinc) not in (0, len(traces)):
            raise InputError(
                f"cmpaz= or cmpinc= does not fit {len(traces)} channels; give an angle for each"
            )
        result: list[Angles | None] = []
        for number, (trace, channel) in enumerate(zip(traces, listed, strict=True)):
            incidence = self.cmpinc[number] if self.cmpinc else None
            if channel is not None and None not in (channel.azimuth, channel.dip):
                angles: Angles | None = float(channel.azimuth), float(channel.dip) + 90
            elif number < len(given):
                angles = 0.0, _incidence(trace)
            else:
                angles = _header_orientation(trace, baz, incidence)
            if angles:
                azimuth = given[number] % 360 if number < len(given) else angles[0]
                angles = azimuth, angles[1] if incidence is None else incidence
            result.append(angles)
        return result


def _point(name: str, values: Sequence[float]) -> Point:
    if len(values) != 2 or abs(values[0]) > 90:
        raise InputError(f"{name}= is no place on the earth; give its latitude and longitude")
    return float(values[0]), float(values[1])


def _sac_point(trace: Trace, prefix: str) -> Point | None:
    """Latitude and longitude of the station (`prefix` st) or event (ev). 0, 0 counts as unset."""
    latitude, longitude = (sac_words(trace).get(prefix + end) for end in ("la", "lo"))
    if latitude is None or longitude is None or not (abs(latitude) <= 90 and abs(longitude) <= 360):
        return None
    return (short_decimal(latitude), short_decimal(longitude)) if latitude or longitude else None


def _incidence(trace: Trace) -> float:
    """A channel's angle from the upward vertical in degrees: its cmpinc, or else by its code."""
    return short_decimal(
        sac_words(trace).get("cmpinc", ORIENTATIONS.get(direction_letter(trace), (0, 90))[1])
    )


def _header_orientation(
    trace: Trace, baz: float | None, given_incidence: float | None
) -> Angles | None:
    """A channel's (cmpaz, cmpinc) in degrees, from its SAC header and its code.

    The two may disagree, because ObsPy renames the channels that it rotates but keeps their old
    cmpaz.
    """
    code, stated = direction_letter(trace), sac_words(trace).get("cmpaz")
    incidence = _incidence(trace) if given_incidence is None else given_incidence
    if code in ("L", "Q") and incidence % 90 == 0 and (stated or 0) % 90 == 0:
        raise InputError(
            f"{trace.id} is named for a ray, but no cmpaz and cmpinc say how that lies; "
            "rotate the record back, or give cmpaz= and cmpinc="
        )
    if incidence % 180 == 0:
        return short_decimal(stated or 0), incidence
    if code in _FROM_BACK_AZIMUTH:
        return _rotated_orientation(trace, stated, baz, incidence)
    nominal = ORIENTATIONS[code][0] if code in ORIENTATIONS else None
    if (
        stated is not None
        and nominal is not None
        and abs(wrap(stated - nominal, 360)) > _CODE_TOLERANCE
    ):
        warnings.warn(
            f"{trace.id} has cmpaz={stated:g}, which is used, though its code says {nominal:g}; "
            "if it was rotated since, give cmpaz=0",
            stacklevel=1,
        )
    azimuth = nominal if stated is None else short_decimal(stated)
    return None if azimuth is None else (azimuth, incidence)


def _rotated_orientation(
    trace: Trace, stated: Any, baz: float | None, incidence: float
) -> Angles | None:
    """The (cmpaz, cmpinc) in degrees of a channel named R or T.

    Its `stated` cmpaz is used only if that agrees with the back-azimuth, or none is known.
    """
    if baz is None:
        if stated is not None and stated % 90 == 0:
            raise InputError(
                f"{trace.id} is named for a back-azimuth that it does not state, and its "
                f"cmpaz={stated:g} may date from before its rotation; give baz= or cmpaz="
            )
        return None if stated is None else (short_decimal(stated), incidence)
    expected = (baz + _FROM_BACK_AZIMUTH[direction_letter(trace)]) % 360
    if stated is None:
        return expected, incidence
    if abs(wrap(stated - expected, 180)) <= _CODE_TOLERANCE and (stated % 90 or not expected % 90):
        return short_decimal(stated), incidence
    warnings.warn(
        f"{trace.id} has cmpaz={stated:g}, but by its code and the back-azimuth it points to "
        f"{expected:g}, which is used",
        stacklevel=1,
    )
    return expected, incidence


def _warn_of_gains(traces: Sequence[Trace], listed: Sequence[Any]) -> None:
    """Warn if the two horizontal channels differ in sensitivity, which would bias directions."""
    responses = [channel and channel.response for channel in listed[:2]]
    gains = [r.instrument_sensitivity.value for r in responses if r and r.instrument_sensitivity]
    first, second = gains if len(gains) == 2 and all(gains) else [t.stats.calib for t in traces[:2]]
    if abs(first - second) > _SAME_SCALE * abs(first):
        names = ", ".join(trace.id for trace in traces)
        warnings.warn(f"{names} have unequal scale factors, which are not applied", stacklevel=1)


def sensor_axes(traces: Sequence[Trace], orientations: Sequence[Angles | None]) -> Array | None:
    """The channels' unit vectors in east, north and up, as rows (3, 3); None if unknown."""
    names = ", ".join(trace.id for trace in traces)
    known = [angles for angles in orientations if angles]
    if not any(orientations[:2]) and (not known or known[0][1] == 0):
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
