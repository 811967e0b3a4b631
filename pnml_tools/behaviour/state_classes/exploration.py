"""The kernel of the breadth-first search for the linear state classes of a time Petri net.

A state class is a marking with a firing domain (Berthomieu and Menasche, "An enumerative approach for analyzing time
Petri nets", 1983). The domain has a variable for each enabled transition, the time until it fires, and variable 0 for
the present; it is a matrix of bounds on their differences. A class's successor by a transition is the next marking,
with the domain of domains.py. With n transitions enabled, an edge costs O(n²) steps, and a pass over all places and
transitions.

A priority holds a transition back only at an instant at which a higher one could fire. A firing domain tells that in
two cases: the higher one can fire as soon as it is enabled, or its interval is one point. Any other priority is left
out, and the kernel notes if that has added a firing.

A kernel is plain Python over arrays that runs interpreted or compiled by numba, and each `@subroutine` is compiled into
the kernels that call it.
"""

from typing import NamedTuple

from pnml_tools.behaviour.firing import MOST_TOKENS, ArcTable, Priorities, fire, is_enabled, outranks
from pnml_tools.behaviour.state_classes.domains import (
    AT_MOST_ZERO,
    BELOW_ZERO,
    NEWLY_ENABLED,
    Matrix,
    StaticIntervals,
    can_fire_first,
    tighten_row,
    write_successor,
)
from pnml_tools.behaviour.state_classes.tables import RowTable, candidate_start, has_room, intern
from pnml_tools.kernels.engine import KernelArray, kernel, subroutine

#: Why `explore` returned.
DONE, PAUSED, NEEDS_MEMORY, TOO_MANY_TOKENS = range(4)
#: The entries of `Progress.counters`: the classes that are expanded, and the variables of the next one that have been
#: tried; the edges; whether a priority was left out; the size of the last matrix; and the class with the most tokens on
#: all places together, with their number.
EXPANDED, TRIED, EDGES, LEFT_OUT_PRIORITY, LAST_SIZE, FULLEST_CLASS, FULLEST_TOKENS, COUNTERS = range(8)
#: When an enabled transition is due: at once; at just one time; or from some time on that its domain does not tell.
AT_ONCE, AT_ONE_TIME, LATER = range(3)
#: The entries of a class's row, which are the numbers of two other rows; and its length.
MARKING, DOMAIN, CLASS_LENGTH = range(3)
#: What stands for the class before the initial one, and for the firing that leads from it.
NONE = -1


class TimedNet(NamedTuple):
    """What the kernel reads of the net."""

    arcs: ArcTable
    #: The rules that only take each transition's input tokens, and so lead to the intermediate marking.
    withdrawals: ArcTable
    intervals: StaticIntervals
    priorities: Priorities
    #: By transition, `AT_ONCE`, `AT_ONE_TIME` or `LATER`. It is empty if the net has no priorities.
    due: KernelArray


class StoredClasses(NamedTuple):
    """The state class graph so far, in arrays that have spare entries at their ends."""

    #: A marking's row has each marked place, followed by its tokens. A domain's row is its matrix.
    markings: RowTable
    domains: RowTable
    classes: RowTable
    #: By class, the edge by which it was first reached, and the first that leaves it.
    arrivals: KernelArray
    edge_offsets: KernelArray
    #: By edge.
    targets: KernelArray
    transitions: KernelArray


class Workspace(NamedTuple):
    """Working memory for one class and one of its successors."""

    #: By place.
    marking: KernelArray
    intermediate: KernelArray
    next_marking: KernelArray
    #: By transition, its variable in the class, or `NEWLY_ENABLED` if it has none.
    variables: KernelArray
    #: By variable of the class: its transition, and the arrays that domains.py describes.
    enabled: KernelArray
    lead: KernelArray
    row: KernelArray
    #: By variable of the successor: its transition, and its variable in the class.
    next_enabled: KernelArray
    old_variables: KernelArray


class Progress(NamedTuple):
    """How far a search has come, and what it has seen."""

    counters: KernelArray
    #: By place, the most tokens in any marking; and by transition, whether it has fired.
    most_tokens: KernelArray
    fired: KernelArray


@subroutine
def _load_class(net: TimedNet, graph: StoredClasses, work: Workspace, number: int) -> int:
    """Fill in the marking of a class and its enabled transitions, and return the size of its matrix."""
    markings = graph.markings
    row = graph.classes.entries[CLASS_LENGTH * number + MARKING]
    for p in range(len(work.marking)):
        work.marking[p] = 0
    for i in range(markings.offsets[row], markings.offsets[row + 1], 2):
        work.marking[markings.entries[i]] = markings.entries[i + 1]
    size = 1
    for t in range(len(work.variables)):
        work.variables[t] = NEWLY_ENABLED
        if is_enabled(net.arcs, work.marking, t):
            work.variables[t] = size
            work.enabled[size] = t
            size += 1
    return size


@subroutine
def _may_fire(net: TimedNet, work: Workspace, domain: Matrix, variable: int, counters: KernelArray) -> bool:
    """Return whether a variable's transition can fire first. If so, `work.lead` has by how much it must be first.

    That is, by variable, a bound on this one's time minus that one's: at most 0, or below 0 if that one wins a tie.
    """
    for k in range(1, domain.size):
        work.lead[k] = AT_MOST_ZERO
    if not can_fire_first(domain, variable, work.lead):
        return False
    if not len(net.due):
        return True
    t = work.enabled[variable]
    may_be_outranked = False
    for k in range(1, domain.size):
        other = work.enabled[k]
        if not outranks(net.priorities, other, t):
            continue
        if net.due[other] == AT_ONCE:
            return False
        # If the other cannot be the first to fire, it is due at no instant at which this one fires.
        if net.due[other] == LATER and can_fire_first(domain, k, work.lead):
            may_be_outranked = True
    for k in range(1, domain.size):
        if net.due[work.enabled[k]] == AT_ONE_TIME and outranks(net.priorities, work.enabled[k], t):
            work.lead[k] = BELOW_ZERO
    if not can_fire_first(domain, variable, work.lead):
        return False
    if may_be_outranked:
        counters[LEFT_OUT_PRIORITY] = 1
    return True


@subroutine
def _fire(net: TimedNet, work: Workspace, t: int) -> int:
    """Fill in the marking after a firing, with its enabled transitions, and return the size of its matrix.

    Without a transition it is the same marking, in which all clocks start.
    """
    for p in range(len(work.marking)):
        work.intermediate[p] = work.marking[p]
        work.next_marking[p] = work.marking[p]
    if t != NONE:
        fire(net.withdrawals, work.intermediate, t)
        fire(net.arcs, work.next_marking, t)
    size = 1
    for other in range(len(work.variables)):
        if is_enabled(net.arcs, work.next_marking, other):
            keeps_clock = t != NONE and other != t and is_enabled(net.arcs, work.intermediate, other)
            work.next_enabled[size] = other
            work.old_variables[size] = work.variables[other] if keeps_clock else NEWLY_ENABLED
            size += 1
    return size


@subroutine
def _store_successor(
    net: TimedNet, graph: StoredClasses, work: Workspace, progress: Progress, domain: Matrix, variable: int
) -> int:
    """Add the class that follows the firing of a variable, and the edge to it. Return `DONE`, or what is in the way.

    Variable 0 stands for no firing: it gives the initial class, which no edge leads to.
    """
    markings, domains, classes, arrivals, edge_offsets, targets, transitions = graph
    counters, most_tokens, fired = progress
    t = work.enabled[variable] if variable else NONE
    size = _fire(net, work, t)
    counters[LAST_SIZE] = size
    known_classes = classes.count[0]
    edge = counters[EDGES]
    rows_fit = has_room(markings, 2 * len(work.marking)) and has_room(domains, size * size)
    class_fits = has_room(classes, CLASS_LENGTH) and known_classes + 1 < len(edge_offsets)
    if not (rows_fit and class_fits and edge < len(targets)):
        return NEEDS_MEMORY

    start = candidate_start(markings)
    length = 0
    all_tokens = 0
    for p in range(len(work.marking)):
        tokens = work.next_marking[p]
        if tokens > MOST_TOKENS:
            return TOO_MANY_TOKENS
        if tokens:
            markings.entries[start + length] = p
            markings.entries[start + length + 1] = tokens
            length += 2
            all_tokens += tokens
            most_tokens[p] = max(most_tokens[p], tokens)
    classes.entries[CLASS_LENGTH * known_classes + MARKING] = intern(markings, length)

    tighten_row(domain, work.lead, work.row, net.intervals.infinity)
    successor = Matrix(domains.entries, candidate_start(domains), size)
    write_successor(net.intervals, domain, variable, work.row, work.next_enabled, work.old_variables, successor)
    classes.entries[CLASS_LENGTH * known_classes + DOMAIN] = intern(domains, size * size)

    target = intern(classes, CLASS_LENGTH)
    if target == known_classes:
        arrivals[target] = edge
    if all_tokens > counters[FULLEST_TOKENS]:
        counters[FULLEST_TOKENS] = all_tokens
        counters[FULLEST_CLASS] = target
    if variable:
        targets[edge] = target
        transitions[edge] = t
        fired[t] = 1
        counters[EDGES] += 1
    return DONE


@kernel(step_microseconds=6, compile_seconds=2.7)
def explore(net: TimedNet, graph: StoredClasses, work: Workspace, progress: Progress, steps: int) -> int:
    """Expand classes breadth first for about so many steps, and return why that ended.

    The first call stores the initial class, whose marking must be in `work.marking`. A call may end between two edges
    of a class, and the next one goes on from there.
    """
    counters = progress.counters
    classes = graph.classes
    steps_of_a_pass = 1 + (len(work.marking) + len(work.variables)) // 4
    while counters[EXPANDED] < classes.count[0] or not classes.count[0]:
        number = counters[EXPANDED]
        # Until there is a class, the one step is that of variable 0 in a domain without transitions.
        is_start = classes.count[0] == 0
        domain = Matrix(graph.domains.entries, 0, 1)
        first_variable = 0
        if not is_start:
            start = graph.domains.offsets[classes.entries[CLASS_LENGTH * number + DOMAIN]]
            domain = Matrix(graph.domains.entries, start, _load_class(net, graph, work, number))
            first_variable = counters[TRIED] + 1
        for variable in range(first_variable, domain.size):
            if steps < 0:
                return PAUSED
            if is_start or _may_fire(net, work, domain, variable, counters):
                status = _store_successor(net, graph, work, progress, domain, variable)
                if status != DONE:
                    return status
                steps -= steps_of_a_pass + domain.size * domain.size // 4
            steps -= 1 + domain.size // 16
            counters[TRIED] = variable
        if not is_start:
            graph.edge_offsets[number + 1] = counters[EDGES]
            counters[EXPANDED] += 1
            counters[TRIED] = 0
    return DONE
