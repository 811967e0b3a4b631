"""Finds the colours of a symmetric net in its file, and hands them to the unfolding."""

from __future__ import annotations

from pnml_tools.formats.colours.sorts import NotUnfoldedError
from pnml_tools.formats.colours.unfolding import ColouredNet, unfold
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.pnml.read.source_map import SourceMap
from pnml_tools.io.xml.markup import Element, name_of
from pnml_tools.io.xml.outline import Outline
from pnml_tools.io.xml.spans import NO_SPAN, Span, Spans
from pnml_tools.model.net import Net


def unfolded(builder: NetBuilder, text: str, source_map: SourceMap) -> Net:
    """Return the place/transition net of a symmetric net, which the builder has without its colours.

    If it cannot be unfolded, the builder's net is returned, marked as coloured.
    """
    whole_tree = Outline(text, repeatable=())  # The terms differ from element to element, so no repeat is left out.
    xml_at = {span: xml for xml, span in whole_tree.spans.items()}
    declarations = []
    for declaration in xml_at[source_map.net].iter("{*}declaration"):
        parent = next(declaration.iterancestors())
        if name_of(parent) in ("net", "page"):
            declarations.append(declaration)
    places = _xml_of(source_map.places, xml_at)
    transitions = _xml_of(source_map.transitions, xml_at)
    arcs = _xml_of(source_map.arcs, xml_at)
    try:
        return unfold(ColouredNet(builder.net, declarations, places, transitions, arcs))
    except NotUnfoldedError as error:
        builder.coloured(error.cause, error.line, error.hint or "correct that, or unfold the net in its editor")
        return builder.net


def _xml_of(spans: Spans, xml_at: dict[Span, Element]) -> list[Element]:
    """Return the XML element at each span. An arc that is only implied has that of the arc before it."""
    elements: list[Element] = []
    for span in spans:
        elements.append(elements[-1] if span == NO_SPAN else xml_at[span])
    return elements
