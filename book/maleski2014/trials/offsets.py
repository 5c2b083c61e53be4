"""The trials at non-zero offsets: an orthorhombic layer, and curves of higher order."""

import numpy as np

import shearsplit as ss

STRIKE = 60  # degrees; used only to score the answers
LIMITS = np.arange(5, 26, 5)  # degrees of incidence
WINDOWS = {"top": (0.76, 0.84), "base": (1.24, 1.42)}
background = ss.read_model("background.csv")
TEXTBOOK = {"whiten": False}  # Alford rotation as the thesis has it
INTERCEPT = {"method": "intercept", "incidence": background}


def errors(data, window, options=TEXTBOOK):
    """The error of the axes for each limit, modulo 90°, on the worse line."""
    angles = ss.incidence_angles(data.window(window[0], window[0] + 0.02), background)[0, :, 0]
    reaches = np.interp(LIMITS, angles, data.offset[0])
    found = np.array([ss.alford(data, *window, hmax, **options).fast for hmax in reaches])
    return np.abs((found - STRIKE + 45) % 90 - 45).max(axis=1)


def corrected(data, event, curves=None):
    """In radial and transverse axes at the top, and in the natural axes at the base."""
    strike = None
    if event == "base":
        strike = ss.alford(data, *WINDOWS[event], 200, **TEXTBOOK).fast[:, None]
    return ss.correct_polarization(
        data, ss.incidence_angles(data, background), curves, strike=strike
    )


shots = {earth: ss.read_gather(f"{earth}.rsf") for earth in ("cracked", "layered")}
columns = {}
for earth, data in shots.items():
    for event, window in WINDOWS.items():
        name = f"{earth}_{event}"
        columns[f"{name}_plain"] = errors(data, window)
        columns[f"{name}_corrected"] = errors(corrected(data, event), window)
        columns[f"{name}_intercept"] = errors(data, window, INTERCEPT)
ss.write_csv("Tab/orthorhombic.csv", incidence=LIMITS, **columns)


def every_order(model):
    fitted = {f"order{order}": ss.Reflectivity.from_model(model, order) for order in (1, 2, 3)}
    return {"thesis": ss.Reflectivity.from_zeros(), **fitted}


curves = every_order(background) | {"exact": ss.Reflectivity.from_model(background)}
columns = {
    name: errors(corrected(shots["cracked"], "top", own), WINDOWS["top"])
    for name, own in curves.items()
}
ss.write_csv("Tab/orders.csv", incidence=LIMITS, **columns)

# The lower interface is that of the thesis's Table 2.1. The curves are tabulated every 0.02°.
interface, angles = ss.Model(*background.layers[1:]), np.arange(0, 38.1, 0.5)
exact = ss.coefficients(*interface.layers, angles, "sh")["rsh"].real
at = np.round(angles / 0.02).astype(int)
columns = {name: exact / exact[0] / own.sh[0, at] for name, own in every_order(interface).items()}
ss.write_csv("Tab/sh.csv", incidence=angles, **columns)
