"""The places that a search may give more tokens or capacity, and what one more unit of each costs.

A search sizes one of two things. With `capacities`, a unit is one more space in a place's capacity. Without, it is one
more initial token on the place.
"""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import abbreviate, did_you_mean, quoted
from pnml_tools.model.elements import Place
from pnml_tools.model.net import Net, diagnostic_at
from pnml_tools.model.times import TimeLike, given_time

#: In place of a cost: each place's `token_size`, which is the memory that one token takes in a dataflow graph.
TOKEN_SIZE = "size"


def costs_by_place(
    net: Net, patterns: Mapping[str, TimeLike], *, capacities: bool
) -> tuple[dict[str, Fraction], list[Diagnostic]]:
    """Return the cost of each place that the patterns choose, by id, and notes on that choice.

    `patterns` gives a cost by id, name or glob, and of two that match a place the later counts. `capacities` is True if
    capacities are sized, and False if initial tokens are. When capacities are sized, a pattern passes over the
    self-loops without a capacity, unless it names one or matches nothing else. Raises `InputError` for a pattern that
    matches nothing, and for a cost that is not above 0.
    """
    place_by_id = {place.id: place for place in net.places}
    self_loops = _unlimited_self_loops(net) if capacities else set()
    costs: dict[str, Fraction] = {}
    passed_over = []
    for pattern, given_cost in patterns.items():
        cost = _parse_cost(pattern, given_cost)
        places = _matching_places(net, place_by_id, pattern)
        matches_only_loops = all(place.id in self_loops for place in places)
        for place in places:
            is_named = pattern in (place.id, place.name)
            if place.id in self_loops and not is_named and not matches_only_loops:
                passed_over.append(place.id)
            else:
                costs[place.id] = Fraction(place.token_size) if cost is None else cost
    if not costs:
        raise input_error(Code.USAGE, "name at least one place that may get more")
    notes = []
    left_alone = [place_id for place_id in dict.fromkeys(passed_over) if place_id not in costs]
    if left_alone:
        message = f"self-loops hold state and are no buffers, so these are left alone: {abbreviate(left_alone)}"
        notes.append(diagnostic_at(net, "note", Code.SIZING, message))
    # Where tokens have sizes, the user may expect the plan with the least memory. Costs of 1, which a plain list of
    # places gets, give the one with the fewest spaces instead, so a note says how to count the sizes.
    has_token_sizes = any(place_by_id[place_id].token_size != 1 for place_id in costs)
    if capacities and has_token_sizes and set(costs.values()) == {1}:
        notes.append(diagnostic_at(net, "note", Code.SIZING, "each space costs 1", hint=Fix("cost-token-sizes")))
    return costs, notes


def _parse_cost(pattern: str, given_cost: TimeLike) -> Fraction | None:
    """Return the cost as a number, or None if it is to be each place's token size."""
    if given_cost == TOKEN_SIZE:
        return None
    # A cost is no time, but the same kind of number: exact, not negative, and perhaps written as 2.5 or 10/3.
    cost = given_time(given_cost, f"the cost of {quoted(pattern)}")
    if cost == 0:
        raise input_error(Code.USAGE, f"the cost of {quoted(pattern)} must be above 0")
    return cost


def _matching_places(net: Net, place_by_id: Mapping[str, Place], pattern: str) -> list[Place]:
    """Return the place with that id; or else those whose ids match it as a glob; or else those whose names do."""
    if pattern in place_by_id:
        return [place_by_id[pattern]]
    by_id = [place for place in place_by_id.values() if fnmatchcase(place.id, pattern)]
    if by_id:
        return by_id
    by_name = [
        place for place in net.places if place.name and (place.name == pattern or fnmatchcase(place.name, pattern))
    ]
    if by_name:
        return by_name
    hint = did_you_mean(pattern, place_by_id)
    raise input_error(Code.UNKNOWN_NODE, f"no place matches {quoted(pattern)}", file=net.file, hint=hint)


def _unlimited_self_loops(net: Net) -> set[str]:
    """Return the ids of the places without a capacity that one transition both consumes from and produces into."""
    arc_ends = {(arc.source, arc.target) for arc in net.arcs}
    on_self_loop = {source for source, target in arc_ends if (target, source) in arc_ends}
    return {place.id for place in net.places if place.id in on_self_loop and place.capacity is None}
