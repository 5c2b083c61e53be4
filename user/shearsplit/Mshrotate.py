"""Rotate sources, receivers or both about the vertical.

The first component of the output lies along angle=, or along the radial direction with frame=rt.
The second is 90 degrees counter-clockwise from it.

Example:
  < shot.rsf sfshrotate frame=rt > radial-transverse.rsf
"""

from shearsplit.errors import InputError, require_choice
from shearsplit.io import rsf
from shearsplit.io.survey import Survey
from shearsplit.media.axes import compass
from shearsplit.processing.filters import splice
from shearsplit.processing.rotation import radial, rotate


@rsf.program
def main(par: rsf.Par) -> None:
    angle = par.string("angle")  # direction of the new first axis (degrees): a number, a file with one per trace, or an RSF table with fast
    frame = par.string("frame")  # or rt, for radial and transverse axes
    side = par.string("side", "both")  # which axes turn: source, receiver or both
    tmin = par.float("tmin")  # rotate only from this time on (s)
    inv = par.bool("inv", False)  # rotate back
    offset = par.string("offset")  # offset (m), or a file with one per trace, if no axis gives it
    azimuth = par.string("azimuth")  # azimuth (degrees), or a file with one per trace, if no axis gives it
    north = par.bool("north", False)  # take angles clockwise from north
    if bool(angle) == bool(frame):
        raise InputError("the new axes need one source; give either angle= or frame=")
    require_choice("frame", frame or "rt", ["rt"])

    inp = rsf.Input()
    survey = Survey(inp, offset, azimuth, north)
    given = compass(survey.per_trace("angle", angle or "0")[:, 0], north)
    out = rsf.Output()

    for block in survey.blocks():
        turn = radial(block) if frame else given[block.index % len(given)]
        out.write(splice(block, rotate(block, -turn if inv else turn, side), tmin).data)
