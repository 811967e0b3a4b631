"""A digest of what a net means, by which a gate knows an unchanged net whose cycle time it cannot compute.

The digest is a hash of all that can change the cycle time. A gate is the check that fails a net which is not shown to
be as fast as an earlier version of it.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass

from pnml_tools.model.elements import Arc, Node
from pnml_tools.model.net import Net, nodes
from pnml_tools.model.time_petri_nets import clock_rule, interrupted_clocks

_NAMING_FIELDS = ("id", "name", "source", "target", "line", "extras")
#: The fields of nodes and arcs that change no cycle time. Any other field goes into the digest.
_INERT_FIELDS = (*_NAMING_FIELDS, "position", "bends", "page", "silent", "signal", "final_tokens", "token_size")


def net_digest(net: Net) -> str:
    """Return two hashes: with the nodes by id, which an editor keeps, and in order, which a conversion keeps."""
    by_id = {node.id: node.id for node in nodes(net)}
    by_order = {node.id: str(number) for number, node in enumerate(nodes(net))}
    return f"{_hash(net, by_id)}/{_hash(net, by_order)}"


def is_same_net(one: str | None, other: str | None) -> bool:
    """Return whether two digests show their nets to be the same. Either hash is enough."""
    if not (one and other):
        return False
    return not set(one.split("/")).isdisjoint(other.split("/"))


def _hash(net: Net, labels: Mapping[str, str]) -> str:
    """Return a hash of the net's nodes and arcs, in any order, with each node known by its label."""
    lines = [ascii((labels[node.id], _values(node))) for node in nodes(net)]
    for arc in net.arcs:
        lines.append(ascii((labels.get(arc.source), labels.get(arc.target), _values(arc))))
    if net.extras.is_time_petri_net and interrupted_clocks(net):
        lines.append(clock_rule(net))
    text = "\n".join([ascii(net.time_unit), *sorted(lines)])
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _values(part: Node | Arc) -> list[object]:
    """Return the part's kind, and the values that differ from their defaults, so that a new field changes no digest."""
    values: list[object] = [type(part).__name__]
    for field in fields(part):
        value = getattr(part, field.name)
        if field.name not in _INERT_FIELDS and value != field.default:
            values.append((field.name, _as_text(value)))
    return values


def _as_text(value: object) -> object:
    """Return the value with each number as text, in which 2 and `Fraction(2)` are the same."""
    if is_dataclass(value):
        return [_as_text(getattr(value, field.name)) for field in fields(value)]
    if isinstance(value, (tuple, list)):
        return [_as_text(each) for each in value]
    return str(value)
