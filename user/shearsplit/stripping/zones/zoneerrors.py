"""The four steps of the judge, for the unknowns of zones: noise, scatter, faults and verdict."""

from dataclasses import replace

import numpy as np

from shearsplit.arrays import Array, divide, single
from shearsplit.processing.splitting import strip
from shearsplit.stripping.zones.beams import CLEAR, Beams
from shearsplit.stripping.zones.delaypath import STEEPEST, first_curves
from shearsplit.stripping.zones.zonecurves import ALL_ZONES, SENSORS, Curves
from shearsplit.stripping.zones.zonefit import PLANE_WAVES, Fit, refined
from shearsplit.uncertainty.confidence import FOUND, SUSPECTED, normal_point, student
from shearsplit.uncertainty.equations import FaultTests, faults_in, jackknife
from shearsplit.uncertainty.faulttable import SECOND_LAYER
from shearsplit.uncertainty.pattern import Fault, unit_vector


def fitted_zones(
    beams: Beams, edges: Array, maxdelay: float | None
) -> tuple[Fit, dict[str, Array]]:
    """The best fit with the faults that the data show, and the fields (zone,) of `Splitting`."""
    curves, rivals = first_curves(beams, edges, maxdelay, with_faults=True)
    fit = refined(beams, curves)
    # A turn that the search took for granted must stand out like any other fault.
    is_turn, curves = np.isin(curves.quantity, SENSORS) & curves.is_free, fit.curves
    if (curves.values**2 < normal_point(FOUND / 2) ** 2 * np.diag(fit.covariance))[is_turn].any():
        values, is_free = curves.values * ~is_turn, curves.is_free & ~is_turn
        fit = refined(beams, replace(curves, values=values, is_free=is_free))
    while (tests := _tested(fit, np.zeros(2 * len(rivals)))).to_fit.any():
        is_free = fit.curves.is_free | tests.to_fit[0]
        fit = refined(beams, replace(fit.curves, is_free=is_free), last=fit)
    errors, null, excess = noise_errors(fit)
    if tests.errors.any():  # a fault is suspected, or leaves the answer ambiguous
        errors = _tested(fit, errors).errors.reshape(2, -1)

    curves, level = fit.curves, fit.level
    (fast, delay), zones = curves.results @ curves.values, np.arange(null.size)
    others = [_reach_of(*zone, beams.period) for zone in zip(rivals, fast, delay, strict=True)]
    fast_err, delay_err = np.maximum(errors, np.transpose(others))
    falls, spreads = greatest_falls(fit)
    fall = divide(np.maximum(falls - normal_point(FOUND) * spreads, 0), delay)
    has_two = (tests.flags >> zones % 63) & 1
    # A turn by one radian changes the stacks twice as much as the whole delay does.
    explained = np.diag(fit.equations.normal[0])[zones] / 4
    unexplained = np.maximum(excess * level.variance, tests.unexplained * has_two)
    misfit = np.max([np.sqrt(divide(unexplained, explained)), _beyond_noise(fit), fall], axis=0)

    fault = SECOND_LAYER * (has_two | (fall > 0)) * ~null
    for kind, zone in curves.faults:
        if curves.is_free[curves.place(kind.unknowns[0].quantity, zone)].any():
            fault |= kind.flag * ((zones == zone) | (zone == ALL_ZONES))
    is_tstar, variance = curves.quantity == "tstar", np.diag(fit.covariance)
    tstar = np.array([curves.values, student(level.freedom) * np.sqrt(variance)])[:, is_tstar]
    tstar[:, ~curves.is_free[is_tstar]] = np.nan
    longest = np.minimum(STEEPEST * np.diff(edges), maxdelay or np.inf)
    return fit, {
        "fast_err": np.where(null, 90, np.minimum(np.degrees(fast_err), 90)),
        "delay_err": delay_err,
        "null": 1.0 * null,
        "at_limit": 1.0 * (delay >= longest),
        "misfit": np.where(null, np.nan, misfit),
        "fault": fault,
        "tstar": tstar[0],
        "tstar_err": tstar[1],
    }


def noise_errors(fit: Fit) -> tuple[Array, Array, Array]:
    """The half-widths (2, zone) of direction and delay, from the noise and the jackknife.

    Then come which zones are null, and the χ² (zone,) by which their windows disagree.
    """
    level, results = fit.level, fit.curves.results
    variance = np.einsum("azu,uv,azv->az", results, fit.covariance, results)
    # How much each cell of the residual moves each result
    influence = np.tensordot(single(results @ fit.covariance / level.variance), fit.jacobian, 1)
    moves, shares = (
        v.reshape(*v.shape[:3], -1, 2, v.shape[-1]).sum(axis=-2, dtype=float)
        for v in (influence * fit.cells, influence**2)
    )

    def scatter(*axes: int) -> tuple[Array, Array]:
        """Over what is left of the window (2), the series (3) and the frequency (4)."""
        return jackknife(moves.sum(axis=axes), shares.sum(axis=axes), variance, level.freedom)

    by_window, excess = scatter(3, 4)
    if count := len(fit.beams.left_out.data):
        layers = fit.curves.layers(fit.beams.stacks.times)
        left_out = fit.beams.residual(strip(fit.beams.left_out, layers).data[:, None, None])
        by_ring = np.tensordot(influence, fit.whitening(left_out), (range(2, 7), range(1, 6)))
        by_trace = jackknife(by_ring * (1 - 1 / count), np.ones(count), variance, level.freedom)[0]
    else:
        by_trace = by_window if fit.beams.pol is None else scatter(2, 4)[0]
    spread = np.sqrt(variance) * np.max([by_window, by_trace, scatter(2, 3)[0]], axis=0)
    delay = results[1] @ fit.curves.values
    null = delay**2 * level.variance <= spread[1] ** 2 * level.threshold(2, SUSPECTED)
    return student(level.freedom) * spread, null, excess.max(axis=0)


def _tested(fit: Fit, errors: Array) -> FaultTests:
    """The tests of the faults. The flags have a bit for each zone that holds two directions."""
    results = fit.curves.results.reshape(errors.size, -1)

    def reach(step: Array, region: Array) -> Array:
        return np.abs(step @ results.T) + np.sqrt(np.vecdot(results @ region, results))

    faults = [_in_zone(fault, zone, fit.curves) for fault, zone in fit.curves.faults]
    negligible = np.array([PLANE_WAVES * fit.whitening.energy.sum()])
    return faults_in(
        fit.equations, faults, fit.level_after, reach, errors.reshape(1, -1), negligible
    )


def _in_zone(fault: Fault, zone: int, curves: Curves) -> Fault:
    """A fault of one layer, with its ambiguity for the directions and delays of all the zones."""
    layers = (curves.results @ curves.values).T
    applies = np.c_[(np.arange(len(layers)) == zone) | (zone == ALL_ZONES)]

    def ambiguity(values: Array, _: Array) -> Array:
        if fault.ambiguity is None:
            return np.zeros(1)
        return (fault.ambiguity(values.repeat(len(layers), 0), layers) * applies).T.reshape(1, -1)

    return replace(fault, flag=(not fault.is_fitted) << zone % 63, ambiguity=ambiguity)


def _beyond_noise(fit: Fit) -> Array:
    """The RMS (zone,) of the residual beyond the noise, over that of what each zone explains.

    The fit takes any residual for noise, so here the noise is that of `Beams.powers`. Of S-S data
    only the cross term counts, since the two waves may well reflect unequally.
    """
    beams, (signal, noise), misfits = fit.beams, fit.beams.powers, []
    for zone, knots in enumerate(fit.curves.knots):
        residual, times = fit.residual, beams.stacks.times
        is_inside = (times > knots[0]) & (times <= knots[-1]) & (noise > 0)
        if beams.pol is None:
            cross = unit_vector(2 * fit.curves.values[zone] + np.pi / 2)
            residual = 2**0.5 * (cross @ residual[:, :2])
        weight = divide(is_inside * beams.coherence, signal + PLANE_WAVES * signal.max())
        excess = (beams.weight * residual**2 - CLEAR * noise * (beams.weight > 0)) * weight
        explained = beams.weight * fit.slopes[zone] ** 2 * weight / (2 if beams.pol is None else 4)
        misfits.append(divide(max(excess.sum(), 0), explained.sum()))
    return np.sqrt(misfits)


def _reach_of(rivals: Array, fast: float, delay: float, period: float) -> Array:
    """How far (2,) in direction and delay those rivals lie that are over a quarter period away."""
    apart = np.abs(rivals[1] * np.exp(2j * (rivals[0] - fast)) - delay)
    turn = np.abs(np.angle(np.exp(2j * (rivals[0] - fast)))) / 2
    distances = np.array([turn, np.abs(rivals[1] - delay)])
    return distances.max(axis=1, where=apart > period / 4, initial=0)


def greatest_falls(fit: Fit) -> Array:
    """Each zone's greatest fall in delay, and its standard deviation: (2, zone).

    A delay that falls is that of another zone, at right angles.
    """
    falls = []
    for place in map(np.flatnonzero, fit.curves.results[1]):
        delay = np.r_[0, fit.curves.values[place].cumsum()]
        last = int((np.maximum.accumulate(delay) - delay).argmax())
        first = int(delay[: last + 1].argmax())
        variance = fit.covariance[np.ix_(place[first:last], place[first:last])].sum()
        falls.append([delay[first] - delay[last], np.sqrt(variance)])
    return np.transpose(falls)
