"""Numbers as tables spell them, with a decimal point or a decimal comma, and with marks between thousands.

Most numbers tell which mark is which. Only one such as `1,234` does not, and needs the other numbers of its file.
"""

import re
from collections.abc import Iterable

_PERCENTAGE = re.compile(r"(-?[0-9]+([.,][0-9]+)?)\s*%")
#: Thousands that a space or an apostrophe separates, as in `1 234,5`.
_SPACED_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}([ '’\u00a0\u202f])[0-9]{3}(\1[0-9]{3})*([.,][0-9]+)?")
#: One mark before three digits, which may start the decimals or separate thousands.
_AMBIGUOUS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_WITH_DECIMAL_MARK = re.compile(r"[+-]?[0-9]*([.,])[0-9]+([eE][+-]?[0-9]+)?")
_COMMA_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?")
_POINT_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]+)?")


def plain_percentage(cell: str) -> str | None:
    """Return the share for which a percentage stands, or None for any other cell.

    >>> plain_percentage("2,5 %")
    '2.5e-2'
    """
    percentage = _PERCENTAGE.fullmatch(cell)
    if not percentage:
        return None
    return percentage[1].replace(",", ".") + "e-2"


def plain_number(cell: str) -> str | None:
    """Return a number with a decimal point and no other mark, or None if it is ambiguous. Other text stays as it is.

    >>> plain_number("1.234,5"), plain_number("1 234"), plain_number("1,234"), plain_number("inf")
    ('1234.5', '1234', None, 'inf')
    """
    spaced = _SPACED_THOUSANDS.fullmatch(cell)
    if spaced:
        separator = spaced[1]
        return cell.replace(separator, "").replace(",", ".")
    if _AMBIGUOUS.fullmatch(cell):
        return None
    if _WITH_DECIMAL_MARK.fullmatch(cell):
        return cell.replace(",", ".")
    if _COMMA_THOUSANDS.fullmatch(cell):
        return cell.replace(",", "")
    if _POINT_THOUSANDS.fullmatch(cell):
        return cell.replace(".", "").replace(",", ".")
    return cell


def decimal_marks_in(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks of those cells that leave no doubt about theirs."""
    marks = set()
    for cell in cells:
        number = _WITH_DECIMAL_MARK.fullmatch(cell)
        if number and not _AMBIGUOUS.fullmatch(cell):
            marks.add(number[1])
    return marks
