"""The columns in which results stand in a table."""

from collections.abc import Mapping, Sequence

import numpy as np

from shearsplit.arrays import Array, ArrayLike, divide
from shearsplit.formats.tables.vocabulary import GROWN, KNOTS
from shearsplit.media.directions import BodyWaves
from shearsplit.methods.measurement import Measurement
from shearsplit.processing.splitting import Splitting
from shearsplit.streaming.tablefiles.table import FINDINGS, TRUST, Columns
from shearsplit.stripping.zones.zone import Zone

_STRAIGHT = 1e-6  # a smaller change of slope is rounding
STEP: Columns = {"gradual": 0}  # of a layer that acts from its tmin on
NO_CURVE: Columns = dict.fromkeys((*KNOTS, *GROWN), np.nan)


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


def zone_columns(zone: Zone) -> Columns:
    """The columns of a zone that `splitting_columns` has not given."""
    percent: Columns = {"percent": zone.percent, "percent_err": zone.percent_err}
    return trust_columns(zone, (zone.top, zone.base)) | percent | growth_columns(zone)


def growth_columns(zone: Zone) -> Columns:
    """The columns that describe how the delay of a zone grows. They are nan without a delay."""
    assert zone.growth
    top, base, delay = (np.reshape(value, (-1, 1)) for value in (zone.top, zone.base, zone.delay))
    times, curve = zone.growth.times, zone.growth.delay.reshape(len(delay), -1)
    is_inside = (times > top) & (times < base) & (delay > 0)
    fractions = divide(times - top, base - top), divide(curve, delay)
    points = np.where(is_inside, fractions, (times >= base) & (delay > 0))
    corners = np.moveaxis(_corners(points, is_inside, len(KNOTS)), -1, 1)
    values = corners.reshape(-1, *np.shape(zone.delay))
    return {"gradual": 1} | dict(zip((*KNOTS, *GROWN), values, strict=True))


def _corners(points: Array, is_inside: Array, most: int) -> Array:
    """The `most` inner points whose polyline stays closest to each curve from (0, 0) to (1, 1).

    The `points` and the result are (x or y, curve, point). Those that are not needed are nan.
    Points are dropped one by one, each time that whose triangle with its neighbours has the least
    area (Visvalingam and Whyatt, 1993).
    """

    def sides(points: Array) -> Array:
        return np.diff(points, prepend=0, append=1)

    dx, dy = sides(points)
    is_corner = is_inside & (abs(np.diff(divide(dy, dx))) > _STRAIGHT)
    # A curve with fewer corners is filled up with its end point, which has no area.
    kept = np.ones((2, len(is_corner), max(is_corner.sum(axis=1).max(), most)))
    kept[:, np.arange(kept.shape[2]) < is_corner.sum(axis=1, keepdims=True)] = points[:, is_corner]
    while (count := kept.shape[2]) > most:
        dx, dy = sides(kept)
        least = abs(dx[:, :-1] * dy[:, 1:] - dx[:, 1:] * dy[:, :-1]).argmin(axis=1, keepdims=True)
        kept = kept[:, np.arange(count) != least].reshape(2, -1, count - 1)
    return np.where(kept[0] < 1, kept, np.nan)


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
