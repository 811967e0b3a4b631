"""Gives PIPE a transition whose firings overlap, in the one form that versions 4 and 5 both compute with.

Neither can be given its own label `infiniteServer`. PIPE 4.3 then takes the enabling degree for the whole rate, and
saves that in its place. PIPE 5 ignores the label in its analysis. So every transition is written as a single server.
That is exact where the marking never enables it twice. Otherwise, if it has one input place, its rate counts the tokens
there: `0.25*#(queue)`. PIPE 5 has no minimum in its expressions, so with several input places the overlap is lost.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.formats.core.loss_reports import report_loss, report_lost_overlap, report_rewrite
from pnml_tools.formats.core.overlap import never_overlapping_themselves
from pnml_tools.formats.pnml.dialects.standard_reading import PnmlBuilder, label_text
from pnml_tools.io.xml.markup import Element, child
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import FLOW_KINDS, Place, Transition, set_time
from pnml_tools.model.net import Net

#: The ids that PIPE 5 takes in an expression.
ID_IN_EXPRESSION = re.compile("[A-Za-z][A-Za-z0-9]*")
#: The id that PIPE gives every net that it saves, up to version 4.
_SAVED_NET_ID = "Net-One"
#: A rate that counts tokens, in the form in which we write it.
COUNTING_RATE = re.compile(rf"(?P<per_token>\d{{1,30}}(\.\d{{1,400}})?)\*#\((?P<place>{ID_IN_EXPRESSION.pattern})\)")


class CountingRate(NamedTuple):
    """A rate that is a positive number times the tokens of a place."""

    per_token: Fraction
    #: The word by which the rate names the place.
    place: str


def counting_rate(text: str) -> CountingRate | None:
    """Return the parts of a rate such as `0.25*#(queue)`, or None if it has another form."""
    match = COUNTING_RATE.fullmatch(text)
    per_token = match and Fraction(match["per_token"])
    return CountingRate(per_token, match["place"]) if match and per_token else None


def counting_rates(root: Element) -> dict[str, CountingRate]:
    """Return by its id the rate of each single server in a file whose rate counts tokens."""
    rates = {}
    for element in root.iter("{*}transition"):
        rate = counting_rate(label_text(element, "rate") or "")
        if rate and label_text(element, "infiniteServer") != "true":
            rates[element.get("id", "")] = rate
    return rates


def name_in_expression(place: Place) -> str:
    """Return the word by which PIPE 4 finds a place in an expression: its name, without spaces, in lower case."""
    return "".join((place.name or place.id).split()).lower()


def places_to_count(net: Net) -> dict[str, Place]:
    """Return by its id, for each transition whose firings may overlap, the place that its rate can count, if any."""
    only_inputs = _only_inputs(net, _multi_server(net))
    if not only_inputs:
        return {}
    return {
        transition.id: only_inputs[transition.id] for transition in _overlapping(net) if transition.id in only_inputs
    }


def _multi_server(net: Net) -> list[Transition]:
    return [transition for transition in net.transitions if transition.duration and transition.servers != 1]


def _overlapping(net: Net) -> list[Transition]:
    """Return the timed transitions with several servers, but for those that are shown to need only one."""
    multi_server = _multi_server(net)
    if not multi_server:
        return []
    serialized = never_overlapping_themselves(net) | _serialized_by_capacity(net)
    return [transition for transition in multi_server if transition.id not in serialized]


def _serialized_by_capacity(net: Net) -> set[str]:
    """Return the ids of the transitions for which a place beside them has room for only one firing."""
    capacities = {place.id: place.capacity for place in net.places if place.capacity}
    if not capacities:
        return set()
    flows = {(arc.source, arc.target): arc.weight for arc in net.arcs if arc.kind in FLOW_KINDS}
    serialized = set()
    for (source, target), weight in flows.items():
        if source in capacities and capacities[source] < 2 * weight:
            serialized.add(target)
        elif target in capacities and capacities[target] < 2 * weight and (target, source) not in flows:
            serialized.add(source)
    return serialized


def _only_inputs(net: Net, transitions: list[Transition]) -> dict[str, Place]:
    """Return by a transition's id the place whose tokens are its enabling degree, where there is one.

    With a capacity ahead there is none, since each firing needs room of its own.
    """
    if not transitions:
        return {}
    places = {place.id: place for place in net.places}
    flows_from_places = [arc for arc in net.arcs if arc.source in places and arc.kind in FLOW_KINDS]
    input_counts = Counter(arc.target for arc in flows_from_places)
    only_arcs = {arc.target: arc for arc in flows_from_places if input_counts[arc.target] == 1 and arc.weight == 1}
    bounded = {place.id for place in net.places if place.capacity}
    before_capacity = {arc.source for arc in net.arcs if arc.target in bounded}
    return {
        transition.id: places[only_arcs[transition.id].source]
        for transition in transitions
        if transition.id in only_arcs and transition.id not in before_capacity
    }


def nameable_places(net: Net) -> set[str]:
    """Return the ids of the places for which one word in an expression stands in both versions."""
    uses = Counter(map(name_in_expression, net.places))
    return {
        place.id
        for place in net.places
        if ID_IN_EXPRESSION.fullmatch(place.id)
        and name_in_expression(place) == place.id.lower()
        and uses[place.id.lower()] == 1
    }


def fit_servers(net: Net) -> None:
    """Give one server to each transition but those whose rate will count tokens, and report what that changes."""
    overlapping = _overlapping(net)
    nameable = nameable_places(net) if overlapping else set()
    counting = {key for key, place in _only_inputs(net, overlapping).items() if place.id in nameable}
    report_lost_overlap(net, "PIPE", [transition for transition in overlapping if transition.id not in counting])
    infinite = [transition for transition in overlapping if transition.id in counting]
    if limited := [quoted(transition.id) for transition in infinite if transition.servers]:
        message = f"PIPE has one server or infinitely many: it will see infinitely many for {abbreviate(limited, 3)}"
        report_loss(net, message)
    if infinite:
        names = abbreviate([quoted(transition.id) for transition in infinite], 3)
        message = f"wrote the servers of {names} as a rate that counts the tokens of the input place"
        report_rewrite(net, message, "when PIPE 4 asks whether to save such expressions, answer yes")
    for transition in net.transitions:
        transition.servers = None if transition.id in counting else 1


def counted_places(net: Net) -> dict[str, str]:
    """Return by the id of each transition that `fit_servers` has left infinite the id of the place that it counts."""
    infinite = [transition for transition in net.transitions if transition.duration and transition.servers is None]
    return {key: place.id for key, place in _only_inputs(net, infinite).items()}


def unnameable_in_edit(old: Net, new: Net) -> list[Place]:
    """Return the places that a new or changed rate must count, and that an expression cannot name as they are."""
    to_count = places_to_count(new)
    nameable = nameable_places(new) if to_count else set()
    unnameable = {key: place for key, place in to_count.items() if place.id not in nameable}
    if not unnameable:
        return []
    counted_before = places_to_count(old)
    old_rates = {(transition.id, transition.duration) for transition in old.transitions}
    return [
        unnameable[transition.id]
        for transition in new.transitions
        if transition.id in unnameable
        and (transition.id not in counted_before or (transition.id, transition.duration) not in old_rates)
    ]


def report_overwritten_rates(builder: PnmlBuilder) -> None:
    """Leave unread the rates of the infinite servers, if PIPE 4.3 has saved their enabling degrees in their place."""
    element = builder.element
    if element.get("id") != _SAVED_NET_ID or child(element, "token") is None:
        return
    infinite = [
        transition
        for transition in builder.net.transitions
        if transition.duration and transition.servers is None and transition.id not in builder.token_rates.settled
    ]
    degrees = _enabling_degrees(builder.net, infinite)
    if all(degree * (transition.duration or 0) == 1 for transition, degree in zip(infinite, degrees)):
        for transition in infinite:
            set_time(transition, None)
            builder.unknown_time(transition, "for an infinite server, PIPE 4.3 saves the enabling degree as the rate")


def _enabling_degrees(net: Net, transitions: list[Transition]) -> Iterator[int]:
    """Yield how many times the initial marking enables each of the transitions."""
    arcs_into, _ = arcs_by_end(net)
    tokens = {place.id: place.tokens for place in net.places}
    for transition in transitions:
        inputs = [arc for arc in arcs_into[transition.id] if arc.kind in FLOW_KINDS]
        yield min((tokens.get(arc.source, 0) // arc.weight for arc in inputs), default=0)
