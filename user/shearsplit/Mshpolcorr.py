"""Undo the change of SV and SH reflectivity with offset in flattened data, after Maleski.

SV is divided by 1 - sin^2(i)/sin^2(svzero), and SH by 1 - tan^2(i)/tan^2(shzero), at incidence i.
Use frame=rt under an isotropic overburden, and frame=natural where the waves arrive split: there
the axis nearer to radial counts as SV. The output is in the input's axes.

Example:
  < flat.rsf sfshpolcorr model=background.csv frame=rt > corrected.rsf
"""

from shearsplit.errors import InputError, require_choice
from shearsplit.io import rsf
from shearsplit.io.modelfile import read_model
from shearsplit.io.survey import Survey
from shearsplit.media.axes import compass
from shearsplit.processing.moveout import incidence_angles
from shearsplit.processing.polarization import correct_polarization


@rsf.program
def main(par: rsf.Par) -> None:
    model = par.string("model")  # table of layers, to trace the angles of incidence through
    incidence = par.string("incidence")  # or the angle itself (degrees): a number, or a file with one per trace or per sample
    svzero = par.float("svzero", 20)  # incidence at which the SV reflection changes sign (degrees)
    shzero = par.float("shzero", 40)  # incidence at which the SH reflection changes sign (degrees)
    guard = par.float("guard", 4)  # stations fade out within this of a zero (degrees)
    frame = par.string("frame", "rt")  # axes of the correction: rt (radial and transverse) or natural
    strike = par.string("strike")  # for frame=natural, an axis (degrees): a number, a file with one per trace, or an RSF table with fast
    offset = par.string("offset")  # offset (m), or a file with one per trace, if no axis gives it
    azimuth = par.string("azimuth")  # azimuth (degrees), or a file with one per trace, if no axis gives it
    north = par.bool("north", False)  # take angles clockwise from north
    require_choice("frame", frame, ("rt", "natural"))
    if bool(model) == bool(incidence):
        raise InputError("the angles of incidence need one source; give either model= or incidence=")
    if (frame == "natural") != bool(strike):
        raise InputError("strike= and frame=natural go together; give both or neither")

    inp = rsf.Input()
    survey = Survey(inp, offset, azimuth, north)
    earth = model and read_model(rsf.input_path("model", model))
    given = survey.per_trace("incidence", incidence or "0", survey.axes[0].n)
    axes = compass(survey.per_trace("strike", strike or "0")[:, 0], north)
    out = rsf.Output()

    for block in survey.blocks():
        angles = incidence_angles(block, earth) if earth else given[block.index % len(given)]
        axis = axes[block.index % len(axes)] if strike else None
        out.write(correct_polarization(block, angles, svzero=svzero, shzero=shzero, strike=axis, guard=guard).data)
