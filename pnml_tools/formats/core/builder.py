"""Builds a net from what a reader finds: nodes with unique ids, arcs, and values parsed from texts."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from operator import attrgetter
from typing import TypeVar

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.unread import Aspect
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.distributions import exponential_at_rate
from pnml_tools.formats.core.presentation import is_own_note
from pnml_tools.formats.core.reading_log import ReadingLog
from pnml_tools.model.distribution import Distribution
from pnml_tools.model.elements import FLOW_KINDS, Arc, Node, Note, Place, Point, Transition, describe, set_time
from pnml_tools.model.field_texts import make_distribution
from pnml_tools.model.fields import time_field
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.net import Net
from pnml_tools.model.parameters import Parameter, Parameters
from pnml_tools.model.times import ZERO, format_interval, format_time, lies_in_interval, parse_count, parse_time

_Value = TypeVar("_Value")

#: The topic under which a transition is set aside that a subprocess has replaced.
SUBPROCESS = "subprocess"


class NetBuilder(ReadingLog):
    """A net under construction. A bad value is recorded and reading goes on, so one run reports them all.

    A method that parses a value takes its `text`, `what` messages call it, and the `part` (node or arc) that has it.
    """

    def __init__(self, file: str | None, net_id: str | None = None, given: Mapping[str, str] | None = None) -> None:
        """Start an empty net. `given` has by name the values that a user gives to the file's parameters."""
        super().__init__(Net(id=net_id or "net", file=file))
        self.given = given or {}
        self._parameters: dict[str, Parameter] = {}
        #: The nodes by the keys that the file gives them.
        self.places: dict[str, Place] = {}
        self.transitions: dict[str, Transition] = {}
        self.fresh_id = FreshIds()
        self._time_by_text: dict[str, Fraction] = {}
        self._drawn_notes: list[Note] = []

    def finish(self) -> Net:
        """Return the net, with its notes and all that has been reported."""
        self.net.extras = self.net.extras._replace(notes=tuple(self._drawn_notes))
        if self._parameters:
            parameters = Parameters(tuple(self._parameters.values()), self.given)
            self.net.extras = self.net.extras._replace(parameters=parameters)
        return super().finish()

    def parameter(self, name: str, definition: str, *, is_integer: bool = False) -> str:
        """Declare a named value that a user may set. Return the user's value, or else the file's `definition`."""
        if name:
            self._parameters[name] = Parameter(name, is_integer)
        return self.given.get(name, definition)

    # Nodes and arcs

    def place(self, key: str, line: int | None = None) -> Place:
        """Return the place that the file calls `key`, made on first mention. A transition may have the same key."""
        if key not in self.places:
            self.places[key] = self.add_place(key, line)
        return self.places[key]

    def transition(self, key: str, line: int | None = None) -> Transition:
        """Return the transition that the file calls `key`, made on first mention. A place may have the same key."""
        if key not in self.transitions:
            self.transitions[key] = self.add_transition(key, line)
        return self.transitions[key]

    def add_place(self, name: str, line: int | None) -> Place:
        """Add a place whose id is its name if that is free, for a format in which nodes may share a name."""
        place_id = self.fresh_id(name)
        place = Place(place_id, name=None if place_id == name else name, line=line)
        self.net.places.append(place)
        return place

    def add_transition(self, name: str, line: int | None) -> Transition:
        """Add a transition whose id is its name if that is free, for a format in which nodes may share a name."""
        transition_id = self.fresh_id(name)
        transition = Transition(transition_id, name=None if transition_id == name else name, line=line)
        self.net.transitions.append(transition)
        return transition

    def declare_place(self, key: str, line: int | None) -> Place:
        """Return the place `key`, for a format in which a second declaration is an error."""
        if key in self.places:
            self._report_second_declaration(self.places[key], line)
        return self.place(key, line)

    def declare_transition(self, key: str, line: int | None) -> Transition:
        """Return the transition `key`, for a format in which a second declaration is an error."""
        if key in self.transitions:
            self._report_second_declaration(self.transitions[key], line)
        return self.transition(key, line)

    def _report_second_declaration(self, node: Node, line: int | None) -> None:
        self.report("error", Code.DUPLICATE_ID, f"{describe(node)} is declared twice", replace(node, line=line))

    def arc(self, source: str, target: str, line: int | None = None, weight: int = 1) -> Arc:
        """Add an arc between the nodes with these ids, and return it."""
        arc = Arc(source, target, weight=weight, line=line)
        self.net.arcs.append(arc)
        return arc

    def channel(self, key: str, source: Transition, target: Transition, line: int | None) -> tuple[Place, Arc, Arc]:
        """Add a place from one transition to another, and return it with its input arc and its output arc."""
        place = self.add_place(key, line)
        return place, self.arc(source.id, place.id, line), self.arc(place.id, target.id, line)

    def read_arc(self, arc: Arc) -> None:
        """Make an arc of the net the first half of a read arc, and add the second."""
        self.net.arcs.append(self.opposite(arc))

    def opposite(self, arc: Arc) -> Arc:
        """Make `arc` the first half of a read arc, and return the second without adding it."""
        self.note("a read arc was read as a pair of arcs: the token is away while the transition fires", Code.READ_ARC)
        arc.read = True
        return Arc(arc.target, arc.source, weight=arc.weight, read=True, line=arc.line)

    def add_note(self, text: str, position: Point | None = None, size: Point | None = None) -> None:
        """Add a text to the drawing. Our own note is left out, so that no other net or file inherits its figures."""
        if not is_own_note(text):
            self._drawn_notes.append(Note(text, position, size))

    # Values from texts

    def value(self, parse: Callable[[str], _Value], text: str, what: str, part: Node | Arc) -> _Value | None:
        """Return `parse(text)`, or report its `ValueError` as an error and return None."""
        try:
            return parse(text)
        except ValueError as error:
            self.bad_number(what, part, error)
            return None

    def optional(
        self, parse: Callable[[str], _Value], text: str, what: str, part: Node | Arc, affects: Aspect | None = None
    ) -> _Value | None:
        """Parse a value without which the net's structure still stands, such as a weight that depends on the marking.

        One that cannot be parsed gives None. If it `affects` something, it is recorded by `unread`, and so stops the
        answers that it can change. Otherwise it only gets a warning.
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

    def time(self, text: str, what: str, part: Node | Arc) -> Fraction | None:
        """Parse a time, or report an error and return None. Equal texts give one object, and are parsed once."""
        time = self._time_by_text.get(text)
        if time is None:
            time = self.value(parse_time, text, what, part)
            if time is not None:
                self._time_by_text[text] = time
        return time

    def count(self, text: str, what: str, part: Node | Arc, least: int = 0) -> int:
        """Parse a whole number from `least` up, or report an error and return `least`."""
        is_plain_number = len(text) < 10 and text.isascii() and text.isdigit()
        if is_plain_number and int(text) >= least:  # Nearly all are, and need no `Fraction`.
            return int(text)
        return self.value(lambda number: parse_count(number, least), text, what, part) or least

    # Times

    def set_range(self, node: Node, time: Fraction, low: Fraction, high: Fraction | None) -> None:
        """Give `node` a time that lies between `low` and `high`, or report that it does not."""
        if self.is_in_range(node, time, low, high):
            set_time(node, time, None if low == high else (low, high))

    def is_in_range(self, node: Node, time: Fraction, low: Fraction, high: Fraction | None) -> bool:
        """Return whether the time lies between `low` and `high`, and report an error if it does not."""
        if lies_in_interval(time, low, high):
            return True
        is_empty = high is not None and high < low
        cause = "is empty" if is_empty else f"does not contain {format_time(time)}"
        message = f"the interval {format_interval(low, high)} of {describe(node)} {cause}"
        self.report("error", Code.BAD_NUMBER, message, node, "correct its ends", field=time_field(node))
        return False

    def check_window(self, place: Place) -> None:
        """Report an error if the longest stay on the place is shorter than its hold."""
        if place.max_hold is not None and place.max_hold < (place.hold or 0):
            window = format_interval(place.hold or ZERO, place.max_hold)
            self.bad_number("window", place, f"{window} ends before it starts")

    def random_time(self, transition: Transition, make: Callable[..., Distribution], *parameters: Fraction) -> None:
        """Give the transition the distribution `make(*parameters)`, and its mean as the duration."""
        try:
            distribution = make_distribution(make, *parameters)
        except ZeroDivisionError:
            self._report_bad_rate(transition, ZERO)
        except ValueError as error:
            self.bad_number("delay", transition, error)
        else:
            transition.duration = distribution.mean
            transition.stochastic = True
            transition.distribution = distribution
            if distribution.kind == "lognormal":
                self.note("the mean of a log-normal distribution is rounded to 15 digits")

    def rate(self, transition: Transition, rate: Fraction) -> None:
        """Give the transition an exponential duration with this rate, which must be positive."""
        if rate > 0:
            self.random_time(transition, exponential_at_rate, rate)
        else:
            self._report_bad_rate(transition, rate)

    def _report_bad_rate(self, transition: Transition, rate: Fraction) -> None:
        message = f"the rate of {describe(transition)} is {format_time(rate)}, which gives no finite mean"
        self.report("error", Code.BAD_NUMBER, message, transition, "give it a positive rate", field="duration")

    def holds_from_arcs(self, *, entering: bool) -> None:
        """Make a time that all arcs into a place share the place's hold, for a tool with times only on those arcs.

        Without `entering`, the same goes for the arcs out of a place. Times on the other side are removed.
        """
        timed_end = attrgetter("target" if entering else "source")
        unused_end = attrgetter("source" if entering else "target")
        unused_direction = "out of" if entering else "into"
        timed_arcs_by_place: dict[str, list[Arc]] = {place.id: [] for place in self.net.places}
        for arc in self.net.arcs:
            if arc.hold is not None and unused_end(arc) in timed_arcs_by_place:
                # The two halves of a transport arc state one time, which is read on the timed side.
                if arc.hold and arc.kind != "transport":
                    self.ignore(
                        f"durations on arcs {unused_direction} places, which the editor does not use either", arc
                    )
                arc.hold = None
            beside = timed_arcs_by_place.get(timed_end(arc))
            if beside is not None and arc.kind in FLOW_KINDS:
                beside.append(arc)
        for place in self.net.places:
            timed_arcs = timed_arcs_by_place[place.id]
            holds = [arc.hold for arc in timed_arcs]
            if holds and holds.count(holds[0]) == len(holds):
                place.hold = holds[0]
                for arc in timed_arcs:
                    arc.hold = None
