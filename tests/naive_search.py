"""What a small net can do, by the definitions: dictionaries, and networkx for what reaches what."""

import random
from types import SimpleNamespace

import networkx as nx

from pnml_tools import Arc, Net, Place, Transition


def fired(net, marking, transition):
    """The next marking, or None if the transition is not enabled. Priorities are left aside."""
    before = dict(zip((place.id for place in net.places), marking))
    after, given = dict(before), dict.fromkeys(before, 0)
    inputs = [arc for arc in net.arcs if arc.target == transition.id]
    for arc in inputs:
        after[arc.source] -= arc.weight if arc.kind == "normal" else 0
        if after[arc.source] < 0 or (arc.kind == "inhibitor" and before[arc.source] >= arc.weight):
            return None
    for arc in (arc for arc in net.arcs if arc.source == transition.id):
        given[arc.target] += arc.weight
    after |= {arc.source: 0 for arc in inputs if arc.kind == "reset"}
    for place in (place for place in net.places if place.capacity is not None):
        if (after if transition.policy == "race" else before)[place.id] + given[place.id] > place.capacity:
            return None
    return tuple(after[key] + given[key] for key in before)


def steps(net, marking):
    """By the id of each transition that may fire, the next marking."""
    enabled = [(each, after) for each in net.transitions if (after := fired(net, marking, each)) is not None]
    highest = max((transition.priority for transition, _ in enabled), default=0)
    return {transition.id: after for transition, after in enabled if transition.priority == highest}


def initial(net):
    return tuple(place.tokens for place in net.places)


def replayed(net, trace):
    marking = initial(net)
    for key in trace:
        marking = steps(net, marking)[key]
    return marking


def search(net, most=400):
    """The verdicts by their names. Past `most` markings `verdicts` is None, and the rest is what was seen."""
    graph, waiting = nx.MultiDiGraph(), [initial(net)]
    graph.add_node(waiting[0])
    for marking in waiting:
        for key, after in steps(net, marking).items():
            waiting += [] if after in graph else [after]
            graph.add_edge(marking, after, key)
        if len(graph) > most:
            break
    dead, firing = [each for each in graph if not steps(net, each)], {key for _, _, key in graph.edges}
    seen = SimpleNamespace(dead=dead, firing=firing, bound=max(max(each, default=0) for each in graph), verdicts=None)
    if len(graph) > most:
        return seen
    ids = [transition.id for transition in net.transitions]
    fires_in = [{key for _, _, key in graph.edges(part, keys=True)} for part in nx.attracting_components(graph)]
    seen.shortest = min((nx.shortest_path_length(graph, waiting[0], each) for each in dead), default=None)
    seen.verdicts = {
        "states": len(graph),
        "edges": len(graph.edges),
        "bound": seen.bound,
        "bounded": True,
        "safe": seen.bound <= 1,
        "deadlock": bool(dead),
        "live": all(each == set(ids) for each in fires_in),
        "quasi_live": firing == set(ids),
        "reversible": nx.is_strongly_connected(graph),
        "dead_transitions": tuple(key for key in ids if key not in firing),
        "unbounded_places": (),
    }
    return seen


KINDS = ("plain", "marked-graph", "state-machine", "capacities", "priorities", "inhibitors", "resets", "all")


def random_small_net(seed, kind):
    chance = random.Random(f"{kind} {seed}")
    places, transitions = ([f"{letter}{i}" for i in range(chance.randint(1, 6))] for letter in "pt")
    net = Net(
        places=[Place(key, tokens=chance.choice([0, 0, 1, 1, 2, 3])) for key in places],
        transitions=[Transition(key) for key in transitions],
    )
    if kind in ("marked-graph", "state-machine"):
        middles, ends = (places, transitions) if kind == "marked-graph" else (transitions, places)
        net.arcs = [arc for key in middles for arc in (Arc(chance.choice(ends), key), Arc(key, chance.choice(ends)))]
        return net

    def has(feature, share):
        return kind in (feature, "all") and chance.random() < share

    for transition in net.transitions:
        weights = [chance.choice([1, 1, 1, 2]) for _ in range(min(len(places), chance.choice([1, 1, 2, 3])))]
        net.arcs += [Arc(key, transition.id, weight=n) for key, n in zip(chance.sample(places, len(weights)), weights)]
        weights = [*weights, 1][: len(weights) + chance.choice([-1, 0, 0, 0, 0, 0, 1])][: len(places)]
        net.arcs += [Arc(transition.id, key, weight=n) for key, n in zip(chance.sample(places, len(weights)), weights)]
        if has("inhibitors", 0.5):
            net.arcs.append(Arc(chance.choice(places), transition.id, weight=chance.randint(1, 3), kind="inhibitor"))
        if has("resets", 0.3):
            net.arcs.append(Arc(chance.choice(places), transition.id, kind="reset"))
        transition.priority = chance.randint(1, 2) if has("priorities", 0.4) else 0
        transition.policy = "race" if has("capacities", 0.5) else "reserve"
    for place in net.places:
        place.capacity = place.tokens + chance.randint(0, 2) if has("capacities", 0.5) else None
    return net


def random_workflow(seed):
    """Blocks of sequence, choice, parallel work and loops, which are sound; then perhaps some stray arcs."""
    chance, net = random.Random(seed), Net(places=[Place("i", tokens=1), Place("o")])

    def place():
        net.places.append(Place(f"p{len(net.places)}"))
        return net.places[-1].id

    def step(inputs, outputs):
        net.transitions.append(new := Transition(f"t{len(net.transitions)}"))
        net.arcs += [*(Arc(key, new.id) for key in inputs), *(Arc(new.id, key) for key in outputs)]

    def block(start, end, depth):
        shape = chance.choice(["sequence", "choice", "parallel", "loop"]) if depth else None
        if shape == "sequence":
            block(start, middle := place(), depth - 1)
            block(middle, end, depth - 1)
        elif shape == "choice":
            block(start, end, depth - 1)
            block(start, end, 0)
        elif shape:
            firsts, lasts = ([place() for _ in range(1 + (shape == "parallel"))] for _ in range(2))
            step([start], firsts)
            step(lasts, [end])
            for first, last in zip(firsts, lasts):
                block(first, last, depth - 1)
            if shape == "loop":
                step(lasts, firsts)
        else:
            step([start], [end])

    block("i", "o", 2)
    for _ in range(chance.randint(0, 2) if len(net.places) > 2 else 0):
        ends = [chance.choice(net.places[2:]).id, chance.choice(net.transitions).id]
        chance.shuffle(ends)
        net.arcs += [] if any([arc.source, arc.target] == ends for arc in net.arcs) else [Arc(*ends)]
    return net
