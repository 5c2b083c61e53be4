"""The response of a source or a geophone: a turn of its two channels, and a gain on each.

A response matrix takes true motion to recorded motion. Its rows are the channels.
"""

from dataclasses import dataclass, replace

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.media.axes import turned_axes, wrap
from shearsplit.processing.robust import MEDIAN_ABSOLUTE, TINY

_ODD = 0.85  # a turned or mirrored station must fit so much better than one that is as it should be
_MIRRORED = 0.95  # and a mirrored one so much better than one that is only turned
_WEAKEST = 0.25  # a channel with less of the usual gain is dead


@dataclass(frozen=True, eq=False)
class Responses:
    """Each station's `turn` in radians, `log_gain`, and `log_ratio` of the gain of y to that of x.

    `sign` is −1 where y is reversed. `error` (station, 3) has the 95 %
    intervals of the first three. One source has one channel, and so only a gain and a sign.
    """

    turn: Array
    log_gain: Array
    log_ratio: Array
    sign: Array
    error: Array
    channels: int

    @classmethod
    def ideal(cls, count: int, channels: int) -> "Responses":
        """Stations that record true motion."""
        zero = np.zeros(count)
        return cls(zero, zero, zero, zero + 1, np.full((count, 3), np.nan), channels)

    @property
    def unknowns(self) -> Array:
        """Turn, log gain and log ratio, as (station, 3)."""
        return np.c_[np.radians(wrap(np.degrees(self.turn), 360)), self.log_gain, self.log_ratio]

    @property
    def gains(self) -> Array:
        """Those (station, channel) of x and y, with their signs."""
        gains = np.exp(self.log_gain[:, None] + np.outer(self.log_ratio, [-0.5, 0.5]))
        gains[:, self.channels - 1] *= np.where(self.sign < 0, -1, 1)
        return gains[:, : self.channels]

    @property
    def matrix(self) -> Array:
        """The response (station, channel, channel)."""
        axes = turned_axes(np.degrees(self.turn))[:, : self.channels, : self.channels]
        return self.gains[..., None] * axes

    def moved(self, step: Array) -> "Responses":
        """After a change (..., 3) of turn, log gain and log ratio."""
        turn, gain, ratio = (self.unknowns + step).T
        return replace(self, turn=turn, log_gain=gain, log_ratio=ratio)


def orientation_scores(cross: Array, known: Responses, is_free: bool) -> tuple[Array, Array, Array]:
    """How well (station, lag) the traces fit, if `is_free` at their best turn and sign; and those.

    That best fit has a closed form, so a geophone in any orientation finds its static.
    """
    cross = np.einsum("nij,njkl->nikl", known.matrix / abs(known.gains)[..., None], cross)
    plain = np.einsum("niil->nl", cross)
    if known.channels == 1:
        is_odd = is_free & (plain < 0)
        return np.where(is_odd, -_ODD * plain, plain), 0 * plain, np.where(is_odd, -1, 1)
    (a, b), (c, d) = cross.transpose(1, 2, 0, 3)
    turned, mirrored = a + d + 1j * (b - c), a - d + 1j * (b + c)
    is_mirrored = _MIRRORED * abs(mirrored) > abs(turned)
    best = np.where(is_mirrored, mirrored, turned)
    is_odd = is_free & (_ODD * abs(best) > plain)
    return (
        np.where(is_odd, _ODD * abs(best), plain),
        np.where(is_odd, np.angle(best), 0),
        np.where(is_odd & is_mirrored, -1, 1),
    )


def response_equations(
    cross: Array, power: Array, sides: list[Responses], station: Array
) -> tuple[Array, Array]:
    """Each trace's normal equations for its gain, then the turn and ratio of each `paired` side.

    `cross` and `power` are those of `Linearized`.
    """
    count, size = power.shape[:2]
    changes = [np.broadcast_to(np.eye(size), power.shape)]
    for side in paired(sides):
        response = sides[side].matrix[station[side]]
        for change in [[0, 1], [-1, 0]], np.linalg.inv(response) @ (np.c_[[-0.5, 0.5]] * response):
            own = np.broadcast_to(change, (count, 2, 2))
            changes.append(np.kron(np.eye(size // 2), own) if side else np.kron(own, np.eye(2)))
    stacked = np.stack(changes, axis=1)
    normal = np.einsum("naij,nbij->nab", stacked @ power[:, None], stacked)
    return np.einsum("naij,nij->na", stacked, cross - power), normal


def paired(sides: list[Responses]) -> list[int]:
    """The sides that have two channels."""
    return [side for side, own in enumerate(sides) if own.channels == 2]


def is_dead(found: Responses) -> Array:
    """Whether a channel records next to nothing of the signal, or the station has no live trace."""
    weaker = found.log_gain - abs(found.log_ratio) / 2
    return (np.minimum(weaker, -abs(found.log_ratio)) < np.log(_WEAKEST)) | np.isnan(
        found.error[:, 1]
    )


def usual_value(values: Array, used: Array) -> tuple[float, float]:
    """The mean of the values that are no outliers, and its variance."""
    own = values[used]
    if not own.size:
        return 0.0, np.inf
    away = abs(own - np.median(own))
    own = own[away <= 3 * np.median(away) / MEDIAN_ABSOLUTE + 1e-9]
    return float(own.mean()), float(own.var() / own.size) + TINY


def levelled(sides: list[Responses], matrices: Array) -> list[Responses]:
    """Settle what the pilot cannot show, since it takes it in: what all the stations share.

    Two sources are made to give a symmetric data matrix, as reciprocity demands. Then the usual
    station is taken to point as it should, and the usual geophone to have equal gains of 1.
    """
    source, receiver = sides
    if source.channels == 2:
        source = source.moved(_asymmetry(matrices))
    used = [np.isfinite(own.error[:, 1]) for own in (source, receiver)]
    turns, variances = np.transpose(
        [
            usual_value(own.unknowns[:, 0], ok & (own.channels == 2))
            for own, ok in zip((source, receiver), used, strict=True)
        ]
    )
    turn = divide((turns / variances).sum(), (1 / variances).sum())
    ratio = usual_value(receiver.log_ratio, used[1])[0]
    return [
        own.moved(
            -np.array([turn, 0, ratio]) * (own.channels == 2) * ok[:, None]
            - np.outer(ok, [0, usual_value(own.log_gain, ok)[0], 0])
        )
        for own, ok in zip((source, receiver), used, strict=True)
    ]


def _asymmetry(products: Array) -> Array:
    """The turn and the ratio that all sources share, from the products of xx, xy, yx and yy.

    Without cross terms the ratio does not show, and is then that of the two sources' energies.
    """
    skew, terms = np.array([0, 1, -1, 0]), np.array([[1, 0, 0, 1], [0, -0.5, -0.5, 0]])
    energy = np.diag(products)
    by_energy = np.log((energy[2:].sum() + TINY) / (energy[:2].sum() + TINY)) / 2
    prior = 1e-3 * energy.sum() + TINY
    normal = terms @ products @ terms.T + prior * np.eye(2)
    turn, ratio = np.linalg.solve(
        normal, terms @ products @ skew + prior * np.array([0, by_energy])
    )
    return np.array([turn, 0, ratio])
