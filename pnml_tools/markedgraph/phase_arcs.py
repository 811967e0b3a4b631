"""What phases add to a marked graph: rates by phase, and the arcs that keep a transition's firings in order."""

from collections.abc import Sequence
from typing import TypeAlias

from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.net import Net
from pnml_tools.model.phases import added_weights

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
    net: Net, producers: list[int], consumers: list[int], rates: dict[int, tuple[int, int]], by_phase: PhaseRates
) -> list[int]:
    """The transitions whose firings need an arc to start in order: all but those that fire one at a time anyway."""
    single = {t for t, transition in enumerate(net.transitions) if transition.servers == 1}
    for p, (place, producer, consumer) in enumerate(zip(net.places, producers, consumers)):
        if producer == consumer and place.tokens == 1:
            each = {*by_phase[p][0], *by_phase[p][1]} if p in by_phase else {*rates.get(p, (1, 1))}
            single.update([producer] if each == {1} else [])
    return [t for t in range(len(net.transitions)) if t not in single]
