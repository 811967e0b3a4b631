"""A decision-free net as arrays: transitions are nodes, and places are arcs between them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from pnml_tools.kernels.arrays import magnitude, widened
from pnml_tools.markedgraph.phase_arcs import PhaseRates, overtaking, place_phase_rates
from pnml_tools.model.compiled import CompiledNet, place_ends
from pnml_tools.model.elements import Place, name_and_id, phases_of
from pnml_tools.model.net import Net
from pnml_tools.model.times import ZERO, common_denominator
from pnml_tools.structure.checks.times import WINDOWS


@dataclass(frozen=True)
class MarkedGraph:
    """Arc a runs from transition `sources[a]` to `targets[a]`. Times are whole multiples of 1 / `scale`.

    The net's places come first, in their order. Then comes a reverse arc for each place in `bounded` (those
    whose capacity limits something), then a self-loop for each transition in `ordered` (in a net with phases, those
    whose firings could overtake each other), and last one for each in `limited` (those with servers).
    Durations, delays and rates are those of a whole cycle of phases.
    """

    net: Net
    #: The ids of the transitions.
    ids: Sequence[str]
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
    ordered: list[int]
    #: The cyclo-static transitions, with the time of each phase.
    phases: dict[int, list[int]]
    #: The arcs at those, with the tokens that are given in each phase of the source, and taken in each of the target.
    phase_rates: PhaseRates
    #: The places whose window has an upper end, with the longest delay that it allows. Empty if arcs have weights.
    windows: dict[int, int]
    #: Of those, the places whose upper end is excluded.
    open_windows: frozenset[int]

    @property
    def order_arcs(self) -> range:
        start = len(self.net.places) + len(self.bounded)
        return range(start, start + len(self.ordered))

    def rates_by_phase(self, arc: int) -> tuple[Sequence[int], Sequence[int]]:
        given, taken = self.rates.get(arc, (1, 1))
        return self.phase_rates.get(arc) or ((given,), (taken,))

    def arc_meaning(self, arc: int) -> tuple[str, str]:
        """What an arc stands for: `place` or `capacity` with a place's id; `order` or `servers` with a transition's."""
        places = self.net.places
        if arc < len(places):
            return "place", places[arc].id
        if arc < len(places) + len(self.bounded):
            return "capacity", places[self.bounded[arc - len(places)]].id
        return "order" if arc in self.order_arcs else "servers", self.ids[self.sources[arc]]

    def circuit_labels(self, arcs: list[int]) -> list[str]:
        """A circuit's transitions and places by name, in order, back to the first."""
        steps = []
        for arc in arcs:
            kind, key = self.arc_meaning(arc)
            between = name_and_id(self.net.places[arc]) if kind == "place" else f"the {kind} of '{key}'"
            steps += [name_and_id(self.net.transitions[self.sources[arc]]), between]
        return [*steps, steps[0]]

    def detached(self) -> MarkedGraph:
        """The numbers and ids without the net, for a result to keep. With phases, the places' ids are needed too."""
        return replace(self, net=Net(places=[Place(place.id) for place in self.net.places] if self.phases else []))

    @cached_property
    def inputs(self) -> list[int]:
        """The source transitions: those without an input place."""
        return sorted(set(range(len(self.durations))) - set(self.targets[: len(self.net.places)]))

    @cached_property
    def outputs(self) -> list[int]:
        return sorted(set(range(len(self.durations))) - set(self.sources[: len(self.net.places)]))

    def digest(self, version: int = 2) -> str:
        """Covers structure, marking and times, in any order. Stored files hold it, so it must never change."""
        import hashlib

        if self.windows and version == 1:
            return self._without_windows().digest(version)
        ids, places = self.ids, self.net.places
        keys = [place.id for place in places] + [
            "\t".join(self.arc_meaning(a)) for a in range(len(places), len(self.tokens))
        ]
        # Hexadecimal, since Python caps the length of a decimal number.
        spelled = {number: hex(number) for number in {*self.durations, *self.tokens, *self.delays}}.__getitem__
        lines = list(map("\0".join, zip(ids, map(spelled, self.durations))))
        ends = map(ids.__getitem__, self.sources), map(ids.__getitem__, self.targets)
        lines += map("\0".join, zip(keys, *ends, map(spelled, self.delays), map(spelled, self.tokens)))
        lines += [f"{keys[arc]}\0rates\0{given}\0{taken}" for arc, (given, taken) in self.rates.items()]
        lines += [f"{keys[arc]}\0release\0{' '.join(map(hex, times))}" for arc, times in self.releases.items()]
        lines += [f"{ids[t]}\0phases\0{' '.join(map(hex, times))}" for t, times in self.phases.items()]
        lines += [
            f"{keys[arc]}\0phase rates\0{' '.join(map(str, given))}\0{' '.join(map(str, taken))}"
            for arc, (given, taken) in self.phase_rates.items()
        ]
        lines += [
            f"{keys[arc]}\0window\0{hex(delay)}" + "\0open" * (arc in self.open_windows)
            for arc, delay in self.windows.items()
        ]
        lines.sort()
        lines.append(hex(self.scale))
        if version > 1 and self.net.time_unit:
            lines.append(self.net.time_unit)
        return hashlib.sha256("\n".join(lines).encode("utf-8", "replace")).hexdigest()[:32]

    def _without_windows(self) -> MarkedGraph:
        graph = marked_graph(self.net, windows=False)
        assert graph is not None
        return graph


def _rates(compiled: CompiledNet) -> dict[int, tuple[int, int]]:
    """The tokens that a place gets and loses in a firing, where those are not both 1. Parallel arcs add up."""
    if not compiled.labelled_arcs and len(compiled.sources) == 2 * compiled.place_count:
        return {}
    produced, consumed = (
        widened(np.zeros(compiled.place_count, dtype=np.int64), magnitude(compiled.weights) * len(compiled.sources))
        for _ in range(2)
    )
    for totals, matrix in ((produced, compiled.post), (consumed, compiled.pre)):
        np.add.at(totals, matrix.places, matrix.weights.astype(totals.dtype))
    places = np.flatnonzero((produced != 1) | (consumed != 1))
    return dict(zip(places.tolist(), zip(produced[places].tolist(), consumed[places].tolist())))


def _holds(net: Net, compiled: CompiledNet) -> dict[int, Fraction]:
    """Each place's hold, with those of its arcs."""
    holds = {i: place.hold for i, place in enumerate(net.places) if place.hold is not None}
    for arc, labels in compiled.labelled_arcs.items():
        if labels.hold:
            place = int(min(compiled.sources[arc], compiled.targets[arc]))
            holds[place] = holds.get(place, ZERO) + labels.hold
    return holds


def _upper_ends(net: Net, compiled: CompiledNet) -> dict[int, tuple[Fraction, bool]]:
    """Each place's least `max_hold`, among its own and those of its arcs, and whether that end is included."""
    ends = {i: (p.max_hold, not p.open_high) for i, p in enumerate(net.places) if p.max_hold is not None}
    for arc, labels in compiled.labelled_arcs.items():
        if labels.max_hold is not None:
            place, end = int(min(compiled.sources[arc], compiled.targets[arc])), (labels.max_hold, not labels.open_high)
            ends[place] = min(end, ends.get(place, end))
    return dict(sorted(ends.items()))


def marked_graph(net: Net, *, windows: bool = True) -> MarkedGraph | None:
    """The graph of a net whose values are in order; None if it is not decision-free. A missing time counts as 0."""
    compiled = CompiledNet(net)
    ends = place_ends(compiled)
    if ends is None:
        return None
    producers, consumers, rates = ends[0].tolist(), ends[1].tolist(), _rates(compiled)
    places, transitions = net.places, net.transitions
    holds = _holds(net, compiled)
    releases = {
        i: place.release for i, place in enumerate(places) if place.release and place.tokens and any(place.release)
    }
    given = [transition.duration for transition in transitions]
    # Readers share one object among equal times, so going by identity spares most of the arithmetic.
    phases = {t: phases_of(transition) for t, transition in enumerate(transitions) if transition.phases}
    upper = (
        _upper_ends(net, compiled) if windows and not (rates or phases) and WINDOWS not in net.extras.ignored else {}
    )
    distinct = {id(time): time or ZERO for time in (*given, *holds.values(), *(end for end, _ in upper.values()))}
    for times in phases.values():
        distinct.update(zip(map(id, times), times))
    scale = common_denominator((*distinct.values(), *(time for times in releases.values() for time in times)))
    whole = {key: time.numerator * (scale // time.denominator) for key, time in distinct.items()}
    durations = [whole[id(time)] for time in given]
    # A racing transition takes and gives at one instant, so its self-loop needs no room.
    bounded = [
        i
        for i, place in enumerate(places)
        if place.capacity is not None
        and not (
            producers[i] == consumers[i] and transitions[producers[i]].policy == "race" and producers[i] not in phases
        )
    ]
    limited = [i for i, transition in enumerate(transitions) if transition.servers is not None]
    by_phase = place_phase_rates(net, compiled, rates) if phases else {}
    ordered = overtaking(net, producers, consumers, rates, by_phase) if phases else []
    sources = producers + [consumers[i] for i in bounded] + ordered + limited
    delays = [durations[u] for u in sources]
    delays[len(places) + len(bounded) : len(sources) - len(limited)] = [0] * len(ordered)
    for i, hold in holds.items():
        delays[i] += whole[id(hold)]
    tokens = [place.tokens for place in places]
    tokens += [(places[i].capacity or 0) - places[i].tokens for i in bounded]
    tokens += [1] * len(ordered) + [transitions[i].servers or 0 for i in limited]
    reverse = {arc: rates[i][::-1] for arc, i in enumerate(bounded, len(places)) if i in rates}
    by_phase |= {arc: by_phase[i][::-1] for arc, i in enumerate(bounded, len(places)) if i in by_phase}
    loops = enumerate(ordered + limited, len(places) + len(bounded))
    by_phase |= {arc: ((1,) * len(phases[t]), (1,) * len(phases[t])) for arc, t in loops if t in phases}
    return MarkedGraph(
        net=net,
        ids=compiled.ids[len(places) :],
        scale=scale,
        durations=durations,
        sources=sources,
        targets=consumers + [producers[i] for i in bounded] + ordered + limited,
        delays=delays,
        tokens=list(map(int, tokens)),
        rates=rates | reverse | {arc: (sum(gives), sum(takes)) for arc, (gives, takes) in by_phase.items()},
        releases={i: [int(time * scale) for time in times] for i, times in releases.items()},
        bounded=bounded,
        limited=limited,
        ordered=ordered,
        phases={t: list(map(whole.__getitem__, map(id, times))) for t, times in phases.items()},
        phase_rates=by_phase,
        windows={i: durations[producers[i]] + whole[id(end)] for i, (end, _) in upper.items()},
        open_windows=frozenset(i for i, (_, is_included) in upper.items() if not is_included),
    )
