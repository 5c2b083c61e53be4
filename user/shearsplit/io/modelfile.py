"""Model files: a table with a row per layer, from the top down to the half-space."""

import warnings
from difflib import get_close_matches
from math import inf
from pathlib import Path

import numpy as np

from shearsplit.errors import InputError
from shearsplit.io import header
from shearsplit.io.spreadsheet import read_sheet, spelling
from shearsplit.media.axes import compass
from shearsplit.media.model import Layer, Model
from shearsplit.media.stiffness import oriented

_DENSITIES = {"": 1.0, "kg/m3": 1, "kg/m^3": 1, "g/cc": 1e3, "g/cm3": 1e3, "g/cm^3": 1e3}
_MODULI = {"": 1e9, "gpa": 1e9, "mpa": 1e6, "pa": 1}
_RATIOS = {"": 1, "-": 1, "%": 0.01}
STIFFNESSES = {f"c{i + 1}{j + 1}": (i, j) for i in range(6) for j in range(i, 6)}
_THOMSEN = ("epsilon", "delta", "gamma")

# Column → its units, and its other spellings
_COLUMNS: dict[str, tuple[dict[str, float], str]] = {
    "thickness": (header.METRES_AND_FEET, "h dz thick layerthickness"),
    "vp": (header.SPEEDS, "vp0 alpha pvelocity pwavevelocity"),
    "vs": (header.SPEEDS, "vs0 beta svelocity swavevelocity"),
    "rho": (_DENSITIES, "density dens den rhob ρ"),
    "epsilon": (_RATIOS, "eps ε"),
    "delta": (_RATIOS, "δ"),
    "gamma": (_RATIOS, "γ"),
    "strike": (header.DEGREES, ""),
    "dip": (header.DEGREES, ""),
    "qp": (_RATIOS, ""),
    "qs": (_RATIOS, ""),
} | dict.fromkeys(STIFFNESSES, (_MODULI, ""))
_NAMES = {word: name for name, (_, other) in _COLUMNS.items() for word in [name, *other.split()]}
_LABELS = (
    "layer",
    "name",
    "no",
    "number",
    "id",
    "comment",
    "comments",
    "note",
    "notes",
    "lithology",
)


def read_model(path: str | Path, north: bool = False) -> Model:
    """Read a model file. With `north`, its strikes are clockwise from north."""
    sheet = read_sheet(path, _NAMES)
    for heading in sheet.others:
        if spelling(heading) in (*_LABELS, ""):
            continue
        if near := get_close_matches(spelling(heading), _COLUMNS, n=1, cutoff=0.75):
            raise InputError(f"{path}: the column {heading} is not known; is it {near[0]}?")
        warnings.warn(f"{path}: the column {heading} is not known, and is ignored", stacklevel=2)
    if not sheet.rows:
        raise InputError(f"{path} has no layers; add a row for each, and one for the half-space")
    sizes = {
        name: header.unit_size(unit, _COLUMNS[name][0], f"{path}: {name}")
        for name, unit in sheet.units.items()
    }

    layers = []
    for row in sheet.rows:
        values = {name: value * sizes[name] for name, value in row.values.items()}
        if not sheet.units.get("rho") and values.get("rho", inf) < 20:
            values["rho"] *= 1e3  # g/cm³
        if "strike" in values:
            values["strike"] = float(compass(values["strike"], north))
        if row is sheet.rows[-1]:
            values["thickness"] = inf
        elif not 0 < values.get("thickness", 0) < inf:
            raise InputError(
                f"{row.where}: no positive thickness; only the last row, the half-space, has none"
            )
        try:
            layers.append(_layer(values))
        except InputError as error:
            raise InputError(f"{row.where}: {error}") from None
    return Model(*layers)


def _layer(values: dict[str, float]) -> Layer:
    has_stiffness = any(name in values for name in STIFFNESSES)
    for name in ("rho", *([f"c{i}{i}" for i in range(1, 7)] if has_stiffness else ["vp", "vs"])):
        if name not in values:
            raise InputError(f"{name} is missing; give it")
    for name, value in values.items():
        if name not in ("thickness", "qp", "qs") and abs(value) > 1e15:
            raise InputError(f"{name} is out of all range; correct it")

    if not has_stiffness:
        if 0 < values["vp"] < 20:
            raise InputError(f"vp is {values['vp']:g} m/s; for km/s, head the column vp (km/s)")
        return Layer.from_velocities(**values)
    if any(values.get(name) for name in _THOMSEN):
        raise InputError("the row has both stiffnesses and Thomsen's parameters; keep one kind")
    stiffness = np.zeros((6, 6))
    for name, (i, j) in STIFFNESSES.items():
        stiffness[i, j] = stiffness[j, i] = values.get(name, 0)
    stiffness = oriented(stiffness, values.get("strike", 0), values.get("dip", 0))
    return Layer(values["thickness"], stiffness, values["rho"], values.get("qp"), values.get("qs"))
