"""Without picks, noise must pass neither for zones nor for an event."""

from dataclasses import replace

import numpy as np
import pytest

import shearsplit as ss
from shearsplit.stripping.horizons import find_layers_of_each
from shearsplit.stripping.zones.density import has_dense_reflections
from synthetics import DT, angle_error, ricker

RICKER = ss.Wavelet.ricker(30)


def line(times, azimuths, offsets, noise):
    """Converted waves that are split from 0.3 s on, and grow with offset."""
    random = np.random.default_rng(0)
    sizes = random.normal(size=len(times)) if len(times) > 1 else np.ones(1)
    wave = sizes @ ricker(DT * np.arange(1000) - np.c_[times], 30)
    azimuth, offset = (own.ravel() for own in np.meshgrid(azimuths, offsets))
    motion = np.c_[np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth))] * offset[:, None]
    plain = ss.Gather(motion[..., None] * wave, DT, 0, offset, azimuth)
    return ss.add_noise(ss.split(plain, ss.Splitting(30, 0.011, 0.3)), RICKER, noise)


@pytest.mark.parametrize("azimuths", [[70], [70, 250], [70, 160], [10, 70, 130]])
@pytest.mark.parametrize("noise", [0.03, 0.15])
@pytest.mark.parametrize("is_muted", [False, True])
def test_noise_between_events_is_no_reflection(azimuths, noise, is_muted):
    for times, is_dense in ([0.9], False), (np.arange(0.05, 2, 0.004), True):
        gather = line(times, azimuths, np.arange(50.0, 601, 50), noise)
        live = gather.times > is_muted * gather.offset[:, None, None] / 1200
        assert has_dense_reflections(gather.with_data(gather.data * live), None) == is_dense


@pytest.mark.parametrize("offsets", [[400.0], np.arange(50.0, 601, 50)], ids=["trace", "line"])
def test_one_azimuth_gives_its_layer_without_a_window(run, offsets):
    ss.write_gather("in.rsf", line([0.9], [70], offsets, 0.03))
    run("< in.rsf sflayerstrip table=t.csv > out.rsf")
    found = run.table("t.csv")
    assert angle_error(found["fast"], 30) < 3
    assert found["delay"] == pytest.approx(0.011, abs=0.001)


@pytest.mark.parametrize("azimuths", [[70], np.arange(10, 180, 30)], ids=["trace", "ring"])
def test_a_peak_of_the_noise_is_no_layer(azimuths):
    clean = line([0.9], azimuths, [400.0], 0)
    gathers = [[ss.add_noise(clean, RICKER, 0.05, seed=seed)] for seed in range(40)]
    found = find_layers_of_each(gathers, None, 2, None)
    is_true = [start < 0.9 < end for own in found for start, end in own.windows]
    assert is_true.count(True) >= 32
    assert is_true.count(False) <= 1


@pytest.mark.parametrize("motion", [[1, 0, 0, 1], [0.8, 0.6]], ids=["ss", "ps"])
@pytest.mark.parametrize("frequency", [12, 45])
def test_the_rounding_around_one_clean_event_is_no_reflection(motion, frequency):
    wave = ricker(DT * np.arange(1000) - 0.9, frequency)
    data = np.tile(np.outer(motion, wave), (12, 1, 1)).astype(np.float32)
    plain = ss.Gather(data, DT, 0, np.arange(50.0, 601, 50), np.degrees(np.arctan2(0.6, 0.8)))
    assert not has_dense_reflections(ss.split(plain, ss.Splitting(70, 0.011, 0.3)), None)


@pytest.mark.parametrize("dt", [0.0005, 0.004])
def test_density_does_not_depend_on_the_sampling_or_on_dead_traces(dt):
    random, times = np.random.default_rng(0), dt * np.arange(round(2 / dt))
    for events, is_dense in ([0.5, 1.4], False), (np.arange(0.05, 2, 0.004), True):
        wave = random.normal(size=len(events)) @ ricker(times - np.c_[events], 20)
        plain = ss.Gather(np.tile(np.outer([1, 0, 0, 1], wave), (40, 1, 1)), dt)
        noisy = ss.add_noise(plain, ss.Wavelet.ricker(20), 0.1).data
        noisy[::5] = 0
        assert has_dense_reflections(plain.with_data(noisy), None) == is_dense


def test_each_gather_of_a_block_is_found_dense_or_not_as_it_is_alone():
    random = np.random.default_rng(5)
    gathers = [
        line(random.uniform(0.05, 2, events), [10, 70, 130], [200.0, 400.0], noise)
        for events in (4, 15, 30, 60, 120, 400)
        for noise in (0.02, 0.1, 0.2, 0.4)
    ]
    gathers[-4] = ss.bandpass(gathers[-4], fhi=12)
    gathers[-3].data[1:] = 0
    gathers[-2].data[..., -200:] = 0
    gathers[-1].data[:] = 0
    alone = np.concatenate([has_dense_reflections(gather, None) for gather in gathers])
    block = replace(gathers[0], data=np.array([gather.data for gather in gathers]))
    assert has_dense_reflections(block, None).tolist() == alone.tolist()
    assert 4 < alone.sum() < 20
