import numpy as np

FOOT = 0.3048


def table(name):
    return np.genfromtxt(f"Tab/{name}.csv", delimiter=",", names=True)


def row(name, values, digits=1):
    print(f"  {name:30}" + "".join(f"{value:8.{digits}f}" for value in values))


print("Iatan: the delay in ms, and the strike from north, at 2400 and 3200 ft")
row("Published", [10.2, 14.6, 170, 170])
for name in ("zero", "near"):
    layers = table(f"{name}-layers")
    row(f"Stripping at {name} offset", [*1e3 * np.cumsum(layers["delay"]), *layers["fast"] % 180])
print("Shear velocities (ft/s)")
row("Table 4.3, fast wave", [1795, 2845, 4611, 6087, 8040, 10456], 0)
row("and slow wave", [1795, 2845, 4611, 6087, 7371, 9883], 0)
row("From the picked times", table("velocities")["velocity"] / FOOT, 0)
print("Delay at 3200 ft (ms), without and with thin layering")
for name, prefix in [
    ("Near offset, rays", "rays-near"),
    ("Far offset, rays", "rays-far"),
    ("Far offset, seismograms", "far"),
]:
    row(name, [1e3 * table(f"{prefix}-{earth}")["delay"][-1] for earth in ("earth", "layered")])
