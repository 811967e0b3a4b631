"""The short texts that stand beside nodes and arcs in a picture."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from pnml_tools.model.elements import Arc, Node, Place, phases_of, time_of
from pnml_tools.model.times import format_interval, format_time


def timing(node: Node) -> str:
    """A node's time and its limit on tokens or firings; empty if it has neither."""
    time, parts = time_of(node), []
    if isinstance(node, Place) and node.max_hold is not None:
        parts.append(f"stays {format_time(time or 0)} to {format_time(node.max_hold)}")
    elif node.interval and time is not None and (time or node.interval[1] is not None):
        ends = format_interval(*node.interval)
        parts.append(ends if time == node.interval[0] else f"{format_time(time)} in {ends}")
    elif time and not isinstance(node, Place) and node.phases:
        parts.append(_by_phase(phases_of(node)))
    elif time or (time is not None and not isinstance(node, Place)):
        parts.append(format_time(time))
    if isinstance(node, Place):
        parts += [f"capacity {node.capacity}"] if node.capacity is not None else []
    elif node.servers and time:
        parts.append(f"{node.servers} server{'s' if node.servers > 1 else ''}")
    return ", ".join(parts)


def inscription(arc: Arc) -> str:
    parts = [_weight(arc), f"+{format_time(arc.hold)}" if arc.hold else ""]
    return " ".join(filter(None, [*parts, arc.kind if arc.kind in ("reset", "transport") else ""]))


def _weight(arc: Arc) -> str:
    if arc.phase_weights:
        return _by_phase(arc.phase_weights)
    return str(arc.weight) if arc.weight > 1 else ""


def _by_phase(values: Sequence[Fraction | int]) -> str:
    return f"[{','.join(map(format_time, values[:6]))}{',…' * (len(values) > 6)}]"
