"""Zones, against reflections that are split one by one in the frequency domain."""

from dataclasses import replace

import numpy as np
import pytest

import shearsplit as ss
from landsurvey import DT, TBASE, VS, background, true_delays, zone_gather
from pages import assert_printed
from synthetics import angle_error

FAST, ANISOTROPY = (37, -18), (0.025, 0.04)
both = pytest.mark.parametrize("mode", ["ss", "ps"])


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


@pytest.mark.parametrize("azimuths", [1, 2])
def test_converted_waves_on_one_line_are_not_confidently_wrong(azimuths):
    for seed in range(5):
        gather = zone_gather("ps", FAST, ANISOTROPY, seed, noise=0.3, azimuths=azimuths)
        for zone, fast in zip(ss.measure_zones(gather, TBASE["ps"]), FAST, strict=True):
            assert zone.quality < 0.5 or angle_error(zone.fast, fast) < 1.5 * zone.fast_err


@pytest.mark.slow
def test_the_intervals_hold_in_noise():
    held = []
    for seed in range(60):
        random, mode = np.random.default_rng(seed), ("ss", "ps")[seed % 2]
        fast, anisotropy = random.uniform(-90, 90, 2), random.uniform(0.01, 0.05, 2)
        gather = zone_gather(mode, fast, anisotropy, seed, noise=random.uniform(1, 4))
        true = zip(fast, true_delays(mode, anisotropy), strict=True)
        for zone, (angle, delay) in zip(ss.measure_zones(gather, TBASE[mode]), true, strict=True):
            if zone.quality >= 0.5:
                errors = angle_error(zone.fast, angle), abs(zone.delay - delay)
                held.append(np.less_equal(errors, (zone.fast_err, zone.delay_err)))
    assert np.mean(held, axis=0).min() >= 0.9
    claim = "# of 120 zones are confident. Their intervals hold # % of the directions and # %"
    assert_printed("docs/surveys.md", {claim: [len(held), *100 * np.mean(held, axis=0)]})


def test_each_gather_has_its_own_bases_and_a_dead_one_gives_nan():
    one = zone_gather("ss", FAST, ANISOTROPY)
    three = replace(one, data=np.array([one.data, 0 * one.data, one.data]))
    upper, _ = ss.measure_zones(three, [TBASE["ss"], TBASE["ss"], [0.33, 0.66]])
    assert upper.delay[[0, 2]] == pytest.approx([0.025 * 800 / VS, 0.025 * 0.33], abs=1e-3)
    assert np.isnan([upper.fast[1], upper.quality[1]]).all()
    assert np.isfinite(ss.strip(three, upper).data).all()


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
