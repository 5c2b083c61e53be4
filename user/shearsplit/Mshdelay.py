"""Splitting delay against time, and each layer's anisotropy from delays and amplitudes.

The method is Thomsen's (1988). The input holds principal time series (sfshprincipal), or is in its
natural axes (sfalford). The output has four components for each estimate, on the fast wave's time
axis: delay (s); average and local, the anisotropy V_fast/V_slow - 1 from the surface down and at
each time; and ratio, the slow amplitude divided by the fast one.
Table, a row per estimate and time t0: layer, t0, delay, average, gamma (the layer's own anisotropy),
ratio, and dgamma: the step in anisotropy at the reflector, from ratio and reflectivity=.
Then delay_err, average_err, gamma_err, ratio_err, dgamma_err, null, at_limit, misfit and quality.

Example:
  < principal.rsf sfshdelay t0=0.6,1.1,1.5 table=layers.csv corrected=aligned.rsf > delay.rsf
"""

from collections.abc import Iterable
from functools import partial

import numpy as np

from shearsplit.cli import rsf
from shearsplit.cli.par import side_by_side
from shearsplit.errors import InputError
from shearsplit.methods.sections.delaycurve import DelayCurve, delay_curve, layer_table
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import each
from shearsplit.processing.splitting import remove_delay
from shearsplit.streaming.survey import SEARCH_ROOM, Survey, per_layer
from shearsplit.streaming.tablefiles.table import Table


@rsf.program
def main(par: rsf.Par) -> None:
    t0 = par.floats("t0")  # times of the fast reflections from the layers' bases (s); the delay is linear between them
    reflectivity = par.floats("reflectivity")  # the fast wave's reflection coefficient at each t0, negative where impedance rises
    win = par.float("win", 0.08)  # [>0] length of the sliding window (s); about two periods
    maxdelay = par.float("maxdelay")  # [>0] longest delay considered (s); by default a fifth of the last time
    hmax = par.float("hmax")  # [>=0] largest offset used (m); by default all are
    per = par.string("per", "gather")  # [trace/gather/bin/all] what one estimate covers
    table = par.string("table")  # file for the layers: CSV if it ends in .csv, else RSF
    corrected = par.string("corrected")  # RSF file for the data with the time-varying delay removed
    offset = par.string("offset")  # offset (m), or a file with one per trace, if no axis gives it
    jobs = par.int("jobs")  # [>0] number of threads; by default one per core
    verb = par.bool("verb", False)  # show progress even when standard error is not a terminal
    if table and not t0:
        raise InputError("table= needs the times of the layers' bases; give them with t0=")
    if reflectivity:
        side_by_side(t0=t0, reflectivity=reflectivity)
        if max(map(abs, reflectivity)) >= 1:
            raise InputError(
                "a reflection coefficient is not between -1 and 1; check reflectivity="
            )
    par.only_with("table=", "reflectivity")
    par.only_with("hmax= or per=trace", "offset")

    inp = rsf.Input()
    survey = Survey(inp, offset)
    out = rsf.Output(axes=[survey.axes[0], rsf.Axis(4, label="Curve"), *survey.estimate_axes(per)])
    out.put("columns", "delay,average,local,ratio")
    rows = table and Table(table, survey.count(per) * len(t0))
    aligned = corrected and rsf.Output(corrected)

    def work(pieces: Iterable[Gather]) -> tuple[DelayCurve, Iterable[Gather]]:
        found = delay_curve(pieces, t0 or None, hmax=hmax, win=win, maxdelay=maxdelay)
        return found, each(partial(remove_delay, delay=found.delay), pieces) if corrected else []

    for place, (found, unsplit) in survey.map_ensembles(work, per, jobs, verb, 12 * SEARCH_ROOM):
        out.write(np.stack([found.delay, found.average, found.local, found.ratio], axis=-2))
        if rows:
            measured, errors = layer_table(found, t0, reflectivity or np.nan)
            rows.write(per_layer(place), errors, **measured)
        if aligned:
            for piece in unsplit:
                aligned.write(piece.data)
