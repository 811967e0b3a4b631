"""Keeps an edit from changing a part of one of WoPeD's operators, such as an XOR split.

WoPeD draws an operator as one node with one name and one time, and saves it as several transitions, its *members*. An
operator that both joins and splits has a *centre place* between its joining and its splitting members. On loading,
WoPeD takes the first member's labels, and makes all members anew from the arcs at the operator. So the members must
keep the same labels, and their arcs the shape that the operator's type gives them.
"""

from __future__ import annotations

import html
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.formats.pnml.dialects.woped import XOR_JOINS, XOR_SPLITS, Woped
from pnml_tools.formats.pnml.read.source_map import Document
from pnml_tools.io.xml.spans import attribute_value, find_child
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import Place, Transition
from pnml_tools.model.net import Net, nodes
from pnml_tools.model.times import ZERO


@dataclass
class Operator:
    """One operator of a file, by the ids of its nodes."""

    id: str
    #: WoPeD's code for what it does.
    type: str
    members: list[str] = field(default_factory=list)
    centre: str | None = None
    #: The members after the centre place. They take no time, though their labels repeat the operator's.
    second_half: set[str] = field(default_factory=set)

    @property
    def first_half(self) -> list[str]:
        """The members that take the operator's time."""
        return [member for member in self.members if member not in self.second_half]

    @property
    def splitting(self) -> list[str]:
        """The members that have the operator's output arcs."""
        return [member for member in self.members if not self.centre or member in self.second_half]


def operators_in(document: Document, index: int) -> list[Operator]:
    """Return the operators of a net. Only a file of WoPeD has any."""
    text = document.source.text
    if not isinstance(document.dialect, Woped) or "operator" not in text:
        return []
    net = document.nets[index]
    operators: dict[str, Operator] = {}
    for node, span in zip(nodes(net), document.source_maps[index].node_spans()):
        block = find_child(text, span, "toolspecific:WoPeD")
        label = block and find_child(text, block, "operator")
        if not label:
            continue
        operator_id = html.unescape(attribute_value(text, label, "id") or "")
        operator = operators.setdefault(operator_id, Operator(operator_id, attribute_value(text, label, "type") or ""))
        if isinstance(node, Place):
            operator.centre = node.id
        else:
            operator.members.append(node.id)
    _, arcs_out_of = arcs_by_end(net)
    for operator in operators.values():
        if operator.centre:
            operator.second_half = {arc.target for arc in arcs_out_of[operator.centre]}
    return list(operators.values())


def split_branches(operators: Sequence[Operator]) -> frozenset[str]:
    """Return the ids of the members that are the branches of an XOR split, whose probabilities are on output arcs."""
    return frozenset(member for operator in operators if operator.type in XOR_SPLITS for member in operator.splitting)


def repeat_times(operators: Sequence[Operator], net: Net) -> None:
    """Give the members after each centre place the time of those before it, as their labels have it."""
    if not operators:
        return
    transitions = {transition.id: transition for transition in net.transitions}
    for operator in operators:
        durations = [transitions[member].duration for member in operator.first_half if member in transitions]
        for member in operator.second_half & transitions.keys():
            transitions[member].duration = next(iter(durations), None)


def broken_operators(operators: Sequence[Operator], old: Net, new: Net) -> Iterator[str]:
    """Yield a clause for each way in which an edit leaves an operator as WoPeD cannot have it."""
    if operators:
        known = set(_Shapes(old).faults(operators))
        yield from (fault for fault in _Shapes(new).faults(operators) if fault not in known)


class _End(NamedTuple):
    """An arc as a member has it."""

    place: str
    weight: int


class _Shapes:
    """Checks the operators in one version of a net. Members that the net lacks are branches that were removed."""

    def __init__(self, net: Net) -> None:
        self._transitions = {transition.id: transition for transition in net.transitions}
        self._places = {place.id: place for place in net.places}
        self._arcs_into, self._arcs_out_of = arcs_by_end(net)

    def faults(self, operators: Sequence[Operator]) -> Iterator[str]:
        """Yield a clause for each rule that one of the operators breaks."""
        for operator in operators:
            subject = f"the operator {quoted(operator.id)}"
            members = self._existing(operator.members)
            first_half = self._existing(operator.first_half)
            if len({member.duration or ZERO for member in first_half}) > 1:
                yield f"{subject} has one time, so {_listed(first_half)} need the same"
            if timed := [member for member in members if member.id in operator.second_half and member.duration]:
                yield f"{subject} takes its time once, in {_listed(first_half)}, so {_listed(timed)} can take none"
            if len({member.name for member in members}) > 1:
                yield f"{subject} has one name, so {_listed(members)} need the same"
            if len({member.position for member in members}) > 1:
                yield f"{subject} has one position, so {_listed(members)} need the same"
            if not (self._has_arcs_of_its_type(operator) and self._has_bare_centre(operator)):
                yield f"{subject} cannot have these arcs or tokens"

    def _existing(self, member_ids: Sequence[str]) -> list[Transition]:
        return [self._transitions[member] for member in member_ids if member in self._transitions]

    def _has_arcs_of_its_type(self, operator: Operator) -> bool:
        """Return whether each branch of an XOR has just one arc of its own, and shares all those on its other side."""
        if operator.type in XOR_SPLITS:
            branches = self._existing(operator.splitting)
            has_own_outputs = all(len(self._outputs(branch)) == 1 for branch in branches)
            if not has_own_outputs or len(set(map(self._inputs, branches))) > 1:
                return False
        if operator.type in XOR_JOINS:
            branches = self._existing(operator.first_half)
            has_own_inputs = all(len(self._inputs(branch)) == 1 for branch in branches)
            if not has_own_inputs or len(set(map(self._outputs, branches))) > 1:
                return False
        return True

    def _has_bare_centre(self, operator: Operator) -> bool:
        """Return whether the centre place, which WoPeD does not show, is empty and only joins the two halves."""
        if operator.centre is None:
            return True
        centre = self._places.get(operator.centre)
        members = self._existing(operator.members)
        if centre is None:
            return not members
        only_centre = {_End(centre.id, 1)}
        for member in members:
            inner_side = self._inputs(member) if member.id in operator.second_half else self._outputs(member)
            if inner_side != only_centre:
                return False
        arc_count = len(self._arcs_into[centre.id]) + len(self._arcs_out_of[centre.id])
        return not centre.tokens and arc_count == len(members)

    def _inputs(self, member: Transition) -> frozenset[_End]:
        return frozenset(_End(arc.source, arc.weight) for arc in self._arcs_into[member.id])

    def _outputs(self, member: Transition) -> frozenset[_End]:
        return frozenset(_End(arc.target, arc.weight) for arc in self._arcs_out_of[member.id])


def _listed(members: Sequence[Transition]) -> str:
    return abbreviate([quoted(member.id) for member in members], 4)
