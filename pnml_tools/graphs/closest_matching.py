"""Error-tolerant graph matching: pairs the nodes of two graphs so that few nodes and arcs differ.

The least number of differences is the graph edit distance, which is NP-hard, so this is a heuristic. It starts from a
*seed*, a pair of nodes whose surroundings look alike, and grows the matching along the arcs, always by the pair that
has the most neighbours paired already. That is percolation graph matching. Then it repeatedly undoes the pairs around
a difference and grows them again with other choices at ties, and keeps what is no worse (ruin and recreate).

One pass takes about linear time. The number of passes falls with the size of the graphs, and the choices are seeded,
so the answer repeats unless the deadline cuts it short.
"""

import heapq
import random
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice, product
from typing import NamedTuple, TypeAlias

from pnml_tools.graphs.coloured import ColouredDigraph, NumberedDigraph, is_entering, numbered_alike, numbering
from pnml_tools.graphs.walks import reachable
from pnml_tools.kernels.deadline import Deadline

_Pair: TypeAlias = tuple[int, int]

#: Surroundings are compared up to this distance from a node.
_RADIUS = 4
_MOST_PASSES = 100
#: The first passes start afresh, since no local change mends a seed that faces the wrong way.
_FRESH_STARTS = 8
#: The nodes and arcs that all passes together may look at.
_WORK = 50_000
#: The neighbours of two hubs are not tried in more combinations than this.
_MOST_COMBINATIONS = 400
#: A node with more neighbours than this is a hub, past which nothing is looked at.
_MOST_NEIGHBOURS = 6
#: What an arc adds to the rank of a pair, in units of one level of likeness: if it leads to a paired node in another
#: colour, to a neighbour of a paired node, to a paired node, and to a paired node that has no other such arc left.
_RANK_OF_OTHER_COLOUR = 1.0
_RANK_OF_TWO_STEPS = 1.5
_RANK_OF_ONE_STEP = 2.0
_RANK_OF_LAST_ARC = 3.5
#: The most that chance adds to a rank. A first pass only breaks ties, and later ones may take a worse pair too.
_TIE_NOISE = 0.5
_NOISES = (_TIE_NOISE, 2.0, 6.0)


class _Likeness(NamedTuple):
    """A class for each node of both graphs. Nodes of one class look alike in some respect."""

    left: list[int]
    right: list[int]


class _Step(NamedTuple):
    """An arc in each graph, from one pair of nodes to a candidate for the next."""

    candidate: _Pair
    is_entering: bool
    has_same_colour: bool


class _Cost(NamedTuple):
    """How bad a matching is. The hints only decide between matchings with equally many differences."""

    differences: int
    hints_missed: int


def closest_matching(
    left: ColouredDigraph,
    right: ColouredDigraph,
    deadline: Deadline,
    *,
    fixed: Mapping[int, int],
    hints: Mapping[int, int],
) -> dict[int, int]:
    """Return a partner in the right graph for as many nodes of the left one as have one.

    The `fixed` pairs are kept whatever they cost. The `hints` are pairs that are preferred to others as good.
    """
    search = _Search(*numbered_alike(left, right), fixed, hints)
    best = search.grown({**hints, **fixed}, _TIE_NOISE)
    best_cost = search.cost(best)
    fewest_possible = search.fewest_differences()
    size = 1 + len(left.colours) + len(left.arcs)
    for number in range(min(_MOST_PASSES, 1 + _WORK // size)):
        if best_cost.differences <= fewest_possible or deadline.has_passed:
            break
        is_fresh_start = number < _FRESH_STARTS
        candidate = search.grown(fixed, _TIE_NOISE) if is_fresh_start else search.varied(best)
        cost = search.cost(candidate)
        if cost <= best_cost:
            best = candidate
            best_cost = cost
    return best


def _likenesses(left: NumberedDigraph, right: NumberedDigraph, *, with_colours: bool) -> list[_Likeness]:
    """Return the classes of nodes whose surroundings look alike up to each distance, from 0 to `_RADIUS`."""
    levels = [_Likeness(left.colours, right.colours) if with_colours else _Likeness(left.sorts, right.sorts)]
    for _ in range(_RADIUS):
        number_of = numbering()
        next_level = _Likeness([], [])
        for graph, classes, next_classes in zip((left, right), levels[-1], next_level):
            for node, neighbours in enumerate(graph.neighbours):
                seen = [(classes[other], label if with_colours else is_entering(label)) for other, label in neighbours]
                next_classes.append(number_of[classes[node], tuple(sorted(seen))])
        levels.append(next_level)
    return levels


class _Search:
    """Two graphs, and the ways to make and to judge a matching: a partner on the right for some nodes on the left."""

    def __init__(
        self, left: NumberedDigraph, right: NumberedDigraph, fixed: Mapping[int, int], hints: Mapping[int, int]
    ) -> None:
        self.left = left
        self.right = right
        self.hints = hints
        self.chance = random.Random(0)
        self._fixed = fixed
        by_colours = _likenesses(left, right, with_colours=True)
        by_arcs_alone = _likenesses(left, right, with_colours=False)
        #: From the weakest likeness, which is to be of one sort, to the strongest.
        self.levels = [level for pair in zip(by_arcs_alone, by_colours) for level in pair]

    def grown(self, start: Mapping[int, int], noise: float) -> dict[int, int]:
        """Return the matching that grows from some pairs, and from new seeds wherever it comes to a halt."""
        growth = _Growth(self, start, noise)
        growth.spread()
        levels = self.levels[::-1]
        if noise > _TIE_NOISE:  # The likeliest seeds have had their turn.
            levels = levels[self.chance.randrange(len(levels)) :]
        for level in levels:
            for node, partner in growth.seeds(level):
                growth.pair(node, partner)
                growth.spread()
        return growth.partners

    def varied(self, partners: dict[int, int]) -> dict[int, int]:
        """Return the matching with the pairs around some of its differences undone, and grown again."""
        differences = list(self._differences(partners))
        centres = []
        for nodes in self.chance.sample(differences, min(len(differences), self.chance.choice((1, 2, 4)))):
            centres += nodes
        nearest_first = reachable(centres, lambda node: [other for other, _ in self.left.neighbours[node]])
        # Each order of magnitude is as likely, from a few nodes to all.
        undone_count = 2 ** self.chance.randint(1, len(self.left.colours).bit_length() + 1)
        undone = set(islice(nearest_first, undone_count)).difference(self._fixed)
        kept = {node: partner for node, partner in partners.items() if node not in undone}
        return self.grown(kept, self.chance.choice(_NOISES))

    def cost(self, partners: dict[int, int]) -> _Cost:
        """Return how bad a matching is."""
        hints_missed = sum(partners.get(node) != partner for node, partner in self.hints.items())
        return _Cost(sum(1 for _ in self._differences(partners)), hints_missed)

    def _differences(self, partners: dict[int, int]) -> Iterator[list[int]]:
        """Yield, for each node or arc that only one graph has or that has another colour, the left nodes at it."""
        left_partners = {partner: node for node, partner in partners.items()}
        for node, colour in enumerate(self.left.colours):
            if node not in partners or self.right.colours[partners[node]] != colour:
                yield [node]
        for _ in range(len(self.right.colours) - len(partners)):
            yield []
        unmatched_arcs = dict(self.right.arcs)
        for (source, target), colour in self.left.arcs.items():
            has_both_ends = source in partners and target in partners
            if not has_both_ends or unmatched_arcs.pop((partners[source], partners[target]), None) != colour:
                yield [source, target]
        for ends in unmatched_arcs:
            yield [left_partners[end] for end in ends if end in left_partners]

    def fewest_differences(self) -> int:
        """Return a lower bound for the differences of any matching, from how often each colour occurs."""

        def unshared(ours: Iterable[int], theirs: Iterable[int]) -> int:
            our_counts = Counter(ours)
            their_counts = Counter(theirs)
            return max((our_counts - their_counts).total(), (their_counts - our_counts).total())

        unshared_nodes = unshared(self.left.colours, self.right.colours)
        return unshared_nodes + unshared(self.left.arcs.values(), self.right.arcs.values())


class _Growth:
    """A matching while it grows, with the candidates at its border."""

    def __init__(self, search: _Search, start: Mapping[int, int], noise: float) -> None:
        self._search = search
        self._noise = noise
        self.partners = dict(start)
        self._taken = set(start.values())
        #: For each candidate pair, what speaks for it so far.
        self._ranks: dict[_Pair, float] = {}
        #: What each arc has added to a rank, by the pair, the left node at the arc's other end, and its direction.
        self._shares: dict[tuple[_Pair, int, bool], float] = {}
        #: The candidates by their negated ranks. One whose rank has risen is in it again.
        self._heap: list[tuple[float, _Pair]] = []
        for node, partner in start.items():
            self._offer_neighbours(node, partner)

    def pair(self, node: int, partner: int) -> None:
        """Add a pair, unless one of the two is paired already."""
        if node in self.partners or partner in self._taken:
            return
        self.partners[node] = partner
        self._taken.add(partner)
        self._offer_neighbours(node, partner)
        for neighbour, _ in self._search.left.neighbours[node]:
            if neighbour in self.partners and not self._is_hub(neighbour, self.partners[neighbour]):
                self._offer_neighbours(neighbour, self.partners[neighbour])  # It now has fewer ways to go on.

    def spread(self) -> None:
        """Add the best candidate, until none is left."""
        while self._heap:
            _, (node, partner) = heapq.heappop(self._heap)
            self.pair(node, partner)

    def seeds(self, level: _Likeness) -> Iterator[_Pair]:
        """Yield pairs of unpaired nodes that are of one class, the rarest classes first. They may be paired between."""
        members: defaultdict[int, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for node, node_class in enumerate(level.left):
            if node not in self.partners:
                members[node_class][0].append(node)
        for partner, partner_class in enumerate(level.right):
            if partner not in self._taken:
                members[partner_class][1].append(partner)
        chance = self._search.chance
        for nodes, partners in sorted(members.values(), key=lambda both: sum(map(len, both)) + self._random_rank()):
            chance.shuffle(nodes)
            free_nodes = (node for node in nodes if node not in self.partners)
            free_partners = (partner for partner in partners if partner not in self._taken)
            yield from zip(free_nodes, free_partners)

    def _random_rank(self) -> float:
        return self._noise * self._search.chance.random()

    def _is_hub(self, node: int, partner: int) -> bool:
        search = self._search
        return max(len(search.left.neighbours[node]), len(search.right.neighbours[partner])) > _MOST_NEIGHBOURS

    def _offer_neighbours(self, node: int, partner: int) -> None:
        """Raise the ranks of the candidates that are one or two steps from a pair."""
        steps = list(self._steps(node, partner))
        choices = Counter(step.is_entering for step in steps)
        for step in steps:
            rank = _RANK_OF_LAST_ARC if choices[step.is_entering] == 1 else _RANK_OF_ONE_STEP
            self._offer(step, node, rank if step.has_same_colour else _RANK_OF_OTHER_COLOUR)
        if self._is_hub(node, partner):
            return
        # In a grid, only the second step tells which neighbours close a square.
        for step in steps:
            if not self._is_hub(*step.candidate):
                for second_step in self._steps(*step.candidate):
                    self._offer(second_step, step.candidate[0], _RANK_OF_TWO_STEPS)

    def _steps(self, node: int, partner: int) -> Iterator[_Step]:
        """Yield the pairs of unpaired nodes of one sort that are joined in one direction to these two."""
        search = self._search
        ours = [(other, label) for other, label in search.left.neighbours[node] if other not in self.partners]
        theirs = [(other, label) for other, label in search.right.neighbours[partner] if other not in self._taken]
        combinations: Iterable[tuple[_Pair, _Pair]] = product(ours, theirs)
        if len(ours) * len(theirs) > _MOST_COMBINATIONS:
            combinations = self._alike_in_order(ours, theirs)
        for (our_node, our_label), (their_node, their_label) in combinations:
            is_same_sort = search.left.sorts[our_node] == search.right.sorts[their_node]
            if is_same_sort and is_entering(our_label) == is_entering(their_label):
                yield _Step((our_node, their_node), is_entering(our_label), our_label == their_label)

    def _offer(self, step: _Step, origin: int, rank: float) -> None:
        """Let the arc of a step from the left node `origin` count so much for its candidate, unless it counts more."""
        arc = (step.candidate, origin, step.is_entering)
        gain = rank - self._shares.get(arc, 0)
        if gain <= 0:
            return
        self._shares[arc] = rank
        if step.candidate not in self._ranks:
            self._ranks[step.candidate] = self._first_rank(*step.candidate)
        self._ranks[step.candidate] += gain
        heapq.heappush(self._heap, (-self._ranks[step.candidate], step.candidate))

    def _first_rank(self, node: int, partner: int) -> float:
        """Return what speaks for a pair before any arc does: its likeness, a hint, and chance."""
        likeness = sum(level.left[node] == level.right[partner] for level in self._search.levels)
        is_hinted = self._search.hints.get(node) == partner
        return likeness + is_hinted + self._random_rank()

    def _alike_in_order(self, ours: list[_Pair], theirs: list[_Pair]) -> Iterator[tuple[_Pair, _Pair]]:
        """Yield combinations of the neighbours of two hubs, each with its label, in which each is used only once."""
        for level in reversed(self._search.levels):
            waiting: defaultdict[_Pair, list[_Pair]] = defaultdict(list)
            for partner, label in theirs:
                waiting[level.right[partner], is_entering(label)].append((partner, label))
            left_over = []
            for node, label in ours:
                alike = waiting[level.left[node], is_entering(label)]
                if alike:
                    yield (node, label), alike.pop()
                else:
                    left_over.append((node, label))
            ours = left_over
            theirs = [neighbour for alike in waiting.values() for neighbour in alike]
