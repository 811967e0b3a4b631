"""Which firing waits for which, as the certificate checker derives it from the net, with no code of the solver."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from pnml_tools.markedgraph.certificate.walks import Link, Time
from pnml_tools.model.elements import phases_of
from pnml_tools.model.net import Net


def scaled(time: Fraction | int, unit: int) -> Time:
    whole, rest = divmod(time.numerator * unit, time.denominator)
    return time * unit if rest else whole


class _End(NamedTuple):
    """A transition at a place, with the tokens that it moves in each of its phases."""

    transition: str
    rates: Sequence[int]


class Precedences:
    """`firings` has the numbers of each transition's firings in one iteration. Times are multiplied by `unit`."""

    def __init__(self, net: Net, firings: Mapping[str, range], unit: int) -> None:
        self._net, self._firings, self._unit = net, firings, unit
        self._times = {
            each.id: [scaled(time, unit) for time in phases_of(each) or (each.duration or 0,)]
            for each in net.transitions
        }
        self._phased = {each.id for each in net.transitions if each.phases}
        self._producers: dict[str, _End] = {}
        self._consumers: dict[str, _End] = {}
        self._holds = {place.id: scaled(place.hold, unit) if place.hold else 0 for place in net.places}
        for arc in net.arcs:
            gives = arc.source in self._times
            ends, key, other = (
                (self._producers, arc.target, arc.source) if gives else (self._consumers, arc.source, arc.target)
            )
            rates = arc.phase_weights or (arc.weight,)
            ends[key] = _End(other, [a + b for a, b in zip(rates, ends[key].rates)] if key in ends else rates)
            if arc.hold:
                self._holds[key] += scaled(arc.hold, unit)

    def links(self) -> Iterator[Link]:
        racing = {each.id for each in self._net.transitions if each.policy == "race"} - self._phased
        one_at_a_time = {each.id for each in self._net.transitions if each.servers == 1}
        for place in self._net.places:
            producer, consumer = self._producers[place.id], self._consumers[place.id]
            is_loop = producer.transition == consumer.transition
            yield from self._channel(producer, consumer, place.tokens, ("place", place.id), self._holds[place.id])
            if place.capacity is not None and not (is_loop and producer.transition in racing):
                yield from self._channel(consumer, producer, place.capacity - place.tokens, ("capacity", place.id))
            if is_loop and place.tokens == 1 and {*producer.rates, *consumer.rates} == {1}:
                one_at_a_time.add(producer.transition)
        for each in self._net.transitions:
            own, firings = _End(each.id, [1] * len(self._times[each.id])), self._firings[each.id]
            if each.servers is not None:
                yield from self._channel(own, own, each.servers, ("servers", each.id))
            if self._phased and each.id not in one_at_a_time:
                yield from (Link(firings[j - 1], v, 0, int(not j), ("order", each.id)) for j, v in enumerate(firings))

    def _moved_before(self, end: _End) -> Sequence[int]:
        """The tokens that have moved before each firing of an iteration, and after the last."""
        cycles, rest = divmod(len(self._firings[end.transition]), len(end.rates))
        if rest:
            raise ValueError(f"the stored firings of {end.transition} are no whole cycles of its phases")
        return [0, *accumulate([*end.rates] * cycles)]

    def _channel(
        self, producer: _End, consumer: _End, tokens: int, origin: tuple[str, str], hold: Time = 0
    ) -> Iterator[Link]:
        sources, targets = self._firings[producer.transition], self._firings[consumer.transition]
        if len(sources) == len(targets) == 1 and producer.rates == consumer.rates == (1,):
            yield Link(sources[0], targets[0], self._times[producer.transition][0] + hold, tokens, origin)
            return
        given, taken = self._moved_before(producer), self._moved_before(consumer)
        if given[-1] != taken[-1]:
            raise ValueError(f"the stored firings do not restore the marking of {origin[1]}")
        times = [time + hold for time in self._times[producer.transition]] if hold else self._times[producer.transition]
        for target, token, end in zip(targets, taken, taken[1:]):
            while token < end:
                iteration, within = divmod(token - tokens, given[-1])
                i = bisect_right(given, within) - 1
                yield Link(sources[i], target, times[i % len(times)], -iteration, origin)
                token += given[i + 1] - within

    def releases(self) -> Iterator[tuple[int, int, Time]]:
        """A firing, its iteration from 0, and the time before which an initial token keeps it from starting."""
        for place in (place for place in self._net.places if place.tokens and any(place.release)):
            consumer = self._consumers[place.id]
            firings, taken = self._firings[consumer.transition], self._moved_before(consumer)
            # With one time for all tokens, those of the first iteration are the latest.
            firsts = ((token, place.release[0]) for token in taken[:-1] if token < min(place.tokens, taken[-1]))
            for token, time in enumerate(place.release) if len(place.release) > 1 else firsts:
                iteration, within = divmod(token, taken[-1])
                yield firings[bisect_right(taken, within) - 1], iteration, scaled(time, self._unit)
