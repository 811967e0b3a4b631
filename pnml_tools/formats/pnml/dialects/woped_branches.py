"""The probabilities on WoPeD's arcs, as firing weights.

WoPeD has two kinds of choice: among the arcs out of a place, and among those out of an XOR split, which its file holds
as one transition for each arc. A probability anywhere else has no effect.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from math import prod

from pnml_tools.formats.core.builder import SUBPROCESS
from pnml_tools.formats.pnml.dialects.standard import PnmlBuilder
from pnml_tools.model.elements import Arc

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
    for key, found in entering.items():
        found.discard(_ONE)
        if len(found) == 1:
            transitions[key].firing_weight *= found.pop()
        elif found:
            what = "different probabilities on the arcs from several choices into one transition"
            builder.unread("probabilities", what, transitions[key], "choices")


def _enclosing_subprocesses(builder: PnmlBuilder) -> dict[str, str]:
    """Return, by the id of a transition or a subprocess, the subprocess in which it is drawn."""
    subprocesses = {part.id for part, _ in builder.aside[SUBPROCESS]}
    pages = {page.id: page.parent for page in builder.net.extras.pages}
    pages |= {transition.id: transition.page for transition in builder.net.transitions}
    return {key: page for key, page in pages.items() if page and page in subprocesses}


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
    operators = {part.id: texts for part, texts in builder.aside[XOR_SPLIT]}
    centres = {part.id for part, _ in builder.aside[CENTRE_PLACE]}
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
