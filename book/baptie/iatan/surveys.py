"""The four VSPs through three models: full-wave seismograms, measured with DCT (section 4.4.4)."""

import numpy as np

import shearsplit as ss

FOOT, DT = 0.3048, 0.004
# Offset (ft), the direction from the well to the source, and the depths (ft); see section 4.3
SURVEYS = {
    "near130": (336, 85, np.arange(1600, 3201, 100)),
    "near227": (530, 347, np.arange(2767, 3268, 100)),
    "far130": (2753, 85, np.arange(2500, 3201, 100)),
    "far227": (2456, 73, np.arange(2767, 3268, 100)),
}
host = ss.read_model("host.csv")
for survey, (feet, bearing, levels) in SURVEYS.items():
    offset, azimuth, depth = feet * FOOT, 270 - bearing, levels * FOOT
    expected, columns = ss.trace_rays(host, offset, azimuth, depth, shear_only=True).ts1, {}
    for name in ("earth", "layered", "turned"):
        model = ss.read_model(f"{name}.csv", north=True)
        data = ss.seismograms(
            model, ss.Wavelet.ricker(17), 250, DT, offset, azimuth, depth=depth, refine=0.7
        )
        direct = ss.align(ss.Gather(data[0, 0], DT), expected, 0.2).stations
        found = ss.measure_splitting(direct, 0.15, 0.27, method="dct", maxdelay=0.02)
        beyond = (found.at_limit > 0) | (found.delay > 0.0199)
        rays = ss.trace_rays(model, offset, azimuth, depth, shear_only=True)
        columns |= {
            f"fast_{name}": (90 - found.fast) % 180,
            f"delay_{name}": np.where(beyond, np.nan, 1e3 * found.delay),
            f"ray_delay_{name}": 1e3 * rays.delay,
            f"ray_time_{name}": 1e3 * rays.ts1,
            f"incidence_{name}": np.abs(rays.incidence),
        }
    ss.write_csv(f"Tab/{survey}.csv", depth=levels, **columns)
