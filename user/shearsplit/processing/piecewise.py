"""Operations on a gather that is too large for memory, and comes as pieces of some traces each."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial, reduce
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from shearsplit.arrays import Array, shown_as
from shearsplit.parallel import Jobs, ordered_map
from shearsplit.processing.gather import Gather, bin_fields

# Estimators take a gather, or one too large for memory as pieces with some of its traces each.
# They may go through the pieces several times.
if TYPE_CHECKING:
    Gathers = Gather | Iterable[Gather]
else:
    Gathers = shown_as("Gather | Iterable[Gather]")
Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Replay(Generic[Item]):
    """A lazy sequence that can be iterated many times, such as the pieces of a file.

    Each iteration calls `make` in the caller's thread, and applies `step` to its items on `jobs`.
    The pieces of a file can also `take` the traces with any numbers, and may offer to `store`
    what is made from them outside the memory.
    """

    make: Callable[[], Iterator[Any]]
    jobs: Jobs = None
    step: Callable[[Any], Item] | None = None
    take: Callable[[Array], Gather] | None = None
    store: Callable[[Iterable[Any]], "Replay[Any]"] | None = None

    def __iter__(self) -> Iterator[Item]:
        return self.make() if self.step is None else ordered_map(self.step, self.make(), self.jobs)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as a stub: a worker's step may refer to the sequence, but never reads it."""
        return Replay, (_unreadable_in_worker,)

    def then(self, step: Callable[[Item], Result]) -> "Replay[Result]":
        """A new sequence that applies this `step` to each item of this one."""
        before = self.step or (lambda item: item)
        return Replay(self.make, self.jobs, lambda item: step(before(item)))


def _unreadable_in_worker() -> Iterator[Any]:
    raise AssertionError("pieces are read only by the process that opened their file")


def first_of(items: Iterable[Item]) -> Item:
    """The first piece, without starting work on the others."""
    if isinstance(items, Replay) and items.step:
        return items.step(next(items.make()))
    return next(iter(items))


def pieces(gathers: Gathers) -> Iterable[Gather]:
    """The pieces of a gather, in a form that can be gone through again."""
    if isinstance(gathers, Gather):
        return [gathers]
    return gathers if isinstance(gathers, Replay) else list(gathers)


def joined(gathers: Gathers) -> Gather:
    """The pieces as one gather in memory, for work that needs all its traces at once."""
    parts = list(pieces(gathers))

    def join(name: str) -> Array | None:
        if getattr(parts[0], name) is None:
            return None
        values = [np.broadcast_to(getattr(p, name), p.data.shape[:-2]) for p in parts]
        return np.concatenate(values, axis=-1)

    data = np.concatenate([part.data for part in parts], axis=-3)
    geometry = join("offset"), join("azimuth"), join("depth")
    return Gather(data, parts[0].dt, parts[0].t0, *geometry, **bin_fields(parts[0]))


def gathers_in(block: Gather, which: slice) -> Gather:
    """Some of the gathers along the first axis of a block, all of whose arrays have that axis."""
    values = {own.name: getattr(block, own.name) for own in fields(block)}
    sliced: dict[str, Any] = {k: v[which] for k, v in values.items() if isinstance(v, np.ndarray)}
    return replace(block, **sliced)


def singly(parts: Iterable[Gather]) -> list[Iterable[Gather]]:
    """Split a block into its gathers, each as a list of pieces. A `Replay` is one large gather."""
    if isinstance(parts, Replay):
        return [parts]
    (block,) = parts
    return [[gathers_in(block, slice(k, k + 1))] for k in range(len(block.data))]


def each(step: Callable[[Item], Result], items: Iterable[Item]) -> Iterable[Result]:
    """Apply a step to every piece: now if they are in memory, else whenever they are read."""
    if isinstance(items, Replay):
        return items.then(step)
    return [step(item) for item in items]


def held(items: Iterable[Item]) -> Iterable[Item]:
    """The same pieces, made once and kept in memory. Further steps still run on their jobs."""
    kept = list(items)
    return Replay(lambda: iter(kept), items.jobs) if isinstance(items, Replay) else kept


def held_within(items: Iterable[Item], size: Callable[[Item], int], room: int) -> Iterable[Item]:
    """As `held`, if the items' sizes add up to no more than `room`; else the lazy sequence."""
    if not isinstance(items, Replay):
        return items
    kept = []
    for item in items:
        if (room := room - size(item)) < 0:
            return items
        kept.append(item)
    return Replay(lambda: iter(kept), items.jobs)


def stored(items: Iterable[Item], parts: Iterable[Gather]) -> Replay[Item]:
    """Items that are made once from these `parts`, and kept in their `store` or else in memory."""
    if isinstance(parts, Replay) and parts.store:
        return parts.store(items)
    return Replay(partial(iter, list(items)), parts.jobs if isinstance(parts, Replay) else 1)


def numbered(parts: Iterable[Gather]) -> Iterable[tuple[slice, Gather]]:
    """Pairs of a slice and a piece. The slice locates its traces within the whole gather."""

    def make() -> Iterator[tuple[slice, Gather]]:
        first = 0
        for part in parts:
            yield slice(first, first + part.data.shape[-3]), part
            first += part.data.shape[-3]

    return Replay(make, parts.jobs) if isinstance(parts, Replay) else list(make())


def regrouped(parts: Iterable[Gather], groups: Sequence[Array]) -> Replay[tuple[int, Gather]]:
    """Pairs of a group's number and the samples (trace, component, time) of its traces.

    Each group has the increasing numbers of some traces of the whole gather.
    """
    if isinstance(parts, Replay) and parts.take:
        return Replay(partial(_enumerated, parts.take, groups), parts.jobs)
    kept = list(parts)
    rows = [part.data.reshape(-1, *part.data.shape[-2:]) for part in kept]
    starts = np.cumsum([0, *map(len, rows)])

    def take(index: Array) -> Gather:
        piece = np.searchsorted(starts, index, "right") - 1
        data = [rows[k][index[piece == k] - starts[k]] for k in np.unique(piece)]
        return Gather(np.concatenate(data), kept[0].dt, kept[0].t0)

    return Replay(partial(_enumerated, take, groups), 1)


def _enumerated(take: Callable[[Array], Gather], groups: Sequence[Array]) -> Iterator[Any]:
    return enumerate(map(take, groups))


def windowed(
    gathers: Gathers, tmin: float | None, tmax: float | None, hmax: float | None
) -> Iterable[Gather]:
    """The window of every piece."""
    return each(lambda piece: piece.window(tmin, tmax, hmax), pieces(gathers))


def totals(statistics: Callable[[Item], Sequence[Array]], items: Iterable[Item]) -> list[Array]:
    """The sum of each of several statistics, in one pass over the pieces."""
    results = items.then(statistics) if isinstance(items, Replay) else map(statistics, items)
    return list(reduce(lambda sums, addends: list(map(np.add, sums, addends)), results))


def total(statistic: Callable[[Item], Array], items: Iterable[Item]) -> Array:
    """The sum of a statistic over the pieces."""
    return np.asarray(
        sum(items.then(statistic) if isinstance(items, Replay) else map(statistic, items))
    )
