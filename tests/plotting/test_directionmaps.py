"""The maps over all directions: their markers, and their colour scale."""

import numpy as np
import pytest
from matplotlib import pyplot

import shearsplit as ss
from shearsplit.plotting.directionmaps import plate_carree_figure
from shearsplit.plotting.panels import Look
from shearsplit.plotting.plots import _direction_rows

LAYERED = ss.laminated(ss.Layer.from_velocities(1, 3900, 2300, 2600), 0.22)
CRACKED = ss.cracked(LAYERED, ss.Cracks(0.01))


def test_markers_are_named_and_follow_the_rays():
    panel = ss.plot_plate_carree(CRACKED, step=15, rays=True)
    (legend,) = panel.figure.legends
    pyplot.close(panel.figure)
    assert [text.get_text() for text in legend.get_texts()] == ["Point singularity"]
    nearest = np.min(panel.collections[-1].get_offsets()[:, 1])
    assert nearest - ss.singularities(CRACKED)[1].min() > 5


def test_a_greatest_delay_gives_the_panels_one_colour_scale():
    rows = _direction_rows([LAYERED, ss.cracked(LAYERED, ss.Cracks(0.05))], 100, 15, *[False] * 3)
    axes = plate_carree_figure(*rows, Look(ymax=0.01))
    assert len(axes[0].figure.axes) == 3
    assert [panel.collections[0].levels[-1] for panel in axes] == pytest.approx([10, 10])
