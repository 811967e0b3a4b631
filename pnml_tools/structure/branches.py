"""Keeps one branch of a routing choice, and finds what can then never fire."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import NetError, input_error
from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.elements import Place, Transition, describe, name_and_id
from pnml_tools.model.net import Net, diagnostic_at, nodes


def reachable_nodes(compiled: CompiledNet, marked: Iterable[int], barred: Collection[int] = ()) -> set[int]:
    """What could get a token or fire, if no token were ever used up. All other nodes certainly never do."""
    is_input = compiled.arc_moves_tokens.tolist()
    missing = [sum(is_input[arc] for arc in arcs) for arcs in compiled.arcs_into]
    sources = (node for node in range(compiled.place_count, len(missing)) if not missing[node])
    reached = {*marked, *sources}.difference(barred)
    waiting = list(reached)
    while waiting:
        for arc in (arc for arc in compiled.arcs_out_of[waiting.pop()] if is_input[arc]):
            node = int(compiled.targets[arc])
            missing[node] -= 1
            if node not in reached and node not in barred and (node < compiled.place_count or not missing[node]):
                reached.add(node)
                waiting.append(node)
    return reached


class Choice:
    """A place and its consumers, by their numbers in `compiled`."""

    def __init__(self, net: Net, compiled: CompiledNet, place: int) -> None:
        self._compiled = compiled
        self.branches = compiled.consumers_of(place)
        # Tokens may be added later: to a workflow's start, or to a net that has none yet.
        self._marked = [p for p, each in enumerate(net.places) if each.tokens or not compiled.arcs_into[p]]
        self._before = reachable_nodes(compiled, self._marked)
        if place not in self._before:
            self._marked.append(place)
            self._before = reachable_nodes(compiled, self._marked)

    def lost_with(self, kept: int) -> set[int] | None:
        """The other branches, and the nodes that only they lead to. None if `kept` needs one of them."""
        others = set(self.branches) - {kept}
        after = reachable_nodes(self._compiled, self._marked, others)
        return others | (self._before - after) if kept in after else None


def keep_branch(net: Net, place: Place, kept: Transition) -> Net:
    compiled = CompiledNet(net)
    choice = Choice(net, compiled, compiled.index[place.id])
    if compiled.index[kept.id] not in choice.branches or len(choice.branches) < 2:
        consumers = abbreviate([name_and_id(net.transitions[t - compiled.place_count]) for t in choice.branches], 12)
        cause = "is no choice" if len(choice.branches) < 2 else f"does not feed {describe(kept)}"
        message = f"{describe(place)} {cause}: it feeds {consumers or 'nothing'}"
        raise input_error(Code.USAGE, message, file=net.file, line=place.line)
    lost = choice.lost_with(compiled.index[kept.id])
    if lost is None:
        message = f"{describe(kept)} could never fire without the other branches of {describe(place)}"
        raise NetError([diagnostic_at(net, "error", Code.CANNOT_EDIT, message, kept, "keep another branch")])
    gone = {compiled.ids[node] for node in lost if node >= compiled.place_count}
    arcs = [arc for arc in net.arcs if arc.source not in gone and arc.target not in gone]
    joined_before, joined = ({end for arc in each for end in (arc.source, arc.target)} for each in (net.arcs, arcs))
    gone |= {each.id for each in net.places if each.id in joined_before and each.id not in joined}
    removed = abbreviate([name_and_id(node) for node in nodes(net) if node.id in gone], 12)
    message = f"removed the other branches of {describe(place)}, and all that only they led to: {removed}"
    return replace(
        net,
        places=[each for each in net.places if each.id not in gone],
        transitions=[each for each in net.transitions if each.id not in gone],
        arcs=arcs,
        diagnostics=[*net.diagnostics, diagnostic_at(net, "note", Code.PRUNED, message, place)],
    )
