"""Unequal source strengths and geophone gains, fitted surface-consistently.

The fast and slow waves are polarized at right angles. A gain on one source or one receiver channel
skews that angle, as seen from that side, while a true difference of the two reflections does not.
The gains are those that square the angles again, so the true difference is left alone.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, ArrayLike, divide
from shearsplit.errors import InputError
from shearsplit.methods.transforms import XI_ETA, ZETA_CHI
from shearsplit.processing.gather import Gather, four_components
from shearsplit.processing.piecewise import Gathers, windowed
from shearsplit.stations.faults import DEAD, channel_energies
from shearsplit.uncertainty.gaussnewton import residual_and_slopes

_PLAUSIBLE = 0.5  # prior size of the log of a gain
_SAMPLES = 20  # independent ones in a window, roughly; it weighs the data against that prior
_STEPS = 8  # of the Gauss–Newton iteration
_LONGEST_STEP = 0.5  # of the log of a gain, within which the fit is nearly linear
_DECAY_TERMS = 4  # of the polynomial in offset
_AT_ONCE = 4096  # traces whose equations are in memory together
# Of some traces: slopes (trace, row, k), the unknowns (trace, k) that they multiply, and the data
_Rows = tuple[Array, Array, Array]


@dataclass(frozen=True, eq=False)
class Gains:
    """The gains of sources and geophones, as `fit_gains` finds them.

    The traces are counted in the order of the data. Each kind has a geometric mean near 1.

    Attributes
    ----------
    source : (trace, 2) array
        The strength of the x and the y source, without a unit.
    receiver : (trace, 2) array
        The gain of the x and the y receiver, without a unit.
    """

    source: Array
    receiver: Array

    def remove(self, gather: Gather, first: int = 0) -> Gather:
        """Divide a gather by its gains.

        Parameters
        ----------
        gather : Gather
            Data (..., trace, 4 or 9, time). A vertical channel takes the mean gain of x and y.
        first : int
            The number of its first trace among those that were fitted, from 0.

        Returns
        -------
        Gather
        """
        *traces, sources, receivers, _ = gather.matrix.shape
        rows = slice(first, first + int(np.prod(traces)))
        source, receiver = (
            np.c_[gain[rows], np.sqrt(gain[rows].prod(axis=1))][:, :size]
            for gain, size in ((self.source, sources), (self.receiver, receivers))
        )
        gain = (source[:, :, None] * receiver[:, None, :]).reshape(*traces, -1, 1)
        return gather.with_data(gather.data / gain.astype(gather.data.dtype))


def fit_gains(
    gather: Gathers,
    tmin: float | None = None,
    tmax: float | None = None,
    hmax: float | None = None,
    *,
    shot: ArrayLike | None = None,
    receiver: ArrayLike | None = None,
    isotropic: bool = False,
) -> Gains:
    """Fit surface-consistent gains of sources and geophones.

    This is the first step of Li and MacBeth (1997). The ratio of y to x needs split waves that are
    oblique to those axes, or else isotropic reflections. Overall strengths need several shots.

    Parameters
    ----------
    gather : Gather, or its pieces
        Data (..., trace, 4 or 9, time).
    tmin, tmax : float, optional
        A window above any change of strike, in s; by default the whole record.
    hmax : float, optional
        The largest offset used, in m.
    shot, receiver : (..., trace) array, optional
        A label for each trace's shot and receiver. By default a gather is a shot, and a trace's
        place in it is a receiver.
    isotropic : bool
        Whether the reflections in the window are known to be isotropic.

    Returns
    -------
    Gains
        For all the traces.
    """
    described = (_described(window, isotropic) for window in windowed(gather, tmin, tmax, hmax))
    channels, signal, weight, distance, place = map(np.concatenate, zip(*described, strict=True))
    labels = [
        np.unique(np.ravel(default if given is None else given), return_inverse=True)[1]
        for given, default in ((shot, np.cumsum(place == 0)), (receiver, place))
    ]
    if any(label.size != place.size for label in labels):
        raise InputError("the stations do not match the data; label every trace")

    live = channel_energies(channels).min(axis=(1, 2)) > DEAD * channels.sum(axis=(1, 2))
    if not live.any():
        return Gains(*np.ones((2, live.size, 2)))
    columns = np.c_[labels[0], labels[0].max() + 1 + labels[1]]
    runs = np.array_split(np.flatnonzero(live), live.sum() // _AT_ONCE + 1)
    ratio, level = np.zeros((2, columns.max() + 1))
    for _ in range(_STEPS):
        rows = (_ratio_rows(signal[n], weight[n], columns[n], ratio, isotropic) for n in runs)
        step = _solve(rows, -ratio, np.full(ratio.size, _PLAUSIBLE))
        ratio = ratio + np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
    if labels[0].max() > 0:
        balanced = np.vecdot(channels.reshape(-1, 4), _correction(ratio[columns]) ** 2)
        amplitude = np.log(np.where(live, balanced, 1)) / 2
        amplitude -= amplitude[live].mean()
        distance = distance / (distance[live].max() or 1)
        rows = (_level_rows(amplitude[n], distance[n], columns[n], level.size) for n in runs)
        prior = np.r_[np.full(level.size, _PLAUSIBLE), np.full(_DECAY_TERMS, 1e3)]
        level = _solve(rows, 0 * prior, prior)[: level.size]
    gains = np.exp(level[columns, None] + ratio[columns, None] * np.array([-0.5, 0.5]))
    return Gains(gains[:, 0], gains[:, 1])


def _correction(ratio: Array) -> Array:
    """Factors (trace, component) that undo the logs (trace, side) of the y gain over the x gain."""
    return np.exp(ratio @ np.array([[1, 1, -1, -1], [1, -1, 1, -1]]) / 2)


def _described(window: Gather, isotropic: bool) -> list[Array]:
    """Each trace's energies (2, 2), signal (4, wave), its weight, offset, and place in its gather.

    The signal's rows have the products of the components without their noise, at unit energy.
    """
    components, shape = np.moveaxis(four_components(window), 0, -2), window.data.shape[:-2]
    energy, waves = (components @ components.mT).reshape(-1, 4, 4), 1 if isotropic else 2
    channels = np.einsum("nii->ni", energy).copy()
    values, vectors = np.linalg.eigh(divide(energy, channels.sum(axis=1)[:, None, None]))
    noise = np.maximum(values[:, :-waves], 0).mean(axis=1)
    excess = np.maximum(values[:, -waves:] - 2 * noise[:, None], 0)
    return [
        channels.reshape(-1, 2, 2),
        vectors[:, :, -waves:] * np.sqrt(excess)[:, None],
        np.sqrt(_SAMPLES / (noise + 1e-8)),
        np.abs(np.broadcast_to(0 if window.offset is None else window.offset, shape)).ravel(),
        np.broadcast_to(np.arange(shape[-1]), shape).ravel(),
    ]


def _ratio_rows(
    signal: Array, weight: Array, columns: Array, ratio: Array, isotropic: bool
) -> _Rows:
    """For a Gauss–Newton step of every station's log of y over x, from its `ratio` so far."""

    def residual(logs: Array) -> Array:
        scaled = signal * _correction(logs)[..., None]
        scaled /= np.linalg.norm(scaled, axis=(-2, -1), keepdims=True) + 1e-300
        pairs = np.stack([ZETA_CHI @ scaled, XI_ETA @ scaled], axis=-3)
        major = np.linalg.eigh(pairs @ pairs.mT)[1][..., -1:]
        left = pairs[..., 1, :, :] if isotropic else pairs - major @ major.mT @ pairs
        return weight[:, None] * left.reshape(*logs.shape[:-1], -1)

    misfit, slopes = residual_and_slopes(residual, ratio[columns], np.eye(2))
    return slopes, columns, -misfit


def _level_rows(amplitude: Array, distance: Array, columns: Array, stations: int) -> _Rows:
    """Log amplitudes as a shot's term plus a receiver's, beside a smooth decay that is kept."""
    decay = distance[:, None] ** np.arange(_DECAY_TERMS)
    terms = np.c_[columns, np.broadcast_to(stations + np.arange(_DECAY_TERMS), decay.shape)]
    return 100 * np.c_[np.ones(columns.shape), decay][:, None], terms, 100 * amplitude[:, None]


def _solve(runs: Iterable[_Rows], mean: Array, prior: Array) -> Array:
    """Least squares with a prior of this `mean` and size. Only the normal equations are kept."""
    from scipy.sparse import coo_array, diags_array
    from scipy.sparse.linalg import spsolve

    normal, right = diags_array(prior**-2, format="csc"), mean / prior**2
    for slopes, columns, data in runs:
        pairs = np.broadcast_arrays(columns[:, :, None], columns[:, None])
        places = tuple(own.ravel().astype(np.int32) for own in pairs)
        normal += coo_array(((slopes.mT @ slopes).ravel(), places), normal.shape).tocsc()
        np.add.at(right, columns, np.vecdot(slopes.mT, data[:, None]))
    return spsolve(normal, right)
