"""Which places to give more tokens or more capacity: for a cycle time, for a budget, or the whole trade-off.

This module turns a net and a choice of places into a question about a marked graph, and the answer back into a net. The
searches are `token_program` and, for nets with arc weights, `best_first`. A capacity is a complementary place, so more
capacity is more tokens on that place's arc. The searches count time and cost in whole units.

A plan says how many units each chosen place gets, and its ratio is its cycle time times the graph's `scale`. The
searches know nothing of windows, which limit how long a token may stay on a place, nor of the signals of a signal
transition graph, which must rise and fall in turns. So a plan is checked against both afterwards.
"""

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
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.markedgraph.expansion import expand
from pnml_tools.markedgraph.steady.analysis import solve
from pnml_tools.markedgraph.validation import require_marked_graph
from pnml_tools.maxplus.howard import expect_solves
from pnml_tools.model.elements import Place, describe, is_random
from pnml_tools.model.net import Net, copy_net, diagnostic_at, nodes, require_net
from pnml_tools.model.times import TimeLike, common_denominator, format_time, given_time
from pnml_tools.results.result import Accuracy, FrozenDict, ResultTuple
from pnml_tools.sizing.best_first import BestFirstSearch
from pnml_tools.sizing.choices import costs_by_place
from pnml_tools.sizing.plans import UNLIMITED_BUDGET, Candidate, Goal, Plan
from pnml_tools.sizing.results import Optimum
from pnml_tools.sizing.signals import Alternation
from pnml_tools.sizing.token_program import TokenProgram
from pnml_tools.structure.checks.times import check_times, random_times_as_means, refuse_resources, refuse_windows
from pnml_tools.structure.edits.timing import at_interval_ends

#: The name by which a user allows plans that stop a signal from alternating.
_SIGNALS = "signals"
#: About how many graphs are solved for a Pareto front of a few points.
_USUAL_SOLVES_OF_A_FRONT = 100


class Optimizer:
    """Sizes the chosen places of one net: their tokens or, with `capacities`, their capacities.

    `places` gives the cost of a unit by id, name or pattern. All questions to one optimizer share its time limit.
    """

    def __init__(self, net: Net, places: Mapping[str, TimeLike], *, capacities: bool, time_limit: float) -> None:
        logging.getLogger("pnml_tools").info("optimising", extra={"seconds": time_limit})
        require_net(net)
        self._sizes_capacities = capacities
        self._costs, notes = costs_by_place(net, places, capacities=capacities)
        #: Costs times this are whole numbers.
        self._cost_scale = common_denominator(self._costs.values())
        self._net = net
        if capacities:
            notes += self._give_missing_capacities()
        self._prepare_graph(notes)
        candidates = self._find_candidates()
        self._alternation = Alternation(self._graph)
        #: By the number of each place that is sized, the arc that gets its units.
        self._candidates = self._keeping_signals(candidates)
        self._deadline = Deadline(time_limit)
        self._search: TokenProgram | BestFirstSearch
        if self._graph.rates:
            self._search = BestFirstSearch(self._graph, list(self._candidates.values()), self._deadline)
        else:
            self._search = TokenProgram(expand(self._graph), list(self._candidates.values()), self._deadline)
        if self._search.floor is None:
            message = f"no allowed place lies on this circuit without a token: {self._floor_circuit_text()}"
            raise self._failure(Code.DEAD_CIRCUIT, message)
        #: The ratio of the slowest circuit without a chosen place, which no plan gets below.
        self._floor = self._search.floor

    # Posing the question

    def _give_missing_capacities(self) -> list[Diagnostic]:
        """Give each chosen place without a capacity the least that it can have, and return a note on those."""
        net = self._net
        unlimited = {place.id for place in net.places if place.id in self._costs and place.capacity is None}
        if not unlimited:
            return []
        places = [replace(place, capacity=place.tokens) if place.id in unlimited else place for place in net.places]
        self._net = replace(net, places=places)
        message = f"without a capacity, sizing starts from the initial tokens: {abbreviate(sorted(unlimited))}"
        return [diagnostic_at(self._net, "note", Code.SIZING, message)]

    def _prepare_graph(self, notes: list[Diagnostic]) -> None:
        """Make the graph that is sized, in which each uncertain time is at its upper end, and say what that assumes."""
        net = self._net
        self._graph, warnings = require_marked_graph(net)
        self._diagnostics = [*warnings, *check_times(net), *random_times_as_means(net), *notes]
        self._diagnostics += refuse_resources(net, "sharing is a decision, which only throughput follows")
        has_random_times = any(map(is_random, net.transitions))
        self._accuracy: Accuracy = "upper-bound" if has_random_times else "exact"
        slowest_net = at_interval_ends(net, upper=True)
        if slowest_net:
            self._diagnostics += _upper_end_diagnostics(net)
            self._graph, _ = require_marked_graph(slowest_net)
            self._accuracy = "estimate" if has_random_times else "lower-bound"
        self._checks_windows = bool(self._graph.windows) and slowest_net is None
        if not self._checks_windows:
            self._diagnostics += refuse_windows(net, "with arc weights or uncertain times, no plan is held to them")
        raise_errors(self._diagnostics)

    def _find_candidates(self) -> dict[int, Candidate]:
        """Return a candidate for each chosen place, by its number. Raises `InputError` if there is none.

        The graph has an arc for each place, with the place's number, and after those one for each capacity.
        """
        places = self._net.places
        capacity_arcs = {place: arc for arc, place in enumerate(self._graph.bounded, len(places))}
        candidates = {}
        for number, place in enumerate(places):
            if place.id not in self._costs:
                continue
            cost = int(self._costs[place.id] * self._cost_scale)
            if not self._sizes_capacities:
                candidates[number] = Candidate(number, cost, reverse=capacity_arcs.get(number))
            elif number in capacity_arcs:
                candidates[number] = Candidate(capacity_arcs[number], cost)
        # A racing transition consumes and produces at one instant, so its self-loop needs no room, and the graph has no
        # arc for that capacity.
        if not candidates:
            message = "the capacity of a racing transition's self-loop limits nothing, so there is nothing to size"
            raise input_error(Code.USAGE, message, file=self._net.file, hint="name another place")
        return candidates

    def _keeping_signals(self, candidates: dict[int, Candidate]) -> dict[int, Candidate]:
        """Return the candidates without those of which a single unit stops a signal from alternating."""
        broken_signals = {}
        for number, candidate in candidates.items():
            if signal := self._alternation.broken_signal({candidate.arc: 1}):
                broken_signals[number] = signal
        if not broken_signals or is_ignored(_SIGNALS, self._net.extras.ignored):
            return candidates
        if len(broken_signals) == len(candidates):
            example = next(iter(broken_signals.values()))
            raise InputError([*self._diagnostics, self._signal_diagnostic("any allowed place", example)])
        left_alone = [quoted(self._net.places[number].id) for number in broken_signals]
        message = f"more on these places would stop a signal from rising and falling in turns: {abbreviate(left_alone)}"
        self._diagnostics.append(diagnostic_at(self._net, "note", Code.SIZING, message))
        return {number: candidate for number, candidate in candidates.items() if number not in broken_signals}

    def _signal_diagnostic(self, where: str, signal: str) -> Diagnostic:
        """Return the error that adding there breaks a signal or, if the user ignores signals, that assumption."""
        description = f"that the signal {quoted(signal)} rises and falls in turns"
        message = f"adding to {where} would stop a signal, such as {quoted(signal)}, from rising and falling in turns"
        error = diagnostic_at(self._net, "error", Code.UNREAD, message)
        return refuse_or_assume(_SIGNALS, description, error, self._net.extras.ignored)

    # The questions

    def for_cycle_time(self, cycle_time: TimeLike) -> Optimum:
        """Return the cheapest plan that reaches the cycle time. Raises `NetError` if none is found."""
        target = given_time(cycle_time, "the cycle time") * self._graph.scale
        if target < self._floor:
            raise self._below_floor_failure(target)
        if not target:
            raise input_error(Code.USAGE, "the cycle time to reach must be above 0")
        plan, cost_bound = self._search.cheapest(Goal(target))
        if plan is None and cost_bound < math.inf:
            raise self._failure(Code.UNREACHABLE, "the search ended before it found a plan", Fix("raise-time-limit"))
        if plan is None:
            message = (
                f"the capacities leave no room to reach {self._time_text(target)}; "
                f"the best that can be had is {self._time_text(self._best_possible_ratio())}"
            )
            raise self._failure(Code.UNREACHABLE, message, Fix("size-capacities"))
        return self._result(plan, Fraction(int(cost_bound), self._cost_scale), is_proved=plan.cost <= cost_bound)

    def for_own_constraint(self) -> Optimum:
        """Return the cheapest plan that meets the throughput constraint which the net's file states."""
        throughput = self._net.extras.required_throughput
        assert throughput
        message = f"the goal is the file's throughput constraint, a cycle time of {format_time(1 / throughput)}"
        self._diagnostics.append(diagnostic_at(self._net, "note", Code.SIZING, message))
        return self.for_cycle_time(1 / throughput)

    def for_budget(self, budget: TimeLike) -> Optimum:
        """Return the fastest plan within the budget, and of equally fast ones the cheapest."""
        scaled_budget = int(given_time(budget, "the budget") * self._cost_scale)
        plan, ratio_bound = self._fastest(scaled_budget)
        if plan.ratio:  # Buy nothing that does not help.
            cheaper, _ = self._search.cheapest(Goal(plan.ratio), known=plan)
            plan = cheaper or plan
        return self._result(plan, ratio_bound / self._graph.scale, is_proved=plan.ratio <= ratio_bound)

    def pareto_front(self, max_points: int) -> ResultTuple[Optimum]:
        """Return each plan that is faster than all cheaper ones, from the cheapest live one to the fastest.

        Each point is the fastest plan for the least cost that beats the point before.
        """
        expect_solves(expand(self._graph), _USUAL_SOLVES_OF_A_FRONT)
        points: list[Optimum] = []
        goal = Goal(None)
        while goal.ratio != self._floor:
            cheapest, cost_bound = self._search.cheapest(goal)
            if cheapest is None and not points:
                message = "found no plan within the capacities that keeps the net from deadlock"
                raise self._failure(Code.DEAD_CIRCUIT, message)
            if cheapest is None and cost_bound == math.inf:  # The capacities allow nothing faster.
                break
            if len(points) == max_points:
                points[-1] = self._as_last_of_cut_list(points[-1], f"after {max_points} plans")
                break
            if cheapest is None or (points and self._deadline.has_passed):
                points[-1] = self._as_last_of_cut_list(points[-1], "at the time limit")
                break
            fastest, ratio_bound = self._search.fastest(cheapest.cost, known=cheapest)
            plan = fastest or cheapest
            is_proved = plan.ratio <= ratio_bound and plan.cost <= cost_bound
            points.append(self._result(plan, ratio_bound / self._graph.scale, is_proved=is_proved))
            goal = Goal(plan.ratio, strict=True)
        return ResultTuple(points)

    def _fastest(self, budget: int) -> tuple[Plan, Fraction]:
        """Return the fastest plan within a scaled budget, and a bound on its ratio. Raises `NetError` without one."""
        plan, ratio_bound = self._search.fastest(budget)
        if plan is None:
            message = "found no plan within the budget and the capacities that keeps the net from deadlock"
            raise self._failure(Code.DEAD_CIRCUIT, message, "the trade-off starts with the least budget that does")
        return plan, ratio_bound

    def _best_possible_ratio(self) -> Fraction:
        """Return the least ratio at any cost. It is the floor, unless the places' capacities are too small."""
        if all(candidate.reverse is None for candidate in self._candidates.values()):
            return self._floor
        plan, _ = self._fastest(UNLIMITED_BUDGET)
        return plan.ratio

    # Reporting

    def _result(self, plan: Plan, bound: Fraction, *, is_proved: bool) -> Optimum:
        """Return the result for a plan, with a copy of the net in which it is carried out."""
        net = copy_net(self._net)
        added = {}
        sizes = {}
        for number, count in zip(self._candidates, plan.added):
            place = net.places[number]
            if count:
                added[place.id] = count
            if self._sizes_capacities:
                place.capacity = (place.capacity or 0) + count
                sizes[place.id] = place.capacity
            else:
                _add_tokens(place, count)
                sizes[place.id] = place.tokens
        diagnostics = [*self._diagnostics, *self._broken_constraints(plan, net)]
        raise_errors(diagnostics)
        if not is_proved:
            message = "the search ended before it proved this plan the best"
            diagnostics.append(diagnostic_at(net, "warning", Code.NOT_PROVED, message, hint=Fix("raise-time-limit")))
        return Optimum(
            cycle_time=plan.ratio / self._graph.scale,
            cost=Fraction(plan.cost, self._cost_scale),
            added=FrozenDict(added),
            sizes=FrozenDict(sizes),
            total_size=sum((size * self._costs[place_id] for place_id, size in sizes.items()), Fraction(0)),
            throughput=self._graph.scale / plan.ratio if plan.ratio else None,
            accuracy=self._accuracy,
            optimal=is_proved and self._accuracy in ("exact", "lower-bound"),
            bound=bound,
            diagnostics=tuple(diagnostics),
            net=net,
        )

    def _broken_constraints(self, plan: Plan, improved: Net) -> Iterator[Diagnostic]:
        """Yield an error, or an assumption, for what the search leaves out and the plan breaks.

        A plan that is best without those constraints, and keeps them, is also best with them.
        """
        added = {candidate.arc: count for candidate, count in zip(self._candidates.values(), plan.added) if count}
        if signal := self._alternation.broken_signal(added):
            yield self._signal_diagnostic("the places of the best plan", signal)
        if self._checks_windows and not _keeps_windows(improved, plan.ratio / self._graph.scale):
            cycle_time = self._time_text(plan.ratio)
            reason = f"the best plan without them has the cycle time {cycle_time}, at which it breaks them"
            yield from refuse_windows(improved, reason)

    def _as_last_of_cut_list(self, point: Optimum, when: str) -> Optimum:
        """Return the point with a warning that the Pareto front goes on after it."""
        message = f"the trade-off goes on, but the list ends {when}"
        warning = diagnostic_at(self._net, "warning", Code.NOT_PROVED, message, hint=Fix("raise-search-limits"))
        return replace(point, diagnostics=(*point.diagnostics, warning))

    def _below_floor_failure(self, target: Fraction) -> NetError:
        """Return the error for a target that a circuit without a chosen place rules out."""
        circuit = self._floor_circuit_text()
        if self._sizes_capacities:
            cause = f"however large those places are, the circuit {circuit} needs {self._time_text(self._floor)}"
            hint = "give it more tokens or room, or shorten one of its times"
        else:
            best = self._time_text(self._best_possible_ratio())
            cause = f"no allowed place lies on the circuit {circuit}, so the best that can be had is {best}"
            hint = "allow one of its places too, or shorten one of its times"
        message = f"the cycle time {self._time_text(target)} cannot be reached: {cause}"
        return self._failure(Code.UNREACHABLE, message, hint)

    def _failure(self, code: Code, message: str, hint: Hint = None) -> NetError:
        return NetError([*self._diagnostics, diagnostic_at(self._net, "error", code, message, hint=hint)])

    def _floor_circuit_text(self) -> str:
        return abbreviate(self._graph.circuit_labels(self._search.floor_circuit), 25, " -> ")

    def _time_text(self, ratio: Fraction) -> str:
        return format_time(ratio / self._graph.scale)


def _upper_end_diagnostics(net: Net) -> Iterator[Diagnostic]:
    """Yield the assumption that uncertain times are at their upper ends, and an error for each that has none."""
    yield diagnostic_at(net, "note", Code.ASSUMED, "the plan is sized for the upper end of every uncertain time")
    for node in nodes(net):
        if not node.interval:
            continue
        _, upper_end = node.interval
        if upper_end is None:
            message = f"the time of {describe(node)} has no upper end for which to size"
            yield diagnostic_at(net, "error", Code.UNSUPPORTED, message, node, Fix("choose-corner"))


def _keeps_windows(net: Net, cycle_time: Fraction) -> bool:
    """Return whether the net reaches that cycle time with its windows too."""
    try:
        return solve(net).cycle_time == cycle_time
    except NetError:
        return False


def _add_tokens(place: Place, count: int) -> None:
    """Add tokens to a place. If each of its tokens has its own release time, the new ones get that of the last.

    A release time is when an initial token becomes available. A single one holds for all of the place's tokens.
    """
    place.tokens += count
    if len(place.release) > 1:
        last_release = place.release[-1:]
        place.release += last_release * count
