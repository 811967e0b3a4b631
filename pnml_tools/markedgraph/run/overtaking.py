"""The earliest run of a marked graph in which a new token may be free before an initial one that is released late.

The k-th firing of a transition takes the k-th token to become free. The max-plus recurrences pair it with the k-th
token in line instead, which is the same only once no initial token can be overtaken any more. Until then the run is
found by discrete-event simulation, at the cost of a logarithm for each token.
"""

from __future__ import annotations

import heapq
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate

from pnml_tools.markedgraph.graph import MarkedGraph

#: An event that brings no token, but lets an input transition go on.
_NO_ARC = -1


class EventRun:
    """The first `counts[t]` firings of each transition t, as soon as possible.

    The graph's times are multiplied by `factor`. The firings of an input start no earlier than its `arrivals`, of which
    the last holds for ever after.
    """

    def __init__(
        self, graph: MarkedGraph, factor: int, counts: Sequence[int], arrivals: Mapping[int, Sequence[int]]
    ) -> None:
        self._graph, self._factor, self._counts, self._arrivals = graph, factor, counts, arrivals
        #: By transition, the start of each firing.
        self.starts: list[list[int]] = [[] for _ in graph.ids]
        #: Each firing as its transition and its number from 0, after all those that it waited for.
        self.order: list[tuple[int, int]] = []
        self._entering: list[list[int]] = [[] for _ in graph.ids]
        self._leaving: list[list[int]] = [[] for _ in graph.ids]
        for arc, (source, target) in enumerate(zip(graph.sources, graph.targets)):
            self._leaving[source].append(arc)
            self._entering[target].append(arc)
        self._releases = {arc: sorted(time * factor for time in times) for arc, times in graph.releases.items()}
        self._free = [self.initial_tokens_free(arc, 0) for arc in range(len(graph.tokens))]
        self._last_delivery = [0] * len(graph.tokens)
        #: A heap of times, each with an arc and the tokens that become free on it; or `_NO_ARC` and a transition.
        self._events = sorted(self._first_events())
        self._simulate()

    def initial_tokens_free(self, arc: int, time: int) -> int:
        """Return how many of the arc's initial tokens have been released by that time."""
        releases = self._releases.get(arc, [0])
        if len(releases) > 1:
            return bisect_right(releases, time)
        return self._graph.tokens[arc] if releases[0] <= time else 0

    def _first_events(self) -> Iterator[tuple[int, int, int]]:
        for transition in range(len(self.starts)):
            for time in {0, *self._arrivals.get(transition, ())}:
                yield time, _NO_ARC, transition
        for arc, releases in self._releases.items():
            tokens = 1 if len(releases) > 1 else self._graph.tokens[arc]
            yield from ((time, arc, tokens) for time in releases if time)

    def _simulate(self) -> None:
        while self._events:
            now, arc, value = heapq.heappop(self._events)
            if arc == _NO_ARC:
                transition = value
            else:
                self._free[arc] += value
                transition = self._graph.targets[arc]
            while self._can_start(transition, now):
                self._start(transition, now)

    def _can_start(self, transition: int, now: int) -> bool:
        number = len(self.starts[transition])
        arrivals = self._arrivals.get(transition, [0])
        if number == self._counts[transition] or arrivals[min(number, len(arrivals) - 1)] > now:
            return False
        return all(self._free[arc] >= self._taken(arc, number) for arc in self._entering[transition])

    def _start(self, transition: int, now: int) -> None:
        number = len(self.starts[transition])
        self.starts[transition].append(now)
        self.order.append((transition, number))
        for arc in self._entering[transition]:
            self._free[arc] -= self._taken(arc, number)
        for arc in self._leaving[transition]:
            given, _ = self._graph.rates_by_phase(arc)
            if tokens := given[number % len(given)]:
                # The tokens of a short phase stay in line behind those of a longer one before it.
                self._last_delivery[arc] = max(self._last_delivery[arc], now + self._delay(arc, number))
                heapq.heappush(self._events, (self._last_delivery[arc], arc, tokens))

    def _taken(self, arc: int, number: int) -> int:
        """Return the tokens that the firing of that number takes from the arc."""
        _, taken = self._graph.rates_by_phase(arc)
        return taken[number % len(taken)]

    def _delay(self, arc: int, number: int) -> int:
        """Return the time from the start of the firing of that number until its tokens on the arc are free."""
        graph = self._graph
        source, delay = graph.sources[arc], graph.delays[arc]
        if source in graph.phases and arc not in graph.order_arcs:
            phases = graph.phases[source]
            delay += phases[number % len(phases)] - graph.durations[source]
        return delay * self._factor

    def latest_starts(self, deadlines: Mapping[int, Sequence[int | None]]) -> dict[tuple[int, int], int]:
        """Return the greatest start of each firing with which the deadlines are met. This run must meet them.

        A firing that no deadline depends on is left out.
        """
        latest = {
            (transition, number): time
            for transition, times in deadlines.items()
            for number, time in enumerate(times)
            if time is not None
        }
        for firing in reversed(self.order):
            if firing in latest:
                for earlier, time in self._needed_by(*firing, latest[firing]):
                    latest[earlier] = min(time, latest.get(earlier, time))
        return latest

    def _needed_by(self, transition: int, number: int, start: int) -> Iterator[tuple[tuple[int, int], int]]:
        """Yield the firings without which this one cannot start at that time, each with its own latest start."""
        if number:
            yield (transition, number - 1), start
        for arc in self._entering[transition]:
            given, taken = self._graph.rates_by_phase(arc)
            cycles, phase = divmod(number, len(taken))
            lacking = cycles * sum(taken) + sum(taken[: phase + 1]) - self.initial_tokens_free(arc, start)
            if lacking <= 0:
                continue
            last = _firing_that_gives(given, lacking)
            for producing in range(max(0, last + 1 - len(given)), last + 1):
                if given[producing % len(given)]:
                    yield (self._graph.sources[arc], producing), start - self._delay(arc, producing)


def _firing_that_gives(given_by_phase: Sequence[int], token: int) -> int:
    """Return the number, from 0, of the firing that gives the token of that number, from 1."""
    cycles, before_it = divmod(token - 1, sum(given_by_phase))
    phase = bisect_left(list(accumulate(given_by_phase)), before_it + 1)
    return cycles * len(given_by_phase) + phase
