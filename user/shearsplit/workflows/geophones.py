"""The work of sfshrotate frame=p: which traces share a geophone, and how each one points."""

import warnings
from collections.abc import Callable, Iterator

import numpy as np

from shearsplit.arrays import Array
from shearsplit.methods.boreholes.pooling import Pooled
from shearsplit.parallel import Jobs
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import each, numbered
from shearsplit.streaming.survey import Survey

Oriented = tuple[Array, Gather, Array, dict[str, Array]]  # numbers, traces, azimuths, more columns


def geophones(survey: Survey, per: str | None) -> tuple[Array | None, bool]:
    """A number for each trace's geophone, or None if each has its own; and whether it is a guess.

    Without `per`, only the headers' positions put traces together. If those give neither positions
    nor different depths, all traces may be of one sensor.
    """
    heads, count = survey.heads, survey.count("trace")
    if per == "trace" or count == 1 or not (per or heads):
        return None, False
    names = [name for name in ("gx", "gy") if heads and heads.has(name)]
    places = [heads.column(name) for name in names if heads]
    places = [own for own in places if np.isfinite(own).any()]
    depth = survey.block(np.empty((count, 2, 0)), survey.every_trace()).depth
    known = np.nan_to_num([*places, np.broadcast_to(0 if depth is None else depth, count)])
    number = np.unique(known.round(1), axis=1, return_inverse=True)[1].ravel()
    number = 0 * number if per == "all" else number
    if per or places:
        return (number if per or number.max() + 1 < count else None), False
    return (None, False) if number.any() else (number, True)


def oriented(
    survey: Survey, per: str | None, azimuth: Callable[[Gather], Array], jobs: Jobs, verb: bool
) -> Iterator[Oriented]:
    """The traces in blocks, with their geophones' azimuths. `azimuth` gives each trace's own."""
    number, is_guess = geophones(survey, per)
    if number is None:
        yield from survey.map_blocks(lambda b: (b.index, b, azimuth(b), {}), jobs, verb)
        return
    for ensemble in survey.ensembles("all", jobs=jobs):
        angles = np.concatenate([own.ravel() for own in each(azimuth, ensemble.pieces)])
        pooled = Pooled.of(angles, number)
        is_pooled = pooled.is_one_sensor or not is_guess
        if is_pooled and is_guess:
            warnings.warn(
                "the traces have no positions and agree, so they are taken as one sensor's; "
                "per=all or per=trace says so or not",
                stacklevel=1,
            )
        if is_pooled:
            pooled.warn_of_doubt()
        for traces, piece in numbered(ensemble.pieces):
            more = {"geophone_err": pooled.error[traces]} if is_pooled else {}
            own = (pooled.azimuth if is_pooled else angles)[traces]
            yield np.arange(traces.start, traces.stop), piece, own, more
