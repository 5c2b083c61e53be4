"""Which arrival is the phase, where it begins, and what follows it."""

from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import InputError
from shearsplit.methods.earthquakes.wavemotion import QUIET, motion_axes
from shearsplit.processing.filters import bandpass, quadrature
from shearsplit.processing.gather import Gather
from shearsplit.processing.picking import envelope, mean_period, separate_peaks
from shearsplit.processing.rotation import rotate

# These thresholds are all by trial, on synthetics and on the real records of docs/earthquakes.md.
WIDE_BAND = 0.25, 4.0  # times the wave's own frequency
_FEWEST_SAMPLES = 4  # in a period
_LOUDEST_NOISE = 10.0  # times its median power, which Gaussian noise exceeds once in 1000 cycles
_BEFORE, _AFTER = 4.0, 1.5  # periods whose powers are compared across a trial onset
# The rise in power that confirms a pick, and that which makes an arrival where there is no pick
_AT_A_PICK, BY_ITSELF = 4.0, 9.0
PRECURSOR = 0.003  # of a wave's peak power: what a zero-phase filter may put before it
_FAINTEST_SLOW = 0.2  # of the fast wave's amplitude: a polarization 11° from the fast direction
_CLEAR = 6.0  # times the median envelope before it, from which a distant wave is no precursor
_FAINTEST_FIRST = 0.1  # of the strongest wave's amplitude; a filter's own precursors are weaker
_TROUGH = 0.3  # of a wave's amplitude, to which the envelope falls before a separate one


@dataclass(frozen=True)
class Onset:
    """The `time` at which a wave begins, and the `period` of its first cycles, both in s.

    `rival` is the time of another onset that may as well be the wave's, or nan.
    """

    time: float
    period: float
    rival: float = np.nan

    @property
    def first_cycles(self) -> tuple[float, float]:
        """The times in s that hold the wave, before its coda has grown."""
        return self.time - self.period / 2, self.time + 2 * _AFTER * self.period


def find_onset(
    record: Gather, near: tuple[float, float], expected: float | None, is_picked: bool
) -> Onset:
    """The clear onset between the times `near` that is closest to the `expected` time.

    A stronger arrival further off is coda, or another earthquake. If no time is expected, the onset
    is that of the strongest arrival. The record (1, component, time) may have a third component
    along the ray, which tells P from S.
    """
    frequency = arrival_frequency(record, near)
    filtered, period = (
        bandpass(record, *band_around(frequency, WIDE_BAND, record.dt)),
        1 / frequency,
    )
    times, cycle = filtered.times, period / record.dt
    motion = filtered.data.reshape(-1, times.size).astype(float) ** 2
    shear = motion[:2].sum(axis=0)
    before, after = _across(shear, cycle)
    rise = after / (before + PRECURSOR * after + 1e-300)
    inside = (times >= near[0] - period) & (times <= near[1])
    # P gains more along the ray than across it. So may noise, but it does not rise clearly.
    p_before, p_after = _across(motion[2:].sum(axis=0), cycle)
    is_shear = (after - before > p_after - p_before) | (p_after < _AT_A_PICK * p_before)
    allowed = inside & is_shear if (inside & is_shear).any() else inside
    least = min(_AT_A_PICK if is_picked else BY_ITSELF, rise[allowed].max())
    clear = separate_peaks(np.r_[0, rise * allowed, 0], np.full(times.size + 2, least), cycle) - 1
    if not clear.size:
        raise InputError("the record is flat around the phase; check the sensor")
    onsets = np.array([times[_change_point(shear, sample, cycle)] for sample in clear])
    rival = np.nan
    if expected is None:
        # The strongest may be the slow wave, so a clear onset shortly before it comes first.
        strongest = onsets[after[clear].argmax()]
        time = onsets[onsets >= strongest - _BEFORE * period][0]
    else:
        time = onsets[abs(onsets - expected).argmin()]
        time = onsets[onsets >= time - _AFTER * period][0]
        # A prediction cannot choose between two onsets unless it is twice as close to one.
        is_rival = (abs(onsets - time) > _BEFORE * period) & (rise[clear] >= BY_ITSELF)
        is_rival &= abs(onsets - expected) < 2 * abs(time - expected)
        rival = onsets[is_rival][0] if is_rival.any() and not is_picked else np.nan
    horizontal = filtered.with_data(filtered.data[..., :2, :])
    first_cycles = horizontal.window(*Onset(time, period).first_cycles)
    period = max(mean_period(first_cycles), _FEWEST_SAMPLES * record.dt)
    return Onset(float(time), period, float(rival))


def later_wave(filtered: Gather, onset: Onset, reach: float) -> tuple[float, float]:
    """The strongest wave that is polarized across the first cycle, up to `reach` s after it.

    Returns its lag in s, and its amplitude over that of the first wave; or 0 if it is faint.
    """
    time, period, times = onset.time, onset.period, filtered.times
    pol = motion_axes(filtered.window(time - period / 4, time + period).data[0])[0]
    turned = rotate(filtered, pol).data[0].astype(float)
    along, across = np.hypot(turned, quadrature(turned))
    first = (along * ((times >= time - period / 4) & (times <= time + _AFTER * period))).argmax()
    later = (across * ((times >= times[first]) & (times <= times[first] + reach))).argmax()
    size = across[later] / (along[first] + 1e-300)
    return float(times[later] - times[first]), float(size * (size > _FAINTEST_SLOW))


def first_wave(filtered: Gather, near: tuple[float, float]) -> tuple[float, float]:
    """The times `near` a distant phase, cut short before a separate and stronger wave.

    That is another phase, or another earthquake's. The record may have several bands.
    """
    times = filtered.times
    amplitude = envelope(filtered).reshape(-1, times.size).mean(axis=0)
    sought = amplitude * ((times >= near[0]) & (times <= near[1]))
    before = amplitude[(times < near[0]) & (times >= near[0] - QUIET * np.ptp(near))]
    noise, strongest = np.median(before if before.size else amplitude), int(sought.argmax())
    least = max(_CLEAR * noise, _FAINTEST_FIRST * sought[strongest])
    for peak in separate_peaks(amplitude[:strongest], np.full(strongest, least), 1):
        trough = peak + amplitude[peak:strongest].argmin()
        if sought[peak] > 0 and amplitude[trough] < _TROUGH * amplitude[peak]:
            return near[0], float(times[trough])
    return near


def band_around(frequency: float, factors: tuple[float, float], dt: float) -> tuple[float, float]:
    """The corners in Hz at these factors times a frequency, kept under the Nyquist frequency."""
    top = 0.4 / dt
    return min(factors[0] * frequency, top / 4), min(factors[1] * frequency, top)


def arrival_frequency(record: Gather, near: tuple[float, float]) -> float:
    """The centre in Hz of the octave in which the motion `near` these times most exceeds the noise.

    The microseisms may be far stronger than a small earthquake, but they are steady.
    """
    horizontal = record.with_data(record.data[..., :2, :])
    inside = (record.times >= near[0] - record.dt) & (record.times <= near[1] + record.dt)
    octaves = np.arange(0, max(np.log2(inside.sum() / _FEWEST_SAMPLES), 0.5), 0.5)
    centres = 2.0**-octaves / (_FEWEST_SAMPLES * record.dt)
    powers = [envelope(bandpass(horizontal, f / 2**0.5, f * 2**0.5)).ravel() ** 2 for f in centres]
    peak, usual = np.transpose([(power[inside].max(), np.median(power)) for power in powers])
    excess = peak - _LOUDEST_NOISE * usual
    return float(centres[(excess if excess.max() > 0 else peak / (usual + 1e-300)).argmax()])


def _across(power: Array, cycle: float) -> tuple[Array, Array]:
    """The mean power (time,) before each sample and from it on, for a period of `cycle` samples.

    Where under a period has been recorded before a sample, the mean of the whole record stands in.
    """
    total, samples = np.r_[0, power.cumsum()], np.arange(power.size)
    first = np.maximum(samples - round(_BEFORE * cycle), 0)
    last = np.minimum(samples + round(_AFTER * cycle), power.size)
    before = (total[samples] - total[first]) / np.maximum(samples - first, 1)
    after = (total[last] - total[samples]) / round(_AFTER * cycle)
    return np.where(samples < cycle, power.mean(), before), after


def _change_point(power: Array, sample: int, cycle: float) -> int:
    """The sample near this one that best parts a low variance from a high one (Maeda, 1985)."""
    first = max(sample - round(_BEFORE * cycle), 0)
    part = power[first : sample + round(_AFTER * cycle)]
    part = part[: max(int(part.argmax()), sample - first) + 2]
    total, count = (part + PRECURSOR * part.max() + 1e-300).cumsum(), np.arange(1, part.size)
    early, late = total[:-1] / count, (total[-1] - total[:-1]) / count[::-1]
    criterion = count * np.log(early) + count[::-1] * np.log(late + 1e-300)
    criterion[first + count < sample - cycle] = np.inf
    return first + int(criterion.argmin()) if count.size else sample
