"""Which of two axes comes first where amplitudes show them, and no delay does."""

import numpy as np
import pytest

import shearsplit as ss
from synthetics import DT, TIMES, angle_error, layer, paths, projectors, reflection, ricker

WINDOWS = "tmin=0.12,0.42 tmax=0.3,0.6"


def dimmed(axis, ratio, layers=(), time=0.5):
    """A reflection under these layers, from a reflector that scales the wave across its axis."""
    along, across = projectors(axis)
    down = paths([(fast, delay / 2) for fast, delay in layers])
    return sum(
        (first @ (along + ratio * across) @ second.T).reshape(4, 1) * ricker(TIMES - time - a - b)
        for first, a in down
        for second, b in down
    )


def stations(trace, noise, count=40):
    """One estimate for each noisy copy of a trace."""
    gather = ss.Gather(np.tile(trace, (count, 1, 1, 1)), DT)
    return ss.add_noise(gather, ss.Wavelet.ricker(30), noise, seed=7)


@pytest.mark.parametrize("axis", [-70, 27, 45])
@pytest.mark.parametrize("ratio", [0.6, 0.0, -0.5])
@pytest.mark.parametrize("method", ["energy", "svd"])
def test_without_a_delay_the_stronger_wave_is_first_on_every_trace(axis, ratio, method):
    found = ss.alford(stations(dimmed(axis, ratio), 0.01), 0.42, 0.6, method=method)
    null = found.null == 1
    assert null.mean() > 0.75
    assert angle_error(found.fast[null], axis).max() < 5
    assert (found.delay >= 0).all()


def test_turned_geophones_do_not_change_the_order():
    turned = ss.rotate(stations(dimmed(27, 0.6), 0.005), 70, "receiver")
    found = ss.alford(turned, 0.42, 0.6, method="svd")
    assert angle_error(found.fast[found.null == 1], 27).max() < 5


@pytest.mark.parametrize("axis", [-70, 27, 60])
def test_the_principal_series_keep_their_order_too(axis):
    data = stations(dimmed(axis, 0.6), 0.005)
    found = ss.PrincipalAxis.of(data)
    assert np.mean(found.null) > 0.75
    assert angle_error(found.fast[found.null == 1], axis).max() < 5
    assert ss.principal_axis(data) == pytest.approx(found.fast)


def test_a_resolved_delay_prevails_over_the_amplitudes():
    data = stations(dimmed(27, 2.0, [(27, 0.001)]), 0.002)
    assert angle_error(ss.alford(data, 0.42, 0.6).fast, 27).max() < 1
    assert angle_error(ss.principal_axis(data), 27).max() < 1


@pytest.mark.parametrize(("strike", "change"), [(20, 20), (80, 20), (20, -30)])
@pytest.mark.parametrize("below", [2500, 1600])
def test_the_principal_data_dim_or_brighten_the_slow_wave(run, strike, change, below):
    """Cracks lower the slow wave's impedance, and leave the fast one's reflection as it was."""

    def rock(thickness, vs, slower, strike):
        gamma = (slower**-2 - 1) / 2
        return layer(thickness, 2 * vs, vs * slower, 2200, gamma=gamma, strike=strike)

    above = rock(170, 1700, 0.97, strike), rock(300, 2000, 0.97, strike)
    earth = ss.Model(*above, rock(np.inf, below, 0.9, strike + change))
    run.write("a.rsf", ss.seismograms(earth, ss.Wavelet.ricker(30), 400, DT, normal=True)[0, 0])
    run(f"< a.rsf sflayerstrip method=svd {WINDOWS} principal=p.rsf table=t.csv > b.rsf")
    xx, xy, yx, yy = run.read("p.rsf")[:, 250]
    fast, slow = ((2000 * a - below * b) / (2000 * a + below * b) for a, b in ((1, 1), (0.97, 0.9)))
    assert [xx, xy, yx, yy] == pytest.approx([fast, 0, 0, slow], abs=0.006)
    table = run.table("t.csv")
    assert [xx, yy] == pytest.approx([table["r1"][1], table["r2"][1]], abs=0.001)
    assert table["turn"][0] == 0


def test_a_null_layer_has_no_change_and_passes_none_on(run):
    upper, lower = (30, 0.012), (50, 0.008)
    events = reflection([upper], 0.15), dimmed(120, 0.6, [upper], 0.4)
    run.write("a.rsf", sum(events) + reflection([upper, lower], 0.65))
    windows = "tmin=0.08,0.33,0.58 tmax=0.24,0.49,0.74"
    run(f"< a.rsf sflayerstrip method=svd {windows} table=t.csv > b.rsf")
    assert run.table("t.csv")["change"] == pytest.approx([0, np.nan, 20], abs=0.1, nan_ok=True)


def test_principal_data_need_the_svd(run):
    run.write("a.rsf", reflection([(30, 0.012)], 0.2))
    done = run.attempt("< a.rsf sflayerstrip tmin=0.12 tmax=0.3 principal=p.rsf > b.rsf")
    assert "method=svd" in done.stderr
    assert not (run.folder / "p.rsf").exists()
