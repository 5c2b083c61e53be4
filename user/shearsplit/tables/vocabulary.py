"""The names of tables' columns, with their units and other spellings."""

import re

from shearsplit.formats import header
from shearsplit.formats.spreadsheet import spelling

UNITS = (
    dict.fromkeys(("offset", "depth", "source_depth"), header.METRES_AND_FEET)
    | dict.fromkeys(("sx", "sy", "gx", "gy"), header.METRES_AND_FEET)
    | dict.fromkeys(("time", "tp", "ts1", "ts2", "delay", "delay_err"), header.SECONDS)
    | dict.fromkeys(("azimuth", "incidence", "fast", "fast_ray", "fast_err"), header.DEGREES)
)
ANY_UNIT = header.METRES_AND_FEET | header.SECONDS | header.DEGREES | header.SPEEDS
OTHER_SPELLINGS = {
    "zs": "source_depth",
    "shotdepth": "source_depth",
    "receiverdepth": "depth",
    "traveltime": "time",
    "timedelay": "delay",
    "fastdirection": "fast",
}
# What else the programs write, and what people call a column of labels or remarks
_OTHERS = """
    gather trace bin layer x y shot receiver cdp iline xline station
    name id label well event comment comments note notes remarks
"""
_USUAL = {spelling(name) for name in [*_OTHERS.split(), *UNITS]}


def is_usual(heading: str) -> bool:
    """Whether a program that has no use for this column may pass over it in silence."""
    return spelling(re.sub("_err$", "", heading)) in _USUAL
