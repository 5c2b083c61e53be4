"""The zones of section 4.6 in numbers, and the picks beside the rays."""

import numpy as np
from clearfork import ROCKS, azimuth, expected

import shearsplit as ss

zones, scan = np.load("Tab/zones.npz"), ss.read_table("Tab/scan.csv")
strike, dip, fast, delay = (zones[name] for name in ("strike", "dip", "fast", "delay"))
vsp, core = (strike >= 157.5) & (strike <= 182.5), (strike >= 60) & (strike <= 85)


def turn(angle):
    return (angle + 90) % 180 - 90


def span(values):
    return values.min(), values.max()


errors = []
for survey in "AB":
    picks = ss.read_table(f"Tab/picks{survey}.csv")
    true = expected(ROCKS[0], azimuth(survey, picks["strike"]), picks["dip"])
    errors.append([turn(picks["fast"] - true[0]), picks["delay"] - true[1]])
errors = np.abs(np.concatenate(errors, axis=1))

at60, at85 = (fast[0, 0, strike == edge][0] for edge in (60, 85))
phase = ss.body_waves(ROCKS[0], azimuth("A", 60), 90 - dip).fast
values = {
    "picks": [np.isfinite(errors[0]).sum(), errors[0].size],
    "errors": np.nanmedian(errors, axis=1),
    "worst": np.nanmax(errors, axis=1),
    "at85": at85 - 166,
    "at60": [at60[-1], dip[np.abs(at60 - at60[-1]) < 2].min()],
    "phase": dip[np.abs((azimuth("A", 60) - phase) % 180 - at60[-1]) < 2].min(),
    "a_fits": span(strike[scan["a0"] == 100]),
    "b_fits": span(strike[scan["b0"] == 100]),
    "a_vsp": scan["a0"][vsp].max(),
    "b_core": scan["b0"][core].max(),
    "both": max(np.minimum(scan[f"a{k}"], scan[f"b{k}"]).max() for k in (0, 5, 10)),
    "a_delay": delay[0, 0, core].max(),
    "b_delay": span(delay[0, 1, vsp][:, dip <= 20]),
    "level": span(fast[1:, :, vsp | core, 0]),
    "along": delay[:, 0, strike == 85, 0],
    "steep": turn(fast[1:, :, :, -1] - fast[0, :, :, -1]),
}
for r, layering in enumerate((0, 5, 10)):
    values[f"flat{layering}"] = [*span(delay[r, 0, core, 0]), *span(delay[r, 1, vsp, 0])]
np.savez("Tab/values.npz", **values)
print("Strikes that explain all of survey A: N{:g}°E to N{:g}°E".format(*values["a_fits"]))
print("Strikes that explain all of survey B: N{:g}°E to N{:g}°E".format(*values["b_fits"]))
print("DTS against rays: median errors of {:.1f}° and {:.2f} ms/100 m".format(*values["errors"]))
