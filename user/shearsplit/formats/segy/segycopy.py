"""A copy of a SEG-Y file with new samples, whose headers stay byte for byte."""

import warnings
from dataclasses import replace

import numpy as np

from shearsplit.arrays import Array
from shearsplit.formats.segy.calibration import weighting
from shearsplit.formats.segy.floatformats import IBM, to_ibm
from shearsplit.formats.segy.outheaders import CODES
from shearsplit.formats.segy.segyfile import ByteSink, TraceReader
from shearsplit.formats.segy.segywords import HEADER
from shearsplit.formats.segy.tracelayout import TYPES


class SegyCopy:
    """The file `path`, with `count` of the traces of the `original`, which may come in any order.

    It has the original's sample format, unless `samples` names another.
    """

    def __init__(
        self, path: str, file: ByteSink, original: TraceReader, count: int, samples: str | None
    ) -> None:
        self._path, self._file, self._original = path, file, original
        self._layout = layout = original.layout
        if samples:
            binary = layout.binary
            binary["format"] = CODES[samples]
            self._layout = replace(layout, preamble=binary.raw.tobytes(), code=CODES[samples])
        file.write(self._layout.preamble)
        with open(original.path, "rb") as source:
            source.seek(layout.start(original.count))
            file.write(source.read(layout.trailer), self._layout.start(count))

    def write(
        self,
        numbers: Array,
        places: Array,
        samples: Array | None = None,
        is_kept: Array | None = None,
    ) -> None:
        """Store the original's traces of these distinct `numbers` as the traces `places`.

        They get the `samples` (trace, time), if there are any, but for those that `is_kept` marks.
        """
        order, reader = np.argsort(numbers), self._original
        stored = reader.read_ascending(numbers[order])
        old = reader.samples(stored)
        new = old if samples is None else samples[order]
        if is_kept is not None:
            new = np.where(is_kept[order, None], old, new)
        traces, size = np.empty(numbers.size, self._layout.trace), HEADER + self._layout.extra
        raw = traces.view("u1").reshape(numbers.size, -1)
        raw[:, :size] = stored.view("u1").reshape(numbers.size, -1)[:, :size]
        power = weighting(reader.standard(reader.headers(stored)))
        traces["samples"] = self._encoded(np.ldexp(new, power[:, None]))
        if self._layout.code == reader.layout.code:  # single precision may have rounded them
            np.copyto(traces["samples"], stored["samples"], where=new == old)
        for position, run in self._layout.runs(places[order]):
            self._file.write(raw[run].reshape(-1).data, position)

    def _encoded(self, samples: Array) -> Array:
        """The nearest numbers of the file's format."""
        kind = np.dtype(TYPES[self._layout.code])
        if self._layout.code == IBM or kind.kind == "f":
            return to_ibm(samples) if self._layout.code == IBM else samples
        whole, limits = np.rint(samples.astype(float)), np.iinfo(kind)
        clipped = np.clip(whole, limits.min, limits.max)
        if (clipped != whole).any():
            warnings.warn(
                f"some samples of {self._path} are clipped to fit its {kind} integers; "
                "samples=ieee keeps them",
                stacklevel=1,
            )
        return clipped.astype(kind)
