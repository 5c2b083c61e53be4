"""The splitting of a layer, and its removal."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array
from shearsplit.errors import require_choice
from shearsplit.processing.filters import splice
from shearsplit.processing.gather import Gather
from shearsplit.processing.rotation import rotate
from shearsplit.processing.timeshift import advance


@dataclass(frozen=True, eq=False)
class Splitting:
    """A `fast` direction in degrees and a `delay` in s, as recorded: numbers, or one per gather.

    Both are nan where there was nothing to measure. `tmin` is the time from which the record is
    split in this way; None means all of it.
    """

    fast: Array | float
    delay: Array | float
    tmin: float | None = None


def strip(gather: Gather, layers: Splitting | Sequence[Splitting], way: int = 2) -> Gather:
    """Remove the splitting of layers, from the top down. The result is in the input's axes.

    With two sources, `way=2` is for reflections, which cross a layer down and up, and `way=1` for
    a VSP, where the top layer is next to the source. Data from one source cross each layer once,
    on their way up to the receivers.
    """
    require_choice("way", way, (1, 2))
    sources, receivers = gather.matrix.shape[-3:-1]
    slow_source, slow_receiver = np.indices((sources, receivers)).reshape(2, -1) == 1
    # A cross term is slow on one of its two ways only, so it takes half of the delay.
    on_the_way_up = 1.0 if sources == 1 else 0.5 if way == 2 else 0.0
    share = (1 - on_the_way_up) * slow_source + on_the_way_up * slow_receiver

    for layer in [layers] if isinstance(layers, Splitting) else layers:
        fast, delay = (np.nan_to_num(value)[..., None] for value in (layer.fast, layer.delay))
        natural = rotate(gather, fast)
        aligned = natural.with_data(advance(natural.data, delay[..., None] / gather.dt * share))
        gather = splice(gather, rotate(aligned, -fast), layer.tmin)
    return gather
