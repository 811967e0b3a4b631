"""The token game: the firing rule on markings that a caller gives, as tokens by place.

It has no clock. So a priority counts only where it does whatever the time is: that of a transition which never waits.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from pnml_tools.behaviour.firing import FiringNet, fire, is_enabled
from pnml_tools.behaviour.semantics import semantics_of, without_priorities_that_wait
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import NetError, errors_in_file, input_error
from pnml_tools.diagnostics.wording import abbreviate, pluralize, quoted
from pnml_tools.model.elements import Node, describe
from pnml_tools.model.ids import NodeFinder
from pnml_tools.model.net import Net, copy_net, diagnostic_at
from pnml_tools.model.times import given_count
from pnml_tools.structure.checks.wiring import require_wired


class TokenGame:
    """A net in a marking that changes as transitions are fired."""

    def __init__(self, net: Net, marking: Mapping[str, int]) -> None:
        """Start in a marking, in which a place that is left out is empty. Raises `InputError` for an impossible one."""
        require_wired(net)
        self._net = net
        with errors_in_file(net.file):
            tokens = _tokens_by_id(net, marking)
        self._semantics = semantics_of(net)
        played_net = without_priorities_that_wait(net) if self._semantics.name == "timed" else net
        places = [replace(place, tokens=tokens.get(place.id, 0)) for place in net.places]
        self._rules = FiringNet(replace(played_net, places=places))
        self._marking = list(self._rules.initial)

    @property
    def marking(self) -> dict[str, int]:
        """The tokens on each place, by its id."""
        return {place.id: tokens for place, tokens in zip(self._net.places, self._marking)}

    def as_net(self) -> Net:
        """Return a copy of the net that starts in the marking. Release times are those of tokens, and go with them."""
        net = copy_net(self._net)
        for place, tokens in zip(net.places, self._marking):
            if tokens == place.tokens:
                continue
            if any(place.release):
                message = f"the tokens on {describe(place)} have changed, and so their release times are dropped"
                net.diagnostics.append(diagnostic_at(net, "warning", Code.LOST, message, place))
            place.tokens = tokens
            place.release = ()
        if self._semantics.name == "timed":
            message = f"time is left aside in firing, and every clock starts anew: the net has {self._semantics.cause}"
            net.diagnostics.append(diagnostic_at(net, "warning", Code.ASSUMED, message))
        return net

    def firable(self) -> list[str]:
        """Return the ids of the transitions that may fire."""
        return [self._net.transitions[t].id for t in self._rules.may_fire(self._marking)]

    def fire(self, sequence: Sequence[str]) -> None:
        """Fire transitions in turn, by id or name. Raises `NetError` at the first that cannot fire."""
        rules = self._rules
        finder = NodeFinder(self._net.transitions)
        numbers = {transition.id: t for t, transition in enumerate(self._net.transitions)}
        for position, name in enumerate(sequence, 1):
            with errors_in_file(self._net.file):
                t = numbers[finder.find(str(name), "transition").id]
            if not rules.can_fire(self._marking, t):
                raise self._cannot_fire(t, f", as firing {position} of {len(sequence)}" if len(sequence) > 1 else "")
            fire(rules.exact_arcs, self._marking, t)

    def _cannot_fire(self, t: int, when: str) -> NetError:
        """Return the error that a transition cannot fire in the marking, with the cause and with those that can."""
        transitions = self._net.transitions
        message = f"{describe(transitions[t])} cannot fire{when}: {self._obstacle(t)}"
        firable = [_name(transitions[other]) for other in self._rules.may_fire(self._marking)]
        hint = f"these can: {abbreviate(firable)}" if firable else "nothing can: the marking is dead"
        return NetError([diagnostic_at(self._net, "error", Code.NOT_ENABLED, message, transitions[t], hint)])

    def _obstacle(self, t: int) -> str:
        """Return what keeps a transition from firing."""
        rules = self._rules
        places = self._net.places
        if is_enabled(rules.exact_arcs, self._marking, t):
            higher = next(other for other in rules.may_fire(self._marking) if rules.outranks(other, t))
            return f"{_name(self._net.transitions[higher])} is enabled too, and has priority"
        for p, needed in rules.rules[t].pre.items():
            if self._marking[p] >= needed:
                continue
            if p < len(places):
                return f"it needs {pluralize(needed, 'token')} on {_name(places[p])}, which has {self._marking[p]:,}"
            # The complements of the places with a capacity follow the user's places, in the same order.
            full = [place for place in places if place.capacity is not None][p - len(places)]
            return f"{_name(full)} would pass its capacity of {full.capacity:,}"
        p = next(p for p, weight in rules.rules[t].inhibitors.items() if self._marking[p] >= weight)
        return f"{_name(places[p])} has {pluralize(self._marking[p], 'token')}, and inhibits it"


def _name(node: Node) -> str:
    return quoted(node.name or node.id)


def _tokens_by_id(net: Net, marking: Mapping[str, int]) -> dict[str, int]:
    """Return a caller's marking with ids for names, after checking each count."""
    if not isinstance(marking, Mapping):
        raise input_error(Code.USAGE, f"a marking maps places to tokens, and is no {type(marking).__name__}")
    finder = NodeFinder(net.places)
    tokens = {}
    for name, count in marking.items():
        place = finder.find(str(name), "place")
        if place.id in tokens:
            raise input_error(Code.USAGE, f"the marking names {describe(place)} twice")
        tokens[place.id] = given_count(count, f"the tokens on {quoted(name)}")
        if place.capacity is not None and tokens[place.id] > place.capacity:
            message = f"the marking has {count} tokens on {describe(place)}, whose capacity is {place.capacity:,}"
            raise input_error(Code.BAD_NUMBER, message)
    return tokens
