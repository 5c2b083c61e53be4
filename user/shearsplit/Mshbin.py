"""Sort P-S traces into bins of their conversion point, by azimuth and offset.

The input is flattened 2C or 3C data in any order, in x and y. The output is (time, component, azimuth,
offset, x, y): the mean of the traces in each cell, turned to the cell's azimuth, and dead if it has none.
It has headers of its own, with the bins' positions and their CDP, in-line and cross-line numbers.

Bins are of the asymptotic point, from vpvs=. With model= they are of the common conversion point:
each reflection's part of a trace goes to the bin where that reflection converted. The sums are kept in
a file in $TMPDIR as large as the output, so the survey need not fit in memory.

Example:
  < flat.rsf sfshbin dx=50 dy=50 dh=200 naz=12 superbin=3 fold=fold.rsf > bins.rsf
"""

from math import prod

from shearsplit.cli import rsf
from shearsplit.cli.progress import progress_bar
from shearsplit.formats.modelfile import read_model
from shearsplit.media.axes import compass
from shearsplit.processing.binning import (
    Grid,
    Stacker,
    reflection_times,
    require_room,
    warn_of_outside,
)
from shearsplit.processing.gather import Gather
from shearsplit.streaming.geometry import Positions, covering_axis
from shearsplit.streaming.headfile import write_heads
from shearsplit.streaming.scratch import Scratch
from shearsplit.streaming.survey import Survey
from shearsplit.tasks.bins import Conversions


@rsf.program
def main(par: rsf.Par) -> None:
    geometry = par.string("geometry")  # table with a row per trace, in place of the headers: sx, sy for the source and gx, gy for the receiver (m)
    sx = par.string("sx")  # or the source's x (m): a number, or a file with one per trace
    sy = par.string("sy")  # the source's y (m)
    gx = par.string("gx")  # the receiver's x (m)
    gy = par.string("gy")  # the receiver's y (m)
    vpvs = par.float("vpvs", 2)  # [>0] Vp/Vs, for the asymptotic point
    model = par.string("model")  # or a table of layers, to trace the conversion points through
    t0 = par.floats("t0")  # zero-offset P-S times of those reflections (s); by default those of the model's interfaces
    nx = par.int("nx")  # [>0] number of bins along x; by default enough for all traces
    dx = par.float("dx", 25)  # [>0] their size (m)
    x0 = par.float("x0")  # centre of the first (m)
    ny = par.int("ny")  # [>0] number of bins along y
    dy = par.float("dy", 25)  # [>0] their size (m)
    y0 = par.float("y0")  # centre of the first (m)
    nh = par.int("nh")  # [>0] number of offsets
    dh = par.float("dh", 200)  # [>0] offset step (m)
    h0 = par.float("h0")  # first offset (m)
    naz = par.int("naz", 12)  # [>0] number of azimuths around the circle
    az0 = par.float("az0", 0)  # first azimuth (degrees)
    superbin = par.int("superbin", 1)  # [>0] give each bin the traces of this many bins along x and along y
    fold = par.string("fold")  # RSF file for the number of traces in each cell: (azimuth, offset, reflection, x, y)
    head = par.string("head")  # file for the bins' headers; by default one beside the samples, named for its content
    north = par.bool("north", False)  # count the azimuths clockwise from north
    verb = par.bool("verb", False)  # show progress even when standard error is not a terminal

    par.not_with("model=", "vpvs")
    par.only_with("model=", "t0")
    par.not_with("sx=, sy=, gx= and gy=", "geometry", holds=sx and sy and gx and gy)

    inp = rsf.Input()
    survey = Survey(inp)
    positions = Positions(survey, geometry, sx=sx, sy=sy, gx=gx, gy=gy)
    earth = read_model(rsf.input_path("model", model)) if model else vpvs
    times = reflection_times(earth, t0 or None)
    conversions = Conversions(positions, earth, times)
    along_x, along_y, reach = conversions.extents(survey.count("trace"))

    x, y = covering_axis(along_x, nx, x0, dx, "X"), covering_axis(along_y, ny, y0, dy, "Y")
    offsets, azimuths = (
        covering_axis(reach, nh, h0, dh, "Offset"),
        rsf.Axis(naz, az0, 360 / naz, "Azimuth", "degree"),
    )
    require_room(x.n * y.n, offsets.n * naz, superbin, survey.blank())
    grid = Grid(
        (y.values, x.values, offsets.values, compass(azimuths.values, north)),
        (dy, dx, dh, -azimuths.d if north else azimuths.d),
    )
    stacker = Stacker(grid, survey.blank(), times)
    sums = Scratch(prod(grid.shape), stacker.width)
    out = rsf.Output(axes=[*survey.axes[:2], azimuths, offsets, x, y], keeps=["unit"])
    out.put("azimuths", "north" if north else "x")
    out.put("template", "")  # its headers are those of other traces
    write_heads(out, conversions.heads(grid), [azimuths, offsets, x, y], head)
    folds = fold and rsf.Output(
        fold, [azimuths, offsets, rsf.Axis(times.size, label="Reflection"), x, y]
    )

    outside = 0
    with progress_bar(verb) as progress:
        for block in survey.blocks():
            is_placed, points, span = conversions.at(block.index)
            traces = Gather(block.data[is_placed], block.dt, block.t0)
            for index, rows in stacker.rows(traces, points, span) if span.size else ():
                sums.add(index, rows)
            outside += grid.outside(points, span)
            progress(int(block.index[-1]) + 1, survey.count("trace"))
    warn_of_outside(outside, survey.stations)
    for means, count in stacker.bins(sums.read, superbin):
        out.write(means)
        if folds:
            folds.write(count)
