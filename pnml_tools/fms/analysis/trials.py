"""Trials of a shop with other settings, on which its advice rests.

A trial changes the shop by `shop_with`, as a user would, so its figures are those that the user then gets. The work is
counted in operations and steps and not in seconds, so the advice is the same on any machine.

A pass is one round of the shop's input sequence, and a fixture is what a part holds for its whole route.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

from pnml_tools.diagnostics.diagnostic import PnmlError
from pnml_tools.fms.analysis.demand import coverage, output_rates, units_in_use
from pnml_tools.fms.building.graph import ShopGraph, ShopResource
from pnml_tools.fms.checks import completed_shop
from pnml_tools.fms.files.settings import shop_with
from pnml_tools.fms.lots import without_lots
from pnml_tools.fms.results import Figure
from pnml_tools.fms.search.order_search import order_free_bound
from pnml_tools.fms.search.service_order import FEW_OPERATIONS, ServiceOrder, service_order
from pnml_tools.fms.shop import Shop, fixture_counts, machine_of
from pnml_tools.maxplus.spectrum import Spectrum

#: The work of all trials with mean times, in units of what it takes to solve one operation once.
_EFFORT = 70_000
#: What a trial costs whatever its size, and for each operation. A search for orders adds its guesses and its steps.
_EFFORT_OF_ANY_TRIAL = 100
_EFFORT_PER_OPERATION = 4
_EFFORT_PER_GUESSED_OPERATION = 3
_EFFORT_PER_STEP = 10


class Figures(NamedTuple):
    """What a trial has measured."""

    #: The good end products per time unit, in pieces.
    output: Figure
    cycle_time: Figure
    #: The least share of a product's demand that is made; None without a demand.
    coverage: Figure | None
    meets_demand: bool | None
    #: The resources of which more may gain, the most heavily used first.
    limits: list[ShopResource]
    #: The output of each simulated run, relative to their mean.
    runs: tuple[float, ...] = ()

    @property
    def merit(self) -> Figure:
        """What is to be raised: the share of the demand that is made or, without a demand, the output."""
        return self.output if self.coverage is None else self.coverage


class Trials(ABC):
    """Measures a shop with other settings, each of them once, until an effort is spent.

    `shop` is the user's own, exact and without a derived sequence. `base` has its figures as it is.
    """

    is_simulated: bool
    base: Figures

    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        #: Whether no trial was refused for want of effort.
        self.is_complete = True
        self._figures_by_settings: dict[frozenset[tuple[str, object]], Figures | None] = {}

    @property
    @abstractmethod
    def share_spent(self) -> float:
        """The share of the effort that the trials so far have taken."""

    @abstractmethod
    def _measure(self, shop: Shop) -> Figures | None:
        """Return the figures of a shop with an input sequence. For a deadlock, return None or raise `NetError`."""

    def gains(self, new: Figures, old: Figures) -> bool:
        """Return whether the new figures are better than the old ones."""
        return new.merit > old.merit

    def has_effort(self, share: float = 1) -> bool:
        """Return whether that share of the effort is not yet spent. Otherwise note that something is left untried."""
        if self.share_spent >= share:
            self.is_complete = False
            return False
        return True

    def run(self, settings: Mapping[str, object], *, effort_share: float = 1) -> Figures | None:
        """Return the figures with those settings; None if the shop then fails, or that share of the effort is spent."""
        if not settings:
            return self.base
        key = frozenset(settings.items())
        if key in self._figures_by_settings:
            return self._figures_by_settings[key]
        if not self.has_effort(effort_share):
            return None
        try:
            shop, _ = completed_shop(shop_with(self.shop, settings))
            figures = self._measure(shop)
        except PnmlError:  # The settings do not fit the stated orders, or the shop deadlocks. That is no advice.
            figures = None
        self._figures_by_settings[key] = figures
        return figures


class MeanTimeTrials(Trials):
    """Trials by the steady state for mean times."""

    is_simulated = False

    def __init__(self, shop: Shop, order: ServiceOrder) -> None:
        """Start from the shop's own orders, with which it must have a cycle time above 0."""
        super().__init__(shop)
        self._effort_spent = 0
        completed, _ = completed_shop(shop)
        base = self._figures(completed, order)
        assert base
        self.base = base
        if order.graph.operation_count <= FEW_OPERATIONS:  # A long proof of its orders must leave room for trials.
            self._effort_spent = 0

    @property
    def share_spent(self) -> float:
        """The share of the effort that the trials so far have taken, with that of the shop as it is."""
        return self._effort_spent / _EFFORT

    def _measure(self, shop: Shop) -> Figures | None:
        return self._figures(shop, service_order(without_lots(shop)))

    def _figures(self, shop: Shop, order: ServiceOrder) -> Figures | None:
        """Return the figures of the shop in those orders, and count their effort."""
        graph = order.graph
        self._effort_spent += _EFFORT_OF_ANY_TRIAL + _EFFORT_PER_OPERATION * graph.operation_count
        if order.search:
            self._effort_spent += _EFFORT_PER_GUESSED_OPERATION * graph.operation_count * order.search.evaluations
            self._effort_spent += _EFFORT_PER_STEP * order.search.steps_taken
        solved = order.solved
        if not 0 < solved.ratio < math.inf:
            return None
        limits = _critical_resources(graph)
        # A critical circuit stays until one of its resources grows, so the others can only gain with new orders.
        if order.search and solved.ratio > order_free_bound(graph):
            limits = all_resources(graph)
        rates = output_rates(shop, solved.cycle_time)
        share = coverage(shop, rates)
        return Figures(
            output=sum(rates.values()),
            cycle_time=solved.cycle_time,
            coverage=share,
            meets_demand=None if share is None else share >= 1,
            limits=most_used_first(graph.shop, limits),
        )


def _critical_resources(graph: ShopGraph) -> list[ShopResource]:
    """Return the machines, fixtures and buffers on the critical circuits. One more machine is also one more space."""
    amounts = graph.amounts()
    resources = graph.arcs(amounts).resources()
    critical_arcs = Spectrum(graph.marked_graph(amounts).graph).critical_arcs.tolist()
    equipment = [resources[arc] for arc in critical_arcs if resources[arc].is_equipment]
    machines = [ShopResource("machine", resource.name) for resource in equipment if resource.kind == "buffer"]
    return list(dict.fromkeys(equipment + machines))


def all_resources(graph: ShopGraph) -> list[ShopResource]:
    """Return all that the pass uses and that a shop can have more of."""
    return [*(ShopResource("machine", name) for name in graph.visits), *graph.amounts()]


def most_used_first(lots: Shop, resources: Iterable[ShopResource]) -> list[ShopResource]:
    """Return the resources of a shop without lots by the work for each unit. A buffer comes with its machine."""
    resources = list(resources)
    if len(resources) < 2:
        return resources
    per_pass = {name: Fraction(count) for name, count in Counter(lots.sequence).items()}
    work = units_in_use(lots, per_pass)
    fixtures = fixture_counts(lots)

    def work_per_unit(resource: ShopResource) -> Fraction:
        if resource.kind == "fixture":
            return work[resource] / fixtures[resource.name]
        return work[ShopResource("machine", resource.name)] / machine_of(lots, resource.name).count

    return sorted(resources, key=work_per_unit, reverse=True)
