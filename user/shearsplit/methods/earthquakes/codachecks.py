"""What the coda of a local S wave does to its splitting.

Scattered waves follow S at once, with its own spectrum. A short window has few independent samples,
so a fit can absorb them and look better than it is. The motion just after the window shows that.
"""

import numpy as np

from shearsplit.arrays import Array
from shearsplit.media.axes import wrap
from shearsplit.methods.earthquakes.onsets import BY_ITSELF, PRECURSOR, Onset
from shearsplit.methods.earthquakes.wavemotion import QUIET
from shearsplit.methods.earthquakes.windowtrials import Window
from shearsplit.methods.measurement import Measurement
from shearsplit.processing.gather import Gather
from shearsplit.processing.rotation import rotate
from shearsplit.processing.timeshift import advance
from shearsplit.uncertainty.confidence import student
from shearsplit.uncertainty.spectra import RAMP

# These thresholds are all by trial, on synthetics and on the real records of docs/earthquakes.md.
EARLY = 0.2  # periods by which a wave may begin before its onset
_CYCLES = 2.0  # periods over which a wave is measured, and its coda after the window
_ASKEW = 0.5  # amplitude across the fast direction over that along it, before the slow wave: 27°
_NEAR_AXIS = 20.0  # degrees
# The least amplitude of the weaker wave over the coda's, by trial; and that of a wave polarized
# near an axis. There any echo across the strong wave passes for its partner.
_STANDS_OUT, _STANDS_OUT_NEAR_AXIS = 1.5, 6.0


def against_the_coda(
    filtered: Gather, onset: Onset, window: Window, layer: Measurement
) -> tuple[tuple[float, float], bool]:
    """A result's errors in degrees and s, and whether a fast wave is followed by a slow one.

    What the fit leaves across the polarization is too little, and what follows the window may be
    more than was in it. The errors are those for the geometric mean of the two. They are at least
    what the coda's echoes would give.
    """
    times, period, delay = filtered.times - onset.time, onset.period, float(layer.delay)
    fast, slow = rotate(filtered, layer.fast).data[0].astype(float)
    advanced = advance(slow, np.array(delay / filtered.dt))
    turn = np.radians(layer.pol - layer.fast)
    along = np.cos(turn) * fast + np.sin(turn) * advanced
    across = np.cos(turn) * advanced - np.sin(turn) * fast

    def power(motion: Array, start: float, end: float) -> float:
        part = motion[(times >= start) & (times < end)]
        return float(part @ part / max(part.size, 1)) + 1e-300

    def noise(motion: Array) -> float:
        return power(motion, -QUIET * period, -EARLY * period)

    # The middles of the taper's ramps, in the time of the fast wave
    start, end = np.array(window) - onset.time + np.ptp(window) * RAMP / 2 * np.array([1, -1])
    coda = power(across, 0, window[1] - onset.time - delay + _CYCLES * period)
    luck = max(coda / power(across, start, end - delay), 1) ** 0.25
    wave = along[(times >= -EARLY * period) & (times < _CYCLES * period)]
    after = window[1] - onset.time - delay + np.array([0, _CYCLES * period])
    scattered = max(max(coda, power(across, *after)) - (noise(fast) + noise(slow)) / 2, 0)
    angle = _echo_error(wave, scattered)
    # The two waves have cos and sin of the amplitude, and each has its own error of phase.
    phase = min(2 * angle / max(abs(np.sin(2 * turn)), 1e-3), np.pi)
    fast_err = max(luck * layer.fast_err, np.degrees(angle))
    errors = float(fast_err), float(max(luck * layer.delay_err, phase * period / (2 * np.pi)))

    # Until the slow wave comes, its axis holds only the filter's precursor, and noise. Twice the
    # noise before it may be chance.
    alone = min(delay - EARLY * period, _CYCLES * period)
    askew = (
        power(slow, 0, alone) - 2 * noise(slow) - PRECURSOR * np.sin(turn) ** 2 * (wave**2).max()
    )
    is_in_order = alone < EARLY * period or askew < _ASKEW**2 * power(fast, 0, alone)
    off_axis = abs(wrap(layer.pol - layer.fast, 90))
    weaker = np.sin(np.radians(off_axis)) ** 2 * power(along, 0, min(end - delay, _CYCLES * period))
    stands_out = (
        weaker > (_STANDS_OUT if off_axis > _NEAR_AXIS else _STANDS_OUT_NEAR_AXIS) ** 2 * coda
    )
    if delay > period / 2 and abs(np.tan(turn)) > 1:  # a weak fast wave comes before any coda
        stands_out = stands_out or power(fast, 0, alone) > BY_ITSELF * noise(fast)
    return errors, bool(stands_out and is_in_order)


def _echo_error(wave: Array, coda: float) -> float:
    """The 95 % error in radians that echoes give to the direction or the phase of a `wave` (time,).

    The `coda` is their power on each component. The variance is coda × Σρ² / E, for the wave's
    autocorrelation ρ and energy E. Unlike noise, echoes have the wave's own spectrum.
    """
    energy = wave @ wave + 1e-300
    correlation = np.correlate(wave, wave, "full") / energy
    variance = coda * (correlation @ correlation) / energy
    # The coda's power is known from about two independent samples in each period.
    return float(student(np.array(2 * _CYCLES)) * np.sqrt(variance))
