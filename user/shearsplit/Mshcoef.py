"""Plane-wave reflection and transmission coefficients, for unit displacement.

The output is the table, as RSF, or as text on a terminal: incidence (degrees), then rp, rsv, rsh,
rs1, rs2, tp, tsv, tsh, ts1 and ts2, each with its imaginary part (_imag). The shear waves are
listed twice: by speed (s1, s2), and by the nearer polarization (sv, sh). Signs are Aki and
Richards', with exp(-iwt). An approximation gives only the unconverted reflection.

Example:
  sfshcoef model=earth.csv interface=2 incident=sv azimuth=30 table=sv.csv > sv.rsf
"""

from shearsplit.cli import rsf
from shearsplit.formats.tables.modelfile import read_model
from shearsplit.media.axes import compass
from shearsplit.modeling.approximations import approximate_reflection
from shearsplit.modeling.coefficients import coefficients
from shearsplit.streaming.tablefiles.table import Table


@rsf.program
def main(par: rsf.Par) -> None:
    model = par.string("model")  # table of layers, from the top down to the half-space
    interface = par.int("interface", 1)  # which interface, counted from the top
    incident = par.string("incident", "sv")  # [p/sv/sh/s1/s2] the wave that comes from above
    na = par.int("na", 61)  # [>0] number of angles of incidence
    da = par.float("da", 1)  # step in the phase angle of incidence (degrees)
    a0 = par.float("a0", 0)  # first angle of incidence (degrees)
    azimuth = par.float("azimuth", 0)  # direction of the plane of incidence (degrees)
    method = par.string("method", "exact")  # [exact/spratt/lyons/ruger] exact, spratt (SV), lyons (SH), or ruger (in a plane of symmetry)
    table = par.string("table")  # file for a copy of the table: CSV if it ends in .csv, else RSF
    north = par.bool("north", False)  # take the azimuth and the model's strikes clockwise from north
    par.not_with("na=1", "da")

    upper, lower = read_model(rsf.input_path("model", model), north).interface(interface)
    angles, plane = rsf.Axis(na, a0, da).values, float(compass(azimuth, north))
    if method == "exact":
        amplitudes = coefficients(upper, lower, angles, incident, plane)
    else:
        amplitudes = {
            f"r{incident}": approximate_reflection(
                upper, lower, angles, incident, plane, method=method
            )
        }

    columns = {
        name + part: getattr(values, part[1:] or "real")
        for name, values in amplitudes.items()
        for part in ("", "_imag")
    }
    Table(table, na, stdout=True).write({}, incidence=angles, **columns)
