"""RMS errors of each way to fill the azimuths: over all bins, and over those beside the fault."""

import numpy as np

import shearsplit as ss

WAYS = "single", "three", "ten", "filled"


def table(name):
    return np.genfromtxt(f"Tab/{name}.csv", delimiter=",", names=True).reshape(-1, 3)


truth = table("truth")
beside = abs(truth["x"] - 350 - 0.3 * truth["y"])[:, 0] < 100
errors = []
print("Stanton and Sacchi: RMS errors, in degrees and ms, of the layers 1, 2 and 3")
print(f"  {'':8}{'Direction':21}{'Delay':21}{'Beside the fault':18}Nulls")
for way in WAYS:
    found = table(way)
    turn = ((found["fast"] - truth["fast"] + 90) % 180 - 90) ** 2
    lag = (1e3 * (found["delay"] - truth["delay"])) ** 2
    fast, delay, edge = (np.sqrt(np.nanmean(e, axis=0)) for e in (turn, lag, turn[beside]))
    errors.append([fast, delay, edge])
    print(
        f"  {way:6}",
        *(f"{value:5.1f}" for value in fast),
        "  ",
        *(f"{value:5.2f}" for value in delay),
        "  ",
        *(f"{value:5.1f}" for value in edge),
        f"{np.nanmean(found['null']):6.0%}",
    )

fast, delay, edge = np.swapaxes(errors, 0, 1)
ss.write_csv(
    "Tab/errors.csv", way=np.arange(4)[:, None], layer=[1, 2, 3], fast=fast, delay=delay, edge=edge
)
for name, values in (("direction", fast), ("delay", delay), ("direction beside the fault", edge)):
    overall = np.sqrt((values**2).mean(axis=1))
    ranked = ", ".join(f"{WAYS[k]} {overall[k]:.2f}" for k in overall.argsort())
    print(f"Over all layers, the {name}: {ranked}")
