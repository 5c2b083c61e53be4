"""Sections with a known answer, in many kinds of noise, for counting how often intervals hold."""

import numpy as np
import obspy

from synthetics import DT, projectors, ricker

KINDS = ["band", "white", "unequal", "correlated", "heavy"]


def events(times, at, strengths, frequency):
    """Ricker wavelets at times (..., event), as (..., time)."""
    wavelets = ricker(times - np.asarray(at)[..., None], frequency)
    return (np.asarray(strengths)[..., None] * wavelets).sum(axis=-2)


def series(times, at, delays, strengths, frequency=30.0, ratio=1.0):
    """The fast and the slow series (..., 2, time) of reflections (..., event)."""
    slow = events(times, np.add(at, delays), np.multiply(strengths, ratio), frequency)
    return np.stack([events(times, at, strengths, frequency), slow], axis=-2)


def recorded(principal, fast):
    """xx, xy, yx, yy (..., 4, time) of principal series (..., 2, time)."""
    return np.reshape(projectors(fast), (2, 4)).T @ principal


def noise(kind, shape, seed, frequency=30.0):
    """Noise (..., component, time) with an RMS of 1.

    All but `white` have the wavelet's spectrum. `unequal` is twice as strong on the last component,
    `correlated` has a correlation of 0.5 between all of them, and `heavy` has bursts, and loud
    traces.
    """
    random = np.random.default_rng(seed)
    samples = random.standard_normal(shape)
    if kind == "heavy":
        samples = random.standard_t(3, shape) * random.lognormal(0, 0.5, (*shape[:-2], 1, 1))
    if kind == "unequal":
        samples[..., -1, :] *= 2
    if kind == "correlated":
        samples += random.standard_normal((*shape[:-2], 1, shape[-1]))
    if kind != "white":
        square = (np.fft.rfftfreq(shape[-1], DT) / frequency) ** 2
        samples = np.fft.irfft(np.fft.rfft(samples) * square * np.exp(-square), shape[-1])
    return samples / samples.std()


def ocean_bottom_noise(folder, shape, seed):
    """Noise (..., 2 or 4, time) with an RMS of 1, cut from the late part of a real gather.

    Each source takes the two horizontals of one shot. At 2 ms a sample, it peaks near 20 Hz.
    """
    channels = [obspy.read(folder / "obs" / f"{name}.segy", "SEGY") for name in ("H1", "H2")]
    coda = np.stack([[trace.data[1100:] for trace in c] for c in channels], axis=1).astype(float)
    random, cuts = np.random.default_rng(seed), int(np.prod(shape[:-1])) // 2
    shots = random.integers(len(coda), size=cuts)
    starts = random.integers(coda.shape[-1] - shape[-1], size=cuts)
    samples = np.array([coda[i, :, j : j + shape[-1]] for i, j in zip(shots, starts, strict=True)])
    return samples.reshape(shape) / samples.std()


def assert_honest(quality, *misses):
    """Of the confident rows, 90 % hold the truth and at most 2 % miss it threefold.

    A miss is the true error over the stated one. Where few rows are confident, 1 % of all may slip.
    """
    confident = np.asarray(quality) >= 0.5
    slack = 0.01 * confident.size * (confident.mean() < 0.5)
    for miss in misses:
        assert np.count_nonzero(~(miss[confident] <= 1)) <= 0.1 * confident.sum() + slack
        assert np.count_nonzero(miss[confident] > 3) <= 0.02 * confident.sum() + slack
