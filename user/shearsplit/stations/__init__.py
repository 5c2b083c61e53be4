"""Statics, turns, gains and faults of sources and geophones."""
