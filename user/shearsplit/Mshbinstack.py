"""Stack each bin or gather, with one weight for all the components of a station.

Muted samples and dead traces do not count. The output is (time, component, ...), with the axes that are
left, and with headers that place each stack on the map, so sfshunpack can write it as SEG-Y.
For fast and slow stacks, see sflayerstrip principal=.

Example:
  < stripped.rsf sfshbinstack frame=rt diversity=0.3 > radial-transverse.rsf
"""

from functools import partial

from shearsplit.cli import rsf
from shearsplit.formats.rsffiles.frame import Frame
from shearsplit.processing.sorting.stacking import stack
from shearsplit.streaming.survey import Survey
from shearsplit.workflows.bins import stack_output


@rsf.program
def main(par: rsf.Par) -> None:
    frame = par.string("frame")  # [xy/rt] stack the components as they are, or as radial and transverse; by default rt for one source in x and y, with azimuths
    per = par.string("per", "bin")  # [gather/bin/all] what one stack covers (a bin has all its offsets and azimuths)
    hmax = par.float("hmax")  # [>=0] largest offset used (m); by default all are
    diversity = par.float("diversity")  # [>0] weight each station by the inverse of its power under a triangle of this length (s)
    offset = par.string("offset")  # offset (m), or a file with one per trace, if no axis gives it
    azimuth = par.string("azimuth")  # azimuth (degrees), or a file with one per trace, if no axis gives it
    north = par.bool("north", False)  # take azimuths clockwise from north
    jobs = par.int("jobs")  # [>0] number of threads; by default one per core
    verb = par.bool("verb", False)  # show progress even when standard error is not a terminal

    survey = Survey(rsf.Input(), offset, azimuth, north)
    is_converted = survey.axes[1].n < 4 and survey.frame.kind == "xy" and survey.has("azimuth")
    frame = frame or ("rt" if is_converted else "xy")
    par.only_with("hmax= or frame=rt", "offset", holds=hmax is not None or frame == "rt")
    par.only_with("frame=rt", "azimuth", "north", holds=frame == "rt")
    if frame == "rt":
        survey.turn_to_map()
        survey.frame.require_fixed()
    axes = Frame("rt", radial=survey.given_radial) if frame == "rt" else survey.frame
    out = stack_output(survey, per, None, survey.axes[1], axes)
    if frame == "rt":
        survey.record_azimuths(out)
    work = partial(stack, frame=frame, hmax=hmax, diversity=diversity)
    for _, stacked in survey.map_ensembles(work, per, jobs, verb):
        out.write(stacked.data)
