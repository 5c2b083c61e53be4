"""Layer stripping (Maleski, section 3.3): measure a layer, remove it, and go on to the next."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from shearsplit.analysis.alford import alford
from shearsplit.analysis.delay import lowest
from shearsplit.analysis.intercept import intercept
from shearsplit.analysis.measurement import measure_splitting
from shearsplit.analysis.refinement import cross_spectra, refine_jointly, with_inherited_errors
from shearsplit.analysis.reflector import Reflector, principal_reflectivity
from shearsplit.analysis.transforms import XI_ETA
from shearsplit.arrays import Array
from shearsplit.errors import InputError, require_choice
from shearsplit.media.axes import eigenvalues
from shearsplit.processing.gather import (
    Gather,
    Gathers,
    each,
    first_of,
    four_components,
    pieces,
    total,
)
from shearsplit.processing.moveout import Incidence
from shearsplit.processing.splitting import Splitting, strip

_MARGIN = 24  # samples that are stripped on either side of a window, for the time shift's sake
_NARROWINGS = np.linspace(0.2, 1.1, 10)


def measure_layers(
    gather: Gathers,
    windows: Sequence[tuple[float, float]],
    hmax: float | None = None,
    *,
    way: int = 2,
    method: str = "energy",
    incidence: Incidence | None = None,
    maxdelay: float | None = None,
    follow: bool = True,
    joint: bool = True,
    stack: bool = True,
) -> list[Splitting]:
    """The splitting of each layer on its own, from the top down; `strip` removes the result.

    A layer's window (tmin, tmax) holds the fast and the slow event from its base, at the times that
    they have once the layers above are stripped. `method`, `incidence` and `follow` are as in
    `alford`. With `joint`, all layers are then refined together, except by `svd`: that keeps to
    Li and MacBeth's sequence.

    Data from one source are converted waves. They are measured as by `measure_splitting` with
    `method="ps"` and `stack`, and each layer is a `Measurement`.
    """
    require_choice("way", way, (1, 2))
    if any(lower[0] < upper[0] for upper, lower in pairwise(windows)):
        raise InputError("the windows are not in order of time; list the layers from the top down")
    data, spectra = pieces(gather), []
    layers: list[Splitting] = []
    for number, (tmin, tmax) in enumerate(windows):
        window = tmin, tmax, hmax
        if first_of(data).matrix.shape[-3] == 1:
            room = (maxdelay or (tmax - tmin) / 3) + _MARGIN * first_of(data).dt
            event = _stripped(data, layers, (tmin - room, tmax + room, hmax), way)
            measured = measure_splitting(
                event, tmin, tmax, method="ps", maxdelay=maxdelay, stack=stack
            )
            layers.append(replace(measured, tmin=tmin))
            continue
        if any(layer.trend for layer in layers):
            usual = (sum(windows[number - 1]) / (tmin + tmax)) ** 2
            layers = _narrowed(layers, tmin, _narrowing(data, layers, window, way, usual))
        event = _stripped(data, layers, window, way)
        found = alford(event, method=method, incidence=incidence, maxdelay=maxdelay, follow=follow)
        layers.append(replace(found, tmin=tmin))
        if joint and len(windows) > 1 and method != "svd":
            event = _stripped(data, layers, window, way)
            if method == "intercept" and incidence is not None:
                event = [intercept(event, incidence)[0]]
            spectra.append(cross_spectra(event))
    return (
        refine_jointly(layers, spectra, first_of(data).dt, way)
        if spectra
        else with_inherited_errors(layers)
    )


def layer_reflectors(
    gather: Gathers,
    layers: list[Splitting],
    windows: Sequence[tuple[float, float]],
    hmax: float | None,
    way: int,
) -> list[Reflector]:
    """The reflector at the base of each measured layer."""
    data = pieces(gather)
    return [
        principal_reflectivity(_stripped(data, layers[: k + 1], (*window, hmax), way), layers[k])
        for k, window in enumerate(windows)
    ]


def _stripped(
    data: Iterable[Gather],
    layers: list[Splitting],
    window: tuple[float, float, float | None],
    way: int,
) -> Iterable[Gather]:
    """The window (tmin, tmax, hmax) below all these layers, with them removed."""
    tmin, tmax, hmax = window
    below = [
        replace(layer, tmin=None, trend=layer.trend and layer.trend.deepest) for layer in layers
    ]
    longest = sum(layer.longest for layer in layers)

    def cut(piece: Gather) -> Gather:
        margin = longest + _MARGIN * piece.dt
        piece.window(tmin, tmax)  # so that an error names the user's own window
        return strip(piece.window(tmin - margin, tmax + margin, hmax), below, way).window(
            tmin, tmax
        )

    return each(cut, data)


def _narrowed(layers: list[Splitting], time: float, factor: Array) -> list[Splitting]:
    """The layers as the reflections from this time on see them."""
    return [
        replace(layer, trend=layer.trend and layer.trend.narrowed(time, factor)) for layer in layers
    ]


def _narrowing(
    data: Iterable[Gather],
    layers: list[Splitting],
    window: tuple[float, float, float | None],
    way: int,
    usual: float,
) -> Array:
    """How much more steeply the window's reflection crosses the layers than the one before it.

    At the right factor every trace is left with axes of its own. Where the data cannot tell, the
    `usual` factor stands.
    """

    def left_over(event: Gather) -> Array:
        a, b = np.tensordot(XI_ETA, four_components(event), 1)
        major, minor = eigenvalues((a * a).sum(-1), (a * b).sum(-1), (b * b).sum(-1))
        return (minor + 1e-6 * major).sum(axis=-1)

    trials = (_narrowed(layers, window[0], factor) for factor in _NARROWINGS)
    misfit = np.stack(
        [total(left_over, _stripped(data, trial, window, way)) for trial in trials], -1
    )
    index, _ = lowest(misfit * (1 + 0.1 * (_NARROWINGS - usual) ** 2))
    return np.interp(index, np.arange(_NARROWINGS.size), _NARROWINGS)
