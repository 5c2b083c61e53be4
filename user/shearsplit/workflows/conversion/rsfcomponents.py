"""To and from an RSF file per component."""

from collections.abc import Iterable, Iterator
from itertools import zip_longest

import numpy as np

from shearsplit.arrays import Array
from shearsplit.cli.rsf import TRACE_KEYS, Axis, Input, Output
from shearsplit.errors import InputError
from shearsplit.formats.components import KEYS, Arrangement, full_set
from shearsplit.formats.signs import Flips, Notes, shared_frame, stated_flips
from shearsplit.streaming.headfile import components_misfit
from shearsplit.streaming.layout import require_time_step
from shearsplit.streaming.survey import BLOCK, Block, Survey
from shearsplit.workflows.conversion.packing import Packed

_SAME_AXIS = 0.01  # fraction of a step by which two axes may differ, since headers round o and d


def pack_rsf(files: Arrangement, flip: Flips | None) -> Packed:
    """The data of one RSF file per component, as data to pack. The files' axes must agree.

    Without `flip`, what sfshunpack reversed is reversed back.
    """
    _require_separate(files)
    first, *others = sources = [Input(path) for path in files.paths]
    for other in others:
        _require_same_axes(first, other)
    time, *rest = first.axes
    require_time_step(first)
    if len(units := {source.string("unit") for source in sources} - {None}) > 1:
        raise InputError(
            f"the components are in {' and '.join(sorted(map(str, units)))}; scale them to one unit"
        )
    full, notes = full_set(files.names), [Notes.of(source) for source in sources]
    shared_frame(notes)
    flip = (stated_flips(notes, len(full)) or ()) if flip is None else flip
    traces, step = first.size // time.n, max(1, BLOCK // (time.n * len(full)))

    def blocks() -> Iterator[Array]:
        for start in range(0, traces, step):
            block = np.zeros((min(step, traces - start), len(full), time.n), np.float32)
            for name, source in zip(files.names, sources, strict=True):
                block[:, full.index(name)] = source.read(len(block), time.n)
            yield block

    keys = first.keys([*KEYS, *TRACE_KEYS, "azimuths", "packed_from"])
    if units:
        keys["unit"] = str(units.pop())
    if "head_id" not in keys:  # then head= names a tfile, with a row for each trace
        keys.pop("head", None)
    elif misfit := components_misfit(sources):  # a new history begins, which would not show it
        keys["head_misfit"] = misfit
    return Packed([time, Axis(len(full), label="Component"), *rest], blocks(), keys).flipped(flip)


def unpack_rsf(survey: Survey, blocks: Iterable[Block], files: Arrangement, flip: Flips) -> None:
    """Write each component with the survey's other axes. `flip` says what has been reversed."""
    _require_separate(files)
    axes, full = [survey.axes[0], *survey.axes[2:]], full_set(files.names)
    outputs = [Output(path, axes, keeps=TRACE_KEYS) for path in files.paths]
    for output in outputs:
        for key, value in Notes(flip=flip).keys().items():
            output.put(key, value)
    for block in blocks:
        for name, output in zip(files.names, outputs, strict=True):
            output.write(block.data[:, full.index(name)])


def _require_separate(files: Arrangement) -> None:
    if not files.is_separate:
        raise InputError(
            "file= takes RSF only with the trace headers in tfile=; add that, "
            "or name a file per component, with x=, y= and so on"
        )


def _require_same_axes(first: Input, other: Input) -> None:
    pairs = zip_longest(first.axes, other.axes, fillvalue=Axis(1))
    for number, (a, b) in enumerate(pairs, start=1):
        apart = np.abs(a.values - b.values).max() if a.n == b.n else np.inf
        units = {a.unit.lower(), b.unit.lower()} - {""}
        if a.n == b.n == 1 and "Component" in (a.label, b.label):
            continue  # sfwindow leaves the axis that it took the component from
        if apart > _SAME_AXIS * abs(a.d) or len(units) > 1:
            spans = (f"n={x.n} o={x.o:g} d={x.d:g} {x.unit}".strip() for x in (a, b))
            raise InputError(
                f"axis {number} differs in {first.name} and {other.name} "
                f"({' against '.join(spans)}); give components with the same axes"
            )
