"""Which component each trace is: by the codes in its header, or by the user's list."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError, require_choice
from shearsplit.formats.components import SKIP, Arrangement, full_set

# Trace identification codes (trid), from the SEG-Y standard
DEAD, PRESSURE = (2, 3), 11
AUXILIARY = (*range(4, 11), *range(18, 25), *range(26, 42))
TRID = {"xy": {"x": 14, "y": 13, "z": 12}, "rt": {"x": 17, "y": 16, "z": 15}}
STYPE = {"x": 3, "y": 2, "z": 1}  # a vibrator's orientation; impulsive sources add 3 or 6
LAST_STYPE = 9
UNITS = dict(enumerate(("Pa", "V", "mV", "A", "m", "m/s", "m/s^2", "N", "W"), 1))  # trunit
AXES = "xyz"
# A trace's label is 3 · source axis + receiver axis, with x, y, z as 0, 1, 2. Or it is OTHER for
# an auxiliary trace, SKIPPED for a component that is not wanted, or UNKNOWN.
OTHER, SKIPPED, UNKNOWN = -1, -2, -3
_MOST_CODES = 64


class NoComponentCodesError(InputError):
    """The headers have no codes for the components."""


@dataclass(frozen=True)
class Labels:
    """The component of each trace as a `label` (trace,), and the `names` of the labels that occur.

    `listed` is set if the labels come from components= and the order of the traces alone, `radial`
    if the horizontal components are radial and transverse, and `dead` if the codes that mark traces
    as dead can be trusted. `has_horizontal_codes` is set if SEG's codes name a horizontal trace.
    """

    label: Array
    names: dict[int, str]
    listed: bool
    radial: bool
    dead: bool
    has_horizontal_codes: bool


def label_traces(
    files: Arrangement,
    trid: Array,
    stype: Array,
    records: Array,
    starts: Array,
    sources: Sequence[str],
    cut: Sequence[bool],
) -> Labels:
    """Find each trace's component, from its header words `trid` and `stype` or from the user.

    `records` (trace,) is true at the first trace of each field record. `starts` has the number of
    each file's first trace, and then the number of traces. `cut` says which files are cut short.
    """
    parts = [slice(*ends) for ends in pairwise(starts)]
    radial = _has_frame(trid, "rt") and not _has_frame(trid, "xy")
    receiver = _looked_up(trid, _receiver_codes(radial, _has_frame(trid, "xy")))
    stated = source_axes(stype)
    stated[receiver == OTHER] = UNKNOWN
    if len(_distinct_labels(stated)) < 2:
        stated[:] = UNKNOWN
    has_sources = any(len(name) == 2 for name in files.names)
    coded = _by_codes(receiver, stated, trid, records, parts)
    if files.is_separate:
        label, listed = _by_file(files, receiver, parts), False
    elif not files.names or _codes_match_list(files.names, coded, has_sources):
        label, listed = _select_listed(coded, files.names), False
    else:
        label = np.concatenate(
            [_by_order(files, receiver[p], trid[p], k, cut[k]) for k, p in enumerate(parts)]
        )
        listed = True
    _require_agreement(files, label, receiver, stated if has_sources else None)

    if not has_sources:
        label, has_sources = _with_sources(files, label, stated, records, parts, sources)
    names = {n: AXES[n // 3] * has_sources + AXES[n % 3] for n in _distinct_labels(label)}
    _require_full(files, names, label)
    is_live = ~np.isin(trid, DEAD)
    believed = (~is_live).any() and all((is_live & (label == number)).any() for number in names)
    return Labels(label, names, listed, radial, bool(believed), radial or _has_frame(trid, "xy"))


def source_axes(stype: Array) -> Array:
    """The axis (0, 1 or 2) of each trace's source, or UNKNOWN."""
    return _looked_up(stype, {c + 1: AXES.index("zyx"[c % 3]) for c in range(LAST_STYPE)})


def meaning_of(code: int) -> str:
    """What a trace identification code says, in a word."""
    named = {11: "pressure", 12: "vertical", 13: "cross-line", 14: "in-line", 15: "vertical"}
    named |= {1: "seismic", 16: "transverse", 17: "radial"}
    return (
        "dead" if code in DEAD else "auxiliary" if code in AUXILIARY else named.get(code, "unknown")
    )


def _has_frame(trid: Array, frame: str) -> bool:
    """Whether any trace has the code of a horizontal component in the `frame` xy or rt."""
    return any((trid == TRID[frame][axis]).any() for axis in "xy")


def _receiver_codes(radial: bool, has_map_axes: bool) -> dict[int, int]:
    """The receiver axis (0, 1 or 2), or else the label, that each trid code stands for.

    Where a file has both kinds of horizontal components, the rotated ones are left out.
    """
    codes = dict.fromkeys(AUXILIARY, OTHER) | {PRESSURE: SKIPPED}
    for frame, axis_codes in TRID.items():
        is_copy = frame == "rt" and has_map_axes and not radial
        codes |= {
            code: OTHER if is_copy and a != "z" else AXES.index(a) for a, code in axis_codes.items()
        }
    return codes


def _looked_up(codes: Array, meaning: dict[int, int]) -> Array:
    """The `meaning` of each code, or UNKNOWN where it has none."""
    table = np.full(_MOST_CODES, UNKNOWN, np.int8)
    table[list(meaning)] = list(meaning.values())
    return table[codes]


def small_codes(values: Array) -> Array:
    """Codes in one byte each. Those that the standard does not define become 0, or unknown."""
    return np.where((values >= 0) & (values < _MOST_CODES), values, 0).astype(np.uint8)


def _distinct_labels(label: Array) -> list[int]:
    """The labels of components, in the order in which they first occur."""
    first = {n: int(has_label.argmax()) for n in range(9) if (has_label := label == n).any()}
    return sorted(first, key=first.__getitem__)


def _label_of(name: str) -> int:
    """The label of a component's name, such as 1 for y and 4 for yy."""
    return (
        SKIPPED
        if name == SKIP
        else 3 * AXES.index(name[0]) * (len(name) - 1) + AXES.index(name[-1])
    )


def _by_codes(
    receiver: Array, source: Array, trid: Array, records: Array, parts: list[slice]
) -> Array:
    """Each trace's label, from the receiver and source axes that its header codes give.

    A dead trace has lost its code, and takes that of its place in the file's repeating pattern.
    """
    label = receiver.copy()
    for part in parts:
        for gaps in (label[part] == UNKNOWN, np.isin(trid[part], DEAD)):
            if _fill_gaps(label[part], gaps, records[part]):
                break
        _fill_gaps(source[part], (source[part] == UNKNOWN) & (label[part] >= 0), records[part])
    label[(label == UNKNOWN) & np.isin(trid, DEAD)] = OTHER
    return np.where((label >= 0) & (source >= 0), 3 * source + label, label)


def _fill_gaps(label: Array, gaps: Array, records: Array) -> bool:
    """Fill the `gaps` of `label` in place if the known labels repeat; return whether it worked."""
    kinds = len(_distinct_labels(label))
    if not (gaps.any() and kinds):
        return not gaps.any()
    used = gaps | (label >= 0)
    used_labels, known = label[used], ~gaps[used]
    for slot in _patterns(used_labels, kinds, np.cumsum(records, dtype=np.int32)[used]):
        meaning = np.full(slot.max() + 1, UNKNOWN, np.int8)
        meaning[slot[known]] = used_labels[known]
        filled = meaning[slot]
        if (filled[known] == used_labels[known]).all() and (filled >= 0).all():
            label[used] = filled
            return True
    return False


def _patterns(label: Array, kinds: int, record: Array) -> Iterator[Array]:
    """Candidate orders of `kinds` components, each as the slot (trace,) of every trace.

    The components may alternate in runs of one length, divide each field record evenly, or have a
    record each.
    """
    start = label[: 1 << 20]
    runs = np.diff(np.flatnonzero(np.r_[True, start[1:] != start[:-1], True]))
    place = np.arange(label.size, dtype=np.int32)
    for run in {1, int(np.bincount(runs, runs).argmax()), max(1, label.size // kinds)}:
        yield place // run % kinds
    sizes = np.bincount(record).astype(np.int32)
    place -= (np.cumsum(sizes, dtype=np.int32) - sizes)[record]
    yield place * kinds // sizes[record]
    yield np.cumsum(np.r_[False, record[1:] != record[:-1]], dtype=np.int32)


def _codes_match_list(names: Sequence[str], coded: Array, has_sources: bool) -> bool:
    """Whether the codes tell every trace's component, and bring them in the order of the list."""
    listed = [_label_of(name) for name in names if name != SKIP]
    coded_order = (
        _distinct_labels(coded)
        if has_sources
        else [*dict.fromkeys(n % 3 for n in _distinct_labels(coded))]
    )
    return [n for n in coded_order if n in listed] == listed and not (coded == UNKNOWN).any()


def _select_listed(coded: Array, names: Sequence[str]) -> Array:
    """The `coded` labels, with SKIPPED for components that are not among the `names`, if any."""
    if not names:
        return coded
    wanted = [_label_of(name) for name in names if name != SKIP]
    labels = coded if max(wanted) > 2 else np.where(coded >= 0, coded % 3, coded)
    return np.where((labels < 0) | np.isin(labels, wanted), labels, SKIPPED).astype(np.int8)


def _by_file(files: Arrangement, receiver: Array, parts: list[slice]) -> Array:
    """Each trace's label, where every component has a file of its own."""
    label = receiver.copy()
    for name, part in zip(files.names, parts, strict=True):
        is_data = (receiver[part] >= 0) | (receiver[part] == UNKNOWN)
        label[part][is_data | (not is_data.any())] = _label_of(name)
    return label


def _by_order(files: Arrangement, receiver: Array, trid: Array, number: int, is_cut: bool) -> Array:
    """The labels of the traces in file `number`, from the order in components=.

    That list passes over auxiliary traces, unless it has a `skip` for them. It need not come
    out even in a file that `is_cut` short.
    """
    cycle = np.repeat(np.array([_label_of(name) for name in files.names], np.int8), files.run)
    is_left_out = (receiver == OTHER) | (receiver == SKIPPED)
    whole = receiver.size - receiver.size % cycle.size
    if whole == receiver.size or (is_cut and whole):
        slots = trid[:whole].reshape(-1, cycle.size)
        # Some crews number the components in this word, as 1, 2, 3 or 4, 5, 6.
        is_numbered = (slots == slots[0]).all() and (receiver < 0).all() and len(slots) > 1
        if is_numbered or not (is_left_out[:whole].reshape(slots.shape) & (cycle >= 0)).any():
            return np.resize(cycle, receiver.size)
    if SKIP in files.names and (receiver == SKIPPED).any():
        is_left_out = receiver == OTHER
    is_left_out &= not is_left_out.all()
    count, path = int(np.count_nonzero(~is_left_out)), files.paths[number]
    if count % files.turns and not is_cut:
        raise InputError(
            f"{path} has {count} traces, which is not {files.turns} for each station; "
            "check components="
        )
    if not is_cut:
        files.require_whole(count // files.turns, path)
    label = receiver.copy()
    label[~is_left_out] = np.resize(cycle, count)
    return label


def _require_agreement(
    files: Arrangement, label: Array, receiver: Array, source: Array | None
) -> None:
    """Refuse labels that contradict the headers' codes.

    A code that is the same in every trace carries no information, and is not checked.
    """
    for word, coded, given in (("trid", receiver, label % 3), ("stype", source, label // 3)):
        if coded is None or len(_distinct_labels(np.where(label >= 0, coded, UNKNOWN))) < 2:
            continue
        if (wrong := (label >= 0) & (coded >= 0) & (coded != given)).any():
            trace, side = int(wrong.argmax()), "receiver" if word == "trid" else "source"
            said = "the files' names for the components" if files.is_separate else "components="
            raise InputError(
                f"by {said} trace {trace + 1} has {side} {AXES[given[trace]]}, but its code "
                f"({word}) says {AXES[coded[trace]]}; correct that, or overrule it with codes=n"
            )


def _with_sources(
    files: Arrangement,
    label: Array,
    stated: Array,
    records: Array,
    parts: list[slice],
    sources: Sequence[str],
) -> tuple[Array, bool]:
    """The labels with the source axis added, and whether there are several sources.

    The axis comes from the codes (`stated`) or from sources=.
    """
    for name in sources:
        require_choice("sources", name, tuple(AXES))
    given = np.array([AXES.index(name) for name in sources], np.int8)
    is_data, source = label >= 0, stated
    coded_sources = _distinct_labels(np.where(is_data, stated, UNKNOWN))
    if len(coded_sources) > 1 and sources:
        if lacking := [name for name in sources if AXES.index(name) not in coded_sources]:
            raise InputError(f"no trace has the code of source {lacking[0]}; check sources=")
        label = np.where(is_data & ~np.isin(stated, given), SKIPPED, label).astype(np.int8)
    elif len(given) > 1 and files.together:
        if len(given) != len(parts):
            raise InputError(f"sources= has {len(given)} for {len(parts)} files; give one for each")
        source = np.repeat(given, [part.stop - part.start for part in parts])
    elif len(given) > 1:
        turns = [np.cumsum(records[part], dtype=np.int32) - 1 for part in parts]
        source = given[np.concatenate(turns) % len(given)]
    elif len(coded_sources) > 1 and files.names and not files.together:
        warnings.warn(
            "the codes name several sources, which are read as one; for a matrix add "
            f"sources={','.join(sorted(AXES[n] for n in coded_sources))}",
            stacklevel=1,
        )
        coded_sources = []
    several = len(set(sources) or coded_sources) > 1
    if several and ((label >= 0) & (source < 0)).any():
        raise InputError("only some traces have a code for their source; give components= in full")
    return np.where(label >= 0, 3 * source * several + label % 3, label).astype(np.int8), several


def _require_full(files: Arrangement, names: dict[int, str], label: Array) -> None:
    """Refuse labels that lack a horizontal component. Traces still UNKNOWN become OTHER."""
    unknown = np.count_nonzero(label == UNKNOWN)
    if len({number % 3 for number in names}) < 2 or unknown > np.count_nonzero(label >= 0):
        raise NoComponentCodesError(
            f"the headers of {files.paths[0]} do not tell its components apart; "
            "give their order, as in components=x,y,z"
        )
    if not full_set(names.values()):
        raise InputError(
            f"the codes of {files.paths[0]} give {','.join(sorted(names.values()))}, "
            "which lack a horizontal one; choose one source with sources=, or give components="
        )
    if unknown:
        warnings.warn(f"{unknown} traces have no component's code, and are left out", stacklevel=1)
        label[label == UNKNOWN] = OTHER
