"""Maps and sections can be read: no value that matters is lost in its colour scale."""

import numpy as np
import pytest
from matplotlib import pyplot

import shearsplit as ss
from shearsplit.processing.splitting import Growth

LAYERS = {"x": [0, 50, 0, 50], "y": [0, 0, 0, 0], "layer": [1, 1, 2, 2], "fast": [10, 30, 50, 70]}


@pytest.fixture(autouse=True)
def _no_windows():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def ticks(axes):
    panels = np.ravel(axes)
    panels[0].figure.canvas.draw()
    return [panel.collections[0] for panel in panels]


def test_one_percentage_has_one_colour_in_every_layer():
    upper, lower = ticks(ss.plot_map(LAYERS | {"percent": [1, 2, 2, 4]}, percent=True))
    assert upper.get_edgecolor()[1] == pytest.approx(lower.get_edgecolor()[0])


def test_the_longest_delay_is_dark_enough_to_see_on_white():
    upper, _ = ticks(ss.plot_map(LAYERS | {"delay": [0.001, 0.002, 0.002, 0.004]}))
    assert upper.get_edgecolor()[1, :3] @ [0.3, 0.59, 0.11] < 0.75


@pytest.mark.parametrize("null", [0, 1])
def test_the_dots_of_nulls_are_explained_if_there_are_any(null):
    axes = ss.plot_map(LAYERS | {"delay": [0.002] * 4, "null": [null, 0, 0, 0]})
    assert len(np.ravel(axes)[0].figure.legends) == null


def test_a_geophone_far_beyond_the_colours_has_its_value_written():
    y, x = 100.0 * np.indices((10, 10)).reshape(2, -1)
    turn = np.random.default_rng(0).uniform(-5, 5, 100)
    turn[[7, 40]] = -95, 170
    (panel,) = np.ravel(ss.plot_stations({"x": x, "y": y, "turn": turn}, ["turn"]))
    assert {t.get_text(): t.xy for t in panel.texts} == {"−95": (700, 0), "170": (0, 400)}


def test_directions_20_degrees_apart_differ_in_colour():
    fast, times = np.arange(-90.0, 90, 5), 0.002 * np.arange(30)
    profile = np.ones((fast.size, 30))
    unused = dict.fromkeys(("top", "base", "percent", "percent_err", "principal"), 0)
    growth = Growth(times, profile * times / 100)
    zone = ss.Zone(fast, 0, growth=growth, null=0, profile=profile, **unused)
    image = np.ravel(ss.plot_zones([zone]))[0].images[0].get_array()
    colours = image[15].reshape(fast.size, -1, 3)[:, 0]
    # The eye hardly tells pure greens apart, so the red and blue in them count for half.
    weight = np.where(colours[:, 1:2] > 0.85, [0.5, 1, 0.5], 1)
    assert np.linalg.norm((colours - np.roll(colours, 4, axis=0)) * weight, axis=1).min() > 0.25
