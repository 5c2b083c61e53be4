"""What the figures share: their frame, and the names of the components."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from matplotlib.figure import Figure

from shearsplit.arrays import Array
from shearsplit.errors import require_choice
from shearsplit.processing.gather import LAYOUTS, Gather


@dataclass(frozen=True)
class Look:
    """How a figure is to look; sfshplot's parameters of these names say what each means."""

    legend: Sequence[str] = ()
    panels: Sequence[str] = ()
    styles: Sequence[str] = ()
    components: Sequence[int] = ()
    marks: Sequence[float] = ()
    pclip: float = 99.5
    tpow: float = 0.0
    primes: int = 0
    ymin: float | None = None
    ymax: float | None = None
    xlabel: str = ""
    ylabel: str = ""
    layers: Sequence[int] = ()
    north: bool = False

    def labelled(self, xlabel: str, ylabel: str) -> "Look":
        """The same, with these labels where the user gave none."""
        return replace(self, xlabel=self.xlabel or xlabel, ylabel=self.ylabel or ylabel)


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


def chosen_components(gathers: Sequence[Gather], look: Look) -> list[tuple[str, Array, Array]]:
    """Title, times and samples (trace, time) of the components that are to be drawn."""
    every = [
        (name, gather.times, gather.data[:, index])
        for gather in gathers
        for index, name in enumerate(component_names(gather.data.shape[-2], look.primes))
    ]
    for index in look.components:
        require_choice("component", index, range(len(every)))
    chosen = [every[index] for index in look.components] or every
    titles = [*look.panels, *(name for name, _, _ in chosen[len(look.panels) :])]
    return [(title, *rest[1:]) for title, rest in zip(titles, chosen, strict=False)]
