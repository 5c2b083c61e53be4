"""The south Texas model of Li and MacBeth's Figure 6 and Table 1."""

import numpy as np

import shearsplit as ss

STATIONS, ZONE = 60, range(20, 40)
WAVELET = ss.Wavelet.ricker(50)


def cracked(thickness, vp, vs, rho, delta=0.03, strike=20):
    """`vs` is the fast wave, and the slow one is slower by the share `delta`."""
    gamma = ((1 - delta) ** -2 - 1) / 2
    return ss.Layer.from_velocities(
        thickness, vp, vs * (1 - delta), rho, gamma=gamma, strike=strike
    )


def model(fractured):
    reservoir = {"delta": 0.10, "strike": 40} if fractured else {}
    return ss.Model(
        cracked(500, 3000, 1700, 2100),
        cracked(200, 3460, 2000, 2200),
        cracked(100, 4330, 2500, 2200, **reservoir),
        cracked(300, 3460, 2000, 2200),
        cracked(np.inf, 5000, 2880, 2500),
    )


def line():
    """A trace at normal incidence for each station."""
    outside, inside = (
        ss.seismograms(model(f), WAVELET, 700, 0.002, normal=True)[0, 0] for f in (0, 1)
    )
    return ss.Gather(np.array([inside if i in ZONE else outside for i in range(STATIONS)]), 0.002)
