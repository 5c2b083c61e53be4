"""How much each trace counts in an estimate, so that one loud trace cannot take it over."""

import numpy as np

from shearsplit.arrays import Array
from shearsplit.processing.robust import weighted_median

WEIGHTINGS = "snr", "energy"  # by signal-to-noise ratio, or the traces as they are
_NOISY = 4.0  # times the median trace's noise energy, beyond which a trace counts for less
_HARMLESS = 0.2  # fraction of the median trace's energy that any trace may have as noise
_BEST_SNR = 10.0  # a record gains little weight beyond it: other errors than noise then prevail


def gather_weights(noise: Array, energy: Array, weighting: str) -> Array:
    """Weights (..., trace) on the energies of a gather's traces: 1, but for the noisy ones.

    The traces of a gather share a source and a scale, so ordinary ones keep their amplitudes.
    With the `weighting` by energy, all live traces do.
    """
    live = energy > 0
    if weighting != "snr":
        return 1.0 * live
    usual_noise, usual_energy = weighted_median(noise, live), weighted_median(energy, live)
    limit = np.where(live, _NOISY * usual_noise + _HARMLESS * usual_energy, 1)
    return live * (limit / np.maximum(noise, limit)) ** 2


def record_weights(noise: Array, energy: Array) -> Array:
    """Weights on the energies of separate records, which then count by their squared snr."""
    return 1 / np.where(energy > 0, noise + energy / _BEST_SNR**2, np.inf)
