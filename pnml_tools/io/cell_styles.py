"""What the style of a workbook's cell adds to its value: a percent sign, a unit, a clock, or a line through it."""

import re
from decimal import Decimal
from typing import Any, NamedTuple

from pnml_tools.io.cells import NumberCell
from pnml_tools.model.units import carried_unit

#: The number formats that have a percent sign or show a time of day, and that a file need not define, by their ids.
_BUILT_IN_FORMATS = {
    "9": "0%",
    "10": "0.00%",
    "18": "h:mm AM/PM",
    "19": "h:mm:ss AM/PM",
    "20": "h:mm",
    "21": "h:mm:ss",
}
#: A format code that shows a time of day, and no date.
_TIME_OF_DAY = re.compile(r"(?i)hh?:mm(:ss)?")
#: In a format code: text in quotes, an escaped character, padding, or a colour or condition in brackets.
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]')
#: A comma after the last digit of a format code shows the number in thousands.
_IN_THOUSANDS = re.compile(r"[0#?],(?![0#?])")
#: The end of a unit such as "min/pc", which says nothing that a duration does not.
_PER_PIECE = re.compile(r"(?i)\s*(/|per )\s*(pcs?|piece|part|unit|item|ea)\.?$")


class CellStyle(NamedTuple):
    """How a cell is shown."""

    #: What follows the number, such as "%" or "min".
    suffix: str = ""
    #: By what the stored number is multiplied before it is shown.
    factor: int = 1
    is_struck: bool = False
    is_time_of_day: bool = False


def shown_number(value: float, suffix: str, factor: int = 1) -> str | None:
    """Return a number with the percent sign or the unit of time that follows it. Any other suffix gives None.

    >>> shown_number(0.05, "%", 100), shown_number(90, "s"), shown_number(4, "pcs")
    ('5%', '90 s', None)
    """
    digits = format(Decimal(f"{value * factor:.15g}"), "f")
    if suffix == "%":
        return NumberCell(f"{digits}%")
    unit = _PER_PIECE.sub("", suffix)
    numerator = unit.partition("/")[0]
    if carried_unit(f"1 {numerator}"):
        return f"{digits} {unit}"
    return None


def xlsx_styles(styles: Any) -> dict[str, CellStyle]:
    """Return the cell styles in the root of `styles.xml`, by the number with which a cell refers to each."""
    codes = dict(_BUILT_IN_FORMATS)
    for number_format in styles.iterfind("{*}numFmts/{*}numFmt"):
        codes[number_format.get("numFmtId")] = number_format.get("formatCode", "")
    fonts = enumerate(styles.iterfind("{*}fonts/{*}font"))
    struck_fonts = {str(number) for number, font in fonts if _is_struck(font)}
    style_by_number = {}
    for number, cell_format in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
        style = _style_of_format(codes.get(cell_format.get("numFmtId"), ""))
        style_by_number[str(number)] = style._replace(is_struck=cell_format.get("fontId") in struck_fonts)
    return style_by_number


def _is_struck(font: Any) -> bool:
    """Return whether a font of `styles.xml` strikes its text through."""
    strike = font.find("{*}strike")
    return strike is not None and strike.get("val") not in ("0", "false")


def _style_of_format(code: str) -> CellStyle:
    """Return how a format code shows a positive number. A percent sign in quotes does not multiply it."""
    positive = code.partition(";")[0]
    placeholders = _LITERAL.sub("", positive)
    if "%" in placeholders:
        return CellStyle("%", 100)
    if _TIME_OF_DAY.fullmatch(placeholders.replace("AM/PM", "").strip()):
        return CellStyle(is_time_of_day=True)
    if _IN_THOUSANDS.search(placeholders):
        return CellStyle()
    literal = "".join(in_quotes + escaped for in_quotes, escaped in _LITERAL.findall(positive))
    return CellStyle("%" if "%" in literal else literal.strip())


def struck_ods_styles(content: Any) -> set[str]:
    """Return the names of the styles in the root of `content.xml` that strike text through."""
    return {
        attribute(properties.getparent(), "name")
        for properties in content.iter("{*}text-properties")
        if attribute(properties, "text-line-through-style") not in ("", "none")
    }


def attribute(element: Any, name: str) -> str:
    """Return an element's attribute in whichever namespace it is, or an empty string."""
    for key, value in element.items():
        if key.rpartition("}")[2] == name:
            return str(value)
    return ""
