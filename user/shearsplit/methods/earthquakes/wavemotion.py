"""What the particle motion says of a phase: whether there is a wave, and whether it is a null."""

from dataclasses import dataclass, replace

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.media.axes import eigenvalues, major_axis
from shearsplit.methods.earthquakes.windowtrials import Band, Window, unresolved
from shearsplit.methods.measurement import Measurement
from shearsplit.methods.windows import CONFIDENT
from shearsplit.processing.gather import Gather
from shearsplit.processing.picking import envelope, mean_period
from shearsplit.processing.rotation import radial, rotate
from shearsplit.processing.splitting import quality_of
from shearsplit.uncertainty.confidence import student

# These thresholds are all by trial, on synthetics and on the real records of docs/earthquakes.md.
QUIET = 5  # periods before a window, in which the noise is measured
# Times the median envelope of the noise: the least peak of a split wave, and of any other
_FAINTEST, _BEYOND_NOISE = 2.5, 4.0
_WORST_NULL = 0.1  # periods of delay that a null of quality 0 may hide
_LIKE_NOISE = 2.0  # times the RMS before a window, or left by a fit, that noise may have in it


@dataclass(frozen=True, eq=False)
class Phase:
    """What was `found` in this `window` of the `filtered` record, whose `band` is in Hz.

    Attributes
    ----------
    found
        Its `null` is 1 for a clear wave that is not split, nan if there is no wave, and else 0.
    contrast
        The arrival's peak amplitude over the median amplitude of the noise before it.
    ellipticity
        The RMS across the axis of the uncorrected motion, over that along it.
    is_resolved
        Whether splitting stands out from the noise and the coda.
    rival
        The time in s of another arrival that may as well be the phase, or nan.
    """

    found: Measurement
    window: Window
    band: Band
    filtered: Gather
    contrast: float
    ellipticity: float
    is_resolved: bool
    rival: float = np.nan


def null_quality(ellipticity: float) -> float:
    """The quality of a null: 1 − (the delay that it may hide) / (a tenth of the period).

    A wave polarized at 45° to the axes gets an ellipticity of tan(π × delay / period).
    """
    return max(1 - float(np.arctan(ellipticity)) / np.pi / _WORST_NULL, 0.0)


def classified(
    layer: Measurement,
    filtered: Gather,
    window: Window,
    band: Band,
    noise: float,
    may_be_null: bool = True,
) -> Phase:
    """A result as splitting, as a null, as neither, or as no wave at all.

    The judge's null means only that no splitting is resolved. It stays a null if the motion is
    linear, or as nearly so as the `noise` allows, which is the median envelope before the window.
    """
    inside = (filtered.times >= window[0]) & (filtered.times <= window[1])
    contrast = float(envelope(filtered).ravel()[inside].max() / max(noise, 1e-300))
    pol, along, across = motion_axes(filtered.data[0][:, inside])
    ellipticity = across / max(along, 1e-300)
    if quality_of(angle_err=layer.fast_err, delay=layer.delay, delay_err=layer.delay_err) == 0:
        layer = unresolved(layer)
    is_resolved, quality = bool(layer.null == 0), null_quality(ellipticity)
    # The envelope of two components of noise is about twice the RMS of one.
    is_noise = across < _LIKE_NOISE * noise / 2 and ellipticity * layer.snr < _LIKE_NOISE
    is_linear = quality >= CONFIDENT or (quality > 0 and is_noise)
    if contrast < (_FAINTEST if is_resolved else _BEYOND_NOISE):
        layer = replace(layer, null=np.nan)
    elif not is_resolved:
        layer = replace(layer, null=float(is_linear and may_be_null), fast_err=90.0)
    if layer.null == 1:  # a correction that is not resolved would turn the polarization by chance
        layer = replace(layer, pol=np.asarray(pol), at_limit=0.0)
    return Phase(layer, window, band, filtered, contrast, ellipticity, is_resolved)


def apparent_incidence(motion: Gather, incidence: float) -> float:
    """A ray's `incidence` in degrees, or less if the motion of its S wave rules that out at 95 %.

    Slow rock near the surface, which the model may lack, makes a ray steeper. Axes that are tilted
    too far weaken SV against SH, which changes the splitting. The motion is (1, 3, time), on the
    map, with the azimuth of the ray.
    """
    outward, _, up = rotate(motion, radial(motion)).data[0].astype(float)
    slope = -divide(up @ outward, outward @ outward)
    left = up + slope * outward
    # Each period holds about two independent samples.
    freedom = max(2 * np.ptp(motion.times) / mean_period(motion) - 1, 2)
    error = student(np.array(freedom)) * np.sqrt(divide(left @ left, outward @ outward) / freedom)
    return min(incidence, float(np.degrees(np.arctan(max(slope, 0) + error))))


def motion_axes(motion: Array) -> tuple[float, float, float]:
    """The main direction of motion (2, time) in degrees, and the RMS along it and across it."""
    (xx, xy), (_, yy) = np.cov(motion.astype(float), bias=True)
    along, across = np.sqrt(eigenvalues(xx, xy, yy))
    return float(major_axis(xx, xy, yy)), float(along), float(across)


def noise_before(filtered: Gather, time: float, period: float) -> float:
    """The median envelope just before a time; that of the record if under a period precedes it."""
    amplitude, times = envelope(filtered).ravel(), filtered.times
    before = amplitude[(times < time) & (times >= time - QUIET * period)]
    return float(np.median(before if before.size * filtered.dt >= period else amplitude))
