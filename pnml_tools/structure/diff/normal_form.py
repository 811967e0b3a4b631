"""Turns a net into a coloured digraph, so that nets which say the same in different ways become isomorphic graphs.

The steps are those of alignment.py, but they are taken in one net without a look at the other:

1. Parallel arcs become one, and each server limit and each capacity becomes the place that stands for it.
2. The time that all output places of a transition hold its tokens moves into its duration.
3. Each place, transition and pool of resources becomes a node. Its colour, and an arc's, has the values that count.

A *hold* is the least time that a token stays on a place; `AlignedNet.stays` has it by place and producer. A *window*
adds a greatest stay. An interval counts by its *spread* around the nominal time, which step 2 leaves as it is. A server
limit is *idle* if no marking lets the transition reach it.
"""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from dataclasses import fields
from fractions import Fraction
from functools import cache
from itertools import chain
from typing import NamedTuple

from pnml_tools.graphs.coloured import ColouredDigraph
from pnml_tools.model.capacities import complement_arcs
from pnml_tools.model.choices import ranks
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import Arc, Node, Place, Transition, distribution_of
from pnml_tools.model.fields import ELEMENT_FIELDS, kind_of
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.limit_places import limit_place_id, self_loop_arcs
from pnml_tools.model.net import Net, copy_net, nodes
from pnml_tools.model.priorities import as_whole_lists, prefer_levels
from pnml_tools.model.times import ZERO
from pnml_tools.structure.diff.alignment import AlignedNet, spread
from pnml_tools.structure.diff.drawing import to_six_digits

#: The fields that say which element it is, or where it is drawn.
_IDENTITY_AND_LAYOUT = ("id", "name", "source", "target", "position", "bends")


class NormalForm(NamedTuple):
    """A net as a graph. Its first nodes are those of the net.

    The rest stand for server limits, capacities, pools of resources, and the ends of a faulty net's dangling arcs.
    """

    graph: ColouredDigraph
    #: The ids of the net's own nodes, by their numbers in the graph.
    ids: list[str]


class _LimitPlace(NamedTuple):
    """The place that stands for a capacity or a server limit, and its arcs."""

    place: Place
    arcs: list[Arc]


class Size(NamedTuple):
    """What two normal forms must have in common to be isomorphic, and can be counted without making them."""

    nodes: int
    #: The ordered pairs of nodes that an arc of the net joins, or one of a place that stands for a limit.
    joined_pairs: int
    tokens: int


def size_of_normal_form(net: Net, idle_servers: Collection[str]) -> Size:
    """Return the size of a net's normal form, which is also that of the normal form of its drawing."""
    joined_pairs = {(arc.source, arc.target) for arc in net.arcs}
    ids = {node.id for node in nodes(net)}
    missing_ends = set(chain.from_iterable(joined_pairs)) - ids
    pools = {transition.resource[0] for transition in net.transitions if transition.resource}
    limits = list(_limit_places(net, idle_servers))
    return Size(
        nodes=len(ids) + len(limits) + len(pools) + len(missing_ends),
        joined_pairs=len(joined_pairs) + sum(len(limit.arcs) for limit in limits),
        tokens=sum(place.tokens for place in net.places) + sum(limit.place.tokens for limit in limits),
    )


def differ_in_durations(old: Net, new: Net) -> bool:
    """Return whether the nets' durations alone show that no normal forms of theirs are isomorphic.

    That is known only for nets without holds, since a hold may become part of a duration.
    """
    elements: list[Place | Arc] = [*old.places, *old.arcs, *new.places, *new.arcs]
    if any(element.hold for element in elements):
        return False
    return _rounded_durations(old) != _rounded_durations(new)


def _rounded_durations(net: Net) -> Counter[object]:
    return Counter(to_six_digits(Fraction(transition.duration or 0)) for transition in net.transitions)


def normal_form(net: Net, *, ignored: Collection[str], idle_servers: Collection[str], is_rounded: bool) -> NormalForm:
    """Return the normal form of a net whose ids are unique.

    The `ignored` fields do not count, nor do the server limits of the transitions in `idle_servers`. If the form
    `is_rounded`, it has each time to six digits.
    """
    ids = [node.id for node in nodes(net)]
    aligned = AlignedNet(copy_net(net))
    _unfold_all_limits(aligned, _limit_places(net, idle_servers))
    _move_holds_to_durations(aligned)
    _rank_priorities(list(aligned.transitions.values()))
    colouring = _Colouring(aligned, ignored, is_rounded=is_rounded)
    return NormalForm(_graph(aligned, ids, colouring), ids)


def _limit_places(net: Net, idle_servers: Collection[str]) -> Iterator[_LimitPlace]:
    """Yield a complement place for each capacity that limits anything, and a self-loop for each server limit.

    The transitions in `idle_servers` get none.
    """
    fresh_id = FreshIds(node.id for node in nodes(net))
    has_capacities = any(place.capacity is not None for place in net.places)
    arcs_into, arcs_out_of = arcs_by_end(net) if has_capacities else ({}, {})
    for place in net.places:
        if place.capacity is None:
            continue
        complement = Place(fresh_id(limit_place_id(place)), tokens=place.capacity - place.tokens)
        # Policies are no part of a drawing, so no transition counts as racing.
        arcs = complement_arcs(complement.id, arcs_into[place.id], arcs_out_of[place.id], racing=())
        if arcs:
            yield _LimitPlace(complement, arcs)
    for transition in net.transitions:
        if transition.servers and transition.id not in idle_servers:
            loop = Place(fresh_id(limit_place_id(transition)), tokens=transition.servers)
            yield _LimitPlace(loop, self_loop_arcs(transition.id, loop.id))


def _unfold_all_limits(net: AlignedNet, limit_places: Iterable[_LimitPlace]) -> None:
    """Replace all capacities and server limits by these places."""
    for place in net.places.values():
        place.capacity = None
    for transition in net.transitions.values():
        transition.servers = None
    for limit in limit_places:
        net.add_place(limit.place, limit.arcs)


def _move_holds_to_durations(net: AlignedNet) -> None:
    """Give each transition, as part of its duration, the time for which all its output places hold its tokens."""
    # A place has one window for all its producers, so that cannot move with the time of one of them.
    has_shared_window = cache(lambda place_id: len(net.stays[place_id]) > 1 and net.has_window(place_id))
    for transition in net.transitions.values():
        outputs = net.output_places(transition.id)
        common_stay = min((net.stays[place_id][transition.id] for place_id in outputs), default=ZERO)
        if not common_stay or transition.phases or any(map(has_shared_window, outputs)):
            continue
        if net.duration_equals_holds(transition):
            net.move_holds_to_duration(transition, common_stay)


def _rank_priorities(transitions: list[Transition]) -> None:
    """Write the order of priority as levels from 0 up if those can say it, and otherwise as whole lists."""
    prefer_levels(transitions)
    if any(transition.outranks for transition in transitions):
        as_whole_lists(transitions)
    for transition, rank in zip(transitions, ranks([each.priority for each in transitions])):
        transition.priority = rank


class _Colouring:
    """Gives each element of an aligned net its colour: all its values that count, each in one way of saying it."""

    def __init__(self, net: AlignedNet, ignored: Collection[str], *, is_rounded: bool) -> None:
        self._net = net
        self._counted_fields = {kind: _counted_fields(kind, ignored) for kind in ELEMENT_FIELDS}
        self._is_rounded = is_rounded

    def of_node(self, node: Node) -> Hashable:
        """Return the colour of a place or a transition."""
        if isinstance(node, Place):
            return self._colour(node, self._net.place_times(node) | {"interval": spread(node)})
        restated = {
            "duration": node.duration or ZERO,
            "interval": spread(node),
            "distribution": distribution_of(node),
            "resource": None,  # Its pool is a node.
            "outranks": (),  # These are arcs.
        }
        return self._colour(node, restated)

    def of_arc(self, arc: Arc) -> Hashable:
        """Return the colour of an arc."""
        return self._colour(arc, self._net.arc_times(arc))

    def _colour(self, element: Node | Arc, restated: Mapping[str, object]) -> Hashable:
        """Return the values of the element's fields that count. Those in `restated` replace the element's own."""
        values = []
        for name in self._counted_fields[kind_of(element)]:
            value = restated[name] if name in restated else getattr(element, name)
            if isinstance(value, list):  # A program may have set a list, which cannot be hashed.
                value = tuple(value)
            values.append(to_six_digits(value) if value and self._is_rounded else value)
        return tuple(values)


def _counted_fields(kind: type, ignored: Collection[str]) -> list[str]:
    """Return the names of the fields of a class of elements that go into a colour."""
    compared = (field.name for field in fields(kind) if field.compare)
    return [name for name in compared if name not in _IDENTITY_AND_LAYOUT and name not in ignored]


def _graph(net: AlignedNet, own_ids: list[str], colouring: _Colouring) -> ColouredDigraph:
    """Return the graph of an aligned net, whose first nodes are those with the `own_ids`."""
    all_nodes: dict[str, Node] = {**net.places, **net.transitions}
    number_of = {node_id: number for number, node_id in enumerate(dict.fromkeys([*own_ids, *all_nodes]))}
    sorts: list[Hashable] = ["place" if node_id in net.places else "transition" for node_id in number_of]
    colours = [colouring.of_node(all_nodes[node_id]) for node_id in number_of]

    def new_node(sort: str, colour: Hashable) -> int:
        sorts.append(sort)
        colours.append(colour)
        return len(colours) - 1

    # Arcs of several kinds may join the same two nodes.
    arcs: dict[tuple[int, int], frozenset[Hashable]] = {}
    for arc in net.arcs.values():
        for end in (arc.source, arc.target):
            if end not in number_of:
                number_of[end] = new_node("missing end", None)
        ends = (number_of[arc.source], number_of[arc.target])
        arcs[ends] = arcs.get(ends, frozenset()) | {colouring.of_arc(arc)}

    for transition in net.transitions.values():
        for lower in transition.outranks:
            ends = (number_of[transition.id], number_of[lower])
            arcs[ends] = arcs.get(ends, frozenset()) | {"outranks"}

    pools: dict[str, int] = {}
    for transition in net.transitions.values():
        if transition.resource is None:
            continue
        name, units = transition.resource
        if name not in pools:
            pools[name] = new_node("pool", None)
        arcs[pools[name], number_of[transition.id]] = frozenset([units])
    return ColouredDigraph(sorts, colours, arcs)
