"""A synthetic line of stacked traces, over beds whose cracks grow more intense along it."""

import numpy as np
from rock import rock

import shearsplit as ss

STRIKE, FREQUENCY, NT, DT = 35, 20, 1000, 0.002
THICKNESS = [320, 260, 300, 240, 8, 320, np.inf]
VS = [1400, 1600, 1850, 1700, 2100, 1700, 2200]
STATIONS = 41


def gammas(station):
    """Layers 2 to 4 are cracked, and so is the thin layer 5 under the right half of the line."""
    strength = 0.3 + 1.4 * station / (STATIONS - 1)
    return [0, 0.03 * strength, 0.06 * strength, 0.01, 0.01 + 0.08 * (station > 20), 0.01, 0.01]


def model(station):
    layers = zip(THICKNESS, VS, gammas(station), strict=True)
    return ss.Model(*(rock(*layer, STRIKE) for layer in layers))


if __name__ == "__main__":
    wavelet = ss.Wavelet.ricker(FREQUENCY)
    traces = [ss.seismograms(model(i), wavelet, NT, DT, normal=True)[0, 0] for i in range(STATIONS)]
    line = ss.add_noise(ss.Gather(np.array(traces), DT), wavelet, 0.01)
    ss.write_gather("line.rsf", line)
    ss.write_gather("sh.rsf", line.with_data(line.data[:, 2:]))
