"""A synthetic shot over the fractured zone: the full waveforms of a point force, with noise."""

import numpy as np
import texas

import shearsplit as ss

offset = np.arange(25.0, 401, 25)
data = ss.seismograms(texas.model(True), texas.WAVELET, texas.NT, texas.DT, offset)[0]
shot = ss.Gather(data, texas.DT, offset=offset, azimuth=0.0)
ss.write_gather("shot.rsf", ss.add_noise(shot, texas.WAVELET, 0.02))
