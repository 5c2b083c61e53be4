"""A window of gathers reduced to a few rows, whose number does not grow with the traces.

A small gather keeps a row for each trace. The likelihood is quadratic in the samples, so a bin of a
larger one can be replaced by a few rows with the same cross-spectra: its stack, and the scatter
about that.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from shearsplit.arrays import Array, ArrayLike, divide, single
from shearsplit.processing.conditioning.clipping import unclipped
from shearsplit.processing.filters import recorded_end
from shearsplit.processing.gather import Gather, is_within, samples_between
from shearsplit.processing.piecewise import (
    Gathers,
    first_of,
    joined,
    numbered,
    pieces,
    totals,
    windowed,
)
from shearsplit.processing.robust import outlier_weight, weighted_median
from shearsplit.processing.rotation import radial, rotate
from shearsplit.uncertainty.binned import Bins, per_trace
from shearsplit.uncertainty.confidence import FOUND, normal_point
from shearsplit.uncertainty.pattern import Rows
from shearsplit.uncertainty.spectra import (
    CrossSpectra,
    Segments,
    aligned_spectra,
    by_component,
    overlap_loss,
    passage,
    plain_spectra,
    power,
    quiet_segments,
    taper_area,
    times,
)

FEW_TRACES = 256  # up to so many, each is a row
_MOST_RECORDS = 1024  # of separate events, which cannot share a bin
_MOST_CELLS, _FEWEST_BINS, _MOST_BINS = 30_000, 18, 300  # bins × samples; it bounds the memory
FAINTEST = 1e-5  # fraction of the peak power, under which the band of a window ends
_LOUDEST = 100.0  # times the median trace's amplitude, to which a louder one is scaled down
_ROUNDING = 1e-12  # fraction of a bin's power under which its scatter is rounding
_CHANCE = normal_point(FOUND) ** 2 / 2  # of the squared excess of one of two powers, in one cell
USUAL_SPREAD = 2.0  # gains alone often give a trace this many times the median power

Transform = Callable[[Array], list[Array]]  # from samples to spectra
Describe = Callable[[Gather], Mapping[str, ArrayLike]]


@dataclass(frozen=True, eq=False)
class Traces:
    """Where the data of a window are.

    Attributes
    ----------
    parts, window
        The pieces of the gathers, and the samples of the window in them.
    hmax
        The longest offset that is used, in m.
    is_clipped
        Whether samples of each gather (...) were clipped, and have been restored.
    describe
        Gives what the pattern needs to know of each trace, besides its offset and azimuth.
    unstripped
        The same pieces and window before layers were stripped, if `parts` are cut close to the
        window. The noise is then measured there.
    above
        The fast direction in radians and the one-way delay in samples (...) of those layers.
    """

    parts: Iterable[Gather]
    window: slice
    hmax: float | None = None
    is_clipped: Array | bool = False
    describe: Describe | None = None
    unstripped: tuple[Iterable[Gather], slice] | None = None
    above: Sequence[tuple[Array, Array]] = ()

    @classmethod
    def between(
        cls, gather: Gathers, tmin: float | None, tmax: float | None, hmax: float | None = None
    ) -> "Traces":
        """A window in s, with any clipped samples restored. By default it is the whole record."""
        parts = pieces(gather)
        window = samples_between(
            first_of(parts), tmin, recorded_end(parts) if tmax is None else tmax
        )
        parts, is_clipped = unclipped(parts, window)
        return cls(parts, window, hmax, is_clipped)

    @property
    def windows(self) -> Iterable[Gather]:
        """The window of each piece, with the far offsets muted."""
        first = first_of(self.parts)
        tmin, tmax = first.times[self.window][[0, -1]]
        return windowed(self.parts, tmin, tmax, self.hmax)

    @property
    def is_whole(self) -> bool:
        """Whether the gathers are in one piece."""
        return isinstance(self.parts, list) and len(self.parts) == 1

    @property
    def duration(self) -> float:
        """The length of the window in s."""
        return (self.window.stop - self.window.start - 1) * first_of(self.parts).dt


@dataclass(frozen=True, eq=False)
class _Binned:
    """The `traces` of large gathers, in `bins` whose mean azimuth (gather, trace) is `centre`."""

    traces: Traces
    bins: Bins
    scale: Array
    centre: Array | None

    def sums(
        self, values: Callable[[Gather, Array], list[Array]], parts: Iterable[Gather]
    ) -> list[Array]:
        """The sums (..., gather, bin) of values (..., gather, trace) from a piece and scale."""

        def in_bins(item: tuple[slice, Gather]) -> list[Array]:
            place, piece = item
            if self.centre is not None:  # each wave is turned to the azimuth of its bin
                centre = self.centre[:, place].reshape(piece.data.shape[:-2])
                piece = rotate(piece, radial(piece) - centre)
            moved = (np.moveaxis(v, (-2, -1), (0, 1)) for v in values(piece, self.scale[:, place]))
            summed = (self.bins.add_up(v.astype(np.result_type(v, float)), place) for v in moved)
            return [np.moveaxis(v, (0, 1), (-2, -1)) for v in summed]

        return totals(in_bins, numbered(parts))

    def spectra(self, transform: Transform) -> list[Array]:
        """Rows with the same cross-spectra as the bins have in the first result of the transform.

        Its further results are unpadded, and keep their products with the first.
        """

        def products(piece: Gather, scale: Array) -> list[Array]:
            results = transform(by_component(piece, self.traces.window, scale))
            first, *others = (v.reshape(-1, *v.shape[2:]).astype(complex) for v in results)
            pairs = [(first, first), *((v, first[:, 1::2]) for v in others)]
            return [sums for a, b in pairs for sums in (a[:, None], a[:, None] * b.conj())]

        sums = [np.moveaxis(v, (0, 1), (-2, -1)) for v in self.sums(products, self.traces.parts)]
        stacks = [v * divide(1, self.bins.count**0.5)[..., None, None] for v in sums[::2]]
        values, vectors = np.linalg.eigh(sums[1] - stacks[0] * stacks[0].conj().mT)
        size, is_real = values.shape[-1], values > _ROUNDING * np.abs(sums[1]).max(axis=-1)
        # A unitary matrix spreads the eigenvectors evenly over the rows.
        inverse = vectors * divide(is_real, np.abs(values) ** 0.5)[..., None, :]
        inverse = inverse @ np.fft.fft(np.eye(size), norm="ortho")
        results = []
        for number, (stack, cross) in enumerate(zip(stacks, sums[1::2], strict=True)):
            used = slice(1, None, 2) if number else slice(None)
            scatter = (cross - stack * stacks[0][used].conj().mT) @ inverse[used]
            rows = np.moveaxis(np.concatenate([stack, scatter], axis=-1), -2, 0)
            results.append(rows.astype(np.complex64).reshape(size // 2, 2, *rows.shape[1:3], -1))
        return results


@dataclass(frozen=True, eq=False)
class Reduced:
    """A window of so many `samples`.

    Attributes
    ----------
    rows
        Of each: its `count` of traces, 0 if it is dead; its `azimuth`; the `square` of its offset
        over the `reach`, which is the longest in m; how many traces it has `stacked`, as a root;
        and what `Traces.describe` gave.
    motion
        The samples (source, receiver, time, gather, row), or what reads them again.
    gathers : (gather, 1)
        The number of each gather among those that were reduced.
    plain : (source, receiver, 2 × frequency, gather, row)
        The padded spectra, with one taper for both waves.
    band : (frequency, gather, 1)
        1 up to the highest frequency with any power.
    quiet, segments
        The cross-spectra of one trace's noise beside the window; and from how many segments they
        come (gather, row).
    by_source : (source, receiver, gather, 1)
        The power of each source's noise, over their mean.
    beside, stripping
        Those segments themselves, if each row is a trace; and the operator (2, 2, frequency,
        gather, 1) that strips them as the window is stripped, if it is.
    """

    samples: int
    rows: Rows
    motion: Array | Callable[[Transform], list[Array]]
    gathers: Array
    plain: Array
    band: Array
    quiet: CrossSpectra
    segments: Array
    by_source: Array
    beside: Segments | None
    stripping: Array | None

    @property
    def omega(self) -> Array:
        """The frequencies (frequency,) of the unpadded spectra, in radians per sample."""
        step = single(2 * np.pi / self.samples)
        return step * np.arange(1, len(self.band) + 1, dtype=np.float32)

    def area(self, delay: Array | float = 0.0) -> Array:
        """The mean square (gather, 1) of the tapers that are aligned for this delay."""
        shortened = overlap_loss(self.samples, delay + 0.0 * self.gathers)
        lateness = (0.5, 0)[: len(self.plain)]  # with two sources, half are cross terms
        return np.mean([taper_area(self.samples, shortened, k) for k in lateness], axis=0)

    def aligned(self, axes: Array, delay: Array) -> list[Array]:
        """The `aligned_spectra` for these `axes` and this delay (gather, 1)."""
        count = len(self.band)
        if isinstance(self.motion, np.ndarray):
            return aligned_spectra(self.motion, axes, delay, count)
        # All the gathers are read again, so each takes the place that it had at first.
        index = np.zeros(int(self.rows["gathers"].flat[0]), int)
        index[self.gathers[:, 0]] = np.arange(len(self.gathers))
        spectra = self.motion(
            lambda motion: aligned_spectra(motion, axes[:, index], delay[index], count)
        )
        return [v.take(self.gathers[:, 0], axis=-2) for v in spectra]


def reduce_window(traces: Traces, are_events: bool, is_weighted: bool) -> Reduced:
    """Reduce a window. Separate events never share a row, nor a scale if they are weighted."""
    peak, rows = _described(traces)
    samples, live = traces.window.stop - traces.window.start, peak > 0
    usual = np.maximum(weighted_median(peak, live), peak / _LOUDEST)
    usual = usual if is_weighted else peak.max(axis=-1, keepdims=True)
    scale = divide(live, peak if are_events and is_weighted else usual)
    if are_events and live.shape[-1] > _MOST_RECORDS:
        rank = live.cumsum(axis=-1) * np.minimum(divide(_MOST_RECORDS, live.sum(-1)), 1)[:, None]
        live = np.diff(np.floor(rank + 1e-9), prepend=0) > 0
    noise_parts, noise_window = traces.unstripped or (traces.parts, traces.window)
    zero, count = np.zeros((len(peak), 1)), max((samples - 1) // 2, 1)

    motion: Array | Callable[[Transform], list[Array]]
    if live.shape[-1] <= FEW_TRACES:
        used = live.any(axis=0) | (np.arange(live.shape[-1]) == 0) & ~live.any()
        live, scale = live[:, used], scale[:, used]
        rows = {name: v if name == "reach" else v[:, used] for name, v in rows.items()}
        motion = by_component(_only(traces.parts, used), traces.window, scale)
        plain, band = within_band(plain_spectra(motion, count))
        beside = quiet_segments(_only(noise_parts, used), noise_window, scale, band)
        quiet, segments = beside.summed(), beside.weight.sum(axis=0)
        rows |= {"count": 1.0 * live, "stacked": 1.0 * live}
    else:
        weight = live * outlier_weight((peak * scale) ** 2, USUAL_SPREAD**2) ** is_weighted
        binned = _in_bins(traces, rows, weight, scale, are_events)
        motion = binned.spectra
        plain, band = within_band(motion(lambda samples: [plain_spectra(samples, count)])[0])

        def noise(piece: Gather, scale: Array) -> list[Array]:
            beside = quiet_segments(piece, noise_window, scale, band)
            return [*vars(beside.summed()).values(), beside.weight.sum(axis=0)]

        components, beside = 2 * len(plain), None
        *sums, segments = (
            np.repeat(v, components + 1, -1) for v in binned.sums(noise, noise_parts)
        )
        quiet = CrossSpectra(*(v.astype(t) for v, t in zip(sums, "ffF", strict=True)))
        rows = _rows_of_bins(binned.bins, rows, components) | {"gathers": zero + len(zero)}

    by_source = _by_source(quiet, segments * (rows["count"] > 0) * (not traces.above), band)
    quiet = CrossSpectra(*(v.mean(axis=0) for v in vars(quiet).values()))
    quiet = quiet.scaled(divide(1, segments).astype(np.float32))
    omega = 2 * np.pi / samples * np.arange(1, len(band) + 1)[:, None, None]
    stripping = None
    for fast, delay in traces.above:
        layer = passage(np.reshape(fast, (-1, 1)), -omega * np.reshape(delay, (-1, 1)))
        stripping = layer if stripping is None else times(layer, stripping)
    quiet = quiet if stripping is None else quiet.through(stripping)
    gathers = np.arange(len(peak))[:, None]
    return Reduced(
        samples,
        rows,
        motion,
        gathers,
        plain,
        band,
        quiet,
        segments * (rows["count"] > 0),
        by_source,
        beside,
        stripping,
    )


def _by_source(quiet: CrossSpectra, segments: Array, band: Array) -> Array:
    """`Reduced.by_source`, from each source's cross-spectra. A difference within chance is none."""
    powers = np.stack([quiet.xx, quiet.yy], axis=1) * band * (segments > 0)
    powers = (divide(powers, powers.sum(axis=(0, 1))) * segments).sum(axis=(2, 4))[..., None]
    excess = divide(powers - powers.mean(axis=0), powers.mean(axis=0))
    # Tapers and overlaps leave about half of the frequencies and segments independent.
    cells = segments.sum(axis=-1, keepdims=True) * band.sum(axis=0) / 2
    return single(
        1 + excess * np.maximum(1 - divide(_CHANCE, excess**2 * cells) ** 2, 0) * (cells > 0)
    )


def _only(parts: Iterable[Gather], used: Array) -> Gather:
    """The samples of the traces that are `used` (trace,), as one gather."""
    whole = parts[0] if isinstance(parts, list) and len(parts) == 1 else joined(parts)
    return whole if used.all() else Gather(whole.data.compress(used, axis=-3), whole.dt)


def _described(traces: Traces) -> tuple[Array, dict[str, Array]]:
    """The largest amplitude (gather, trace) in the window, and what else is known of each trace."""

    def columns(piece: Gather) -> dict[str, ArrayLike]:
        inside = piece.matrix[..., :2, :2, traces.window]
        return {
            "peak": np.abs(inside).max(axis=(-3, -2, -1)) * is_within(piece, traces.hmax),
            "offset": 0.0 if piece.offset is None else np.abs(piece.offset),
            "azimuth": 0.0 if piece.azimuth is None else np.radians(radial(piece)),
            **(traces.describe(piece) if traces.describe else {}),
        }

    first = first_of(traces.parts)
    known = columns(first)
    names = list(known)
    values = per_trace(
        lambda piece: (known if piece is first else columns(piece)).values(), traces.parts
    )
    values = values.reshape(len(names), -1, values.shape[-1]).astype(float)
    # A trace is dead if anything about it is not a number.
    rows = dict(zip(names, np.where(np.isfinite(values).all(axis=0), values, 0), strict=True))
    peak, offset = rows.pop("peak"), rows.pop("offset")
    reach = (offset * (peak > 0)).max(axis=-1, keepdims=True)
    return peak, rows | {"reach": reach, "square": (divide(offset, reach) * (peak > 0)) ** 2}


def within_band(spectra: Array) -> tuple[Array, Array]:
    """Padded spectra up to the highest frequency that any gather needs, and each one's band."""
    powers = power(spectra[:, :, 1::2]).sum(axis=(0, 1, 4))
    is_strong = powers >= FAINTEST * powers.max(axis=0)
    band = np.logical_or.accumulate(is_strong[::-1] & (powers[::-1] > 0))[::-1]
    count = max(int(band.sum(axis=0).max()), 1)
    return np.ascontiguousarray(spectra[:, :, : 2 * count]), single(band[:count, :, None])


def _in_bins(traces: Traces, rows: Rows, weight: Array, scale: Array, are_events: bool) -> _Binned:
    """Rings of offset cut into sectors of azimuth. Without either, runs of traces."""
    first, samples = first_of(traces.parts), traces.window.stop - traces.window.start
    one_source = first.matrix.shape[-3] == 1
    count = int(np.clip(_MOST_CELLS // samples, _FEWEST_BINS, _MOST_BINS))
    rings = 3 if one_source else int(np.sqrt(1.5 * count))
    sectors, turns = count // rings, rows["azimuth"] / (2 * np.pi if one_source else np.pi)
    ring = np.rint(np.sqrt(rows["square"]) * (rings - 1))
    rank = np.cumsum(weight > 0, axis=-1) - 1
    run = rank * rings // np.maximum(rank[:, -1:] + 1, 1)
    ring = np.where(((ring == rings - 1) | (ring * weight == 0)).all(-1, keepdims=True), run, ring)
    key = rank if are_events else ring * sectors + np.rint(turns * sectors) % sectors
    bins = Bins.by_key(key, weight)
    centre = None
    if one_source and first.azimuth is not None and not are_events:
        mean = np.angle(bins.mean(np.exp(1j * rows["azimuth"])), deg=True)
        centre = np.take_along_axis(mean, bins.index, axis=-1)
    return _Binned(traces, bins, scale * np.sqrt(weight), centre)


def _rows_of_bins(bins: Bins, traces: Rows, components: int) -> dict[str, Array]:
    """What is known of each bin's rows: first its stack, and then one for each component."""
    means = {name: bins.mean(v) for name, v in traces.items() if name != "reach"}
    order = 1 if components == 2 else 2  # with two sources, opposite azimuths are alike
    means["azimuth"] = np.angle(bins.mean(np.exp(1j * order * traces["azimuth"]))) / order
    rows = {name: np.repeat(v, components + 1, axis=-1) for name, v in means.items()}
    is_stack, count = np.arange(components + 1) == 0, bins.count[..., None]
    shares = np.where(is_stack, count > 0, np.maximum(count - 1, 0) / components)
    rows["count"] = shares.reshape(len(count), -1)
    rows["stacked"] = (is_stack * np.sqrt(count)).reshape(len(count), -1)
    return rows | {"reach": traces["reach"]}
