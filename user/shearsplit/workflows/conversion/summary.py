"""What `sfshpack info=y` prints: the content of the files, and whatever is doubtful in it."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from shearsplit.errors import InputError
from shearsplit.formats.components import NAMES, Arrangement
from shearsplit.formats.detection import SEISMIC
from shearsplit.formats.rsffiles.frame import MAP
from shearsplit.formats.segy.outheaders import CODES
from shearsplit.formats.segy.segyfile import TraceReader
from shearsplit.formats.segy.tracecodes import meaning_of
from shearsplit.media.axes import compass
from shearsplit.workflows.conversion.assembly.gathering import Gathers
from shearsplit.workflows.conversion.assembly.matching import Stations
from shearsplit.workflows.conversion.assembly.tracescan import Reading, Scan
from shearsplit.workflows.conversion.packing import Packed
from shearsplit.workflows.conversion.segypack import Samples, line_direction, pack_segy

Line = tuple[str, str]  # a heading, and its text
_TITLES = {"segy": "SEG-Y", "su": "SU", "seg2": "SEG-2", "rsf": "RSF with a tfile"}
_MOST_CODES = 12


def report(lines: Iterator[Line]) -> None:
    """Print the lines, the warnings raised while making them, and any error that stops packing."""
    printed: list[Line] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            printed.extend(lines)
            refusals = []
        except InputError as error:
            if not printed:
                raise
            refusals = [("Cannot pack", str(error))]
    doubts = dict.fromkeys(str(w.message) for w in caught if w.category is UserWarning)
    printed += [("Doubtful", doubt) for doubt in doubts or ["nothing"] * (not refusals)] + refusals
    print("\n".join(f"{heading + ':':14}{text}" for heading, text in printed), flush=True)


def describe(pack: Callable[[], Packed]) -> Iterator[Line]:
    """The lines for data of any format, for which all the samples are read."""
    packed = pack()
    time, components, *rest = packed.axes
    yield from packed.summary
    yield "Time", f"{time.n} samples at {time.d:g} {time.unit or 's'}, from {time.o:g}"
    axes = (f"{a.title or 'unlabelled'} {a.n} from {a.o:g} by {a.d:g}" for a in rest)
    yield "Packed as", "; ".join([",".join(NAMES[components.n]), *axes])
    if flipped := packed.keys.get("flipped"):
        yield "Reversed", str(flipped)
    if (frame := packed.frame) != MAP:
        yield "Frame", frame.kind + f", turned by {frame.angle:g}°" * bool(frame.angle)
    peaks, dead, traces = np.zeros(components.n), np.zeros(components.n, int), 0
    for block in packed.blocks:
        largest = abs(block).max(axis=-1)
        peaks, traces = np.maximum(peaks, largest.max(axis=0)), traces + len(block)
        dead += np.count_nonzero((largest == 0) & largest.any(axis=1, keepdims=True), axis=0)
    live = [
        (n, peak, k) for n, peak, k in zip(NAMES[components.n], peaks, dead, strict=True) if peak
    ]
    unit = packed.keys.get("unit") or "no unit stated"
    yield "Peaks", f"{', '.join(f'{n} {peak:.3g}' for n, peak, _ in live) or 'all zero'} ({unit})"
    if counts := [f"{count} of {name}" for name, _, count in live if count]:
        warnings.warn(f"live stations have dead traces: {', '.join(counts)}", stacklevel=1)


def describe_segy(
    files: Arrangement, kind: str, reading: Reading, samples: Samples, north: bool
) -> Iterator[Line]:
    """The lines for SEG-Y, SU and SEG-2. What is known of the traces comes before what may fail."""
    scan = Scan.of(files, kind, reading)
    yield from (("File", _file(reader, scan.unit(reader))) for reader in scan.readers)
    codes: Counter[int] = Counter()
    for rows in scan.codes.blocks():
        codes.update(
            dict(
                zip(*(v.tolist() for v in np.unique(rows["trid"], return_counts=True)), strict=True)
            )
        )
    counts = (f"{n} {meaning_of(code)} ({code})" for code, n in codes.most_common(_MOST_CODES))
    yield "Traces", ", ".join(counts)

    stations = Stations(files, scan)
    how = "as named" if stations.is_named else "by their codes"
    frame = ", radial and transverse" * stations.labels.radial
    yield "Components", f"{','.join(stations.names)}, {how}{frame}"
    gathers = Gathers(stations, north)
    low, high = gathers.folds.min(), gathers.size
    fold = f"{low} to {high} stations, padded to {high}" if low < high else f"{high} stations"
    word = "" if reading.ntrace or gathers.folds.size == 1 else f" by {reading.key}"
    yield "Gathers", f"{gathers.folds.size}{word}, of {fold}"
    numbers = {"stations": stations.count, "shots": gathers.shots, "receivers": gathers.receivers}
    yield "Survey", ", ".join(f"{count} {name}" for name, count in numbers.items() if count)
    yield from _geometry(gathers)
    yield from describe(lambda: pack_segy(gathers, kind, samples))


def _file(reader: TraceReader, unit: str) -> str:
    """One line on a file: its format, number of traces, byte order and unit of length."""
    parts = [f"{reader.path}, {_TITLES[reader.kind]}", f"{reader.count} traces"]
    if reader.kind == "segy":
        code = reader.layout.code
        parts[0] += f" revision {reader.layout.revision}" + " from PH5" * bool(
            reader.layout.ph5_style
        )
        parts.append(
            next(
                (name for name, known_code in CODES.items() if known_code == code), f"format {code}"
            )
        )
    if reader.kind in SEISMIC:
        order = "big" if reader.layout.order == ">" else "little"
        parts.append(f"{order}-endian" + " headers with swapped samples" * reader.layout.swapped)
    return ", ".join([*parts, f"lengths in {unit}"])


def _geometry(gathers: Gathers) -> Iterator[Line]:
    table = gathers.table

    def extent(name: str) -> str:
        return f"{table.ranges[name].low:.9g} to {table.ranges[name].high:.9g}"

    for heading, x, y in (("Sources", "sx", "sy"), ("Receivers", "gx", "gy"), ("Bins", "x", "y")):
        if x in table.known:
            yield heading, f"x {extent(x)} m, y {extent(y)} m"
    if (line := line_direction(gathers)) is not None:
        origin = "clockwise from north" if gathers.north else "counter-clockwise from east"
        yield "Line", f"{float(compass(line, gathers.north)):.1f}° {origin}"
    offset = table.ranges["offset"]
    yield (
        "Offsets",
        f"{offset.low:.0f} to {offset.high:.0f} m" if "offset" in table.known else "unknown",
    )
    yield "Azimuths", "known" if "azimuth" in table.known else "unknown"
    if "depth" in table.known and table.is_well:
        yield "Depths", f"{extent('depth')} m"
