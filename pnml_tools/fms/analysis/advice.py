"""What would make a shop faster, found by trying: other orders, and one more of each thing that it waits for.

Only a machine, a fixture or a buffer space of a critical circuit can help. Where one more of it gains nothing, another
circuit is just as slow, and something of that circuit is added too. The work is counted in operations and not in
seconds, so the advice is the same on any machine.

An order is the sequence in which a machine serves its operations, and a fixture is what a part holds for its whole
route, such as a pallet. A ratio is a cycle time in the scaled time of the shop's graph, and the order-free bound is a
ratio that no orders get below.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from pnml_tools.fms.analysis.demand import meets_demand, output_rates
from pnml_tools.fms.building.graph import ShopGraph, ShopResource
from pnml_tools.fms.results import Addition, Advice
from pnml_tools.fms.search.order_search import SolvedShop, brief_search, order_free_bound
from pnml_tools.fms.shop import Shop, fixture_counts, has_own_orders, machine_of, resized, with_machines, with_overrides
from pnml_tools.maxplus.spectrum import Spectrum
from pnml_tools.results.result import FrozenDict, ResultTuple

#: The operations of all the shops that are tried, together.
_EFFORT = 100_000
#: What an order search that does not reach the order-free bound counts as.
_SEARCH_EFFORT = _EFFORT // 30
#: A buffer or a pool may need several more units before it lets go of the critical circuit.
_MOST_ADDED = 12
#: Of the combinations of one size, so many are tried, and so many of those are enlarged further.
_COMBINATIONS_TRIED = 8
_COMBINATIONS_KEPT = 2


class _Trial(NamedTuple):
    """The shop with one more unit for each entry of `added`, solved."""

    added: tuple[ShopResource, ...]
    outcome: SolvedShop
    #: Whether that outcome needs other orders than the shop had before the addition.
    needs_search: bool


def advice_for(given: SolvedShop) -> Advice:
    """Return better orders and the additions that gain. These start from the best orders known, which cost nothing."""
    search = brief_search(given)
    base = search.best
    has_better_order = base.ratio < given.ratio
    trials = _AdditionSearch(base, reorder=has_better_order or has_own_orders(given.shop_graph.shop))
    gainful = sorted(trials.find_gainful(), key=lambda trial: (trial.outcome.ratio, len(trial.added)))
    return Advice(
        with_best_order=base.cycle_time if has_better_order else None,
        is_order_settled=search.proved,
        additions=ResultTuple(_addition(trial, base, is_reordered=has_better_order) for trial in gainful),
        is_complete=trials.effort_left >= 0,
    )


class _AdditionSearch:
    """Tries additions to a shop until its effort is spent. With `reorder`, each gets a brief search for orders."""

    def __init__(self, base: SolvedShop, *, reorder: bool) -> None:
        self._base = base
        self._reorder = reorder
        self.effort_left = _EFFORT

    def find_gainful(self) -> list[_Trial]:
        """Return the single additions that gain, and the smallest combinations of the others that do."""
        singles = self._try_each((resource,) for resource in _candidates(self._base, reorder=self._reorder))
        gainful = [trial for trial in singles if self._gains(trial)]
        useless_alone = [trial for trial in singles if not self._gains(trial)]
        gaining_alone = {resource for trial in gainful for resource in trial.added}
        return gainful + self._gainful_combinations(useless_alone, gaining_alone)

    def _gains(self, trial: _Trial) -> bool:
        return trial.outcome.ratio < self._base.ratio

    def _gainful_combinations(self, trials: list[_Trial], gaining_alone: set[ShopResource]) -> list[_Trial]:
        """Enlarge trials that gained nothing by what their shops wait for next, until some gain, and return those.

        Where single additions gain already, only pairs are tried.
        """
        while trials and len(trials[0].added) < _MOST_ADDED:
            combinations = self._enlarged(trials, gaining_alone)
            trials = self._try_each(combinations[:_COMBINATIONS_TRIED])
            gainful = [trial for trial in trials if self._gains(trial)]
            if gainful or gaining_alone:
                return gainful
            trials = trials[:_COMBINATIONS_KEPT]
        return []

    def _enlarged(self, trials: list[_Trial], excluded: set[ShopResource]) -> list[tuple[ShopResource, ...]]:
        """Return each trial that ties with the base, with one more resource of its critical circuit, in every way."""
        combinations = []
        for trial in trials:
            if trial.outcome.ratio != self._base.ratio:
                continue
            for partner in _on_one_critical_circuit(trial.outcome):
                if partner not in excluded:
                    combinations.append(tuple(sorted((*trial.added, partner))))
        return list(dict.fromkeys(combinations))

    def _try_each(self, additions: Iterable[tuple[ShopResource, ...]]) -> list[_Trial]:
        """Solve the shop with each addition, as far as the effort reaches."""
        base = self._base.shop_graph
        trials = []
        for added in additions:
            self.effort_left -= base.operation_count
            if self.effort_left < 0:
                break
            same_orders = SolvedShop.of(ShopGraph(_with_more(base.shop, added), base.times))
            best = same_orders
            if self._reorder:
                best = brief_search(same_orders).best
                if best.ratio > order_free_bound(best.shop_graph):
                    self.effort_left -= _SEARCH_EFFORT
            trials.append(_Trial(added, best, needs_search=best.ratio < same_orders.ratio))
        return trials


def _addable(resources: Iterable[ShopResource]) -> list[ShopResource]:
    """Return what a shop can get more of to relieve those resources. One more machine is also one more space."""
    equipment = [resource for resource in dict.fromkeys(resources) if resource.is_equipment]
    machines = [ShopResource("machine", resource.name) for resource in equipment if resource.kind == "buffer"]
    return list(dict.fromkeys(equipment + machines))


def _candidates(solved: SolvedShop, *, reorder: bool) -> list[ShopResource]:
    """Return the resources of which one more may gain, those of the critical circuits first.

    A critical circuit stays until one of its resources grows, so the others can only gain together with new orders.
    """
    graph = solved.shop_graph
    amounts = graph.amounts()
    resources = graph.arcs(amounts).resources()
    critical_arcs = Spectrum(graph.marked_graph(amounts).graph).critical_arcs.tolist()
    candidates = [resources[arc] for arc in critical_arcs]
    if reorder and solved.ratio > order_free_bound(graph):
        candidates += resources
    return _addable(candidates)


def _on_one_critical_circuit(solved: SolvedShop) -> list[ShopResource]:
    """Return what can be added on one critical circuit. Whatever gains must have one of them."""
    graph = solved.shop_graph
    resources = graph.arcs(graph.amounts()).resources()
    return _addable(resources[arc] for arc in solved.circuit)


def _amount(shop: Shop, resource: ShopResource) -> int:
    """Return how many fixtures, machines or buffer spaces of that name the shop has."""
    if resource.kind == "fixture":
        return fixture_counts(shop)[resource.name]
    machine = machine_of(shop, resource.name)
    if resource.kind == "machine":
        return machine.count
    return machine.buffer or 0


def _with_more(shop: Shop, added: tuple[ShopResource, ...]) -> Shop:
    """Return the shop with one more unit for each entry."""
    for resource in added:
        name = resource.name
        amount = _amount(shop, resource) + 1
        if resource.kind == "machine":
            shop = with_machines(shop, {name: resized(machine_of(shop, name), count=amount)})
        elif resource.kind == "fixture":
            shop = with_overrides(shop, fixtures={name: amount})
        else:
            shop = with_overrides(shop, buffers={name: amount})
    return shop


def _setting_key(shop: Shop, resource: ShopResource) -> str:
    """Return the path of the resource's amount in a shop file."""
    if resource.kind == "machine":
        return f"machines.{resource.name}.count"
    if resource.kind == "buffer":
        return f"machines.{resource.name}.buffer"
    is_shared_type = resource.name in shop.fixtures
    return f"fixtures.{resource.name}" if is_shared_type else f"parts.{resource.name}.fixtures"


def _addition(trial: _Trial, base: SolvedShop, *, is_reordered: bool) -> Addition:
    """Return the result for a trial. `is_reordered` says that the base has other orders than the user's shop."""
    shop = trial.outcome.shop_graph.shop
    cycle_time = trial.outcome.cycle_time
    return Addition(
        settings=FrozenDict({_setting_key(shop, resource): _amount(shop, resource) for resource in trial.added}),
        cycle_time=cycle_time,
        gain=base.cycle_time / cycle_time - 1,
        needs_search=trial.needs_search or is_reordered,
        meets_demand=meets_demand(shop, output_rates(shop, cycle_time)),
        resources=trial.added,
    )
