"""Searches a shop's choices: exactly where there is time, and by seeded annealing where there is not."""

from __future__ import annotations

import math
import random
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from fractions import Fraction

from ...sizing.token_program import Candidate, Cover, Goal
from ..building.graph import Resource
from .problem import Problem, Ratio, Trial

#: With more sequences than this, trying each is hopeless.
_SEQUENCES = 50_000
_ROUND_SECONDS = 1.0


class Search:
    """Looks for the fastest choice or, given a `target`, for any that reaches it with at most the totals.

    After `run`, `best` is the best choice found. No choice is below `bound`; with a target, `proved` says
    that either `best` reaches it or nothing does.
    """

    def __init__(self, problem: Problem, deadline: float, *, target: Fraction | None = None) -> None:
        self.problem, self.deadline, self.target = problem, deadline, target
        self.bound: Ratio = problem.bound()
        self.proved = self.interrupted = False
        self.best = problem.solve(problem.shop.sequence, problem.filled(problem.least))

    @property
    def done(self) -> bool:
        return self.best.ratio <= (self.bound if self.target is None else self.target) or (
            self.target is not None and self.bound > self.target
        )

    def offer(self, trial: Trial) -> None:
        if trial.ratio < self.best.ratio:
            self.best = trial

    def run(self, *, seed: int, jobs: int) -> Search:
        problem = self.problem
        try:
            if not self.done and not problem.reorder and problem.least and problem.least.keys() <= problem.linear:
                self.proved = self._by_integer_program()
            elif not self.done:
                until = (time.monotonic() + self.deadline) / 2
                small = problem.sequence_count() <= _SEQUENCES
                self.proved = small and all(self._branch(sequence, until) for sequence in problem.sequences())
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
        problem, sequence = self.problem, self.problem.shop.sequence
        graph, resources = problem.plant(sequence).graph(problem.given | problem.least)
        arcs = {resource: arc for arc, resource in resources.items() if resource in problem.least}
        cover = Cover(graph, [Candidate(arc, 1) for arc in arcs.values()], self.deadline - time.monotonic())
        budget = problem.spare(problem.least)["fixture"]
        if self.target is None:
            plan, low = cover.fastest(budget)
            self.bound = max(self.bound, low)
            proved = plan is not None and plan.ratio <= low
        else:
            plan, least = cover.cheapest(Goal(self.target), budget=budget)
            proved = least > budget
        if plan:
            amounts = {resource: 1 + added for resource, added in zip(arcs, plan.added)}
            self.offer(problem.solve(sequence, amounts if self.target else problem.filled(amounts)))
        self.interrupted = not cover.deadline
        return proved

    def _branch(self, sequence: Sequence[str], until: float) -> bool:
        """Try all amounts for one sequence. False if time ran out.

        A critical circuit stays for as long as the amounts of its resources do, so a better choice raises one
        of them. That holds even where more of a resource makes a shop slower, as taking turns in a fixed
        order can. The branches fix those that they pass over, so no choice comes twice.
        """
        problem, strict = self.problem, self.target is None
        stack: list[tuple[dict[Resource, int], frozenset[Resource]]] = [(problem.least, frozenset())]
        while stack and not self.done:
            if time.monotonic() > until:
                return False
            amounts, fixed = stack.pop()
            goal = self.best.ratio if self.target is None else self.target
            enough = problem.enough(goal, strict=strict)
            if any(amounts[resource] < enough[resource] for resource in fixed):
                continue
            amounts = {resource: max(amount, enough[resource]) for resource, amount in amounts.items()}
            spare = problem.spare(amounts)
            if min(spare.values(), default=0) < 0:
                continue
            trial = problem.solve(sequence, amounts)
            free = [resource for resource in amounts if resource not in fixed and spare[resource.kind]]
            if trial.ratio < goal or (trial.ratio == goal and not strict):
                self.offer(problem.solve(sequence, problem.filled(amounts)) if strict else trial)
            if trial.ratio >= self.best.ratio or not strict:
                free = [resource for resource in trial.blamed if resource in free]
                goal = self.best.ratio if self.target is None else self.target
                if isinstance(goal, Fraction) and goal and problem.linear.issuperset(free):
                    lack = Goal(goal, strict).tokens_for(trial.weight) - trial.tokens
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
                from ...model.processes import worker_pool

                pool = stack.enter_context(worker_pool(jobs - 1))
            number = 0
            while not self.done and (now := time.monotonic()) < self.deadline:
                heat = 0.01 * 0.05 ** ((now - start) / (self.deadline - start))
                until = time.time() + min(_ROUND_SECONDS, self.deadline - now)
                tasks = [
                    (self.problem, chain, f"{seed} {number} {job}", heat, until) for job, chain in enumerate(chains)
                ]
                others = [pool.submit(_round, *task) for task in tasks[1:]] if pool else []
                for trial in _walk(*tasks[0]):
                    chains[0] = trial
                    self.offer(trial)
                    if self.done:
                        break
                for job, future in enumerate(others, 1):
                    chains[job], best = future.result()
                    self.offer(best)
                number += 1


def _round(problem: Problem, start: Trial, seed: str, heat: float, until: float) -> tuple[Trial, Trial]:
    last = best = start
    for last in _walk(problem, start, seed, heat, until):
        best = last if last.ratio < best.ratio else best
    return last, best


def _walk(problem: Problem, current: Trial, seed: str, heat: float, until: float) -> Iterator[Trial]:
    """The choices that the Metropolis rule accepts. `heat` is a share of the cycle time."""
    chance = random.Random(seed)
    while time.time() < until:
        sequence, amounts = list(current.sequence), dict(current.amounts)
        if problem.reorder and (not amounts or chance.random() < 0.6):
            i, j = chance.randrange(len(sequence)), chance.randrange(len(sequence))
            if chance.random() < 0.5:
                sequence[i], sequence[j] = sequence[j], sequence[i]
            else:
                sequence.insert(j, sequence.pop(i))
        elif amounts:
            taker = chance.choice(current.blamed if current.blamed and chance.random() < 0.8 else list(amounts))
            givers = [
                r for r, amount in amounts.items() if r.kind == taker.kind and r != taker and amount > problem.least[r]
            ]
            if not givers:
                continue
            amounts[chance.choice(givers)] -= 1
            amounts[taker] += 1
        trial = problem.solve(sequence, amounts)
        if trial.ratio <= current.ratio or (
            current.ratio
            and trial.ratio < 2 * current.ratio
            and chance.random() < math.exp((1 - trial.ratio / current.ratio) / heat)
        ):
            current = trial
            yield current
