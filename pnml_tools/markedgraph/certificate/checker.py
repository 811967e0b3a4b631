"""Checks stored results against a net, in nearly linear time, with no code of the solver.

Each firing has a stored cycle time λ and a potential. Inside a strongly connected component, potentials that
no place violates prove that no circuit exceeds λ, and a circuit of places that are all tight has exactly λ.
So a firing's λ is right if none upstream is larger, and a tight circuit with that λ reaches it.
"""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from itertools import repeat

from pnml_tools.markedgraph.certificate.links import Precedences, scaled
from pnml_tools.markedgraph.certificate.walks import (
    Link,
    Time,
    elementary_circuits,
    reached_nodes,
    strong_components,
    token_divisors,
)
from pnml_tools.model.net import Net
from pnml_tools.model.stored_records import StoredRecords
from pnml_tools.model.times import parse_number

#: A fault: the id of the node whose record is wrong (None: the net's), and what is wrong.
Fault = tuple[str | None, str]


def certificate_faults(net: Net, stored: StoredRecords, kind: type[Check]) -> Iterator[Fault]:
    """What is wrong with the results stored for a decision-free net. Nothing, if they hold."""
    missing = [node.id for group in (net.transitions, net.places) for node in group if node.id not in stored.nodes]
    if missing:
        yield from ((key, "it has no stored result") for key in missing)
        return
    try:
        yield from kind(net, stored).faults()
    except KeyError as error:
        yield None, f"a record lacks {error}"
    except ValueError as error:
        yield None, f"a stored figure cannot be used: {error}"


class Check:
    """For a net without windows."""

    def __init__(self, net: Net, stored: StoredRecords) -> None:
        self.net, self.stored = net, stored
        own_times = [*(each.duration for each in net.transitions), *(place.hold for place in net.places)]
        denominators = {time.denominator for time in own_times if time}
        self.unit = math.lcm(self.number(stored.summary["cycleTime"]).denominator, *denominators)
        self.time = cache(lambda text: scaled(self.number(text), self.unit))
        self.cycle_time = self.time(stored.summary["cycleTime"])
        self.owner: list[str] = []
        self.firings: dict[str, range] = {}
        self.cycle_times: list[Time] = []
        self.potential: list[Time] = []
        self.deadline: list[Time | None] = []
        for transition in net.transitions:
            record = stored.nodes[transition.id]
            potentials = (record.get("potential") or record["earliest"]).split()
            deadlines = (record.get("deadline") or record.get("latest") or "none " * len(potentials)).split()
            if len(deadlines) != len(potentials) or not potentials:
                raise ValueError(f"the lists of {transition.id} do not fit")
            self.firings[transition.id] = range(len(self.owner), len(self.owner) + len(potentials))
            self.owner += [transition.id] * len(potentials)
            self.cycle_times += [self.time(record["cycleTime"])] * len(potentials)
            self.potential += map(self.time, potentials)
            self.deadline += [None if text == "none" else self.time(text) for text in deadlines]
        self.precedences = Precedences(net, self.firings, self.unit)
        self.links = list(self.precedences.links())

    @staticmethod
    def number(text: str) -> Time:
        is_short_and_whole = len(text) < 19 and text.isascii() and text.removeprefix("-").isdigit()
        return int(text) if is_short_and_whole else parse_number(text, digits=200_000)

    def gap(self, link: Link, source: Time, target: Time) -> Time:
        gap = target - source - link.time
        return gap + self.cycle_times[link.target] * link.tokens if link.tokens else gap

    def faults(self) -> Iterator[Fault]:
        links, cycle_times, size = self.links, self.cycle_times, len(self.owner)
        top = [value == self.cycle_time for value in cycle_times]
        component = strong_components(size, links)
        waits: dict[Link, Time] = {}
        for link in links:
            if cycle_times[link.source] > cycle_times[link.target]:
                yield self.owner[link.target], "its cycle time is below that of a transition that feeds it"
            elif top[link.source] or component[link.source] == component[link.target]:
                waits[link] = self.gap(link, self.potential[link.source], self.potential[link.target])
                if waits[link] < 0:
                    yield (self.owner[link.target], f"its schedule starts before the {' '.join(link.origin)} allows")
        tight = [link for link, wait in waits.items() if not wait]
        feasible = all(wait >= 0 for wait in waits.values()) and max(cycle_times, default=0) == self.cycle_time
        circle = strong_components(size, tight)
        closed = self.pacing([link for link in tight if circle[link.source] == circle[link.target]], circle)
        yield from self.unpaced(closed)
        if self.cycle_time != max(cycle_times, default=0):
            yield None, "the cycle time is not the largest of the transitions'"
        critical = [link for link in closed if top[link.source]]
        yield from self.summary(critical, circle)
        yield from self.listed_circuits(critical)
        yield from self.schedule(top, tight, critical)
        if feasible:
            yield from self.position(top, component, waits, {link.source for link in critical})
        yield from self.places(top, waits, critical)

    def unpaced(self, closed: list[Link]) -> Iterator[Fault]:
        cycle_times = self.cycle_times
        proved = reached_nodes(
            (link.source for link in closed),
            (link for link in self.links if cycle_times[link.source] == cycle_times[link.target]),
        )
        for v, owner in enumerate(self.owner):
            if cycle_times[v] and v not in proved:
                yield owner, "no circuit with its cycle time reaches it"

    def pacing(self, closed: list[Link], circle: list[int]) -> list[Link]:
        """Of the links on tight circuits, those that set a cycle time."""
        return closed

    @property
    def may_start_at_zero(self) -> bool:
        """Whether an earliest start may hang on time 0 instead of a critical circuit."""
        return not self.cycle_time

    def differs(self, record: dict[str, str], name: str, time: Time | None) -> bool:
        return time != (self.time(record[name]) if name in record else None)

    def summary(self, critical: list[Link], circle: list[int]) -> Iterator[Fault]:
        if self.differs(
            self.stored.summary, "throughput", Fraction(self.unit**2) / self.cycle_time if self.cycle_time else None
        ):
            yield None, "the throughput is not 1 over the cycle time"
        if self.differs(
            self.stored.summary, "cyclicity", self.unit * math.lcm(*token_divisors(critical, circle).values())
        ):
            yield None, "the cyclicity is not that of the critical circuits"

    def listed_circuits(self, critical: list[Link]) -> Iterator[Fault]:
        """Each stored circuit is critical, and unless the file says that there are more, none is missing."""
        if bool(self.stored.circuits) != bool(critical):
            yield None, "no critical circuit is stored" if critical else "the net has no critical circuit"
        by_origin: defaultdict[tuple[str, str], list[Link]] = defaultdict(list)
        for link in critical:
            by_origin[link.origin].append(link)
        listed: set[frozenset[tuple[str, str]]] = set()
        for head, *steps in self.stored.circuits:
            origins = [(step.get("kind", "place"), step["via"]) for step in steps]
            is_new = frozenset(origins) not in listed and 0 < len(set(origins)) == len(origins)
            listed.add(frozenset(origins))
            links = [by_origin.get(origin, []) for origin in origins]
            if not (is_new and all(links) and self.is_circuit(head, [step["from"] for step in steps], links)):
                yield None, "a stored circuit is not a critical one"
        if self.stored.summary.get("moreCircuits") != "true":
            # Circuits of an expansion that pass the same places count as one, but not very many do.
            for count, circuit in enumerate(elementary_circuits(critical)):
                if frozenset(link.origin for link in circuit) not in listed or count > len(listed) + 10_000:
                    yield None, "a critical circuit is missing from the list"
                    break

    def is_circuit(self, head: dict[str, str], starts: list[str], steps: list[list[Link]]) -> bool:
        """`steps` has the critical links of each step: one, but in an expansion one for each firing."""
        time, tokens, firsts = self.time(head["time"]), self.number(head["tokens"]), [links[0] for links in steps]
        if tokens <= 0 or time != self.cycle_time * tokens or starts != [self.owner[link.source] for link in firsts]:
            return False
        if all(len(self.firings[start]) == 1 for start in starts) and all(len(links) == 1 for links in steps):
            closes = [self.owner[link.target] for link in firsts] == starts[1:] + starts[:1]
            return closes and tokens == sum(link.tokens for link in firsts)
        # A circuit of an expansion is stored with each place once. Together those must close up.
        component = strong_components(len(self.owner), [link for links in steps for link in links])
        closing = [
            {component[link.source] for link in links if component[link.source] == component[link.target]}
            for links in steps
        ]
        return bool(set.intersection(*closing))

    def position(
        self, top: list[bool], component: list[int], waits: dict[Link, Time], roots: set[int]
    ) -> Iterator[Fault]:
        """A critical firing's potential is the longest path to it from time 0, or from a token's release.

        Dijkstra's search finds by how much each such path exceeds the potentials, one component after the other.
        """
        leaving: defaultdict[int, list[Link]] = defaultdict(list)
        for link in self.links:
            leaving[link.source].append(link)
        excess: dict[int, Time] = {}
        # Among firings at λ no place has a negative wait, so a path that is short of the potential stays short.
        waiting = [
            (component[v], lack, v)
            for v, floor in self.floors()
            if (lack := self.potential[v] - floor) <= 0 or not top[v]
        ]
        heapq.heapify(waiting)
        while waiting:
            _, lack, u = heapq.heappop(waiting)
            if u in excess:
                continue
            excess[u] = -lack
            for link in leaving[u]:
                v = link.target
                if v not in excess:
                    wait = (
                        waits[link]
                        if top[u]
                        else self.potential[v] - self.potential[u] - link.time + self.cycle_time * link.tokens
                    )
                    if (further := lack + wait if wait else lack) <= 0 or not top[v]:
                        heapq.heappush(waiting, (component[v], further, v))
        if any(excess.get(v) != 0 for v in roots):
            yield None, "the schedule is moved in time: the run from the initial marking does not start so"

    def floors(self) -> Iterator[tuple[int, Time]]:
        """Firings with a time before which they cannot start, less λ for each iteration after the first."""
        yield from zip(range(len(self.owner)), repeat(0))
        for firing, iteration, time in self.precedences.releases():
            yield firing, time - iteration * self.cycle_time

    def schedule(self, top: list[bool], tight: list[Link], critical: list[Link]) -> Iterator[Fault]:
        """Earliest starts hang on a critical circuit by tight places; so do latest ones, the other way."""
        roots = {link.source for link in critical}
        zero = [v for v, potential in enumerate(self.potential) if not potential and self.may_start_at_zero]
        held = reached_nodes([*roots, *zero], tight)
        backward = []
        for link in self.links:
            source, target = self.deadline[link.source], self.deadline[link.target]
            if target is not None:
                room = None if source is None else target - source - link.time + self.cycle_time * link.tokens
                if room is None or room < 0:
                    yield (self.owner[link.source], f"its latest start is too late for the {' '.join(link.origin)}")
                elif not room:
                    backward.append(Link(link.target, link.source, link.time, link.tokens, link.origin))
        pressed = reached_nodes(roots, backward)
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

    def places(self, top: list[bool], waits: dict[Link, Time], critical: list[Link]) -> Iterator[Fault]:
        least: dict[tuple[str, str], Time] = {}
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
