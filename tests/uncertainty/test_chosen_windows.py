"""Windows that are chosen without picks, and verdicts that do not depend on the window."""

from itertools import product

import numpy as np
import pytest

import shearsplit as ss
from sections import recorded
from synthetics import DT, TIMES, angle_error
from waves import (
    FAST,
    misses,
    risen,
    search,
    trials,
)

DRIFTS = {
    "ramp": 15 * TIMES,
    "bend": 80 * TIMES**2,
    "decay": 25 * np.exp(-6 * TIMES),
    "swell": 6 * np.sin(8 * TIMES),
}


def chosen(record, **options):
    start, end = ss.choose_window(record, **options)
    return search(record, (start, end), **{"maxdelay": 0.7 * (end - start)} | options)


@pytest.mark.parametrize("drift", DRIFTS)
@pytest.mark.parametrize("zeros", [0, 150])
def test_a_chosen_window_passes_over_drift(drift, zeros):
    data = trials(risen(-10) + np.outer([0.4, -1], DRIFTS[drift]), 0.01, 1).data[0]
    record = ss.Gather(np.pad(data, [(0, 0), (0, 0), (0, zeros)]), DT)
    found = chosen(record, flo=5, fhi=70)
    assert max(misses(found)) < 1.5
    assert found.quality > 0.8


@pytest.mark.parametrize("delay", [0.04, 0.09, 0.2])
@pytest.mark.parametrize("turn", [14, 45, 76])
def test_a_chosen_window_holds_waves_that_have_come_apart(delay, turn):
    data = trials(risen(FAST + turn, [(FAST, delay)], 0.3), 0.01, 1)
    found = chosen(ss.Gather(data.data[0], DT))
    assert angle_error(found.fast, FAST) < min(1.5 * found.fast_err, 4)
    assert found.delay == pytest.approx(delay, abs=0.001)
    assert found.quality > 0.8


def test_the_icequake_needs_no_window(reference):
    stream = pytest.importorskip("obspy").read(reference / "icequake/ST04.mseed")
    found = chosen(ss.from_stream(stream), maxdelay=0.1)
    assert 90 - found.fast == pytest.approx(54.1, abs=2)
    assert found.delay == pytest.approx(0.044, abs=0.001)
    assert found.quality > 0.5


def test_the_icequake_is_confident_in_any_window_that_holds_both_waves(reference):
    record = ss.from_stream(pytest.importorskip("obspy").read(reference / "icequake/ST04.mseed"))
    for start, end in product((0.12, 0.18, 0.24), (0.43, 0.47, 0.55)):
        layer = search(record, (start, end), maxdelay=0.1)
        assert max(misses(layer, 90 - 54.1, 0.044)) < 1
        assert layer.quality > 0.5


@pytest.mark.parametrize("seed", range(4))
def test_the_verdict_is_steady_at_half_a_period_with_a_coda(seed):
    """A borehole array. The waves ring and have codas, so a rival cycle fits nearly as well."""
    random, delay = np.random.default_rng(seed), 0.02

    def ringing(time):
        return np.cos(2 * np.pi * 25 * (TIMES - time)) * np.exp(-(((TIMES - time) / 0.03) ** 2))

    def coda(count):
        times = random.uniform(0.34, 0.6, (count, 30, 1))
        sizes = 0.1 * random.standard_normal(times.shape) * np.exp(-(times - 0.34) / 0.12)
        return (sizes * ringing(times)).sum(axis=1)

    waves = np.array([ringing(0.3), 0.8 * ringing(0.3 + delay)]) + coda(2)
    clean = recorded(waves, FAST) + 0.5 * coda(32).reshape(8, 4, -1)
    gather = ss.Gather(trials(clean, 0.02, 1).data[0], DT)
    windows = product((0.2, 0.22, 0.24, 0.25), np.linspace(0.38, 0.5, 7))
    layers = [ss.alford(gather, *window, maxdelay=0.05) for window in windows]
    assert max(angle_error(layer.fast, FAST) for layer in layers) < 3
    assert [layer.delay for layer in layers] == pytest.approx([delay] * 28, abs=0.002)
    assert min(layer.quality for layer in layers) >= 0.5
