"""Decides the order in which each machine serves its visits. Every answer about a shop gets its orders here.

A machine that states an order keeps it. In a flow line the others follow the input sequence, as in Dubois and Stecke,
1989. In any other shop that would let hardly more than one pass in at a time, so they get the best orders that a brief
search finds. It starts from the input order, and so is never worse. It is bounded in steps, and so repeats.

A pass is one round of the shop's input sequence, and a visit is an operation of a pass that holds the machine. A ratio
is a cycle time in the shop's graph, whose times are scaled to whole numbers.
The shops here have no lots; see `lots`.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.fms.building.graph import ShopGraph
from pnml_tools.fms.checks import assumption
from pnml_tools.fms.orders import VisitNames
from pnml_tools.fms.passes import Pass
from pnml_tools.fms.results import MachineOrder
from pnml_tools.fms.search.order_search import (
    OrderSearch,
    SolvedShop,
    brief_search,
    order_free_bound,
    simplified,
)
from pnml_tools.fms.shop import Shop, held_by, machine_names, machine_of, states_order, with_machines
from pnml_tools.results.result import FrozenDict

#: Up to so many operations the search goes on to the proof. Only pools with buffers or changeovers have been
#: seen to take more steps than these for it.
FEW_OPERATIONS = 10
_STEPS_FOR_A_PROOF = 50_000
#: A search that chooses no orders, and only settles a verdict, gives up sooner and leaves the verdict open.
_STEPS_FOR_A_VERDICT = 4_000


@dataclass(frozen=True)
class ServiceOrder:
    """A shop's graph with the orders that its answers are about."""

    graph: ShopGraph
    #: The machines with several visits for which the shop states no order.
    open_machines: list[str]
    #: The search that chose their orders; None if they follow the input sequence.
    search: OrderSearch | None

    @cached_property
    def solved(self) -> SolvedShop:
        """The graph with its cycle ratio, which is infinite if it deadlocks."""
        return self.search.best if self.search else SolvedShop.of(self.graph)

    @cached_property
    def searched(self) -> OrderSearch:
        """A brief search of the open orders: the one that chose them, or else a new one."""
        return self.search or _search_open_orders(self.solved, _STEPS_FOR_A_VERDICT)

    def least_ratio(self) -> Fraction:
        """Return a ratio that no choice of the open orders gets below. The shop must not deadlock.

        A search knows only the orders that repeat with each pass. A machine saves changeovers by serving like parts of
        several passes in a row, so where it has any, only what no order changes counts.
        """
        shop = self.graph.shop
        if any(machine_of(shop, name).setup for name in self.open_machines):
            return order_free_bound(self.graph, frozen=self.graph.visits.keys() - set(self.open_machines))
        return Fraction(self.searched.bound)


def service_order(shop: Shop) -> ServiceOrder:
    """Return the shop's graph with an order on every machine. The shop must have an input sequence."""
    graph = ShopGraph(shop)
    undecided = open_machines(graph)
    if not undecided or follows_input_order(shop):
        return ServiceOrder(graph, undecided, search=None)
    search = _search_open_orders(SolvedShop.of(graph), _STEPS_FOR_A_PROOF)
    return ServiceOrder(search.best.shop_graph, undecided, search)


def follows_input_order(shop: Shop) -> bool:
    """Return whether the machines that state no order serve their parts in the order of the input sequence."""
    return shop.orders == "input" or is_flow_line(shop)


def open_machines(one_pass: Pass) -> list[str]:
    """Return the machines, operators and robots that have a choice of orders, and state none."""
    shop = one_pass.shop
    with_choice = [name for name in machine_names(shop) if len(one_pass.visits.get(name, ())) > 1]
    return [name for name in with_choice if not states_order(machine_of(shop, name))]


def _search_open_orders(start: SolvedShop, steps_if_small: int) -> OrderSearch:
    """Search the orders that the shop does not state: briefly, but in a small shop for up to so many steps."""
    graph = start.shop_graph
    frozen = {name for name, machine in graph.shop.machines.items() if states_order(machine)}
    if graph.operation_count > FEW_OPERATIONS:
        return brief_search(start, frozen)
    return OrderSearch(start, steps=steps_if_small, frozen=frozen).run()


def is_flow_line(shop: Shop) -> bool:
    """Return whether each end product, with its components, uses every resource at most once, in one common order."""
    routes = {name: tuple(map(held_by, part.route)) for name, part in shop.parts.items()}
    moves: set[tuple[tuple[str, ...], tuple[str, ...]]] = set()
    for product in dict.fromkeys(shop.sequence):
        used: set[str] = set()
        parts = [product]
        for name in parts:  # The list grows while it is read.
            resources = [resource for held in routes[name] for resource in held]
            count_before = len(used)
            used.update(resources)
            if len(used) < count_before + len(resources):
                return False
            moves.update(pairwise(routes[name]))
            for component, count in shop.parts[name].needs.items():
                if count > 1:
                    return False
                parts.append(component)
                moves.add((routes[component][-1], routes[name][0]))
    common_order = TopologicalSorter[str]()
    for earlier, later in moves:
        for resource in later:
            common_order.add(resource, *earlier)
    try:
        common_order.prepare()
    except CycleError:
        return False
    return True


def with_orders_stated(solved: SolvedShop) -> Shop:
    """Return a search's shop in a form that keeps its cycle time when it is read again.

    Outside a flow line it states even the orders that are those of the input, which `service_order` would search anew.
    A pool keeps its tours, the visits of each of its machines, only where taking turns is slower.
    """
    shop = simplified(solved)
    if is_flow_line(shop):
        return shop
    graph = ShopGraph(shop, solved.shop_graph.times)
    machines = {}
    for name in open_machines(graph):
        order = VisitNames(graph, name, graph.visits[name]).format_order(graph.turns(name))
        machines[name] = replace(machine_of(shop, name), order=order)
    return with_machines(shop, machines)


def stated_orders(shop: Shop) -> FrozenDict[str, MachineOrder]:
    """Return the order of each machine that has one."""
    orders = {
        name: MachineOrder(order=machine.order, tours=machine.tours, buffer_tours=machine.buffer_tours)
        for name, machine in shop.machines.items()
        if states_order(machine)
    }
    return FrozenDict(orders)


def order_assumptions(order: ServiceOrder, solved: SolvedShop | None = None) -> Iterator[Diagnostic]:
    """Yield an assumption if an answer rests on orders that the shop does not state, and that matter.

    `solved` is `order.solved`, for a caller that has it already.
    """
    if not order.open_machines:
        return
    graph = order.graph
    unstated = f"no order is stated for {abbreviate(order.open_machines)}"
    if order.search is None:
        ratio = (solved or order.solved).ratio
        # The bottleneck's load is part of the order-free bound, and is tried first because it is much cheaper.
        if ratio > graph.bottleneck_load() and ratio > order_free_bound(graph):
            yield assumption(graph.shop, "note", f"{unstated}, so the input order holds; another may give more output")
    elif order.search.proved:
        yield assumption(graph.shop, "note", f"{unstated}, so the best one holds")
    else:
        message = f"{unstated}, so the best that a brief search found holds; another may give more output"
        yield assumption(graph.shop, "note", message)
