"""What each paper gives, beside what the build has computed: rows of (what, published, ours)."""

import numpy as np


def table(path):
    return np.atleast_1d(np.genfromtxt(f"{path}.csv", delimiter=",", names=True))


def fivelayer():
    found = table("Tab/layers")
    for row, (layer, strike, delay) in zip(found, [(3, 60, 116.1), (4, 0, 92.9)] * 2, strict=True):
        where = f"layer {layer}, line at {row['azimuth']:g}°"
        yield f"Strike of {where} (°)", strike, row["fast"]
        yield f"Delay of {where}, from Table 4.1 (ms)", delay, 1e3 * row["delay"]


def coefficients():
    for wave, published in (("sv", 20), ("sh", 42)):
        curve = table(f"Tab/{wave}")
        values = curve[f"r{wave}"] * np.sign(curve[f"r{wave}"][0])
        after = np.argmax(values < 0)
        zero = np.interp(0, values[[after, after - 1]], curve["incidence"][[after, after - 1]])
        yield f"Incidence at which {wave.upper()} changes sign (°)", published, zero


def change_of_polarization():
    changes = table("Tab/changes")[2]
    yield "Change of polarization in the fractured zone (°)", 20, changes["a"]
    yield "The same outside it (°)", 0, changes["b"]


def reflectivity():
    gamma = np.genfromtxt("earth.csv", delimiter=",")[-1, 6]
    curves = table("Tab/reflectivity")[0]
    yield (
        "SH reflection along less across the cracks, eq. 29c",
        gamma / 2,
        curves["sh0"] - curves["sh90"],
    )


def solids():
    layered = table("Tab/solids")[1]
    for name, published in {"c11": 38.719, "c33": 30.624, "c13": 9.322, "c44": 10.651}.items():
        yield f"{name} at 12 % layering, Table 2.1 (GPa)", published, layered[name]


def eastfitts():
    (fit, *_) = table("Tab/tukey")
    yield "Crack strike, east of north (°)", 35, fit["strike"]
    yield "Crack density", 0.2, fit["crack_density"]


def iatan():
    layers = table("Tab/zero-layers")
    for feet, published, ours in zip(
        (2400, 3200), (10.2, 14.6), np.cumsum(layers["delay"]), strict=True
    ):
        yield f"Vertical delay at {feet} ft (ms)", published, 1e3 * ours
    yield "Crack strike, east of north (°)", 170, layers["fast"][0] % 180


COMPARISONS = {
    "maleski2014/fivelayer": fivelayer,
    "maleski2014/coefficients": coefficients,
    "limacbeth1997/model": change_of_polarization,
    "thomsen1988/reflectivity": reflectivity,
    "baptie/maps": solids,
    "baptie/eastfitts": eastfitts,
    "baptie/iatan": iatan,
}
