"""Graph isomorphism, by colour refinement with individualisation and backtracking (McKay, 1981).

Refinement (refinement.py) splits the nodes of a graph into *cells* until the partition is *equitable*: nodes of one
cell have equally many arcs into each cell. The steps that it takes, its *trace*, do not depend on how the nodes are
numbered. So graphs whose traces differ are not isomorphic.

Otherwise the nodes that can still be confused fall into components, which are matched one by one. Within a component
one node of the left graph is *individualised*: it gets a cell of its own. So does, in turn, each node of the right
graph that could be its image, and the search goes on from both.

A symmetric graph has many such candidates, which all fail alike. When two do, the same search looks for an automorphism
of the right graph that takes the one to the other. That rules out the whole orbit of each candidate that has failed.

Most graphs take one refinement, and a ring or a torus a few dozen. The worst case is exponential, hence the deadline.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import NamedTuple, TypeAlias

from pnml_tools.graphs.coloured import ColouredDigraph, is_isomorphism, numbered_alike
from pnml_tools.graphs.refinement import Component, Partition, Step, components
from pnml_tools.graphs.walks import reachable
from pnml_tools.kernels.deadline import Deadline

#: For each node of one graph, the node of the other that it stands for.
Image: TypeAlias = dict[int, int]

#: Candidates that fail within so many steps are quicker to try one by one than to rule out by an automorphism.
_QUICK_FAILURE_STEPS = 16


class _Deviation(NamedTuple):
    """The first step in which a trace differs from the expected one. The step is None if the trace has ended."""

    position: int
    step: Step | None


class _Branch(NamedTuple):
    """The equitable partition that follows from individualising one node, and the trace that led to it."""

    partition: Partition
    trace: list[Step]


def find_isomorphism(left: ColouredDigraph, right: ColouredDigraph, deadline: Deadline) -> Image | None:
    """Return a mapping of the left graph onto the right one that keeps all arcs and colours, or None if none does.

    Raises `TimeoutError` if that is not settled by the deadline.

    >>> path = ColouredDigraph("nnn", "aab", {(0, 1): 1, (1, 2): 1})
    >>> sorted(find_isomorphism(path, ColouredDigraph("nnn", "baa", {(2, 1): 1, (1, 0): 1}), Deadline()).items())
    [(0, 2), (1, 1), (2, 0)]
    """
    first, second = numbered_alike(left, right)
    if Counter(first.colours) != Counter(second.colours):
        return None
    if Counter(first.arcs.values()) != Counter(second.arcs.values()):
        return None
    left_partition = Partition.by_colour(first.neighbours, first.colours)
    right_partition = Partition.by_colour(second.neighbours, second.colours)
    all_cells = range(len(left_partition.cells))
    search = _Search(deadline)
    if search.deviation(right_partition.refine(all_cells), expected=left_partition.refine(all_cells)):
        return None
    try:
        image = search.match(left_partition, right_partition)
    except RecursionError:  # Hundreds of nested choices are as far out of reach as too many.
        raise TimeoutError from None
    if image is not None and not is_isomorphism(left, right, image):
        raise AssertionError("the mapping that was found is no isomorphism")
    return image


class _Search:
    """The backtracking search. Any of its steps raises `TimeoutError` once the deadline has passed."""

    def __init__(self, deadline: Deadline) -> None:
        self._deadline = deadline

    def _in_time(self, trace: Iterable[Step]) -> Iterator[Step]:
        """Yield the steps of a trace, as long as there is time."""
        for step in trace:
            if self._deadline.has_passed:
                raise TimeoutError
            yield step

    def deviation(self, trace: Iterable[Step], *, expected: Iterable[Step]) -> _Deviation | None:
        """Follow a trace as far as it is the expected one. Return where it deviates, or None if it never does."""
        for position, (step, expected_step) in enumerate(zip_longest(self._in_time(trace), expected)):
            if step != expected_step:
                return _Deviation(position, step)
        return None

    def match(self, left: Partition, right: Partition) -> Image | None:
        """Return an isomorphism that keeps the cells of two equitable partitions with equal traces, if there is one."""
        left_components = components(left)
        right_components = components(right)
        if Counter(each.shape for each in left_components) != Counter(each.shape for each in right_components):
            return None
        unmatched: defaultdict[tuple[int, ...], deque[Component]] = defaultdict(deque)
        for component in right_components:
            unmatched[component.shape].append(component)
        image: Image = {}
        for component in left_components:
            # Isomorphism is transitive, so any partner that fits is as good as another, and no choice is taken back.
            partial_image = self._take_partner(component, unmatched[component.shape])
            if partial_image is None:
                return None
            image.update(partial_image)
        return image

    def _take_partner(self, component: Component, candidates: deque[Component]) -> Image | None:
        """Remove a candidate that is isomorphic to the component, and return the mapping onto it; None if none is."""
        for _ in range(len(candidates)):
            candidate = candidates.popleft()
            if component.partition is None or candidate.partition is None:  # Each is a single node.
                return {component.nodes[0]: candidate.nodes[0]}
            own_image = self._match_by_branching(component.partition, candidate.partition)
            if own_image is not None:
                return {component.nodes[node]: candidate.nodes[partner] for node, partner in own_image.items()}
            candidates.append(candidate)
        return None

    def _match_by_branching(self, left: Partition, right: Partition) -> Image | None:
        """Return an isomorphism of two components, by trying each image of one node from their smallest cell."""
        smallest_cell = min(left.cells, key=len)
        chosen = min(smallest_cell)
        wanted = self._branch(left, chosen)
        orbits = _FailedOrbits()
        # For each way of deviating from the wanted trace, the first candidate that did so. Only such a candidate can be
        # in the orbit of a later one. The key None is for one that kept to the trace, and failed deeper in the search.
        first_failures: dict[_Deviation | None, int] = {}
        # The branches of those candidates, each refined to its end when an automorphism is first looked for.
        failed_branches: dict[int, _Branch] = {}
        for candidate in sorted(right.cells[left.cell_of[chosen]]):
            if candidate in orbits.nodes:
                continue
            partition, deviation = self._follow(wanted, right, candidate)
            failed_alike = first_failures.setdefault(deviation, candidate)
            is_costly = deviation is None or deviation.position > _QUICK_FAILURE_STEPS
            if failed_alike != candidate and is_costly:
                if failed_alike not in failed_branches:
                    failed_branches[failed_alike] = self._branch(right, failed_alike)
                automorphism = self._match_branch(failed_branches[failed_alike], right, candidate)
                if automorphism is not None:
                    orbits.add_automorphism(automorphism)
                    continue
            image = None if deviation else self.match(wanted.partition, partition)
            if image is not None:
                return image
            orbits.add_failure(candidate)
        return None

    def _branch(self, partition: Partition, node: int) -> _Branch:
        """Individualise a node, and refine to the end."""
        refined = partition.individualised(node)
        trace = list(self._in_time(refined.refine([refined.cell_of[node]])))
        return _Branch(refined, trace)

    def _follow(self, branch: _Branch, partition: Partition, node: int) -> tuple[Partition, _Deviation | None]:
        """Individualise a node, and refine as long as that goes as it did in the branch."""
        refined = partition.individualised(node)
        return refined, self.deviation(refined.refine([refined.cell_of[node]]), expected=branch.trace)

    def _match_branch(self, branch: _Branch, partition: Partition, node: int) -> Image | None:
        """Return an isomorphism that takes the branch's individualised node to this one, if there is one."""
        refined, deviation = self._follow(branch, partition, node)
        return None if deviation else self.match(branch.partition, refined)


class _FailedOrbits:
    """The candidates that have failed, with all their images under the automorphisms that are known."""

    def __init__(self) -> None:
        self.nodes: set[int] = set()
        self._automorphisms: list[Image] = []

    def add_failure(self, node: int) -> None:
        """Rule out a node and its orbit."""
        self.nodes.update(reachable([node], self._images))

    def add_automorphism(self, automorphism: Image) -> None:
        """Rule out the nodes that a further automorphism adds to the orbits."""
        self._automorphisms.append(automorphism)
        self.nodes.update(reachable(self.nodes, self._images))

    def _images(self, node: int) -> list[int]:
        return [automorphism[node] for automorphism in self._automorphisms]
