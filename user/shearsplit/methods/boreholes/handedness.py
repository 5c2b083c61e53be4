"""Whether y lies clockwise from x, from the direction of first arrivals over many azimuths."""

import warnings

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.processing.gather import Gather
from shearsplit.processing.rotation import radial

MIRRORED = "the survey is mirrored as a whole, with y clockwise from x"
UNMIRROR = "pack it again with the other polarity=, seg or ccw, or with flip=y"
_DECISIVE = np.log(1000)  # the log of the odds that settle the handedness
# Periods. Fast and slow waves are opposed, as in a mirror, only beyond twice this delay.
_HARMLESS_DELAY = 1 / 8
_LEAST_MISFIT = 1 - np.cos(np.radians(2))  # that of 1°, so that exact data do not divide by zero


def radial_directions(gather: Gather) -> Array:
    """The direction from source to receiver, in degrees, in one row for all the traces."""
    return np.broadcast_to(radial(gather), gather.data.shape[:-2]).ravel()


def handedness(heading: Array, azimuth: Array, geophone: Array | None = None) -> int:
    """1 if y lies counter-clockwise from x, −1 if clockwise, and 0 if the data do not tell.

    `azimuth` (trace,) points from source to receiver, and `heading` is that minus the direction of
    the first arrival, in degrees. A geophone has one heading for all its shots, unless it is
    mirrored: then heading − 2 · azimuth is constant. If the arrival has one direction for all
    shots, as a fast shear wave does, heading − azimuth is. Traces with one `geophone` number share
    a constant; by default all do. The best of the three fits must be decisively more likely than
    the next, and leave less than half of its misfit, which noise alone does not.
    """
    known = np.isfinite(heading + azimuth)
    group = np.unique((0 * known if geophone is None else geophone)[known], return_inverse=True)[1]
    freedom = group.size - np.unique(group).size
    if freedom < 2:
        return 0

    def misfit(angles: Array) -> float:
        """Σ (1 − cos 2·residual), about each geophone's mean axis."""
        doubled = np.radians(2 * angles[known])
        sums = (np.bincount(group, part(doubled)) for part in (np.cos, np.sin))
        return group.size * (1 + _LEAST_MISFIT) - np.hypot(*sums).sum()

    misfits = {sign: misfit(heading - (1 - sign) * azimuth) for sign in (1, 0, -1)}
    best, second, _ = sorted(misfits, key=misfits.__getitem__)
    log_ratio = np.log(misfits[second] / misfits[best])
    return best * bool(log_ratio > max(2 * _DECISIVE / freedom, np.log(2)))


def is_split(gather: Gather, period: Array) -> bool:
    """Whether the one arrival on traces (trace, component, time) is a split shear wave.

    With z = x + iy, and t from the centre of the energy in units of each trace's `period` (s),
    Σ t·z² / Σ |z|² is zero for motion along a line. For a split wave it points the same way on
    every trace, and its mean over all polarizations is a quarter of the delay.
    """
    x, y = np.moveaxis(gather.matrix[..., :2, :].astype(float), -2, 0)
    square = ((x + 1j * y) ** 2).sum(axis=-2)
    energy = (x**2 + y**2).sum(axis=-2)
    total = energy.sum(axis=-1)
    time = gather.times - divide(energy @ gather.times, total)[:, None]
    drift = (time * square).sum(axis=-1)[total > 0] / (total * period)[total > 0]
    return bool(abs(drift.mean()) > _HARMLESS_DELAY / 4)


def warn_if_mirrored(heading: Array, azimuth: Array, geophone: Array | None) -> bool:
    """Warn if the `handedness` is clockwise, and return whether it is."""
    if is_mirrored := handedness(heading, azimuth, geophone) < 0:
        warnings.warn(
            f"by its first arrivals over many azimuths, {MIRRORED}, which no rotation corrects; "
            f"{UNMIRROR}",
            stacklevel=1,
        )
    return is_mirrored
