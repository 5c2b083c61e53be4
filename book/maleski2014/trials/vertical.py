"""The trials at vertical incidence: conjugate fractures, and changes that no reflector marks."""

from dataclasses import replace

import numpy as np

import shearsplit as ss

COVER, HOST, FLOOR = ss.read_model("background.csv").layers
WAVELET, DENSITY = ss.Wavelet.ricker(45), 0.04


def bed(thickness, *sets):
    """The host rock with sets of cracks, each given as (density, strike)."""
    host = replace(HOST, thickness=thickness)
    return ss.cracked(host, *(ss.Cracks(*cracks) for cracks in sets)) if sets else host


def measured(*beds):
    """Alford rotation of the reflection from the base of 500 m of beds, with 1 % of noise."""
    data = ss.seismograms(ss.Model(COVER, *beds, FLOOR), WAVELET, 801, 0.002, normal=True)
    shot = ss.add_noise(ss.Gather(data[0], 0.002), WAVELET, 0.01, 1.24, 1.4)
    found = ss.alford(shot, 1.24, 1.4, whiten=False)
    return {"fast": found.fast, "delay": 1e3 * found.delay, "quality": found.quality}


def columns(rows):
    return {key: np.ravel([row[key] for row in rows]) for key in rows[0]}


def delay(*beds):
    """The true two-way delay of each bed, summed, in ms."""
    return 1e3 * np.nansum(ss.vertical_splitting(ss.Model(*beds, FLOOR))[1])


# To first order, sets of cracks add as vectors at twice their strikes.
ratios = np.arange(0, 1.01, 0.125)
total = np.exp(2j * np.radians(30)) + ratios * np.exp(2j * np.radians(90))
ss.write_csv(
    "Tab/conjugate.csv",
    ratio=ratios,
    **columns([measured(bed(500, (DENSITY, 30), (ratio * DENSITY, 90))) for ratio in ratios]),
    fast_theory=np.angle(total, deg=True) / 2,
    delay_theory=np.abs(total) * delay(bed(500, (DENSITY, 30))),
)

turns, upper = np.arange(0, 81, 5), bed(250, (DENSITY, 0))
rows = [measured(upper, bed(250, (DENSITY, turn))) for turn in turns]
ss.write_csv(
    "Tab/turn.csv", turn=turns, **columns(rows), upper=0, both=2 * delay(upper), trusted=0.5
)

thin = bed(50, (0.1, 60))
ss.write_csv("Tab/thin.csv", **columns([measured(bed(225), thin, bed(225))]), true=delay(thin))
