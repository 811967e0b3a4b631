"""Priorities as a partial order on a net's transitions.

A transition outranks those of a lower `priority`, which is its level, and those that it lists in `outranks`, and all
that they outrank in turn. Levels alone are the usual case. A list must not name a transition of a higher level, so the
lists only ever order the transitions within one level.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from pnml_tools.diagnostics.wording import did_you_mean, quoted
from pnml_tools.graphs.walks import reachable
from pnml_tools.model.elements import Transition


def outranked_within_level(transitions: Sequence[Transition]) -> dict[str, list[str]]:
    """Return the transitive closure of `outranks` within each level, by the ids of the transitions that have one."""
    if not any(transition.outranks for transition in transitions):
        return {}
    level = {transition.id: transition.priority for transition in transitions}
    listed = {}
    for transition in transitions:
        listed[transition.id] = [lower for lower in transition.outranks if level.get(lower) == transition.priority]
    return {higher: list(reachable(lowers, listed.__getitem__)) for higher, lowers in listed.items() if lowers}


def priority_faults(transitions: Sequence[Transition]) -> Iterator[tuple[Transition, str]]:
    """Yield each transition whose `outranks` does not fit a partial order, with the rest of a sentence about it."""
    ranking = [transition for transition in transitions if transition.outranks]
    if not ranking:
        return
    by_id = {transition.id: transition for transition in transitions}
    for transition in ranking:
        for lower in transition.outranks:
            if lower not in by_id:
                suggestion = did_you_mean(lower, by_id)
                cause = f"outranks {quoted(lower)}, which is no transition"
                yield transition, f"{cause}; {suggestion}" if suggestion else cause
            elif by_id[lower].priority > transition.priority:
                yield transition, f"outranks {quoted(lower)}, which has a higher priority"
    try:
        TopologicalSorter({transition.id: transition.outranks for transition in ranking}).prepare()
    except CycleError as error:
        _, cycle = error.args
        yield by_id[cycle[0]], f"outranks itself: {' > '.join(map(quoted, reversed(cycle)))}"


def rename_outranked(transitions: Sequence[Transition], new_ids: Mapping[str, str]) -> None:
    """Make the transitions' lists follow a change of ids."""
    for transition in transitions:
        if transition.outranks:
            transition.outranks = tuple(new_ids.get(lower, lower) for lower in transition.outranks)


def without_transitions(transitions: Sequence[Transition], removed_ids: Collection[str]) -> list[Transition]:
    """Return the other transitions, in the same order of priority as before."""
    outranked = outranked_within_level(transitions)
    kept = []
    for transition in transitions:
        if transition.id in removed_ids:
            continue
        if any(lower in removed_ids for lower in transition.outranks):
            lowers = [lower for lower in outranked.get(transition.id, ()) if lower not in removed_ids]
            kept.append(replace(transition, outranks=tuple(lowers)))
        else:
            kept.append(transition)
    return kept


def as_levels(below: Mapping[str, Collection[str]]) -> dict[str, int] | None:
    """Return a level for each transition, given those directly below it, or None if levels cannot say the same.

    They can for a strict weak order. Raises `graphlib.CycleError` if the relation is no order at all.
    """
    levels: dict[str, int] = {}
    ids_by_level: dict[int, set[str]] = {}
    for transition in TopologicalSorter(below).static_order():
        level = 1 + max((levels[lower] for lower in below[transition]), default=-1)
        levels[transition] = level
        ids_by_level.setdefault(level, set()).add(transition)
    # Levels put a transition above all those of the next lower level, so the relation must too.
    for transition, level in levels.items():
        if level and not ids_by_level[level - 1].issubset(below[transition]):
            return None
    return levels


def prefer_levels(transitions: Sequence[Transition]) -> None:
    """Write the priorities as levels alone if those can say the same, and otherwise make each list whole and sorted."""
    outranked = outranked_within_level(transitions)
    levels = as_levels(whole_order(transitions)) if outranked else None
    for transition in transitions:
        if levels:
            transition.priority = levels[transition.id]
        if transition.outranks:
            transition.outranks = () if levels else tuple(sorted(outranked.get(transition.id, ())))


def whole_order(transitions: Sequence[Transition]) -> dict[str, set[str]]:
    """Return by id all the transitions that each one outranks. That may be a quadratic number."""
    outranked = outranked_within_level(transitions)
    below = {}
    for transition in transitions:
        on_lower_levels = [other.id for other in transitions if other.priority < transition.priority]
        below[transition.id] = {*on_lower_levels, *outranked.get(transition.id, ())}
    return below


def as_whole_lists(transitions: Sequence[Transition]) -> None:
    """Write the priorities as sorted lists alone, a form in which equal orders have equal values."""
    below = whole_order(transitions)
    for transition in transitions:
        transition.priority = 0
        transition.outranks = tuple(sorted(below[transition.id]))
