"""Which of the factors in the trace headers a survey needs, to put its components on one scale."""

import warnings

import numpy as np

from shearsplit.formats.rows import ROWS, row_blocks
from shearsplit.formats.segy.calibration import Calibration
from shearsplit.formats.segy.tracecodes import DEAD, UNITS
from shearsplit.workflows.conversion.assembly.matching import Stations


def calibration_of(stations: Stations) -> Calibration:
    """The factors to apply, by the parameter calibrate= or else by the headers.

    Transduction constants that name their unit are applied. Those that do not, and gain constants,
    may be stale or mean something else. They are used only if they differ within a station, where
    they would change the splitting, and then with a warning. Weighting factors and transduction
    constants give the final size of a sample, so gains are not removed on top of them.
    """
    asked = stations.scan.how.calibrate
    weighted = has_constants = lacks_constants = has_units = False
    differs = {"constant": False, "gain": False}
    for index in row_blocks(stations.count, ROWS // len(stations.names)):
        places = stations.places[index]
        rows = stations.scan.words(places)
        is_live = (places >= 0) & ~(np.isin(rows["trid"], DEAD) & stations.labels.dead)
        live = rows[is_live]
        weighted |= bool(live["trwf"].any())
        has_constants |= bool(live["constant"].any())
        lacks_constants |= not live["constant"].all()
        has_units |= bool(np.isin(live["tdunit"][live["constant"] != 0], list(UNITS)).any())
        for name in differs:
            values = np.where(is_live, rows[name], np.nan)
            differs[name] |= bool((np.fmax.reduce(values, 1) > np.fmin.reduce(values, 1)).any())
    if asked == "n":
        return Calibration(weighted=weighted)
    constants = has_constants and (asked == "y" or has_units or differs["constant"])
    gains = not (constants or weighted) and (asked == "y" or differs["gain"])
    if constants and lacks_constants:
        warnings.warn(
            "only some traces have a transduction constant, and the others stay as they are; "
            "calibrate=n applies none",
            stacklevel=1,
        )
    elif asked != "y" and (gains or (constants and not has_units)):
        what = "gains (bytes 121-122)" if gains else "transduction constants (bytes 205-210)"
        warnings.warn(
            f"the components differ in their {what}, and are corrected for them; "
            "calibrate=y confirms that, and calibrate=n leaves the samples as they are",
            stacklevel=1,
        )
    return Calibration(constants, gains, weighted)
