"""The frame of a well's intervals: how the turns of its levels are tied to the map.

An interval gives the turns of its levels against each other, and its fast direction against them.
Levels that intervals share join those into chains. One angle is then left for each chain. It comes
from the levels' mean, from levels of known azimuth, or from the polarization of the x source.
"""

from dataclasses import dataclass, replace

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.media.axes import eigenvalues, major_axis, wrap
from shearsplit.processing.splitting import Splitting
from shearsplit.uncertainty.confidence import (
    FOUND,
    PLANE_WAVES,
    SUSPECTED,
    chance_ratio,
    f_threshold,
    student,
)
from shearsplit.uncertainty.faulttable import SPIN
from shearsplit.uncertainty.spectra import power

_ACCURACY = np.radians(2)  # RMS error of a level that a gyro or a P wave has oriented
_UNORIENTED = np.radians(10)  # levels that scatter by more than this RMS have not been oriented
_NEGLIGIBLE = np.radians(1)  # a smaller drift of the levels is not called a spin
_LOST = np.radians(25)  # with a larger error of the frame, the direction is unknown
_ALIKE = 0.05  # fraction of their energy by which two equal sources may differ; by trial


@dataclass(frozen=True, eq=False)
class Entering:
    """The wave (receiver, source, cell) at the top of an interval, in units of its noise.

    `weight` (cell,) is the fraction of each cell that is signal.
    """

    wave: Array
    weight: Array

    def polarization(self) -> tuple[float, float]:
        """The direction of the x source's wave, and how far that may be from the source's own.

        Splitting above can turn it only by making the waves elliptical. Both are in radians.
        """
        by_source = self.wave.swapaxes(0, 1)
        (xx, xy), (_, yy) = ((by_source * self.weight) @ by_source.conj().mT).real.transpose(
            1, 2, 0
        )
        major, minor = eigenvalues(xx, xy, yy)
        noise = self.weight.sum() + 3 * np.linalg.norm(self.weight)
        ellipticity = divide(np.maximum(minor - noise, 0) + 1, major).max() + PLANE_WAVES
        error = 2 * np.sqrt(ellipticity) if major[0] > noise else np.inf
        return float(np.radians(major_axis(xx, xy, yy)[0])), float(error)

    def is_scalar(self, turn: float) -> bool:
        """Whether, once turned by this angle, it is that of two equal sources along x and y."""
        (xx, xy), (yx, yy) = self.wave
        common = power(np.cos(turn) * (xx + yy) - np.sin(turn) * (yx - xy)) / 2
        total = power(self.wave).sum(axis=(0, 1))
        return bool((total - common - 3) @ self.weight < _ALIKE * total @ self.weight)


@dataclass(frozen=True, eq=False)
class Measured:
    """An interval with the `numbers` of its levels, and their turns in radians."""

    layer: Splitting
    numbers: Array
    turn: Array
    turn_err: Array


@dataclass(frozen=True, eq=False)
class Oriented:
    """The `layers` in the map's frame.

    `turn` (level,) is each level's in radians, modulo π, or nan. `frame` is the angle that took the
    first layer to the map.
    """

    layers: list[Splitting]
    turn: Array
    frame: float
    is_spinning: bool


def oriented(
    parts: list[Measured], known: Array, spin: bool, source: tuple[float, float] | None
) -> Oriented:
    """Tie the intervals to the map.

    `known` (level,) are the turns that are known, or nan. `source` is the result of
    `Entering.polarization` in the frame of the first interval, if that may be used.
    """
    turn, layers, frames, is_spinning = np.full(known.size, np.nan), [], [], spin
    for chain in _chains(parts):
        joined, error, shifts, links = _joined(chain, known.size)
        live = np.flatnonzero(np.isfinite(joined))
        mean = _mean_turn(joined[live], error[live])[0]
        spread = np.abs(wrap(joined[live] - mean, np.pi)).max()
        is_suspect, is_found = (False, False) if spin else _is_spinning(joined[live], error[live])
        # Each candidate is an angle, its error, and the interval of the chain to which it is tied.
        # If no spin was declared, some level is taken to be right within its accuracy.
        candidates = [(mean, np.inf if spin else spread + _ACCURACY * is_found, 0)]
        if (spin or is_found) and source and chain[0] is parts[0]:
            candidates.append((-source[0], source[1], 0))
        if (fixed := live[np.isfinite(known[live])]).size:
            angle, scatter = _mean_turn(joined[fixed] - known[fixed], error[fixed])
            least = 2 / np.sqrt(np.sum(1 / (error[fixed] ** 2 + _ACCURACY**2)))
            home = int(np.argmax([np.isin(part.numbers, fixed).sum() for part in chain]))
            candidates = [(angle, max(least, scatter * (fixed.size > 2)), home)]
        angle, angle_err, home = min(candidates, key=lambda candidate: candidate[1])
        is_spinning |= is_found
        turn[live] = joined[live] - angle
        for part, shift, link in zip(chain, shifts, links, strict=True):
            frame = angle - shift
            frame_err = np.hypot(angle_err, 2 * np.sqrt(abs(link - links[home])))
            if not (spin or is_suspect or fixed.size):
                frame, frame_err = _mean_turn(part.turn, part.turn_err, counts_noise=False)
            frames.append(frame)
            layers.append(_in_frame(part.layer, frame, frame_err, is_found))
    return Oriented(layers, turn, frames[0] if frames else 0.0, is_spinning)


def _chains(parts: list[Measured]) -> list[list[Measured]]:
    """The intervals in runs, within which each shares a level with the one before."""
    chains: list[list[Measured]] = []
    for part in parts:
        if not chains or not np.isin(part.numbers, chains[-1][-1].numbers).any():
            chains.append([])
        chains[-1].append(part)
    return chains


def _joined(chain: list[Measured], count: int) -> tuple[Array, Array, list[float], list[float]]:
    """The turns (level,) in the first interval's frame, and their standard errors.

    Then, for each interval: what was added to its turns, and the variance of the links up to it.
    """
    turn, error = np.full((2, count), np.nan)
    shifts: list[float] = []
    links: list[float] = []
    for part in chain:
        shift = variance = 0.0
        if (is_shared := np.isfinite(turn[part.numbers])).any():
            shared = part.numbers[is_shared]
            errors = np.hypot(error[shared], part.turn_err[is_shared])
            shift = _mean_turn(turn[shared] - part.turn[is_shared], errors)[0]
            variance = links[-1] + float(np.mean(errors**2)) / shared.size**2
        new = part.numbers[~is_shared]
        turn[new], error[new] = part.turn[~is_shared] + shift, part.turn_err[~is_shared]
        shifts.append(shift)
        links.append(variance)
    return turn, error, shifts, links


def _mean_turn(turn: Array, error: Array, counts_noise: bool = True) -> tuple[float, float]:
    """The mean of turns modulo π, and the half-width of its interval by their scatter.

    That is never more than reaches each of them. Unless it `counts_noise`, it leaves out the
    scatter that their standard `error` explains, which an interval's own errors include.
    """
    weight = 1 / (np.minimum(error, np.pi) ** 2 + _ACCURACY**2)
    mean = np.angle(weight @ np.exp(2j * turn)) / 2
    left = wrap(turn - mean, np.pi)
    freedom = max(turn.size - 1, 1)
    noise = 0 if counts_noise else weight @ np.minimum(error, np.pi) ** 2 * freedom / turn.size
    scatter = np.sqrt(max(weight @ left**2 - noise, 0) / freedom / weight.sum())
    return float(mean), float(min(student(np.array(freedom)) * scatter, np.abs(left).max()))


def _is_spinning(turn: Array, error: Array) -> tuple[bool, bool]:
    """Whether the turns suggest a spin, and whether they show one.

    Levels that were oriented have small errors, each of its own. A spin scatters them widely, or
    lets them drift, evenly or in steps.
    """
    turn, error = turn[error < _UNORIENTED], error[error < _UNORIENTED]
    if (count := turn.size) < 2:
        return False, False
    # The median is not swayed by a few bad levels.
    left = wrap(turn - _mean_turn(turn, error)[0], np.pi)
    if np.median(left**2 / (error**2 + _UNORIENTED**2)) > chance_ratio(count - 1, SUSPECTED) / 2:
        return True, True
    if count < 4:
        return False, False
    # The drift is a line, or a few slow cosines.
    place, weight = (np.arange(count) + 0.5) / count, 1 / np.hypot(error, _ACCURACY)
    shapes = [place[:, None], np.cos(np.pi * place[:, None] * np.arange(1, count // 4 + 1)[:4])]
    verdicts = []
    for shape in shapes:
        basis, terms = np.c_[place**0, shape], shape.shape[1]
        drift = basis @ np.linalg.lstsq(basis * weight[:, None], left * weight)[0]
        rest, freedom = np.sum(((left - drift) * weight) ** 2), np.array(count - terms - 1)
        gain = np.sum(((drift - np.average(drift, weights=weight**2)) * weight) ** 2)
        variance = max(rest / freedom, np.mean((error * weight) ** 2))
        limits = (f_threshold(terms, freedom, chance) for chance in (SUSPECTED, FOUND))
        verdicts.append([gain > variance * v and np.ptp(drift) > _NEGLIGIBLE for v in limits])
    is_suspect, is_found = np.any(verdicts, axis=0)
    return bool(is_suspect), bool(is_found)


def _in_frame(layer: Splitting, angle: float, error: float, is_spinning: bool) -> Splitting:
    fast_err = np.hypot(layer.fast_err, np.degrees(error if error < _LOST else np.pi))
    return replace(
        layer,
        fast=wrap(layer.fast + np.degrees(angle)),
        fast_err=np.minimum(fast_err, 90),
        fault=layer.fault + SPIN * is_spinning,
    )
