"""To SAC and miniSEED files, with each channel labelled as what it is."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from io import BytesIO
from typing import Any

import numpy as np

from shearsplit.arrays import Array
from shearsplit.cli.draft import Draft
from shearsplit.errors import InputError
from shearsplit.formats.header import number as as_number
from shearsplit.formats.optional import optional
from shearsplit.media.axes import compass
from shearsplit.processing.gather import Gather
from shearsplit.processing.rotation import change_axes, radial
from shearsplit.streaming.frame import MAP, RADIAL, Frame
from shearsplit.streaming.survey import Block, Survey
from shearsplit.workflows.conversion.components import Arrangement, Template
from shearsplit.workflows.conversion.records.bearings import ORIENTATIONS, Angles, Bearings
from shearsplit.workflows.conversion.records.channels import Trace, sac_reference
from shearsplit.workflows.conversion.records.record import SAC_UNITS, Record
from shearsplit.workflows.conversion.records.recordreading import (
    TITLES,
    read_channels,
    read_traces,
    require_one_source,
)

Label = tuple[str, Angles | None]  # the last letter of a channel's code, or none for its old one
_CODES = {"network": 2, "station": 5, "location": 2, "channel": 3}  # their lengths in miniSEED
_UNSET = -12345


def unpack_records(
    survey: Survey,
    blocks: Iterable[Block],
    files: Arrangement,
    kind: str,
    template: Template | None,
    sensor: bool,
    unit: str,
) -> None:
    """Write one station. From the map's axes it may return to those of the template's `sensor`."""
    require_one_source(files)
    if survey.count("trace") > 1:
        raise InputError(
            f"{TITLES[kind]} is for one station, and the data have {survey.count('trace')}; "
            "pick one with sfwindow"
        )
    if kind == "sac" and len(files.paths) == 1:
        raise InputError("a SAC file holds one component; name each, with x=, y= and z=")
    if survey.gaps.spans:
        warnings.warn(f"the record had {survey.gaps}, now written as straight lines", stacklevel=1)
    gather: Gather = next(iter(blocks))
    old = _original(template) if template else None
    reference = old.reference if old else optional("obspy").UTCDateTime(0)
    # miniSEED has no place for the angles of a SAC header.
    keeps_axes = bool(template and sensor and (kind == "sac" or template.format == kind))
    labelled, labels = _labelled(gather, survey.frame, old, keeps_axes)
    traces = [
        _trace(labelled, number, reference, old.traces[number] if old else None, code)
        for number, (code, _) in enumerate(labels[: len(files.components)])
    ]
    if kind == "mseed":
        groups = [traces] if len(files.paths) == 1 else [[trace] for trace in traces]
        contents = [_mseed_bytes(group) for group in groups]
    else:
        models = _sac_models(template, old) if template and old else [None] * 3
        contents = [
            _sac_bytes(trace, model, gather, reference, label, unit)
            for trace, model, label in zip(traces, models, labels, strict=False)
        ]
    for path, content in zip(files.paths, contents, strict=True):
        Draft(path).write(content)


def _original(template: Template) -> Record:
    """The template's record, with the channels and the orientations that it was packed with."""
    own = {name: text.split(",") for name, text in template.reading.items()}
    if template.is_given:
        own = {} if template.files.is_separate else own
    cmpaz, cmpinc = ([as_number(t, n) for t in own.get(n, ())] for n in ("cmpaz", "cmpinc"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they were given when the data were packed
        pieces = read_channels(template.files, template.format, own.get("channels", ()))
        return Record.of(pieces, Bearings(cmpaz, cmpinc))


def _sac_models(template: Template, old: Record) -> Sequence[str | None]:
    """The file whose header each channel takes."""
    if template.format != "sac":
        return [None] * 3
    if template.files.is_separate:
        return template.files.paths
    paths = {read_traces(path, "sac")[0].id: path for path in template.files.paths}
    return [paths[trace.id] for trace in old.traces]


def _labelled(
    gather: Gather, frame: Frame, old: Record | None, keeps_axes: bool
) -> tuple[Gather, list[Label]]:
    """The samples to write, and what their channels are."""
    is_oriented = old is None or old.sensor is not None
    if frame == MAP and old and (keeps_axes or not is_oriented):
        if old.sensor is not None:
            if gather.data.shape[-2] == 2 and np.abs(old.sensor[:2, 2]).max() > 1e-3:
                raise InputError(
                    "the template's tilted sensor needs three components; add sensor=n"
                )
            gather = change_axes(gather, old.sensor)
        return gather, [("", angles) for angles in old.orientations]
    if frame == MAP:
        return gather, [(code, ORIENTATIONS[code]) for code in "ENZ"]
    first = None
    if is_oriented and frame.kind == "xy":
        first = frame.angle
    elif is_oriented and frame.kind == "rt" and gather.azimuth is not None:
        first = radial(gather).item() + frame.angle
    # SEED's 2 lies clockwise from its 1, and the T of SAC and ObsPy clockwise from their R.
    codes, turn = ("RT", 90) if frame == RADIAL else ("21", -90)
    if frame == RADIAL:
        gather = replace(gather, data=gather.data * np.c_[[1, -1, 1][: gather.data.shape[-2]]])
    labels: list[Label] = [
        (code, None if first is None else (float(compass(first) + number * turn) % 360, 90.0))
        for number, code in enumerate(codes)
    ]
    return gather, [*labels, ("3", None) if frame.kind == "ray" else ("Z", ORIENTATIONS["Z"])]


def _trace(gather: Gather, number: int, reference: Any, old: Trace | None, code: str) -> Trace:
    codes = {name: "" if old is None else old.stats[name] for name in _CODES}
    if code:
        band = codes["channel"][:2] if codes["channel"][:2].isalpha() else ""
        codes["channel"] = band + code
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
    trace: Trace, model: str | None, gather: Gather, reference: Any, label: Label, unit: str
) -> bytes:
    """The header goes as arrays, since ObsPy's classes would recompute and tidy its values."""
    arrays, names = optional("obspy.io.sac.arrayio"), optional("obspy.io.sac.header")
    if model:
        floats, integers, texts = (a.copy() for a in arrays.read_sac(model, headonly=True)[:3])
        reference = sac_reference(read_traces(model, "sac")[0])
    else:
        floats, integers, texts = arrays.dict_to_header_arrays(
            _new_sac_header(trace, gather, reference, unit)
        )
        reference = type(reference)(ns=reference.ns // 10**6 * 10**6)  # SAC's is in whole ms
    values = _sac_extent(trace, reference, dict(zip(names.FLOATHDRS, floats, strict=True)))
    code, angles = label
    stated = floats[names.FLOATHDRS.index("cmpaz")]
    # A word that is unset stays so, since the channel's code still says the same.
    if code or (angles and (not model or stated not in (_UNSET, np.float32(angles[0])))):
        values["cmpaz"], values["cmpinc"] = angles or (_UNSET, _UNSET)
    if code:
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


def _new_sac_header(trace: Trace, gather: Gather, reference: Any, unit: str) -> dict[str, Any]:
    times, _ = optional("obspy.io.sac.util").utcdatetime_to_sac_nztimes(reference)
    codes = dict(zip(("knetwk", "kstnm", "khole", "kcmpnm"), _CODES, strict=True))
    header = times | {key: trace.stats[name] for key, name in codes.items() if trace.stats[name]}
    if gather.azimuth is not None:
        header["baz"] = (compass(radial(gather)).item() + 180) % 360
    for code, name in SAC_UNITS.items():
        if name == unit:
            header["idep"] = code
    return header | {"iftype": 1, "leven": 1, "lovrok": 1, "lcalda": 0}
