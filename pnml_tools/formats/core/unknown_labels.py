"""Judges a label of a node or an arc that no reader knows: can it change an answer, and which kind of answer?

A label counts if it holds a number or an expression. Under a name that plainly has a meaning, such as `guard` or
`delay`, a single word is an expression too. Presentation, free text and values that mean "none" do not count.

A label is a child element or an attribute that the file gives a node or an arc. One that counts is unread meaning: an
answer that it can change is refused, unless the user names it to be ignored. Its aspect is what it can change:
"behaviour" (which transitions can fire), "timing" (when they do), or "choices" (how a conflict is decided).
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from lxml import etree

from pnml_tools.diagnostics.unread import ALL, Aspect
from pnml_tools.formats.core.reading_log import ReadingLog
from pnml_tools.io.xml.markup import Element, name_of, text_of
from pnml_tools.model.elements import Arc, Node


class _Meaning(NamedTuple):
    """A family of labels, known by their names."""

    #: It is searched for in the name's words, which are in lower case and joined by spaces.
    names: re.Pattern[str]
    aspect: Aspect
    #: It matches the values with which such a label has no effect.
    neutral: re.Pattern[str]


def _meaning(names: str, aspect: Aspect, neutral: str) -> _Meaning:
    return _Meaning(re.compile(names), aspect, re.compile(neutral, re.IGNORECASE))


_ZERO = r"0+(\.0*)?"
_ONE = r"1(\.0*)?"
_INFINITY = r"\+?(inf|infty|infinite|infinity|unlimited|unbounded|∞)"
_OFF = "false|no|off"
_ANY_TIME = rf"\[ *{_ZERO} *[,;] *({_INFINITY}|w) *[\[)\]]"

#: A name belongs to the first family that fits it.
_MEANINGS = (
    _meaning(r"guard|condition|predicate", "behaviour", r"\(*(true|1)\)*"),
    _meaning(r"probab|\bprob\b|likelihood", "choices", _ONE),
    _meaning(r"\brates?\b|firingrate|\blambda\b", "timing", ""),
    _meaning(r"\bservers?\b", "timing", _INFINITY),
    _meaning(
        r"time(?! ?stamp)|timing|delay|duration|latency|deadline|interval|distribution|\b[el]ft\b",
        "timing",
        f"{_ZERO}|{_INFINITY}|{_ANY_TIME}|{_OFF}",
    ),
    _meaning(r"capacit|\bbound\b|\blimit\b", "behaviour", f"{_ZERO}|-1|{_INFINITY}|{_OFF}"),
    _meaning(r"\bweight\b|multiplicity|cardinality|inscription", "behaviour", _ONE),
    _meaning(
        r"marking|\btokens\b|priority|inhibit|\breset\b|expression|formula|\bupdate\b|assignment",
        "behaviour",
        f"{_ZERO}|{_OFF}",
    ),
)
_NOTHING = re.compile(r"|-|none|null|nil|nan|n/a|undefined|unspecified|default|\[\]|\{\}|\(\)", re.IGNORECASE)
_NUMERIC_ZERO = re.compile(_ZERO)

#: A name that ends in one of these words is of the drawing or of bookkeeping, whatever else it says: `delay-x`.
_INERT_ENDING = re.compile(
    r"\b([xyz]\d?|[cd][xy]|colou?r|font|graphics|u?u?id|guid|idref|name|comment|description|visible|time ?stamp)$"
)
#: So is a name that has one of these words, and none of a meaning.
_INERT_WORD = re.compile(
    r"position|coord|colou?r|font|graphic|layout|rotat|orientation|display|(bend|break|way|control) ?point|arcpath"
    r"|\b(pos[xy]?|[xy]pos|offset|location|points?|angle|width|height|radius|dimensions?|bounds|geometry|zoom|shape"
    r"|style|fill|stroke|border|thickness|opacity|rgb|red|green|blue|layer|icon|image|spline|curve|anchor|align"
    r"|show|hidden|selected|locked|label|caption|title|tooltip|notes?|documentation|author|version|date|created"
    r"|modified|url|href)\b"
    r"|^(size|scale|left|top|w|h|index|number|nr)$"
)
_WORD = re.compile(r"[A-Z]+(?![a-z])\d*|[A-Z]?[^\W_A-Z]+")

_NUMBER = r"[-+]?(\d+[.,]?\d*|\.\d+)(e[-+]?\d+)?"
#: A number, perhaps with a unit; PIPE's class and count; a list or an interval of numbers; a clock's reading.
_QUANTITY = re.compile(
    rf"{_NUMBER} ?(%|[^\W\d]{{1,12}})?|\w+, ?\d+|[\[\](<{{]? *[-+.]?\d[\d.,;:/ ]*({_INFINITY}|w)? *[\[\])>}}]?",
    re.IGNORECASE,
)
#: A comparison, an assignment, logic, arithmetic, a call, or the tokens of a place.
_OPERATOR = re.compile(
    r"[<>=≤≥≠]|&&|\|\||\+\+|\w--(?!\w)|[\w)] ?[*+^] ?[\w(#]|\w\(.*\)|^!\w|#\(|^#(?![0-9a-fA-F]{3,8}$)\w|\d[`'][\w(]"
    r"|^\w+( - | ?/ ?)\d+$|^\d+ ?[-/] ?\w+$"
)
_PROSE = re.compile(r"^\w+://|^<\w+[ >]|(?:\b(?!(?:and|or|not|if|then|else)\b)[^\W\d_]{2,} ){3}[^\W\d_]", re.I)
#: Longer texts are judged by their start.
_MOST_CHARACTERS = 300
#: Elements that only carry a value for the name in one of their attributes.
_CARRIERS = ("data", "property", "attribute", "param", "parameter")
_NAMING_ATTRIBUTES = ("key", "name")


class Value(NamedTuple):
    """A text in a label, with the names that lead to it from the outside in."""

    names: tuple[str, ...]
    text: str


def label_name(element: Element) -> str:
    """Return the element's name, or for one such as `<property key="delay">` the name that it carries."""
    name = name_of(element)
    if name not in _CARRIERS:
        return name
    carried = filter(None, map(element.get, _NAMING_ATTRIBUTES))
    return next(carried, name)


def values_in(label: Element) -> Iterator[Value]:
    """Yield the texts and the attributes of a label and of all its descendants, but for other tools' data."""
    waiting: list[tuple[Element, tuple[str, ...]]] = [(label, ())]
    for element, outer_names in waiting:
        names = (*outer_names, label_name(element))
        yield Value(names, text_of(element))
        for key, text in element.items():
            _, _, local_name = str(key).rpartition("}")
            yield Value((*names, local_name), text)
        for inner in element.iterchildren(etree.Element):
            if name_of(inner) != "toolspecific":
                waiting.append((inner, names))


def affected_aspect(values: Sequence[Value]) -> Aspect | None:
    """Return the widest aspect that one of a label's values can change, or None if they change nothing."""
    aspects = set(map(_aspect_of_value, values))
    widest_first: tuple[Aspect, ...] = ("behaviour", "timing", "choices")
    return next((aspect for aspect in widest_first if aspect in aspects), None)


def report_unknown_value(builder: ReadingLog, key: str, text: str, description: str, part: Node | Arc | None) -> None:
    """Report an unknown named value: as unread meaning if it holds a number or an expression, or else as ignored."""
    aspect = affected_aspect([Value((key,), text)])
    if aspect:
        builder.unread(ignorable_name(key), description, part, aspect)
    else:
        builder.ignore(description, part)


def ignorable_name(label: str) -> str:
    """Return a label's name as one word that a shell leaves alone, and that is neither an option nor "all"."""
    word = re.sub(r"[^\w.]+", "-", label).strip("-")
    if word in ("", ALL):
        return f"{word}-label".lstrip("-")
    return word


def is_true(guard: str) -> bool:
    """Return whether a guard is empty or plainly true."""
    return guard.strip("() \t\r\n").lower() in ("", "true")


def _aspect_of_value(value: Value) -> Aspect | None:
    """Return what one value can change: what its name means, or behaviour if it is a number or an expression."""
    text = " ".join(value.text.split())[:_MOST_CHARACTERS]
    if _NOTHING.fullmatch(text) or any(map(_is_inert, value.names)):
        return None
    meaning = next(filter(None, map(_meaning_of, value.names)), None)
    if meaning:
        return None if meaning.neutral.fullmatch(text) else meaning.aspect
    if _NUMERIC_ZERO.fullmatch(text) or _PROSE.search(text):
        return None
    return "behaviour" if _QUANTITY.fullmatch(text) or _OPERATOR.search(text) else None


def _words(name: str) -> str:
    """Return the words of a name such as `nameOffsetX` or `name_offset_x`, in lower case and joined by spaces."""
    return " ".join(_WORD.findall(name)).lower()


@lru_cache(maxsize=1024)
def _meaning_of(name: str) -> _Meaning | None:
    """Return the family of labels that a name belongs to, if any."""
    words = _words(name)
    return next((meaning for meaning in _MEANINGS if meaning.names.search(words)), None)


@lru_cache(maxsize=1024)
def _is_inert(name: str) -> bool:
    """Return whether a name is one of presentation or of bookkeeping."""
    words = _words(name)
    if _INERT_ENDING.search(words):
        return True
    return _meaning_of(name) is None and _INERT_WORD.search(words) is not None
