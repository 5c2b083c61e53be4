"""Layer stripping for zones: their directions and growing delays, from all reflections."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from shearsplit.arrays import Array, ArrayLike
from shearsplit.errors import InputError, require_positive
from shearsplit.media.axes import compass, wrap
from shearsplit.media.model import Model
from shearsplit.processing.filters import onset
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import Gathers, each, first_of, pieces
from shearsplit.processing.splitting import Growth, Splitting
from shearsplit.stripping.subsets import in_a_row
from shearsplit.stripping.zones.zonefields import zone_fields


@dataclass(frozen=True, eq=False, kw_only=True)
class Zone(Splitting):
    """The `Splitting` of a fractured zone, as `measure_zones` returns it.

    `delay` is that at its base. `strip` removes it gradually, by its `growth`: that has the `times`
    (time,) of the fast wave, and the `delay` (..., time) at each, in s.

    Attributes
    ----------
    top, base : float or ndarray
        The zero-offset times between which the delay grows, in s.
    percent, percent_err : float or ndarray
        The anisotropy: the delay as a percentage of the shear wave's time through the whole zone;
        and the half-width of its 95 % confidence interval.
    profile : ndarray, shape (..., time)
        The same percentage at each time, which resolves about three periods; nan outside the zone.
    principal : ndarray, shape (..., 2, time)
        The fast and the slow stack, once the zones above are stripped. The slow one is still late.
        Their amplitudes are the data's: at zero offset for S-S data, and a weighted mean for P-S.
    pooled : float or ndarray
        The effective number of bins whose traces went into the measurement.
    """

    top: Array | float
    base: Array | float
    percent: Array | float
    percent_err: Array | float
    profile: Array = field(repr=False)
    principal: Array = field(repr=False)
    pooled: Array | float = field(default=1.0, repr=False)

    @property
    def quality(self) -> Array:
        """Quality (...) of the estimate, as for any `Splitting`. It is 0 for a missing zone."""
        return np.where(self.null == 1, 0.0, super().quality)[()]


def measure_zones(
    gather: Gathers,
    tbase: ArrayLike,
    model: Model | None = None,
    *,
    tmin: float | None = None,
    hmax: float | None = None,
    maxdelay: float | None = None,
) -> list[Zone]:
    """Measure zones in which the delay grows with depth, and whose bases no event marks.

    Each zone has one fast direction, and a delay that grows along a curve. They are those that
    leave the least energy on the transverse component of P-S data, or beyond the trace of the data
    matrix of S-S data. All reflections count, also those below the zone. Turned geophones, unequal
    gains and a duller slow wave are fitted where the data show them, and named in `fault`.

    Parameters
    ----------
    gather : Gather, or its pieces
        Data (..., trace, component, time) after normal moveout (NMO) correction and statics. Those
        from one source are P-S data, and need azimuths.
    tbase : array_like, shape (..., zone)
        The zero-offset time of each zone's base, in s, from the top down. It is that of the fast
        wave, and a little late does no harm. The first zone starts at the surface, at time 0,
        even if the record starts later. Bases may meet. With a row for each gather they are
        horizons, which may also cross, leave the record, or be nan: see the Notes.
    model : Model, optional
        Isotropic layers, for the reflections' angles and the time of a P-S wave's S leg. Without
        it Vp/Vs is 2, and the last base is as deep as the longest offset is long.
    tmin : float, optional
        The time in s before which the data are not fitted.
    hmax : float, optional
        The largest offset that is used, in m. Wide angles count for little in any case.
    maxdelay : float, optional
        The longest delay of one zone that is searched for, in s; by default 15 % of its time.

    Returns
    -------
    list of Zone
        The zones from the top down, with a value (...) for each gather; nan for a dead one.

    Raises
    ------
    InputError
        If one row of bases for all the gathers is out of order, or outside the record.

    See Also
    --------
    find_zones : The bases, if there are no picks.
    measure_layers : For layers with an isolated event at each base.

    Notes
    -----
    A zone is missing from a gather where its base is not a period below all those above it. It
    is then null, with nan for its values, and the next zone starts at its top. A zone whose base
    lies beyond the record is measured down to the record's end, and has `at_limit` set. So has one
    that ends before the record starts. All these have the `fault` 256.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> noise = np.random.default_rng(0).normal(size=(2, 500))
    >>> series = ss.bandpass(ss.Gather(noise, dt=0.004), 15, 30)
    >>> unsplit = series.with_data(np.outer([1, 0, 0, 1], series.data[0, 0]))
    >>> data = ss.remove_delay(unsplit, -0.01 * unsplit.times)  # y is late by 1 % of the time
    >>> (zone,) = ss.measure_zones(ss.rotate(data, -30), [1.9])
    >>> print(zone.fast.round(), zone.delay.round(3), zone.percent.round(1))
    30.0 0.019 1.0
    """
    require_positive(maxdelay=maxdelay)
    parts = pieces(gather)
    first = first_of(parts)
    shape, bases = first.data.shape[:-3], bases_of_gathers(tbase, first)
    rows = bases.reshape(-1, bases.shape[-1])
    fields = zone_fields(each(in_a_row, parts), rows, model, tmin, hmax, maxdelay)
    return [zone_of(fields, number, shape, first.times) for number in range(bases.shape[-1])]


def bases_of_gathers(tbase: ArrayLike, like: Gather) -> Array:
    """The bases (..., zone) of each gather, from one row for all or a row for each."""
    bases, shape = np.atleast_1d(np.asarray(tbase, float)), like.data.shape[:-3]
    if bases.shape[:-1] not in ((), shape) or not bases.size:
        raise InputError(
            f"tbase has the shape {bases.shape}; give (zone,), or a row for each gather"
        )
    if bases.ndim == 1:
        require_ordered(bases, like, may_meet=True)
    return np.broadcast_to(bases, (*shape, bases.shape[-1]))


def zone_of(fields: dict[str, Array], index: int, shape: tuple[int, ...], times: Array) -> Zone:
    """The zone with this index, from the `zone_fields` of gathers that have this shape."""
    values: dict[str, Any] = {
        name: v[:, index].reshape((*shape, *v.shape[2:]))[()] for name, v in fields.items()
    }
    growth = Growth(times, values.pop("curve"))
    return Zone(growth=growth, **values)


def require_ordered(bases: Array, like: Gather, may_meet: bool = False) -> None:
    """Refuse times (zone,) for all the gathers, unless they increase within the record."""
    thickness = np.diff(bases, prepend=max(like.t0, 0))
    least = 2 * like.dt * ((np.arange(bases.size) == 0) | (not may_meet))
    if not (thickness >= least).all() or bases[-1] > like.times[-1] + like.dt:
        raise InputError(
            f"the bases do not increase within the record, up to {like.times[-1]:g} s; check tbase="
        )


def principal_section(zones: Sequence[Zone], like: Gather) -> Array:
    """The fast and slow stacks (gather, 2, time), each zone's from its top on."""
    section, has_zone = np.zeros(1), np.array(False)
    for zone in zones:
        top, base = (np.reshape(time, (-1, 1, 1)) for time in (zone.top, zone.base))
        weight = np.where(has_zone, onset(like, top), 1) * (base > top)
        section = section * (1 - weight) + zone.principal * weight
        has_zone = has_zone | (base > top)
    return section


def zone_section(zones: Sequence[Zone], north: bool = False) -> Gather:
    """A trace for each gather, of the fast direction and the percent; 0 where there is no zone."""
    if not zones or not (growth := zones[0].growth):
        raise InputError("there is no zone; give those of measure_zones")
    section = np.zeros((np.size(zones[0].fast), 2, growth.times.size))
    for zone in zones:
        fast, null = (np.reshape(v, (-1, 1)) for v in (wrap(compass(zone.fast, north)), zone.null))
        profile = zone.profile.reshape(len(section), -1)
        values = np.stack(np.broadcast_arrays(fast, profile), axis=1)
        section = np.where((np.isfinite(profile) & (null != 1))[:, None], values, section)
    return Gather(section, growth.times[1] - growth.times[0], growth.times[0])
