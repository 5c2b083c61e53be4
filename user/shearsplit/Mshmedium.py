"""Stiffnesses and velocities of a model's layers.

The output is the table, as RSF, or as text on a terminal, with a row per layer: layer (from 1), rho,
the vertical velocities vp, vs1 and vs2, fast (degrees), and c11 ... c66 in GPa, in survey axes.
moveout= is a table with a row per layer and azimuth: the moveout velocities vp, vs1 and vs2.

Example:
  sfshmedium model=earth.csv table=layers.csv moveout=moveout.csv > layers.rsf
"""

import numpy as np

from shearsplit.errors import require_positive
from shearsplit.io import rsf
from shearsplit.io.modelfile import STIFFNESSES, read_model
from shearsplit.io.table import Table
from shearsplit.media.axes import compass
from shearsplit.modeling.moveout import moveout_velocities
from shearsplit.modeling.rays import vertical_waves


@rsf.program
def main(par: rsf.Par) -> None:
    model = par.string("model")  # table of layers, from the top down to the half-space
    table = par.string("table")  # file for a copy of the table: CSV if it ends in .csv, else RSF
    moveout = par.string("moveout")  # file for each layer's own moveout velocities against azimuth, as a table
    naz = par.int("naz", 37)  # number of azimuths
    daz = par.float("daz", 5)  # azimuth step (degrees)
    az0 = par.float("az0", 0)  # first azimuth (degrees)
    north = par.bool("north", False)  # take and report angles clockwise from north
    require_positive(naz=naz)

    layers = read_model(rsf.input_path("model", model), north).layers
    azimuths = rsf.Axis(naz, az0, daz).values
    rows, ellipses = Table(table, len(layers), north, stdout=True), Table(moveout, len(layers) * naz)

    for number, layer in enumerate(layers, start=1):
        (vp, vs1, vs2), fast = vertical_waves(layer)
        stiffness = {name: np.round(layer.stiffness[index] / 1e9, 9) for name, index in STIFFNESSES.items()}
        rows.write({}, layer=number, rho=layer.rho, vp=vp, vs1=vs1, vs2=vs2, fast=fast, **stiffness)
        vp, vs1, vs2 = moveout_velocities(layer, compass(azimuths, north)).T
        ellipses.write({}, layer=number, azimuth=azimuths, vp=vp, vs1=vs1, vs2=vs2)
