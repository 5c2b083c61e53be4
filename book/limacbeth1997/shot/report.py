"""The two indices of the whole shot in a sliding window, before and after its geophones turn."""

import numpy as np

import shearsplit as ss

WINDOW, TIMES = 0.06, np.arange(0.53, 1.3, 0.01)
flat, turned = (ss.read_gather(f"{name}.rsf") for name in ("flat", "turned"))
flat, turned = (ss.Gather(gather.data.squeeze(), gather.dt) for gather in (flat, turned))

# Between the reflections there is only noise, which has no axes.
power = np.array([np.mean(flat.window(t - WINDOW / 2, t + WINDOW / 2).data ** 2) for t in TIMES])
signal = power > 5 * np.mean(flat.window(0.1, 0.4).data ** 2)


def indices(gather):
    found = (ss.asymmetry(gather, t - WINDOW / 2, t + WINDOW / 2) for t in TIMES[signal])
    rows = np.full((TIMES.size, 3), np.nan)
    rows[signal] = [(100 * f.gamma, f.dtheta, 100 * f.gamma_err) for f in found]
    return rows.T


def eq7(gather):
    """Δθ as printed, with its absolute values."""
    xx, xy, yx, yy = gather.window(0.55, 1.25).data.swapaxes(0, 1)
    zeta, chi = xx + yy, xy - yx
    return np.degrees(np.arctan(2 * abs(np.sum(chi * zeta)) / abs(np.sum(chi**2 - zeta**2)))) / 2


(gamma, dtheta, gamma_err), (gamma_turned, dtheta_turned, _) = indices(flat), indices(turned)
ss.write_csv(
    "Tab/indices.csv",
    time=TIMES,
    gamma=gamma,
    dtheta=dtheta,
    gamma_turned=gamma_turned,
    dtheta_turned=dtheta_turned,
)

others = [ss.rotate(flat, -turn, "receiver") for turn in (20, -20, 60)]
values = {
    "gamma": np.nanmedian(gamma) / 100,
    "gamma_change": np.nanmax(np.abs(gamma_turned - gamma)) / 100,
    "significant": [np.sum(gamma > gamma_err), signal.sum()],
    "dtheta": np.sqrt(np.nanmean(dtheta**2)),
    "shift": [np.nanmin(dtheta_turned - dtheta), np.nanmax(dtheta_turned - dtheta)],
    "printed": [eq7(gather) for gather in others],
    "signed": [ss.asymmetry(gather, 0.55, 1.25).dtheta for gather in others],
}
np.savez("Tab/values.npz", **values)
print(f"As recorded: median γ {values['gamma']:.3f}, RMS Δθ {values['dtheta']:.1f}°")
print(f"Geophones turned by 20°: γ changes by up to {values['gamma_change']:.6f},")
print("  and Δθ by {:.2f}° to {:.2f}°".format(*values["shift"]))
print("Turns of 20°, -20° and 60°: {:.0f}°, {:.0f}° and {:.0f}°".format(*values["signed"]))
print("  by eq. 7 as printed: {:.0f}°, {:.0f}° and {:.0f}°".format(*values["printed"]))
