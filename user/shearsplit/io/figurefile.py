"""Figures on standard output."""

import io
import os
from typing import TYPE_CHECKING

from shearsplit.errors import InputError, require_choice
from shearsplit.io.builtin import file_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("pdf", "png", "svg")


def write_figure(figure: "Figure", form: str | None) -> None:
    """Write in this format, or else in that of the output's suffix, or else as PDF."""
    if os.isatty(1):
        raise InputError("the figure would go to the terminal; add > figure.pdf")
    name = file_name(1)
    suffix = name.suffix[1:].lower() if name else ""
    form = form or (suffix if suffix in FORMATS else "pdf")
    require_choice("format", form, FORMATS)
    image = io.BytesIO()
    figure.savefig(image, format=form, dpi=150)
    with open(1, "wb", closefd=False) as output:
        output.write(image.getbuffer())
