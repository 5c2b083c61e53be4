"""Apply known splitting, or with inv=y remove it: Stanton and Sacchi's eqs. 1 and 2.

List the layers from the top down. Each acts from its tmin on, and is blended in over the ten samples
before. The data must be in x and y components; rotate radial and transverse components first, with
sfshrotate frame=rt inv=y.

Example:
  < gather.rsf sfshsplit fast=99,110 delay=0.001,0.002 tmin=0.4,0.6 > split.rsf
"""

import numpy as np

from shearsplit.cli import rsf
from shearsplit.cli.par import side_by_side
from shearsplit.errors import InputError
from shearsplit.media.axes import compass
from shearsplit.processing.gather import Gather
from shearsplit.processing.splitting import Splitting, split, strip
from shearsplit.streaming.survey import Block, Survey
from shearsplit.streaming.tablefiles.columns import read_table
from shearsplit.streaming.tablerows import INDICES, by_estimate


@rsf.program
def main(par: rsf.Par) -> None:
    fast = par.floats("fast")  # fast direction of each layer (degrees)
    delay = par.floats("delay")  # delay of each layer, as recorded (s)
    splitting = par.string("splitting")  # or a table of fast and delay as from sflayerstrip, with a row per estimate and layer; null measurements are skipped
    per = par.string("per", "bin")  # [trace/gather/bin/all] what one estimate of that table covers, unless its columns trace, gather or bin say so
    tmin = par.floats("tmin")  # time from which each layer acts (s); by default all act on whole traces
    inv = par.bool("inv", False)  # remove the splitting
    way = par.int("way", 2)  # [1/2] with two sources: 2 for reflections (two-way delays), 1 for a VSP (one-way delays)
    north = par.bool("north", False)  # take angles clockwise from north
    jobs = par.int("jobs")  # [>0] number of threads; by default one per core
    verb = par.bool("verb", False)  # show progress even when standard error is not a terminal

    if bool(fast or delay) == bool(splitting):
        raise InputError(
            "the splitting is given twice, or not at all; give either fast= and delay=, or splitting="
        )
    inp = rsf.Input()
    survey = Survey(inp)
    par.only_with("splitting=", "per")
    par.not_with("one source", "way", holds=survey.axes[1].n < 4)
    if splitting:
        table = by_estimate(survey, splitting, read_table(splitting, ["fast", "delay"], [*INDICES, "null"]), per)
        fast_and_delay = np.array([table["fast"], table["delay"] * (table.get("null", 0) != 1)])
    else:
        fast_and_delay = np.transpose(side_by_side(fast=fast, delay=delay))[:, None]
    if tmin:
        side_by_side(fast=list(fast_and_delay[0, 0]), tmin=tmin)
    out = rsf.Output()

    def work(block: Block) -> Gather:
        directions, delays = fast_and_delay[:, block.index * fast_and_delay.shape[1] // survey.count("trace")].mT
        layers = [
            Splitting(compass(directions[k], north), delays[k], tmin[k] if tmin else None)
            for k in range(len(delays))
        ]
        return (strip if inv else split)(block.stations, layers, way)

    for result in survey.map_blocks(work, jobs, verb):
        out.write(result.data)
