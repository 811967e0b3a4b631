"""Reads the `toolspecific` blocks of a net. Our records are applied last, so that they override the editor's labels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from lxml import etree

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Severity
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.pnml.dialects.standard import Dialect, PnmlBuilder
from pnml_tools.formats.pnml.input_records import INPUTS, RESULTS, Records, add_record, report_unread_record, version_of
from pnml_tools.formats.pnml.labels import foreign_data
from pnml_tools.formats.pnml.read.overriding import Overriding, Stored, apply_records
from pnml_tools.formats.pnml.read.source_map import SourceMap
from pnml_tools.formats.pnml.unread_records import UNREAD_RECORD, read_unread_record
from pnml_tools.io.xml.groups import Group
from pnml_tools.io.xml.markup import Element, children, name_of, text_of
from pnml_tools.model.elements import Arc, Node
from pnml_tools.model.net import nodes
from pnml_tools.model.stored_records import StoredDigest
from pnml_tools.model.times import parse_count


class BlockReader:
    def __init__(self, builder: PnmlBuilder, dialect: Dialect, source_map: SourceMap) -> None:
        self._builder, self._dialect, self._source_map = builder, dialect, source_map
        self._in_parts: Stored = []
        self._in_net: list[Element] = []
        self._stored_unit: str | None = None

    def read_in_container(self, container: Element) -> str:
        """Take note of our blocks in a net or a page, and return those of other tools as XML."""
        foreign = ""
        for block in children(container, "toolspecific"):
            tool = block.get("tool", "")
            if tool in (INPUTS, RESULTS):
                self._source_map.blocks[tool].append(self._builder.outline.spans[block])
                if self._is_readable(block, None):
                    self._read_net_block(block)
            elif tool not in self._dialect.tools:
                foreign += foreign_data(self._builder, block, None)
        return foreign

    def _read_net_block(self, block: Element) -> None:
        if block.get("tool") == RESULTS:
            self._source_map.result_elements.append(block)
            self._note_results(block)
            names = (assumption.get("ignored") for assumption in children(block, "assumption"))
            ignored = frozenset(filter(None, names))
            for summary in children(block, "summary"):
                digest = summary.get("digest", "")
                self._source_map.stored_digest = StoredDigest(digest, version_of(block) or 1, ignored)
            return
        for record in block.iterchildren(etree.Element):
            if name_of(record) == "timeUnit":
                self._read_unit(text_of(record).strip() or None)
            elif name_of(record) == UNREAD_RECORD:
                read_unread_record(self._builder.net, record, self._builder.outline.line_of(record))
            elif name_of(record) == "timeScale":
                self._read_scale(text_of(record))
            else:
                self._in_net.append(record)

    def _note_results(self, block: Element) -> None:
        """Until a summary gives their digest, they match no net."""
        self._source_map.stored_digest = self._source_map.stored_digest or StoredDigest("", version_of(block) or 1)

    def _read_unit(self, unit: str | None) -> None:
        if self._stored_unit not in (None, unit):
            report_unread_record(self._builder, "timeUnit", "the first of two records <timeUnit>")
        self._builder.net.time_unit = self._stored_unit = unit

    def _read_scale(self, text: str) -> None:
        try:
            self._builder.time_scale = parse_count(text, 1)
        except ValueError as error:
            self._builder.report(
                "error", Code.BAD_NUMBER, f"the scale of the editor's times: {error}", hint="correct it"
            )

    def note_group(self, group: Group) -> bool:
        """Whether its parts have blocks of inputs, or other tools' data."""
        blocks = list(children(group.element, "toolspecific"))
        tools = {block.get("tool") for block in blocks}
        if tools & {INPUTS, RESULTS}:
            self._source_map.annotated.append(group)
        for block in blocks:
            if block.get("tool") == RESULTS and self._is_readable(block, None):
                self._note_results(block)
        return bool(tools - {RESULTS, *self._dialect.tools})

    @staticmethod
    def remove_results(element: Element) -> None:
        for block in list(children(element, "toolspecific")):
            if block.get("tool") == RESULTS:
                element.remove(block)

    def read_in_part(self, element: Element, part: Node | Arc) -> tuple[Records, str]:
        """Our records, and other tools' blocks as XML."""
        records, foreign = Records(), ""
        for block in children(element, "toolspecific"):
            tool = block.get("tool")
            if tool == INPUTS:
                for record in block.iterchildren(etree.Element) if self._is_readable(block, part) else ():
                    add_record(self._builder, record, part, records)
            elif tool != RESULTS and tool not in self._dialect.tools:
                foreign += foreign_data(self._builder, block, part)
        return records, foreign

    def apply_later(self, records: Records | None, parts: Sequence[Node | Arc]) -> None:
        if records and records.values:
            self._in_parts.append((records, parts))

    def _is_readable(self, block: Element, part: Node | Arc | None) -> bool:
        if version_of(block):
            return True
        are_inputs = block.get("tool") == INPUTS
        if are_inputs or not self._source_map.newer_results:
            what, version = "times" if are_inputs else "results", quoted(block.get("version", ""))
            message = f"the stored {what} have format version {version}, which this release does not know"
            severity: Severity = "error" if are_inputs else "warning"
            self._builder.report(severity, Code.NEWER_VERSION, message, part, "upgrade pnml-tools")
        self._source_map.newer_results |= not are_inputs
        return False

    def apply_records(self, *, prefer_editor: bool) -> None:
        stored = self._with_those_in_net() if self._in_net else self._in_parts
        dialect = self._source_map.editable_as or self._dialect
        if dialect.labelled:
            Overriding(self._builder, dialect, self._source_map, stored, prefer_editor=prefer_editor).apply()
        else:
            apply_records(stored)

    def _with_those_in_net(self) -> Stored:
        """Each part's records together with those in the net's block that name it."""
        builder = self._builder
        named: dict[str, Node | Arc] = {arc.id: arc for arc in builder.net.arcs if arc.id}
        named.update((node.id, node) for node in nodes(builder.net))
        found = {id(part): (records.copy(), part) for records, parts in self._in_parts for part in parts}
        for record in self._in_net:
            if part := named.get(record.get("ref", "")):
                add_record(builder, record, part, found.setdefault(id(part), (Records(), part))[0])
                continue
            name = name_of(record)
            ref = quoted(record.get("ref", ""))
            report_unread_record(builder, name, f"the record <{name}> for {ref}, which is no node")
            message = f"<{name}> in the net's block refers to {ref}, which is no node"
            builder.report("warning", Code.DANGLING_REFERENCE, message, hint="correct its ref, or remove it")
            builder.net.diagnostics[-1] = replace(builder.net.diagnostics[-1], line=builder.outline.line_of(record))
        return [(records, [part]) for records, part in found.values()]
