"""Without windows, a gather's layers do not depend on the gathers that it is fitted with."""

import numpy as np
import pytest
from scipy.signal import find_peaks

import shearsplit as ss
from shearsplit.processing.picking import separate_peaks
from shearsplit.stripping import layers as stripping
from synthetics import DT, angle_error, converted, reflection

TIMES, OFFSET, AZIMUTH = DT * np.arange(450), 12.0 * np.arange(8), 45.0 * np.arange(8)


def line(mode):
    """Gathers over dipping reflectors, in one earth. One is dead, and one has a single layer."""
    random, gathers = np.random.default_rng(3), []
    for k in range(16):
        layers, times = [(30, 0.011), (-25, 0.008)], [0.2 + 0.006 * k, 0.7 - 0.01 * k]
        events = [
            converted([(fast, delay / 2) for fast, delay in layers[:depth]], time, AZIMUTH, TIMES)
            if mode == "ps"
            else np.array([reflection(layers[:depth], time, TIMES)] * 8)
            for depth, time in enumerate(times[: 1 if k == 5 else 2], start=1)
        ]
        gathers.append((sum(events) + random.normal(0, 0.01, events[0].shape)) * (k != 2))
    return np.array(gathers, np.float32)


@pytest.mark.parametrize(
    ("mode", "options"),
    [("ss", {}), ("ss", {"method": "svd"}), ("ps", {}), ("ps", {"stack": False})],
    ids=str,
)
def test_the_program_gives_each_gather_what_the_api_gives_it_alone(run, monkeypatch, mode, options):
    data, sizes, shared = line(mode), [], stripping.Reflection.shared

    def counted(gathers, windows):
        sizes.append(len(gathers))
        return shared(gathers, windows)

    monkeypatch.setattr("shearsplit.workflows.layerstrip.stripped._FEWEST_BLOCKS", 1)
    monkeypatch.setattr(stripping.Reflection, "shared", counted)
    axis = "label3=Azimuth d3=45" if mode == "ps" else "label3=Offset d3=12"
    run.write("in.rsf", data, f"d1={DT} {axis}")
    given = " ".join(f"{name}={value or 'n'}" for name, value in options.items())
    run(f"< in.rsf sflayerstrip per=gather table=t.csv {given} > out.rsf")
    table, stripped = run.table("t.csv"), run.read("out.rsf")
    assert max(sizes) > 3
    assert np.bincount(table["gather"].astype(int)).tolist() == [2, 2, 0, 2, 2, 1, *[2] * 10]
    assert angle_error(table["fast"], np.where(table["layer"] == 1, 30, -25)).max() < 3

    geometry = {"azimuth": AZIMUTH} if mode == "ps" else {"offset": OFFSET}
    for k in 0, 5, 9, 15:
        gather = ss.Gather(data[k], DT, **geometry)
        windows = ss.find_layers(gather)
        layers = ss.measure_layers(gather, windows, ss.safe_offset(gather, windows), **options)
        rows = {name: values[table["gather"] == k] for name, values in table.items()}
        assert rows["tmin"] == pytest.approx([start for start, _ in windows])
        # A P-S search keeps its own fits, whose noise is measured after stripping, and not before.
        fraction = 0.25 if (mode, options) == ("ps", {}) else 0.05
        for name in "fast", "delay":
            value, error = ([getattr(v, key) for v in layers] for key in (name, f"{name}_err"))
            assert (abs(rows[name] - value) < fraction * np.array(error)).all()
            assert rows[f"{name}_err"] == pytest.approx(error, rel=0.1)
        assert np.abs(stripped[k] - ss.strip(gather, layers).data).max() < fraction / 20


@pytest.mark.parametrize("distance", [1, 4.2, 30])
def test_separate_peaks_are_those_of_scipy(distance):
    size, floor = np.random.default_rng(0).random(500), np.linspace(0.2, 0.9, 500)
    expected = find_peaks(size, floor, distance=distance)[0]
    assert separate_peaks(size, floor, distance).tolist() == expected.tolist()


@pytest.mark.parametrize("words", ["", "hmax=0 offset=0"])
def test_converted_waves_are_stripped_of_just_the_layers_in_the_table(run, words):
    data = line("ps")[:2]
    run.write("in.rsf", data, f"d1={DT} label3=Azimuth d3=45")
    run(f"< in.rsf sflayerstrip per=gather table=t.csv {words} > out.rsf")
    table = run.table("t.csv")
    columns = (table[name].reshape(2, 2) for name in ("fast", "delay", "tmin"))
    for given, stripped, *rows in zip(data, run.read("out.rsf"), *columns, strict=True):
        expected = ss.strip(ss.Gather(given, DT), list(map(ss.Splitting, *rows))).data
        assert np.abs(stripped - expected).max() < 1e-5
