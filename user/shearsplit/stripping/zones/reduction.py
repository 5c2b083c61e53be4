"""One gather as the zones' estimators need it: its beams, its period, and its times as depths."""

from collections.abc import Iterable
from dataclasses import dataclass

from shearsplit.arrays import Array
from shearsplit.media.model import Model
from shearsplit.modeling.rays import vertical_path
from shearsplit.processing.filters import recorded_end
from shearsplit.processing.gather import Gather, wave_mode
from shearsplit.processing.picking import levelled_period
from shearsplit.processing.piecewise import first_of, windowed
from shearsplit.stripping.zones.beams import RINGS, Beams, beams_of, longest_offset

_BELOW = 10  # periods of data below the last base that are fitted, since they have all its delay
_SHEAR_LEG = 2 / 3  # of a P-S time, for a Vp/Vs of 2


@dataclass(frozen=True, eq=False)
class Reduced:
    """The `beams` of a gather, whose `period` is in s, over an earth of this `model` if known."""

    beams: Beams
    period: float
    model: Model | None

    def until(self, base: float) -> Beams:
        """The part that tells of the zones above this time."""
        return self.beams.until(base + _BELOW * self.period)

    def is_measurable(self, edges: Array, tmin: float | None) -> bool:
        """Whether any of that part is live."""
        beams = self.until(edges[-1])
        return bool(beams.stacks.data[..., beams.stacks.times >= (tmin or 0)].any())

    def shear_time(self, times: Array) -> Array:
        """How long the reflections of these zero-offset times travel as shear waves."""
        mode = wave_mode(self.beams.stacks)
        if self.model:
            return vertical_path(self.model, times, mode)[1]
        return times * (_SHEAR_LEG if mode == "ps" else 1)


def reduced(
    parts: Iterable[Gather],
    model: Model | None,
    hmax: float | None,
    base: float | None,
    rings: int = RINGS,
    period: float | None = None,
) -> Reduced | None:
    """None for a dead gather. Without a model, `base` is the time that is as deep as the spread."""
    parts = windowed(parts, None, recorded_end(parts), hmax)
    first, reach = first_of(parts), longest_offset(parts)
    if reach < 0:
        return None
    times, period = first.times, period or levelled_period(parts)
    depth = (
        vertical_path(model, times, wave_mode(first))[0]
        if model
        else reach * times / (base or times[-1])
    )
    return Reduced(beams_of(parts, depth, period, reach, rings), period, model)
