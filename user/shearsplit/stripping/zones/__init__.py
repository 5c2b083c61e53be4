"""Zones: thick fractured intervals, through which the delay grows from reflection to reflection."""
