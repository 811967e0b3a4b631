"""Every reason why a net is not decision-free, each with its place in the file and a hint at a repair.

A net is decision-free, or a marked graph, if each place has exactly one producer and one consumer.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.fixes import Fix, Hint
from pnml_tools.diagnostics.wording import abbreviate, did_you_mean, quoted
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.elements import Arc, Node, Place, describe, name_and_id
from pnml_tools.model.net import Net, diagnostic_at, edit_fix, nodes
from pnml_tools.structure.checks.repair_hints import OrderTest, RepairHints

#: Finding a similar id or a repair takes passes over the net, so only so many faults get one.
_MOST_SEARCHES = 40
#: A large net gets fewer: all those searches together pass over about so many nodes and arcs.
_MOST_SEARCHED_ELEMENTS = 100_000


class _Neighbours(NamedTuple):
    """The ids of the transitions that put tokens on a place, and of those that take them."""

    producers: list[str]
    consumers: list[str]


class DecisionSurvey:
    """The slow look at a net that is known to have a fault. Without `order_works`, no repair is suggested."""

    def __init__(self, net: Net, order_works: OrderTest | None = None) -> None:
        self.net = net
        self.nodes = nodes(net)
        self.compiled = CompiledNet(net)
        self._order_works = order_works
        element_count = len(self.nodes) + len(net.arcs)
        self._searches_left = min(_MOST_SEARCHES, _MOST_SEARCHED_ELEMENTS // (1 + element_count))
        self._moves_tokens: list[bool] = self.compiled.arc_moves_tokens.tolist()
        #: The places by number, but for those that repeat an id.
        self._places = [number for number in range(len(net.places)) if self._is_first_with_its_id(number)]

    def faults(self) -> list[Diagnostic]:
        """Return the errors of the ids, of the arcs and of the places, in this order."""
        return [*self._repeated_ids(), *self._arc_faults(), *self._place_faults()]

    @cached_property
    def decision_free_part(self) -> Net:
        """The net without the places that have a fault, and without the arcs that move no tokens."""
        net = self.net
        compiled = self.compiled
        places = []
        arcs = []
        for place in self._places:
            producers, consumers = self._neighbours(place)
            if len(producers) == len(consumers) == 1:
                places.append(net.places[place])
                arc_numbers = sorted(compiled.arcs_into[place] + compiled.arcs_out_of[place])
                arcs += [net.arcs[arc] for arc in arc_numbers if self._moves_tokens[arc]]
        numbered_transitions = enumerate(net.transitions, compiled.place_count)
        transitions = [transition for node, transition in numbered_transitions if self._is_first_with_its_id(node)]
        return replace(net, places=places, transitions=transitions, arcs=arcs)

    def _is_first_with_its_id(self, node: int) -> bool:
        return self.compiled.index[self.nodes[node].id] == node

    def _node(self, node_id: str) -> Node:
        """Return the first node with that id."""
        return self.nodes[self.compiled.index[node_id]]

    def _neighbours(self, place: int) -> _Neighbours:
        """Return the producers and the consumers of a place, each once."""
        arcs = self.net.arcs
        producers = dict.fromkeys(arcs[arc].source for arc in self.compiled.arcs_into[place] if self._moves_tokens[arc])
        consumers = dict.fromkeys(
            arcs[arc].target for arc in self.compiled.arcs_out_of[place] if self._moves_tokens[arc]
        )
        return _Neighbours(list(producers), list(consumers))

    def _fault(self, code: Code, message: str, element: Node | Arc, hint: Hint) -> Diagnostic:
        return diagnostic_at(self.net, "error", code, message, element, hint)

    def _spend_search(self) -> bool:
        """Use up one of the searches for a hint, and return whether there was one left."""
        self._searches_left -= 1
        return self._searches_left >= 0

    def _repeated_ids(self) -> Iterator[Diagnostic]:
        """Yield an error for each node that has the id of an earlier one."""
        for number, node in enumerate(self.nodes):
            if not self._is_first_with_its_id(number):
                first = self._node(node.id)
                message = f"{describe(node)} has the same id as {describe(first)}"
                if first.line:
                    message += f" in line {first.line}"
                yield self._fault(Code.DUPLICATE_ID, message, node, "give one of them another id, and its arcs too")

    def _arc_faults(self) -> Iterator[Diagnostic]:
        """Yield an error for each arc that does not move tokens between a place and a transition."""
        compiled = self.compiled
        for number in np.flatnonzero(~compiled.arc_moves_tokens).tolist():
            arc = self.net.arcs[number]
            if not compiled.arc_has_both_ends[number]:
                yield self._dangling_arc(arc)
            elif not compiled.arc_joins_both_kinds[number]:
                if compiled.sources[number] < compiled.place_count:
                    message = f"{describe(arc)} joins two places"
                    hint = "put a transition between them"
                else:
                    message = f"{describe(arc)} joins two transitions"
                    hint = "put a place between them"
                yield self._fault(Code.LIKE_NODES, message, arc, hint)
            elif arc.kind == "inhibitor":
                message = f"{describe(arc)} is an inhibitor arc: it tests for absent tokens"
                hint = "a marked graph has no such arcs; a limit on a place is a capacity"
                yield self._fault(Code.INHIBITOR_ARC, message, arc, hint)
            elif arc.kind == "reset":
                message = f"{describe(arc)} is a reset arc: it empties its place"
                hint = "a marked graph has no such arcs; model it with normal arcs"
                yield self._fault(Code.RESET_ARC, message, arc, hint)

    def _dangling_arc(self, arc: Arc) -> Diagnostic:
        """Return the error for an arc with an end that is no node. Its hint names a similar id, if there is one."""
        known_ids = self.compiled.index
        missing_id = str(arc.target if arc.source in known_ids else arc.source)
        suggestion = did_you_mean(missing_id, map(str, known_ids)) if self._spend_search() else None
        hint = f"{suggestion} If not, remove the arc" if suggestion else "remove the arc, or restore the node"
        message = f"{describe(arc)} has an end, {quoted(missing_id)}, that is no node"
        return self._fault(Code.DANGLING_ARC, message, arc, hint)

    def _place_faults(self) -> Iterator[Diagnostic]:
        """Yield the errors of the places that have several producers or consumers, or none."""
        all_neighbours = [self._neighbours(place) for place in self._places]
        has_source_place = any(consumers and not producers for producers, consumers in all_neighbours)
        has_sink_place = any(producers and not consumers for producers, consumers in all_neighbours)
        is_open_workflow = has_source_place and has_sink_place
        for number, (producers, consumers) in zip(self._places, all_neighbours):
            place = self.net.places[number]
            if len(producers) > 1 or len(consumers) > 1:
                yield from self._decisions(number, producers, consumers)
            can_be_closed = is_open_workflow and bool(producers or consumers)
            if not producers:
                yield self._open_end(place, Code.NO_INPUT, "input", can_be_closed=can_be_closed)
            if not consumers:
                yield self._open_end(place, Code.NO_OUTPUT, "output", can_be_closed=can_be_closed)

    def _open_end(self, place: Place, code: Code, side: str, *, can_be_closed: bool) -> Diagnostic:
        """Return the error for a place without an "input" or without an "output" transition, as `side` says."""
        hint: Hint = f"give it an {side} transition, or remove it"
        if can_be_closed:
            hint = edit_fix(self.net, "close-workflow")
        return self._fault(code, f"{describe(place)} has no {side} transition", place, hint)

    def _decisions(self, number: int, producers: list[str], consumers: list[str]) -> Iterator[Diagnostic]:
        """Yield an error if a place has several consumers, and one if it has several producers."""
        place = self.net.places[number]
        fix = self._decision_fix(number, producers, consumers)
        if len(consumers) > 1:
            yield self._fault(Code.CHOICE, f"{describe(place)} feeds {self._listing(consumers)}", place, fix)
        if len(producers) > 1:
            yield self._fault(Code.MERGE, f"{describe(place)} is fed by {self._listing(producers)}", place, fix)

    def _listing(self, transition_ids: list[str]) -> str:
        """Return a phrase that counts and names some transitions."""
        names = [name_and_id(self._node(transition_id)) for transition_id in transition_ids]
        return f"{len(names)} transitions: {abbreviate(names)}"

    def _decision_fix(self, number: int, producers: list[str], consumers: list[str]) -> Fix:
        """Return an edit that repairs a choice, if one is sought and found, or else general advice."""
        if len(consumers) < 2:
            return Fix("remove-merge")
        if self._order_works is None or not self._spend_search():
            return Fix("remove-decision")
        return self._repair_hints.for_choice(number, producers, consumers)

    @cached_property
    def _repair_hints(self) -> RepairHints:
        assert self._order_works is not None
        return RepairHints(self.net, self.compiled, self.decision_free_part, self._order_works)


def transport_arcs(net: Net) -> Iterator[Diagnostic]:
    """Yield a diagnostic for the first transport arc: an error if the net has holds or windows, or else a warning.

    A token that keeps its age may be ready sooner than the hold of its next place says.
    """
    arc = next((arc for arc in net.arcs if arc.kind == "transport"), None)
    if arc is None:
        return
    elements: list[Place | Arc] = [*net.places, *net.arcs]
    fact = f"{describe(arc)} is a transport arc: its token keeps its age"
    if any(element.hold or element.max_hold is not None for element in elements):
        message = f"{fact}, which holding times and windows cannot express"
        hint = "replace transport arcs by normal ones in the editor"
        yield diagnostic_at(net, "error", Code.TRANSPORT_ARC, message, arc, hint)
    else:
        yield diagnostic_at(net, "warning", Code.TRANSPORT_ARC, f"{fact}, which changes nothing here", arc)


def repeated_arc_ids(net: Net) -> Iterator[Diagnostic]:
    """Yield a warning for each arc whose id is in use already. Nothing refers to an arc, so it changes no result."""
    used_ids = {node.id for node in nodes(net)}
    for arc in net.arcs:
        if arc.id in used_ids:
            message = f"{describe(arc)} repeats the id {quoted(arc.id)}"
            yield diagnostic_at(net, "warning", Code.DUPLICATE_ID, message, arc, Fix("renumber-arcs"))
        elif arc.id:
            used_ids.add(arc.id)
