"""The work of sflayerstrip on zones: their table, their stacks and their sections."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from shearsplit.arrays import Array
from shearsplit.cli.rsf import Axis
from shearsplit.formats.rsffiles.frame import OTHER
from shearsplit.formats.tables.angles import FROM_NORTH
from shearsplit.media.model import Model
from shearsplit.parallel import Jobs
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import each, first_of
from shearsplit.processing.splitting import strip
from shearsplit.streaming.survey import Block, Survey, per_layer
from shearsplit.streaming.tablefiles.results import splitting_columns, zone_columns
from shearsplit.streaming.tablefiles.table import Table
from shearsplit.stripping.zones.segmentation import find_zones
from shearsplit.stripping.zones.zone import measure_zones, principal_section, zone_section
from shearsplit.workflows.bins import stack_output
from shearsplit.workflows.layerstrip.stripped import Stripped, in_blocks
from shearsplit.workflows.layerstrip.zonebases import zone_bases


@dataclass(frozen=True)
class StrippedZones(Stripped):
    """With the fast and slow stacks, and the `section` of direction and percent: by estimate."""

    principal: Array
    section: Array


@dataclass(frozen=True)
class ZoneTask:
    """Call it with the pieces of estimates that have `size` traces each.

    `bases` are `Bases.times`. Without them the zones are found, in one estimate at a time.
    """

    bases: Array | None
    size: int
    model: Model | None
    options: dict[str, Any]
    north: bool

    def __call__(self, pieces: Iterable[Gather]) -> StrippedZones:
        first = first_of(pieces)
        assert isinstance(first, Block)
        picked = None if self.bases is None else self.bases[first.index[:, 0] // self.size]
        bases = find_zones(pieces, self.model, **self.options) if picked is None else picked
        zones = measure_zones(pieces, bases, self.model, **self.options) if len(bases) else []
        table = Stripped.of(
            [splitting_columns(z) for z in zones], [zone_columns(z) for z in zones], []
        )
        principal = section = np.zeros((2, first.times.size))
        if zones:
            principal = principal_section(zones, first)
            section = zone_section(zones, self.north).data
        stripped = each(partial(strip, layers=zones), pieces)
        return StrippedZones(table.columns, table.last, stripped, principal, section)


def strip_zones(
    survey: Survey,
    tbase: Sequence[str],
    per: str,
    model: Model | None,
    options: dict[str, Any],
    paths: tuple[str | None, str | None, str | None],
    jobs: Jobs,
    verb: bool,
) -> None:
    """Write the stripped data, and the table, the fast and slow stacks and the section if asked."""
    if survey.axes[1].n < 4:
        survey.frame.require_fixed()
    survey.gaps.require_none(options["tmin"], None)
    bases, size = zone_bases(tbase, survey, per), survey.count("trace") // survey.count(per)
    out = survey.output()
    rows = Table(paths[0], bases.times.size if bases else None, survey.north)
    principal, section = (
        stack_output(survey, per, path, Axis(2, label="Component"), OTHER) if path else None
        for path in paths[1:]
    )
    if section:
        section.put("unit", "")
        section.put(FROM_NORTH, int(survey.north))
    task = ZoneTask(bases.times if bases else None, size, model, options, survey.north)
    results = in_blocks(task, survey, per, survey.count(per) if bases else 1, jobs, verb)
    is_live = []
    for place, result in results:
        if result.columns:
            rows.write(per_layer(place), result.last, **result.columns)
        for file, values in (principal, result.principal), (section, result.section):
            if file:
                file.write(values)
        is_live.append(np.array(False))
        for piece in result.pieces:
            out.write(piece.data)
            is_live[-1] = is_live[-1] | piece.data.any(axis=(1, 2, 3))
    if bases:
        bases.warn_of_far_bins(np.concatenate(is_live))
