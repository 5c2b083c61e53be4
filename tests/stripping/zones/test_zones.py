"""Zones, against reflections that are split one by one in the frequency domain."""

from dataclasses import replace

import numpy as np
import pytest

import shearsplit as ss
from landsurvey import DT, TBASE, VS, background, true_delays, zone_gather, zone_trials
from pages import assert_printed
from shearsplit.uncertainty import faulttable as faults
from synthetics import angle_error, converted, reflection, ricker

FAST, ANISOTROPY = (37, -18), (0.025, 0.04)
both = pytest.mark.parametrize("mode", ["ss", "ps"])


def misses(zone, fast, delay):
    """The errors (2, ...) of direction and delay, in half-widths of their intervals."""
    return np.array(
        [angle_error(zone.fast, fast) / zone.fast_err, abs(zone.delay - delay) / zone.delay_err]
    )


def assert_useful(zone, fast, delay, confident=0.85):
    is_confident = zone.quality >= 0.5
    assert is_confident.mean() >= confident
    assert (misses(zone, fast, delay)[:, is_confident] <= 1).mean() >= 0.85
    assert misses(zone, fast, delay)[:, is_confident].max() < 3


def transverse(gather, mode):
    if mode == "ss":
        return gather.data[:, 1:3]
    return ss.rotate(gather, gather.azimuth).data[:, 1]


@both
def test_directions_and_delays_are_found_and_removed(mode):
    gather = zone_gather(mode, FAST, ANISOTROPY)
    zones = ss.measure_zones(gather, TBASE[mode], background(0))
    assert [zone.fast for zone in zones] == pytest.approx(FAST, abs=0.5)
    assert [zone.delay for zone in zones] == pytest.approx(true_delays(mode, ANISOTROPY), abs=3e-4)
    assert min(zone.quality for zone in zones) > 0.7
    stripped = ss.strip(gather, zones)
    assert transverse(stripped, mode).std() < 0.05 * transverse(gather, mode).std()
    again = ss.split(stripped, zones).data - gather.data
    assert again[..., 30:-30].std() < 0.01 * gather.data.std()


@both
def test_the_percent_is_that_of_the_rock(mode):
    gather = zone_gather(mode, FAST, ANISOTROPY)
    pace = 2 / VS if mode == "ss" else 1.5 / VS
    upper, lower = ss.measure_zones(gather, pace * np.array([400, 720]), background(0))
    assert upper.percent == pytest.approx(2.5, abs=0.1)
    assert lower.percent == pytest.approx(4 * 240 / 320, abs=0.15)  # its top is unfractured
    assert lower.profile[round(pace * 620 / DT)] == pytest.approx(4, abs=0.7)
    assert np.isnan(lower.profile[round(pace * 300 / DT)])


@both
def test_the_slow_stack_is_the_fast_one_but_later(mode):
    (zone,) = ss.measure_zones(zone_gather(mode, FAST, (0.025, 0)), TBASE[mode][:1])
    fast, slow = zone.principal
    aligned = ss.remove_delay(ss.Gather(zone.principal, DT), zone.growth.delay).data[0, 1]
    assert (slow - fast).std() > 0.5 * fast.std()
    assert (aligned - fast)[:-20].std() < 0.08 * fast.std()


def test_unequal_reflection_of_the_two_waves_leaves_a_zone_confident():
    natural = ss.rotate(zone_gather("ss", FAST, (0.025, 0), noise=0.3), FAST[0])
    natural.data[:, 3] *= 1 + 0.6 * np.sin(20 * natural.times)
    (zone,) = ss.measure_zones(ss.rotate(natural, -FAST[0]), [0.72])
    assert (zone.fast, zone.misfit) == (pytest.approx(FAST[0], abs=0.5), pytest.approx(0, abs=0.2))


def test_a_delay_of_over_a_period_skips_no_cycle():
    zones = ss.measure_zones(zone_gather("ss", FAST, (0.09, 0.04), noise=1), TBASE["ss"])
    assert [zone.delay for zone in zones] == pytest.approx([0.06, 0.016], abs=1e-3)


def test_a_delay_beyond_the_limit_is_flagged():
    gather = zone_gather("ss", FAST, (0.025, 0))
    (zone,) = ss.measure_zones(gather, [0.72], maxdelay=0.012)
    assert (zone.at_limit, zone.quality) == (1, 0)


@both
def test_turning_the_survey_turns_the_answer(mode):
    gather = zone_gather(mode, FAST, ANISOTROPY, noise=0.5)
    turned = replace(ss.rotate(gather, 30), azimuth=gather.azimuth - 30)
    for one, other in zip(
        *(ss.measure_zones(g, TBASE[mode]) for g in (gather, turned)), strict=True
    ):
        assert angle_error(one.fast - 30, other.fast) < 0.1


@both
def test_unfractured_rock_is_null_and_is_left_alone(mode):
    gather = zone_gather(mode, FAST, (0.025, 0), noise=1)
    upper, lower = ss.measure_zones(gather, TBASE[mode])
    assert (upper.null, lower.null, lower.quality) == (0, 1, 0)
    assert ss.strip(gather, lower).data == pytest.approx(gather.data, abs=1e-4 * gather.data.max())


@both
@pytest.mark.parametrize("seed", range(4))
def test_a_zone_without_reflections_is_not_confident(mode, seed):
    gather = zone_gather(mode, FAST, ANISOTROPY, seed, noise=1, bottom=380)
    upper, lower = ss.measure_zones(gather, TBASE[mode])
    assert angle_error(upper.fast, FAST[0]) < 3
    assert lower.quality < 0.5


@both
def test_two_directions_in_one_zone_are_not_confident(mode):
    (zone,) = ss.measure_zones(zone_gather(mode, FAST, ANISOTROPY, noise=0.3), TBASE[mode][1:])
    assert zone.quality < 0.5


@pytest.mark.parametrize("seed", [1, 3])
def test_multiples_at_the_base_do_not_shorten_the_delay(seed):
    """They are copies of shallower reflections, which have less of the delay."""
    gather = zone_gather("ss", FAST, (0.025, 0), seed, noise=0.1)
    multiples = 2 * np.roll(gather.data, round(0.3 / DT), axis=-1) * (gather.times > 0.72)
    (zone,) = ss.measure_zones(gather.with_data(gather.data + multiples), [0.8])
    assert zone.delay == pytest.approx(true_delays("ss", (0.025, 0))[0], abs=5e-4)


@pytest.mark.parametrize("azimuths", [1, 2])
def test_converted_waves_on_one_line_are_not_confidently_wrong(azimuths):
    ratios = []
    for seed in range(8):
        gather = zone_gather("ps", FAST, ANISOTROPY, seed, noise=0.3, azimuths=azimuths)
        for zone, fast in zip(ss.measure_zones(gather, TBASE["ps"]), FAST, strict=True):
            ratios += [angle_error(zone.fast, fast) / zone.fast_err] * int(zone.quality >= 0.5)
    assert len(ratios) >= 4
    assert max(ratios) < 2


@pytest.mark.slow
def test_the_intervals_hold_over_many_earths():
    held = []
    for seed in range(200):
        random, mode = np.random.default_rng(seed), ("ss", "ps")[seed % 2]
        fast, anisotropy = random.uniform(-90, 90, 2), random.uniform(0.01, 0.05, 2)
        gather = zone_gather(mode, fast, anisotropy, seed, noise=random.uniform(1, 4))
        true = zip(fast, true_delays(mode, anisotropy), strict=True)
        for zone, (angle, delay) in zip(ss.measure_zones(gather, TBASE[mode]), true, strict=True):
            if zone.quality >= 0.5:
                held.append(misses(zone, angle, delay) <= 1)
    count, percent = 220, 93
    assert len(held) > count
    assert 100 * np.mean(held, axis=0).min() > percent
    claim = "over # of 400 zones are confident. Their intervals hold over # % of the directions"
    assert_printed("docs/maps.md", {claim: [count, percent]})


@both
@pytest.mark.slow
def test_in_noise_alone_the_intervals_are_no_wider_than_needed_and_faults_are_rare(mode):
    zone, fast, delay = zone_trials(mode, 40)
    assert_useful(zone, fast, delay)
    assert np.median(zone.fast_err) <= 1.5 * np.percentile(angle_error(zone.fast, fast), 95)
    assert np.median(zone.delay_err) <= 1.5 * np.percentile(abs(zone.delay - delay), 95)
    assert (zone.fault == 0).mean() >= 0.9
    assert np.isnan(zone.tstar[zone.fault == 0]).all()


@both
@pytest.mark.parametrize("turn", [6, 15, -40, 80])
def test_turned_geophones_are_named_and_the_interval_holds_both_frames(mode, turn):
    zone, fast, delay = zone_trials(mode, 3, 0.3, change=lambda g: ss.rotate(g, -turn, "receiver"))
    assert (zone.fault == faults.TURNED).all()
    for frame in fast, fast + turn:
        assert (angle_error(zone.fast, frame) <= zone.fast_err + 0.5).all()
    assert zone.fast_err.max() < abs(turn) / (2 if mode == "ss" else 1) + 4
    assert zone.delay == pytest.approx(delay, abs=6e-4)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_zone_in_which_the_search_finds_no_delay_turns_with_the_survey(seed):
    gather, turns = zone_gather("ss", FAST, ANISOTROPY, seed, 0.5), np.arange(0, 180, 30)
    surveys = replace(gather, data=np.array([ss.rotate(gather, turn).data for turn in turns]))
    upper, *_ = ss.measure_zones(surveys, [0.4, *TBASE["ss"]])
    assert np.ptp(upper.delay) < 0.1 * upper.delay_err.min()
    assert angle_error(upper.fast + turns, upper.fast[0]).max() < 0.1 * upper.fast_err.min()


@both
@pytest.mark.parametrize("gain", [0.5, 1.3])
def test_unequal_gains_are_fitted(mode, gain):
    def amplified(gather):
        return gather.with_data(gather.data * np.resize([1, gain], gather.data.shape[-2])[:, None])

    zone, fast, delay = zone_trials(mode, 4, 0.5, change=amplified)
    assert (zone.fault == faults.GAINS).all()
    assert_useful(zone, fast, delay)


@both
def test_a_duller_slow_wave_gives_its_attenuation(mode):
    natural = ss.rotate(zone_gather(mode, FAST, (0.025, 0), noise=0.1), FAST[0])
    omega, tstar = 2 * np.pi * np.fft.rfftfreq(natural.times.size, DT), 0.004
    share = np.minimum(natural.times / ((2 if mode == "ss" else 1.5) * 400 / VS), 1)
    waves = np.exp(np.outer(1j * natural.times - tstar * share / 2, omega))
    natural.data[:, -1] = (np.fft.rfft(natural.data[:, -1]) @ waves.T).real * 2 / share.size
    (zone,) = ss.measure_zones(ss.rotate(natural, -FAST[0]), TBASE[mode][:1])
    assert zone.fault == faults.ATTENUATED
    assert zone.tstar == pytest.approx(tstar, rel=0.25)
    assert 0 < zone.tstar_err < tstar / 4
    assert angle_error(zone.fast, FAST[0]) < 0.5


def with_hum(gather):
    """50 Hz at five times the RMS of the data, mostly on one geophone."""
    phase = np.random.default_rng(1).uniform(0, 7, (*gather.data.shape[:-2], 1, 1))
    size = 5 * gather.data.std() * np.resize([1, 0.25], gather.data.shape[-2])[:, None]
    return gather.with_data(gather.data + size * np.sin(2 * np.pi * 50 * gather.times + phase))


def with_bias(gather):
    bias = np.random.default_rng(1).normal(0, 3 * gather.data.std(), gather.data.shape[:-1])
    return gather.with_data(gather.data + bias[..., None])


@both
@pytest.mark.parametrize(("change", "confident"), [(with_hum, 0.7), (with_bias, 1)])
def test_hum_and_a_constant_bias_do_not_spoil_a_zone(mode, change, confident):
    assert_useful(*zone_trials(mode, 6, 0.5, change=change), confident)


@both
def test_clipped_samples_are_restored_and_named(mode):
    def clipped(gather):
        return gather.with_data(gather.data.clip(-2 * gather.data.std(), 2 * gather.data.std()))

    zone, fast, delay = zone_trials(mode, 2, 0.5, change=clipped)
    assert (zone.fault == faults.CLIPPED).all()
    assert_useful(zone, fast, delay)


LATE_OR_EARLY = {
    "delayed": lambda g: g.window(0.3),
    "muted": lambda g: g.with_data(g.data * (g.times > 0.3)),
    "early": lambda g: replace(g, data=np.pad(g.data, [(0, 0), (0, 0), (50, 0)]), t0=-50 * DT),
}


@both
@pytest.mark.parametrize("start", LATE_OR_EARLY)
def test_the_first_zone_starts_at_the_surface(mode, start):
    gather = LATE_OR_EARLY[start](zone_gather(mode, FAST, (0.025, 0), noise=0.1))
    base = (2 if mode == "ss" else 1.5) * 400 / VS
    (zone,) = ss.measure_zones(gather, [base], background(0))
    assert (zone.top, zone.percent) == (0, pytest.approx(2.5, abs=0.1))
    assert np.nanmean(zone.profile) == pytest.approx(2.5, abs=0.6)
    at = np.interp(0.32, zone.growth.times, zone.growth.delay)
    assert at == pytest.approx(zone.delay * 0.32 / base, rel=0.12)


@both
def test_a_recording_delay_adds_no_zone(mode):
    gather = zone_gather(mode, FAST, (0.06, 0), noise=0.3).window(0.35)
    (zone,) = ss.measure_zones(gather, ss.find_zones(gather))
    assert zone.delay == pytest.approx(true_delays(mode, (0.06, 0))[0], rel=0.05)


@both
def test_noise_alone_is_null_and_has_no_fault(mode):
    zone, _, _ = zone_trials(mode, 5, noise=1e4)
    assert zone.null.mean() >= 0.9
    assert (zone.quality < 0.5).all()
    assert (zone.fault == 0).all()


def test_each_gather_has_its_own_bases_and_a_dead_one_gives_nan():
    one = zone_gather("ss", FAST, ANISOTROPY)
    three = replace(one, data=np.array([one.data, 0 * one.data, one.data]))
    upper, _ = ss.measure_zones(three, [TBASE["ss"], TBASE["ss"], [0.33, 0.66]])
    assert upper.delay[[0, 2]] == pytest.approx([0.025 * 800 / VS, 0.025 * 0.33], abs=1e-3)
    assert np.isnan([upper.fast[1], upper.quality[1], upper.fault[1]]).all()
    assert np.isfinite(ss.strip(three, upper).data).all()


@both
def test_a_zone_that_pinches_out_is_flagged_and_the_others_are_measured(mode):
    one, (first, last) = zone_gather(mode, FAST, ANISOTROPY, noise=0.1), TBASE[mode]
    middle = [first, first - 0.1, first + 0.02, np.nan]  # it meets, crosses, is thin, is unknown
    block = replace(one, data=np.array([one.data] * len(middle)))
    zones = upper, gone, lower = ss.measure_zones(block, [[first, v, last] for v in middle])
    assert np.array([gone.null, gone.quality, gone.fault]).T.tolist() == [[1, 0, 256]] * 4
    assert np.isnan([gone.fast, gone.delay]).all()
    assert (np.array([gone.top, gone.base, lower.top]) == first).all()
    for zone, fast, delay in zip((upper, lower), FAST, true_delays(mode, ANISOTROPY), strict=True):
        assert (zone.fast, zone.delay) == (pytest.approx(fast, abs=1), pytest.approx(delay, 0.04))
    without = ss.strip(one, ss.measure_zones(one, TBASE[mode])).data
    assert abs(ss.strip(block, zones).data - without).max() < 1e-4 * without.max()
    assert ss.measure_zones(one, [first, first, last])[1].fault == faults.PINCHED_OUT


@both
def test_a_zone_that_leaves_the_record_is_measured_but_is_not_confident(mode):
    one, (first, last) = zone_gather(mode, FAST, ANISOTROPY, noise=0.1), TBASE[mode]
    cut = replace(one, data=one.data[None]).window(0.3, last - 0.1)
    above, upper, lower, below = ss.measure_zones(cut, [[0.2, first, last, last + 1]])
    assert [zone.quality[0] for zone in (above, lower, below)] == [0, 0, 0]
    assert all(int(zone.fault[0]) & faults.PINCHED_OUT for zone in (above, lower, below))
    assert (lower.null, lower.at_limit, lower.base) == (0, 1, pytest.approx(cut.times[-1]))
    assert [upper.fast[0], lower.fast[0]] == pytest.approx(FAST, abs=3)
    assert upper.quality > 0.5


@both
@pytest.mark.parametrize("model", [None, background(0)])
@pytest.mark.parametrize("offsets", [(25, 50, 75, 100), (500, 550)])
def test_the_principal_stacks_have_the_amplitudes_of_the_data(mode, model, offsets):
    azimuths, sizes = np.tile(30.0 * np.arange(12), len(offsets)), {0.1: 2, 0.4: -0.5, 0.65: 1}

    def event(time):
        layers = [(30, 0.01 * time)]
        if mode == "ps":
            return converted(layers, time, azimuths)
        return np.array([reflection(layers, time)] * azimuths.size)

    data = 1e-6 * sum(size * event(time) for time, size in sizes.items())
    gather = ss.Gather(data, 0.002, 0, np.repeat(offsets, 12), azimuths)
    (zone,) = ss.measure_zones(gather, [0.7], model)
    for late, stack in enumerate(1e6 * zone.principal):
        true = sum(v * ricker(gather.times - t * (1 + 0.01 * late)) for t, v in sizes.items())
        assert stack == pytest.approx(true, abs=0.02)


@pytest.mark.parametrize("tbase", [[1.2, 0.7], [0.7, 9], [], [0], [np.nan], [[0.7], [0.8]]])
def test_bases_that_cannot_be_are_refused(tbase):
    with pytest.raises(ss.InputError, match="tbase"):
        ss.measure_zones(zone_gather("ss", FAST, ANISOTROPY), tbase)


@both
@pytest.mark.parametrize(
    ("fast", "anisotropy", "count"),
    [
        (FAST, ANISOTROPY, 2),
        ((37, -53), (0.025, 0.04), 2),
        (FAST, (0.025, 0), 1),
        (FAST, (0, 0), 0),
    ],
)
@pytest.mark.slow
def test_zones_are_found_without_picks(mode, fast, anisotropy, count):
    gather = zone_gather(mode, fast, anisotropy, noise=0.7)
    bases = ss.find_zones(gather)
    assert len(bases) == count
    if count:
        zones = ss.measure_zones(gather, bases)
        assert angle_error([zone.fast for zone in zones], fast[:count]).max() < 3
        assert [z.delay for z in zones] == pytest.approx(
            true_delays(mode, anisotropy)[:count], abs=1.5e-3
        )
