"""Checks the values of a net's elements, whether a reader or a program set them.

The check of each single field is in its row of `model/fields.py`. This module runs those, and checks what fields say
together.
"""

import math
from dataclasses import replace
from typing import Any

from pnml_tools.diagnostics.codes import EDIT_CODES, UNREADABLE_CODES, Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, Severity, errors, errors_in_file, input_error
from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.model.distribution import Distribution
from pnml_tools.model.elements import Arc, Node, Place, Transition, describe, extras_of, time_of
from pnml_tools.model.field_checks import is_time, time_outside_interval
from pnml_tools.model.fields import value_faults
from pnml_tools.model.net import Net, diagnostic_at, nodes, require_net
from pnml_tools.model.priorities import priority_faults
from pnml_tools.model.times import UnreadCount, format_interval, format_time
from pnml_tools.structure.checks.phases import phase_faults

#: A time whose numerator and denominator are both below this is not worth spelling out to count its digits.
_SHORT_TIME = 2**64


class ValueFaults:
    """The faults that one pass over a net's values finds, sorted by their consequence."""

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
        suspects = _suspects(net)
        for element in suspects:
            self._check_element(element)
        if not self.malformed and any(isinstance(element, Transition) and element.outranks for element in suspects):
            self.malformed += [self._fault(*fault) for fault in priority_faults(net.transitions)]
        for element, cause in phase_faults(net):
            self.malformed.append(self._fault(element, cause))

    @property
    def errors(self) -> list[Diagnostic]:
        """The errors in the values as they stand, without the reader's."""
        return self.malformed + self.contradictions

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """What the reader reported and still holds, and all that was found here."""
        unrepaired = set(self.unread)
        still_true = [
            diagnostic
            for diagnostic in self.net.diagnostics
            if (diagnostic.severity != "error" or diagnostic in unrepaired) and diagnostic.code not in EDIT_CODES
        ]
        logged = set(self.net.diagnostics)
        not_logged = [diagnostic for diagnostic in self.unread if diagnostic not in logged]
        return [*still_true, *not_logged, *self.errors, *self.outside_interval]

    def _fault(self, element: Node | Arc, cause: str, severity: Severity = "error") -> Diagnostic:
        message = f"{describe(element)} {cause}"
        return diagnostic_at(self.net, severity, Code.BAD_NUMBER, message, element, "correct the value")

    def _check_element(self, element: Node | Arc) -> None:
        """Check each value of the element alone and, if all are well formed, check them together."""
        self.unread += unread_errors(element)
        causes = value_faults(element)
        for cause in causes:
            self.malformed.append(self._fault(element, cause))
        if causes or isinstance(element, Arc):
            return
        self._check_time_in_interval(element)
        if isinstance(element, Place) and not isinstance(element.tokens, UnreadCount):
            self._check_tokens(element)

    def _check_time_in_interval(self, node: Node) -> None:
        """Check that the nominal time lies in the node's interval. Without one the node would take 0."""
        if not node.interval:
            return
        time = time_of(node)
        low, high = node.interval
        if time is None:
            if low > 0 and not extras_of(node).unread:  # An unread time has an error of its own.
                lack = f"has the interval {format_interval(low, high)}, but no time in it"
                self.contradictions.append(self._fault(node, lack))
            return
        cause = time_outside_interval(time, low, high)
        if cause:
            self.outside_interval.append(self._fault(node, cause, "warning"))

    def _check_tokens(self, place: Place) -> None:
        """Check that the initial tokens fit the capacity, and have one release time for all or one each."""
        if place.capacity is not None and not isinstance(place.capacity, UnreadCount) and place.capacity < place.tokens:
            cause = f"has {place.tokens} tokens, but a capacity of {place.capacity}"
            self.contradictions.append(self._fault(place, cause))
        if place.release and len(place.release) not in (1, place.tokens):
            cause = f"has {place.tokens} tokens, but {len(place.release)} release times"
            self.contradictions.append(self._fault(place, cause))


def unread_errors(element: Node | Arc) -> list[Diagnostic]:
    """Return the errors about values of the element that its reader could not read, and that nobody has set since."""
    return errors(unread.diagnostic for unread in extras_of(element).unread if not unread.is_repaired(element))


def require_readable(net: Net) -> ValueFaults:
    """Raise `InputError` if a value of `net` is malformed, or could not be read. Return the lesser faults of values.

    Faults of structure may stay.
    """
    require_net(net)
    faults = ValueFaults(net)
    if faults.malformed or any(diagnostic.code in UNREADABLE_CODES for diagnostic in faults.unread):
        raise InputError(faults.diagnostics)
    return faults


def require_drawable(net: Net) -> ValueFaults:
    """Do as `require_readable`, and also require well-formed ids, names and positions. No analysis looks at those."""
    faults = require_readable(net)
    for node in nodes(net):
        if not (isinstance(node.id, str) and (node.name is None or isinstance(node.name, str))):
            message = f"the id and the name of a node must be text, not {node.id!r} and {node.name!r}"
            raise input_error(Code.USAGE, message, file=net.file)
        if node.position is not None and not _is_point(node.position):
            message = f"the position of {describe(node)} must be a tuple of two numbers, not {node.position!r}"
            raise input_error(Code.USAGE, message, file=net.file)
    return faults


def require_writable(net: Net) -> ValueFaults:
    """Do as `require_drawable`, and also require that the net would give a file that can be read again."""
    faults = require_drawable(net)
    if faults.outside_interval:
        raise InputError(replace(diagnostic, severity="error") for diagnostic in faults.outside_interval)
    _require_short_times(net)
    if not all(node.id for node in nodes(net)):
        raise input_error(Code.MISSING_ID, "a node has an empty id", file=net.file)
    return faults


def _require_short_times(net: Net) -> None:
    """Refuse a time that has grown too long for our own readers, as sums of fractions can."""
    times = list(map(time_of, nodes(net)))
    for place in net.places:
        times += place.release
    most_digits = 0
    distinct_times = {id(time): time for time in times}  # Readers share one object among equal times.
    for time in distinct_times.values():
        if time and max(time.numerator, time.denominator) >= _SHORT_TIME:
            most_digits = max(most_digits, len(format_time(time)))
    with errors_in_file(net.file):
        enforce_limit("DIGITS", most_digits, "a time is too long to be read again")


def _is_point(position: Any) -> bool:
    """Return whether a position is a pair of finite numbers."""
    try:
        x, y = position
        return isinstance(position, (tuple, list)) and math.isfinite(x + y)
    except (TypeError, ValueError):
        return False


def _suspects(net: Net) -> list[Node | Arc]:
    """Return all elements but the plainly correct ones, which are nearly all in a large net.

    The conditions are written out, since a call for each field would take several times as long. A test makes sure
    that they cover every field that has a check.
    """
    return [*_suspect_places(net), *_suspect_transitions(net), *_suspect_arcs(net)]


def _suspect_places(net: Net) -> list[Place]:
    """Return the places that have a bad or an unusual value, and so need the full check."""
    return [
        place
        for place in net.places
        if type(place.tokens) is not int
        or place.tokens < 0
        or (place.hold is not None and not is_time(place.hold))
        or (place.capacity is not None and (type(place.capacity) is not int or place.capacity < place.tokens))
        or place.interval is not None
        or place.release != ()
        or place.max_hold is not None
        or place.final_tokens != ()
        or place.token_size != 1
        or (place.extras and extras_of(place).unread)
    ]


def _suspect_transitions(net: Net) -> list[Transition]:
    """Return the transitions that have a bad or an unusual value, and so need the full check."""
    # Readers share one object among equal times, so that few are left to check.
    durations = {id(transition.duration): transition.duration for transition in net.transitions}
    if not all(duration is None or is_time(duration) for duration in durations.values()):
        return list(net.transitions)
    return [
        transition
        for transition in net.transitions
        if (transition.servers is not None and (type(transition.servers) is not int or transition.servers < 1))
        or transition.interval is not None
        or type(transition.priority) is not int
        or transition.outranks != ()
        or (type(transition.firing_weight) is not int and not is_time(transition.firing_weight))
        or transition.firing_weight < 0
        or transition.policy not in ("reserve", "race")
        or transition.signal is not None
        or transition.resource is not None
        or (transition.distribution is not None and type(transition.distribution) is not Distribution)
        or (transition.extras and extras_of(transition).unread)
    ]


def _suspect_arcs(net: Net) -> list[Arc]:
    """Return the arcs that have a bad or an unusual value, and so need the full check."""
    return [
        arc
        for arc in net.arcs
        if arc.weight != 1
        or arc.kind != "normal"
        or arc.hold is not None
        or arc.max_hold is not None
        or (arc.extras and extras_of(arc).unread)
    ]
