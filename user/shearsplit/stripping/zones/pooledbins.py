"""Every bin replaced by its superbin, for any method that needs more signal than one bin has."""

import numpy as np

from shearsplit.arrays import ArrayLike
from shearsplit.processing.gather import Gather
from shearsplit.stripping.superbins.neighbours import grid_of, require_odd, superbins
from shearsplit.stripping.zones.zone import bases_of_gathers


def pool_bins(gather: Gather, pool: int = 3, tbase: ArrayLike | None = None) -> Gather:
    """Stack each bin with its neighbours along the structure, trace by trace.

    These are the superbins of `measure_zone`. They keep the times of their own bin, and end where
    the structure or the splitting jumps.

    Parameters
    ----------
    gather : Gather
        Bins (in-line, cross-line, trace, component, time), or one row of them, after migration or
        normal moveout (NMO) correction. All must have the same offsets and azimuths.
    pool : int
        An odd number of bins across a superbin.
    tbase : array_like, shape (..., horizon), optional
        The times of horizons in each bin, in s, from the top down. Without them, the dips are
        found in the data.

    Returns
    -------
    Gather
        The superbins, in the same shape. One is dead if its own bin is, or if P-S data have fewer
        than three directions of azimuth in it though the survey has them.

    Examples
    --------
    >>> import numpy as np
    >>> import shearsplit as ss
    >>> rng = np.random.default_rng(0)
    >>> wave = ss.bandpass(ss.Gather(rng.normal(size=(4, 500)), dt=0.004), 10, 30).data
    >>> dipping = np.array([np.roll(wave, 3 * k, axis=-1) for k in range(9)])
    >>> noise = 0.2 * rng.normal(size=dipping.shape)
    >>> pooled = ss.pool_bins(ss.Gather(dipping + noise, dt=0.004), 5)
    >>> print(np.std((pooled.data - dipping)[4]).round(1))
    0.1
    """
    require_odd(pool)
    times = gather.times[-1] if tbase is None else tbase
    bins, bases = grid_of(gather, bases_of_gathers(times, gather))
    pooled, _ = superbins(bins, bases, np.arange(bases[..., 0].size), bases.shape[-1] - 1, pool)
    return gather.with_data(pooled.data.reshape(gather.data.shape))
