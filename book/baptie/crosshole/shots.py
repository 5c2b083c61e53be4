"""Full-wave seismograms of both surveys for cracks at N75°E and N170°E, measured with DTS."""

import numpy as np
from clearfork import FOOT, OFFSET, RADIAL, ROCKS, azimuth

import shearsplit as ss

DT, STRIKES, PULSE = 0.0005, (75, 170), ss.Wavelet.ricker(250)
depth = FOOT * np.arange(50, 966, 75)  # below the source; upgoing waves are their mirror images

for survey, feet in OFFSET.items():
    offset, radial = feet * FOOT, azimuth(survey, STRIKES)
    data = ss.seismograms(
        ss.Model(ROCKS[0]), PULSE, 300, DT, offset, radial, depth=depth, source="airgun", refine=0.7
    )[:, 0]
    shot = ss.Gather(data, DT, offset=offset, azimuth=radial[:, None], depth=depth)
    # In radial and transverse axes, with noise of 1 % of the survey's peak
    shot = ss.Gather(ss.rotate(shot, radial[:, None]).data, DT, azimuth=0, depth=depth)
    shot = ss.add_noise(shot, PULSE, 0.01, seed=RADIAL[survey])

    distance, dip = np.hypot(offset, depth), np.degrees(np.arctan2(depth, offset))
    direct = ss.align(shot, distance / (10456 * FOOT), 0.02)
    tilted = ss.tilt_to_ray(direct, (dip - 90)[:, None], "receiver")
    found = ss.measure_splitting(
        tilted.stations, 0.014, 0.033, method="dts", maxdelay=0.007, whiten=False
    )
    turn, seen = np.radians(found.fast), np.where(found.null, np.nan, 1)
    on_map = np.degrees(np.arctan2(np.sin(turn), np.cos(turn) * np.sin(np.radians(dip))))
    ss.write_csv(
        f"Tab/picks{survey}.csv",
        strike=np.array(STRIKES)[:, None],
        dip=dip,
        fast=seen * -on_map % 180,
        delay=seen * 1e5 * found.delay / distance,
    )
    if survey == "A":
        ss.write_gather("shot.rsf", ss.Gather(shot.data[0], DT, depth=depth))
