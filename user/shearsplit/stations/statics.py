"""Surface-consistent residual statics and residual moveout."""

import warnings
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shearsplit.arrays import Array, ArrayLike
from shearsplit.errors import require_positive
from shearsplit.media.model import Model
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import Gathers
from shearsplit.processing.timeshift import advance
from shearsplit.stations.solver.decomposition import Decomposition
from shearsplit.stations.solver.shifts import MoveoutMap, hats, nmo_stretch, resampled
from shearsplit.stations.stationrows import (
    SurfaceStations,
    as_survey,
    sides_and_places,
)

_LONGEST = 1.25  # the default limit of a static, in periods; by trial


@dataclass(frozen=True, eq=False)
class Statics(SurfaceStations):
    """The static of each source and receiver, as `fit_statics` returns them.

    Attributes
    ----------
    side : ndarray, shape (station,)
        0 for a source, and 1 for a receiver.
    place : ndarray of complex, shape (station,)
        Its position x + iy, in m.
    static : ndarray, shape (station,)
        How late its traces are, in s. Those of each side have a mean of zero.
    static_err : ndarray, shape (station,)
        Half-width of the 95 % confidence interval in s, which reaches to any other cycle that fits
        nearly as well. It is nan for a station without a live trace, whose static is 0.
    times, curvature : ndarray, shape (time,)
        The mean residual moveout. At these times in s, a reflection is late by `curvature`, in
        s/m², times the squared offset.
    sideways : optional
        How the moveout departs from that mean over the map. `remove` applies it.
    """

    static: Array
    static_err: Array | float = np.nan
    times: Array = field(default_factory=lambda: np.zeros(1), repr=False)
    curvature: Array = field(default_factory=lambda: np.zeros(1), repr=False)
    sideways: MoveoutMap | None = field(default=None, repr=False, kw_only=True)

    def remove(
        self, gather: Gather, source: ArrayLike, receiver: ArrayLike, model: Model | None = None
    ) -> Gather:
        """Remove the statics and the residual moveout, alike on all components.

        Parameters
        ----------
        gather : Gather
            Any traces of the survey.
        source, receiver : array_like of complex, shape (..., trace)
            Their positions x + iy, in m.
        model : Model, optional
            The model with which `flatten` has stretched these data, and so their statics.

        Returns
        -------
        Gather
            The corrected data, in the same shape. Mutes move with them.
        """
        rows, offset = self._rows(gather, source, receiver)
        data = gather.data.reshape(-1, *gather.data.shape[-2:])
        static, times = self.static[rows].sum(axis=0), gather.times
        if model is None and not (self.curvature.any() or self.sideways):
            return gather.with_data(_shifted(data, static / gather.dt))
        late = static[:, None] * nmo_stretch(model, offset, gather, times)
        late += np.outer(offset**2, np.interp(times, self.times, self.curvature))
        if self.sideways:
            late += self.sideways.delays(self.place[rows[0]], self.place[rows[1]], times)
        return gather.with_data(resampled(data, np.arange(gather.times.size) + late / gather.dt))


def _shifted(data: Array, lag: Array) -> Array:
    """As `resampled`, but several times quicker, for a constant `lag` (trace,) in samples."""
    samples = data.shape[-1]
    is_live = np.pad(data.any(axis=1), [(0, 0), (samples, samples)])
    first = samples + np.clip(np.rint(lag), -samples, samples).astype(int)
    is_live = sliding_window_view(is_live, samples, axis=-1)[np.arange(lag.size), first]
    return advance(data, lag[:, None]) * is_live[:, None]


def fit_statics(
    gather: Gathers,
    source: ArrayLike,
    receiver: ArrayLike,
    model: Model | None = None,
    *,
    tmin: float | None = None,
    tmax: float | None = None,
    hmax: float | None = None,
    maxshift: float | None = None,
    moveout: bool = True,
    vpvs: float = 2.0,
    radius: float | None = None,
) -> Statics:
    """Find surface-consistent residual statics and residual moveout, from all components together.

    Each trace is matched with a pilot from the traces that reflect near it. The pilot follows their
    dips and holds their splitting, so neither can pass for a static. Turned and reversed geophones
    are allowed for, and are left for `fit_sensors` to correct.

    Parameters
    ----------
    gather : Gather or iterable of Gather
        The whole survey after normal moveout (NMO) correction, in the x and y of the map. With one
        source the data are P-S reflections, and with more S-S.
    source, receiver : array_like of complex, shape (..., trace)
        Positions x + iy, in m; nan for a dead trace. Traces at one position share a static.
    model : Model, optional
        The model with which `flatten` has stretched the data, and so their statics.
    tmin, tmax : float, optional
        The time window, in s; by default the whole record.
    hmax : float, optional
        The largest offset that is used, in m.
    maxshift : float, optional
        The longest static that is searched for, in s; by default 1.25 periods of the data.
    moveout : bool
        Also fit a residual moveout, which changes with time and smoothly over the map.
    vpvs : float
        Vp/Vs, which places the conversion point of P-S data.
    radius : float, optional
        How far the traces of a pilot reflect from its own, in m. By default a few hundred do.

    Returns
    -------
    Statics
        The statics. Those that change more slowly than the length of the spread cannot be told
        from the structure, and are mostly left in the data. If they do not raise the power of the
        stack they are 0, with a warning.

    Notes
    -----
    A search for the greatest stack power (Ronen and Claerbout, 1985) finds each station's cycle,
    from low frequencies to high. The lags that remain are split into source, receiver, structure
    and moveout terms (Taner, Koehler and Alhilali, 1974).
    """
    require_positive(maxshift=maxshift, radius=radius)
    parts, stations = as_survey(gather, source, receiver)
    fit = Decomposition(parts, stations, (tmin, tmax, hmax), vpvs, radius, 0.0, model)
    if not fit.search(maxshift or _LONGEST * fit.period, moveout):
        warnings.warn(
            "some statics still jump between cycles; see static_err, and try a wider radius=",
            stacklevel=1,
        )
    if fit.raises_stack_power():
        fit.refine(True, moveout)
    else:
        warnings.warn(
            "the statics do not raise the power of the stack, so they are 0 and the data stay as "
            "they are; if that is a surprise, check the velocities, and tmin=, tmax= and hmax=",
            stacklevel=1,
        )
        fit.withdraw_shifts()
    static, error = np.concatenate(fit.statics), np.concatenate(fit.static_errors)
    found, mean = fit.moveout, fit.mean_curvature()
    sideways = replace(found, curvature=found.curvature - mean) if found.curvature.any() else None
    curvature = mean @ hats(found.knots, fit.times)
    return Statics(
        *sides_and_places(stations), static, error, fit.times, curvature, sideways=sideways
    )
