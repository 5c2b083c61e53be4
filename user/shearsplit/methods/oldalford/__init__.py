"""Alford rotation: fast direction and delay from two sources."""
