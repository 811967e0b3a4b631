"""Reads back an edit of a standard PNML file from an excerpt of its new text, at a cost that follows the edit's size.

The *excerpt* is the new text without the nodes and arcs that the edit does not touch. In the standard's own dialect, no
value of an element depends on another element. So one whose text stays reads as it did, and the others read in the
excerpt as they do in the whole. Editors' dialects have no such rule, as a rate may count the tokens of a place.

An element is *touched* if it is changed, added or removed. So are the arcs at such a node, and the ends of such arcs.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import repeat
from typing import NamedTuple

import numpy as np

from pnml_tools.formats.pnml.edit.net_changes import unshared
from pnml_tools.formats.pnml.edit.splice import NetSplice
from pnml_tools.formats.pnml.read.reader import read_document
from pnml_tools.formats.pnml.read.source_map import nodes_and_arcs
from pnml_tools.io.files import decode_source
from pnml_tools.io.xml.spans import Spans
from pnml_tools.model.net import Net


class NetVersions(NamedTuple):
    """A net, or the same part of it, as it was, as it is edited, and as the new text gives it."""

    old: Net
    wanted: Net
    saved: Net


def read_excerpt(splice: NetSplice, index: int, net: Net) -> NetVersions | None:
    """Return the touched part of the edited `net` in its three versions, or None if only the whole text can tell.

    The elements that the edit leaves alone must be the very objects of the file's net, as `with_saved_elements` gives.
    """
    source_map = splice.source_map
    # An arc without text of its own, such as the second half of a read arc, has a span that ends at 0.
    has_implied_arcs = not source_map.arcs.ends.all()
    if splice.dialect.name != "iso" or source_map.is_composed or source_map.references or has_implied_arcs:
        return None
    old, wanted = _touched_parts(splice.saved_net, net)
    touched = set(map(id, nodes_and_arcs(old)))
    is_untouched = [id(element) not in touched for element in nodes_and_arcs(splice.saved_net)]
    spans = source_map.places + source_map.transitions + source_map.arcs
    text = splice.text_without(_joined(splice.text, spans.take(np.flatnonzero(is_untouched))))
    if text is None:  # An edit of the text reaches into an element that seemed untouched.
        return None
    excerpt = read_document(decode_source(b"".join(splice.source.encoded([text])), net.file))
    if excerpt.dialect is not splice.dialect:
        return None
    return NetVersions(old, wanted, excerpt.nets[index])


def _touched_parts(old: Net, new: Net) -> tuple[Net, Net]:
    """Return the two nets with only their touched elements."""
    old_places, new_places = unshared(old.places, new.places)
    old_transitions, new_transitions = unshared(old.transitions, new.transitions)
    changed_ids = {place.id for place in old_places + new_places}
    changed_ids |= {transition.id for transition in old_transitions + new_transitions}
    old_arcs, new_arcs = unshared(old.arcs, new.arcs)
    at_changed_nodes = [arc for arc in new.arcs if arc.source in changed_ids or arc.target in changed_ids]
    touched_arcs = [*old_arcs, *new_arcs, *at_changed_nodes]
    node_ids = changed_ids.union(*((arc.source, arc.target) for arc in touched_arcs))
    arc_identities = set(map(id, touched_arcs))

    def touched_part(net: Net) -> Net:
        return replace(
            net,
            places=[place for place in net.places if place.id in node_ids],
            transitions=[transition for transition in net.transitions if transition.id in node_ids],
            arcs=[arc for arc in net.arcs if id(arc) in arc_identities],
        )

    return touched_part(old), touched_part(new)


def _joined(text: str, spans: Spans) -> Spans:
    """Return the spans in the order of the text, with neighbours joined that have no markup between them."""
    spans = spans.take(np.argsort(spans.starts))
    if not spans:
        return spans
    markup_offsets = map(text.find, repeat("<"), spans.ends[:-1].tolist(), spans.starts[1:].tolist())
    has_markup_between = np.fromiter(markup_offsets, np.int64) >= 0
    return Spans(spans.starts[np.append(True, has_markup_between)], spans.ends[np.append(has_markup_between, True)])
