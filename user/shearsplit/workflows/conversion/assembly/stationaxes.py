"""RSF axes for a list of stations, labelled where a coordinate steps evenly along one."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from shearsplit.arrays import COORDINATE_UNITS, Array
from shearsplit.formats.rows import row_blocks
from shearsplit.formats.rsffiles.header import Axis
from shearsplit.media.axes import wrap

_DIGITS = 9  # most decimals in an axis's origin and step
_SHORT = 4  # decimals of an origin and step that were probably typed
_EXACT = 1e-6  # RMS misfit, as a fraction of the slack, that is only floating-point error
_NOISE = 0.3  # RMS of a rounding error as a fraction of its step, 1/√12
_UNITS = COORDINATE_UNITS | {"x": "m", "y": "m"}
_QUICK_TEST = 256  # samples and repeats that are tested first, since most coordinates form no axis
_FITTED = 1 << 16  # the most values that are fitted at a time
_MISFIT_ALLOWANCE = 1.1  # a rounded line may have this many times the RMS misfit of the best one


def station_axes(
    stations: int,
    per_gather: int,
    names: Sequence[str],
    load: Callable[[str], tuple[Array, Array]],
    bins: tuple[int, int] | None = None,
) -> list[Axis]:
    """The RSF axes 3 and up for the stations, labelled with the coordinates `names`.

    `load` returns a coordinate's values (station,) and their slack, the bound on their rounding
    errors.

    An offset or azimuth that all stations share gets an axis of one sample. A shared depth does
    not, since in surface data it is only a difference of elevations. `bins` has the number of
    stations in a bin and in a line of bins.
    """
    gathers = stations // per_gather
    # Gathers may themselves lie on a grid, such as offsets by azimuths.
    inner = [n for n in range(2, gathers // 2 + 1) if gathers % n == 0]
    shapes = [[per_gather, gathers], *([per_gather, n, gathers // n] for n in inner)]
    if bins and not (bins[0] % per_gather or bins[1] % bins[0] or stations % bins[1]):
        grid = [per_gather, bins[0] // per_gather, bins[1] // bins[0], stations // bins[1]]
        shapes.insert(0, grid)
    choices, single = [[Axis(n) for n in shape if n > 1] for shape in shapes], []
    for name in names:
        values, slack = load(name)
        if shared := _fit_axis(name, values[None], slack[None]):
            single += [shared] * (name != "depth")
        else:
            for axes in choices:
                _label_axis(axes, name, values, slack)
        del values, slack
    axes = max(choices, key=lambda axes: sum(bool(axis.label) for axis in axes)) + single
    # With a station to a gather, the gathers must not slip onto axis 3.
    return [Axis(1), *axes] if per_gather == 1 < gathers else axes


def _label_axis(axes: list[Axis], name: str, values: Array, slack: Array) -> None:
    """Give the coordinate the first free axis along which it steps evenly."""
    before = 1
    for number, axis in enumerate(axes):
        cubes = [v.reshape(-1, axis.n, before).swapaxes(0, 1) for v in (values, slack)]
        before *= axis.n
        corner = [cube[:_QUICK_TEST, :_QUICK_TEST, :8] for cube in cubes]
        if axis.label or not _fit_axis(name, *(v.reshape(len(v), -1) for v in corner)):
            continue
        if line := _fit_axis(name, *(cube.reshape(axis.n, -1) for cube in cubes)):
            axes[number] = line
            return


def _fit_axis(name: str, values: Array, slack: Array) -> Axis | None:
    """The evenly sampled axis that fits `values` (sample, repeat) within `slack`, or None.

    Its origin and step have the fewest decimals that fit about as well as the best line.
    """
    count, periodic = len(values), name == "azimuth"
    # Azimuths can be unwrapped only from one sample to the next.
    steps = (
        np.arange(min(count, _FITTED)) if periodic else np.arange(0, count, 1 + count // _FITTED)
    )
    most_precise = slack[steps].argmin(axis=1)
    weight = 1 / slack[steps, most_precise]
    known = weight > 0
    if known.sum() < min(count, 2):
        return None
    profile = values[steps, most_precise][known]
    profile = np.unwrap(profile, period=360) if periodic else profile
    step, origin = (
        np.polyfit(steps[known], profile, 1, w=weight[known]) if count > 1 else (1, profile[0])
    )

    def misfit(o: float, d: float, most: float = 2) -> float:
        """The line's RMS misfit in units of the slack; infinity if any point is over `most`."""
        total = 0.0
        for index in row_blocks(values.size, _FITTED):
            sample, repeat = np.divmod(index, values.shape[1])
            residual = values[sample, repeat] - (o + d * sample)
            residual = np.abs(wrap(residual, 360) if periodic else residual) / slack[sample, repeat]
            if residual.max() > most:
                return np.inf
            total += float(residual @ residual)
        return float(np.sqrt(total / values.size))

    best = misfit(origin, step, most=1)
    if not best <= 1:
        return None
    # A short decimal that fits exactly is better than a shorter one that fits within the noise.
    noise = max(_NOISE, _MISFIT_ALLOWANCE * best)
    trials = [*product(range(_SHORT + 1), [_EXACT]), *product(range(_DIGITS + 1), [noise])]
    for digits, enough in trials:
        o, d = round(float(origin), digits) + 0.0, round(float(step), digits)
        if misfit(o, d) <= enough:
            break
    return Axis(count, o, d, name.title(), _UNITS[name]) if d else None
