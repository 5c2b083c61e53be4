"""The shallow and the deep shot. Each level gets a peak of 1, and noise of 1 % of that."""

import numpy as np
from airgun import FOOT, PULSE, shoot

import shearsplit as ss

earth = ss.read_model("earth.csv", north=True)
for feet in (3100, 4150):
    shot = shoot(earth, feet * FOOT, FOOT * np.arange(2900, 4201, 100))
    shot = shot.with_data(shot.data / np.abs(shot.data).max(axis=(-2, -1), keepdims=True))
    ss.write_gather(f"shot{feet}.rsf", ss.add_noise(shot, PULSE, 0.01, seed=feet))
