"""The edits of a PNML text that every change to one of its nets is made of: counts, and our records of inputs.

A *splice* is a set of edits, each of which replaces a *span*, the text between two offsets. A *count* is a marking or a
weight. A *record* is our XML for one value, such as `<servers>2</servers>`, and stands in a *block*, a `<toolspecific>`
of ours in a node, an arc or the net. A *model* is an element as the dialect writes it, from which a label is copied.
"""

from __future__ import annotations

import html
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import InputError
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.formats.pnml.dialects.standard import FileSettings
from pnml_tools.formats.pnml.dialects.standard_writing import in_ascii
from pnml_tools.formats.pnml.input_records import (
    INPUTS,
    TIME_PETRI_NET_RECORD,
    input_block,
    time_petri_net_record,
    with_reference,
)
from pnml_tools.formats.pnml.read.reader import read_document
from pnml_tools.formats.pnml.read.source_map import Document
from pnml_tools.formats.pnml.unread_records import UNREAD_RECORD, unread_records
from pnml_tools.io.files import Source
from pnml_tools.io.xml.markup import escape
from pnml_tools.io.xml.spans import (
    Span,
    attribute_span,
    attribute_value,
    child_spans,
    find_child,
    local_name,
    text_at,
    whole_span,
)
from pnml_tools.io.xml.text_splice import TextSplice, without_prefixes
from pnml_tools.model.elements import Arc, Node, Place, Transition
from pnml_tools.model.net import Net, diagnostic_at


class ComposedNetError(InputError):
    """The net was put together from subprocesses or components, so the edit has no one place in the text."""


class RecordChange(NamedTuple):
    """New records for one node or arc."""

    #: Where the element stands. One that is being added has `NO_SPAN`.
    span: Span
    #: The records as XML, by their names. An empty one is removed, and one that is not named stays.
    records: dict[str, str]


class _RecordKey(NamedTuple):
    """What tells the records in a net's block apart."""

    #: The record's name. A net can have many records of unread meaning, so for those it is their whole XML.
    name: str
    #: The id of the node or arc to which it belongs, or None if it belongs to the net.
    ref: str | None = None


class NetSplice(TextSplice):
    """Edits to the text of one net of a document. The document itself is never changed."""

    def __init__(self, document: Document, index: int) -> None:
        super().__init__(document.source)
        self._document = document
        self.dialect = document.dialect
        #: The net as the text has it before the edits.
        self.saved_net = document.nets[index]
        self.source_map = document.source_maps[index]
        self.settings = FileSettings(self.saved_net.time_unit, self.source_map.token_class)
        #: The dialect in the form that this file's labels have.
        self.label_dialect = self.source_map.editable_as or self.dialect
        #: The spans of the nodes and arcs that the edits remove. No other edit may reach into them.
        self.removed_elements: set[Span] = set()

    @property
    def has_edits(self) -> bool:
        """Whether any text is to be replaced, removed or appended."""
        return bool(self._edits) or self.appends_elements

    def replace_text(self, span: Span, new: str) -> None:
        super().replace_text(span, in_ascii(new) if self.dialect.is_ascii else new)

    def append(self, parent: Span, xml: str) -> None:
        super().append(parent, in_ascii(xml) if self.dialect.is_ascii else xml)

    def new_source(self) -> Source:
        """Return the text with the edits made."""
        return replace(self.source, text="".join(self.pieces()))

    def read_back(self) -> Document:
        """Return the document that the text gives with the edits made. If they change nothing, it is not parsed."""
        source = self.new_source()
        return self._document if source.text == self.text else read_document(source)

    def remove_element(self, span: Span) -> None:
        """Remove a node, an arc or a reference node."""
        if span not in self.removed_elements:
            self.removed_elements.add(span)
            self.remove(span)

    def composed_net_error(self, message: str) -> ComposedNetError:
        error = diagnostic_at(self.saved_net, "error", Code.UNSUPPORTED, message, hint=Fix("convert-first"))
        return ComposedNetError([error])

    def set_marking(self, span: Span, tokens: int) -> None:
        """Give the place at a span a new initial marking."""
        for step in self.dialect.repeated_markings:
            if repetition := find_child(self.text, span, step):
                self.remove(repetition)
        if self._replace_count(span, "initialMarking", "initialMarking", tokens):
            return
        model = self.dialect.node_xml(self.settings, Place("p", tokens=tokens))
        if not self._copy_count_label(span, "initialMarking", model) and tokens != 0:
            self.add_attribute(span, "initialMarking", str(tokens))

    def set_weight(self, span: Span, arc: Arc, source: Node | None) -> None:
        """Give the arc at a span the weight of `arc`, which leads from the node `source`."""
        if self._replace_count(span, "weight", "inscription", arc.weight):
            return
        model = self.dialect.arc_xml(self.settings, arc, source or Transition(arc.source), Transition(arc.target))
        if not self._copy_count_label(span, "inscription", model) and arc.weight != 1:
            self.add_attribute(span, "weight", str(arc.weight))

    def _replace_count(self, span: Span, attribute: str, label: str, count: int) -> bool:
        """Overwrite the number in the element's attribute, or else in its label. Return whether there was one."""
        number = attribute_span(self.text, span, attribute)
        if number and self.source_map.is_composed:
            raise self.composed_net_error("a component's marking or weight cannot be changed in place")
        if self.dialect.has_label_for_each_token:
            return False
        number = number or self.label_text_span(span, label)
        if number is None:
            return False
        old_text = text_at(self.text, number).strip()
        self.replace_text(number, escape(self.dialect.count_text(self.settings, count, old_text)))
        return True

    def _copy_count_label(self, span: Span, label: str, model: str) -> bool:
        """Give the element the model's label for a count. Return False if the dialect has no such label for it."""
        if not self.dialect.has_label_for_each_token:
            return self.replace_label(span, label, model)
        old_labels = [child for name, child in child_spans(self.text, span) if name == label]
        new_labels = [text_at(model, child) for name, child in child_spans(model, whole_span(model)) if name == label]
        self.replace_blocks(span, old_labels, "".join(new_labels))
        return True

    def write_records(
        self,
        net: Net,
        changes: Mapping[str, RecordChange],
        *,
        removed_ids: Collection[str] = (),
        scale: int | None = None,
        with_unit: bool = False,
    ) -> None:
        """Write the changes, by the ids of their elements, into our blocks of inputs. Call this once for a splice.

        The net's own block gets the unit and the unread meaning of `net`, and the `scale` by which the editor's times
        are to be divided. It loses the records of `removed_ids`. `with_unit` states a unit that is unchanged too.
        """
        old_records = self._records_in_net_block()
        records = {}
        for key, record in old_records.items():
            change = None if key.ref is None else changes.get(key.ref)
            is_changed = change is not None and key.name in change.records
            if not is_changed and key.ref not in removed_ids:
                records[key] = record
        # With our times goes their unit: an editor's own unit may change when its times do.
        must_fix_unit = bool(self.dialect.units) and (bool(changes) or with_unit)
        if net.time_unit and (must_fix_unit or net.time_unit != self.saved_net.time_unit):
            records[_RecordKey("timeUnit")] = f"<timeUnit>{escape(net.time_unit)}</timeUnit>"
        if scale:
            records[_RecordKey("timeScale")] = f"<timeScale>{scale}</timeScale>"
        if record := time_petri_net_record(net, is_implied=self.saved_net.extras.is_time_petri_net):
            records[_RecordKey(TIME_PETRI_NET_RECORD)] = record
        shown_by_file = unread_records(self.saved_net.extras.unread_meaning)
        for record in unread_records(net.extras.unread_meaning):
            if record not in shown_by_file:
                records[_RecordKey(record)] = record
        for element_id, change in changes.items():
            if not self.dialect.records_in_net:
                self._write_into_element(change)
                continue
            for name, record in change.records.items():
                if record:
                    records[_RecordKey(name, element_id)] = with_reference(record, element_id)
        if records != old_records:
            self.replace_blocks(self.source_map.net, self.source_map.net_blocks[INPUTS], input_block(records.values()))

    def _records_in(self, blocks: Iterable[Span]) -> list[tuple[str, Span]]:
        """Return the name and the span of each record in the blocks."""
        return [record for block in blocks for record in child_spans(self.text, self._unwrapped(block))]

    def _unwrapped(self, block: Span) -> Span:
        """Return the span of the element that has a block's records, within any wrapping by PNML Framework."""
        while True:
            content = [span for _, span in child_spans(self.text, block)]
            if len(content) != 1 or local_name(self.text, content[0][0]) != "toolspecific":
                return block
            (block,) = content

    def _records_in_net_block(self) -> dict[_RecordKey, str]:
        """Return as XML the records that the blocks of inputs in the net and its pages have."""
        records = {}
        for name, span in self._records_in(self.source_map.net_blocks[INPUTS]):
            xml = without_prefixes(text_at(self.text, span))
            ref = attribute_value(self.text, span, "ref")
            key = _RecordKey(xml if name == UNREAD_RECORD else name, None if ref is None else html.unescape(ref))
            records[key] = xml
        return records

    def _write_into_element(self, change: RecordChange) -> None:
        """Replace an element's blocks of inputs by one, with the records that they had and those that are new."""
        old_blocks = self.source_map.blocks_in(change.span, INPUTS)
        records = {name: without_prefixes(text_at(self.text, span)) for name, span in self._records_in(old_blocks)}
        records.update(change.records)
        self.replace_blocks(change.span, old_blocks, input_block(records.values()))
