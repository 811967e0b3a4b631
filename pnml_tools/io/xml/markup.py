"""Parses XML without loading anything from outside the file, reads its elements, and escapes text for it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import TypeAlias

from lxml import etree

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, input_error
from pnml_tools.diagnostics.limits import enforce_limit, limit
from pnml_tools.model.elements import Point

Element: TypeAlias = "etree._Element"  # noqa: SLF001  (lxml's public type has this name)

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_ANY_DECLARATION = re.compile(r"\s*<\?xml\s[^<>]*\?>")
#: What may stand before the DOCTYPE or the root element.
_PROLOG = re.compile(r"(?:\s+|<\?.*?\?>|<!--.*?-->)*", re.DOTALL)
_ROOT_NAME = re.compile(r"(?:<!DOCTYPE\s+|<)(?:[^\s<>/:]+:)?([^\s<>/\[]+)")

#: In an `<!ATTLIST>` of a DTD: an attribute's name, its type, and its default value in either kind of quotes.
_DTD_DEFAULT = re.compile(r"""\s([^\s"'()]+)\s+(?:\w+|\([^()]*\))\s+(?:#FIXED\s+)?(?:"([^"]*)"|'([^']*)')""")
#: A comment, an instruction or a declaration in a DTD, or else the start of the root element after it.
_DTD_MARKUP = re.compile(
    r"""<!--.*?-->|<\?.*?\?>|<!(?P<keyword>\w+)(?>(?:[^>\["']|"[^"]*"|'[^']*')*)[>\[]|(?P<root><)""", re.DOTALL
)
#: The elements of a coloured net's terms, which may nest past the limit: a long sum has a level for each colour.
_TERM_ELEMENTS = ("add", "subterm", "tuple", "numberof", "numberconstant", "finiteintrangeconstant", "all")
#: The depth past which libxml2 itself gives up.
PARSER_MAX_DEPTH = 2048
#: Hardly any file nests so deeply.
_UNUSUAL_DEPTH = 30
_TOO_DEEP = "the XML nests too deeply"
#: A point that is further out is taken for no point.
_MAX_DISTANCE = 1e12

_ILLEGAL_CHARACTERS = r"\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff"
#: A character that XML cannot hold in any form.
UNWRITABLE = re.compile(f"[{_ILLEGAL_CHARACTERS}]")
_NEEDS_ESCAPE = re.compile(f'[&<>"\\t\\n\\r{_ILLEGAL_CHARACTERS}]')
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}


def root_name(text: str) -> str | None:
    """Return the local name of the root element, or None if the text does not start as XML."""
    root = _ROOT_NAME.match(text, _prolog_end(text))
    return root[1] if root else None


def _prolog_end(text: str) -> int:
    prolog = _PROLOG.match(text)
    return prolog.end() if prolog else 0


def _has_doctype(text: str) -> bool:
    return text.startswith("<!DOCTYPE", _prolog_end(text))


def _line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def _attribute_lists(text: str) -> list[re.Match[str]]:
    """Return the `<!ATTLIST>` declarations of the file's own DTD."""
    if not _has_doctype(text):
        return []
    declarations = []
    for markup in _DTD_MARKUP.finditer(text, _prolog_end(text)):
        if markup["root"]:
            break
        if markup["keyword"] == "ATTLIST":
            declarations.append(markup)
    return declarations


def attribute_defaults(text: str) -> Iterator[tuple[str, str, str]]:
    """Yield the element, the attribute and the value of each default in the file's own DTD."""
    for declaration in _attribute_lists(text):
        for attribute, double_quoted, single_quoted in _DTD_DEFAULT.findall(declaration[0]):
            element = declaration[0].split()[1]
            yield element, attribute, double_quoted or single_quoted


def ignored_defaults(text: str, file: str | None) -> list[Diagnostic]:
    """Return a warning if the file's DTD gives attributes default values, which another reader might apply."""
    for declaration in _attribute_lists(text):
        has_quoted_value = re.search("[\"']", declaration[0])
        if has_quoted_value:
            warning = Diagnostic(
                code=Code.UNKNOWN_LABEL,
                severity="warning",
                message="the DTD gives attributes default values, which are not applied",
                file=file,
                line=_line_at(text, declaration.start()),
                hint="write them on each element",
            )
            return [warning]
    return []


def parse(text: str) -> Element:
    """Parse XML and return its root element, without comments. Raise `InputError` for a text that cannot be read.

    Entities are refused, and a DTD is neither loaded nor applied.
    """
    if "\r" in text and "\n" not in text:  # The parser counts lines only by their line feeds.
        text = text.replace("\r", "\n")
    _refuse_declared_entities(text)
    for attribute_list in _attribute_lists(text):  # The parser would apply their defaults.
        text = _blanked_out(text, attribute_list)
    if declaration := _ANY_DECLARATION.match(text):  # The text is decoded already, so its encoding does not apply.
        text = _blanked_out(text, declaration)
    parser = etree.XMLParser(
        resolve_entities=False, load_dtd=False, no_network=True, remove_comments=True, huge_tree=True, encoding="utf-8"
    )
    try:
        root = etree.fromstring(text.encode("utf-8", "replace"), parser)
    except etree.XMLSyntaxError as error:
        raise _syntax_error(text, error) from None
    for entity in root.iter(etree.Entity):
        message = f"the entity {entity.text} is not defined in the file"
        raise input_error(Code.XML_ENTITY, message, line=entity.sourceline)
    _enforce_depth_limit(root)
    return root


def _refuse_declared_entities(text: str) -> None:
    """Raise `InputError` if the file's DTD declares an entity."""
    if _has_doctype(text) and "<!ENTITY" in text:
        message = "the file declares XML entities, which are never expanded or loaded"
        hint = "write their values in place, and remove the DOCTYPE"
        raise input_error(Code.XML_ENTITY, message, line=_line_at(text, text.index("<!ENTITY")), hint=hint)


def _blanked_out(text: str, match: re.Match[str]) -> str:
    """Return the text with spaces in place of the match, so that all else keeps its line and column."""
    blanks = re.sub(r"[^\n]", " ", match[0])
    return text[: match.start()] + blanks + text[match.end() :]


def _syntax_error(text: str, error: etree.XMLSyntaxError) -> InputError:
    """Return our error for one of the parser's. If the cause is the depth, raise the error of that limit instead."""
    cause = re.sub(r",? line \d+, column \d+.*", "", str(error.msg), flags=re.DOTALL).strip()
    line, column = error.position
    if "depth" in cause:
        enforce_limit("DEPTH", max(PARSER_MAX_DEPTH, limit("DEPTH")) + 1, _TOO_DEEP, line=line)
    is_on_last_line = line > text.rstrip().count("\n")
    hint = None
    if is_on_last_line and "Extra content" not in cause:
        hint = "the file ends here; was it cut short?"
    return input_error(Code.SYNTAX, f"not well-formed XML: {cause}", line=line, column=column, hint=hint)


def _enforce_depth_limit(root: Element) -> None:
    """Raise `InputError` if elements nest deeper than the limit `DEPTH`. The tree is walked level by level."""
    # A search by the parser spares that walk for nearly every file.
    levels_below_root = min(limit("DEPTH") - 1, _UNUSUAL_DEPTH)
    if levels_below_root > 0 and not root.xpath("/".join("*" * levels_below_root)):
        return
    parents = [root]
    depth = 1
    while parents:
        parents = [element for parent in parents for element in parent if len(element)]
        depth += 1
        if depth < limit("DEPTH"):
            continue
        for parent in parents:
            if name_of(parent) not in _TERM_ELEMENTS:
                enforce_limit("DEPTH", depth + 1, _TOO_DEEP, line=parent.sourceline)


def is_well_formed(text: str) -> bool:
    """Return whether the text is well-formed XML, whatever entities it uses."""
    try:
        parse(text)
    except InputError as error:
        return error.diagnostics[0].code != Code.SYNTAX
    return True


def name_of(element: Element) -> str:
    """Return the element's name without its namespace, or "" for a processing instruction."""
    tag = element.tag
    return tag[tag.rfind("}") + 1 :] if isinstance(tag, str) else ""


def children(element: Element | None, name: str) -> Iterator[Element]:
    """Return the element's children of that name, in any namespace. An absent element has none."""
    return iter(()) if element is None else element.iterchildren(f"{{*}}{name}")


def child(element: Element | None, *path: str) -> Element | None:
    """Return the descendant that is reached by taking the first child of each name in turn, if there is one."""
    for name in path:
        element = next(children(element, name), None)
    return element


def text_of(element: Element) -> str:
    """Return the element's own text, joined across the children that interrupt it."""
    text = element.text or ""
    if len(element):
        text += "".join(inner.tail or "" for inner in element)
    return text


def point(element: Element | None, x: str = "x", y: str = "y") -> Point | None:
    """Return the point that the element's attributes named `x` and `y` give, or None if they give none."""
    return None if element is None else coordinates(element.get(x), element.get(y))


def coordinates(x: object, y: object) -> Point | None:
    """Return the point of two values, or None if they make none. Layout decides no result, so that is no error."""
    try:
        across = float(str(x).replace(",", "."))
        down = float(str(y).replace(",", "."))
    except ValueError:
        return None
    return (across, down) if abs(across) + abs(down) < _MAX_DISTANCE else None


def coordinate_text(number: float) -> str:
    """Return a coordinate as text, with at most six decimals and without an exponent."""
    if number == int(number):
        return str(int(number))
    return f"{Decimal(repr(round(number, 6))):f}"


def escape(text: str) -> str:
    """Return the text as it can stand in content or a quoted attribute. What XML cannot hold becomes U+FFFD."""
    return _NEEDS_ESCAPE.sub(_escape_character, text) if _NEEDS_ESCAPE.search(text) else text


def escape_all(texts: list[str]) -> list[str]:
    """Return the texts escaped. One search tells that none needs it, which is the usual case."""
    return list(map(escape, texts)) if _NEEDS_ESCAPE.search("".join(texts)) else texts


def _escape_character(match: re.Match[str]) -> str:
    return _ESCAPES.get(match[0], "\ufffd")
