"""Converted (P-S) waves from all the azimuths of a gather: V = S p, with p radial on each trace.

Before it split, the wave was nearly the same on all the traces. They therefore share a waveform,
as far as their radial components are alike.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from shearsplit.arrays import Array
from shearsplit.methods.silverchan import TRANSVERSE
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import total
from shearsplit.processing.rotation import radial
from shearsplit.uncertainty import faulttable as faults
from shearsplit.uncertainty.pattern import Fault

_WITH_OFFSET = Fault(faults.OFFSET, faults.with_offset("fast", "delay"), is_fitted=False)
CONVERTED = replace(
    TRANSVERSE, faults=(*TRANSVERSE.faults, faults.DIPPING, _WITH_OFFSET), directions=12, stack=True
)


def azimuthal_coverage(parts: Iterable[Gather]) -> Array:
    """1 where the live azimuths are even, down to 0 where they all lie along or across one line."""

    def sums(part: Gather) -> Array:
        live = part.data.any(axis=(-2, -1))
        return np.array(
            [live.sum(axis=-1), (live * np.exp(4j * np.radians(radial(part)))).sum(axis=-1)]
        )

    count, turn = total(sums, parts)
    return np.round(1 - np.abs(turn) / np.maximum(count.real, 1), 9)
