"""The state class graph of a time Petri net, as a plain explicit graph.

It has just the net's reachable markings and firing sequences. It does not keep branching: a class stands for many
states, and an edge says only that some of them can fire its transition.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pnml_tools.behaviour.firing import FiringNet, fire, is_enabled
from pnml_tools.behaviour.state_classes.domains import domain_lines
from pnml_tools.behaviour.state_classes.exploration import CLASS_LENGTH, DOMAIN, MARKING, StoredClasses
from pnml_tools.behaviour.state_classes.tables import row_of
from pnml_tools.behaviour.state_space import terminal_components
from pnml_tools.kernels.arrays import Array


@dataclass(frozen=True, kw_only=True)
class ClassGraph:
    """The classes are numbered from the initial one, 0, in breadth-first order. Nodes of the net go by their numbers.

    The edges of class c are those from `offsets[c]` up to `offsets[c + 1]`. Only the first `expanded` classes have any.
    """

    net: FiringNet
    stored: StoredClasses
    expanded: int
    is_complete: bool
    #: If false, a priority was left out. The graph then has all runs of the net, but perhaps others too.
    is_exact: bool
    #: The factor by which the times were made whole, and what stands in a matrix for no bound.
    scale: int
    infinity: int

    @property
    def classes(self) -> int:
        """The number of classes."""
        return int(self.stored.classes.count[0])

    @property
    def markings(self) -> int:
        """The number of different markings."""
        return int(self.stored.markings.count[0])

    @property
    def offsets(self) -> Array:
        """The first edge of each expanded class, and then the number of edges."""
        return np.asarray(self.stored.edge_offsets[: self.expanded + 1])

    @property
    def sources(self) -> Array:
        """The class that each edge leaves."""
        return np.repeat(np.arange(self.expanded), np.diff(self.offsets))

    @property
    def targets(self) -> Array:
        """The class that each edge leads to."""
        return np.asarray(self.stored.targets[: self.offsets[-1]])

    @property
    def transitions(self) -> Array:
        """The transition that fires along each edge."""
        return np.asarray(self.stored.transitions[: self.offsets[-1]])

    @property
    def marking_numbers(self) -> Array:
        """The number of each class's marking. Equal markings have one number, and the initial one has 0."""
        return np.asarray(self.stored.classes.entries[MARKING : CLASS_LENGTH * self.classes : CLASS_LENGTH])

    @property
    def domain_numbers(self) -> Array:
        """The number of each class's firing domain. Equal matrices have one number."""
        return np.asarray(self.stored.classes.entries[DOMAIN : CLASS_LENGTH * self.classes : CLASS_LENGTH])

    @property
    def edges_between_markings(self) -> int:
        """The number of pairs of a marking and a transition that can fire in one of its classes."""
        markings = self.marking_numbers[self.sources].astype(np.int64)
        return len(np.unique(markings * len(self.net.rules) + self.transitions))

    def marking(self, number: int) -> list[int]:
        """Return the tokens on each place in a class, with the complement places of capacities after the user's."""
        row = row_of(self.stored.markings, self.marking_numbers[number])
        marking = [0] * len(self.net.initial)
        for p, tokens in zip(row[::2], row[1::2]):
            marking[p] = tokens
        return marking

    def tokens_on(self, place: int) -> Array:
        """Return the tokens on a place in each class."""
        offsets = self.stored.markings.offsets[: self.markings + 1]
        entries = self.stored.markings.entries[: offsets[-1]]
        positions = 2 * np.flatnonzero(entries[::2] == place)
        by_marking = np.zeros(self.markings, dtype=np.int64)
        by_marking[np.searchsorted(offsets, positions, side="right") - 1] = entries[positions + 1]
        return np.asarray(by_marking[self.marking_numbers])

    def domain_text(self, number: int) -> str:
        """Return the firing domain of a class, with one constraint a line, such as "1 ≤ drill < 3"."""
        marking = self.marking(number)
        names = []
        for t, transition in enumerate(self.net.net.transitions):
            if is_enabled(self.net.exact_arcs, marking, t):
                names.append(transition.name or transition.id)
        matrix = row_of(self.stored.domains, self.domain_numbers[number])
        return "\n".join(domain_lines(matrix, names, self.scale, self.infinity))

    def edges_to(self, number: int) -> list[int]:
        """Return the edges of a shortest path from the initial class to a class."""
        offsets = self.offsets
        backwards = []
        while number:
            edge = int(self.stored.arrivals[number])
            backwards.append(edge)
            number = int(np.searchsorted(offsets, edge, side="right")) - 1
        return backwards[::-1]

    def trace_to(self, number: int) -> list[int]:
        """Return a shortest firing sequence to a class, after a replay. In an exact graph it can fire with time."""
        trace: list[int] = self.stored.transitions[self.edges_to(number)].tolist()
        marking = list(self.net.initial)
        for t in trace:
            if not is_enabled(self.net.exact_arcs, marking, t):
                raise RuntimeError(f"a trace does not replay at the transition {t}")
            fire(self.net.exact_arcs, marking, t)
        if marking != self.marking(number):
            raise RuntimeError("a trace does not lead to its marking")
        return trace

    def terminal_components(self) -> Iterator[Array]:
        """Return the classes of each terminal SCC of a complete graph."""
        return terminal_components(self.offsets.astype(np.int32), self.targets)
