"""PNEditor's `.pflow`: a place/transition net with inhibitor and reset arcs, in subnets that nest.

A subnet is read as a page. A reference place in it stands for a place around it, and a reference arc only draws that.
Petrinator, which grew out of PNEditor, saves the same files with read arcs, guards and timed transitions.
"""

from __future__ import annotations

from typing import NamedTuple, TypeVar

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.read_arcs import fit_read_arcs
from pnml_tools.formats.core.references import ReferenceNode, resolve_references
from pnml_tools.formats.core.stochastic_nets import report_unread_time
from pnml_tools.formats.core.vocabulary import Vocabulary
from pnml_tools.io.files import Source
from pnml_tools.io.xml.markup import Element, child, children, coordinates, name_of, parse, text_of
from pnml_tools.model.elements import Page, Place, Point, Transition, describe
from pnml_tools.model.field_texts import parse_flag
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.net import Net
from pnml_tools.model.times import parse_time

_Node = TypeVar("_Node", Place, Transition)

_SUBNETS = ("subnet", "rootSubnet")
#: The children of a subnet that are accounted for each on its own.
_CONTENTS = ("place", "transition", "arc", "referencePlace", *_SUBNETS)
_VOCABULARY = Vocabulary(
    {
        **dict.fromkeys(("document", *_SUBNETS), "id label"),
        "place": "@id id x y label tokens",
        "transition": "@id id x y label timed rate guard",
        "referencePlace": "id x y connectedPlaceId",
        "arc": "sourceId destinationId multiplicity type reference breakPoint*",
        "breakPoint": "x y",
    },
    {
        "": (
            "*/x */y */nid */referenceArc document/left document/top document/roles arc/id arc/realSourceId "
            "arc/realDestinationId transition/enableWhenTrue transition/stochasticProperties transition/informed "
            "transition/automatic place/isStatic place/static place/type transition/type"
        ),
        "the costs of transitions": "transition/cost",
        "sizes, colours and the positions of labels": "*/labelX */labelY",
    },
)


class _Subnet(NamedTuple):
    """A subnet that is yet to be read, with the id of its page. That of the outermost is None."""

    element: Element
    page: str | None


def read(source: Source) -> list[Net]:
    """Return the net of a file, with its subnets put in place."""
    root = parse(source.text)
    builder = NetBuilder(source.file)
    fresh_id = FreshIds(text_of(element).strip() for element in root.iter("{*}id"))
    pages: list[Page] = []
    references: list[ReferenceNode] = []
    waiting = [_Subnet(root, None)]
    for element, page in waiting:
        _read_contents(builder, element, page, references)
        subnets = [inner for inner in element if name_of(inner) in _SUBNETS]
        if element is root and len(subnets) == 1 and child(root, "place") is None:
            waiting.append(_Subnet(subnets[0], None))
            continue
        for subnet in subnets:
            pages.append(Page(fresh_id("subnet"), _text(subnet, "label") or None, page))
            waiting.append(_Subnet(subnet, pages[-1].id))
    _refuse_other_containers(root, {subnet.element for subnet in waiting})
    if child(root, "roles", "role") is not None:
        builder.drop("the roles that may fire transitions")
    resolve_references(builder, references)
    fit_read_arcs(builder.net)
    builder.net.extras = builder.net.extras._replace(pages=tuple(pages))
    return [builder.finish()]


def _refuse_other_containers(root: Element, subnets: set[Element]) -> None:
    """Raise `InputError` if a node or an arc stands in anything but a subnet, so that it has not been read."""
    for element in root.iter("{*}place", "{*}transition", "{*}arc"):
        container = next(element.iterancestors())
        if container not in subnets:
            message = f"the file is not PNEditor's own: it has a <{name_of(element)}> in a <{name_of(container)}>"
            raise input_error(Code.UNSUPPORTED, message, line=element.sourceline, hint="export it as PNML")


def _text(element: Element, name: str) -> str:
    """Return the text of the element's child of that name, or "" if it has none."""
    inner = child(element, name)
    return "" if inner is None else text_of(inner).strip()


def _position(element: Element) -> Point | None:
    return coordinates(_text(element, "x"), _text(element, "y"))


def _read_contents(builder: NetBuilder, subnet: Element, page: str | None, references: list[ReferenceNode]) -> None:
    """Add the nodes and arcs that stand directly in a subnet, and append its reference places to `references`."""
    _VOCABULARY.account(builder, subnet, None, *_CONTENTS)
    for element in children(subnet, "place"):
        place = _read_node(builder, Place, element, page)
        place.tokens = builder.count(_text(element, "tokens") or "0", "marking", place)
        builder.net.places.append(place)
    for element in children(subnet, "transition"):
        transition = _read_node(builder, Transition, element, page)
        _report_behaviour(builder, element, transition)
        builder.net.transitions.append(transition)
    for element in children(subnet, "referencePlace"):
        reference = _read_node(builder, Place, element, page)
        references.append(ReferenceNode(reference, _text(element, "connectedPlaceId")))
    for element in children(subnet, "arc"):
        _read_arc(builder, element)


def _read_node(builder: NetBuilder, kind: type[_Node], element: Element, page: str | None) -> _Node:
    """Return a node with its id, its name and its position, and report what is unknown in its element."""
    name = _text(element, "label") or None
    node_id = _text(element, "id") or element.get("id", "")
    node = kind(node_id, name=name, position=_position(element), page=page, line=element.sourceline)
    if not node.id:
        builder.report("error", Code.MISSING_ID, f"a <{name_of(element)}> has no id", node)
    _VOCABULARY.account(builder, element, node)
    return node


def _report_behaviour(builder: NetBuilder, element: Element, transition: Transition) -> None:
    """Report Petrinator's guard and time as unread meaning. Its simulator and its solver time a net differently."""
    guard = _text(element, "guard")
    if guard not in ("", "none"):
        builder.unread("guards", f"the guard {quoted(guard)}", transition)
    rate = _text(element, "rate") or "1"
    if builder.value(parse_flag, _text(element, "timed") or "false", "label <timed>", transition):
        report_unread_time(builder, transition, "rates", "the random time of a timed transition")
    elif builder.optional(parse_time, rate, "rate", transition, "choices") not in (1, None):
        builder.unread("rates", f"the rate {quoted(rate)} of a transition that is not timed", transition, "choices")


def _read_arc(builder: NetBuilder, element: Element) -> None:
    """Add an arc. An inhibitor arc tests its weight, and that of a reset arc means nothing."""
    arc = builder.arc(_text(element, "sourceId"), _text(element, "destinationId"), element.sourceline)
    _VOCABULARY.account(builder, element, arc)
    arc.bends = tuple(filter(None, map(_position, children(element, "breakPoint"))))
    kind = _text(element, "type") or "regular"
    if kind == "reset":
        arc.kind = "reset"
        return
    arc.weight = builder.count(_text(element, "multiplicity") or "1", "weight", arc, 1)
    variable = _text(element, "reference")
    if variable:
        builder.unread("arc-weights", f"the arc weight {quoted(variable)}", arc)
    if kind == "inhibitor":
        arc.kind = "inhibitor"
    elif kind == "read":
        builder.read_arc(arc)
    elif kind != "regular":
        builder.report("error", Code.UNSUPPORTED, f"{describe(arc)} has the unknown type {quoted(kind)}", arc)
