"""Rays through the thesis's 52 models (section 3.6.3), and their misfit to the picks."""

import warnings

import numpy as np
from misfit import misfits

import shearsplit as ss

STRIKES = np.array([15, 35, 55, 75])
# Class, and the crack densities in the reservoirs and in the other layers
MODELS = [
    *((1, density, 0) for density in (0.05, 0.1, 0.2)),
    *((2, density, 0.01) for density in (0.02, 0.05, 0.1, 0.2)),
    *((3, density, density) for density in (0.01, 0.02, 0.03, 0.04, 0.05, 0.1)),
]
RESERVOIRS = 1, 5
warnings.filterwarnings("ignore", "Hudson's theory")  # paper.tex says so

host, picks = ss.read_model("host.csv"), ss.read_table("Tab/picks.csv")


def predicted(model, strikes, rows):
    """The polarization from north and the delay (strike, pick) in one of the models."""
    _, inside, outside = MODELS[model]
    densities = [inside if k in RESERVOIRS else outside for k in range(len(host.layers))]
    earth = ss.Model(*map(ss.cracked, host.layers, map(ss.Cracks, densities)))
    offset, azimuth, *depths = (
        picks[name][rows] for name in ("offset", "azimuth", "depth", "source_depth")
    )
    # The cracks stay along x, and the survey turns.
    rays = ss.trace_rays(earth, offset, strikes[:, None] - azimuth, *depths, shear_only=True)
    return (strikes[:, None] - rays.fast) % 180, rays.delay


# Every model is judged on the same picks: the confident ones whose rays meet a reservoir.
used = (picks["quality"] >= 0.5) & (
    np.maximum(picks["depth"], picks["source_depth"]) > host.thickness[0]
)
fast, delay = np.stack([predicted(k, STRIKES, used) for k in range(len(MODELS))], axis=1)
misfit = misfits(picks["fast"][used] - fast, picks["delay"][used] - delay)

classes, both = np.array(MODELS)[:, :1], misfit.mean(axis=0)
best = [
    np.unravel_index(np.where(classes == k, both, np.inf).argmin(), both.shape) for k in (1, 2, 3)
]
fast, delay = np.concatenate([predicted(k, STRIKES[[j]], ...) for k, j in best], axis=1)
found = {"used": used, "misfit": misfit, "best": best, "fast": fast, "delay": delay}
np.savez("Tab/classes.npz", models=MODELS, strikes=STRIKES, **found)
