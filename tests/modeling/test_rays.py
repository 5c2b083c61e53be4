import numpy as np
import pytest

from shearsplit import Model
from shearsplit.modeling.rays import reflections
from synthetics import five_layers, layer


def test_interface_b_has_the_published_angles_of_incidence():
    rays = reflections(five_layers(False), [500, 1000, 1500, 2000])
    assert rays.t0 == pytest.approx([2, 3.3333, 4.3333, 5.1333], abs=1e-4)
    assert rays.incidence[:, 1] == pytest.approx([8.6, 16.9, 24.7, 31.9], abs=0.06)


def test_a_converted_ray_takes_the_least_time():
    model = Model(layer(800, 3000, 1200, 2000), layer(np.inf, 4000, 2000, 2200))
    point = np.linspace(0, 2500, 200001)
    least = (np.hypot(800, point) / 3000 + np.hypot(800, 2500 - point) / 1200).min()
    assert reflections(model, -2500, "ps").time == pytest.approx([least])


def test_a_reflector_may_lie_inside_the_half_space():
    rays = reflections(Model(layer(np.inf, 3000, 1500, 2000)), 900, t0=[1, 2])
    assert rays.time == pytest.approx(np.hypot([1, 2], 0.6))
