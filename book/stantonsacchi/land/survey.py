"""A flattened P-S land survey over three splitting layers, made with the paper's eq. 1."""

import numpy as np

import shearsplit as ss

SIDE, BIN, VPVS = 1000, 50, 2
DT, T0, SAMPLES, FREQUENCY, NOISE = 0.002, 0.35, 300, 30, 0.05
BASES, TOPS = (0.45, 0.65, 0.85), (0.36, 0.55, 0.75)  # the events, and where each layer begins


def earth(point):
    """Fast directions and delays (layer, ...). A straight fault cuts the two deeper layers."""
    u, v = point.real / SIDE, point.imag / SIDE
    beyond = u > 0.35 + 0.3 * v
    fast = [90 + 25 * u, np.where(beyond, 55, 104 + 10 * v), 95 - 20 * v + 30 * beyond]
    delay = [1.5 + 0.5 * np.sin(3 * v), 2 + 0.5 * u, np.where(beyond, 3, 1.3)]
    return np.array(fast), 1e-3 * np.array(delay)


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
times = T0 + DT * np.arange(SAMPLES)
relief = 0.004 * np.sin(points.real / 300 + points.imag / 500)[:, None]
square = (np.pi * FREQUENCY * (times - np.reshape(BASES, (3, 1, 1)) - relief)) ** 2
wave = np.tensordot([1, -0.8, 0.9], (1 - 2 * square) * np.exp(-square), 1)
wave *= 0.6 + offset[used, None] / 1500
along = (receivers - sources) / offset[used]
plain = ss.Gather((np.c_[along.real, along.imag][..., None] * wave[:, None])[:, None], DT, T0)
split = ss.split(plain, [ss.Splitting(*layer) for layer in zip(*earth(points), TOPS, strict=True)])
clean = ss.Gather(split.data[:, 0], DT, T0)
ss.write_gather("traces.rsf", ss.add_noise(clean, ss.Wavelet.ricker(FREQUENCY), NOISE, seed=1))

y, x = BIN * (np.mgrid[: SIDE // BIN, : SIDE // BIN, :1][:2] + 0.5)
fast, delay = (np.moveaxis(values[..., 0], 0, -1) for values in earth(x + 1j * y))
ss.write_csv("Tab/truth.csv", layer=[1, 2, 3], fast=fast, delay=delay, x=x, y=y)

# Figure 1: the sources and receivers of one bin, of its superbin, and of all its cells
centre, apart = 275 + 475j, points - (275 + 475j)
for name, reach in (("single", BIN / 2), ("three", 3 * BIN / 2)):
    near = np.maximum(abs(apart.real), abs(apart.imag)) < reach
    for end, places in (("sources", sources), ("receivers", receivers)):
        ss.write_csv(f"Tab/{name}-{end}.csv", x=places[near].real, y=places[near].imag)
spans = np.outer([300, 500, 700, 900], np.exp(2j * np.pi * np.arange(12) / 12))
for end, share in (("sources", -VPVS / (1 + VPVS)), ("receivers", 1 / (1 + VPVS))):
    places = centre + share * spans
    ss.write_csv(f"Tab/filled-{end}.csv", x=places.real, y=places.imag)
