"""Which traces make a station: those of one source position and one receiver, by their headers."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError
from shearsplit.formats.components import Arrangement, full_set
from shearsplit.formats.rows import ROWS, row_blocks
from shearsplit.formats.segy.dialects import is_unassigned
from shearsplit.formats.segy.tracecodes import (
    AUXILIARY,
    LAST_STYPE,
    SKIPPED,
    label_traces,
    small_codes,
    source_axes,
)
from shearsplit.workflows.conversion.assembly.tracescan import Scan

_COORDINATES = "gx", "gy", "depth", "sx", "sy", "offset"
# The header words that a station's traces must share, from the strictest choice to the loosest.
# Each source direction may have its own field record (fldr), and even its own shot point (ep).
_SHARED_WORDS = ("fldr", "ep", "cdp"), ("ep", "cdp"), ()
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio


class Stations:
    """The traces of a `scan` grouped into stations.

    `places` (station, component) has the trace numbers, and −1 for a missing trace. The components
    are `names`, some or all of the `full` set that goes on axis 2.
    """

    def __init__(self, files: Arrangement, scan: Scan) -> None:
        self.scan, how = scan, scan.how
        if not (how.codes or files.names):
            raise InputError("codes=n leaves the components unknown; give components=")
        trid, stype, records = _codes(scan)
        is_named = bool(how.sources) or any(len(name) == 2 for name in files.names)
        if not _has_source_codes(scan, stype * ~np.isin(trid, AUXILIARY), is_named):
            stype[:] = 0
        cut = [reader.is_cut for reader in scan.readers]
        self.labels = label_traces(files, trid, stype, records, scan.starts, how.sources, cut)
        if any(cut) and (self.labels.listed or not (how.codes and scan.has_positions)):
            _skip_unfinished(self.labels.label, scan, files.is_separate)
        numbers = sorted(self.labels.names)
        self.names = tuple(self.labels.names[number] for number in numbers)
        self.full = full_set(self.names)
        kind = np.int32 if scan.count < 2**31 else np.int64
        traces = [np.flatnonzero(self.labels.label == number).astype(kind) for number in numbers]
        if self.labels.listed:
            # Headers could pair traces that a wrong order has mixed up, so they only check it.
            sources = [name[:-1] * (len(files.components[0]) != 2) for name in self.names]
            for source in set(sources):
                source_traces = [t for t, s in zip(traces, sources, strict=True) if s == source]
                _checked_order(scan, source_traces, self.names)
        self.places = (_match if how.codes else _checked_order)(scan, traces, self.names)
        self.count = len(self.places)
        self.is_named = bool(files.names)  # by the user
        self.files = files if files.names else self._as_found(files)

    def _as_found(self, files: Arrangement) -> Arrangement:
        """The `files` with the order of components that the codes show, and any regular run."""
        names = tuple(self.labels.names.values())
        named = replace(files, names=names)
        run = int(np.argmax(self.labels.label != self.labels.label[0])) or 1
        if self.count % run == 0 and self.places.size == self.scan.count and not files.together:
            regular, sampled = (
                replace(named, run=run),
                np.arange(0, self.count, 1 + self.count // ROWS),
            )
            if np.array_equal(regular.places(sampled, self.names)[0][1], self.places[sampled]):
                return regular
        return named

    def warn_of_missing(self) -> None:
        """Say how many stations lack a vertical trace."""
        vertical = [number for number, name in enumerate(self.names) if "z" in name]
        if lacking := np.count_nonzero((self.places < 0)[:, vertical].any(axis=1)):
            warnings.warn(
                f"{lacking} of {self.count} stations lack a vertical trace, which is left at zero",
                stacklevel=1,
            )


def _codes(scan: Scan) -> tuple[Array, Array, Array]:
    """trid and stype of each trace, and whether it begins a record."""
    trid, stype, records = np.zeros((3, scan.count), np.uint8)
    for index in row_blocks(scan.count):
        rows = scan.codes.at(np.r_[max(index[0] - 1, 0), index])
        records[index] = np.diff(rows["fldr"]) != 0
        if scan.how.codes:
            trid[index], stype[index] = (
                small_codes(rows["trid"][1:]),
                small_codes(rows["stype"][1:]),
            )
    records[scan.starts[:-1]] = True
    return trid, stype, records.view(bool)


def _has_source_codes(scan: Scan, stype: Array, is_named: bool) -> bool:
    """Whether bytes 217-218, here `stype`, can be the orientations of the sources.

    Before revision 1 they were anyone's to use, and a tfile does not say its revision. There they
    count only if most stations are recorded again under another of their values. In revision 0
    that draws a warning, unless the user has said that there are several sources (`is_named`).
    """
    unassigned = [r.path for r in scan.readers if is_unassigned(r.kind, r.layout)]
    is_selecting = len(scan.how.sources) == 1  # which only the codes can do
    if is_selecting or not (unassigned or scan.readers[0].kind == "rsf"):
        return True
    axes = source_axes(stype)
    traces = [own for axis in range(3) if (own := np.flatnonzero(axes == axis)).size]
    if len(traces) < 2:
        return False
    keys = list(_near_keys(scan, traces, ()))
    repeated = sum(
        np.isin(own, np.concatenate(keys[:k] + keys[k + 1 :])).sum() for k, own in enumerate(keys)
    )
    is_confirmed = bool(repeated > sum(map(len, traces)) / 2 and stype.max() <= LAST_STYPE)
    if is_confirmed and unassigned and not is_named:
        warnings.warn(
            f"bytes 217-218 of {unassigned[0]} are unassigned, as in revision 0, but look like the "
            "sources' orientations and are read so; sources= confirms that, and components= with "
            "codes=n overrules it",
            stacklevel=1,
        )
    return is_confirmed


def _skip_unfinished(label: Array, scan: Scan, is_separate: bool) -> None:
    """Mark as skipped the traces whose other components were lost where a file is cut short."""
    ends = zip(scan.readers, pairwise(scan.starts), strict=True)
    for part in [label] if is_separate else [label[a:b] for r, (a, b) in ends if r.is_cut]:
        traces = [np.flatnonzero(part == number) for number in np.unique(part[part >= 0])]
        for own in traces:
            part[own[min(map(len, traces)) :]] = SKIPPED


def _match(scan: Scan, traces: list[Array], names: Sequence[str]) -> Array:
    """The trace numbers (station, component), from each component's list of `traces`.

    The choices of `_SHARED_WORDS` are tried in turn, until over half of the traces are in complete
    stations.
    """
    in_order = _in_order(traces)
    if in_order is not None and _first_mismatch(scan, in_order):
        in_order = None
    if in_order is not None and _share_numbers(scan, in_order, names):
        return in_order
    for words in _SHARED_WORDS:
        if not words and in_order is not None:
            return in_order
        places = _by_keys(traces, (_exact_keys(scan, component, words) for component in traces))
        if (places < 0).any() and scan.how.apart:
            near = _by_keys(traces, _near_keys(scan, traces, words))
            if len(near) < len(places) and not _first_mismatch(scan, near):
                places = near
        if _complete_fraction(places) > 0.5:
            # Where positions confirm the order, a stray number does not break up a station.
            is_stray = in_order is not None and len(places) > len(in_order) and scan.has_positions
            return in_order if in_order is not None and is_stray else places
    return _checked_order(scan, traces, names)


def _in_order(traces: list[Array]) -> Array | None:
    """The k-th traces of all components as station k; None if their numbers of traces differ."""
    return np.stack(traces, axis=1) if len({component.size for component in traces}) == 1 else None


def _complete_fraction(places: Array) -> float:
    """The fraction of the traces that are in stations with all their components."""
    present = places >= 0
    return places.shape[1] * np.count_nonzero(present.all(axis=1)) / np.count_nonzero(present)


def _share_numbers(scan: Scan, places: Array, names: Sequence[str]) -> bool:
    """Whether each station's traces agree in shot point and bin, and for each source in record.

    A word that is zero counts as blank, and agrees with any value.
    """
    sources = [name[:-1] for name in names]
    first = [sources.index(source) for source in sources]
    for index in row_blocks(len(places), ROWS // len(names)):
        rows = scan.words(places[index])
        for word, like in (("fldr", first), ("ep", [0]), ("cdp", [0])):
            values, reference = rows[word], rows[word][:, like]
            if ((values != reference) & (values != 0) & (reference != 0)).any():
                return False
    return True


def _coordinates(scan: Scan, traces: Array) -> dict[str, Array]:
    """The coordinates in m that a station's traces must share.

    Offsets lose their sign, and a trace with a blank position gets a depth of nan.
    """
    geometry = scan.geometry(traces)
    geometry |= {
        "offset": abs(geometry["offset"]),
        "depth": np.where(geometry["blank"], np.nan, geometry["depth"]),
    }
    return {name: geometry[name] for name in _COORDINATES}


def _first_mismatch(scan: Scan, places: Array) -> str:
    """A description of the first station whose traces differ by over apart=; or an empty text."""
    for index in row_blocks(len(places), ROWS // places.shape[1]):
        for name, values in _coordinates(scan, places[index]).items():
            spread = np.fmax.reduce(values, axis=1) - np.fmin.reduce(values, axis=1)
            if (far := np.flatnonzero(spread > scan.how.apart)).size:
                return f"station {index[far[0]]} differ by {spread[far[0]]:g} m in {name}"
    return ""


def _checked_order(scan: Scan, traces: list[Array], names: Sequence[str]) -> Array:
    """The stations by the order of the traces alone. It is refused if their positions differ."""
    places = _in_order(traces)
    if places is None:
        sizes = {component.size: name for component, name in zip(traces, names, strict=False)}
        counts = " and ".join(f"{size} traces of {name}" for size, name in sizes.items())
        raise InputError(
            f"there are {counts}, and their headers do not make stations of most; "
            "give components of the same survey, or check words= and apart="
        )
    if fault := _first_mismatch(scan, places):
        raise InputError(
            f"the components of {fault}; check the files, components= and run=, or raise apart="
        )
    return places


def row_hash(*columns: Array) -> Array:
    """A 64-bit hash of the columns' values in each row. Two rows collide once in 10^19."""
    key = np.zeros(np.shape(columns[0]), np.uint64)
    for values in columns:
        if values.dtype.kind == "f":
            values = (np.nan_to_num(values, nan=np.inf).round(4) + 0.0).view(np.int64)
        key ^= values.astype(np.uint64)
        for _ in range(2):
            key *= _MIXER
            key ^= key >> np.uint64(32)
    return key


def _exact_keys(scan: Scan, traces: Array, words: Sequence[str]) -> Array:
    """A hash for each trace, of its coordinates and these header words."""
    keys = np.empty(traces.size, np.uint64)
    for index in row_blocks(traces.size):
        rows, coordinates = scan.words(traces[index]), _coordinates(scan, traces[index])
        keys[index] = row_hash(*coordinates.values(), *(rows[word] for word in words))
    return keys


def _near_keys(scan: Scan, traces: list[Array], words: Sequence[str]) -> Iterator[Array]:
    """For each component, a key per trace that is equal for traces which lie close together.

    The traces are sorted by each coordinate in turn, and split wherever it jumps by more than
    apart=.
    """
    all_traces = np.concatenate(traces)
    group, values = np.empty(all_traces.size, np.uint32), np.empty(all_traces.size)
    for index in row_blocks(all_traces.size):
        rows = scan.words(all_traces[index])
        group[index] = row_hash(np.zeros(index.size), *(rows[word] for word in words)) >> np.uint64(
            32
        )
    # A second round parts the groups that a chain of other receivers held together in the first.
    for name in (*_COORDINATES, *_COORDINATES[:2]):
        for index in row_blocks(all_traces.size):
            values[index] = np.nan_to_num(_coordinates(scan, all_traces[index])[name])
        order, count = np.lexsort((values, group)), 0
        parted = np.empty_like(group)
        for index in row_blocks(all_traces.size):
            now, before = order[index], order[np.maximum(index - 1, 0)]
            is_new = (group[now] != group[before]) | (values[now] - values[before] > scan.how.apart)
            parted[now] = count + np.cumsum(is_new)
            count = parted[now[-1]]
        group = parted
    return (
        row_hash(component_groups)
        for component_groups in np.split(
            group, np.cumsum([component_groups.size for component_groups in traces])[:-1]
        )
    )


def _unique_keys(keys: Array) -> Array:
    """Make equal keys distinct, in place, by hashing in their rank and their count.

    So the k-th of n equal keys matches only the k-th of n in another component.
    """
    order = np.argsort(keys, kind="stable")
    ranked = keys[order]
    starts = np.flatnonzero(np.r_[True, ranked[1:] != ranked[:-1], True]).astype(np.uint32)
    del ranked
    for index in row_blocks(keys.size):
        run = np.searchsorted(starts, index, "right")
        positions = order[index]
        keys[positions] = row_hash(
            keys[positions], index - starts[run - 1], starts[run] - starts[run - 1]
        )
    return keys


def _by_keys(traces: list[Array], keys: Iterator[Array]) -> Array:
    """The trace numbers (station, component), with traces of equal keys in one station.

    Stations come in the order of the first component's traces. A station that lacks that component
    is put after the one that precedes it in another component.
    """
    station_keys = _unique_keys(next(keys))
    places = np.full((station_keys.size, len(traces)), -1, traces[0].dtype)
    places[:, 0] = traces[0]
    for number, new_keys in enumerate(map(_unique_keys, keys), start=1):
        order, station = np.argsort(station_keys), np.empty(new_keys.size, places.dtype)
        for index in row_blocks(new_keys.size):
            nearest = order[
                np.searchsorted(station_keys, new_keys[index], sorter=order) % station_keys.size
            ]
            station[index] = np.where(station_keys[nearest] == new_keys[index], nearest, -1)
        del order
        is_old = station >= 0
        places[station[is_old], number] = traces[number][is_old]
        if (new := np.flatnonzero(~is_old)).size:
            last = np.maximum.accumulate(
                np.where(is_old, np.arange(new_keys.size, dtype=station.dtype), 0)
            )
            after = station[last[new]] + 1
            rows = np.full((new.size, len(traces)), -1, places.dtype)
            rows[:, number] = traces[number][new]
            station_keys, places = (
                np.insert(station_keys, after, new_keys[new]),
                np.insert(places, after, rows, axis=0),
            )
    return places
