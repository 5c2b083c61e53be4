"""Full-wave seismograms of an airgun shot, in three wells 120 m away."""

import warnings
from dataclasses import replace

import numpy as np

import shearsplit as ss

FOOT, DT, OFFSET = 0.3048, 0.001, 120
WELLS = 90.0 - np.array([0, 60, 120])
warnings.filterwarnings("ignore", "Hudson's theory")  # paper.tex says so

# Antisymmetric, with two and a half cycles of 100 Hz (section 3.6.2)
TIME = 0.0005 * np.arange(-40, 41)
PULSE = ss.Wavelet(np.sin(200 * np.pi * TIME) * np.exp(-((TIME / 0.006) ** 2)), 0.0005, TIME[0])


def shoot(model, source, depth):
    """The gather (well, depth, component, time) of a source at this depth in m."""
    # Nothing returns from above the top geophone, so the model may begin there: that saves time.
    top, (first, *others) = depth[0], model.layers
    model = ss.Model(replace(first, thickness=first.thickness - top), *others)
    data = ss.seismograms(
        model, PULSE, 250, DT, OFFSET, WELLS,
        depth=depth - top, source_depth=source - top, source="airgun", refine=0.7,
    )  # fmt: skip
    return ss.Gather(data[:, 0], DT, offset=OFFSET, azimuth=WELLS[:, None], depth=depth)
