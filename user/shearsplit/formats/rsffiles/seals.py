"""Samples by which a few traces are known again, if a program has moved them but not their axes.

Each output with headers lists them in the key `head_seal`. A seal that is no longer on the trace of
its row, and is on another, shows that the traces were reordered. One that is found nowhere shows
only that the samples were changed, as by a filter.
"""

import re
from dataclasses import dataclass
from math import prod

import numpy as np

from shearsplit.arrays import Array, ArrayLike

SEAL_KEY = "head_seal"
_SEALS, _PARTS = 16, 4  # seals, and the parts of the record that they take turns in
# Samples that are held back: from the first live one on, and in all
_ENOUGH, _MOST = 1 << 18, 1 << 22


class Sealer:
    """Collects the first samples of an output, whose stations have so many components and times."""

    def __init__(self, components: int, times: int) -> None:
        self._station, self._parts = (components, times), list[Array]()
        self._size = self._live_size = 0

    def add(self, samples: ArrayLike) -> bool:
        """Keep these samples, and say whether there are now enough."""
        part = np.array(samples, np.float32).reshape(-1)
        self._parts.append(part)
        self._size += part.size
        self._live_size += part.size * bool(self._live_size or part.any())
        return self._live_size >= _ENOUGH or self._size >= _MOST

    def sealed(self) -> tuple[str, Array]:
        """The value of the key, and all the samples that were added.

        A seal is a station's number, a sample's number, and that sample of the first two
        components. They are spread over the stations, and over the record to outlast a window.
        """
        samples, size = np.concatenate(self._parts), prod(self._station)
        pairs = samples[: samples.size // size * size].reshape(-1, *self._station)[:, :2]
        live = np.flatnonzero(pairs.any(axis=(1, 2))) if pairs.shape[1] == 2 else np.empty(0, int)
        seals = []
        for k in range(_SEALS if live.size else 0):
            number = live[k * (live.size - 1) // (_SEALS - 1)]
            strength = abs(pairs[number]).sum(axis=0)
            parts = [part for part in np.array_split(np.flatnonzero(strength), _PARTS) if part.size]
            part = parts[k % len(parts)]
            time = part[np.argmax(strength[part])]
            seals.append(f"{number}:{time}:{_bits(pairs[number, :, time]):x}")
        return ",".join(dict.fromkeys(seals)), samples


def parsed_seals(text: str) -> tuple[Array, Array, Array]:
    """The stations, the samples and the bits (seal,) in the value of the key."""
    seals = re.findall(r"(\d{1,15}):(\d{1,15}):([0-9a-f]{1,16})\b", text)
    stations, times = (np.array([int(seal[k]) for seal in seals], int) for k in (0, 1))
    return stations, times, np.array([int(seal[2], 16) for seal in seals], np.uint64)


def _bits(pairs: Array) -> Array:
    """Two single-precision samples (..., 2) as one whole number (...)."""
    return np.ascontiguousarray(pairs, "<f4").view("<u8")[..., 0][()]


@dataclass
class SealCheck:
    """Seals (seal,) with the `rows` that they were on, their `samples` now, and their `bits`.

    Of the traces that the file had when it was sealed, the fraction `kept` is left.
    """

    rows: Array
    samples: Array
    bits: Array
    kept: float

    def __post_init__(self) -> None:
        self._is_gone, self._is_elsewhere = np.zeros((2, self.rows.size), bool)

    def see(self, stations: Array, rows: Array) -> None:
        """Look at stations (station, component, time) that the axes give these rows (station,)."""
        is_sealed = _bits(stations[:, :2, self.samples].swapaxes(1, 2)) == self.bits
        is_own = rows[:, None] == self.rows
        self._is_gone |= (is_own & ~is_sealed).any(axis=0)
        self._is_elsewhere |= (is_sealed & ~is_own).any(axis=0)

    @property
    def is_any_gone(self) -> bool:
        """Whether a trace that was seen has lost its seal."""
        return bool(self._is_gone.any())

    @property
    def are_moved(self) -> bool:
        """Whether the lost seals are on other traces, once all have been seen.

        A reordering moves all that were not cut away. A gain may match a few by chance.
        """
        return bool(
            (self._is_gone & self._is_elsewhere).sum() > self.kept / 2 * self._is_gone.sum()
        )
