"""Finds the server limits that limit nothing, because no marking lets so many firings of the transition overlap.

A firing holds its input tokens while it lasts. So if some weighted sum of tokens is raised by no firing, at most its
initial value over what one firing holds of it can overlap. The least such quotient is the *structural enabling bound*
(Campos, Chiola and Silva, 1991), and the optimum of one linear program for each transition. In a marked graph it is the
fewest tokens on a circuit through the transition, which one search finds for all.
"""

import math
from collections import defaultdict
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from pnml_tools.formats.core.overlap import never_overlapping_themselves
from pnml_tools.kernels.arrays import integers
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.kernels.linear_program import LinearProgram
from pnml_tools.maxplus.cheapest_circuits import cheapest_circuits
from pnml_tools.maxplus.howard import RatioGraph
from pnml_tools.model.capacities import complement_arcs
from pnml_tools.model.compiled import CompiledNet, SparseMatrix, arcs_by_end, place_ends
from pnml_tools.model.elements import Place
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.limit_places import limit_place_id
from pnml_tools.model.net import Net
from pnml_tools.structure.diff.drawing import is_untimed

#: A number for some of the places, by their numbers.
_Vector: TypeAlias = dict[int, int]

#: The solver's weights are taken for fractions with at most this denominator, and are then checked exactly.
_LARGEST_DENOMINATOR = 10**6
#: A count beyond this is not exact in floating point.
_LARGEST_COUNT = 2**53


def idle_servers(net: Net, deadline: Deadline) -> set[str]:
    """Return the ids of the transitions whose server limits are never reached, or whose firings take no time.

    The net's ids must be unique. Raises `TimeoutError` past the deadline.
    """
    idle = {transition.id for transition in net.transitions if transition.servers and is_untimed(transition)}
    limits = {}
    for number, transition in enumerate(net.transitions):
        if transition.servers and transition.id not in idle:
            limits[number] = transition.servers
    if not limits:
        return idle
    if any(transition.phases for transition in net.transitions):
        # Tokens may move on before a cycle of phases is complete, so the matrices bound nothing.
        return idle | never_overlapping_themselves(net)
    plain = _with_complement_places(net)
    compiled = CompiledNet(plain)
    tokens = [place.tokens for place in plain.places]
    if place_ends(compiled) is not None and (compiled.weights == 1).all():
        numbers = _idle_by_circuits(compiled, tokens, limits, deadline)
    else:
        numbers = _idle_by_linear_programs(compiled, tokens, limits, deadline)
    return idle | {net.transitions[number].id for number in numbers}


def _with_complement_places(net: Net) -> Net:
    """Return a net that shares the elements of this one, and has a complement place for each capacity."""
    plain = Net(places=list(net.places), transitions=list(net.transitions), arcs=list(net.arcs))
    bounded = [place for place in net.places if place.capacity is not None]
    if not bounded:
        return plain
    arcs_into, arcs_out_of = arcs_by_end(net)
    racing = {transition.id for transition in net.transitions if transition.policy == "race"}
    fresh_id = FreshIds.for_net(net)
    for place in bounded:
        room = Place(fresh_id(limit_place_id(place)), tokens=max(0, (place.capacity or 0) - place.tokens))
        plain.places.append(room)
        plain.arcs += complement_arcs(room.id, arcs_into[place.id], arcs_out_of[place.id], racing)
    return plain


def _idle_by_circuits(net: CompiledNet, tokens: list[int], limits: dict[int, int], deadline: Deadline) -> set[int]:
    """Return the transitions of a marked graph that lie on a circuit with no more tokens than they have servers."""
    ends = place_ends(net)
    assert ends is not None
    producers, consumers = ends
    marking = integers(tokens)
    graph = RatioGraph(net.transition_count, producers, consumers, np.zeros_like(marking), marking)
    fewest_tokens, is_on_circuit = cheapest_circuits(graph, marking, deadline)
    idle = set()
    for consumer, bound in zip(consumers[is_on_circuit].tolist(), fewest_tokens[is_on_circuit].tolist()):
        if consumer in limits and bound <= limits[consumer]:
            idle.add(consumer)
    return idle


def _idle_by_linear_programs(
    net: CompiledNet, tokens: list[int], limits: dict[int, int], deadline: Deadline
) -> set[int]:
    """Return the transitions of any net whose structural enabling bound is within their number of servers."""
    if not tokens or max(*tokens, *net.weights.tolist(), 0) > _LARGEST_COUNT:
        return set()
    pre = _columns(net.pre, net.transition_count)
    effects = _columns(net.post, net.transition_count)
    for effect, taken in zip(effects, pre):
        for place, weight in taken.items():
            effect[place] = effect.get(place, 0) - weight

    program = LinearProgram([0] * len(tokens), [math.inf] * len(tokens), deadline, presolve=False)
    program.set_costs(tokens)
    for effect in effects:
        program.add_constraint(effect, high=0)
    last_row = np.array([len(effects)], dtype=np.int32)
    idle: set[int] = set()
    for transition in limits:
        if transition in idle or not pre[transition]:
            continue
        program.add_constraint(pre[transition], low=1)
        status = program.solve()
        solution = program.solution() if status == "optimal" else None
        program.highs.deleteRows(1, last_row)
        if deadline.has_passed:
            raise TimeoutError
        if solution is None or np.dot(solution, tokens) >= limits[transition] + 1:
            continue
        weights = _exact_weights(solution)
        if all(_weighted_sum(weights, effect) <= 0 for effect in effects):
            total = sum(weight * tokens[place] for place, weight in weights.items())
            # One sum often bounds many transitions.
            idle.update(each for each in limits if total < (limits[each] + 1) * _weighted_sum(weights, pre[each]))
    return idle


def _columns(matrix: SparseMatrix, transition_count: int) -> list[_Vector]:
    """Return, for each transition, the entries of the matrix by place."""
    columns: list[_Vector] = [defaultdict(int) for _ in range(transition_count)]
    for place, transition, weight in zip(matrix.places.tolist(), matrix.transitions.tolist(), matrix.weights.tolist()):
        columns[transition][place] += weight
    return columns


def _exact_weights(solution: list[float]) -> dict[int, Fraction]:
    """Return the positive weights of a solution as fractions, by place."""
    positive = ((place, weight) for place, weight in enumerate(solution) if weight > 0)
    return {place: Fraction(weight).limit_denominator(_LARGEST_DENOMINATOR) for place, weight in positive}


def _weighted_sum(weights: dict[int, Fraction], vector: _Vector) -> Fraction | int:
    return sum(weights[place] * entry for place, entry in vector.items() if place in weights)
