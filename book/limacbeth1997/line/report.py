"""Set what the flow found beside what was done to the line."""

import numpy as np

import shearsplit as ss


def table(name):
    return np.genfromtxt(f"Tab/{name}.csv", delimiter=",", names=True)


truth = table("truth")
found = table("stations").reshape(-1, truth.size)
ss.write_csv(
    "Tab/turns.csv", station=np.arange(truth.size), true=truth["turn"], found=-found["dtheta"][0]
)

for name in ("reversed", "swapped", "dead"):
    wrong = np.count_nonzero(found[name] != truth[name])
    print(f"{name:9}{truth[name].sum():2.0f} stations; {wrong} wrong flags in {found.size} traces")
print(f"Turns of the geophones: RMS error {np.nanstd(found['dtheta'] + truth['turn']):.1f}°")
before, after = (table(name)["fast"] for name in ("shots", "repaired"))
print(f"Strike of the overburden: true 20°, as recorded {before:.1f}°, repaired {after:.1f}°")
direction, strength = np.moveaxis(
    ss.read_gather("stripped-section.rsf").window(0.86, 0.89).data, -2, 0
)
inside = np.isin(np.arange(truth.size), range(20, 40))
contrast = np.median(strength[:, inside]) / np.median(strength[:, ~inside])
print(f"Base of the reservoir, stripped: {np.median(direction[:, inside] % 90):.1f}° (true 40°),")
print(f"  and {contrast:.0f} times as strong in the zone as outside it")
