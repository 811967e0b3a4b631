"""The short texts that stand beside nodes and arcs in a picture.

A hold is the least time that a token stays on a place, and a window is a least and a greatest stay.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from pnml_tools.model.elements import Arc, Node, Place, Transition, phases_of, time_of
from pnml_tools.model.times import format_interval, format_time

_MOST_PHASES_SHOWN = 6


def timing(node: Node) -> str:
    """Return a node's time and its limit on tokens or firings, or nothing if it has neither."""
    return ", ".join(filter(None, [_time_caption(node), _limit_caption(node)]))


def inscription(arc: Arc) -> str:
    """Return an arc's weight, its hold and its kind, as far as they are not the defaults or shown by its head."""
    words = []
    if arc.phase_weights:
        words.append(_by_phase(arc.phase_weights))
    elif arc.weight > 1:
        words.append(str(arc.weight))
    if arc.hold:
        words.append(f"+{format_time(arc.hold)}")
    if arc.kind in ("reset", "transport"):
        words.append(arc.kind)
    return " ".join(words)


def _time_caption(node: Node) -> str:
    """Return a node's window, interval, phases or plain time. A time of 0 is shown only for a transition."""
    time = time_of(node)
    if isinstance(node, Place) and node.max_hold is not None:
        return f"stays {format_time(time or 0)} to {format_time(node.max_hold)}"
    if time is None:
        return ""
    if node.interval:
        low, high = node.interval
        if time or high is not None:
            interval = format_interval(low, high)
            return interval if time == low else f"{format_time(time)} in {interval}"
    if isinstance(node, Transition):
        return _by_phase(phases_of(node)) if time and node.phases else format_time(time)
    return format_time(time) if time else ""


def _limit_caption(node: Node) -> str:
    """Return a place's capacity, or the servers of a transition that takes time."""
    if isinstance(node, Place):
        return "" if node.capacity is None else f"capacity {node.capacity}"
    if not (node.servers and node.duration):
        return ""
    noun = "servers" if node.servers > 1 else "server"
    return f"{node.servers} {noun}"


def _by_phase(values: Sequence[Fraction | int]) -> str:
    """Return the values for the first phases of a cyclo-static transition, such as "[1,0,2]"."""
    entries = [format_time(value) for value in values[:_MOST_PHASES_SHOWN]]
    if len(values) > _MOST_PHASES_SHOWN:
        entries.append("…")
    return f"[{','.join(entries)}]"
