"""Model, measure and remove shear-wave splitting.

Units are s, m and m/s. Angles are degrees counter-clockwise from x, and z is up. The names below
are the public API; the modules behind them may change.
"""

from shearsplit.analysis.alford import alford, energy_scan
from shearsplit.analysis.asymmetry import Asymmetry, asymmetry, sliding_asymmetry
from shearsplit.analysis.measurement import Measurement, measure_splitting
from shearsplit.analysis.stripping import measure_layers
from shearsplit.errors import InputError
from shearsplit.io.gatherfile import read_gather, write_gather
from shearsplit.io.modelfile import read_model
from shearsplit.media.model import Layer, Model
from shearsplit.modeling.rays import vertical_splitting
from shearsplit.modeling.reflectivity import seismograms
from shearsplit.modeling.wavelet import Wavelet
from shearsplit.processing.gather import Gather
from shearsplit.processing.moveout import flatten, incidence_angles
from shearsplit.processing.polarization import correct_polarization
from shearsplit.processing.rotation import rotate
from shearsplit.processing.splitting import Splitting, strip

__all__ = [
    "Asymmetry",
    "Gather",
    "InputError",
    "Layer",
    "Measurement",
    "Model",
    "Splitting",
    "Wavelet",
    "alford",
    "asymmetry",
    "correct_polarization",
    "energy_scan",
    "flatten",
    "incidence_angles",
    "measure_layers",
    "measure_splitting",
    "read_gather",
    "read_model",
    "rotate",
    "seismograms",
    "sliding_asymmetry",
    "strip",
    "vertical_splitting",
    "write_gather",
]
