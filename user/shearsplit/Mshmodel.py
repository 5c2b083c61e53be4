"""Point-source seismograms of flat anisotropic layers, by the reflectivity method.

The output is (time, component, offset, azimuth): the displacement in metres for a force of 1 N,
with z up. Source and receivers are at the top of the first layer. By default that layer continues
upward, and the output holds all primaries, with their conversions and transmission losses.

nz= or z0= puts the receivers in a well, and the output is (time, component, depth, offset, azimuth).
With nz=, z0= or zs=, it holds the direct waves as well.

Example:
  sfshmodel model=earth.csv nt=3001 dt=0.002 freq=45 nh=41 dh=50 naz=2 daz=45 > shot.rsf
"""

from shearsplit.cli import rsf
from shearsplit.cli.progress import progress_bar
from shearsplit.formats.tables.modelfile import read_model
from shearsplit.media.axes import compass
from shearsplit.modeling.reflectivity.seismograms import seismograms
from shearsplit.modeling.wavelet import Wavelet
from shearsplit.processing.conditioning.addednoise import add_noise
from shearsplit.processing.gather import Gather
from shearsplit.streaming.cluster import workers
from shearsplit.streaming.geometry import receiver_axes
from shearsplit.streaming.timeunits import require_parameters_in_seconds
from shearsplit.workflows.conversion.gatherfile import read_wavelet


@rsf.program
def main(par: rsf.Par) -> None:
    model = par.string("model")  # table of layers, from the top down to the half-space
    nt = par.int("nt", 1001)  # [>0] number of time samples
    dt = par.float("dt", 0.002)  # [>0] time step (s)
    freq = par.float("freq", 25)  # [>0] peak frequency of the zero-phase Ricker wavelet (Hz)
    wavelet = par.string("wavelet")  # or an RSF trace of the force (N); its own time axis is kept
    nh = par.int("nh", 1)  # number of offsets
    dh = par.float("dh", 50)  # offset step (m)
    h0 = par.float("h0", 0)  # first offset (m)
    naz = par.int("naz", 1)  # number of azimuths
    daz = par.float("daz", 45)  # azimuth step (degrees)
    az0 = par.float("az0", 0)  # first azimuth (degrees)
    nz = par.int("nz")  # number of receiver depths; by default the receivers are at the top
    dz = par.float("dz", 50)  # depth step (m)
    z0 = par.float("z0")  # first receiver depth (m); by default dz
    zs = par.float("zs", 0)  # depth of the source (m)
    source = par.string("source", "force")  # [force/airgun] force, or airgun: the wavelet is a volume (m^3) injected in a borehole, and the components are x, y, z
    ncomp = par.int("ncomp", 4)  # [4/9] 4 for horizontal sources and receivers; 9 adds the vertical ones
    multiples = par.bool("multiples", False)  # add multiples of every order, from the surface too if there is one
    surface = par.bool("surface", False)  # make the top a free surface
    direct = par.bool("direct", False)  # add the direct and surface waves, except at zero offset
    normal = par.bool("normal", False)  # use a vertical plane wave of unit displacement: fast, and the same at all offsets
    fref = par.float("fref")  # [>0] reference frequency for the velocities of layers with qp or qs (Hz); by default the wavelet's peak
    noise = par.float("noise", 0)  # [>=0] RMS of noise with the wavelet's spectrum, as a fraction of the peak of the nearest trace
    tmin = par.float("tmin")  # start of the window in which that peak is taken (s)
    tmax = par.float("tmax")  # end of the window in which that peak is taken (s)
    seed = par.int("seed", 0)  # [>=0] random seed; the same seed gives the same noise
    refine = par.float("refine", 1)  # above 1, sample all integrals more finely, to check convergence
    north = par.bool("north", False)  # take azimuths and the model's strikes clockwise from north
    jobs = par.int("jobs")  # [>0] number of threads; by default one per core
    scheduler = par.string("scheduler")  # address of a Dask scheduler, whose workers then take the place of the threads
    verb = par.bool("verb", False)  # show progress even when standard error is not a terminal

    earth = read_model(rsf.input_path("model", model), north)
    buried = nz or z0 is not None or zs or source == "airgun"
    par.not_with("wavelet=", "freq")
    par.only_with("nz= or z0=", "dz")
    par.only_with("naz=", "daz")
    par.not_with("source=airgun", "ncomp")
    par.not_with("a source or receivers in a well", "direct", holds=buried and not direct)
    par.only_with("qp or qs in the model", "fref", holds=any(x.qp or x.qs for x in earth.layers))
    par.only_with("noise=", "tmin", "tmax", "seed", holds=noise)
    par.not_with("normal=y", "scheduler")
    par.not_with("scheduler=", "jobs")

    require_parameters_in_seconds(par, rsf.Axis(nt, 0, dt))
    force = read_wavelet(rsf.Input(wavelet)) if wavelet else Wavelet.ricker(freq)
    *well, offsets, azimuths = receiver_axes((nh, h0, dh), (naz, az0, daz), (nz, z0, dz))
    components = rsf.Axis(3 if source == "airgun" else ncomp, label="Component")
    out = rsf.Output(axes=[rsf.Axis(nt, 0, dt, "Time", "s"), components, *well, offsets, azimuths])

    with progress_bar(verb) as progress:
        data = seismograms(
            earth, force, nt, dt, offsets.values, compass(azimuths.values, north), ncomp=ncomp,
            depth=well[0].values if well else None, source_depth=zs, source=source,
            multiples=multiples, surface=surface, direct=direct, normal=normal, fref=fref,
            refine=refine, jobs=workers(jobs, scheduler), progress=progress,
        )
    shot = Gather(data, dt, offset=offsets.values[:, None] if well else offsets.values)
    out.write(add_noise(shot, force, noise, tmin, tmax, seed=seed).data)
