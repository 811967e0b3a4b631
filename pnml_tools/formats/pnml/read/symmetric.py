"""Finds the colours of a symmetric net in its file, for the unfolding."""

from __future__ import annotations

from pnml_tools.formats.colours.sorts import NotUnfoldedError
from pnml_tools.formats.colours.unfolding import ColouredNet, unfold
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.pnml.read.source_map import SourceMap
from pnml_tools.io.xml.markup import Element, name_of
from pnml_tools.io.xml.outline import Outline
from pnml_tools.io.xml.spans import NO_SPAN, Spans
from pnml_tools.model.net import Net


def unfolded(builder: NetBuilder, text: str, source_map: SourceMap) -> Net:
    """The builder has the net without its colours. If they cannot be unfolded, it is marked as coloured."""
    whole = Outline(text, parts=())  # The terms differ from part to part, so the repeats are needed too.
    by_start = {start: element for element, (start, _) in whole.spans.items()}

    def elements(spans: Spans) -> list[Element]:
        """An arc that is only implied has the element of the one before it."""
        found: list[Element] = []
        for span in spans:
            found.append(found[-1] if span == NO_SPAN else by_start[span[0]])
        return found

    labels = by_start[source_map.net[0]].iter("{*}declaration")
    declarations = [label for label in labels if name_of(next(label.iterancestors())) in ("net", "page")]
    parts = map(elements, (source_map.places, source_map.transitions, source_map.arcs))
    try:
        return unfold(ColouredNet(builder.net, declarations, *parts))
    except NotUnfoldedError as error:
        builder.coloured(error.cause, error.line, error.hint or "correct that, or unfold the net in its editor")
        return builder.net
