"""The memory that each further station costs, in the programs that hold something of all."""

import numpy as np
from timing import megabytes, report, run

import shearsplit as ss

FEW, MANY, SPREAD = 200_000, 2_000_000, 1000
COMMANDS = (
    "sfshpack file=shots.sgy table=geometry.csv > shots.rsf",
    "sfshbin dx=1000 dy=1000 dh=1000 < shots.rsf > out.rsf",
    "sfshbin geometry=geometry.csv dx=1000 dy=1000 dh=1000 < shots.rsf > out.rsf",
    "sfshrotate frame=rt < shots.rsf > out.rsf",
    "sfshunpack file=out.sgy < shots.rsf",
)
FITS = "sfshstatics geometry=line.csv", "sfshorient geometry=line.csv", "sfshbalance"
FITTED = 40_000, 100_000
WORDS = {"fldr": (8, ">i4"), "trid": (28, ">i2"), "ns": (114, ">i2"), "dt": (116, ">i2")}
WORDS |= {name: (72 + 4 * k, ">i4") for k, name in enumerate(("sx", "sy", "gx", "gy"))}
WORDS |= {"samples": (240, (">f4", 2))}


def write_shots(stations):
    """2C stations of two samples. A trace is missing from each shot, so headers must match them."""
    offsets, formats = zip(*WORDS.values(), strict=True)
    traces = np.zeros(2 * SPREAD - 1, {"names": [*WORDS], "formats": formats, "offsets": offsets})
    number = np.arange(traces.size)
    traces["trid"], traces["ns"], traces["dt"], traces["samples"] = 14 - number % 2, 2, 4000, 1
    binary = np.zeros(200, ">i2")
    binary[[8, 10, 12]] = 4000, 2, 5
    with open("shots.sgy", "wb") as file:
        file.write(b"\x40" * 3200 + binary.tobytes())
        for shot in range(stations // SPREAD):
            east, north = 500_000 + 50 * (shot % 100), 6_000_000 + 50 * (shot // 100)
            traces["fldr"], traces["sx"], traces["sy"] = shot + 1, east, north
            traces["gx"] = east + 25 + 50 * (number // 2 % 40)
            traces["gy"] = north + 25 + 50 * (number // 80)
            file.write(traces.tobytes())


def write_line(stations):
    """4C stations with one reflection in 60 samples, from shots into 100 geophones that roll on."""
    square = (np.pi * 25 * 0.004 * np.arange(-30, 30)) ** 2
    wave = np.outer([1, 0, 0, 1], (1 - 2 * square) * np.exp(-square))
    data = wave + np.random.default_rng(0).normal(0, 0.05, (stations, *wave.shape))
    ss.write_gather("line.rsf", ss.Gather(data.astype("f4").reshape(-1, 100, *wave.shape), 0.004))
    shot, channel = np.divmod(np.arange(stations), 100)
    ss.write_csv("line.csv", sx=50 * shot, sy=0, gx=50 * shot + 25 * (channel - 50), gy=0)


def measure_fits():
    peaks = []
    for stations in FITTED:
        write_line(stations)
        peaks.append([megabytes(f"{fit} < line.rsf > out.rsf") for fit in FITS])
    for fit, few, many in zip(FITS, *peaks, strict=True):
        report(f"{fit.split()[0]}: bytes for each station", 1e6 * (many - few) / np.ptp(FITTED))
        report(f"  peak memory with {FITTED[-1]:,} (MB)", many, "under 300")


def measure():
    measure_fits()
    peaks = []
    for stations in (FEW, MANY):
        write_shots(stations)
        peaks.append([megabytes(f"{command} 2> /dev/null") for command in COMMANDS])
        run("rm shots.* out.*")
    for command, few, many in zip(COMMANDS, *peaks, strict=True):
        name = " ".join(command.split()[:2])
        report(f"{name}: bytes for each station", 1e6 * (many - few) / (MANY - FEW), "at most 100")
