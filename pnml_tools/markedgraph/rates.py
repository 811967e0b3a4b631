"""The rates of a marked graph's arcs: how many tokens a firing produces on each, and how many a firing consumes.

Rates other than 1 make the net a synchronous dataflow graph. A transition with phases (cyclo-static dataflow) has a
rate for each phase.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pnml_tools.kernels.arrays import Array, magnitude, widened
from pnml_tools.model.compiled import CompiledNet, SparseMatrix
from pnml_tools.model.net import Net
from pnml_tools.model.phases import added_weights


class Rates(NamedTuple):
    """The tokens that an arc's source produces and its target consumes, in a firing or a whole cycle of phases."""

    produced: int
    consumed: int


class PhaseRates(NamedTuple):
    """The tokens that an arc's source produces in each of its phases, and that its target consumes in each of its."""

    produced: Sequence[int]
    consumed: Sequence[int]


UNIT_RATES = Rates(produced=1, consumed=1)
UNIT_PHASE_RATES = PhaseRates(produced=(1,), consumed=(1,))


def place_rates(compiled: CompiledNet) -> dict[int, Rates]:
    """Return the rates of the places of a decision-free net, where they are not both 1. Parallel arcs add up."""
    has_parallel_arcs = len(compiled.sources) != 2 * compiled.place_count
    # Every arc with a weight other than 1 is among the labelled ones.
    if not compiled.labelled_arcs and not has_parallel_arcs:
        return {}
    produced = _sums_by_place(compiled, compiled.post)
    consumed = _sums_by_place(compiled, compiled.pre)
    weighted_places = np.flatnonzero((produced != 1) | (consumed != 1))
    rates = map(Rates, produced[weighted_places].tolist(), consumed[weighted_places].tolist())
    return dict(zip(weighted_places.tolist(), rates))


def _sums_by_place(compiled: CompiledNet, matrix: SparseMatrix) -> Array:
    """Return the row sums of the pre or the post matrix."""
    greatest_sum = magnitude(compiled.weights) * len(compiled.sources)
    sums = widened(np.zeros(compiled.place_count, dtype=np.int64), greatest_sum)
    np.add.at(sums, matrix.places, matrix.weights.astype(sums.dtype))
    return sums


def place_phase_rates(net: Net, compiled: CompiledNet, rates: Mapping[int, Rates]) -> dict[int, PhaseRates]:
    """Return the rates by phase of the places next to a transition with phases. `rates` is from `place_rates`."""
    produced: dict[int, tuple[int, ...]] = {}
    consumed: dict[int, tuple[int, ...]] = {}
    for arc, source, target in zip(net.arcs, compiled.sources.tolist(), compiled.targets.tolist()):
        if not arc.phase_weights:
            continue
        if source < compiled.place_count:
            consumed[source] = added_weights(consumed.get(source, ()), arc.phase_weights)
        else:
            produced[target] = added_weights(produced.get(target, ()), arc.phase_weights)

    phase_rates = {}
    for place in sorted(produced | consumed):
        # A transition without phases counts as one with a single phase.
        totals = rates.get(place, UNIT_RATES)
        phase_rates[place] = PhaseRates(
            produced=produced.get(place, (totals.produced,)),
            consumed=consumed.get(place, (totals.consumed,)),
        )
    return phase_rates
