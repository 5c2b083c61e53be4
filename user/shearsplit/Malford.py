"""Find the natural axes of 4C or 9C data, and rotate to them with the fast wave first.

The axes are those that leave the least energy on the cross terms. Flatten the data first.
Table: fast (degrees), delay (s), and where each estimate is.

Example:
  < flat.rsf sfalford tmin=4.1 tmax=4.5 hmax=500 table=axes.csv > rotated.rsf
"""

import numpy as np

from shearsplit.analysis.alford import alford, energy_scan
from shearsplit.errors import require_choice
from shearsplit.io import rsf
from shearsplit.io.survey import Survey
from shearsplit.io.table import Table
from shearsplit.media.axes import compass
from shearsplit.processing.rotation import rotate

SCAN = rsf.Axis(181, -90, 1, "Angle", "degree")


@rsf.program
def main(par: rsf.Par) -> None:
    tmin = par.float("tmin")  # start of the window (s); by default that of the data
    tmax = par.float("tmax")  # end of the window (s); by default that of the data
    hmax = par.float("hmax")  # largest offset used (m); by default all are
    per = par.string("per", "gather")  # what one estimate covers: trace, gather or all
    method = par.string("method", "energy")  # how the axes are found: energy
    angle = par.float("angle")  # rotate by this angle (degrees), and measure only the delay
    maxdelay = par.float("maxdelay")  # longest delay considered (s); by default any in the window
    table = par.string("table")  # file for the measurements: CSV if it ends in .csv, else RSF
    scan = par.string("scan")  # RSF file for each component's share of the energy, against angle
    offset = par.string("offset")  # offset (m), or a file with one per trace, if no axis gives it
    azimuth = par.string("azimuth")  # azimuth (degrees), or a file with one per trace, if no axis gives it
    north = par.bool("north", False)  # take and report angles clockwise from north
    require_choice("method", method, ["energy"])

    inp = rsf.Input()
    survey = Survey(inp, offset, azimuth, north)
    out = rsf.Output()
    rows = Table(table, survey.count(per), north)
    scans = scan and rsf.Output(scan, [SCAN, rsf.Axis(4, label="Component"), *survey.estimate_axes(per)])

    given = None if angle is None else float(compass(angle, north))
    for ensemble in survey.ensembles(per):
        found = alford(ensemble.pieces, tmin, tmax, hmax, angle=given, maxdelay=maxdelay)
        rows.write(ensemble.coordinates, fast=found.fast, delay=found.delay)
        if scans:
            scans.write(energy_scan(ensemble.pieces, compass(SCAN.values, north), tmin, tmax, hmax))
        for piece in ensemble.pieces:
            out.write(rotate(piece, np.expand_dims(found.fast, -1)).data)
