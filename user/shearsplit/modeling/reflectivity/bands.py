"""Bands of frequency, within each of which the layers' plane waves stay the same."""

from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array
from shearsplit.media.model import Layer, Model

_WEAKEST = 2e-3  # fraction of the wavelet's spectral peak under which high frequencies are cut
_DISPERSION_STEP = 0.12  # relative step between the frequencies at which lossy media are evaluated


@dataclass(frozen=True)
class Band:
    """The frequencies with this `index`, and the `weight` that the band gives to each of them.

    `strength` is the wavelet's spectrum relative to its peak. `ratio` is the frequency at which the
    media are taken, over that at which their velocities hold.
    """

    index: slice
    omega: Array
    weight: Array
    strength: Array
    ratio: float

    def layers(self, model: Model) -> tuple[Layer, ...]:
        """The layers, with the complex moduli that they have at this band's frequency."""
        return tuple(layer.at_frequency(self.ratio) for layer in model.layers)


def bands(model: Model, omega: Array, source: Array, reference: float, refine: float) -> list[Band]:
    """Split the angular frequencies `omega` into bands, highest first, and without zero frequency.

    They reach as high as the `source` spectrum matters. Elastic media take octaves. Lossy ones
    disperse, so they take narrow bands that overlap, and each frequency is interpolated between the
    media on either side of it. The velocities hold at the angular frequency `reference`.
    """
    strength = np.abs(source) / np.abs(source).max()
    top = max(1, int(np.flatnonzero(strength > _WEAKEST / refine**4).max()))

    def band(index: slice, weight: Array, ratio: float) -> Band:
        return Band(index, omega[index], weight, strength[index], ratio)

    if not any(layer.is_lossy for layer in model.layers):
        stops = [(top + 1) >> halvings for halvings in range((top + 1).bit_length() - 1)]
        return [band(slice(stop // 2, stop), np.ones(stop - stop // 2), 1) for stop in stops]
    count = int(np.log(top) * refine / _DISPERSION_STEP) + 2
    centres = np.unique(np.geomspace(1, top, count).round().astype(int))
    result = []
    for low, centre, high in zip([0, *centres], centres, [*centres[1:], top + 1], strict=False):
        weight = np.interp(
            np.log(np.arange(low + 1, high)), np.log([low or 0.5, centre, high]), [0, 1, 0]
        )
        result.append(band(slice(low + 1, high), weight, omega[centre] / reference))
    return result[::-1]
