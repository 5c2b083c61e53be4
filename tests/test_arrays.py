from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from shearsplit.arrays import consecutive_runs, interpolated_rows


@given(st.lists(st.integers(-2, 4)))
def test_runs_cover_the_numbers_and_cannot_be_longer(numbers):
    runs = [numbers[run] for run in consecutive_runs(np.array(numbers, int))]
    assert [number for run in runs for number in run] == numbers
    assert all(run == list(range(run[0], run[-1] + 1)) for run in runs)
    assert all(after[0] != before[-1] + 1 for before, after in pairwise(runs))


@given(st.integers(0, 1000), st.sampled_from([(), (5,), (2, 5)]))
def test_rows_are_interpolated_each_as_by_numpy(seed, rows):
    random = np.random.default_rng(seed)
    known, values = np.sort(random.normal(0, 100, (*rows, 6))), random.normal(size=(5, 6))
    x = random.normal(0, 150, (2, 1, 9))
    alone = np.vectorize(np.interp, signature="(m),(n),(n)->(m)")(x, known, values)
    assert np.allclose(interpolated_rows(x, known, values), alone)
