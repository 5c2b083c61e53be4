"""Trace headers that depart from revision 1 of SEG-Y: those of SU, of revision 0, and of PH5."""

import numpy as np

from shearsplit.arrays import Array
from shearsplit.formats.segy.segywords import SHARED, Headers, scalar_factor
from shearsplit.formats.segy.tracecodes import TRID
from shearsplit.formats.segy.tracelayout import Layout

_TIME_SCALARS = 10, 100, 1000, 10000
# PH5 codes north as 16 and east as 17. Its first channel, the vertical, may be plain seismic data.
_PH5_AXES = {1: "z", 15: "z", 16: "y", 17: "x"}


def is_unassigned(kind: str, layout: Layout) -> bool:
    """Whether bytes 181-240 of this SEG-Y file's trace headers were its writer's to use."""
    return kind == "segy" and (layout.revision not in (1, 2) or layout.ph5_style not in ("", "SEG"))


def standardized(headers: Headers, kind: str, layout: Layout) -> Headers:
    """A copy of a file's headers without the words that do not mean what revision 1 says.

    Many files of revision 0 do have the bin and the source's orientation in their later places.
    Those stay, to be checked against the positions. So does a scalar that divides the times, since
    no count or number is negative.
    """
    words = Headers(headers.raw.copy(), headers.order)
    if kind == "su":
        words.raw[..., SHARED:] = 0
    elif is_unassigned(kind, layout):
        blank = ["trunit", "tdcm", "tdcp", "tdunit"]
        for name in blank + ["cdpx", "cdpy", "iline", "xline"] * bool(layout.ph5_style):
            words[name] = 0
        words["sctrh"] = np.minimum(words["sctrh"], 0)
    if layout.ph5_style:
        trid = words["trid"]
        codes = [TRID["xy"][axis] for axis in _PH5_AXES.values()]
        words["trid"] = np.select([trid == code for code in _PH5_AXES], codes, trid)
        words["trwf"] = words["igc"] = 0  # PH5 has already multiplied by the weight of a count
    return words


def time_factor(headers: Headers, su: bool) -> Array:
    """The factor that turns a trace header's time words into ms.

    It is 1 in SU, and where old SEG-Y has something other than a power of ten in that word.
    """
    scalar = headers["sctrh"]
    return scalar_factor(np.where(np.isin(np.abs(scalar), _TIME_SCALARS) & (not su), scalar, 1))
