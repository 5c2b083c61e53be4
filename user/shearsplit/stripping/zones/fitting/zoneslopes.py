"""How the stripped stacks of a batch of gathers change with each unknown of their zones.

Data matrices have the shape (..., gather, ring, source, receiver, time).
"""

import numpy as np

from shearsplit.arrays import Array, divide, interpolated_rows, single
from shearsplit.processing.timeshift import fast_length, sample_roughly, spectra_of
from shearsplit.stripping.zones.beams import SPAN, Beams
from shearsplit.stripping.zones.fitting.zonecurves import SENSORS, Curves, ramps
from shearsplit.uncertainty.pattern import unit_vector

# The derivatives of the matrices of a turn, and of unequal gains
_TURN, _GAIN = single([[0, -1], [1, 0]]), single([[-0.5, 0], [0, 0.5]])
_Changes = dict[str | tuple[str, int], Array]


def derivatives(beams: Beams, curves: Curves, wave: Array) -> Array:
    """How the residual changes with each unknown, as (gather, unknown, ring, series, time).

    The `wave` (gather, ring, time) is that of the stripped stacks. A zone is two halves of equal
    delay, if its faults are wanted.
    """
    times, dt, count = beams.stacks.times, beams.stacks.dt, len(curves.knots)
    halves = 1 if len(curves.unknowns.faults) == 2 else 2
    grown, layers = [ramps(knots, times) for knots in curves.knots], []
    for zone, steps in enumerate(map(curves.steps, range(count))):
        share = divide(steps, steps.sum(axis=1, keepdims=True))
        upper = np.clip(divide(0.5 - share.cumsum(axis=1), share) + 1, 0, 1)
        for part in (upper, 1 - upper) if halves == 2 else (1,):
            lag = ((steps * part / dt)[:, None] @ grown[zone])[:, 0]
            layers.append((curves.values[:, zone], lag))
    has_above = "above" in curves.unknowns.quantity
    changes = _changes(beams, wave, layers, halves, has_above)

    slow = np.array([changes["slow", zone] for zone in range(count + 2 + 2 * has_above)])
    length = fast_length(times.size + int(beams.hop.max()) // SPAN)
    omega, spectra = single(2 * np.pi * np.fft.rfftfreq(length, dt)), spectra_of(slow, length)

    def filtered(spectra: Array) -> Array:
        return beams.residual_of(np.fft.irfft(spectra, length, norm="ortho")[..., : times.size])

    later = filtered(spectra * (-1j * omega))
    duller, brighter = (filtered(spectra[:count] * v) for v in (-omega / 2, omega**2))
    brighter *= single((beams.period / (2 * np.pi)) ** 2)[:, None, None, None]
    columns = dict(zip(changes, beams.residual_of(np.array([*changes.values()])), strict=True))

    result = np.zeros((*curves.values.shape, *later.shape[2:]), np.float32)

    def add(quantity: str, zone: int | None, column: Array, factor: Array | None = None) -> None:
        """Add columns (..., gather, ring, series, time), times a factor, to their unknowns."""
        if (place := np.flatnonzero(curves.place(quantity, zone))).size:
            unknowns = result[:, place[0] : place[-1] + 1].swapaxes(0, 1)
            unknowns += column if factor is None else column * single(factor)

    base, top = curves.knots[-1][:, -1:], curves.knots[0][:, :1]
    below = np.clip(divide(times - base, beams.end[:, None] + dt - base), 0, 1)
    add("below", None, later[count : count + 2], below[:, None, None])
    add("above", None, later[count + 2 :], beams.square * (times >= top)[:, None, None])
    for name in (name for name in SENSORS if name in columns):
        add(name, None, columns[name])
    for zone, steps in enumerate(map(curves.steps, range(count))):
        turns = [columns["turn", halves * zone + k] for k in range(halves + 1)]
        delay, weaker = (steps[:, None] @ grown[zone])[:, None], -columns["slow", zone]
        shape = divide(delay, steps.sum(axis=1)[:, None, None, None])
        add("fast", zone, turns[0] - turns[-1])
        add("step", zone, later[zone], grown[zone].swapaxes(0, 1)[:, :, None, None])
        add("offset", zone, later[zone], delay * beams.square)
        add("squeeze", None, np.array([weaker, brighter[zone]]), np.gradient(delay, dt, axis=-1))
        add("weaker", zone, weaker, shape)
        add("tstar", zone, duller[zone], shape)
        second = "two_way" if beams.pol is None else "one_way"
        add(second, zone, turns[0] - 2 * turns[1] + turns[-1])
    return result


def _changes(
    beams: Beams, wave: Array, layers: list[tuple[Array, Array]], halves: int, has_above: bool
) -> _Changes:
    """How the stripped data matrices change with the sensors, with turns, and with slow waves.

    The `wave` is split on its way up through the `layers`, each of which has a direction (gather,)
    and a lag (gather, time) in samples. What changes at one level is then stripped through the
    layers below. The key ("turn", k) is for the axes at the level k, from the surface down. The key
    ("slow", k) is for the amplitude of the slow wave of zone k. After the zones come two
    directions below them, and then two above.
    """
    count, samples = len(layers) // halves, np.arange(wave.shape[-1])
    is_two_way = beams.pol is None

    def on_waves(operator: Array, matrix: Array) -> Array:
        """An operator on the way up, plus the same on the way down if there is one."""
        return (
            operator @ matrix + _on_sources(operator, matrix) if is_two_way else operator @ matrix
        )

    def slow_part(fast: Array | float, matrix: Array) -> Array:
        across = _slow_axis(fast)
        return on_waves(across.mT * across / (1 + is_two_way), matrix)

    levels = [np.eye(2, dtype=np.float32)[..., None] * wave[:, :, None, None]]
    for fast, lag in reversed(layers):
        delay = interpolated_rows(samples, samples + lag, lag)  # at the times of the slow wave
        levels.insert(0, _advanced(beams, levels[0], fast, -delay))
    changes: _Changes = {"receiver_gain": _GAIN @ levels[0]}
    if is_two_way:
        changes["source_gain"] = _on_sources(_GAIN, levels[0])
        changes["twist"] = (_TURN @ levels[0] - _on_sources(_TURN, levels[0])) / 2
    if has_above:
        changes |= {("slow", count + k): slow_part(k * np.pi / 4, levels[0]) for k in (2, 3)}
    for level, (fast, lag) in enumerate(layers):
        changes["turn", level] = on_waves(_TURN, levels[level])
        stripped = _advanced(beams, np.array([*changes.values()]), fast, lag)
        changes = dict(zip(changes, stripped, strict=True))
        if (level + 1) % halves == 0:
            changes["slow", level // halves] = slow_part(fast, levels[level + 1])
    changes["turn", len(layers)], changes["pol"] = on_waves(_TURN, levels[-1]), _TURN @ levels[-1]
    return changes | {("slow", count + k): slow_part(k * np.pi / 4, levels[-1]) for k in (0, 1)}


def _slow_axis(fast: Array | float) -> Array:
    """The slow direction as a row (gather, 1, 1, 1, 2), which multiplies data matrices."""
    return single(unit_vector(np.add(fast, np.pi / 2))).T.reshape(-1, 1, 1, 1, 2)


def _on_sources(operator: Array, matrix: Array) -> Array:
    return (operator @ matrix.swapaxes(-3, -2)).swapaxes(-3, -2)


def _advanced(beams: Beams, matrix: Array, fast: Array, lag: Array) -> Array:
    """Data matrices with the slow wave advanced by a lag (gather, time) in samples.

    This is `strip`, but quicker, and only as exact as a derivative needs to be.
    """
    across, is_two_way = _slow_axis(fast), beams.pol is None
    position = np.where(beams.is_recorded, np.arange(lag.shape[1]) + lag / (1 + is_two_way), np.inf)
    for _ in range(1 + is_two_way):
        slow = np.moveaxis(across @ matrix, -5, 0)
        moved = sample_roughly(slow.reshape(len(lag), -1, lag.shape[1]), position)
        matrix = matrix + across.mT * np.moveaxis(moved.reshape(slow.shape) - slow, 0, -5)
        matrix = matrix.swapaxes(-3, -2) if is_two_way else matrix
    return matrix
