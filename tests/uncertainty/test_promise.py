"""Of the confident rows, 90 % hold the truth and at most 2 % miss it threefold; good data stay so.

The constants were calibrated with a Ricker wavelet of 30 Hz, a fast direction of 30° and other
seeds. Here the wavelet is of 22 Hz and turned by 60° of phase.
"""

from dataclasses import replace

import numpy as np
import pytest

import shearsplit as ss
from pages import assert_printed
from sections import KINDS, assert_honest, noise, ocean_bottom_noise, recorded
from synthetics import DT, TIMES, angle_error, reflection, ricker, transmission

HERTZ, FAST, DELAY, WINDOW = 22.0, -52, 0.012, (0.28, 0.53)
RING, QUADRANT = np.arange(10, 360, 36.0), np.arange(100, 191, 15.0)
LAYER = [(FAST, DELAY)]


def turned(series):
    return np.fft.irfft(np.fft.rfft(series) * np.exp(1j * np.pi / 3))


def reflected(layers=LAYER, time=0.4):
    return turned(reflection(layers, time, frequency=HERTZ))


def risen(pol, layers=LAYER, time=0.4):
    """x and y of waves with these polarizations and times, after layers from the bottom up."""
    pol, time = np.broadcast_arrays(np.radians(np.atleast_1d(pol)), time)
    matrices = [transmission(layers, t, frequency=HERTZ).reshape(2, 2, -1) for t in time]
    return turned(np.einsum("sn,nsrt->nrt", [np.cos(pol), np.sin(pol)], matrices))


def trials(clean, level, count=150, kind="band", folder=None, **geometry):
    shape = count, *(1, *np.shape(clean))[-3:]
    if folder is not None:
        return ss.Gather(clean + level * ocean_bottom_noise(folder, shape, 400), DT, **geometry)
    # The two sources are shot at different times, so only a geophone's components share noise.
    records = (*shape[:2], shape[2] // 2, 2, shape[3]) if kind == "correlated" else shape
    drawn = noise(kind, records, 400 + shape[1], HERTZ).reshape(shape)
    return ss.Gather(clean + level * drawn, DT, **geometry)


def search(data, window=WINDOW, **options):
    return ss.measure_splitting(data, *window, **{"maxdelay": 0.04} | options)


def misses(found, fast=FAST, delay=DELAY):
    return angle_error(found.fast, fast) / found.fast_err, abs(
        found.delay - delay
    ) / found.delay_err


def honest(found, fast=FAST, delay=DELAY):
    """Holds the promise, and returns the fraction of the rows that are confident."""
    assert_honest(found.quality, *misses(found, fast, delay))
    return np.mean(found.quality >= 0.5)


# For each estimator: clean data, their geometry, the call, and a level of noise that is low for it
ESTIMATORS = {
    "alford, a trace": (reflected(), {}, lambda d: ss.alford(d, *WINDOW), 0.04),
    "alford, a gather": ([reflected()] * 6, {}, lambda d: ss.alford(d, *WINDOW), 0.1),
    "svd": ([reflected()] * 2, {}, lambda d: ss.alford(d, *WINDOW, method="svd"), 0.04),
    "eigen": (risen(-10), {}, search, 0.02),
    "xcorr": (risen(-10), {}, lambda d: search(d, method="xcorr"), 0.02),
    "transverse": (risen(-10), {}, lambda d: search(d, method="transverse", pol=-10), 0.04),
    "events": (risen([-20, 5, 70, 95]), {}, search, 0.04),
    "ps": (risen(RING), {"azimuth": RING}, lambda d: search(d, method="ps"), 0.07),
}


@pytest.fixture(params=[*KINDS, "ocean bottom"])
def kind(request):
    if request.param in KINDS:
        return {"kind": request.param}
    return {"folder": request.getfixturevalue("reference")}


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.slow
def test_in_any_noise(name, kind):
    clean, geometry, measure, level = ESTIMATORS[name]
    count = 300 if np.size(clean) <= 4 * TIMES.size else 100
    quiet, loud = (measure(trials(clean, level * k, count, **kind, **geometry)) for k in (1, 3))
    assert honest(quiet) >= 0.8
    assert np.median(quiet.fast_err) < 7
    assert np.median(quiet.delay_err) < 0.12 * DELAY
    honest(loud)


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.parametrize("colour", ["band", "white", "heavy"])
def test_noise_alone_is_null(name, colour):
    clean, geometry, measure, _ = ESTIMATORS[name]
    found = measure(trials(0 * np.array(clean), 1, 80, colour, **geometry))
    assert found.null.mean() >= 0.9
    assert np.mean(found.quality >= 0.5) <= 0.02


@pytest.mark.parametrize("above", ["nothing", "an unsplit event"])
@pytest.mark.parametrize("sources", [1, 2])
@pytest.mark.slow
def test_a_null_layer_is_not_stripped(above, sources):
    def event(layers, time):
        return [reflected(layers, time)] * 4 if sources == 2 else risen(RING, layers, time)

    clean = np.array(event(LAYER, 0.55)) + (above != "nothing") * np.array(event([], 0.2))
    data = trials(clean, 0.04, 40, azimuth=RING[: len(clean)])
    upper, lower = ss.measure_layers(data, [(0.08, 0.32), (0.43, 0.68)], maxdelay=0.04)
    assert upper.null.mean() >= 0.9
    assert honest(lower) >= 0.85
    assert np.median(angle_error(lower.fast, FAST)) < 1
    assert ss.strip(data, upper).data[upper.null == 1] == pytest.approx(
        data.data[upper.null == 1], abs=1e-6
    )


def test_the_slow_wave_is_not_taken_for_the_fast_one():
    """In this noise the reversed lobe, where the slow wave seems to lead, may fit best."""
    found = ss.alford(trials(reflected(), 0.17, 300), *WINDOW)
    assert np.mean(angle_error(found.fast, FAST) > 45) < 0.1
    assert (found.quality[angle_error(found.fast, FAST) > 45] < 0.5).all()


def test_opposite_polarities_stand_where_the_data_are_clear():
    pair = [ricker(TIMES - 0.4, HERTZ), -0.7 * ricker(TIMES - 0.4 - DELAY, HERTZ)]
    assert honest(ss.alford(trials(recorded(np.array(pair), FAST), 0.04), *WINDOW)) > 0.9
    honest(ss.alford(trials(recorded(np.array(pair), FAST), 0.12), *WINDOW))


@pytest.mark.parametrize(("unlike", "confident"), [(0, 0.9), (0.5, 0)])
def test_a_delay_of_half_a_period_on_many_beds(unlike, confident):
    delay, frequency = 0.02, np.fft.rfftfreq(TIMES.size, DT)
    band = np.exp(-(((frequency - 25) / 8) ** 2))
    beds, other = np.fft.rfft(np.random.default_rng(41).standard_normal((2, 150, 1, TIMES.size)))
    late = (beds + unlike * other) * np.exp(-2j * np.pi * frequency * delay)
    clean = recorded(np.fft.irfft(np.stack([beds, late], axis=-2) * band), FAST)
    data = ss.Gather(clean + 0.1 * clean.std() * noise("band", (150, 5, 4, 400), 42, 25), DT)
    found = ss.alford(data, *WINDOW, maxdelay=0.045)
    assert honest(found, FAST, delay) >= confident
    assert np.mean(np.abs(found.delay - delay) < 0.004) > 0.85


@pytest.mark.parametrize("name", ["alford, a gather", "eigen", "events", "ps"])
@pytest.mark.parametrize("window", [(0.28, 0.412), (0.4, 0.53), (0.38, 0.435)])
def test_a_window_that_cuts_the_pulse(name, window):
    clean, geometry, _, level = ESTIMATORS[name]
    data = trials(clean, level / 2, 100, **geometry)
    if name.startswith("alford"):
        assert honest(ss.alford(data, *window)) > 0.8
    else:
        method = "ps" if geometry else "eigen"
        assert honest(search(data, window, method=method, maxdelay=0.02)) > 0.5


@pytest.mark.parametrize("turn", [-7, 20])
@pytest.mark.parametrize("name", ["alford, a gather", "ps"])
def test_a_turned_geophone(name, turn):
    """Nothing says which frame is right, so the interval must hold the direction in both."""
    clean, geometry, measure, level = ESTIMATORS[name]
    found = measure(ss.rotate(trials(clean, level / 3, 60, **geometry), turn, "receiver"))
    honest(found, FAST)
    honest(found, FAST - turn)
    assert np.median(found.misfit) > 0.05


@pytest.mark.parametrize("delay", [0, 0.004, DELAY])
@pytest.mark.parametrize(("swing", "shift"), [(7, 0), (0, 0.003), (4, 0.002)])
def test_a_dip_seen_from_one_quadrant(delay, swing, shift):
    """It turns each wave from the radial, and moves its time, once round the azimuths."""
    updip = np.radians(QUADRANT - 60)
    clean = risen(QUADRANT + swing * np.sin(updip), [(FAST, delay)], 0.4 + shift * np.cos(updip))
    found = search(trials(clean, 0.02, 100, azimuth=QUADRANT), method="ps")
    assert honest(found, FAST, delay) <= (1 if delay else 0.02)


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


@pytest.mark.parametrize("name", ["alford, a gather", "ps"])
def test_noise_that_the_traces_share_does_not_average_out(name):
    clean, geometry, measure, level = ESTIMATORS[name]
    shared = trials(0 * np.array(clean)[:1], level / 2, 100).data
    assert honest(measure(trials(clean + shared, level / 4, 100, **geometry))) > 0.5


@pytest.mark.parametrize("name", ["alford, a gather", "events", "ps"])
def test_one_loud_trace_does_not_take_over(name):
    clean, geometry, _, level = ESTIMATORS[name]
    data = trials(clean, level / 2, 40, **geometry)
    data.data[:, 1] = 25 * trials(np.array(clean)[1], 0.4, 40).data[:, 0]
    method = {"events": "eigen", "ps": "ps"}.get(name, "dct")
    weighted, plain = (search(data, method=method, weighting=w) for w in ("snr", "energy"))
    assert honest(weighted) > 0.9
    assert np.median(angle_error(weighted.fast, FAST)) < 2
    assert np.median(angle_error(plain.fast, FAST)) > 10


def test_a_clear_wave_with_a_short_delay_is_no_null():
    """Its direction is hardly known, but it is split."""
    found = search(trials(risen(FAST + 45, [(FAST, 0.002)]), 0.022))
    assert 9 < np.median(found.snr) < 14
    assert np.median(found.fast_err) > 45
    assert found.null.mean() < 0.15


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
    assert angle_error(found.fast, FAST) < 3
    assert found.delay == pytest.approx(delay, abs=0.001)
    assert found.quality > 0.8


def test_the_icequake_needs_no_window(reference):
    stream = pytest.importorskip("obspy").read(reference / "icequake/ST04.mseed")
    found = chosen(ss.from_stream(stream), maxdelay=0.1)
    assert 90 - found.fast == pytest.approx(54.1, abs=2)
    assert found.delay == pytest.approx(0.044, abs=0.001)
    assert found.quality > 0.5


@pytest.mark.parametrize("follow", [False, True])
def test_a_large_gather_is_reduced_to_the_same_answer(follow):
    """Beyond 128 traces only sums are kept. Dead traces make one gather cross that line."""
    random = np.random.default_rng(43)
    offset, azimuth = random.uniform(0, 900, 250), random.uniform(0, 360, 250)
    clean = [reflected([(FAST, DELAY * (1 + (h / 2000) ** 2))]) for h in offset[:125]]
    small = trials(clean, 0.1, 3, offset=offset[:125], azimuth=azimuth[:125])
    large = ss.Gather(
        np.pad(small.data, [(0, 0), (0, 125), (0, 0), (0, 0)]), DT, 0, offset, azimuth
    )
    cuts = [slice(first, first + 37) for first in range(0, 250, 37)]
    apart = [ss.Gather(large.data[:, c], DT, 0, offset[c], azimuth[c]) for c in cuts]
    kept, summed, pieces = (ss.alford(d, *WINDOW, follow=follow) for d in (small, large, apart))
    assert summed.fast == pytest.approx(kept.fast, abs=1e-3)
    assert summed.delay == pytest.approx(kept.delay, abs=0.2 * kept.delay_err.min())
    assert summed.fast_err == pytest.approx(kept.fast_err, rel=0.25)
    for name in ("fast", "delay", "fast_err", "delay_err"):
        assert getattr(pieces, name) == pytest.approx(getattr(summed, name), rel=1e-4)


def test_where_the_promise_fails_the_manual_says_by_how_much():
    def held(found, fast=FAST):
        confident = found.quality >= 0.5
        return 100 * min(np.mean(miss[confident] <= 1) for miss in misses(found, fast))

    slightly = ss.rotate(trials([reflected()] * 6, 0.05, 400), 3, "receiver")
    quiet = trials(risen(-10), 0.02, 400)
    scattered = noise("band", quiet.data.shape, 44, HERTZ) * np.exp(-(((TIMES - 0.41) / 0.05) ** 2))
    common = ss.Gather(reflected() + 0.3 * noise("correlated", (400, 6, 4, 400), 45, HERTZ), DT)
    short = [(FAST, 0.005), (FAST + 40, 0.005)]
    figures = {
        "turned by 3°, six 4C traces, noise 0.05": held(ss.alford(slightly, *WINDOW)),
        "with `pol=` 6° off, one record, noise 0.02": held(
            search(quiet, method="transverse", pol=-4)
        ),
        "only while the wave lasts, one record": held(
            search(replace(quiet, data=quiet.data + 0.05 * scattered))
        ),
        "all four components, six 4C traces, noise 0.3": held(ss.alford(common, *WINDOW)),
        "of a ninth of a period each, three 4C traces, noise 0.03": held(
            ss.alford(trials([reflected(short)] * 3, 0.03), *WINDOW)
        ),
    }
    assert_printed("docs/trust.md", figures)
