"""A synthetic field line: five shots into one spread, with noise and faulty equipment.

The traces stand for moveout-corrected ones, so each is the response at normal incidence under its
station. Only the report reads which stations are faulty.
"""

import numpy as np
import texas

import shearsplit as ss

SHOTS, STATIONS = 5, 60
random = np.random.default_rng(1997)
stations = random.permutation(STATIONS)
turned, backward, swapped, dead = np.split(stations[:24], [14, 20, 23])
turn = np.zeros(STATIONS)
turn[turned] = random.uniform(8, 30, turned.size) * random.choice([-1, 1], turned.size)

matrices = ss.rotate(texas.line(STATIONS), turn, "receiver").matrix
matrices[backward, :, random.integers(2, size=backward.size)] *= -1
matrices[swapped] = matrices[swapped, :, ::-1]
strength = np.exp(random.normal(0, 0.15, (SHOTS, 2))) * [1, 0.65]
matrices = matrices * strength[:, None, :, None, None]
matrices *= np.exp(random.normal(0, 0.1, (STATIONS, 1, 2, 1)))
shots = ss.Gather(matrices.reshape(SHOTS, STATIONS, 4, -1), texas.DT)
shots = ss.add_noise(shots, texas.WAVELET, 0.015)
shots.matrix[:, dead, :, 1] = 0
ss.write_gather("shots.rsf", shots)

faults = {"reversed": backward, "swapped": swapped, "dead": dead}
flags = {name: np.isin(np.arange(STATIONS), which) for name, which in faults.items()}
ss.write_csv("Tab/truth.csv", turn=turn, zone=texas.zone(STATIONS), **flags)
