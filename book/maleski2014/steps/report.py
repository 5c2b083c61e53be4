"""The numbers that chapter 4 of the thesis states, from our data."""

from dataclasses import replace

import numpy as np

import shearsplit as ss

APERTURES, ANGLES = (500, 1000, 1500, 2000), np.arange(-90, 90, 0.1)
B, C, D = (3.324, 3.344), (4.1, 4.5), (4.9, 5.3)
XX, XY, YX, YY = 0, 1, 3, 4
values = {}


def line(name, index=0):
    """One line of a file, with x along it."""
    every = ss.read_gather(f"{name}.rsf")
    one = ss.Gather(every.data[index], every.dt, offset=every.offset[0], azimuth=0)
    return ss.rotate(one, 45 * index) if index else one


def energies(data, window, hmax=2000):
    """The energy of each component."""
    return np.square(data.window(*window).data[data.offset <= hmax], dtype=float).sum(axis=(0, 2))


def scans(data, window):
    """Fractions of the energy, as (aperture, component, angle)."""
    return np.array([np.squeeze(ss.energy_scan(data, ANGLES, *window, h)) for h in APERTURES])


def maximum(data, window):
    """The angle at which XX is strongest, for each aperture."""
    return ANGLES[scans(data, window)[:, 0].argmax(axis=-1)]


def minimum(data, window, near):
    """The angle at which the cross terms are weakest, within 45° of `near`."""
    angles = ANGLES[scans(data, window)[:, 1:3].sum(axis=1).argmin(axis=-1)]
    return near + (angles - near + 45) % 90 - 45


def cross_percent(data, window, hmax):
    energy = energies(data, window, hmax)
    return 100 * energy[[XY, YX]].sum() / energy[[XX, XY, YX, YY]].sum()


def arrival(data, component, window):
    """The time of the peak at zero offset in ms, by a parabola through three samples."""
    part = data.window(*window)
    trace = np.abs(part.data[0, component])
    before, peak, after = trace[trace.argmax() + np.arange(-1, 2)]
    between = (before - after) / (before - 2 * peak + after) / 2
    return 1e3 * (part.times[trace.argmax()] + between * part.dt)


def first_zero(x, y):
    after = np.argmax(y * y[0] < 0)
    return np.interp(0, np.sign(y[after]) * y[after - 1 : after + 1], x[after - 1 : after + 1])


def state(key, text, numbers):
    values[key] = numbers
    print(f"{text}:", *(f"{number:.4g}" for number in np.ravel(numbers)))


shot, flat, printed = line("shot"), line("flat"), line("flat", 2)
primed, stripped, separated = line("primed"), line("stripped"), line("separated")
background = ss.read_model("five-layer-background.csv")
amplitudes, stacks, zeros = (
    ss.read_table(f"Tab/{name}.csv") for name in ("amplitudes", "stacks", "zeros")
)
print("Line along x; four numbers are for offsets to 500, 1000, 1500 and 2000 m")

A = 1.95, 2.05
diagonal = ss.rotate(line("flat", 1), -45)
state("a_cross", "A, cross terms (%)", cross_percent(flat, A, 500))
state("a_cross45", "A, cross terms at 45° (%)", cross_percent(diagonal, A, 500))
state("times", "A and B (ms)", [arrival(shot, YY, window) for window in (A, B)])
state("b_max", "B, maximum of XX (°)", maximum(flat, B)[0])
state("b_max_printed", "The same for Table 4.1 as printed", maximum(printed, B)[0])
state("b_min", "B, minimum of the cross terms (°)", minimum(flat, B, 60))
state("c_max", "C, maximum of XX (°)", maximum(flat, C))
state("c_max_printed", "The same for Table 4.1 as printed", maximum(printed, C)[0])
state("c_min", "C, minimum of the cross terms (°)", minimum(flat, C, 60))
state("c_times", "C, fast and slow (ms)", [arrival(primed, part, C) for part in (YY, XX)])
state("c_delay", "C, delay (ms)", np.ptp(values["c_times"]))
state("c_cross", "C, cross terms to 500 m (%)", cross_percent(primed, C, 500))
zero = first_zero(amplitudes["offset"], amplitudes["fast0"])
incidence = ss.incidence_angles(flat.window(4.217, 4.22), background)[:, 0]
state("reversal", "C, the fast wave's zero (m, °)", [zero, np.interp(zero, flat.offset, incidence)])
state("incidence", "C, incidence (°)", np.interp(APERTURES, flat.offset, incidence))
at_1750 = amplitudes["fast90"][amplitudes["offset"] == 1750]
state("printed_fast", "C, the fast wave at 1750 m for Table 4.1 as printed", at_1750)
slow = primed.window(4.26, 4.35).data[[0, -1], XX]
ends = np.take_along_axis(slow, np.abs(slow).argmax(axis=1)[:, None], axis=1)
state("slow_far", "C, the slow wave at 4000 m ÷ at 0 m", ends[1] / ends[0])

unstripped = scans(flat, D)
cross = 100 * unstripped[0, 1:3].sum(axis=0)
state("d_min", "D, minimum of the cross terms (°)", minimum(flat, D, 0))
state("d_cross", "D, least and most on the cross terms (%)", [cross.min(), cross.max()])
state("d_max", "D, maximum of XX (°)", maximum(flat, D)[0])
state("d_contrast", "D, most ÷ least on XX", unstripped[0, 0].max() / unstripped[0, 0].min())
state("d_stripped", "D stripped, minimum from x' (°)", minimum(stripped, D, 0) - 60)
state("d_times", "D stripped, fast and slow (ms)", [arrival(separated, k, D) for k in (YY, XX)])
state(
    "d_left", "D stripped, cross terms (%)", [cross_percent(separated, D, h) for h in (500, 2000)]
)
d_fast = ss.alford(stripped, *D, 500, whiten=False).fast
state("d_fast", "D stripped, fast direction (°)", abs(d_fast))


def fast_over_slow(data, window, apertures=APERTURES):
    return [np.divide(*energies(data, window, hmax)[[YY, XX]]) for hmax in apertures]


state("ratio_zero", "C, fast ÷ slow energy at zero offset", fast_over_slow(primed, C, [0]))
state("ratio_plain", "C, fast ÷ slow energy", fast_over_slow(primed, C))
# Declaring y radial makes the fast wave SV.
bounded = ss.correct_polarization(
    replace(primed, azimuth=90), ss.incidence_angles(flat, background)
)
state("ratio_bounded", "The same after sfshpolcorr", fast_over_slow(bounded, C))
state("d_ratio_plain", "D stripped, fast ÷ slow energy", fast_over_slow(separated, D)[-1])
state(
    "min_plain",
    "Errors at C and D (°)",
    [minimum(flat, C, 60)[-1] - 60, minimum(stripped, D, 0)[-1]],
)
for name, text in {"muted": "SV muted from 15° to 20°", "whole": "nothing muted"}.items():
    at_c, at_d = line(f"{name}C"), line(f"{name}D")
    print(f"Corrected to the letter, with {text}")
    state(f"ratio_{name}", "  C, fast ÷ slow energy", fast_over_slow(ss.rotate(at_c, 60), C))
    state(f"max_{name}", "  C, maximum of XX (°)", maximum(at_c, C)[-1])
    state(
        f"min_{name}",
        "  errors at C and D (°)",
        [minimum(at_c, C, 60)[-1] - 60, minimum(at_d, D, 0)[-1]],
    )
    state(f"d_ratio_{name}", "  D, fast ÷ slow energy", fast_over_slow(at_d, D)[-1])
    state(f"gain_{name}", "  C, energy ÷ before", energies(at_c, C).sum() / energies(flat, C).sum())

fast = ss.rotate(line("wholeC"), 60).window(*C).data[flat.offset <= 2000, YY].astype(float)
energy = np.square(fast).sum(axis=1)
loudest = energy.argmax()
numbers = flat.offset[loudest], incidence[loudest], 100 * energy[loudest] / energy.sum()
state("loudest", "  C, the fast wave's strongest trace (m, °, % of the energy)", numbers)
at_2000 = ss.incidence_angles(flat.window(4.924, 4.93), background)[flat.offset == 2000, 0]
state("d_last", "  D, incidence at 2000 m (°)", at_2000)
moved = [100 * np.mean(zeros[f"fast_{name}"] > 0.5) for name in ("whole", "half", "muted")]
state("moved", "Assumed zeros that move the maximum, muting 0°, 0.5°, 2.5° (%)", moved)
state(
    "moved_slow",
    "The same if the slow wave is taken for SV",
    100 * np.mean(zeros["slow_whole"] > 0.5),
)

peak = stacks["zero"].argmax()
state(
    "stacks",
    "Stack ÷ zero offset, before and after",
    [stacks[k][peak] for k in ("plain", "corrected")],
)
np.savez("Tab/values.npz", **values)
