"""Apply a gain: a power of time, automatic gain control (AGC), or a balance of the stations.

All the components of a station get the same gain, so their polarization and splitting are kept.
The steps are taken in that order. Muted samples stay zero, and do not count in an RMS.

Example:
  < shots.rsf sfshgain tpow=1 agc=0.5 > gained.rsf
"""

from shearsplit.cli import rsf
from shearsplit.errors import InputError
from shearsplit.processing.conditioning.amplitudes import gain
from shearsplit.streaming.survey import Survey


@rsf.program
def main(par: rsf.Par) -> None:
    tpow = par.float("tpow", 0)  # multiply by this power of the time in s
    agc = par.float("agc")  # [>0] divide by the RMS under a triangle of this length (s), several times longer than the delay
    balance = par.bool("balance", False)  # give each station an RMS of 1
    jobs = par.int("jobs")  # [>0] number of threads; by default one per core
    verb = par.bool("verb", False)  # show progress even when standard error is not a terminal
    if not (tpow or agc or balance):
        raise InputError("there is no gain to apply; give tpow=, agc= or balance=y")

    survey = Survey(rsf.Input())
    out = rsf.Output()
    out.put("unit", "")
    for gained in survey.map_blocks(lambda block: gain(block, tpow, agc, balance), jobs, verb):
        out.write(gained.data)
