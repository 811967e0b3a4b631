"""Searches a shop's choices: exactly where there is time, and by seeded annealing where there is not."""

from __future__ import annotations

import math
import random
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from fractions import Fraction

from pnml_tools.fms.building.graph import Resource
from pnml_tools.fms.search.design_space import DesignSpace, Evaluation, Ratio
from pnml_tools.sizing.token_program import Candidate, Goal, TokenProgram

#: With more sequences than this, trying each is hopeless.
_SEQUENCES = 50_000
_ROUND_SECONDS = 1.0


class DesignSearch:
    """Looks for the fastest choice or, given a `target`, for any that reaches it with at most the totals.

    After `run`, `best` is the best choice found. No choice is below `bound`; with a target, `proved` says
    that either `best` reaches it or nothing does.
    """

    def __init__(self, space: DesignSpace, deadline: float, *, target: Fraction | None = None) -> None:
        self.space, self.deadline, self.target = space, deadline, target
        self.bound: Ratio = space.bound()
        self.proved = self.interrupted = False
        self.best = space.solve(space.shop.sequence, space.with_spare_assigned(space.least))

    @property
    def done(self) -> bool:
        return self.best.ratio <= (self.bound if self.target is None else self.target) or (
            self.target is not None and self.bound > self.target
        )

    def offer(self, evaluation: Evaluation) -> None:
        if evaluation.ratio < self.best.ratio:
            self.best = evaluation

    def run(self, *, seed: int, jobs: int) -> DesignSearch:
        space = self.space
        try:
            if not self.done and not space.reorder and space.least and space.least.keys() <= space.linear:
                self.proved = self._by_integer_program()
            elif not self.done:
                until = (time.monotonic() + self.deadline) / 2
                small = space.sequence_count() <= _SEQUENCES
                self.proved = small and all(self._branch(sequence, until) for sequence in space.sequences())
                if not self.proved:
                    self._anneal(seed, jobs)
        except KeyboardInterrupt:
            self.interrupted = True
        self.proved = self.proved or self.done
        if self.proved and self.target is None:
            self.bound = self.best.ratio
        return self

    def _by_integer_program(self) -> bool:
        """Where each part type comes once a pass, a fixture is just a token."""
        space, sequence = self.space, self.space.shop.sequence
        graph, _, resources = space.shop_graph(sequence).graph(space.given | space.least)
        arcs = {resource: arc for arc, resource in resources.items() if resource in space.least}
        program = TokenProgram(graph, [Candidate(arc, 1) for arc in arcs.values()], self.deadline - time.monotonic())
        budget = space.spare(space.least)["fixture"]
        if self.target is None:
            plan, low = program.fastest(budget)
            self.bound = max(self.bound, low)
            proved = plan is not None and plan.ratio <= low
        else:
            plan, least = program.cheapest(Goal(self.target), budget=budget)
            proved = least > budget
        if plan:
            amounts = {resource: 1 + added for resource, added in zip(arcs, plan.added)}
            self.offer(space.solve(sequence, amounts if self.target else space.with_spare_assigned(amounts)))
        self.interrupted = program.interrupted
        return proved

    def _branch(self, sequence: Sequence[str], until: float) -> bool:
        """Try all amounts for one sequence. False if time ran out.

        A critical circuit stays for as long as the amounts of its resources do, so a better choice raises one
        of them. That holds even where more of a resource makes a shop slower, as taking turns in a fixed
        order can. The branches fix those that they pass over, so no choice comes twice.
        """
        space, strict = self.space, self.target is None
        stack: list[tuple[dict[Resource, int], frozenset[Resource]]] = [(space.least, frozenset())]
        while stack and not self.done:
            if time.monotonic() > until:
                return False
            amounts, fixed = stack.pop()
            goal = self.best.ratio if self.target is None else self.target
            enough = space.least_amounts_for(goal, strict=strict)
            if any(amounts[resource] < enough[resource] for resource in fixed):
                continue
            amounts = {resource: max(amount, enough[resource]) for resource, amount in amounts.items()}
            spare = space.spare(amounts)
            if min(spare.values(), default=0) < 0:
                continue
            evaluation = space.solve(sequence, amounts)
            free = [resource for resource in amounts if resource not in fixed and spare[resource.kind]]
            if evaluation.ratio < goal or (evaluation.ratio == goal and not strict):
                self.offer(space.solve(sequence, space.with_spare_assigned(amounts)) if strict else evaluation)
            if evaluation.ratio >= self.best.ratio or not strict:
                free = [resource for resource in evaluation.critical_resources if resource in free]
                goal = self.best.ratio if self.target is None else self.target
                if isinstance(goal, Fraction) and goal and space.linear.issuperset(free):
                    lack = Goal(goal, strict).tokens_for(evaluation.weight) - evaluation.tokens
                    free = free if lack <= spare.get("fixture", 0) else []
            branches = [
                ({**amounts, resource: amounts[resource] + 1}, fixed.union(free[:i])) for i, resource in enumerate(free)
            ]
            stack += reversed(branches)
        return True

    def _anneal(self, seed: int, jobs: int) -> None:
        """One chain on each core, in short rounds, so that Ctrl-C loses little."""
        start, chains = time.monotonic(), [self.best] * jobs
        with ExitStack() as stack:
            pool = None
            if jobs > 1:
                from pnml_tools.kernels.processes import worker_pool

                pool = stack.enter_context(worker_pool(jobs - 1))
            number = 0
            while not self.done and (now := time.monotonic()) < self.deadline:
                heat = 0.01 * 0.05 ** ((now - start) / (self.deadline - start))
                until = time.time() + min(_ROUND_SECONDS, self.deadline - now)
                tasks = [(self.space, chain, f"{seed} {number} {job}", heat, until) for job, chain in enumerate(chains)]
                others = [pool.submit(_round, *task) for task in tasks[1:]] if pool else []
                for evaluation in _walk(*tasks[0]):
                    chains[0] = evaluation
                    self.offer(evaluation)
                    if self.done:
                        break
                for job, future in enumerate(others, 1):
                    chains[job], best = future.result()
                    self.offer(best)
                number += 1


def _round(
    space: DesignSpace, start: Evaluation, seed: str, heat: float, until: float
) -> tuple[Evaluation, Evaluation]:
    last = best = start
    for last in _walk(space, start, seed, heat, until):
        best = last if last.ratio < best.ratio else best
    return last, best


def _walk(space: DesignSpace, current: Evaluation, seed: str, heat: float, until: float) -> Iterator[Evaluation]:
    """The choices that the Metropolis rule accepts. `heat` is a share of the cycle time."""
    chance = random.Random(seed)
    while time.time() < until:
        sequence, amounts = list(current.sequence), dict(current.amounts)
        if space.reorder and (not amounts or chance.random() < 0.6):
            i, j = chance.randrange(len(sequence)), chance.randrange(len(sequence))
            if chance.random() < 0.5:
                sequence[i], sequence[j] = sequence[j], sequence[i]
            else:
                sequence.insert(j, sequence.pop(i))
        elif amounts:
            recipient = chance.choice(
                current.critical_resources if current.critical_resources and chance.random() < 0.8 else list(amounts)
            )
            donors = [
                r
                for r, amount in amounts.items()
                if r.kind == recipient.kind and r != recipient and amount > space.least[r]
            ]
            if not donors:
                continue
            amounts[chance.choice(donors)] -= 1
            amounts[recipient] += 1
        evaluation = space.solve(sequence, amounts)
        if evaluation.ratio <= current.ratio or (
            current.ratio
            and evaluation.ratio < 2 * current.ratio
            and chance.random() < math.exp((1 - evaluation.ratio / current.ratio) / heat)
        ):
            current = evaluation
            yield current
