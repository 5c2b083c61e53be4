"""Unequal source strengths and geophone gains, fitted surface-consistently.

The fast and slow waves are polarized at right angles. A gain on one source or one receiver channel
skews that angle, as seen from that side, while a true difference of the two reflections does not.
The gains are those that square the angles again, so the true difference is left alone.
"""

from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, ArrayLike, divide
from shearsplit.errors import InputError
from shearsplit.methods.transforms import XI_ETA, ZETA_CHI
from shearsplit.processing.gather import Gather, four_components
from shearsplit.processing.piecewise import Gathers, windowed
from shearsplit.stations.consistency import AT_ONCE, Term, solve_terms
from shearsplit.stations.faults import DEAD, channel_energies

_GAIN_PRIOR = 0.5  # prior standard deviation of the log of a gain; by trial
_WINDOW_SAMPLES = 20  # independent samples in a window, which weigh it against the prior; by trial
_AMPLITUDE_ERROR = 0.01  # standard deviation of the log of a trace's amplitude; by trial
_STEPS = 8  # Gauss–Newton steps for the ratios of y to x; by trial
_DECAY_TERMS = 4  # coefficients of the polynomial for the decay with offset; by trial
_NOISE_MARGIN = 2  # times the noise that is taken off the signal's eigenvalues; by trial
_LEAST_NOISE = 1e-8  # fraction of the energy, so that exact data have a finite weight; by trial
_NUDGE = np.finfo(float).eps ** 0.5  # the step at which a forward difference is most accurate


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
    summaries = (_trace_summary(window, isotropic) for window in windowed(gather, tmin, tmax, hmax))
    energy, signal, weight, offset, position = map(np.concatenate, zip(*summaries, strict=True))
    labels = [
        np.unique(np.ravel(default if given is None else given), return_inverse=True)[1]
        for given, default in ((shot, np.cumsum(position == 0)), (receiver, position))
    ]
    if any(label.size != position.size for label in labels):
        raise InputError("the stations do not match the data; label every trace")

    live = channel_energies(energy).min(axis=(1, 2)) > DEAD * energy.sum(axis=(1, 2))
    if not live.any():
        return Gains(*np.ones((2, live.size, 2)))
    log_ratio = _fit_log_ratios(signal, weight * live, labels, isotropic)
    del signal, weight, position  # to keep down the memory for each trace
    log_gain = np.zeros(log_ratio.shape)
    if labels[0].max() > 0:
        balanced_energy = np.vecdot(energy.reshape(-1, 4), _correction(log_ratio) ** 2)
        log_gain = _fit_log_gains(balanced_energy, offset, live, labels)
    gains = np.exp(log_gain[..., None] + log_ratio[..., None] * np.array([-0.5, 0.5]))
    return Gains(gains[:, 0], gains[:, 1])


def _correction(log_ratio: Array) -> Array:
    """Factors (trace, component) that undo log(y gain / x gain), given as (trace, side)."""
    return np.exp(log_ratio @ np.array([[1, 1, -1, -1], [1, -1, 1, -1]]) / 2)


def _trace_summary(window: Gather, isotropic: bool) -> list[Array]:
    """Reduce each trace to five things: energy, signal, weight, offset and position.

    The energy (trace, 2, 2) is that of each component. The signal S (trace, 4, wave) has one or two
    waves, and S Sᵀ is the components' covariance matrix, scaled to unit energy, less its noise. The
    weight is 1 / the standard error of S. The offset is in m. The position is the trace's number
    within its gather.
    """
    components, shape = np.moveaxis(four_components(window), 0, -2), window.data.shape[:-2]
    covariance, waves = (components @ components.mT).reshape(-1, 4, 4), 1 if isotropic else 2
    energy = np.einsum("nii->ni", covariance).copy()
    values, vectors = np.linalg.eigh(divide(covariance, energy.sum(axis=1)[:, None, None]))
    noise = np.maximum(values[:, :-waves], 0).mean(axis=1)
    signal_power = np.maximum(values[:, -waves:] - _NOISE_MARGIN * noise[:, None], 0)
    return [
        energy.reshape(-1, 2, 2),
        vectors[:, :, -waves:] * np.sqrt(signal_power)[:, None],
        np.sqrt(_WINDOW_SAMPLES / (noise + _LEAST_NOISE)),
        np.abs(np.broadcast_to(0 if window.offset is None else window.offset, shape)).ravel(),
        np.broadcast_to(np.arange(shape[-1]), shape).ravel(),
    ]


def _fit_log_ratios(signal: Array, weight: Array, labels: list[Array], isotropic: bool) -> Array:
    """log(y gain / x gain) of each trace's source and receiver, as (trace, side).

    They minimize the sum of the squared `_skew`. `labels` has, for each side, the station (trace,).
    """
    ratios = [np.zeros(label.max() + 1) for label in labels]
    right_side, normal = np.empty((len(signal), 2)), np.empty((len(signal), 2, 2))
    for _ in range(_STEPS):
        for first in range(0, len(signal), AT_ONCE):
            run = slice(first, first + AT_ONCE)
            current = _at_traces(ratios, [label[run] for label in labels])
            skew = _skew(signal[run], current, isotropic)
            nudged = [_skew(signal[run], current + step, isotropic) for step in _NUDGE * np.eye(2)]
            slopes = (np.stack(nudged, axis=1) - skew[:, None]) / _NUDGE
            weighted = slopes * weight[run, None, None] ** 2
            right_side[run], normal[run] = -np.vecdot(weighted, skew[:, None]), weighted @ slopes.mT
        terms = [
            Term(side, label[:, None], known=ratios[side], prior=_GAIN_PRIOR)
            for side, label in enumerate(labels)
        ]
        for ratio, step in zip(ratios, solve_terms(right_side, normal, terms)[0], strict=True):
            # The fit is not linear, so no step goes further than one prior standard deviation.
            ratio += np.clip(step, -_GAIN_PRIOR, _GAIN_PRIOR)
    return _at_traces(ratios, labels)


def _skew(signal: Array, log_ratio: Array, isotropic: bool) -> Array:
    """The part (trace, k) of the signal that shows unequal gains, once `log_ratio` is undone.

    With equal gains, Li and MacBeth's pairs (ζ, χ) and (ξ, η) each move along a line, and this is
    their motion off those lines. Isotropic reflections have no (ξ, η), so then it is all of that.
    """
    balanced = signal * _correction(log_ratio)[..., None]
    balanced = divide(balanced, np.linalg.norm(balanced, axis=(-2, -1), keepdims=True))
    if isotropic:
        return (XI_ETA @ balanced).reshape(len(signal), -1)
    pairs = np.stack([ZETA_CHI @ balanced, XI_ETA @ balanced], axis=-3)
    major_axis = np.linalg.eigh(pairs @ pairs.mT)[1][..., -1:]
    return (pairs - major_axis @ major_axis.mT @ pairs).reshape(len(signal), -1)


def _fit_log_gains(energy: Array, offset: Array, live: Array, labels: list[Array]) -> Array:
    """The log of the overall gain of each trace's source and receiver, as (trace, side).

    The model is log amplitude = source + receiver + polynomial(offset). The polynomial is the true
    decay of the reflections, and so is left in the data.
    """
    log_amplitude = np.log(np.where(live, energy, 1)) / 2
    log_amplitude -= log_amplitude[live].mean()
    offset = np.where(live, offset, 0)
    powers = (offset[:, None] / (offset.max() or 1)) ** np.arange(_DECAY_TERMS)
    terms = [
        Term(0, label[:, None], known=np.zeros(label.max() + 1), prior=_GAIN_PRIOR)
        for label in labels
    ]
    terms.append(Term(0, np.broadcast_to(np.arange(_DECAY_TERMS), powers.shape), powers))
    weight = live[:, None] / _AMPLITUDE_ERROR**2
    steps, _ = solve_terms(weight * log_amplitude[:, None], weight[..., None], terms)
    return _at_traces(steps[:2], labels)


def _at_traces(values: list[Array], labels: list[Array]) -> Array:
    """The values (trace, side) of each trace's source and receiver, from those of the stations."""
    return np.stack([value[label] for value, label in zip(values, labels, strict=True)], axis=1)
