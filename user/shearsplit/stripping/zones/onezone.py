"""One zone at a time, so that its map can be smoothed before the next one is measured."""

from dataclasses import dataclass, replace

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.errors import InputError, require_positive
from shearsplit.media.model import Model
from shearsplit.processing.gather import Gather
from shearsplit.stripping.superbins.neighbours import grid_of, require_odd, superbins
from shearsplit.stripping.superbins.sectorshifts import matched_sectors
from shearsplit.stripping.zones.zone import Zone, bases_of_gathers, zone_of
from shearsplit.stripping.zones.zonefields import zone_fields


def measure_zone(
    gather: Gather,
    tbase: ArrayLike,
    zone: int = 1,
    model: Model | None = None,
    *,
    pool: int | None = None,
    tmin: float | None = None,
    hmax: float | None = None,
    maxdelay: float | None = None,
) -> Zone:
    """Measure one zone in each bin, with its neighbours pooled along the structure.

    The fit is that of `measure_zones`. Before it, the neighbours are moved onto the bin's horizons
    and stacked, as far as they look like it. A superbin ends where the splitting jumps, as at a
    fault. P-S traces are freed of their own small time shifts, and sectors of their gains.

    Parameters
    ----------
    gather : Gather
        Bins (in-line, cross-line, trace, component, time), or one row of them, after migration or
        normal moveout (NMO) correction. The zones above must have been stripped.
    tbase : array_like, shape (..., zone)
        The zero-offset time of the base of every zone, in s, from the top down: one row for all the
        bins, or one for each. The next zone down is fitted too, so that it does not bias this one.
    zone : int
        Which zone to measure, from 1.
    model : Model, optional
        Isotropic layers, as for `measure_zones`.
    pool : int, optional
        An odd number of bins across the superbin. By default each bin gets the fewest, up to 7,
        whose stack has four times more signal than noise.
    tmin, hmax, maxdelay : float, optional
        The first time that is fitted in s, the largest offset in m, and the longest delay in s.

    Returns
    -------
    Zone
        A value for each bin. It is nan for a dead bin, and where a superbin has fewer than three
        directions of azimuth though the survey has them.

    Raises
    ------
    InputError
        If bins with different offsets or azimuths would have to be pooled.

    See Also
    --------
    smooth_splitting : The next step.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> rng, azimuth = np.random.default_rng(0), np.arange(0, 360, 45)
    >>> data = np.zeros((5, 8, 2, 300))
    >>> data[:, :, 0] = rng.normal(size=300)  # radial, and the same in five bins
    >>> bins = ss.rotate(ss.Gather(data, dt=0.004, azimuth=azimuth), -azimuth)
    >>> bins = ss.remove_delay(bins, -0.01 * bins.times)  # y is late by 1 % of the time
    >>> noisy = ss.bandpass(bins.with_data(bins.data + 0.3 * rng.normal(size=data.shape)), 15, 30)
    >>> zone = ss.measure_zone(noisy, [1.0], pool=5)
    >>> print(zone.fast[2].round(-1) + 0, zone.delay[2].round(2), zone.pooled[2].round())
    0.0 0.01 5.0
    """
    bins, bases = grid_of(gather, bases_of_gathers(tbase, gather))
    measuring = OneZone(zone, bases.shape[-1], pool, model, tmin, hmax, maxdelay)
    fields = measuring.fields(bins, bases, np.arange(bases[..., 0].size))
    return zone_of(fields, zone - 1, gather.data.shape[:-3], gather.times)


@dataclass(frozen=True)
class OneZone:
    """The options of `measure_zone`, for the zone with this `number` among so many `zones`."""

    number: int
    zones: int
    pool: int | None
    model: Model | None
    tmin: float | None
    hmax: float | None
    maxdelay: float | None

    def __post_init__(self) -> None:
        require_positive(maxdelay=self.maxdelay)
        require_odd(self.pool)
        if not 1 <= self.number <= self.zones:
            raise InputError(f"zone={self.number} has no base in tbase=; give 1 to {self.zones}")

    def fields(self, bins: Gather, bases: Array, own: Array) -> dict[str, Array]:
        """The `zone_fields` of the `superbins` of some bins, down to the next zone."""
        pooled, counts = superbins(bins, bases, own, self.number - 1, self.pool)
        if self.model is None and pooled.offset is not None:  # Sector stacks have a nominal offset.
            pooled = replace(
                pooled, offset=pooled.offset * (np.ptp(abs(pooled.offset), 1) != 0)[:, None]
            )
        options = self.model, self.tmin, self.hmax, self.maxdelay
        wanted = bases.reshape(-1, self.zones)[own, : self.number + 1]
        fields = zone_fields([matched_sectors(pooled)], wanted, *options, self.number - 1)
        return fields | {"pooled": np.broadcast_to(counts[:, None], wanted.shape).copy()}
