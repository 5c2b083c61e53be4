"""One phase in several windows and bands: the trials, and intervals that reach across them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.media.axes import wrap
from shearsplit.methods.measurement import Measurement
from shearsplit.processing.filters import bandpass, detrended
from shearsplit.processing.gather import Gather, samples_between
from shearsplit.processing.piecewise import Gathers, first_of, pieces
from shearsplit.uncertainty.reduction import Traces

Band = tuple[float | None, float | None]
Window = tuple[float, float]
# These thresholds are all by trial, on synthetics and on the real records of docs/earthquakes.md.
_OVERSAMPLING = 12  # samples in a period of the high corner, beyond which a record is thinned
_USUAL = 70  # percentile of the trials' results that the intervals must reach
_NUDGE = 0.1  # of a given window, by which its end is moved
_BESIDE = 3  # window lengths on either side, from which the noise is taken
_LOUDER = 2.0  # times the power before a window, from which the record after it holds a coda


def in_bands(record: Gather, bands: Sequence[Band]) -> Gather:
    """The first two components in each band, as (band, 1, 2, time), with no needless samples."""
    level = detrended(record.with_data(record.data[..., :2, :]))
    highest = max(band[1] or np.inf for band in bands)
    step = max(int(1 / (_OVERSAMPLING * highest * record.dt)), 1)
    data = np.array([bandpass(level, *band).data[..., ::step] for band in bands])
    return replace(level, data=data, dt=step * record.dt)


def without_coda(bands: Gathers, tmin: float, tmax: float) -> Traces:
    """A window of `in_bands`, whose noise is not taken from a coda or a later phase.

    Where the record after the window is louder than that before it, less than a window's length
    of it is kept, which is too little to count as noise.
    """
    record = first_of(pieces(bands))
    window, power = samples_between(record, tmin, tmax), (record.data**2).sum(axis=-2)
    length = window.stop - window.start
    before = power[..., max(window.start - _BESIDE * length, 0) : window.start]
    after = power[..., window.stop : window.stop + _BESIDE * length]
    if min(4 * before.shape[-1], after.shape[-1]) >= length:
        is_coda = np.median(after, axis=-1) > _LOUDER * np.median(before, axis=-1)
        is_late = np.arange(power.shape[-1]) >= window.stop + length - 1
        record = record.with_data(record.data * ~(is_coda[..., None, None] & is_late))
    return Traces.between(record, tmin, tmax)


def windows_near(window: Window) -> list[Window]:
    """A given window, and then a shorter and a longer one that show how steady its result is."""
    start, end = window
    return [window, *((start, end + sign * _NUDGE * (end - start)) for sign in (-1, 1))]


def of_band(layer: Measurement, number: int) -> Measurement:
    """The result for one of the bands of `in_bands`."""
    shared = "delays", "directions"
    fields = vars(layer).items()
    return replace(layer, **{k: v[number] for k, v in fields if np.ndim(v) and k not in shared})


def column(results: Sequence[Measurement], name: str) -> Array:
    """One attribute (result,) of single results."""
    return np.array([float(getattr(result, name)) for result in results])


def splitting_vector(layer: Measurement) -> complex:
    """delay × exp(2i × fast) in s, in whose plane two results are as far apart as their waves."""
    return complex(layer.delay * np.exp(2j * np.radians(layer.fast)))


def widened(
    layer: Measurement, others: Sequence[Measurement], fast_err: float, delay_err: float
) -> Measurement:
    """A result whose intervals are at least these, and reach to what most other trials give.

    Most nulls among those make a null. The surface is flattened as the intervals grow, so that the
    result has no more weight in a stack than they allow.
    """
    turn = np.percentile(abs(wrap(column(others, "fast") - layer.fast)), _USUAL)
    lag = np.percentile(abs(column(others, "delay") - layer.delay), _USUAL)
    old = np.array([layer.fast_err, layer.delay_err])
    new = np.minimum(np.array([old, [turn, lag], [fast_err, delay_err]]).max(axis=0), [90, np.inf])
    growth = max(divide(new, old).max(), 1)
    layer = _flattened(replace(layer, fast_err=new[0], delay_err=new[1]), growth**2)
    return unresolved(layer) if column(others, "null").mean() > 0.5 else layer


def unresolved(layer: Measurement) -> Measurement:
    """A result as a null, whose intervals and surface allow a wave that is not split."""
    if layer.null == 1:
        return layer
    least = layer.surface.min()
    layer = _flattened(layer, max((layer.surface[0].min() - least) / max(1 - least, 1e-6), 1))
    delay_err = np.maximum(layer.delay_err, layer.delay)
    return replace(layer, null=1.0, at_limit=0.0, fast_err=90.0, delay_err=delay_err)


def _flattened(layer: Measurement, factor: float) -> Measurement:
    """With the surface that so many times more variance of the noise would give."""
    least = layer.surface.min()
    return replace(layer, surface=least + (layer.surface - least) / np.float32(factor))
