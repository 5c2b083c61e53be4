"""What the measurements share: running a command, and the file that most of them read."""

import os
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

import numpy as np

import shearsplit as ss

ENVIRONMENT = os.environ | {
    "PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]]),
    "DATAPATH": "./",
    "SHEARSPLIT_RSF": os.environ.get("SHEARSPLIT_RSF", "builtin"),
}
SAMPLES, GATHER, DT = 2000, 200, 0.002
EARTH = (
    "h,vp,vs,rho\n750,3000,1500,2100\n900,3600,1800,2200\n1000,4000,2000,2300\n,5000,2600,2400\n"
)


def run(command):
    """Seconds that a shell command takes."""
    start = time.perf_counter()
    subprocess.run(["bash", "-ec", command], env=ENVIRONMENT, check=True, stdin=subprocess.DEVNULL)
    return time.perf_counter() - start


def seconds(command, repeats=3):
    """The least of several runs. Outputs are removed first, so that each run writes a new file."""
    times = []
    for _ in range(repeats):
        for old in Path().glob("out*"):
            old.unlink()
        times.append(run(command))
    return min(times)


def call_seconds(function, repeats=3):
    """The same for a function in this process."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def time_and_memory(command):
    """Seconds of one run, and its peak memory in MB with that of all its processes."""
    for old in Path().glob("out*"):
        old.unlink()
    # A process inherits the peak of the one that starts it, so that must be a small one.
    watcher = [sys.executable, Path(__file__).with_name("watcher.py"), command]
    return tuple(map(float, subprocess.check_output(watcher, env=ENVIRONMENT).split()[-2:]))


def megabytes(command):
    return time_and_memory(command)[1]


def report(what, value, target=""):
    print(f"{what:64}{value:9.2f}   {target}", flush=True)


def write_survey(name, stations):
    """Gathers of 200 noisy 4C stations, with three reflections under two splitting layers."""
    square = (np.pi * 30 * (DT * np.arange(SAMPLES) - np.c_[[1, 2, 3]])) ** 2
    wave = ((1 - 2 * square) * np.exp(-square)).sum(axis=0)
    plain = ss.Gather(np.tile(np.outer([1, 0, 0, 1], wave), (GATHER, 1, 1)).astype("f4"), DT)
    split = ss.split(plain, [ss.Splitting(30, 0.011, 0.5), ss.Splitting(-10, 0.007, 1.5)])
    with open(f"{name}.bin", "wb") as binary:
        for seed in range(stations // GATHER):
            binary.write(
                ss.add_noise(split, ss.Wavelet.ricker(30), 0.05, seed=seed).data.astype("f4").data
            )
    Path(f"{name}.rsf").write_text(
        f"n1={SAMPLES} o1=0 d1={DT} n2=4 n3={GATHER} d3=5 label3=Offset n4={stations // GATHER} "
        f'label4=Azimuth data_format="native_float" esize=4 in="{name}.bin"\n'
    )
    Path("earth.csv").write_text(EARTH)
