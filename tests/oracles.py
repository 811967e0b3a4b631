"""Slow and plain methods, straight from the definitions, that share no code with the package."""

import math
from fractions import Fraction
from functools import cache


def links(net):
    """(from, to, time, tokens, given, taken, releases, place id or None) for places, capacities and servers."""
    duration = {transition.id: transition.duration or 0 for transition in net.transitions}
    found = []
    for place in net.places:
        (into,) = (arc for arc in net.arcs if arc.target == place.id)
        (out,) = (arc for arc in net.arcs if arc.source == place.id)
        u, v = into.source, out.target
        found.append(
            (u, v, duration[u] + (place.hold or 0), place.tokens, into.weight, out.weight, place.release, place.id)
        )
        if place.capacity is not None:
            found.append((v, u, duration[v], place.capacity - place.tokens, out.weight, into.weight, (), None))
    return found + [(t.id, t.id, duration[t.id], t.servers, 1, 1, (), None) for t in net.transitions if t.servers]


def starts(net, firings, inputs=None):
    """x_v(k) for k = 1 … firings: each firing waits for every token that it takes."""
    all_links = links(net)

    @cache
    def start(v, k):
        given_times = (inputs or {}).get(v, [0])
        times = [Fraction(given_times[min(k, len(given_times)) - 1])]
        for u, target, time, tokens, given, taken, release, _ in all_links:
            for token in range((k - 1) * taken + 1, k * taken + 1) if target == v else ():
                if token > tokens:
                    times.append(start(u, math.ceil(Fraction(token - tokens, given))) + time)
                elif release:
                    times.append(release[min(token, len(release)) - 1])
        return max(times)

    rows = [[start(t.id, k) for t in net.transitions] for k in range(1, firings + 1)]
    return {t.id: [row[i] for row in rows] for i, t in enumerate(net.transitions)}


def circuits(arcs):
    """Every elementary circuit, as a list of arcs whose first two fields are their ends."""

    def extend(path, seen):
        for arc in arcs:
            if arc[0] == path[-1][1] and arc[1] == path[0][0]:
                yield [*path, arc]
            elif arc[0] == path[-1][1] and arc[1] > path[0][0] and arc[1] not in seen:
                yield from extend([*path, arc], seen | {arc[1]})

    for arc in arcs:
        if arc[0] == arc[1]:
            yield [arc]
        elif arc[0] < arc[1]:
            yield from extend([arc], {arc[1]})


def ratio(circuit):
    tokens = sum(arc[3] for arc in circuit)
    return Fraction(sum(arc[2] for arc in circuit)) / tokens if tokens else math.inf


def cycle_time(net):
    """Infinite for a dead net."""
    return max(map(ratio, circuits(links(net))), default=0)


def longest_paths(net, pace):
    """Floyd and Warshall on the lengths w − λm; a pair without a path is absent."""
    ids = [transition.id for transition in net.transitions]
    length = {(v, v): 0 for v in ids}
    for u, v, time, tokens, *_ in links(net):
        length[u, v] = max(length.get((u, v), -math.inf), time - pace * tokens)
    for k in ids:
        for u in ids:
            for v in ids:
                if (u, k) in length and (k, v) in length:
                    length[u, v] = max(length.get((u, v), -math.inf), length[u, k] + length[k, v])
    return length


def shop_starts(shop, passes):
    """The start of each operation by (part number, step), following each part through the shop."""
    size = len(shop.sequence)

    def kind(n):
        return shop.sequence[n % size]

    def route(n):
        return shop.parts[kind(n)].route

    def travel(a, b):
        return shop.transport.get(a, {}).get(b, 0)

    @cache
    def queue(machine):
        """All the visits to a machine, in its order."""
        visits = [(n, step) for n in range(size) for step, (stop, _) in enumerate(route(n)) if stop == machine]
        if machine in shop.machines and shop.machines[machine].order:
            named = [f"{kind(n)}#{list(shop.sequence[: n + 1]).count(kind(n))}" for n, _ in visits]
            rest = list(zip(named, visits))
            visits = [rest.pop([name for name, _ in rest].index(entry))[1] for entry in shop.machines[machine].order]
        return [(n + size * k, step) for k in range(passes) for n, step in visits]

    def ahead(n, step, turns):
        visits = queue(route(n)[step][0])
        at = visits.index((n, step)) - turns
        return visits[at] if at >= 0 else None

    @cache
    def leave(n, step):
        time = start(n, step) + route(n)[step][1]
        following = shop.machines.get(route(n)[step + 1][0]) if step + 1 < len(route(n)) else None
        if following and following.buffer is not None:
            other = ahead(n, step + 1, following.buffer + following.count)
            if other and other != (n, step):
                time = max(time, leave(*other))
        return time

    @cache
    def start(n, step):
        name = route(n)[step][0]
        machine, times = shop.machines.get(name), [0]
        if other := ahead(n, step, machine.count if machine else 1):
            times.append(leave(*other) + (machine.setup.get(kind(other[0]), {}).get(kind(n), 0) if machine else 0))
        if step:
            times.append(leave(n, step - 1) + travel(route(n)[step - 1][0], name))
        else:
            own = shop.parts[kind(n)].fixtures
            shared = isinstance(own, str)
            users = [m for m in range(n) if (shop.parts[kind(m)].fixtures == own if shared else kind(m) == kind(n))]
            count = shop.fixtures[own] if shared else own
            if len(users) >= count:
                m = users[-count]
                times.append(leave(m, len(route(m)) - 1) + travel(route(m)[-1][0], name))
        return max(times)

    return {(n, step): start(n, step) for n in range(size * passes) for step in range(len(route(n)))}
