"""CTL model checking by labelling (Clarke, Emerson and Sistla, 1986), on a graph that is known whole.

Each subformula, from the atoms outwards, gets the set of nodes in which it holds. `E[f U g]` and `A[f U g]` spread
backwards from the nodes of g, and the other operators are expressed by those and by `EX`. Each operator takes time
linear in the graph.

Runs are maximal: they are infinite, or end in a dead node. There `EX f` is false, `AX f` is true, and `AF f` and `EG f`
are f, as in the Model Checking Contest. The loops are kernels: plain Python over arrays that runs interpreted or
compiled by numba.
"""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

import numpy as np

from pnml_tools.behaviour.firing import Rules
from pnml_tools.behaviour.queries.conditions import TokensOn, condition_of, satisfied_in
from pnml_tools.behaviour.queries.formula import And, Formula, Not, Or, Temporal, Until, is_state_formula
from pnml_tools.graphs.digraph import Adjacency
from pnml_tools.kernels.arrays import Array
from pnml_tools.kernels.engine import Engine, KernelArray, kernel

#: The operator that each of these is the dual of: `AG f` is `not EF not f`.
DUALS = {"AG": "EF", "EG": "AF", "AX": "EX"}


class MarkedNodes(NamedTuple):
    """A graph whose nodes have markings: a reachability graph, or a graph of state classes. Node 0 is the first."""

    #: The edges out of node u lead to `heads[offsets[u]:offsets[u + 1]]`.
    offsets: Array
    heads: Array
    tokens_on: TokensOn


class Labelling:
    """Finds the nodes of one graph in which formulas hold."""

    def __init__(self, net: Rules, graph: MarkedNodes) -> None:
        self._net = net
        self._graph = graph
        self._node_count = len(graph.offsets) - 1
        self._size = self._node_count + len(graph.heads)
        self._out_degrees = np.diff(graph.offsets).astype(np.int32)
        # A `Digraph` would take five times the memory, and the graph may have filled all that a search is allowed.
        self._reversed = Adjacency(np.zeros(len(graph.offsets), np.int32), np.zeros(len(graph.heads), np.int32))
        Engine.choose(_reverse, self._size).run(_reverse, Adjacency(graph.offsets, graph.heads), self._reversed)

    def where(self, formula: Formula) -> Array:
        """Return for each node whether the formula holds in it."""
        if is_state_formula(formula):
            return satisfied_in(condition_of(formula, self._net), self._graph.tokens_on, np.arange(self._node_count))
        match formula:
            case Not(operand):
                return ~self.where(operand)
            case And(operands):
                return reduce(np.logical_and, map(self.where, operands))
            case Or(operands):
                return reduce(np.logical_or, map(self.where, operands))
            case Until(quantifier, before, reach):
                return self._until(quantifier, self.where(before), self.where(reach))
        assert isinstance(formula, Temporal)
        if formula.operator in DUALS:
            return ~self.where(Temporal(DUALS[formula.operator], Not(formula.operand)))
        operand_holds = self.where(formula.operand)
        if formula.operator == "EX":
            return self._with_successor_in(operand_holds)
        quantifier = "E" if formula.operator == "EF" else "A"
        return self._until(quantifier, np.ones_like(operand_holds), operand_holds)

    def _with_successor_in(self, is_member: Array) -> Array:
        """Return for each node whether an edge leads from it into a set of nodes."""
        enters_the_set = np.repeat(is_member, np.diff(self._reversed.offsets))
        has_successor = np.zeros_like(is_member)
        has_successor[self._reversed.heads[enters_the_set]] = True
        return has_successor

    def _until(self, quantifier: str, before_holds: Array, reach_holds: Array) -> Array:
        """Return for each node whether `E[before U reach]` or `A[before U reach]` holds in it."""
        needed_edges = np.maximum(self._out_degrees, 1) if quantifier == "A" else np.ones_like(self._out_degrees)
        needed_edges[~before_holds] = -1  # Counting down from here never comes to 0.
        needed_edges[reach_holds] = 0
        stack = np.zeros(self._node_count, dtype=np.int32)
        Engine.choose(_spread_backwards, self._size).run(_spread_backwards, self._reversed, needed_edges, stack)
        return np.asarray(needed_edges == 0)


@kernel(step_microseconds=0.2, compile_seconds=0.15)
def _reverse(graph: Adjacency, reversed_graph: Adjacency) -> None:
    """Fill zeroed arrays with the graph in which every edge is turned round, by a counting sort."""
    for head in graph.heads:
        reversed_graph.offsets[head] += 1
    for node in range(1, len(graph.offsets)):
        reversed_graph.offsets[node] += reversed_graph.offsets[node - 1]
    # Each offset is now the end of its node's edges, and moves to their start as they are filled in.
    for node in range(len(graph.offsets) - 1):
        for edge in range(graph.offsets[node], graph.offsets[node + 1]):
            head = graph.heads[edge]
            reversed_graph.offsets[head] -= 1
            reversed_graph.heads[reversed_graph.offsets[head]] = node


@kernel(step_microseconds=0.2, compile_seconds=0.2)
def _spread_backwards(reversed_graph: Adjacency, needed_edges: KernelArray, stack: KernelArray) -> None:
    """Label each node as soon as `needed_edges` of its edges lead to labelled nodes. A labelled node needs 0."""
    stack_size = 0
    for node in range(len(needed_edges)):
        if needed_edges[node] == 0:
            stack[stack_size] = node
            stack_size += 1
    while stack_size:
        stack_size -= 1
        node = stack[stack_size]
        for edge in range(reversed_graph.offsets[node], reversed_graph.offsets[node + 1]):
            predecessor = reversed_graph.heads[edge]
            if needed_edges[predecessor] <= 0:
                continue
            needed_edges[predecessor] -= 1
            if needed_edges[predecessor] == 0:
                stack[stack_size] = predecessor
                stack_size += 1
