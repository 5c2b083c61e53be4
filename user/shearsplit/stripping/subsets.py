"""Some of the gathers of a batch, and the batch put together again from such subsets.

A batch is an array with the gathers on its first axis, or a dataclass, list or dict of batches.
Anything else in it, such as a number or a tuple, is shared by all the gathers.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import fields, is_dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from shearsplit.arrays import Array
from shearsplit.processing.filters import recorded_length
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import each
from shearsplit.stripping.batches import batches

Batch = TypeVar("Batch")


def in_a_row(gather: Gather) -> Gather:
    """The gathers as a batch (gather, trace, component, time), with their offsets and azimuths."""
    data, shape = gather.data.reshape(-1, *gather.data.shape[-3:]), gather.data.shape[:-2]
    known = gather.offset, gather.azimuth
    rays = (v if v is None else np.broadcast_to(v, shape).reshape(data.shape[:2]) for v in known)
    return Gather(data, gather.dt, gather.t0, *rays)


def taken(batch: Batch, which: Array) -> Batch:
    """The gathers that a mask (gather,) chooses, or that have these numbers."""
    if which.dtype == bool and which.all():
        return batch
    result: Batch = _combined([batch], lambda arrays: arrays[0][which])
    return result


def alike(kinds: Array, most: int | None = None) -> Iterator[Array]:
    """The numbers of the gathers that have equal rows of `kinds`, at `most` so many at a time."""
    for numbers in map(np.array, batches(row.tobytes() for row in kinds)):
        yield from np.array_split(numbers, 1 if most is None else -(-numbers.size // max(most, 1)))


def merged(subsets: Sequence[tuple[Array, Batch]]) -> Batch:
    """The whole batch, from pairs of the increasing numbers of some gathers and their batch."""
    subsets = [(numbers, batch) for numbers, batch in subsets if numbers.size]
    if len(subsets) == 1:
        return subsets[0][1]

    def in_order(arrays: Sequence[Array]) -> Array:
        whole = np.empty((sum(map(len, arrays)), *arrays[0].shape[1:]), np.result_type(*arrays))
        for (numbers, _), values in zip(subsets, arrays, strict=True):
            whole[numbers] = values
        return whole

    result: Batch = _combined([batch for _, batch in subsets], in_order)
    return result


def replaced(batch: Batch, is_new: Array, new: Batch) -> Batch:
    """The batch with `new` gathers in the place of those that a mask (gather,) chooses."""
    return merged([(np.flatnonzero(~is_new), taken(batch, ~is_new)), (np.flatnonzero(is_new), new)])


def for_some(
    work: Callable[[Iterable[Gather], Array], Batch],
    parts: Iterable[Gather],
    kinds: Array,
    most: int | None = None,
) -> Batch:
    """work(pieces, numbers) for the gathers of each kind in turn, at `most` so many at a time."""

    def of_some(numbers: Array) -> Batch:
        is_chosen = np.isin(range(len(kinds)), numbers)
        return work(each(partial(taken, which=is_chosen), parts), numbers)

    return merged([(numbers, of_some(numbers)) for numbers in alike(kinds, most)])


def record_lengths(parts: Iterable[Gather]) -> Array:
    """The number (gather,) of samples after which all the traces of a gather are padding."""
    return np.max([*each(lambda piece: recorded_length(piece.data).max(axis=1), parts)], axis=0)


def by_setting(operator: Callable[[Array, int], Array], values: Array, settings: Array) -> Array:
    """operator(values, setting), for gathers that each have a whole number (gather,) as setting."""
    subsets = {setting: settings == setting for setting in set(settings.tolist())}
    return merged(
        [(np.flatnonzero(own), operator(taken(values, own), k)) for k, own in subsets.items()]
    )


def _combined(given: Sequence[Any], combine: Callable[[Sequence[Array]], Array]) -> Any:
    """A batch like these, in which each array is made from the corresponding ones of them all."""
    first = given[0]
    if isinstance(first, np.ndarray):
        return combine(given)
    if isinstance(first, list):
        return [_combined(items, combine) for items in zip(*given, strict=True)]
    if isinstance(first, dict):
        return {name: _combined([batch[name] for batch in given], combine) for name in first}
    if is_dataclass(first) and not isinstance(first, type):
        parts = [{own.name: getattr(batch, own.name) for own in fields(first)} for batch in given]
        return replace(first, **_combined(parts, combine))
    return first
