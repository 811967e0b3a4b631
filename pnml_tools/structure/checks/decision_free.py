"""Every reason why a net is not decision-free, each with its place and a way out."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.fixes import Fix, Hint
from pnml_tools.diagnostics.wording import abbreviate, did_you_mean, quoted
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.elements import Arc, Node, Place, describe, name_and_id
from pnml_tools.model.net import Net, diagnostic_at, edit_fix, nodes
from pnml_tools.structure.checks.repair_hints import OrderTest, RepairHints

#: Finding a near id or a repair takes passes over the net, so only so many faults get one: fewer in a large net.
_SEARCHED_HINTS, _SEARCHED_PARTS = 40, 100_000


class DecisionSurvey:
    """The slow look at a net that is known to have a fault. Without `order_works`, no repair is suggested."""

    def __init__(self, net: Net, order_works: OrderTest | None = None) -> None:
        self.net, self.nodes, self.compiled = net, nodes(net), CompiledNet(net)
        self._order_works = order_works
        self._searches_left = min(_SEARCHED_HINTS, _SEARCHED_PARTS // (1 + len(self.nodes) + len(net.arcs)))
        self._flows: list[bool] = self.compiled.arc_moves_tokens.tolist()
        #: The places by number, but for those that repeat an id.
        self._places = [number for number in range(len(net.places)) if self._is_first(number)]

    def faults(self) -> list[Diagnostic]:
        return [*self._repeated_ids(), *self._arc_faults(), *self._place_faults()]

    @cached_property
    def decision_free_part(self) -> Net:
        """The net without the places that have a fault."""
        compiled = self.compiled
        kept = [place for place in self._places if all(len(side) == 1 for side in self._sides(place))]
        arcs = (arc for place in kept for arc in sorted(compiled.arcs_into[place] + compiled.arcs_out_of[place]))
        numbered = enumerate(self.net.transitions, compiled.place_count)
        return replace(
            self.net,
            places=[self.net.places[place] for place in kept],
            transitions=[transition for number, transition in numbered if self._is_first(number)],
            arcs=[self.net.arcs[arc] for arc in arcs if self._flows[arc]],
        )

    def _is_first(self, node: int) -> bool:
        return self.compiled.index[self.nodes[node].id] == node

    def _sides(self, place: int) -> tuple[list[str], list[str]]:
        """The ids of a place's producers, and of its consumers."""
        arcs, compiled = self.net.arcs, self.compiled
        producers = dict.fromkeys(arcs[arc].source for arc in compiled.arcs_into[place] if self._flows[arc])
        consumers = dict.fromkeys(arcs[arc].target for arc in compiled.arcs_out_of[place] if self._flows[arc])
        return list(producers), list(consumers)

    def _fault(self, code: Code, message: str, part: Node | Arc, hint: Hint) -> Diagnostic:
        return diagnostic_at(self.net, "error", code, message, part, hint)

    def _may_search(self) -> bool:
        self._searches_left -= 1
        return self._searches_left >= 0

    def _repeated_ids(self) -> Iterator[Diagnostic]:
        for number, node in enumerate(self.nodes):
            if not self._is_first(number):
                first = self.nodes[self.compiled.index[node.id]]
                where = f" in line {first.line}" if first.line else ""
                message = f"{describe(node)} has the same id as {describe(first)}{where}"
                yield self._fault(Code.DUPLICATE_ID, message, node, "give one of them another id, and its arcs too")

    def _arc_faults(self) -> Iterator[Diagnostic]:
        compiled = self.compiled
        for number in np.flatnonzero(~compiled.arc_moves_tokens).tolist():
            arc = self.net.arcs[number]
            if not compiled.arc_has_both_ends[number]:
                missing = str(arc.target if arc.source in compiled.index else arc.source)
                near = did_you_mean(missing, map(str, compiled.index)) if self._may_search() else None
                hint = f"{near} If not, remove the arc" if near else "remove the arc, or restore the node"
                message = f"{describe(arc)} has an end, {quoted(missing)}, that is no node"
                yield self._fault(Code.DANGLING_ARC, message, arc, hint)
            elif not compiled.arc_joins_both_kinds[number]:
                joins_places = compiled.sources[number] < compiled.place_count
                kind, other = ("places", "transition") if joins_places else ("transitions", "place")
                yield self._fault(
                    Code.LIKE_NODES, f"{describe(arc)} joins two {kind}", arc, f"put a {other} between them"
                )
            elif arc.kind == "inhibitor":
                message = f"{describe(arc)} is an inhibitor arc: it tests for absent tokens"
                hint = "a marked graph has no such arcs; a limit on a place is a capacity"
                yield self._fault(Code.INHIBITOR_ARC, message, arc, hint)
            elif arc.kind == "reset":
                message = f"{describe(arc)} is a reset arc: it empties its place"
                hint = "a marked graph has no such arcs; model it with normal arcs"
                yield self._fault(Code.RESET_ARC, message, arc, hint)

    def _place_faults(self) -> Iterator[Diagnostic]:
        sides = [self._sides(place) for place in self._places]
        shapes = {(bool(producers), bool(consumers)) for producers, consumers in sides}
        has_start_and_end = {(False, True), (True, False)} <= shapes
        for number, (producers, consumers) in zip(self._places, sides):
            place = self.net.places[number]
            fix = self._decision_fix(number, producers, consumers) if max(len(producers), len(consumers)) > 1 else None
            for code, verb, side in ((Code.CHOICE, "feeds", consumers), (Code.MERGE, "is fed by", producers)):
                if len(side) > 1:
                    names = abbreviate([name_and_id(self.nodes[self.compiled.index[key]]) for key in side])
                    yield self._fault(code, f"{describe(place)} {verb} {len(side)} transitions: {names}", place, fix)
            for code, word, side in ((Code.NO_INPUT, "input", producers), (Code.NO_OUTPUT, "output", consumers)):
                if not side:
                    hint: Hint = f"give it an {word} transition, or remove it"
                    if has_start_and_end and (producers or consumers):
                        hint = edit_fix(self.net, "close-workflow")
                    yield self._fault(code, f"{describe(place)} has no {word} transition", place, hint)

    def _decision_fix(self, number: int, producers: list[str], consumers: list[str]) -> Fix:
        if len(consumers) < 2:
            return Fix("remove-merge")
        if self._order_works is None or not self._may_search():
            return Fix("remove-decision")
        return self._repair_hints.for_choice(number, producers, consumers)

    @cached_property
    def _repair_hints(self) -> RepairHints:
        assert self._order_works is not None
        return RepairHints(self.net, self.compiled, self.decision_free_part, self._order_works)


def transport_arcs(net: Net) -> Iterator[Diagnostic]:
    """A token that keeps its age may be ready sooner than its next place's hold says."""
    for arc in net.arcs:
        if arc.kind == "transport":
            parts: list[Place | Arc] = [*net.places, *net.arcs]
            matters = any(part.hold or part.max_hold is not None for part in parts)
            effect = "which holding times and windows cannot express" if matters else "which changes nothing here"
            message = f"{describe(arc)} is a transport arc: its token keeps its age, {effect}"
            hint = "replace transport arcs by normal ones in the editor" if matters else None
            yield diagnostic_at(net, "error" if matters else "warning", Code.TRANSPORT_ARC, message, arc, hint)
            return


def repeated_arc_ids(net: Net) -> Iterator[Diagnostic]:
    """Nothing refers to an arc, so this changes no result."""
    seen = {node.id for node in nodes(net)}
    for arc in net.arcs:
        if arc.id in seen:
            message = f"{describe(arc)} repeats the id {quoted(arc.id)}"
            yield diagnostic_at(net, "warning", Code.DUPLICATE_ID, message, arc, Fix("renumber-arcs"))
        elif arc.id:
            seen.add(arc.id)
