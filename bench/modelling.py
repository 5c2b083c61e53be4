"""The modeller: on the thesis's lines, and beside pyprop8."""

import importlib.util
import sys
from pathlib import Path

import numpy as np
from timing import call_seconds, report, seconds

ROOT = Path(__file__).resolve().parents[1]
THESIS = ROOT / "book/maleski2014/fivelayer/five-layer.csv"


def measure():
    command = f"sfshmodel model='{THESIS}' nt=3001 freq=45 nh=81 naz=2 > out.rsf"
    report("sfshmodel on the thesis's lines (s)", seconds(command, 1), "under 20")
    if not importlib.util.find_spec("pyprop8"):
        print("  pyprop8 is not installed")
        return

    # The comparison is that of the tests. Each code is judged against pyprop8 at its finest.
    sys.path[:0] = [str(ROOT / "tests"), str(ROOT / "tests/modeling")]
    from test_pyprop8 import ours, theirs, worst_misfit

    exact = theirs(9001)
    error, time = worst_misfit(ours(), exact), call_seconds(ours)
    report("sfshmodel on three isotropic layers: misfit (%)", 100 * error)
    count = next(
        n
        for n in np.geomspace(300, 9001, 16).astype(int)
        if worst_misfit(theirs(n), exact) <= error
    )
    report(
        "  times faster than pyprop8 at that accuracy",
        call_seconds(lambda: theirs(count), 1) / time,
        "at least 10",
    )
