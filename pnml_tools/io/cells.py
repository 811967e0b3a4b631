"""The cells of a table. Each is text; a subclass of `str` keeps what a workbook knows of it beyond that."""

import re

#: The error values of Excel, LibreOffice and Google Sheets as CSV has them, in English, German and French.
_ERROR_VALUE = re.compile(r"#(N/A|NV|(NAME|NOM)\?|DIV/0!|[A-Z]{3,9}!|#{2,})|Err:[0-9]{3}")


class NumberCell(str):
    """A cell that is stored as a number, so that its point is a decimal mark and never separates thousands."""


class ClockCell(str):
    """A cell that is stored as a time of day or a duration. Its text is hours:minutes:seconds."""


class ErrorCell(str):
    """A cell whose formula has failed, or has no result."""


class MultilineCell(str):
    """A cell with line breaks. Its text has spaces in their place."""

    lines: list[str]


NOT_COMPUTED = ErrorCell("(a formula that was never computed)")


def text_cell(text: str) -> str:
    """Return a workbook's text on one line, without the spaces around it."""
    lines = text.strip().splitlines()
    if len(lines) <= 1:
        return text.strip()
    cell = MultilineCell(" ".join(lines))
    cell.lines = lines
    return cell


def with_line_breaks(cell: str) -> str:
    """Return the text of a cell as it was typed."""
    return "\n".join(cell.lines) if isinstance(cell, MultilineCell) else cell


def is_error(cell: str) -> bool:
    """Return whether a cell holds a spreadsheet's error value, such as #N/A, in place of a result."""
    return isinstance(cell, ErrorCell) or bool(_ERROR_VALUE.fullmatch(cell))
