"""Release times with which a net is periodic from its first firing.

A release time says when an initial token becomes free to be consumed. Without one, it is free at time 0.
"""

from __future__ import annotations

from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.diagnostics.wording import pluralize
from pnml_tools.markedgraph.graph import MarkedGraph
from pnml_tools.markedgraph.steady.steady_state import SteadyState
from pnml_tools.markedgraph.validation import LiveMarkedGraph
from pnml_tools.model.elements import Arc, Place
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.net import Net, copy_net, diagnostic_at

#: An added place is drawn so far above its consumer, in the units of positions.
_ADDED_PLACE_HEIGHT = 70


def with_steady_start(net: Net) -> Net:
    """Return a copy of the net in which each initial token is released when the earliest schedule would deliver it.

    Capacities and servers have no release times. So where only one of them sets a transition's pace, a place is added
    that repeats it.
    """
    net = copy_net(net)
    for place in net.places:  # The old release times would shift the schedule from which the new ones come.
        place.release = ()
    live = LiveMarkedGraph(net)
    if live.is_multirate:
        raise input_error(Code.UNSUPPORTED, "a steady start is not computed for a net with arc weights", file=net.file)
    steady = SteadyState(live)
    graph = live.graph
    place_count = len(net.places)
    enforce_limit("FIRINGS", sum(graph.tokens[:place_count]), "the net has too many tokens to give each a time")

    starts = _first_starts(steady)
    scheduled_arcs = [arc for arc, source in enumerate(graph.sources) if source in starts]
    for arc in scheduled_arcs:
        if arc < place_count:
            net.places[arc].release = _release_times(steady, starts, arc)

    # An arc on which no token waits sets the pace of its target. From the first firing on, it can do so only if its
    # tokens have release times, as those of a place do, or if it has no tokens.
    waits = steady.arc_waits.tolist()
    tight_arcs = [arc for arc in scheduled_arcs if not waits[arc]]
    paced = {graph.targets[arc] for arc in tight_arcs if arc < place_count or not graph.tokens[arc]}
    fresh_id = FreshIds.for_net(net)
    for arc in tight_arcs:
        if graph.targets[arc] in paced:
            continue
        release_times = _release_times(steady, starts, arc)
        if release_times:
            paced.add(graph.targets[arc])
            _add_parallel_place(net, graph, arc, release_times, fresh_id)

    added_count = len(net.places) - place_count
    if added_count:
        message = f"added {pluralize(added_count, 'place')} to carry the release times of servers or capacities"
        net.diagnostics.append(diagnostic_at(net, "note", Code.REWRITTEN, message))
    return net


def _first_starts(steady: SteadyState) -> dict[int, int]:
    """Return the first start of each transition that runs at the cycle time, in multiples of 1 / `denominator`.

    They are the earliest schedule, delayed until no path from time 0 overtakes it.
    """
    offsets = {transition: offset for transition, offset in enumerate(steady.earliest.offsets()) if offset is not None}
    peaks = steady.schedule.peak
    delay = max((int(peaks[transition]) - offset for transition, offset in offsets.items()), default=0)
    return {transition: offset + delay for transition, offset in offsets.items()}


def _release_times(steady: SteadyState, starts: dict[int, int], arc: int) -> tuple[Fraction, ...]:
    """Return when the firings before the first would have delivered an arc's tokens, or nothing if all by time 0."""
    graph = steady.graph
    period = steady.spectrum.period
    tokens = graph.tokens[arc]
    first_new_token = starts[graph.sources[arc]] + graph.delays[arc] * steady.spectrum.unit
    deliveries = [first_new_token - periods_before * period for periods_before in range(tokens, 0, -1)]
    times = tuple(Fraction(max(0, delivery), steady.denominator) for delivery in deliveries)
    return times if any(times) else ()


def _add_parallel_place(
    net: Net, graph: MarkedGraph, arc: int, release_times: tuple[Fraction, ...], fresh_id: FreshIds
) -> None:
    """Add a place to the net that repeats the arc of a capacity or of servers, with a token for each release time."""
    kind, node_id = graph.arc_meaning(arc)
    producer = net.transitions[graph.sources[arc]]
    consumer = net.transitions[graph.targets[arc]]
    place = Place(fresh_id(f"{node_id}_{kind}"), tokens=len(release_times), release=release_times, page=consumer.page)
    if consumer.position:
        x, y = consumer.position
        place.position = (x, y - _ADDED_PLACE_HEIGHT)
    net.places.append(place)
    net.arcs.append(Arc(producer.id, place.id, id=fresh_id(f"{place.id}_in")))
    net.arcs.append(Arc(place.id, consumer.id, id=fresh_id(f"{place.id}_out")))
