"""Tells whether a column or a sheet that is not read can change an answer. docs/editing.md lists the words."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from pnml_tools.diagnostics.unread import ALL, Aspect
from pnml_tools.model.units import carried_unit, known_unit, long_name


class _Keyword(NamedTuple):
    """A word that gives a column meaning."""

    #: A pattern for its usual spellings, in lower case and with spaces for hyphens.
    spellings: str
    aspect: Aspect
    #: A pattern for the cells that change nothing.
    neutral: str


_ZERO = r"0+([.,:]0+)*\s*[a-z%]*"
_UNLIMITED = r"inf|infinite|infinity|unlimited|∞"
_ONE = r"1([.,]0+)?"
_ROUTE_OR_MACHINE = r"(rout(e|ing)|machine|resource|work ?cent(er|re))s?"
#: The first that fits a heading counts.
_KEYWORDS = (
    _Keyword(r"(queu(e|ing|eing)|buffer) ?times?", "timing", _ZERO),
    _Keyword(r"capacit(y|ies)|limit(s|ed)?|buffer(s| ?size)?|queue ?(size|length)", "behaviour", _UNLIMITED),
    _Keyword(r"set ?ups?( ?times?)?|change ?overs?", "timing", _ZERO),
    _Keyword(r"(lots?|batch(es)?)( ?size)?(?! (no|number|id|code)\b)", "behaviour", f"{_ONE}|{_ZERO}"),
    _Keyword(r"queu(es?|ing|eing)|wait(s|ing)?( ?times?)?|delay(s|ed)?", "timing", _ZERO),
    _Keyword(r"priorit(y|ies)|prio", "behaviour", _ZERO),
    _Keyword(r"efficienc(y|ies)|eff|oee", "timing", rf"{_ONE}|100([.,]0+)?\s*%?"),
    _Keyword(r"rates?|shifts?", "timing", ""),
    _Keyword(rf"alternat(e|ive)s?$|alt(ernate|ernative)? {_ROUTE_OR_MACHINE}", "behaviour", _ZERO),
)
#: Words that may stand beside a keyword in a heading that names nothing else.
_FILLERS = re.compile(r"\b(time|size|max|min|per|day|week|of|no|number|factor)\b")
#: Money changes no answer, even if it is per hour or for a set-up.
_MONEY = re.compile(r"[$€£¥]|\b(costs?|prices?|wages?|usd|eur|gbp|chf)\b")
_NOTHING = ("", "-", "–", "—", "n/a", "na", "nan", "none", "no")
_STARTS_WITH_NUMBER = re.compile(r"[-+−<>~≤≥]?\s*[.,]?[0-9]")
#: Abbreviations that are units wherever they stand. Others, such as "h", need brackets or a word such as "per".
_PLAIN_UNITS = ("min", "mins", "sec", "secs", "hr", "hrs", "ms", "ns", "ps")
#: A longer text is a remark, and no heading.
_MOST_WORDS = 5
#: How many rows at the top of a sheet may hold a heading.
HEADER_ROWS = 50


def _normalized(title: str) -> str:
    """Return a heading in lower case, with the words of `SetupTime` apart."""
    title = unicodedata.normalize("NFKC", title).replace("#", " no ")
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).casefold()


def _words(title: str) -> str:
    """Return the words of a heading in lower case, without digits and marks, and with one space between them."""
    return " ".join(re.findall(r"[^\W\d_]+", _normalized(title)))


def _before_brackets(title: str) -> str:
    return re.split(r"[(\[]", title)[0]


def _keyword_in(title: str) -> _Keyword | None:
    """Return the first keyword that occurs in a heading."""
    words = _words(title)
    for keyword in _KEYWORDS:
        if re.search(rf"\b({keyword.spellings})\b", words):
            return keyword
    return None


def _names_a_time(title: str) -> bool:
    """Return whether a heading has a unit of time, or says that its column holds times."""
    for word in _words(title).split():
        if word in (*_PLAIN_UNITS, "time", "times", "duration", long_name(word)):
            return True
    after_a_mark = re.findall(r"(?:[(\[/_,]|\bper |\bin )\s*([^\W\d_]+)", _normalized(title))
    return any(map(known_unit, after_a_mark))


def is_keyword(title: str) -> bool:
    """Return whether a heading is one of the words and names nothing else.

    >>> is_keyword("Set-up time (min)"), is_keyword("Buffer plate")
    (True, False)
    """
    words = _words(_before_brackets(_normalized(title)))
    keyword = _keyword_in(words)
    if not keyword or re.search(r"\d", title):
        return False
    rest = re.sub(rf"\b({keyword.spellings})\b", "", words)
    return not _FILLERS.sub("", rest).strip()


def has_values(cells: Sequence[str], neutral: str = _ZERO) -> bool:
    """Return whether any cell says more than "none"."""
    texts = {cell.casefold() for cell in cells}
    return any(text not in _NOTHING and not re.fullmatch(neutral, text) for text in texts)


def aspect_of_column(title: str, cells: Sequence[str]) -> Aspect | None:
    """Return what a column that is not read can change, or None if it changes nothing.

    >>> aspect_of_column("Set-up", ["45"]), aspect_of_column("Set-up", ["0"]), aspect_of_column("Colour", ["red"])
    ('timing', None, None)
    """
    if _MONEY.search(_normalized(title)):
        return None
    if keyword := _keyword_in(title):
        return keyword.aspect if has_values(cells, keyword.neutral) else None
    times = [cell for cell in cells if _STARTS_WITH_NUMBER.match(cell)]
    if not _names_a_time(title):
        times = [cell for cell in times if _is_time_with_unit(cell)]
    return "timing" if has_values(times) else None


def _is_time_with_unit(cell: str) -> bool:
    """Return whether a cell is a time such as "5 min". One such as "3D" or "2 m" may be anything."""
    return bool(carried_unit(cell) and re.search(r"[^\W\d_]{2}| [sh]$", cell))


def aspect_of_sheet(name: str, rows: Sequence[Sequence[str]]) -> Aspect | None:
    """Return what a sheet that is not read can change, or None if it changes nothing.

    Its name is the heading of all its numbers, and a short text that of the numbers beside it and below it.
    """
    numbers = [cell for row in rows for cell in row if _STARTS_WITH_NUMBER.match(cell)]
    aspect = aspect_of_column(name, numbers)
    if aspect:
        return aspect
    for line, row in enumerate(rows[:HEADER_ROWS]):
        for index, title in enumerate(row):
            if not _is_meaningful_heading(title):
                continue
            beside = row[index + 1 : index + 2]
            below = [other[index] for other in rows[line + 1 :] if index < len(other)]
            values = [cell for cell in (*beside, *below) if _STARTS_WITH_NUMBER.match(cell)]
            aspect = aspect_of_column(title, values)
            if aspect:
                return aspect
    return None


def _is_meaningful_heading(text: str) -> bool:
    """Return whether a cell is short enough for a heading, and has a keyword or names a time."""
    if len(text.split()) > _MOST_WORDS:
        return False
    return bool(_keyword_in(text)) or _names_a_time(text)


def name_to_ignore(title: str, fallback: str) -> str:
    """Return the name by which a user ignores a column: its words before any bracket, joined by hyphens.

    >>> name_to_ignore("Lot size (pcs)", "column-4"), name_to_ignore("時間 (min)", "column-4")
    ('lot-size', 'column-4')
    """
    letters = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode().lower()
    words = re.findall(r"[a-z0-9]+", _before_brackets(letters))
    name = "-".join(words[:_MOST_WORDS])
    return fallback if name in ("", ALL) else name
