"""The work of sfshzone: one zone in every bin, a patch of neighbours at a time."""

from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array
from shearsplit.parallel import Jobs
from shearsplit.streaming.survey import Survey
from shearsplit.streaming.tablefiles.results import splitting_columns, zone_columns
from shearsplit.streaming.tablefiles.table import Columns, Table
from shearsplit.stripping.zones.onezone import OneZone
from shearsplit.stripping.zones.zone import zone_of
from shearsplit.workflows.zonemaps.binpatches import Patch, bins_in_all, map_patches


@dataclass(frozen=True)
class PatchTask:
    """Call it with a patch, for the numbers of its own bins and the two parts of their rows."""

    zone: OneZone

    def __call__(self, patch: Patch) -> tuple[Array, Columns, Columns]:
        fields = self.zone.fields(patch.bins, patch.bases, patch.own)
        zone = zone_of(fields, self.zone.number - 1, patch.own.shape, patch.bins.times)
        return patch.numbers, splitting_columns(zone), zone_columns(zone) | {"pooled": zone.pooled}


def measure_bins(
    survey: Survey, bases: Array, zone: OneZone, table: Table, jobs: Jobs, verb: bool
) -> Array:
    """Write a row for each bin with these `bases` (bin, zone). Returns which bins were measured."""
    size, is_measured = survey.count("trace") // len(bases), np.zeros(len(bases), bool)
    for numbers, first, last in map_patches(PatchTask(zone), survey, bases, zone.pool, jobs, verb):
        last["pooled"] = bins_in_all(survey, np.asarray(last["pooled"]))
        table.write(survey.coordinates(numbers * size, "bin"), last, layer=zone.number, **first)
        is_measured[numbers] = np.isfinite(first["fast"])
    return is_measured
