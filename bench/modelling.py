"""The modeller: on the thesis's lines, and beside pyprop8."""

import importlib.util
import sys
from functools import partial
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
    sys.path[:0] = [str(ROOT / "tests"), str(ROOT / "tests/modeling/reflectivity")]
    from test_pyprop8 import Case

    for frequency, receivers in ((2.5, 3), (15, 49)):
        case = Case(frequency, np.linspace(0.4, 1.6, receivers))
        exact = case.theirs(3001)
        error, time = case.misfit(case.ours(), exact), call_seconds(case.ours)
        report(f"Isotropic layers, {frequency} Hz, {receivers} receivers: misfit (%)", 100 * error)
        for count in np.geomspace(400, 3001, 12).astype(int):
            if case.misfit(case.theirs(count), exact) <= error:
                break
        theirs = call_seconds(partial(case.theirs, count), 1)
        report("  times faster than pyprop8 at that accuracy", theirs / time, "at least 10")
