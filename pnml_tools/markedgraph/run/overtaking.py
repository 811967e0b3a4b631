"""The earliest run of a marked graph in which a new token may be free before an initial one that is released late.

The k-th firing of a transition takes the k-th token to become free. The max-plus recurrences pair it with the k-th
token in line instead, which is the same only once no initial token can be overtaken any more. Until then the run is
found by discrete-event simulation, at the cost of a logarithm for each token.

An initial token is released at the time from which it may be consumed. An input is a transition without input places.
"""

from __future__ import annotations

import heapq
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from typing import TypeAlias

from pnml_tools.markedgraph.graph import MarkedGraph

#: An event that brings no token, but lets an input transition go on.
_NO_ARC = -1

#: A transition, and the number of one of its firings from 0.
Firing: TypeAlias = tuple[int, int]
#: A time, an arc, and how many tokens become free on it then; or a time, `_NO_ARC`, and a transition to look at.
#: It is a plain tuple, since a run makes one for each token.
_Event: TypeAlias = tuple[int, int, int]


class EventRun:
    """The first `counts[t]` firings of each transition t, as soon as possible.

    The graph's times are multiplied by `factor`. The firings of an input start no earlier than its `arrivals`, of which
    the last holds for ever after.
    """

    def __init__(
        self, graph: MarkedGraph, factor: int, counts: Sequence[int], arrivals: Mapping[int, Sequence[int]]
    ) -> None:
        self._graph = graph
        self._factor = factor
        self._counts = counts
        self._arrivals = arrivals
        self._rates = list(map(graph.rates_by_phase, range(len(graph.tokens))))
        #: By transition, the start of each firing.
        self.starts: list[list[int]] = [[] for _ in graph.ids]
        #: All firings, each after those that it waited for.
        self.order: list[Firing] = []
        self._entering: list[list[int]] = [[] for _ in graph.ids]
        self._leaving: list[list[int]] = [[] for _ in graph.ids]
        for arc, (source, target) in enumerate(zip(graph.sources, graph.targets)):
            self._leaving[source].append(arc)
            self._entering[target].append(arc)
        self._releases: dict[int, list[int]] = {}
        for arc, times in graph.releases.items():
            self._releases[arc] = sorted(time * factor for time in times)
        #: By arc, the tokens that may be consumed at the current time.
        self._free = [self.initial_tokens_free(arc, 0) for arc in range(len(graph.tokens))]
        #: By arc, when the token that was produced last becomes free.
        self._last_delivery = [0] * len(graph.tokens)
        #: The heap of future events.
        self._events = sorted(self._first_events())
        self._simulate()

    def initial_tokens_free(self, arc: int, time: int) -> int:
        """Return how many of the arc's initial tokens have been released by that time."""
        releases = self._releases.get(arc, [0])
        if len(releases) > 1:
            return bisect_right(releases, time)
        return self._graph.tokens[arc] if releases[0] <= time else 0

    def _first_events(self) -> Iterator[_Event]:
        """Yield the events that are known in advance: time 0, the arrivals at inputs, and the releases."""
        for transition in range(len(self.starts)):
            for time in {0, *self._arrivals.get(transition, ())}:
                yield time, _NO_ARC, transition
        for arc, releases in self._releases.items():
            tokens = 1 if len(releases) > 1 else self._graph.tokens[arc]
            for time in releases:
                if time:  # Those released at 0 are free from the start.
                    yield time, arc, tokens

    def _simulate(self) -> None:
        """Work through the events in the order of time, and start every firing that each makes possible."""
        while self._events:
            now, arc, tokens_or_transition = heapq.heappop(self._events)
            if arc == _NO_ARC:
                transition = tokens_or_transition
            else:
                self._free[arc] += tokens_or_transition
                transition = self._graph.targets[arc]
            while self._can_start(transition, now):
                self._start(transition, now)

    def _can_start(self, transition: int, now: int) -> bool:
        """Return whether the transition has a further firing to do, and that has its arrival and its tokens."""
        number = len(self.starts[transition])
        arrivals = self._arrivals.get(transition, [0])
        arrival = arrivals[min(number, len(arrivals) - 1)]
        if number == self._counts[transition] or arrival > now:
            return False
        return all(self._free[arc] >= self._consumed(arc, number) for arc in self._entering[transition])

    def _start(self, transition: int, now: int) -> None:
        """Start the next firing of a transition: consume its tokens, and schedule those that it produces."""
        number = len(self.starts[transition])
        self.starts[transition].append(now)
        self.order.append((transition, number))
        for arc in self._entering[transition]:
            self._free[arc] -= self._consumed(arc, number)
        for arc in self._leaving[transition]:
            produced = self._rates[arc].produced
            tokens = produced[number % len(produced)]
            if tokens:
                # The tokens of a short phase stay in line behind those of a longer one before it.
                self._last_delivery[arc] = max(self._last_delivery[arc], now + self._delay(arc, number))
                heapq.heappush(self._events, (self._last_delivery[arc], arc, tokens))

    def _consumed(self, arc: int, number: int) -> int:
        """Return the tokens that the firing of that number consumes from the arc."""
        consumed = self._rates[arc].consumed
        return consumed[number % len(consumed)]

    def _delay(self, arc: int, number: int) -> int:
        """Return the time from the start of the firing of that number until its tokens on the arc are free."""
        graph = self._graph
        source = graph.sources[arc]
        delay = graph.delays[arc]
        if source in graph.phases and arc not in graph.order_arcs:
            phases = graph.phases[source]
            delay += phases[number % len(phases)] - graph.durations[source]
        return delay * self._factor

    def latest_starts(self, deadlines: Mapping[int, Sequence[int | None]]) -> dict[Firing, int]:
        """Return the greatest start of each firing with which the deadlines are met. This run must meet them.

        A firing that no deadline depends on is left out.
        """
        latest: dict[Firing, int] = {}
        for transition, times in deadlines.items():
            for number, time in enumerate(times):
                if time is not None:
                    latest[transition, number] = time
        for firing in reversed(self.order):
            if firing in latest:
                for earlier, time in self._needed_by(firing, latest[firing]):
                    latest[earlier] = min(time, latest.get(earlier, time))
        return latest

    def _needed_by(self, firing: Firing, start: int) -> Iterator[tuple[Firing, int]]:
        """Yield the firings without which this one cannot start at that time, each with its own latest start."""
        transition, number = firing
        if number:
            yield (transition, number - 1), start
        for arc in self._entering[transition]:
            produced, consumed = self._rates[arc]
            cycles, phase = divmod(number, len(consumed))
            consumed_in_all = cycles * sum(consumed) + sum(consumed[: phase + 1])
            new_tokens_needed = consumed_in_all - self.initial_tokens_free(arc, start)
            if new_tokens_needed <= 0:
                continue
            # An earlier phase may end later, so a whole cycle of the producer's firings counts.
            last = _firing_that_produces(produced, new_tokens_needed)
            first = max(0, last + 1 - len(produced))
            for producing in range(first, last + 1):
                if produced[producing % len(produced)]:
                    yield (self._graph.sources[arc], producing), start - self._delay(arc, producing)


def _firing_that_produces(produced_by_phase: Sequence[int], token: int) -> int:
    """Return the number, from 0, of the firing that produces the token of that number, from 1."""
    cycles, earlier_in_cycle = divmod(token - 1, sum(produced_by_phase))
    phase = bisect_left(list(accumulate(produced_by_phase)), earlier_in_cycle + 1)
    return cycles * len(produced_by_phase) + phase
