"""The options that give a net its times.

The options are what a user adds to a file's own times: `duration`, `default_duration`, `servers` and `times`, as
arguments or as the command's flags. A transition's time is its duration, and a place's is its hold: the least time that
a token stays on it.
"""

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
    """Return the net with one `duration` for all transitions, or a `default_duration` for those that have none.

    `servers` gives all transitions the "single" or the "infinite" server semantics.
    """
    if servers not in (None, "single", "infinite"):
        raise input_error(Code.USAGE, f"servers must be 'single' or 'infinite', not {servers!r}")
    if duration is None and default_duration is None and servers is None:
        return net
    common_time = None if duration is None else given_time(duration, "the duration")
    default_time = None if default_duration is None else given_time(default_duration, "the default duration")

    def changed(old: Transition) -> Transition:
        new = replace(old)
        if common_time is not None:
            set_time(new, common_time)
        elif default_time is not None and old.duration is None and not unread_errors(old):
            # A default is for a time that is absent, not for one that is mistyped.
            set_time(new, default_time)
        if servers:
            new.servers = 1 if servers == "single" else None
        return new

    diagnostics = list(net.diagnostics)
    if common_time is not None:
        diagnostics = _diagnostics_with_one_duration(net, common_time)
    if servers == "infinite":
        diagnostics += limits_that_stay(net, net.transitions)
    return replace(net, transitions=list(map(changed, net.transitions)), diagnostics=diagnostics)


def _diagnostics_with_one_duration(net: Net, duration: Fraction) -> list[Diagnostic]:
    """Return the net's diagnostics for when every transition gets that duration, with a note if it replaces any.

    The reader's notes on the file's times are dropped then, unless some of those times are holds.
    """
    if all(transition.duration in (None, duration) for transition in net.transitions):
        return list(net.diagnostics)
    kept = net.diagnostics
    has_holds = any(place.hold for place in net.places) or any(arc.hold for arc in net.arcs)
    if not has_holds:
        kept = [diagnostic for diagnostic in kept if diagnostic.code != Code.TIMING or diagnostic.severity != "note"]
    message = f"every transition takes {format_time(duration)}, in place of its own time"
    return [*kept, diagnostic_at(net, "note", Code.TIMING, message)]


def at_interval_ends(net: Net, *, upper: bool) -> Net | None:
    """Return a copy of the net with each uncertain time at its least or its greatest value, or None if it has none.

    Where an interval has no upper end, the node keeps its time.
    """
    if not any(node.interval for node in nodes(net)):
        return None
    net = copy_net(net)
    for node in nodes(net):
        if node.interval:
            least, greatest = node.interval
            time = greatest if upper else least
            if time is not None:
                set_time(node, time)
    return net


def assign_node_times(candidates: Sequence[Node], times: Mapping[str, TimeLike], kind: str) -> None:
    """Give each node that an id or a name stands for its duration or hold. `kind` is "transition" or "place"."""
    if not times:
        return
    finder = NodeFinder(candidates)
    for id_or_name, time in times.items():
        for node in finder.find_all(str(id_or_name), kind):
            set_mean_time(node, given_time(time, f"the time for {quoted(node.id)}"))
