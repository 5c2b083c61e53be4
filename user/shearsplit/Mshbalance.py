"""Remove unequal source strengths and geophone gains from 4C or 9C data.

The gains are those that make the fast and slow polarizations perpendicular again, so the true
difference of their amplitudes is left alone. Choose a window above any change of strike. All shots
are fitted together, surface-consistently: one pair of gains for each shot and each receiver.
Table, a row per trace: source_x, source_y, receiver_x, receiver_y.

Example:
  < shots.rsf sfshbalance tmin=0.5 tmax=0.8 table=gains.csv > balanced.rsf
"""

from shearsplit.cli import rsf
from shearsplit.stations.gains import fit_gains
from shearsplit.streaming.geometry import station_numbers
from shearsplit.streaming.survey import Survey
from shearsplit.streaming.tablefiles.table import Table


@rsf.program
def main(par: rsf.Par) -> None:
    tmin = par.float("tmin")  # start of the window (s); by default that of the data
    tmax = par.float("tmax")  # end of the window (s); by default that of the data
    hmax = par.float("hmax")  # [>=0] largest offset used (m); by default all are
    shot = par.string("shot")  # file with each trace's shot number; by default from the headers, or else a gather is a shot
    receiver = par.string("receiver")  # file with each trace's receiver number; by default from the headers, or else its position in the gather
    isotropic = par.bool("isotropic", False)  # the window's reflections are isotropic, so make their xx and yy equal
    table = par.string("table")  # file for the gains: CSV if it ends in .csv, else RSF
    offset = par.string("offset")  # offset (m), or a file with one per trace, if no axis gives it
    jobs = par.int("jobs")  # [>0] number of threads; by default one per core

    inp = rsf.Input()
    survey = Survey(inp, offset)
    survey.turn_from_radial()
    traces = survey.every_trace()
    where = survey.coordinates(traces, "trace")
    shots, receivers = station_numbers(survey, "shot", shot), station_numbers(survey, "receiver", receiver)
    out = survey.output()
    rows = Table(table, traces.size)

    for ensemble in survey.ensembles("all", jobs=jobs):
        gains = fit_gains(
            ensemble.pieces, tmin, tmax, hmax, shot=shots, receiver=receivers, isotropic=isotropic
        )
        (source_x, source_y), (receiver_x, receiver_y) = gains.source.T, gains.receiver.T
        rows.write(
            where,
            source_x=source_x,
            source_y=source_y,
            receiver_x=receiver_x,
            receiver_y=receiver_y,
        )
        first = 0
        for piece in ensemble.pieces:
            out.write(gains.remove(piece, first).data)
            first += piece.data.shape[-3]
