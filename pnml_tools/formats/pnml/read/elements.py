"""Makes the places, transitions and arcs of groups of elements.

What sets a part apart (its id, ends, name and layout) is filled in by columns. All else is read by the dialect, once
for each variant of a group, and copied to the members that say the same.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields
from itertools import repeat
from operator import attrgetter
from typing import Any, Generic, TypeVar

import numpy as np

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.formats.pnml.dialects.standard import Dialect, PnmlBuilder, read_kind
from pnml_tools.formats.pnml.input_records import Records
from pnml_tools.formats.pnml.labels import check_counts, report_extras
from pnml_tools.formats.pnml.read.blocks import BlockReader
from pnml_tools.io.xml.groups import Group
from pnml_tools.io.xml.markup import Element, children, coordinates, name_of
from pnml_tools.io.xml.spans import Lines, Spans
from pnml_tools.kernels.arrays import Array
from pnml_tools.model.elements import Arc, Node, Place, Transition, extras_of

ARCS = ("arc", "inputArc", "outputArc", "inhibitorArc", "transportArc")
PARTS = ("place", "transition", *ARCS)

_Part = TypeVar("_Part", Place, Transition, Arc)
_Column = Sequence[str | None]
_OWN = ("id", "source", "target", "name", "position", "bends", "page", "line")
_SHARED = {kind: [each.name for each in fields(kind) if each.name not in _OWN] for kind in (Place, Transition, Arc)}
_GETTERS = {kind: attrgetter(*names) for kind, names in _SHARED.items()}
_DEFAULTS = {type(blank): _GETTERS[type(blank)](blank) for blank in (Place(""), Transition(""), Arc("", ""))}


class Found(Generic[_Part]):
    """The parts of one kind, as they come group by group."""

    def __init__(self) -> None:
        self._parts: list[_Part] = []
        self._starts, self._ends = [np.zeros(0, dtype=np.int64)], [np.zeros(0, dtype=np.int64)]

    def add(self, parts: list[_Part], starts: Array, ends: Array | None) -> None:
        """Without `ends`, the parts are only implied by the elements at `starts`, and come right after theirs."""
        self._parts += parts
        self._starts.append(starts)
        self._ends.append(np.zeros_like(starts) if ends is None else ends)

    def in_order(self) -> tuple[list[_Part], Spans]:
        starts, ends = np.concatenate(self._starts), np.concatenate(self._ends)
        order = np.argsort(starts, kind="stable")
        return list(map(self._parts.__getitem__, order.tolist())), Spans(starts * (ends > 0), ends).take(order)


class PartReader:
    def __init__(self, builder: PnmlBuilder, dialect: Dialect, blocks: BlockReader, lines: Lines) -> None:
        self._builder, self._dialect, self._blocks, self._lines = builder, dialect, blocks, lines
        self.places, self.transitions, self.arcs = Found[Place](), Found[Transition](), Found[Arc]()
        #: One string for each id, however many arcs name it.
        self._ids: dict[str, str] = {}

    def read(self, group: Group, qualify: Callable[[str], str] | None) -> None:
        """`qualify` gives the id in the whole net for one in the group's component."""
        kind = name_of(group.element)
        if not len(group.spans.starts):
            return
        if kind == "place":
            self.places.add(self._nodes(group, Place, qualify), group.spans.starts, group.spans.ends)
        elif kind == "transition":
            self.transitions.add(self._nodes(group, Transition, qualify), group.spans.starts, group.spans.ends)
        else:
            self._arcs(group, qualify)

    def _keys(self, column: _Column, qualify: Callable[[str], str] | None) -> list[str]:
        texts: Any = column if column[0] else [text or "" for text in column]
        keys = list(map(qualify, texts)) if qualify else texts
        return list(map(self._ids.setdefault, keys, keys))

    def _nodes(self, group: Group, kind: Callable[[str], Any], qualify: Callable[[str], str] | None) -> list[Any]:
        element = group.element
        texts = [element.get("id") or element.get("name"), self._dialect.node_name(element)]
        texts += self._dialect.position(element)
        if not texts[0]:
            line = self._lines.at(group.spans.starts[0])
            raise input_error(Code.MISSING_ID, f"a <{name_of(element)}> has no id", line=line, hint="give it one")
        ids, names, xs, ys = group.columns(texts)
        nodes = list(map(kind, self._keys(ids, qualify)))
        if texts[1]:
            _fill(nodes, "name", map(str.strip, filter(None, names)))
        if texts[2]:
            _fill(nodes, "position", map(coordinates, xs, ys))
        self._read_labels(group, nodes, texts)
        return nodes

    def _arcs(self, group: Group, qualify: Callable[[str], str] | None) -> None:
        element, builder, half = group.element, self._builder, self._dialect.half_size
        is_through = name_of(element) == "transportArc"  # from a place, through a transition, to a place
        texts = [element.get(name) for name in ("id", "source", "transition" if is_through else "target", "target")]
        texts += [text for bend in self._dialect.bends(element) for text in bend]
        ids, sources, targets, beyond, *bends = group.columns(texts)
        arcs = list(map(Arc, self._keys(sources, qualify), self._keys(targets, qualify)))
        _fill(arcs, "id", ids)
        if bends:
            paths = zip(*(map(coordinates, xs, ys) for xs, ys in zip(bends[::2], bends[1::2])))
            _fill(arcs, "bends", (tuple((at[0] - half, at[1] - half) for at in path if at) for path in paths))
        self._read_labels(group, arcs, texts)
        starts = group.spans.starts
        self.arcs.add(arcs, starts, group.spans.ends)
        if is_through:
            _fill(arcs, "kind", repeat("transport"))
            onward = zip(arcs, self._keys(beyond, qualify))
            self.arcs.add(
                [Arc(a.target, end, weight=a.weight, kind=a.kind, line=a.line) for a, end in onward], starts, None
            )
        if any(map(attrgetter("read"), arcs)):
            reading = [index for index, arc in enumerate(arcs) if arc.read]
            self.arcs.add([builder.opposite(arcs[index]) for index in reading], starts[reading], None)
        has_extras = any(map(attrgetter("extras"), arcs))
        if has_extras and (both := [index for index, arc in enumerate(arcs) if arc.extras and arc.extras.is_two_way]):
            back = [Arc(a.target, a.source, weight=a.weight, line=a.line) for a in map(arcs.__getitem__, both)]
            self.arcs.add(back, starts[both], None)

    def _read_labels(self, group: Group, parts: Sequence[Node | Arc], taken: Sequence[str | None]) -> None:
        builder, tools = self._builder, self._dialect.tools
        _fill(parts, "line", self._lines.at_each(group.spans.starts))
        extras = list(builder.vocabulary.extras(group.element, tools=tools))
        presentation = [extra for extra in extras if extra.left_out is not None]
        has_unknown_labels = len(presentation) < len(extras)
        report_extras(builder, presentation, parts)
        if not self._dialect.has_label_for_each_token:
            check_counts(builder, group.element, parts)
        has_blocks = self._blocks.note_group(group)

        def prune(element: Element) -> None:
            for extra in list(builder.vocabulary.extras(element, tools=tools)):
                if extra.left_out is not None:
                    extra.remove()
            self._blocks.remove_results(element)

        for element, indexes in group.variants([*taken, *_path_texts(group.element)], prune):
            members = parts if len(indexes) == len(parts) else list(map(parts.__getitem__, indexes))
            if has_unknown_labels:  # They are judged by their values, which only a variant has.
                report_extras(builder, builder.vocabulary.extras(element, tools=tools), members)
            mentions = builder.mentions
            records = self._read_part(element, members[0], has_blocks=has_blocks)
            if builder.mentions == mentions:
                _copy_labels(members[0], members[1:])
            else:  # What was said of the first must be said of each.
                for member in members[1:]:
                    self._read_part(element, member, has_blocks=has_blocks)
            self._blocks.apply_later(records, members)

    def _read_part(self, element: Element, part: Node | Arc, *, has_blocks: bool) -> Records | None:
        """Returns our own records."""
        if isinstance(part, Place):
            self._dialect.place(self._builder, element, part)
        elif isinstance(part, Transition):
            self._dialect.transition(self._builder, element, part)
        else:
            read_kind(self._builder, element, part)
            self._dialect.arc(self._builder, element, part)
            if any(curves := self._dialect.curves(element)):
                part.extras = extras_of(part)._replace(curves=tuple(curves))
        if not has_blocks:
            return None
        records, foreign = self._blocks.read_in_part(element, part)
        if foreign:
            part.extras = extras_of(part)._replace(tool_data=foreign)
        return records


def _path_texts(element: Element) -> list[str | None]:
    """The numbers and places of an arc's points. Its two ends are never read, and differ from arc to arc."""
    return [step.get(name) for step in children(element, "arcpath") for name in ("id", "x", "y", "xCoord", "yCoord")]


def _fill(parts: Iterable[Node | Arc], name: str, values: Iterable[object]) -> None:
    deque(map(setattr, parts, repeat(name), values), maxlen=0)


def _copy_labels(model: Node | Arc, parts: Sequence[Node | Arc]) -> None:
    kind = type(model)
    for name, value, default in zip(_SHARED[kind], _GETTERS[kind](model), _DEFAULTS[kind]) if parts else ():
        if value is not default:
            _fill(parts, name, repeat(value))
