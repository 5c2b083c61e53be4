"""The columns in which results stand in a table."""

from collections.abc import Mapping, Sequence

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.media.directions import BodyWaves
from shearsplit.methods.measurement import Measurement
from shearsplit.processing.splitting import Splitting
from shearsplit.streaming.tablefiles.table import FINDINGS, TRUST, Columns


def splitting_columns(layer: Splitting) -> Columns:
    """The columns of a direction and a delay, with all that is known of them."""
    columns: Columns = {"fast": layer.fast, "delay": layer.delay}
    turned: Columns = {}
    if layer.dtheta is not None:
        turned = {
            "source": layer.fast,
            "receiver": layer.fast + layer.dtheta,
            "dtheta": layer.dtheta,
        }
    if not isinstance(layer, Measurement):
        return columns | turned
    return columns | {name: getattr(layer, name) for name in (*TRUST[:3], "pol")} | turned


def trust_columns(layer: Splitting, window: Sequence[ArrayLike] = ()) -> Columns:
    """The errors, flags and figures that `splitting_columns` has not given, and the window."""
    names = (*TRUST[3:], "snr", "intensity") if isinstance(layer, Measurement) else TRUST
    columns: Columns = {name: getattr(layer, name) for name in names}
    columns |= dict(zip(("tmin", "tmax"), window, strict=False))
    return columns | {name: getattr(layer, name) for name in ("misfit", *FINDINGS)}


def by_layer(layers: Sequence[Mapping[str, ArrayLike]]) -> dict[str, Array]:
    """The columns of each layer as one table, with the layers along the last axis."""
    return {
        name: np.stack(np.broadcast_arrays(*(layer[name] for layer in layers)), axis=-1)
        for name in layers[0]
    }


def wave_columns(waves: BodyWaves, path: float) -> Columns:
    """The columns of a medium's body waves, with the delay over a path of this length."""
    names = "p", "s1", "s2"
    columns: Columns = {f"v{w}": waves.phase[..., k] for k, w in enumerate(names)}
    columns |= {
        f"g{w}": np.linalg.norm(waves.group[..., k, :], axis=-1) for k, w in enumerate(names)
    }
    columns |= {"fast": waves.fast, "delay": path * waves.delay}
    for prefix, vectors in (("", waves.polarization), ("g", waves.group)):
        columns |= {
            f"{prefix}{wave}_{axis}": vectors[..., k, i].round(9)
            for k, wave in enumerate(names)
            for i, axis in enumerate("xyz")
        }
    return columns
