"""Vertical seismic profiles and cross-hole surveys."""
