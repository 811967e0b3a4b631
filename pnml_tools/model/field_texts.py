"""The forms in which the value of a field is one text, each with its parser and its speller.

A parser raises a `ValueError` that names the cause. `model/fields.py` says which field has which form.
"""

import re
import shlex
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any, NamedTuple

from pnml_tools.diagnostics.diagnostic import InputError
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.model.distribution import Distribution
from pnml_tools.model.elements import Resource
from pnml_tools.model.times import ZERO, format_time, parse_count, parse_number

_DISTRIBUTION = re.compile(r"\s*(?P<kind>\w+)\s*\((?P<parameters>[^()]*)\)\s*(?:(?P<sign>[+-])\s*(?P<shift>\S+)\s*)?")


class TextForm(NamedTuple):
    """How a value is read from a text, and written as one."""

    parse: Callable[[str], Any]
    spell: Callable[[Any], str]
    #: The text that says that an element does not have the value.
    absent: str


def parse_flag(text: str) -> bool:
    """Parse "true", "false", "1" or "0", in any case."""
    word = text.strip().lower()
    if word not in ("true", "false", "1", "0"):
        raise ValueError(f"{quoted(text)} is neither true nor false")
    return word in ("true", "1")


def spell_flag(value: object) -> str:
    """Return "true" or "false"."""
    return "true" if value else "false"


def parse_priority(text: str) -> int:
    """Parse a whole number, which may be negative."""
    number = parse_number(text)
    if number.denominator != 1:
        raise ValueError(f"{quoted(text.strip())} is not a whole number")
    return number.numerator


def parse_positive_count(text: str) -> int:
    """Parse a whole number from 1 up."""
    return parse_count(text, least=1)


def parse_resource(text: str) -> Resource | None:
    """Parse the number of a pool's units and then its name, such as "2 clerk". The text "none" is no pool."""
    if text == "none":
        return None
    units, _, name = text.strip().partition(" ")
    if not name:
        raise ValueError(f"{quoted(text)} is not a number of units and a name")
    return Resource(name.strip(), parse_positive_count(units))


def _spell_resource(resource: tuple[str, int]) -> str:
    name, units = resource
    return f"{units} {name}"


def make_distribution(make: Callable[..., Distribution], *arguments: object) -> Distribution:
    """Return `make(*arguments)`, or raise a `ValueError` that names the cause, as the parsers do."""
    try:
        return make(*arguments)
    except InputError as error:
        raise ValueError(error.diagnostics[0].message) from None
    except OverflowError:
        raise ValueError("its mean is too large") from None


def parse_distribution(text: str) -> Distribution:
    """Parse a distribution as `str` writes it.

    >>> parse_distribution("gamma(2, 1/3) + 1").mean
    Fraction(5, 3)
    """
    match = _DISTRIBUTION.fullmatch(text)
    if not match:
        raise ValueError(f"{quoted(text)} is not of the form uniform(3, 6)")
    parameters = re.split("[,;]", match["parameters"])
    shift = match["sign"] + match["shift"] if match["sign"] else ZERO
    return make_distribution(Distribution, match["kind"].lower(), parameters, shift)


def _parse_optional_distribution(text: str) -> Distribution | None:
    return None if text == "none" else parse_distribution(text)


def _spell_numbers(numbers: Iterable[Fraction | int]) -> str:
    return " ".join(map(format_time, numbers))


def _parse_ids(text: str) -> tuple[str, ...]:
    """Parse ids with spaces between them, of which odd ones are quoted as in a shell. An empty text is none."""
    return tuple(shlex.split(text))


IDS = TextForm(_parse_ids, shlex.join, absent="")
FLAG = TextForm(parse_flag, spell_flag, absent="false")
RESOURCE = TextForm(parse_resource, _spell_resource, absent="none")
DISTRIBUTION = TextForm(_parse_optional_distribution, str, absent="none")


def one_of(words: tuple[str, ...], absent: str) -> TextForm:
    """Return the form of a word from a list. If `absent` is not in the list, it stands for None."""

    def parse(text: str) -> str | None:
        if text in words:
            return text
        if text == absent:
            return None
        raise ValueError(f"{quoted(text)} is none of {', '.join(words)}")

    return TextForm(parse, str, absent)


def upper_limit(parse_limit: Callable[[str], Any], spell: Callable[[Any], str] = str) -> TextForm:
    """Return the form of a limit, in which "infinite" stands for None."""

    def parse(text: str) -> Any:
        return None if text in ("infinite", "inf") else parse_limit(text)

    return TextForm(parse, spell, absent="infinite")


def list_of(parse_entry: Callable[[str], Any]) -> TextForm:
    """Return the form of one or more numbers, with spaces or with commas and spaces between them."""

    def parse(text: str) -> tuple[Any, ...]:
        entries = text.replace(", ", " ").split() or [""]  # The entry's parser refuses an empty text.
        return tuple(map(parse_entry, entries))

    return TextForm(parse, _spell_numbers, absent="0")


def one_for_each_phase(parse_entry: Callable[[str], Any]) -> TextForm:
    """Return the form of a list with a number for each phase of a cyclo-static transition."""

    def parse(text: str) -> tuple[Any, ...]:
        if text == "none":
            return ()
        entries = text.split() or [""]  # The entry's parser refuses an empty text.
        # Such a list may be long, but has few different entries.
        numbers = {entry: parse_entry(entry) for entry in set(entries)}
        return tuple(map(numbers.__getitem__, entries))

    return TextForm(parse, _spell_numbers, absent="none")
