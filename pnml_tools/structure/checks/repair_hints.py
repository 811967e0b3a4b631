"""Tells a shared resource from a routing choice, and suggests an edit for it that is known to work."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TypeAlias

from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.elements import Place
from pnml_tools.model.net import Net, edit_fix
from pnml_tools.structure.branches import Choice
from pnml_tools.structure.classes import reached
from pnml_tools.structure.turns import suggest_order

#: Whether a place can be used in the order of these producers and consumers.
OrderTest: TypeAlias = Callable[[Place, list[str], list[str]], bool]
#: Each branch that is tried takes a pass over the net.
_MOST_BRANCHES = 8


class RepairHints:
    """`rest` is the net's decision-free part."""

    def __init__(self, net: Net, compiled: CompiledNet, rest: Net, order_works: OrderTest) -> None:
        self._net, self._compiled, self._rest, self._order_works = net, compiled, rest, order_works
        self._compiled_rest = CompiledNet(rest)

    def for_choice(self, number: int, producers: list[str], consumers: list[str]) -> Fix:
        """Those who share a resource each wait for something of their own too, and give the resource back."""
        place, is_contended = self._net.places[number], self._is_contended(number)
        if is_contended and self._comes_back(producers, consumers):
            if self._has_routing:  # Turns presume that each user comes once a round.
                return Fix("route-first")
            return self._order(place, producers, consumers) or Fix("share-resource")
        may_be_resource = is_contended and place.tokens and producers
        return (None if may_be_resource else self._branch(number)) or Fix("remove-decision")

    def _is_contended(self, place: int) -> bool:
        inputs = [set(self._compiled.predecessors[t]) for t in self._compiled.consumers_of(place)]
        common = set.intersection(*inputs)
        return all(each > common for each in inputs)

    @cached_property
    def _has_routing(self) -> bool:
        choices = (p for p in range(len(self._net.places)) if len(self._compiled.consumers_of(p)) > 1)
        return not all(map(self._is_contended, choices))

    def _comes_back(self, producers: list[str], consumers: list[str]) -> bool:
        rest = self._compiled_rest
        giving, taking = ({rest.index[key] for key in side} for side in (producers, consumers))
        return taking <= reached(rest.predecessors, giving) and giving <= reached(rest.successors, taking)

    def _order(self, place: Place, producers: list[str], consumers: list[str]) -> Fix | None:
        if len(producers) != len(consumers):
            return None
        producers, consumers = suggest_order(self._rest, producers, consumers, is_free=bool(place.tokens))
        if not self._order_works(place, producers, consumers):
            return None
        return edit_fix(self._net, "order-resource", place=place.id, producers=producers, consumers=consumers)

    def _branch(self, number: int) -> Fix | None:
        """The likeliest of those that keep most of the net; of equally likely ones, the one that keeps more."""
        net, choice = self._net, Choice(self._net, self._compiled, number)
        ranked = []
        for branch in choice.branches[:_MOST_BRANCHES]:
            if (lost := choice.lost_with(branch)) is not None:
                transition = net.transitions[branch - len(net.places)]
                is_drastic = 2 * len(lost) > len(self._compiled.ids)
                ranked.append((is_drastic, -transition.priority, -transition.firing_weight, len(lost), branch))
        if not ranked:
            return None
        kept = self._compiled.ids[min(ranked)[-1]]
        return edit_fix(net, "keep-branch", place=net.places[number].id, transition=kept)
