"""Converts between the probabilities on WoPeD's arcs and our firing weights.

WoPeD has two kinds of choice: among the arcs out of a place, and among those out of an XOR split, which its file holds
as one transition for each arc. A probability anywhere else has no effect.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from math import prod

from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.builder import SUBPROCESS
from pnml_tools.formats.core.loss_reports import report_dropped
from pnml_tools.formats.pnml.dialects.standard_reading import PnmlBuilder
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import Arc
from pnml_tools.model.net import Net

#: The topic under which a transition of an XOR split is set aside, with the id of its operator.
XOR_SPLIT = "XOR split"
#: The topic of a place between the two halves of an operator that both joins and splits.
CENTRE_PLACE = "centre place"

#: The source and the target of an arc as it is drawn. Its target may be a subprocess.
_Branch = tuple[str, str]
_ONE = Fraction(1)


def weigh_branches(builder: PnmlBuilder) -> None:
    """Give each transition the product of the probabilities of the branches that lead to it."""
    if not builder.probabilities:
        return
    net = builder.net
    parents = _enclosing_subprocesses(builder)
    transitions = {transition.id: transition for transition in net.transitions}
    inputs = [arc for arc in net.arcs if arc.target in transitions]
    choices = [*_choices_at_places(inputs, parents), *_choices_at_splits(builder)]
    probabilities = _probabilities_of_branches(builder, choices)
    if not probabilities:
        return
    builder.note("the probability of a branch, out of a place or an XOR split, is its transition's firing weight")
    entering: defaultdict[str, set[Fraction]] = defaultdict(set)
    for arc in net.arcs:
        if arc.target in transitions:
            factors = [probabilities.get(branch, _ONE) for branch in _drawn_branches(arc, parents)]
            entering[arc.target].add(prod(factors, start=_ONE))
        elif arc.source in transitions:
            transitions[arc.source].firing_weight *= probabilities.get((arc.source, arc.target), 1)
    for transition_id, products in entering.items():
        transition = transitions[transition_id]
        products.discard(_ONE)
        if len(products) == 1:
            transition.firing_weight *= products.pop()
        elif products:
            what = "different probabilities on the arcs from several choices into one transition"
            builder.unread("probabilities", what, transition, "choices")


def weights_as_probabilities(net: Net) -> None:
    """Make the firing weights of each free choice add up to 1, unless they are equal. All other weights become 1."""
    arcs_into, arcs_out_of = arcs_by_end(net)
    weights = {transition.id: transition.firing_weight for transition in net.transitions}
    presets = {transition_id: {arc.source for arc in arcs_into[transition_id]} for transition_id in weights}
    lost = []
    for transition in net.transitions:
        transition.firing_weight = 1
        preset = presets[transition.id]
        # The transitions that share an input place with this one, which is among them.
        conflicting = {arc.target for place in preset for arc in arcs_out_of[place]}
        conflicting_weights = [weights[other] for other in conflicting]
        if len(set(conflicting_weights)) <= 1:
            continue
        if all(presets[other] == preset for other in conflicting):
            transition.firing_weight = Fraction(weights[transition.id]) / sum(conflicting_weights)
        else:
            lost.append(quoted(transition.id))
    report_dropped(net, "firing weights where a choice is not free", lost)


def _enclosing_subprocesses(builder: PnmlBuilder) -> dict[str, str]:
    """Return, by the id of a transition or a subprocess, the subprocess in which it is drawn."""
    subprocesses = {entry.node.id for entry in builder.aside[SUBPROCESS]}
    pages = {page.id: page.parent for page in builder.net.extras.pages}
    pages |= {transition.id: transition.page for transition in builder.net.transitions}
    return {member: page for member, page in pages.items() if page and page in subprocesses}


def _drawn_branches(arc: Arc, parents: Mapping[str, str]) -> list[_Branch]:
    """Return an arc into a transition, and the arcs from the same place into the subprocesses around that."""
    targets = [arc.target]
    while targets[-1] in parents and parents[targets[-1]] not in targets:
        targets.append(parents[targets[-1]])
    return [(arc.source, target) for target in targets]


def _choices_at_places(inputs: Iterable[Arc], parents: Mapping[str, str]) -> Iterable[set[_Branch]]:
    """Return the arcs out of each place, apart for each drawing in which the place stands."""
    choices: defaultdict[tuple[str, str | None], set[_Branch]] = defaultdict(set)
    for arc in inputs:
        for place, target in _drawn_branches(arc, parents):
            choices[place, parents.get(target)].add((place, target))
    return choices.values()


def _choices_at_splits(builder: PnmlBuilder) -> Iterable[set[_Branch]]:
    """Return the arcs out of each XOR split, without those inside it, which lead to its centre place."""
    operators = {entry.node.id: entry.texts for entry in builder.aside[XOR_SPLIT]}
    centres = {entry.node.id for entry in builder.aside[CENTRE_PLACE]}
    choices: defaultdict[tuple[str, ...], set[_Branch]] = defaultdict(set)
    for arc in builder.net.arcs:
        if arc.source in operators and arc.target not in centres:
            choices[operators[arc.source]].add((arc.source, arc.target))
    return choices.values()


def _probabilities_of_branches(builder: PnmlBuilder, choices: Iterable[set[_Branch]]) -> dict[_Branch, Fraction]:
    """Return the probabilities that decide a choice. Older files have 0 on every arc, which decides none."""
    stated = {(arc.source, arc.target): probability for arc, probability in builder.probabilities}
    deciding: dict[_Branch, Fraction] = {}
    for branches in choices:
        if len(branches) > 1 and any(stated.get(branch, _ONE) for branch in branches):
            deciding |= {branch: stated[branch] for branch in branches if branch in stated}
    return deciding
