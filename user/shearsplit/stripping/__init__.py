"""Layers, zones and wells: a method applied from the top down."""
