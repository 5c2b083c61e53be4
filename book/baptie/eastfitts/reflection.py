"""The middle shot, with and without cracks, flattened on the S-S reflection from subzone 3."""

import numpy as np
from airgun import FOOT, OFFSET, WELLS, shoot

import shearsplit as ss

# Figure 3.19 has the source on the base of the Bois d'Arc. Here it is just below.
source, depth = 3575.1 * FOOT, FOOT * np.arange(3400, 3801, 40)
time = ss.trace_rays(ss.read_model("host.csv"), OFFSET, 0, depth, source, interface=5).ts1
for name in ("earth", "host"):
    shot = shoot(ss.read_model(f"{name}.csv", north=True), source, depth)
    flat = ss.align(ss.rotate(shot, WELLS[:, None]), time, 0.1)
    ss.write_gather(f"reflection-{name}.rsf", flat)
