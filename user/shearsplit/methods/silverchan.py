"""One wave through one layer (Silver and Chan, 1991): V = S p.

p is the polarization before splitting, and S delays the part of it that lies across the fast
direction. The eigenvalue method fits p for each record. The transverse method knows it.
"""

import numpy as np

from shearsplit.arrays import Array
from shearsplit.uncertainty import faulttable as faults
from shearsplit.uncertainty.pattern import Arrivals, Pattern, Rows, Values, unit_vector


def split_wave(fast: Array, pol: Array) -> Arrivals:
    """The fast and the slow arrival of a wave with this polarization."""
    turn, along = pol - fast, unit_vector(fast)
    across = np.array([-along[1], along[0]])
    return {0: (np.cos(turn) * along)[None], 1: (np.sin(turn) * across)[None]}


def _of_any_polarization(values: Values, _: Rows) -> Arrivals:
    return split_wave(values["fast"], values["mix"])


def _of_known_polarization(values: Values, rows: Rows) -> Arrivals:
    return split_wave(values["fast"], rows["azimuth"] + values["pol"])


EIGENVALUE = Pattern(
    _of_any_polarization, mix="record", faults=(faults.DULLER, faults.TWO_LAYERS_ONE_WAY)
)
TRANSVERSE = Pattern(
    _of_known_polarization,
    faults=(
        faults.RADIAL_TURNED,
        faults.RECEIVER_GAIN,
        faults.WEAKER_AND_DULLER,
        faults.TWO_LAYERS_ONE_WAY,
    ),
)
