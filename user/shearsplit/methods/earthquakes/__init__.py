"""Earthquakes: one phase of one record, and all the records of a station together."""
