"""SAC and miniSEED files as ObsPy's traces, with checks for damage that ObsPy lets pass."""

import os
import struct
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from shearsplit.errors import InputError
from shearsplit.formats.components import Arrangement
from shearsplit.formats.optional import optional
from shearsplit.formats.records.channels import (
    Trace,
    decimal,
    sac_reference,
    sensor_pieces,
)

TITLES = {"sac": "SAC", "mseed": "miniSEED"}
_SHORTEST = 128  # bytes in a miniSEED record
_LENGTH_BLOCKETTE = 1000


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
