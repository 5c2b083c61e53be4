"""Stripping of layers whose directions and delays are given."""

from collections.abc import Iterable
from functools import partial

from shearsplit.cli.par import side_by_side
from shearsplit.media.axes import compass
from shearsplit.parallel import Jobs
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import each
from shearsplit.processing.splitting import Splitting, strip
from shearsplit.streaming.survey import Survey
from shearsplit.streaming.tablefiles.results import STEP, splitting_columns
from shearsplit.workflows.layerstrip.stripped import Results, Stripped


def known_layers(
    fast: list[float], delay: list[float], tmin: list[float], zbase: list[float], north: bool
) -> list[Splitting]:
    """The layers that the parameters of these names give. Their lengths must agree."""
    place = {"zbase": zbase} if zbase else {"tmin": tmin} if tmin else {}
    side_by_side(fast=fast, delay=delay, **(place if fast else {}))
    return [
        Splitting(compass(fast[k], north), delay[k], tmin[k] if tmin else None)
        for k in range(len(fast))
    ]


def strip_known(
    survey: Survey, layers: list[Splitting], way: int, per: str, jobs: Jobs, verb: bool
) -> Results:
    """Each ensemble without these layers."""
    return survey.map_ensembles(partial(_stripped, layers, way), per, jobs, verb)


def _stripped(layers: list[Splitting], way: int, pieces: Iterable[Gather]) -> Stripped:
    stripped = each(partial(strip, layers=layers, way=way), pieces)
    last = [STEP | {"tmin": layer.tmin} for layer in layers if layer.tmin is not None]
    return Stripped.of([splitting_columns(layer) for layer in layers], last, stripped)
