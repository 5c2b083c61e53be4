"""Stations with reversed, swapped or dead components, and their repair.

Two things hold for a sound station, however it is turned. Both (ζ, χ) and (ξ, η) move along lines,
which one reversed trace destroys. And its fast and slow waves have the same polarity, which a
reversed or swapped channel, being a mirror, destroys. What a station cannot tell by itself, its
neighbours decide: the overall sign, and whether the mirror is at the source or at the geophone.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shearsplit.arrays import Array
from shearsplit.errors import require_positive
from shearsplit.methods.transforms import ellipticity, energy_matrix, transform_angles
from shearsplit.processing.gather import Gather, four_components
from shearsplit.processing.robust import live_median
from shearsplit.processing.rotation import change_axes, rotate
from shearsplit.processing.splitting import principal_pair
from shearsplit.processing.timeshift import fast_length

_REVERSE_Y, _SWAP = np.diag([1.0, -1, 1]), np.eye(3)[[1, 0, 2]]
_ONE_TRACE = np.array([1, -1, 1, 1])
_NEIGHBOURS = 4  # sound stations on either side that a station is compared with
_REACH = 8  # stations on either side among which those are sought, and that set the usual likeness
MARGIN = 2 * _REACH  # stations on either side that can thus bear on a verdict
DEAD = 0.02  # fraction of the energy beside it under which a channel counts as dead


@dataclass(frozen=True, eq=False)
class Faults:
    """The faulty stations of a gather, as `find_faults` finds them.

    Attributes
    ----------
    reversed, swapped, dead : (..., trace) array of bool
        Whether a station has reversed polarity, swapped channels, or a dead channel.
    repaired : Gather
        The data with those faults undone. A station with a dead channel cannot be repaired, and is
        zeroed so that it misleads nothing.
    """

    reversed: Array
    swapped: Array
    dead: Array
    repaired: Gather


def find_faults(
    gather: Gather, tmin: float | None = None, tmax: float | None = None, *, span: float = 0.4
) -> Faults:
    """Find and repair stations with reversed, swapped or dead channels.

    Each station is judged by the symmetry of its data matrix (Li and MacBeth, 1997), and by its
    neighbours in the order of the data, up to 16 places away.

    Parameters
    ----------
    gather : Gather
        Data (..., trace, 4 or 9, time).
    tmin, tmax : float, optional
        The window, in s; by default the whole record.
    span : float
        The time in s over which fast and slow waves are compared. It must exceed their delay.

    Returns
    -------
    Faults
    """
    return faults_between(gather, None, tmin, tmax, span)


def faults_between(
    gather: Gather,
    margins: tuple[Array, Array] | None,
    tmin: float | None,
    tmax: float | None,
    span: float,
) -> Faults:
    """`find_faults` for a part of a survey, given the `MARGIN` stations before and after it."""
    require_positive(span=span)
    shape = gather.data.shape
    stations = gather.data.reshape(-1, *shape[-2:])
    before, after = margins or (stations[:0], stations[:0])
    own = slice(len(before), len(before) + len(stations))
    data = Gather(np.concatenate([before, stations, after])[:, None], gather.dt, gather.t0)
    window = data.window(tmin, tmax)
    energy = energy_matrix(window)
    dead = _dead(np.einsum("nii->ni", energy))

    # What each station says by itself
    crooked, straightened = (
        ellipticity(energy),
        ellipticity(energy * np.outer(_ONE_TRACE, _ONE_TRACE)),
    )
    repair = np.zeros((3, dead.size), bool)
    repair[0] = ~dead & (crooked > 1e-3) & (straightened < 0.25 * crooked)
    repair[1] = ~dead & _slow_is_opposite(_repaired(window, repair)[0], span)

    # Its neighbours overrule it where another repair makes it much more like them.
    sound = ~dead & ~repair.any(axis=0)
    references, everyone = _spectra(window)[:, sound], np.arange(dead.size)
    likeness = _likeness(_repaired(window, repair)[0], everyone, sound, references)
    unlike = 1 - np.abs(likeness)
    nearby = (sliding_window_view(np.pad(x, _REACH), 2 * _REACH + 1) for x in (unlike, ~dead))
    usual = live_median(*nearby)
    doubtful = np.flatnonzero(~dead & (~sound | (unlike > 1.5 * usual + 0.01)))
    suspects = Gather(window.data[doubtful], window.dt)
    to_beat = 0.7 * unlike[doubtful]
    for steps in product((False, True), repeat=3) if doubtful.size else ():
        if steps == (False, False, True):
            continue  # the mirror image of a sound station is another geology, and no fault
        trial = np.repeat(np.array(steps)[:, None], doubtful.size, axis=1)
        found = _likeness(_repaired(suspects, trial)[0], doubtful, sound, references)
        wins = 1 - np.abs(found) < to_beat
        repair[:, doubtful[wins]], likeness[doubtful[wins]] = trial[:, wins], found[wins]
        to_beat[wins] = 1 - np.abs(found[wins])

    changed, swapped = repair.any(axis=0), _repaired(window, repair)[1]
    upside_down = likeness < np.where(changed, 0, -np.maximum(0.7, 0.9 * (1 - usual)))
    sign = np.where(dead, 0, np.where(upside_down, -1, 1)).astype(data.data.dtype)
    samples = _repaired(data, repair, swapped)[0].data * sign[:, None, None, None]
    flags = (changed | upside_down) & ~swapped & ~dead, swapped, dead
    is_reversed, swapped, dead = (flag[own].reshape(shape[:-2]) for flag in flags)
    return Faults(is_reversed, swapped, dead, gather.with_data(samples[own]))


def _repaired(data: Gather, steps: Array, swapped: Array | None = None) -> tuple[Gather, Array]:
    """Take each station's steps: reverse xy; mirror the receivers; move the fault to the sources.

    A mirror is a reversal or a swap, whichever leaves the smaller turn. The swaps are returned.
    """
    mirrored, at_source = steps[1:, :, None, None, None]
    samples = data.data.copy()
    samples[steps[0], :, 1] *= -1
    data = data.with_data(samples)
    if swapped is None:
        reversal = change_axes(data, _REVERSE_Y, "receiver")
        swapped = steps[1] & (np.abs(transform_angles(energy_matrix(reversal))[0]) > 45)
    mirror = np.where(swapped[:, None, None, None], _SWAP, _REVERSE_Y)
    data = change_axes(data, np.where(mirrored, mirror, np.eye(3)), "receiver")
    return change_axes(data, np.where(at_source, mirror, np.eye(3))), swapped


def channel_energies(energy: Array) -> Array:
    """Those of the x and y receiver and source (station, 2, 2), from those of xx, xy, yx and yy."""
    matrix = energy.reshape(-1, 2, 2)
    return np.stack([matrix.sum(axis=1), matrix.sum(axis=2)], axis=1)


def _dead(energy: Array) -> Array:
    """From the energies (station, component): a weak source or receiver, or an empty trace."""
    channels, whole = channel_energies(energy), energy.sum(axis=1, keepdims=True)
    weak = (channels.min(axis=2) <= DEAD * channels.max(axis=2)).any(axis=1)
    # In the natural axes both cross terms are empty, so only one without its partner is a fault.
    empty = (energy <= 1e-12 * whole) & (energy[:, ::-1] > 1e-3 * whole)
    return weak | empty.any(axis=1)


def _aligned(window: Gather) -> tuple[Gather, Array]:
    """Each station with its receivers in its source axes, and one of its natural axes."""
    dtheta, axis = transform_angles(energy_matrix(window))
    return rotate(window, dtheta[:, None], "receiver"), axis


def _slow_is_opposite(window: Gather, span: float) -> Array:
    """Whether the principal waves correlate best with opposite signs, stretch by stretch."""
    aligned, axis = _aligned(window)
    pair = principal_pair(rotate(aligned, axis[:, None]))[:, :, 0]
    hop = max(2, min(round(span / window.dt / 2), pair.shape[-1]))
    padded = np.pad(pair, [(0, 0), (0, 0), (hop, 2 * hop)])
    stretches = sliding_window_view(padded, 2 * hop, axis=-1)[..., ::hop, :]
    first, second = np.fft.rfft(stretches, fast_length(4 * hop))
    correlation = np.fft.irfft(first.conj() * second)
    # Squares let the stretches with signal outvote those with noise alone.
    alike, opposite = (
        (peak**2).sum(axis=-1) for peak in (correlation.max(-1), correlation.min(-1))
    )
    return opposite > 1.1 * alike


def _spectra(window: Gather) -> Array:
    """Spectra (component, station, frequency) of the aligned stations, each of unit energy."""
    components = four_components(_aligned(window)[0])[:, :, 0]
    size = np.sqrt((components**2).sum(axis=(0, 2)))[:, None]
    return np.fft.rfft(
        components / np.where(size > 0, size, 1), fast_length(2 * components.shape[-1])
    )


def _likeness(window: Gather, stations: Array, sound: Array, references: Array) -> Array:
    """Each station's strongest correlation with its sound neighbours, as their median.

    `stations` are the numbers of those in the window, and `references` the spectra of the sound
    ones.
    """
    spectra, place = _spectra(window), np.cumsum(sound)[stations] - sound[stations]
    peaks = np.full((2 * _NEIGHBOURS, stations.size), np.nan)
    for row, step in zip(peaks, range(-_NEIGHBOURS, _NEIGHBOURS), strict=True):
        nearby = place + step + (sound[stations] & (step >= 0))
        there = (nearby >= 0) & (nearby < references.shape[1])
        there[there] = np.abs(np.flatnonzero(sound)[nearby[there]] - stations[there]) <= _REACH
        correlation = np.fft.irfft(
            (spectra[:, there].conj() * references[:, nearby[there]]).sum(axis=0)
        )
        row[there] = correlation[np.arange(len(correlation)), np.abs(correlation).argmax(axis=1)]
    # One sound station cannot outvote another.
    enough = np.isfinite(peaks).sum(axis=0) > sound[stations]
    # Moveout soon makes neighbours unlike, so only the three that are most alike count.
    best = np.take_along_axis(peaks, np.argsort(-np.abs(peaks), axis=0)[:3], axis=0)
    return np.nanmedian(np.where(enough, best, 0), axis=0)
