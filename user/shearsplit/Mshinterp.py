"""Fill the dead traces of binned data by 5-D vector interpolation.

The grid is axis 3 and all above it, such as the azimuth, offset, x and y of sfshbin. The method is POCS
with a quaternion Fourier transform, which keeps the relation between the components. Live traces stay
as they are. It works in overlapping patches, through two files in $TMPDIR as large as the input.

Example:
  < bins.rsf sfshinterp patch=12 floor=0.02 > filled.rsf
"""

from functools import partial

from shearsplit.cli import rsf
from shearsplit.processing.interpolation import interpolate
from shearsplit.streaming.cluster import workers
from shearsplit.streaming.survey import Survey
from shearsplit.workflows.patchinterpolation import PatchedSurvey


@rsf.program
def main(par: rsf.Par) -> None:
    patch = par.floats("patch")  # [1/2/...] most traces in a patch along each axis from the third: one number, or one per axis; by default 12, and all the azimuths
    niter = par.int("niter", 60)  # [>0] number of steps in which the threshold falls
    floor = par.float("floor", 0.0001)  # [>0] last threshold, as a fraction of the first; with noise, raise it to the noise's level
    joint = par.bool("joint", True)  # threshold the components together; n interpolates each alone
    north = par.bool("north", False)  # the azimuths are clockwise from north
    jobs = par.int("jobs")  # [>0] number of threads; by default one per core
    scheduler = par.string("scheduler")  # address of a Dask scheduler, whose workers then take the place of the threads
    verb = par.bool("verb", False)  # show progress even when standard error is not a terminal
    par.not_with("scheduler=", "jobs")

    survey = Survey(rsf.Input(), north=north)
    survey.turn_to_map(warns=False)
    patched = PatchedSurvey(survey, patch)
    out = survey.output()

    fill = partial(interpolate, iterations=niter, floor=floor, joint=joint)
    for traces in patched.filled(fill, workers(jobs, scheduler), verb):
        out.write(traces)
