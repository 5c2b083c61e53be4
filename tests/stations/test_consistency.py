"""A survey with too many stations for a direct solution gets the same one."""

import numpy as np
import pytest

import shearsplit as ss
from shearsplit.stations import normalequations
from shearsplit.stations.consistency import Term, solve_terms
from shearsplit.stations.stationindex import MapGrid


def long_line():
    """The turns of 100 sources and 300 geophones, on a line that runs across the grid."""
    random = np.random.default_rng(0)
    places = [step * np.arange(count) * np.exp(0.44j) for step, count in ((75, 100), (25, 300))]
    stations = np.nonzero(abs(places[0][:, None] - places[1]) <= 600)
    ends = [own[index] for own, index in zip(places, stations, strict=True)]
    turns = [random.normal(0, 0.05, own.size) for own in places]
    seen = np.transpose([own[index] for own, index in zip(turns, stations, strict=True)])
    normal = np.array([[1, 0.8], [0.8, 1]]) * random.uniform(0.5, 2, (len(seen), 1, 1))
    right_side = (normal @ (seen + random.normal(0, 0.03, seen.shape))[..., None])[..., 0]
    terms = [Term(side, stations[side][:, None], known=0 * turns[side]) for side in (0, 1)]
    for side, points in (0, sum(ends) / 2), (1, sum(ends) / 2):
        terms.append(Term(side, *MapGrid.around(points, 120).shares(points)))
    terms += [Term(side, *MapGrid.around(own, 700).shares(own)) for side, own in enumerate(ends)]
    return right_side, normal, terms


def test_conjugate_gradients_give_the_direct_solution_on_a_long_line(monkeypatch):
    steps, errors = solve_terms(*long_line(), with_errors=True)
    monkeypatch.setattr(normalequations, "_DIRECT", 0)
    monkeypatch.setattr(normalequations, "_MOST_STEPS", 400)
    found, spread = solve_terms(*long_line(), with_errors=True)
    for side in 0, 1:
        assert (abs(found[side] - steps[side]) < 0.02 * errors[side]).all()
        assert spread[side] == pytest.approx(errors[side], rel=0.05)


def test_a_solution_that_has_not_converged_says_so(monkeypatch):
    monkeypatch.setattr(normalequations, "_DIRECT", 0)
    monkeypatch.setattr(normalequations, "_MOST_STEPS", 5)
    with pytest.warns(UserWarning, match="have not converged"):
        solve_terms(*long_line())


def test_a_stated_prior_gives_damped_least_squares():
    random = np.random.default_rng(0)
    station, known = random.integers(5, size=40), random.normal(size=6)  # one has no trace
    observed, weight = random.normal(size=40), random.uniform(0.5, 2, 40)
    right_side = weight * (observed - known[station])
    term = Term(0, station[:, None], known=known, prior=0.5)
    (step,), _ = solve_terms(right_side[:, None], weight[:, None, None], [term])
    expected = np.bincount(station, weight * observed, 6) / (np.bincount(station, weight, 6) + 4)
    assert known + step == pytest.approx(expected)


def test_conjugate_gradients_give_the_direct_gains_of_a_rolling_spread(monkeypatch):
    random, (shot, channel) = np.random.default_rng(0), np.indices((400, 12))
    receiver, offset = shot + channel, 50.0 * channel
    gain = np.exp(random.normal(0, 0.2, 400)[shot] + random.normal(0, 0.2, 411)[receiver])
    data = (gain * np.exp(-offset / 600))[..., None, None] * np.outer([1, 0, 0, 1], [1, -1])
    survey = ss.Gather(data, 0.002, offset=offset)
    direct = ss.fit_gains(survey, shot=shot, receiver=receiver, isotropic=True)
    monkeypatch.setattr(normalequations, "_DIRECT", 0)
    iterated = ss.fit_gains(survey, shot=shot, receiver=receiver, isotropic=True)
    assert iterated.source == pytest.approx(direct.source, rel=1e-4)
