"""Conditioning of raw records. Each step has one factor for all the components of a station."""
