"""ProM's execution policies, as its simulator runs them.

Under each of them a transition has one clock, however many tokens enable it. Under global preselection one enabled
transition is chosen by weight, and no other runs until it has fired. The three race policies differ in when a clock
starts again: once its transition is disabled, which is our `race`; at every firing; or only at its own firing.

A transition of ours that does not race *reserves*: it takes its tokens when it starts. *Unread meaning* is what the
file says and our net cannot hold; a command whose answer it can change refuses the net.
"""

from __future__ import annotations

from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.distributions import is_exponential
from pnml_tools.formats.core.features import FEATURES
from pnml_tools.formats.core.loss_reports import report_dropped, report_loss, report_lost_overlap
from pnml_tools.formats.core.overlap import has_one_token, never_overlap, never_overlapping_themselves
from pnml_tools.model.choices import policy_matters
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import Resource, Transition, distribution_of
from pnml_tools.model.net import Net

PRESELECTION = "global preselection"
ENABLING_MEMORY = "race (enabling memory)"
RESAMPLING = "race (resampling)"
AGE_MEMORY = "race (age memory)"
POLICIES = (PRESELECTION, ENABLING_MEMORY, RESAMPLING, AGE_MEMORY)


def apply_policy(builder: NetBuilder, policy: str) -> None:
    """Give a net that has been read what its policy means, or record that as unread meaning."""
    net = builder.net
    timed = _timed(net)
    timed_ids = {transition.id for transition in timed}
    if policy == PRESELECTION and len(timed) > 1 and not never_overlap(net, timed_ids):
        builder.note("under global preselection one transition runs at a time: they share a resource of one unit")
        for transition in timed:
            transition.resource = Resource(PRESELECTION, 1)
    elif policy in (RESAMPLING, AGE_MEMORY):
        for transition in _changed_by_memory(net, policy):
            builder.unread("memory-policy", f"the policy {quoted(policy)}", transition, "timing")


def _timed(net: Net) -> list[Transition]:
    return [transition for transition in net.transitions if transition.duration]


def _changed_by_memory(net: Net, policy: str) -> list[Transition]:
    """Return the transitions whose clocks may run otherwise than with enabling memory. No exponential one does."""
    with_memory = [transition for transition in _timed(net) if not is_exponential(distribution_of(transition))]
    if policy == RESAMPLING:
        is_sequential = never_overlap(net, {transition.id for transition in net.transitions})
        return [] if is_sequential else with_memory
    return _in_conflict(net, with_memory)


def _in_conflict(net: Net, transitions: list[Transition]) -> list[Transition]:
    """Return those of the transitions that another firing may disable, or whose tokens another transition tests."""
    arcs_into, arcs_out_of = arcs_by_end(net)

    def is_in_conflict(transition: Transition) -> bool:
        return any(arc.kind == "inhibitor" or len(arcs_out_of[arc.source]) > 1 for arc in arcs_into[transition.id])

    return list(filter(is_in_conflict, transitions))


def policy_for(net: Net) -> str:
    """Return the policy under which ProM comes closest to the net."""
    timed = _timed(net)
    if not timed or any(transition.policy == "race" for transition in timed):
        return ENABLING_MEMORY
    if _share_one_unit(timed) or (has_one_token(net) and policy_matters(net)):
        return PRESELECTION
    return ENABLING_MEMORY


def _share_one_unit(transitions: list[Transition]) -> bool:
    """Return whether all the transitions need the same pool, which has one unit."""
    pools = {transition.resource and Resource(*transition.resource) for transition in transitions}
    return len(pools) == 1 and all(pool and pool.units == 1 for pool in pools)


def report_policy_losses(net: Net) -> None:
    """Report what ProM will run otherwise than we do."""
    if policy_for(net) == PRESELECTION:
        return
    timed = _timed(net)
    with_resource = [quoted(transition.id) for transition in net.transitions if transition.resource]
    report_dropped(net, FEATURES["resources"], with_resource)
    reserving = [transition for transition in timed if transition.policy == "reserve"]
    changed = [quoted(transition.id) for transition in _in_conflict(net, reserving)]
    if changed:
        message = "in ProM a transition leaves its tokens to others until it ends"
        report_loss(net, f"{message}, which changes {abbreviate(changed, 3)}")
    multi_server = [transition for transition in timed if transition.servers != 1]
    if multi_server:
        serialized = never_overlapping_themselves(net)
        report_lost_overlap(net, "ProM", [transition for transition in multi_server if transition.id not in serialized])
