"""The airgun's pattern, the transverse reflection, the classes of model, and the full search."""

import warnings

import numpy as np

import shearsplit as ss

FOOT = 0.3048
warnings.filterwarnings("ignore", "Hudson's theory")  # paper.tex says so
values = {}

# Figure 3.9: the direct SV wave in a well 10 wavelengths away, corrected for its spreading
dip, rock = np.arange(48, 61), ss.Layer.from_velocities(1, 3500, 2021, 2200)
distance = 200 / np.cos(np.radians(dip))
data = ss.seismograms(
    ss.Model(rock), ss.Wavelet.ricker(100), 300, 0.001, 200,
    depth=distance * np.sin(np.radians(dip)), source="airgun", refine=0.7,
)[0, 0]  # fmt: skip
sv = data[:, 0] * np.sin(np.radians(dip))[:, None] + data[:, 2] * np.cos(np.radians(dip))[:, None]
amplitude = distance * np.linalg.norm(sv, axis=-1)
values["airgun"] = dip[amplitude.argmax()], 100 * (1 - amplitude[dip == 56][0] / amplitude.max())

# The S-S reflection at the geophones below the Bois d'Arc, whose rays meet no other cracks
for name in ("earth", "host"):
    wave = ss.read_gather(f"reflection-{name}.rsf").window(0.09, 0.115).data
    energy = (wave.reshape(3, *wave.shape[-3:])[:, 5:].astype(float) ** 2).sum(axis=(1, 3))
    values[f"transverse_{name}"] = 100 * energy[:, 1] / energy.sum(axis=1)

# The longest delay from the deepest source to 3350 ft, for wells up to 480 m away
earth = ss.read_model("earth.csv", north=True)
offset, azimuth = np.meshgrid([30, 120, 480], np.arange(-35, 56, 15))
rays = ss.trace_rays(earth, offset, azimuth, 3350 * FOOT, 4150 * FOOT, shear_only=True)
values["deepest"] = 1e3 * rays.delay.max()

picks, found = ss.read_table("Tab/picks.csv"), np.load("Tab/classes.npz")
values["picks"] = found["used"].sum(), found["used"].size
print("Class  Strike  Density  Misfit of polarizations, of delays  Median delay residual (ms)")
for k, (model, strike) in enumerate(found["best"], 1):
    left = 1e3 * np.median(np.abs(picks["delay"] - found["delay"][k - 1])[found["used"]])
    row = (
        found["strikes"][strike],
        found["models"][model, 1],
        *found["misfit"][:, model, strike],
        left,
    )
    values[f"class{k}"] = row
    print("{:5}{:8}{:9.2f}{:25.2f}{:11.2f}{:28.2f}".format(k, *row))
apart = np.abs((found["fast"][0] - found["fast"][2] + 90) % 180 - 90)
deep, above = picks["source_depth"] > 4000 * FOOT, picks["depth"] < 3490 * FOOT
values["apart"] = apart[deep & above].max(), apart[deep & ~above].max()
values["by_strike"] = found["misfit"][0, 2]
values["by_density"] = found["misfit"][0, :3, 1]
values["delays_by_strike"] = found["misfit"][1, 2]

print("All strikes and densities of class 1, with 5 outliers. The truth is N35°E and 0.2.")
for misfit in ("l2", "huber", "tukey"):
    fit = ss.read_table(f"Tab/{misfit}.csv")
    row = [fit[key][0] for key in ("strike", "strike_err", "crack_density", "crack_density_err")]
    values[misfit] = row
    print("  misfit={:6} N{:.1f}°E ± {:.1f}°, {:.3f} ± {:.3f}".format(misfit, *row))
print(
    "Transverse energy of the S-S reflection in each well (%):", values["transverse_earth"].round(1)
)
print(f"The airgun's SV wave is strongest {values['airgun'][0]}° from the horizontal.")
np.savez("Tab/values.npz", **values)
