"""What eqs. 8 and 9 notice, and what a bed with another strike does to times and amplitudes."""

import numpy as np
from earth import BED_GAMMA, DT, GAMMA, STRIKE, check, record, resolved_record

import shearsplit as ss

# Eq. 9 on five records
sound = record(200, 0)
cases = {
    "One strike": sound,
    "Geophones turned by 10°": ss.rotate(sound, 10, "receiver"),
    "Cross-line source 30 % weak": sound.with_data(sound.data * np.c_[[1, 1, 0.7, 0.7]]),
    "10 m bed turned by 45°": record(10, 45),
    "200 m bed turned by 45°": record(200, 45),
}
checks = np.array([check(gather) for gather in cases.values()])
pairs = [
    [gather.data[0], ss.rotate(gather, STRIKE + error).data[0]]
    for gather, error in zip(cases.values(), checks[:, 2], strict=True)
]
# Thomsen names the receiver first, so his s12 is our yx.
for name, component in {"s12": 2, "s21": 1}.items():
    ss.write_gather(f"{name}.rsf", ss.Gather(np.array(pairs)[:, :, component], DT))

# The bed's own two-way delay decides whether traveltimes show it.
thickness = np.array([2, 10, 20, 40, 60, 100, 150, 200])
delay = 1e3 * BED_GAMMA * 2 * thickness / 2000
eq9, residual, error = np.transpose([check(record(h, 45)) for h in thickness])
ss.write_csv("Tab/thickness.csv", delay=delay, eq9=eq9, eq8=residual, error=error)

# The paths through the bed: fast both ways, fast one way and slow the other, and slow both ways
same, turned = resolved_record(0), resolved_record(45)
series = {"fast_same": same, "fast_turned": turned, "slow_same": same, "slow_turned": turned}
columns = {name: gather.data[0, 0 if "fast" in name else 3] for name, gather in series.items()}
ss.write_csv("Tab/spikes.csv", time=same.times, **columns)


def amplitudes(thickness, turn):
    """The slow and the converted reflection at the top of a faster bed, over the fast one."""
    natural = ss.rotate(record(thickness, turn, bed_vs=2500), STRIKE).window(0.52, 0.72)
    fast, cross, _, slow = np.linalg.norm(natural.data[0], axis=-1)
    return slow / fast, cross / fast


turns = np.arange(0, 91, 15)
thin, thick = (np.array([amplitudes(h, turn) for turn in turns]) for h in (8, 400))
ss.write_csv(
    "Tab/turns.csv",
    turn=turns,
    thin=thin[:, 0],
    thick=thick[:, 0],
    thin_cross=thin[:, 1],
    thick_cross=thick[:, 1],
)
steps = 100 * ss.anisotropy_contrast([thick[0, 0], thin[0, 0]], (2000 - 2500) / 4500)

# Equal forces, unlike equal displacements, launch the slow wave more strongly by 1 + γ.
forces = ss.rotate(cases["200 m bed turned by 45°"], STRIKE)
forces.matrix[:, 1] *= 1 + GAMMA

np.savez(
    "Tab/values.npz",
    **dict(zip(("sound", "turned", "weak", "thin", "thick"), checks, strict=True)),
    halfway=[delay[5], residual[5], error[5]],
    thick_forces=check(forces)[0],
    quadruplet=np.interp([2, 2.0075, 2.015], turned.times, columns["fast_turned"]),
    true_step=100 * ((1 + BED_GAMMA) / (1 + GAMMA) - 1),
    steps=steps,
    thin_ratio=thin[::3, 0],
    thin_cross=thin[3, 1],
)
print(f"{'':30}Eq. 9 (%)  Eq. 8 (%)  Strike error (°)")
for name, row in zip(cases, checks, strict=True):
    print("{:30}{:9.1f}{:11.1f}{:18.1f}".format(name, *row))
print("Step in γ from amplitudes: {:.1f} % at a 400 m bed, {:.1f} % at an 8 m one".format(*steps))
print("Slow over fast at the 8 m bed, turned by 0°, 45° and 90°:", *thin[::3, 0].round(2))
