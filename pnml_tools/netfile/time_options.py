"""The options that give a net its times, which every command and several functions share.

They are `duration`, `default_duration`, `times`, `servers` and `corner`. A *corner* puts every uncertain or
random time at its least, its nominal or its greatest value.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import pluralize
from pnml_tools.io.files import PathOrStream, Source, read_source
from pnml_tools.model.copies import copy_elements
from pnml_tools.model.net import Net, diagnostic_at, nodes
from pnml_tools.model.times import TimeLike
from pnml_tools.structure.edits.corners import Corner, at_corner
from pnml_tools.structure.edits.timing import assign_node_times, with_durations

Servers: TypeAlias = Literal["single", "infinite"]
#: A table of times, or the times themselves by id or name.
Times: TypeAlias = PathOrStream | Mapping[str, TimeLike]


@dataclass(frozen=True)
class TimeOptions:
    """The options of `with_times`, with their table read already, so that they can be applied to many nets."""

    duration: TimeLike | None = None
    default_duration: TimeLike | None = None
    times: Source | dict[str, TimeLike] | None = None
    servers: str | None = None
    corner: Corner | None = None

    @classmethod
    def of(
        cls,
        duration: TimeLike | None,
        default_duration: TimeLike | None,
        times: Times | None,
        servers: str | None,
        corner: Corner | None = None,
    ) -> TimeOptions:
        """Return the options, with their table read. Anything with `items`, such as a pandas Series, is a mapping."""
        if times is None:
            return cls(duration, default_duration, None, servers, corner)
        table = dict(times.items()) if hasattr(times, "items") else read_source(times)
        return cls(duration, default_duration, table, servers, corner)

    def apply(self, net: Net) -> Net:
        """Apply one duration for all, the table, the default and the corner, in turn. Unchanged parts are shared."""
        net = with_durations(net, duration=self.duration, servers=self.servers)
        if isinstance(self.times, Source):
            from pnml_tools.formats.tables.times import with_time_table

            net = with_time_table(net, self.times)
        elif self.times:
            net = replace(net, places=copy_elements(net.places), transitions=copy_elements(net.transitions))
            assign_node_times(nodes(net), self.times, "node")
        net = with_durations(net, default_duration=self.default_duration)
        return net if self.corner is None else at_corner(net, self.corner)


def replaced_durations(old: Net, new: Net) -> list[Diagnostic]:
    """Return a warning if one duration for all transitions has taken the place of those that the net had."""
    replaced = 0
    for before, after in zip(old.transitions, new.transitions):
        if before.duration is not None and (before.duration, before.interval) != (after.duration, after.interval):
            replaced += 1
    if not replaced:
        return []
    message = f"replaced the file's times of {pluralize(replaced, 'transition')}"
    return [diagnostic_at(old, "warning", Code.LOST, message, hint=Fix("give-default-duration"))]
