"""A decision-free net as arrays: transitions are nodes, and places are arcs between them."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from ..model.net import Net, label
from ..model.times import ZERO, common_denominator


@dataclass(frozen=True)
class MarkedGraph:
    """Arc a runs from transition `sources[a]` to `targets[a]`. Times are whole multiples of 1 / `scale`.

    The net's places come first, in their order. Then comes a reverse arc for each place in `bounded` (those
    with a capacity), and then a self-loop for each transition in `limited` (those with servers).
    """

    net: Net
    scale: int
    durations: list[int]
    sources: list[int]
    targets: list[int]
    weights: list[int]
    tokens: list[int]
    #: The arcs that carry other than one token a firing: how many are given, and how many taken.
    rates: dict[int, tuple[int, int]]
    #: The arcs whose initial tokens are not all free at 0: one time for all, or one each.
    releases: dict[int, list[int]]
    bounded: list[int]
    limited: list[int]

    def origin(self, arc: int) -> tuple[str, str]:
        """What an arc stands for: `place` or `capacity` with a place's id, or `servers` with a transition's."""
        places = self.net.places
        if arc < len(places):
            return "place", places[arc].id
        if arc < len(places) + len(self.bounded):
            return "capacity", places[self.bounded[arc - len(places)]].id
        return "servers", self.net.transitions[self.sources[arc]].id

    def circuit_text(self, arcs: list[int]) -> list[str]:
        """A circuit's transitions and places by name, in order, back to the first."""
        steps = []
        for arc in arcs:
            kind, key = self.origin(arc)
            between = label(self.net.places[arc]) if kind == "place" else f"the {kind} of '{key}'"
            steps += [label(self.net.transitions[self.sources[arc]]), between]
        return [*steps, steps[0]]

    @cached_property
    def ids(self) -> list[str]:
        return [transition.id for transition in self.net.transitions]

    @cached_property
    def inputs(self) -> list[int]:
        """The source transitions: those without an input place."""
        return sorted(set(range(len(self.durations))) - set(self.targets[: len(self.net.places)]))

    @cached_property
    def outputs(self) -> list[int]:
        return sorted(set(range(len(self.durations))) - set(self.sources[: len(self.net.places)]))

    @cached_property
    def digest(self) -> str:
        """Covers structure, marking and times, in any order. Stored files hold it, so it must never change."""
        import hashlib

        ids, places = self.ids, self.net.places
        keys = [place.id for place in places] + [
            "\t".join(self.origin(a)) for a in range(len(places), len(self.tokens))
        ]
        # Hexadecimal, since Python caps the length of a decimal number.
        lines = [f"{key}\0{duration:x}" for key, duration in zip(ids, self.durations)]
        lines += [
            f"{key}\0{ids[u]}\0{ids[v]}\0{weight:x}\0{tokens}"
            for key, u, v, weight, tokens in zip(keys, self.sources, self.targets, self.weights, self.tokens)
        ]
        lines += [f"{keys[arc]}\0rates\0{given}\0{taken}" for arc, (given, taken) in self.rates.items()]
        lines += [
            f"{keys[arc]}\0release\0{' '.join(map(hex, times))}" for arc, times in self.releases.items()
        ]
        lines.sort()
        lines.append(hex(self.scale))
        return hashlib.sha256("\n".join(lines).encode("utf-8", "replace")).hexdigest()[:32]


@dataclass(frozen=True)
class Wiring:
    """Each place's giving and taking transition, and what its arcs add to that."""

    givers: list[int]
    takers: list[int]
    rates: dict[int, tuple[int, int]]
    holds: dict[int, Fraction]


def wire(net: Net) -> Wiring | None:
    """The wiring of a decision-free net, in one pass; None for any other."""
    place_index = {place.id: i for i, place in enumerate(net.places)}
    index = {transition.id: i for i, transition in enumerate(net.transitions)}
    if len(place_index) + len(index) < len(net.places) + len(net.transitions) or not index.keys().isdisjoint(
        place_index
    ):
        return None
    givers, takers = [-1] * len(place_index), [-1] * len(place_index)
    rates: dict[int, tuple[int, int]] = {}
    holds: dict[int, Fraction] = {}
    try:
        for arc in net.arcs:
            transition = index.get(arc.source)
            if transition is None:
                side, place, transition = takers, place_index[arc.source], index[arc.target]
            else:
                side, place = givers, place_index[arc.target]
            repeated = side[place] >= 0
            if repeated or arc.weight != 1 or arc.kind != "normal" or arc.hold is not None:
                if arc.kind in ("inhibitor", "reset") or (repeated and side[place] != transition):
                    return None
                given, taken = rates.get(place, (1, 1))
                if side is givers:
                    rates[place] = arc.weight + given * repeated, taken
                else:
                    rates[place] = given, arc.weight + taken * repeated
                if arc.hold:
                    holds[place] = holds.get(place, ZERO) + arc.hold
            side[place] = transition
    except KeyError:
        return None
    if -1 in givers or -1 in takers:
        return None
    return Wiring(givers, takers, {place: pair for place, pair in rates.items() if pair != (1, 1)}, holds)


def marked_graph(net: Net, wiring: Wiring) -> MarkedGraph:
    """A time that is not given counts as 0."""
    places, transitions = net.places, net.transitions
    holds = {i: place.hold for i, place in enumerate(places) if place.hold is not None}
    holds.update((i, holds.get(i, ZERO) + hold) for i, hold in wiring.holds.items())
    releases = {
        i: place.release
        for i, place in enumerate(places)
        if place.release and place.tokens and any(place.release)
    }
    given = [transition.duration for transition in transitions]
    # Readers share one object among equal times, so going by identity spares most of the arithmetic.
    distinct = {id(time): time or ZERO for time in (*given, *holds.values())}
    scale = common_denominator((*distinct.values(), *(time for times in releases.values() for time in times)))
    whole = {key: time.numerator * (scale // time.denominator) for key, time in distinct.items()}
    durations = [whole[id(time)] for time in given]
    bounded = [i for i, place in enumerate(places) if place.capacity is not None]
    limited = [i for i, transition in enumerate(transitions) if transition.servers is not None]
    sources = wiring.givers + [wiring.takers[i] for i in bounded] + limited
    weights = [durations[u] for u in sources]
    for i, hold in holds.items():
        weights[i] += whole[id(hold)]
    tokens = [place.tokens for place in places]
    tokens += [(places[i].capacity or 0) - places[i].tokens for i in bounded]
    tokens += [transitions[i].servers or 0 for i in limited]
    reverse = {arc: wiring.rates[i][::-1] for arc, i in enumerate(bounded, len(places)) if i in wiring.rates}
    return MarkedGraph(
        net=net,
        scale=scale,
        durations=durations,
        sources=sources,
        targets=wiring.takers + [wiring.givers[i] for i in bounded] + limited,
        weights=weights,
        tokens=tokens,
        rates=wiring.rates | reverse,
        releases={i: [int(time * scale) for time in times] for i, times in releases.items()},
        bounded=bounded,
        limited=limited,
    )
