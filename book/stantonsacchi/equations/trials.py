"""The paper's second layer alone, measured on noisy gathers of one fold and different azimuths."""

import numpy as np
from events import FREQUENCY, LAYERS, radial_motion, reflections

import shearsplit as ss

TRIALS, FOLD, NOISE = 100, 12, 0.05
FAST, DELAY = LAYERS["fast"][1], LAYERS["delay"][1]
LINE = 180.0 * (np.arange(FOLD) % 2)  # half of the traces each way
AZIMUTHS = {"axis": FAST + LINE, "line": FAST - 30 + LINE, "even": 360 / FOLD * np.arange(FOLD)}

for name, azimuth in AZIMUTHS.items():
    waves = np.tile(reflections()[2], (TRIALS, FOLD, 1))
    gathers = ss.split(radial_motion(waves, azimuth).window(0.55, 0.75), ss.Splitting(FAST, DELAY))
    noisy = ss.add_noise(gathers, ss.Wavelet.ricker(FREQUENCY), NOISE)
    found = ss.measure_splitting(noisy, 0.6, 0.7, method="ps", maxdelay=0.008)
    ss.write_csv(f"Tab/{name}.csv", fast=found.fast % 180, lag=1e3 * found.delay)
