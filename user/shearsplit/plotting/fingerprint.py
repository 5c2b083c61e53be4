"""The numbers that a figure draws, summarized in its file, so that two figures can be compared.

Each drawn array is summarized by its size and a few projections on fixed random directions. Any
change of the array moves those, while fonts, texts, colours and layout take no part in them.
"""

import json
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from shearsplit.arrays import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Summary = list[list[float]]  # for each array: size, blanks, scale, and then the projections

_TAG = "shearsplit-drawn"
_PROJECTIONS = 6
_TOLERANCE = 1e-4  # RMS change, as a fraction of an array's spread, that counts as rounding
_FLAT = 0.01  # an array's scale is at least this fraction of its axis or colour scale
_ROUNDING = 1e-7  # of the values themselves, since RSF has single precision


def summary_of(figure: "Figure") -> Summary:
    """Summaries of the images, lines, ticks, arrows and circles of all panels."""
    panels = [axes for axes in figure.axes if axes.get_label() != "<colorbar>"]
    return [_summary(*array_and_span) for panel in panels for array_and_span in _arrays(panel)]


def as_text(summary: Summary) -> str:
    """A line for a file's metadata, of characters that no format has to escape."""
    return f"{_TAG} {json.dumps(summary, separators=(',', ':'))} end"


def summary_in(content: bytes) -> Summary | None:
    """The summary in the bytes of a PDF, PNG or SVG file, if there is one."""
    # PDF strings may be broken over lines, and their punctuation written in octal.
    plain = re.sub(rb"\\([0-3][0-7]{2})", lambda m: bytes([int(m[1], 8)]), content)
    match = re.search(_TAG.encode() + rb" (\[.*?\]) end", plain.replace(b"\\\n", b""))
    return json.loads(match[1]) if match else None


def difference(old: Summary, new: Summary) -> str | None:
    """In what way two figures draw different numbers; None if they do not."""
    if [part[:2] for part in old] != [part[:2] for part in new]:
        return "it draws more or fewer values"
    change = max(
        (
            np.sqrt(np.mean(np.subtract(a[3:], b[3:]) ** 2)) / max(a[2], b[2])
            for a, b in zip(old, new, strict=True)
        ),
        default=0.0,
    )
    return f"its values moved by about {100 * change:.2g} % RMS" if change > _TOLERANCE else None


def _summary(values: Any, span: float) -> list[float]:
    """An array's size, its number of blanks, its scale, and its random projections.

    `span` is the range of the axis or the colour scale that it is drawn on.
    """
    flat: Array = np.ma.filled(np.ma.asarray(values, float), np.nan).ravel()
    blank = ~np.isfinite(flat)
    flat = np.where(blank, 0, flat)
    spread, largest = (flat.std(), np.abs(flat).max()) if flat.size else (0, 0)
    scale = max(spread, _FLAT * abs(span), largest * _ROUNDING / _TOLERANCE) or 1.0
    # The old generator's numbers are the same in every version of numpy.
    source = np.random.RandomState(0)
    weights = (source.random_sample(flat.size) - 0.5 for _ in range(_PROJECTIONS))
    projections = [flat @ w * np.sqrt(12 / max(flat.size, 1)) for w in weights]
    return [flat.size, int(blank.sum()), *(float(f"{v:.9g}") for v in (scale, *projections))]


def _arrays(panel: Any) -> Iterator[tuple[Any, float]]:
    """Each array that a panel draws, and the span of the scale that it is drawn on."""
    spans = np.ptp([panel.get_xlim(), panel.get_ylim()], axis=1)

    def coordinates(points: Array) -> Iterator[tuple[Any, float]]:
        yield from zip(points.reshape(-1, 2).T, spans, strict=True)

    for artist in [*panel.images, *panel.collections]:
        if (colours := artist.get_array()) is not None:
            low, high = artist.get_clim()
            yield colours, 1.0 if low is None or colours.ndim == 3 else high - low
    for image in panel.images:
        yield from coordinates(np.reshape(image.get_extent(), (2, 2)).T)
    for line in panel.lines:
        yield from coordinates(line.get_xydata())
    for patch in panel.patches:
        yield from coordinates(patch.get_patch_transform().transform(patch.get_path().vertices))
    for group in panel.collections:
        if hasattr(group, "U"):  # arrows, whose outlines depend on the layout
            yield np.r_[group.U, group.V], np.nanmax(np.hypot(group.U, group.V))
            yield from coordinates(group.get_offsets())
        elif hasattr(group, "get_coordinates"):  # a mesh
            yield from coordinates(group.get_coordinates())
        else:
            # Positions and shapes are kept apart, or a wiggle's offset would hide its amplitude.
            outlines = [path.vertices for path in group.get_paths() if len(path.vertices)]
            yield from coordinates(np.vstack([group.get_offsets(), *(o[0] for o in outlines)]))
            yield from coordinates(np.vstack([(0, 0), *(o - o[0] for o in outlines)]))
