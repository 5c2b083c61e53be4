"""A flattened P-S land survey over the paper's three layers, made with its eq. 1."""

import numpy as np
from events import FREQUENCY, LAYERS, layers, radial_motion, reflections

import shearsplit as ss

SIDE, BIN, VPVS, NOISE = 800, 50, 2, 0.05
CENTRE = 275 + 475j  # the bin of the figures, which has the paper's values


def earth(point):
    """Fast directions and delays (layer, ...). The first turns, and a fault cuts the others."""
    beyond = point.real > 350 + 0.3 * point.imag
    fast, delay = (np.multiply.outer(LAYERS[key], 1 + 0 * beyond) for key in ("fast", "delay"))
    fast[0] += 25 * (point - CENTRE).real / 1000
    fast[1:, beyond], delay[2, beyond] = [[55], [125]], 0.003
    return fast, delay


def lines(station, spacing):
    """Stations along x, on lines this far apart."""
    along, across = (np.arange(-900, SIDE + 900, step) for step in (station, spacing))
    return (along + 1j * across[:, None]).ravel()


receivers, sources = np.meshgrid(lines(60, 300) + 7, 1j * lines(60, 350).conj() + 13j)
(points,), offset = ss.conversion_points(sources, receivers, VPVS), abs(receivers - sources)
middle = points - SIDE / 2 * (1 + 1j)
used = (abs(offset - 600) < 400) & (np.maximum(abs(middle.real), abs(middle.imag)) < SIDE / 2)
sources, receivers, points = sources[used], receivers[used], points[used]
ss.write_csv(
    "Tab/positions.csv", sx=sources.real, sy=sources.imag, gx=receivers.real, gy=receivers.imag
)

# Gently folded reflectors, whose conversions grow with offset and move radially
wave = reflections(0.004 * np.sin(points.real / 300 + points.imag / 500)).sum(axis=1)
wave *= 0.6 + offset[used, None] / 1500
plain = radial_motion(wave[:, None], np.angle(receivers - sources, deg=True)[:, None])
clean = ss.Gather(ss.split(plain, layers(*earth(points))).data[:, 0], plain.dt, plain.t0)
ss.write_gather("traces.rsf", ss.add_noise(clean, ss.Wavelet.ricker(FREQUENCY), NOISE, seed=1))

y, x = BIN * (np.mgrid[: SIDE // BIN, : SIDE // BIN, :1][:2] + 0.5)
fast, delay = (np.moveaxis(values[..., 0], 0, -1) for values in earth(x + 1j * y))
ss.write_csv("Tab/truth.csv", layer=[1, 2, 3], fast=fast, delay=delay, x=x, y=y)

# Figure 1: the sources and receivers of one bin, of its superbin, and of all its cells
apart = points - CENTRE
for name, reach in (("single", BIN / 2), ("three", 3 * BIN / 2)):
    near = np.maximum(abs(apart.real), abs(apart.imag)) < reach
    for end, places in (("sources", sources), ("receivers", receivers)):
        ss.write_csv(f"Tab/{name}-{end}.csv", x=places[near].real, y=places[near].imag)
spans = np.outer([300, 500, 700, 900], np.exp(2j * np.pi * np.arange(12) / 12))
for end, share in (("sources", -VPVS / (1 + VPVS)), ("receivers", 1 / (1 + VPVS))):
    places = CENTRE + share * spans
    ss.write_csv(f"Tab/filled-{end}.csv", x=places.real, y=places.imag)
