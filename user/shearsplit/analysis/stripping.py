"""Layer stripping (Maleski, section 3.3): measure a layer, remove it, and go on to the next."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

from shearsplit.analysis.alford import alford
from shearsplit.errors import InputError, require_choice
from shearsplit.processing.gather import Gathers, each, pieces
from shearsplit.processing.splitting import Splitting, strip


def measure_layers(
    gather: Gathers,
    windows: Sequence[tuple[float, float]],
    hmax: float | None = None,
    *,
    way: int = 2,
    maxdelay: float | None = None,
) -> list[Splitting]:
    """The splitting of each layer on its own, from the top down; `strip` removes the result.

    A layer's window (tmin, tmax) holds the fast and the slow event from its base, at the times that
    they have once the layers above are stripped.
    """
    require_choice("way", way, (1, 2))
    if any(lower[0] < upper[0] for upper, lower in pairwise(windows)):
        raise InputError("the windows are not in order of time; list the layers from the top down")
    data = pieces(gather)
    layers: list[Splitting] = []
    for tmin, tmax in windows:
        if layers:
            data = each(partial(strip, layers=layers[-1], way=way), data)
        layers.append(replace(alford(data, tmin, tmax, hmax, maxdelay=maxdelay), tmin=tmin))
    return layers
