"""Makes places, transitions and arcs from groups of XML elements of one shape (see `io/xml/groups.py`).

What sets an element apart (its id, ends, name and layout) is filled in column by column, by loops that run in C. All
else is read by the dialect, once for each variant of a group, and copied to the members that say the same. This is the
hot path of reading a large file: no Python code runs for a single member.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import fields
from itertools import repeat
from operator import attrgetter
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.formats.pnml.dialects.standard import Dialect
from pnml_tools.formats.pnml.dialects.standard_reading import PnmlBuilder, read_kind
from pnml_tools.formats.pnml.read.blocks import BlockReader, remove_result_blocks
from pnml_tools.formats.pnml.read.labels import check_counts, report_extras
from pnml_tools.formats.pnml.read.records import Records
from pnml_tools.io.xml.groups import Group
from pnml_tools.io.xml.markup import Element, children, coordinates, name_of
from pnml_tools.io.xml.spans import Spans
from pnml_tools.kernels.arrays import Array
from pnml_tools.model.elements import Arc, Node, Place, Point, Transition, extras_of

#: The names of the XML elements that stand for a node or an arc, in any dialect.
NODE_AND_ARC_TAGS = ("place", "transition", "arc", "inputArc", "outputArc", "inhibitorArc", "transportArc")

#: Gives the id in the whole net for an id in one of its components. None if the net is not made of components.
Qualifier: TypeAlias = Callable[[str], str] | None

_Kind = TypeVar("_Kind", Place, Transition, Arc)
_Column: TypeAlias = Sequence[str | None]
#: The fields that are filled in by columns, or later. The members of a variant share all others.
_INDIVIDUAL_FIELDS = ("id", "source", "target", "name", "position", "bends", "page", "line")


def _shared_defaults(blank: Node | Arc) -> dict[str, object]:
    return {field.name: getattr(blank, field.name) for field in fields(blank) if field.name not in _INDIVIDUAL_FIELDS}


#: By the class of an element, the default of each field that the members of a variant share.
_SHARED_DEFAULTS = {type(blank): _shared_defaults(blank) for blank in (Place(""), Transition(""), Arc("", ""))}


class Gathered(Generic[_Kind]):
    """The places, the transitions or the arcs of a net with their spans, as they come group by group."""

    def __init__(self) -> None:
        self._elements: list[_Kind] = []
        self._starts = [np.zeros(0, dtype=np.int64)]
        self._ends = [np.zeros(0, dtype=np.int64)]

    def add(self, elements: list[_Kind], spans: Spans) -> None:
        self._elements += elements
        self._starts.append(spans.starts)
        self._ends.append(spans.ends)

    def add_implied(self, elements: list[_Kind], starts: Array) -> None:
        """Add elements that the XML at these offsets only implies. Each comes right after the one that is stated."""
        self.add(elements, Spans(starts, np.zeros_like(starts)))

    def in_file_order(self) -> tuple[list[_Kind], Spans]:
        """Return the elements in the order of the file, and their spans. One that is only implied has `NO_SPAN`."""
        starts = np.concatenate(self._starts)
        ends = np.concatenate(self._ends)
        order = np.argsort(starts, kind="stable")
        elements = list(map(self._elements.__getitem__, order.tolist()))
        is_stated = ends > 0
        return elements, Spans(np.where(is_stated, starts, 0), ends).take(order)


class ElementReader:
    """Reads groups of XML elements, and gathers the `places`, `transitions` and `arcs` for which they stand."""

    def __init__(self, builder: PnmlBuilder, dialect: Dialect, blocks: BlockReader) -> None:
        self.places = Gathered[Place]()
        self.transitions = Gathered[Transition]()
        self.arcs = Gathered[Arc]()
        self._builder = builder
        self._dialect = dialect
        self._blocks = blocks
        self._lines = builder.outline.lines
        #: One string for each id, however many arcs name it.
        self._interned_ids: dict[str, str] = {}

    def read(self, group: Group, qualify: Qualifier) -> None:
        """Make a place, a transition or an arc of each member of the group."""
        if len(group.spans) == 0:
            return
        tag = name_of(group.element)
        if tag == "place":
            self.places.add(self._read_nodes(group, Place, qualify), group.spans)
        elif tag == "transition":
            self.transitions.add(self._read_nodes(group, Transition, qualify), group.spans)
        else:
            self._read_arcs(group, qualify)

    def _node_ids(self, column: _Column, qualify: Qualifier) -> list[str]:
        """Return the ids in the whole net for a column of ids as they are written. An absent one is ""."""
        ids: Any = column
        if not column[0]:  # The members have one shape, so either all have an id or none has.
            ids = [""] * len(column)
        if qualify:
            ids = list(map(qualify, ids))
        return list(map(self._interned_ids.setdefault, ids, ids))

    def _read_nodes(self, group: Group, make_node: Callable[[str], Any], qualify: Qualifier) -> list[Any]:
        """Return a place or a transition for each member of the group."""
        xml = group.element
        id_text = xml.get("id") or xml.get("name")
        name_text = self._dialect.node_name(xml)
        x_text, y_text = self._dialect.position(xml)
        if not id_text:
            line = self._lines.at(group.spans.starts[0])
            raise input_error(Code.MISSING_ID, f"a <{name_of(xml)}> has no id", line=line, hint="give it one")
        texts = [id_text, name_text, x_text, y_text]
        ids, names, xs, ys = group.columns(texts)
        nodes = list(map(make_node, self._node_ids(ids, qualify)))
        if name_text:
            _set_each(nodes, "name", map(str.strip, filter(None, names)))
        if x_text:
            _set_each(nodes, "position", map(coordinates, xs, ys))
        self._read_labels(group, nodes, texts)
        return nodes

    def _read_arcs(self, group: Group, qualify: Qualifier) -> None:
        """Gather an arc for each member of the group, and the further arcs that those imply."""
        xml = group.element
        # A transport arc goes from its source through a transition to its target, and so stands for two arcs.
        is_transport = name_of(xml) == "transportArc"
        first_target = "transition" if is_transport else "target"
        texts = [xml.get("id"), xml.get("source"), xml.get(first_target), xml.get("target")]
        for bend in self._dialect.bends(xml):
            texts += bend
        ids, sources, targets, last_targets, *bend_columns = group.columns(texts)
        arcs = list(map(Arc, self._node_ids(sources, qualify), self._node_ids(targets, qualify)))
        _set_each(arcs, "id", ids)
        if bend_columns:
            _set_each(arcs, "bends", _bends_of_arcs(bend_columns, self._dialect.half_size))
        self._read_labels(group, arcs, texts)
        self.arcs.add(arcs, group.spans)
        starts = group.spans.starts
        if is_transport:
            _set_each(arcs, "kind", repeat("transport"))
            second_halves = [
                Arc(arc.target, place, weight=arc.weight, kind=arc.kind, line=arc.line)
                for arc, place in zip(arcs, self._node_ids(last_targets, qualify))
            ]
            self.arcs.add_implied(second_halves, starts)
        self._add_opposite_arcs(arcs, starts)

    def _add_opposite_arcs(self, arcs: list[Arc], starts: Array) -> None:
        """Gather the arc back for each read arc, and for each arc that is drawn with two heads."""
        if any(map(attrgetter("read"), arcs)):
            read_arcs = [index for index, arc in enumerate(arcs) if arc.read]
            opposites = [self._builder.opposite(arcs[index]) for index in read_arcs]
            self.arcs.add_implied(opposites, starts[read_arcs])
        if any(map(attrgetter("extras"), arcs)):
            two_way_arcs = [index for index, arc in enumerate(arcs) if arc.extras and arc.extras.is_two_way]
            if two_way_arcs:
                opposites = [_reversed(arcs[index]) for index in two_way_arcs]
                self.arcs.add_implied(opposites, starts[two_way_arcs])

    def _read_labels(self, group: Group, elements: Sequence[Node | Arc], already_read: Sequence[str | None]) -> None:
        """Give the group's elements the values of their labels and blocks, and report the labels that are not read."""
        builder = self._builder
        tools = self._dialect.tools
        _set_each(elements, "line", self._lines.at_each(group.spans.starts))
        extras = list(builder.vocabulary.extras(group.element, tools=tools))
        presentation = [extra for extra in extras if extra.left_out is not None]
        has_unknown_labels = len(presentation) < len(extras)
        report_extras(builder, presentation, elements)
        if not self._dialect.has_label_for_each_token:
            check_counts(builder, group.element, elements)
        has_blocks = self._blocks.note_group(group)

        for variant, indexes in group.variants([*already_read, *_arc_path_texts(group.element)], self._prune):
            members = elements
            if len(indexes) < len(elements):
                members = list(map(elements.__getitem__, indexes))
            if has_unknown_labels:  # They are judged by their values, which only a variant has.
                report_extras(builder, builder.vocabulary.extras(variant, tools=tools), members)
            first = members[0]
            others = members[1:]
            with builder.watching_mentions() as mentions:
                records = self._read_element(variant, first, has_blocks=has_blocks)
            if mentions.were_made:  # What the builder keeps of the first, such as a warning, it must keep of each.
                for member in others:
                    self._read_element(variant, member, has_blocks=has_blocks)
            elif others:
                _copy_shared_fields(first, others)
            self._blocks.apply_later(records, members)

    def _prune(self, xml: Element) -> None:
        """Remove presentation and stored results, which differ from member to member and give the net no value."""
        for extra in list(self._builder.vocabulary.extras(xml, tools=self._dialect.tools)):
            if extra.left_out is not None:
                extra.remove()
        remove_result_blocks(xml)

    def _read_element(self, xml: Element, element: Node | Arc, *, has_blocks: bool) -> Records | None:
        """Give one element the values of the editor's labels. Return our records, which are applied later."""
        if isinstance(element, Place):
            self._dialect.place(self._builder, xml, element)
        elif isinstance(element, Transition):
            self._dialect.transition(self._builder, xml, element)
        else:
            read_kind(self._builder, xml, element)
            self._dialect.arc(self._builder, xml, element)
            curves = self._dialect.curves(xml)
            if any(curves):
                element.extras = extras_of(element)._replace(curves=tuple(curves))
        if not has_blocks:
            return None
        records, foreign_xml = self._blocks.read_in_element(xml, element)
        if foreign_xml:
            element.extras = extras_of(element)._replace(tool_data=foreign_xml)
        return records


def _bends_of_arcs(columns: Sequence[_Column], half_size: float) -> Iterator[tuple[Point, ...]]:
    """Yield the bends of each arc, given a column of x and one of y for each bend in turn.

    An editor that places a node by its corner draws arcs `half_size` further right and down than the net has them.
    """
    x_columns = columns[::2]
    y_columns = columns[1::2]
    point_columns = [map(coordinates, xs, ys) for xs, ys in zip(x_columns, y_columns)]
    for points in zip(*point_columns):
        yield tuple((x - half_size, y - half_size) for x, y in filter(None, points))


def _reversed(arc: Arc) -> Arc:
    return Arc(arc.target, arc.source, weight=arc.weight, line=arc.line)


def _arc_path_texts(xml: Element) -> list[str | None]:
    """Return the ids and coordinates of all the points of an arc's path.

    Its two ends are never read. They differ from arc to arc, and must not make each arc a variant of its own.
    """
    texts: list[str | None] = []
    for point in children(xml, "arcpath"):
        texts += [point.get(name) for name in ("id", "x", "y", "xCoord", "yCoord")]
    return texts


def _set_each(elements: Iterable[Node | Arc], field_name: str, values: Iterable[object]) -> None:
    """Set one field of each element to the next of the values. A deque without room runs that loop in C."""
    deque(map(setattr, elements, repeat(field_name), values), maxlen=0)


def _copy_shared_fields(first: Node | Arc, others: Sequence[Node | Arc]) -> None:
    """Give the other members of a variant the values that were read for the first."""
    for field_name, default in _SHARED_DEFAULTS[type(first)].items():
        value = getattr(first, field_name)
        if value is not default:
            _set_each(others, field_name, repeat(value))
