"""The curves that take more than one call of sfshcoef, and the zero crossings."""

import numpy as np

import shearsplit as ss

layer = ss.Layer.from_velocities
ANGLES = np.arange(0, 60.01, 0.1)
UPPER, LOWER = ss.read_model("isotropic.csv").layers
values = {}


def zero(curve):
    after = np.argmax(curve.real > 0)
    return np.interp(0, curve.real[after - 1 : after + 1], ANGLES[after - 1 : after + 1])


def part(curve, angle):
    """The curve at these angles, as a fraction of its value at normal incidence."""
    return np.interp(angle, ANGLES, curve) / curve[0]


def state(key, text, numbers):
    values[key] = numbers
    print(f"{text}:", *(f"{number:.3g}" for number in np.ravel(numbers)))


def corrected(curve, wave, angle):
    """The curve after the thesis's correction with a zero at this angle."""
    data = np.zeros((ANGLES.size, 4, 1)) + curve[:, None, None]
    zeros = {"svzero": 89, "shzero": 89, f"{wave}zero": angle}
    gather = ss.Gather(data, dt=1, azimuth=0)
    result = ss.correct_polarization(gather, ANGLES[:, None], ss.Reflectivity.from_zeros(**zeros))
    return result.data[:, 0 if wave == "sv" else 3, 0]


def ruger(vs=2500, gamma=0.14):
    """The four curves of Table 2.3, whose velocities are those along the strike."""
    upper, lower = (
        layer(1, vp / 1.3**0.5, fast / (1 + 2 * g) ** 0.5, rho, epsilon=0.15, gamma=g)
        for vp, fast, rho, g in [(4000, 2000, 2200, 0.14), (5000, vs, 2400, gamma)]
    )
    return {
        f"{wave}_{plane}": ss.approximate_reflection(upper, lower, ANGLES, wave, azimuth)
        for wave in ("sh", "sv")
        for plane, azimuth in (("along", 0), ("across", 90))
    }


# Figures 2.2, 2.3 and 3.1
exact = {}
for wave in ("sv", "sh"):
    table = np.genfromtxt(f"Tab/{wave}.csv", delimiter=",", names=True)
    exact[wave] = table[f"r{wave}"] + 1j * table[f"r{wave}_imag"]
real = {wave: curve.real for wave, curve in exact.items()}
phase = {
    f"{wave}_phase": np.unwrap(np.angle(c**2, deg=True), period=360) / 2
    for wave, c in exact.items()
}
ss.write_csv("Tab/exact.csv", incidence=ANGLES, **real, **phase)
new = {
    f"{wave}_new": corrected(real[wave], wave, angle) for wave, angle in (("sv", 20), ("sh", 40))
}
ss.write_csv("Tab/corrected.csv", incidence=ANGLES, **real, **new)
state("zeros", "Table 2.1, exact zeros of SV and SH (°)", [zero(real["sv"]), zero(real["sh"])])
critical = [ANGLES[np.argmax(abs(curve.imag) > 1e-6)] for curve in exact.values()]
state("critical", "First critical angles of SV and SH (°)", critical)
state("phase", "Largest phase of SV up to 30° (°)", abs(phase["sv_phase"][ANGLES <= 30]).max())
state("halves", "SV at 15°, SH at 35° ÷ at 0°", [part(real["sv"], 15), part(real["sh"], 35)])
state("sv_corrected", "Corrected SV at 10°, 15°, 28°, 35°", part(new["sv_new"], [10, 15, 28, 35]))
state("sh_corrected", "Corrected SH at 10°, 20°, 30°", part(new["sh_new"], [10, 20, 30]))
spratt = ss.approximate_reflection(UPPER, LOWER, ANGLES, "sv", method="spratt")
state("spratt", "Zero of SV by Spratt (°)", zero(spratt))

# Figure 2.5. The two smaller contrasts are those whose exact zeros are the thesis's.
columns = {}
for vs in (2500, 2300, 2100):
    lower = layer(1, 5000, vs, 2400)
    columns[f"exact{vs}"] = ss.coefficients(UPPER, lower, ANGLES, "sh")["rsh"].real
    columns[f"lyons{vs}"] = ss.approximate_reflection(UPPER, lower, ANGLES, "sh", method="lyons")
ss.write_csv("Tab/lyons.csv", incidence=ANGLES, **columns)
state(
    "lyons",
    "Zeros of SH, exact and by Lyons, for each contrast (°)",
    [*map(zero, columns.values())],
)

# Figure 2.7, for Table 2.2
x, y = np.meshgrid(*[np.arange(-4000, 4001, 320.0)] * 2)
azimuth, incidence = np.arctan2(y, x).ravel(), np.degrees(np.arctan(np.hypot(x, y) / 4000))
media = layer(1, 3000, 1500, 2000), layer(1, 4000, 2000, 2200)
sv, sh = (ss.coefficients(*media, incidence, wave)[f"r{wave}"].real for wave in ("sv", "sh"))
motion = (sv * np.cos(azimuth) - 1j * sh * np.sin(azimuth)) * np.exp(1j * azimuth)
state(
    "map",
    "Table 2.2, zeros of SV and SH (°)",
    [zero(ss.coefficients(*media, ANGLES, wave)[f"r{wave}"]) for wave in ("sv", "sh")],
)
ss.write_csv("Tab/map.csv", x=x.ravel(), y=y.ravel(), u=motion.real, v=motion.imag)

# Figures 2.11, 2.12 and 3.2
for name, variants in {
    "velocity": [ruger(vs=vs) for vs in range(2300, 2701, 100)],
    "gamma": [ruger(gamma=gamma) for gamma in (0.10, 0.12, 0.14, 0.16, 0.18)],
}.items():
    columns = {f"{key}{i}": c for i, curves in enumerate(variants) for key, c in curves.items()}
    ss.write_csv(f"Tab/{name}.csv", incidence=ANGLES, **columns)
    for key in variants[0]:
        zeros = [zero(curves[key]) for curves in variants]
        text = f"Table 2.3, varying {name}: zeros of {key.replace('_', ' ')} (°), from and to"
        state(f"{name}_{key}", text, [min(zeros), max(zeros)])
curves = ruger()
new = {f"{key}_new": corrected(curve, key[:2], zero(curve)) for key, curve in curves.items()}
ss.write_csv("Tab/corrected-hti.csv", incidence=ANGLES, **curves, **new)
left = [abs(part(curve, np.arange(16)) - 1).max() for curve in new.values()]
state("ruger_left", "Corrected curves of Table 3.2, largest change to 15° (%)", 100 * max(left))
np.savez("Tab/values.npz", **values)
