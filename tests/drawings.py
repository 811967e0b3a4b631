"""Random and symmetric nets for the comparison of drawings, and a brute-force judge of it."""

import copy
import random
from fractions import Fraction
from itertools import permutations, product

from nets import graph_net

import pnml_tools as pt


def random_drawing(chance, *, places, transitions, times=(1, 2), tokens=(0, 0, 1), density=0.3):
    """Return a net with few different values, so that it often has symmetries. It has no holds and no limits."""
    net = pt.Net(
        places=[pt.Place(f"p{number}", tokens=chance.choice(tokens)) for number in range(places)],
        transitions=[
            pt.Transition(f"t{number}", duration=Fraction(chance.choice(times))) for number in range(transitions)
        ],
    )
    for place, transition in product(net.places, net.transitions):
        if chance.random() < density:
            net.arcs.append(pt.Arc(place.id, transition.id))
        if chance.random() < density:
            net.arcs.append(pt.Arc(transition.id, place.id))
    return net


def shuffled(net, chance, *, names=True):
    """Return the same drawing, with the ids and the names dealt out anew within each kind, and in another order."""
    net = copy.deepcopy(net)
    new_ids = {}
    for nodes in (net.places, net.transitions):
        ids = [node.id for node in nodes]
        new_ids |= dict(zip(ids, chance.sample(ids, len(ids))))
        for node, name in zip(nodes, chance.sample([node.name for node in nodes], len(nodes))):
            node.id = new_ids[node.id]
            node.name = name if names else node.name
        chance.shuffle(nodes)
    for transition in net.transitions:
        transition.outranks = tuple(new_ids[lower] for lower in transition.outranks)
    for arc in net.arcs:
        arc.source, arc.target = new_ids[arc.source], new_ids[arc.target]
    chance.shuffle(net.arcs)
    return net


CHANGES = ("tokens", "duration", "weight", "remove arc", "add arc", "move arc", "turn arc")


def changed(net, kind, chance):
    """Return a copy with one change of that kind, or None if the net has no room for it."""
    net = copy.deepcopy(net)
    ends = {(arc.source, arc.target) for arc in net.arcs}
    free_ends = []
    for place, transition in product(net.places, net.transitions):
        free_ends += [pair for pair in ((place.id, transition.id), (transition.id, place.id)) if pair not in ends]
    if not (net.arcs and free_ends):
        return None
    arc = chance.choice(net.arcs)
    if kind == "tokens":
        chance.choice(net.places).tokens += 1
    elif kind == "duration":
        chance.choice(net.transitions).duration += 1
    elif kind == "weight":
        arc.weight += 1
    elif kind == "remove arc":
        net.arcs.remove(arc)
    elif kind == "add arc":
        net.arcs.append(pt.Arc(*chance.choice(free_ends)))
    else:
        wanted = [pair for pair in free_ends if pair[0] == arc.source]
        if kind == "turn arc":
            wanted = [pair for pair in free_ends if pair == (arc.target, arc.source)]
        if not wanted:
            return None
        arc.source, arc.target = chance.choice(wanted)
    return net


def is_same_by_brute_force(one, other):
    """Try every pairing of the places with every pairing of the transitions."""
    other_arcs = {(arc.source, arc.target, arc.weight) for arc in other.arcs}
    for places in permutations(other.places):
        if [place.tokens for place in places] != [place.tokens for place in one.places]:
            continue
        for transitions in permutations(other.transitions):
            if [each.duration for each in transitions] != [each.duration for each in one.transitions]:
                continue
            image = {node.id: partner.id for node, partner in zip(one.places + one.transitions, places + transitions)}
            if {(image[arc.source], image[arc.target], arc.weight) for arc in one.arcs} == other_arcs:
                return True
    return False


def net_of_edges(edges):
    """Return the marked graph that has a transition of time 1 for each node, and a marked place for each edge."""
    numbers = {node: number for number, node in enumerate(dict.fromkeys(node for edge in edges for node in edge))}
    places = [(f"t{numbers[source]}", f"t{numbers[target]}", 1) for source, target in edges]
    return graph_net({f"t{number}": 1 for number in numbers.values()}, *places)


def ring_edges(*lengths):
    return [((ring, at), (ring, (at + 1) % length)) for ring, length in enumerate(lengths) for at in range(length)]


def torus_edges(rows, columns, *, twist=0):
    """Return a grid that wraps round both ways. From the last row to the first, it shifts by `twist` columns."""
    edges = []
    for row, column in product(range(rows), range(columns)):
        shift = twist if row == rows - 1 else 0
        edges.append(((row, column), (row, (column + 1) % columns)))
        edges.append(((row, column), ((row + 1) % rows, (column + shift) % columns)))
    return edges


def shuffled_net(edges, seed=0):
    return shuffled(net_of_edges(edges), random.Random(seed))
