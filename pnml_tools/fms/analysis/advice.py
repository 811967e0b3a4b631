"""What would make a shop faster, found by trying: another order, and one more of each thing that it waits for."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from pnml_tools.fms.analysis.demand import meets_demand
from pnml_tools.fms.building.graph import Resource, ShopGraph
from pnml_tools.fms.results import Addition, Advice
from pnml_tools.fms.search.order_search import Ordered, brief_search, order_free_bound
from pnml_tools.fms.shop import Shop, fixture_counts, has_own_orders, machine_of, resized, with_overrides
from pnml_tools.maxplus.spectrum import Spectrum
from pnml_tools.results.result import FrozenDict, ResultTuple

#: The operations of all the shops that are tried, together.
_EFFORT = 100_000
#: A buffer or a pool may need several more units before it lets go of the critical circuit.
_MOST_ADDED = 12


class _Trial(NamedTuple):
    added: tuple[Resource, ...]
    outcome: Ordered
    needs_search: bool


def advice_for(own: Ordered) -> Advice:
    """The additions start from the best order that is known, since that costs nothing."""
    search = brief_search(own)
    trials = _Trials(search.best, reorder=search.best.ratio < own.ratio or has_own_orders(own.shop_graph.shop))
    found = sorted(trials.gainful(), key=lambda trial: (trial.outcome.ratio, len(trial.added)))
    return Advice(
        with_best_order=search.best.cycle_time if search.best.ratio < own.ratio else None,
        is_order_settled=search.proved,
        additions=ResultTuple(_addition(trial, search.best, is_reordered=search.best is not own) for trial in found),
        is_complete=trials.effort >= 0,
    )


class _Trials:
    def __init__(self, base: Ordered, *, reorder: bool) -> None:
        self._base, self._reorder, self.effort = base, reorder, _EFFORT

    def gainful(self) -> Iterator[_Trial]:
        """Where one more gains nothing, limits tie. Then what the shop waits for next is added too, until it gains."""
        candidates = _candidates(self._base, reorder=self._reorder)
        singles = [trial for resource in candidates if (trial := self._try((resource,)))]
        gaining = {trial.added[0] for trial in singles if trial.outcome.ratio < self._base.ratio}
        yield from (trial for trial in singles if trial.added[0] in gaining)
        tied, seen = [trial for trial in singles if trial.added[0] not in gaining], set[tuple[Resource, ...]]()
        while tied and len(tied[0].added) < _MOST_ADDED:
            larger = {
                tuple(sorted((*trial.added, partner))): None
                for trial in tied
                if trial.outcome.ratio == self._base.ratio
                for partner in _on_one_circuit(trial.outcome)
                if partner not in gaining
            }
            tied = [trial for added in list(larger)[:8] if added not in seen and (trial := self._try(added))]
            seen.update(larger)
            if found := [trial for trial in tied if trial.outcome.ratio < self._base.ratio]:
                yield from found
                return
            tied = [] if gaining else tied[:2]

    def _try(self, added: tuple[Resource, ...]) -> _Trial | None:
        base = self._base.shop_graph
        self.effort -= base.operations
        if self.effort < 0:
            return None
        plain = Ordered.of(ShopGraph(_with_more(base.shop, added), base.times))
        best = brief_search(plain).best if self._reorder else plain
        self.effort -= _EFFORT // 30 if best.ratio > order_free_bound(best.shop_graph) and self._reorder else 0
        return _Trial(added, best, best.ratio < plain.ratio)


def _buyable(resources: Iterable[Resource]) -> list[Resource]:
    """One more machine is also one more place for a part, as a buffer space is."""
    own = [each for each in dict.fromkeys(resources) if each.kind not in ("route", "finish")]
    return list(dict.fromkeys([*own, *(Resource("machine", name) for kind, name in own if kind == "buffer")]))


def _candidates(solved: Ordered, *, reorder: bool) -> list[Resource]:
    """A critical circuit stays until one of its resources grows, so the others can only gain with a new order."""
    graph, amounts = solved.shop_graph, solved.shop_graph.amounts()
    resources = graph.arcs(amounts).resources()
    critical = [resources[arc] for arc in Spectrum(graph.graph(amounts).graph).critical_arcs.tolist()]
    return _buyable([*critical, *(resources if reorder and solved.ratio > order_free_bound(graph) else ())])


def _on_one_circuit(solved: Ordered) -> list[Resource]:
    """Those of one critical circuit. Whatever gains must have one of them."""
    resources = solved.shop_graph.arcs(solved.shop_graph.amounts()).resources()
    return _buyable([resources[arc] for arc in solved.circuit])


def _amount(shop: Shop, resource: Resource) -> int:
    kind, name = resource
    machine = machine_of(shop, name)
    return (
        fixture_counts(shop)[name] if kind == "fixture" else machine.count if kind == "machine" else machine.buffer or 0
    )


def _with_more(shop: Shop, added: tuple[Resource, ...]) -> Shop:
    for resource in added:
        (kind, name), amount = resource, _amount(shop, resource) + 1
        if kind == "machine":
            shop = replace(shop, machines={**shop.machines, name: resized(machine_of(shop, name), count=amount)})
        else:
            more = {name: amount}
            shop = with_overrides(shop, fixtures=more) if kind == "fixture" else with_overrides(shop, buffers=more)
    return shop


def _key(shop: Shop, resource: Resource) -> str:
    kind, name = resource
    if kind == "fixture":
        return f"fixtures.{name}" if name in shop.fixtures else f"parts.{name}.fixtures"
    return f"machines.{name}.{'count' if kind == 'machine' else 'buffer'}"


def _addition(trial: _Trial, base: Ordered, *, is_reordered: bool) -> Addition:
    shop, cycle_time = trial.outcome.shop_graph.shop, trial.outcome.cycle_time
    return Addition(
        settings=FrozenDict({_key(shop, resource): _amount(shop, resource) for resource in trial.added}),
        cycle_time=cycle_time,
        gain=base.cycle_time / cycle_time - 1,
        needs_search=trial.needs_search or is_reordered,
        meets_demand=meets_demand(shop, {name: count / cycle_time for name, count in Counter(shop.sequence).items()}),
        resources=trial.added,
    )
