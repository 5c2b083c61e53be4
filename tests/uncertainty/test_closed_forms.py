"""The closed forms of the estimator give what the sums and searches that they replace give."""

import numpy as np
import pytest

import shearsplit as ss
from shearsplit.uncertainty.search import gridmisfit
from shearsplit.uncertainty.spectra import taper, taper_area
from synthetics import DT, ricker


@pytest.mark.parametrize("samples", [16, 66, 1000])
@pytest.mark.parametrize("lateness", [-0.5, 0, 0.5])
def test_the_area_of_a_taper_is_its_mean_square(samples, lateness):
    shortened = np.linspace(-0.7, 0.7, 23) * samples
    summed = np.mean(taper(samples, shortened, lateness) ** 2, axis=-1)
    assert taper_area(samples, shortened, lateness) == pytest.approx(summed, rel=2e-3)


@pytest.mark.parametrize("h_both", [0.0, 0.3])
def test_the_best_mix_is_that_of_a_search_over_mixes(h_both):
    waves = np.random.default_rng(0).normal(size=(2, 50, 3))
    q_early, q_late, q_both = (np.vecdot(waves[i], waves[j]) for i, j in ((0, 0), (1, 1), (0, 1)))
    forms = gridmisfit.Forms(q_early, q_late, q_both, *np.c_[[0.4, 0.6, h_both]])
    mixes = np.linspace(-np.pi / 2, np.pi / 2, 20_001)
    cos, sin = np.cos(mixes)[:, None], np.sin(mixes)[:, None]
    misfit = q_early * cos**2 + q_late * sin**2 + 2 * q_both * cos * sin
    misfit /= 0.4 * cos**2 + 0.6 * sin**2 + 2 * h_both * cos * sin
    assert forms.with_best_mix() == pytest.approx(misfit.min(axis=0), rel=1e-4)
    assert np.abs(np.sin(forms.best_mix() - mixes[misfit.argmin(axis=0)])).max() < 1e-3


@pytest.mark.parametrize("records", [1, 3])
def test_four_directions_give_the_surface_of_all(monkeypatch, records):
    pulse = ricker(DT * np.arange(700) - 0.7, 30)
    wave = ss.split(ss.Gather(np.outer([0.5, 0.8], pulse), DT), ss.Splitting(20, 0.011)).data
    noise = np.random.default_rng(1).normal(size=(8, records, 2, pulse.size))
    gather = ss.Gather(wave + np.array([[0.05, 0], [0.04, 0.02]]) @ noise, DT)  # it is polarized
    quick = ss.measure_splitting(gather, 0.64, 0.78)
    # Every direction is tried if the pattern has a fault, so let the delay pass for one.
    monkeypatch.setattr(gridmisfit, "OF_FAULTS", {"delay"})
    searched = ss.measure_splitting(gather, 0.64, 0.78)
    assert not np.array_equal(quick.surface, searched.surface)
    assert quick.surface == pytest.approx(searched.surface, rel=2e-3)
    assert quick.fast == pytest.approx(searched.fast, abs=0.01)
    assert quick.fast_err == pytest.approx(searched.fast_err, rel=0.01)
