"""The places that a search may give more, and what that costs."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import abbreviate, did_you_mean, quoted
from pnml_tools.model.net import Net, diagnostic_at
from pnml_tools.model.times import TimeLike, given_time

#: In place of a cost: each place's `token_size`.
TOKEN_SIZE = "size"


def costs_by_place(
    net: Net, patterns: Mapping[str, TimeLike], *, capacities: bool
) -> tuple[dict[str, Fraction], list[Diagnostic]]:
    """An id or a name stands for itself; anything else is a glob pattern for ids, or failing that for names."""
    costs, by_id, notes = dict[str, Fraction](), {place.id: place for place in net.places}, list[Diagnostic]()
    loops, passed = _unlimited_self_loops(net) if capacities else set(), list[str]()
    for pattern, given in patterns.items():
        cost = None if given == TOKEN_SIZE else given_time(given, f"the cost of {quoted(pattern)}")
        if cost == 0:
            raise input_error(Code.USAGE, f"the cost of {quoted(pattern)} must be above 0")
        found = [pattern] if pattern in by_id else [key for key in by_id if fnmatchcase(key, pattern)]
        found = found or [p.id for p in net.places if p.name and (p.name == pattern or fnmatchcase(p.name, pattern))]
        if not found:
            hint = did_you_mean(pattern, by_id)
            raise input_error(Code.UNKNOWN_NODE, f"no place matches {quoted(pattern)}", file=net.file, hint=hint)
        for key in found:
            if key in loops and pattern not in (key, by_id[key].name) and not loops.issuperset(found):
                passed.append(key)
            else:
                costs[key] = cost or Fraction(by_id[key].token_size)
    if not costs:
        raise input_error(Code.USAGE, "name at least one place that may get more")
    if passed := [key for key in dict.fromkeys(passed) if key not in costs]:
        message = f"self-loops hold state and are no buffers, so these are left alone: {abbreviate(passed)}"
        notes.append(diagnostic_at(net, "note", Code.SIZING, message))
    if capacities and set(costs.values()) == {1} and any(by_id[key].token_size != 1 for key in costs):
        notes.append(diagnostic_at(net, "note", Code.SIZING, "each space costs 1", hint=Fix("cost-token-sizes")))
    return costs, notes


def _unlimited_self_loops(net: Net) -> set[str]:
    ends = {(arc.source, arc.target) for arc in net.arcs}
    looped = {source for source, target in ends if (target, source) in ends}
    return {place.id for place in net.places if place.id in looped and place.capacity is None}
