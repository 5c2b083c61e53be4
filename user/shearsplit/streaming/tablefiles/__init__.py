"""Tables of measurements, read and written."""
