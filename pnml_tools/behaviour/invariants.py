"""A net's place and transition invariants."""

import logging
import time

from pnml_tools.behaviour.checking import labels_of
from pnml_tools.behaviour.firing import FiringNet
from pnml_tools.behaviour.results import Invariants
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.limits import limit, limit_hint
from pnml_tools.model.net import Net, diagnostic_at
from pnml_tools.results.result import FrozenDict
from pnml_tools.structure.checks.wiring import require_wired
from pnml_tools.structure.semiflows import Semiflows


def invariants_of(net: Net, time_limit: float) -> Invariants:
    """A reset is no fixed change, so neither its place nor its transition is in any."""
    logging.getLogger("pnml_tools").info("looking for invariants", extra={"seconds": time_limit})
    deadline, diagnostics = time.monotonic() + time_limit, require_wired(net)
    rules, own = FiringNet(net).rules, len(net.places)
    reset = {p for rule in rules for p in rule.sets}
    by_transition = {t: {p: change for p, change in rule.changes.items() if p < own} for t, rule in enumerate(rules)}
    by_place: dict[int, dict[int, int]] = {p: {} for p in range(own) if p not in reset}
    for t, changes in by_transition.items():
        for p in changes.keys() - reset:
            by_place[p][t] = changes[p]
    most = limit("INVARIANTS")
    places = Semiflows(by_place, most, (time.monotonic() + deadline) / 2)
    transitions = Semiflows({t: row for t, row in by_transition.items() if not rules[t].sets}, most, deadline)
    for kind, flows in (("place", places), ("transition", transitions)):
        if flows.obstacle:
            cause = (
                f"there are too many to list, over {most:,} with the candidates"
                if flows.obstacle == "size"
                else "time ran out"
            )
            hint = limit_hint("INVARIANTS") if flows.obstacle == "size" else Fix("raise-time-limit")
            message = f"the {kind} invariants are not complete: {cause}"
            diagnostics.append(diagnostic_at(net, "warning", Code.NOT_COMPUTED, message, hint=hint))
    if reset:
        message = "the places that are reset, and the transitions that reset them, are left out"
        diagnostics.append(diagnostic_at(net, "note", Code.ASSUMED, message))
    sums = places.found
    return Invariants(
        places=tuple(FrozenDict({net.places[p].id: weight for p, weight in each.items()}) for each in sums),
        transitions=tuple(
            FrozenDict({net.transitions[t].id: count for t, count in each.items()}) for each in transitions.found
        ),
        totals=tuple(sum(weight * int(net.places[p].tokens) for p, weight in each.items()) for each in sums),
        complete=not (places.obstacle or transitions.obstacle),
        diagnostics=tuple(diagnostics),
        labels=labels_of(net),
    )
