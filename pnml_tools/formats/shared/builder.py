"""What every reader needs while it builds a net: ids, numbers that name their node, and notes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar, get_args

from ...model.codes import UNREADABLE_CODES, Code
from ...model.compiled import arcs_by_end
from ...model.diagnostics import Severity
from ...model.fixes import Fix, Hint
from ...model.ids import FreshIds
from ...model.net import Net, diagnostic_at, nodes
from ...model.parts import (
    FLOW_KINDS,
    Arc,
    ArcKind,
    Node,
    Place,
    Transition,
    Unread,
    UnreadCount,
    describe,
    extras_of,
    set_time,
)
from ...model.times import ZERO, format_interval, format_time, parse_count, parse_time
from ...model.wording import abbreviate, quoted

_T = TypeVar("_T")


#: The field that a reader's word for a value stands for. Any other word is for a part of its time.
_FIELDS = {
    "marking": "tokens",
    "capacity": "capacity",
    "release time": "release",
    "number of servers": "servers",
    "weight": "weight",
    "kind": None,
}


def arc_kind(text: str) -> ArcKind:
    kinds: tuple[ArcKind, ...] = get_args(ArcKind)
    for kind in kinds:
        if kind == text:
            return kind
    raise ValueError(f"{quoted(text)} is none of {', '.join(kinds)}")


class NetBuilder:
    """A net under construction. A bad value is recorded and reading goes on, so one run reports them all."""

    def __init__(self, file: str | None, net_id: str | None = None) -> None:
        self.net = Net(id=net_id or "net", file=file)
        self.places: dict[str, Place] = {}
        self.transitions: dict[str, Transition] = {}
        self._fresh = FreshIds()
        self._noted: set[str] = set()
        self._ignored: defaultdict[str, list[Node | Arc | None]] = defaultdict(list)
        self._times: dict[str, Fraction] = {}
        self._unread: list[tuple[Node | Arc | None, Unread]] = []
        self._dropped: set[str] = set()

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

    def read_arc(self, arc: Arc) -> Arc:
        """Make `arc` a read arc by adding its opposite, which is returned."""
        self.note("a read arc was read as a pair of arcs: the token is away while the transition fires", Code.READ_ARC)
        return self.arc(arc.target, arc.source, arc.line, arc.weight)

    def value(self, parse: Callable[[str], _T], text: str, what: str, part: Node | Arc) -> _T | None:
        try:
            return parse(text)
        except ValueError as error:
            self.bad_number(what, part, error)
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
        if low <= time and (high is None or time <= high):
            set_time(node, time, None if low == high else (low, high))
            return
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

    def firing_interval(self, transition: Transition, low: Fraction, high: Fraction | None) -> None:
        """Narrow a time Petri net's interval. [0, ∞[ is what its tools write for no time at all."""
        if transition.duration is not None:
            old_low, old_high = transition.interval or (transition.duration, transition.duration)
            low = max(low, old_low)
            high = min((end for end in (high, old_high) if end is not None), default=None)
        if low or high is not None:
            self.set_range(transition, low, low, high)

    def finish_time_petri_net(self) -> None:
        timed = any(transition.duration is not None for transition in self.net.transitions)
        for transition in self.net.transitions:
            transition.servers = 1
            if timed and transition.duration is None:
                transition.interval = ZERO, None
        if timed:
            self.note("a firing interval [a, b] counts as the duration a, and is kept as an interval")
        self.note("each transition has a single server, as in a time Petri net")

    def mean(self, transition: Transition, mean: Fraction) -> None:
        if mean < 0:
            self.time(format_time(mean), "mean delay", transition)
        else:
            transition.duration, transition.stochastic = mean, True

    def rate(self, transition: Transition, rate: Fraction) -> None:
        if rate > 0:
            self.mean(transition, 1 / rate)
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

    def times_on_arcs(self, timed: list[tuple[Arc, Fraction]], *, entering: bool) -> None:
        """Times of arcs into (or out of) places. One that all such arcs of a place share becomes its hold."""
        times = {id(arc): time for arc, time in timed}
        into, out = arcs_by_end(self.net)
        for place in self.net.places:
            arcs = [arc for arc in (into if entering else out)[place.id] if arc.kind in FLOW_KINDS]
            found = {times.get(id(arc)) for arc in arcs}
            if len(found) == 1:
                place.hold = found.pop()
            else:
                for arc in arcs:
                    arc.hold = times.get(id(arc))

    def coloured(self, sign: str, line: int | None) -> None:
        if "coloured" not in self._noted:
            self._noted.add("coloured")
            hint = "unfold it to a place/transition net in its editor first"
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
        self.net.diagnostics.append(diagnostic)
        if severity == "error" or field:
            self._unread.append((part if code in UNREADABLE_CODES or field else None, Unread(diagnostic, field)))

    def note(self, message: str, code: Code = Code.TIMING) -> None:
        """Say once how something was read."""
        if message not in self._noted:
            self._noted.add(message)
            self.report("note", code, message)

    def ignore(self, what: str, part: Node | Arc | None = None) -> None:
        """Something that may change behaviour and is not in the net. One warning covers all of a kind."""
        self._ignored[what].append(part)

    def drop(self, what: str) -> None:
        """Something in the file that is not part of the net, and changes no behaviour."""
        self._dropped.add(what)

    def finish(self) -> Net:
        for what, found in self._ignored.items():
            parts = [quoted(part.id) if part.id else describe(part) for part in found if part]
            where = f" (at {abbreviate(list(dict.fromkeys(parts)), 4)})" if parts else ""
            message = f"ignored, though it may change the net's behaviour: {what}{where}"
            self.report("warning", Code.UNKNOWN_LABEL, message, found[0], "check that the results hold without it")
        self.net.extras = self.net.extras._replace(dropped=tuple(sorted(self._dropped)))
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


def _time_field(part: Node | Arc) -> str:
    return "duration" if isinstance(part, Transition) else "hold"


def _field_for(what: str, part: Node | Arc) -> str | None:
    if what == "rate" and isinstance(part, Arc):  # of a dataflow port
        return "weight"
    return _FIELDS.get(what, _time_field(part))


def _mark_as_unread(part: Node | Arc, name: str) -> None:
    """Put into a field what `Unread` knows for a value that has yet to be given."""
    if name in ("duration", "hold"):
        setattr(part, name, None)
    elif name == "release":
        setattr(part, name, ())
    else:
        setattr(part, name, UnreadCount(getattr(part, name) or 0))
