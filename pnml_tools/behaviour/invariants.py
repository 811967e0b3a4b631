"""A net's minimal P-invariants and T-invariants: the semiflows of its incidence matrix, and of the transpose."""

import logging
from collections.abc import Sequence

from pnml_tools.behaviour.checking import labels_of
from pnml_tools.behaviour.firing import FiringNet
from pnml_tools.behaviour.results import Invariants
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.limits import limit, limit_hint
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.model.elements import Node
from pnml_tools.model.net import Net, diagnostic_at
from pnml_tools.results.result import FrozenDict
from pnml_tools.structure.checks.wiring import require_wired
from pnml_tools.structure.semiflows import Semiflows


def invariants_of(net: Net, time_limit: float) -> Invariants:
    """Return the minimal invariants that are found in so many seconds, of which the P-invariants get half at most.

    A reset is no fixed change, so neither its place nor its transition is in any invariant.
    """
    logging.getLogger("pnml_tools").info("looking for invariants", extra={"seconds": time_limit})
    deadline = Deadline(time_limit)
    diagnostics = require_wired(net)
    rules = FiringNet(net).rules
    reset_places = {p for rule in rules for p in rule.resets}
    place_rows: dict[int, dict[int, int]] = {p: {} for p in range(len(net.places)) if p not in reset_places}
    transition_rows: dict[int, dict[int, int]] = {}
    for t, rule in enumerate(rules):
        effect = {p: change for p, change in rule.effect.items() if p < len(net.places)}  # No complement places.
        if not rule.resets:
            transition_rows[t] = effect
        for p in effect.keys() - reset_places:
            place_rows[p][t] = effect[p]

    place_flows = Semiflows(place_rows, limit("INVARIANTS"), deadline.share(0.5))
    transition_flows = Semiflows(transition_rows, limit("INVARIANTS"), deadline)
    if place_flows.obstacle:
        diagnostics.append(_incomplete(net, "place", place_flows.obstacle))
    if transition_flows.obstacle:
        diagnostics.append(_incomplete(net, "transition", transition_flows.obstacle))
    if reset_places:
        message = "the places that are reset, and the transitions that reset them, are left out"
        diagnostics.append(diagnostic_at(net, "note", Code.ASSUMED, message))

    p_invariants = place_flows.minimal()
    return Invariants(
        places=tuple(_by_id(net.places, weights) for weights in p_invariants),
        transitions=tuple(_by_id(net.transitions, counts) for counts in transition_flows.minimal()),
        totals=tuple(_weighted_tokens(net, weights) for weights in p_invariants),
        complete=not (place_flows.obstacle or transition_flows.obstacle),
        diagnostics=tuple(diagnostics),
        labels=labels_of(net),
    )


def _incomplete(net: Net, kind: str, obstacle: str) -> Diagnostic:
    """Return the warning that the invariants of places or of transitions are not all listed."""
    message = f"the {kind} invariants are not complete"
    if obstacle == "size":
        message += f": there are too many to list, over {limit('INVARIANTS'):,} with the candidates"
        return diagnostic_at(net, "warning", Code.NOT_COMPUTED, message, hint=limit_hint("INVARIANTS"))
    return diagnostic_at(net, "warning", Code.NOT_COMPUTED, f"{message}: time ran out", hint=Fix("raise-time-limit"))


def _by_id(nodes: Sequence[Node], weights: dict[int, int]) -> FrozenDict[str, int]:
    return FrozenDict({nodes[number].id: weight for number, weight in weights.items()})


def _weighted_tokens(net: Net, weights: dict[int, int]) -> int:
    """Return the value of a P-invariant in the initial marking, and so in every reachable one."""
    return sum(weight * int(net.places[p].tokens) for p, weight in weights.items())
