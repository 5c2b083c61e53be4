"""The errors of the trials, by aperture and by line; and those of all lines of one survey."""

import numpy as np

import shearsplit as ss

STRIKE = 60  # of earth.csv

values = {}
print("RMS error of the strike at B over 12 lines, in degrees")
print(f"  {'':10}{'plain at its best':>20}{'intercept to 2000 m':>22}")
for name in ("clean", "faults", "coloured", "white"):
    curves = ss.read_table(f"Tab/{name}.csv")
    best, intercept = curves["best_plain"][0], curves["intercept"][-1]
    values[f"{name}_plain"], values[f"{name}_intercept"] = best, intercept
    values[f"{name}_corrected"] = curves["corrected"].min()
    values[f"{name}_500"] = curves["intercept"][1], curves["plain"][1]
    print(f"  {name:10}{best:20.2f}{intercept:22.2f}")

lines = ss.read_table("Tab/azimuths.csv")
print("With coloured noise, line by line; plain Alford at each line's best aperture:")
for name, column in lines.items():
    print(f"  {name:10}" + "".join(f"{value:6.1f}" for value in column))
on_axis = (lines["azimuth"] - STRIKE) % 90 == 0
for name, errors in (("intercept", lines["intercept"]), ("plain", lines["plain"][~on_axis])):
    values[f"lines_{name}"] = errors.min(), errors.max()
values["lines_on_axis"] = lines["plain"][on_axis]

fast = np.ravel([ss.read_table(f"Tab/{name}.csv")["fast"] for name in ("energy", "intercept")])
values["all_lines"] = abs((fast - STRIKE + 45) % 90 - 45)
print("All lines of one noisy survey: plain {:.1f}, intercept {:.1f}".format(*values["all_lines"]))
np.savez("Tab/values.npz", **values)
