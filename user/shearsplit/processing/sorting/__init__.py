"""Sorting traces into bins on the map, and stacking them."""
