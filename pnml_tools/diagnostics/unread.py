"""Unread meaning: what a file says that our model cannot represent, and that can change an answer.

A guard is the usual case. It stays with the net or the shop, and every answer that it can affect is refused, unless the
user names it to be ignored. The answer then lists it among its assumptions.
"""

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Literal, NamedTuple, TypeAlias

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.fixes import Fix

#: What a thing can change: which transitions can fire; when they fire; or only how a conflict is decided.
Aspect: TypeAlias = Literal["behaviour", "timing", "choices"]

#: The name that stands for every name.
ALL = "all"

#: The aspects on which each kind of answer depends.
VERDICT_ASPECTS: tuple[Aspect, ...] = ("behaviour",)
CYCLE_TIME_ASPECTS: tuple[Aspect, ...] = ("behaviour", "timing")
ALL_ASPECTS: tuple[Aspect, ...] = ("behaviour", "timing", "choices")


class UnreadMeaning(NamedTuple):
    """One kind of thing in a file that was not read."""

    #: What the user calls it to ignore it: one word that a shell leaves alone, such as "guards".
    name: str
    #: What it is and where, such as "the guard 'n < 3' (at 't1')".
    description: str
    aspect: Aspect = "behaviour"
    #: The file and the line of its first occurrence, and the id of the node or arc there.
    file: str | None = None
    line: int | None = None
    element: str | None = None


def ignored_names(ignore: str | Iterable[str]) -> frozenset[str]:
    """Return the names that a caller gave, as one name or several."""
    if isinstance(ignore, str):
        return frozenset([ignore])
    return frozenset(map(str, ignore))


def is_ignored(name: str, ignored: Collection[str]) -> bool:
    """Return whether the user has asked to go on without the thing of that name."""
    return name in ignored or ALL in ignored


def unread_warning(meaning: UnreadMeaning) -> Diagnostic:
    """Return what a reader says of the thing, for the commands that give no answer which it could affect."""
    return Diagnostic(
        code=Code.UNREAD,
        severity="warning",
        message=f"not read, though it can change the {meaning.aspect}: {meaning.description}",
        file=meaning.file,
        line=meaning.line,
        element=meaning.element,
    )


def refuse_or_assume(name: str, description: str, error: Diagnostic, ignored: Collection[str]) -> Diagnostic:
    """Return the error that stops an answer, or the assumption that it lists if the user ignores `name`.

    `error` gives the code, the message and the place. `description` names the thing in the assumption.
    """
    if is_ignored(name, ignored):
        message = f"ignored {name}: {description}"
        return replace(error, code=Code.ASSUMED, severity="note", message=message, hint=None, fix=None)
    return replace(error, severity="error", hint=None, fix=Fix("ignore", {"name": name}))


def judge_unread(
    meanings: Iterable[UnreadMeaning], ignored: Collection[str], aspects: Collection[Aspect]
) -> list[Diagnostic]:
    """Return an error, or if it is ignored an assumption, for each unread thing that affects one of the aspects."""
    return [
        refuse_or_assume(meaning.name, meaning.description, unread_warning(meaning), ignored)
        for meaning in meanings
        if meaning.aspect in aspects
    ]


def without_unread_warnings(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Return the diagnostics without the reader's warnings of unread meaning, which `judge_unread` supersedes."""
    return [
        diagnostic for diagnostic in diagnostics if (diagnostic.code, diagnostic.severity) != (Code.UNREAD, "warning")
    ]
