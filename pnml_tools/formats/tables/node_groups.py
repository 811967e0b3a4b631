"""The nodes that one row of a table stands for: a node, a signal, a pattern or a class of signals.

Signals are those of a signal transition graph, in which the transition `req+` is the rising edge of the signal `req`. A
signal's class is input, output or internal. A pattern has the shell's wildcards.
"""

import re
from collections.abc import Sequence
from enum import IntEnum
from fnmatch import fnmatchcase
from typing import NamedTuple, get_args

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import InputError
from pnml_tools.model.elements import Node, SignalClass, Transition
from pnml_tools.model.ids import NodeFinder, folded

#: A transition of a signal transition graph, such as `req+/2`: a signal, its edge, and which occurrence it is.
_EVENT = re.compile(r"(?s)(?P<signal>.+?)(?P<direction>[-+~])(/[0-9]+)?")


class Breadth(IntEnum):
    """How widely a row applies. Of two rows for a node, the narrower counts."""

    NODE = 0
    EDGE = 1
    SIGNAL = 2
    PATTERN = 3
    CLASS = 4


class NodeGroup(NamedTuple):
    """The nodes for which a row stands."""

    nodes: list[Node]
    breadth: Breadth


def nodes_meant(
    finder: NodeFinder[Node], candidates: Sequence[Node], text: str, what: str, *, by_name: bool
) -> NodeGroup:
    """Return the candidates for which the text of a row stands. Raise `InputError` if nothing fits.

    A node's own id or name comes first, but `a+` also stands for `a+/1`.
    """
    try:
        named = finder.find_all(text, what, by_name=by_name)
    except InputError as error:
        is_unknown = error.diagnostics[0].code == Code.UNKNOWN_NODE
        group = _group_named(candidates, text) if is_unknown else None
        if group is None:
            raise
        return group
    if text.endswith(("+", "-", "~")):
        group = _group_named(candidates, text)
        if group and len(group.nodes) > 1 and named[0] in group.nodes:
            return group
    return NodeGroup(named, Breadth.NODE)


def _group_named(candidates: Sequence[Node], text: str) -> NodeGroup | None:
    """Return the nodes of the edge, the signal, the class or the pattern that the text names, tried in that order."""
    transitions = [node for node in candidates if isinstance(node, Transition)]
    of_edge: list[Node] = []
    of_signal: list[Node] = []
    for transition in transitions:
        event = _EVENT.fullmatch(transition.name or transition.id)
        if event and event["signal"] + event["direction"] == text:
            of_edge.append(transition)
        if event and event["signal"] == text:
            of_signal.append(transition)
    if of_edge:
        return NodeGroup(of_edge, Breadth.EDGE)
    if of_signal:
        return NodeGroup(of_signal, Breadth.SIGNAL)

    signal_class = folded(text).removeprefix(".").removesuffix("s")  # Petrify spells "input" as ".inputs".
    is_class = signal_class in get_args(SignalClass)
    of_class: list[Node] = [transition for transition in transitions if transition.signal == signal_class]
    if is_class and of_class:
        return NodeGroup(of_class, Breadth.CLASS)

    matching = [node for node in candidates if _matches(node, text)]
    if matching:
        return NodeGroup(matching, Breadth.PATTERN)
    if is_class and any(transition.signal for transition in transitions):
        return NodeGroup([], Breadth.CLASS)  # One table may serve circuits with and without such signals.
    return None


def _matches(node: Node, pattern: str) -> bool:
    """Return whether a node's id or name matches a pattern with the shell's wildcards."""
    return any(fnmatchcase(text, pattern) for text in (node.id, node.name) if text)
