import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shearsplit import Gather, InputError, Splitting, rotate, strip
from shearsplit.processing.filters import bandpass
from shearsplit.processing.timeshift import advance, phase_shift, sample_at
from synthetics import DT, TIMES, gather, misfit, record, reflection, ricker, transmission

angles, delays = st.floats(-180, 180), st.floats(0, 0.05)
UNSPLIT = reflection([], 0.3)


@given(st.floats(-40, 40))
def test_both_time_shifts_move_a_wavelet_by_any_fraction(lag):
    wavelet, expected = ricker(TIMES - 0.4, 45), ricker(TIMES - 0.4 + lag * DT, 45)
    assert np.abs(advance(wavelet, lag) - expected).max() < 1e-6
    assert np.abs(sample_at(wavelet, np.arange(400) + lag) - expected).max() < 1e-4


@given(st.floats(-200, 200), st.integers(1, 300), st.floats(-500, 500))
def test_a_shift_of_white_noise_feels_neither_padding_nor_the_other_lags(lag, zeros, other):
    noise = np.random.default_rng(0).standard_normal(100)
    alone, beside = (
        advance(noise, lag),
        advance(np.pad([noise] * 2, [(0, 0), (0, zeros)]), [lag, other]),
    )
    assert np.abs(beside[0, :100] - alone).max() < 1e-5


@given(st.floats(-3000, 3000), st.integers(2, 5000))
def test_phase_factors_are_those_of_the_exponential(lag, count):
    expected = np.exp(1j * np.linspace(0, np.pi, count) * np.c_[[lag, -0.3]])
    for dtype, tolerance in (np.complex64, 3e-6), (complex, 1e-10):
        found = phase_shift(np.array([lag, -0.3]), np.empty(count, dtype))
        assert np.abs(found - expected).max() < tolerance


@given(st.floats(-3, 3))
def test_the_time_shifts_hold_to_the_frequencies_that_they_state(lag):
    def wave(position, of_nyquist):
        return np.cos(np.pi * of_nyquist * position + 1)

    at = np.arange(300.0)
    assert np.abs(advance(wave(at, 0.8), lag) - wave(at + lag, 0.8))[60:-60].max() < 1e-5
    assert np.abs(sample_at(wave(at, 0.7), at + lag) - wave(at + lag, 0.7))[60:-60].max() < 1e-4


@given(st.floats(-80, 80), st.floats(-3.5, 6), st.integers(1, 150), st.sampled_from([1, 3]))
def test_many_series_at_shared_positions_are_sampled_as_each_is_alone(first, slope, count, sets):
    data = np.random.default_rng(0).normal(size=(3, 7, 100))
    position = (
        first + slope * np.arange(count) + np.sin(np.arange(sets * count)).reshape(sets, 1, -1)
    )
    alone = [sample_at(data[:, [k]], position) for k in range(7)]
    assert np.allclose(sample_at(data, position), np.concatenate(alone, axis=1))


@given(st.floats(-300, 300), st.integers(0, 398), st.integers(1, 400))
def test_part_of_a_shifted_trace_is_that_part_of_the_whole(lag, start, count):
    noise, times = np.random.default_rng(0).standard_normal(400), slice(start, start + count)
    assert np.abs(advance(noise, lag, times) - advance(noise, lag)[times]).max() < 1e-4


def test_a_shift_does_not_wrap_around():
    assert np.abs(advance(ricker(TIMES - 0.1), 200.5)).max() < 1e-6


@given(angles, st.sampled_from([2, 3, 4, 9]), st.sampled_from(["both", "receiver"]))
def test_rotation_keeps_energy_and_has_an_inverse(angle, components, side):
    data = Gather(np.random.default_rng(0).standard_normal((3, components, 20)), DT)
    turned = rotate(data, angle, side)
    assert np.linalg.norm(turned.data) == pytest.approx(np.linalg.norm(data.data))
    assert misfit(rotate(turned, -angle, side).data, data.data) < 1e-12
    if components in (3, 9):
        assert (turned.data[:, -1] == data.data[:, -1]).all()


def test_rotating_to_the_fast_direction_separates_the_waves():
    xx, xy, yx, yy = rotate(gather(reflection([(30, 0.02)], 0.3)), 30).data[0]
    assert misfit([xx, yy], [ricker(TIMES - 0.3), ricker(TIMES - 0.32)]) < 1e-12
    assert np.abs([xy, yx]).max() < 1e-12


@given(st.lists(st.tuples(angles, delays), min_size=1, max_size=3))
def test_stripping_undoes_splitting(layers):
    known = [Splitting(*values) for values in layers]
    assert misfit(strip(gather(reflection(layers, 0.3)), known).data, UNSPLIT) < 1e-6
    assert misfit(strip(gather(transmission(layers, 0.3)), known, way=1).data, UNSPLIT) < 1e-6
    upgoing = transmission(layers[::-1], 0.3)[:2]
    assert misfit(strip(gather(upgoing), known).data, UNSPLIT[:2]) < 1e-6


def test_stripping_leaves_what_is_above_the_layer():
    data = gather(reflection([], 0.1) + reflection([(30, 0.02)], 0.3))
    assert (
        misfit(strip(data, Splitting(30, 0.02, tmin=0.22)).data, reflection([], 0.1) + UNSPLIT)
        < 1e-6
    )


def test_a_layer_is_blended_in_over_the_ten_samples_before_its_start():
    data = gather([0 * TIMES, np.cos(60 * TIMES)])
    whole, late = (strip(data, Splitting(0, 0.01, tmin)).data[0, 1] for tmin in (None, 0.4))
    blended = ~(np.isclose(late, whole) | np.isclose(late, data.data[0, 1]))
    assert np.flatnonzero(blended).tolist() == list(range(191, 200))


def test_a_window_includes_its_limits_and_silences_far_traces():
    data = Gather(np.ones((3, 2, 100)), 0.1, t0=-1, offset=[-100, 50, -300])
    window = data.window(0.3, 0.7, hmax=100)
    assert window.times == pytest.approx([0.3, 0.4, 0.5, 0.6, 0.7])
    assert window.data[:, 0, 0].tolist() == [1, 1, 0]
    with pytest.raises(InputError, match=r"run from -1 to 8\.9 s"):
        data.window(20, 30)


@pytest.mark.parametrize(("corner", "kind"), [("fhi", "lowpass"), ("flo", "highpass")])
def test_the_band_pass_is_a_butterworth_run_both_ways(corner, kind):
    from scipy.signal import butter, sosfiltfilt

    data = record(20, 0.01, 60, frequency=15)
    expected = sosfiltfilt(butter(2, 15, kind, fs=1 / DT, output="sos"), data)
    assert misfit(bandpass(gather(data), **{corner: 15}).data, expected) < 0.01
