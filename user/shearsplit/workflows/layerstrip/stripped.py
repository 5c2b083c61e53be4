"""What each job of sflayerstrip gives for an ensemble, and how that is written."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from shearsplit.cli.rsf import Output
from shearsplit.parallel import Jobs
from shearsplit.processing.gather import Gather
from shearsplit.streaming.survey import Place, Result, Survey, per_layer
from shearsplit.streaming.tablefiles.results import by_layer
from shearsplit.streaming.tablefiles.table import Columns, Table

_FEWEST_BLOCKS = 8  # zones take long, so even a few estimates are worth spreading


@dataclass(frozen=True)
class Stripped:
    """The result for one ensemble.

    Attributes
    ----------
    columns, last
        The table's columns before and after the coordinates, with the layers along the last axis.
    pieces, turned
        The stripped data; and the same in each reflector's own axes, if that was asked for.
    """

    columns: Columns
    last: Columns
    pieces: Iterable[Gather]
    turned: Iterable[Gather] = field(default=(), kw_only=True)

    @classmethod
    def of(cls, rows: list[Columns], last: list[Columns], pieces: Iterable[Gather]) -> "Stripped":
        """From the columns of each layer. Without a layer there are none."""
        numbers: Columns = {"layer": 1 + np.arange(len(rows))}
        return cls(
            {**numbers, **by_layer(rows)} if rows else {}, {**by_layer(last or [{}])}, pieces
        )


Results = Iterable[tuple[Place, Stripped]]


def in_blocks(
    work: Callable[[Iterable[Gather]], Result],
    survey: Survey,
    per: str,
    most: int,
    jobs: Jobs,
    verb: bool,
) -> Iterator[tuple[Place, Result]]:
    """`Survey.map_ensembles` for work that may fit zones, on at `most` so many estimates."""
    most = int(np.clip(survey.count(per) // _FEWEST_BLOCKS, 1, most))
    # Windows and stacks are small, but a gather with zones is fitted whole, so must fit a block.
    span = survey.dt if survey.fits_block(per) else np.inf
    return survey.map_ensembles(work, per, jobs, verb, most=most, window=span, forked=True)


def write_stripped(
    results: Results, out: Output, table: Table, turned: Output | None, one_way: bool
) -> None:
    """Write the rows and the data of each ensemble as it comes."""
    way: Columns = {"way": 1} if one_way else {}
    for place, result in results:
        if result.columns:
            table.write(per_layer(place), result.last | way, **result.columns)
        for piece in result.pieces:
            out.write(piece.data)
        if turned:
            for piece in result.turned:
                turned.write(piece.data)
