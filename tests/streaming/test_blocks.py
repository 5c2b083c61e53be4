"""What is held whole, and what is read again: the limits that keep memory flat."""

import numpy as np
import pytest

import shearsplit as ss
from shearsplit.processing.piecewise import Replay
from shearsplit.streaming.survey import Survey
from synthetics import DT, TIMES, converted, gather, record, reflection

SHORT, LONG = "tmin=0.25 tmax=0.37", "tmin=0.05 tmax=0.75"


@pytest.mark.parametrize(
    ("command", "is_whole"),
    [
        (f"< ss.rsf sfalford {SHORT}", True),
        (f"< ss.rsf sfalford {LONG}", False),
        (f"< ss.rsf sflayerstrip {SHORT}", True),
        (f"< ss.rsf sflayerstrip {LONG}", False),
        ("< ss.rsf sflayerstrip", False),
        ("< ps.rsf sflayerstrip tbase=0.4", False),
        (f"< ps.rsf sfsplitmeas method=ps {SHORT}", True),
        (f"< ps.rsf sfsplitmeas method=ps {SHORT} flo=5", False),
        ("< ss.rsf sfshedit", True),
    ],
)
def test_a_gather_of_three_blocks_is_fitted_whole_only_in_a_short_window(
    run, monkeypatch, command, is_whole
):
    noise = np.random.default_rng(0).normal(0, 0.01, (12, 4, TIMES.size))
    run.write("ss.rsf", reflection([(30, 0.01)], 0.3) + noise, f"d1={DT}")
    waves = converted([(30, 0.01)], 0.3, 15.0 * np.arange(24)) + noise.reshape(24, 2, -1)
    run.write("ps.rsf", waves, f"d1={DT} label3=Azimuth d3=15")
    seen, ensembles = [], Survey.ensembles

    def watched(*arguments):
        for ensemble in ensembles(*arguments):
            seen.append(not isinstance(ensemble.pieces, Replay))
            yield ensemble

    monkeypatch.setattr(Survey, "ensembles", watched)
    monkeypatch.setattr("shearsplit.streaming.survey.BLOCK", noise.size // 3)
    run(f"{command} > out.rsf")
    assert seen == [is_whole]


def test_a_stack_of_events_is_read_a_few_times_only():
    random = np.random.default_rng(0)
    parts = [
        gather(record(30, 0.01, pol) + random.normal(0, 0.02, (2, TIMES.size)))
        for pol in (0, 60, 80)
    ]

    passes = []
    layer = ss.measure_splitting(Replay(lambda: passes.append(1) or iter(parts)), 0.2, 0.4)
    assert layer.fast == pytest.approx(30, abs=2)
    assert len(passes) < 20
