"""The whole graph of a net's markings, or of its state classes, as it is handed to those that write or draw it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pnml_tools.kernels.arrays import Array

#: So many edges at a time become Python objects, since all of a large graph's would fill the memory.
_EDGES_AT_A_TIME = 65_536


class Firing(NamedTuple):
    """An edge of the graph."""

    source: int
    transition: str
    target: int


@dataclass(frozen=True, kw_only=True)
class StateGraph:
    """The nodes are numbered in breadth-first order from the initial one, 0. Nodes of the net go by their ids."""

    #: The name of the net.
    name: str
    node_count: int
    #: By edge, the node that it leaves, the node that it enters, and its transition's position in `transitions`.
    sources: Array
    targets: Array
    edge_transitions: Array
    places: Sequence[str]
    transitions: Sequence[str]
    #: What a person calls a node of the net, where that is not its id.
    labels: Mapping[str, str]
    #: A function that returns the tokens of a node, in the order of `places` and perhaps followed by others.
    tokens_in: Callable[[int], Sequence[int]]
    #: For state classes, a function that returns the firing domain of one, with a constraint a line.
    domain_of: Callable[[int], str] | None = None
    #: How the graph departs from the file.
    assumptions: tuple[str, ...] = ()

    @property
    def node_kind(self) -> str:
        """What the nodes are, in the plural."""
        return "state classes" if self.domain_of else "markings"

    def firings(self) -> Iterator[Firing]:
        """Yield the edges, in the order of their sources."""
        for start in range(0, len(self.sources), _EDGES_AT_A_TIME):
            block = slice(start, start + _EDGES_AT_A_TIME)
            transitions = [self.transitions[t] for t in self.edge_transitions[block].tolist()]
            yield from map(Firing, self.sources[block].tolist(), transitions, self.targets[block].tolist())

    def marking(self, node: int) -> dict[str, int]:
        """Return the tokens on each place in a node."""
        return dict(zip(self.places, self.tokens_in(node)))

    def marked_places(self, node: int) -> list[str]:
        """Return the places that have tokens in a node, as a person reads them, such as "idle" or "2*parts"."""
        terms = []
        for place, tokens in zip(self.places, self.tokens_in(node)):
            if tokens:
                label = self.labels.get(place, place)
                terms.append(label if tokens == 1 else f"{tokens}*{label}")
        return terms
