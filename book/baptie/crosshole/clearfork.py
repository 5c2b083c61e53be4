"""The two cross-hole surveys, and the waves that the reservoir gives along their rays."""

import warnings

import numpy as np

import shearsplit as ss

FOOT = 0.3048
RADIAL = {"A": 279, "B": 137}
# In ft. B's follows from where section 4.3 puts the near source; A's paths are about half as long.
OFFSET = {"A": 333, "B": 666}
# The observed polarizations, clockwise from radial (section 4.8), and the dips at which they hold.
# The text excepts the nearly horizontal rays of A; where those end is our choice.
OBSERVED = {"A": (140, 170), "B": (20, 60)}
DIPS = {"A": (20, 70), "B": (2, 20)}

warnings.filterwarnings("ignore", "Hudson's theory")  # paper.tex says so
ROCKS = ss.read_model("clearfork.csv", north=True).layers


def azimuth(survey, strike):
    """The radial direction from x, in rock whose cracks are turned from this strike to north."""
    return 90 - RADIAL[survey] + np.asarray(strike)


def expected(rock, radial, dip):
    """S1 on a map, clockwise from radial, and the delay in ms over 100 m."""
    waves = ss.body_waves(rock, radial, 90 - dip, rays=True)
    return (radial - waves.fast) % 180, 1e5 * waves.delay
