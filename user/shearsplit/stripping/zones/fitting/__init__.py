"""The fit of all the zones in a batch of gathers: first curves, likelihood and errors."""
