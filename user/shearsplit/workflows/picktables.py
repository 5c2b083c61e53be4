"""The measurements that sfcrackfit fits, from tables of them."""

import warnings
from collections.abc import Sequence

import numpy as np

from shearsplit.errors import InputError
from shearsplit.media.axes import compass
from shearsplit.methods.boreholes.crackfit import Observations
from shearsplit.streaming.tablefiles.columns import read_table, table_sources


def read_observations(
    files: Sequence[str],
    zs: Sequence[float],
    errors: tuple[float, float],
    in_ray_plane: bool,
    north: bool,
    slowest: float,
) -> Observations:
    """The rows of all the tables, without their nulls.

    `zs` are the depths (m) of the sources of tables that do not state them. The `errors` of
    direction (degrees) and delay (s) are added in quadrature to those in the tables. `slowest` is
    the least shear velocity of the rock, in m/s.
    """
    sources = table_sources(files)
    if len(zs) not in (0, 1, len(sources)):
        raise InputError(f"zs= has {len(zs)} depths for {len(sources)} tables; give one for each")
    fast = "fast_ray" if in_ray_plane else "fast"
    needed = [fast, "delay", "depth"]
    optional = ["offset", "azimuth", f"{fast}_err", "delay_err", "null", "source_depth"]
    tables, stated = [], 0
    for source, depth in zip(sources, np.resize(zs or 0, len(sources)), strict=True):
        table = read_table(source, needed, optional, "warn", north=north)
        given, stated = {"source_depth": depth} | table, stated + ("source_depth" in table)
        tables.append(np.broadcast_arrays(*(given.get(name, 0.0) for name in needed + optional)))
    if zs and stated == len(sources):
        warnings.warn("zs= has no effect with a column source_depth, and is ignored", stacklevel=1)
    rows = dict(zip(needed + optional, np.concatenate(tables, axis=1), strict=True))
    if empty_rows := np.count_nonzero(
        np.isnan(rows[fast]) & np.isnan(rows["delay"]) & (rows["null"] != 1)
    ):
        warnings.warn(
            f"{empty_rows} rows have neither {fast} nor delay, and are left out", stacklevel=1
        )
    path = np.hypot(rows["offset"], rows["depth"] - rows["source_depth"])
    if (is_long := (rows["delay"] > path / slowest) & (path > 0) & (rows["null"] != 1)).any():
        warnings.warn(
            f"a delay of {rows['delay'][is_long][0]:g} s is longer than the wave's whole way; "
            "if the delays are in ms, put (ms) in their heading",
            stacklevel=1,
        )
    nan_if_null = np.where(rows["null"] == 1, np.nan, 1)
    return Observations(
        fast=compass(rows[fast], north) * nan_if_null,
        delay=rows["delay"] * nan_if_null,
        depth=rows["depth"],
        offset=rows["offset"],
        azimuth=compass(rows["azimuth"], north),
        source_depth=rows["source_depth"],
        fast_err=np.hypot(errors[0], np.nan_to_num(rows[f"{fast}_err"])),
        delay_err=np.hypot(errors[1], np.nan_to_num(rows["delay_err"])),
        in_ray_plane=in_ray_plane,
    )
