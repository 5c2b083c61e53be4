"""The measured intervals of one well, turned to the map and removed from its records."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shearsplit.arrays import Array
from shearsplit.processing.gather import Gather
from shearsplit.processing.rotation import rotate
from shearsplit.processing.splitting import Splitting, resolved, strip
from shearsplit.processing.timeshift import HALF_TAPS, excerpt
from shearsplit.stripping.wells.directwave import DirectWave
from shearsplit.stripping.wells.toolturns import Oriented, oriented
from shearsplit.stripping.wells.wellintervals import WellInterval
from shearsplit.uncertainty.faulttable import CLIPPED

# Two layers can turn a wave and leave it linear. So the x source gives a spinning tool its
# direction only if no more than this fraction of the well lies above the receivers. By trial.
_UNSEEN = 1 / 3


def on_the_map(
    wave: DirectWave, parts: list[WellInterval], spin: bool, geophone: Array
) -> Oriented:
    """The intervals in the map's frame. `geophone` (trace,) has the azimuths that are known."""
    known = np.full(wave.depth.size, np.nan)
    is_known = np.isfinite(geophone) & (wave.number >= 0)
    known[wave.number[is_known]] = -np.radians(geophone[is_known])
    source = None
    is_from_surface = wave.depth[0] <= _UNSEEN * wave.depth[-1] and not wave.is_upgoing
    if parts and wave.has_two_sources and is_from_surface:
        first, (angle, error) = parts[0].layer, parts[0].entering.polarization()
        # An error of the interval's direction turns the wave that is traced back through it.
        lever = min(np.pi * first.delay / wave.period, 1) ** 2
        source = angle, float(np.hypot(error, lever * np.radians(first.fast_err)) + first.misfit)
    result = oriented(list(parts), known, spin, source)
    layers = [replace(v, fault=v.fault + CLIPPED * wave.is_clipped) for v in result.layers]
    if not (result.is_spinning and parts):
        return replace(result, layers=layers)

    # A level outside the intervals follows the nearest one inside.
    turn, inside = result.turn, np.flatnonzero(np.isfinite(result.turn))
    nearest = inside[abs(np.arange(turn.size)[:, None] - inside).argmin(axis=1)]
    turn = turn[nearest] + wave.turn - wave.turn[nearest]
    turn = turn + wave.polarity(turn)
    agreement = np.nansum(np.cos(turn - known)) if is_known.any() else np.cos(turn[0])
    return replace(result, layers=layers, turn=turn + np.pi * (agreement < 0))


def without_spin(gather: Gather, wave: DirectWave, frame: Oriented) -> Gather:
    """The gather (trace, component, time) with its receivers turned to the map, if they spin."""
    if not frame.is_spinning:
        return gather
    return rotate(gather, np.degrees(frame.turn[wave.number]), "receiver")


def stripped_by_depth(
    gather: Gather, layers: Sequence[Splitting], shares: Sequence[Array], at_source: bool
) -> Gather:
    """Remove from each trace its share (..., trace) of each layer's delay.

    The layers are in the order in which the wave crosses them. They are removed from the side of
    the sources, which needs two equal ones, or else from that of the receivers.
    """
    samples = gather.data.shape[-1]
    # Padding keeps what one layer shifts past the end of the record, which the next may need.
    gather = gather.with_data(excerpt(gather.data, 0, samples + samples // 4 + 2 * HALF_TAPS))
    steps = list(zip(layers, shares, strict=True))
    if not at_source:
        gather, steps = _transposed(gather), steps[::-1]
    for layer, share in steps:
        fast, delay = (np.nan_to_num(v)[..., None] for v in (layer.fast, layer.delay))
        by_level = Splitting(fast + 0 * share, delay * share * resolved(layer)[..., None])
        gather = gather.with_data(strip(gather.stations, by_level, way=1).data)
    gather = gather if at_source else _transposed(gather)
    return gather.with_data(gather.data[..., :samples])


def _transposed(gather: Gather) -> Gather:
    """Sources and receivers exchanged. One source is stripped at the receivers in any case."""
    return gather.with_data(gather.matrix.swapaxes(-3, -2))
