"""Which firing waits for which, as the certificate checker derives it from the net, with no code of the solver.

An iteration is the fewest firings that restore the marking. A place's hold is the least time that a token stays on it,
and its release times say when its initial tokens become free.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import NamedTuple

from pnml_tools.markedgraph.certificate.walks import Origin, Precedence, Time
from pnml_tools.model.elements import Place, phases_of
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


@dataclass(slots=True)
class _PlaceEnd:
    """The producer or the consumer of a place, with the tokens that it moves in each of its phases."""

    transition: str
    #: The numbers of its firings, and the duration of each phase. A transition without phases has a single one.
    firings: range
    durations: Sequence[Time]
    rates: Sequence[int]
    #: Whether it fires once an iteration, and moves one token. Most do.
    is_plain: bool

    def with_rates(self, rates: Sequence[int]) -> _PlaceEnd:
        """Return the end of a place at which the same transition moves these tokens."""
        is_plain = len(self.firings) == 1 and tuple(rates) == (1,)
        return _PlaceEnd(self.transition, self.firings, self.durations, rates, is_plain)


class Precedences:
    """The precedences between the firings of one iteration of a decision-free net.

    `firings` has the numbers of each transition's firings. Times are multiplied by `unit`.
    """

    def __init__(self, net: Net, firings: Mapping[str, range], unit: int) -> None:
        self._net = net
        self._firings = firings
        self._unit = unit
        self._with_phases = {transition.id for transition in net.transitions if transition.phases}
        #: By transition, the end of a place that it joins by one arc of weight 1. All such places share it.
        self._unit_ends: dict[str, _PlaceEnd] = {}
        # Readers share one object among equal times, so that few are left to scale.
        durations = {id(transition.duration): transition.duration for transition in net.transitions}
        scaled_durations = {key: [scaled(duration or 0, unit)] for key, duration in durations.items()}
        for transition in net.transitions:
            phases = scaled_durations[id(transition.duration)]
            if transition.phases:
                phases = [scaled(time, unit) for time in phases_of(transition)]
            own_firings = firings[transition.id]
            self._unit_ends[transition.id] = _PlaceEnd(transition.id, own_firings, phases, (1,), len(own_firings) == 1)

        #: The holds of the places that have any.
        self._holds = {place.id: scaled(place.hold, unit) for place in net.places if place.hold}
        self._producers: dict[str, _PlaceEnd] = {}
        self._consumers: dict[str, _PlaceEnd] = {}
        self._find_ends()

    def _find_ends(self) -> None:
        """Record each arc's transition as an end of its place. Parallel arcs add up, and so do holds."""
        for arc in self._net.arcs:
            end = self._unit_ends.get(arc.source)
            if end:
                place = arc.target
                ends = self._producers
            else:
                end = self._unit_ends[arc.target]
                place = arc.source
                ends = self._consumers
            if arc.weight != 1 or arc.phase_weights:
                end = end.with_rates(arc.phase_weights or (arc.weight,))
            if place in ends:
                end = end.with_rates([rate + earlier for rate, earlier in zip(end.rates, ends[place].rates)])
            ends[place] = end
            if arc.hold:
                self._holds[place] = self._holds.get(place, 0) + scaled(arc.hold, self._unit)

    def arcs(self) -> Iterator[Precedence]:
        """Yield the precedences of the places and capacities, and then those of the servers and the firing order."""
        transitions = self._net.transitions
        racing = {transition.id for transition in transitions if transition.policy == "race"} - self._with_phases
        one_at_a_time = {transition.id for transition in transitions if transition.servers == 1}
        for place in self._net.places:
            producer = self._producers[place.id]
            consumer = self._consumers[place.id]
            is_self_loop = producer.transition == consumer.transition
            yield from _token_flow(producer, consumer, place.tokens, ("place", place.id), self._holds.get(place.id, 0))
            # A racing transition consumes and produces at one instant, so its self-loop needs no room.
            if place.capacity is not None and not (is_self_loop and producer.transition in racing):
                room = place.capacity - place.tokens
                yield from _token_flow(consumer, producer, room, ("capacity", place.id))
            if is_self_loop and place.tokens == 1 and {*producer.rates, *consumer.rates} == {1}:
                one_at_a_time.add(producer.transition)
        for transition in transitions:
            if transition.servers is not None:
                unit_end = self._unit_ends[transition.id]
                loop_end = unit_end.with_rates([1] * len(unit_end.durations))
                yield from _token_flow(loop_end, loop_end, transition.servers, ("servers", transition.id))
            if self._with_phases and transition.id not in one_at_a_time:
                yield from self._firing_order(transition.id)

    def _firing_order(self, transition: str) -> Iterator[Precedence]:
        """Yield the precedences by which each firing of a transition starts no earlier than the one before it."""
        firings = self._firings[transition]
        origin = ("order", transition)
        yield Precedence(firings[-1], firings[0], time=0, tokens=1, origin=origin)
        for earlier, later in pairwise(firings):
            yield Precedence(earlier, later, time=0, tokens=0, origin=origin)

    def releases(self) -> Iterator[Release]:
        """Yield the release times of the initial tokens, each with the firing that consumes its token."""
        for place in self._net.places:
            if place.tokens and any(place.release):
                yield from self._releases_of(place)

    def _releases_of(self, place: Place) -> Iterator[Release]:
        """Yield those release times of one place that can decide when a firing starts."""
        consumer = self._consumers[place.id]
        firings = consumer.firings
        consumed_before = _moved_before(consumer)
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


def _moved_before(end: _PlaceEnd) -> Sequence[int]:
    """Return the tokens that a transition has moved before each firing of an iteration, and after the last."""
    cycles, remainder = divmod(len(end.firings), len(end.rates))
    if remainder:
        raise ValueError(f"the stored firings of {end.transition} are no whole cycles of its phases")
    rate_by_firing = list(end.rates) * cycles
    return list(accumulate(rate_by_firing, initial=0))


def _token_flow(
    producer: _PlaceEnd, consumer: _PlaceEnd, tokens: int, origin: Origin, hold: Time = 0
) -> Iterable[Precedence]:
    """Return a precedence from each firing of the producer to each of the consumer that takes a token of it."""
    durations = producer.durations
    if producer.is_plain and consumer.is_plain:
        return [Precedence(producer.firings.start, consumer.firings.start, durations[0] + hold, tokens, origin)]
    produced_before = _moved_before(producer)
    consumed_before = _moved_before(consumer)
    tokens_per_iteration = produced_before[-1]
    if tokens_per_iteration != consumed_before[-1]:
        _, node_id = origin
        raise ValueError(f"the stored firings do not restore the marking of {node_id}")
    precedences = []
    for target, (token, end_token) in zip(consumer.firings, pairwise(consumed_before)):
        while token < end_token:
            # The initial tokens count as produced in the iterations before the first, which is number 0.
            iteration, position = divmod(token - tokens, tokens_per_iteration)
            producing = bisect_right(produced_before, position) - 1
            delay = durations[producing % len(durations)] + hold
            precedences.append(Precedence(producer.firings[producing], target, delay, -iteration, origin))
            token += produced_before[producing + 1] - position
    return precedences
