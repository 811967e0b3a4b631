"""Release times with which a net is periodic from its first firing."""

from __future__ import annotations

from fractions import Fraction

from ..model.diagnostics import counted, refusal
from ..model.limits import enforce
from ..model.net import Arc, FreshIds, Net, Place, copied, remark
from .steady_state import Solution, System


def with_steady_start(net: Net) -> Net:
    """Each initial token is released when the earliest schedule would have delivered it.

    The schedule is first delayed until no path from time 0 overtakes it. Capacities and servers have no
    release times, so where only one of them sets a transition's pace, a place is added that repeats it.
    """
    net = copied(net)
    for place in net.places:
        place.release = ()
    system = System(net)
    if system.weighted:
        raise refusal("unsupported", "a steady start is not computed for a net with arc weights", file=net.file)
    solution, graph = Solution(system), system.graph
    enforce("FIRINGS", sum(graph.tokens[: len(net.places)]), "the net has too many tokens to give each a time")
    schedule, period, unit = solution.schedule, solution.spectrum.period, solution.spectrum.unit
    offsets = {v: offset for v, offset in enumerate(solution.earliest) if offset is not None}
    delay = max((int(schedule.peak[v]) - offset for v, offset in offsets.items()), default=0)
    waits = solution.arc_waits[0].tolist()

    def releases(arc: int) -> tuple[Fraction, ...]:
        first = offsets[graph.sources[arc]] + delay + graph.weights[arc] * unit - graph.tokens[arc] * period
        times = tuple(Fraction(max(0, first + k * period), solution.denominator) for k in range(graph.tokens[arc]))
        return times if any(times) else ()

    places, fresh = len(net.places), FreshIds.beside(net)
    paced = [arc for arc, u in enumerate(graph.sources) if u in offsets]
    settled = {graph.targets[arc] for arc in paced if not waits[arc] and (arc < places or not graph.tokens[arc])}
    for arc in paced:
        if arc < places:
            net.places[arc].release = releases(arc)
        elif not waits[arc] and graph.targets[arc] not in settled and (times := releases(arc)):
            settled.add(graph.targets[arc])
            kind, key = graph.origin(arc)
            giver, taker = net.transitions[graph.sources[arc]], net.transitions[graph.targets[arc]]
            twin = Place(fresh(f"{key}_{kind}"), tokens=len(times), release=times, page=taker.page)
            twin.position = taker.position and (taker.position[0], taker.position[1] - 70)
            net.places.append(twin)
            net.arcs += [
                Arc(giver.id, twin.id, id=fresh(f"{twin.id}_in")),
                Arc(twin.id, taker.id, id=fresh(f"{twin.id}_out")),
            ]
    if len(net.places) > places:
        message = (
            f"added {counted(len(net.places) - places, 'place')} to carry the release times of servers or capacities"
        )
        net.diagnostics.append(remark(net, "note", "rewritten", message))
    return net
