"""Which places to give more tokens or more room: for a cycle time, for a budget, or the whole trade-off."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, NetError, input_error, raise_errors
from pnml_tools.diagnostics.fixes import Fix, Hint
from pnml_tools.diagnostics.unread import is_ignored, refuse_or_assume
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.markedgraph.expansion import expand
from pnml_tools.markedgraph.steady.analysis import solve
from pnml_tools.markedgraph.validation import require_marked_graph
from pnml_tools.model.elements import Place, describe, is_random
from pnml_tools.model.net import Net, copy_net, diagnostic_at, nodes, require_net
from pnml_tools.model.times import TimeLike, common_denominator, format_time, given_time
from pnml_tools.results.result import Accuracy, FrozenDict, ResultTuple
from pnml_tools.sizing.best_first import BestFirstSearch
from pnml_tools.sizing.choices import costs_by_place
from pnml_tools.sizing.results import Optimum
from pnml_tools.sizing.signals import Alternation
from pnml_tools.sizing.token_program import Candidate, Goal, Plan, TokenProgram
from pnml_tools.structure.checks.times import check_times, random_times_as_means, refuse_resources, refuse_windows
from pnml_tools.structure.edits.timing import at_interval_ends

TIME_LIMIT = 30.0
#: The name by which a user allows plans that stop a signal from alternating.
_SIGNALS = "signals"


class Optimizer:
    def __init__(self, net: Net, places: Mapping[str, TimeLike], *, capacities: bool, time_limit: float) -> None:
        logging.getLogger("pnml_tools").info("optimising", extra={"seconds": time_limit})
        require_net(net)
        costs, notes = costs_by_place(net, places, capacities=capacities)
        self.capacities, self._costs = capacities, costs
        unlimited = {p.id for p in net.places if p.id in costs and p.capacity is None} if capacities else set()
        if unlimited:
            net = replace(net, places=[replace(p, capacity=p.tokens) if p.id in unlimited else p for p in net.places])
            message = f"without a capacity, sizing starts from the initial tokens: {abbreviate(sorted(unlimited))}"
            notes.append(diagnostic_at(net, "note", Code.SIZING, message))
        self.net = net
        self._prepare_graph(notes)
        self.unit = common_denominator(costs.values())
        reverse = {i: arc for arc, i in enumerate(self.graph.bounded, len(net.places))}
        self.chosen = [
            i for i, place in enumerate(net.places) if place.id in costs and (i in reverse or not capacities)
        ]
        if not self.chosen:
            message = "the capacity of a racing transition's self-loop limits nothing, so there is nothing to size"
            raise input_error(Code.USAGE, message, file=net.file, hint="name another place")
        prices = [int(costs[net.places[i].id] * self.unit) for i in self.chosen]
        candidates = [
            Candidate(reverse[i], cost) if capacities else Candidate(i, cost, reverse.get(i))
            for i, cost in zip(self.chosen, prices)
        ]
        self._alternation = Alternation(self.graph)
        candidates = self._keeping_signals(candidates)
        self.search: TokenProgram | BestFirstSearch = (
            BestFirstSearch(self.graph, candidates, time_limit)
            if self.graph.rates
            else TokenProgram(expand(self.graph), candidates, time_limit)
        )
        if self.search.floor is None:
            raise self._failure(
                Code.DEAD_CIRCUIT, f"no allowed place lies on this circuit without a token: {self._floor_text()}"
            )
        self.floor = self.search.floor

    def _prepare_graph(self, notes: list[Diagnostic]) -> None:
        """Make the graph that is sized, in which each uncertain time is at its upper end, and say what that assumes."""
        self.graph, warnings = require_marked_graph(self.net)
        self.diagnostics = [*warnings, *check_times(self.net), *random_times_as_means(self.net), *notes]
        self.diagnostics += refuse_resources(self.net, "sharing is a decision, which only throughput follows")
        has_random_times = any(map(is_random, self.net.transitions))
        self._accuracy: Accuracy = "upper-bound" if has_random_times else "exact"
        slowest = at_interval_ends(self.net, upper=True)
        if slowest:
            self.diagnostics += _upper_ends(self.net)
            self.graph = require_marked_graph(slowest)[0]
            self._accuracy = "estimate" if has_random_times else "lower-bound"
        self._checks_windows = bool(self.graph.windows) and slowest is None
        if not self._checks_windows:
            self.diagnostics += refuse_windows(self.net, "with arc weights or uncertain times, no plan is held to them")
        raise_errors(self.diagnostics)

    def _keeping_signals(self, candidates: list[Candidate]) -> list[Candidate]:
        """Return the candidates without those of which a single unit stops a signal from alternating."""
        signals = [self._alternation.broken_signal({candidate.arc: 1}) for candidate in candidates]
        if not any(signals) or is_ignored(_SIGNALS, self.net.extras.ignored):
            return candidates
        if all(signals):
            raise InputError([*self.diagnostics, self._signal_refusal("any allowed place", str(signals[0]))])
        left_alone = [quoted(self.net.places[place].id) for place, signal in zip(self.chosen, signals) if signal]
        message = f"more on these places would stop a signal from rising and falling in turns: {abbreviate(left_alone)}"
        self.diagnostics.append(diagnostic_at(self.net, "note", Code.SIZING, message))
        self.chosen = [place for place, signal in zip(self.chosen, signals) if not signal]
        return [candidate for candidate, signal in zip(candidates, signals) if not signal]

    def _signal_refusal(self, where: str, signal: str) -> Diagnostic:
        description = f"that the signal {quoted(signal)} rises and falls in turns"
        message = f"adding to {where} would stop a signal, such as {quoted(signal)}, from rising and falling in turns"
        refusal = diagnostic_at(self.net, "error", Code.UNREAD, message)
        return refuse_or_assume(_SIGNALS, description, refusal, self.net.extras.ignored)

    def _broken_constraints(self, plan: Plan, improved: Net) -> Iterator[Diagnostic]:
        """Yield an error, or an assumption, for what the search leaves out and the plan breaks.

        A plan that is best without those constraints, and keeps them, is also best with them.
        """
        added = {candidate.arc: count for candidate, count in zip(self.search.candidates, plan.added) if count}
        if signal := self._alternation.broken_signal(added):
            yield self._signal_refusal("the places of the best plan", signal)
        if self._checks_windows and not _keeps_windows(improved, plan.ratio / self.graph.scale):
            reason = f"the best plan without them has the cycle time {self._time(plan.ratio)}, at which it breaks them"
            yield from refuse_windows(improved, reason)

    def _floor_text(self) -> str:
        return abbreviate(self.graph.circuit_labels(self.search.floor_circuit), 25, " -> ")

    def _failure(self, code: Code, message: str, hint: Hint = None) -> NetError:
        return NetError([*self.diagnostics, diagnostic_at(self.net, "error", code, message, hint=hint)])

    def _time(self, ratio: Fraction) -> str:
        return format_time(ratio / self.graph.scale)

    def _result(self, plan: Plan, bound: Fraction, *, optimal: bool) -> Optimum:
        net, diagnostics = copy_net(self.net), list(self.diagnostics)
        added = {net.places[i].id: count for i, count in zip(self.chosen, plan.added) if count}
        for place in net.places:
            if place.id in added:
                _add(place, added[place.id], capacity=self.capacities)
        chosen = (net.places[i] for i in self.chosen)
        sizes = {place.id: (place.capacity or 0) if self.capacities else place.tokens for place in chosen}
        diagnostics += self._broken_constraints(plan, net)
        raise_errors(diagnostics)
        if not optimal:
            diagnostics.append(
                diagnostic_at(
                    net,
                    "warning",
                    Code.NOT_PROVED,
                    "the search ended before it proved this plan the best",
                    hint=Fix("raise-time-limit"),
                )
            )
        return Optimum(
            cycle_time=plan.ratio / self.graph.scale,
            cost=Fraction(plan.cost, self.unit),
            added=FrozenDict(added),
            sizes=FrozenDict(sizes),
            total_size=sum((size * self._costs[key] for key, size in sizes.items()), Fraction(0)),
            throughput=self.graph.scale / plan.ratio if plan.ratio else None,
            accuracy=self._accuracy,
            optimal=optimal and self._accuracy in ("exact", "lower-bound"),
            bound=bound,
            diagnostics=tuple(diagnostics),
            net=net,
        )

    def for_cycle_time(self, cycle_time: TimeLike) -> Optimum:
        target = given_time(cycle_time, "the cycle time") * self.graph.scale
        if target < self.floor and self.capacities:
            message = (
                f"the cycle time {self._time(target)} cannot be reached: however large those places are, the circuit "
                f"{self._floor_text()} needs {self._time(self.floor)}"
            )
            raise self._failure(Code.UNREACHABLE, message, "give it more tokens or room, or shorten one of its times")
        if target < self.floor:
            message = (
                f"the cycle time {self._time(target)} cannot be reached: no allowed place lies on the circuit "
                f"{self._floor_text()}, so the best that can be had is {self._time(self._best_possible())}"
            )
            raise self._failure(Code.UNREACHABLE, message, "allow one of its places too, or shorten one of its times")
        if not target:
            raise input_error(Code.USAGE, "the cycle time to reach must be above 0")
        plan, bound = self.search.cheapest(Goal(target))
        if plan is None and bound < math.inf:
            raise self._failure(Code.UNREACHABLE, "the search ended before it found a plan", Fix("raise-time-limit"))
        if plan is None:
            message = (
                f"the capacities leave no room to reach {self._time(target)}; "
                f"the best that can be had is {self._time(self._best_possible())}"
            )
            raise self._failure(Code.UNREACHABLE, message, Fix("size-capacities"))
        return self._result(plan, Fraction(int(bound), self.unit), optimal=plan.cost <= bound)

    def for_own_constraint(self) -> Optimum:
        throughput = self.net.extras.required_throughput
        assert throughput
        message = f"the goal is the file's throughput constraint, a cycle time of {format_time(1 / throughput)}"
        self.diagnostics.append(diagnostic_at(self.net, "note", Code.SIZING, message))
        return self.for_cycle_time(1 / throughput)

    def _best_possible(self) -> Fraction:
        """The floor, unless capacities keep the places from getting enough."""
        if all(candidate.reverse is None for candidate in self.search.candidates):
            return self.floor
        return self._fastest(10**15)[0].ratio

    def _fastest(self, budget: int) -> tuple[Plan, Fraction]:
        plan, bound = self.search.fastest(budget)
        if plan is None:
            raise self._failure(
                Code.DEAD_CIRCUIT,
                "found no plan within the budget and the capacities that keeps the net from deadlock",
                "the trade-off starts with the least budget that does",
            )
        return plan, bound

    def for_budget(self, budget: TimeLike) -> Optimum:
        plan, bound = self._fastest(int(given_time(budget, "the budget") * self.unit))
        if plan.ratio:  # Buy nothing that does not help.
            plan = self.search.cheapest(Goal(plan.ratio), known=plan)[0] or plan
        return self._result(plan, bound / self.graph.scale, optimal=plan.ratio <= bound)

    def pareto_front(self, most: int) -> ResultTuple[Optimum]:
        """Each plan that is faster than all cheaper ones, from the cheapest live one to the fastest."""
        points: list[Optimum] = []
        goal = Goal(None)
        while goal.ratio != self.floor:
            plan, least = self.search.cheapest(goal)
            if plan is None and not points:
                raise self._failure(
                    Code.DEAD_CIRCUIT, "found no plan within the capacities that keeps the net from deadlock"
                )
            if plan is None and least == math.inf:
                break
            if plan is None or (points and self.search.out_of_time) or len(points) == most:
                cause = f"after {most} plans" if len(points) == most else "at the time limit"
                cut = diagnostic_at(
                    self.net,
                    "warning",
                    Code.NOT_PROVED,
                    f"the trade-off goes on, but the list ends {cause}",
                    hint=Fix("raise-search-limits"),
                )
                points[-1] = replace(points[-1], diagnostics=(*points[-1].diagnostics, cut))
                break
            best, bound = self.search.fastest(plan.cost, plan)
            best = best or plan
            points.append(
                self._result(best, bound / self.graph.scale, optimal=best.ratio <= bound and best.cost <= least)
            )
            goal = Goal(best.ratio, strict=True)
        return ResultTuple(points)


def _upper_ends(net: Net) -> Iterator[Diagnostic]:
    """Yield the assumption that uncertain times are at their upper ends, and an error for each that has none."""
    yield diagnostic_at(net, "note", Code.ASSUMED, "the plan is sized for the upper end of every uncertain time")
    for node in nodes(net):
        if node.interval and node.interval[1] is None:
            message = f"the time of {describe(node)} has no upper end for which to size"
            yield diagnostic_at(net, "error", Code.UNSUPPORTED, message, node, Fix("choose-corner"))


def _keeps_windows(net: Net, cycle_time: Fraction) -> bool:
    """Return whether the net reaches that cycle time with its windows too."""
    try:
        return solve(net).cycle_time == cycle_time
    except NetError:
        return False


def _add(place: Place, count: int, *, capacity: bool) -> None:
    if capacity:
        place.capacity = (place.capacity or 0) + count
        return
    place.tokens += count
    if len(place.release) > 1:
        place.release += place.release[-1:] * count
