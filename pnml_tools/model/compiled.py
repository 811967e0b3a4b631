"""Any place/transition net as arrays: the one place where ids are resolved and adjacency is built."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import chain, count, repeat
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.kernels.arrays import Array, integers
from pnml_tools.model.elements import FLOW_KINDS, Arc, ArcKind
from pnml_tools.model.net import Net

#: The number of an arc's end that is no node.
NO_NODE = -1


class ArcLabels(NamedTuple):
    weight: int
    kind: ArcKind
    hold: Fraction | None
    max_hold: Fraction | None
    open_high: bool


class SparseMatrix(NamedTuple):
    """Entry i is `weights[i]` at (`places[i]`, `transitions[i]`). Entries at the same spot add up."""

    places: Array
    transitions: Array
    weights: Array


class CompiledNet:
    """An immutable snapshot of a net's structure. Arcs keep their numbers; nodes are the places, then the transitions.

    A faulty net compiles too: a repeated id stands for its first node, and an unknown one for `NO_NODE`.
    """

    def __init__(self, net: Net) -> None:
        self.place_count, self.transition_count = len(net.places), len(net.transitions)
        self.ids: tuple[str, ...] = tuple(map(attrgetter("id"), chain(net.places, net.transitions)))
        index = dict(zip(self.ids, count()))
        if len(index) < len(self.ids):
            index = dict(zip(reversed(self.ids), reversed(range(len(self.ids)))))
        self.index: Mapping[str, int] = index
        self.sources, self.targets = (self._numbers(net.arcs, end) for end in ("source", "target"))
        #: The arcs that are not simply normal ones of weight 1 without a time, by number.
        self.labelled_arcs: Mapping[int, ArcLabels] = {
            number: ArcLabels(arc.weight, arc.kind, arc.hold, arc.max_hold, arc.open_high)
            for number, arc in enumerate(net.arcs)
            if arc.weight != 1 or arc.kind != "normal" or arc.hold is not None or arc.max_hold is not None
        }

    def _numbers(self, arcs: list[Arc], end: str) -> Array:
        try:
            numbers = np.fromiter(map(self.index.get, map(attrgetter(end), arcs), repeat(NO_NODE)), np.int64, len(arcs))
        except TypeError:
            message = f"the {end} of an arc must be a node's id, not the node itself or a list"
            raise input_error(Code.USAGE, message, hint="write Arc(place.id, transition.id)") from None
        numbers.setflags(write=False)
        return numbers

    @property
    def has_unique_ids(self) -> bool:
        return len(self.index) == len(self.ids)

    @cached_property
    def arc_has_both_ends(self) -> Array:
        """For each arc, whether both its ends are nodes."""
        return np.asarray((self.sources != NO_NODE) & (self.targets != NO_NODE))

    @cached_property
    def arc_joins_both_kinds(self) -> Array:
        """For each arc, whether it joins a place and a transition."""
        from_place, to_place = self.sources < self.place_count, self.targets < self.place_count
        return np.asarray(self.arc_has_both_ends & (from_place != to_place))

    @cached_property
    def arc_moves_tokens(self) -> Array:
        """For each arc, whether it moves its weight in tokens between a place and a transition."""
        flows: Array = self.arc_joins_both_kinds.copy()
        flows[[number for number, labels in self.labelled_arcs.items() if labels.kind not in FLOW_KINDS]] = False
        return flows

    @cached_property
    def weights(self) -> Array:
        given = integers(labels.weight for labels in self.labelled_arcs.values())
        weights = np.ones(len(self.sources), dtype=given.dtype)
        weights[list(self.labelled_arcs)] = given
        return weights

    @property
    def pre(self) -> SparseMatrix:
        """The tokens that each transition takes from each place."""
        return self._matrix(self.sources, self.targets)

    @property
    def post(self) -> SparseMatrix:
        """The tokens that each transition puts on each place."""
        return self._matrix(self.targets, self.sources)

    def _matrix(self, place_ends: Array, transition_ends: Array) -> SparseMatrix:
        arcs = self.arc_moves_tokens & (place_ends < self.place_count)
        return SparseMatrix(place_ends[arcs], transition_ends[arcs] - self.place_count, self.weights[arcs])

    @cached_property
    def arcs_into(self) -> Sequence[list[int]]:
        """By node, the connected arcs that end there, in the net's order."""
        return self._by_node(self.targets, np.arange(len(self.targets)))

    @cached_property
    def arcs_out_of(self) -> Sequence[list[int]]:
        return self._by_node(self.sources, np.arange(len(self.sources)))

    @cached_property
    def successors(self) -> Sequence[list[int]]:
        """By node, the other end of each of `arcs_out_of`."""
        return self._by_node(self.sources, self.targets)

    @cached_property
    def predecessors(self) -> Sequence[list[int]]:
        return self._by_node(self.targets, self.sources)

    def consumers_of(self, place: int) -> list[int]:
        """The transitions that take its tokens, each once."""
        arcs = zip(self.arcs_out_of[place], self.successors[place])
        return list(dict.fromkeys(target for arc, target in arcs if self.arc_moves_tokens[arc]))

    def neighbours(self, node: int) -> list[int]:
        return self.successors[node] + self.predecessors[node]

    def _by_node(self, ends: Array, values: Array) -> list[list[int]]:
        groups: list[list[int]] = [[] for _ in self.ids]
        for node, value in zip(ends[self.arc_has_both_ends].tolist(), values[self.arc_has_both_ends].tolist()):
            groups[node].append(value)
        return groups


def place_ends(compiled: CompiledNet) -> tuple[Array, Array] | None:
    """Each place's producer and consumer, if the net is decision-free."""
    if not (compiled.has_unique_ids and compiled.arc_moves_tokens.all()):
        return None
    producers, consumers = (_only_transition(matrix, compiled.place_count) for matrix in (compiled.post, compiled.pre))
    return None if producers is None or consumers is None else (producers, consumers)


def _only_transition(matrix: SparseMatrix, places: int) -> Array | None:
    """The one transition in each row; None if a row has none, or several."""
    found = np.full(places, NO_NODE)
    found[matrix.places] = matrix.transitions
    is_only = (found != NO_NODE).all() and (found[matrix.places] == matrix.transitions).all()
    return found if is_only else None


def arcs_by_end(net: Net) -> tuple[dict[str, list[Arc]], dict[str, list[Arc]]]:
    """By id, the arcs into each node, and those out of it."""
    ids = [node.id for group in (net.places, net.transitions) for node in group]
    into: dict[str, list[Arc]] = {key: [] for key in ids}
    out: dict[str, list[Arc]] = {key: [] for key in ids}
    for arc in net.arcs:
        if arc.source in out and arc.target in into:
            into[arc.target].append(arc)
            out[arc.source].append(arc)
    return into, out
