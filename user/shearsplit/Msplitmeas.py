"""Measure the fast direction and the delay on 2C, 3C or 4C records.

Without tmin= and tmax=, a stable window around the strongest arrival is chosen for each estimate.

The output is the table, as RSF, or as text on a terminal:
  fast, delay          in degrees and s; with two sources, each makes a record
  fast_err, delay_err  half-widths of their 95 % confidence intervals
  null                 1 if no splitting is resolved; fast and delay then mean nothing
  pol                  the polarization before splitting (degrees)
  at_limit             1 if the data allow a delay beyond maxdelay
  quality              from 1 for no error down to 0; a row with 0.5 or more is confident
  snr, intensity       signal over noise; the splitting intensity of a single record (s)
  tmin, tmax           the window
  misfit               what one layer leaves beyond noise, over what it explains (RMS)
  fault, tstar, tstar_err  what else the data show, and the slow wave's extra attenuation, as in sfalford
method=dit adds source and receiver, the fast direction in the axes of each, and dtheta.
method=ps adds coverage: 1 for even azimuths, and 0 if all lie along or across one line.

With incidence=, 3C records are measured in the plane normal to the ray. fast_ray and fast_ray_err
are the result there, and fast and fast_err are how it looks on a map.

Example:
  < record.rsf sfsplitmeas tmin=597.3 tmax=622.2 north=y table=split.csv > split.rsf
"""

import numpy as np

from shearsplit.cli import rsf
from shearsplit.errors import InputError
from shearsplit.formats.rsffiles.header import DEGREES
from shearsplit.formats.tables.angles import FROM_NORTH
from shearsplit.media.axes import compass
from shearsplit.methods.measurement import MATRIX_METHODS
from shearsplit.streaming.cluster import workers
from shearsplit.streaming.fields import Field
from shearsplit.streaming.survey import Survey
from shearsplit.streaming.tablefiles.table import SurfaceFile, Table
from shearsplit.workflows.measuring import MeasuringTask


@rsf.program
def main(par: rsf.Par) -> None:
    tmin = par.float("tmin")  # start of the window (s)
    tmax = par.float("tmax")  # end of the window (s)
    auto = par.bool("auto", True)  # choose the window if neither is given; n takes the whole record
    hmax = par.float("hmax")  # [>=0] largest offset used (m); by default all are
    per = par.string("per")  # [trace/gather/bin/all] what one estimate covers (a bin has all its offsets and azimuths); by default trace, or bin with method=ps
    method = par.string("method", "eigen")  # [eigen/transverse/xcorr/dts/ps/ltt/dct/dit] eigen (Silver and Chan's least eigenvalue), transverse (their least transverse energy), xcorr (rotation-correlation), dts (direct time-series fit), ps (converted waves from all azimuths); for 4C data also ltt (linear transforms), dct (dual cumulative), dit (dual independent)
    maxdelay = par.float("maxdelay")  # [>0] longest delay considered (s); by default a third of the window, or 0.7 of a chosen one
    pol = par.float("pol")  # source polarization (degrees) for method=transverse, by default the azimuth; or for dts, which else fits it
    stack = par.bool("stack", True)  # with method=ps, also make the radial traces as alike as possible
    weighting = par.string("weighting", "snr")  # [snr/energy] snr lets the records of an estimate count by their signal-to-noise ratios; energy takes them as they are, so the loudest prevails
    whiten = par.bool("whiten", True)  # weight each frequency and direction by its noise; n gives the textbook estimate
    flo = par.float("flo")  # low corner of a zero-phase band-pass (Hz)
    fhi = par.float("fhi")  # high corner of a zero-phase band-pass (Hz)
    incidence = par.string("incidence")  # the ray's angle from the vertical (degrees, positive if it rises): a number, a file with one per trace, or a table as from sfshray
    way = par.int("way", 2)  # [1/2] for corrected= with two sources: 2 for reflections, 1 for a VSP
    table = par.string("table")  # file for a copy of the table: CSV if it ends in .csv, else RSF
    surface = par.string("surface")  # RSF file for the misfit against direction and delay; the 95 % region is under 1
    section = par.string("section")  # with method=ltt, an RSF file for the direction (degrees) and its strength at every sample
    win = par.float("win", 0)  # [>=0] sliding window of that section (s); 0 is instantaneous
    corrected = par.string("corrected")  # RSF file for the unfiltered data without the splitting, in the input's axes
    offset = par.string("offset")  # offset (m), or a file with one per trace, if no axis gives it
    azimuth = par.string("azimuth")  # azimuth (degrees), or a file with one per trace, if no axis gives it
    depth = par.string("depth")  # a file with each receiver's depth (m), if no axis gives it
    north = par.bool("north", False)  # take and report angles clockwise from north
    jobs = par.int("jobs")  # [>0] number of threads; by default one per core
    scheduler = par.string("scheduler")  # address of a Dask scheduler, whose workers then take the place of the threads
    verb = par.bool("verb", False)  # show progress even when standard error is not a terminal

    per = per or ("bin" if method == "ps" else "trace")
    auto = auto and tmin is None and tmax is None
    if section and method != "ltt":
        raise InputError(f"section= cannot be combined with method={method}; use method=ltt")
    if surface and method in MATRIX_METHODS:
        raise InputError(f"method={method} is not a search, and has no surface; leave out surface=")
    if incidence and per != "trace":
        raise InputError(f"incidence= cannot be combined with per={per}; use per=trace")

    survey = Survey(rsf.Input(), offset, azimuth, north, depth)
    survey.turn_to_map()
    one_source = survey.axes[1].n < 4
    par.not_with("tmin= or tmax=", "auto")
    par.only_with("method=transverse/dts", "pol")
    par.not_with("two sources", "pol", holds=method == "transverse" and not one_source)
    par.only_with("method=ps", "stack")
    par.not_with("whiten=n", "stack", holds=not whiten)
    par.not_with("method=xcorr", "whiten")
    is_one_record = per == "trace" and (one_source or method in MATRIX_METHODS)
    par.not_with("per=trace", "weighting", "stack", holds=is_one_record)
    par.only_with("corrected=", "way")
    par.not_with("one source", "way", holds=one_source)
    par.only_with("section=", "win")
    par.only_with("per=trace, whose table has it", "depth", holds=per == "trace")
    par.not_with("scheduler=", "jobs")

    source = None if pol is None else float(compass(pol, north))
    options = {"method": method, "pol": source, "stack": stack, "weighting": weighting, "whiten": whiten}
    task = MeasuringTask(
        tmin=tmin, tmax=tmax, hmax=hmax, maxdelay=maxdelay,
        options=options | {"flo": flo, "fhi": fhi}, auto=auto,
        incidence=Field(survey, "incidence", incidence, DEGREES) if incidence else None,
        surface=bool(surface), one_axis=tmax is None and not maxdelay and survey.count(per) > 1,
        section=win if section else None, north=north, way=way if corrected else None,
    )
    rows = Table(table, survey.count(per), north, stdout=True)
    surfaces = surface and SurfaceFile(surface, survey.estimate_axes(per), north)
    unsplit = corrected and survey.output(corrected)
    section_axes = [survey.axes[0], rsf.Axis(2, label="Attribute"), *survey.axes[2:]]
    sections = section and rsf.Output(section, section_axes)
    if sections:
        sections.put(FROM_NORTH, int(north))

    for place, result in task.over(survey, per, workers(jobs, scheduler), verb):
        if survey.gaps.spans:
            start, end = (float(np.max(result.last[name])) for name in ("tmin", "tmax"))
            survey.gaps.require_none(start, end, flo)
        rows.write(place, result.last, **result.columns)
        if surfaces:
            surfaces.write(result.found.surface, result.found.directions, result.found.delays)
        for file, pieces in ((sections, result.sections), (unsplit, result.corrected)):
            if file:
                for values in pieces:
                    file.write(values)
