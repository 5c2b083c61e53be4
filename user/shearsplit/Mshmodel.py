"""Point-source seismograms of flat anisotropic layers, by the reflectivity method.

The output is (time, component, offset, azimuth): the displacement in metres for a force of 1 N,
with z up. It holds all primaries, with their conversions and transmission losses. Source and
receivers are at the top of the first layer, which continues upward.

Example:
  sfshmodel model=earth.csv nt=3001 dt=0.002 freq=45 nh=41 dh=50 naz=2 daz=45 > shot.rsf
"""

from shearsplit.errors import require_positive
from shearsplit.io import rsf
from shearsplit.io.modelfile import read_model
from shearsplit.io.progress import progress_bar
from shearsplit.media.axes import compass
from shearsplit.modeling.reflectivity import seismograms
from shearsplit.modeling.wavelet import Wavelet


@rsf.program
def main(par: rsf.Par) -> None:
    model = par.string("model")  # table of layers, from the top down to the half-space
    nt = par.int("nt", 1001)  # number of time samples
    dt = par.float("dt", 0.002)  # time step (s)
    freq = par.float("freq", 25)  # peak frequency of the zero-phase Ricker wavelet (Hz)
    nh = par.int("nh", 1)  # number of offsets
    dh = par.float("dh", 50)  # offset step (m)
    h0 = par.float("h0", 0)  # first offset (m)
    naz = par.int("naz", 1)  # number of azimuths
    daz = par.float("daz", 45)  # azimuth step (degrees)
    az0 = par.float("az0", 0)  # first azimuth (degrees)
    ncomp = par.int("ncomp", 4)  # 4 for horizontal sources and receivers; 9 adds the vertical ones
    refine = par.float("refine", 1)  # above 1, sample all integrals more finely, to check convergence
    north = par.bool("north", False)  # take azimuths and the model's strikes clockwise from north
    jobs = par.int("jobs")  # number of threads; by default one per core
    verb = par.bool("verb", False)  # show progress even when standard error is not a terminal
    require_positive(nt=nt, nh=nh, naz=naz)

    earth = read_model(rsf.input_path("model", model), north)
    offsets, azimuths = rsf.Axis(nh, h0, dh, "Offset", "m"), rsf.Axis(naz, az0, daz, "Azimuth", "degree")
    out = rsf.Output(axes=[rsf.Axis(nt, 0, dt, "Time", "s"), rsf.Axis(ncomp, label="Component"), offsets, azimuths])

    with progress_bar("sfshmodel", verb) as progress:
        geometry = offsets.values, compass(azimuths.values, north)
        out.write(
            seismograms(earth, Wavelet.ricker(freq), nt, dt, *geometry, ncomp=ncomp, refine=refine, jobs=jobs, progress=progress)
        )
