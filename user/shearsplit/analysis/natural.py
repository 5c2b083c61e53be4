"""Four-component data in given axes: the delay between the two waves, and the errors of both."""

from collections.abc import Iterable

import numpy as np

from shearsplit.analysis.delay import correlation_peaks
from shearsplit.analysis.noise import noise_level, student
from shearsplit.analysis.transforms import axis_error, combined
from shearsplit.arrays import Array
from shearsplit.media.axes import turned_axes
from shearsplit.processing.gather import Gather, each, first_of
from shearsplit.processing.splitting import Splitting
from shearsplit.processing.timeshift import fast_length

_FINEST = 1e-3  # samples; a delay under this is rounding
_PRECISION = 1e-10  # share of the power under which the cross terms are rounding


def measure_along(windows: Iterable[Gather], axis: Array, maxdelay: float | None) -> Splitting:
    """How much later the wave polarized across `axis` comes than the one along it.

    What is left on the cross terms is taken for the noise on every component.
    """
    first = first_of(windows)
    cross, (both, difference, noise), records = _spectra(windows, axis)
    peaks = correlation_peaks(cross, None if maxdelay is None else maxdelay / first.dt)

    # The spectra are of a padded window, and every second frequency is kept.
    samples, omega = first.data.shape[-1], np.linspace(0, np.pi, both.shape[-1], dtype=both.dtype)
    noise = (noise + _PRECISION * both) / samples

    def scatter(power: Array, per_noise: float) -> Array:
        """The 95 % point of the correlation of the noise with a series of this power."""
        level, freedom = noise_level(power, noise, records, 1)
        return student(freedom) * np.sqrt(
            per_noise * level * power.sum(axis=-1) / (omega.size - 0.5)
        )

    contrast = (difference - samples * noise).sum(axis=-1) / (omega.size - 0.5)
    lag_err = scatter(omega**2 * both, 0.5) / np.maximum(peaks.curvature, 1e-30)
    # Another peak may be the true one, if it fits worse by no more than the noise allows.
    allowance = scatter(both, 0.5) ** 2 * (omega.size - 0.5) / np.maximum(both.sum(axis=-1), 1e-30)
    rival = peaks.heights > peaks.heights[..., :1] - allowance[..., None]
    lag_err = lag_err + (np.abs(peaks.lags - peaks.lags[..., :1]) * rival).max(axis=-1)
    lag, lag_err = peaks.lag, np.clip(lag_err, _FINEST, samples) + 0 * peaks.lag
    return Splitting(
        np.broadcast_to(axis, lag.shape),
        lag * first.dt,
        fast_err=axis_error(scatter(difference, 1), contrast) + 0 * lag,
        delay_err=lag_err * first.dt,
        at_limit=peaks.beyond + 0 * lag,
    )


def _spectra(windows: Iterable[Gather], axis: Array) -> tuple[Array, Array, Array]:
    """Sums over the traces, on one scale.

    They are the cross-spectrum of the two waves; the power of both, of their difference and of the
    cross terms' sum; and the number of live traces.
    """
    along, across = np.moveaxis(turned_axes(np.nan_to_num(axis))[..., :2, :2], -2, 0)

    def outer(source: Array, receiver: Array) -> Array:
        return (source[..., :, None] * receiver[..., None, :]).reshape(*source.shape[:-1], 4)

    rows = outer(along, along), outer(across, across), outer(along, across) + outer(across, along)
    sums: list[Array] = []
    records, scale = np.zeros((), int), np.zeros(())
    for spectra, size in each(lambda window: _transform(window, np.stack(rows, -2)), windows):
        *own, count = spectra
        largest = np.maximum(scale, size)
        old, new = (((s / largest)[..., None] ** 2).astype(own[1].dtype) for s in (scale, size))
        sums = [old * a + new * b for a, b in zip(sums, own, strict=True)] if sums else own
        records, scale = records + count, largest
    return sums[0], sums[1], records


def _transform(window: Gather, rows: Array) -> tuple[tuple[Array, Array, Array], Array]:
    """The sums of one piece, and the scale that it was divided by."""
    series, scale = combined(window, rows, fast_length(2 * window.data.shape[-1]))
    spectra = np.fft.rfft(series[..., :2, :], norm="ortho")
    noise = np.fft.rfft(series[..., 2:, : series.shape[-1] // 2], norm="ortho") * 0.5**0.5
    product = spectra[..., 0, :].conj()
    product *= spectra[..., 1, :]
    kept = np.concatenate([spectra[..., ::2], noise], axis=-2).view(series.dtype)
    np.square(kept, out=kept)
    power = kept[..., ::2] + kept[..., 1::2]
    single = series.shape[-3] == 1
    product = product[..., 0, :] if single else product.sum(axis=-2)
    powers = np.moveaxis(power[..., 0, :, :] if single else power.sum(axis=-3), -2, 0)
    powers[0] += powers[1]
    np.maximum(powers[0] - 2 * product.real[..., ::2], 0, out=powers[1])
    product *= series.shape[-1]
    count = np.asarray((spectra[..., 1:3] != 0).any(axis=(-2, -1))).sum(axis=-1)
    return (product, powers * series.shape[-1], count), scale
