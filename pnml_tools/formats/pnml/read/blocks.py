"""Reads the `toolspecific` blocks of a net: our inputs, the digest of our results, and other tools' data.

A *record* is one child of a block of ours, such as `<servers>2</servers>`. The *digest* is a hash of the net for which
the results were stored. The *source map* tells saving where things stand in the text.

Our records are only gathered at first, and applied once the net is whole, so that they override the editor's labels.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from lxml import etree

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.pnml.dialects.standard import Dialect
from pnml_tools.formats.pnml.dialects.standard_reading import PnmlBuilder
from pnml_tools.formats.pnml.input_records import INPUTS, RESULTS, TIME_PETRI_NET_RECORD, unwrapped, version_of
from pnml_tools.formats.pnml.read.labels import foreign_data
from pnml_tools.formats.pnml.read.overriding import Overriding
from pnml_tools.formats.pnml.read.records import (
    RecordedElements,
    Records,
    apply_records,
    read_record,
    report_unread_record,
)
from pnml_tools.formats.pnml.read.source_map import SourceMap
from pnml_tools.formats.pnml.unread_records import UNREAD_RECORD, read_unread_record
from pnml_tools.io.xml.groups import Group
from pnml_tools.io.xml.markup import Element, children, name_of, text_of
from pnml_tools.model.elements import Arc, Node
from pnml_tools.model.field_texts import parse_flag
from pnml_tools.model.net import nodes
from pnml_tools.model.stored_records import StoredDigest
from pnml_tools.model.times import parse_count


class BlockReader:
    """Gathers what the blocks of one net say, and notes in its source map where ours stand."""

    def __init__(self, builder: PnmlBuilder, dialect: Dialect, source_map: SourceMap) -> None:
        self._builder = builder
        self._dialect = dialect
        self._source_map = source_map
        #: The records that stand in the nodes and arcs themselves.
        self._recorded: list[RecordedElements] = []
        #: The records in the net's block that name a node or an arc by `ref`.
        self._records_with_reference: list[Element] = []
        self._stored_unit: str | None = None
        self._is_time_petri_net: bool | None = None

    def read_in_container(self, container: Element) -> str:
        """Read our blocks in a net or a page, and return those of other tools as XML."""
        foreign_xml = ""
        for block in children(container, "toolspecific"):
            tool = block.get("tool", "")
            if tool in (INPUTS, RESULTS):
                self._source_map.net_blocks[tool].append(self._builder.outline.spans[block])
                if not self._check_version(block, None):
                    continue
                if tool == RESULTS:
                    self._read_net_results(unwrapped(block))
                else:
                    self._read_net_inputs(unwrapped(block))
            elif tool not in self._dialect.tools:
                foreign_xml += foreign_data(self._builder, block, None)
        return foreign_xml

    def _read_net_results(self, block: Element) -> None:
        """Read of the net's block of results just what tells whether they are stale. The rest is read on demand."""
        self._source_map.result_blocks.append(block)
        self._note_that_results_exist(block)
        names = [assumption.get("ignored") for assumption in children(block, "assumption")]
        ignored = frozenset(name for name in names if name)
        for summary in children(block, "summary"):
            digest = summary.get("digest", "")
            self._source_map.stored_digest = StoredDigest(digest, version_of(block) or 1, ignored)

    def _note_that_results_exist(self, block: Element) -> None:
        """Give the net an empty digest, which matches no net, until a summary gives the true one."""
        if self._source_map.stored_digest is None:
            self._source_map.stored_digest = StoredDigest("", version_of(block) or 1)

    def _read_net_inputs(self, block: Element) -> None:
        """Read the records of the net itself, and put by those that belong to its nodes and arcs."""
        for record in block.iterchildren(etree.Element):
            name = name_of(record)
            if name == "timeUnit":
                self._read_unit(text_of(record).strip() or None)
            elif name == UNREAD_RECORD:
                read_unread_record(self._builder.net, record, self._builder.outline.line_of(record))
            elif name == "timeScale":
                self._read_scale(text_of(record))
            elif name == TIME_PETRI_NET_RECORD:
                self._read_time_petri_net_mark(text_of(record))
            else:
                self._records_with_reference.append(record)

    def _read_unit(self, unit: str | None) -> None:
        """Give the net its unit. Of two different ones the later counts, and the earlier is reported as unread."""
        if self._stored_unit not in (None, unit):
            report_unread_record(self._builder, "timeUnit", "the first of two records <timeUnit>")
        self._stored_unit = unit
        self._builder.net.time_unit = unit

    def _read_time_petri_net_mark(self, text: str) -> None:
        """Keep whether the net is a time Petri net, for `apply_records`, which comes after the dialect's own word."""
        try:
            self._is_time_petri_net = parse_flag(text)
        except ValueError:
            report_unread_record(self._builder, TIME_PETRI_NET_RECORD, f"<{TIME_PETRI_NET_RECORD}> {quoted(text)}")

    def _read_scale(self, text: str) -> None:
        """Read the factor by which the times in the editor's labels were multiplied to make them whole."""
        try:
            self._builder.time_scale = parse_count(text, 1)
        except ValueError as error:
            message = f"the scale of the editor's times: {error}"
            self._builder.report("error", Code.BAD_NUMBER, message, hint="correct it")

    def note_group(self, group: Group) -> bool:
        """Note our blocks in a group of nodes or arcs. Return whether it has any that `read_in_element` must read."""
        blocks = list(children(group.element, "toolspecific"))
        tools = {block.get("tool") for block in blocks}
        if INPUTS in tools or RESULTS in tools:
            self._source_map.groups_with_blocks.append(group)
        for block in blocks:
            if block.get("tool") == RESULTS and self._check_version(block, None):
                self._note_that_results_exist(block)
        return bool(tools - {RESULTS, *self._dialect.tools})

    def read_in_element(self, xml: Element, element: Node | Arc) -> tuple[Records, str]:
        """Return our records in the XML of a node or an arc, and other tools' blocks in it as XML."""
        records = Records()
        foreign_xml = ""
        for block in children(xml, "toolspecific"):
            tool = block.get("tool")
            if tool == INPUTS:
                if self._check_version(block, element):
                    for record in unwrapped(block).iterchildren(etree.Element):
                        read_record(self._builder, record, element, records)
            elif tool != RESULTS and tool not in self._dialect.tools:
                foreign_xml += foreign_data(self._builder, block, element)
        return records, foreign_xml

    def apply_later(self, records: Records | None, elements: Sequence[Node | Arc]) -> None:
        """Keep the records that these elements share, for `apply_records`."""
        if records and (records.values or records.own_names):
            self._recorded.append(RecordedElements(records, elements))

    def _check_version(self, block: Element, element: Node | Arc | None) -> bool:
        """Return whether this release knows the version of one of our blocks.

        If not, a block of inputs is an error, and the blocks of results get one warning for all.
        """
        if version_of(block):
            return True
        version = quoted(block.get("version", ""))
        cause = f"have format version {version}, which this release does not know"
        hint = "upgrade pnml-tools"
        if block.get("tool") == INPUTS:
            self._builder.report("error", Code.NEWER_VERSION, f"the stored times {cause}", element, hint)
        elif not self._source_map.has_newer_results:
            self._builder.report("warning", Code.NEWER_VERSION, f"the stored results {cause}", element, hint)
            self._source_map.has_newer_results = True
        return False

    def apply_records(self, *, prefer_editor: bool) -> None:
        """Give the net's elements the values of our records, unless a label of the editor supersedes them."""
        if self._is_time_petri_net is not None:
            net = self._builder.net
            net.extras = net.extras._replace(is_time_petri_net=self._is_time_petri_net)
        recorded = self._recorded
        if self._records_with_reference:
            recorded = self._joined_with_net_block()
        self._restore_names(recorded)
        dialect = self._source_map.editable_as or self._dialect
        if dialect.labelled:
            Overriding(self._builder, dialect, self._source_map, recorded, prefer_editor=prefer_editor).apply()
        else:
            apply_records(recorded)

    def _restore_names(self, recorded: Sequence[RecordedElements]) -> None:
        """Give its own name to each node that was written under another, and has not been renamed since."""
        for records, elements in recorded:
            if not records.own_names:
                continue
            for node in elements:
                if not isinstance(node, Arc) and node.name and node.name in records.own_names:
                    self._source_map.written_names[node.id] = node.name
                    node.name = records.own_names[node.name]

    def _joined_with_net_block(self) -> list[RecordedElements]:
        """Return for each element its own records, together with those in the net's block that name it."""
        net = self._builder.net
        element_by_id: dict[str, Node | Arc] = {arc.id: arc for arc in net.arcs if arc.id}
        element_by_id.update((node.id, node) for node in nodes(net))
        # The keys are Python's `id`s of the elements, since PNML ids may be absent or repeated.
        joined: dict[int, RecordedElements] = {}
        for records, elements in self._recorded:
            for element in elements:
                joined[id(element)] = RecordedElements(records.copy(), [element])
        for record in self._records_with_reference:
            owner = element_by_id.get(record.get("ref", ""))
            if owner is None:
                self._report_dangling_reference(record)
                continue
            if id(owner) not in joined:
                joined[id(owner)] = RecordedElements(Records(), [owner])
            read_record(self._builder, record, owner, joined[id(owner)].records)
        return list(joined.values())

    def _report_dangling_reference(self, record: Element) -> None:
        """Report a record in the net's block that names no node: as unread meaning, and by a warning at its line."""
        builder = self._builder
        name = name_of(record)
        reference = quoted(record.get("ref", ""))
        report_unread_record(builder, name, f"the record <{name}> for {reference}, which is no node")
        message = f"<{name}> in the net's block refers to {reference}, which is no node"
        builder.report("warning", Code.DANGLING_REFERENCE, message, hint="correct its ref, or remove it")
        diagnostics = builder.net.diagnostics
        diagnostics[-1] = replace(diagnostics[-1], line=builder.outline.line_of(record))


def remove_result_blocks(xml: Element) -> None:
    """Take our blocks of results out of the XML of a node."""
    for block in list(children(xml, "toolspecific")):
        if block.get("tool") == RESULTS:
            xml.remove(block)
