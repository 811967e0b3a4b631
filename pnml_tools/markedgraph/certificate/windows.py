"""Checks the stored results of a net with windows, with no code of the solver.

An upper end is a link backward, with minus its time and tokens. The schedule proves that the cycle time is possible,
and with its drift that every period up to the longest is. A circuit proves each end.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from pnml_tools.markedgraph.certificate.checker import Check, Fault
from pnml_tools.markedgraph.certificate.links import scaled
from pnml_tools.markedgraph.certificate.walks import Link, Time, elementary_circuits, token_divisors
from pnml_tools.model.net import Net
from pnml_tools.model.stored_records import StoredRecords


class WindowCheck(Check):
    may_start_at_zero = True

    def __init__(self, net: Net, stored: StoredRecords) -> None:
        super().__init__(net, stored)
        if len(self.owner) != len(net.transitions):
            raise ValueError("a transition has several firings")
        ends = {place.id: [place.max_hold] for place in net.places}
        for arc in net.arcs:
            ends[arc.source if arc.source in ends else arc.target].append(arc.max_hold)
        for link in [link for link in self.links if link.origin[0] == "place"]:
            if holds := [hold for hold in ends[link.origin[1]] if hold is not None]:
                longest = scaled((net.transitions[link.source].duration or 0) + min(holds), self.unit)
                self.links.append(Link(link.target, link.source, -longest, -link.tokens, ("window", link.origin[1])))
        self._by_origin = {link.origin: link for link in self.links}

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        text, limiting = self.stored.windows["longestPeriod"], self.stored.limiting_circuits
        longest = None if text == "inf" else self.time(text)
        drift = [self.number(self.stored.nodes[key]["drift"]) for key in self.owner]
        for link in self.links:
            slope = drift[link.target] - drift[link.source] + link.tokens
            wait = self.gap(link, self.potential[link.source], self.potential[link.target])
            if slope < 0 and (longest is None or wait + slope * (longest - self.cycle_time) < 0):
                yield self.owner[link.target], f"at a longer period its schedule breaks the {' '.join(link.origin)}"
        if longest is None and limiting:
            yield None, "a circuit is stored for a longest period, but there is none"
        if longest is not None and not (limiting and all(self._sets(each, longest, -1) for each in limiting)):
            yield None, "no circuit sets the longest period"

    def _sets(self, circuit: list[dict[str, str]], period: Time, sign: int) -> bool:
        """Whether a stored circuit has that ratio. With the sign -1 it is stored backward, and has minus its tokens."""
        head, *steps = circuit
        links = [self._by_origin.get((step.get("kind", "place"), step["via"])) for step in steps]
        found = [link for link in links if link]
        tails, heads = ([self.owner[(link.source, link.target)[::sign][end]] for link in found] for end in (0, 1))
        time, tokens = sign * sum(link.time for link in found), sign * sum(link.tokens for link in found)
        return (
            [step["from"] for step in steps] == tails == heads[-1:] + heads[:-1]
            and self.time(head["time"]) == time
            and self.number(head["tokens"]) == tokens
            and tokens > 0
            and time == period * tokens
        )

    def unpaced(self, closed: list[Link]) -> Iterator[Fault]:
        """With windows all keep one pace, which the stored circuits prove."""
        for owner, cycle_time in zip(self.owner, self.cycle_times):
            if cycle_time != self.cycle_time:
                yield owner, "its cycle time is not the net's"

    def pacing(self, closed: list[Link], circle: list[int]) -> list[Link]:
        divisors = token_divisors(closed, circle)
        return [link for link in closed if divisors[circle[link.source]]]

    def listed_circuits(self, critical: list[Link]) -> Iterator[Fault]:
        circuits = self.stored.circuits
        if (self.cycle_time and not circuits) or not all(self._sets(each, self.cycle_time, 1) for each in circuits):
            yield None, "the stored circuits do not set the cycle time"
        listed = {frozenset((step.get("kind", "place"), step["via"]) for step in steps) for _, *steps in circuits}
        if self.stored.summary.get("moreCircuits") != "true":
            for circuit in islice(elementary_circuits(critical), len(listed) + 10_000):
                if (
                    sum(link.tokens for link in circuit) > 0
                    and frozenset(link.origin for link in circuit) not in listed
                ):
                    yield None, "a critical circuit is missing from the list"
                    break

    def position(
        self, top: list[bool], component: list[int], waits: dict[Link, Time], roots: set[int]
    ) -> Iterator[Fault]:
        """The initial tokens may have any age, so a schedule may be moved in time."""
        return iter(())

    def places(self, top: list[bool], waits: dict[Link, Time], critical: list[Link]) -> Iterator[Fault]:
        """A place is critical by either end."""
        either = [replace(link, origin=("place", link.origin[1])) for link in critical if link.origin[0] == "window"]
        return super().places(top, waits, critical + either)
