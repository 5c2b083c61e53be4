"""Traces summed in small bins of distance and azimuth: all that a fit against those two needs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array
from shearsplit.processing.gather import Gather

_SECTORS = 18  # over 180°; opposite azimuths are alike, by reciprocity


@dataclass(frozen=True)
class Bins:
    """The occupied bins of one gather, nearest first, with means over their traces.

    `square` is the squared distance, and `turn` is exp(2i × azimuth).
    """

    count: Array
    square: Array
    turn: Array
    values: Array


def binned(
    windows: Iterable[Gather], describe: Callable[[Gather], tuple[Array, Array]], step: float
) -> dict[tuple[int, ...], Bins]:
    """The bins of each gather that has live traces, by its index along the leading axes.

    `describe` gives a window's values (..., trace, value) and distances (..., trace), and `step` is
    the width of a bin in distance.
    """
    found: dict[tuple[int, ...], tuple[Array, Array]] = {}
    for window in windows:
        live = np.asarray(window.data.any(axis=(-2, -1)))
        values, distance = describe(window)
        azimuth = 0.0 if window.azimuth is None else window.azimuth
        distance, azimuth = (np.broadcast_to(a, live.shape) for a in (distance, azimuth))
        keys = np.rint(distance / step) * _SECTORS + np.rint(azimuth / 180 * _SECTORS) % _SECTORS
        angle = np.radians(2 * azimuth)
        geometry = np.stack([np.ones(live.shape), distance**2, np.cos(angle), np.sin(angle)], -1)
        rows = np.concatenate([geometry, values], axis=-1)
        for index in np.ndindex(live.shape[:-1]):
            if live[index].any():
                key, row = keys[index][live[index]], rows[index][live[index]]
                if index in found:
                    key, row = np.r_[found[index][0], key], np.r_[found[index][1], row]
                order = np.argsort(key, kind="stable")
                distinct, first = np.unique(key[order], return_index=True)
                found[index] = distinct, np.add.reduceat(row[order], first)

    def means(sums: Array) -> Bins:
        count, square, cosine, sine = sums[:, :4].real.T
        return Bins(
            count, square / count, (cosine + 1j * sine) / count, sums[:, 4:] / count[:, None]
        )

    return {index: means(sums) for index, (_, sums) in found.items()}
