"""The nodes that one row of a table stands for: a node, a signal, a pattern or a class of signals."""

import re
from collections.abc import Sequence
from enum import IntEnum
from fnmatch import fnmatchcase
from typing import get_args

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import InputError
from pnml_tools.model.elements import Node, SignalClass, Transition
from pnml_tools.model.ids import NodeFinder, folded

_EVENT = re.compile(r"(?s)(.+?)([-+~])(/[0-9]+)?")


class Breadth(IntEnum):
    """Of two rows for a node, the narrower counts."""

    NODE = 0
    EDGE = 1
    SIGNAL = 2
    PATTERN = 3
    CLASS = 4


def nodes_meant(
    finder: NodeFinder[Node], candidates: Sequence[Node], text: str, what: str, *, by_name: bool
) -> tuple[list[Node], Breadth]:
    """A node's own id or name comes first, but `a+` also stands for `a+/1`. Raises `InputError` if nothing fits."""
    try:
        named = finder.find_all(text, what, by_name=by_name)
    except InputError as error:
        if error.diagnostics[0].code != Code.UNKNOWN_NODE or not (group := _group(candidates, text)):
            raise
        return group
    group = _group(candidates, text) if text.endswith(("+", "-", "~")) else None
    return group if group and len(group[0]) > 1 and named[0] in group[0] else (named, Breadth.NODE)


def _group(candidates: Sequence[Node], text: str) -> tuple[list[Node], Breadth] | None:
    transitions = [node for node in candidates if isinstance(node, Transition)]
    events = [(node, event) for node in transitions if (event := _EVENT.fullmatch(node.name or node.id))]
    kind = folded(text).removeprefix(".").removesuffix("s")
    groups: dict[Breadth, list[Node]] = {
        Breadth.EDGE: [node for node, event in events if event[1] + event[2] == text],
        Breadth.SIGNAL: [node for node, event in events if event[1] == text],
        Breadth.CLASS: [node for node in transitions if node.signal == kind and kind in get_args(SignalClass)],
        Breadth.PATTERN: [
            node for node in candidates if any(fnmatchcase(key, text) for key in (node.id, node.name) if key)
        ],
    }
    if kind in get_args(SignalClass) and any(node.signal for node in transitions) and not any(groups.values()):
        return [], Breadth.CLASS  # One table may serve circuits with and without such signals.
    return next(((found, breadth) for breadth, found in groups.items() if found), None)
