"""Mute all components above a line of time against offset, or below it.

The line goes through the points h= and t=, and on straight beyond them. Or it starts at t= and has the
slope of velocity=.

Example:
  < shots.rsf sfshmute h=0,500,1000 t=0.05,0.4,0.65 > muted.rsf
"""

from shearsplit.cli import rsf
from shearsplit.errors import InputError
from shearsplit.processing.conditioning.amplitudes import mute
from shearsplit.streaming.survey import Survey


@rsf.program
def main(par: rsf.Par) -> None:
    t = par.floats("t")  # times of the line's points (s); with velocity=, the one at zero offset
    h = par.floats("h")  # [>=0] their offsets (m), increasing
    velocity = par.float("velocity")  # [>0] or the line's speed (m/s)
    taper = par.float("taper", 0.04)  # [>=0] time over which the mute opens (s), on the side that is kept
    inner = par.bool("inner", False)  # mute below the line
    offset = par.string("offset")  # offset (m), or a file with one per trace, if no axis gives it
    jobs = par.int("jobs")  # [>0] number of threads; by default one per core
    verb = par.bool("verb", False)  # show progress even when standard error is not a terminal
    if bool(h) == bool(velocity) or (velocity and len(t) > 1):
        raise InputError("the line is given twice, or not at all; give h= and t=, or velocity= and one t=")
    if velocity:
        h, t = [0, velocity], [sum(t), sum(t) + 1]

    survey = Survey(rsf.Input(), offset)
    out = rsf.Output()
    for muted in survey.map_blocks(lambda block: mute(block, h, t, taper, inner), jobs, verb):
        out.write(muted.data)
