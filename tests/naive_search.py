"""What a small net can do, by the definitions: dictionaries, and networkx for what reaches what.

A marking is a tuple of tokens, in the order of the net's places.
"""

import random
from dataclasses import dataclass

import networkx as nx

from pnml_tools import Arc, Net, Place, Transition


def fired(net, marking, transition):
    """Return the marking after a firing, or None if the transition is not enabled. Priorities are ignored."""
    before = {place.id: tokens for place, tokens in zip(net.places, marking)}
    input_arcs = [arc for arc in net.arcs if arc.target == transition.id]
    output_arcs = [arc for arc in net.arcs if arc.source == transition.id]

    remaining = dict(before)
    for arc in input_arcs:
        if arc.kind == "normal":
            remaining[arc.source] -= arc.weight
        is_inhibited = arc.kind == "inhibitor" and before[arc.source] >= arc.weight
        if remaining[arc.source] < 0 or is_inhibited:
            return None
    for arc in input_arcs:
        if arc.kind == "reset":
            remaining[arc.source] = 0

    produced = dict.fromkeys(before, 0)
    for arc in output_arcs:
        produced[arc.target] += arc.weight
    # A transition that reserves needs the capacity when it starts, so the tokens that it takes free none for it.
    occupying = remaining if transition.policy == "race" else before
    for place in net.places:
        if place.capacity is not None and occupying[place.id] + produced[place.id] > place.capacity:
            return None
    return tuple(remaining[key] + produced[key] for key in before)


def steps(net, marking):
    """Return the next marking by the id of each transition that may fire: the enabled ones of the highest priority."""
    enabled = []
    for transition in net.transitions:
        successor = fired(net, marking, transition)
        if successor is not None:
            enabled.append((transition, successor))
    highest = max((transition.priority for transition, _ in enabled), default=0)
    return {transition.id: successor for transition, successor in enabled if transition.priority == highest}


def initial(net):
    """Return the initial marking."""
    return tuple(place.tokens for place in net.places)


def replayed(net, trace):
    """Return the marking after a sequence of transition ids. Raises `KeyError` if one may not fire."""
    marking = initial(net)
    for key in trace:
        marking = steps(net, marking)[key]
    return marking


@dataclass
class SearchOutcome:
    """What a search has seen. The last two fields are None unless it was complete."""

    dead_markings: list
    fired_transitions: set
    #: The most tokens on one place.
    bound: int
    #: By the names of `check`'s result.
    verdicts: dict | None = None
    #: The firings on a shortest way to a dead marking, if there is one.
    distance_to_deadlock: int | None = None


def search(net, most=400):
    """Return what the reachability graph shows. The search gives up past `most` markings."""
    graph = _reachability_graph(net, most)
    outcome = SearchOutcome(
        dead_markings=[marking for marking in graph if not steps(net, marking)],
        fired_transitions=_transitions_from(graph, graph.nodes),
        bound=max(max(marking, default=0) for marking in graph),
    )
    if len(graph) > most:
        return outcome
    ids = [transition.id for transition in net.transitions]
    distances = nx.shortest_path_length(graph, initial(net))
    outcome.distance_to_deadlock = min((distances[marking] for marking in outcome.dead_markings), default=None)
    terminal_components = nx.attracting_components(graph)
    outcome.verdicts = {
        "states": len(graph),
        "edges": len(graph.edges),
        "bound": outcome.bound,
        "bounded": True,
        "safe": outcome.bound <= 1,
        "deadlock": bool(outcome.dead_markings),
        "live": all(_transitions_from(graph, component) == set(ids) for component in terminal_components),
        "quasi_live": outcome.fired_transitions == set(ids),
        "reversible": nx.is_strongly_connected(graph),
        "dead_transitions": tuple(key for key in ids if key not in outcome.fired_transitions),
        "unbounded_places": (),
    }
    return outcome


def _reachability_graph(net, most):
    """Return the graph, breadth first and cut short past `most` markings. An edge's key is its transition's id."""
    graph = nx.MultiDiGraph()
    graph.add_node(initial(net))
    queue = [initial(net)]
    for marking in queue:  # The queue grows while it is read.
        for key, successor in steps(net, marking).items():
            if successor not in graph:
                queue.append(successor)
            graph.add_edge(marking, successor, key)
        if len(graph) > most:
            break
    return graph


def _transitions_from(graph, markings):
    """Return the ids of the transitions that fire in any of these markings."""
    return {key for _, _, key in graph.edges(markings, keys=True)}


KINDS = ("plain", "marked-graph", "state-machine", "capacities", "priorities", "inhibitors", "resets", "all")


def random_small_net(seed, kind):
    """Return a net of up to six places and six transitions, of a class or with a feature that `KINDS` names."""
    rng = random.Random(f"{kind} {seed}")
    places = [f"p{i}" for i in range(rng.randint(1, 6))]
    transitions = [f"t{i}" for i in range(rng.randint(1, 6))]
    net = Net(
        places=[Place(key, tokens=rng.choice([0, 0, 1, 1, 2, 3])) for key in places],
        transitions=[Transition(key) for key in transitions],
    )
    if kind == "marked-graph":
        net.arcs = _one_input_and_one_output(places, transitions, rng)
        return net
    if kind == "state-machine":
        net.arcs = _one_input_and_one_output(transitions, places, rng)
        return net

    def gets(feature, probability):
        return kind in (feature, "all") and rng.random() < probability

    for transition in net.transitions:
        net.arcs += _nearly_conservative_arcs(transition.id, places, rng)
        if gets("inhibitors", 0.5):
            net.arcs.append(Arc(rng.choice(places), transition.id, weight=rng.randint(1, 3), kind="inhibitor"))
        if gets("resets", 0.3):
            net.arcs.append(Arc(rng.choice(places), transition.id, kind="reset"))
        if gets("priorities", 0.4):
            transition.priority = rng.randint(1, 2)
        transition.policy = "race" if gets("capacities", 0.5) else "reserve"
    for place in net.places:
        if gets("capacities", 0.5):
            place.capacity = place.tokens + rng.randint(0, 2)
    return net


def _one_input_and_one_output(nodes, neighbours, rng):
    """Return for each of the nodes an arc from a random neighbour, and an arc to one."""
    arcs = []
    for key in nodes:
        arcs.append(Arc(rng.choice(neighbours), key))
        arcs.append(Arc(key, rng.choice(neighbours)))
    return arcs


def _nearly_conservative_arcs(transition, places, rng):
    """Return a transition's arcs. Mostly it makes as many tokens as it takes, so that many nets are bounded."""
    input_count = min(len(places), rng.choice([1, 1, 2, 3]))
    weights = [rng.choice([1, 1, 1, 2]) for _ in range(input_count)]
    inputs = rng.sample(places, input_count)
    output_count = min(len(places), input_count + rng.choice([-1, 0, 0, 0, 0, 0, 1]))
    outputs = rng.sample(places, output_count)
    arcs = [Arc(place, transition, weight=weight) for place, weight in zip(inputs, weights)]
    arcs += [Arc(transition, place, weight=weight) for place, weight in zip(outputs, [*weights, 1])]
    return arcs


def random_workflow(seed):
    """Return nested blocks of sequence, choice, parallel work and loops, which are sound; and perhaps stray arcs."""
    rng = random.Random(seed)
    net = Net(places=[Place("i", tokens=1), Place("o")])

    def new_place():
        net.places.append(Place(f"p{len(net.places)}"))
        return net.places[-1].id

    def add_transition(inputs, outputs):
        key = f"t{len(net.transitions)}"
        net.transitions.append(Transition(key))
        net.arcs += [Arc(place, key) for place in inputs]
        net.arcs += [Arc(key, place) for place in outputs]

    def add_block(start, end, depth):
        if depth == 0:
            add_transition([start], [end])
            return
        shape = rng.choice(["sequence", "choice", "parallel", "loop"])
        if shape == "sequence":
            middle = new_place()
            add_block(start, middle, depth - 1)
            add_block(middle, end, depth - 1)
        elif shape == "choice":
            add_block(start, end, depth - 1)
            add_block(start, end, 0)
        else:
            branches = 2 if shape == "parallel" else 1
            entries = [new_place() for _ in range(branches)]
            exits = [new_place() for _ in range(branches)]
            add_transition([start], entries)
            add_transition(exits, [end])
            for branch_start, branch_end in zip(entries, exits):
                add_block(branch_start, branch_end, depth - 1)
            if shape == "loop":
                add_transition(exits, entries)

    add_block("i", "o", 2)
    inner_places = net.places[2:]
    stray_arcs = rng.randint(0, 2) if inner_places else 0
    for _ in range(stray_arcs):
        ends = [rng.choice(inner_places).id, rng.choice(net.transitions).id]
        rng.shuffle(ends)
        if not any([arc.source, arc.target] == ends for arc in net.arcs):
            net.arcs.append(Arc(*ends))
    return net
