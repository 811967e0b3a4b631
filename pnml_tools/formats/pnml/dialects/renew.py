"""Renew's reference nets, as far as all their tokens are the black one, `[]`."""

from __future__ import annotations

from dataclasses import replace

from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.vocabulary import Vocabulary
from pnml_tools.formats.pnml.dialects.standard import (
    VOCABULARY,
    Dialect,
    FileSettings,
    PnmlBuilder,
    arc_xml,
    net_elements,
    node_xml,
)
from pnml_tools.io.xml.markup import Element, child, children, text_of
from pnml_tools.model.elements import FLOW_KINDS, Arc, Node, Place, Transition

_CODE = ("uplink", "downlink", "create", "guard", "action", "expression", "inscription")


def _is_renew(root: Element) -> bool:
    return any("refnet" in net.get("type", "").lower() for net in net_elements(root))


def _texts(element: Element, name: str) -> list[str]:
    labels = (label if (inner := child(label, "text")) is None else inner for label in children(element, name))
    return [text for label in labels if (text := text_of(label).strip())]


def _black_tokens(builder: PnmlBuilder, texts: list[str], line: int | None) -> int:
    tokens = ["".join(token.split()) for text in texts for token in text.split(";") if token.strip()]
    for token in (token for token in tokens if token != "[]"):
        builder.coloured(f"the token or variable {quoted(token)}", line)
    return len(tokens)


def _read_place(builder: PnmlBuilder, element: Element, place: Place) -> None:
    place.tokens = _black_tokens(builder, _texts(element, "initialMarking"), place.line)


def _read_transition(builder: PnmlBuilder, element: Element, transition: Transition) -> None:
    for text in (text for name in _CODE for text in _texts(element, name)):
        builder.coloured(f"the inscription {quoted(text)}", transition.line)


def _read_arc(builder: PnmlBuilder, element: Element, arc: Arc) -> None:
    arc.weight = _black_tokens(builder, _texts(element, "inscription"), arc.line) or 1


def _finish(builder: PnmlBuilder) -> None:
    """An inhibitor or a clear arc may be drawn from either end."""
    places = {place.id for place in builder.net.places}
    for arc in builder.net.arcs:
        if arc.kind not in FLOW_KINDS and arc.target in places:
            arc.source, arc.target, arc.bends = arc.target, arc.source, arc.bends[::-1]


def _labels(name: str, count: int) -> str:
    enforce_limit("NODES", count, "Renew has a label for each token")
    return f"<{name}><text>[]</text></{name}>" * count


def _node_xml(settings: FileSettings, node: Node) -> str:
    if isinstance(node, Place):
        return node_xml(replace(node, tokens=0), _labels("initialMarking", node.tokens))
    return node_xml(node)


def _arc_xml(settings: FileSettings, arc: Arc, source: Node, target: Node) -> str:
    word = {"inhibitor": "inhibitor", "reset": "clear"}.get(arc.kind, "ordinary")
    weight = _labels("inscription", arc.weight if arc.weight > 1 else 0)
    return arc_xml(replace(arc, weight=1), f"{weight}<type><text>{word}</text></type>")


DIALECT = Dialect(
    name="renew",
    editor="Renew",
    detect=_is_renew,
    vocabulary=VOCABULARY | Vocabulary({"arc": "inscription*", "transition": " ".join(f"{n}*" for n in _CODE)}, {}),
    has_label_for_each_token=True,
    place=_read_place,
    transition=_read_transition,
    arc=_read_arc,
    finish=_finish,
    paged=False,
    node_xml=_node_xml,
    arc_xml=_arc_xml,
)
