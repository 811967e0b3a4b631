"""Resolves reference nodes. Each stands for a real node on another page, perhaps through a chain of other ones."""

from __future__ import annotations

from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.model.elements import Detour, Node, Place, Reference, extras_of
from pnml_tools.model.net import Net, nodes


class ReferenceNode(NamedTuple):
    """A reference node as it is declared: a place or a transition that is not in the net, and the id that it names."""

    node: Node
    ref: str


def resolve_references(builder: NetBuilder, declared: list[ReferenceNode]) -> dict[str, str]:
    """Make the net's arcs join real nodes. Return by the id of each reference the id at the end of its chain."""
    net = builder.net
    real_nodes = {node.id: node for node in nodes(net)}
    references: dict[str, ReferenceNode] = {}
    for reference in declared:
        node = reference.node
        if node.id in references or node.id in real_nodes:
            message = f"the id {quoted(node.id)} of a reference node is used twice"
            builder.report("error", Code.DUPLICATE_ID, message, node, "give one of them another id")
        else:
            references[node.id] = reference
    end_of = _follow_chains(builder, references, real_nodes)
    _redirect_arcs(net, end_of)
    drawn = [
        Reference(node.id, ref, end_of[node.id], node.name, node.position, node.page)
        for node, ref in references.values()
    ]
    net.extras = net.extras._replace(references=tuple(drawn))
    return end_of


def _follow_chains(
    builder: NetBuilder, references: dict[str, ReferenceNode], real_nodes: dict[str, Node]
) -> dict[str, str]:
    """Return where each reference leads, and report chains that loop or that end at no node of the right kind.

    Each reference is passed once: a chain stops at one whose end is known.
    """
    end_of: dict[str, str] = {}
    for start, _ in references.values():
        chain: dict[str, None] = {}  # It serves as an ordered set.
        current = start.id
        while current in references and current not in end_of and current not in chain:
            chain[current] = None
            current = references[current].ref
        if current in chain:
            message = f"reference nodes refer to each other in a loop: {abbreviate([*chain, current], 8, ' -> ')}"
            builder.report("error", Code.REFERENCE_LOOP, message, start, "point one at a real node")
        end = end_of.get(current, current)
        if chain and end not in chain and type(real_nodes.get(end)) is not type(start):
            kind = "place" if isinstance(start, Place) else "transition"
            message = f"the reference {quoted(start.id)} leads to {quoted(end)}, which is no {kind}"
            builder.report("error", Code.DANGLING_REFERENCE, message, start, f"point it at a {kind}")
        end_of.update(dict.fromkeys(chain, end))
    return end_of


def _redirect_arcs(net: Net, end_of: dict[str, str]) -> None:
    """Move the ends of arcs from references to real nodes. Each such arc remembers how it was drawn."""
    for arc in net.arcs:
        if arc.source in end_of or arc.target in end_of:
            arc.extras = extras_of(arc)._replace(detour=Detour(arc.source, arc.target, arc.bends))
            arc.source = end_of.get(arc.source, arc.source)
            arc.target = end_of.get(arc.target, arc.target)
            arc.bends = ()
