"""Release times with which a net is periodic from its first firing."""

from __future__ import annotations

from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.diagnostics.wording import pluralize
from pnml_tools.markedgraph.steady.steady_state import SteadyState
from pnml_tools.markedgraph.validation import LiveMarkedGraph
from pnml_tools.model.elements import Arc, Place
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.net import Net, copy_net, diagnostic_at


def with_steady_start(net: Net) -> Net:
    """Each initial token is released when the earliest schedule would have delivered it.

    The schedule is first delayed until no path from time 0 overtakes it. Capacities and servers have no
    release times, so where only one of them sets a transition's pace, a place is added that repeats it.
    """
    net = copy_net(net)
    for place in net.places:
        place.release = ()
    live = LiveMarkedGraph(net)
    if live.is_multirate:
        raise input_error(Code.UNSUPPORTED, "a steady start is not computed for a net with arc weights", file=net.file)
    steady, graph = SteadyState(live), live.graph
    enforce_limit("FIRINGS", sum(graph.tokens[: len(net.places)]), "the net has too many tokens to give each a time")
    schedule, period, unit = steady.schedule, steady.spectrum.period, steady.spectrum.unit
    offsets = {v: offset for v, offset in enumerate(steady.earliest.offsets()) if offset is not None}
    delay = max((int(schedule.peak[v]) - offset for v, offset in offsets.items()), default=0)
    waits = steady.arc_waits.tolist()

    def releases(arc: int) -> tuple[Fraction, ...]:
        first = offsets[graph.sources[arc]] + delay + graph.delays[arc] * unit - graph.tokens[arc] * period
        times = tuple(Fraction(max(0, first + k * period), steady.denominator) for k in range(graph.tokens[arc]))
        return times if any(times) else ()

    places, fresh = len(net.places), FreshIds.for_net(net)
    paced = [arc for arc, u in enumerate(graph.sources) if u in offsets]
    settled = {graph.targets[arc] for arc in paced if not waits[arc] and (arc < places or not graph.tokens[arc])}
    for arc in paced:
        if arc < places:
            net.places[arc].release = releases(arc)
        elif not waits[arc] and graph.targets[arc] not in settled and (times := releases(arc)):
            settled.add(graph.targets[arc])
            kind, key = graph.arc_meaning(arc)
            producer, consumer = net.transitions[graph.sources[arc]], net.transitions[graph.targets[arc]]
            twin = Place(fresh(f"{key}_{kind}"), tokens=len(times), release=times, page=consumer.page)
            twin.position = consumer.position and (consumer.position[0], consumer.position[1] - 70)
            net.places.append(twin)
            net.arcs += [
                Arc(producer.id, twin.id, id=fresh(f"{twin.id}_in")),
                Arc(twin.id, consumer.id, id=fresh(f"{twin.id}_out")),
            ]
    if len(net.places) > places:
        message = (
            f"added {pluralize(len(net.places) - places, 'place')} to carry the release times of servers or capacities"
        )
        net.diagnostics.append(diagnostic_at(net, "note", Code.REWRITTEN, message))
    return net
