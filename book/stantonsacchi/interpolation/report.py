"""The interpolated traces alone: how near they are to the truth, and the splitting they give."""

import numpy as np

import shearsplit as ss

RUNS = "clean-y", "clean-n", "noisy-y", "noisy-n", "scattered-y"
missing = ~ss.read_gather("clean.rsf").data.any(axis=(-2, -1), keepdims=True)


def missing_traces(name):
    """Radial and transverse (y, x, offset, azimuth, 2, time), and the splitting in some bins."""
    gather = ss.read_gather(f"{name}.rsf")
    gather = gather.with_data(gather.data * missing)
    some = gather.data[1::3, 1::3].reshape(16, 48, 2, -1)
    bins = ss.Gather(some, gather.dt, azimuth=30.0 * (np.arange(48) % 12))
    found = ss.measure_splitting(bins, 0.05, 0.28, method="ps", maxdelay=0.008)
    return ss.rotate(gather, gather.azimuth).data, found


def rms(values):
    return np.sqrt(np.mean(values**2, axis=(0, 1, 2, 3, 5) if values.ndim > 1 else None))


(true, right), values = missing_traces("whole"), {}
print("Signal over error (dB) of radial and transverse; RMS error of direction (°) and delay (ms)")
for run in RUNS:
    traces, found = missing_traces(run)
    decibels = 20 * np.log10(rms(true) / rms(traces - true))
    errors = rms(found.fast - right.fast), 1e3 * rms(found.delay - right.delay)
    values[run.replace("-", "_")], values[f"{run.replace('-', '_')}_errors"] = decibels, errors
    print(f"  {run:12}", *(f"{value:6.2f}" for value in (*decibels, *errors)))
np.savez("Tab/values.npz", **values)
