"""The averages of a net of exponential and immediate transitions, from its Markov chain.

The chain is that of the firings: it visits the markings in which an immediate transition fires like all others, and
they weigh nothing in time. So loops of immediate transitions need no treatment of their own.
"""

from __future__ import annotations

import logging
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from pnml_tools.behaviour.firing import Rules
from pnml_tools.behaviour.pumps import pump_in
from pnml_tools.behaviour.state_space import StateSpace
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.limits import limit
from pnml_tools.diagnostics.wording import abbreviate, pluralize
from pnml_tools.kernels.arrays import Array
from pnml_tools.kernels.engine import working_time
from pnml_tools.model.net import diagnostic_at
from pnml_tools.stochastic.averages import Averages, Estimate, NotApplicableError, death, own_figures, timeless
from pnml_tools.stochastic.stationary import stationary
from pnml_tools.stochastic.timed_rules import TimedRules


def markov_averages(timed: TimedRules, deadline: float) -> Averages:
    """Raises `NotApplicableError` if the chain is too large for the limits, and `NetError` without a steady state."""
    logging.getLogger("pnml_tools").info("building the Markov chain")
    chain = _Chain(timed, _explored(timed, (working_time() + deadline) / 2))
    logging.getLogger("pnml_tools").info("solving the Markov chain")
    classes = list(chain.space.final_components())
    for states in (states for states in classes if not chain.stays[states].any()):
        raise timeless(timed, np.flatnonzero(chain.space.firing_in(states)).tolist())
    odds = chain.odds_of(classes, deadline)
    visits, residual = np.zeros(chain.space.states), 0.0  # in a time unit
    for states, chance in zip(classes, odds.tolist()):
        shares, own_residual = stationary(chain.within(states), deadline)
        visits[states], residual = chance * shares / (shares @ chain.stays[states]), max(residual, own_residual)
    rates, in_progress, tokens = (each.tolist() for each in own_figures(timed, *chain.averages(visits)))
    found = Averages(
        "markov",
        f"exact up to rounding, from a chain of {pluralize(len(visits), 'state')}, with a residual of {residual:.1g}",
        list(map(Estimate.exact, rates)),
        in_progress,
        list(map(Estimate.exact, tokens)),
    )
    if len(classes) > 1:
        chances = abbreviate([f"{chance:.3g}" for chance in sorted(odds.tolist(), reverse=True)])
        message = (
            f"the net settles into one of {len(classes):,} behaviours for good, with the chances {chances}; "
            "the figures are their mean, which no single run need show"
        )
        found.diagnostics.append(diagnostic_at(timed.net, "warning", Code.SEVERAL_OUTCOMES, message))
    return found


def _explored(timed: TimedRules, deadline: float) -> StateSpace:
    """Exponential times never tie, so only the immediate rules keep their ranks."""
    pairs = zip(timed.rules.rules, timed.timings)
    ranked = [replace(rule, priority=rule.priority if timing.is_immediate else -1) for rule, timing in pairs]
    rules = Rules(timed.rules.initial, ranked, timed.rules.own_places)
    space, most = StateSpace(rules, rules.initial, keep_edges=True), limit("MARKOV_STATES")
    while not space.is_complete:
        trace = space.advance(limit("SEARCH_BYTES"))
        if (state := space.dead_state) is not None:
            raise death(timed, space.trace_to(state), space.marking(state), is_whole=True)
        if trace is not None and pump_in(rules, rules.initial, trace):
            raise NotApplicableError("its markings are infinitely many")
        if space.obstacle or space.states > most:
            raise NotApplicableError(
                f"its chain has over {min(most, space.states):,} states (PNML_LIMIT_MARKOV_STATES)"
            )
        if working_time() > deadline and space.states > 1000 and not space.is_complete:
            raise NotApplicableError(f"time ran out after {space.states:,} states of its chain")
    return space


class _Chain:
    """Of a complete search in which no marking is dead."""

    def __init__(self, timed: TimedRules, space: StateSpace) -> None:
        self.space, timings = space, timed.timings
        self._means = np.array([float(each.mean) for each in timings])
        first, heads = space.adjacency
        self._rules, degrees = space.edge_labels(np.array([each.servers for each in timings], dtype=np.int64))
        urges = np.array([float((each.weight or 1) if each.is_immediate else 1 / each.mean) for each in timings])
        flows = urges[self._rules] * degrees
        totals, self._fan_out = np.add.reduceat(flows, first[:-1]), np.diff(first)
        #: The mean time of a visit to each state.
        self.stays = np.where(self._means[self._rules[first[:-1]]] > 0, 1 / totals, 0)
        self._chances = flows / np.repeat(totals, self._fan_out)
        self._steps = sparse.csr_matrix((self._chances, heads, first), shape=(space.states,) * 2, copy=True)
        self._steps.sum_duplicates()

    def within(self, states: Array) -> Any:
        return self._steps if len(states) == self.space.states else self._steps[states][:, states]

    def odds_of(self, classes: list[Array], deadline: float) -> Array:
        """The chance of ending in each: its visits, if each class is one state that leads back to the start."""
        if len(classes) == 1:
            return np.ones(1)
        count, merged = len(classes), np.full(self.space.states, -1)
        for number, states in enumerate(classes):
            merged[states] = number
        passing = np.flatnonzero(merged < 0)
        merged[passing] = count + np.arange(len(passing))
        steps = self._steps[passing].tocoo()
        tails = np.concatenate([np.arange(count), count + steps.row])
        heads = np.concatenate([np.full(count, merged[0]), merged[steps.col]])
        matrix = sparse.csr_matrix(
            (np.concatenate([np.ones(count), steps.data]), (tails, heads)), (len(passing) + count,) * 2
        )
        shares = stationary(matrix, deadline).shares[:count]
        return np.asarray(shares / shares.sum())

    def averages(self, visits: Array) -> tuple[Array, Array, Array]:
        """Each rule's firings and running clocks, and each place's tokens."""
        firings = np.bincount(self._rules, np.repeat(visits, self._fan_out) * self._chances, len(self._means))
        times = visits * self.stays
        tokens = np.array([times @ self.space.tokens_on(p) for p in range(self.space.net.own_places)])
        return firings, firings * self._means, tokens
