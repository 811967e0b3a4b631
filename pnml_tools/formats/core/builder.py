"""What every reader needs while it builds a net: ids, numbers that name their node, and notes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

from pnml_tools.diagnostics.codes import UNREADABLE_CODES, Code
from pnml_tools.diagnostics.diagnostic import Severity
from pnml_tools.diagnostics.fixes import Fix, Hint
from pnml_tools.diagnostics.unread import Aspect, UnreadMeaning, unread_warning
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.formats.core.distributions import checked, exponential_at_rate
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.distribution import Distribution
from pnml_tools.model.elements import (
    FLOW_KINDS,
    Arc,
    Node,
    Note,
    Place,
    Point,
    Transition,
    Unread,
    describe,
    extras_of,
    set_time,
)
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.net import Net, diagnostic_at, nodes
from pnml_tools.model.times import ZERO, UnreadCount, format_interval, format_time, parse_count, parse_time

_T = TypeVar("_T")

#: The topic under which a transition is set aside that a subprocess has replaced.
SUBPROCESS = "subprocess"


#: The field that a reader's word for a value stands for. Any other word is for a part of its time.
_FIELDS = {
    "marking": "tokens",
    "capacity": "capacity",
    "release time": "release",
    "number of servers": "servers",
    "weight": "weight",
    "priority": "priority",
    "firing weight": "firing_weight",
    "window": "max_hold",
    **dict.fromkeys(
        ("kind", "policy", "resource", "signal", "mark", "open end", "final marking", "phases", "weights of the phases")
    ),
}


class MentionWatch:
    """A context manager that tells whether a builder kept anything about an element within its block."""

    __slots__ = ("_builder", "_count_before")

    def __init__(self, builder: NetBuilder) -> None:
        self._builder = builder
        self._count_before = builder.mentions

    def __enter__(self) -> MentionWatch:
        return self

    def __exit__(self, *exception: object) -> None:
        return None

    @property
    def were_made(self) -> bool:
        """Whether an element has been mentioned since the block began."""
        return self._builder.mentions != self._count_before


class NetBuilder:
    """A net under construction. A bad value is recorded and reading goes on, so one run reports them all."""

    def __init__(self, file: str | None, net_id: str | None = None) -> None:
        self.net = Net(id=net_id or "net", file=file)
        self.places: dict[str, Place] = {}
        self.transitions: dict[str, Transition] = {}
        self._fresh = FreshIds()
        self._noted: set[str] = set()
        self._ignored: defaultdict[str, list[Node | Arc | None]] = defaultdict(list)
        self._meaning: defaultdict[UnreadMeaning, list[Node | Arc | None]] = defaultdict(list)
        self._times: dict[str, Fraction] = {}
        self._unread: list[tuple[Node | Arc | None, Unread]] = []
        self._dropped: set[str] = set()
        self._texts: list[Note] = []
        #: By topic, the parts that have been set aside, each with its texts.
        self.aside: defaultdict[str, list[tuple[Node, tuple[str, ...]]]] = defaultdict(list)
        #: How often a part has been named in something that the builder keeps.
        self.mentions = 0

    def watching_mentions(self) -> MentionWatch:
        """Return a context manager whose `were_made` tells whether the block kept anything about an element."""
        return MentionWatch(self)

    def place(self, key: str, line: int | None = None) -> Place:
        """The place that the file calls `key`, made on first mention. A transition may have the same key."""
        if key not in self.places:
            new = self._fresh(key)
            self.places[key] = Place(new, name=None if new == key else key, line=line)
            self.net.places.append(self.places[key])
        return self.places[key]

    def transition(self, key: str, line: int | None = None) -> Transition:
        if key not in self.transitions:
            new = self._fresh(key)
            self.transitions[key] = Transition(new, name=None if new == key else key, line=line)
            self.net.transitions.append(self.transitions[key])
        return self.transitions[key]

    def declare_place(self, key: str, line: int | None) -> Place:
        """As `place`, for formats in which a second declaration is a fault."""
        self._once(self.places.get(key), line)
        return self.place(key, line)

    def declare_transition(self, key: str, line: int | None) -> Transition:
        self._once(self.transitions.get(key), line)
        return self.transition(key, line)

    def _once(self, earlier: Node | None, line: int | None) -> None:
        if earlier:
            self.report(
                "error", Code.DUPLICATE_ID, f"{describe(earlier)} is declared twice", replace(earlier, line=line)
            )

    def arc(self, source: str, target: str, line: int | None = None, weight: int = 1) -> Arc:
        self.net.arcs.append(Arc(source, target, weight=weight, line=line))
        return self.net.arcs[-1]

    def channel(self, key: str, source: Transition, target: Transition, line: int | None) -> tuple[Place, Arc, Arc]:
        """A new place from one transition to another, with its two arcs."""
        place = Place(self._fresh(key), line=line)
        place.name = None if place.id == key else key
        self.net.places.append(place)
        return place, self.arc(source.id, place.id, line), self.arc(place.id, target.id, line)

    def read_arc(self, arc: Arc) -> None:
        self.net.arcs.append(self.opposite(arc))

    def opposite(self, arc: Arc) -> Arc:
        """Make `arc` the first half of a read arc, and return the second."""
        self.note("a read arc was read as a pair of arcs: the token is away while the transition fires", Code.READ_ARC)
        arc.read = True
        return Arc(arc.target, arc.source, weight=arc.weight, read=True, line=arc.line)

    def value(self, parse: Callable[[str], _T], text: str, what: str, part: Node | Arc) -> _T | None:
        try:
            return parse(text)
        except ValueError as error:
            self.bad_number(what, part, error)
            return None

    def optional(
        self, parse: Callable[[str], _T], text: str, what: str, part: Node | Arc, affects: Aspect | None = None
    ) -> _T | None:
        """Parse a value without which the net's structure still stands, such as a weight that depends on the marking.

        One that cannot be parsed is unread meaning if it `affects` something, and is otherwise ignored.
        """
        try:
            return parse(text)
        except ValueError:
            description = f"the {what} {quoted(text)}"
        if affects:
            self.unread(what.replace(" ", "-"), description, part, affects)
        else:
            self.ignore(description, part)
        return None

    def bad_number(self, what: str, part: Node | Arc, cause: object) -> None:
        hint = f"correct the {what} in the file"
        self.report(
            "error",
            Code.BAD_NUMBER,
            f"the {what} of {describe(part)}: {cause}",
            part,
            hint,
            field=_field_for(what, part),
        )

    def time(self, text: str, what: str, part: Node | Arc) -> Fraction | None:
        time = self._times.get(text)
        if time is None:
            time = self.value(parse_time, text, what, part)
            if time is not None:
                self._times[text] = time
        return time

    def count(self, text: str, what: str, part: Node | Arc, least: int = 0) -> int:
        """A whole number; `least` stands in for a bad one."""
        if len(text) < 10 and text.isascii() and text.isdigit() and int(text) >= least:
            return int(text)
        return self.value(lambda number: parse_count(number, least), text, what, part) or least

    def set_range(self, node: Node, time: Fraction, low: Fraction, high: Fraction | None) -> None:
        """Give `node` a time that lies between `low` and `high`."""
        if self.is_in_range(node, time, low, high):
            set_time(node, time, None if low == high else (low, high))

    def is_in_range(self, node: Node, time: Fraction, low: Fraction, high: Fraction | None) -> bool:
        """If it is not, that is reported."""
        if low <= time and (high is None or time <= high):
            return True
        ends = format_interval(low, high)
        cause = "is empty" if high is not None and high < low else f"does not contain {format_time(time)}"
        self.report(
            "error",
            Code.BAD_NUMBER,
            f"the interval {ends} of {describe(node)} {cause}",
            node,
            "correct its ends",
            field=_time_field(node),
        )
        return False

    def check_window(self, place: Place) -> None:
        if place.max_hold is not None and place.max_hold < (place.hold or 0):
            ends = format_interval(place.hold or ZERO, place.max_hold)
            self.bad_number("window", place, f"{ends} ends before it starts")

    def random_time(self, transition: Transition, make: Callable[..., Distribution], *parameters: Fraction) -> None:
        """Give it the distribution that `make` gives for the parameters, and the mean as its duration."""
        try:
            distribution = checked(make, *parameters)
        except ZeroDivisionError:
            self.rate(transition, ZERO)
        except ValueError as error:
            self.bad_number("delay", transition, error)
        else:
            transition.duration, transition.stochastic, transition.distribution = distribution.mean, True, distribution
            if distribution.kind == "lognormal":
                self.note("the mean of a log-normal distribution is rounded to 15 digits")

    def rate(self, transition: Transition, rate: Fraction) -> None:
        if rate > 0:
            self.random_time(transition, exponential_at_rate, rate)
        else:
            message = f"the rate of {describe(transition)} is {format_time(rate)}, which gives no finite mean"
            self.report("error", Code.BAD_NUMBER, message, transition, "give it a positive rate", field="duration")

    def unknown_time(self, node: Node, cause: str) -> None:
        """A time that has no exact value. Analysis refuses to go on until the user gives one."""
        hint = Fix("give-unread-time")
        self.report(
            "warning",
            Code.UNKNOWN_TIME,
            f"the time of {describe(node)} was not read: {cause}",
            node,
            hint,
            field=_time_field(node),
        )

    def holds_from_arcs(self, *, entering: bool) -> None:
        """For a tool with times only on the arcs into (or out of) places. One that they all share becomes the hold."""
        into, out = arcs_by_end(self.net)
        for place in self.net.places:
            timed, others = (into[place.id], out[place.id]) if entering else (out[place.id], into[place.id])
            timed = [arc for arc in timed if arc.kind in FLOW_KINDS]
            for arc in others:
                if arc.hold and arc.kind != "transport":
                    way = "out of" if entering else "into"
                    self.ignore(f"durations on arcs {way} places, which the editor does not use either", arc)
                arc.hold = None
            if len({arc.hold for arc in timed}) == 1:
                place.hold = timed[0].hold
                for arc in timed:
                    arc.hold = None

    def coloured(self, sign: str, line: int | None, hint: str | None = None) -> None:
        if "coloured" not in self._noted:
            self._noted.add("coloured")
            hint = hint or "unfold it to a place/transition net in its editor first"
            found = diagnostic_at(self.net, "error", Code.COLOURED, f"the net is coloured: it has {sign}", hint=hint)
            found = replace(found, line=line)
            self.net.diagnostics.append(found)
            self.net.extras = self.net.extras._replace(unread=(Unread(found),))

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
        """An error stays with its part, or else with the net. With `field`, it stays until that field is set."""
        diagnostic = diagnostic_at(self.net, severity, code, message, part, hint)
        self.mentions += part is not None
        self.net.diagnostics.append(diagnostic)
        if severity == "error" or field:
            self._unread.append((part if code in UNREADABLE_CODES or field else None, Unread(diagnostic, field)))

    def note(self, message: str, code: Code = Code.TIMING) -> None:
        """Say once how something was read."""
        if message not in self._noted:
            self._noted.add(message)
            self.report("note", code, message)

    def unread(self, name: str, what: str, part: Node | Arc | None = None, affects: Aspect = "behaviour") -> None:
        """Record something that can change an answer and is not in the net. Users ignore it by `name`."""
        self._meaning[UnreadMeaning(name, what, affects, self.net.file)].append(part)
        self.mentions += part is not None

    def ignore(self, what: str, part: Node | Arc | None = None) -> None:
        """Record something that is not in the net and changes no answer. One warning covers all of a kind."""
        self._ignored[what].append(part)
        self.mentions += part is not None

    def set_aside(self, topic: str, node: Node, *texts: str) -> None:
        """Keep what a node's label says until the net is whole, since its meaning depends on the rest."""
        self.aside[topic].append((node, texts))
        self.mentions += 1

    def drop(self, what: str) -> None:
        """Something in the file that is not part of the net, and changes no behaviour."""
        self._dropped.add(what)

    def add_note(self, text: str, position: Point | None = None, size: Point | None = None) -> None:
        """A text in the drawing."""
        self._texts.append(Note(text, position, size))

    def finish(self) -> Net:
        for what, found in self._ignored.items():
            first, where = _first_and_places(found)
            self.report("warning", Code.UNKNOWN_LABEL, f"ignored {what}{where}", first)
        meanings = [_located(meaning, found) for meaning, found in self._meaning.items()]
        self.net.diagnostics += map(unread_warning, meanings)
        self.net.extras = self.net.extras._replace(
            dropped=tuple(sorted(self._dropped)),
            notes=tuple(self._texts),
            unread_meaning=(*self.net.extras.unread_meaning, *meanings),
        )
        if self._unread:
            self._attach_unread()
        return self.net

    def _attach_unread(self) -> None:
        kept = {id(part) for part in (*nodes(self.net), *self.net.arcs)}
        of_net = list(self.net.extras.unread)
        for part, unread in self._unread:
            is_error = unread.diagnostic.severity == "error"
            if part and id(part) in kept:
                if is_error and unread.field:
                    _mark_as_unread(part, unread.field)
                part.extras = extras_of(part)._replace(unread=(*extras_of(part).unread, unread))
            elif is_error:
                of_net.append(Unread(unread.diagnostic))
        self.net.extras = self.net.extras._replace(unread=tuple(of_net))


def _first_and_places(found: list[Node | Arc | None]) -> tuple[Node | Arc | None, str]:
    """Return the part that stands first in the file, and a phrase that names the first few. None is the net itself."""
    found = sorted(found, key=lambda part: (part and part.line) or 0)
    names = [quoted(part.id) if part.id else describe(part) for part in found if part]
    if not names:
        return None, ""
    return found[0], f" (at {abbreviate(list(dict.fromkeys(names)), 4)})"


def _located(meaning: UnreadMeaning, found: list[Node | Arc | None]) -> UnreadMeaning:
    """Return the unread meaning with the places where it was found."""
    first, where = _first_and_places(found)
    meaning = meaning._replace(description=meaning.description + where)
    return meaning._replace(line=first.line, element=first.id) if first else meaning


def _time_field(part: Node | Arc) -> str:
    return "duration" if isinstance(part, Transition) else "hold"


def _field_for(what: str, part: Node | Arc) -> str | None:
    if what == "rate" and isinstance(part, Arc):  # of a dataflow port
        return "weight"
    return _FIELDS.get(what, _time_field(part))


def _mark_as_unread(part: Node | Arc, name: str) -> None:
    """Put into a field what `Unread` knows for a value that has yet to be given."""
    if name in ("duration", "hold", "max_hold"):
        setattr(part, name, None)
    elif name == "release":
        setattr(part, name, ())
    else:
        setattr(part, name, UnreadCount(getattr(part, name) or int(name == "servers")))
