"""The bin of the figures as radial and transverse, with the mean over offset at each azimuth."""

import numpy as np

import shearsplit as ss

for name in ("filled", "filled-stripped"):
    bins = ss.read_gather(f"{name}.rsf")
    azimuth = np.arange(0.0, 360, 30)
    mean = ss.Gather(bins.data[9, 5].mean(axis=0), bins.dt, bins.t0, azimuth=azimuth)
    ss.write_gather(f"{name}-sectors.rsf", ss.rotate(mean, azimuth))
