"""Section 4.7.2: the misfit of other cracks in the reservoir, at the near offset of well I-130.

The field picks are not printed. In their place stands the trend that section 4.4.4 reads from them,
with scatter as large as the thesis's errors. The misfit is the mean over many such sets of picks.
"""

import numpy as np
from misfit import DELAY_ERROR, FAST_ERROR, misfits
from planewaves import direct_waves, measure

import shearsplit as ss

STRIKES, DENSITIES = np.arange(0, 181, 10), np.array([0.01, 0.02, 0.035, 0.05])
feet = np.arange(2500, 3201, 100)
scatter = np.random.default_rng(0).standard_normal((2, 100, 1, 1, feet.size))
fast = 170 + FAST_ERROR * scatter[0]
delay = np.interp(feet, [2400, 3200], [0.01, 0.0145]) + DELAY_ERROR * scatter[1]

waves = [[direct_waves(strike, density, feet) for strike in STRIKES] for density in DENSITIES]
found = measure(
    ss.Gather(np.array([[w.data for w in row] for row in waves]), waves[0][0].dt), "dct"
)
misfit = misfits(fast - (90 - found.fast), delay - found.delay).mean(axis=1)
np.savez("Tab/search.npz", strikes=STRIKES, densities=DENSITIES, misfit=misfit, delay=found.delay)
columns = {
    f"{kind}{k}": curve
    for kind, curves in zip(("fast", "delay"), misfit, strict=True)
    for k, curve in enumerate(curves)
}
ss.write_csv("Tab/search.csv", strike=STRIKES, **columns)
