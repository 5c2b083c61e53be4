"""A P-S volume on a full grid, and copies of it with 70 % of the traces missing."""

import numpy as np

import shearsplit as ss

DT, TIMES = 0.004, 0.004 * np.arange(80)
CELLS = np.array(np.meshgrid(*map(np.arange, (12, 12, 4, 12)), indexing="ij"))
AZIMUTH = 30.0 * CELLS[3]


def volume(y, x, offset, sector):
    """The traces at these places, counted in cells, turned to their cells' azimuths as in binning.

    There are two events, with dips, curvature and residual moveout, under splitting that changes
    over the map.
    """
    arrivals = 0.1 + 0.001 * (x - y) + 4e-4 * offset**2, 0.22 + 1e-4 * ((x - 5) ** 2 + (y - 7) ** 2)
    square = (np.pi * 25 * (TIMES - np.array(arrivals)[..., None])) ** 2
    wave = ((1 - 2 * square) * np.exp(-square)).sum(axis=0) * (1 + 0.3 * offset[..., None])
    radial = ss.Gather(np.stack([wave, 0 * wave], axis=-2)[..., None, :, :], DT)
    splitting = ss.Splitting(20 + 3 * x - 30 * sector, 0.002 + 1e-4 * y)
    split = ss.Gather(ss.split(radial, splitting).data[..., 0, :, :], DT, azimuth=AZIMUTH)
    return ss.rotate(split, -AZIMUTH)


random, whole = np.random.default_rng(0), volume(*CELLS)
kept = random.random(AZIMUTH.shape)[..., None, None] > 0.7
ss.write_gather("whole.rsf", whole)
for name, data in {
    "clean": whole,
    "noisy": ss.add_noise(whole, ss.Wavelet.ricker(25), 0.02),
    "scattered": volume(*CELLS + random.uniform(-0.5, 0.5, CELLS.shape)),  # anywhere in the cell
}.items():
    ss.write_gather(f"{name}.rsf", data.with_data(data.data * kept))
