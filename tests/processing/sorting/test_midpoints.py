"""Midpoint bins on a line or a turned grid, and stacks."""

import numpy as np
import pytest

import shearsplit as ss

ORIGIN = 500_000 + 6_000_000j


@pytest.mark.parametrize("components", [4, 9])
@pytest.mark.parametrize("direction", [0, 30, 90, -65])
def test_a_crooked_line_in_any_direction_has_one_row_of_midpoint_bins(direction, components):
    along, stations = np.exp(1j * np.radians(direction)), np.arange(41)
    line = ORIGIN + along * (50 * stations + 30j * np.cos((stations - 20) / 3))
    matrix = np.arange(components * 5.0).reshape(components, 5)
    gather = ss.Gather(np.tile(matrix, (41, 41, 1, 1)), 0.004)
    bins = ss.bin_traces(gather, line[:, None], line, dx=25, naz=2, inline="line")
    assert bins.fold.sum(axis=(2, 3, 4)).tolist() == [[*range(1, 42), *range(40, 0, -1)]]
    assert ((bins.places[0] - ORIGIN) / along).real == pytest.approx(25 * np.arange(81), abs=0.1)
    live = bins.gather.data[bins.gather.data.any(axis=(-2, -1))]
    assert len(live) == np.count_nonzero(bins.fold)
    assert live == pytest.approx(np.broadcast_to(matrix, live.shape))  # zero offsets too


def test_a_turned_grid_starts_where_it_is_told():
    along = np.exp(1j * np.radians(20))
    points = ORIGIN + along * np.array([0, 104, 52 + 78j])
    gather = ss.Gather(np.ones((3, 4, 5)), 0.004)
    grid = {"dx": 50, "dy": 40, "x0": ORIGIN.real, "y0": ORIGIN.imag, "inline": 20}
    bins = ss.bin_traces(gather, points - 30, points + 30, **grid)
    assert bins.fold.sum(axis=(2, 3, 4)).tolist() == [[1, 0, 1], [0, 0, 0], [0, 1, 0]]
    assert bins.places[2, 1] == pytest.approx(ORIGIN + along * (50 + 80j), abs=1e-6)
    with pytest.raises(ss.InputError, match="do not lie along a line"):
        ss.bin_traces(gather, points, points, inline="line")


def test_a_diversity_stack_is_hardly_hurt_by_a_noisy_trace():
    random, signal = np.random.default_rng(0), np.sin(np.arange(400.0))
    data = signal + random.normal(size=(10, 4, 400)) * np.r_[30, [0.3] * 9][:, None, None]
    plain, weighted = (ss.stack(ss.Gather(data, 0.004), diversity=d).data for d in (None, 0.2))
    assert plain[0] == pytest.approx(data.mean(axis=0))
    assert (weighted - signal).std() < 0.12
