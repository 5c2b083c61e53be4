"""Records of earthquakes through known layers, as ObsPy's objects."""

from functools import cache

import numpy as np
import obspy
from obspy.core import event as quakeml
from obspy.core import inventory as stationxml
from obspy.core.util import AttribDict
from obspy.io.sac.util import utcdatetime_to_sac_nztimes
from obspy.taup import TauPyModel

from synthetics import paths, ricker

START = obspy.UTCDateTime(2020, 1, 1)


@cache
def ray(phase, depth, distance):
    return TauPyModel().get_travel_times(
        depth, distance, [phase, phase.lower()][: 1 + (phase == "S")]
    )[0]


def epicentre(baz, distance):
    """Seen from a station at latitude and longitude 0, on a sphere."""
    azimuth, arc = np.radians([baz, distance])
    latitude = np.arcsin(np.sin(arc) * np.cos(azimuth))
    return np.degrees([latitude, np.arctan2(np.sin(azimuth) * np.sin(arc), np.cos(arc))]).tolist()


def quake(
    layers, baz, number=0, *, station="ONE", phase="SKS", distance=100.0, depth=100.0, pol=None,
    period=8.0, late=4.0, span=(-120, 150), dt=0.1, noise=0.01,
    turn=0, time=None, incidence=None, sac=True,
):  # fmt: skip
    """East, north and up of a pulse that peaks `late` after the phase, among a stronger one later.

    Layers are (fast from north, delay) from the top down, in the plane normal to the ray, and so is
    `pol`. The sensor is turned clockwise by `turn`, which the headers do not say.
    """
    random, origin = np.random.default_rng([number, len(station)]), START + 86400 * number
    time = ray(phase, depth, distance).time if time is None else time
    incidence = ray(phase, depth, distance).incident_angle if incidence is None else incidence
    times, pol = np.arange(*span, dt), np.radians(90 - (baz if pol is None else pol))
    crossed = paths([(90 - fast, delay) for fast, delay in reversed(layers)])
    motion = sum(
        np.outer([np.cos(pol), np.sin(pol)] @ m, ricker(times - late - lag, 1 / period))
        for m, lag in crossed
    )
    motion = motion + np.outer([2, -3], ricker(times - 0.7 * span[1], 1 / period))
    outward, (sin, cos) = (
        -np.array([np.sin(np.radians(baz)), np.cos(np.radians(baz))]),
        (f(np.radians(incidence)) for f in (np.sin, np.cos)),
    )
    radial = outward @ motion
    data = np.vstack([motion + np.outer(outward, radial) * (cos - 1), -sin * radial])
    kernel = ricker(np.arange(-2 * period, 2 * period, dt), 1.5 / period)
    hiss = np.array([np.convolve(own, kernel, "same") for own in random.normal(size=data.shape)])
    data += noise * hiss / hiss.std()
    sin, cos = np.sin(np.radians(turn)), np.cos(np.radians(turn))
    data[:2] = np.array([[cos, -sin], [sin, cos]]) @ data[:2]
    latitude, longitude = epicentre(baz, distance)
    words = {"evla": latitude, "evlo": longitude, "evdp": depth, "stla": 1e-4, "stlo": 0, "o": 0}
    stream = obspy.Stream()
    for code, samples in zip("ENZ", data, strict=True):
        stats = {"network": "XX", "station": station, "channel": f"BH{code}", "delta": dt}
        stream += obspy.Trace(np.float32(samples), {**stats, "starttime": origin + time + span[0]})
        if sac:
            stream[-1].stats.sac = AttribDict(words | utcdatetime_to_sac_nztimes(origin)[0])
    return stream


def catalog_of(*events, pick=None):
    """From (number, baz, distance, depth), with an S pick at ONE so long after each origin."""
    catalog = quakeml.Catalog()
    for number, baz, distance, depth in events:
        time, (latitude, longitude) = START + 86400 * number, epicentre(baz, distance)
        origin = quakeml.Origin(
            time=time, latitude=latitude, longitude=longitude, depth=1000 * depth
        )
        catalog.append(quakeml.Event(origins=[origin]))
        if pick:
            code = quakeml.WaveformStreamID("XX", "ONE")
            catalog[-1].picks.append(
                quakeml.Pick(time=time + pick, waveform_id=code, phase_hint="S")
            )
    return catalog


def inventory_of(turn=0):
    angles = {"E": (90 + turn, 0), "N": (turn, 0), "Z": (0, -90)}
    channels = [
        stationxml.Channel(f"BH{c}", "", 0, 0, 0, 0, a % 360, d) for c, (a, d) in angles.items()
    ]
    return stationxml.Inventory(
        [stationxml.Network("XX", [stationxml.Station("ONE", 0, 0, 0, channels)])]
    )


def write_sac(folder, streams):
    folder.mkdir(exist_ok=True)
    for number, stream in enumerate(streams):
        for trace in stream:
            trace.write(str(folder / f"{number}.{trace.id}.SAC"), "SAC")
