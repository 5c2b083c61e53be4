"""Flatten S-S or P-S reflections without stretching them.

Each reflection moves as a rigid block, so its wavelet and its splitting delay are kept. The
reflections are those from the interfaces of model=, or those at the zero-offset times t0=.
velocity= without t0= names no reflections, and gives the conventional correction, which stretches.

Example:
  < shot.rsf sfshnmo model=background.csv > flat.rsf
"""

from shearsplit.errors import InputError
from shearsplit.io import rsf
from shearsplit.io.fields import read_velocities
from shearsplit.io.modelfile import read_model
from shearsplit.io.survey import Survey
from shearsplit.processing.moveout import flatten


@rsf.program
def main(par: rsf.Par) -> None:
    model = par.string("model")  # table of layers; only their vertical velocities are used
    velocity = par.string("velocity")  # moveout velocities (m/s): one for each t0, or an RSF trace sampled like the data
    t0 = par.floats("t0")  # zero-offset times of the reflections (s); by default those of the model's interfaces
    mode = par.string("mode", "ss")  # reflections to trace through the model: ss or ps
    inv = par.bool("inv", False)  # restore the moveout
    offset = par.string("offset")  # offset (m), or a file with one per trace, if no axis gives it
    if bool(model) == bool(velocity):
        raise InputError("the velocities need one source; give either model= or velocity=")

    inp = rsf.Input()
    survey = Survey(inp, offset)
    earth = read_model(rsf.input_path("model", model)) if model else read_velocities(survey, velocity or "", t0)
    out = rsf.Output()

    for block in survey.blocks():
        out.write(flatten(block, earth, t0 or None, mode=mode, inverse=inv).data)
