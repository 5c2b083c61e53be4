"""Measure the axes at B, C and D by each method, with offsets up to each of several limits."""

import numpy as np

import shearsplit as ss

APERTURES = np.arange(250, 2001, 250)
B, C, D = (3.313, 3.353), (4.1, 4.5), (4.85, 5.3)
flat, background = ss.read_gather("flat.rsf"), ss.read_model("five-layer-background.csv")
angles = ss.incidence_angles(flat, background)
TEXTBOOK = {"whiten": False}  # Alford rotation as the thesis has it
INTERCEPT = {"method": "intercept", "incidence": background}


def axes(data, window, options=TEXTBOOK):
    """The fast direction (aperture, line)."""
    return np.array([ss.alford(data, *window, hmax, **options).fast for hmax in APERTURES])


def in_natural_axes(data, window):
    """Corrected along the axes that the near offsets give, as in the thesis."""
    strike = ss.alford(data, *window, 500, **TEXTBOOK).fast
    return ss.correct_polarization(data, angles, strike=strike[:, None])


radial = ss.correct_polarization(flat, angles)
stripped = ss.strip(flat, ss.measure_layers(flat, [C], 500, **TEXTBOOK))
found = {
    "B_plain": axes(flat, B),
    "B_corrected": axes(radial, B),
    "B_intercept": axes(flat, B, INTERCEPT),
    "C_plain": axes(flat, C),
    "C_radial": axes(radial, C),
    "C_corrected": axes(in_natural_axes(flat, C), C),
    "C_intercept": axes(flat, C, INTERCEPT),
    "D_unstripped": axes(flat, D),
    "D_plain": axes(stripped, D),
    "D_corrected": axes(in_natural_axes(stripped, D), D),
    "D_intercept": axes(stripped, D, INTERCEPT),
}
columns = {name: values.ravel() for name, values in found.items()}
ss.write_csv("Tab/axes.csv", hmax=APERTURES.repeat(2), line=[0, 45] * APERTURES.size, **columns)
