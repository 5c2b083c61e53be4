"""The intervals of the principal axis, the delay curve and the asymmetry, by trial."""

import numpy as np
import pytest

import shearsplit as ss
from sections import KINDS, assert_honest, noise, ocean_bottom_noise, recorded, series
from shearsplit.methods.sections.delaycurve import layer_table
from synthetics import DT, angle_error, gather, reflection, transmission

TIMES, FREQUENCY, FAST = DT * np.arange(450), 36.0, 57
BASES, DELAYS = (
    np.array([0.22, 0.44, 0.68]),
    np.array([0.006, 0.014, 0.025]),
)  # one is half a period
STRENGTHS, RATIOS = np.array([0.9, -0.7, 1]), np.array([0.9, 1, 1.15])
REFLECTIVITY = np.array([0.08, -0.1, -0.06])


def beds(delays=DELAYS, strengths=STRENGTHS, ratios=RATIOS):
    return series(TIMES, BASES, delays, strengths, FREQUENCY, ratios)


def many_beds(count, gamma=0.04):
    """Principal series (count, 1, 2, time) of as many earths, each with 40 reflectors."""
    random = np.random.default_rng(72)
    at = random.uniform(0.08, 0.8, (count, 1, 40))
    return series(TIMES, at, gamma * at, random.normal(0, 0.4, at.shape), FREQUENCY)


@pytest.fixture(params=[*KINDS, "ocean bottom"])
def noisy(request):
    """Makes so many gathers of so many traces from clean ones, with each kind of noise."""

    def make(clean, level, gathers, traces=1):
        shape, seed = (gathers, traces, *clean.shape[-2:]), 200 + traces
        if request.param in KINDS:
            return ss.Gather(clean + level * noise(request.param, shape, seed, FREQUENCY), DT)
        folder = request.getfixturevalue("reference")
        return ss.Gather(clean + level * ocean_bottom_noise(folder, shape, seed), DT)

    return make


def confident(quality):
    return np.mean(np.asarray(quality) >= 0.5)


def honest_axis(data, **options):
    found = ss.PrincipalAxis.of(data, **options)
    assert_honest(found.quality, angle_error(found.fast, FAST) / found.fast_err)
    return found


def test_the_axis_from_two_sources(noisy):
    clean = recorded(beds(), FAST)
    good = honest_axis(noisy(clean, 0.03, 150))
    assert confident(good.quality) >= 0.95
    assert np.median(good.fast_err) < 2.5
    assert confident(honest_axis(noisy(clean, 0.1, 150)).quality) >= 0.4
    honest_axis(noisy(clean, 0.3, 150))  # where fast and slow swap
    assert (
        confident(honest_axis(noisy(recorded(many_beds(200), FAST), 0.08, 200, 6)).quality) >= 0.9
    )


def test_the_axis_from_one_source(noisy):
    options = {"pol": 0, "maxdelay": 0.04}
    good = honest_axis(noisy(recorded(beds(), FAST)[:2], 0.03, 50), **options)
    assert confident(good.quality) >= 0.95
    assert np.median(good.fast_err) < 5.5  # of which 2° are the bias of unequal reflections
    honest_axis(noisy(recorded(many_beds(50), FAST)[..., :2, :], 0.1, 50), **options)


@pytest.mark.parametrize(("components", "count"), [(4, 100), (2, 25)])
def test_noise_and_unsplit_waves_have_no_axis(noisy, components, count):
    for clean in (0 * beds(), beds(0 * DELAYS, ratios=1)):
        data = noisy(recorded(clean, FAST)[:components], 0.05, count)
        assert ss.PrincipalAxis.of(data, pol=0, maxdelay=0.04).null.mean() >= 0.95


def test_amplitudes_alone_do_not_say_which_axis_is_fast():
    found = ss.PrincipalAxis.of(gather(recorded(beds(0 * DELAYS, ratios=0.6), FAST)))
    assert angle_error(found.fast, FAST, 90) < 1e-3
    assert (found.fast_err, found.null, found.quality) == (90, 1, 0)


@pytest.mark.parametrize("gamma", [0.01, 0.08])
def test_many_reflectors_do_not_swap_the_axes(gamma):
    data = ss.Gather(recorded(many_beds(60, gamma), FAST), DT)
    assert np.mean(angle_error(ss.principal_axis(data), FAST) < 1e-3) >= 0.98
    assert confident(honest_axis(data).quality) >= 0.85


def test_the_interval_of_one_source_holds_the_bias_of_a_growing_delay():
    found = honest_axis(ss.Gather(recorded(many_beds(30, 0.08), FAST)[..., :2, :], DT), pol=0)
    assert angle_error(found.fast, FAST).max() > 2
    assert confident(found.quality) >= 0.6


@pytest.mark.parametrize("turn", [0, 3, 90])
def test_a_source_near_an_axis_is_not_trusted(turn):
    clean = recorded(beds(), turn)[:2]
    data = ss.Gather(clean + 0.05 * noise("band", (20, 1, *clean.shape), 5, FREQUENCY), DT)
    assert ss.PrincipalAxis.of(data, pol=0, maxdelay=0.04).null.all()


@pytest.mark.parametrize("components", [4, 2])
def test_a_strike_that_changes_with_depth_is_a_misfit(components):
    def measured(deep):
        layers = [(FAST, 0.012), (deep, 0.012)]
        events = [(layers[:1], 0.2), (layers[:1], 0.4), (layers, 0.7)]
        data = sum(reflection(above, time, TIMES, FREQUENCY) for above, time in events)
        return ss.PrincipalAxis.of(gather(data[:components]), pol=0)

    same, other = measured(FAST), measured(FAST + 35)
    assert same.misfit < 0.02
    assert same.quality > 0.9
    assert other.misfit > 0.15
    assert other.quality < 0.5


def test_the_interval_takes_in_turned_geophones_and_a_change_along_the_line():
    turned = ss.PrincipalAxis.of(ss.rotate(gather(recorded(beds(), FAST)), 8, "receiver"))
    assert angle_error(turned.fast, [FAST, FAST - 8]).max() <= turned.fast_err < 5
    line = ss.PrincipalAxis.of(gather(*[recorded(beds(), FAST + k) for k in range(8)]))
    assert angle_error(line.fast, [FAST, FAST + 7]).max() <= line.fast_err < 8


def layers(data, maxdelay=0.05):
    measured, errors = layer_table(
        ss.delay_curve(data, BASES, maxdelay=maxdelay), BASES, REFLECTIVITY
    )
    return measured | errors


def honest_layers(data, delays=DELAYS, ratios=RATIOS):
    found = layers(data)
    truth = {
        "delay": delays,
        "average": delays / BASES,
        "gamma": np.diff(delays, prepend=0) / np.diff(BASES, prepend=0),
        "ratio": ratios,
        "dgamma": ss.anisotropy_contrast(ratios, REFLECTIVITY),
    }
    misses = (np.abs(found[name] - true) / found[f"{name}_err"] for name, true in truth.items())
    assert_honest(found["quality"], *misses)
    return found


def test_the_layers_of_a_delay_curve(noisy):
    good = honest_layers(noisy(beds(), 0.03, 60))
    assert confident(good["quality"]) >= 0.95
    assert np.median(good["delay_err"]) < 0.001
    assert confident(honest_layers(noisy(beds(), 0.1, 60))["quality"]) >= 0.5
    honest_layers(noisy(beds(), 0.3, 60))  # where cycles are skipped
    dense = honest_layers(noisy(many_beds(20), 0.05, 20, 4), 0.04 * BASES, np.ones(3))
    assert confident(dense["quality"]) >= 0.8


def test_noise_and_unsplit_waves_have_no_delay(noisy):
    for clean in (0 * beds(), beds(0 * DELAYS)):
        found = layers(noisy(clean, 0.05, 50))
        assert found["null"].mean() >= 0.9
        assert confident(found["quality"]) <= 0.02


@pytest.mark.parametrize("level", [0, 0.03])
def test_a_base_without_an_event_is_null_and_spoils_the_gamma_below(level):
    clean = beds(strengths=STRENGTHS * [1, 0, 1])
    found = layers(gather(clean + level * noise("band", clean.shape, 6, FREQUENCY)))
    assert found["null"].tolist() == [0, 1, 0]
    assert found["gamma_err"][0] < 0.01 < 0.1 < found["gamma_err"][2]


def test_the_same_polarity_is_preferred_unless_the_waves_are_clearly_opposite():
    opposite = layers(gather(beds(ratios=RATIOS * [1, -1, 1])))
    assert opposite["delay"] == pytest.approx(DELAYS, abs=2e-4)
    assert opposite["ratio"][1] < 0 < opposite["quality"][1] - 0.9

    # A ringing wavelet, whose reversed lobes are nearly as strong as its peak
    lag = TIMES - np.stack([BASES, BASES + DELAYS])[..., None]
    clean = STRENGTHS @ (np.exp(-((lag / 0.05) ** 2)) * np.cos(2 * np.pi * FREQUENCY * lag))
    data = ss.Gather(clean + 0.1 * noise("band", (60, 1, *clean.shape), 7, FREQUENCY), DT)
    assert np.mean(honest_layers(data, ratios=np.ones(3))["ratio"] > 0) >= 0.98


def test_events_below_the_last_base_do_not_move_it():
    found = ss.delay_curve(gather(beds()), BASES[:2], maxdelay=0.05)
    assert found.at(found.delay, BASES[:2]) == pytest.approx(DELAYS[:2], abs=1e-4)


def test_a_delay_out_of_range_is_flagged():
    found = layers(gather(beds()), maxdelay=0.01)
    assert found["at_limit"].tolist() == [0, 1, 1]
    assert (found["quality"] >= 0.5).tolist() == [True, False, False]
    assert confident(layers(gather(beds(-DELAYS)))["quality"][1:]) == 0


def test_a_slow_wave_of_another_shape_is_a_misfit():
    data = beds()
    data[1] += series(TIMES, [BASES[1]], DELAYS[1] + 0.05, [0.8], FREQUENCY)[1]
    assert (layers(gather(data))["misfit"] > 0.1).tolist() == [False, True, False]


def honest_asymmetry(data):
    found = ss.asymmetry(ss.rotate(data, -17, "receiver"))
    assert_honest(found.quality, angle_error(found.dtheta, 17) / found.dtheta_err)
    assert np.mean(found.gamma <= found.gamma_err) >= 0.9
    return found


def test_the_turn_of_a_geophone(noisy):
    clean = recorded(beds(), FAST)
    good = honest_asymmetry(noisy(clean, 0.03, 200))
    assert confident(good.quality) >= 0.95
    assert np.median(good.dtheta_err) < 5
    honest_asymmetry(noisy(clean, 0.12, 200))
    assert confident(honest_asymmetry(noisy(clean, 0.06, 200, 10)).quality) >= 0.9
    for traces in (1, 5):
        assert ss.asymmetry(noisy(0 * clean, 1, 100, traces)).null.mean() >= 0.9


def test_real_asymmetry_stands_out_from_that_of_noise(noisy):
    clean = transmission([(-10, 0.015), (30, 0.025)], 0.3, TIMES, FREQUENCY)
    true, found = ss.asymmetry(gather(clean)).gamma, ss.asymmetry(noisy(clean, 0.02, 100), 0.2, 0.5)
    assert np.mean(np.abs(found.gamma - true) <= found.gamma_err) >= 0.9
    assert np.mean(found.gamma > found.gamma_err) >= 0.8


@pytest.mark.parametrize("frequency", [0, 50])
def test_neither_a_bias_nor_a_hum_spoils_an_answer(frequency):
    random, shape = np.random.default_rng(3), (40, 1, 4, TIMES.size)
    phase = 2 * np.pi * (frequency * TIMES + random.uniform(size=(40, 1, 1, 1)))
    added = 0.2 * random.standard_normal((40, 1, 4, 1)) * np.cos(phase)
    added += 0.03 * noise("band", shape, 9, FREQUENCY)
    data = ss.Gather(recorded(beds(), FAST) + added, DT)
    found = [
        honest_axis(data).quality,
        honest_axis(data.with_data(data.data[..., :2, :]), pol=0, maxdelay=0.04).quality,
        honest_layers(ss.Gather(beds() + added[..., :2, :], DT))["quality"],
        ss.asymmetry(data).quality,
    ]
    assert min(map(confident, found)) >= 0.9
    assert np.percentile(angle_error(ss.asymmetry(data).dtheta, 0), 90) < 4


def everything(data):
    """The results and errors of all the estimators, with any curves at the layers' bases."""
    one = [piece.with_data(piece.data[..., :2, :]) for piece in data]
    found = [ss.asymmetry(data), ss.PrincipalAxis.of(data), ss.PrincipalAxis.of(one, pol=0)]
    values = [value for result in found for value in vars(result).values()]
    table = layers([ss.rotate(piece, FAST) for piece in data])
    columns = np.broadcast_arrays(*table.values())
    return np.concatenate([np.stack(values, axis=-1), *columns], axis=-1)


@pytest.fixture(scope="module")
def survey():
    """Three gathers: a good one with a dead trace, a loud one of noise alone, and a dead one."""
    data = 0.05 * noise("band", (3, 10, 4, TIMES.size), 8, FREQUENCY)
    data[0] += recorded(beds(), FAST)
    data[0, 4], data[1], data[2] = 0, 1e6 * data[1], 0
    return data, everything([ss.Gather(data, DT)])


def test_a_dead_gather_has_no_errors():
    dead = gather(np.zeros((4, TIMES.size)))
    one = dead.with_data(dead.data[:, :2])
    for found in (ss.asymmetry(dead), ss.PrincipalAxis.of(dead), ss.PrincipalAxis.of(one, pol=0)):
        assert np.isnan([*vars(found).values(), found.quality]).all()
    found = layers(dead)
    assert np.isnan([found[name] for name in ("delay_err", "null", "at_limit", "quality")]).all()


ACCIDENTS = {
    "pieces": lambda d: everything([ss.Gather(x, DT) for x in np.split(d, [1, 7], axis=1)]),
    "alone": lambda d: np.array([everything([ss.Gather(x, DT)]) for x in d]),
    "padding": lambda d: everything([ss.Gather(np.pad(d, [(0, 0)] * 3 + [(0, 333)]), DT)]),
    "faint": lambda d: everything([ss.Gather(1e-30 * d, DT)]),
    "loud": lambda d: everything([ss.Gather(1e30 * d, DT)]),
}


@pytest.mark.parametrize("accident", ACCIDENTS)
def test_no_result_depends_on_an_accident(survey, accident):
    data, expected = survey
    assert ACCIDENTS[accident](data) == pytest.approx(expected, rel=1e-5, abs=1e-9, nan_ok=True)
