"""Stacked P-S volumes, a radial and a transverse one for each sector of azimuth."""
