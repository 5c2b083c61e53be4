"""Whether reflections fill a record, as in zones, or stand alone between stretches of noise."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.methods.oversampling import decimated_records
from shearsplit.processing.filters import recorded_end, within_extent
from shearsplit.processing.gather import Gather, wave_mode
from shearsplit.processing.picking import levelled_periods
from shearsplit.processing.piecewise import Gathers, each, first_of, pieces, windowed
from shearsplit.stripping.subsets import for_some, in_a_row, record_lengths
from shearsplit.stripping.zones.beamforming import beams_of
from shearsplit.stripping.zones.zonefields import BELOW

_FAINT = 0.1  # of the mean power nearby, under which a stretch is a gap between events; by trial
_ROUNDING = 1e-11  # of the greatest power; rounding is alike on all traces of a synthetic
_DENSE = 0.45  # of the record, which must be filled with reflections; by trial
_TRACES_FOR_PERIOD, _SAMPLES_PER_PERIOD = 4, 6  # they bound the time that it takes to judge that


def has_dense_reflections(gathers: Gathers, hmax: float | None) -> Array:
    """Whether reflections fill the record of each gather, as (gather,)."""
    parts = each(in_a_row, pieces(gathers))
    return for_some(lambda some, _: _are_dense(some, hmax), parts, record_lengths(parts))


def _are_dense(parts: Iterable[Gather], hmax: float | None) -> Array:
    """The same for gathers whose records are equally long."""
    parts = decimated_records(parts)
    parts = windowed(parts, None, recorded_end(parts), hmax)
    periods, first = levelled_periods(each(_some_traces, parts)), first_of(parts)
    # Powers and stacks are taken sample by sample, so aliasing does them no harm.
    steps = np.maximum(np.minimum(periods / first.dt, first.times.size) // _SAMPLES_PER_PERIOD, 1)

    def filled(some: Iterable[Gather], numbers: Array) -> Array:
        step = int(steps[numbers[0]])
        some = each(lambda p: replace(p, data=p.data[..., ::step].copy(), dt=step * p.dt), some)
        return _filled_fractions(some, periods[numbers])

    return for_some(filled, parts, steps) > _DENSE


def _some_traces(piece: Gather) -> Gather:
    """A few evenly spaced ones of the live traces of each gather. Dead ones make up the number."""
    some = np.zeros_like(piece.data[:, :_TRACES_FOR_PERIOD])
    for own, traces, is_live in zip(some, piece.data, np.any(piece.data, (2, 3)), strict=True):
        step = max(-(-is_live.sum() // _TRACES_FOR_PERIOD), 1)
        chosen = np.flatnonzero(is_live)[step // 2 :: step]
        own[: chosen.size] = traces[chosen]
    return Gather(some, piece.dt)


def _filled_fractions(parts: Iterable[Gather], periods: Array) -> Array:
    """The fraction (gather,) of each record that reflections of these periods, in s, fill."""
    rings = 2 if wave_mode(first_of(parts)) == "ps" else 1
    if (beams := beams_of(parts, None, None, rings=rings, period=periods)) is None:
        return np.zeros(periods.size)
    is_live = np.any(beams.stacks.data, axis=(1, 2, 3)) & np.any(beams.weight, axis=(1, 2))
    is_known = is_live.sum(axis=1) * beams.stacks.dt >= BELOW * periods
    if beams.pol is not None:  # One ring of one or two stacks leaves no measure of the noise.
        is_known &= (beams.rings > 1) | (beams.sectors > 2)
    # A gap between isolated events is faint beside them, or else incoherent.
    power = beams.local_mean((beams.stacks.data.astype(float) ** 2).sum(axis=(1, 2, 3)), 1)
    rounding = _ROUNDING * power.max(axis=1, keepdims=True)
    floor = np.maximum(_FAINT * beams.local_mean(power, BELOW), rounding)
    is_filled, samples = (power > floor) & (beams.coherence > 0.5), is_live.shape[1]
    last = samples - 1 - is_live[:, ::-1].argmax(axis=1)
    is_inside = within_extent(is_live.argmax(axis=1), last, samples)
    return is_known * divide((is_filled & is_inside).sum(axis=1), is_inside.sum(axis=1))
