"""The two waves from C against offset, and the fast one's stack, before and after correction."""

from dataclasses import replace

import numpy as np
from scipy.signal import hilbert

import shearsplit as ss

FAST, SLOW = 4, 0  # Y'Y' and X'X' among the nine components
ARRIVALS = {FAST: 4.217, SLOW: 4.333}  # s, at zero offset
HALF_WINDOW, STACKED = 0.02, 3000  # s; m

primed = ss.read_gather("primed.rsf").window(3.9, 4.6)
offset = primed.offset[0]
angles = ss.incidence_angles(primed, ss.read_model("five-layer-background.csv"))
mended = ss.correct_polarization(replace(primed, azimuth=90), angles)


def event(data, line, component, lead):
    """The wave (offset, time) along a parabola that comes `lead` s early at the last offset."""
    traces = ss.Gather(data[line, :, [component] * 2].swapaxes(0, 1), primed.dt, primed.t0)
    t0 = ARRIVALS[component]
    level = ss.align(traces, t0 - lead * (offset / offset[-1]) ** 2, t0)
    return level.window(t0 - HALF_WINDOW, t0 + HALF_WINDOW).data[:, 0]


def residual_moveout(line, component):
    """The background velocities leave some. Envelopes find it, whatever the polarity."""
    leads = np.arange(-0.05, 0.2, 0.001)
    stacks = [abs(hilbert(event(primed.data, line, component, lead))) for lead in leads]
    middle = stacks[0].shape[1] // 2
    return leads[np.argmax([stack[offset <= STACKED, middle].sum() for stack in stacks])]


columns = {}
for line, name in (0, "0"), (2, "90"):
    lead = residual_moveout(line, FAST)
    waves = {
        "fast": event(primed.data, line, FAST, lead),
        "slow": event(primed.data, line, SLOW, residual_moveout(line, SLOW)),
        "mended": event(mended.data, line, FAST, lead),
    }
    middle = waves["fast"].shape[1] // 2
    peak = waves["fast"][0, middle]
    columns |= {key + name: wave[offset <= STACKED, middle] / peak for key, wave in waves.items()}
    if line == 0:
        plain, corrected = (waves[key][offset <= STACKED].mean(0) for key in ("fast", "mended"))
        ss.write_csv(
            "Tab/stacks.csv",
            time=ARRIVALS[FAST] + primed.dt * (np.arange(plain.size) - middle),
            zero=waves["fast"][0] / peak,
            plain=plain / peak,
            corrected=corrected / peak,
        )
ss.write_csv("Tab/amplitudes.csv", offset=offset[offset <= STACKED], **columns)

drawn = (offset <= STACKED) & (offset % 150 == 0)
for name, data in {"reversal": primed.data, "mended": mended.data}.items():
    ss.write_gather(
        f"{name}.rsf", ss.Gather(data[0, drawn], primed.dt, primed.t0, offset=offset[drawn])
    )
