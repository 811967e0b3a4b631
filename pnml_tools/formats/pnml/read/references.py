"""Reference nodes: each stands for a real node, perhaps through a chain of others."""

from __future__ import annotations

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.model.elements import Detour, Node, Place, Reference, extras_of
from pnml_tools.model.net import nodes


def resolve(builder: NetBuilder, declared: list[tuple[Node, str]]) -> dict[str, str]:
    """Make the arcs join real nodes. Takes each reference with its `ref`, and returns where each one leads."""
    real = {node.id: node for node in nodes(builder.net)}
    references: dict[str, tuple[Node, str]] = {}
    for reference, ref in declared:
        if reference.id in references or reference.id in real:
            message = f"the id {quoted(reference.id)} of a reference node is used twice"
            builder.report("error", Code.DUPLICATE_ID, message, reference, "give one of them another id")
        else:
            references[reference.id] = reference, ref
    ends: dict[str, str] = {}
    for key, (reference, _) in references.items():
        chain: dict[str, None] = {}
        while key in references and key not in ends and key not in chain:
            chain[key] = None
            key = references[key][1]
        if key in chain:
            message = f"reference nodes refer to each other in a loop: {abbreviate([*chain, key], 8, ' -> ')}"
            builder.report("error", Code.REFERENCE_LOOP, message, reference, "point one at a real node")
        key = ends.get(key, key)
        if chain and key not in chain and type(real.get(key)) is not type(reference):
            kind = "place" if isinstance(reference, Place) else "transition"
            message = f"the reference {quoted(reference.id)} leads to {quoted(key)}, which is no {kind}"
            builder.report("error", Code.DANGLING_REFERENCE, message, reference, f"point it at a {kind}")
        ends.update(dict.fromkeys(chain, key))
    for arc in builder.net.arcs:
        if arc.source in ends or arc.target in ends:
            arc.extras = extras_of(arc)._replace(detour=Detour(arc.source, arc.target, arc.bends))
            arc.source, arc.target = ends.get(arc.source, arc.source), ends.get(arc.target, arc.target)
            arc.bends = ()
    drawn = (
        Reference(key, ref, ends[key], node.name, node.position, node.page) for key, (node, ref) in references.items()
    )
    builder.net.extras = builder.net.extras._replace(references=tuple(drawn))
    return ends
