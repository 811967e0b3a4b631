"""The options that give a net its times."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, input_error
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.model.elements import Node, Transition, set_mean_time, set_time
from pnml_tools.model.ids import NodeFinder
from pnml_tools.model.limit_places import limits_that_stay
from pnml_tools.model.net import Net, copy_net, diagnostic_at, nodes
from pnml_tools.model.times import TimeLike, format_time, given_time
from pnml_tools.structure.checks.values import unread_errors


def with_durations(
    net: Net, *, duration: TimeLike | None = None, default_duration: TimeLike | None = None, servers: str | None = None
) -> Net:
    """`net` with one duration for all transitions, or for those that have none, and one kind of server."""
    if servers not in (None, "single", "infinite"):
        raise input_error(Code.USAGE, f"servers must be 'single' or 'infinite', not {servers!r}")
    if duration is None and default_duration is None and servers is None:
        return net
    every = None if duration is None else given_time(duration, "the duration")
    default = None if default_duration is None else given_time(default_duration, "the default duration")

    def with_duration(old: Transition) -> Transition:
        new = replace(old)
        # A default is for a time that is absent, not for one that is mistyped.
        if every is not None or (default is not None and old.duration is None and not unread_errors(old)):
            set_time(new, default if every is None else every)
        if servers:
            new.servers = 1 if servers == "single" else None
        return new

    staying = limits_that_stay(net, net.transitions) if servers == "infinite" else []
    diagnostics = [*(net.diagnostics if every is None else _with_one_duration(net, every)), *staying]
    return replace(net, transitions=list(map(with_duration, net.transitions)), diagnostics=diagnostics)


def _with_one_duration(net: Net, duration: Fraction) -> list[Diagnostic]:
    """What the reader said of the file's times no longer holds, unless some are on places."""
    if all(transition.duration in (None, duration) for transition in net.transitions):
        return net.diagnostics
    has_holds = any(place.hold for place in net.places) or any(arc.hold for arc in net.arcs)
    kept = [each for each in net.diagnostics if has_holds or (each.code, each.severity) != (Code.TIMING, "note")]
    message = f"every transition takes {format_time(duration)}, in place of its own time"
    return [*kept, diagnostic_at(net, "note", Code.TIMING, message)]


def at_interval_ends(net: Net, *, upper: bool) -> Net | None:
    """`net` with each uncertain time at its least or its greatest value. An unbounded one keeps its time."""
    if not any(node.interval for node in nodes(net)):
        return None
    net = copy_net(net)
    node: Node
    for node in nodes(net):
        if node.interval and node.interval[upper] is not None:
            set_time(node, node.interval[upper])
    return net


def assign_node_times(candidates: Sequence[Node], times: Mapping[str, TimeLike], kind: str) -> None:
    """Give each node that an id or a name stands for its duration or hold."""
    finder = NodeFinder(candidates if times else ())
    for key, time in times.items():
        for node in finder.find_all(str(key), kind):
            set_mean_time(node, given_time(time, f"the time for {quoted(node.id)}"))
