"""What a horizon's file holds, before it is compared with a survey."""

from dataclasses import dataclass, field

from shearsplit.arrays import Array


@dataclass(frozen=True, eq=False)
class Export:
    """The columns (pick,) of a file, with its nulls and its sign of time.

    `named` has any of x and y (in m), iline, xline, time and layer. `unnamed` has the columns that
    no heading explains, by their number from 1. `seconds` is the size of the times' unit, if their
    heading gives it, and `unit` is "s" or "ms" if the text on top or the format does. `null` is the
    value that the file declares for no pick. `is_table` marks a table of x, y and time.
    """

    named: dict[str, Array]
    unnamed: dict[int, Array] = field(default_factory=dict)
    unit: str = ""
    null: float | None = None
    seconds: float | None = None
    is_table: bool = False
