"""Asymmetry of the 4C data matrix, after Li and MacBeth.

The output has two components: gamma and dtheta, in a window that is centred on each sample. Both
are 0 where there is no signal. gamma, from 0 to 1, is the asymmetry that no rotation removes.
dtheta is the azimuth of the source axes less that of the receiver axes, in degrees.
Table, for the one window from tmin to tmax: gamma, dtheta.

Example:
  < line.rsf sfasym win=0.1 tmin=0.5 tmax=1.5 table=stations.csv corrected=aligned.rsf > indices.rsf
"""

import numpy as np

from shearsplit.analysis.asymmetry import asymmetry, sliding_asymmetry
from shearsplit.io import rsf
from shearsplit.io.survey import Survey
from shearsplit.io.table import Table
from shearsplit.processing.rotation import rotate


@rsf.program
def main(par: rsf.Par) -> None:
    win = par.float("win", 0.1)  # length of the sliding window (s)
    tmin = par.float("tmin")  # start of the table's window (s); by default that of the data
    tmax = par.float("tmax")  # end of the table's window (s); by default that of the data
    hmax = par.float("hmax")  # largest offset used (m); by default all are
    per = par.string("per", "trace")  # what one estimate covers: trace, gather or all
    table = par.string("table")  # file for the measurements: CSV if it ends in .csv, else RSF
    corrected = par.string("corrected")  # RSF file for the data, with the receivers turned into the source axes
    offset = par.string("offset")  # offset (m), or a file with one per trace, if no axis gives it
    azimuth = par.string("azimuth")  # azimuth (degrees), or a file with one per trace, if no axis gives it
    north = par.bool("north", False)  # take and report angles clockwise from north

    inp = rsf.Input()
    survey = Survey(inp, offset, azimuth, north)
    out = rsf.Output()
    out.put_axis(2, rsf.Axis(2, label="Index"))
    out.put("columns", "gamma,dtheta")
    rows = Table(table, survey.count(per))
    aligned = corrected and rsf.Output(corrected)

    sense = -1 if north else 1
    for ensemble in survey.ensembles(per):
        found = asymmetry(ensemble.pieces, tmin, tmax, hmax)
        rows.write(ensemble.coordinates, gamma=found.gamma, dtheta=sense * found.dtheta)
        for piece in ensemble.pieces:
            sliding = sliding_asymmetry(piece, win)
            out.write(np.nan_to_num(np.stack([sliding.gamma, sense * sliding.dtheta], axis=-2)))
            if aligned:
                aligned.write(rotate(piece, found.dtheta[:, None], "receiver").data)
