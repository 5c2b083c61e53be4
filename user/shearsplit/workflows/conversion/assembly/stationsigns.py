"""The signs with which a survey is read, and the one warning about its handedness."""

import warnings

import numpy as np

from shearsplit.arrays import Array
from shearsplit.formats.signs import Flips, polarities, stated_flips
from shearsplit.methods.boreholes.handedness import MIRRORED, handedness, is_split
from shearsplit.processing.gather import LAYOUTS, Gather
from shearsplit.processing.picking import around, direct_time, trace_periods
from shearsplit.stripping.vsp import geophone_azimuth
from shearsplit.workflows.conversion.assembly.matching import Stations


def first_arrival_handedness(data: Array, dt: float, azimuth: Array) -> int:
    """The `handedness` of stations (station, component, time) whose geophones point alike.

    Only the axis of the motion counts, so a missing vertical is taken as zero. A shear wave that
    is split by half a period looks mirrored about its fast direction, so it tells nothing.
    """
    sources, receivers = LAYOUTS[data.shape[1]]
    if receivers == 2:
        padding = (0, 0), (0, sources - 1), (0, 1), (0, 0)
        data = np.pad(data.reshape(len(data), sources, 2, -1), padding)
    stations = Gather(data.reshape(azimuth.size, -1, data.shape[-1]), dt, azimuth=azimuth)
    period = trace_periods(stations)
    arrival = around(stations, direct_time(stations, "p"), period, period)
    found = handedness(geophone_azimuth(arrival, tmin=0), azimuth)
    return 0 if not found or is_split(arrival, period) else found


def survey_flips(stations: Stations, given: Flips | None, is_chosen: bool, shown: int) -> Flips:
    """What is reversed: as `given` by the user, or else as the files state.

    `is_chosen` is set if the user has said on which side of x lies y. `shown` is the handedness
    that the first arrivals have in the files.
    """
    count, notes = len(stations.full), [reader.notes for reader in stations.scan.readers]
    stated = stated_flips(notes, count) if given is None else None
    flip = given if given is not None else stated or ()
    x, y = polarities(count, flip)[:2, 0]  # the two receivers of the first source
    is_stated = stated is not None or all(own.flip == () for own in notes)
    is_ph5 = all(reader.layout.ph5_style for reader in stations.scan.readers)
    if shown * x * y < 0:
        change = "add polarity=seg, which also takes z as down, or flip=y"
        warnings.warn(
            f"by its first arrivals over many azimuths, {MIRRORED}; "
            f"{change if x == y else 'y is being reversed, so give polarity=ccw and no flip='}",
            stacklevel=1,
        )
    elif stations.labels.has_horizontal_codes and not (is_chosen or is_stated or is_ph5):
        axes = "transverse", "radial"
        second, first = axes if stations.labels.radial else ("cross-line", "in-line")
        warnings.warn(
            f"{second} is taken to lie counter-clockwise from {first}"
            f"{', as the first arrivals confirm' * (shown > 0)}, but in SEG's standard it is "
            "clockwise and z is down, and the wrong handedness mirrors every direction; "
            "choose with polarity=ccw or polarity=seg",
            stacklevel=1,
        )
    return flip
