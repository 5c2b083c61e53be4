"""Stripping of a VSP, whose layers are given by the depths of their bases."""

from collections.abc import Iterable
from dataclasses import dataclass

from shearsplit.parallel import Jobs
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import joined
from shearsplit.processing.splitting import Splitting
from shearsplit.streaming.survey import Survey
from shearsplit.streaming.tablefiles.results import splitting_columns, trust_columns
from shearsplit.stripping.vsp import strip_vsp
from shearsplit.workflows.layerstrip.stripped import Results, Stripped


@dataclass(frozen=True)
class WellTask:
    """The arguments of `strip_vsp`. Call it with the pieces of one VSP."""

    bases: list[float]
    known: list[Splitting]
    maxdelay: float | None

    def __call__(self, pieces: Iterable[Gather]) -> Stripped:
        layers, vsp = strip_vsp(joined(pieces), self.bases, self.maxdelay, known=self.known)
        last = [] if self.known else [trust_columns(layer) for layer in layers]
        return Stripped.of([splitting_columns(layer) for layer in layers], last, [vsp])

    def over(self, survey: Survey, per: str, jobs: Jobs, verb: bool) -> Results:
        """The result for each VSP of a survey."""
        return survey.map_ensembles(self, per, jobs, verb, most=1, forked=True)
