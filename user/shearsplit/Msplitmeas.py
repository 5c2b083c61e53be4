"""Measure the fast direction and the delay on 2C, 3C or 4C records.

The output is the table, as RSF, or as text on a terminal: fast and pol (degrees), delay (s),
fast_err and delay_err (half-widths of the 95 % region), and null (1 if that reaches zero delay).
pol is the polarization before splitting. With two sources, each makes a record.

Example:
  < record.rsf sfsplitmeas tmin=597.3 tmax=622.2 north=y table=split.csv > split.rsf
"""

import numpy as np

from shearsplit.analysis.measurement import measure_splitting
from shearsplit.analysis.transforms import polarization_section
from shearsplit.errors import InputError
from shearsplit.io import rsf
from shearsplit.io.survey import Survey
from shearsplit.io.table import SurfaceFile, Table
from shearsplit.media.axes import compass, fold
from shearsplit.processing.filters import bandpass
from shearsplit.processing.splitting import strip

SEARCH_ROOM = 50_000  # samples' worth of memory that the search takes for each trace


@rsf.program
def main(par: rsf.Par) -> None:
    tmin = par.float("tmin")  # start of the window (s); by default that of the data
    tmax = par.float("tmax")  # end of the window (s); by default that of the data
    hmax = par.float("hmax")  # largest offset used (m); by default all are
    per = par.string("per", "trace")  # what one estimate covers: trace, gather or all
    method = par.string("method", "eigen")  # eigen (least eigenvalue), transverse (least transverse energy), xcorr (best correlation), or for 4C data ltt (linear transforms)
    maxdelay = par.float("maxdelay")  # longest delay considered (s); by default a third of the window
    pol = par.float("pol")  # source polarization for method=transverse (degrees); by default the azimuth
    flo = par.float("flo")  # low corner of a zero-phase band-pass (Hz)
    fhi = par.float("fhi")  # high corner of a zero-phase band-pass (Hz)
    way = par.int("way", 2)  # for corrected= with two sources: 2 for reflections, 1 for a VSP
    table = par.string("table")  # file for a copy of the table: CSV if it ends in .csv, else RSF
    surface = par.string("surface")  # RSF file for the misfit against direction and delay; the 95 % region is under 1
    section = par.string("section")  # with method=ltt, an RSF file for the direction (degrees) and its strength at every sample
    win = par.float("win", 0)  # sliding window of that section (s); 0 is instantaneous
    corrected = par.string("corrected")  # RSF file for the unfiltered data without the splitting, in the input's axes
    offset = par.string("offset")  # offset (m), or a file with one per trace, if no axis gives it
    azimuth = par.string("azimuth")  # azimuth (degrees), or a file with one per trace, if no axis gives it
    north = par.bool("north", False)  # take and report angles clockwise from north
    if (section and method != "ltt") or (surface and method == "ltt"):
        raise InputError("method=ltt has a section and no surface, and the others the reverse; leave one out")

    inp = rsf.Input()
    survey = Survey(inp, offset, azimuth, north)
    rows = Table(table, survey.count(per), north, stdout=True)
    surfaces = surface and SurfaceFile(surface, survey.estimate_axes(per), north)
    unsplit = corrected and rsf.Output(corrected)
    sections = section and rsf.Output(section, [survey.axes[0], rsf.Axis(2, label="Attribute"), *survey.axes[2:]])

    source = None if pol is None else float(compass(pol, north))
    for ensemble in survey.ensembles(per, SEARCH_ROOM):
        found = measure_splitting(
            ensemble.pieces, tmin, tmax, hmax, method=method, maxdelay=maxdelay, pol=source, flo=flo, fhi=fhi
        )
        columns = "fast", "delay", "fast_err", "delay_err", "null", "pol"
        rows.write(ensemble.coordinates, **{name: getattr(found, name) for name in columns})
        if surfaces:
            surfaces.write(found.surface, found.directions, found.delays)
        if sections:
            for piece in ensemble.pieces:
                axes = polarization_section(bandpass(piece, flo, fhi), win, found.fast)
                sections.write(np.stack([fold(compass(axes.direction, north)), axes.strength], axis=-2))
        if unsplit:
            for piece in ensemble.pieces:
                unsplit.write(strip(piece, found, way).data)
