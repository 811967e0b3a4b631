"""The averages of a generalised stochastic Petri net (GSPN), from its continuous-time Markov chain (CTMC).

All transitions must be exponential or immediate. The method is that of the embedded Markov chain, which takes one step
for each firing. Its stationary distribution, weighted with the mean sojourn times, is that of the CTMC. The vanishing
markings, in which an immediate transition fires, are not eliminated: they are states whose sojourn time is 0. So loops
of immediate transitions need no treatment of their own.

If the reachability graph has several terminal SCCs, each is solved alone, and weighted with its absorption probability.
The cost is that of the reachability graph, and of solving a sparse linear system of its size.

A rule is a transition of the net as timed_rules.py rewrites it, in which each fires at one instant, when its delay is
over.
"""

from __future__ import annotations

import logging
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from pnml_tools.behaviour.coverability import self_covering_sequence_in
from pnml_tools.behaviour.firing import Rules
from pnml_tools.behaviour.state_space import StateSpace
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.limits import limit
from pnml_tools.diagnostics.wording import abbreviate, pluralize
from pnml_tools.kernels.arrays import Array
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.model.net import Net, diagnostic_at
from pnml_tools.stochastic.averages import (
    Averages,
    Estimate,
    NodeFigures,
    NotApplicableError,
    deadlock_error,
    figures_of_net,
    timeless_trap_error,
)
from pnml_tools.stochastic.stationary import stationary
from pnml_tools.stochastic.timed_rules import RuleTiming, TimedRules

#: A chain of up to so many states is built whatever the time limit.
_FEW_STATES = 1000
#: The priority of the exponential rules, below that of every immediate one.
_TIMED_PRIORITY = -1


def markov_averages(timed: TimedRules, deadline: Deadline) -> Averages:
    """Return the exact averages of a net of exponential and immediate rules.

    Raises `NotApplicableError` if the chain is too large for the limits, and `NetError` without a steady state.
    """
    logging.getLogger("pnml_tools").info("building the Markov chain")
    space = _reachability_graph(timed, deadline.share(0.5))
    chain = _EmbeddedChain(timed, space)
    logging.getLogger("pnml_tools").info("solving the Markov chain")
    components = list(space.terminal_components())
    for states in components:
        if not chain.sojourn_times[states].any():
            raise timeless_trap_error(timed, np.flatnonzero(space.firable_in(states)).tolist())

    absorption = chain.absorption_probabilities(components, deadline).tolist()
    visit_rates = np.zeros(space.states)
    residual = 0.0
    for states, probability in zip(components, absorption):
        solution = stationary(chain.restricted_to(states), deadline)
        mean_step_time = solution.probabilities @ chain.sojourn_times[states]
        visit_rates[states] = probability * solution.probabilities / mean_step_time
        residual = max(residual, solution.residual)

    figures = figures_of_net(timed, chain.figures(visit_rates))
    size = pluralize(space.states, "state")
    return Averages(
        method="markov",
        details=f"exact up to rounding, from a chain of {size}, with a residual of {residual:.1g}",
        throughputs=list(map(Estimate.exact, figures.rates.tolist())),
        in_progress=figures.in_progress.tolist(),
        tokens=list(map(Estimate.exact, figures.tokens.tolist())),
        diagnostics=[_several_outcomes(timed.net, absorption)] if len(components) > 1 else [],
    )


def _several_outcomes(net: Net, absorption: list[float]) -> Diagnostic:
    """Return the warning that the chain is not ergodic."""
    probabilities = abbreviate([f"{probability:.3g}" for probability in sorted(absorption, reverse=True)])
    message = (
        f"the net settles into one of {len(absorption):,} behaviours for good, with the probabilities {probabilities}; "
        "the figures are their mean, which no single run need show"
    )
    return diagnostic_at(net, "warning", Code.SEVERAL_OUTCOMES, message)


def _reachability_graph(timed: TimedRules, deadline: Deadline) -> StateSpace:
    """Return the complete graph of tangible and vanishing markings, or raise if one is dead or they are too many.

    Exponential times never tie, so only the immediate rules keep their priorities.
    """
    rules = [
        rule if timing.is_immediate else replace(rule, priority=_TIMED_PRIORITY, outranks=())
        for rule, timing in zip(timed.rules.rules, timed.timings)
    ]
    net = Rules(timed.rules.initial, rules, timed.rules.user_places)
    space = StateSpace(net, net.initial, keep_edges=True)
    most_states = limit("MARKOV_STATES")
    while not space.is_complete:
        growing_trace = space.advance(limit("SEARCH_BYTES"))
        dead = space.dead_state
        if dead is not None:
            raise deadlock_error(timed, space.trace_to(dead), space.marking(dead), is_from_start=True)
        if growing_trace is not None and self_covering_sequence_in(net, net.initial, growing_trace):
            raise NotApplicableError("its markings are infinitely many")
        if space.obstacle or space.states > most_states:
            states = min(most_states, space.states)
            raise NotApplicableError(f"its chain has over {states:,} states (PNML_LIMIT_MARKOV_STATES)")
        if deadline.has_passed and space.states > _FEW_STATES and not space.is_complete:
            raise NotApplicableError(f"time ran out after {space.states:,} states of its chain")
    return space


def _rate_or_weight(timing: RuleTiming) -> float:
    """Return an exponential rule's rate, or an immediate one's weight. A weight of 0 meets only others of 0."""
    if timing.is_immediate:
        return float(timing.weight or 1)
    return float(1 / timing.mean)


class _EmbeddedChain:
    """The discrete-time chain of the firings, on a complete reachability graph in which no marking is dead."""

    def __init__(self, timed: TimedRules, space: StateSpace) -> None:
        self._space = space
        self._mean_delays = np.array([float(timing.mean) for timing in timed.timings])
        edge_offsets, edge_heads = space.adjacency
        first_edges = edge_offsets[:-1]
        self._edge_counts = np.diff(edge_offsets)
        servers = np.array([timing.servers for timing in timed.timings], dtype=np.int64)
        self._edge_rules, enabling_degrees = space.edge_labels(servers)

        rule_rates = np.array([_rate_or_weight(timing) for timing in timed.timings])
        edge_rates = rule_rates[self._edge_rules] * enabling_degrees
        exit_rates = np.add.reduceat(edge_rates, first_edges)
        # The edges of one state are either all immediate or all timed, so the first one tells.
        is_tangible = self._mean_delays[self._edge_rules[first_edges]] > 0
        #: The mean time of a visit to each state.
        self.sojourn_times = np.where(is_tangible, 1 / exit_rates, 0)
        self._edge_probabilities = edge_rates / np.repeat(exit_rates, self._edge_counts)
        shape = (space.states, space.states)
        self._matrix = sparse.csr_matrix((self._edge_probabilities, edge_heads, edge_offsets), shape=shape, copy=True)
        self._matrix.sum_duplicates()

    def restricted_to(self, states: Array) -> Any:
        """Return the matrix of transition probabilities within a terminal SCC."""
        return self._matrix if len(states) == self._space.states else self._matrix[states][:, states]

    def absorption_probabilities(self, components: list[Array], deadline: Deadline) -> Array:
        """Return the probability of ending in each terminal SCC.

        Each component is merged into one state that leads back to the initial marking. That chain is irreducible, and
        visits the merged states in proportion to their probabilities.
        """
        count = len(components)
        if count == 1:
            return np.ones(1)
        # The new number of each state: the components come first, and then the transient states.
        renumbered = np.full(self._space.states, -1)
        for number, states in enumerate(components):
            renumbered[states] = number
        transient = np.flatnonzero(renumbered < 0)
        renumbered[transient] = count + np.arange(len(transient))

        steps = self._matrix[transient].tocoo()
        tails = np.concatenate([np.arange(count), count + steps.row])
        heads = np.concatenate([np.full(count, renumbered[0]), renumbered[steps.col]])
        probabilities = np.concatenate([np.ones(count), steps.data])
        size = count + len(transient)
        restarting = sparse.csr_matrix((probabilities, (tails, heads)), shape=(size, size))
        visits = stationary(restarting, deadline).probabilities[:count]
        return np.asarray(visits / visits.sum())

    def figures(self, visit_rates: Array) -> NodeFigures:
        """Return the averages of each rule and of the user's places, from each state's visits per time unit."""
        edge_throughputs = np.repeat(visit_rates, self._edge_counts) * self._edge_probabilities
        rates = np.bincount(self._edge_rules, edge_throughputs, len(self._mean_delays))
        time_shares = visit_rates * self.sojourn_times
        tokens = np.array([time_shares @ self._space.tokens_on(p) for p in range(self._space.net.user_places)])
        return NodeFigures(rates, in_progress=rates * self._mean_delays, tokens=tokens)  # By Little's law.
