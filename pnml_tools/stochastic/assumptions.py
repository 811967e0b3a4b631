"""Prepares a net for the throughput methods: checks that its times are known well enough, and notes what is assumed.

A transition that reserves takes its tokens when it starts. One that races leaves them to others until its clock runs
out. A window limits how long a token may stay on a place. A resource is a pool of like units, of which each firing
holds one.
"""

from __future__ import annotations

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
from pnml_tools.model.elements import Transition, describe, distribution_of, is_random, name_and_id
from pnml_tools.model.net import Net, diagnostic_at
from pnml_tools.model.time_petri_nets import interrupted_clocks
from pnml_tools.stochastic.resources import with_resource_places
from pnml_tools.structure.checks.decision_free import transport_arcs
from pnml_tools.structure.checks.times import ROLES, check_times, refuse_resources, refuse_windows
from pnml_tools.structure.checks.wiring import require_wired
from pnml_tools.structure.classes import WorkflowEnds, workflow_ends
from pnml_tools.structure.edits.repairs import close_workflow


class PreparedNet(NamedTuple):
    """A net that can be run, and what was assumed to make it so.

    A workflow net is closed by one more transition, its last. Shared resources have become places.
    """

    net: Net
    is_workflow: bool
    diagnostics: list[Diagnostic]


def prepare(net: Net) -> PreparedNet:
    """Return the net as the methods need it, or raise if it cannot be run."""
    diagnostics = require_wired(net, timed=True)
    compiled = CompiledNet(net)
    diagnostics += check_times(net)
    diagnostics += refuse_windows(net, "mean throughputs have only their lower ends")
    diagnostics += transport_arcs(net)
    diagnostics += _means_without_distribution(net)
    diagnostics += _clock_kept_in_self_loop(net)
    diagnostics += _unweighted_conflict(net, compiled)
    # `ROLES` is the name by which a user asks to ignore the resources.
    keeps_resources = ROLES not in net.extras.ignored and not any(map(_races_for_resource, net.transitions))
    if not keeps_resources:
        diagnostics += refuse_resources(net, "a racing transition holds nothing while its clock runs")
    raise_errors(diagnostics)

    ends = workflow_ends(compiled)
    has_resources = any(transition.resource for transition in net.transitions)
    if has_resources and keeps_resources:
        in_turns = _workflow_in_turns(net, ends, diagnostics) if ends else None
        if in_turns:
            return in_turns
        # The file does not say who gets a unit first.
        message = "of the transitions that wait for a shared resource, each is as likely to get the next free unit"
        diagnostics.append(diagnostic_at(net, "note", Code.ASSUMED, message))
        net = with_resource_places(net)
        compiled = CompiledNet(net)
    elif has_resources:
        net = replace(net, transitions=[replace(transition, resource=None) for transition in net.transitions])

    # Where racing and reserving give the same times, all transitions are taken to reserve. Files do not store
    # the policy then, and a net must have the same mean tokens after it is converted.
    if not policy_matters(net):
        net = replace(net, transitions=[replace(transition, policy="reserve") for transition in net.transitions])
    net = _with_single_server_sources(net, compiled, diagnostics)
    if ends is None:
        return PreparedNet(net, is_workflow=False, diagnostics=diagnostics)
    return _with_one_case(net, ends, diagnostics)


def _with_one_case(net: Net, ends: WorkflowEnds, diagnostics: list[Diagnostic]) -> PreparedNet:
    """Return a workflow net closed so that one case runs at a time."""
    source, sink = ends
    message = "one case at a time: it is a workflow net, and the next case starts when one has ended"
    if net.places[source].tokens > 1 or net.places[sink].tokens:
        message += "; the tokens on its first and last place were replaced by that one"
    places = list(net.places)
    places[source] = replace(places[source], tokens=1, release=(), capacity=None)
    places[sink] = replace(places[sink], tokens=0, release=(), capacity=None)
    closed = close_workflow(replace(net, places=places))
    note = diagnostic_at(net, "note", Code.ASSUMED, message)
    return PreparedNet(closed, is_workflow=True, diagnostics=[*diagnostics, note])


def _workflow_in_turns(net: Net, ends: WorkflowEnds, diagnostics: list[Diagnostic]) -> PreparedNet | None:
    """Return the closed workflow as a marked graph, if it has no choice and one unit does all in fixed times."""
    if any(map(is_random, net.transitions)):
        return None
    closed = _with_one_case(net, ends, diagnostics)
    in_turns = with_single_unit_in_turns(closed.net)
    if in_turns is closed.net:
        return None
    note_of_order = in_turns.diagnostics[-1]
    return PreparedNet(in_turns, is_workflow=True, diagnostics=[*closed.diagnostics, note_of_order])


def _means_without_distribution(net: Net) -> Iterator[Diagnostic]:
    """Yield an error for each transition whose time is random, but of which only the mean is known."""
    for transition in net.transitions:
        if transition.stochastic and transition.duration and not distribution_of(transition):
            message = f"the time of {describe(transition)} is a mean, but its distribution is not known"
            yield diagnostic_at(net, "error", Code.UNKNOWN_TIME, message, transition, Fix("give-distribution"))


def _is_timed_race(transition: Transition) -> bool:
    """Return whether a transition takes time, and leaves its tokens to others meanwhile."""
    return transition.policy == "race" and bool(transition.duration)


def _races_for_resource(transition: Transition) -> bool:
    return bool(transition.resource) and _is_timed_race(transition)


def _unweighted_conflict(net: Net, compiled: CompiledNet) -> list[Diagnostic]:
    """Return a note on the first conflict of timed transitions that reserve, and have no weights or priorities.

    Whoever drew a breakdown beside the work may expect their times to decide.
    """
    for p, place in enumerate(net.places):
        consumers = [net.transitions[node - compiled.place_count] for node in compiled.consumers_of(p)]
        conflicting = [consumer for consumer in consumers if consumer.duration and consumer.policy == "reserve"]
        has_only_defaults = all(t.priority == 0 and not t.outranks and t.firing_weight == 1 for t in conflicting)
        if len(conflicting) > 1 and has_only_defaults:
            names = abbreviate(list(map(name_and_id, conflicting)))
            message = (
                f"{names} take the tokens of {describe(place)} when they start: "
                "where several could, each is as likely, whatever its time"
            )
            hint = "give them weights or priorities; or the policy race, for the quicker one to win"
            return [diagnostic_at(net, "note", Code.ASSUMED, message, place, hint)]
    return []


def _clock_kept_in_self_loop(net: Net) -> list[Diagnostic]:
    """Return a warning on the first racing clock that runs on while another transition takes and returns its token.

    Tools differ on whether such a self-loop restarts the clocks that need the token. In a time Petri net it does.
    """
    if net.extras.is_time_petri_net:
        return []
    for (place_id, _), transition in interrupted_clocks(net).items():
        message = (
            f"{describe(transition)} keeps its clock when another takes a token of {quoted(place_id)} and gives "
            "it back in the same firing; TINA and Roméo would start it afresh"
        )
        hint = "for that, split the other in two"
        return [diagnostic_at(net, "warning", Code.ASSUMED, message, transition, hint)]
    return []


def _with_single_server_sources(net: Net, compiled: CompiledNet, diagnostics: list[Diagnostic]) -> Net:
    """Return the net with one server for each racing source transition that has no number, and note that.

    No token limits the clocks of such a transition, and the editors that draw it give it one.
    """
    with_input = {arc.target for arc, moves_tokens in zip(net.arcs, compiled.arc_moves_tokens.tolist()) if moves_tokens}
    sources = [t for t in net.transitions if _is_timed_race(t) and not t.servers and t.id not in with_input]
    if not sources:
        return net
    names = abbreviate(list(map(name_and_id, sources)))
    message = f"a racing transition without an input place has one server: {names}"
    diagnostics.append(diagnostic_at(net, "note", Code.ASSUMED, message, sources[0]))
    source_ids = {source.id for source in sources}
    return replace(net, transitions=[replace(t, servers=1) if t.id in source_ids else t for t in net.transitions])
