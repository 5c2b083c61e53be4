"""Normal moveout (NMO) correction: flatten S-S or P-S reflections without stretching them.

Each reflection moves as a rigid block, so its wavelet and its splitting delay are kept. The
reflections are those from the interfaces of model=, or those at the zero-offset times t0=.
velocity= without t0= gives the conventional NMO correction, which stretches the wavelet.
Where reflections are everywhere, blocks cannot work: give stretch=, with a model of any number of layers.

pick= flattens a direct wave instead: it shifts each whole trace so that its pick comes at t0.

Example:
  < shot.rsf sfshnmo model=background.csv > flat.rsf
"""

from shearsplit.cli import rsf
from shearsplit.errors import InputError
from shearsplit.formats.tables.modelfile import read_model
from shearsplit.processing.gather import Gather
from shearsplit.processing.moveout import align, flatten
from shearsplit.processing.picking import direct_time
from shearsplit.streaming.cluster import workers
from shearsplit.streaming.fields import Field, read_velocities
from shearsplit.streaming.survey import Survey


@rsf.program
def main(par: rsf.Par) -> None:
    model = par.string("model")  # table of layers; only their vertical velocities are used
    velocity = par.string("velocity")  # NMO velocities (m/s): one for each t0, or an RSF trace sampled like the data
    t0 = par.floats("t0")  # zero-offset times of the reflections (s); by default those of the model's interfaces
    pick = par.string("pick")  # p or s, to pick that direct wave; or its times (s): a file with one per trace, or a table with ts1 as from sfshray
    mode = par.string("mode", "ss")  # [ss/ps] reflections to trace through the model
    stretch = par.float("stretch")  # [>0] correct sample by sample, and mute what is stretched by more than this fraction, such as 0.5
    inv = par.bool("inv", False)  # inverse NMO: restore the moveout
    offset = par.string("offset")  # offset (m), or a file with one per trace, if no axis gives it
    jobs = par.int("jobs")  # [>0] number of threads; by default one per core
    scheduler = par.string("scheduler")  # address of a Dask scheduler, whose workers then take the place of the threads
    verb = par.bool("verb", False)  # show progress even when standard error is not a terminal
    if bool(model) + bool(velocity) + bool(pick) != 1:
        raise InputError(
            "the moveout is given more than once, or not at all; give either model= or velocity=, or pick="
        )
    if pick and (len(t0) != 1 or (inv and pick in ("p", "s"))):
        raise InputError(
            "pick= needs exactly one t0, and with inv=y the picks must come from a file; check t0= and inv="
        )
    par.only_with("model=", "mode")
    par.not_with("pick=", "offset", "stretch")

    inp = rsf.Input()
    survey = Survey(inp, offset)
    if pick:
        times = None if pick in ("p", "s") else Field.of_times(survey, "pick", pick, "ts1")
    else:
        earth = (
            read_model(rsf.input_path("model", model))
            if model
            else read_velocities(survey, velocity or "", t0)
        )
    par.not_with("pick=", "scheduler")
    par.not_with("scheduler=", "jobs", holds=scheduler and not pick)
    pool = workers(jobs, None if pick else scheduler)
    out = rsf.Output()

    def work(block: Gather) -> Gather:
        if not pick:
            return flatten(block, earth, t0 or None, mode=mode, inverse=inv, stretch=stretch)
        time = times(block)[..., 0] if times else direct_time(block, pick)
        return align(block, t0[0], time) if inv else align(block, time, t0[0])

    for flat in survey.map_blocks(work, pool, verb):
        out.write(flat.data)
