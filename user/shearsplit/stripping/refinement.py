"""Joint refinement of stripped layers.

The event from under a layer has crossed all those above it too, so it also measures them. Once they
are rightly stripped, its four components are one waveform times a reflection matrix. The layers
are adjusted together until that holds as nearly as it can in every window.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from shearsplit.arrays import Array
from shearsplit.media.axes import wrap
from shearsplit.methods.alford import WindowFit
from shearsplit.processing.splitting import Splitting, resolved
from shearsplit.stripping.inheritance import with_inherited_errors
from shearsplit.uncertainty.gaussnewton import gauss_newton

_STEPS = 4  # the top-down result is already close
_SETTLED = 1e-6  # fraction of the misfit; a step that gains less is far under the errors
_FREEDOM = 10  # degrees of freedom of a window's residual, roughly; it weighs data against prior
_NOISY_SLOPES = 1.2  # noise in the derivatives passes for information; by this much, in trials
_SMALLEST_PHASE = 0.1  # radians of delay, under which time no longer shows a layer's direction
_FITS = 0.25  # the misfit up to which a window takes part
_DOUBT = 0.3  # radians by which a top-down direction, or the phase of its delay, may be off


def refine_jointly(fits: Sequence[WindowFit], way: int) -> list[Splitting]:
    """Better layers, from the sums of each window with the layers above it stripped."""
    layers, dt = [fit.layer for fit in fits], fits[0].sums.dt
    spectra = [_cross_spectra(fit, way) for fit in fits]
    scale = sum(np.einsum("...fii->...", s).real for s in spectra)
    windows = [
        _factor(s / np.where(scale > 0, scale, 1)[..., None, None, None], dt) for s in spectra
    ]
    omega = sum((np.abs(f) ** 2).sum(axis=(-3, -2, -1)) @ w for w, f in windows)
    omega = np.where(omega > 0, omega, 1)[..., None]
    # Both kinds of unknown are in radians: the direction, and the delay's phase.
    fast = np.radians(np.nan_to_num(np.stack([layer.fast for layer in layers], axis=-1)))
    phase = omega * np.nan_to_num(
        np.stack([layer.delay * resolved(layer) for layer in layers], axis=-1)
    )
    start, count = np.concatenate([fast, phase], axis=-1), len(layers)
    fitting = np.stack([s.any(axis=(-3, -2, -1)) for s in spectra], axis=-1)
    free = np.concatenate([(np.abs(phase) > _SMALLEST_PHASE) & fitting] * 2, axis=-1)

    def crossings(unknowns: Array) -> Iterator[Array]:
        fast, delay = unknowns[..., :count], unknowns[..., count:] / omega / way
        for depth, (frequencies, _) in enumerate(windows, start=1):
            yield _crossing(fast[..., :depth], delay[..., :depth], frequencies)

    # Each window's data matrices, with the layers put back
    recorded = [
        _crossed(old, np.moveaxis(factor, (-2, -1, -4), (0, 1, -1)), way)
        for old, (_, factor) in zip(crossings(start), windows, strict=True)
    ]

    def residual(unknowns: Array) -> Array:
        trials = tuple(range(2, 2 + unknowns.ndim - start.ndim))
        pairs = zip(
            crossings(unknowns), (np.expand_dims(own, trials) for own in recorded), strict=True
        )
        stripped = (_crossed(new.conj().swapaxes(0, 1), data, way) for new, data in pairs)
        return np.concatenate([_beside_one_waveform(data) for data in stripped], axis=-1)

    # The top-down result counts as a prior, against a rough variance of the residual.
    damping = (residual(start) ** 2).sum(axis=-1)[..., None] / (
        _FREEDOM * count
    ) / _DOUBT**2 + 1e-12

    def normal_matrix(slopes: Array) -> Array:
        return slopes.mT @ slopes + damping[..., None] * np.eye(2 * count)

    def update(unknowns: Array, misfit: Array, slopes: Array) -> Array:
        slopes = slopes * free[..., None, :]
        gradient = (misfit[..., None, :] @ slopes)[..., 0, :] + damping * (unknowns - start)
        trial = unknowns - np.linalg.solve(normal_matrix(slopes), gradient[..., None])[..., 0]
        better = (residual(trial) ** 2).sum(axis=-1) < (1 - _SETTLED) * (misfit**2).sum(axis=-1)
        return np.where(better[..., None], trial, unknowns)

    unknowns, slopes = gauss_newton(residual, start, np.eye(2 * count), update, _STEPS)
    slopes = slopes * free[..., None, :]
    # Each layer's error was that from its own window, with the layers above taken as exact.
    together = np.diagonal(np.linalg.inv(normal_matrix(slopes)), 0, -2, -1)
    # A window has the real and imaginary parts of four traces of four components at each frequency.
    window = np.repeat(np.arange(count), [2 * 4 * 4 * factor.shape[-4] for _, factor in windows])
    alone = (slopes**2 * (window[:, None] == np.arange(2 * count) % count)).sum(axis=-2)
    gain = _NOISY_SLOPES * np.sqrt(together * (alone + damping))
    step = unknowns - start
    step[..., count:] /= omega
    return _refined(fits, step, gain, free)


def _refined(fits: Sequence[WindowFit], step: Array, gain: Array, free: Array) -> list[Splitting]:
    """The layers after a `step` (..., 2 × layer) of directions in radians and then delays in s.

    Where they were `free`, the errors from noise change by the factor `gain`.
    """
    layers, count = [fit.layer for fit in fits], len(fits)
    # Only the noise is lessened. What the model leaves out is passed down as before.
    rest = [
        replace(
            fit.layer,
            fast_err=np.sqrt(np.maximum(fit.layer.fast_err**2 - fit.noise[0] ** 2, 0)),
            delay_err=np.sqrt(np.maximum(fit.layer.delay_err**2 - fit.noise[1] ** 2, 0)),
        )
        for fit in fits
    ]
    refined = []
    for k, (fit, layer, model) in enumerate(
        zip(fits, *map(with_inherited_errors, (layers, rest)), strict=True)
    ):
        fast_err = np.hypot(fit.noise[0] * gain[..., k], model.fast_err)
        delay_err = np.hypot(fit.noise[1] * gain[..., count + k], model.delay_err)
        refined.append(
            replace(
                layer,
                fast=wrap(layer.fast + np.degrees(step[..., k]))[()],
                delay=(layer.delay + step[..., count + k])[()],
                fast_err=np.where(free[..., k], np.minimum(fast_err, 90), layer.fast_err)[()],
                delay_err=np.where(free[..., k], delay_err, layer.delay_err)[()],
            )
        )
    return refined


def _cross_spectra(fit: WindowFit, way: int) -> Array:
    """Products (..., frequency, 4, 4) of xx, xy, yx and yy, with the window's own layer stripped.

    A window that cuts a wave, or that one layer does not explain, would spoil the layers above.
    It counts for nothing.
    """
    sums, layer = fit.sums, fit.layer
    lag = fit.lags * resolved(layer)[..., None]
    spectra = sums.unpadded.stripped([(np.asarray(layer.fast), np.nan_to_num(lag))], way, np.eye(4))
    rows = np.moveaxis(
        spectra.reshape(*spectra.shape[:-4], -1, *spectra.shape[-2:]), (-3, -1), (-1, -3)
    )
    used = (np.asarray(layer.misfit) < _FITS) & ((layer.quality > 0) | (layer.null == 1))
    rows = rows.astype(complex) * (sums.scale * (used & fit.whole))[..., None, None, None]
    return rows @ rows.conj().mT


def _factor(spectra: Array, dt: float) -> tuple[Array, Array]:
    """The frequencies that matter, and four data matrices at each with the same cross-spectra."""
    omega = np.linspace(0, np.pi / dt, spectra.shape[-3])
    power = np.einsum("...ii->...", spectra).real
    used = (power >= 1e-4 * power.max(axis=-1, keepdims=True)) & (power > 0)
    band = used.reshape(-1, omega.size).any(axis=0) | (omega == 0)
    values, vectors = np.linalg.eigh(spectra[..., band, :, :] * used[..., band, None, None])
    factor = (vectors * np.sqrt(np.maximum(values, 0))[..., None, :]).mT
    return omega[band], factor.reshape(*factor.shape[:-1], 2, 2)


def _times(left: Array, right: Array) -> Array:
    """The product of matrices (2, 2, ...). With these axes first, numpy's loops are long ones."""
    return left[:, :1] * right[:1] + left[:, 1:] * right[1:]


def _crossing(fast: Array, delay: Array, omega: Array) -> Array:
    """The matrix (2, 2, ..., 1, frequency) of one way down through the layers."""
    slow = np.array([-np.sin(fast), np.cos(fast)])
    lag = np.exp(-1j * omega * delay[..., None]) - 1
    matrices = (slow[:, None] * slow)[..., None] * lag  # (2, 2, ..., layer, frequency)
    matrices[[0, 1], [0, 1]] += 1
    return reduce(_times, np.moveaxis(matrices, -2, 0))[..., None, :]


def _crossed(crossing: Array, data: Array, way: int) -> Array:
    """Data matrices (2, 2, ..., trace, frequency) after one crossing, or one down and one up."""
    down = _times(crossing, data)
    return _times(down, crossing.swapaxes(0, 1)) if way == 2 else down


def _beside_one_waveform(matrices: Array) -> Array:
    """What is left of data matrices once the best real matrix times a waveform is taken out."""
    rows = np.ascontiguousarray(matrices).view(float).reshape(4, *matrices.shape[2:-2], -1)
    samples = np.moveaxis(rows, 0, -2)
    pattern = np.linalg.eigh(samples @ samples.mT)[1][..., -1:]
    return ((np.eye(4) - pattern @ pattern.mT) @ samples).reshape(*samples.shape[:-2], -1)
