"""Turns the pools of resources that transitions share into places, so that a run waits for a free unit."""

from collections import Counter
from dataclasses import replace

from pnml_tools.model.elements import FLOW_KINDS, Arc, Place, Transition
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.net import Net, copy_net
from pnml_tools.model.times import ZERO


def with_resource_places(net: Net) -> Net:
    """Return a copy in which each pool is a marked place, from which each firing of its transitions borrows a token.

    The new nodes follow the net's own, which keep their positions in the lists.
    """
    net = copy_net(net)
    fresh = FreshIds.for_net(net)
    in_conflict = _transitions_in_conflict(net)
    pool_places: dict[str, Place] = {}
    for transition in list(net.transitions):
        if transition.resource is None:
            continue
        name, units = transition.resource
        if name not in pool_places:
            pool_places[name] = Place(fresh(name), name=name, tokens=units)
            net.places.append(pool_places[name])
        if transition.id in in_conflict:
            _decide_before_waiting(net, transition, fresh)
        pool = pool_places[name].id
        net.arcs += [Arc(pool, transition.id), Arc(transition.id, pool)]
        transition.resource = None
    return net


def _transitions_in_conflict(net: Net) -> set[str]:
    """Return the ids of the transitions that share an input place with another."""
    places = {place.id for place in net.places}
    inputs = {(arc.source, arc.target) for arc in net.arcs if arc.source in places and arc.kind in FLOW_KINDS}
    consumers = Counter(place for place, _ in inputs)
    return {transition for place, transition in inputs if consumers[place] > 1}


def _decide_before_waiting(net: Net, transition: Transition, fresh: FreshIds) -> None:
    """Put an immediate transition and a queue before the transition, which take over its inputs.

    Otherwise a case would take another branch just because this one's resource is busy.
    """
    decision = Transition(
        fresh(f"{transition.id}_chosen"),
        duration=ZERO,
        priority=transition.priority,
        outranks=transition.outranks,
        firing_weight=transition.firing_weight,
    )
    queue = Place(fresh(f"{transition.id}_queue"))
    transition.firing_weight = 1
    net.arcs = [replace(arc, target=decision.id) if arc.target == transition.id else arc for arc in net.arcs]
    net.arcs += [Arc(decision.id, queue.id), Arc(queue.id, transition.id)]
    for other in net.transitions:
        if transition.id in other.outranks:
            other.outranks = (*other.outranks, decision.id)
    net.transitions.append(decision)
    net.places.append(queue)
