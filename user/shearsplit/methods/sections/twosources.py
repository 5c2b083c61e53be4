"""The fast direction of a whole section from two sources (Thomsen, 1988, eq. 8)."""

from collections.abc import Iterable

import numpy as np

from shearsplit import limits
from shearsplit.arrays import Array, divide
from shearsplit.media.axes import wrap
from shearsplit.methods.sections.linefit import SURE, UNEVEN, Line
from shearsplit.methods.sections.shortwindows import (
    PARTS,
    Motion,
    match_strength,
    principal_traces,
    trace_runs,
)
from shearsplit.methods.transforms import XI_ETA, ZETA_CHI
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import each, first_of
from shearsplit.processing.rotation import rotate
from shearsplit.processing.timeshift import fast_length
from shearsplit.uncertainty.binned import Bins
from shearsplit.uncertainty.confidence import OUTSIDE, SUSPECTED, normal_point


def two_source_axis(
    windows: Iterable[Gather], win: float, maxdelay: float, errors: bool
) -> tuple[Array, Array, Array]:
    """The fast direction (...), the half-width of its 95 % interval in degrees, and the misfit.

    Whatever the two series are, (ξ, η) moves along twice the direction of their axes. The last two
    results are nan unless `errors` are wanted.
    """
    runs = trace_runs(windows)
    axes = Line.of(windows, runs, XI_ETA, OUTSIDE)  # noise must pass for a delay too
    lead, excess = _lead(windows, runs, axes, win, maxdelay)
    is_delayed = np.abs(lead) > normal_point(SUSPECTED)
    # The sign of a delay that is not resolved is chance, so the stronger wave may come first.
    order = np.where(is_delayed | (np.abs(lead) > np.abs(excess)), lead, excess)
    fast = wrap(np.degrees(axes.direction) / 2 + 90 * (order < 0))
    if not errors:
        return fast, np.nan * fast, np.nan * fast

    # Geophones that are turned against the sources leave the axes halfway between the two.
    turn = Line.of(windows, runs, ZETA_CHI)
    skew = np.abs(turn.direction) * (np.abs(turn.direction) > SURE * turn.error)
    error = np.where(is_delayed & (axes.error < np.pi / 4), np.degrees(axes.error + skew) / 2, 90)
    # Reflections are symmetric under any strikes, so what (ζ, χ) leaves is noise alone.
    left = np.maximum((axes.plain.across - UNEVEN * turn.plain.across).sum(axis=PARTS), 0)
    return fast, error, np.sqrt(divide(left, (axes.plain.along + turn.plain.along).sum(axis=PARTS)))


def _lead(
    windows: Iterable[Gather], runs: Bins, axes: Line, win: float, maxdelay: float
) -> tuple[Array, Array]:
    """The standard deviations by which the wave on the first axis is the earlier; and the stronger.

    No one delay fits a whole section. So each window has its own, and votes with the χ² by which
    its best positive delay beats its best negative one.
    """
    first, axis = first_of(windows), np.nan_to_num(np.degrees(axes.direction) / 2)[..., None]
    most = max(first.data.shape[-1], limits.LAGS // 10)
    longest = int(np.clip(np.ceil(maxdelay / first.dt), 2, most))
    half = fast_length(max(longest, min(round(win / first.dt / 2), most)) * 3 // 2)
    spectra = Motion.of(
        each(lambda w: principal_traces(rotate(w, axis)), windows), runs, 2 * half, half
    )

    # These windows are longer than the line's, and each series has half the noise of ξ or η.
    last = axes.weight.shape[-1] - 1
    weight = axes.weight[..., np.rint(np.linspace(0, last, half + 1)).astype(int)] * 2 * last / half
    sums, lags = spectra.weighted(weight), np.arange(2 * longest + 1)
    strength = match_strength(weight * spectra.cross)
    later, earlier = (sums.left_by(strength[..., side].max(axis=-1)) for side in (lags, -lags))
    votes = earlier - later
    lead = votes.sum(axis=PARTS, keepdims=True)
    # Strong votes against the majority show that there is more than noise to mislead them.
    variance = 4 * np.abs(votes) + np.minimum(votes * np.sign(lead), 0) ** 2
    along, _, across, _ = sums.summed(PARTS)
    return (
        divide(lead[..., 0, 0], np.sqrt(variance.sum(axis=PARTS))),
        divide(along - across, 2 * np.sqrt(along + across))[..., 0, 0],
    )
