"""Thomsen's principal time series, and their delay against time."""
