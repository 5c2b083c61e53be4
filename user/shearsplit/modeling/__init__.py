"""Waves in flat layers: coefficients, rays and seismograms."""
