"""The unknowns of the zones in a batch of gathers.

Angles are in radians, and times in s.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from shearsplit.arrays import Array
from shearsplit.processing.splitting import Growth, Splitting
from shearsplit.processing.timeshift import excerpt
from shearsplit.stripping.zones.beams import Beams
from shearsplit.uncertainty import faulttable as table
from shearsplit.uncertainty.pattern import Fault, Unknown

STEEPEST = 0.15  # the most delay in each second of a zone that is searched for; by trial
SLOPE = 0.04  # the prior standard deviation of that slope; by trial
_ALL_ZONES = -1
SENSORS = "twist", "pol", "receiver_gain", "source_gain"
_DEEPER = Fault(0, 2 * (Unknown("below", SLOPE),))  # no fault of any zone; its prior is for 1 s
# A zone's direction (gather,), the steps (gather, step) of its delay, and their knots
Path = tuple[Array, Array, Array]
# The mean and the standard deviation of the unknown `offset`, where the depths are known. The
# stretch of NMO makes it 0.4 to 0.8, and cracks that are full of fluid take up to 0.6 from that.
_USUAL, SPREAD = 0.5, 0.35
# The narrower prior with which it is fitted. S-S reflections have more delay and are flat at near
# offsets, so only very clean stacks can be trusted to show it. By trial.
HELD = 0.05
_SQUEEZE = 3  # a Ricker wavelet that is shorter by e changes by e × (2 (frequency / peak)² − 3)


class Unknowns(NamedTuple):
    """What the unknowns are, which is the same in all the gathers of a batch.

    The directions `fast` come first, then the `step`s, then small unknowns that are always fitted.
    Removing a growing delay shortens the slow wavelet, which makes it weaker and brighter by
    `squeeze` times the slope. An S-S slow wave may be `weaker`. A P-S delay grows by the fraction
    `offset` × `Beams.square`. So does that of the zones `above`, which were stripped as at zero
    offset. Last come a delay `below` the last base, and the faults.

    Attributes
    ----------
    quantity, zone : (unknown,)
        The name of each, and the index of its zone.
    faults
        Each fault that is tested, and the zones (zone,) that it affects.
    results : (2, zone, unknown)
        The matrix that gives each zone's direction, and its delay.
    """

    quantity: Array
    zone: Array
    faults: Sequence[tuple[Fault, Array]]
    results: Array


@dataclass(frozen=True, eq=False)
class Curves:
    """Each zone has a direction, and a delay that grows by a step between its `knots`.

    Attributes
    ----------
    knots : list of (gather, knot)
        Their times in each zone.
    values, mean, prior, is_free : (gather, unknown)
        `mean` and `prior` are the mean and the standard deviation before any data are seen.
    """

    unknowns: Unknowns
    knots: list[Array]
    values: Array
    mean: Array
    prior: Array
    is_free: Array

    @classmethod
    def of(cls, beams: Beams, path: Sequence[Path], with_faults: bool) -> "Curves":
        """From a path for each zone. Without faults, only `below` and a turn can be set free."""
        fast, steps, knots = zip(*path, strict=True)
        zones, top = range(len(knots)), knots[0][:, 0]
        free: list[tuple[str, int, Array | float]]  # each quantity, with its zone and its prior
        free = [("fast", z, SLOPE * np.ptp(knots[z], axis=1) / 2) for z in zones]
        free += [("step", z, SLOPE * gap) for z in zones for gap in np.diff(knots[z]).T]
        free += 2 * [("squeeze", _ALL_ZONES, _SQUEEZE)]
        if beams.pol is None:
            free += [("weaker", z, table.WEAKER_AND_DULLER.unknowns[1].prior) for z in zones]
            shared = table.SOURCES_TURNED, table.BOTH_GAINS
            separate = table.DULLER, table.TWO_LAYERS_TWO_WAY
        else:
            free += [("offset", z, HELD if beams.has_depths else 1) for z in zones]
            if top.all() and beams.square.any():
                free += 2 * [("above", _ALL_ZONES, SLOPE * top)]
            shared = table.RADIAL_TURNED, table.RECEIVER_GAIN
            separate = table.WEAKER_AND_DULLER, table.TWO_LAYERS_ONE_WAY
        faults = [(fault, _ALL_ZONES) for fault in (_DEEPER, *shared)]
        faults = faults + list(product(separate, zones)) if with_faults else faults[:2]
        rows = free + [(u.quantity, z, u.prior) for fault, z in faults for u in fault.unknowns]
        names, numbers, priors = zip(*rows, strict=True)
        quantity, zone = np.array(names), np.array(numbers)
        prior = np.empty((top.size, zone.size))
        for column, value in zip(prior.T, priors, strict=True):
            column[:] = value
        below = np.maximum(beams.end - knots[-1][:, -1], beams.period)
        prior[:, quantity == "below"] *= below[:, None]
        applies = [(fault, np.equal(zones, z) | (z == _ALL_ZONES)) for fault, z in faults]
        results = [(zone == np.c_[zones]) & (quantity == name) for name in ("fast", "step")]
        unknowns = Unknowns(quantity, zone, applies, 1.0 * np.array(results))
        mean = np.tile(_USUAL * beams.has_depths * (quantity == "offset"), (top.size, 1))
        first = np.column_stack([*fast, *steps])
        values = mean + excerpt(first, 0, zone.size)
        is_free = np.tile(np.arange(zone.size) < len(free), (top.size, 1))
        return cls(unknowns, list(knots), values, mean, prior, is_free)

    def place(self, quantity: str, zone: int | None = None) -> Array:
        """Which unknowns (unknown,) are this quantity, of this zone or of any."""
        is_named: Array = self.unknowns.quantity == quantity
        return is_named if zone is None else is_named & (self.unknowns.zone == zone)

    @property
    def results(self) -> Array:
        """The matrix (2 × zone, unknown) that gives the zones' directions, and their delays."""
        return self.unknowns.results.reshape(2 * len(self.knots), -1)

    @property
    def answers(self) -> Array:
        """The directions and the delays (2, gather, zone)."""
        return self.values @ self.unknowns.results.mT

    @property
    def precision(self) -> Array:
        """The priors' inverse variances. A turn makes a delay of 2 × angle × delay across it."""
        delays = np.abs(self.answers[1])[:, self.unknowns.zone] + 1e-9
        return (self.prior * delays ** (1.0 * self.place("tstar") - self.place("fast"))) ** -2

    @property
    def sensors(self) -> dict[str, Array]:
        """The faults (gather,) of the sensors, for `Beams.corrected`."""
        return {name: self.values @ self.place(name) for name in SENSORS}

    def steps(self, zone: int) -> Array:
        """By how much (gather, step) the delay of a zone grows between its knots."""
        return self.values[:, self.place("step", zone)]

    def layers(self, times: Array) -> list[Splitting]:
        """The zones in the form that `strip` takes."""
        zones = enumerate(self.knots)
        return [growing(self.values[:, z], self.steps(z), knots, times) for z, knots in zones]

    def moved(self, change: Array) -> "Curves":
        """After a change of the unknowns. A short delay acts as the vector delay × exp(2i fast)."""
        values = self.values + change
        for zone, place in enumerate(self.unknowns.results[1] > 0):
            turn = np.clip(change[:, zone, None], -np.pi / 4, np.pi / 4)  # more exchanges the axes
            vectors = values[:, place] + 2j * turn * self.values[:, place]
            angle = np.angle(vectors.sum(axis=1))
            values[:, zone] = self.values[:, zone] + angle / 2
            values[:, place] = np.maximum((vectors * np.exp(-1j * angle[:, None])).real, 0)
        return replace(self, values=values)


def growing(fast: Array, steps: Array, knots: Array, times: Array) -> Splitting:
    """A layer whose delay grows by these steps (gather, step) between the knots."""
    growth = Growth(times, (steps[:, None] @ ramps(knots, times))[:, 0])
    return Splitting(np.degrees(fast), steps.sum(axis=1), growth=growth)


def ramps(knots: Array, times: Array) -> Array:
    """The part (gather, step, time) of each step that the delay has made by each time."""
    return np.clip((times - knots[:, :-1, None]) / np.diff(knots)[..., None], 0, 1)
