"""Renew's reference nets, as far as all their tokens are the black one, `[]`."""

from __future__ import annotations

from dataclasses import replace

from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.vocabulary import Vocabulary
from pnml_tools.formats.pnml.dialects.standard import Dialect, FileSettings
from pnml_tools.formats.pnml.dialects.standard_reading import (
    VOCABULARY,
    PnmlBuilder,
    net_elements,
    turn_special_arcs_to_transitions,
)
from pnml_tools.formats.pnml.dialects.standard_writing import arc_xml, node_xml
from pnml_tools.io.xml.markup import Element, child, children, text_of
from pnml_tools.model.elements import Arc, Node, Place, Transition

_BLACK_TOKEN = "[]"
#: The labels in which a transition has Java code or synchronous channels.
_CODE_LABELS = ("uplink", "downlink", "create", "guard", "action", "expression", "inscription")
_ARC_TYPES = {"inhibitor": "inhibitor", "reset": "clear"}
_OWN_VOCABULARY = Vocabulary(
    understood={"arc": "inscription*", "transition": " ".join(f"{label}*" for label in _CODE_LABELS)},
    presentation={},
)


class Renew(Dialect):
    """A marking or a weight is a list of tokens. Any other token than the black one, and any code, is colour."""

    name = "renew"
    editor = "Renew"
    vocabulary = VOCABULARY | _OWN_VOCABULARY
    has_label_for_each_token = True
    paged = False

    def detect(self, root: Element) -> bool:
        """Look for a reference net. Those of Renew's plug-ins have any type, which is their namespace too."""
        for net in net_elements(root):
            net_type = net.get("type", "")
            if "refnet" in net_type.lower():
                return True
            markings = _first_marking(net)
            if markings and markings[0].startswith(_BLACK_TOKEN):
                return True
            is_of_plugin = root.tag == f"{{{net_type}}}pnml" and net_type.isidentifier()
            if is_of_plugin and not any(map(str.isdigit, markings)):
                return True
        return False

    def place(self, builder: PnmlBuilder, element: Element, place: Place) -> None:
        place.tokens = _count_tokens(builder, _label_texts(element, "initialMarking"), place.line)

    def transition(self, builder: PnmlBuilder, element: Element, transition: Transition) -> None:
        """Report any code on the transition as colour."""
        for label in _CODE_LABELS:
            for text in _label_texts(element, label):
                builder.coloured(f"the inscription {quoted(text)}", transition.line)

    def arc(self, builder: PnmlBuilder, element: Element, arc: Arc) -> None:
        arc.weight = _count_tokens(builder, _label_texts(element, "inscription"), arc.line) or 1

    def finish(self, builder: PnmlBuilder) -> None:
        """Give inhibitor and clear arcs their direction, since they may be drawn from either end."""
        turn_special_arcs_to_transitions(builder.net)

    def node_xml(self, settings: FileSettings, node: Node) -> str:
        if isinstance(node, Place):
            return node_xml(replace(node, tokens=0), _token_labels("initialMarking", node.tokens))
        return node_xml(node)

    def arc_xml(self, settings: FileSettings, arc: Arc, source: Node, target: Node) -> str:
        inscriptions = _token_labels("inscription", arc.weight) if arc.weight > 1 else ""
        arc_type = _ARC_TYPES.get(arc.kind, "ordinary")
        return arc_xml(replace(arc, weight=1), f"{inscriptions}<type><text>{arc_type}</text></type>")


def _first_marking(net: Element) -> list[str]:
    """Return the texts that mark the first place which has a label for its marking."""
    label = next(net.iter("{*}initialMarking"), None)
    return [] if label is None else _label_texts(next(label.iterancestors()), "initialMarking")


def _label_texts(element: Element, name: str) -> list[str]:
    """Return the text of each of the element's labels of this name, unless it is empty."""
    texts = []
    for label in children(element, name):
        content = child(label, "text")
        text = text_of(label if content is None else content).strip()
        if text:
            texts.append(text)
    return texts


def _count_tokens(builder: PnmlBuilder, texts: list[str], line: int | None) -> int:
    """Return the number of tokens that the texts list between semicolons, and report those that are not black."""
    count = 0
    for entry in ";".join(texts).split(";"):
        token = "".join(entry.split())
        if token:
            count += 1
            if token != _BLACK_TOKEN:
                builder.coloured(f"the token or variable {quoted(token)}", line)
    return count


def _token_labels(name: str, count: int) -> str:
    """Return so many labels of this name, each with one black token."""
    enforce_limit("NODES", count, "Renew has a label for each token")
    return f"<{name}><text>{_BLACK_TOKEN}</text></{name}>" * count
