"""The intervals of one well: its layers, or a window that slides along its levels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from shearsplit.arrays import Array, single_complex
from shearsplit.errors import InputError
from shearsplit.methods.propagator.interval import Interval, measure_interval
from shearsplit.methods.propagator.levelfit import LevelFit, Levels, back_propagated, turned_back
from shearsplit.methods.propagator.levelmodel import Geometry
from shearsplit.processing.splitting import Splitting
from shearsplit.stripping.wells.directwave import DEPTH_ROUNDING, DirectWave
from shearsplit.stripping.wells.toolturns import Entering, Measured
from shearsplit.uncertainty.faulttable import OFFSET

_LEAST_SPAN = 0.5  # of the top layer; if its levels span less, the sources serve as one more
# The fit does not say at which frequency its delay holds. Attenuation changes a delay by 1 / (π Q)
# for each factor e in frequency, which is this fraction for a Q of 30.
_DISPERSION = 0.01
# Levels whose rays lean further are left out of a layer, unless they are most of it. SV converts
# strongly to P from about 30°, and a ray bends to that where a straight one has about 20°.
_STEEP = np.sin(np.radians(20)) ** 2  # by trial
_WINDOWS = 32  # that are measured together


@dataclass(frozen=True, eq=False)
class WellInterval(Measured):
    """An interval, with the fraction `growth` of its delay at each of its `depths`.

    `entering` is the wave that enters it, and `index` counts the layers from the top, from 0.
    """

    depths: Array
    growth: Array
    entering: Entering
    index: int


def measure_layers_of(
    wave: DirectWave, zbase: Sequence[float], maxdelay: float | None
) -> list[WellInterval]:
    """The layers that can be measured, in the order in which the wave crosses them."""
    sense = -1 if wave.is_upgoing else 1
    found: list[WellInterval] = []
    for index, ends in list(enumerate(pairwise([0.0, *zbase])))[::sense]:
        (start, end), thickness = ends[::sense], ends[1] - ends[0]
        extent, margin = (wave.depth - start) / (end - start), DEPTH_ROUNDING / thickness
        numbers = np.flatnonzero((extent >= -margin) & (extent <= 1 + margin))
        if not numbers.size:
            continue
        if (is_steep := wave.sine_squared[numbers] <= _STEEP).mean() >= 0.5:
            numbers = numbers[is_steep]
        extent, spectra = np.clip(extent[numbers], 0, 1), wave.levels.spectra[:, :, :, numbers]
        inherited, is_from_source = 0.0, False
        if extent[0] > margin and found and found[-1].index == index - sense:
            carried, inherited = _carried(wave, found[-1])
            spectra, numbers = (
                np.concatenate([carried, spectra], 3),
                np.r_[found[-1].numbers[-1], numbers],
            )
            extent = np.r_[0, extent]
        elif start == 0 and wave.has_two_sources and np.ptp(extent) < min(_LEAST_SPAN, extent[-1]):
            spectra, extent = np.concatenate([_sources(spectra), spectra], 3), np.r_[0, extent]
            is_from_source = True
        if extent.size < 2:
            continue
        is_sensor = np.arange(extent.size) >= is_from_source
        oblique = np.r_[[0] * is_from_source, wave.oblique(numbers)]
        geometry = Geometry(extent[None], is_sensor[None], oblique[None], may_bend=True)
        levels = replace(wave.levels, spectra=spectra)
        known = np.arange(wave.depth.size) if numbers.size < 2 else numbers
        longest = maxdelay or min(wave.longest(known, thickness), wave.duration / np.ptp(extent))
        interval = measure_interval(levels, geometry, np.array([longest]))
        depths = start + (end - start) * extent
        part = _one_of(interval, 0, levels, is_sensor, numbers, depths, index)
        part = _at_an_angle(part, wave.unseen(numbers, thickness))
        # The first of n levels on a line has about 6 / (n + 1) of an effect on its rise.
        layer = _widened(part.layer, inherited * min(6 / (extent.size + 1), 1))
        growth = np.r_[0, part.growth, 1]
        found.append(
            replace(part, layer=layer, depths=np.r_[start, part.depths, end], growth=growth)
        )
    return found


def _sources(spectra: Array) -> Array:
    """A level that holds two equal sources along x and y, with the spectrum of the others."""
    size = np.sqrt((abs(spectra) ** 2).mean(axis=(0, 1, 3), keepdims=True))
    return single_complex(size * np.eye(2).reshape(2, 2, 1, 1, 1, 1))


def _carried(wave: DirectWave, above: WellInterval) -> tuple[Array, float]:
    """What a layer's last level would record at the layer's end, and the error of that in s."""
    layer, rest, turn = above.layer, 1 - above.growth[-2], above.turn[None, -1:]
    lag = np.full((1, 1), rest * layer.delay * np.exp(2j * np.radians(layer.fast)))
    last = wave.levels.spectra[:, :, :, above.numbers[-1:]]
    error = np.hypot(layer.delay_err, 2 * layer.delay * np.sin(np.radians(layer.fast_err)))
    return turned_back(back_propagated(last, wave.levels.omega, -lag, turn), -turn), abs(
        rest
    ) * error


def _widened(layer: Splitting, error: float) -> Splitting:
    """The layer with one more error, in s, of delay × exp(2i × fast)."""
    turn = np.degrees(np.arcsin(error / layer.delay) / 2) if error < layer.delay else 90
    return replace(
        layer,
        fast_err=np.minimum(np.hypot(layer.fast_err, turn), 90),
        delay_err=np.hypot(layer.delay_err, error),
        null=np.maximum(layer.null, error >= layer.delay),
    )


def _at_an_angle(part: WellInterval, error: float) -> WellInterval:
    """The interval with the `error` in s of its oblique rays, which are named if that leads."""
    layer = part.layer
    if not error < layer.delay_err and np.isfinite(layer.fault):
        layer = replace(layer, fault=int(layer.fault) | OFFSET)
    return replace(part, layer=_widened(layer, error))


def sliding_windows(wave: DirectWave, count: int, maxdelay: float | None) -> list[WellInterval]:
    """An interval for each run of `count` levels."""
    if wave.depth.size < count:
        raise InputError(
            f"the well has {wave.depth.size} live levels, and levels= is {count}; give fewer"
        )
    every = np.arange(wave.depth.size - count + 1)[:, None] + np.arange(count)
    found: list[WellInterval] = []
    for numbers in np.split(every, range(_WINDOWS, len(every), _WINDOWS)):
        depths = wave.depth[numbers]
        extent = (depths - depths[:, :1]) / (depths[:, -1:] - depths[:, :1])
        omega = np.repeat(wave.levels.omega, len(numbers), axis=0)
        levels = replace(wave.levels, spectra=wave.levels.spectra[:, :, 0, numbers], omega=omega)
        longest = wave.longest(numbers, np.ptp(depths, axis=1))
        geometry = Geometry(extent, np.ones(extent.shape, bool), wave.oblique(numbers))
        interval = measure_interval(levels, geometry, 0 * longest + (maxdelay or longest))
        for k, (own, depth) in enumerate(zip(numbers, depths, strict=True)):
            part = _one_of(interval, k, levels, np.ones(count, bool), own, depth, len(found))
            found.append(_at_an_angle(part, wave.unseen(own, np.ptp(depth))))
    return found


def _one_of(
    interval: Interval,
    k: int,
    levels: Levels,
    is_sensor: Array,
    numbers: Array,
    depths: Array,
    index: int,
) -> WellInterval:
    """The k-th gather of a measurement, without the level that stands for the sources."""
    columns = {name: v[k] for name, v in vars(interval.layer).items() if np.ndim(v)}
    columns["delay_err"] = np.hypot(columns["delay_err"], _DISPERSION * columns["delay"])
    layer, one = Splitting(**columns), np.array([k])
    lag = np.nan_to_num(layer.delay * np.exp(2j * np.radians(layer.fast))) * interval.growth[one]
    weight = interval.noise.weight[one] * is_sensor[:, None, None]
    wave = LevelFit.of(levels.of_gathers(one), weight, lag, interval.turn[one]).wave
    entering = Entering(wave.reshape(*wave.shape[:2], -1), interval.noise.signal[k].ravel())
    turn, turn_err, growth = (
        v[k, is_sensor] for v in (interval.turn, interval.turn_err, interval.growth)
    )
    return WellInterval(layer, numbers, turn, turn_err, depths[is_sensor], growth, entering, index)
