"""The structural classes of nets, such as marked graphs, free-choice nets and workflow nets (Murata, 1989)."""

from itertools import pairwise
from typing import NamedTuple

from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.graphs.walks import reachable
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.elements import FLOW_KINDS
from pnml_tools.model.net import Net, nodes


class WorkflowEnds(NamedTuple):
    """The numbers of a workflow net's source place and sink place."""

    source: int
    sink: int


def classes_of(net: Net, compiled: CompiledNet, *, is_workflow: bool) -> list[str]:
    """Return the names of the classes to which a net with valid arcs belongs."""
    classes = _classes_of_ordinary_net(compiled) if _is_ordinary(net, compiled) else []
    if is_workflow:
        classes.append("workflow")
    return classes


def _is_ordinary(net: Net, compiled: CompiledNet) -> bool:
    """Return whether every arc moves one token, and no two arcs are parallel."""
    if any(arc.weight != 1 or arc.kind not in FLOW_KINDS for arc in net.arcs):
        return False
    joined_pairs = set(zip(compiled.sources.tolist(), compiled.targets.tolist()))
    return len(joined_pairs) == len(net.arcs)


def _classes_of_ordinary_net(compiled: CompiledNet) -> list[str]:
    """Return "ordinary", and the names of those of its subclasses to which the net belongs."""
    presets = compiled.predecessors
    postsets = compiled.successors
    places = range(compiled.place_count)
    transitions = range(compiled.place_count, len(compiled.ids))
    in_conflict = (t for p in places if len(postsets[p]) > 1 for t in postsets[p])
    conflicts = _conflict_sets(compiled)
    is_member = {
        "ordinary": True,
        "marked-graph": all(len(presets[p]) == len(postsets[p]) == 1 for p in places),
        "state-machine": all(len(presets[t]) == len(postsets[t]) == 1 for t in transitions),
        "free-choice": all(len(presets[t]) == 1 for t in in_conflict),
        "extended-free-choice": all(len(consumer_sets) < 2 for consumer_sets in conflicts),
        "asymmetric-choice": all(map(_is_chain, conflicts)),
    }
    return [name for name, holds in is_member.items() if holds]


def _conflict_sets(compiled: CompiledNet) -> list[list[frozenset[int]]]:
    """Return for each transition the different sets of consumers that its input places have, without repeats.

    Equal sets get one number, so that a large set is not compared again for each of its transitions.
    """
    number_of_set: dict[frozenset[int], int] = {}
    set_number_by_place = []
    for p in range(compiled.place_count):
        consumers = frozenset(compiled.successors[p])
        set_number_by_place.append(number_of_set.setdefault(consumers, len(number_of_set)))
    combinations = set()
    for preset in compiled.predecessors[compiled.place_count :]:
        combinations.add(frozenset([set_number_by_place[p] for p in preset]))
    consumer_sets = list(number_of_set)
    return [[consumer_sets[number] for number in numbers] for numbers in combinations]


def _is_chain(sets: list[frozenset[int]]) -> bool:
    """Return whether of any two sets, one contains the other."""
    return all(smaller <= larger for smaller, larger in pairwise(sorted(sets, key=len)))


def workflow_ends(compiled: CompiledNet) -> WorkflowEnds | None:
    """Return the one source place and the one sink place, if every node lies on a path from the first to the second.

    Only the arcs that move tokens count.
    """
    sources = source_places(compiled)
    sinks = _sink_places(compiled)
    if len(sources) != 1 or len(sinks) != 1 or sources == sinks:
        return None
    ends = WorkflowEnds(source=sources[0], sink=sinks[0])
    return None if _off_every_path(compiled, ends) else ends


def why_no_workflow(net: Net, compiled: CompiledNet) -> str:
    """Return a clause that names the nodes which keep a net from being a workflow net."""
    all_nodes = nodes(net)

    def names(numbers: list[int]) -> str:
        return abbreviate([quoted(all_nodes[number].name or all_nodes[number].id) for number in numbers], 3)

    sources = source_places(compiled)
    sinks = _sink_places(compiled)
    transitions = range(compiled.place_count, len(compiled.ids))
    sides = (("input", "first", sources, compiled.predecessors), ("output", "last", sinks, compiled.successors))
    for side, position, places, neighbours in sides:
        if len(places) > 1:
            return f"the places {names(places)} all have no {side}, but just one may be the {position}"
        if not places:
            loose = [t for t in transitions if not neighbours[t]]
            remark = f", and {names(loose[:1])} has no {side} place" if loose else ""
            return f"every place has an {side} transition, so none is the {position}{remark}"
    if sources == sinks:
        return f"the place {names(sources)} has no arc that moves tokens"
    strays = _off_every_path(compiled, WorkflowEnds(sources[0], sinks[0]))
    return f"no path from {names(sources)} to {names(sinks)} leads through {names(strays)}"


def source_places(compiled: CompiledNet) -> list[int]:
    """Return the places to which no arc moves tokens."""
    filled = compiled.targets[compiled.arc_moves_tokens].tolist()
    return sorted(set(range(compiled.place_count)).difference(filled))


def _sink_places(compiled: CompiledNet) -> list[int]:
    """Return the places from which no arc moves tokens."""
    drained = compiled.sources[compiled.arc_moves_tokens].tolist()
    return sorted(set(range(compiled.place_count)).difference(drained))


def _off_every_path(compiled: CompiledNet, ends: WorkflowEnds) -> list[int]:
    """Return the nodes that are on no path from the source place to the sink place."""
    is_flow = compiled.arc_moves_tokens.tolist()

    def successors(node: int) -> list[int]:
        return [target for arc, target in zip(compiled.arcs_out_of[node], compiled.successors[node]) if is_flow[arc]]

    def predecessors(node: int) -> list[int]:
        return [source for arc, source in zip(compiled.arcs_into[node], compiled.predecessors[node]) if is_flow[arc]]

    after_source = reachable([ends.source], successors)
    before_sink = reachable([ends.sink], predecessors)
    return [node for node in range(len(compiled.ids)) if node not in after_source or node not in before_sink]
