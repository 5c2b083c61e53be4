"""Elastic media: axes, stiffnesses, plane waves and the layered model."""
