"""The south Texas model of Li and MacBeth's Figure 6 and Table 1."""

import numpy as np

import shearsplit as ss

WAVELET, NT, DT = ss.Wavelet.ricker(50), 700, 0.002
EVENTS = [0.588, 0.788, 0.868, 1.168]  # s: the fast reflections from the bases of layers 1 to 4


def cracked(thickness, vp, vs, rho, delta=0.03, strike=20):
    """`vs` is the fast wave, and the slow one is slower by the fraction `delta`."""
    gamma = ((1 - delta) ** -2 - 1) / 2
    return ss.Layer.from_velocities(
        thickness, vp, vs * (1 - delta), rho, gamma=gamma, strike=strike
    )


def model(fractured, overburden=0.03):
    reservoir = {"delta": 0.10, "strike": 40} if fractured else {}
    return ss.Model(
        cracked(500, 3000, 1700, 2100, overburden),
        cracked(200, 3460, 2000, 2200, overburden),
        cracked(100, 4330, 2500, 2200, **reservoir),
        cracked(300, 3460, 2000, 2200),
        cracked(np.inf, 5000, 2880, 2500),
    )


def trace(fractured, overburden=0.03, wavelet=WAVELET):
    """The data matrix at normal incidence."""
    return ss.seismograms(model(fractured, overburden), wavelet, NT, DT, normal=True)[0, 0]


def zone(stations):
    """Whether each station is in the middle third of the line, over the fractured zone."""
    return np.arange(stations) * 3 // stations == 1


def line(stations):
    return ss.Gather(np.where(zone(stations)[:, None, None], trace(True), trace(False)), DT)
