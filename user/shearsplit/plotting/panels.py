"""What the figures share: their frame, and the names of the components."""

from typing import Any

from matplotlib.figure import Figure

from shearsplit.processing.gather import LAYOUTS


def panels(rows: int, columns: int, size: tuple[float, float], **shared: Any) -> tuple[Figure, Any]:
    """A figure of this size in inches, and its axes as an array (row, column)."""
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def component_names(count: int, primes: int = 0) -> list[str]:
    """X, Y or XX, XY, … with the source first. Primes mark axes that have been rotated."""
    sources, receivers = LAYOUTS[count]
    axes = [f"{name}{'′' * primes}" for name in "XY"] + ["Z"]
    if sources == 1:
        return axes[:receivers]
    return [source + receiver for source in axes[:sources] for receiver in axes[:receivers]]
