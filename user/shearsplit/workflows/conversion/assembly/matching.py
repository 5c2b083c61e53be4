"""Which traces make a station: those of one source position and one receiver, by their headers."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError
from shearsplit.formats.components import Arrangement, full_set
from shearsplit.formats.rows import ROWS, row_blocks
from shearsplit.formats.segy.tracecodes import label_traces, small_codes
from shearsplit.workflows.conversion.assembly.tracescan import Scan

_COORDINATES = "gx", "gy", "depth", "sx", "sy", "offset"
# The numbers that a station's traces share. A source may have records, and a point, of its own.
_SHARED = ("fldr", "ep", "cdp"), ("ep", "cdp"), ()
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio


class Stations:
    """The traces of a `scan`, as `places` (station, component): their numbers, or −1 for none.

    The components are `names`, some or all of the `full` set that goes on axis 2.
    """

    def __init__(self, files: Arrangement, scan: Scan) -> None:
        self.scan, how = scan, scan.how
        if not (how.codes or files.names):
            raise InputError("codes=n leaves the components unknown; give components=")
        self.labels = label_traces(files, *_codes(scan), scan.starts, how.sources)
        numbers = sorted(self.labels.names)
        self.names = tuple(self.labels.names[number] for number in numbers)
        self.full = full_set(self.names)
        kind = np.int32 if scan.count < 2**31 else np.int64
        traces = [np.flatnonzero(self.labels.label == number).astype(kind) for number in numbers]
        if self.labels.listed:
            # Headers could pair traces that a wrong order has mixed up, so they only check it.
            sources = [name[:-1] * (len(files.components[0]) != 2) for name in self.names]
            for source in set(sources):
                own = [t for t, s in zip(traces, sources, strict=True) if s == source]
                _checked_order(scan, own, self.names)
        self.places = (_match if how.codes else _checked_order)(scan, traces, self.names)
        self.count = len(self.places)
        self.is_named = bool(files.names)  # by the user
        self.files = files if files.names else self._as_found(files)

    def _as_found(self, files: Arrangement) -> Arrangement:
        """The components in the order of their first traces, with their run if they have one."""
        names = tuple(self.labels.names.values())
        found = replace(files, names=names)
        run = int(np.argmax(self.labels.label != self.labels.label[0])) or 1
        if self.count % run == 0 and self.places.size == self.scan.count and not files.together:
            regular, some = (
                replace(found, run=run),
                np.arange(0, self.count, 1 + self.count // ROWS),
            )
            if np.array_equal(regular.places(some, self.names)[0][1], self.places[some]):
                return regular
        return found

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


def _match(scan: Scan, traces: list[Array], names: Sequence[str]) -> Array:
    """The first matching that makes most stations whole, from the strictest to the loosest."""
    in_order = _in_order(traces)
    if in_order is not None and _first_apart(scan, in_order):
        in_order = None
    if in_order is not None and _share_numbers(scan, in_order, names):
        return in_order
    for words in _SHARED:
        if not words and in_order is not None:
            return in_order
        places = _by_keys(traces, (_exact_keys(scan, own, words) for own in traces))
        if (places < 0).any() and scan.how.apart:
            near = _by_keys(traces, _near_keys(scan, traces, words))
            if len(near) < len(places) and not _first_apart(scan, near):
                places = near
        if _whole_share(places) > 0.5:
            # Where positions confirm the order, a stray number does not break up a station.
            is_stray = in_order is not None and len(places) > len(in_order) and scan.has_positions
            return in_order if in_order is not None and is_stray else places
    return _checked_order(scan, traces, names)


def _in_order(traces: list[Array]) -> Array | None:
    return np.stack(traces, axis=1) if len({own.size for own in traces}) == 1 else None


def _whole_share(places: Array) -> float:
    """The share of the traces that are in whole stations."""
    present = places >= 0
    return places.shape[1] * np.count_nonzero(present.all(axis=1)) / np.count_nonzero(present)


def _share_numbers(scan: Scan, places: Array, names: Sequence[str]) -> bool:
    """Whether all of a station's traces have one shot point and bin, and a source's one record.

    A number that is zero was left blank.
    """
    sources = [name[:-1] for name in names]
    first = [sources.index(source) for source in sources]
    for index in row_blocks(len(places), ROWS // len(names)):
        rows = scan.words(places[index])
        for word, like in (("fldr", first), ("ep", [0]), ("cdp", [0])):
            own, other = rows[word], rows[word][:, like]
            if ((own != other) & (own != 0) & (other != 0)).any():
                return False
    return True


def _coordinates(scan: Scan, traces: Array) -> dict[str, Array]:
    """A trace without a position has no depth either, and offsets may differ in sign."""
    found = scan.geometry(traces)
    found |= {
        "offset": abs(found["offset"]),
        "depth": np.where(found["blank"], np.nan, found["depth"]),
    }
    return {name: found[name] for name in _COORDINATES}


def _first_apart(scan: Scan, places: Array) -> str:
    """What is wrong with the first station whose traces lie too far apart, if there is one."""
    for index in row_blocks(len(places), ROWS // places.shape[1]):
        for name, values in _coordinates(scan, places[index]).items():
            spread = np.fmax.reduce(values, axis=1) - np.fmin.reduce(values, axis=1)
            if (far := np.flatnonzero(spread > scan.how.apart)).size:
                return f"station {index[far[0]]} differ by {spread[far[0]]:g} m in {name}"
    return ""


def _checked_order(scan: Scan, traces: list[Array], names: Sequence[str]) -> Array:
    places = _in_order(traces)
    if places is None:
        sizes = {own.size: name for own, name in zip(traces, names, strict=False)}
        counts = " and ".join(f"{size} traces of {name}" for size, name in sizes.items())
        raise InputError(
            f"there are {counts}, and their headers do not make stations of most; "
            "give components of the same survey, or check words= and apart="
        )
    if fault := _first_apart(scan, places):
        raise InputError(
            f"the components of {fault}; check the files, components= and run=, or raise apart="
        )
    return places


def mixed(*columns: Array) -> Array:
    """One 64-bit number for each combination of values. Two seldom share one: 1 in 10^19."""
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
    keys = np.empty(traces.size, np.uint64)
    for index in row_blocks(traces.size):
        rows, found = scan.words(traces[index]), _coordinates(scan, traces[index])
        keys[index] = mixed(*found.values(), *(rows[word] for word in words))
    return keys


def _near_keys(scan: Scan, traces: list[Array], words: Sequence[str]) -> Iterator[Array]:
    """Keys that traces share if they lie close: groups are cut wherever a coordinate has a gap."""
    every = np.concatenate(traces)
    group, values = np.empty(every.size, np.uint32), np.empty(every.size)
    for index in row_blocks(every.size):
        rows = scan.words(every[index])
        group[index] = mixed(np.zeros(index.size), *(rows[word] for word in words)) >> np.uint64(32)
    # A second round parts the groups that a chain of other receivers held together in the first.
    for name in (*_COORDINATES, *_COORDINATES[:2]):
        for index in row_blocks(every.size):
            values[index] = np.nan_to_num(_coordinates(scan, every[index])[name])
        order, count = np.lexsort((values, group)), 0
        parted = np.empty_like(group)
        for index in row_blocks(every.size):
            now, before = order[index], order[np.maximum(index - 1, 0)]
            is_new = (group[now] != group[before]) | (values[now] - values[before] > scan.how.apart)
            parted[now] = count + np.cumsum(is_new)
            count = parted[now[-1]]
        group = parted
    return (mixed(own) for own in np.split(group, np.cumsum([own.size for own in traces])[:-1]))


def _numbered(keys: Array) -> Array:
    """Keys that tell repeats apart by their order. Runs of unequal length match none of another."""
    order = np.argsort(keys, kind="stable")
    ranked = keys[order]
    starts = np.flatnonzero(np.r_[True, ranked[1:] != ranked[:-1], True]).astype(np.uint32)
    del ranked
    for index in row_blocks(keys.size):
        run = np.searchsorted(starts, index, "right")
        own = order[index]
        keys[own] = mixed(keys[own], index - starts[run - 1], starts[run] - starts[run - 1])
    return keys


def _by_keys(traces: list[Array], keys: Iterator[Array]) -> Array:
    """The stations come in the order of the first component's traces.

    One that this lacks follows the station that it follows in another component.
    """
    known = _numbered(next(keys))
    places = np.full((known.size, len(traces)), -1, traces[0].dtype)
    places[:, 0] = traces[0]
    for number, own in enumerate(map(_numbered, keys), start=1):
        order, station = np.argsort(known), np.empty(own.size, places.dtype)
        for index in row_blocks(own.size):
            found = order[np.searchsorted(known, own[index], sorter=order) % known.size]
            station[index] = np.where(known[found] == own[index], found, -1)
        del order
        is_old = station >= 0
        places[station[is_old], number] = traces[number][is_old]
        if (new := np.flatnonzero(~is_old)).size:
            last = np.maximum.accumulate(
                np.where(is_old, np.arange(own.size, dtype=station.dtype), 0)
            )
            after = station[last[new]] + 1
            rows = np.full((new.size, len(traces)), -1, places.dtype)
            rows[:, number] = traces[number][new]
            known, places = (
                np.insert(known, after, own[new]),
                np.insert(places, after, rows, axis=0),
            )
    return places
