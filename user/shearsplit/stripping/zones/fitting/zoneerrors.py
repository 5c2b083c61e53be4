"""The four steps of the judge, for the unknowns of zones: noise, scatter, faults and verdict."""

from dataclasses import replace

import numpy as np

from shearsplit.arrays import Array, divide
from shearsplit.processing.robust import TINY
from shearsplit.stripping.subsets import replaced, taken
from shearsplit.stripping.zones.beams import Beams, stripped_stacks
from shearsplit.stripping.zones.fitting.delaypath import first_curves
from shearsplit.stripping.zones.fitting.zonecurves import HELD, SENSORS, SPREAD, STEEPEST, Curves
from shearsplit.stripping.zones.fitting.zonefit import Fit, combined, refined
from shearsplit.uncertainty.confidence import (
    FOUND,
    OUTSIDE,
    PLANE_WAVES,
    SUSPECTED,
    normal_point,
    student,
)
from shearsplit.uncertainty.equations import FaultTests, Level, faults_in, scatter_level
from shearsplit.uncertainty.faulttable import SECOND_LAYER
from shearsplit.uncertainty.pattern import Fault, unit_vector

_NEGLIGIBLE = 0.1  # of the greatest weight, as for a stack at too wide an angle


def fitted_zones(
    beams: Beams, edges: Array, maxdelay: float | None
) -> tuple[Curves, dict[str, Array]]:
    """The best curves with the faults that the data show, and the fields of `Splitting`.

    The gathers have one kind of curves between their `edges` (gather, zone + 1). The fields are
    (gather, zone).
    """
    curves, rivals = first_curves(beams, edges, maxdelay, with_faults=True)
    fit = refined(beams, curves)
    # A turn of the geophones that the search assumed must stand out like any other fault.
    is_turn = np.isin(curves.unknowns.quantity, SENSORS) & curves.is_free
    if is_turn.any():
        curves, variance = fit.curves, np.einsum("gii->gi", fit.solution[1])
        is_faint = (is_turn & (curves.values**2 < normal_point(FOUND / 2) ** 2 * variance)).any(1)
        curves = replace(curves, values=curves.values * ~is_turn, is_free=curves.is_free & ~is_turn)
        if is_faint.any():
            fit = replaced(fit, is_faint, refined(taken(beams, is_faint), taken(curves, is_faint)))
    curves, trust = _with_faults_fitted(beams, fit, np.hstack([*rivals]))
    longest = np.minimum(STEEPEST * np.diff(edges), maxdelay or np.inf)
    return curves, trust | {"at_limit": 1.0 * (curves.answers[1] >= longest)}


def _with_faults_fitted(beams: Beams, fit: Fit, rivals: Array) -> tuple[Curves, dict[str, Array]]:
    """The curves and the verdict. A gather that shows a fault is fitted with it and tested anew."""
    tests = _tested_faults(fit)
    curves, trust = fit.curves, _verdict(fit, tests, rivals)
    if not (again := np.any(tests.to_fit, axis=1)).any():
        return curves, trust
    beams, freed = taken(beams, again), replace(curves, is_free=curves.is_free | tests.to_fit)
    fit = refined(beams, taken(freed, again), taken(fit, again))
    new_curves, new_trust = _with_faults_fitted(beams, fit, rivals[again])
    return replaced(curves, again, new_curves), replaced(trust, again, new_trust)


def _verdict(fit: Fit, tests: FaultTests, rivals: Array) -> dict[str, Array]:
    """The errors and flags (gather, zone). `rivals` are the least errors (gather, 2 × zone)."""
    curves, delay, (errors, null) = fit.curves, fit.curves.answers[1], noise_errors(fit)
    fast_err, delay_err = np.hsplit(np.maximum(errors + tests.errors - fit.widths, rivals), 2)
    flags = np.array([fault.flag * zones for fault, zones in curves.unknowns.faults])
    fall = divide(_greatest_falls(fit), delay)
    fault = np.bitwise_or.reduce(tests.is_named[..., None] * flags[:, None])
    fault |= SECOND_LAYER * (fall > 0)
    # A turn by one radian changes the stacks twice as much as the whole delay does.
    explained = np.einsum("gii->gi", fit.normal)[:, curves.place("fast")] / 4
    second = np.sqrt(divide(tests.unexplained[:, None], explained)) * (fault & SECOND_LAYER > 0)
    widths = student(fit.level.freedom)[:, None] * np.sqrt(np.einsum("gii->gi", fit.solution[1]))
    tstar = np.where(curves.is_free, [curves.values, widths], np.nan)[..., curves.place("tstar")]
    return {
        "fast_err": np.where(null, 90, np.minimum(np.degrees(fast_err), 90)),
        "delay_err": delay_err,
        "null": 1.0 * null,
        "misfit": np.where(null, np.nan, np.max([second, _beyond_noise(fit), fall], axis=0)),
        "fault": fault & ~(SECOND_LAYER * null),
        "tstar": tstar[0],
        "tstar_err": tstar[1],
    }


def noise_errors(fit: Fit) -> tuple[Array, Array]:
    """The half-widths (gather, 2 × zone) without faults, and which zones (gather, zone) are null.

    What the traces scatter by beyond the noise is added without a test of significance, since real
    traces always differ by their sensors and their offsets, at all times alike.
    """
    results, (change, covariance), count = fit.curves.results, fit.solution, len(fit.curves.knots)
    level = Level(fit.level.variance[:, None], fit.level.freedom[:, None])
    variance = np.vecdot(results @ covariance, results)
    scatter, _ = scatter_level(*_by_traces(fit), variance, level.freedom, unshared=TINY)
    added = variance * (scatter.variance - 1) * student(scatter.freedom) ** 2
    # Turned sensors turn all the zones alike, and the clearest direction shows them best.
    clearest = np.take_along_axis(added, variance[:, :count].argmin(axis=1, keepdims=True), 1)
    added[:, :count] = np.maximum(added[:, :count], clearest)
    # A delay that cannot fall is positive even in noise, so the free one is tested.
    delay = (fit.curves.values + change) @ results[count:].T
    spread = (variance + added / student(level.freedom) ** 2)[:, count:]
    null = delay**2 * level.variance <= spread * level.threshold(2, SUSPECTED)
    return np.sqrt(fit.widths**2 + added + _from_offsets(fit) ** 2), null


def _from_offsets(fit: Fit) -> Array:
    """The half-widths (gather, 2 × zone) from a growth with offset that is not the usual one.

    The fit draws that growth towards its mean, harder than its real spread would warrant.
    """
    is_held = fit.curves.place("offset") & fit.beams.has_depths
    pulls = fit.curves.results @ fit.solution[1][..., is_held] / HELD**2
    return normal_point(OUTSIDE / 2) * SPREAD * np.linalg.norm(pulls, axis=-1)


def _by_traces(fit: Fit) -> tuple[Array, Array]:
    """How far each group of traces moves each answer, and its weight: (gather, 2 × zone, group).

    The groups are the stacks of P-S data, and the rings of offset of S-S data.
    """
    beams, gains = fit.beams, fit.curves.results @ fit.solution[1]
    influence = combined(gains / fit.level.variance[:, None, None], fit.jacobian)  # of each cell
    if beams.pol is not None:
        influence = influence.reshape(*gains.shape[:2], beams.pol[0].size, -1)
        cells = fit.cells - combined(fit.solution[0], fit.jacobian)
        cells = cells.reshape(len(cells), 1, *influence.shape[2:])
        return np.vecdot(influence, cells, dtype=float), np.vecdot(
            influence, influence, dtype=float
        )
    layers, is_used = fit.curves.layers(beams.stacks.times), np.any(beams.share, axis=-1)[..., None]
    left_out = beams.residual(stripped_stacks(beams.left_out, layers).data)[:, :, None]
    cells = fit.whitening(left_out).reshape(*left_out.shape[:2], -1)
    cells = (cells - cells.mean(axis=1, where=is_used, keepdims=True)) * is_used
    # The few nearest rings may have all the weight in a shallow zone.
    turns = fit.slopes[:, : len(layers)] ** 2 * beams.weight[:, None]
    shares = np.tile(turns.sum(axis=(2, 3)) @ beams.share.mT, (2, 1))
    count = divide(shares.sum(axis=-1) ** 2, (shares**2).sum(axis=-1))[..., None]
    moves = influence.reshape(*gains.shape[:2], -1) @ cells.mT
    return moves * divide(count - 1, count), shares


def _tested_faults(fit: Fit) -> FaultTests:
    """The tests of all the faults. Their errors are (gather, 2 × zone), directions first."""
    results, layers = fit.curves.results, fit.curves.answers.reshape(2, -1).T

    def reach(change: Array, region: Array) -> Array:
        moved = (change - fit.solution[0]) @ results.T
        return np.abs(moved) + np.sqrt(np.vecdot(results @ region, results))

    def for_zones(fault: Fault, zones: Array) -> Fault:
        def ambiguity(values: Array, _: Array) -> Array:
            assert fault.ambiguity
            added = fault.ambiguity(values.repeat(zones.size, 0), layers)
            return (added.reshape(-1, zones.size, 2).mT * zones).reshape(len(values), -1)

        return replace(fault, ambiguity=fault.ambiguity and ambiguity)

    faults = [for_zones(*fault) for fault in fit.curves.unknowns.faults]
    negligible = PLANE_WAVES * fit.whitening.energy.sum(axis=(1, 2, 3))
    return faults_in(fit.equations, faults, fit.level_after, reach, fit.widths, negligible)


def _beyond_noise(fit: Fit) -> Array:
    """The RMS (gather, zone) of the residual beyond twice the noise, over what a zone explains.

    The fit takes any residual for noise, so here the noise is that of `Beams.powers`. Of S-S data
    only the cross term counts, since the two waves may well reflect unequally.
    """
    beams, (signal, noise), misfits = fit.beams, fit.beams.powers, []
    if beams.pol is not None:  # Two stacks fit any wave, so a third must count to show the noise.
        counts = beams.weight > _NEGLIGIBLE * beams.weight.max(axis=(1, 2), keepdims=True)
        noise = noise * (counts.sum(axis=(1, 2)) > 2)
    times, allowed = beams.stacks.times, 2 * noise * (beams.weight > 0).sum(axis=(1, 2))
    loudest = signal.max(axis=1, keepdims=True)
    weight = divide(beams.coherence * (noise > 0), signal + PLANE_WAVES * loudest)
    for zone, knots in enumerate(fit.curves.knots):
        residual, inside = (
            fit.residual,
            weight * ((times > knots[:, :1]) & (times <= knots[:, -1:])),
        )
        if beams.pol is None:
            cross = unit_vector(2 * fit.curves.values[:, zone] + np.pi / 2).T[:, None, None]
            residual = 2**0.5 * cross @ residual[:, :, :2]
        left, turned = (
            (beams.weight * v**2).sum(axis=(1, 2)) for v in (residual, fit.slopes[:, zone])
        )
        excess, explained = np.vecdot(left - allowed, inside), np.vecdot(turned, inside)
        misfits.append(divide(np.maximum(excess, 0), explained / (2 if beams.pol is None else 4)))
    return np.sqrt(misfits).T


def _greatest_falls(fit: Fit) -> Array:
    """By how much (gather, zone), in s and beyond chance, each delay would fall if free to.

    Such a fall is the growth of another zone's delay, at right angles.
    """
    falls = []
    for is_step in fit.curves.unknowns.results[1]:
        to_knot = np.tri(is_step.size + 1, is_step.size, -1)[np.r_[is_step > 0, True]] * is_step
        delay = (fit.curves.values + fit.solution[0]) @ to_knot.T
        covariance = to_knot @ fit.solution[1] @ to_knot.T
        own = np.einsum("gii->gi", covariance)
        # From each knot (axis 2) to each later one (axis 1)
        variance = np.maximum(own[:, None] + own[..., None] - 2 * covariance, 0)
        fall = delay[:, None] - delay[..., None] - normal_point(FOUND) * np.sqrt(variance)
        falls.append(np.tril(fall, -1).max(axis=(1, 2)))
    return np.column_stack(falls)
