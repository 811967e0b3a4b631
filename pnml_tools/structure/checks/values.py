"""Checks the values of a net's parts, whether a reader or a program set them."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any, get_args

from pnml_tools.diagnostics.codes import EDIT_CODES, UNREADABLE_CODES, Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, Severity, errors, errors_in_file, input_error
from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.diagnostics.wording import did_you_mean
from pnml_tools.model.distribution import Distribution
from pnml_tools.model.elements import (
    Arc,
    ArcKind,
    Node,
    Place,
    Policy,
    SignalClass,
    Transition,
    describe,
    extras_of,
    time_of,
)
from pnml_tools.model.net import Net, diagnostic_at, nodes, require_net
from pnml_tools.model.times import UnreadCount, format_interval, format_time, is_whole
from pnml_tools.structure.checks.phases import phase_faults


class ValueFaults:
    """One pass over a net's values, with what it finds sorted by consequence."""

    def __init__(self, net: Net) -> None:
        self.net = net
        #: What the reader could not read, and nobody has repaired since.
        self.unread = [unread.diagnostic for unread in net.extras.unread]
        #: Values that no reader lets through, and no file can hold.
        self.malformed: list[Diagnostic] = []
        #: Values that are each in order, but cannot be run together.
        self.contradictions: list[Diagnostic] = []
        #: Times that a program has moved out of their interval. They can be analysed, but no file can hold them.
        self.outside_interval: list[Diagnostic] = []
        for part in _suspects(net):
            self.unread += unread_errors(part)
            causes = [cause for cause in _malformations(part) if cause]
            self.malformed += (self._fault(part, cause) for cause in causes)
            if not causes and not isinstance(part, Arc):
                self._check_together(part)
        self.malformed += (self._fault(part, cause) for part, cause in phase_faults(net))

    @property
    def errors(self) -> list[Diagnostic]:
        """Those of the values as they stand, without the reader's."""
        return self.malformed + self.contradictions

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """What the reader said and still holds, and all that was found here."""
        unread, logged = set(self.unread), set(self.net.diagnostics)
        kept = [each for each in self.net.diagnostics if each.severity != "error" or each in unread]
        kept = [each for each in kept if each.code not in EDIT_CODES]
        return [*kept, *(each for each in self.unread if each not in logged), *self.errors, *self.outside_interval]

    def _fault(self, part: Node | Arc, cause: str, severity: Severity = "error") -> Diagnostic:
        return diagnostic_at(
            self.net, severity, Code.BAD_NUMBER, f"{describe(part)} {cause}", part, "correct the value"
        )

    def _check_together(self, node: Node) -> None:
        time = time_of(node)
        if node.interval and time is not None:
            low, high = node.interval
            if time < low or (high is not None and time > high):
                cause = f"has the time {format_time(time)}, outside its interval {format_interval(low, high)}"
                self.outside_interval.append(self._fault(node, cause, "warning"))
        if isinstance(node, Place) and not isinstance(node.tokens, UnreadCount):
            if node.capacity is not None and node.capacity < node.tokens and not isinstance(node.capacity, UnreadCount):
                self.contradictions.append(
                    self._fault(node, f"has {node.tokens} tokens, but a capacity of {node.capacity}")
                )
            if node.release and len(node.release) not in (1, node.tokens):
                self.contradictions.append(
                    self._fault(node, f"has {node.tokens} tokens, but {len(node.release)} release times")
                )


def unread_errors(part: Node | Arc) -> list[Diagnostic]:
    open_ones = (unread.diagnostic for unread in extras_of(part).unread if not unread.is_repaired(part))
    return errors(open_ones)


def require_readable(net: Net) -> None:
    """Raise `InputError` if a value of `net` is malformed, or could not be read. Faults of structure may stay."""
    require_net(net)
    faults = ValueFaults(net)
    if faults.malformed or any(diagnostic.code in UNREADABLE_CODES for diagnostic in faults.unread):
        raise InputError(faults.diagnostics)


def require_drawable(net: Net) -> None:
    """As `require_readable`, and also for ids, names and positions, which no analysis looks at."""
    require_readable(net)
    for node in nodes(net):
        if not (isinstance(node.id, str) and (node.name is None or isinstance(node.name, str))):
            message = f"the id and the name of a node must be text, not {node.id!r} and {node.name!r}"
            raise input_error(Code.USAGE, message, file=net.file)
        if node.position is not None and not _is_point(node.position):
            message = f"the position of {describe(node)} must be a tuple of two numbers, not {node.position!r}"
            raise input_error(Code.USAGE, message, file=net.file)


def require_writable(net: Net) -> None:
    """As `require_drawable`, and also for what would give a file that cannot be read."""
    require_drawable(net)
    if any(node.interval for node in nodes(net)) and (outside := ValueFaults(net).outside_interval):
        raise InputError(replace(diagnostic, severity="error") for diagnostic in outside)
    _require_short_times(net)
    if not all(node.id for node in nodes(net)):
        raise input_error(Code.MISSING_ID, "a node has an empty id", file=net.file)


def _require_short_times(net: Net) -> None:
    """Refuse a time that has grown too long for our own readers, as sums of fractions can."""
    times = {id(time): time for node in nodes(net) for time in (time_of(node), *getattr(node, "release", ()))}
    lengths = (
        len(format_time(time)) for time in times.values() if time and max(time.numerator, time.denominator) >> 64
    )
    with errors_in_file(net.file):
        enforce_limit("DIGITS", max(lengths, default=0), "a time is too long to be read again")


def _is_point(position: Any) -> bool:
    try:
        x, y = position
        return isinstance(position, (tuple, list)) and math.isfinite(x + y)
    except (TypeError, ValueError):
        return False


def _suspects(net: Net) -> list[Node | Arc]:
    """All parts but the plainly correct ones, which are nearly all in a large net and must cost little."""
    suspects: list[Node | Arc] = []
    suspects += [
        place
        for place in net.places
        if type(place.tokens) is not int
        or place.tokens < 0
        or (place.hold is not None and not _is_time(place.hold))
        or (place.capacity is not None and (type(place.capacity) is not int or place.capacity < place.tokens))
        or place.interval is not None
        or place.release != ()
        or place.max_hold is not None
        or place.final_tokens != ()
        or place.token_size != 1
        or (place.extras and extras_of(place).unread)
    ]
    # Readers share one object among equal times.
    durations = {id(transition.duration): transition.duration for transition in net.transitions}.values()
    has_bad_duration = not all(time is None or _is_time(time) for time in durations)
    suspects += [
        transition
        for transition in net.transitions
        if has_bad_duration
        or (transition.servers is not None and (type(transition.servers) is not int or transition.servers < 1))
        or transition.interval is not None
        or type(transition.priority) is not int
        or (type(transition.firing_weight) is not int and not _is_time(transition.firing_weight))
        or transition.firing_weight < 0
        or transition.policy not in ("reserve", "race")
        or transition.signal is not None
        or transition.resource is not None
        or (transition.distribution is not None and type(transition.distribution) is not Distribution)
        or (transition.extras and extras_of(transition).unread)
    ]
    suspects += [
        arc
        for arc in net.arcs
        if arc.weight != 1
        or arc.kind != "normal"
        or arc.hold is not None
        or arc.max_hold is not None
        or (arc.extras and extras_of(arc).unread)
    ]
    return suspects


def _malformations(part: Node | Arc) -> Iterator[str | None]:
    """For each value, what is wrong with it, or None."""
    if isinstance(part, Arc):
        yield _count_fault(part.weight, "weight", 1)
        yield _time_fault(part.hold)
        yield _time_fault(part.max_hold)
        yield _word_fault(part.kind, "kind", get_args(ArcKind))
        return
    yield _time_fault(time_of(part))
    yield None if part.interval is None else _interval_fault(part.interval)
    if isinstance(part, Transition):
        yield None if part.servers is None else _count_fault(part.servers, "number of servers", 1)
        yield from _choice_faults(part)
        return
    yield _time_fault(part.max_hold)
    if isinstance(part.final_tokens, (tuple, list)):
        yield from (_count_fault(count, "final tokens", 0) for count in part.final_tokens)
    else:
        yield f"has the final tokens {part.final_tokens!r}, which is not a tuple with a count for each final marking"
    yield _count_fault(part.token_size, "token size", 1)
    yield _count_fault(part.tokens, "number of tokens", 0)
    yield None if part.capacity is None else _count_fault(part.capacity, "capacity", 0)
    if part.release and not (isinstance(part.release, (tuple, list)) and all(map(_is_time, part.release))):
        yield f"has the release {part.release!r}, which is not a tuple of Fractions or ints from 0 up"


def _choice_faults(transition: Transition) -> Iterator[str | None]:
    if not is_whole(transition.priority):
        yield f"has the priority {transition.priority!r}, which is not a whole number"
    if not _is_time(transition.firing_weight):
        yield f"has the firing weight {transition.firing_weight!r}, which is not a Fraction or an int from 0 up"
    if not (transition.distribution is None or isinstance(transition.distribution, Distribution)):
        yield f"has the distribution {transition.distribution!r}, which is not a Distribution"
    yield _word_fault(transition.policy, "policy", get_args(Policy))
    if transition.resource is not None and not _is_resource(transition.resource):
        yield f"has the resource {transition.resource!r}, which is not a pair of a name and a number of units from 1 up"
    yield None if transition.signal is None else _word_fault(transition.signal, "signal", get_args(SignalClass))


def _word_fault(word: object, what: str, allowed: tuple[str, ...]) -> str | None:
    if word in allowed:
        return None
    near = did_you_mean(str(word), allowed)
    return f"has the {what} {word!r}, which is none of {', '.join(allowed)}" + (f"; {near}" if near else "")


def _is_resource(resource: object) -> bool:
    if not isinstance(resource, (tuple, list)) or len(resource) != 2:
        return False
    name, units = resource
    return isinstance(name, str) and bool(name.strip()) and is_whole(units) and units >= 1


def _is_time(time: object) -> bool:
    return isinstance(time, (Fraction, int)) and time.numerator >= 0


def _time_fault(time: object) -> str | None:
    if time is None or _is_time(time):
        return None
    if isinstance(time, (Fraction, int)):
        return f"has the negative time {format_time(time)}"
    return f"has the time {time!r}, which is not a Fraction or an int, such as Fraction('4.5')"


def _count_fault(number: Any, what: str, least: int) -> str | None:
    if isinstance(number, UnreadCount) or (is_whole(number) and number >= least):
        return None
    return f"has {number!r} as its {what}, which must be a whole number from {least} up"


def _interval_fault(interval: object) -> str | None:
    if not isinstance(interval, (tuple, list)) or len(interval) != 2 or interval[0] is None:
        return f"has the interval {interval!r}, which is not a pair of a least and a greatest time"
    low, high = interval
    if cause := _time_fault(low) or _time_fault(high):
        return f"{cause} in its interval"
    return f"has the empty interval {format_interval(low, high)}" if high is not None and high < low else None
