"""Band-pass, and suppress ground roll, alike on all components.

Ground roll is suppressed first, between the times offset/vmax and offset/vmin, so apply this before
the moveout. There, low frequencies that are louder than the station's reflections are scaled down.
Each station works alone: the ground roll may be aliased, and the geometry irregular.

The band-pass is a two-pole Butterworth, forward and backward, so it has zero phase.

Example:
  < shots.rsf sfshfilter flo=8 fhi=60 vmax=400 > filtered.rsf
"""

from shearsplit.cli import rsf
from shearsplit.errors import InputError
from shearsplit.processing.conditioning.editing import suppress_ground_roll
from shearsplit.processing.filters import bandpass
from shearsplit.processing.gather import Gather
from shearsplit.streaming.cluster import workers
from shearsplit.streaming.survey import Survey


@rsf.program
def main(par: rsf.Par) -> None:
    flo = par.float("flo")  # [>=0] low corner (Hz), where the amplitude is halved
    fhi = par.float("fhi")  # [>0] high corner (Hz)
    vmax = par.float("vmax")  # [>0] greatest speed of the ground roll (m/s)
    vmin = par.float("vmin")  # [>0] its least speed (m/s); by default half of that
    length = par.float("length", 0.25)  # [>0] length of the frames in which it is scaled down (s)
    offset = par.string("offset")  # offset (m), or a file with one per trace, if no axis gives it
    jobs = par.int("jobs")  # [>0] number of threads; by default one per core
    scheduler = par.string("scheduler")  # address of a Dask scheduler, whose workers then take the place of the threads
    verb = par.bool("verb", False)  # show progress even when standard error is not a terminal
    if not (flo or fhi or vmax):
        raise InputError("there is no filter to apply; give flo=, fhi= or vmax=")
    par.only_with("vmax=", "vmin", "length", "offset")

    survey = Survey(rsf.Input(), offset)
    par.not_with("scheduler=", "jobs")
    pool = workers(jobs, scheduler)
    out = rsf.Output()

    def work(block: Gather) -> Gather:
        quiet = suppress_ground_roll(block, vmax, vmin, length) if vmax else block
        return bandpass(quiet, flo, fhi)

    for filtered in survey.map_blocks(work, pool, verb):
        out.write(filtered.data)
