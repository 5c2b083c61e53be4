"""From SAC and miniSEED files, and from the XML that goes with them."""

import os
import struct
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from shearsplit.cli.rsf import input_path
from shearsplit.errors import InputError
from shearsplit.formats.header import Axis
from shearsplit.formats.optional import optional
from shearsplit.media.axes import compass
from shearsplit.workflows.conversion.components import NAMES, Arrangement, Packed, Template
from shearsplit.workflows.conversion.records.bearings import Bearings
from shearsplit.workflows.conversion.records.channels import (
    Trace,
    decimal,
    sac_reference,
    sensor_pieces,
)
from shearsplit.workflows.conversion.records.record import Record

TITLES = {"sac": "SAC", "mseed": "miniSEED"}
_SHORTEST = 128  # bytes in a miniSEED record
_LENGTH_BLOCKETTE = 1000


def pack_records(
    files: Arrangement,
    kind: str,
    north: bool,
    channels: Sequence[str],
    known: Bearings,
    tmin: float | None,
    tmax: float | None,
) -> Packed:
    """One station, as east, north and up."""
    record = Record.of(read_channels(files, kind, channels), known, tmin, tmax)
    gather = record.gather
    if record.gaps.spans:
        warnings.warn(f"the record has {record.gaps}, where nothing can be measured", stacklevel=1)
    _, count, samples = gather.data.shape
    axes = [Axis(samples, gather.t0, gather.dt, "Time", "s"), Axis(count, label="Component")]
    geometry, summary = {}, [("Reference", str(record.reference))]
    for name, trace, own in zip("xyz", record.traces, record.orientations, strict=False):
        direction = f"cmpaz {own[0]:g}, cmpinc {own[1]:g}" if own else "direction unknown"
        summary.append((f"Channel {name}", f"{trace.id}, {direction}"))
    if gather.azimuth is not None:
        geometry["azimuth"] = compass(gather.azimuth, north).round(9) % 360
        axes.append(Axis(1, float(geometry["azimuth"][0]), 1, "Azimuth", "degree"))
        summary.append(("Back-azimuth", f"{(270 - gather.azimuth[0]) % 360:.1f}°"))
    reading = {"channels": ",".join(trace.id for trace in record.traces)}
    if record.sensor is not None:
        angles = zip(*filter(None, record.orientations), strict=True)
        reading |= {
            n: ",".join(map(repr, a)) for n, a in zip(("cmpaz", "cmpinc"), angles, strict=True)
        }
    origin = Arrangement(files.paths, NAMES[count], together=files.together)
    keys = Template(origin, kind, reading).keys() | record.gaps.keys()
    keys |= {"unit": record.unit} if record.unit else {}
    return Packed(axes, [gather.data], keys, [geometry], len(geometry), summary=summary)


def require_one_source(files: Arrangement) -> None:
    """Refuse the components of several sources."""
    if len(files.components) > 3:
        raise InputError("SAC and miniSEED hold x, y and z only; use SEG-Y, SU or RSF for sources")


def read_channels(files: Arrangement, kind: str, wanted: Sequence[str]) -> list[list[Trace]]:
    """The pieces of the channels for x, y and z."""
    require_one_source(files)
    if not files.is_separate:
        return sensor_pieces([t for path in files.paths for t in read_traces(path, kind)], wanted)
    found = [sensor_pieces(read_traces(path, kind), wanted) for path in files.paths]
    for path, channels in zip(files.paths, found, strict=True):
        if len(channels) != 1:
            raise InputError(f"{path} has {len(channels)} channels; give it alone, as file=")
    return [channels[0] for channels in found]


def read_xml(name: str, path: str | None) -> Any:
    """ObsPy's `inventory` or `events` from the file of that parameter, if one is given."""
    if not path:
        return None
    with open(input_path(name, path), "rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return getattr(optional("obspy"), f"read_{name}")(file)
        except (InputError, MemoryError):
            raise
        except Exception:  # ObsPy raises many kinds, Exception itself among them
            title = "StationXML" if name == "inventory" else "QuakeML"
            raise InputError(
                f"{path} does not read as {title}; check that it is complete"
            ) from None


def read_traces(path: str, kind: str) -> list[Trace]:
    """All that a file has."""
    obspy = optional("obspy")
    # Given a name, ObsPy would take it for a pattern or an address.
    with open(path, "rb") as file, _damage_raises(path):
        try:
            # Version 7 of SAC ends in a footer, which the check of the size does not expect.
            traces = list(obspy.read(file, kind.upper(), check_compression=False, fsize=False))
        except MemoryError:
            raise
        except Exception as error:  # ObsPy raises many kinds, Exception itself among them
            reason = " ".join(str(error).replace(";", ",").split())[:100]
            raise InputError(
                f"{path} does not read as {TITLES[kind]} ({reason}); check that it is complete"
            ) from None
    if kind == "sac":
        _restore_sampling(path, traces[0])
    elif not _ends_with_a_record(path):
        # ObsPy drops some unfinished records in silence.
        raise InputError(f"{path} ends within a miniSEED record; check that it is complete")
    return traces


def _ends_with_a_record(path: str) -> bool:
    """Records may differ in length, which each states in a blockette."""
    position, size = 0, os.path.getsize(path)
    with open(path, "rb") as file:
        while position < size:
            file.seek(position)
            position += _record_length(file.read(_SHORTEST).ljust(_SHORTEST))
    return position == size


def _record_length(start: bytes) -> int:
    for order in "><" if start[6:7] in b"DRQM" else "":
        (place,), last = struct.unpack_from(order + "H", start, 46), 0
        while last < place <= _SHORTEST - 8:
            last, (kind, place, _, _, power) = (
                place,
                struct.unpack_from(order + "HHBBB", start, place),
            )
            if kind == _LENGTH_BLOCKETTE:
                return max(1 << power, _SHORTEST)
    return _SHORTEST


@contextmanager
def _damage_raises(path: str) -> Iterator[None]:
    """ObsPy only warns of damaged miniSEED, from a callback that can itself fail on the damage."""
    failures: list[object] = []
    hook, sys.unraisablehook = sys.unraisablehook, failures.append
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("error", optional("obspy.io.mseed").InternalMSEEDWarning)
            yield
    finally:
        sys.unraisablehook = hook
    if failures:
        raise InputError(f"{path} has a damaged record; fetch or write it again")


def _restore_sampling(path: str, trace: Trace) -> None:
    """ObsPy rounds the time step to a microsecond, which at 128 Hz drifts by 0.2 s an hour."""
    sac = trace.stats.sac
    if sac.get("leven") == 0 or sac.get("iftype", 1) != 1:
        raise InputError(f"{path} is not an evenly sampled time series; convert it to one")
    trace.stats.delta = decimal(sac.delta)
    trace.stats.starttime = sac_reference(trace) + decimal(sac.get("b", 0))
