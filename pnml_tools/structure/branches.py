"""Keeps one branch of a routing choice, and finds what can then never fire."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import NetError, input_error
from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.elements import Arc, Place, Transition, describe, name_and_id
from pnml_tools.model.net import Net, diagnostic_at, nodes
from pnml_tools.model.priorities import without_transitions

#: A message names at most so many nodes.
_MOST_NAMES = 12


def potentially_active_nodes(compiled: CompiledNet, marked: Iterable[int], removed: Collection[int] = ()) -> set[int]:
    """Return the places that could get a token and the transitions that could fire, if no token were ever consumed.

    All other nodes are certainly dead. Unlike in a plain walk, a transition needs all its input places. The `removed`
    nodes count as absent.
    """
    moves_tokens = compiled.arc_moves_tokens.tolist()
    missing_inputs = []
    for arcs in compiled.arcs_into:
        missing_inputs.append(sum(moves_tokens[arc] for arc in arcs))
    transitions = range(compiled.place_count, len(compiled.ids))
    source_transitions = [transition for transition in transitions if not missing_inputs[transition]]
    active = {*marked, *source_transitions}.difference(removed)
    stack = list(active)
    while stack:
        for arc in compiled.arcs_out_of[stack.pop()]:
            if not moves_tokens[arc]:
                continue
            node = int(compiled.targets[arc])
            missing_inputs[node] -= 1
            is_activated = node < compiled.place_count or not missing_inputs[node]
            if is_activated and node not in active and node not in removed:
                active.add(node)
                stack.append(node)
    return active


class RoutingChoice:
    """A place with its consumers, which are its `branches`. All nodes go by their numbers in `compiled`."""

    def __init__(self, net: Net, compiled: CompiledNet, place: int) -> None:
        self._compiled = compiled
        self.branches = compiled.consumers_of(place)
        # Tokens may be added later: to a workflow's start, or to a net that has none yet.
        self._marked = [
            number for number, candidate in enumerate(net.places) if candidate.tokens or not compiled.arcs_into[number]
        ]
        self._active = potentially_active_nodes(compiled, self._marked)
        if place not in self._active:  # Its branches can be compared only if it gets a token.
            self._marked.append(place)
            self._active = potentially_active_nodes(compiled, self._marked)

    def lost_by_keeping(self, kept: int) -> set[int] | None:
        """Return the other branches and the nodes that only they lead to, or None if `kept` needs one of them."""
        other_branches = set(self.branches) - {kept}
        still_active = potentially_active_nodes(self._compiled, self._marked, other_branches)
        if kept not in still_active:
            return None
        return other_branches | (self._active - still_active)


def keep_branch(net: Net, place: Place, kept: Transition) -> Net:
    """Return the net without the other consumers of a place, and without all that only they lead to."""
    compiled = CompiledNet(net)
    choice = RoutingChoice(net, compiled, compiled.index[place.id])
    kept_branch = compiled.index[kept.id]
    is_choice = len(choice.branches) > 1
    if not is_choice or kept_branch not in choice.branches:
        names = [name_and_id(net.transitions[branch - compiled.place_count]) for branch in choice.branches]
        cause = f"does not feed {describe(kept)}" if is_choice else "is no choice"
        message = f"{describe(place)} {cause}: it feeds {abbreviate(names, _MOST_NAMES) or 'nothing'}"
        raise input_error(Code.USAGE, message, file=net.file, line=place.line)
    lost = choice.lost_by_keeping(kept_branch)
    if lost is None:
        message = f"{describe(kept)} could never fire without the other branches of {describe(place)}"
        raise NetError([diagnostic_at(net, "error", Code.CANNOT_EDIT, message, kept, "keep another branch")])

    # A place is removed only if it loses its last arc.
    removed_ids = {compiled.ids[node] for node in lost if node >= compiled.place_count}
    arcs = [arc for arc in net.arcs if arc.source not in removed_ids and arc.target not in removed_ids]
    isolated_ids = _ends_of(net.arcs) - _ends_of(arcs)
    removed_ids |= isolated_ids.intersection(other.id for other in net.places)
    removed = abbreviate([name_and_id(node) for node in nodes(net) if node.id in removed_ids], _MOST_NAMES)
    message = f"removed the other branches of {describe(place)}, and all that only they led to: {removed}"
    return replace(
        net,
        places=[other for other in net.places if other.id not in removed_ids],
        transitions=without_transitions(net.transitions, removed_ids),
        arcs=arcs,
        diagnostics=[*net.diagnostics, diagnostic_at(net, "note", Code.PRUNED, message, place)],
    )


def _ends_of(arcs: list[Arc]) -> set[str]:
    return {arc.source for arc in arcs} | {arc.target for arc in arcs}
