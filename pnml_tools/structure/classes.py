"""The classes of nets that the arcs alone decide."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise

from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.elements import FLOW_KINDS
from pnml_tools.model.net import Net


def classes_of(net: Net, compiled: CompiledNet, *, is_workflow: bool) -> list[str]:
    """For a net with valid arcs. All classes but "workflow" need an ordinary net: normal arcs of weight 1."""
    found = ["workflow"] if is_workflow else []
    pairs = Counter(zip(compiled.sources.tolist(), compiled.targets.tolist()))
    if any(arc.weight != 1 or arc.kind not in FLOW_KINDS for arc in net.arcs) or len(pairs) < len(net.arcs):
        return found
    before, after = compiled.predecessors, compiled.successors
    places, transitions = range(compiled.place_count), range(compiled.place_count, len(compiled.ids))
    numbers: dict[frozenset[int], int] = {}
    consumers = [numbers.setdefault(frozenset(after[p]), len(numbers)) for p in places]
    sets = list(numbers)
    # For each transition, the different sets of consumers that its input places have, the smallest first.
    rivals = {tuple(sorted({consumers[p] for p in before[t]}, key=lambda n: (len(sets[n]), n))) for t in transitions}
    holds = {
        "ordinary": True,
        "marked-graph": all(len(before[p]) == len(after[p]) == 1 for p in places),
        "state-machine": all(len(before[t]) == len(after[t]) == 1 for t in transitions),
        "free-choice": all(len(before[t]) == 1 for p in places if len(after[p]) > 1 for t in after[p]),
        "extended-free-choice": all(len(each) < 2 for each in rivals),
        "asymmetric-choice": all(sets[a] <= sets[b] for each in rivals for a, b in pairwise(each)),
    }
    return [name for name, is_in in holds.items() if is_in] + found


def workflow_ends(compiled: CompiledNet) -> tuple[int, int] | None:
    """The one source place and the one sink place, if every node lies on a path from the first to the second."""
    before, after = ([list[int]() for _ in compiled.ids] for _ in range(2))
    flows = compiled.arc_moves_tokens
    for source, target in zip(compiled.sources[flows].tolist(), compiled.targets[flows].tolist()):
        after[source].append(target)
        before[target].append(source)
    sources, sinks = ([p for p in range(compiled.place_count) if not side[p]] for side in (before, after))
    if len(sources) != 1 or len(sinks) != 1 or sources == sinks:
        return None
    is_connected = all(
        len(reached(side, ends)) == len(compiled.ids) for side, ends in ((after, sources), (before, sinks))
    )
    return (sources[0], sinks[0]) if is_connected else None


def reached(neighbours: Sequence[Sequence[int]], starts: Iterable[int]) -> set[int]:
    seen = set(starts)
    waiting = list(seen)
    while waiting:
        for node in neighbours[waiting.pop()]:
            if node not in seen:
                seen.add(node)
                waiting.append(node)
    return seen
