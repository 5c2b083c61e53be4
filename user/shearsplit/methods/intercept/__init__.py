"""The extrapolation of a four-component reflection to normal incidence."""
