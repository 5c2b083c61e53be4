import numpy as np
import pytest

from shearsplit import Gather, Model, correct_polarization, flatten, incidence_angles, rotate
from synthetics import DT, five_layers, layer, misfit, ricker

TIMES = DT * np.arange(1500)
OFFSETS = np.arange(0, 1501.0, 250)
SAME = Model(*[layer(600, 3000, 1500, 2000)] * 3)  # reflections at 0.8 and 1.6 s


def shot(offsets):
    """Two reflections, each with a slow wave 50 ms behind."""
    arrivals = np.hypot([[0.8], [1.6]], offsets / 1500)[..., None, None] + np.array([[0], [0.05]])
    return Gather(ricker(TIMES - arrivals).sum(axis=0), DT, offset=OFFSETS)


@pytest.mark.parametrize("how", [(SAME,), (1500, [0.8, 1.6]), (Model(SAME.layers[0]), [0.8, 1.6])])
def test_flattening_keeps_wavelet_and_delay_and_can_be_undone(how):
    flat = flatten(shot(OFFSETS), *how)
    assert misfit(flat.data, shot(0 * OFFSETS).data) < 1e-3
    assert misfit(flatten(flat, *how, inverse=True).data, shot(OFFSETS).data) < 1e-3


def test_the_rigid_block_reaches_two_fifths_of_the_way_to_the_next_reflection():
    clock = Gather(np.array([TIMES, TIMES]), DT, offset=100)
    shift = flatten(clock, 1500, [0.8, 1.6]).data[0, 0] - TIMES
    rigid = np.abs(shift - (np.hypot(0.8, 100 / 1500) - 0.8)) < 2e-5
    assert TIMES[400 + np.argmin(rigid[400:])] == pytest.approx(0.8 + 0.4 * 0.8, abs=2 * DT)


def test_a_velocity_alone_flattens_with_stretch():
    fast, slow = flatten(shot(OFFSETS), 1500).data[-1, :, :600].argmax(axis=-1) * DT
    assert (fast, slow) == pytest.approx((0.8, np.sqrt((np.hypot(0.8, 1) + 0.05) ** 2 - 1)), abs=DT)


def test_a_whole_wavelet_takes_the_angle_above_its_reflector():
    data = Gather(np.zeros((1, 4, 3001)), DT, offset=[1000])
    angles = incidence_angles(data, five_layers(False))[0]
    assert angles[np.abs(data.times - 3.333) < 0.2] == pytest.approx(16.9, abs=0.05)


def distorted(incidence, frame, azimuth):
    """An isotropic reflection whose SV and SH follow the two-term curves, in axes at `frame`."""
    angle = np.radians(incidence)[:, None]
    sv = 1 - (np.sin(angle) / np.sin(np.radians(20))) ** 2
    sh = 1 - (np.tan(angle) / np.tan(np.radians(40))) ** 2
    data = np.stack([sv, 0 * sv, 0 * sv, sh], axis=1) * ricker(TIMES[:100] - 0.1)
    return rotate(Gather(data, DT, azimuth=azimuth), -frame)


@pytest.mark.parametrize(("frame", "strike"), [(25, None), (50, 50), (50, -40)])
def test_the_polarization_correction_restores_normal_incidence(frame, strike):
    incidence = np.array([0, 8, 15, 25, 33, 48])
    found = correct_polarization(distorted(incidence, frame, 25), incidence[:, None], strike=strike)
    assert misfit(found.data, distorted(0 * incidence, 0, 25).data) < 1e-5


def test_the_correction_is_bounded_through_the_zero_crossings():
    incidence = np.arange(0, 60, 0.05)
    data = Gather(np.ones((incidence.size, 4, 3)), DT, azimuth=0)
    found = correct_polarization(data, incidence[:, None]).data
    assert np.abs(found).max() < 5
    assert np.abs(found[[400, 800]]).max() < 1e-9
    assert np.abs(np.diff(found, axis=0)).max() < 0.15


GRADIENT = Model(*[layer(20, 2 * v, v, 2000) for v in np.linspace(900, 1800, 80)])


def fan(mode, depth_layers, slowness):
    """Offsets, times and the zero-offset time of one reflection, by shooting rays."""
    up = np.linspace(900, 1800, 80)[:depth_layers]
    legs = np.r_[up * (2 if mode == "ps" else 1), up]
    cosine = np.sqrt(1 - (slowness[:, None] * legs) ** 2)
    offset = (20 * slowness[:, None] * legs / cosine).sum(axis=1)
    return offset, (20 / legs / cosine).sum(axis=1), (20 / legs).sum()


@pytest.mark.parametrize("mode", ["ss", "ps"])
@pytest.mark.parametrize("depth_layers", [23, 70])
def test_thin_layers_are_flattened_sample_by_sample_and_restored(mode, depth_layers):
    offset, time, t0 = fan(mode, depth_layers, np.linspace(0, 2e-4, 9))
    clock = Gather(np.tile(TIMES, (9, 2, 1)), DT, offset=offset)
    source = flatten(clock, GRADIENT, mode=mode, stretch=0.5).data[:, 0]
    assert [np.interp(t0, TIMES, own) for own in source] == pytest.approx(time, abs=2e-4)
    event = clock.with_data(ricker(clock.data - time[:, None, None]))
    flat = flatten(event, GRADIENT, mode=mode, stretch=0.5)
    back = flatten(flat, GRADIENT, mode=mode, stretch=0.5, inverse=True)
    assert misfit(back.data, event.data) < 5e-3


@pytest.mark.parametrize("earth", [SAME, 1500])
def test_the_stretch_mute_opens_where_the_stretch_falls_to_its_limit(earth):
    ones = Gather(np.ones((3, 4, 1500)), DT, offset=[0, 900, np.nan])
    flat = flatten(ones, earth, stretch=0.25).data
    assert flat[0] == pytest.approx(1)
    scales = np.c_[[1, -2, 0, 4]]  # each component gets the same mute, whatever it holds
    scaled = flatten(ones.with_data(ones.data * scales), earth, stretch=0.25).data
    assert scaled == pytest.approx(flat[:, :1] * scales)
    # 1 / cos(incidence) is 1.25 at 0.8 s, which is recorded at 1 s.
    assert TIMES[np.argmax(flat[1, 0] > 0)] == pytest.approx(0.8, abs=3 * DT)
    back = flatten(ones, earth, stretch=0.25, inverse=True).data
    assert TIMES[np.argmax(back[1, 0] > 0)] == pytest.approx(1, abs=3 * DT)
