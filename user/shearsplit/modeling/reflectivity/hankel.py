"""From plane waves to a point source: the sum over slowness and azimuth, by Bessel functions."""

from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array

# The contour amplifies the interpolator's error ten-thousandfold, so the interpolator is long.
_TAPS = 18  # on either side of a wavenumber
_BELL = 3.5  # width of its Gaussian window, in taps
_NEGLIGIBLE = 1e-12  # smaller Bessel values are set to zero, because subnormal products are slow
_MIN_OFFSET = 1e-3  # m; keeps the step in wavenumber finite at zero offset


def bessel(orders: Array, x: Array) -> Array:
    """J_n(x) for ascending orders n ≥ 0 and real x, as (order, *x.shape).

    One recurrence gives all orders a hundred times faster than scipy's `jv` would. It is stable
    upward only while n < |x|; beyond that the ratios J_n / J_(n−1) come from above.
    """
    from scipy.special import j0, j1

    top = int(orders[-1])
    small = np.abs(x) <= top
    near, ratio, ratios = x[small], np.zeros(small.sum()), {}
    for n in range(top + 10 + int(3 * top**0.5), 1, -1):
        ratios[n] = ratio = np.divide(
            near, 2 * n - near * ratio, where=abs(near) <= n, out=0 * near
        )

    table = np.empty((len(orders), *x.shape), np.float32)
    row = {int(order): index for index, order in enumerate(orders)}
    two_over_x = np.divide(2, x, where=x != 0, out=np.zeros_like(x))
    previous, current = -j1(x), j0(x)
    for n in range(top + 1):
        if n in row:
            table[row[n]] = current
        following = n * two_over_x * current - previous
        if 0 < n < top:
            falling = abs(near) <= n + 1
            following[small] = np.where(falling, ratios[n + 1] * current[small], following[small])
        previous, current = current, following
    table[np.abs(table) < _NEGLIGIBLE] = 0
    return table


def highest_order(argument: float) -> int:
    """The order beyond which J_n is negligible up to this argument."""
    return int(argument + 4 * argument ** (1 / 3) + 4)


@dataclass(frozen=True, eq=False)
class Gridding:
    """The `kernel` (frequency, k, tap) that spreads each `wavenumber` onto the `taps` of a grid.

    Wavenumbers (frequency, k) are complex, and differ between frequencies. But J_n(k r) is
    band-limited in k, so one real grid of this `step` serves them all, with one table of J_n.
    """

    wavenumber: Array
    step: float
    taps: Array
    kernel: Array

    @classmethod
    def of(cls, wavenumber: Array, offset: Array) -> "Gridding":
        """Build the kernel, a sinc under a Gaussian, on a grid fine enough for these offsets."""
        step = np.pi / (2 * max(np.abs(offset).max(), _MIN_OFFSET))
        position, tap = wavenumber[..., None] / step, np.arange(1 - _TAPS, _TAPS + 1)
        whole = np.floor(position.real).astype(int)
        fraction = position - whole
        # The Gaussian of (fraction − tap) has three factors: one of the fraction, one of the tap,
        # and exp(fraction · tap / width²). That last is a running product along the taps.
        powers = np.cumprod(
            np.broadcast_to(np.exp(fraction / _BELL**2), (*whole.shape[:-1], tap.size)), -1
        )
        common_factor = (
            np.sin(np.pi * fraction) / np.pi * np.exp(-fraction * (fraction / 2 + _TAPS) / _BELL**2)
        )
        kernel = (
            common_factor
            * powers
            * ((-1.0) ** tap * np.exp(-0.5 * (tap / _BELL) ** 2))
            / (fraction - tap)
        )
        return cls(wavenumber, step, whole + tap, kernel.astype(np.complex64))


def point_source(
    harmonics: Array, orders: Array, grid: Gridding, offset: Array, azimuth: Array
) -> Array:
    """Σ_k Σ_n iⁿ J_n(k r) exp(inφ) G_n(k), as (frequency, azimuth, offset, component).

    `harmonics` is (frequency, k, order, 2, component): G_n beside G_−n, for the `orders` n ≥ 0.
    """
    frequencies, nodes, _, _, components = harmonics.shape
    step, taps, kernel = grid.step, grid.taps, grid.kernel
    first = taps.min()
    table = bessel(orders, np.outer(offset, step * np.arange(first, taps.max() + 1)))
    sums = np.empty((frequencies, len(orders), offset.size, 2 * components), np.complex64)
    for i in range(frequencies):
        low, high = taps[i].min(), taps[i].max() + 1
        spreading = np.zeros((high - low, nodes), np.complex64)
        spreading[taps[i] - low, np.arange(nodes)[:, None]] = kernel[i]
        gridded = (spreading @ harmonics[i].reshape(nodes, -1)).view(np.float32)
        gridded = gridded.reshape(high - low, len(orders), -1).swapaxes(0, 1)
        np.matmul(table[..., low - first : high - first], gridded, out=sums[i].view(np.float32))

    # Order 0 is in the sum twice, as +0 and as −0.
    weight = np.where(orders == 0, 0.5, 1j ** (orders % 4))
    turn = weight * np.exp(1j * np.outer(np.radians(azimuth), orders))
    back = weight * np.exp(-1j * np.outer(np.radians(azimuth), orders))
    both = np.concatenate([turn, back]).astype(np.complex64)
    field = both @ sums.reshape(frequencies, len(orders), -1)
    field = field.reshape(frequencies, 2, azimuth.size, offset.size, 2, components)
    return field[:, 0, :, :, 0] + field[:, 1, :, :, 1]
