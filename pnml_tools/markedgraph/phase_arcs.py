"""What phases add to a marked graph: rates by phase, and the arcs that keep a transition's firings in order."""

from collections.abc import Sequence
from typing import TypeAlias

from ..model.compiled import CompiledNet
from ..model.net import Net
from ..model.phases import added_weights

#: By arc, the tokens that are given in each phase of its source, and those taken in each phase of its target.
PhaseRates: TypeAlias = dict[int, tuple[Sequence[int], Sequence[int]]]


def place_phase_rates(net: Net, compiled: CompiledNet, rates: dict[int, tuple[int, int]]) -> PhaseRates:
    """For the places at a transition with phases. `rates` has the sums."""
    gives: dict[int, tuple[int, ...]] = {}
    takes: dict[int, tuple[int, ...]] = {}
    for arc, source, target in zip(net.arcs, compiled.sources.tolist(), compiled.targets.tolist()):
        if arc.phase_weights:
            side, place = (takes, source) if source < target else (gives, target)
            side[place] = added_weights(side.get(place, ()), arc.phase_weights)
    sums = {place: rates.get(place, (1, 1)) for place in sorted(gives | takes)}
    return {place: (gives.get(place, (given,)), takes.get(place, (taken,))) for place, (given, taken) in sums.items()}


def overtaking(
    net: Net, producers: list[int], consumers: list[int], bounded: list[int], rates: PhaseRates
) -> list[int]:
    """The transitions that have phases or wait for one that has, unless they fire one at a time anyway."""
    found = {t for t, transition in enumerate(net.transitions) if transition.phases}
    found |= {consumers[place] for place in rates} | {producers[place] for place in bounded if place in rates}
    for place, (gives, takes) in rates.items():
        if producers[place] == consumers[place] and net.places[place].tokens == 1 and {*gives, *takes} == {1}:
            found.discard(producers[place])
    return sorted(t for t in found if net.transitions[t].servers != 1)
