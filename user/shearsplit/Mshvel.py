"""Isotropic interval velocities from the traveltimes of direct waves in a well.

The input is a table with the columns time and depth, and offset and source_depth where those are
not zero. Or it is the survey itself, on which the wave is then picked. All times are fitted at once,
along bent rays.

The output is the table, as RSF, or as text on a terminal, with a row per layer: layer (from 1),
zbase (m), velocity (m/s), and velocity_err, the half-width of its 95 % confidence interval.

Example:
  sfshvel picks=times.csv zbase=200,600,1000 table=velocities.csv > velocities.rsf
"""

import warnings

import numpy as np

from shearsplit.cli import rsf
from shearsplit.formats.rsffiles.header import SECONDS
from shearsplit.methods.boreholes.velocities import layer_velocities
from shearsplit.processing.gather import coordinate
from shearsplit.processing.picking import direct_time
from shearsplit.streaming.survey import Survey
from shearsplit.streaming.tablefiles.columns import read_table
from shearsplit.streaming.tablefiles.table import Table
from shearsplit.streaming.timeunits import SLOWEST


@rsf.program
def main(par: rsf.Par) -> None:
    zbase = par.floats("zbase")  # [>0] depth of each layer's base (m); the last layer continues below its base
    picks = par.string("picks")  # the table, as text or RSF, in place of standard input
    column = par.string("column", "time")  # the table's column of times (s), such as tp or ts1 from sfshray
    wave = par.string("wave", "s")  # [p/s] the wave to pick on a survey
    zs = par.float("zs", 0)  # depth of the source (m), if no column gives it
    offset = par.string("offset")  # on a survey, the offset (m), or a file with one per trace, if no axis gives it
    depth = par.string("depth")  # on a survey, a file with each receiver's depth (m), if no axis gives it
    table = par.string("table")  # file for a copy of the table: CSV if it ends in .csv, else RSF

    rsf.required("zbase", zbase or None)
    source = picks or rsf.Input()
    if isinstance(source, str) or source.string("columns"):
        times = read_table(source, [column, "depth"], ["offset", "source_depth"], "warn", {column: SECONDS})
        par.not_with("a table", "wave", "offset", "depth", holds=True)
        par.not_with("a column source_depth", "zs", holds="source_depth" in times)
    else:
        par.not_with("a survey", "column", holds=True)
        picked = [
            np.broadcast_arrays(
                direct_time(block, wave),
                coordinate(block, "depth"),
                0 if block.offset is None else block.offset,
            )
            for block in Survey(source, offset, depth=depth).blocks()
        ]
        times = dict(zip((column, "depth", "offset"), np.concatenate(picked, axis=1), strict=True))

    if unpicked := np.count_nonzero(~(times[column] > 0)):
        warnings.warn(f"{unpicked} of {times[column].size} rows have no positive time, and are left out", stacklevel=1)
    velocity, error = layer_velocities(
        times[column], times["depth"], zbase, times.get("offset", 0), times.get("source_depth", zs)
    )
    if np.any(velocity < SLOWEST):
        warnings.warn(f"no rock is as slow as {np.nanmin(velocity):.3g} m/s; if the times are in ms, put (ms) in their heading", stacklevel=1)
    Table(table, len(zbase), stdout=True).write(
        {}, layer=1 + np.arange(len(zbase)), zbase=zbase, velocity=velocity, velocity_err=error
    )
