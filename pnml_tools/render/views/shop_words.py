"""The words for a shop's amounts and times, which say if a figure is a bound or an estimate."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import groupby

from pnml_tools.diagnostics.wording import abbreviate, printable
from pnml_tools.fms.results import Figure
from pnml_tools.render.text import Fact, rounded_text, time_text

#: By the accuracy of the output, the words before a cycle time or a shortfall.
AT_LEAST = {"exact": "", "upper-bound": "at least ", "estimate": "about "}
#: By the accuracy of the output, the words before an amount that is made.
AT_MOST = {"exact": "", "upper-bound": "at most ", "estimate": "about "}
#: From so many like parts in a row, a sequence is written as "50*a".
_LONG_RUN = 4


def parts_text(count: Figure, digits: int = 3) -> str:
    """Return an amount such as "2.5 parts". It is rounded to `digits`, but never before the point."""
    whole_digits = len(str(int(count)))
    number = rounded_text(count, max(digits, whole_digits))
    return "1 part" if number == "1" else f"{number} parts"


def shop_cycle_time_text(time: Fraction, unit: str | None, accuracy: str) -> str:
    """Return a cycle time for mean times, marked as a bound or an estimate if the shop has random times or scrap."""
    return AT_LEAST[accuracy] + time_text(time, unit)


def printable_facts(facts: Iterable[Fact]) -> list[Fact]:
    """Return the facts with nothing in their texts that a terminal would act on."""
    return [Fact(term, None if text is None else printable(text)) for term, text in facts]


def sequence_text(sequence: Sequence[str], most: int | None = None) -> str:
    """Return an input sequence, cut off after so many entries. Commas part them where a name has a space.

    >>> sequence_text(["a", "b"]), sequence_text(["big gear", "pin"])
    ('a b', 'big gear, pin')
    """
    entries = _sequence_entries(sequence)
    separator = ", " if any(" " in entry for entry in entries) else " "
    return abbreviate(entries, most or len(entries), separator)


def _sequence_entries(sequence: Sequence[str]) -> list[str]:
    """Return the entries of an input sequence as a file may have them.

    >>> _sequence_entries("aabbbbb")
    ['a', 'a', '5*b']
    """
    entries = []
    for name, run in groupby(sequence):
        count = len(list(run))
        entries += [f"{count}*{name}"] if count >= _LONG_RUN else [name] * count
    return entries
