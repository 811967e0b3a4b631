"""Checks that a net's times are known well enough to run it, and says what is assumed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, raise_errors
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.markedgraph.steady.one_at_a_time import with_single_unit_in_turns
from pnml_tools.model.choices import policy_matters
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.elements import FLOW_KINDS, Transition, describe, distribution_of, is_random, name_and_id
from pnml_tools.model.net import Net, diagnostic_at
from pnml_tools.stochastic.resources import with_resource_places
from pnml_tools.structure.checks.decision_free import transport_arcs
from pnml_tools.structure.checks.times import ROLES, check_times, refuse_resources, refuse_windows
from pnml_tools.structure.checks.wiring import require_wired
from pnml_tools.structure.classes import workflow_ends
from pnml_tools.structure.edits.repairs import close_workflow


class Prepared(NamedTuple):
    """A workflow net is closed by one more transition, its last. Shared resources have become places."""

    net: Net
    is_workflow: bool
    diagnostics: list[Diagnostic]


def prepared(net: Net) -> Prepared:
    """Raises if it cannot be run."""
    diagnostics, compiled = require_wired(net, timed=True), CompiledNet(net)
    diagnostics += check_times(net)
    diagnostics += refuse_windows(net, "mean throughputs have only their lower ends")
    diagnostics += (*transport_arcs(net), *_bare_means(net), *_lent_tokens(net))
    diagnostics += _even_rivals(net, compiled)
    keeps_resources = ROLES not in net.extras.ignored and not any(map(_races_for_resource, net.transitions))
    if not keeps_resources:
        diagnostics += refuse_resources(net, "a racing transition holds nothing while its clock runs")
    raise_errors(diagnostics)
    if not keeps_resources and any(transition.resource for transition in net.transitions):
        net = _without_resources(net)
    ends = workflow_ends(compiled)
    if any(transition.resource for transition in net.transitions):
        if ends and (in_turns := _workflow_in_turns(net, ends, diagnostics)):
            return in_turns
        net = _with_resources(net, diagnostics)
        compiled = CompiledNet(net)
    if not policy_matters(net):
        net = replace(net, transitions=[replace(each, policy="reserve") for each in net.transitions])
    net = _with_single_sources(net, compiled, diagnostics)
    if ends is None:
        return Prepared(net, False, diagnostics)
    return _with_one_case(net, ends, diagnostics)


def _with_one_case(net: Net, ends: tuple[int, int], diagnostics: list[Diagnostic]) -> Prepared:
    """Return a workflow net, whose source and sink place are `ends`, closed so that one case runs at a time."""
    source, sink = ends
    message = "one case at a time: it is a workflow net, and the next case starts when one has ended"
    if net.places[source].tokens > 1 or net.places[sink].tokens:
        message += "; the tokens on its first and last place were replaced by that one"
    places = list(net.places)
    places[source] = replace(places[source], tokens=1, release=(), capacity=None)
    places[sink] = replace(places[sink], tokens=0, release=(), capacity=None)
    closed = close_workflow(replace(net, places=places))
    return Prepared(closed, True, [*diagnostics, diagnostic_at(net, "note", Code.ASSUMED, message)])


def _workflow_in_turns(net: Net, ends: tuple[int, int], diagnostics: list[Diagnostic]) -> Prepared | None:
    """Return the closed workflow as a marked graph, if it has no choice and one unit does all in fixed times."""
    if any(map(is_random, net.transitions)):
        return None
    closed = _with_one_case(net, ends, diagnostics)
    in_turns = with_single_unit_in_turns(closed.net)
    if in_turns is closed.net:
        return None
    note_of_order = in_turns.diagnostics[-1]
    return Prepared(in_turns, True, [*closed.diagnostics, note_of_order])


def _bare_means(net: Net) -> Iterator[Diagnostic]:
    for each in (each for each in net.transitions if each.stochastic and each.duration and not distribution_of(each)):
        message = f"the time of {describe(each)} is a mean, but its distribution is not known"
        yield diagnostic_at(net, "error", Code.UNKNOWN_TIME, message, each, Fix("give-distribution"))


def _races_for_resource(transition: Transition) -> bool:
    return bool(transition.resource and transition.duration) and transition.policy == "race"


def _with_resources(net: Net, diagnostics: list[Diagnostic]) -> Net:
    """Return the net with a place for each pool. The file does not say who gets a unit first, which is noted."""
    message = "of the transitions that wait for a shared resource, each is as likely to get the next free unit"
    diagnostics.append(diagnostic_at(net, "note", Code.ASSUMED, message))
    return with_resource_places(net)


def _without_resources(net: Net) -> Net:
    return replace(net, transitions=[replace(transition, resource=None) for transition in net.transitions])


def _even_rivals(net: Net, compiled: CompiledNet) -> Iterator[Diagnostic]:
    """Whoever drew a breakdown beside the work may expect their times to decide."""
    for p, place in enumerate(net.places):
        rivals = [net.transitions[t - len(net.places)] for t in compiled.consumers_of(p)]
        rivals = [each for each in rivals if each.duration and each.policy == "reserve"]
        if len(rivals) > 1 and {(each.priority, each.firing_weight) for each in rivals} == {(0, 1)}:
            message = (
                f"{abbreviate(list(map(name_and_id, rivals)))} take the tokens of {describe(place)} when they start: "
                "where several could, each is as likely, whatever its time"
            )
            hint = "give them weights or priorities; or the policy race, for the quicker one to win"
            yield diagnostic_at(net, "note", Code.ASSUMED, message, place, hint)
            return


def _lent_tokens(net: Net) -> Iterator[Diagnostic]:
    """Tools differ on whether a token that is taken and given back in one firing restarts the clocks that need it."""
    racing = {each.id: each for each in net.transitions if each.policy == "race" or not each.duration}
    gives = {(arc.target, arc.source) for arc in net.arcs if arc.source in racing and not arc.read}
    takes = [arc for arc in net.arcs if arc.target in racing and arc.kind in FLOW_KINDS]
    borrowers = Counter(arc.source for arc in takes if (arc.source, arc.target) in gives)
    for arc in takes:
        waiting, distribution = racing[arc.target], distribution_of(racing[arc.target])
        has_memory = waiting.duration and not (distribution and distribution.kind == "exponential")
        if has_memory and borrowers[arc.source] > ((arc.source, arc.target) in gives):
            message = (
                f"{describe(waiting)} keeps its clock when another takes a token of {quoted(arc.source)} and gives it "
                "back in the same firing; TINA and Roméo would start it afresh"
            )
            yield diagnostic_at(net, "warning", Code.ASSUMED, message, waiting, "for that, split the other in two")
            return


def _with_single_sources(net: Net, compiled: CompiledNet, diagnostics: list[Diagnostic]) -> Net:
    """Nothing counts the clocks of a racing transition that needs no token. Its editors give it one."""
    fed = {arc.target for arc, moves in zip(net.arcs, compiled.arc_moves_tokens.tolist()) if moves}
    sources = [t for t in net.transitions if t.policy == "race" and t.duration and not (t.servers or t.id in fed)]
    if not sources:
        return net
    message = (
        f"a racing transition without an input place has one server: {abbreviate(list(map(name_and_id, sources)))}"
    )
    diagnostics.append(diagnostic_at(net, "note", Code.ASSUMED, message, sources[0]))
    ids = {each.id for each in sources}
    return replace(net, transitions=[replace(t, servers=1) if t.id in ids else t for t in net.transitions])
