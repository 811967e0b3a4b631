"""Scans the plain nodes out of a large file before lxml sees it.

An XML tree costs fifteen times the file in memory, and a walk over it most of the time. Large nets are
written by programs, in a few plain shapes. The pattern here matches those shapes and nothing else, so what
it matches is well-formed and means what the general reader would take it to mean. Each run of matches
leaves a processing instruction behind. lxml parses what remains, and unless the reader then meets every
instruction where a node may stand, the whole file is read the general way.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from fractions import Fraction

from ...model.parts import Arc, Place, Transition
from ...model.times import parse_time
from .spans import Lines, Span

#: Below this many characters, compiling the pattern takes longer than it saves.
WORTHWHILE = 200_000
TARGET = "pnml-tools-run"

_S = r"[ \t\r\n]*+"
_SAFE = r"[^\x00-\x1f\"&<>\ufffe\uffff]"
_NUMBER = r"-?[0-9]{1,9}(?:\.[0-9]{1,20})?"
_TIME = r"[0-9]{1,40}(?:\.[0-9]{1,40}|/[1-9][0-9]{0,40})?"
_POSITIVE = r"[1-9][0-9]{0,17}"
_TEXT = rf"(?>(?:{_SAFE}++|&(?:amp|lt|gt|quot);)*)"


def _tag(name: str, *attributes: str) -> str:
    return f"<{name}{''.join(f' {attribute}' for attribute in attributes)}{_S}/>{_S}"


def _element(name: str, content: str) -> str:
    return f"<{name}>{_S}{content}</{name}>{_S}"


def _once(group: int, pattern: str) -> str:
    """Capture as group number `group`, which must be its true number, and fail if that was captured before."""
    return f"(?({group})(?!))({pattern})"


def _leaf(name: str, group: int, content: str) -> str:
    return f"<{name}>{_once(group, content)}</{name}>{_S}"


def _block(tool: str, content: str) -> str:
    return f'<toolspecific tool="{tool}" version="1">{_S}{content}</toolspecific>{_S}'


def _shape(kind: str, attributes: str, *labels: str) -> str:
    return f"{kind}{attributes}{_S}(?:/>|>{_S}(?:{'|'.join(labels)})*</{kind}>)()"


def _node(kind: str, first: int, *labels: str) -> str:
    """Its groups, from `first`: id, name, x, y, and those of `labels`. Labels may come in any order."""
    name = _element("name", _leaf("text", first + 1, f"{_SAFE}*+"))
    graphics = _element("graphics", _tag("position", f'x="{_once(first + 2, _NUMBER)}"', f'y="({_NUMBER})"'))
    figures = ("cycleTime", "earliest", "latest", "slack", "wait", "critical", "potential", "deadline")
    state = _tag("steadyState" + "".join(f'(?: {figure}="{_SAFE}*+")?' for figure in figures))
    results = _block(r"pnml-tools\.analysis", f"(?:<recurrence>{_TEXT}</recurrence>{_S})?{state}")
    return _shape(kind, f' id="({_SAFE}++)"', name, graphics, *labels, results)


def _pattern() -> re.Pattern[str]:
    def inputs(time: str, count: str, first: int) -> str:
        return _block("pnml-tools", f"(?:{_leaf(time, first, _TIME)})?(?:{_leaf(count, first + 1, _POSITIVE)})?")

    ends = "|".join(f'{name}="{_once(i, f"{_SAFE}++")}"' for i, name in enumerate(("id", "source", "target"), 1))
    marking = _element("initialMarking", _leaf("text", 10, "[0-9]{1,18}"))
    shapes = (
        _shape("arc", f"(?: (?:{ends})){{3}}", _element("inscription", _leaf("text", 4, _POSITIVE))),
        _node("place", 6, marking, inputs("hold", "capacity", 11)),
        _node("transition", 14, inputs("duration", "servers", 18)),
    )
    return re.compile(f"<(?:{'|'.join(shapes)}){_S}")


# The empty group that ends each shape tells which one matched, and where its element ends.
_ARC, _PLACE, _TRANSITION = 5, 13, 20


@dataclass
class PlainNodes:
    """Consecutive plain nodes. The spans are parallel to the lists of parts."""

    places: list[Place] = field(default_factory=list)
    transitions: list[Transition] = field(default_factory=list)
    arcs: list[Arc] = field(default_factory=list)
    place_spans: list[Span] = field(default_factory=list)
    transition_spans: list[Span] = field(default_factory=list)


class _Times(dict[str | None, Fraction | None]):
    def __missing__(self, text: str | None) -> Fraction | None:
        self[text] = time = None if text is None else parse_time(text)
        return time


def scan(text: str) -> tuple[list[PlainNodes], list[Span]]:
    """The runs, and the ranges of text before, between and after them."""
    runs: list[PlainNodes] = []
    gaps: list[Span] = []
    times = _Times()
    line_end, count = Lines(text).end, text.count
    line, counted_to, done = 1, 0, 0
    run = PlainNodes()
    shared = dict[str, str]().setdefault  # One string for each id, however many arcs name it.
    for match in _pattern().finditer(text):
        start, end = match.span()
        if start != done or not runs:
            gaps.append((done, start))
            runs.append(run := PlainNodes())
        line += count(line_end, counted_to, start)
        counted_to, done = start, end
        shape = match.lastindex
        if shape == _ARC:
            key, source, target, weight = match.group(1, 2, 3, 4)
            arc = Arc(shared(source, source), shared(target, target))
            arc.id, arc.line = key, line
            if weight:
                arc.weight = int(weight)
            run.arcs.append(arc)
            continue
        node: Place | Transition
        if shape == _PLACE:
            key, name, x, y, tokens, hold, capacity = match.group(6, 7, 8, 9, 10, 11, 12)
            node = Place(shared(key, key))
            if tokens:
                node.tokens = int(tokens)
            if hold or capacity:
                node.hold, node.capacity = times[hold], int(capacity) if capacity else None
            run.places.append(node)
            run.place_spans.append((start, match.end(_PLACE)))
        else:
            key, name, x, y, duration, servers = match.group(14, 15, 16, 17, 18, 19)
            node = Transition(shared(key, key))
            node.duration = times[duration]
            if servers:
                node.servers = int(servers)
            run.transitions.append(node)
            run.transition_spans.append((start, match.end(_TRANSITION)))
        node.line = line
        if name:
            node.name = name.strip() or None
        if x:
            node.position = float(x), float(y)
    gaps.append((done, len(text)))
    return runs, gaps


def text_without_plain_nodes(text: str, gaps: list[Span]) -> str:
    """The text with an instruction in place of each run."""
    *before, last = (text[start:end] for start, end in gaps)
    return "".join(f"{gap}<?{TARGET} {index}?>" for index, gap in enumerate(before)) + last


def blocks_in(text: str, node: Span, tool: str) -> list[Span]:
    """Our blocks of one kind in a plain node, whose shape allows only this spelling, and no nesting."""
    opening, closing, (start, end) = f'<toolspecific tool="{tool}" ', "</toolspecific>", node
    spans = []
    while (start := text.find(opening, start, end)) >= 0:
        spans.append((start, text.index(closing, start) + len(closing)))
        start = spans[-1][1]
    return spans
