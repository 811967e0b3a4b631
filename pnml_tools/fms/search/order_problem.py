"""Is there a choice of orders with a cycle time below a given one? A question about whole start times, asked exactly.

Every arc of the shop's graph gets one tick more, where a tick is too small to matter otherwise. Start times then
exist just if every circuit is strictly below the cycle time, which also rules out deadlocks.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from random import Random

import numpy as np

from pnml_tools.fms.building.graph import ShopGraph
from pnml_tools.fms.orders import Handover, Turn, VisitNames, round_robin
from pnml_tools.fms.search.claims import Claims, Rivals, jumped_queue
from pnml_tools.fms.search.timetable import Precedence, Timetable
from pnml_tools.fms.shop import Machine, Shop, machine_of
from pnml_tools.graphs.digraph import on_circuits
from pnml_tools.kernels.arrays import Array, integers

_FREE_KINDS = ("machine", "buffer")


class OrderProblem:
    """The events are the graph's nodes, and a few more at which a part gets its place at a machine."""

    def __init__(self, shop_graph: ShopGraph, below: Fraction, kept: Mapping[str, Sequence[Handover]]) -> None:
        """`kept` are handovers that must stay possible, with any visits between them."""
        self.shop_graph, self._events = shop_graph, len(shop_graph.durations)
        ticks = 2 * self._events + 2
        self._tick, self.period = ticks * below.denominator, ticks * below.numerator
        amounts = shop_graph.amounts()
        arcs = shop_graph.arcs({resource: amount for resource, amount in amounts.items() if resource.kind == "fixture"})
        self._precedences = [
            Precedence(
                arcs.sources[arc], arcs.targets[arc], self._lag(arcs.delays[arc]) - arcs.tokens[arc] * self.period
            )
            for resource, span in arcs.spans.items()
            if resource.kind not in _FREE_KINDS
            for arc in span
        ]
        self._machines = {name: self._machine_claims(name) for name in shop_graph.visits}
        self._rooms = {
            name: self._room_claims(name, spaces)
            for (kind, name), spaces in amounts.items()
            if kind == "buffer" and any(stop in shop_graph.feeders for stop in shop_graph.stops(name))
        }
        everything = [*self._machines.values(), *self._rooms.values()]
        for claims in everything:
            visits = range(len(claims.operations))
            self._precedences += (claims.precedence(i, i, claims.units, claims.least_lags[i]) for i in visits)
        self._wiring, self._claims_of_all = list(self._precedences), everything
        for name, handovers in kept.items():
            self._keep(self._machines[name], handovers)
            if name in self._rooms and shop_graph.count(name) == 1:
                self._keep(self._rooms[name], _turns_later(handovers, self._rooms[name].units))
        self._pools = [each for each in everything if each.units > 1]
        self.start = self._anchored()
        kind = object if self.start is None or self.start.gaps.dtype == object else np.int64
        self._rivals = Rivals([each for each in everything if each.units == 1], self.period, kind)

    def _lag(self, delay: int) -> int:
        return delay * self._tick + 1

    def _keep(self, claims: Claims, handovers: Iterable[Handover]) -> None:
        index = {operation: visit for visit, operation in enumerate(claims.operations)}
        for ahead, waiting, passes in handovers:
            if ahead in index and waiting in index:
                lag = claims.least_lags[index[ahead]]
                self._precedences.append(claims.precedence(index[ahead], index[waiting], passes, lag))

    def _claims(self, visits: list[int], takes: list[int], frees: list[int], lags: Iterable[int], units: int) -> Claims:
        square = integers(map(self._lag, lags)).reshape(len(visits), len(visits))
        return Claims(visits, np.array(takes), np.array(frees), square, units, self.period)

    def _machine_claims(self, name: str) -> Claims:
        graph, visits = self.shop_graph, self.shop_graph.visits[name]
        frees = [graph.freeing(visit, name) for visit in visits]
        lags = (graph.durations[node] + graph.setup(name, i, j) for i, node in zip(visits, frees) for j in visits)
        return self._claims(visits, visits, frees, lags, graph.count(name))

    def _room_claims(self, name: str, spaces: int) -> Claims:
        """A part has one of the buffer's or the machines' places from when it sets out until it leaves."""
        graph, stops = self.shop_graph, self.shop_graph.stops(name)
        frees = [graph.exit[stop] for stop in stops]
        lags = (graph.durations[node] for node in frees for _ in stops)
        return self._claims(stops, list(map(self._entry, stops)), frees, lags, spaces + graph.count(name))

    def _entry(self, stop: int) -> int:
        """A part that stays on its machine takes the place just as it frees it. An assembly takes one for its kit."""
        graph = self.shop_graph
        feeders = graph.feeders.get(stop, [])
        staying = [graph.machine[feeder] == graph.machine[stop] for feeder in feeders]
        if len(feeders) < 2 and not any(staying):
            return graph.exit[feeders[0]] if feeders else stop
        entry, self._events = self._events, self._events + 1
        self._precedences += (Precedence(entry, graph.exit[i], -stays) for i, stays in zip(feeders, staying))
        self._precedences += [Precedence(graph.exit[feeders[0]], entry, 1)] * (len(feeders) == 1)
        return entry

    def _anchored(self) -> Timetable | None:
        """Events that no circuit joins can be moved apart by whole periods. So each group is pinned to the first
        period, and the precedences between groups wait until the end.
        """
        earlier, later, _ = (np.array(column) for column in zip(*self._precedences))
        self._group, inner = on_circuits(self._events, earlier, later)
        self._loose = [each for each, is_inner in zip(self._precedences, inner.tolist()) if not is_inner]
        precedences = [each for each, is_inner in zip(self._precedences, inner.tolist()) if is_inner]
        for event in filter(None, np.unique(self._group, return_index=True)[1].tolist()):
            precedences += [Precedence(0, event, 0), Precedence(event, 0, 1 - self.period)]
        return Timetable.of(self._events, precedences)

    def tighten(self, table: Timetable) -> bool:
        return self._rivals.tighten(table)

    def ways_out(self, table: Timetable, chance: Random, noise: float) -> list[Precedence] | None:
        """None if the earliest schedule works. Else precedences that it breaks, the best first; none if all is lost."""
        if precedence := self._rivals.clash(table, chance, noise):
            return [precedence]
        if (ways := self._other_clash(table)) is None:
            return None
        rooms = {way: table.room(way) for way in ways}
        possible = [way for way, room in rooms.items() if room >= 0]
        return sorted(possible, key=lambda way: -rooms[way] / self.period * chance.lognormvariate(0, noise))

    def _other_clash(self, table: Timetable) -> list[Precedence] | None:
        times = table.earliest
        for claims in self._pools:
            if ways := claims.overload(times):
                return ways
        for name, room in self._rooms.items():
            if self._machines[name].units == 1 and (ways := jumped_queue(self._machines[name], room, times)):
                return ways
        for claims in self._machines.values():
            if claims.has_setups and (ways := claims.missed_setup(table)) is not None:
                return ways
        return None

    def shop(self, table: Timetable) -> Shop:
        """With the orders of the earliest schedule, which must work."""
        times, shop = table.earliest.copy(), self.shop_graph.shop
        while late := [each for each in self._loose if times[each.later] - times[each.earlier] < each.gap]:
            for earlier, later, gap in late:
                periods = max(0, -((times[later] - times[earlier] - gap) // self.period))
                times[self._group == self._group[later]] += periods * self.period
        self._shorten_waits(times)
        return replace(
            shop, machines={**shop.machines, **{name: self._machine(name, times) for name in self._machines}}
        )

    def _shorten_waits(self, times: Array) -> None:
        """Nothing need start a whole period early. The events that one claim joins move together."""
        graph, claims = self.shop_graph, self._claims_of_all
        takes, frees = (np.concatenate([getattr(each, end) for each in claims]) for end in ("takes", "frees"))
        group = on_circuits(self._events, np.concatenate([takes, frees]), np.concatenate([frees, takes]))[0]
        leaving = defaultdict[int, list[Precedence]](list)
        for each in (each for each in self._wiring if group[each.earlier] != group[each.later]):
            leaving[group[each.earlier]].append(each)
        ends = {group[operation] for operation in range(graph.operations) if operation not in graph.moves}
        for own in dict.fromkeys(reversed(group[: graph.operations].tolist())):
            if own not in ends:
                slack = min((times[later] - times[earlier] - gap for earlier, later, gap in leaving[own]), default=0)
                times[group == own] += slack // self.period * self.period

    def _machine(self, name: str, times: Array) -> Machine:
        claims, room = self._machines[name], self._rooms.get(name)
        machine = with_turns(self.shop_graph, name, claims.turns(times))
        if claims.units > 1:
            tours = VisitNames(self.shop_graph, name, claims.operations).tours_text(claims.handovers(times))
            places = (
                VisitNames(self.shop_graph, name, room.operations).tours_text(room.handovers(times)) if room else ()
            )
            machine = replace(machine, tours=tours, buffer_tours=places)
        return machine


def _turns_later(handovers: Sequence[Handover], distance: int) -> list[Handover]:
    """On a single machine, from each visit to the one that comes so many turns later."""
    following, turns = {each.ahead: each for each in handovers}, [Turn(each.ahead) for each in handovers[:1]]
    while len(turns) < len(following):
        _, waiting, passes = following[turns[-1].operation]
        turns.append(Turn(waiting, turns[-1].shift + passes))
    return round_robin(turns, distance)


def with_turns(shop_graph: ShopGraph, name: str, turns: Sequence[Turn]) -> Machine:
    """A machine with this order, which is not stated if it is the input order."""
    visits = shop_graph.visits[name]
    names = VisitNames(shop_graph, name, visits)
    order = names.order_text(turns)
    is_default = order == names.order_text(list(map(Turn, visits)))
    return replace(machine_of(shop_graph.shop, name), order=None if is_default else order, tours=(), buffer_tours=())
