"""Horizons as interpretation packages export them: rows of picks, and grids."""
