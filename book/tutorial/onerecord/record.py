"""One two-component record: the source along x of the shot, with band-limited noise."""

import sys

import numpy as np

import shearsplit

shot = shearsplit.read_gather(sys.argv[1])
motion = shot.data[0, 0, :2]
ricker = shearsplit.Wavelet.ricker(20)
wavelet = np.interp(np.arange(-50, 51) * shot.dt, ricker.times, ricker.samples)
white = np.random.default_rng(1).standard_normal(motion.shape)
noise = np.array([np.convolve(trace, wavelet, "same") for trace in white])
noise *= 0.04 * np.abs(motion).max() / noise.std()
shearsplit.write_gather(sys.argv[2], shearsplit.Gather(motion + noise, shot.dt))
