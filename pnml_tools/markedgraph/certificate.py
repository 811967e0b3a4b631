"""Checks stored results against a net, in linear time, with no code of the solver.

Each firing has a stored cycle time λ and a potential. Inside a strongly connected component, potentials that
no place violates prove that no circuit exceeds λ, and a circuit of places that are all tight has exactly λ.
So a firing's λ is right if none upstream is larger, and a tight circuit with that λ reaches it.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

from ..model.net import Net
from ..model.stored_records import StoredRecords
from ..model.times import parse_number

#: A fault: the id of the node whose record is wrong (None: the net's), and what is wrong.
Fault = tuple[str | None, str]


@dataclass(slots=True, eq=False)
class _Link:
    """Firing `target` waits `time` after firing `source` of `tokens` iterations ago, on account of `origin`."""

    source: int
    target: int
    time: Fraction
    tokens: int
    origin: tuple[str, str]


def certificate_faults(net: Net, stored: StoredRecords) -> Iterator[Fault]:
    """What is wrong with the results stored for a decision-free net. Nothing, if they hold."""
    missing = [node.id for group in (net.transitions, net.places) for node in group if node.id not in stored.nodes]
    if missing:
        yield from ((key, "it has no stored result") for key in missing)
        return
    try:
        yield from _Check(net, stored).faults()
    except KeyError as error:
        yield None, f"a record lacks {error}"
    except ValueError as error:
        yield None, f"a stored figure cannot be used: {error}"


class _Check:
    def __init__(self, net: Net, stored: StoredRecords) -> None:
        self.net, self.stored = net, stored
        self.number = cache(lambda text: parse_number(text, digits=200_000))
        self.cycle_time = self.number(stored.summary["cycleTime"])
        self.owner: list[str] = []
        self.firings: dict[str, range] = {}
        self.cycle_times: list[Fraction] = []
        self.potential: list[Fraction] = []
        self.deadline: list[Fraction | None] = []
        for transition in net.transitions:
            record = stored.nodes[transition.id]
            potentials = (record.get("potential") or record["earliest"]).split()
            deadlines = (record.get("deadline") or record.get("latest") or "none " * len(potentials)).split()
            if len(deadlines) != len(potentials) or not potentials:
                raise ValueError(f"the lists of {transition.id} do not fit")
            self.firings[transition.id] = range(len(self.owner), len(self.owner) + len(potentials))
            self.owner += [transition.id] * len(potentials)
            self.cycle_times += [self.number(record["cycleTime"])] * len(potentials)
            self.potential += map(self.number, potentials)
            self.deadline += [None if text == "none" else self.number(text) for text in deadlines]
        self.links = list(self._links())
        self.is_multirate = len(self.links) > len({link.origin for link in self.links})

    def _links(self) -> Iterator[_Link]:
        net = self.net
        durations = {transition.id: transition.duration or Fraction(0) for transition in net.transitions}
        ends: dict[tuple[str, bool], tuple[str, int]] = {}
        extra: dict[str, Fraction] = {}
        for arc in net.arcs:
            gives = arc.source in durations
            key, transition = (arc.target, arc.source) if gives else (arc.source, arc.target)
            ends[key, gives] = transition, arc.weight + ends.get((key, gives), ("", 0))[1]
            if arc.hold:
                extra[key] = arc.hold + extra.get(key, 0)
        for place in net.places:
            producer, consumer = ends[place.id, True], ends[place.id, False]
            time = durations[producer[0]]
            if place.hold or place.id in extra:
                time += (place.hold or 0) + extra.get(place.id, 0)
            yield from self._channel(producer, consumer, time, place.tokens, ("place", place.id))
            if place.capacity is not None:
                yield from self._channel(
                    consumer, producer, durations[consumer[0]], place.capacity - place.tokens, ("capacity", place.id)
                )
        for each in net.transitions:
            if each.servers is not None:
                yield from self._channel(
                    (each.id, 1), (each.id, 1), durations[each.id], each.servers, ("servers", each.id)
                )

    def _channel(
        self, producer: tuple[str, int], consumer: tuple[str, int], time: Fraction, tokens: int, origin: tuple[str, str]
    ) -> Iterator[_Link]:
        sources, targets, given, taken = self.firings[producer[0]], self.firings[consumer[0]], producer[1], consumer[1]
        if len(sources) * given != len(targets) * taken:
            raise ValueError(f"the stored firings do not restore the marking of {origin[1]}")
        for j, target in enumerate(targets):
            for i in range((j * taken - tokens) // given, ((j + 1) * taken - 1 - tokens) // given + 1):
                yield _Link(sources[i % len(sources)], target, time, -(i // len(sources)), origin)

    def gap(self, link: _Link, source: Fraction, target: Fraction) -> Fraction:
        gap = target - source - link.time
        return gap + self.cycle_times[link.target] * link.tokens if link.tokens else gap

    def faults(self) -> Iterator[Fault]:
        links, cycle_times, size = self.links, self.cycle_times, len(self.owner)
        top = [value == self.cycle_time for value in cycle_times]
        component = _components(size, links)
        waits: dict[_Link, Fraction] = {}
        for link in links:
            if cycle_times[link.source] > cycle_times[link.target]:
                yield self.owner[link.target], "its cycle time is below that of a transition that feeds it"
            elif top[link.source] or component[link.source] == component[link.target]:
                waits[link] = self.gap(link, self.potential[link.source], self.potential[link.target])
                if waits[link] < 0:
                    yield (self.owner[link.target], f"its schedule starts before the {' '.join(link.origin)} allows")
        tight = [link for link, wait in waits.items() if not wait]
        circle = _components(size, tight)
        closed = [link for link in tight if circle[link.source] == circle[link.target]]
        proved = _reached(
            (link.source for link in closed),
            (link for link in links if cycle_times[link.source] == cycle_times[link.target]),
        )
        for v in range(size):
            if cycle_times[v] and v not in proved:
                yield self.owner[v], "no circuit with its cycle time reaches it"
        if self.cycle_time != max(cycle_times, default=0):
            yield None, "the cycle time is not the largest of the transitions'"
        critical = [link for link in closed if top[link.source]]
        yield from self.summary(critical, circle)
        yield from self.schedule(top, tight, critical)
        yield from self.places(top, waits, critical)

    def differs(self, record: dict[str, str], name: str, value: Fraction | int | None) -> bool:
        return value != (self.number(record[name]) if name in record else None)

    def summary(self, critical: list[_Link], circle: list[int]) -> Iterator[Fault]:
        if self.differs(self.stored.summary, "throughput", 1 / self.cycle_time if self.cycle_time else None):
            yield None, "the throughput is not 1 over the cycle time"
        leaving: defaultdict[int, list[_Link]] = defaultdict(list)
        for link in critical:
            leaving[link.source].append(link)
        depth: dict[int, int] = {}
        divisors: defaultdict[int, int] = defaultdict(int)
        for root in leaving:
            waiting = [] if root in depth else [root]
            depth.setdefault(root, 0)
            for u in waiting:
                for link in leaving[u]:
                    if link.target not in depth:
                        waiting.append(link.target)
                    reach = depth[u] + link.tokens
                    divisors[circle[u]] = math.gcd(divisors[circle[u]], reach - depth.setdefault(link.target, reach))
        if self.differs(self.stored.summary, "cyclicity", math.lcm(*divisors.values())):
            yield None, "the cyclicity is not that of the critical circuits"
        if bool(self.stored.circuits) != bool(critical):
            yield None, "no critical circuit is stored" if critical else "the net has no critical circuit"
        by_origin = {link.origin: link for link in critical}
        for head, *steps in self.stored.circuits:
            path = [by_origin.get((step.get("kind", "place"), step["via"])) for step in steps]
            found = [link for link in path if link]
            starts, ends = ([self.owner[link.source] for link in found], [self.owner[link.target] for link in found])
            time, tokens = self.number(head["time"]), self.number(head["tokens"])
            # A circuit of an expansion is stored with each place once, so only its places can be checked.
            whole = self.is_multirate or (
                ends == starts[1:] + starts[:1] and tokens == sum(link.tokens for link in found)
            )
            if not (
                steps and whole and starts == [step["from"] for step in steps] and time == self.cycle_time * tokens
            ):
                yield None, "a stored circuit is not a critical one"

    def schedule(self, top: list[bool], tight: list[_Link], critical: list[_Link]) -> Iterator[Fault]:
        """Earliest starts hang on a critical circuit by tight places; so do latest ones, the other way."""
        roots = {link.source for link in critical}
        zero = [v for v, potential in enumerate(self.potential) if not potential and not self.cycle_time]
        held = _reached([*roots, *zero], tight)
        backward = []
        for link in self.links:
            source, target = self.deadline[link.source], self.deadline[link.target]
            if target is not None:
                room = None if source is None else target - source - link.time + self.cycle_time * link.tokens
                if room is None or room < 0:
                    yield (self.owner[link.source], f"its latest start is too late for the {' '.join(link.origin)}")
                elif not room:
                    backward.append(_Link(link.target, link.source, link.time, link.tokens, link.origin))
        pressed = _reached(roots, backward)
        for key, firings in self.firings.items():
            record, at_top = self.stored.nodes[key], top[firings[0]]
            rooms = [end - self.potential[v] for v in firings if (end := self.deadline[v]) is not None]
            slack = min(rooms) if rooms and at_top else None
            earliest = self.potential[firings[0]] if at_top else None
            latest = self.deadline[firings[0]] if earliest is None or slack is None else earliest + slack
            loose = any(
                self.deadline[v] != self.potential[v]
                if v in roots
                else self.deadline[v] is not None and v not in pressed
                for v in firings
            )
            wrong = {
                "earliest start": self.differs(record, "earliest", earliest)
                or (at_top and not held.issuperset(firings)),
                "latest start": self.differs(record, "latest", latest) or loose,
                "slack": self.differs(record, "slack", slack),
                "critical mark": record["critical"] != ("false" if roots.isdisjoint(firings) else "true"),
            }
            yield from ((key, f"its {what} is wrong") for what, is_wrong in wrong.items() if is_wrong)

    def places(self, top: list[bool], waits: dict[_Link, Fraction], critical: list[_Link]) -> Iterator[Fault]:
        least: dict[tuple[str, str], Fraction] = {}
        for link, wait in waits.items():
            if top[link.source]:
                least[link.origin] = min(wait, least.get(link.origin, wait))
        marked = {link.origin for link in critical}
        for place in self.net.places:
            record, origin = self.stored.nodes[place.id], ("place", place.id)
            if self.differs(record, "wait", least.get(origin)):
                yield place.id, "its wait is wrong"
            if record["critical"] != ("true" if origin in marked else "false"):
                yield place.id, "its critical mark is wrong"


def _reached(starts: Iterable[int], links: Iterable[_Link]) -> set[int]:
    after: defaultdict[int, list[int]] = defaultdict(list)
    for link in links:
        after[link.source].append(link.target)
    seen = set(starts)
    waiting = list(seen)
    while waiting:
        fresh = set(after[waiting.pop()]) - seen
        seen |= fresh
        waiting += fresh
    return seen


def _components(size: int, links: Sequence[_Link]) -> list[int]:
    """Kosaraju's two passes: each node gets the number of one node of its strongly connected component."""
    after: list[list[int]] = [[] for _ in range(size)]
    before: list[list[int]] = [[] for _ in range(size)]
    for link in links:
        after[link.source].append(link.target)
        before[link.target].append(link.source)
    finished, seen = [], [False] * size
    for root in range(size):
        path = [] if seen[root] else [root]
        seen[root] = True
        while path:
            if not after[path[-1]]:
                finished.append(path.pop())
            elif not seen[node := after[path[-1]].pop()]:
                seen[node] = True
                path.append(node)
    component = [-1] * size
    for root in reversed(finished):
        waiting = [root]
        while waiting:
            if component[node := waiting.pop()] < 0:
                component[node] = root
                waiting += before[node]
    return component
