"""The correlation of the fast and the slow series in sliding windows."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shearsplit.arrays import Array
from shearsplit.processing.gather import Gather
from shearsplit.processing.splitting import principal_pair
from shearsplit.processing.timeshift import sample_at

FINE = 2  # trial lags per sample


def tapered(values: Array, half: int) -> Array:
    """Tapered windows (..., window, sample), centred on every `half`-th sample."""
    padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(2 * half, 2 * half)])
    return sliding_window_view(padded, 4 * half + 1, axis=-1)[..., ::half, :] * np.hanning(
        4 * half + 1
    )


def local_correlation(gather: Gather, lags: Array, half: int) -> Array:
    """Σ fast(t) slow(t + lag) in each window, as (..., window, lag)."""
    fast, slow = principal_pair(gather)
    early, samples = tapered(fast, half), fast.shape[-1]
    late = sample_at(
        slow, lags[0] - 2 * half + np.arange((samples + 4 * half) * FINE + lags.size) / FINE
    )
    reach = 4 * half * FINE + 1
    views = (
        sliding_window_view(late[..., w * half * FINE :], reach, axis=-1)
        for w in range(early.shape[-2])
    )
    sums = [
        np.einsum("...xt,...xlt->...l", early[..., w, :], view[..., : lags.size, ::FINE])
        for w, view in enumerate(views)
    ]
    return np.stack(sums, axis=-2)
