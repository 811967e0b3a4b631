"""The notation of a net's figure: which symbols, links and texts stand for its places, transitions and arcs.

In the style "places", every place is a circle. In the style "arcs", a place with one arc in and one arc out is drawn as
a single arc, as in an event graph or a dataflow graph, and a transition is a box around its name.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal, TypeAlias, get_args

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.formats.core.captions import (
    choice_captions,
    inscription,
    interval_caption,
    limit_caption,
    may_take_time,
    priority_captions,
    stay_caption,
    time_caption,
    weight_caption,
)
from pnml_tools.formats.core.channels import channels
from pnml_tools.layout.figure import figure_at_positions, new_figure
from pnml_tools.layout.positions import MOST_ARRANGED_ARCS, MOST_ARRANGED_NODES, has_drawing, laid_out
from pnml_tools.layout.scene import Scene
from pnml_tools.layout.sketch import Highlight, Link, Shape, Sketch, Symbol, TextLine
from pnml_tools.model.elements import (
    Arc,
    Node,
    Place,
    describe,
    distribution_of,
    is_random,
    time_of,
)
from pnml_tools.model.net import Net, copy_net, is_timed, nodes
from pnml_tools.model.pages import on_one_page
from pnml_tools.model.unknown_times import unknown_times

Style: TypeAlias = Literal["places", "arcs"]
#: A new layout, or "file" for the net's own positions however much room they take.
Layout: TypeAlias = Literal["layers", "rings", "file"]

#: A net with up to so many transitions is expected to fit a page.
MOST_TRANSITIONS_ON_A_PAGE = 50
#: The formats in which an arc between two transitions stands for a place.
_FORMATS_WITHOUT_PLACES = ("csv", "dimacs", "sdf3", "shop", "stg", "teg")
#: A name is cut to so many characters, or to thrice that if it would not stay unique, and wrapped after so many.
_LONGEST_NAME = 64
_CHARACTERS_PER_LINE = 16
#: In a net that does not fit a page, a name is cut to so many characters if it can still be told from the others.
_CUT_NAME_LENGTHS = (32, 24, 20)
#: A line may end after each of these: a word with the spaces and signs that follow it, or a part of a very long word.
_PIECE_OF_A_NAME = re.compile(r".[^ _,:;/(]{0,19}[ _,:;/]{0,2}")


def require_layout_and_style(layout: str | None, style: str | None) -> None:
    """Raise `InputError` if a layout or a style is given, and is none that exists."""
    for name, value, allowed in (("layout", layout, get_args(Layout)), ("style", style, get_args(Style))):
        if value is not None and value not in allowed:
            raise input_error(Code.USAGE, f"the {name} must be {' or '.join(map(repr, allowed))}, not {value!r}")


def usual_style(net: Net) -> Style:
    """Return "arcs" for a net from a format that has no explicit places, and otherwise "places"."""
    return "arcs" if net.format in _FORMATS_WITHOUT_PLACES else "places"


def net_scene(
    net: Net,
    highlights: Mapping[str, Highlight],
    *,
    style: Style | None = None,
    layout: Layout | None = None,
    whole: Net | None = None,
) -> Scene:
    """Return the figure of a net. Its nodes stay at their positions, if it has some and no new layout is named.

    If the net is an excerpt, its labels say what holds in the `whole` net, such as the probability of a choice.
    """
    net = on_one_page(net)
    if layout == "file":
        layout = None
    notation_of = partial(_Notation, highlights=highlights, style=style or usual_style(net), whole=whole or net)
    if layout is None and has_drawing(net):
        return figure_at_positions(notation_of(laid_out(net)).sketch())
    notation = notation_of(net)
    if notation.symbol_count <= MOST_ARRANGED_NODES and notation.link_count <= MOST_ARRANGED_ARCS:
        scene = new_figure(notation.sketch(), layout)
        may_fit = not scene.fits_page and len(net.transitions) <= MOST_TRANSITIONS_ON_A_PAGE
        if may_fit and notation.cut_long_names():
            compact = new_figure(notation.sketch(), layout)
            return compact if compact.fits_page and not compact.overlaps else scene
        return scene
    return figure_at_positions(notation_of(laid_out(without_positions(net))).sketch())


def without_positions(net: Net) -> Net:
    """Return a copy of a net that has no drawing."""
    undrawn = copy_net(on_one_page(net))
    for node in nodes(undrawn):
        node.position = None
    return undrawn


class _Notation:
    """Puts a net, which may be faulty, into symbols and links."""

    def __init__(self, net: Net, highlights: Mapping[str, Highlight], style: Style, whole: Net) -> None:
        self._net = net
        self._highlights = highlights
        self._style = style
        self._is_timed = is_timed(whole)
        self._unknown_times = {meaning.element for meaning in unknown_times(net)}
        self._choices = choice_captions(whole)
        self._priorities = priority_captions(whole)
        self._name_counts = Counter((type(node), _name_of(node)) for node in nodes(whole))
        self._common_servers = _common_servers(whole)
        self._channels = _plain_channels(net) if style == "arcs" else []
        drawn_as_arcs = {place.id for place, _, _ in self._channels}
        self._nodes = [node for node in nodes(net) if node.id not in drawn_as_arcs]
        self._cut_names = _unique_cuts(self._nodes, _LONGEST_NAME)
        self._is_compact = False
        self.symbol_count = len(self._nodes)
        self.link_count = len(net.arcs) - len(self._channels)
        # A faulty net may use an id twice, and arcs then end at the first such node.
        self._number_of = {node.id: number for number, node in reversed(list(enumerate(self._nodes)))}

    def cut_long_names(self) -> bool:
        """Cut the long names further, as far as they stay unique. Return whether any was cut."""
        for length in _CUT_NAME_LENGTHS:
            cuts = _unique_cuts(self._nodes, length)
            self._cut_names |= cuts
            self._is_compact |= bool(cuts)
        return self._is_compact

    def sketch(self) -> Sketch:
        """Return all that the figure shows."""
        remarks = []
        if self._common_servers:
            remarks.append(f"Every timed transition has {self._common_servers}")
        not_shown = _not_shown(self._net)
        if not_shown:
            remarks.append(f"Not shown: {', '.join(not_shown)}")
        if self._is_compact:
            remarks.append("Long names are cut")
        links = [self._channel_link(*channel) for channel in self._channels]
        links += self._arc_links()
        return Sketch(self._net.name or self._net.id, list(map(self._symbol, self._nodes)), links, tuple(remarks))

    def _symbol(self, node: Node) -> Symbol:
        lines = list(self._name_lines(node))
        figures = [self._time_text(node), self._choices.get(node.id, ""), self._priorities.get(node.id, "")]
        if isinstance(node, Place) or not self._common_servers:
            figures.append(limit_caption(node))
        lines += _figure_lines(figures)
        return Symbol(
            id=node.id,
            description=describe(node),
            shape=self._shape(node),
            lines=tuple(lines),
            tokens=node.tokens if isinstance(node, Place) else 0,
            highlight=self._highlights.get(node.id),
            position=node.position,
        )

    def _time_text(self, node: Node) -> str:
        """Return what a node's label says of its time. The thin bar of an immediate transition says it all."""
        if node.id in self._unknown_times:
            return "time unknown"
        if self._shape(node) == "immediate":
            return ""
        if self._is_timed and node.interval and time_of(node) is None:
            return interval_caption(node)
        return time_caption(node)

    def _name_lines(self, node: Node) -> Iterator[TextLine]:
        """Yield the lines of a node's name, and its id too if another node of its kind has the same name."""
        name = _name_of(node)
        for line in _wrapped(self._cut_names.get(name) or _shortened(name, 3 * _LONGEST_NAME)):
            yield TextLine(line, "name")
        if self._name_counts[type(node), name] > 1 and name != node.id and node.name:
            yield TextLine(f"({_shortened(node.id, _CHARACTERS_PER_LINE - 2)})", "name")

    def _shape(self, node: Node) -> Shape:
        if isinstance(node, Place):
            return "place"
        if self._style == "arcs":
            return "actor"
        if not self._is_timed or node.id in self._unknown_times:
            return "untimed"
        if node.duration and is_random(node):
            distribution = distribution_of(node)
            is_exponential = distribution is None or (distribution.kind == "exponential" and not distribution.shift)
            return "exponential" if is_exponential else "random"
        return "fixed" if may_take_time(node) else "immediate"

    def _channel_link(self, place: Place, arc_in: Arc, arc_out: Arc) -> Link:
        """Return the link that stands for a place and its two arcs. If it has one rate, it shows both."""
        figures = [self._time_text(place), stay_caption(arc_in), stay_caption(arc_out)]
        texts = [" ".join(filter(None, figures)), limit_caption(place)]
        source_weight = weight_caption(arc_in)
        target_weight = weight_caption(arc_out)
        if source_weight or target_weight:
            source_weight = source_weight or "1"
            target_weight = target_weight or "1"
        return Link(
            source=self._number_of[arc_in.source],
            target=self._number_of[arc_out.target],
            lines=_figure_lines(texts),
            source_weight=source_weight,
            target_weight=target_weight,
            highlight=self._highlights.get(place.id),
            place_id=place.id,
            description=describe(place),
            tokens=place.tokens,
        )

    def _arc_links(self) -> list[Link]:
        """Return a link for each arc between two symbols. The two halves of a read arc are one, with two heads."""
        links: list[Link] = []
        first_halves: dict[tuple[str, str, str], int] = {}
        for arc in self._net.arcs:
            if arc.source not in self._number_of or arc.target not in self._number_of:
                continue
            text = inscription(arc)
            if arc.read and (arc.target, arc.source, text) in first_halves:
                first_half = first_halves.pop((arc.target, arc.source, text))
                links[first_half] = replace(links[first_half], head="both")
                continue
            if arc.read:
                first_halves[arc.source, arc.target, text] = len(links)
            is_critical = self._highlights.get(arc.source) == self._highlights.get(arc.target) == "critical"
            role: Literal["time", "weight"] = "time" if stay_caption(arc) else "weight"
            link = Link(
                source=self._number_of[arc.source],
                target=self._number_of[arc.target],
                head="circle" if arc.kind == "inhibitor" else "arrow",
                lines=(TextLine(text, role),) if text else (),
                highlight="critical" if is_critical else None,
                bends=tuple(arc.bends),
            )
            links.append(link)
        return links


def _plain_channels(net: Net) -> list[tuple[Place, Arc, Arc]]:
    """Return the places that can be drawn as an arc, each with its normal arcs from and to a transition."""
    id_counts = Counter(node.id for node in nodes(net))
    transitions = {transition.id for transition in net.transitions}
    return [
        (place, arc_in, arc_out)
        for place, arc_in, arc_out in channels(net)
        if arc_in.kind == arc_out.kind == "normal"
        and {arc_in.source, arc_out.target} <= transitions
        and id_counts[place.id] == 1
    ]


def _common_servers(net: Net) -> str:
    """Return the text for the servers of the timed transitions, if there are several and all have as many."""
    texts = [limit_caption(transition) for transition in net.transitions if transition.duration]
    return texts[0] if len(texts) > 1 and len(set(texts)) == 1 else ""


def _not_shown(net: Net) -> list[str]:
    """Return the names of what decides when a net's transitions fire, and has no symbol or label."""
    is_used = {
        "priorities between pairs of transitions": any(transition.outranks for transition in net.transitions),
        "resources": any(transition.resource for transition in net.transitions),
        "urgency": any(transition.urgent for transition in net.transitions),
        "the release times of tokens": any(any(place.release) for place in net.places),
    }
    return [name for name, used in is_used.items() if used]


def _figure_lines(figures: Sequence[str]) -> tuple[TextLine, ...]:
    """Return the lines for a time and what goes with it: one for all if that is short, and otherwise one for each."""
    texts = list(filter(None, figures))
    joined = ", ".join(texts)
    if texts and len(joined) <= _CHARACTERS_PER_LINE:
        texts = [joined]
    return tuple(TextLine(text, "time") for text in texts)


def _name_of(node: Node) -> str:
    return " ".join((node.name or "").split()) or " ".join(node.id.split())


def _unique_cuts(named: Sequence[Node], length: int) -> dict[str, str]:
    """Return by name a text of that length, for each longer name that it tells from all others."""
    cuts = {name: _shortened(name, length) for name in map(_name_of, named)}
    counts = Counter(cuts.values())
    return {name: text for name, text in cuts.items() if text != name and counts[text] == 1}


def _wrapped(name: str) -> list[str]:
    """Return a name in lines, which end between words or after a sign such as an underscore.

    >>> _wrapped("t1(client=client1, server=server2)")
    ['t1', '(client=client1,', 'server=server2)']
    """
    lines = [""]
    for piece in _PIECE_OF_A_NAME.findall(name):
        is_stub = len(piece) <= 2  # Such as the number at the end of a name.
        if lines[-1] and len(lines[-1] + piece.rstrip()) > _CHARACTERS_PER_LINE + 2 * is_stub:
            lines.append("")
        lines[-1] += piece
    return [line.strip() for line in lines]


def _shortened(text: str, most: int) -> str:
    """Return a text of at most so many characters. It is cut in the middle, since like names differ at the end."""
    if len(text) <= most:
        return text
    tail_length = 2 * most // 3
    return f"{text[: most - tail_length - 1]}…{text[-tail_length:]}"
