"""Searches a shop's designs: exactly where there is time, and by simulated annealing where there is not.

If the sequence is fixed and each fixture is just a token, the question is an integer program over circuits; see
`sizing.token_program`. Otherwise a branch and bound on the resources of critical circuits runs for each sequence, for
half of the time. If that does not finish, annealing gets the rest. The exact methods take exponential time at worst.

A design is an input sequence with the amounts of buffer spaces and of fixtures, such as pallets, which parts hold for
their whole routes. Its ratio is its cycle time in scaled time, and infinite for a deadlock.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from fractions import Fraction
from typing import NamedTuple

from pnml_tools.fms.building.graph import ShopResource
from pnml_tools.fms.search.annealing import Chain, metropolis_walk, run_chain, temperature_at
from pnml_tools.fms.search.design_space import Amounts, Design, DesignSpace
from pnml_tools.fms.search.order_search import Ratio
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.sizing.plans import Candidate, Goal
from pnml_tools.sizing.token_program import TokenProgram

#: With more sequences than this, trying each is hopeless.
_MOST_SEQUENCES = 50_000
#: Annealing runs in rounds of so many seconds, so that Ctrl-C loses little of the other processes' work.
_ROUND_SECONDS = 1.0


class _Subproblem(NamedTuple):
    """The designs that have at least these amounts, and exactly these of the `frozen` resources."""

    amounts: Amounts
    frozen: frozenset[ShopResource]


class DesignSearch:
    """Looks for the fastest design or, given a `target` ratio, for any that reaches it with at most the totals.

    `best` is the best design found, and none has a ratio below `bound`. After `run`, `proved` says that `best` is
    optimal or, with a target, that either `best` reaches it or nothing does.
    """

    def __init__(self, space: DesignSpace, deadline: Deadline, *, target: Fraction | None = None) -> None:
        self._space = space
        self._deadline = deadline
        self._target = target
        self.bound: Ratio = space.bound()
        self.proved = False
        self.best = space.solve(space.shop.sequence, space.with_spare_assigned(space.least_amounts))

    @property
    def is_settled(self) -> bool:
        """Whether `best` and `bound` answer the question already."""
        if self._target is None:
            return self.best.ratio <= self.bound
        return self.best.ratio <= self._target or self.bound > self._target

    @property
    def _goal_ratio(self) -> Ratio:
        """The target to reach or, without one, the ratio to get below."""
        return self.best.ratio if self._target is None else self._target

    def _keep_if_better(self, design: Design) -> None:
        if design.ratio < self.best.ratio:
            self.best = design

    def run(self, *, seed: int, jobs: int) -> DesignSearch:
        """Search until the question is settled, the deadline passes, or the user presses Ctrl-C."""
        if not self.is_settled:
            with self._deadline.ended_by_interrupt():
                self._search(seed, jobs)
        self.proved = (self.proved and self._space.are_orders_proved) or self.is_settled
        if self.proved and self._target is None:
            self.bound = self.best.ratio
        return self

    def _search(self, seed: int, jobs: int) -> None:
        """Run the methods that suit the space, and set `proved` if an exact one finishes."""
        space = self._space
        if not space.reorder and space.least_amounts and space.token_like.issuperset(space.least_amounts):
            self.proved = self._solve_integer_program()
            return
        exact_deadline = self._deadline.share(0.5)
        if space.sequence_count() <= _MOST_SEQUENCES:
            self.proved = all(self._branch_and_bound(sequence, exact_deadline) for sequence in space.sequences())
        if self.proved:
            return
        if jobs > 1:
            from pnml_tools.kernels.processes import worker_pool

            with worker_pool(jobs - 1) as pool:
                self._anneal(seed, jobs, pool)
        else:
            self._anneal(seed, jobs, pool=None)

    def _solve_integer_program(self) -> bool:
        """Share the fixtures as tokens on their arcs, and return whether the answer is proved."""
        space = self._space
        sequence = space.shop.sequence
        marked = space.shop_graph(sequence).marked_graph(space.fixed_amounts | space.least_amounts)
        arc_of = {resource: arc for arc, resource in marked.resources.items() if resource in space.least_amounts}
        program = TokenProgram(marked.graph, [Candidate(arc, cost=1) for arc in arc_of.values()], self._deadline)
        budget = space.spare(space.least_amounts)["fixture"]
        if self._target is None:
            plan, ratio_bound = program.fastest(budget)
            self.bound = max(self.bound, ratio_bound)
            is_proved = plan is not None and plan.ratio <= ratio_bound
        else:
            plan, cost_bound = program.cheapest(Goal(self._target), budget=budget)
            is_proved = cost_bound > budget
        if plan:
            amounts = {resource: space.least_amounts[resource] + added for resource, added in zip(arc_of, plan.added)}
            if not self._target:
                amounts = space.with_spare_assigned(amounts)
            self._keep_if_better(space.solve(sequence, amounts))
        return is_proved

    def _branch_and_bound(self, sequence: Sequence[str], deadline: Deadline) -> bool:
        """Search all amounts for one sequence, depth first from the least ones. Return False if time ran out.

        A critical circuit stays for as long as the amounts of its resources do, so a better design raises one of them.
        That holds even where more of a resource makes a shop slower, as it can with round robin in a fixed order.
        Each branch freezes the resources of the branches before it, so no design comes twice.
        """
        stack = [_Subproblem(self._space.least_amounts, frozenset())]
        while stack and not self.is_settled:
            if deadline.has_passed:
                return False
            subproblem = stack.pop()
            amounts = self._least_promising_amounts(subproblem)
            if amounts is None:
                continue
            design = self._space.solve(sequence, amounts)
            if self._target is None and design.ratio < self.best.ratio:
                self._keep_if_better(self._space.solve(sequence, self._space.with_spare_assigned(amounts)))
            elif self._target is not None and design.ratio <= self._target:
                self._keep_if_better(design)
            to_raise = self._resources_to_raise(design, subproblem.frozen)
            for index, resource in reversed(list(enumerate(to_raise))):
                raised = {**amounts, resource: amounts[resource] + 1}
                stack.append(_Subproblem(raised, subproblem.frozen.union(to_raise[:index])))
        return True

    def _least_promising_amounts(self, subproblem: _Subproblem) -> Amounts | None:
        """Return the subproblem's amounts, raised to what Little's law asks for the goal; None if they cannot be."""
        needed = self._space.least_amounts_for(self._goal_ratio, strict=self._target is None)
        if any(subproblem.amounts[resource] < needed[resource] for resource in subproblem.frozen):
            return None
        amounts = {resource: max(amount, needed[resource]) for resource, amount in subproblem.amounts.items()}
        is_affordable = all(spare >= 0 for spare in self._space.spare(amounts).values())
        return amounts if is_affordable else None

    def _resources_to_raise(self, design: Design, frozen: frozenset[ShopResource]) -> list[ShopResource]:
        """Return the resources to branch on: each better design of the subproblem has more of one of them."""
        spare = self._space.spare(design.amounts)
        raisable = [resource for resource in design.amounts if resource not in frozen and spare[resource.kind]]
        is_minimising = self._target is None
        if is_minimising and design.ratio < self.best.ratio:
            # Giving out the spare units made this design slower. All must be given out, so try every way.
            return raisable
        critical = [resource for resource in design.critical_resources if resource in raisable]
        goal = self._goal_ratio
        if isinstance(goal, Fraction) and goal and self._space.token_like.issuperset(critical):
            tokens_needed = Goal(goal, strict=is_minimising).tokens_for(design.circuit_delay)
            if tokens_needed - design.circuit_tokens > spare.get("fixture", 0):
                return []
        return critical

    def _anneal(self, seed: int, jobs: int, pool: Executor | None) -> None:
        """Run one annealing chain in this process and one in each worker, until the deadline."""
        total_seconds = self._deadline.seconds_left
        states = [self.best] * jobs
        round_number = 0
        while not self.is_settled:
            seconds_left = self._deadline.seconds_left
            if seconds_left <= 0:
                return
            progress = 1 - seconds_left / total_seconds if total_seconds < math.inf else 0
            temperature = temperature_at(progress)
            round_deadline = self._deadline.within(_ROUND_SECONDS)
            own_chain, *other_chains = [
                Chain(self._space, state, f"{seed} {round_number} {job}", temperature)
                for job, state in enumerate(states)
            ]
            futures = []
            if pool is not None:
                futures = [pool.submit(run_chain, chain, round_deadline.seconds_left) for chain in other_chains]
            for design in metropolis_walk(own_chain, round_deadline):
                states[0] = design
                self._keep_if_better(design)
                if self.is_settled:
                    break
            for job, future in enumerate(futures, 1):
                states[job], chain_best = future.result()
                self._keep_if_better(chain_best)
            round_number += 1
