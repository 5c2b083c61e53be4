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
models = {n: ss.read_model(f"{n}.csv", north=True) for n in ("host", "earth", "layered", "turned")}

# A row for each level of each survey
feet, bearing, levels = np.concatenate([np.broadcast_arrays(*s) for s in SURVEYS.values()], axis=1)
offset, azimuth, depth = feet * FOOT, 270 - bearing, levels * FOOT
expected = ss.trace_rays(models.pop("host"), offset, azimuth, depth, shear_only=True).ts1
columns = {"depth": levels}
for name in ("earth", "layered"):
    rays = ss.trace_rays(models[name], offset, azimuth, depth, shear_only=True)
    columns[f"ray_delay_{name}"], columns[f"ray_time_{name}"] = 1e3 * rays.delay, 1e3 * rays.ts1
    columns[f"incidence_{name}"] = np.abs(rays.incidence)

for survey, (distance, _, _) in SURVEYS.items():
    rows = feet == distance
    table = {name: column[rows] for name, column in columns.items()}
    for name, model in models.items():
        data = ss.seismograms(
            model, ss.Wavelet.ricker(17), 250, DT, offset[rows][0], azimuth[rows][0],
            depth=depth[rows], refine=0.7,
        )  # fmt: skip
        direct = ss.align(ss.Gather(data[0, 0], DT), expected[rows], 0.2).stations
        found = ss.measure_splitting(direct, 0.15, 0.27, method="dct", maxdelay=0.02, whiten=False)
        resolved = np.where((found.null > 0) | (found.at_limit > 0), np.nan, 1)
        table[f"fast_{name}"] = resolved * (90 - found.fast) % 180
        table[f"delay_{name}"] = resolved * 1e3 * found.delay
    ss.write_csv(f"Tab/{survey}.csv", **table)
