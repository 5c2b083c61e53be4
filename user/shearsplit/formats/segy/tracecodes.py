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
UNITS = dict(enumerate(("Pa", "V", "mV", "A", "m", "m/s", "m/s^2", "N", "W"), 1))  # trunit
AXES = "xyz"
# A trace's label is 3 · source + receiver, or one of these
OTHER, SKIPPED, UNKNOWN = -1, -2, -3
_MOST_CODES = 64


class UntoldError(InputError):
    """The headers have no codes for the components."""


@dataclass(frozen=True)
class Labels:
    """The `label` of each trace, and the name of each label that occurs, in the files' order.

    `listed` labels rest on the order of the traces alone. `radial` ones are radial and transverse.
    `dead` is set if the codes of dead traces can be believed.
    """

    label: Array
    names: dict[int, str]
    listed: bool
    radial: bool
    dead: bool


def label_traces(
    files: Arrangement,
    trid: Array,
    stype: Array,
    records: Array,
    starts: Array,
    sources: Sequence[str],
) -> Labels:
    """`records` marks the first trace of each field record, and `starts` that of each file."""
    parts = [slice(*ends) for ends in pairwise(starts)]
    radial = _has(trid, "rt") and not _has(trid, "xy")
    receiver = _looked_up(trid, _receiver_codes(radial, _has(trid, "xy")))
    stated = _looked_up(stype, {c: AXES.index("zyx"[(c - 1) % 3]) for c in range(1, 10)})
    stated[receiver == OTHER] = UNKNOWN
    if len(_distinct(stated)) < 2:
        stated[:] = UNKNOWN
    has_sources = any(len(name) == 2 for name in files.names)
    coded = _by_codes(receiver, stated, trid, records, parts)
    if files.is_separate:
        label, listed = _by_file(files, receiver, parts), False
    elif not files.names or _follows(files.names, coded, has_sources):
        label, listed = _kept(coded, files.names), False
    else:
        label = np.concatenate(
            [_by_order(files, receiver[p], trid[p], k) for k, p in enumerate(parts)]
        )
        listed = True
    _require_agreement(files, label, receiver, stated if has_sources else None)

    if not has_sources:
        label, has_sources = _with_sources(files, label, stated, records, parts, sources)
    names = {n: AXES[n // 3] * has_sources + AXES[n % 3] for n in _distinct(label)}
    _require_full(files, names, label)
    is_live = ~np.isin(trid, DEAD)
    believed = (~is_live).any() and all((is_live & (label == number)).any() for number in names)
    return Labels(label, names, listed, radial, bool(believed))


def meaning_of(code: int) -> str:
    """What a trace identification code says, in a word."""
    named = {11: "pressure", 12: "vertical", 13: "cross-line", 14: "in-line", 15: "vertical"}
    named |= {1: "seismic", 16: "transverse", 17: "radial"}
    return (
        "dead" if code in DEAD else "auxiliary" if code in AUXILIARY else named.get(code, "unknown")
    )


def _has(trid: Array, frame: str) -> bool:
    return any((trid == TRID[frame][axis]).any() for axis in "xy")


def _receiver_codes(radial: bool, has_map_axes: bool) -> dict[int, int]:
    """Where a file has both kinds of horizontal components, the rotated ones are left out."""
    codes = dict.fromkeys(AUXILIARY, OTHER) | {PRESSURE: SKIPPED}
    for frame, own in TRID.items():
        is_copy = frame == "rt" and has_map_axes and not radial
        codes |= {code: OTHER if is_copy and a != "z" else AXES.index(a) for a, code in own.items()}
    return codes


def _looked_up(codes: Array, meaning: dict[int, int]) -> Array:
    table = np.full(_MOST_CODES, UNKNOWN, np.int8)
    table[list(meaning)] = list(meaning.values())
    return table[codes]


def small_codes(values: Array) -> Array:
    """Codes in one byte each. Those that the standard does not define become 0, or unknown."""
    return np.where((values >= 0) & (values < _MOST_CODES), values, 0).astype(np.uint8)


def _distinct(label: Array) -> list[int]:
    """The labels of components, in the order in which they first occur."""
    first = {n: int(own.argmax()) for n in range(9) if (own := label == n).any()}
    return sorted(first, key=first.__getitem__)


def _number(name: str) -> int:
    return (
        SKIPPED
        if name == SKIP
        else 3 * AXES.index(name[0]) * (len(name) - 1) + AXES.index(name[-1])
    )


def _by_codes(
    receiver: Array, source: Array, trid: Array, records: Array, parts: list[slice]
) -> Array:
    """Dead traces have lost their code, and take that of their place in the file's pattern."""
    label = receiver.copy()
    for part in parts:
        for gaps in (label[part] == UNKNOWN, np.isin(trid[part], DEAD)):
            if _fill(label[part], gaps, records[part]):
                break
        _fill(source[part], (source[part] == UNKNOWN) & (label[part] >= 0), records[part])
    label[(label == UNKNOWN) & np.isin(trid, DEAD)] = OTHER
    return np.where((label >= 0) & (source >= 0), 3 * source + label, label)


def _fill(label: Array, gaps: Array, records: Array) -> bool:
    """Fill the gaps, if the known labels around them repeat in a pattern."""
    kinds = len(_distinct(label))
    if not (gaps.any() and kinds):
        return not gaps.any()
    used = gaps | (label >= 0)
    own, known = label[used], ~gaps[used]
    for slot in _patterns(own, kinds, np.cumsum(records, dtype=np.int32)[used]):
        meaning = np.full(slot.max() + 1, UNKNOWN, np.int8)
        meaning[slot[known]] = own[known]
        filled = meaning[slot]
        if (filled[known] == own[known]).all() and (filled >= 0).all():
            label[used] = filled
            return True
    return False


def _patterns(label: Array, kinds: int, record: Array) -> Iterator[Array]:
    """The slot of each trace, if the labels take turns: in runs, in each record, or by records."""
    start = label[: 1 << 20]
    runs = np.diff(np.flatnonzero(np.r_[True, start[1:] != start[:-1], True]))
    place = np.arange(label.size, dtype=np.int32)
    for run in {1, int(np.bincount(runs, runs).argmax()), max(1, label.size // kinds)}:
        yield place // run % kinds
    sizes = np.bincount(record).astype(np.int32)
    place -= (np.cumsum(sizes, dtype=np.int32) - sizes)[record]
    yield place * kinds // sizes[record]
    yield np.cumsum(np.r_[False, record[1:] != record[:-1]], dtype=np.int32)


def _follows(names: Sequence[str], coded: Array, has_sources: bool) -> bool:
    """Whether the codes tell every trace's component, and bring them in the order of the list."""
    listed = [_number(name) for name in names if name != SKIP]
    found = _distinct(coded) if has_sources else [*dict.fromkeys(n % 3 for n in _distinct(coded))]
    return [n for n in found if n in listed] == listed and not (coded == UNKNOWN).any()


def _kept(coded: Array, names: Sequence[str]) -> Array:
    """The labels by the codes, of the listed components if there is a list."""
    if not names:
        return coded
    wanted = [_number(name) for name in names if name != SKIP]
    own = coded if max(wanted) > 2 else np.where(coded >= 0, coded % 3, coded)
    return np.where((own < 0) | np.isin(own, wanted), own, SKIPPED).astype(np.int8)


def _by_file(files: Arrangement, receiver: Array, parts: list[slice]) -> Array:
    label = receiver.copy()
    for name, part in zip(files.names, parts, strict=True):
        is_data = (receiver[part] >= 0) | (receiver[part] == UNKNOWN)
        label[part][is_data | (not is_data.any())] = _number(name)
    return label


def _by_order(files: Arrangement, receiver: Array, trid: Array, number: int) -> Array:
    """The list covers the traces that are not auxiliary, unless it has a place for those."""
    turn = np.repeat(np.array([_number(name) for name in files.names], np.int8), files.run)
    is_aside = (receiver == OTHER) | (receiver == SKIPPED)
    if receiver.size % turn.size == 0:
        slots = trid.reshape(-1, turn.size)
        # Some crews number the components in this word, as 1, 2, 3 or 4, 5, 6.
        is_numbered = (slots == slots[0]).all() and (receiver < 0).all() and len(slots) > 1
        if is_numbered or not (is_aside.reshape(slots.shape) & (turn >= 0)).any():
            return np.resize(turn, receiver.size)
    if SKIP in files.names and (receiver == SKIPPED).any():
        is_aside = receiver == OTHER
    is_aside &= not is_aside.all()
    count, path = int(np.count_nonzero(~is_aside)), files.paths[number]
    if count % files.turns:
        raise InputError(
            f"{path} has {count} traces, which is not {files.turns} for each station; "
            "check components="
        )
    files.require_whole(count // files.turns, path)
    label = receiver.copy()
    label[~is_aside] = np.resize(turn, count)
    return label


def _require_agreement(
    files: Arrangement, label: Array, receiver: Array, source: Array | None
) -> None:
    """Codes that are the same in every trace say nothing, and so contradict nothing."""
    for word, coded, given in (("trid", receiver, label % 3), ("stype", source, label // 3)):
        if coded is None or len(_distinct(np.where(label >= 0, coded, UNKNOWN))) < 2:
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
    """Labels with the sources of the codes or of sources=, and whether there are several."""
    for name in sources:
        require_choice("sources", name, tuple(AXES))
    given = np.array([AXES.index(name) for name in sources], np.int8)
    is_data, source = label >= 0, stated
    found = _distinct(np.where(is_data, stated, UNKNOWN))
    if len(found) > 1 and sources:
        if lacking := [name for name in sources if AXES.index(name) not in found]:
            raise InputError(f"no trace has the code of source {lacking[0]}; check sources=")
        label = np.where(is_data & ~np.isin(stated, given), SKIPPED, label).astype(np.int8)
    elif len(given) > 1 and files.together:
        if len(given) != len(parts):
            raise InputError(f"sources= has {len(given)} for {len(parts)} files; give one for each")
        source = np.repeat(given, [part.stop - part.start for part in parts])
    elif len(given) > 1:
        turns = [np.cumsum(records[part], dtype=np.int32) - 1 for part in parts]
        source = given[np.concatenate(turns) % len(given)]
    elif len(found) > 1 and files.names and not files.together:
        warnings.warn(
            "the codes name several sources, which are read as one; for a matrix add "
            f"sources={','.join(sorted(AXES[n] for n in found))}",
            stacklevel=1,
        )
        found = []
    several = len(set(sources) or found) > 1
    if several and ((label >= 0) & (source < 0)).any():
        raise InputError("only some traces have a code for their source; give components= in full")
    return np.where(label >= 0, 3 * source * several + label % 3, label).astype(np.int8), several


def _require_full(files: Arrangement, names: dict[int, str], label: Array) -> None:
    unknown = np.count_nonzero(label == UNKNOWN)
    if len({number % 3 for number in names}) < 2 or unknown > np.count_nonzero(label >= 0):
        raise UntoldError(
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
