"""Parses XML without loading anything, and escapes text for it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import takewhile
from typing import TypeAlias

from lxml import etree

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, input_error
from pnml_tools.diagnostics.limits import enforce_limit, limit
from pnml_tools.model.elements import Point

Element: TypeAlias = "etree._Element"  # noqa: SLF001  (lxml's public type has this name)

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_DECLARATION = re.compile(r"\s*<\?xml\s[^<>]*\?>")
_PROLOG = re.compile(r"(?:\s+|<\?.*?\?>|<!--.*?-->)*", re.DOTALL)
_ROOT = re.compile(r"(?:<!DOCTYPE\s+|<)(?:[^\s<>/:]+:)?([^\s<>/\[]+)")

#: In the declaration of an element's attributes: a name, its type, and its default value in either kind of quotes.
_DEFAULT = re.compile(r"""\s([^\s"'()]+)\s+(?:\w+|\([^()]*\))\s+(?:#FIXED\s+)?(?:"([^"]*)"|'([^']*)')""")
_IN_DOCTYPE = re.compile(r"""<!--.*?-->|<\?.*?\?>|<!(\w+)(?>(?:[^>\["']|"[^"]*"|'[^']*')*)[>\[]|(<)""", re.DOTALL)
#: A coloured net may nest a long sum, with a level for each colour.
_IN_TERMS = ("add", "subterm", "tuple", "numberof", "numberconstant", "finiteintrangeconstant", "all")
_FORBIDDEN = r"\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff"
UNWRITABLE = re.compile(f"[{_FORBIDDEN}]")
_SPECIAL = re.compile(f'[&<>"\\t\\n\\r{_FORBIDDEN}]')
_REFERENCES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}


def _prolog_end(text: str) -> int:
    prolog = _PROLOG.match(text)
    return prolog.end() if prolog else 0


def root_name(text: str) -> str | None:
    """The name of the root element, if the text starts as XML."""
    root = _ROOT.match(text, _prolog_end(text))
    return root[1] if root else None


def _attribute_lists(text: str) -> list[re.Match[str]]:
    """The declarations of attributes in the file's own DTD."""
    start = _prolog_end(text)
    markup = _IN_DOCTYPE.finditer(text, start) if text.startswith("<!DOCTYPE", start) else ()
    return [found for found in takewhile(lambda found: not found[2], markup) if found[1] == "ATTLIST"]


def attribute_defaults(text: str) -> Iterator[tuple[str, str, str]]:
    """Yield the element, the attribute and the value of each default in the file's own DTD."""
    for declaration in _attribute_lists(text):
        for attribute, double_quoted, single_quoted in _DEFAULT.findall(declaration[0]):
            element = declaration[0].split()[1]
            yield element, attribute, double_quoted or single_quoted


def ignored_defaults(text: str, file: str | None) -> list[Diagnostic]:
    """A warning if the file's DTD gives attributes default values, which another reader might apply."""
    defaults = [found for found in _attribute_lists(text) if re.search("[\"']", found[0])]
    message, hint = "the DTD gives attributes default values, which are not applied", "write them on each element"
    lines = [text.count("\n", 0, found.start()) + 1 for found in defaults[:1]]
    return [
        Diagnostic(code=Code.UNKNOWN_LABEL, severity="warning", message=message, file=file, line=line, hint=hint)
        for line in lines
    ]


def parse(text: str) -> Element:
    """The root element, without comments. Entities are refused; a DTD is neither loaded nor applied."""
    if "\r" in text and "\n" not in text:
        text = text.replace("\r", "\n")
    if text.startswith("<!DOCTYPE", _prolog_end(text)) and (at := text.find("<!ENTITY")) >= 0:
        message = "the file declares XML entities, which are never expanded or loaded"
        hint = "write their values in place, and remove the DOCTYPE"
        raise input_error(Code.XML_ENTITY, message, line=text.count("\n", 0, at) + 1, hint=hint)
    for found in _attribute_lists(text):  # The parser would apply their defaults.
        text = text[: found.start()] + re.sub(r"[^\n]", " ", found[0]) + text[found.end() :]
    if declaration := _DECLARATION.match(text):  # The text is decoded already; what it declares is past.
        text = re.sub(r"[^\n]", " ", declaration[0]) + text[declaration.end() :]
    parser = etree.XMLParser(
        resolve_entities=False, load_dtd=False, no_network=True, remove_comments=True, huge_tree=True, encoding="utf-8"
    )
    try:
        root = etree.fromstring(text.encode("utf-8", "replace"), parser)
    except etree.XMLSyntaxError as error:
        cause = re.sub(r",? line \d+, column \d+.*", "", str(error.msg), flags=re.DOTALL).strip()
        line, column = error.position
        if "depth" in cause:
            enforce_limit("DEPTH", max(2049, limit("DEPTH") + 1), "the XML nests too deeply", line=line)
        ended = line > text.rstrip().count("\n")
        advice = "the file ends here; was it cut short?" if ended and "Extra content" not in cause else None
        raise input_error(Code.SYNTAX, f"not well-formed XML: {cause}", line=line, column=column, hint=advice) from None
    for entity in root.iter(etree.Entity):
        raise input_error(
            Code.XML_ENTITY, f"the entity {entity.text} is not defined in the file", line=entity.sourceline
        )
    level, depth = [root], 1
    while level := [child for element in level for child in element if len(child)]:
        depth += 1
        if depth >= limit("DEPTH") and (nested := [each for each in level if name_of(each) not in _IN_TERMS]):
            enforce_limit("DEPTH", depth + 1, "the XML nests too deeply", line=nested[0].sourceline)
    return root


def is_well_formed(text: str) -> bool:
    """Whatever entities it uses."""
    try:
        parse(text)
    except InputError as error:
        return error.diagnostics[0].code != Code.SYNTAX
    return True


def name_of(element: Element) -> str:
    """The name without its namespace; empty for a processing instruction."""
    tag = element.tag
    return tag[tag.rfind("}") + 1 :] if isinstance(tag, str) else ""


def children(element: Element | None, name: str) -> Iterator[Element]:
    return iter(()) if element is None else element.iterchildren(f"{{*}}{name}")


def child(element: Element | None, *path: str) -> Element | None:
    for name in path:
        element = next(children(element, name), None)
    return element


def text_of(element: Element) -> str:
    """The element's own text, joined across whatever interrupts it."""
    text = element.text or ""
    return text + "".join(inner.tail or "" for inner in element) if len(element) else text


def point(element: Element | None, x: str = "x", y: str = "y") -> Point | None:
    return None if element is None else coordinates(element.get(x), element.get(y))


def coordinates(x: object, y: object) -> Point | None:
    """A point, or None if the values make none. Layout decides no result, so a bad one is no error."""
    try:
        across, down = float(str(x).replace(",", ".")), float(str(y).replace(",", "."))
    except ValueError:
        return None
    return (across, down) if abs(across) + abs(down) < 1e12 else None


def coordinate_text(number: float) -> str:
    """A coordinate without an exponent."""
    return str(int(number)) if number == int(number) else f"{Decimal(repr(round(number, 6))):f}"


def escape(text: str) -> str:
    """`text` for content or a quoted attribute. A character that XML cannot hold becomes U+FFFD."""
    return _SPECIAL.sub(_reference, text) if _SPECIAL.search(text) else text


def escape_all(texts: list[str]) -> list[str]:
    return list(map(escape, texts)) if _SPECIAL.search("".join(texts)) else texts


def _reference(match: re.Match[str]) -> str:
    return _REFERENCES.get(match[0], "\ufffd")
