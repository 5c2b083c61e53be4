import numpy as np

import shearsplit as ss


def missing_traces(name):
    gather = ss.read_gather(f"{name}.rsf")
    return ss.rotate(gather, gather.azimuth).data[missing]


missing = ~ss.read_gather("clean.rsf").data.any(axis=(-2, -1))
true, quality = missing_traces("whole"), {}
print("Signal over error on the missing traces, in dB: radial, transverse")
for data in ("clean", "noisy"):
    for joint, way in (("y", "together"), ("n", "each alone")):
        error = missing_traces(f"{data}-{joint}") - true
        found = 10 * np.log10((true**2).sum(axis=(0, 2)) / (error**2).sum(axis=(0, 2)))
        quality[f"{data}_{joint}"] = found
        print(f"  {data}, {way:12}{found[0]:6.1f}{found[1]:6.1f}")
ss.write_csv("Tab/quality.csv", **quality)
