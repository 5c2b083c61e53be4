"""Draw a figure, as PDF, PNG or SVG.

kind=gather   the components of one gather
kind=scan     energy against angle, from sfalford scan=
kind=motion   traces and particle motion of one record
kind=surface  the misfit of one measurement, from sfsplitmeas surface=
kind=graph    columns of an RSF table against another; or of the CSV tables on the command line

Further RSF files on the command line are drawn beside the input, for scan, motion and graph.

Example:
  < shot.rsf sfshplot kind=gather tpow=2 title="Line 1" > shot.png
"""

from shearsplit.errors import require_choice
from shearsplit.io import rsf
from shearsplit.io.figurefile import write_figure
from shearsplit.io.survey import Survey
from shearsplit.io.table import read_columns, read_csv_columns


@rsf.program
def main(par: rsf.Par) -> None:
    kind = par.string("kind", "gather")  # gather, scan, motion, surface or graph
    form = par.string("format")  # pdf, png or svg; by default the output's suffix, else pdf
    title = par.string("title", "")  # text above the figure
    legend = par.string("legend", "")  # a name for each curve or record, separated by commas
    index = par.int("index", 0)  # which gather, scan, record or surface of the file, from 0
    tmin = par.float("tmin")  # first time drawn (s)
    tmax = par.float("tmax")  # last time drawn (s)
    pclip = par.float("pclip", 99.5)  # percentile of the amplitudes at which a gather's colours saturate
    tpow = par.float("tpow", 0)  # multiply a gather by this power of time
    primes = par.int("primes", 0)  # number of primes on the names of rotated components
    mark = par.floats("mark")  # dotted lines at these angles of a scan, or these heights of a graph
    x = par.string("x")  # column along the horizontal axis of a graph
    y = par.string("y")  # columns to draw in a graph, separated by commas
    xlabel = par.string("xlabel")  # text on the horizontal axis of a graph; by default the column's name
    ylabel = par.string("ylabel")  # text on the vertical axis of a graph; by default the columns' names
    require_choice("kind", kind, ("gather", "scan", "motion", "surface", "graph"))

    sheets = kind == "graph" and par.files and all(name.lower().endswith(".csv") for name in par.files)
    if not sheets:
        inp = rsf.Input()
        files = [inp, *map(rsf.Input, par.files)]
    names = legend.split(",") if legend else []

    from shearsplit.plotting import curves, gathers, records

    if kind == "gather":
        survey = Survey(inp)
        traces = survey.axes[2]
        gather = survey.select("gather", index).window(tmin, tmax)
        figure = gathers.gather_figure(gather, traces.values, traces.title or "Trace", pclip=pclip, tpow=tpow, primes=primes)
    elif kind == "scan":
        figure = curves.scan_figure(inp.axes[0].values, [file.panel(index) for file in files], names, mark, primes)
    elif kind == "motion":
        figure = records.motion_figure([Survey(file).select("trace", index).window(tmin, tmax) for file in files], names)
    elif kind == "surface":
        surface, (directions, delays, *_) = inp.panel(index), inp.axes
        figure = records.surface_figure(surface, directions.values, delays.values, (directions.title, delays.title))
    else:
        x, y = rsf.required("x", x), rsf.required("y", y)
        wanted = [x, *y.split(",")]
        tables = [read_csv_columns(name, wanted) for name in par.files] if sheets else [read_columns(file, wanted) for file in files]
        lines = [(across, column) for across, *columns in tables for column in columns]
        figure = curves.graph_figure(lines, names, mark, (xlabel or x, ylabel or y))

    figure.suptitle(title, parse_math=False, wrap=True)
    write_figure(figure, form)
