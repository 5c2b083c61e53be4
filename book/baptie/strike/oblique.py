"""Section 4.7.1: DCT and DIT below a change of strike from N170°E to N140°E."""

import numpy as np
from planewaves import direct_waves, measure

import shearsplit as ss

# A change of 45° would split each wave into equal halves, and leave both methods with a tie.
feet = np.arange(2000, 3201, 100)
for frequency in (17, 250):
    waves = direct_waves(140, 0.05, feet, frequency)
    dct, dit = measure(waves, "dct"), measure(waves, "dit")
    angles = {"dct": dct.fast, "source": dit.fast, "geophone": dit.fast + dit.dtheta}
    # From north and modulo 90°, between 100° and 190°
    columns = {name: 100 + (-10 - angle) % 90 for name, angle in angles.items()}
    ss.write_csv(f"Tab/oblique{frequency}.csv", depth=feet, **columns)
