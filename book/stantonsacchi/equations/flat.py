"""One gather without splitting or noise, at every 15° of azimuth."""

import numpy as np
from events import radial_motion, reflections

import shearsplit as ss

ss.write_gather("flat.rsf", radial_motion(reflections().sum(axis=0), np.arange(0.0, 360, 15)))
