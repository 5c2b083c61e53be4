"""Gathers as images, a panel per component."""

import numpy as np
from matplotlib.figure import Figure

from shearsplit.arrays import Array
from shearsplit.errors import InputError
from shearsplit.plotting.panels import component_names, panels
from shearsplit.processing.gather import Gather


def gather_figure(
    gather: Gather, position: Array, label: str, *, pclip: float, tpow: float, primes: int
) -> Figure:
    """One gather against time and `position`, on a colour scale that all its panels share.

    The samples are multiplied by t^`tpow`, and clipped at the percentile `pclip` of the live ones.
    """
    if not (0 < pclip <= 100 and tpow >= 0):
        raise InputError("pclip or tpow is out of range; give 0 < pclip <= 100, and tpow >= 0")
    rows, columns = gather.matrix.shape[-3:-1]
    figure, axes = panels(
        rows, columns, (4.2 * columns + 1, 4.2 * rows + 0.6), sharex=True, sharey=True
    )
    times = gather.times
    data = gather.data * np.abs(times) ** tpow
    live = np.abs(data[data != 0])
    clip = np.percentile(live, pclip) if live.size else 1.0
    half = (position[1] - position[0]) / 2 if position.size > 1 else 0.5
    extent = (
        position[0] - half,
        position[-1] + half,
        times[-1] + gather.dt / 2,
        times[0] - gather.dt / 2,
    )

    names = component_names(rows * columns, primes)
    for component, (panel, name) in enumerate(zip(axes.flat, names, strict=True)):
        # Whole columns per trace, so that smoothing acts along time and never across traces.
        image = np.repeat(data[:, component].T, max(1, 800 // position.size), axis=1)
        drawn = panel.imshow(image, "RdBu_r", vmin=-clip, vmax=clip, extent=extent, aspect="auto")
        panel.set(title=name, xlabel=label, ylabel="Time (s)")
        panel.label_outer()
    scale = f"Amplitude × (time in s)$^{{{tpow:g}}}$" if tpow else "Amplitude"
    figure.colorbar(drawn, ax=axes, label=scale, shrink=0.6)
    return figure
