"""The options that give a net its times."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from ..model.diagnostics import input_error
from ..model.net import Net, Node, Transition, copy_net, nodes, set_time
from ..model.times import TimeLike, parse_time


def given_time(value: TimeLike, what: str) -> Fraction:
    try:
        return parse_time(value)
    except ValueError as error:
        raise input_error("bad-number", f"{what}: {error}") from None


def with_durations(
    net: Net, *, duration: TimeLike | None = None, default_duration: TimeLike | None = None, servers: str | None = None
) -> Net:
    """`net` with one duration for all transitions, or for those that have none, and one kind of server."""
    if servers not in (None, "single", "infinite"):
        raise input_error("usage", f"servers must be 'single' or 'infinite', not {servers!r}")
    if duration is None and default_duration is None and servers is None:
        return net
    every = None if duration is None else given_time(duration, "the duration")
    default = None if default_duration is None else given_time(default_duration, "the default duration")

    def timed(old: Transition) -> Transition:
        new = replace(old)
        if every is not None or (default is not None and old.duration is None):
            set_time(new, default if every is None else every)
        if servers:
            new.servers = 1 if servers == "single" else None
        return new

    return replace(net, transitions=list(map(timed, net.transitions)))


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
