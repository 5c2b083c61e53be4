"""Each receiver's traces, stacked by the polarization that left the source.

A receiver's static is the same in all its traces, so these stacks need no statics.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.errors import InputError
from shearsplit.processing.filters import diversity_weights
from shearsplit.processing.gather import Gather, samples_between
from shearsplit.processing.piecewise import each, first_of, numbered
from shearsplit.processing.rotation import rotate
from shearsplit.stations.stationindex import StationIndex, summed_rows, summing_matrix, times_rows

_GAIN_WINDOWS = 10  # the record over the half-width of the gain control, as in `gain_controlled`


@dataclass(frozen=True, eq=False)
class ReceiverStacks:
    """The `matrix` (receiver, source axis, channel, time) = Σ polarization ⊗ trace, of unit energy.

    The polarization is radial for P-S data, and the source's axis for S-S data. Without splitting
    the matrix is one trace times the rotation to the receiver's channels. `one_sided` (receiver,)
    is |mean of exp(2i · polarization)|: 0 for an even spread of directions, and 1 on a 2-D line.
    """

    matrix: Array
    one_sided: Array
    dt: float

    @classmethod
    def of(
        cls,
        parts: Iterable[Gather],
        stations: StationIndex,
        window: tuple[float | None, float | None, float | None],
        inline: float,
    ) -> "ReceiverStacks":
        """Stack in one pass, in axes whose x points along `inline`, in degrees.

        `window` is tmin and tmax in s, and the largest offset in m.
        """
        first, (tmin, tmax, hmax) = first_of(parts), window
        samples = samples_between(first, tmin, tmax)

        def sums(item: tuple[slice, Gather]) -> list[tuple[Array, Array]]:
            traces, piece = item
            matrix = piece.matrix.reshape(-1, *piece.matrix.shape[-3:])[:, :2, :2, samples]
            source, receiver = stations.ends(traces)
            span, station = receiver - source, stations.station[1][traces]
            peak = abs(matrix).max(axis=(1, 2, 3))
            used = (peak > 0) & (station >= 0) & (hmax is None or abs(span) <= hmax)
            if matrix.shape[1] == 1:
                used &= span != 0
                pol = np.exp(1j * np.angle(span))[:, None]
            else:
                pol = np.tile([1, 1j], (span.size, 1))
            # Scaling to 1 keeps squares within single precision, whatever the data's unit.
            data = _levelled(divide(matrix, peak[:, None, None, None]).astype(np.float32))
            axes = np.stack([pol.real, pol.imag], axis=1).astype(np.float32)
            rows, to_receivers = summing_matrix(np.maximum(station, 0), 1.0 * used)
            outer = np.einsum("nas,nsct->nact", axes, data)
            square = (pol**2).mean(axis=1)
            moments = np.nan_to_num(np.c_[np.ones(span.size), square.real, square.imag])
            return [(rows, times_rows(to_receivers, values)) for values in (outer, moments)]

        sizes = [stations.places[1].size] * 2
        matrix, moments = summed_rows(each(sums, numbered(parts)), sizes, np.float32)
        if not matrix.any():
            raise InputError("no live trace lies in the window; check tmin=, tmax= and hmax=")
        matrix *= divide(1.0, np.sqrt(np.einsum("nact,nact->n", matrix, matrix)))[
            :, None, None, None
        ]
        if inline:
            turned = rotate(Gather(matrix.reshape(len(matrix), 4, -1), 1), inline)
            matrix = turned.matrix
        return cls(matrix, divide(np.hypot(*moments.T[1:]), moments[:, 0]), first.dt)

    @property
    def is_live(self) -> Array:
        """Whether each receiver has a live trace."""
        return np.asarray(self.matrix.any(axis=(1, 2, 3)))

    def of_some(self, which: Array) -> "ReceiverStacks":
        """The stacks of these receivers."""
        return replace(self, matrix=self.matrix[which], one_sided=self.one_sided[which])

    def radial(self, sign: Array) -> Array:
        """The stacks (receiver, time) of radial + i · transverse, with y multiplied by `sign`.

        For S-S data they are (xx + yy) + i (xy − yx). A turn ψ multiplies them by exp(−iψ).
        """
        (xx, xy), (yx, yy) = self.matrix.transpose(1, 2, 0, 3)
        y = sign[:, None].astype(np.float32)
        return np.asarray(xx + y * yy + 1j * (y * xy - yx))


def _levelled(matrix: Array) -> Array:
    """Traces (trace, source, channel, time) after a gain control that all components share."""
    data = matrix.reshape(len(matrix), -1, matrix.shape[-1])
    weight = diversity_weights(data, max(data.shape[-1] // _GAIN_WINDOWS, 1))
    return np.asarray(matrix * np.sqrt(weight)[:, None, None], np.float32)
