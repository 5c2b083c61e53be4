"""The stretches of a record that were never recorded, and that nothing may be measured in."""

import warnings
from dataclasses import dataclass

import numpy as np

from shearsplit.errors import InputError
from shearsplit.formats.rsffiles import header

_NAMED = 3  # the most gaps that a message lists


@dataclass(frozen=True)
class Gaps:
    """The gaps of a record. Each of the `spans` is a start and an end time, in s."""

    spans: tuple[tuple[float, float], ...] = ()

    @classmethod
    def of(cls, source: header.KeyReader) -> "Gaps":
        """The gaps that an RSF header lists in its key gaps=."""
        items = (item.partition(":") for item in (source.string("gaps") or "").split(",") if item)
        return cls(tuple((header.number(a, "gaps"), header.number(b, "gaps")) for a, _, b in items))

    def keys(self) -> dict[str, str]:
        """The RSF header key gaps=, or nothing if there are no gaps."""
        return {"gaps": ",".join(f"{a:.12g}:{b:.12g}" for a, b in self.spans)} if self.spans else {}

    def __str__(self) -> str:
        named = [f"a gap of {b - a:.6g} s from {a:g} s" for a, b in self.spans[:_NAMED]]
        return ", ".join(named) + f" and {len(self.spans) - _NAMED} more" * (
            len(self.spans) > _NAMED
        )

    def within(self, tmin: float | None, tmax: float | None) -> "Gaps":
        """The gaps that overlap the window from `tmin` to `tmax`, in s."""
        low, high = -np.inf if tmin is None else tmin, np.inf if tmax is None else tmax
        return Gaps(tuple((a, b) for a, b in self.spans if a <= high and b > low))

    def require_none(
        self, tmin: float | None, tmax: float | None, flo: float | None = None
    ) -> None:
        """Refuse a window that holds a gap.

        Warn of a gap within one period of the band's low corner `flo` (Hz), since the filter
        spreads it that far.
        """
        if (inside := self.within(tmin, tmax)).spans:
            raise InputError(f"the window has {inside}; choose tmin= and tmax= to one side")
        if flo and None not in (tmin, tmax):
            near = self.within((tmin or 0) - 1 / flo, (tmax or 0) + 1 / flo)
            if near.spans:
                warnings.warn(f"the band-pass spreads {near} into the window", stacklevel=1)
