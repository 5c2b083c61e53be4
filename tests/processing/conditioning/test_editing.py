"""Editing tells bursts from reflections by their moveout, however sparse the spread."""

import numpy as np
import pytest

import shearsplit as ss

DT = 0.004
TIMES = DT * np.arange(1000)
EVENTS = (0.6, 900), (1.3, 1100), (2.1, 1300)  # zero-offset times and velocities
X, Y = np.meshgrid(np.arange(-1500, 1501, 600), np.arange(-1400, 1401, 700))


def hyperbolas(vectors, dip=0):
    """Times from the source's mirror image in reflectors that dip along x."""
    images = [(t0 * v * np.exp(1j * np.radians(dip)), v) for t0, v in EVENTS]
    return [np.hypot(abs(vectors - image.imag), image.real) / v for image, v in images]


def converted(vectors):
    """P-S times by Fermat's principle, with a Vp/Vs of 3."""
    h, part = abs(vectors)[:, None], np.linspace(0, 1, 500)
    return [
        (np.hypot(z, h * part) / 1800 + np.hypot(z, h * (1 - part)) / 600).min(axis=1)
        for z in (300, 600, 1000)
    ]


# The vectors from source to receiver, the reflections' times, and their amplitude at each offset
SPREADS = {
    "sparse": (100.0 * np.arange(24), hyperbolas, np.ones_like),
    "sparser": (250.0 * np.arange(12), hyperbolas, np.ones_like),
    "far": (1500 + 150.0 * np.arange(10), hyperbolas, np.ones_like),
    "few traces": (400.0 * np.arange(6), hyperbolas, np.ones_like),
    "irregular": (np.random.default_rng(1).uniform(0, 2500, 16), hyperbolas, np.ones_like),
    "split, dipping": (100.0 * np.arange(-20, 21), lambda v: hyperbolas(v, 15), np.ones_like),
    "3-D": ((X + 130 + 1j * Y).ravel(), hyperbolas, np.ones_like),
    "P-S": (200.0 * np.arange(20), converted, lambda h: h / np.hypot(h, 800)),
    "fading": (100.0 * np.arange(24), hyperbolas, lambda h: np.exp(-h / 250)),
    "growing": (100.0 * np.arange(24), hyperbolas, lambda h: np.exp((h - 2300) / 250)),
}


def shot(vectors, arrivals, amplitude):
    """The reflections alone, and a gather of them with weak noise."""
    square = (np.pi * 20 * (TIMES - np.array(arrivals(vectors))[..., None])) ** 2
    traces = ((1 - 2 * square) * np.exp(-square)).sum(axis=0) * amplitude(abs(vectors))[:, None]
    clean = traces[:, None] * np.c_[[0.8, 0.6]]
    data = clean + 0.01 * np.random.default_rng(0).normal(size=clean.shape)
    return clean, ss.Gather(data, DT, offset=abs(vectors), azimuth=np.angle(vectors, deg=True))


@pytest.mark.parametrize("spread", SPREADS.values(), ids=SPREADS)
def test_reflections_are_kept(spread):
    clean, gather = shot(*spread)
    assert np.sum(ss.edit_noise(gather).data * clean) > 0.98 * np.sum(gather.data * clean)


@pytest.mark.parametrize("spread", SPREADS.values(), ids=SPREADS)
def test_bursts_and_noisy_stations_are_still_removed(spread):
    clean, gather = shot(*spread)
    noise = 5 * np.random.default_rng(2).normal(size=clean.shape)
    bursts = np.zeros(clean.shape)
    for trace, start in (0, 300), (1, 700), (-1, 500):
        bursts[trace, :, start : start + 40] = noise[trace, :, :40]
    data = gather.data + bursts
    data[3] += noise[3]
    edited = ss.edit_noise(gather.with_data(data)).data
    assert np.flatnonzero(~edited.any(axis=(1, 2))).tolist() == [3]
    assert np.sum(np.delete(edited - gather.data, 3, axis=0) ** 2) < 0.01 * np.sum(bursts**2)


def test_a_burst_on_four_stations_at_once_is_no_event():
    clean, gather = shot(*SPREADS["sparse"])
    burst = np.zeros(clean.shape)
    burst[10:14, :, 800:840] = np.random.default_rng(3).normal(size=40)
    edited = ss.edit_noise(gather.with_data(gather.data + burst)).data
    assert np.sum((edited - gather.data) ** 2) < 0.01 * np.sum(burst**2)
