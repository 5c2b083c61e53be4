"""Uniformly cracked rock around one exceptional bed, and what a processor can measure on it."""

import numpy as np
from rock import rock

import shearsplit as ss

STRIKE, GAMMA, BED_GAMMA = 35, 0.02, 0.10
FREQUENCY, NT, DT = 20, 750, 0.002
DEEP = 1.05, 1.45  # s: the window of the reflector under the bed


def record(thickness, turn, bed_vs=2000):
    """A bed from 600 m down, whose strike is turned, over a reflector at 1200 m."""
    model = ss.Model(
        rock(600, 2000, GAMMA, STRIKE),
        rock(thickness, bed_vs, BED_GAMMA, STRIKE + turn),
        rock(600 - thickness, 2000, GAMMA, STRIKE),
        rock(np.inf, 2500, GAMMA, STRIKE),
    )
    data = ss.seismograms(model, ss.Wavelet.ricker(FREQUENCY), NT, DT, normal=True)
    return ss.Gather(data[0, 0], DT)


def resolved_record(turn):
    """A 150 m bed far above the reflector, with a wavelet short enough to show every path."""
    model = ss.Model(
        rock(50, 2000, GAMMA, 0),
        rock(150, 2000, BED_GAMMA, turn),
        rock(1800, 2000, GAMMA, 0),
        rock(np.inf, 2500, GAMMA, 0),
    )
    data = ss.seismograms(model, ss.Wavelet.ricker(200), 4200, 0.0005, normal=True)
    return ss.Gather(data[0, 0] / ((2000 - 2500) / 4500), 0.0005).window(1.98, 2.08)


def check(gather):
    """In the deep window: the residuals of eqs. 9 and 8 as percentages of the RMS of the four
    traces, and the error of the strike in degrees.
    """
    window = gather.window(*DEEP)
    fast = ss.alford(window, whiten=False).fast  # eq. 8 as printed
    (_, xy, yx, _), natural = window.data[0], ss.rotate(window, fast).data[0]
    size = np.linalg.norm(window.data) / 100
    return (
        np.linalg.norm(xy - yx) / 2**0.5 / size,
        np.linalg.norm(natural[1:3]) / size,
        fast - STRIKE,
    )
