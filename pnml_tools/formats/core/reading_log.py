"""The record of what a reader meets beside the net itself: errors, notes, and all that it does not read.

What a file says and the net does not hold is of three kinds:

- `unread`: it can change an answer, so it stops that answer until the user names it to be ignored;
- `ignore`: it is unknown or has no effect, and gets a warning;
- `drop`: it is known to be no part of the net, and only a writer mentions that it is left out.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from pnml_tools.diagnostics.codes import UNREADABLE_CODES, Code
from pnml_tools.diagnostics.diagnostic import Severity
from pnml_tools.diagnostics.fixes import Fix, Hint
from pnml_tools.diagnostics.unread import Aspect, UnreadMeaning, unread_warning
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.formats.core.arithmetic import UnsetParameterError
from pnml_tools.model.elements import Arc, Node, Unread, describe, extras_of
from pnml_tools.model.fields import repairing_field, time_field
from pnml_tools.model.net import Net, diagnostic_at, nodes
from pnml_tools.model.times import UnreadCount
from pnml_tools.model.unknown_times import BEFORE_CAUSE


class SetAside(NamedTuple):
    """A node with the texts of a label whose meaning depends on the rest of the net."""

    node: Node
    texts: tuple[str, ...]


class MentionWatch:
    """A context manager that tells whether a log kept anything about an element within its block."""

    __slots__ = ("_count_before", "_log")

    def __init__(self, log: ReadingLog) -> None:
        self._log = log
        self._count_before = log.mention_count

    def __enter__(self) -> MentionWatch:
        return self

    def __exit__(self, *exception: object) -> None:
        return None

    @property
    def were_made(self) -> bool:
        """Whether an element has been mentioned since the block began."""
        return self._log.mention_count != self._count_before


class ReadingLog:
    """Collects what a reader reports, and puts it on the net at the end. Reading goes on after an error.

    Wherever a method takes a `part`, that is the place, transition or arc concerned, and None is the net itself.
    """

    def __init__(self, net: Net) -> None:
        self.net = net
        #: By topic, the nodes that have been set aside.
        self.aside: defaultdict[str, list[SetAside]] = defaultdict(list)
        self._mentions = 0
        self._notes_given: set[str] = set()
        self._is_coloured = False
        self._ignored: defaultdict[str, list[Node | Arc | None]] = defaultdict(list)
        self._unread_meanings: defaultdict[UnreadMeaning, list[Node | Arc | None]] = defaultdict(list)
        #: Each fault with the element that is to keep it, or with None for the net.
        self._unread_values: list[tuple[Node | Arc | None, Unread]] = []
        self._dropped: set[str] = set()

    def watching_mentions(self) -> MentionWatch:
        """Return a context manager whose `were_made` tells whether the block kept anything about an element.

        The PNML reader reads one of many like elements, and may copy its values to the rest only if nothing was kept.
        """
        return MentionWatch(self)

    @property
    def mention_count(self) -> int:
        """How often an element has been named in something that is kept."""
        return self._mentions

    def count_mention(self) -> None:
        """Tell `watching_mentions` that something about an element is kept outside this log."""
        self._mentions += 1

    def report(
        self,
        severity: Severity,
        code: Code,
        message: str,
        part: Node | Arc | None = None,
        hint: Hint = None,
        *,
        field: str | None = None,
    ) -> None:
        """Add a diagnostic to the net.

        An error about an unreadable value stays with its element, and any other error with the net. With `field`, the
        diagnostic stays with its element until that field is set.
        """
        diagnostic = diagnostic_at(self.net, severity, code, message, part, hint)
        self.net.diagnostics.append(diagnostic)
        if part is not None:
            self._mentions += 1
        if severity == "error" or field:
            owner = part if code in UNREADABLE_CODES or field else None
            self._unread_values.append((owner, Unread(diagnostic, field)))

    def note(self, message: str, code: Code = Code.TIMING) -> None:
        """Say once how something was read."""
        if message not in self._notes_given:
            self._notes_given.add(message)
            self.report("note", code, message)

    def bad_number(self, what: str, part: Node | Arc, cause: object) -> None:
        """Report an error in the value that messages call `what`, such as "marking"."""
        message = f"the {what} of {describe(part)}: {cause}"
        hint = _way_to_set(cause) or f"correct the {what} in the file"
        self.report("error", Code.BAD_NUMBER, message, part, hint, field=repairing_field(what, part))

    def unknown_time(self, node: Node, cause: object) -> None:
        """Report a time that has no exact value. Analysis refuses to go on until the user gives one."""
        message = f"the time of {describe(node)}{BEFORE_CAUSE}{cause}"
        hint = _way_to_set(cause) or Fix("give-unread-time")
        self.report("warning", Code.UNKNOWN_TIME, message, node, hint, field=time_field(node))

    def coloured(self, sign: str, line: int | None, hint: str | None = None) -> None:
        """Report, once, the error that the net has colours which are not read. `sign` is what shows them."""
        if self._is_coloured:
            return
        self._is_coloured = True
        hint = hint or "unfold it to a place/transition net in its editor first"
        error = diagnostic_at(self.net, "error", Code.COLOURED, f"the net is coloured: it has {sign}", hint=hint)
        error = replace(error, line=line)
        self.net.diagnostics.append(error)
        self.net.extras = self.net.extras._replace(unread=(Unread(error),))

    def unread(self, name: str, what: str, part: Node | Arc | None = None, affects: Aspect = "behaviour") -> None:
        """Record something that can change an answer and is not in the net. Users ignore it by `name`."""
        self._unread_meanings[UnreadMeaning(name, what, affects, self.net.file)].append(part)
        if part is not None:
            self._mentions += 1

    def ignore(self, what: str, part: Node | Arc | None = None) -> None:
        """Record something that is not in the net and changes no answer. One warning covers all of a kind."""
        self._ignored[what].append(part)
        if part is not None:
            self._mentions += 1

    def drop(self, what: str) -> None:
        """Record something in the file that is no part of the net, and changes no behaviour."""
        self._dropped.add(what)

    def set_aside(self, topic: str, node: Node, *texts: str) -> None:
        """Keep what a node's label says until the net is whole, since its meaning depends on the rest."""
        self.aside[topic].append(SetAside(node, texts))
        self._mentions += 1

    def finish(self) -> Net:
        """Put all that has been recorded on the net and its elements, and return the net."""
        for what, elements in self._ignored.items():
            first, where = _first_and_phrase(elements)
            self.report("warning", Code.UNKNOWN_LABEL, f"ignored {what}{where}", first)
        meanings = [_located(meaning, elements) for meaning, elements in self._unread_meanings.items()]
        self.net.diagnostics += map(unread_warning, meanings)
        self.net.extras = self.net.extras._replace(
            dropped=tuple(sorted(self._dropped)),
            unread_meaning=(*self.net.extras.unread_meaning, *meanings),
        )
        if self._unread_values:
            self._attach_unread_values()
        return self.net

    def _attach_unread_values(self) -> None:
        """Give each element its unread values. An error whose element is not in the net goes to the net."""
        # Elements are told apart by identity, since they are not hashable and an arc need not have an id.
        in_net = {id(element) for element in (*nodes(self.net), *self.net.arcs)}
        of_net = list(self.net.extras.unread)
        for element, unread in self._unread_values:
            is_error = unread.diagnostic.severity == "error"
            if element and id(element) in in_net:
                if is_error and unread.field:
                    _mark_as_unread(element, unread.field)
                extras = extras_of(element)
                element.extras = extras._replace(unread=(*extras.unread, unread))
            elif is_error:
                of_net.append(Unread(unread.diagnostic))
        self.net.extras = self.net.extras._replace(unread=tuple(of_net))


def _way_to_set(cause: object) -> Fix | None:
    """Return the fix for a value that could not be read, if the cause is a parameter without a value."""
    return Fix("set-parameter", {"name": cause.name}) if isinstance(cause, UnsetParameterError) else None


def _line_of(element: Node | Arc | None) -> int:
    return (element.line or 0) if element else 0


def _first_and_phrase(elements: list[Node | Arc | None]) -> tuple[Node | Arc | None, str]:
    """Return the element that stands first in the file, and a phrase that names the first few."""
    in_file_order = sorted(elements, key=_line_of)
    names = [quoted(element.id) if element.id else describe(element) for element in in_file_order if element]
    if not names:
        return None, ""
    distinct_names = list(dict.fromkeys(names))
    return in_file_order[0], f" (at {abbreviate(distinct_names, 4)})"


def _located(meaning: UnreadMeaning, elements: list[Node | Arc | None]) -> UnreadMeaning:
    """Return the unread meaning with the elements at which it was found."""
    first, where = _first_and_phrase(elements)
    meaning = meaning._replace(description=meaning.description + where)
    return meaning._replace(line=first.line, element=first.id) if first else meaning


def _mark_as_unread(element: Node | Arc, field: str) -> None:
    """Put into a field the value by which `Unread.is_repaired` knows that it has yet to be given."""
    if field in ("duration", "hold", "max_hold"):
        setattr(element, field, None)
    elif field == "release":
        setattr(element, field, ())
    else:
        least = 1 if field == "servers" else 0
        setattr(element, field, UnreadCount(getattr(element, field) or least))
