"""The published methods. Each is a pattern for the one likelihood, beside its equation."""
