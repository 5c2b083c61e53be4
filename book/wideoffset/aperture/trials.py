"""The error of each method over many draws of the noise that sfshmodel noise= adds."""

from dataclasses import replace

import numpy as np

import shearsplit as ss

STRIKE = 60  # of earth.csv; it only scores the results
WINDOW, APERTURES, LEVELS = (3.313, 3.353), np.arange(250, 2001, 250), (0.025, 0.05, 0.1, 0.2)
background = ss.read_model("background.csv")
lines = ss.read_gather("flat.rsf").window(3.25, 3.42)


def draws(level, count):
    copies = replace(lines, data=np.broadcast_to(lines.data, (count, *lines.data.shape)))
    return ss.add_noise(copies, ss.Wavelet.ricker(45), level, *WINDOW, seed=2)


def errors(data, apertures, **method):
    """RMS error as (aperture, line)."""
    found = np.array([ss.alford(data, *WINDOW, hmax, **method).fast for hmax in apertures])
    return np.sqrt((((found - STRIKE + 45) % 90 - 45) ** 2).mean(axis=1))


def compare(data, apertures=APERTURES):
    angles = ss.incidence_angles(data, background)
    corrected = ss.correct_polarization(data, angles)
    weighted = corrected.with_data(
        corrected.data * ss.polarization_weights(data, angles)[..., None, :]
    )
    return {
        "plain": errors(data, APERTURES),
        "corrected": errors(weighted, APERTURES),
        "intercept": errors(data, apertures, method="intercept", incidence=background),
    }


def over_lines(results):
    return {name: np.sqrt((values**2).mean(axis=1)) for name, values in results.items()}


clean = compare(draws(0, 1))
ss.write_csv("Tab/clean.csv", hmax=APERTURES, **over_lines(clean))
ss.write_csv("Tab/noisy.csv", hmax=APERTURES, **over_lines(compare(draws(0.1, 20))))
levels = [over_lines(compare(draws(level, 20), [1500])) for level in LEVELS]
best = {name: [result[name].min() for result in levels] for name in clean}
ss.write_csv("Tab/levels.csv", noise=LEVELS, **best)

noisy = draws(0.1, 200)
plain = errors(noisy, np.arange(100, 2001, 100)).min(axis=0)
(intercept,) = errors(noisy, [1500], method="intercept", incidence=background)
azimuths = lines.azimuth[:, 0]
ss.write_csv("Tab/azimuths.csv", azimuth=azimuths, plain=plain, intercept=intercept)

print("Error of the strike at B in degrees. Without noise, the worst of 12 lines:")
for name, values in clean.items():
    print(f"  {name:10} to 1500 m {values[5].max():6.2f}   to 2000 m {values[7].max():6.2f}")
print("Noise of 0.1, RMS of 200 trials; plain Alford at each line's best aperture:")
for name, values in {"line": azimuths, "plain": plain, "intercept": intercept}.items():
    print(f"  {name:10}" + "".join(f"{value:6.1f}" for value in values))
print(f"  {'ratio':10}" + "".join(f"{value:6.2f}" for value in intercept / plain))
print("One noisy survey, all 12 lines at once, to 2000 m:")
for name in ("energy", "intercept"):
    fast = np.genfromtxt(f"Tab/{name}.csv", delimiter=",", names=True)["fast"]
    print(f"  {name:10}{abs((fast - STRIKE + 45) % 90 - 45):6.2f}")
