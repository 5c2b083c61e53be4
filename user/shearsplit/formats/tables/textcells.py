"""Text as a cell of CSV, which no spreadsheet takes for a formula and no reader for a comment."""

import re

# Where decimals have commas, a spreadsheet begins a new cell at a semicolon, even within quotes.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[-=+@＝＋－＠])")
_NOT_A_START = "'", "#", "//", "```"
_NEEDS_QUOTES = re.compile(r'[,"\r\n#]|//')


def text_cell(text: str) -> str:
    """The text, after an apostrophe if it would pass for something else; in quotes if need be."""
    text = _FORMULA.sub(r"\1'", "'" * text.startswith(_NOT_A_START) + text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
