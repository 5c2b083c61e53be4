"""Lags that change smoothly with offset and azimuth."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from shearsplit.analysis.bins import Bins, binned
from shearsplit.analysis.delay import correlation_peaks, cross_spectrum
from shearsplit.arrays import Array
from shearsplit.processing.gather import Gather, coordinate, four_components
from shearsplit.processing.rotation import rotate
from shearsplit.processing.splitting import Splitting, Trend, trend_terms

_RINGS = 40  # bins of offset
_TYPICAL_SPEED = 1500.0  # m/s; it only sets how much change with offset is to be expected


def follow_delay(windows: Iterable[Gather], layer: Splitting) -> Splitting:
    """The layer with its delay at zero offset, and the delay's trend over the windows' offsets."""
    fast, delay = np.asarray(layer.fast), np.array(layer.delay, float)
    reach = np.zeros(delay.shape)
    for window in windows:
        offsets = np.abs(coordinate(window, "offset")) * window.data.any(axis=(-2, -1))
        reach = np.maximum(reach, offsets.max(axis=-1))
    reach = np.where(reach > 0, reach, 1)

    def describe(window: Gather) -> tuple[Array, Array]:
        early, _, _, late = four_components(rotate(window, fast[..., None]))[..., None, :]
        energies = np.concatenate([(early**2).sum(axis=-1), (late**2).sum(axis=-1)], axis=-1)
        distance = np.abs(coordinate(window, "offset")) / reach[..., None]
        return np.concatenate([energies, cross_spectrum(early, late)], axis=-1), distance

    slopes, time = np.zeros((*delay.shape, 6)), max(window.times.mean(), window.dt)
    inflation = np.ones(delay.shape)
    for index, bins in binned(windows, describe, 1 / _RINGS).items():
        if np.isfinite(delay[index]) and np.ptp(bins.square) > 0.05:
            change = 0.5 + abs(delay[index]) / window.dt
            change *= min(1, 4 * (reach[index] / (_TYPICAL_SPEED * time)) ** 2)
            energy = bins.values[:, :2].real.prod(axis=1)
            fit, inflation[index] = track_lag(
                bins.values[:, 2:], energy, bins, change, 2 * abs(delay[index]) / window.dt + 2
            )
            delay[index], slopes[index] = fit[0] * window.dt, fit[1:] * window.dt
    return replace(
        layer, delay=delay[()], trend=Trend(slopes, reach), delay_err=layer.delay_err * inflation
    )


def track_lag(
    spectra: Array, energy: Array, bins: Bins, change: float, limit: float | None = None
) -> tuple[Array, float]:
    """Lag in samples at zero distance, then the coefficients of `trend_terms`; and how many times
    less certain that lag is than the mean of all the bins' lags would be.

    `spectra` (bin, frequency) are cross-spectra, and `energy` is the product of the two traces'
    energies. `change` is how far the lag may plausibly move by the last bin, and `limit` bounds it
    in the first ones. Bins join the fit from the nearest outward, each measured against what those
    before it predict, so no cycle is skipped however far the lag moves in all.
    """
    omega = np.linspace(0, np.pi, spectra.shape[1])
    square = bins.square / bins.square.max()
    weight = np.abs(spectra).T @ bins.count
    if not weight[1:].any():
        return np.zeros(7), 1
    mean_omega = omega @ weight / weight.sum()
    near = square <= square.min() + 0.15
    fit = np.r_[correlation_peaks(bins.count[near] @ spectra[near], limit).lag, np.zeros(6)]
    covariance = np.diag(np.r_[1 / mean_omega, [change] * 3, [0.3 * change] * 3] ** 2)
    cycles = max(1, mean_omega * omega.size / (2 * np.pi))

    information = 0.0
    terms = np.c_[np.ones(square.size), trend_terms(square, bins.turn)]
    for row, spectrum, product, count, far in zip(
        terms, spectra, energy, bins.count, square, strict=True
    ):
        aligned = spectrum * np.exp(1j * omega * (row @ fit))
        coherence = abs(aligned.mean()) ** 2 / product if product > 0 else 0
        if coherence < 0.01:
            continue
        # Squaring makes the phase blind to a change of polarity.
        residual = (
            -np.angle((omega @ aligned) ** 2)
            / 2
            * (omega @ abs(spectrum))
            / (omega**2 @ abs(spectrum))
        )
        noise = max(1 / coherence - 1, 0) / (cycles * count) + 0.003**2
        variance = noise + (0.003 + 0.1 * far**2) ** 2 - 0.003**2
        information += mean_omega**2 / noise
        gain = covariance @ row / (row @ covariance @ row + variance / mean_omega**2)
        fit += gain * residual
        covariance -= np.outer(gain, row @ covariance)
    return fit, max(1, np.sqrt(covariance[0, 0] * information))
