"""A decision-free net as a directed graph in arrays: transitions are its nodes, and places are arcs between them.

A place's hold is the least time that a token stays on it, and its window is that together with a greatest stay. A
release time says when an initial token becomes free. A transition's servers are how many of its firings may overlap. A
transition with phases goes through a fixed cycle of firings, each with its own time and arc weights.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from pnml_tools.markedgraph.rates import (
    UNIT_PHASE_RATES,
    UNIT_RATES,
    PhaseRates,
    Rates,
    place_phase_rates,
    place_rates,
)
from pnml_tools.model.capacities import complement_marking, room_use
from pnml_tools.model.compiled import CompiledNet, place_ends
from pnml_tools.model.elements import Place, name_and_id, phases_of
from pnml_tools.model.net import Net
from pnml_tools.model.times import ZERO, common_denominator
from pnml_tools.structure.checks.times import WINDOWS, UpperEnd


@dataclass(frozen=True)
class MarkedGraph:
    """A timed marked graph, in which arc a runs from transition `sources[a]` to transition `targets[a]`.

    The arcs come in four groups, in this order:

    1. one for each place of the net, with that place's number;
    2. a reverse arc for each place in `bounded`, which is the complement place of its capacity;
    3. a self-loop for each transition in `ordered`, which keeps its firings in order;
    4. a self-loop for each transition in `limited`, with a token for each of its servers.

    Times are whole multiples of 1 / `scale`. Durations, delays and rates are those of a whole cycle of phases.
    """

    net: Net
    #: The ids of the transitions.
    ids: Sequence[str]
    scale: int
    #: By transition, its duration.
    durations: list[int]
    sources: list[int]
    targets: list[int]
    #: By arc, the time from a start of its source until the token is free: that duration plus the place's hold.
    delays: list[int]
    #: By arc, its initial tokens.
    tokens: list[int]
    #: The rates of the arcs that carry other than one token a firing.
    rates: dict[int, Rates]
    #: The release times of the arcs whose initial tokens are not all free at 0: one time for all, or one each.
    releases: dict[int, list[int]]
    #: The places whose capacity limits something.
    bounded: list[int]
    #: The transitions with a limited number of servers.
    limited: list[int]
    #: In a net with phases, the transitions whose firings could overtake each other.
    ordered: list[int]
    #: The cyclo-static transitions, with the time of each phase.
    phases: dict[int, list[int]]
    #: The rates by phase of the arcs at those transitions.
    phase_rates: dict[int, PhaseRates]
    #: The places whose window has an upper end, with the longest delay that it allows. Empty if arcs have weights.
    windows: dict[int, int]
    #: Of those, the places whose upper end is excluded.
    open_windows: frozenset[int]

    @property
    def order_arcs(self) -> range:
        """The self-loops of the transitions in `ordered`."""
        start = len(self.net.places) + len(self.bounded)
        return range(start, start + len(self.ordered))

    @cached_property
    def inputs(self) -> list[int]:
        """The source transitions: those without an input place."""
        consumers = self.targets[: len(self.net.places)]
        return sorted(set(range(len(self.durations))) - set(consumers))

    @cached_property
    def outputs(self) -> list[int]:
        """The sink transitions: those without an output place."""
        producers = self.sources[: len(self.net.places)]
        return sorted(set(range(len(self.durations))) - set(producers))

    def rates_of(self, arc: int) -> Rates:
        """Return the tokens that are produced on an arc and consumed from it, in a firing or a cycle of phases."""
        return self.rates.get(arc, UNIT_RATES)

    def rates_by_phase(self, arc: int) -> PhaseRates:
        """Return the rates of an arc in each phase. A transition without phases counts as having one."""
        if arc in self.phase_rates:
            return self.phase_rates[arc]
        if arc in self.rates:
            produced, consumed = self.rates[arc]
            return PhaseRates((produced,), (consumed,))
        return UNIT_PHASE_RATES

    def arc_meaning(self, arc: int) -> tuple[str, str]:
        """Return what an arc stands for, as a kind and the id of a node.

        The kinds "place" and "capacity" come with a place's id, and "order" and "servers" with a transition's.
        """
        places = self.net.places
        if arc < len(places):
            return "place", places[arc].id
        if arc < len(places) + len(self.bounded):
            bounded_place = self.bounded[arc - len(places)]
            return "capacity", places[bounded_place].id
        kind = "order" if arc in self.order_arcs else "servers"
        return kind, self.ids[self.sources[arc]]

    def arc_label(self, arc: int) -> str:
        """Return what a message calls an arc: a place by its name, or such as "the capacity of 'buffer'"."""
        kind, node_id = self.arc_meaning(arc)
        if kind == "place":
            return name_and_id(self.net.places[arc])
        return f"the {kind} of '{node_id}'"

    def circuit_labels(self, arcs: list[int]) -> list[str]:
        """Return the names of a circuit's transitions and places in order, with the first once more at the end."""
        labels = []
        for arc in arcs:
            labels.append(name_and_id(self.net.transitions[self.sources[arc]]))
            labels.append(self.arc_label(arc))
        return [*labels, labels[0]]

    def detached(self) -> MarkedGraph:
        """Return a copy without the net, for a result to keep.

        With phases, the ids of the places are kept too, since the recurrences then name places.
        """
        if self.phases:
            return self.with_bare_places()
        return replace(self, net=Net())

    def with_bare_places(self) -> MarkedGraph:
        """Return a copy that keeps nothing of the net but the ids of its places."""
        return replace(self, net=Net(places=[Place(place.id) for place in self.net.places]))

    def digest(self, version: int = 2) -> str:
        """Return a hash of the structure, the marking and the times, which does not depend on the order of the nodes.

        A file stores it beside its results, to show whether they are still those of its net. So it must never change
        for a version of that format. Version 1 leaves out the windows and the time unit.
        """
        import hashlib

        if self.windows and version == 1:
            without_windows = marked_graph(self.net, windows=False)
            assert without_windows is not None
            return without_windows.digest(version)
        lines = sorted(self._digest_lines())
        lines.append(hex(self.scale))
        if version > 1 and self.net.time_unit:
            lines.append(self.net.time_unit)
        text = "\n".join(lines)
        return hashlib.sha256(text.encode("utf-8", "replace")).hexdigest()[:32]

    def _digest_lines(self) -> list[str]:
        """Return a line for each transition, each arc and each further fact about one, with NUL between the fields."""
        ids = self.ids
        arc_keys = [place.id for place in self.net.places]
        for arc in range(len(arc_keys), len(self.tokens)):
            arc_keys.append("\t".join(self.arc_meaning(arc)))

        # Hexadecimal, since Python caps the length of a decimal number. Few numbers differ, so each is spelled once.
        spellings = {number: hex(number) for number in {*self.durations, *self.tokens, *self.delays}}
        transition_fields = zip(ids, map(spellings.__getitem__, self.durations))
        arc_fields = zip(
            arc_keys,
            map(ids.__getitem__, self.sources),
            map(ids.__getitem__, self.targets),
            map(spellings.__getitem__, self.delays),
            map(spellings.__getitem__, self.tokens),
        )
        lines = list(map("\0".join, chain(transition_fields, arc_fields)))

        for arc, rates in self.rates.items():
            lines.append(f"{arc_keys[arc]}\0rates\0{rates.produced}\0{rates.consumed}")
        for arc, times in self.releases.items():
            lines.append(f"{arc_keys[arc]}\0release\0{' '.join(map(hex, times))}")
        for transition, times in self.phases.items():
            lines.append(f"{ids[transition]}\0phases\0{' '.join(map(hex, times))}")
        for arc, phase_rates in self.phase_rates.items():
            produced = " ".join(map(str, phase_rates.produced))
            consumed = " ".join(map(str, phase_rates.consumed))
            lines.append(f"{arc_keys[arc]}\0phase rates\0{produced}\0{consumed}")
        for arc, longest_delay in self.windows.items():
            line = f"{arc_keys[arc]}\0window\0{hex(longest_delay)}"
            if arc in self.open_windows:
                line += "\0open"
            lines.append(line)
        return lines


def marked_graph(net: Net, *, windows: bool = True) -> MarkedGraph | None:
    """Return the graph of a net whose values are in order, or None if the net is not decision-free.

    A missing time counts as 0. Without `windows`, the upper ends of the time windows are left out. So they are in a net
    with arc weights or phases, and if the user has asked to ignore them.
    """
    compiled = CompiledNet(net)
    ends = place_ends(compiled)
    if ends is None:
        return None
    producers, consumers = ends
    rates = place_rates(compiled)
    has_phases = any(transition.phases for transition in net.transitions)
    keeps_windows = windows and not rates and not has_phases and WINDOWS not in net.extras.ignored
    upper_ends = _upper_ends(net, compiled) if keeps_windows else {}
    times = _scaled_times(net, compiled, upper_ends)

    arcs = _ArcLists(
        sources=producers.tolist(),
        targets=consumers.tolist(),
        tokens=[place.tokens for place in net.places],
        rates=rates,
        phase_rates=place_phase_rates(net, compiled, rates) if has_phases else {},
    )
    bounded = _bounded_places(net, arcs)
    ordered = _overtaking_transitions(net, arcs) if has_phases else []
    limited = [number for number, transition in enumerate(net.transitions) if transition.servers is not None]
    servers = [net.transitions[transition].servers or 0 for transition in limited]
    arcs.add_complements(net, bounded)
    order_arcs = arcs.add_self_loops(ordered, [1] * len(ordered), times.phases)
    arcs.add_self_loops(limited, servers, times.phases)
    for arc, phase_rates in arcs.phase_rates.items():
        arcs.rates[arc] = Rates(sum(phase_rates.produced), sum(phase_rates.consumed))

    durations = times.durations
    delays = [durations[source] for source in arcs.sources]
    for place, hold in times.holds.items():
        delays[place] += hold
    for arc in order_arcs:  # The next firing may start as soon as this one has started.
        delays[arc] = 0

    return MarkedGraph(
        net=net,
        ids=compiled.ids[compiled.place_count :],
        scale=times.scale,
        durations=durations,
        sources=arcs.sources,
        targets=arcs.targets,
        delays=delays,
        tokens=list(map(int, arcs.tokens)),
        rates=arcs.rates,
        releases=times.releases,
        bounded=bounded,
        limited=limited,
        ordered=ordered,
        phases=times.phases,
        phase_rates=arcs.phase_rates,
        windows={place: durations[arcs.sources[place]] + most for place, most in times.max_holds.items()},
        open_windows=frozenset(place for place, end in upper_ends.items() if not end.is_closed),
    )


@dataclass
class _ArcLists:
    """The arcs of a `MarkedGraph` while they are gathered. At first they are the places of the net."""

    sources: list[int]
    targets: list[int]
    tokens: list[int]
    rates: dict[int, Rates]
    phase_rates: dict[int, PhaseRates]

    def add_complements(self, net: Net, bounded: list[int]) -> None:
        """Add the complement place of each bounded place: the reverse arc, with the room that is left as tokens."""
        first_arc = len(self.sources)
        self.sources += [self.targets[place] for place in bounded]
        self.targets += [self.sources[place] for place in bounded]
        self.tokens += complement_marking([net.places[place] for place in bounded])
        if not self.rates and not self.phase_rates:
            return
        for arc, place in enumerate(bounded, first_arc):
            if place in self.rates:
                self.rates[arc] = Rates(*reversed(self.rates[place]))
            if place in self.phase_rates:
                self.phase_rates[arc] = PhaseRates(*reversed(self.phase_rates[place]))

    def add_self_loops(self, transitions: list[int], tokens: list[int], phases: dict[int, list[int]]) -> range:
        """Add a self-loop to each transition, of which each firing takes one token. Return the new arcs."""
        new_arcs = range(len(self.sources), len(self.sources) + len(transitions))
        self.sources += transitions
        self.targets += transitions
        self.tokens += tokens
        for arc, transition in zip(new_arcs, transitions):
            if transition in phases:
                one_in_each_phase = (1,) * len(phases[transition])
                self.phase_rates[arc] = PhaseRates(one_in_each_phase, one_in_each_phase)
        return new_arcs


def _bounded_places(net: Net, arcs: _ArcLists) -> list[int]:
    """Return the places whose capacity needs a complement place."""
    with_capacity = [number for number, place in enumerate(net.places) if place.capacity is not None]
    producers = arcs.sources
    consumers = arcs.targets
    return [place for place in with_capacity if producers[place] != consumers[place] or _needs_room(net, arcs, place)]


def _needs_room(net: Net, arcs: _ArcLists, self_loop: int) -> bool:
    """Return whether the transition of a self-loop takes room on that place and frees it again."""
    transition = net.transitions[arcs.sources[self_loop]]
    produced, consumed = arcs.rates.get(self_loop, UNIT_RATES)
    room = room_use(produced, consumed, is_racing=transition.policy == "race", has_phases=bool(transition.phases))
    return room.taken > 0 and room.freed > 0


def _overtaking_transitions(net: Net, arcs: _ArcLists) -> list[int]:
    """Return the transitions whose firings need an arc to start in order: all but those that fire one at a time."""
    one_at_a_time = {number for number, transition in enumerate(net.transitions) if transition.servers == 1}
    for place, (producer, consumer, tokens) in enumerate(zip(arcs.sources, arcs.targets, arcs.tokens)):
        if producer != consumer or tokens != 1:
            continue
        if place in arcs.phase_rates:
            distinct_rates = {*arcs.phase_rates[place].produced, *arcs.phase_rates[place].consumed}
        else:
            distinct_rates = set(arcs.rates.get(place, UNIT_RATES))
        if distinct_rates == {1}:
            one_at_a_time.add(producer)
    return [transition for transition in range(len(net.transitions)) if transition not in one_at_a_time]


class _ScaledTimes(NamedTuple):
    """All times of a net as whole multiples of 1 / `scale`, by the number of their transition or place."""

    scale: int
    durations: list[int]
    phases: dict[int, list[int]]
    holds: dict[int, int]
    max_holds: dict[int, int]
    releases: dict[int, list[int]]


def _scaled_times(net: Net, compiled: CompiledNet, upper_ends: dict[int, UpperEnd]) -> _ScaledTimes:
    """Bring the times of a net to their common denominator."""
    durations = [transition.duration for transition in net.transitions]
    phases = {number: phases_of(transition) for number, transition in enumerate(net.transitions) if transition.phases}
    holds = _holds(net, compiled)
    max_holds = {place: end.max_hold for place, end in upper_ends.items()}
    releases = {
        number: place.release
        for number, place in enumerate(net.places)
        if place.release and place.tokens and any(place.release)
    }

    # Readers share one object among equal times, so going by identity spares most of the arithmetic.
    all_times: Iterable[Fraction | None] = chain(durations, holds.values(), max_holds.values(), *phases.values())
    time_by_identity = {id(time): time for time in all_times}
    scale = common_denominator(chain(time_by_identity.values(), *releases.values()))
    scaled = {
        identity: time.numerator * (scale // time.denominator) if time else 0
        for identity, time in time_by_identity.items()
    }

    def scale_all(times: Iterable[Fraction | None]) -> list[int]:
        return [scaled[id(time)] for time in times]

    return _ScaledTimes(
        scale=scale,
        durations=scale_all(durations),
        phases={transition: scale_all(times) for transition, times in phases.items()},
        holds=dict(zip(holds, scale_all(holds.values()))),
        max_holds=dict(zip(max_holds, scale_all(max_holds.values()))),
        releases={place: [int(time * scale) for time in times] for place, times in releases.items()},
    )


def _place_of(compiled: CompiledNet, arc: int) -> int:
    """Return the place at one end of an arc of the net. Places have lower numbers than transitions."""
    return int(min(compiled.sources[arc], compiled.targets[arc]))


def _holds(net: Net, compiled: CompiledNet) -> dict[int, Fraction]:
    """Return the hold of each place that has one, with those of its arcs added."""
    holds = {number: place.hold for number, place in enumerate(net.places) if place.hold is not None}
    for arc, labels in compiled.labelled_arcs.items():
        if labels.hold:
            place = _place_of(compiled, arc)
            holds[place] = holds.get(place, ZERO) + labels.hold
    return holds


def _upper_ends(net: Net, compiled: CompiledNet) -> dict[int, UpperEnd]:
    """Return, for each place with a time window, the strictest upper end among its own and those of its arcs."""
    ends = {
        number: UpperEnd(place.max_hold, is_closed=not place.open_high)
        for number, place in enumerate(net.places)
        if place.max_hold is not None
    }
    for arc, labels in compiled.labelled_arcs.items():
        if labels.max_hold is not None:
            place = _place_of(compiled, arc)
            end = UpperEnd(labels.max_hold, is_closed=not labels.open_high)
            ends[place] = min(end, ends.get(place, end))
    return dict(sorted(ends.items()))
