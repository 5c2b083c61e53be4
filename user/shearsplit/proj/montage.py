"""Figures made of other figures, under the names that Madagascar gives to such arrangements."""

from collections.abc import Callable, Sequence
from math import ceil
from pathlib import Path

from shearsplit.errors import InputError

Size = tuple[float, float]

# Name → the number of columns for so many panels. No panel is stretched, so Aniso is as Iso.
ARRANGEMENTS: dict[str, Callable[[int], int]] = {
    "SideBySideIso": lambda count: count,
    "SideBySideAniso": lambda count: count,
    "OverUnderIso": lambda count: 1,
    "OverUnderAniso": lambda count: 1,
    "TwoRows": lambda count: ceil(count / 2),
    "TwoColumns": lambda count: 2,
}


def join(target: Path, panels: Sequence[Path], arrangement: str) -> None:
    """Write PDF or PNG panels as one figure of that format, row by row."""
    from shearsplit.plotting.fingerprint import as_text, summary_in

    if {path.suffix for path in (target, *panels)} not in ({".pdf"}, {".png"}):
        raise InputError(f"{arrangement} joins only PDF or only PNG files; change suffix=")
    summaries = [summary_in(path.read_bytes()) for path in panels]
    about = "" if None in summaries else as_text([part for s in summaries for part in s or []])
    write = _join_pdf if target.suffix == ".pdf" else _join_png
    write(target, panels, ARRANGEMENTS[arrangement](len(panels)), about)


def _places(sizes: Sequence[Size], columns: int) -> tuple[Size, list[Size]]:
    """The size of the whole, and each panel's top left corner. Rows are centred."""
    rows = [sizes[start : start + columns] for start in range(0, len(sizes), columns)]
    widths = [sum(width for width, _ in row) for row in rows]
    corners, top = [], 0.0
    for row, row_width in zip(rows, widths, strict=True):
        left = (max(widths) - row_width) / 2
        for width, _ in row:
            corners.append((left, top))
            left += width
        top += max(height for _, height in row)
    return (max(widths), top), corners


def _join_pdf(target: Path, panels: Sequence[Path], columns: int, about: str) -> None:
    from pypdf import PdfReader, PdfWriter

    pages = [PdfReader(path).pages[0] for path in panels]
    sizes = [(float(page.mediabox.width), float(page.mediabox.height)) for page in pages]
    whole, corners = _places(sizes, columns)
    writer = PdfWriter()
    sheet = writer.add_blank_page(*whole)
    for page, (_, height), (left, top) in zip(pages, sizes, corners, strict=True):
        sheet.merge_translated_page(page, left, whole[1] - top - height)
    sheet.compress_content_streams()
    writer.add_metadata({"/Keywords": about})
    writer.write(target)


def _join_png(target: Path, panels: Sequence[Path], columns: int, about: str) -> None:
    from PIL import Image, PngImagePlugin

    images = [Image.open(path).convert("RGB") for path in panels]
    (width, height), corners = _places([image.size for image in images], columns)
    sheet = Image.new("RGB", (ceil(width), ceil(height)), "white")
    for image, (left, top) in zip(images, corners, strict=True):
        sheet.paste(image, (int(left), int(top)))
    metadata = PngImagePlugin.PngInfo()
    metadata.add_text("Description", about)
    sheet.save(target, pnginfo=metadata)
