"""A marked graph whose timed transitions all need one and the same unit, so that one of them runs at a time.

That is ProM's policy "global preselection", and a workflow with a single clerk. Sharing is a decision, but here it does
not matter to the cycle time: in a live, strongly connected marked graph without holds the unit is never idle. So a
cycle takes the sum of the durations in whatever order they are served. Any one order gives a marked graph to analyse.
"""

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import PnmlError
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.graphs.digraph import on_circuits
from pnml_tools.markedgraph.validation import LiveMarkedGraph
from pnml_tools.model.elements import Arc, Place, Resource, Transition, name_and_id
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.net import Net, copy_net, diagnostic_at, ignoring
from pnml_tools.structure.checks.times import ROLES


def with_single_unit_in_turns(net: Net) -> Net:
    """Return the net with a ring of places that passes its one shared unit round, or else the net itself."""
    pool = _only_unit(net)
    if pool is None:
        return net
    try:
        live = LiveMarkedGraph(ignoring(net, [ROLES]), timed=False)
    except PnmlError:  # The analysis of the net itself reports why.
        return net
    if live.is_multirate or live.graph.phases or not _is_strongly_connected(live):
        return net
    ordered = copy_net(net)
    in_firing_order = [ordered.transitions[number] for number in live.order]
    users = [transition for transition in in_firing_order if transition.resource]
    _pass_unit_round(ordered, pool, users)
    order = abbreviate([name_and_id(transition) for transition in users])
    message = f"the one unit of {quoted(pool.name)} serves in the order {order}; any order gives the same cycle time"
    ordered.diagnostics.append(diagnostic_at(net, "note", Code.ASSUMED, message))
    return ordered


def _only_unit(net: Net) -> Resource | None:
    """Return the pool of one unit that is held whenever time passes in the net, if there is such a pool."""
    if not any(transition.resource for transition in net.transitions) or ROLES in net.extras.ignored:
        return None
    # A hold, the least stay of a token on a place, lets time pass while the unit is idle.
    if any(place.hold or place.interval for place in net.places) or any(arc.hold for arc in net.arcs):
        return None
    busy = [
        transition
        for transition in net.transitions
        if transition.duration or transition.interval or transition.resource
    ]
    pool = busy[0].resource
    if pool is None or any(transition.resource != pool for transition in busy):
        return None
    pool = Resource(*pool)  # A caller may have given it as a plain pair.
    return pool if pool.units == 1 else None


def _is_strongly_connected(live: LiveMarkedGraph) -> bool:
    """Return whether a path leads from every transition to every other."""
    expansion = live.expansion
    components, _ = on_circuits(expansion.nodes, expansion.sources, expansion.targets)
    return len(set(components.tolist())) == 1


def _pass_unit_round(net: Net, pool: Resource, users: list[Transition]) -> None:
    """Join each user to the next by a place, and the last to the first by a marked one, in place of the pool."""
    fresh_id = FreshIds.for_net(net)
    for position, user in enumerate(users):
        previous = users[position - 1]
        turn = Place(fresh_id(f"{user.id}_turn"), name=f"{pool.name} for {user.name or user.id}")
        turn.tokens = 1 if position == 0 else 0
        net.places.append(turn)
        net.arcs += [Arc(previous.id, turn.id), Arc(turn.id, user.id)]
        user.resource = None
