"""Tells a shared resource from a routing choice, and suggests an edit for it that is known to work."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeAlias

from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.graphs.walks import reachable
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.elements import Place
from pnml_tools.model.net import Net, edit_fix
from pnml_tools.structure.branches import RoutingChoice
from pnml_tools.structure.turns import suggest_order

#: Whether a place can be used in the order of these producers and consumers.
OrderTest: TypeAlias = Callable[[Place, list[str], list[str]], bool]
#: Each branch that is tried takes a pass over the net.
_MOST_BRANCHES = 8


class _BranchRank(NamedTuple):
    """How good it is to keep one branch of a choice. The least is the best."""

    loses_most_of_the_net: bool
    minus_priority: int
    minus_firing_weight: Fraction | int
    lost_node_count: int
    branch: int


class RepairHints:
    """Finds edits that remove the choices of a net. `rest` is the net's decision-free part."""

    def __init__(self, net: Net, compiled: CompiledNet, rest: Net, order_works: OrderTest) -> None:
        self._net = net
        self._compiled = compiled
        self._rest = rest
        self._compiled_rest = CompiledNet(rest)
        self._order_works = order_works

    def for_choice(self, number: int, producers: list[str], consumers: list[str]) -> Fix:
        """Return the fix for the place of that number, which has several consumers.

        It is a shared resource if each consumer also waits for something of its own, and later gives it back.
        """
        place = self._net.places[number]
        is_contended = self._is_contended(number)
        if is_contended and self._is_given_back(producers, consumers):
            if self._has_routing:  # A fixed order presumes that each user comes once a cycle.
                return Fix("route-first")
            return self._order_fix(place, producers, consumers) or Fix("share-resource")
        may_be_resource = is_contended and place.tokens and producers
        if may_be_resource:
            return Fix("remove-decision")
        return self._branch_fix(number) or Fix("remove-decision")

    def _is_contended(self, place: int) -> bool:
        """Return whether each consumer of the place has an input place that not all of them share."""
        presets = [set(self._compiled.predecessors[consumer]) for consumer in self._compiled.consumers_of(place)]
        shared = set.intersection(*presets)
        return all(preset > shared for preset in presets)

    @cached_property
    def _has_routing(self) -> bool:
        """Whether some place with several consumers is a routing choice, and no shared resource."""
        choices = (place for place in range(len(self._net.places)) if len(self._compiled.consumers_of(place)) > 1)
        return not all(map(self._is_contended, choices))

    def _is_given_back(self, producers: list[str], consumers: list[str]) -> bool:
        """Return whether, in the rest of the net, each consumer leads to a producer and each producer follows one."""
        rest = self._compiled_rest
        producer_nodes = {rest.index[producer] for producer in producers}
        consumer_nodes = {rest.index[consumer] for consumer in consumers}
        before_producers = reachable(producer_nodes, rest.predecessors.__getitem__)
        after_consumers = reachable(consumer_nodes, rest.successors.__getitem__)
        return consumer_nodes <= before_producers.keys() and producer_nodes <= after_consumers.keys()

    def _order_fix(self, place: Place, producers: list[str], consumers: list[str]) -> Fix | None:
        """Return the edit that fixes an order of use of a shared resource, if the suggested order works."""
        if len(producers) != len(consumers):
            return None
        producers, consumers = suggest_order(self._rest, producers, consumers, is_free=bool(place.tokens))
        if not self._order_works(place, producers, consumers):
            return None
        return edit_fix(self._net, "order-resource", place=place.id, producers=producers, consumers=consumers)

    def _branch_fix(self, number: int) -> Fix | None:
        """Return the edit that keeps one branch of a routing choice, if any branch can fire without the others.

        It is the likeliest of those that keep most of the net, and of equally likely ones the one that keeps more.
        """
        net = self._net
        choice = RoutingChoice(net, self._compiled, number)
        ranks = []
        for branch in choice.branches[:_MOST_BRANCHES]:
            lost = choice.lost_by_keeping(branch)
            if lost is None:
                continue
            transition = net.transitions[branch - len(net.places)]
            rank = _BranchRank(
                loses_most_of_the_net=2 * len(lost) > len(self._compiled.ids),
                minus_priority=-transition.priority,
                minus_firing_weight=-transition.firing_weight,
                lost_node_count=len(lost),
                branch=branch,
            )
            ranks.append(rank)
        if not ranks:
            return None
        kept_id = self._compiled.ids[min(ranks).branch]
        return edit_fix(net, "keep-branch", place=net.places[number].id, transition=kept_id)
