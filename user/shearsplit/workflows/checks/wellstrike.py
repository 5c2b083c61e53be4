"""Whether the strike changes along a well, so that the asymmetry is not the tool's spin alone."""

import warnings
from dataclasses import dataclass, field

import numpy as np

from shearsplit.arrays import Array
from shearsplit.processing.gather import Gather, coordinate
from shearsplit.stations.asymmetry import Asymmetry
from shearsplit.uncertainty.confidence import OUTSIDE
from shearsplit.uncertainty.faulttable import SECOND_LAYER

_MOST_LEVELS = 400  # of the first gather, that are kept for the test


@dataclass
class StrikeCheck:
    """Collects what sfasym sees of a well whose gathers have so many `levels`, every `dt` s."""

    levels: int
    dt: float
    _asymmetric: int = 0
    _estimates: int = 0
    _traces: list[tuple[Array, float]] = field(default_factory=list)

    def add(self, found: Asymmetry) -> None:
        """Count the estimates with an asymmetry that no rotation removes."""
        self._asymmetric += int(np.sum(found.gamma > found.gamma_err))
        self._estimates += int(np.isfinite(found.gamma).sum())

    def keep(self, piece: Gather) -> None:
        """Keep the traces of the first gather. Together they show more than any one level."""
        depth = np.broadcast_to(coordinate(piece, "depth"), piece.data.shape[:-2]).ravel()
        room = min(self.levels, _MOST_LEVELS) - len(self._traces)
        data = piece.data.reshape(depth.size, *piece.data.shape[-2:])[:room].copy()
        self._traces += zip(data, depth, strict=False)

    def _has_second_layer(self) -> bool:
        from shearsplit.stripping.vsp import strip_vsp  # it would slow every start of sfasym

        data, depth = (np.array(values) for values in zip(*self._traces, strict=True))
        if np.unique(depth[depth > 0]).size < 2:
            return False
        (layer,), _ = strip_vsp(Gather(data, self.dt, depth=depth), [np.nanmax(depth)], spin=True)
        return bool(int(np.nan_to_num(layer.fault)) & SECOND_LAYER)

    def warn(self) -> None:
        """Warn if either test shows a second strike."""
        by_chance = OUTSIDE * self._estimates
        if self._asymmetric > by_chance + 2 * np.sqrt(by_chance) or self._has_second_layer():
            warnings.warn(
                "the strike changes with depth, and corrected= has rotated that away with the "
                "tool's spin; use sflayerstrip way=1 spin=y on the input instead",
                stacklevel=1,
            )
