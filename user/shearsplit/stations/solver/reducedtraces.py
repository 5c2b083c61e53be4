"""Traces reduced to what the search for statics and sensors needs, which it reads many times.

That is the horizontal components around the window, at about six samples a period and in half
precision.
"""

from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, divide, single
from shearsplit.processing.filters import opening
from shearsplit.processing.timeshift import HALF_TAPS, fast_length, spectra_of
from shearsplit.stations.solver.timeaxis import TimeAxis

# The operators of `TimeAxis` need six. With a little more, the 19 samples that set a trace's weight
# span three periods, as they do at the recorded interval.
_SAMPLES_PER_PERIOD = 6.25
_TAPERED = 0.2  # fraction of the new band, below its Nyquist frequency, that is tapered; by trial
_FEWEST_SAMPLES = 2 * HALF_TAPS  # to which a window is reduced, so that it is not mostly its ends
_FULL_SCALE = 2**15  # of a trace's peak in half precision, whose range then spans 12 decades

Reduced = tuple[Array, Array]  # samples (trace, component, time), and their unit (trace, 1, 1)


@dataclass(frozen=True, eq=False)
class Reduction:
    """Cuts the samples `kept` out of a record, and resamples them to the `coarse` time axis.

    The spectrum of a transform of `length` samples is cut at the new Nyquist frequency.
    """

    kept: slice
    length: int
    coarse: TimeAxis

    @classmethod
    def of(cls, axis: TimeAxis, samples: int, period: float, reach: float) -> "Reduction":
        """For records of so many `samples` without padding on this `axis`, and a `period` in s.

        They are kept for `reach` s on either side of the window, since shifts bring that into it.
        """
        margin, size = int(np.ceil(reach / axis.dt)), axis.stop - axis.start
        kept = slice(max(axis.start - margin, 0), min(axis.stop + margin, samples))
        ratio = max(min(period / axis.dt / _SAMPLES_PER_PERIOD, size / _FEWEST_SAMPLES), 1)
        length = fast_length(kept.stop - kept.start + round(HALF_TAPS * ratio))
        coarse_length = 2 * int(np.ceil(length / ratio / 2))
        start = -((kept.start - axis.start) * coarse_length // length)
        stop = (axis.stop - 1 - kept.start) * coarse_length // length + 1
        t0, ratio = axis.t0 + axis.dt * kept.start, length / coarse_length
        return cls(kept, length, TimeAxis(t0, axis.dt * ratio, start, stop, ratio))

    def reduced(self, data: Array) -> Reduced:
        """Reduce the records (trace, component, time). Muted samples stay zero."""
        data, ratio = data[..., self.kept], self.coarse.ratio
        if ratio > 1:
            nearest = np.rint(ratio * np.arange((data.shape[-1] - 1) // ratio + 1)).astype(int)
            frequencies = round(self.length / ratio) // 2 + 1
            taper = single(opening(np.linspace(1, 0, frequencies), _TAPERED))
            spectra = spectra_of(data, self.length)[..., : taper.size] * (taper / ratio**0.5)
            coarse = np.fft.irfft(spectra, norm="ortho")[..., : nearest.size]
            data = coarse * data[..., nearest].any(axis=1, keepdims=True)
        unit = np.abs(data).max(axis=(1, 2), keepdims=True) / _FULL_SCALE
        return divide(data, unit).astype(np.float16), unit


def restored(reduced: Reduced) -> Array:
    """The samples (trace, component, time) of reduced records, in single precision."""
    return single(reduced[0]) * reduced[1]
