"""Each way to fill the azimuths: its errors over the map, and what it makes of the figures' bin."""

from functools import cache

import numpy as np
from events import energy, layers, reversals, sinusoid

import shearsplit as ss

WAYS = "single", "three", "ten", "filled", "low"
SHOWN = 9, 5


@cache
def table(name):
    return np.genfromtxt(f"Tab/{name}.csv", delimiter=",", names=True).reshape(16, 16, 3)


def shown(name):
    bins = ss.read_gather(f"{name}.rsf")
    azimuth = np.tile(np.arange(0.0, 360, 30), 4)
    return ss.Gather(bins.data[SHOWN].reshape(48, 2, -1), bins.dt, bins.t0, azimuth=azimuth)


def turn(one, other):
    return (one["fast"] - other["fast"] + 90) % 180 - 90


def rms(values, axis=None):
    return np.sqrt(np.nanmean(values**2, axis))


def left(after, before, traces=1):
    """Transverse energy of these traces in the windows, in percent of that before correction."""
    after, before = (g.with_data(g.data * traces).window(0.4, 0.9) for g in (after, before))
    return 100 * energy(after)[1] / energy(before)[1]


truth, values = table("truth"), {}
east = (truth["x"] - 350 - 0.3 * truth["y"])[..., 0]  # of the fault
beside, strips = abs(east) < 100, np.arange(-275, 300, 50)
for way in WAYS:
    found, live = table(way), ss.read_gather(f"{way}.rsf").data.any(axis=(-2, -1))
    error, lag = turn(found, truth), 1e3 * (found["delay"] - truth["delay"])
    values[f"{way}_filled"] = 100 * live.mean(), 100 * live.any(axis=-2).mean()
    values[f"{way}_bin"] = np.c_[found["fast"][SHOWN] % 180, 1e3 * found["delay"][SHOWN]]
    values[f"{way}_fast"], values[f"{way}_delay"] = rms(error, (0, 1)), rms(lag)
    values[f"{way}_fault"] = rms(error[beside, 1:]), rms(error[~beside, 1:])
    values[f"{way}_nulls"] = 100 * np.nanmean(found["null"])

profiles = {
    way: [np.nanmedian(table(way)["fast"][abs(east - at) < 25, 1] % 180) for at in strips]
    for way in ("truth", *WAYS)
}
ss.write_csv("Tab/profile.csv", distance=strips, **profiles)

single, filled, stripped = map(shown, ("single", "filled", "filled-stripped"))
recorded = single.data.any(axis=(-2, -1))[:, None, None]
true = layers(truth["fast"][SHOWN], truth["delay"][SHOWN])
before, after = (ss.read_gather(f"filled{name}-sectors.rsf") for name in ("", "-stripped"))
before, after = (ss.rotate(sectors, -sectors.azimuth) for sectors in (before, after))
values |= {
    "cells": recorded.sum(),
    "fold": len(ss.read_gather("traces.rsf").data) / east.size,
    "apart": rms(turn(table("three"), table("filled"))[~beside], 0),
    "left_single": left(shown("corrected"), single),
    "left_true": left(ss.strip(single, true), single),
    "left_filled": left(stripped, filled),
    "left_recorded": left(stripped, filled, recorded),
    "left_new": left(stripped, filled, ~recorded),
    "swing": [sinusoid(sectors)[0] for sectors in (before, after)],
    "reversals": reversals(before),
}
np.savez("Tab/values.npz", **values)


def row(*keys):
    return "".join(f"{value:7.1f}" for key in keys for value in np.ravel(values[key]))


print("Stanton and Sacchi: RMS errors in degrees, and direction and delay (ms) in the figures' bin")
print(f"{'Layers 1, 2, 3':>29}{'Fault, away':>14}{'Layer 1':>14}{'Layer 2':>14}{'Layer 3':>14}")
for way in WAYS:
    print(f"  {way:6}{row(f'{way}_fast', f'{way}_fault', f'{way}_bin')}")
print(
    f"Transverse energy left (%), as recorded and interpolated:{row('left_single', 'left_filled')}"
)
