"""Gathers that are fitted together get the answers that each gets alone."""

from dataclasses import replace

import numpy as np
import pytest

import shearsplit as ss
from landsurvey import TBASE, background, zone_gather
from sectorsurvey import synthetic

FAST, ANISOTROPY = (37, -18), (0.025, 0.04)
NAMES = "top", "base", "fast", "fast_err", "delay", "delay_err", "null", "at_limit", "fault"


def unlike_gathers(mode):
    """They differ in their band, their noise, their live traces and samples, and their faults."""
    plain = [zone_gather(mode, FAST, ANISOTROPY, seed, 0.3 + seed / 8) for seed in range(12)]
    first = plain[0]
    data = np.array([gather.data for gather in plain])
    data[1] = ss.bandpass(plain[1], fhi=20).data
    data[2] *= 1e-12
    data[3, first.azimuth % 180 == 30] = 0
    data[4, first.offset > 100] = 0
    data[5, ..., :60] = 0
    data[6, ..., -25:] = 0
    data[7] = ss.rotate(plain[7], 25, "receiver").data
    data[8, :, 1::2] *= 1.4
    data[9] = 0
    data[10] = zone_gather(mode, FAST, (0, 0), 10, 1).data
    return replace(first, data=data)


@pytest.mark.parametrize("mode", ["ss", "ps"])
@pytest.mark.parametrize("model", [None, background(0)])
def test_a_gather_does_not_depend_on_the_others(mode, model):
    gathers = unlike_gathers(mode)
    bases = np.outer(np.linspace(0.97, 1.03, 12), TBASE[mode])
    bases[11, 0] = np.nan
    together = ss.measure_zones(gathers, bases, model)
    assert {0, 1, 2, 256} <= set(together[0].fault)
    for k, data in enumerate(gathers.data):
        alone = ss.measure_zones(replace(gathers, data=data[None]), bases[k, None], model)
        for many, one in zip(together, alone, strict=True):
            found, expected = (
                [getattr(z, n)[at] for n in NAMES] for z, at in [(many, k), (one, 0)]
            )
            assert found == pytest.approx(expected, rel=2e-3, nan_ok=True)
            scale = abs(one.principal).max()
            assert many.principal[k] == pytest.approx(one.principal[0], abs=2e-3 * scale)


def test_a_sample_that_is_no_number_is_refused():
    gathers = unlike_gathers("ps")
    gathers.data[0, 3, 1, 100] = np.nan
    with pytest.raises(ss.InputError, match="not finite"):
        ss.measure_zones(gathers, TBASE["ps"])


def test_a_superbin_depends_only_on_the_bins_within_its_reach():
    survey = synthetic.survey((12, 9))
    whole = ss.measure_zone(survey.gather, survey.bases)
    part = replace(survey.gather, data=survey.gather.data[:8])
    upper = ss.measure_zone(part, survey.bases[:8])
    for name in "fast", "delay", "delay_err", "pooled":
        inner, expected = getattr(upper, name)[:5], getattr(whole, name)[:5]
        assert inner == pytest.approx(expected, rel=2e-3, nan_ok=True)
