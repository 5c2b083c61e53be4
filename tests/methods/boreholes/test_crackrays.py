"""The table of rays behind the crack fit."""

import numpy as np
import pytest

import shearsplit as ss
from shearsplit.methods.boreholes import crackrays
from synthetics import angle_error

HOST = ss.Model(*(ss.Layer.from_velocities(100, 2 * vs, vs, 2200) for vs in (1500, 2000)))
AZIMUTH = np.array([0.0, 60, 120, 205, 290])


@pytest.mark.parametrize(
    ("dip", "traced", "in_ray_plane"), [(90, 19, False), (90, 19, True), (70, 94, False)]
)
@pytest.mark.slow
def test_mirror_images_are_traced_once_and_agree(monkeypatch, dip, traced, in_ray_plane):
    counts = []

    def counted(model, offset, *others, **options):
        counts.append(np.broadcast(offset, *others).size)
        return ss.trace_rays(model, offset, *others, **options)

    monkeypatch.setattr(crackrays, "trace_rays", counted)
    geometry = list(np.broadcast_arrays(300.0, 90.0, AZIMUTH, 0.0))
    table = crackrays.CrackedRays(
        HOST, [2], ss.Cracks(0, dip=dip), 0.1, geometry, in_ray_plane, 1, None
    )
    fast, delay = table.at(0.05, np.array([25.0]))
    earth = ss.Model(HOST.layers[0], ss.cracked(HOST.layers[1], ss.Cracks(0.05, 25, dip)))
    rays = ss.trace_rays(earth, 90, AZIMUTH, 300)
    assert angle_error(fast[0], rays.fast_ray if in_ray_plane else rays.fast).max() < 0.5
    assert delay[0] == pytest.approx(rays.delay, abs=2e-5)
    # The headings are 5° apart: from −85° to 380°, or with their mirror images from 0° to 90°.
    assert set(counts) == {traced}
