"""Time Petri nets by their definition: a state is a marking with a clock for each enabled transition.

Time passes in ticks. With closed intervals and no priorities, ticks of 1 give every marking and firing sequence
(Popova-Zeugmann). With open ends or priorities, ticks of 1/(n + 1) give every sequence of up to n firings. This shares
no code with the package, which gets each net as TINA's text.
"""

import random
from dataclasses import dataclass, field
from typing import NamedTuple

import networkx

TICK = "tick"


@dataclass
class Event:
    """A transition. Its arcs are weights by the number of a place."""

    name: str
    earliest: int
    latest: int | None
    open_low: bool = False
    open_high: bool = False
    takes: dict = field(default_factory=dict)
    gives: dict = field(default_factory=dict)
    reads: dict = field(default_factory=dict)
    inhibitors: dict = field(default_factory=dict)

    def is_enabled(self, marking):
        has_tokens = all(marking[p] >= weight for p, weight in [*self.takes.items(), *self.reads.items()])
        return has_tokens and all(marking[p] < weight for p, weight in self.inhibitors.items())


class State(NamedTuple):
    marking: tuple
    #: By transition, the ticks for which it has been enabled, or None.
    clocks: tuple


@dataclass
class TimeNet:
    initial: tuple
    events: list
    #: Pairs of the names of a higher and a lower transition, with all that follow from them.
    priorities: set = field(default_factory=set)
    ticks_per_unit: int = 1

    def text(self):
        lines = [f"pl p{p} ({tokens})" for p, tokens in enumerate(self.initial)]
        for event in self.events:
            upper_end = "w[" if event.latest is None else f"{event.latest}{'[' if event.open_high else ']'}"
            words = ["tr", event.name, f"{']' if event.open_low else '['}{event.earliest},{upper_end}"]
            for symbol, arcs in (("*", event.takes), ("?", event.reads), ("?-", event.inhibitors)):
                words += [f"p{p}{symbol}{weight}" for p, weight in arcs.items()]
            lines.append(" ".join([*words, "->", *(f"p{p}*{weight}" for p, weight in event.gives.items())]))
        lines += [f"pr {higher} > {lower}" for higher, lower in sorted(self.priorities)]
        return "\n".join(lines) + "\n"

    def start(self):
        return State(self.initial, tuple(0 if event.is_enabled(self.initial) else None for event in self.events))

    def steps(self, state):
        """Yield each label that can come next, a transition's name or `TICK`, with the state after it."""
        running = [(event, clock) for event, clock in zip(self.events, state.clocks) if clock is not None]
        due = [event for event, clock in running if clock >= self._first_tick(event)]
        for event in due:
            if not any((other.name, event.name) in self.priorities for other in due):
                yield event.name, self._after(state, event)
        if all(event.latest is None or clock < self._last_tick(event) for event, clock in running):
            clocks = map(self._one_tick_later, self.events, state.clocks)
            yield TICK, State(state.marking, tuple(clocks))

    def _first_tick(self, event):
        return event.earliest * self.ticks_per_unit + event.open_low

    def _last_tick(self, event):
        return event.latest * self.ticks_per_unit - event.open_high

    def _one_tick_later(self, event, clock):
        if clock is None:
            return None
        return min(clock + 1, self._first_tick(event)) if event.latest is None else clock + 1

    def _after(self, state, fired):
        between = [tokens - fired.takes.get(p, 0) for p, tokens in enumerate(state.marking)]
        marking = tuple(tokens + fired.gives.get(p, 0) for p, tokens in enumerate(between))
        clocks = []
        for event, clock in zip(self.events, state.clocks):
            if not event.is_enabled(marking):
                clocks.append(None)
            elif clock is None or event is fired or not event.is_enabled(between):
                clocks.append(0)
            else:
                clocks.append(clock)
        return State(marking, tuple(clocks))

    def state_graph(self, most_states=3000):
        """Return the graph of all states, whose edges have their labels as keys; or None if they are too many."""
        graph = networkx.MultiDiGraph()
        graph.add_node(self.start())
        queue = [self.start()]
        for state in queue:
            for label, successor in self.steps(state):
                if successor not in graph:
                    queue.append(successor)
                graph.add_edge(state, successor, key=label)
            if len(queue) > most_states:
                return None
        return graph

    def next_states(self, states):
        """Return by transition the states after it has fired, at any time, from any of these states."""
        seen = set(states)
        queue = list(states)
        after = {}
        for state in queue:
            for label, successor in self.steps(state):
                if label != TICK:
                    after.setdefault(label, set()).add(successor)
                elif successor not in seen:
                    seen.add(successor)
                    queue.append(successor)
        return after

    def sequences(self, length):
        """Return all firing sequences of up to that length."""
        layer = {(): {self.start()}}
        found = {()}
        for _ in range(length):
            longer = {}
            for sequence, states in layer.items():
                for name, after in self.next_states(states).items():
                    longer[*sequence, name] = after
            layer = longer
            found.update(layer)
        return found


def random_time_net(seed, *, open_ends=False, priorities=False):
    """Return a small net in which most transitions move tokens, so that it is usually bounded."""
    chance = random.Random(seed)
    places = range(chance.randint(2, 5))
    events = []
    for number in range(chance.randint(3, 6)):
        earliest = chance.randint(0, 2)
        latest = chance.choice([earliest, earliest + 1, earliest + 2, None])
        event = Event(f"t{number}", earliest, latest)
        if open_ends and latest != earliest:
            event.open_low = chance.random() < 0.4
            event.open_high = latest is not None and chance.random() < 0.4
        count = chance.choice([1, 1, 1, 2])
        weight = chance.choice([1, 1, 1, 1, 2])
        event.takes = dict.fromkeys(chance.sample(places, count), weight)
        event.gives = dict.fromkeys(chance.sample(places, chance.choice([count] * 6 + [0, 2])), weight)
        if chance.random() < 0.2:
            event.reads = {chance.choice(places): chance.randint(1, 2)}
        if chance.random() < 0.2:
            event.inhibitors = {chance.choice(places): chance.randint(1, 3)}
        events.append(event)
    events[0].earliest, events[0].latest = 1, 2  # At least one has a firing interval.
    net = TimeNet(tuple(chance.choice([0, 1, 1, 2]) for _ in places), events)
    if priorities:
        pairs = [sorted(chance.sample([event.name for event in events], 2)) for _ in range(3)]
        net.priorities = set(networkx.transitive_closure(networkx.DiGraph(pairs)).edges)
    return net
