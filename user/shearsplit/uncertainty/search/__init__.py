"""The one search over direction and delay."""
