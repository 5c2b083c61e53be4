"""The flows for raw shots, step by step on two sizes of survey; and the flow for sector stacks."""

import os
import re
import runpy
import subprocess
from collections import defaultdict
from dataclasses import replace
from math import prod
from pathlib import Path

import numpy as np
from timing import ENVIRONMENT, report, run, seconds, time_and_memory

BASES = {"ss": "0.72,1.26", "ps": "0.55,0.95"}
LARGE = {"ss": (168, 502), "ps": (14, 22)}  # as the STATIONS of synthetic.py


def steps(mode, is_large):
    """The seconds, and the peak memory, of the steps that use the same programs."""
    synthetic = runpy.run_path("synthetic.py")
    if is_large:
        synthetic["STATIONS"].update(LARGE)
    synthetic["write"](mode)
    Path("Fig").mkdir()
    scons = f"scons -Q -n segy=synthetic.sgy model=background.csv tbase={BASES[mode]}"
    found = defaultdict(lambda: [0, 0])
    for command in subprocess.check_output(scons.split(), env=ENVIRONMENT, text=True).splitlines():
        time, peak = time_and_memory(command)
        own = found[" | ".join(re.findall(r"\b(?:sf|python)\w*", command)[:3])]
        own[:] = own[0] + time, max(own[1], peak)
    return found, os.path.getsize("synthetic.sgy") / 1e6


def mirrored(survey, shape):
    """A survey of sector stacks, continued by its mirror images to so many bins."""

    def padded(values, **options):
        more = [(0, new - old) for new, old in zip(shape, values.shape, strict=False)]
        return np.pad(values, more + [(0, 0)] * (values.ndim - 2), "reflect", **options)

    bins = {name: padded(values, reflect_type="odd") for name, values in survey.bins.items()}
    earth = {name: padded(getattr(survey, name)) for name in ("fast", "delay", "bases")}
    return replace(survey, data=padded(survey.data.astype("f4")), bins=bins, **earth)


def measure_sectors(shape=(250, 400)):
    run("sfshbook experiment=survey/sectors dir=sectors")
    synthetic = runpy.run_path("sectors/synthetic.py")
    synthetic["write"](mirrored(synthetic["survey"](tuple(min(n, 100) for n in shape)), shape))
    arguments = "sectors=../sectors.csv tbase=../base1.txt,../base2.txt north=y polarity=seg"
    time, peak = time_and_memory(f"cd sectors; scons -Qs {arguments} > /dev/null")
    report(f"The flow for sectors on {prod(shape):,} bins: ms a bin", 1e3 * time / prod(shape))
    if "RSFROOT" in os.environ:
        scale = seconds("cd sectors; $RSFROOT/bin/sfscale dscale=2 < sectors.rsf > ../out.rsf")
        report("  time over that of sfscale on the same samples", time / scale)
    report("  peak memory (MB)", peak)
    run("rm -r sectors stacks")


def measure():
    measure_sectors()
    for mode in BASES:
        both = []
        for is_large in False, True:
            run(f"sfshbook experiment=survey/{mode} dir={mode}{is_large:d}")
            os.chdir(f"{mode}{is_large:d}")
            both.append(steps(mode, is_large))
            os.chdir("..")
        (small, least), (large, size) = both
        print(f"The {mode} flow on {least:.0f} and on {size:.0f} MB of SEG-Y: seconds, then MB")
        for own in small, large:
            times, peaks = zip(*own.values(), strict=True)
            own["all"] = sum(times), max(peaks)
        for name, (time, peak) in small.items():
            print(f"  {name:40}{time:6.1f}{large[name][0]:7.1f}{peak:7.0f}{large[name][1]:5.0f}")
