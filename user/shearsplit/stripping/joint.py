"""Joint refinement of stripped layers.

The event from under a layer has crossed all those above it too, so it also measures them. Each
window gives its normal equations for its own layer and for those above, and their sum gives one
Gauss–Newton step for all.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from shearsplit.arrays import Array, ArrayLike, divide, single
from shearsplit.media.axes import wrap
from shearsplit.processing.gather import Gather
from shearsplit.processing.splitting import Splitting, resolved
from shearsplit.stripping.inheritance import with_inherited_errors
from shearsplit.uncertainty.estimate import Estimate
from shearsplit.uncertainty.pattern import Rows
from shearsplit.uncertainty.spectra import passage, times

_NUDGE = 1e-2  # radians and samples, for derivatives in single precision


def trace_delays(layer: Splitting, gather: Gather) -> Array:
    """The delay (..., trace) in samples that is stripped from the deepest events; 0 for a null."""
    change = layer.trend.deepest.at(gather) if layer.trend else 0
    delay = np.nan_to_num(np.asarray(layer.delay)[..., None] + change)
    return delay * resolved(layer)[..., None] / gather.dt


def overburden(layers: Sequence[Splitting], piece: Gather) -> dict[str, ArrayLike]:
    """What `by_layers_above` needs to know of each trace."""
    rows: dict[str, ArrayLike] = {}
    for number, layer in enumerate(layers):
        rows[f"fast{number}"] = np.radians(np.nan_to_num(layer.fast))[..., None]
        rows[f"delay{number}"] = trace_delays(layer, piece)
    return rows


def crossing(fast: Iterable[Array], lags: Iterable[Array], omega: Array) -> Array:
    """The operator (2, 2, frequency, gather, row) of one way up through layers, top first."""
    layers = zip(fast, lags, strict=True)
    return reduce(times, (passage(angle, omega[:, None, None] * lag) for angle, lag in layers))


def on_both_ways(operator: Array, spectra: Array, way: int) -> Array:
    """Spectra (source, receiver, ...) with an operator on the sources, and for `way` 2 on both."""
    spectra = times(operator, spectra)
    return times(spectra, operator.swapaxes(0, 1)) if way == 2 else spectra


def by_layers_above(count: int, way: int) -> Callable[[Array, Array, Rows], list[Array]]:
    """The `Pattern.above` for the direction and the delay of so many stripped layers."""

    def derivatives(vector: Array, omega: Array, rows: Rows) -> list[Array]:
        if not count:
            return []
        values = np.array([[rows[f"fast{k}"], rows[f"delay{k}"] / way] for k in range(count)])
        stripped = crossing(values[:, 0], values[:, 1], omega).conj().swapaxes(0, 1)
        changes = []
        for nudge in np.eye(2 * count).reshape(-1, count, 2, 1, 1) * _NUDGE:
            moved = values + nudge / np.array([1, way])[:, None, None]
            left = times(stripped, crossing(moved[:, 0], moved[:, 1], omega))
            changes.append((on_both_ways(left, vector, way) - vector) * single(1 / _NUDGE))
        return changes

    return derivatives


def refined_jointly(
    fits: Sequence[Estimate], layers: Sequence[Splitting], dt: float, apart: Array | float
) -> list[Splitting]:
    """The layers after one step, from the fit of each window with those above it stripped.

    `apart` is as in `with_inherited_errors`.
    """
    size, gathers = 2 * len(layers), len(fits[0].sign)
    normal, score = np.zeros((gathers, size, size)), np.zeros((gathers, size))
    is_stripped = np.repeat([np.ravel(resolved(layer)) for layer in layers], 2, axis=0).T
    is_joined = []
    for number, fit in enumerate(fits):
        # A window that one layer does not explain would spoil those above.
        layer, end = layers[number], 2 * number + 2
        is_joined.append(np.ravel((layer.quality >= 0.5) | (layer.null == 1) & (layer.misfit == 0)))
        used = np.c_[is_stripped[:, : end - 2] & is_joined[-1][:, None], np.ones((gathers, 2))]
        matrix, pull = _window_equations(fit)
        normal[:, :end, :end] += matrix * used[:, :, None] * used[:, None]
        score[:, :end] += pull * used
    damping = 1e-9 * np.einsum("gii->gi", normal) + 1e-9
    covariance = np.linalg.inv(normal + damping[..., None] * np.eye(size))
    units = np.tile([180 / np.pi, dt], len(layers))
    step = (covariance @ score[..., None])[..., 0] * units
    errors = 1.96 * np.sqrt(np.abs(np.einsum("gii->gi", covariance))) * units

    # Only the noise is lessened. What the model leaves out is passed down as before.
    rest = []
    for fit, layer in zip(fits, layers, strict=True):
        noise = fit.shaped(fit.verdict.noise_errors * units[:2])
        fast_err = np.sqrt(np.maximum(layer.fast_err**2 - noise[..., 0] ** 2, 0))
        delay_err = np.sqrt(np.maximum(layer.delay_err**2 - noise[..., 1] ** 2, 0))
        rest.append(replace(layer, fast_err=fast_err, delay_err=delay_err))
    refined = []
    inherited = (with_inherited_errors(v, apart) for v in (layers, rest))
    for k, (layer, model) in enumerate(zip(*inherited, strict=True)):
        is_moved = (is_joined[k] & is_stripped[:, 2 * k]).reshape(np.shape(layer.fast))
        turn, lag, fast_err, delay_err = (
            fits[k].shaped(v[:, 2 * k + j]) for v in (step, errors) for j in (0, 1)
        )
        changed = {
            "fast": wrap(layer.fast + turn),
            "delay": np.abs(layer.delay + lag),
            "fast_err": np.minimum(np.hypot(fast_err, model.fast_err), 90),
            "delay_err": np.hypot(delay_err, model.delay_err),
        }
        chosen = {k: np.where(is_moved, v, getattr(layer, k))[()] for k, v in changed.items()}
        refined.append(replace(layer, **chosen))
    return refined


def _window_equations(fit: Estimate) -> tuple[Array, Array]:
    """The normal matrix and the score of a window: for the layers above, and then for its own.

    They are scaled so that its own variances are those of the judge's intervals.
    """
    verdict, size = fit.verdict, fit.verdict.normal.shape[-1]
    order = np.r_[2:size, 0, 1]
    signs = np.c_[np.ones((len(fit.sign), size - 1)), fit.sign]
    normal, score = verdict.normal[:, order[:, None], order], verdict.score[:, order]
    spread = 1.96 * np.sqrt(divide(1, np.einsum("gii->gi", verdict.normal)[:, :2]))
    weight = divide(spread, verdict.noise_errors).min(axis=1) ** 2
    weight = np.where(verdict.null, 1, weight)
    normal = normal * signs[:, :, None] * signs[:, None] * weight[:, None, None]
    return normal, score * signs * weight[:, None]
