"""A catalogue of 250 SKS records at five stations, from SAC files to tables and a report."""

import sys
from pathlib import Path

from timing import report, run

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from earthquakes import quake, write_sac


def measure():
    records = (
        quake([(60, 1.2)], 7.1 * k, k, station=name, depth=10.0 + 11 * k, dt=0.025, noise=0.05)
        for name in ("A", "BB", "CCC", "DDDD", "EEEEE")
        for k in range(50)
    )
    write_sac(Path("data"), records)
    for name, words in {
        "one band": "flo=0.02 fhi=0.2",
        "one band and the report": "flo=0.02 fhi=0.2 report=out.html",
        "three bands and the report": "report=out.html",
    }.items():
        taken = run(f"sfshevents data table=out.csv {words}")
        report(f"sfshevents, 250 records, {name}: seconds", taken, "under 60")
