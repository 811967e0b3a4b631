"""Turns the figures of a reduced shop, whose parts are lots, back into pieces, and tells set-ups from work.

This is the inverse of `lots`. Each function takes the user's own shop, exact and with its input sequence. A pass is one
round of that sequence.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from pnml_tools.fms.lots import has_setups, lot_size, without_lots, without_setups
from pnml_tools.fms.passes import Pass
from pnml_tools.fms.results import MachineResult, MachineShares, PartResult
from pnml_tools.fms.shop import Shop
from pnml_tools.fms.times import ScaledTimes

if TYPE_CHECKING:
    from pnml_tools.stochastic.averages import Measure


def pieces_per_pass(shop: Shop) -> Counter[str]:
    """Return how many pieces of each end product a pass makes."""
    return Counter({name: lots * lot_size(shop, name) for name, lots in Counter(shop.sequence).items()})


def parts_in_pieces(shop: Shop, parts: Mapping[str, PartResult]) -> dict[str, PartResult]:
    """Return the parts' figures with their amounts in pieces. A piece's times are those of its lot."""
    in_pieces = dict(parts)
    for name, part in parts.items():
        lot = lot_size(shop, name)
        if lot > 1:
            work_in_process = None if part.work_in_process is None else lot * part.work_in_process
            in_pieces[name] = replace(part, lot=lot, per_pass=lot * part.per_pass, work_in_process=work_in_process)
    return in_pieces


def count_pieces(shop: Shop, measures: Mapping[tuple[str, str | None], Measure]) -> None:
    """Weigh each lot by its pieces in the simulator's measures of the parts, and in their totals; see `ShopNet`."""
    for (kind, name), measure in measures.items():
        if name is None or kind not in ("output", "made", "scrapped", "inside"):
            continue
        further_pieces = lot_size(shop, name) - 1
        further = replace(
            measure,
            firings=_times(further_pieces, measure.firings),
            in_progress=_times(further_pieces, measure.in_progress),
            tokens=_times(further_pieces, measure.tokens),
        )
        _add_weights(measure, further)
        if (kind, None) in measures:
            _add_weights(measures[kind, None], further)


def _times(factor: int, weights: Mapping[int, float]) -> dict[int, float]:
    return {node: factor * weight for node, weight in weights.items()}


def _add_weights(measure: Measure, further: Measure) -> None:
    """Add the weights of the further measure, all of whose nodes the first one has."""
    own_weights = (measure.firings, measure.in_progress, measure.tokens)
    further_weights = (further.firings, further.in_progress, further.tokens)
    for weights, added in zip(own_weights, further_weights):
        for node, weight in added.items():
            weights[node] += weight


def machines_with_setups(shop: Shop, machines: Mapping[str, MachineResult]) -> dict[str, MachineResult]:
    """Return the machines' figures with the time of the operations' set-ups moved from `load` to `setup`."""
    results = dict(machines)
    for name, share in _setup_shares(shop).items():
        machine = machines[name]
        utilization = None if machine.utilization is None else machine.utilization * (1 - share)
        setup = machine.load * share
        results[name] = replace(
            machine, load=machine.load - setup, utilization=utilization, setup=machine.setup + setup
        )
    return results


def shares_with_setups(shop: Shop, machines: Mapping[str, MachineShares]) -> dict[str, MachineShares]:
    """Return the machines' simulated shares with that of the operations' set-ups moved from `busy` to `setup`."""
    results = dict(machines)
    for name, share in _setup_shares(shop).items():
        machine = machines[name]
        setup = machine.busy * float(share)
        results[name] = replace(machine, busy=machine.busy - setup, setup=machine.setup + setup)
    return results


def _setup_shares(shop: Shop) -> dict[str, Fraction]:
    """Return, for the machines that have any, the share of their operations' mean time that is set-up."""
    if not any(map(has_setups, shop.parts.values())):
        return {}
    whole = _loads(shop)
    work = _loads(replace(shop, parts={name: without_setups(part) for name, part in shop.parts.items()}))
    return {name: 1 - work[name] / load for name, load in whole.items() if load != work[name]}


def _loads(shop: Shop) -> dict[str, Fraction]:
    """Return the mean time for which the operations of a pass hold each machine, operator and robot."""
    one_pass = Pass(without_lots(shop))
    times = ScaledTimes(one_pass)
    durations = [time for lineage in one_pass.lineages for time in times.routes[lineage]]
    return {
        name: Fraction(sum(durations[visit] for visit in visits), times.scale)
        for name, visits in one_pass.visits.items()
    }
