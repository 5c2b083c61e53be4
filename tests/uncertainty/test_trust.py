"""The faults that users of splitting tools report, and answers without picked windows."""

import numpy as np
import pytest

import shearsplit as ss
from synthetics import DT, TIMES, angle_error, converted, gather, record, reflection, ricker

RICKER, WINDOW = ss.Wavelet.ricker(30), (0.2, 0.42)
METHODS = ["eigen", "transverse", "xcorr", "ltt"]


def noisy(method, fast=30, delay=0.01, pol=70, level=0.03, trials=40):
    trace = reflection([(fast, delay)], 0.3) if method == "ltt" else record(fast, delay, pol)
    return ss.add_noise(ss.Gather(np.array([[trace]] * trials), DT, azimuth=pol), RICKER, level)


@pytest.mark.parametrize("method", METHODS)
def test_the_answer_does_not_change_with_maxdelay(method):
    first, *others = (
        ss.measure_splitting(noisy(method), *WINDOW, method=method, maxdelay=limit)
        for limit in (0.02, 0.033, 0.1, 0.3)
    )
    for other in others:
        assert (angle_error(other.fast, first.fast) < 0.1 * first.fast_err).all()
        assert (abs(other.delay - first.delay) < 0.1 * first.delay_err).all()
        assert not other.at_limit.any()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("maxdelay", [0.012, 0.02, 0.029])
def test_a_delay_beyond_the_limit_is_flagged_even_if_a_cycle_fits_inside(method, maxdelay):
    found = ss.measure_splitting(
        noisy(method, delay=0.03), *WINDOW, method=method, maxdelay=maxdelay
    )
    assert found.at_limit.all()
    assert not found.quality.any()


@pytest.mark.parametrize("method", METHODS)
def test_no_cycle_is_skipped_unannounced(method):
    """A ringing wavelet, whose next cycle fits nearly as well."""

    def ringing(time):
        return np.cos(2 * np.pi * 30 * (TIMES - time)) * np.exp(-(((TIMES - time) / 0.04) ** 2))

    fast, slow = ringing(0.3), ringing(0.322)
    natural = [fast, 0 * fast, 0 * fast, slow] if method == "ltt" else [0.8 * fast, 0.6 * slow]
    copies = ss.rotate(ss.Gather(np.array([[natural]] * 200), DT, azimuth=66.87), -30)
    for level, share in ((0.02, 1), (0.2, 0.9)):
        found = ss.measure_splitting(ss.add_noise(copies, RICKER, level), 0.18, 0.46, method=method)
        assert np.mean(np.abs(found.delay - 0.022) <= np.maximum(found.delay_err, 0.004)) >= share
        if level < 0.1:
            assert np.abs(found.delay - 0.022).max() < 0.002
            assert np.median(found.delay_err) < 0.002


@pytest.mark.parametrize("method", METHODS)
def test_the_answer_does_not_jump_when_the_window_moves(method):
    found = [
        ss.measure_splitting(noisy(method), 0.23 + shift, 0.37 + shift, method=method)
        for shift in DT * np.arange(-8, 9)
    ]
    # Once in some hundred steps, noise passes for a fault, which is then fitted.
    for name in "fast", "delay":
        steps = np.abs(np.diff([getattr(layer, name) for layer in found], axis=0))
        assert np.percentile(steps, 99) < 0.2 * np.median(getattr(found[0], f"{name}_err"))
    assert min(layer.quality.min() for layer in found) > 0.5


@pytest.mark.parametrize("upper", [0, 90, 30])
@pytest.mark.parametrize("turn", [0, 90])
@pytest.mark.parametrize("delay", [0.006, 0.01, 0.017])
def test_layers_along_and_across_each_other(upper, turn, delay):
    layers, azimuths = [(upper, 0.01), (upper + turn, delay)], np.arange(0, 360, 30.0)
    for data in (
        gather(reflection(layers[:1], 0.3) + reflection(layers, 0.55)),
        ss.Gather(
            converted(layers[:1], 0.3, azimuths) + converted(layers, 0.55, azimuths),
            DT,
            azimuth=azimuths,
        ),
    ):
        found = ss.measure_layers(data, [WINDOW, (0.45, 0.67)])
        assert angle_error([own.fast for own in found], [upper, upper + turn]).max() < 0.05
        assert [own.delay for own in found] == pytest.approx([0.01, delay], abs=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_directions_either_side_of_90_average_to_90(method):
    both = np.concatenate(
        [noisy(method, fast, pol=45, level=0, trials=1).data[0] for fast in (89, -89)]
    )
    found = ss.measure_splitting(ss.Gather(both, DT, azimuth=45), *WINDOW, method=method)
    assert angle_error(found.fast, 90) < 0.1
    assert found.fast_err < 5


@pytest.mark.parametrize("method", METHODS[:3])
@pytest.mark.parametrize("level", [0, 0.02, 0.1])
@pytest.mark.parametrize(("delay", "pol"), [(0, 70), (0.01, 30), (0.01, 120)])
def test_nulls_come_out_as_nulls(method, level, delay, pol):
    data = noisy(method, 30, delay, pol, level, trials=100)
    found = ss.measure_splitting(data, *WINDOW, method=method)
    assert found.null.mean() >= 0.94


@pytest.mark.parametrize("level", [0, 0.02, 0.1])
@pytest.mark.parametrize(("fast", "slow"), [(1, 1), (1, 0.6), (1, -0.6)])
def test_two_sources_without_a_delay_are_null(level, fast, slow):
    """Unequal reflections show the axes, but not which of them is fast."""
    natural = np.outer([fast, 0, 0, slow], ricker(TIMES - 0.3))
    data = ss.add_noise(ss.rotate(ss.Gather(np.array([[natural]] * 100), DT), -30), RICKER, level)
    found = ss.measure_splitting(data, *WINDOW, method="ltt")
    assert np.mean(found.quality >= 0.5) <= 0.02
    assert slow < 0 or found.null.mean() >= 0.94


@pytest.mark.parametrize(
    ("name", "window", "band"),
    [("CAN", (597.31, 622.16), (None, None)), ("NEE", (1476, 1487), (0.01, 0.5))],
)
def test_real_waves_and_noise_without_splitting_are_nulls(reference, name, window, band):
    """The record's own wave, made linear, on its own noise from before the wave."""
    real, options = (
        ss.read_gather(reference / f"sks/{name}.rsf"),
        dict(zip(("flo", "fhi"), band, strict=True)),
    )
    found = ss.measure_splitting(real, *window, **options)
    assert (found.null, found.at_limit) == (0, 0)
    linear = ss.rotate(ss.strip(real, found), found.pol)
    linear.data[0, 1] = np.roll(linear.data[0, 1], round((window[1] - window[0]) / real.dt))
    assert ss.measure_splitting(ss.rotate(linear, 25), *window, **options).null == 1


@pytest.mark.parametrize("pol", [-20, 10, 75])
def test_the_intensity_of_a_short_delay(pol):
    found = ss.measure_splitting(gather(record(30, 0.001, pol)), *WINDOW)
    assert found.intensity == pytest.approx(0.001 * np.sin(np.radians(2 * (30 - pol))), rel=0.03)


def test_quality_and_snr_fall_with_the_noise():
    quiet, loud = (ss.measure_splitting(noisy("eigen", level=n), *WINDOW) for n in (0.01, 0.1))
    assert np.median(quiet.quality) > 0.9 > 0.6 > np.median(loud.quality)
    assert np.median(quiet.snr) / np.median(loud.snr) == pytest.approx(10, rel=0.2)


@pytest.mark.parametrize("delay", [0.004, 0.02, 0.09])
def test_a_window_is_chosen_around_the_strongest_arrival(delay):
    weaker = 0.3 * record(-50, 0.015, 0, 0.65)
    data = ss.add_noise(gather(record(30, delay, 70, 0.25) + weaker), RICKER, 0.01)
    start, end = ss.choose_window(data)
    found = ss.measure_splitting(data, start, end, maxdelay=0.7 * (end - start))
    assert end < 0.6
    assert angle_error(found.fast, 30) < 4
    assert found.delay == pytest.approx(delay, abs=4e-4)


@pytest.mark.parametrize("level", [0, 0.1])
def test_layers_are_found_among_events_that_add_no_splitting(level):
    layers = [(30, 0.012), (-25, 0.006)]
    crossed = {0.1: 0, 0.25: 1, 0.4: 1, 0.55: 2, 0.7: 2}
    traces = [sum(reflection(layers[:count], time) for time, count in crossed.items())] * 12
    data = ss.add_noise(gather(*traces), RICKER, level)
    windows = ss.find_layers(data)
    assert np.mean(windows, axis=1) == pytest.approx([0.25, 0.55], abs=0.02)
    assert [own.fast for own in ss.measure_layers(data, windows)] == pytest.approx([30, -25], abs=3)
    plain = gather(*[sum(reflection([], time) for time in crossed)] * 12)
    assert ss.find_layers(ss.add_noise(plain, RICKER, level)) == []


def test_layers_are_found_in_converted_waves():
    azimuths, layers = np.arange(0, 360, 20.0), [(25, 0.003), (-30, 0.004)]
    data = sum(converted(layers[:count], 0.15 + 0.2 * count, azimuths) for count in range(3))
    windows = ss.find_layers(ss.add_noise(ss.Gather(data, DT, azimuth=azimuths), RICKER, 0.03))
    assert np.mean(windows, axis=1) == pytest.approx([0.35, 0.55], abs=0.01)
