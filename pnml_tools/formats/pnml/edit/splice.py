"""Puts a changed net, or its results, into the PNML file that it was read from."""

import html
import re
from collections import defaultdict, deque
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.formats.pnml.dialects.standard import PT_NET, Dialect, FileSettings, arc_xml
from pnml_tools.formats.pnml.input_records import (
    INPUTS,
    RESULTS,
    block,
    changed_records,
    has_same_records,
    identity_of_records,
    lines,
    noting_absent_labels,
    record_elements,
    record_names,
    records_beside,
)
from pnml_tools.formats.pnml.read.source_map import Document
from pnml_tools.formats.pnml.special_arcs import EXTENSION_TYPES, arc_type_label, extension_type
from pnml_tools.formats.pnml.unread_records import UNREAD_RECORD, unread_records
from pnml_tools.io.xml.markup import coordinate_text, escape, name_of
from pnml_tools.io.xml.spans import NO_SPAN, Span, Spans, attribute_span, child_spans, find_child, tag_name
from pnml_tools.io.xml.text_splice import Edit, TextSplice, append_edit, unprefixed
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import Arc, Node, Place, Point, Transition, describe, extras_of
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.net import Net, diagnostic_at, nodes
from pnml_tools.model.times import ZERO, UnreadCount


class ComposedNetError(InputError):
    """The net's parts are not the file's elements, so the edit has no place in the text."""


@dataclass(frozen=True)
class ResultRecords:
    """The records of the result blocks as XML. The lists are parallel to the net's."""

    net: str
    transitions: Sequence[str]
    places: Sequence[str]


_START_OF_TAG = re.compile(r"<\w+\W")
_FOREIGN_BLOCK = re.compile(r"""toolspecific\s[^>]*tool\s*=\s*["'](?!pnml-tools)""")


def arcs_differ(old: Net, new: Net) -> bool:
    """A weight that could not be read may equal the one that repairs it."""
    return new.arcs is not old.arcs and (new.arcs != old.arcs or any(extras_of(arc).unread for arc in old.arcs))


def is_renamed(old: Node, new: Node) -> bool:
    """A node without a name goes by its id."""
    return (old.name or old.id) != (new.name or new.id)


def is_moved(old: Node, new: Node) -> bool:
    """A node without a position stays where its editor has it."""
    return new.position is not None and new.position != old.position


def arc_points(dialect: Dialect, arc: Arc, by_id: dict[str, Node]) -> tuple[Point, ...]:
    """An arc's points as the editor lists them."""
    points = list(arc.bends)
    if dialect.whole_paths:
        points = [by_id[arc.source].position or (0, 0), *points, by_id[arc.target].position or (0, 0)]
    return tuple((x + dialect.half_size, y + dialect.half_size) for x, y in points)


def _first_results(text: str, spans: Spans, contents: Sequence[str]) -> Iterator[Edit]:
    """The edits for nodes that have no results yet, in order. They are made as they are written, not held.

    Nodes that are indented and end alike get their block in the same way, so that is worked out once for each.
    """
    ways: dict[tuple[str, str, bool, bool], tuple[int, int, str, str, str, str]] = {}
    order = np.argsort(spans.starts, kind="stable")
    for (start, end), content in zip(spans.take(order), map(contents.__getitem__, order.tolist())):
        last = text.rindex("<", start, end)
        ending = tag_name(text, start) if last == start else text[text.rindex(">", start, last) : end]
        is_empty = text.rfind("<", start + 1, last) < 0
        key = text[text.rfind(">", 0, start) : start], ending, is_empty, "<term " in content
        if key not in ways:
            at, until, framed = append_edit(text, (start, end), (block(RESULTS, "\0\n\0<\0", like=content),))
            opening, margin, tag, closing = framed.split("\0")
            ways[key] = end - at, end - until, opening, margin, tag, closing
        before, behind, opening, margin, tag, closing = ways[key]
        if tag != "<":
            content = content.replace("<", tag).replace(f"{tag}/", f"</{tag[1:]}")
        yield end - before, end - behind, opening + content.replace("\n", margin) + closing


def _referring(records: str, key: str) -> str:
    """Records for the net's block: each names its node."""
    reference = f' ref="{escape(key)}"'
    for tag in set(_START_OF_TAG.findall(records)):
        records = records.replace(tag, f"{tag[:-1]}{reference}{tag[-1]}")
    return records


def _plus(time: Fraction | None, more: Fraction) -> Fraction:
    """Most times are absent, and adding fractions is slow."""
    return time + more if time and more else time or more


def _durations_in_holds(labelled: list[Node | Arc], wanted: Net) -> set[str]:
    """The transitions whose every output place has a longer time in the editor's labels than in `wanted`."""

    def least_stays(net: Net) -> dict[str, Fraction]:
        out = arcs_by_end(net)[1]
        return {p.id: _plus(p.hold, min([a.hold or ZERO for a in out[p.id]], default=ZERO)) for p in net.places}

    labels = Net(
        places=[part for part in labelled if isinstance(part, Place)],
        transitions=wanted.transitions,
        arcs=[part for part in labelled if isinstance(part, Arc)],
    )
    longer, own, out = least_stays(labels), least_stays(wanted), arcs_by_end(wanted)[1]
    timed = (transition.id for transition in wanted.transitions if transition.duration and out[transition.id])
    return {key for key in timed if all(longer.get(arc.target, 0) > own.get(arc.target, 0) for arc in out[key])}


class Splice(TextSplice):
    """Edits to one net of a document."""

    def __init__(self, document: Document, index: int) -> None:
        super().__init__(document.source)
        self.dialect, self.old, self.source_map = document.dialect, document.nets[index], document.source_maps[index]
        self.settings = FileSettings(self.old.time_unit, self.source_map.token_class)
        self._gone: set[Span] = set()
        self._editable = self.source_map.editable_as or self.dialect
        #: Whether the net has an extension type of ISO PNML, in which every arc says its kind.
        self._has_arc_types = False

    def set_results(self, records: ResultRecords | None) -> None:
        """Replace the stored results, or with None remove them."""
        text, source_map = self.text, self.source_map
        if records and source_map.newer_results:
            message = "the file holds results of a newer format version, which would be lost"
            hint = Fix("strip-newer-results")
            raise input_error(Code.NEWER_VERSION, message, file=self.old.file, hint=hint)
        spans = source_map.transitions + source_map.places
        contents = [*records.transitions, *records.places] if records else [""] * len(spans.starts)
        in_net = records.net if records else ""
        if self.dialect.records_in_net:
            parts: list[Node] = [*self.old.transitions, *self.old.places]
            in_net += "".join(_referring(content, part.id) for content, part in zip(contents, parts))
            contents = [""] * len(contents)
        if RESULTS in text or self._appended:
            for span, content in zip(spans, contents):
                if span not in self._gone:
                    self.replace_blocks(span, self.blocks_in(span, RESULTS), block(RESULTS, content))
        elif records and not self.dialect.records_in_net:
            self._streamed = _first_results(text, spans, contents)
        self.replace_blocks(source_map.net, source_map.blocks[RESULTS], block(RESULTS, in_net))

    def set_model(self, new: Net) -> None:
        """Make the file read as `new`. Parts that it shares with the file's net are known by their ids.

        Parts that are added are spelled without times, and get them from our records.
        """
        old, source_map = self.old, self.source_map
        if new is old:
            return
        spans = dict(zip((node.id for node in nodes(old)), [*source_map.places, *source_map.transitions]))
        before = {node.id: node for node in nodes(old)}
        after = {node.id: node for node in nodes(new)}
        changes: dict[str, dict[str, str]] = {}
        for key, node in after.items():
            was = before.get(key)
            if was is not None and was is not node and (was != node or extras_of(was).unread):
                changes[key] = self._changed_records(was, node)
                if (
                    isinstance(was, Place)
                    and isinstance(node, Place)
                    and (was.tokens != node.tokens or isinstance(was.tokens, UnreadCount))
                ):
                    self.set_count(spans[key], node)
                    # The editor's own label would make new tokens wait, which the net that we stored does not.
                    if self.dialect.initial_tokens_wait and not was.tokens and self._has_our_times:
                        release = record_elements(node).get("release", "<release>0</release>")
                        changes[key] = noting_absent_labels({"release": release}, node) | changes[key]
        if before.keys() != after.keys():
            changes |= self._set_nodes(before, after, spans)
        gone = before.keys() - after.keys()
        if arcs_differ(old, new):
            self._set_net_type(new)
            changes |= self._set_arcs(new, before, after, spans)
            gone |= {arc.id for arc in old.arcs if arc.id} - {arc.id for arc in new.arcs} - after.keys()
        self._set_inputs(
            new,
            {key: change for key, change in changes.items() if change},
            spans,
            gone,
            scale=source_map.time_scale if any(changes.values()) else None,
        )

    def _set_net_type(self, new: Net) -> None:
        """Give an ISO place/transition net the extension type that its new arcs call for."""
        stated = attribute_span(self.text, self.source_map.net[0], "type")
        if self.dialect.name != "iso" or stated is None:
            return
        old_type = self.text[slice(*stated)].strip()
        if old_type != PT_NET and old_type not in EXTENSION_TYPES:
            return
        new_type = extension_type(new) or old_type
        self._has_arc_types = new_type in EXTENSION_TYPES
        if new_type != old_type:
            self.replace_text(stated, new_type)

    def _changed_records(self, was: Node | Arc, part: Node | Arc) -> dict[str, str]:
        changed = changed_records(was, part)
        if not self._editable.labelled:
            if changed.get("duration", "").endswith("none</duration>"):
                changed["duration"] = ""  # Without a label to override, a duration goes with its record.
            return noting_absent_labels(changed, part)
        needed = records_beside(self.source_map.labelled.get(id(was), was), part)
        return {name: needed.get(name, "") for name in changed}

    def restate(self, wanted: Net, forced: Collection[int] = ()) -> None:
        """Give each part that does not read as in `wanted` just the records that it needs beside its labels.

        The two nets have parallel lists. The parts with the `forced` numbers get new records in any case.
        """
        old, source_map = self.old, self.source_map
        was_list: list[Node | Arc] = [*nodes(old), *old.arcs]
        spans = [*source_map.places, *source_map.transitions, *source_map.arcs]
        labelled = [source_map.labelled.get(id(was), was) for was in was_list]
        in_holds = _durations_in_holds(labelled, wanted) if self._editable.has_durations_in_holds else set()
        changes, keyed_spans = {}, {}
        known: dict[tuple[tuple[int, ...], ...], tuple[bool, dict[str, str]]] = {}
        parts: list[Node | Arc] = [*nodes(wanted), *wanted.arcs]
        for number, (was, labels, part, span) in enumerate(zip(was_list, labelled, parts, spans)):
            is_forced = number in forced or was.id in in_holds
            if span == NO_SPAN or (has_same_records(was, part) and not (is_forced or extras_of(was).unread)):
                continue
            alike = tuple(map(identity_of_records, (was, labels, part)))
            if alike not in known:
                known[alike] = bool(changed_records(was, part)), records_beside(labels, part)
            if known[alike][0] or is_forced:
                needed = dict(known[alike][1])
                if isinstance(was, Transition) and was.id in in_holds:
                    needed["duration"] = needed["duration"].replace("<duration", '<duration within="holds"', 1)
                key = was.id if was.id and (self.dialect.records_in_net or not isinstance(was, Arc)) else f"\0{span[0]}"
                changes[key], keyed_spans[key] = dict.fromkeys(record_names(was), "") | needed, span
        self._set_inputs(wanted, changes, keyed_spans, set(), scale=source_map.time_scale)

    def set_scale(self, scale: int | None) -> None:
        """State what the editor's times are to be divided by, and with it the unit."""
        self._set_inputs(self.old, {}, {}, set(), scale=scale, with_unit=True)

    @cached_property
    def _has_our_times(self) -> bool:
        """Whether the times of the places are ours: we have scaled them, or stored a hold or a release time."""
        if self.source_map.time_scale:
            return True
        blocks = (block for _, block in self.source_map.blocks_of_parts(INPUTS))
        return any(name_of(record) in ("hold", "release") for block in blocks for record in block)

    def blocks_in(self, span: Span, tool: str) -> list[Span]:
        return self.source_map.blocks_in(span, tool)

    def _set_inputs(
        self,
        new: Net,
        changes: dict[str, dict[str, str]],
        spans: dict[str, Span],
        gone: set[str],
        *,
        scale: int | None = None,
        with_unit: bool = False,
    ) -> None:
        text, net_blocks = self.text, self.source_map.blocks[INPUTS]
        kept: dict[tuple[str, str | None], str] = {}
        for name, span in (record for found in net_blocks for record in child_spans(text, found)):
            ref = attribute_span(text, span[0], "ref")
            xml = unprefixed(text[span[0] : span[1]])
            # A net has one record of every other name for each node.
            kind = xml if name == UNREAD_RECORD else name
            kept[kind, ref and html.unescape(text[ref[0] : ref[1]])] = xml
        records = {
            (name, ref): record
            for (name, ref), record in kept.items()
            if ref not in gone and name not in changes.get(ref or "", ())
        }
        # With our times goes their unit: an editor's own unit may change when its times do.
        if new.time_unit and (((changes or with_unit) and self.dialect.units) or new.time_unit != self.old.time_unit):
            records["timeUnit", None] = f"<timeUnit>{escape(new.time_unit)}</timeUnit>"
        if scale:
            records["timeScale", None] = f"<timeScale>{scale}</timeScale>"
        shown = unread_records(self.old.extras.unread_meaning)
        for record in unread_records(new.extras.unread_meaning):
            if record not in shown:
                records[record, None] = record
        for key, change in changes.items():
            if self.dialect.records_in_net:
                records |= {(name, key): _referring(record, key) for name, record in change.items() if record}
                continue
            found = self.blocks_in(spans[key], INPUTS)
            own = {name: unprefixed(text[a:b]) for each in found for name, (a, b) in child_spans(text, each)}
            self.replace_blocks(spans[key], found, block(INPUTS, lines((own | change).values())))
        if records != kept:
            self.replace_blocks(self.source_map.net, net_blocks, block(INPUTS, lines(records.values())))

    def _set_nodes(
        self, before: dict[str, Node], after: dict[str, Node], spans: dict[str, Span]
    ) -> dict[str, dict[str, str]]:
        """Remove the nodes that are gone, and add the new ones. Returns the net's records."""
        if self.source_map.composed:
            message = "nodes cannot be added to a net that is put together from subprocesses or components"
            raise self._composed(message)
        gone = before.keys() - after.keys()
        self._gone = {spans[key] for key in gone} | {span for key, span in self.source_map.references if key in gone}
        for span in self._gone:
            self.remove(span)
        added: list[Node | Arc] = [node for key, node in after.items() if key not in before]
        return self._add(added, after)

    def _set_arcs(
        self, new: Net, before: dict[str, Node], after: dict[str, Node], spans: dict[str, Span]
    ) -> dict[str, dict[str, str]]:
        """Pair the arcs by their ends and ids; remove and add those that are left. Returns the changed records."""
        unpaired: defaultdict[tuple[str, str, str | None], deque[tuple[Arc, Span]]] = defaultdict(deque)
        for arc, span in zip(self.old.arcs, self.source_map.arcs):
            unpaired[arc.source, arc.target, arc.id].append((arc, span))
        fresh, added, changes = FreshIds.for_net(new), list[Node | Arc](), dict[str, dict[str, str]]()
        for arc in new.arcs:
            if not (candidates := unpaired.get((arc.source, arc.target, arc.id))):
                if arc.source in after and arc.target in after:
                    added.append(replace(arc, id=arc.id or fresh("arc")))
                continue
            was, span = candidates.popleft()
            if span == NO_SPAN:
                continue
            if was.weight != arc.weight or isinstance(was.weight, UnreadCount):
                self.set_count(span, arc, before.get(arc.source))
            if self._has_arc_types and (was.kind != arc.kind or not find_child(self.text, span, "arctype")):
                self.copy_label(span, arc_xml(arc, arc_type_label(arc)), "arctype")
            if changed := self._changed_records(was, arc):
                key = arc.id or fresh("arc")
                changes[key], spans[key] = changed, span
        for span in {span for rest in unpaired.values() for _, span in rest} - {NO_SPAN}:
            self._gone.add(span)
            self.remove(span)
        return changes | self._add(added, after)

    def _add(self, added: list[Node | Arc], after: dict[str, Node]) -> dict[str, dict[str, str]]:
        """Append new parts. Returns their records, if those go into the net's block."""
        changes: dict[str, dict[str, str]] = {}
        for part in added:
            bare: Node | Arc
            if isinstance(part, Arc):
                bare = replace(part, hold=None, max_hold=None, open_low=False, open_high=False, read=False)
                bare.bends = arc_points(self.dialect, part, after)
                xml = self.dialect.arc_xml(self.settings, bare, after[part.source], Transition(part.target))
                if self._has_arc_types:
                    xml = arc_xml(bare, arc_type_label(bare))
                bare.kind = "normal"  # Not every dialect has a word for the kind, so our record states it too.
            else:
                bare = type(part)(part.id, name=part.name, position=part.position)
                if isinstance(bare, Place) and isinstance(part, Place):
                    bare.tokens = part.tokens
                xml = self.dialect.node_xml(self.settings, bare)
                if isinstance(bare, Transition) and isinstance(part, Transition) and part.duration:
                    bare.servers = self.dialect.default_servers
            change = records_beside(bare, part)
            if self.dialect.records_in_net:
                changes[part.id or ""] = change
            elif change:
                start, end, tail = append_edit(xml, (0, len(xml)), (block(INPUTS, lines(change.values())),))
                xml = xml[:start] + tail + xml[end:]
            self.append(self.source_map.container, xml)
        return changes

    def set_count(self, span: Span, part: Place | Arc, source: Node | None = None) -> None:
        """Change a place's marking, or the weight of an arc from `source`, in whichever way the file spells it."""
        attribute, name = ("initialMarking", "initialMarking") if isinstance(part, Place) else ("weight", "inscription")
        count, default = (part.tokens, 0) if isinstance(part, Place) else (part.weight, 1)
        value = attribute_span(self.text, span[0], attribute)
        if value and self.source_map.composed:
            message = "a component's marking or weight cannot be changed in place"
            raise self._composed(message)
        is_repeated = self.dialect.has_label_for_each_token
        if not is_repeated and (value := value or self.label_value(span, name)):
            text = self.dialect.count_text(self.settings, count, self.text[slice(*value)].strip())
            self.replace_text(value, escape(text))
            return
        if isinstance(part, Place):
            spelled = self.dialect.node_xml(self.settings, Place("p", tokens=count))
        else:
            spelled = self.dialect.arc_xml(
                self.settings, part, source or Transition(part.source), Transition(part.target)
            )
        if is_repeated:
            old = [at for each, at in child_spans(self.text, span) if each == name]
            new = (spelled[slice(*at)] for each, at in child_spans(spelled, (0, len(spelled))) if each == name)
            self.replace_blocks(span, old, "".join(new))
            return
        if not self.replace_label(span, name, spelled) and count != default:
            at = span[0] + 1 + len(tag_name(self.text, span[0]))
            self.replace_text((at, at), f' {attribute}="{count}"')

    def _composed(self, message: str) -> ComposedNetError:
        return ComposedNetError(
            [diagnostic_at(self.old, "error", Code.UNSUPPORTED, message, hint=Fix("convert-first"))]
        )

    def set_labels(self, new: Net) -> bool:
        """Give the nodes that stay their new names and positions. True if there was one to give."""
        spans, after = [*self.source_map.places, *self.source_map.transitions], {node.id: node for node in nodes(new)}
        changed = False
        for was, span in zip(nodes(self.old), spans):
            node = after.get(was.id, was)
            if is_renamed(was, node):
                self._set_name(span, node)
            if is_moved(was, node):
                self._set_position(span, node)
            changed |= is_renamed(was, node) or is_moved(was, node)
        return changed

    def lost_tool_data(self, new: Net) -> list[Diagnostic]:
        """A warning for parts that went with another tool's data in them and came back changed, as by a new id."""
        lines = {part.line for part in (*nodes(new), *new.arcs)}
        parts: list[Node | Arc] = [*nodes(self.old), *self.old.arcs]
        spans = [*self.source_map.places, *self.source_map.transitions, *self.source_map.arcs]
        lost = [
            describe(part)
            for part, span in zip(parts, spans)
            if span in self._gone and part.line in lines and _FOREIGN_BLOCK.search(self.text, *span)
        ]
        message = f"wrote anew, without the editor's own data: {abbreviate(lost, 3)}"
        return (
            [diagnostic_at(new, "warning", Code.LOST, message, hint="change ids and the ends of arcs in the editor")]
            if lost
            else []
        )

    def _set_name(self, span: Span, node: Node) -> None:
        if value := self.label_value(span, "name"):
            self.replace_text(value, escape(node.name or ""))
        else:
            self.replace_label(span, "name", self.dialect.node_xml(self.settings, node))

    def _set_position(self, span: Span, node: Node) -> None:
        graphics = dict(child_spans(self.text, span)).get("graphics")
        position = graphics and dict(child_spans(self.text, graphics)).get("position")
        start, names = (position[0], ("x", "y")) if position else (span[0], ("positionX", "positionY"))
        x, y = (attribute_span(self.text, start, name) for name in names)
        if x and y and node.position:
            self.replace_text(x, coordinate_text(node.position[0]))
            self.replace_text(y, coordinate_text(node.position[1]))
        elif not graphics:
            self.replace_label(span, "graphics", self.dialect.node_xml(self.settings, node))
