"""When a phase arrives, and how steeply: from a pick, or else from TauP."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from shearsplit.errors import InputError
from shearsplit.formats.optional import optional
from shearsplit.formats.records.channels import (
    Trace,
    sac_reference,
    sac_words,
    short_decimal,
)
from shearsplit.workflows.events.grouping import Source

KM_PER_DEGREE = 111.19
LOCAL = 10.0  # degrees, within which an earthquake is local or regional
_STRAIGHT = 0.5  # degrees, within which a ray is taken as straight
_USUAL_DEPTH = 10.0  # km, if none is stated
# The time range in which the wave's peak is sought, in s from a distant earthquake's arrival
_AFTER_PREDICTION, _AFTER_PICK = (-5.0, 20.0), (-3.0, 15.0)
# The same for a local one, in fractions of its traveltime, which a global model predicts poorly
_LOCAL_PREDICTION, _LOCAL_PICK = (-0.25, 1.0), (-0.03, 0.15)
_OTHER_SHEAR = "S", "Sdiff", "ScS", "SKS", "SKKS"  # phases that may overlap the wanted one
# The distances in degrees between which those phases arrive close together
_OVERLAP_DISTANCES = 65, 100
# In s/radian. With this tolerance TauP only interpolates its rays, to about 0.05 s.
_RAY_TOLERANCE = 1e3
_TOO_CLOSE = 10.0  # s; a phase that arrives this close to the wanted one shares its window


class NotRecordedError(InputError):
    """The record does not hold the phase."""


@dataclass(frozen=True)
class Arrival:
    """A phase's arrival `time`, and the time range `near` it in which its peak is sought.

    Times are in s after the record's reference, and `timing` says where they come from. `incidence`
    is in degrees from the vertical. `rival` names another phase that arrives at about the same
    time.
    """

    time: float
    near: tuple[float, float]
    timing: str
    incidence: float
    is_local: bool
    rival: str = ""


def is_radial(phase: str) -> bool:
    """Whether the phase leaves the core as SV, and so is polarized along its path."""
    return phase.upper().endswith("KS")


@cache
def earth_model(name: str) -> Any:
    """TauP's model of the earth, by its name or from a file that TauP has built."""
    try:
        return optional("obspy.taup").TauPyModel(name)
    except (OSError, KeyError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"taup={name} is no model of TauP's; use iasp91, ak135 or prem") from None


def require_shear(phase: str) -> None:
    """Refuse a phase that does not arrive as a shear wave."""
    if not re.fullmatch(r"[A-Za-z0-9^]*[Ss](diff|[gbn])?", phase):
        raise InputError(f"phase={phase} does not arrive as a shear wave; use S, SKS, SKKS or ScS")


def find_arrival(
    phase: str,
    traces: Sequence[Trace],
    source: Source,
    distance: float,
    height: float,
    reference: Any,
    taup: str,
) -> Arrival:
    """The arrival of a phase on a record: from a pick, or else as TauP predicts it.

    The epicentral `distance` is in degrees, and may be nan. `height` is the station's elevation, in
    km.
    """
    start, end = (
        f(t.stats[k] for t in traces) - reference for f, k in ((min, "starttime"), (max, "endtime"))
    )
    origin = np.nan if source.time is None else source.time - reference
    depth = _USUAL_DEPTH if source.depth is None else source.depth
    is_local = distance < LOCAL if np.isfinite(distance) else phase in ("S", "s", "Sg", "Sb", "Sn")
    predicted, incidence, rival = _predicted(phase, depth, distance, taup)
    if distance < _STRAIGHT and source.depth is not None:
        incidence = float(np.degrees(np.arctan2(distance * KM_PER_DEGREE, depth + height)))
    picks = [pick - reference for pick in _picks(phase, traces, source, is_local)]
    picked = next((time for time in picks if start <= time <= end), None)
    time = origin + predicted if picked is None else picked
    travel = time - origin if time > origin else min(time - start, 10.0)
    if is_local:
        reach = np.multiply(_LOCAL_PREDICTION if picked is None else _LOCAL_PICK, travel)
    else:
        reach = np.array(_AFTER_PREDICTION if picked is None else _AFTER_PICK)
    near, timing = time + reach, "taup" if picked is None else "pick"
    if not (start <= (near[1] if is_local else time - reach[0]) and time <= end) or (
        picks and picked is None and source.picks
    ):
        near, timing = _fallback_range(
            phase, traces, reference, (start, end), origin, predicted, distance
        )
        time, rival = near[0], ""
    return Arrival(
        time, (max(near[0], start), min(near[1], end)), timing, incidence, is_local, rival
    )


def _predicted(phase: str, depth: float, distance: float, taup: str) -> tuple[float, float, str]:
    """TauP's traveltime (s) and incidence (degrees), and the name of any overlapping phase.

    The numbers are nan if there is no such ray. `depth` is in km, and `distance` in degrees.
    """
    if not np.isfinite(distance):
        return np.nan, np.nan, ""
    wanted = ["s", "S"] if phase in ("S", "s", "Sg", "Sb") else [phase]
    names = [
        *dict.fromkeys(
            [*wanted, *_OTHER_SHEAR * (_OVERLAP_DISTANCES[0] < distance < _OVERLAP_DISTANCES[1])]
        )
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            rays = earth_model(taup).get_travel_times(
                max(depth, 0), distance, names, ray_param_tol=_RAY_TOLERANCE
            )
        except Exception as error:  # TauP raises many kinds
            raise InputError(
                f"TauP cannot trace {phase} ({error}); check phase= and the depth"
            ) from None
    ray = next((ray for ray in rays if ray.name in wanted), None)
    if ray is None:
        return np.nan, np.nan, ""
    # Core phases share their polarization, and nearly their path under the station.
    others = (
        r for r in rays if r.name not in wanted and not (is_radial(r.name) and is_radial(phase))
    )
    rival = next((r.name for r in others if abs(r.time - ray.time) < _TOO_CLOSE), "")
    return float(ray.time), float(ray.incident_angle), rival


def _picks(phase: str, traces: Sequence[Trace], source: Source, is_local: bool) -> list[Any]:
    """The UTC times of the phase's picks: first the catalogue's, then those in SAC headers.

    By custom, an unlabelled t0 on a local record is the S pick.
    """
    stats = traces[0].stats
    codes = f"{stats.network}.{stats.station}", f".{stats.station}"
    times = [
        time
        for code, name, time in source.picks
        if (code in codes or (not stats.network and code.endswith(codes[1])))
        and _label_matches(name, phase)
    ]
    for trace in traces:
        words = sac_words(trace)
        for mark in (word for word in ("a", *(f"t{k}" for k in range(10))) if word in words):
            label = str(words.get(f"k{mark}", "")).strip()
            if _label_matches(label, phase) or (is_local and mark == "t0" and not label):
                times.append(sac_reference(trace) + short_decimal(words[mark]))
    return times


def _label_matches(label: str, phase: str) -> bool:
    """Whether a pick's label is this phase's, as are ISU0 and Sg for S, or SKSac for SKS."""
    pattern = "S[GBN]?" if phase.upper() == "S" else re.escape(phase.upper())
    return bool(re.fullmatch(rf"[IE]?{pattern}(AC|DF)?[UD+\- ?_]?\d?", label.upper()))


def _fallback_range(
    phase: str,
    traces: Sequence[Trace],
    reference: Any,
    span: tuple[float, float],
    origin: float,
    predicted: float,
    distance: float,
) -> tuple[Any, str]:
    """The time range (s) to search if no pick or prediction lies in the record, and its source.

    That is the window from the SAC marks a to f, or for S from an unknown earthquake the whole
    record. Otherwise `NotRecordedError` is raised.
    """
    words = sac_words(traces[0])
    if {"a", "f"} <= set(words) and "P" not in str(words.get("ka", "")).upper():
        marks = [sac_reference(traces[0]) - reference + short_decimal(words[word]) for word in "af"]
        if span[0] <= marks[0] < marks[1] <= span[1] and not (
            np.isfinite(distance) and np.isnan(predicted)
        ):
            return np.array(marks), "marks"
    if np.isnan(origin + distance):
        if phase.upper() == "S":
            return np.array(span), "strongest"
        raise NotRecordedError(
            "the earthquake or the station is not placed; give events= and inventory="
        )
    if np.isnan(predicted):
        raise NotRecordedError(f"there is no {phase} at {distance:.1f}°; choose another phase=")
    raise NotRecordedError(
        f"{phase} comes {predicted:.0f} s after the origin, and the record runs from "
        f"{span[0] - origin:.0f} to {span[1] - origin:.0f} s; give one that holds it"
    )
