"""Fit the strike and density of cracks to the polarizations and delays of direct shear waves.

The input is a table as from sfsplitmeas: fast, delay and depth, with offset, azimuth and source_depth
where those are not zero. Further tables on the command line are fitted with it; CSV tables go there
in its place. A row counts for less if its fast_err or delay_err is large. Nulls and nan are left out.

The output is the table, as RSF, or as text on a terminal. This inversion is not unique, so it has a
row for every separate solution that fits, best first: strike (degrees), crack_density, the
half-widths strike_err and crack_density_err of their 95 % confidence region, and the mean misfit.

Example:
  < splitting.rsf sfcrackfit model=host.csv layers=2,3 surface=misfit.rsf table=cracks.csv > cracks.rsf
"""

from shearsplit.cli import rsf
from shearsplit.cli.progress import progress_bar
from shearsplit.formats.tables.modelfile import read_model
from shearsplit.media.cracks import FILLS, Cracks
from shearsplit.methods.boreholes.crackfit import fit_cracks
from shearsplit.modeling.rays import vertical_waves
from shearsplit.streaming.tablefiles.table import SurfaceFile, Table
from shearsplit.workflows.picktables import read_observations


@rsf.program
def main(par: rsf.Par) -> None:
    model = par.string("model")  # table of the layers without the cracks that are sought
    layers = par.floats("layers")  # [1/2/...] the layers that hold the cracks, counted from 1; by default all
    zs = par.floats("zs")  # [>=0] depth of the source (m) for each table that has no column source_depth; by default 0
    misfit = par.string("misfit", "huber")  # [huber/l2/l1/tukey] huber (the thesis's), l2, l1, or tukey, which gives wild picks no weight
    plane = par.string("plane", "map")  # [map/ray] fit the polarization on a map (fast), or in the plane normal to the ray (fast_ray)
    fast_err = par.float("fast_err", 10)  # [>=0] error of a polarization (degrees), beyond that in the table
    delay_err = par.float("delay_err", 0.001)  # [>=0] error of a delay (s), beyond that in the table
    maxdensity = par.float("maxdensity", 0.3)  # [>0] highest crack density considered
    aspect = par.float("aspect", 0.001)  # [>0] the cracks' thickness over their diameter
    fill = par.string("fill", "water")  # [water/dry] what they hold
    dip = par.float("dip", 90)  # their dip (degrees)
    table = par.string("table")  # file for a copy of the table: CSV if it ends in .csv, else RSF
    surface = par.string("surface")  # RSF file for the misfit against strike and density; the 95 % regions are under 1
    north = par.bool("north", False)  # take and report angles clockwise from north
    jobs = par.int("jobs")  # [>0] number of threads; by default one per core
    verb = par.bool("verb", False)  # show progress even when standard error is not a terminal
    par.not_with("fill=dry", "aspect")

    host = read_model(rsf.input_path("model", model), north)
    slowest = min(float(vertical_waves(layer)[0][-1]) for layer in host.layers)
    observed = read_observations(par.files, zs, (fast_err, delay_err), plane == "ray", north, slowest)
    cracked = [int(number) for number in layers] or range(1, len(host.layers) + 1)

    with progress_bar(verb) as progress:
        fit = fit_cracks(
            host, cracked, observed, misfit=misfit, maxdensity=maxdensity,
            like=Cracks(0, 0, dip, aspect, FILLS[fill]), jobs=jobs, progress=progress,
        )
    Table(table, fit.strike.size, north, stdout=True).write(
        {},
        strike=fit.strike,
        crack_density=fit.density,
        strike_err=fit.strike_err,
        crack_density_err=fit.density_err,
        misfit=fit.misfit,
    )
    if surface:
        surfaces = SurfaceFile(surface, [], north, ("Strike", "Crack density", ""))
        surfaces.write(fit.surface, fit.strikes, fit.densities)
