"""Eqs. 3.7 and 3.8 to the letter. sfshpolcorr cannot do that, since it bounds its gain."""

import numpy as np

import shearsplit as ss

SLOW, FAST = 0, 4  # X'X' and Y'Y' among the nine components
ZEROS = np.arange(18, 23.01, 0.01)  # degrees
background = ss.read_model("five-layer-background.csv")


def gains(angle, zero=20, muted=(90, 90)):
    """Of SV and SH at these angles of incidence. SV is set to nothing between the `muted` ones."""
    sv = 1 - (np.sin(np.radians(angle)) / np.sin(np.radians(zero))) ** 2
    sh = 1 - (np.tan(np.radians(angle)) / np.tan(np.radians(40))) ** 2
    return np.where((muted[0] <= angle) & (angle <= muted[1]), 0, 1 / sv), 1 / sh


def incidence(gather, time):
    """The angle (offset,) at which the reflection of this zero-offset time is incident."""
    return ss.incidence_angles(gather.window(time, time + 0.01), background)[0, :, 0]


for event, name, time in ("C", "primed", 4.217), ("D", "separated", 4.924):
    gather = ss.read_gather(f"{name}.rsf")
    for variant, muted in {"muted": (15, 20), "whole": (90, 90)}.items():
        data = gather.data.copy()
        data[:, :, [FAST, SLOW]] *= np.stack(gains(incidence(gather, time), 20, muted), 1)[
            ..., None
        ]
        ss.write_gather(f"primed-{variant}{event}.rsf", gather.with_data(data))

# Which wave from C ends up the stronger, to 2000 m, against the zero that is assumed
primed = ss.read_gather("primed.rsf")
near = primed.offset[0] <= 2000
angle = incidence(primed, 4.217)[near]
energy = np.square(primed.window(4.1, 4.5).data[0, near], dtype=float).sum(axis=-1)
columns = {}
for label, width in {"whole": 0, "half": 0.5, "muted": 2.5}.items():
    zero = ZEROS[:, None]
    sv, sh = gains(angle, zero, (zero - width, zero + width))
    for wave, (of_fast, of_slow) in {"fast": (sv, sh), "slow": (sh, sv)}.items():
        fast, slow = of_fast**2 @ energy[:, FAST], of_slow**2 @ energy[:, SLOW]
        columns[f"{wave}_{label}"] = fast / (fast + slow)
ss.write_csv("Tab/zeros.csv", zero=ZEROS, **columns)
