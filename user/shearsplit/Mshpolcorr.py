"""Polarization correction: remove the change of SV and SH reflectivity with offset.

The method is Maleski's (2014), for data after normal moveout (NMO) correction.
SV and SH are divided by curves of the incidence angle i, which come from one of:
  curves=zeros  1 - sin^2(i)/sin^2(svzero) and 1 - tan^2(i)/tan^2(shzero), as in the thesis
  curves=model  each interface's exact coefficients, or polynomials of degree order= through them
  curves=data   polynomials fitted to the reflection from tmin to tmax, in each gather
Use frame=rt under an isotropic overburden, and frame=natural where the waves arrive split: there
the axis nearer to radial counts as SV. The output is in the input's axes.
Table: svzero and shzero (degrees), of the first interface if they come from the model.

Example:
  < flat.rsf sfshpolcorr model=background.csv frame=rt weight=weight.rsf > corrected.rsf
"""

import warnings
from collections.abc import Iterable
from functools import partial

import numpy as np

from shearsplit.arrays import Array
from shearsplit.cli import rsf
from shearsplit.errors import InputError
from shearsplit.media.model import Model
from shearsplit.methods.reflectivityfit import TooFewOffsetsError, fit_reflectivity
from shearsplit.processing.gather import Gather
from shearsplit.processing.moveout import incidence_angles
from shearsplit.processing.piecewise import each
from shearsplit.processing.polarization import (
    Reflectivity,
    correct_polarization,
    polarization_weights,
)
from shearsplit.streaming.fields import Field, incidence_source
from shearsplit.streaming.survey import Survey
from shearsplit.streaming.tablefiles.table import Table


@rsf.program
def main(par: rsf.Par) -> None:
    model = par.string("model")  # table of layers, to trace the angles of incidence through
    incidence = par.string("incidence")  # or the angle itself (degrees): a number, or a file with one per trace or per sample
    curves = par.string("curves")  # [zeros/model/data] where the curves come from; by default zeros, or model if order is above 1
    order = par.int("order")  # [>0] degree of the curves in sin^2 and tan^2; by default 1, or exact with curves=model
    svzero = par.float("svzero", 20)  # [>0] incidence at which the SV reflection changes sign (degrees)
    shzero = par.float("shzero", 40)  # [>0] incidence at which the SH reflection changes sign (degrees)
    guard = par.float("guard", 4)  # [>0] stations are tapered to zero within this angle of a zero crossing (degrees)
    frame = par.string("frame", "rt")  # [rt/natural] axes of the correction: rt (radial and transverse) or natural
    strike = par.string("strike")  # for frame=natural, an axis (degrees): a number, a file with one per trace, or an RSF table with fast
    tmin = par.float("tmin")  # start of the window for curves=data (s)
    tmax = par.float("tmax")  # end of the window for curves=data (s)
    hmax = par.float("hmax")  # [>=0] largest offset used for curves=data (m); by default all are
    table = par.string("table")  # file for the zero crossings of each gather: CSV if it ends in .csv, else RSF
    weight = par.string("weight")  # RSF file (time, trace) for weights that compensate for the amplified noise, for weight= of sfalford
    offset = par.string("offset")  # offset (m), or a file with one per trace, if no axis gives it
    azimuth = par.string("azimuth")  # azimuth (degrees), or a file with one per trace, if no axis gives it
    north = par.bool("north", False)  # take angles clockwise from north
    jobs = par.int("jobs")  # [>0] number of threads; by default one per core
    verb = par.bool("verb", False)  # show progress even when standard error is not a terminal
    curves = curves or ("zeros" if order in (None, 1) else "model")
    if (frame == "natural") != bool(strike):
        raise InputError("only one of strike= and frame=natural is given; give both or neither")
    if curves == "zeros" and order not in (None, 1):
        raise InputError("curves=zeros allows only order=1; use curves=model or curves=data")
    par.only_with("curves=zeros", "svzero", "shzero", holds=curves == "zeros")
    par.only_with("curves=data", "tmin", "tmax", "hmax")

    inp = rsf.Input()
    survey = Survey(inp, offset, azimuth, north)
    survey.turn_to_map()
    angles = incidence_source(survey, model, incidence)
    axis = strike and Field.of_directions(survey, "strike", strike)
    out = survey.output()
    rows = Table(table, survey.count("gather"), may_be_nan=True)  # a curve need not cross zero
    weights = weight and rsf.Output(weight, [survey.axes[0], *survey.axes[2:]])

    if curves != "model":
        given_curves = Reflectivity.from_zeros(svzero, shzero)
    elif isinstance(angles, Model):
        given_curves = Reflectivity.from_model(angles, order)
    else:
        raise InputError("curves=model needs a model; give model=, or use curves=data")

    def correct(reflectivity: Reflectivity | None, piece: Gather) -> tuple[Gather, Array | None]:
        if reflectivity is None:
            return piece, np.zeros_like(piece.data[..., 0, :]) if weight else None
        theta = incidence_angles(piece, angles)
        corrected = correct_polarization(
            piece, theta, reflectivity, strike=axis(piece)[..., 0] if axis else None, guard=guard
        )
        return corrected, polarization_weights(piece, theta, reflectivity, guard=guard) if weight else None

    def work(
        pieces: Iterable[Gather],
    ) -> tuple[Reflectivity | None, Iterable[tuple[Gather, Array | None]]]:
        reflectivity: Reflectivity | None = given_curves
        if curves == "data":
            try:
                reflectivity = fit_reflectivity(pieces, angles, tmin, tmax, hmax, order=order or 1)
            except TooFewOffsetsError as error:
                reflectivity = None
                unfitted.append(error)
        return reflectivity, each(partial(correct, reflectivity), pieces)

    unfitted: list[InputError] = []
    for place, (reflectivity, results) in survey.map_ensembles(
        work, "gather", jobs, verb, most=1 if curves == "data" else None
    ):
        sv, sh = reflectivity.zeros if reflectivity else (np.nan, np.nan)
        rows.write(place, svzero=sv, shzero=sh)
        for corrected, amplitudes in results:
            out.write(corrected.data)
            if weights and amplitudes is not None:
                weights.write(amplitudes)
    if len(unfitted) == survey.count("gather"):
        raise unfitted[0]
    if unfitted:
        warnings.warn(f"{len(unfitted)} gathers have too few live offsets, and are not corrected", stacklevel=1)
