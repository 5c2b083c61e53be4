"""Searches over fast direction and delay, for records from a single source."""
