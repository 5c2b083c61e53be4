"""Statics and sensors on 3-D P-S surveys: of long traces, and of up to ten million short ones.

It needs 12 GB.
"""

import sys
from pathlib import Path

import numpy as np
from timing import report, run, time_and_memory

import shearsplit as ss

SPREAD, SHORT = 1000, 40
SURVEYS = (16_000, 1500, 0.002), (1_000_000, SHORT, 0.004), (10_000_000, SHORT, 0.004)
WORDS = {"fldr": (8, ">i4"), "trid": (28, ">i2"), "ns": (114, ">i2"), "dt": (116, ">i2")}
WORDS |= {name: (72 + 4 * k, ">i4") for k, name in enumerate(("sx", "sy", "gx", "gy"))}
# A program that also counts the stations that it reads, and the bytes and reads of its scratch file
COUNTING = """
import atexit, pathlib
from shearsplit.cli.rsf import Input
from shearsplit.streaming.scratch import Spool
from shearsplit.M{} import main
counts, read, replay = [0, 0, 0], Input.read, Spool.__iter__
def counted(self, *shape, **options):
    counts[0] += shape[0] * (len(shape) == 3)
    return read(self, *shape, **options)
def replayed(self):
    yield from replay(self)
    counts[1:] = self.size, self.passes
Input.read, Spool.__iter__ = counted, replayed
atexit.register(lambda: pathlib.Path("count").write_text(" ".join(map(str, counts))))
main()
"""


def true_static(place):
    """In s, for stations at the positions x + iy."""
    return 0.004 * np.sin(place.real * 12.9898 + place.imag * 78.233)


def write_shots(stations, samples, dt):
    """Reflections in noise, from shots on a square into a patch of 40 × 25 geophones.

    A short trace has one reflection and white noise. A long one has one in every 0.2 s, and noise
    from 8 to 60 Hz, as after conditioning.
    """
    words = WORDS | {"samples": (240, (">i2", samples))}
    offsets, formats = zip(*words.values(), strict=True)
    traces = np.zeros((SPREAD, 2), {"names": [*words], "formats": formats, "offsets": offsets})
    traces["trid"], traces["ns"], traces["dt"] = [14, 13], samples, 1e6 * dt
    spans = 50 * (np.arange(SPREAD) % 40 - 19.5) + 50j * (np.arange(SPREAD) // 40 - 11.5)
    radial = np.c_[spans.real, spans.imag][..., None] / abs(spans)[:, None, None]
    binary, rng = np.zeros(200, ">i2"), np.random.default_rng(0)
    binary[[8, 10, 12]] = 1e6 * dt, samples, 3
    side = round((stations / SPREAD) ** 0.5)
    with open("shots.sgy", "wb") as file:
        file.write(b"\x40" * 3200 + binary.tobytes())
        for shot in range(stations // SPREAD):
            source = 5000 + 5000j + 50 * (shot % side) + 50j * (shot // side)
            receiver = (source + spans)[:, None]
            late = true_static(source) + true_static(receiver)[..., None]
            square = (np.pi * 25 * (dt * np.arange(samples) % 0.2 - 0.08 - late)) ** 2
            wave = radial * (1 - 2 * square) * np.exp(-square)
            noise = rng.normal(0, 0.2, wave.shape)
            noise = ss.bandpass(ss.Gather(noise, dt), 8, 60).data if samples > SHORT else noise
            traces["samples"] = 5000 * (wave + noise)
            traces["fldr"], traces["sx"], traces["sy"] = shot + 1, source.real, source.imag
            traces["gx"], traces["gy"] = receiver.real, receiver.imag
            file.write(traces.tobytes())


def measure():
    for stations, samples, dt in SURVEYS:
        write_shots(stations, samples, dt)
        run("sfshpack file=shots.sgy polarity=ccw > shots.rsf; rm shots.sgy")
        for name in "shstatics", "shorient":
            Path("counting.py").write_text(COUNTING.format(name))
            command = f"{sys.executable} counting.py table={name}.csv out=stdout"
            time, peak = time_and_memory(f"< shots.rsf {command} > /dev/null")
            what = f"sf{name}, {stations:,} traces of {samples} samples"
            read, scratch, passes = map(int, Path("count").read_text().split())
            report(f"{what}: seconds", time)
            report("  passes over the data", read / stations)
            report("  passes over the scratch file", passes)
            report("  its bytes for each trace of the survey", scratch / stations)
            report("  peak memory (MB)", peak)
        rows = np.genfromtxt("shstatics.csv", delimiter=",", names=True)
        error = rows["static"] - true_static(rows["x"] + 1j * rows["y"])
        report("  RMS error of the statics (ms)", 1e3 * error.std())
        run("rm shots.rsf*")
