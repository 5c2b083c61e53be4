"""Vertical plane waves through Table 4.3, with other cracks in the reservoir."""

import numpy as np

import shearsplit as ss

FOOT = 0.3048
UPPER = ss.read_model("earth.csv", north=True).layers[4]
HOST = ss.read_model("host.csv").layers[4:]


def direct_waves(strike, density, feet, frequency=17):
    """The direct wave at these depths, at 0.1 s. The isotropic rock above 1500 ft is left out."""
    model = ss.Model(UPPER, ss.cracked(HOST[1], ss.Cracks(density, 90 - strike)))
    depth, dt = (feet - 1500) * FOOT, 0.068 / frequency
    wavelet = ss.Wavelet.ricker(frequency)
    data = ss.seismograms(model, wavelet, round(0.4 / dt), dt, depth=depth, normal=True)[0, 0]
    time = np.interp(feet, [1500, 2400, 3200], np.cumsum([0, 900 / 8040, 800 / 10456]))
    return ss.align(ss.Gather(data, dt), time, 0.1).stations


def measure(waves, method):
    return ss.measure_splitting(waves, 0.04, 0.18, method=method, maxdelay=0.02, whiten=False)
