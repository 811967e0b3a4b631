"""Any place/transition net as arrays: the one place where ids are resolved and adjacency is built."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import chain, compress, count, repeat
from operator import attrgetter
from typing import NamedTuple, TypeVar

import numpy as np

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.kernels.arrays import Array, integers
from pnml_tools.model.elements import FLOW_KINDS, Arc, ArcKind
from pnml_tools.model.net import Net

_Value = TypeVar("_Value")

#: The number of an arc's end that is no node.
NO_NODE = -1


class ArcLabels(NamedTuple):
    """What an arc has beside its ends."""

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
        self.place_count = len(net.places)
        self.transition_count = len(net.transitions)
        self.ids: tuple[str, ...] = tuple(map(attrgetter("id"), chain(net.places, net.transitions)))
        index = dict(zip(self.ids, count()))
        if len(index) < len(self.ids):  # In reverse order, the first node of a repeated id is the last to be set.
            index = dict(zip(reversed(self.ids), reversed(range(len(self.ids)))))
        #: The number of each node, by its id.
        self.index: Mapping[str, int] = index
        self.sources = self._node_numbers(net.arcs, "source")
        self.targets = self._node_numbers(net.arcs, "target")
        #: The arcs that are not simply normal ones of weight 1 without a time, by number.
        self.labelled_arcs: Mapping[int, ArcLabels] = {
            number: ArcLabels(arc.weight, arc.kind, arc.hold, arc.max_hold, arc.open_high)
            for number, arc in enumerate(net.arcs)
            if arc.weight != 1 or arc.kind != "normal" or arc.hold is not None or arc.max_hold is not None
        }

    def _node_numbers(self, arcs: list[Arc], end: str) -> Array:
        """Return the number of the node at that end, "source" or "target", of each arc."""
        ids = map(attrgetter(end), arcs)
        try:
            numbers = np.fromiter(map(self.index.get, ids, repeat(NO_NODE)), np.int64, len(arcs))
        except TypeError:
            message = f"the {end} of an arc must be a node's id, not the node itself or a list"
            raise input_error(Code.USAGE, message, hint="write Arc(place.id, transition.id)") from None
        numbers.setflags(write=False)
        return numbers

    @property
    def has_unique_ids(self) -> bool:
        """Whether no two nodes have one id."""
        return len(self.index) == len(self.ids)

    @cached_property
    def arc_has_both_ends(self) -> Array:
        """A flag for each arc that tells whether both its ends are nodes."""
        return np.asarray((self.sources != NO_NODE) & (self.targets != NO_NODE))

    @cached_property
    def arc_joins_both_kinds(self) -> Array:
        """A flag for each arc that tells whether it joins a place and a transition."""
        from_place = self.sources < self.place_count
        to_place = self.targets < self.place_count
        return np.asarray(self.arc_has_both_ends & (from_place != to_place))

    @cached_property
    def arc_moves_tokens(self) -> Array:
        """A flag for each arc that tells whether it moves its weight in tokens between a place and a transition."""
        special = [number for number, labels in self.labelled_arcs.items() if labels.kind not in FLOW_KINDS]
        moves_tokens: Array = self.arc_joins_both_kinds.copy()
        moves_tokens[special] = False
        return moves_tokens

    @cached_property
    def weights(self) -> Array:
        """The weight of each arc."""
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
        """Return the matrix of the arcs that move tokens and have their place at the first of these ends."""
        arcs = self.arc_moves_tokens & (place_ends < self.place_count)
        return SparseMatrix(place_ends[arcs], transition_ends[arcs] - self.place_count, self.weights[arcs])

    @cached_property
    def arcs_into(self) -> Sequence[list[int]]:
        """The numbers of the arcs that end at each node, in the net's order. Dangling arcs are left out."""
        return self.grouped_by_node(self.targets, range(len(self.targets)))

    @cached_property
    def arcs_out_of(self) -> Sequence[list[int]]:
        """The numbers of the arcs that start at each node, in the net's order. Dangling arcs are left out."""
        return self.grouped_by_node(self.sources, range(len(self.sources)))

    @cached_property
    def successors(self) -> Sequence[list[int]]:
        """The targets of the arcs that start at each node, parallel to `arcs_out_of`."""
        return self.grouped_by_node(self.sources, self.targets.tolist())

    @cached_property
    def predecessors(self) -> Sequence[list[int]]:
        """The sources of the arcs that end at each node, parallel to `arcs_into`."""
        return self.grouped_by_node(self.targets, self.sources.tolist())

    def consumers_of(self, place: int) -> list[int]:
        """Return the transitions that take tokens from a place, each once."""
        arcs = zip(self.arcs_out_of[place], self.successors[place])
        return list(dict.fromkeys(target for arc, target in arcs if self.arc_moves_tokens[arc]))

    def neighbours(self, node: int) -> list[int]:
        """Return the nodes at the other ends of a node's arcs."""
        return self.successors[node] + self.predecessors[node]

    def grouped_by_node(self, ends: Array, values: Iterable[_Value]) -> list[list[_Value]]:
        """Group a value of each arc by the node at one of its ends. Dangling arcs are left out."""
        groups: list[list[_Value]] = [[] for _ in self.ids]
        for node, value in compress(zip(ends.tolist(), values), self.arc_has_both_ends.tolist()):
            groups[node].append(value)
        return groups


def place_ends(compiled: CompiledNet) -> tuple[Array, Array] | None:
    """Return each place's producer and its consumer; None if the net is not decision-free."""
    if not (compiled.has_unique_ids and compiled.arc_moves_tokens.all()):
        return None
    producers = _only_transition(compiled.post, compiled.place_count)
    consumers = _only_transition(compiled.pre, compiled.place_count)
    if producers is None or consumers is None:
        return None
    return producers, consumers


def _only_transition(matrix: SparseMatrix, places: int) -> Array | None:
    """Return the one transition in each row of the matrix; None if a row has none, or several."""
    last_transition = np.full(places, NO_NODE)
    last_transition[matrix.places] = matrix.transitions
    has_one = (last_transition != NO_NODE).all()
    has_no_other = (last_transition[matrix.places] == matrix.transitions).all()
    return last_transition if has_one and has_no_other else None


def arcs_by_end(net: Net) -> tuple[dict[str, list[Arc]], dict[str, list[Arc]]]:
    """Return the adjacency of `CompiledNet` as the net's own records: by id, the arcs into each node and out of it."""
    compiled = CompiledNet(net)
    incoming = compiled.grouped_by_node(compiled.targets, net.arcs)
    outgoing = compiled.grouped_by_node(compiled.sources, net.arcs)
    numbers = compiled.index.items()
    return {key: incoming[node] for key, node in numbers}, {key: outgoing[node] for key, node in numbers}
