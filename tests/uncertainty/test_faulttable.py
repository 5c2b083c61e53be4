"""Data that break the model of one layer: the answer must hold, and the fault be named."""

import numpy as np
import pytest

import shearsplit as ss
from shearsplit.uncertainty import faulttable as faults
from synthetics import DT, TIMES, angle_error, reflection, ricker, transmission
from waves import (
    DELAY,
    ESTIMATORS,
    FAST,
    HERTZ,
    QUADRANT,
    RING,
    WINDOW,
    honest,
    reflected,
    risen,
    search,
    trials,
)


@pytest.mark.parametrize("turn", [-7, 20])
@pytest.mark.parametrize("name", ["alford, a gather", "ps"])
def test_a_turned_geophone(name, turn):
    """Nothing says which frame is right, so the interval must hold the direction in both."""
    clean, geometry, measure, level = ESTIMATORS[name]
    found = measure(ss.rotate(trials(clean, level / 3, 60, **geometry), turn, "receiver"))
    honest(found, FAST)
    honest(found, FAST - turn)
    assert np.mean(found.fault == faults.TURNED) > 0.9


@pytest.mark.parametrize("delay", [0, 0.004, DELAY])
@pytest.mark.parametrize(("swing", "shift"), [(7, 0), (0, 0.003), (4, 0.002)])
def test_a_dip_seen_from_one_quadrant(delay, swing, shift):
    """It turns each wave from the radial, and moves its time, once round the azimuths."""
    updip = np.radians(QUADRANT - 60)
    clean = risen(QUADRANT + swing * np.sin(updip), [(FAST, delay)], 0.4 + shift * np.cos(updip))
    found = search(trials(clean, 0.02, 100, azimuth=QUADRANT), method="ps")
    confident = honest(found, FAST, delay)
    assert confident > 0.9 if delay else confident <= 0.02
    assert np.mean(found.fault.astype(int) & faults.DIP > 0) > 0.8


@pytest.mark.parametrize("name", ["reflections", "one way", "events", "ps"])
@pytest.mark.parametrize("delay", [0.011, 0.03])
def test_two_layers_in_one_window(name, delay):
    def measured(layers):
        if name in ("events", "ps"):
            data = trials(risen(RING, layers), 0.02, 30, azimuth=RING)
            return search(data, method="ps" if name == "ps" else "eigen", maxdelay=0.07)
        event = reflection if name == "reflections" else transmission
        return ss.alford(trials([event(layers, 0.4, frequency=HERTZ)] * 3, 0.03, 30), *WINDOW)

    one, two = measured([(FAST, delay)]), measured([(FAST, delay), (FAST + 45, delay)])
    assert np.mean(one.quality >= 0.5) > 0.9
    assert np.mean(two.quality >= 0.5) < 0.04
    assert np.median(one.misfit) == 0
    assert not np.median(two.misfit) < 0.1


def test_unequal_gains_and_a_change_with_offset_are_in_the_errors():
    gains = trials([reflected()] * 8, 0.03, 60)
    assert honest(ss.alford(gains.with_data(gains.matrix * [[1], [1.3]]), *WINDOW)) > 0.9
    offset = np.arange(0, 801, 100.0)
    drifting = [reflected([(FAST + 6 * u, DELAY * (1 + 0.2 * u))]) for u in (offset / 800) ** 2]
    data = trials(drifting, 0.02, 100, offset=offset, azimuth=20)
    assert min(honest(ss.alford(data, *WINDOW, follow=f)) for f in (False, True)) > 0.9


def separated(*arrivals):
    """Four components of arrivals (natural matrix, time), with the first in the window's ramp."""
    natural = sum(np.outer(np.ravel(m), ricker(TIMES - time, HERTZ)) for m, time in arrivals)
    return ss.rotate(ss.Gather(natural, DT), -FAST).data[0]


def test_a_reflector_with_its_own_axes_passes_for_nothing_else():
    """Its cross terms come halfway between two waves that are far apart, and under no one taper."""
    cross = np.array([[0, 0.15], [0.15, 0]])
    clean = separated((np.diag([0.6, 0]), 0.33), (cross, 0.38), (np.diag([0, 1]), 0.43))
    found = ss.alford(trials([clean] * 3, 0.003, 20), *WINDOW)
    assert np.mean(found.fault == faults.REFLECTOR) > 0.9
    assert honest(found, FAST, 0.1) > 0.9
    assert np.median(angle_error(found.fast, FAST)) < 0.5


def test_unequal_transmission_above_a_layer_does_not_turn_it():
    """It turns the two waves by 2° towards each other, and the stronger must not decide."""
    fast, slow = np.array([1, 0.035]), np.array([0.035, 1])
    lower = separated((0.4 * np.outer(fast, fast), 0.56), (np.outer(slow, slow), 0.6))
    upper = ss.Splitting(10, 0.012)
    clean = reflected([(10, 0.012)], 0.2) + ss.split(ss.Gather(lower, DT), upper).data[0]
    _, found = ss.measure_layers(trials([clean] * 3, 0.003, 20), [(0.1, 0.32), (0.46, 0.7)])
    assert np.mean(found.fault == faults.GAINS) > 0.9
    assert honest(found, FAST, 0.04) > 0.9
    assert np.median(angle_error(found.fast, FAST)) < 0.5


def dulled(data, tstar):
    """With the slow component of x and y attenuated by exp(−π frequency × tstar)."""
    natural = ss.rotate(ss.Gather(np.array(data), DT), FAST, "receiver")
    loss = np.exp(-np.pi * np.fft.rfftfreq(TIMES.size, DT) * np.array([[0], [tstar]]))
    spectra = np.fft.rfft(natural.matrix) * loss
    return ss.rotate(natural.with_data(np.fft.irfft(spectra)), -FAST, "receiver").data


@pytest.mark.parametrize("name", ["alford, a gather", "eigen", "ps"])
def test_the_attenuation_of_the_slow_wave_is_measured(name):
    clean, geometry, measure, level = ESTIMATORS[name]
    layer = measure(trials(dulled(clean, 0.006), level / 15, 80, **geometry))
    assert honest(layer) > 0.9
    is_named = layer.fault == faults.ATTENUATED
    assert is_named.mean() > 0.85
    assert np.mean((abs(layer.tstar - 0.006) < layer.tstar_err)[is_named]) > 0.85
    assert np.isnan(measure(trials(clean, level / 15, 80, **geometry)).tstar).mean() > 0.95


@pytest.mark.parametrize("name", ["alford, a gather", "eigen", "ps"])
@pytest.mark.parametrize("fraction", [0.5, 0.8])
def test_clipped_samples_are_no_data(name, fraction):
    clean, geometry, measure, level = ESTIMATORS[name]
    data, limit = trials(clean, level / 4, 80, **geometry), fraction * np.abs(clean).max()
    layer = measure(data.with_data(np.clip(data.data, -limit, limit)))
    assert honest(layer) > 0.9
    assert np.mean(layer.fault.astype(int) & faults.CLIPPED > 0) > 0.9
    assert not (measure(data).fault.astype(int) & faults.CLIPPED).any()


@pytest.mark.parametrize("name", ["alford, a gather", "eigen", "ps"])
@pytest.mark.parametrize("hertz", [0, 60], ids=["bias", "hum"])
def test_hum_and_a_constant_bias_cost_little(name, hertz):
    clean, geometry, measure, level = ESTIMATORS[name]
    data, random = trials(clean, level / 2, 80, **geometry), np.random.default_rng(3)
    phase, size = random.uniform(0, [[[[[7]]]], [[[[0.5]]]]], (2, *data.data.shape[:-1], 1))
    layer = measure(data.with_data(data.data + size * np.cos(2 * np.pi * hertz * TIMES + phase)))
    assert honest(layer) > 0.85
    assert np.median(layer.fast_err) < 1.5 * np.median(measure(data).fast_err)


def test_a_program_names_the_fault_in_the_row_and_in_one_line(run):
    clean = ss.rotate(ss.Gather(np.array([reflected()] * 6), DT), 12, "receiver").data
    run.write("a.rsf", np.r_[trials(clean, 0.02, 2).data, trials([reflected()] * 6, 0.02, 1).data])
    result = run.attempt("< a.rsf sfalford tmin=0.28 tmax=0.53 table=t.csv > /dev/null")
    line = "sfalford: the data show turned geophones (2 of 3); see the column fault\n"
    assert (result.returncode, result.stderr) == (0, line)
    assert run.table("t.csv")["fault"].tolist() == [faults.TURNED, faults.TURNED, 0]
