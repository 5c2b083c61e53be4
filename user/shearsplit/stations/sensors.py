"""The orientation, polarity and gains of each geophone and source, from its reflections."""

import warnings
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, ArrayLike, divide
from shearsplit.errors import InputError, require_positive
from shearsplit.media.axes import turned_axes
from shearsplit.methods.boreholes.handedness import MIRRORED, UNMIRROR
from shearsplit.processing.gather import Gather
from shearsplit.processing.piecewise import Gathers
from shearsplit.processing.rotation import on_both_sides
from shearsplit.stations.nodes.headings import find_headings, warn_unless_aligned
from shearsplit.stations.response import Responses, is_dead
from shearsplit.stations.solver.decomposition import Decomposition
from shearsplit.stations.stationrows import (
    SurfaceStations,
    as_survey,
    sides_and_places,
)


@dataclass(frozen=True, eq=False)
class Sensors(SurfaceStations):
    """How each source and receiver departs from the plan, as `fit_sensors` returns it.

    Attributes
    ----------
    side : ndarray, shape (station,)
        0 for a source, and 1 for a receiver.
    place : ndarray of complex, shape (station,)
        Its position x + iy, in m.
    turn : ndarray, shape (station,)
        How far its x lies counter-clockwise from where it should, in degrees; 0 for a lone source.
    gain_x, gain_y : ndarray, shape (station,)
        The gains of its two channels, where the usual station has about 1. A negative `gain_y` is a
        reversed channel; a reversed x shows as that and a turn of 180°. A lone source has only
        `gain_x`, which is negative if it is reversed.
    dead : ndarray, shape (station,)
        1 if a channel records next to nothing of the reflections, or if no trace is live.
    inline : float
        The direction in which every x should point, in degrees counter-clockwise from the map's x.
    turn_err, gain_err : ndarray, shape (station,)
        Half-widths of the 95 % confidence intervals: in degrees, and as a fraction of the gains.
    """

    turn: Array
    gain_x: Array
    gain_y: Array
    dead: Array
    inline: float = 0.0
    turn_err: Array | float = np.nan
    gain_err: Array | float = np.nan

    def remove(self, gather: Gather, source: ArrayLike, receiver: ArrayLike) -> Gather:
        """Correct traces to what ideal sources and geophones would have recorded.

        Parameters
        ----------
        gather : Gather
            Any traces of the survey, in the x and y of the map, before or after moveout.
        source, receiver : array_like of complex, shape (..., trace)
            Their positions x + iy, in m.

        Returns
        -------
        Gather
            The corrected data, in the same shape and axes. Those of dead stations are zero. A
            vertical geophone or source keeps its gain.
        """
        rows = self._rows(gather, source, receiver)[0]
        sources, receivers, samples = gather.matrix.shape[-3:]
        if (sources == 1) != np.isnan(self.gain_y[self.side == 0]).all():
            raise InputError("the corrections are for another number of sources; use these data's")
        left, right = self._inverse(rows[0], sources), self._inverse(rows[1], receivers)
        both = on_both_sides(left, right).astype(gather.data.dtype)
        return gather.with_data(both @ gather.data.reshape(-1, sources * receivers, samples))

    def _inverse(self, rows: Array, channels: int) -> Array:
        """The matrices (trace, channel, channel) that undo these stations' responses."""
        gains = np.c_[self.gain_x[rows], self.gain_y[rows], np.ones(rows.size)][:, :channels]
        gains = np.nan_to_num(gains)  # a dead trace may have any row
        scale = divide(np.sign(gains), abs(gains)) * (self.dead[rows, None] != 1)
        if channels == 1:
            return scale[..., None]
        actual, planned = turned_axes(self.inline + self.turn[rows]), turned_axes(self.inline)
        return (actual.mT[:, :channels, :channels] * scale[:, None]) @ planned[:channels, :channels]


def fit_sensors(
    gather: Gathers,
    source: ArrayLike,
    receiver: ArrayLike,
    *,
    tmin: float | None = None,
    tmax: float | None = None,
    hmax: float | None = None,
    inline: float = 0.0,
    vpvs: float = 2.0,
    radius: float | None = None,
    check_headings: bool = True,
) -> Sensors:
    """Find one orientation, polarity and pair of gains for each receiver and source.

    All the traces of a station are matched with pilots from the traces that reflect near them, as
    in `fit_statics`. Neighbouring stations are taken to be right on average, since a turn that
    they all share looks like one of the fractures. A survey that is mirrored as a whole draws a
    warning, where P-S data have many azimuths.

    Parameters
    ----------
    gather : Gather or iterable of Gather
        The whole survey after normal moveout (NMO) correction and statics, in the x and y of the
        map. With one source the data are P-S reflections, and with more S-S.
    source, receiver : array_like of complex, shape (..., trace)
        Positions x + iy, in m; nan for a dead trace. Traces at one position share a sensor.
    tmin, tmax : float, optional
        The time window, in s; by default the whole record.
    hmax : float, optional
        The largest offset that is used, in m.
    inline : float
        The direction in which the crew pointed x, in degrees counter-clockwise from the map's x.
        The gains belong to the channels as they were laid out.
    vpvs : float
        Vp/Vs, which places the conversion point of P-S data.
    radius : float, optional
        How far the traces of a pilot reflect from its own, in m. By default a few hundred do.
    check_headings : bool
        Whether to check that most receivers point as planned, and to warn if they do not.
        Data that `fit_headings` has corrected need no check.

    Returns
    -------
    Sensors
        The responses, with their confidence intervals.

    See Also
    --------
    fit_headings : The step before the statics, for nodes that face any way.
    geophone_azimuth : Orientation from the direct P wave, for a well or a lone sensor.
    """
    require_positive(radius=radius)
    parts, stations = as_survey(gather, source, receiver)
    fit = Decomposition(parts, stations, (tmin, tmax, hmax), vpvs, radius, inline, None)
    fit.search(0, False)
    fit.refine(False, False)
    if fit.is_mirrored:
        warnings.warn(
            f"by its reflections over many azimuths, {MIRRORED}, and stays so; {UNMIRROR}",
            stacklevel=1,
        )
    turn, x, y, dead, turn_err, gain_err = np.concatenate([*map(_columns, fit.responses)], axis=1)
    side, place = sides_and_places(stations)
    found = None
    if check_headings:
        found = find_headings(*fit.reduced_survey(), (fit.times[0], fit.times[-1], hmax), inline)
    if not fit.is_mirrored:
        warn_unless_aligned(found, [turn[(side == k) & (dead == 0)] for k in (0, 1)])
    return Sensors(side, place, turn, x, y, dead, inline, turn_err, gain_err)


def _columns(responses: Responses) -> Array:
    """Rows (6, station): turn, x gain, y gain, dead, turn error and gain error, as in `Sensors`."""
    x, y = np.c_[responses.gains, np.full(responses.turn.size, np.nan)].T[:2]
    turn, gain, ratio = responses.error.T
    angles = np.degrees([responses.unknowns[:, 0], turn])
    return np.array([angles[0], x, y, is_dead(responses), angles[1], np.hypot(gain, ratio / 2)])
