"""Which firing waits for which, as the certificate checker derives it from the net, with no code of the solver.

An iteration is the fewest firings that restore the marking. A place's hold is the least time that a token stays on it,
and its release times say when its initial tokens become free.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import NamedTuple

from pnml_tools.markedgraph.certificate.walks import Origin, Precedence, Time
from pnml_tools.model.elements import Arc, Place, phases_of
from pnml_tools.model.net import Net


def scaled(time: Fraction | int, unit: int) -> Time:
    """Return a time multiplied by the unit, as an int if that is whole."""
    whole, remainder = divmod(time.numerator * unit, time.denominator)
    return time * unit if remainder else whole


class Release(NamedTuple):
    """An initial token keeps a firing from starting before `time`, in the iteration of that number from 0."""

    firing: int
    iteration: int
    time: Time


class _PlaceEnd(NamedTuple):
    """The producer or the consumer of a place, with the tokens that it moves in each of its phases."""

    transition: str
    rates: Sequence[int]


class Precedences:
    """The precedences between the firings of one iteration of a decision-free net.

    `firings` has the numbers of each transition's firings. Times are multiplied by `unit`.
    """

    def __init__(self, net: Net, firings: Mapping[str, range], unit: int) -> None:
        self._net = net
        self._firings = firings
        self._unit = unit
        self._with_phases = {transition.id for transition in net.transitions if transition.phases}
        #: By transition, the duration of each phase. One without phases has a single one.
        self._durations: dict[str, list[Time]] = {}
        for transition in net.transitions:
            phases = phases_of(transition) or (transition.duration or 0,)
            self._durations[transition.id] = [scaled(time, unit) for time in phases]

        self._holds = {place.id: scaled(place.hold, unit) if place.hold else 0 for place in net.places}
        self._producers: dict[str, _PlaceEnd] = {}
        self._consumers: dict[str, _PlaceEnd] = {}
        for arc in net.arcs:
            if arc.source in self._durations:
                self._add_arc(arc, self._producers, arc.target, arc.source)
            else:
                self._add_arc(arc, self._consumers, arc.source, arc.target)

    def _add_arc(self, arc: Arc, ends: dict[str, _PlaceEnd], place: str, transition: str) -> None:
        """Record an arc's transition as an end of its place. Parallel arcs add up, and so do holds."""
        rates: Sequence[int] = arc.phase_weights or (arc.weight,)
        if place in ends:
            rates = [rate + earlier for rate, earlier in zip(rates, ends[place].rates)]
        ends[place] = _PlaceEnd(transition, rates)
        if arc.hold:
            self._holds[place] += scaled(arc.hold, self._unit)

    def arcs(self) -> Iterator[Precedence]:
        """Yield the precedences of the places and capacities, and then those of the servers and the firing order."""
        transitions = self._net.transitions
        racing = {transition.id for transition in transitions if transition.policy == "race"} - self._with_phases
        one_at_a_time = {transition.id for transition in transitions if transition.servers == 1}
        for place in self._net.places:
            producer = self._producers[place.id]
            consumer = self._consumers[place.id]
            is_self_loop = producer.transition == consumer.transition
            yield from self._token_flow(producer, consumer, place.tokens, ("place", place.id), self._holds[place.id])
            # A racing transition consumes and produces at one instant, so its self-loop needs no room.
            if place.capacity is not None and not (is_self_loop and producer.transition in racing):
                room = place.capacity - place.tokens
                yield from self._token_flow(consumer, producer, room, ("capacity", place.id))
            if is_self_loop and place.tokens == 1 and {*producer.rates, *consumer.rates} == {1}:
                one_at_a_time.add(producer.transition)
        for transition in transitions:
            if transition.servers is not None:
                loop_end = _PlaceEnd(transition.id, [1] * len(self._durations[transition.id]))
                yield from self._token_flow(loop_end, loop_end, transition.servers, ("servers", transition.id))
            if self._with_phases and transition.id not in one_at_a_time:
                yield from self._firing_order(transition.id)

    def _firing_order(self, transition: str) -> Iterator[Precedence]:
        """Yield the precedences by which each firing of a transition starts no earlier than the one before it."""
        firings = self._firings[transition]
        origin = ("order", transition)
        yield Precedence(firings[-1], firings[0], time=0, tokens=1, origin=origin)
        for earlier, later in pairwise(firings):
            yield Precedence(earlier, later, time=0, tokens=0, origin=origin)

    def _moved_before(self, end: _PlaceEnd) -> Sequence[int]:
        """Return the tokens that a transition has moved before each firing of an iteration, and after the last."""
        cycles, remainder = divmod(len(self._firings[end.transition]), len(end.rates))
        if remainder:
            raise ValueError(f"the stored firings of {end.transition} are no whole cycles of its phases")
        rate_by_firing = list(end.rates) * cycles
        return list(accumulate(rate_by_firing, initial=0))

    def _token_flow(
        self, producer: _PlaceEnd, consumer: _PlaceEnd, tokens: int, origin: Origin, hold: Time = 0
    ) -> Iterator[Precedence]:
        """Yield a precedence from each firing of the producer to each of the consumer that takes a token of it."""
        sources = self._firings[producer.transition]
        targets = self._firings[consumer.transition]
        durations = self._durations[producer.transition]
        if len(sources) == len(targets) == 1 and producer.rates == consumer.rates == (1,):
            yield Precedence(sources[0], targets[0], durations[0] + hold, tokens, origin)
            return
        produced_before = self._moved_before(producer)
        consumed_before = self._moved_before(consumer)
        tokens_per_iteration = produced_before[-1]
        if tokens_per_iteration != consumed_before[-1]:
            _, node_id = origin
            raise ValueError(f"the stored firings do not restore the marking of {node_id}")
        for target, (token, end_token) in zip(targets, pairwise(consumed_before)):
            while token < end_token:
                # The initial tokens count as produced in the iterations before the first, which is number 0.
                iteration, position = divmod(token - tokens, tokens_per_iteration)
                producing = bisect_right(produced_before, position) - 1
                delay = durations[producing % len(durations)] + hold
                yield Precedence(sources[producing], target, delay, -iteration, origin)
                token += produced_before[producing + 1] - position

    def releases(self) -> Iterator[Release]:
        """Yield the release times of the initial tokens, each with the firing that consumes its token."""
        for place in self._net.places:
            if place.tokens and any(place.release):
                yield from self._releases_of(place)

    def _releases_of(self, place: Place) -> Iterator[Release]:
        """Yield those release times of one place that can decide when a firing starts."""
        consumer = self._consumers[place.id]
        firings = self._firings[consumer.transition]
        consumed_before = self._moved_before(consumer)
        tokens_per_iteration = consumed_before[-1]
        if len(place.release) > 1:
            token_times = list(enumerate(place.release))
        else:
            # With one time for all tokens, only the first token of each firing of the first iteration matters.
            token_count = min(place.tokens, tokens_per_iteration)
            token_times = [(token, place.release[0]) for token in consumed_before if token < token_count]
        for token, time in token_times:
            iteration, position = divmod(token, tokens_per_iteration)
            consuming = bisect_right(consumed_before, position) - 1
            yield Release(firings[consuming], iteration, scaled(time, self._unit))
