"""Carries the differences between a file's net and an edited one into the file's text.

Nodes are matched by their ids, and arcs by their ends and ids. Markings, weights, names and positions go into the
file's own labels, and every other value into our records. `editor_labels.py` can afterwards move those values into the
editor's labels, where it has any.

A *label* is the file's own XML for a value, and a *record* is ours, in a `<toolspecific>` *block* of the element or of
the net. An *override* is a record that counts only while a label has the value that it notes. The *splice* collects the
edits to the text, and a *span* is the offsets of an element's start and end.

An element that is *shared*, one object in both nets, is unchanged. It is passed over without a look at its values.
"""

from __future__ import annotations

import operator
import re
from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, TypeVar

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.formats.pnml.dialects.standard import Dialect
from pnml_tools.formats.pnml.dialects.standard_writing import PT_NET, arc_xml
from pnml_tools.formats.pnml.edit.splice import NetSplice, RecordChange
from pnml_tools.formats.pnml.input_records import (
    INPUTS,
    changed_records,
    input_block,
    overrides_for,
    overriding_no_labels,
    records_of,
)
from pnml_tools.formats.pnml.read.source_map import nodes_and_arcs
from pnml_tools.formats.pnml.special_arcs import EXTENSION_TYPES, arc_type_label, extension_type
from pnml_tools.io.xml.markup import escape, name_of
from pnml_tools.io.xml.spans import NO_SPAN, Span, Spans, attribute_span, find_child, last_child, text_at
from pnml_tools.io.xml.text_splice import append_child
from pnml_tools.model.elements import Arc, Node, Place, Point, Transition, describe, extras_of
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.net import Net, diagnostic_at, nodes
from pnml_tools.model.times import UnreadCount

_FOREIGN_BLOCK = re.compile(r"""toolspecific\s[^>]*tool\s*=\s*["'](?!pnml-tools)""")

_Element = TypeVar("_Element", bound=Node | Arc)


def with_saved_elements(saved: Net, net: Net) -> Net:
    """Return the edited net with the file's own objects for the elements that are as they were, and where they were."""
    if net is saved:
        return net
    return replace(
        net,
        places=_with_old_objects(saved.places, net.places),
        transitions=_with_old_objects(saved.transitions, net.transitions),
        arcs=_with_old_objects(saved.arcs, net.arcs),
    )


def _with_old_objects(old_elements: list[_Element], new_elements: Sequence[_Element]) -> list[_Element]:
    """Return the new elements, each replaced by the old one at its index if that is equal and was read whole."""
    elements = list(new_elements)
    for index, (old, new) in enumerate(zip(old_elements, elements)):
        if old == new and old.extras is new.extras and not (old.extras and old.extras.unread):
            elements[index] = old
    return elements


def unshared(old: Sequence[_Element], new: Sequence[_Element]) -> tuple[list[_Element], list[_Element]]:
    """Return the old elements and the new, without those that are one object at one index in both."""
    indexes = [index for index, is_shared in enumerate(map(operator.is_, old, new)) if not is_shared]
    old_rest = [*map(old.__getitem__, indexes), *old[len(new) :]]
    new_rest = [*map(new.__getitem__, indexes), *new[len(old) :]]
    return old_rest, new_rest


def arcs_differ(old: Net, new: Net) -> bool:
    """Return whether the arcs may differ. They may if a weight was not read, since it can equal its repair."""
    if new.arcs is old.arcs:
        return False
    return new.arcs != old.arcs or any(extras_of(arc).unread for arc in old.arcs if arc.extras)


def is_renamed(old: Node, new: Node) -> bool:
    """Return whether a node has a new name. One without a name goes by its id."""
    return (old.name or old.id) != (new.name or new.id)


def is_moved(old: Node, new: Node) -> bool:
    """Return whether a node has a new position. One without a position stays where its editor has it."""
    return new.position is not None and new.position != old.position


def arc_points(dialect: Dialect, arc: Arc, node_by_id: Mapping[str, Node]) -> tuple[Point, ...]:
    """Return an arc's points as the editor lists them, which may include its two ends."""
    points = list(arc.bends)
    if dialect.whole_paths:
        start = node_by_id[arc.source].position or (0, 0)
        end = node_by_id[arc.target].position or (0, 0)
        points = [start, *points, end]
    return tuple((x + dialect.half_size, y + dialect.half_size) for x, y in points)


def splice_structure_and_values(
    splice: NetSplice, net: Net, *, scale: int | None = None, with_unit: bool = False
) -> None:
    """Add the edits that make the file read as `net`, but for the names and positions of the nodes that it has.

    `scale` and `with_unit` are as for `NetSplice.write_records`, for a caller who changes the editor's labels too.
    Raises `ComposedNetError` if an edit has no place in the text.
    """
    if net is not splice.saved_net:
        _NetChanges(splice, net).splice_all(scale=scale, with_unit=with_unit)


class _SavedArc(NamedTuple):
    """An arc of the file's net, and where it stands."""

    arc: Arc
    span: Span


class _NetChanges:
    """The work of `splice_structure_and_values`. Records are gathered, and written last: they may share a block."""

    def __init__(self, splice: NetSplice, net: Net) -> None:
        self._splice = splice
        self._dialect = splice.dialect
        self._source_map = splice.source_map
        self._old = splice.saved_net
        self._new = net
        old_nodes, new_nodes = _unshared_nodes(splice, net)
        #: By their ids, the nodes that are not shared: as they were, as they are to be, and where they stand.
        self._old_nodes = {node.id: node for node, _ in old_nodes}
        self._new_nodes = {node.id: node for node in new_nodes}
        self._span_of = {node.id: span for node, span in old_nodes}
        self._record_changes: dict[str, RecordChange] = {}
        #: Whether the net has an extension type of ISO PNML, in which every arc says its kind.
        self._has_arc_types = False

    def splice_all(self, *, scale: int | None, with_unit: bool) -> None:
        """Change the nodes that stay, remove and add the others, do the same for the arcs, and write the records."""
        for node_id, node in self._new_nodes.items():
            old = self._old_nodes.get(node_id)
            if old is None or old is node:
                continue
            if old != node or extras_of(old).unread:
                self._change_node(old, node)
        removed_ids = self._old_nodes.keys() - self._new_nodes.keys()
        if self._old_nodes.keys() != self._new_nodes.keys():
            self._remove_and_add_nodes(removed_ids)
        if arcs_differ(self._old, self._new):
            self._set_net_type()
            self._change_arcs()
            removed_ids |= self._removed_arc_ids()
        changes = {element_id: change for element_id, change in self._record_changes.items() if change.records}
        if changes and not scale:
            scale = self._source_map.time_scale
        self._splice.write_records(self._new, changes, removed_ids=removed_ids, scale=scale, with_unit=with_unit)

    @cached_property
    def _node_by_id(self) -> dict[str, Node]:
        """All the nodes of the edited net."""
        return {node.id: node for node in nodes(self._new)}

    def _change_node(self, old: Node, new: Node) -> None:
        """Give a node of the file its new marking and records."""
        span = self._span_of[new.id]
        records = self._new_records(old, new)
        if isinstance(old, Place) and isinstance(new, Place) and _count_differs(old.tokens, new.tokens):
            self._splice.set_marking(span, new.tokens)
            # The editor's own label would make new tokens wait, which the net that we stored does not.
            if self._dialect.initial_tokens_wait and not old.tokens and self._has_our_holds:
                release = records_of(new).get("release", "<release>0</release>")
                records = overriding_no_labels({"release": release}, new) | records
        self._record_changes[new.id] = RecordChange(span, records)

    @cached_property
    def _has_our_holds(self) -> bool:
        """Whether the times of the places are ours: we have scaled them, or stored a hold or a release time."""
        if self._source_map.time_scale:
            return True
        for _, block in self._source_map.blocks_of_groups(INPUTS):
            if any(name_of(record) in ("hold", "release") for record in block):
                return True
        return False

    def _new_records(self, old: Node | Arc, new: Node | Arc) -> dict[str, str]:
        """Return an override for each value that changes. It is empty where the editor's label has the new value."""
        changed = changed_records(old, new)
        if self._splice.label_dialect.labelled:
            overrides = overrides_for(self._source_map.as_labelled(old), new)
            return {name: overrides.get(name, "") for name in changed}
        if changed.get("duration", "").endswith("none</duration>"):
            changed["duration"] = ""  # Without a label to override, a duration goes with its record.
        return overriding_no_labels(changed, new)

    def _remove_and_add_nodes(self, removed_ids: set[str]) -> None:
        """Remove the nodes with these ids and the references to them, and append the nodes that the file lacks."""
        if self._source_map.is_composed:
            message = "nodes cannot be added to a net that is put together from subprocesses or components"
            raise self._splice.composed_net_error(message)
        for node_id in removed_ids:
            self._splice.remove_element(self._span_of[node_id])
        for node_id, span in self._source_map.references:
            if node_id in removed_ids:
                self._splice.remove_element(span)
        for node_id, node in self._new_nodes.items():
            if node_id not in self._old_nodes:
                self._add_node(node)

    def _add_node(self, node: Node) -> None:
        """Append a node. It is written without times, and gets them from our records."""
        plain = type(node)(node.id, name=node.name, position=node.position)
        if isinstance(plain, Place) and isinstance(node, Place):
            plain.tokens = node.tokens
        xml = self._dialect.node_xml(self._splice.settings, plain)
        if isinstance(plain, Transition) and isinstance(node, Transition) and node.duration:
            plain.servers = self._dialect.default_servers  # So many the reader gives a transition that has a time.
        self._append(node.id, xml, overrides_for(plain, node))

    def _append(self, element_id: str, xml: str, records: dict[str, str]) -> None:
        """Append a new element, with its records in it or in the net's block."""
        if self._dialect.records_in_net:
            self._record_changes[element_id] = RecordChange(NO_SPAN, records)
        elif records:
            xml = append_child(xml, input_block(records.values()))
        self._splice.append(self._source_map.container, xml)

    def _set_net_type(self) -> None:
        """Give an ISO place/transition net the extension type that its new arcs call for."""
        text = self._splice.text
        type_span = attribute_span(text, self._source_map.net, "type")
        if self._dialect.name != "iso" or type_span is None:
            return
        old_type = text_at(text, type_span).strip()
        if old_type != PT_NET and old_type not in EXTENSION_TYPES:
            return
        new_type = extension_type(self._new) or old_type
        self._has_arc_types = new_type in EXTENSION_TYPES
        if new_type != old_type:
            self._splice.replace_text(type_span, new_type)

    def _change_arcs(self) -> None:
        """Pair old and new arcs by their ends and ids, and change those. Remove and add the arcs that are left."""
        unpaired: defaultdict[tuple[str | None, ...], deque[_SavedArc]] = defaultdict(deque)
        old_arcs = self._old.arcs
        new_arcs = self._new.arcs
        if not self._has_arc_types:  # Otherwise even a shared arc may lack the label of its kind.
            old_arcs, new_arcs = unshared(old_arcs, new_arcs)
        for arc, span in zip(old_arcs, _spans_of(old_arcs, self._old.arcs, self._source_map.arcs)):
            unpaired[self._pairing_key(arc)].append(_SavedArc(arc, span))
        fresh_id = FreshIds.for_net(self._new)
        added = []
        for arc in new_arcs:
            candidates = unpaired.get(self._pairing_key(arc))
            if candidates:
                self._change_arc(candidates.popleft(), arc, fresh_id)
            elif arc.source in self._node_by_id and arc.target in self._node_by_id:
                added.append(replace(arc, id=arc.id or fresh_id("arc")))
        for leftovers in unpaired.values():
            for _, span in leftovers:
                if span != NO_SPAN:
                    self._splice.remove_element(span)
        for arc in added:
            self._add_arc(arc)

    def _pairing_key(self, arc: Arc) -> tuple[str | None, ...]:
        """Return what an old and a new arc must share to be one. In an editor's labels, a new kind makes a new arc."""
        kind = arc.kind if self._source_map.editable_as else None
        return arc.source, arc.target, arc.id, kind

    def _change_arc(self, saved: _SavedArc, new: Arc, fresh_id: FreshIds) -> None:
        """Give an arc of the file its new weight, kind and records. One that is only implied cannot be changed."""
        old, span = saved
        if span == NO_SPAN:
            return
        if _count_differs(old.weight, new.weight):
            self._splice.set_weight(span, new, self._old_nodes.get(new.source) or self._node_by_id.get(new.source))
        if self._has_arc_types and (old.kind != new.kind or not find_child(self._splice.text, span, "arctype")):
            self._splice.copy_label(span, arc_xml(new, arc_type_label(new)), "arctype")
        if records := self._new_records(old, new):
            self._record_changes[new.id or fresh_id("arc")] = RecordChange(span, records)

    def _add_arc(self, arc: Arc) -> None:
        """Append an arc. It is written without times, and gets them from our records."""
        plain = replace(arc, hold=None, max_hold=None, open_low=False, open_high=False, read=False)
        plain.bends = arc_points(self._dialect, arc, self._node_by_id)
        if self._has_arc_types:
            xml = arc_xml(plain, arc_type_label(plain))
        else:
            source = self._node_by_id[arc.source]
            xml = self._dialect.arc_xml(self._splice.settings, plain, source, Transition(arc.target))
        if arc.kind == "transport" or not self._source_map.editable_as:
            plain.kind = "normal"  # The dialect may have no word for the kind, so our record states it too.
        self._append(arc.id or "", xml, overrides_for(plain, arc))

    def _removed_arc_ids(self) -> set[str]:
        """Return the ids of the file's arcs that no element of the new net has."""
        old_arcs, _ = unshared(self._old.arcs, self._new.arcs)
        old_ids = {arc.id for arc in old_arcs if arc.id}
        if not old_ids:
            return old_ids
        new_ids = {arc.id for arc in self._new.arcs if arc.id}
        return old_ids - new_ids - self._node_by_id.keys()


def _unshared_nodes(splice: NetSplice, net: Net) -> tuple[list[tuple[Node, Span]], list[Node]]:
    """Return the file's nodes with their spans, and those of the edited net, that have the id of one not shared."""
    old_nodes = nodes(splice.saved_net)
    new_nodes = nodes(net)
    old_places, new_places = unshared(splice.saved_net.places, net.places)
    old_transitions, new_transitions = unshared(splice.saved_net.transitions, net.transitions)
    unshared_nodes: list[Node] = [*old_places, *new_places, *old_transitions, *new_transitions]
    ids = {node.id for node in unshared_nodes}
    indexes = [index for index, node in enumerate(old_nodes) if node.id in ids]
    spans = (splice.source_map.places + splice.source_map.transitions).take(indexes)
    return list(zip(map(old_nodes.__getitem__, indexes), spans)), [node for node in new_nodes if node.id in ids]


def _spans_of(some: Sequence[Arc], elements: Sequence[Arc], spans: Spans) -> Spans:
    """Return the spans of some of the elements, which are in the same order."""
    if not some:
        return spans.take([])
    identities = set(map(id, some))
    return spans.take([index for index, element in enumerate(elements) if id(element) in identities])


def _count_differs(old: int, new: int) -> bool:
    """Return whether a marking or a weight must be written. One that was not read must, even if it seems the same."""
    return old != new or isinstance(old, UnreadCount)


def splice_names_and_positions(splice: NetSplice, net: Net) -> bool:
    """Add the edits that give the file's nodes their names and positions in `net`. Return whether there were any."""
    old_nodes, new_nodes = _unshared_nodes(splice, net)
    new_by_id = {node.id: node for node in new_nodes}
    has_changes = False
    for old, span in old_nodes:
        new = new_by_id.get(old.id, old)
        if is_renamed(old, new):
            _set_name(splice, span, new)
            has_changes = True
        if is_moved(old, new):
            _set_position(splice, span, new)
            has_changes = True
    return has_changes


def _set_name(splice: NetSplice, span: Span, node: Node) -> None:
    """Overwrite the text of the node's name, or give it the dialect's label for a name."""
    if old_name := splice.label_text_span(span, "name"):
        splice.replace_text(old_name, escape(node.name or ""))
    else:
        splice.replace_label(span, "name", splice.dialect.node_xml(splice.settings, node))


def _set_position(splice: NetSplice, span: Span, node: Node) -> None:
    """Overwrite the node's coordinates, or give it the dialect's graphics if it has none."""
    graphics = last_child(splice.text, span, "graphics")
    position = last_child(splice.text, graphics, "position") if graphics else None
    if position:
        x_span = attribute_span(splice.text, position, "x")
        y_span = attribute_span(splice.text, position, "y")
    else:  # TAPAAL has them in attributes of the node itself.
        x_span = attribute_span(splice.text, span, "positionX")
        y_span = attribute_span(splice.text, span, "positionY")
    if x_span and y_span and node.position:
        x, y = node.position
        splice.replace_text(x_span, str(round(x)))
        splice.replace_text(y_span, str(round(y)))
    elif not graphics:
        splice.replace_label(span, "graphics", splice.dialect.node_xml(splice.settings, node))


def lost_tool_data(splice: NetSplice, net: Net) -> list[Diagnostic]:
    """Return a warning if an element with another tool's data in it was removed and written anew, as for a new id."""
    if not splice.removed_elements:
        return []
    # An element that was only changed still has its line in the file.
    surviving_lines = {element.line for element in nodes_and_arcs(net)}
    lost = []
    for element, span in zip(nodes_and_arcs(splice.saved_net), splice.source_map.element_spans()):
        is_rewritten = span in splice.removed_elements and element.line in surviving_lines
        if is_rewritten and _FOREIGN_BLOCK.search(splice.text, *span):
            lost.append(describe(element))
    if not lost:
        return []
    message = f"wrote anew, without the editor's own data: {abbreviate(lost, 3)}"
    return [diagnostic_at(net, "warning", Code.LOST, message, hint="change ids and the ends of arcs in the editor")]
