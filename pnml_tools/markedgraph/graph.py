"""A decision-free net as arrays: transitions are nodes, and places are arcs between them."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import count
from operator import attrgetter

import numpy as np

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
    delays: list[int]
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

    def circuit_labels(self, arcs: list[int]) -> list[str]:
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
        spelled = {number: hex(number) for number in {*self.durations, *self.tokens, *self.delays}}.__getitem__
        lines = list(map("\0".join, zip(ids, map(spelled, self.durations))))
        ends = map(ids.__getitem__, self.sources), map(ids.__getitem__, self.targets)
        lines += map("\0".join, zip(keys, *ends, map(spelled, self.delays), map(spelled, self.tokens)))
        lines += [f"{keys[arc]}\0rates\0{given}\0{taken}" for arc, (given, taken) in self.rates.items()]
        lines += [f"{keys[arc]}\0release\0{' '.join(map(hex, times))}" for arc, times in self.releases.items()]
        lines.sort()
        lines.append(hex(self.scale))
        return hashlib.sha256("\n".join(lines).encode("utf-8", "replace")).hexdigest()[:32]


@dataclass(frozen=True)
class Wiring:
    """Each place's giving and taking transition, and what its arcs add to that."""

    producers: list[int]
    consumers: list[int]
    rates: dict[int, tuple[int, int]]
    holds: dict[int, Fraction]


def wire(net: Net) -> Wiring | None:
    """The wiring of a decision-free net; None for any other."""
    # A transition's code is its index, and a place's is -1 minus its index.
    places, arcs = len(net.places), net.arcs
    codes = dict(zip(map(attrgetter("id"), net.transitions), count()))
    codes.update(zip(map(attrgetter("id"), net.places), count(-1, -1)))
    try:
        sources, targets = (
            np.fromiter(map(codes.__getitem__, map(attrgetter(end), arcs)), np.int64, len(arcs))
            for end in ("source", "target")
        )
    except KeyError:
        return None
    takes = sources < 0
    if len(codes) < places + len(net.transitions) or (takes == (targets < 0)).any():
        return None
    # Each place has two sides: 2p for its giver, and 2p + 1 for its taker.
    sides, transitions = 2 * ~np.minimum(sources, targets) + takes, np.maximum(sources, targets)
    ends = np.full(2 * places, -1)
    ends[sides] = transitions
    if (ends < 0).any() or (ends[sides] != transitions).any():
        return None
    weights = np.bincount(sides, minlength=2 * places)
    carried = {side: int(weights[side]) for side in np.flatnonzero(weights > 1).tolist()}
    holds: dict[int, Fraction] = {}
    for i in [i for i, arc in enumerate(arcs) if arc.weight != 1 or arc.kind != "normal" or arc.hold is not None]:
        arc, side = arcs[i], int(sides[i])
        if arc.kind in ("inhibitor", "reset"):
            return None
        if arc.weight != 1:
            carried[side] = carried.get(side, 1) + arc.weight - 1
        if arc.hold:
            holds[side // 2] = holds.get(side // 2, ZERO) + arc.hold
    rates = {p: (carried.get(2 * p, 1), carried.get(2 * p + 1, 1)) for p in sorted({side // 2 for side in carried})}
    return Wiring(ends[::2].tolist(), ends[1::2].tolist(), rates, holds)


def marked_graph(net: Net, wiring: Wiring) -> MarkedGraph:
    """A time that is not given counts as 0."""
    places, transitions = net.places, net.transitions
    holds = {i: place.hold for i, place in enumerate(places) if place.hold is not None}
    holds.update((i, holds.get(i, ZERO) + hold) for i, hold in wiring.holds.items())
    releases = {
        i: place.release for i, place in enumerate(places) if place.release and place.tokens and any(place.release)
    }
    given = [transition.duration for transition in transitions]
    # Readers share one object among equal times, so going by identity spares most of the arithmetic.
    distinct = {id(time): time or ZERO for time in (*given, *holds.values())}
    scale = common_denominator((*distinct.values(), *(time for times in releases.values() for time in times)))
    whole = {key: time.numerator * (scale // time.denominator) for key, time in distinct.items()}
    durations = [whole[id(time)] for time in given]
    bounded = [i for i, place in enumerate(places) if place.capacity is not None]
    limited = [i for i, transition in enumerate(transitions) if transition.servers is not None]
    sources = wiring.producers + [wiring.consumers[i] for i in bounded] + limited
    delays = [durations[u] for u in sources]
    for i, hold in holds.items():
        delays[i] += whole[id(hold)]
    tokens = [place.tokens for place in places]
    tokens += [(places[i].capacity or 0) - places[i].tokens for i in bounded]
    tokens += [transitions[i].servers or 0 for i in limited]
    reverse = {arc: wiring.rates[i][::-1] for arc, i in enumerate(bounded, len(places)) if i in wiring.rates}
    return MarkedGraph(
        net=net,
        scale=scale,
        durations=durations,
        sources=sources,
        targets=wiring.consumers + [wiring.producers[i] for i in bounded] + limited,
        delays=delays,
        tokens=tokens,
        rates=wiring.rates | reverse,
        releases={i: [int(time * scale) for time in times] for i, times in releases.items()},
        bounded=bounded,
        limited=limited,
    )
