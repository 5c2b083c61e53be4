"""Alford rotation: rotate 4C or 9C data to their natural axes, with the fast wave first.

The natural axes minimize the energy on the cross terms, xy and yx (Alford, 1986). method=energy
assumes vertical incidence. method=intercept extrapolates the reflection to normal incidence first,
so it can use wide offsets; it needs their azimuths, and model= or incidence=. method=svd rotates
sources and receivers separately. Apply normal moveout (NMO) correction first, with sfshnmo.
Table: fast (degrees), delay (s); with svd also source and receiver, the fast direction in the axes
of each, and dtheta, their difference. Then fast_err and delay_err (half-widths of 95 % confidence
intervals), null (1 if no delay is resolved: the axes are then known modulo 90, and the stronger
wave comes first), at_limit, quality and misfit. Then come fault, the sum of what the data show besides one
layer (1 turned geophones, 2 unequal gains, 4 a dip, 8 a change with offset, 16 a weaker or duller slow
wave, 32 a second layer, 64 a reflector with axes of its own, 128 clipped samples); and tstar and
tstar_err (s), the slow wave's extra attenuation, which are nan unless the data show it.

Example:
  < flat.rsf sfalford tmin=4.1 tmax=4.5 hmax=500 table=axes.csv > rotated.rsf
"""

from collections.abc import Iterable

from shearsplit.arrays import Array
from shearsplit.cli import rsf
from shearsplit.errors import InputError
from shearsplit.formats.rsffiles.frame import OTHER
from shearsplit.media.axes import compass
from shearsplit.methods.alford import alford, energy_scan
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import each
from shearsplit.processing.splitting import Splitting
from shearsplit.streaming.fields import Field, incidence_source
from shearsplit.streaming.survey import Survey
from shearsplit.streaming.tablefiles.results import splitting_columns, trust_columns
from shearsplit.streaming.tablefiles.table import Table

SCAN = rsf.Axis(181, -90, 1, "Angle", "degree")


@rsf.program
def main(par: rsf.Par) -> None:
    tmin = par.float("tmin")  # start of the window (s); by default that of the data
    tmax = par.float("tmax")  # end of the window (s); by default that of the data
    hmax = par.float("hmax")  # [>=0] largest offset used (m); by default all are
    per = par.string("per", "gather")  # [trace/gather/bin/all] what one estimate covers
    method = par.string("method", "energy")  # [energy/intercept/svd] how the axes are found
    model = par.string("model")  # for method=intercept, a table of isotropic layers to trace the angles of incidence through
    incidence = par.string("incidence")  # or the angle itself (degrees): a file with one per trace or per sample
    weight = par.string("weight")  # for method=energy, a file of amplitude weights per trace or per sample, as from sfshpolcorr
    weighting = par.string("weighting", "snr")  # [snr/energy] snr weights each trace by its own noise; energy applies no weights, so the strongest trace dominates
    whiten = par.bool("whiten", True)  # weight each frequency and direction by its noise; n gives the textbook estimate
    angle = par.float("angle")  # rotate by this angle (degrees), and measure only the delay
    maxdelay = par.float("maxdelay")  # [>0] longest delay considered (s); by default any in the window
    table = par.string("table")  # file for the measurements: CSV if it ends in .csv, else RSF
    scan = par.string("scan")  # RSF file for each component's fraction of the energy, against angle
    offset = par.string("offset")  # offset (m), or a file with one per trace, if no axis gives it
    azimuth = par.string("azimuth")  # azimuth (degrees), or a file with one per trace, if no axis gives it
    north = par.bool("north", False)  # take and report angles clockwise from north
    jobs = par.int("jobs")  # [>0] number of threads; by default one per core
    verb = par.bool("verb", False)  # show progress even when standard error is not a terminal
    if method == "intercept" and (weight or per == "trace"):
        raise InputError(
            "method=intercept needs many traces and computes its own weights; leave out weight= and per=trace"
        )
    par.only_with("method=intercept", "model", "incidence")
    par.not_with("method=intercept", "whiten")
    par.not_with("weight= or per=trace", "weighting")
    if angle is not None and method != "svd":
        par.only_with("table=", "method", "model", "incidence", "weighting", "whiten", "maxdelay")
        par.only_with("table= or scan=", "tmin", "tmax", "hmax", "per", "weight")

    inp = rsf.Input()
    survey = Survey(inp, offset, azimuth, north)
    given = None if angle is None else float(compass(angle, north))
    natural = survey.frame.to_kind("other") if method != "svd" else OTHER
    survey.turn_to_map(warns=bool(table or scan))
    if given is not None and method != "svd" and survey.frame.kind != "other":
        natural = survey.frame.turned(given)
    angles = incidence_source(survey, model, incidence) if method == "intercept" else None
    weights = Field(survey, "weight", weight, {"": 1}, timed=True) if weight else None
    out = rsf.Output()
    natural.put(out)
    rows = Table(table, survey.count(per), north)
    scans = scan and rsf.Output(
        scan, [SCAN, rsf.Axis(4, label="Component"), *survey.estimate_axes(per)]
    )

    def work(pieces: Iterable[Gather]) -> tuple[Splitting, Array | None, Iterable[Gather]]:
        used = weights.times(pieces) if weights else pieces
        layer = alford(
            used, tmin, tmax, hmax, method=method, incidence=angles, angle=given, maxdelay=maxdelay,
            weighting="energy" if weights else weighting, whiten=whiten,
        )
        energy = energy_scan(used, compass(SCAN.values, north), tmin, tmax, hmax) if scan else None
        return layer, energy, each(layer.to_natural, pieces)

    for place, (layer, energy, rotated) in survey.map_ensembles(
        work, per, jobs, verb, by_length=tmax is None, window=survey.span(tmin, tmax), forked=True
    ):
        rows.write(place, trust_columns(layer), **splitting_columns(layer))
        if scans and energy is not None:
            scans.write(energy)
        for piece in rotated:
            out.write(piece.data)
