"""To and from SAC and miniSEED files."""

import os
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO
from typing import Any

import numpy as np

from shearsplit.arrays import Array
from shearsplit.cli.draft import Draft
from shearsplit.convert.components import NAMES, Arrangement, Packed, Template
from shearsplit.convert.records.channels import (
    ORIENTATIONS,
    Record,
    Trace,
    channels,
    decimal,
    sac_reference,
)
from shearsplit.errors import InputError
from shearsplit.formats.header import Axis
from shearsplit.formats.optional import optional
from shearsplit.media.axes import compass
from shearsplit.processing.gather import Gather
from shearsplit.processing.rotation import change_axes, radial
from shearsplit.streaming.survey import Block, Survey

_TITLES = {"sac": "SAC", "mseed": "miniSEED"}
_CODES = {"network": 2, "station": 5, "location": 2, "channel": 3}  # their lengths in miniSEED


def pack_records(files: Arrangement, kind: str, north: bool) -> Packed:
    """One station, as east, north and up."""
    gather = Record.of(_read_channels(files, kind)).gather
    _, count, samples = gather.data.shape
    axes = [Axis(samples, gather.t0, gather.dt, "Time", "s"), Axis(count, label="Component")]
    geometry = {}
    if gather.azimuth is not None:
        geometry["azimuth"] = compass(gather.azimuth, north).round(9) % 360
        axes.append(Axis(1, float(geometry["azimuth"][0]), 1, "Azimuth", "degree"))
    keys = Template(Arrangement(files.paths, NAMES[count]), kind).keys()
    return Packed(axes, [gather.data], keys, [geometry], len(geometry))


def unpack_records(
    survey: Survey,
    blocks: Iterable[Block],
    files: Arrangement,
    kind: str,
    template: Template | None,
    sensor: bool,
) -> None:
    """Write one station: along the axes of the template's `sensor`, or as east, north and up."""
    _require_one_source(files)
    if survey.count("trace") > 1:
        raise InputError(
            f"{_TITLES[kind]} is for one station, and the data have {survey.count('trace')}; "
            "pick one with sfwindow"
        )
    if kind == "sac" and len(files.paths) == 1:
        raise InputError("a SAC file holds one component; name each, with x=, y= and z=")
    gather: Gather = next(iter(blocks))
    count = len(files.components)
    old = _read_channels(template.files, template.format) if template else []
    record = Record.of(old) if old else Record(gather, optional("obspy").UTCDateTime(0), np.eye(3))
    # miniSEED has no place for the angles of a SAC header.
    keeps_axes = template and sensor and (kind == "sac" or template.format == kind)
    turned = record.sensor is not None and not keeps_axes
    if record.sensor is not None and not turned:
        if count == 2 and np.abs(record.sensor[:2, 2]).max() > 1e-3:
            raise InputError("the template's tilted sensor needs three components; add sensor=n")
        gather = change_axes(gather, record.sensor)
    traces = [
        _trace(gather, number, record.reference, old[number] if old else None, turned)
        for number in range(count)
    ]
    if kind == "mseed":
        groups = [traces] if len(files.paths) == 1 else [[trace] for trace in traces]
        contents = [_mseed_bytes(group) for group in groups]
    else:
        models = template.files.paths if template and template.format == "sac" else [None] * 3
        contents = [
            _sac_bytes(trace, model, gather, record.reference, turned)
            for trace, model in zip(traces, models, strict=False)
        ]
    for path, content in zip(files.paths, contents, strict=True):
        Draft(path).write(content)


def _require_one_source(files: Arrangement) -> None:
    if len(files.components) > 3:
        raise InputError("SAC and miniSEED hold x, y and z only; use SEG-Y, SU or RSF for sources")


def _read_channels(files: Arrangement, kind: str) -> list[Trace]:
    _require_one_source(files)
    found = [channels(_read(path, kind)) for path in files.paths]
    for path, traces in zip(files.paths, found, strict=True):
        if len(found) > 1 and len(traces) != 1:
            raise InputError(f"{path} has {len(traces)} channels; give it alone, as file=")
    return [trace for traces in found for trace in traces]


def _read(path: str, kind: str) -> list[Trace]:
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
                f"{path} does not read as {_TITLES[kind]} ({reason}); check that it is complete"
            ) from None
    if kind == "sac":
        _restore_sampling(path, traces[0])
    elif os.path.getsize(path) % min(trace.stats.mseed.record_length for trace in traces):
        # ObsPy drops some unfinished records in silence.
        raise InputError(f"{path} ends within a miniSEED record; check that it is complete")
    return traces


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


def _trace(gather: Gather, number: int, reference: Any, old: Trace | None, turned: bool) -> Trace:
    codes = {name: "" if old is None else old.stats[name] for name in _CODES}
    if turned:
        band = codes["channel"][:2] if codes["channel"][:2].isalpha() else ""
        codes["channel"] = band + "ENZ"[number]
    timing = {"delta": gather.dt, "starttime": reference + gather.t0}
    return optional("obspy").Trace(gather.data[0, number].astype(np.float32), codes | timing)


def _mseed_bytes(traces: Sequence[Trace]) -> bytes:
    for name, length in _CODES.items():
        if any(len(trace.stats[name]) > length for trace in traces):
            warnings.warn(f"miniSEED cuts the {name} code to {length} letters", stacklevel=1)
    buffer = BytesIO()
    optional("obspy").Stream(traces).write(buffer, "MSEED", encoding="FLOAT32")
    return buffer.getvalue()


def _sac_bytes(
    trace: Trace, model: str | None, gather: Gather, reference: Any, turned: bool
) -> bytes:
    """The header goes as arrays, since ObsPy's classes would recompute and tidy its values."""
    arrays, names = optional("obspy.io.sac.arrayio"), optional("obspy.io.sac.header")
    if model:
        floats, integers, texts = (a.copy() for a in arrays.read_sac(model, headonly=True)[:3])
        reference = sac_reference(_read(model, "sac")[0])
    else:
        floats, integers, texts = arrays.dict_to_header_arrays(
            _new_sac_header(trace, gather, reference)
        )
        reference = type(reference)(ns=reference.ns // 10**6 * 10**6)  # SAC's is in whole ms
    values = _sac_extent(trace, reference, dict(zip(names.FLOATHDRS, floats, strict=True)))
    if angles := (turned or not model) and ORIENTATIONS.get(trace.stats.channel[-1:]):
        values["cmpaz"], values["cmpinc"] = angles
        texts[names.STRHDRS.index("kcmpnm")] = trace.stats.channel.ljust(8)
    for name, value in values.items():
        floats[names.FLOATHDRS.index(name)] = value
    integers[[names.INTHDRS.index(name) for name in ("npts", "nvhdr")]] = trace.stats.npts, 6
    parts: list[Array] = [floats, integers, texts, trace.data.astype(floats.dtype)]
    return b"".join(part.tobytes() for part in parts)


def _sac_extent(trace: Trace, reference: Any, old: dict[str, float]) -> dict[str, float]:
    """The words that describe the samples. An end time that still holds keeps its last digit."""
    begin, dt, data = (trace.stats.starttime.ns - reference.ns) / 1e9, trace.stats.delta, trace.data
    end = begin + dt * (data.size - 1)
    return {
        "delta": dt,
        "b": begin,
        "e": old["e"] if abs(old["e"] - end) < dt / 10 else end,
        "depmin": data.min(),
        "depmax": data.max(),
        "depmen": data.mean(dtype=float),
    }


def _new_sac_header(trace: Trace, gather: Gather, reference: Any) -> dict[str, Any]:
    times, _ = optional("obspy.io.sac.util").utcdatetime_to_sac_nztimes(reference)
    codes = dict(zip(("knetwk", "kstnm", "khole", "kcmpnm"), _CODES, strict=True))
    header = times | {key: trace.stats[name] for key, name in codes.items() if trace.stats[name]}
    if gather.azimuth is not None:
        header["baz"] = (compass(radial(gather)).item() + 180) % 360
    return header | {"iftype": 1, "leven": 1, "lovrok": 1, "lcalda": 0}
