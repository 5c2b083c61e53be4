"""The fast direction of a whole section from one source (Thomsen, 1988, eq. 10), and its errors.

One pass finds, for each trial direction, the energy that the best delay of each short stretch
leaves across the source's polarization. Everything else works on those sums.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.media.axes import eigenvalues, wrap
from shearsplit.methods.laggedcovariance import LaggedCovariance, transverse_energy
from shearsplit.methods.sections.subsets import scatter, trace_groups
from shearsplit.processing.correlation import lowest
from shearsplit.processing.gather import Gather, samples_between
from shearsplit.processing.piecewise import each, first_of
from shearsplit.processing.robust import live_median
from shearsplit.processing.rotation import source_polarization
from shearsplit.processing.timeshift import HALF_TAPS
from shearsplit.uncertainty.confidence import student

_DIRECTIONS = np.arange(-90.0, 92.0)  # one beyond each end, for the interpolation
_PULL = 0.4  # fraction of the noise that free delays can fit away at 45° from the truth; calibrated
_STRETCHED = 0.02  # fraction of the misfit that a growing delay can fit away; calibrated
_RIVAL = 0.5  # fraction more than chance that must rule out a direction far away; calibrated
_UNEVEN = 3.0  # the noise under the signal may have this much more power than the usual; calibrated
_SEARCHED = 15  # degrees; how far unequal reflections are taken to move the direction, at most
_BIAS = 1.5  # times that move, which is itself measured in noise; calibrated
_FEWEST = 3.0  # degrees of freedom
_FINEST = 0.1  # degrees; what interpolating between directions and delays leaves
_CELLS = -2, -1


def one_source_axis(
    parts: Iterable[Gather],
    tmin: float | None,
    tmax: float | None,
    hmax: float | None,
    pol: float | None,
    win: float,
    maxdelay: float,
    errors: bool,
) -> tuple[Array, Array, Array]:
    """The fast direction (...), its 95 % confidence half-width in degrees, and the misfit.

    The last two are nan unless `errors` are wanted.
    """
    first = first_of(parts)
    span = samples_between(first, tmin, tmax)
    length = min(max(4, round(win / first.dt)), span.stop - span.start)
    # The record counts as followed by zeros, so that real zeros there change nothing.
    end = np.inf if tmax is None else (tmax - first.t0) / first.dt + 1.001
    starts = range(span.start, int(min(end - length + 1, span.stop)), length // 2)
    stretches = [slice(start, start + length) for start in starts]

    def reduce(piece: Gather, _: slice) -> Array:
        motion = piece.window(hmax=hmax).matrix[..., 0, :2, :].astype(float)
        motion = np.pad(motion, [(0, 0)] * (motion.ndim - 1) + [(0, length)])
        source, longest = source_polarization(piece, pol)[..., 0], maxdelay / piece.dt
        return np.stack(list(_stretches(motion, stretches, source, longest, errors)), axis=-2)

    groups = trace_groups(each(lambda piece: piece.window(tmin, tmax, hmax), parts))
    sums = groups.sum(reduce, parts)
    summed = sums[..., : _DIRECTIONS.size].sum(axis=(-3, -2))
    index = lowest(summed)[0]
    fast = np.where(summed.any(axis=-1), wrap(_DIRECTIONS[0] + index), np.nan)
    if not errors:
        return fast, np.nan * fast, np.nan * fast
    sums *= divide(1, sums[..., -2].sum(axis=_CELLS))[..., None, None, None]
    return fast, *_judge(sums, index, groups.count)


def _stretches(
    motion: Array, stretches: list[slice], source: Array, longest: float, errors: bool
) -> Iterator[Array]:
    """Sums (..., trace, :) over each stretch, all times its energy.

    They are the energy left in each direction. For the `errors` there follow the same if the two
    waves may differ in amplitude; 1; the energy; and the energy over its degrees of freedom.
    """
    lags = np.linspace(0, longest, int(2 * longest) + 3)
    for stretch in stretches:
        covariance = LaggedCovariance.of(motion, stretch, longest)
        # These windows cut through events, so waves must be free to leave them.
        corrected = covariance.corrected(_DIRECTIONS, lags, kept=0)
        left = transverse_energy(*corrected, source[..., None, None] - _DIRECTIONS)
        (index, sums), energy = lowest(left.mT), covariance.energy
        if errors:
            near = np.rint(index).astype(int)[..., None, :] + np.c_[-2:3]
            near = np.clip(near, 0, lags.size - 1)
            minor = eigenvalues(*(np.take_along_axis(x, near, -2) for x in corrected))[1]
            autocorrelation = covariance.sums[..., 1, ::3, HALF_TAPS:].sum(axis=-2)
            spacing = 2 * divide(np.vecdot(autocorrelation, autocorrelation), energy**2) - 1
            freedom = (stretch.stop - stretch.start) / np.maximum(spacing, 1)
            more = np.stack([np.ones_like(energy), energy, energy / freedom], axis=-1)
            sums = np.concatenate([sums, lowest(minor.mT)[1], more], axis=-1)
        # A window with little in it holds the tail of an event, which says little.
        yield sums * energy[..., None]


def _judge(sums: Array, index: Array, traces: Array) -> tuple[Array, Array]:
    """The error and the misfit.

    They come from the sums (..., group, stretch, :), the fractional `index` of the best direction,
    and the number of `traces` (..., group).
    """
    curves, any_ratio = np.split(sums[..., :-3], 2, axis=-1)
    weight, energy, per_freedom = np.moveaxis(sums[..., -3:], -1, 0)
    nearest = np.clip(np.rint(index).astype(int), 1, _DIRECTIONS.size - 2)
    three = np.take_along_axis(curves, nearest[..., None, None, None] + np.arange(-1, 2), -1)
    slope, bend = (three[..., 2] - three[..., 0]) / 2, np.diff(three, 2)[..., 0]
    step = (index - nearest)[..., None, None]
    left = np.maximum(three[..., 1] + slope * step + bend * step**2 / 2, 0)
    least = left.sum(axis=_CELLS)

    # What the usual stretch leaves in a direction of its own is noise.
    own, stretches = np.maximum(lowest(curves.sum(axis=-3))[1], 0), weight.sum(axis=-2)
    noise = live_median(divide(own, stretches), stretches > 0) * stretches.sum(axis=-1)
    misfit = np.sqrt(divide((least - noise) * (least > _UNEVEN * noise), energy.sum(axis=_CELLS)))

    # Each stretch shares half its samples with either neighbour.
    fraction = divide(
        divide(per_freedom, energy.sum(axis=_CELLS, keepdims=True)), traces[..., None]
    )
    level = 2 * (left * fraction).sum(axis=_CELLS)
    freedom = np.maximum(divide(least, level), _FEWEST)
    turn = np.abs(wrap(_DIRECTIONS - _DIRECTIONS[0] - index[..., None]))
    far = np.minimum(turn / 45, 1)
    allowance = (level * student(freedom) ** 2)[..., None] * (1 + _RIVAL * far)
    allowance += least[..., None] * (_STRETCHED + _PULL * far)
    allowed = curves.sum(axis=(-3, -2)) - least[..., None] <= allowance
    # Within a step of the grid, the misfit is a parabola.
    curvature = bend.sum(axis=_CELLS)
    linear = divide(least * _PULL / 45, curvature)
    error = linear + np.sqrt(linear**2 + divide(2 * allowance.min(axis=-1), curvature))
    chance = student(freedom) * np.sqrt(2 * level * np.maximum(curvature, 0))
    moved = (divide(scatter(slope.sum(k), bend.sum(k), chance), curvature) for k in _CELLS)
    error = np.max([error, (turn * allowed).max(axis=-1), *moved], axis=0)

    # Eq. 10 assumes that both waves have the same reflectivity. If not, the direction is biased.
    around = nearest[..., None] + np.arange(-_SEARCHED, _SEARCHED + 1)
    freed = np.take_along_axis(any_ratio.sum(axis=(-3, -2)), around % 180, -1)
    bias = np.abs(around[..., 0] + lowest(freed)[0] - index)
    error = np.hypot(error, _BIAS * bias)
    return np.where(curvature > 0, np.clip(error, _FINEST, 90), 90), misfit
