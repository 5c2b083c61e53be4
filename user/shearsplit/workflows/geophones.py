"""The work of sfshrotate frame=p: which traces share a geophone, and how each one points."""

import warnings
from collections.abc import Callable, Iterator

import numpy as np

from shearsplit.arrays import Array
from shearsplit.methods.boreholes.handedness import radial_directions, warn_if_mirrored
from shearsplit.methods.boreholes.pooling import Pooled
from shearsplit.parallel import Jobs
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import each, numbered
from shearsplit.streaming.survey import Survey

Oriented = tuple[Array, Gather, Array, dict[str, Array]]  # numbers, traces, azimuths, more columns


def geophone_numbers(survey: Survey, per: str | None) -> tuple[Array | None, bool]:
    """The number of each trace's geophone, and whether that grouping is only a guess.

    The numbers are None if each trace has its own geophone.

    Without `per`, only the headers' positions put traces together. If those give neither positions
    nor different depths, all traces may be of one sensor.
    """
    heads, count = survey.heads, survey.count("trace")
    if per == "trace" or count == 1 or not (per or heads):
        return None, False
    names = [name for name in ("gx", "gy") if heads and heads.has(name)]
    places = [heads.column(name) for name in names if heads]
    places = [values for values in places if np.isfinite(values).any()]
    depth = survey.block(np.empty((count, 2, 0)), survey.every_trace()).depth
    known = np.nan_to_num([*places, np.broadcast_to(0 if depth is None else depth, count)])
    number = np.unique(known.round(1), axis=1, return_inverse=True)[1].ravel()
    number = 0 * number if per == "all" else number
    if per or places:
        return (number if per or number.max() + 1 < count else None), False
    return (None, False) if number.any() else (number, True)


def oriented_blocks(
    survey: Survey, per: str | None, azimuth: Callable[[Gather], Array], jobs: Jobs, verb: bool
) -> Iterator[Oriented]:
    """The traces in blocks, with the azimuths of their geophones in degrees.

    The function `azimuth` estimates one from each trace. Traces that share a geophone get a pooled
    value. A survey that is mirrored draws a warning.
    """
    number, is_guess = geophone_numbers(survey, per)
    if number is None:
        seen = []
        for block, angles in survey.map_blocks(lambda b: (b, azimuth(b)), jobs, verb):
            seen.append(np.array([angles.ravel(), radial_directions(block)], np.float32))
            yield block.index, block, angles, {}
        headings, directions = np.hstack(seen)
        warn_if_mirrored(headings, directions, geophone_numbers(survey, None)[0])
        return
    for ensemble in survey.ensembles("all", jobs=jobs):
        both = each(lambda p: np.array([azimuth(p).ravel(), radial_directions(p)]), ensemble.pieces)
        angles, directions = np.hstack(list(both))
        is_mirrored = warn_if_mirrored(angles, directions, number)
        pooled = Pooled.of(angles, number)
        is_pooled = pooled.is_one_sensor or not is_guess
        if is_pooled and is_guess:
            warnings.warn(
                "the traces have no positions and agree, so they are taken as one sensor's; "
                "per=all or per=trace says so or not",
                stacklevel=1,
            )
        if is_pooled and not is_mirrored:
            pooled.warn_of_doubt()
        for traces, piece in numbered(ensemble.pieces):
            error_column = {"geophone_err": pooled.error[traces]} if is_pooled else {}
            piece_azimuths = (pooled.azimuth if is_pooled else angles)[traces]
            yield np.arange(traces.start, traces.stop), piece, piece_azimuths, error_column
