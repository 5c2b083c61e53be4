"""A P-S volume on a full grid, and copies of it with 70 % of the traces missing."""

import numpy as np

import shearsplit as ss

DT, TIMES = 0.004, 0.004 * np.arange(80)
y, x, offset, azimuth = np.meshgrid(*map(np.arange, (12, 12, 4, 12)), indexing="ij")
azimuth = 30.0 * azimuth

# Two events, with dips, curvature and residual moveout, under splitting that changes over the map
arrivals = 0.1 + 0.001 * (x - y) + 4e-4 * offset**2, 0.22 + 1e-4 * ((x - 5) ** 2 + (y - 7) ** 2)
square = (np.pi * 25 * (TIMES - np.array(arrivals)[..., None])) ** 2
wave = ((1 - 2 * square) * np.exp(-square)).sum(axis=0) * (1 + 0.3 * offset[..., None])
radial = ss.Gather(np.stack([wave, 0 * wave], axis=-2)[..., None, :, :], DT)
splitting = ss.Splitting(20 + 3 * x - azimuth, 0.002 + 1e-4 * y)
whole = ss.Gather(ss.split(radial, splitting).data[..., 0, :, :], DT, azimuth=azimuth)

ss.write_gather("whole.rsf", ss.rotate(whole, -azimuth))
kept = np.random.default_rng(0).random(x.shape)[..., None, None] > 0.7
for name, level in (("clean", 0), ("noisy", 0.02)):
    data = ss.add_noise(ss.rotate(whole, -azimuth), ss.Wavelet.ricker(25), level)
    ss.write_gather(f"{name}.rsf", data.with_data(data.data * kept))
