"""Reads the labels that the PNML standard defines, in all the spellings that editors give them."""

from __future__ import annotations

import re
from fractions import Fraction
from typing import TypeAlias

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.stochastic_nets import TokenRates
from pnml_tools.formats.core.vocabulary import Vocabulary
from pnml_tools.io.files import Source
from pnml_tools.io.xml.markup import Element, child, children, name_of, text_of
from pnml_tools.io.xml.outline import Outline
from pnml_tools.model.elements import FLOW_KINDS, Arc, ArcKind, Node, describe, extras_of
from pnml_tools.model.net import Net

#: By an editor's word in lower case, the kind of arc.
_KINDS: dict[str, ArcKind] = {
    **dict.fromkeys(("", "normal", "regular", "timed", "pt", "standard", "ordinary"), "normal"),
    **dict.fromkeys(("inhibitor", "tapninhibitor", "inhibit", "inhibitory", "inhibition"), "inhibitor"),
    **dict.fromkeys(("reset", "flush", "clear"), "reset"),
    "transport": "transport",
}
#: A type that only repeats the arc's direction.
_DIRECTION = re.compile(
    r"(in|out)(put|coming|going)?|pre|post|tp|[pt](2|to)[pt]|(place|transition)(2|to)?(place|transition)"
)

#: What high-level nets have in place of a count.
_COLOURED_TERM = re.compile(
    r"""
      \d \s* ` \s* \S | \d \s* ' \s* ([^\W\d] | [(<"])  # a multiset: 2`red, 1'(x)
    | ^ \s* \d* \s* < .+ >                             # a tuple: <x,y>
    | ^ \s* [(\[] \s* [^\W\d]\w* \s* ,                 # a tuple: (x,y)
    | ^ \s* [^\W\d]\w* \s* : \s* [^\W\d]               # a variable with its type: o:Order
    | \.all\b                                          # all colours of a sort
    """,
    re.VERBOSE,
)
#: A longer text is judged by its start.
_TERM_CHARACTERS = 200

#: Two coordinates as they are written.
PointText: TypeAlias = tuple[str | None, str | None]

_STYLE = "sizes, colours and the positions of labels"
_ARC = "@id @source @target @type @weight @inscription inscription type arctype arcType graphics toolspecific*"
_CONTAINER = "@id @name name toolspecific*"
#: What any dialect may say. The nodes, arcs, pages and reference nodes of a net are accounted for each on its own.
VOCABULARY = Vocabulary(
    {
        "pnml": "finalmarkings",
        "module": "finalmarkings",
        "net": f"{_CONTAINER} @type finalmarkings",
        "page": _CONTAINER,
        "place": "@id @name name initialMarking* graphics toolspecific*",
        "transition": "@id @name name graphics toolspecific*",
        **dict.fromkeys(("arc", "inputArc", "outputArc", "inhibitorArc"), _ARC),
        "transportArc": f"{_ARC} @transition",
        **dict.fromkeys(("referencePlace", "referenceTransition"), "@id @ref name graphics"),
        "arc/graphics": "position* line",
        "line": "@shape",
        "graphics": "position*",
        "position": "@x @y",
        "finalmarkings": "marking*",
        "marking": "place*",
        "marking/place": "@idref text",
    },
    {
        "": "module/name module/graphics",
        _STYLE: "graphics/* position/* line/* */graphics",
        "notes": "*/labels */label */note */annotation */comment */description */stategroup",
        "names of arcs": "*/name */@name",
        "other tools' data in labels": "*/toolspecific",
    },
)


class PnmlBuilder(NetBuilder):
    """A builder that also keeps what a dialect learns before the net is whole."""

    def __init__(self, source: Source, outline: Outline, element: Element, vocabulary: Vocabulary) -> None:
        super().__init__(source.file, element.get("id"), source.parameters)
        self.outline = outline
        #: The `<net>`, or the first of those that the net is composed of.
        self.element = element
        self.vocabulary = vocabulary
        #: What the editor's times are to be divided by, if our records say.
        self.time_scale: int | None = None

        #: PIPE and TAPAAL: by its name, the expression of each constant.
        self.constants: dict[str, str] = {}
        #: PIPE and TAPAAL: whether transitions have delays in this net.
        self.is_stochastic = False
        #: PIPE: the one class of tokens that is in use.
        self.token_class: str | None = None
        #: PIPE: the rates that depend on the marking.
        self.token_rates = TokenRates(self)
        #: TAPAAL: the names of the nodes that components share.
        self.shared: set[str] = set()
        #: ProM: the net's execution policy. It is None in a file of pm4py.
        self.execution_policy: str | None = None
        #: WoPeD: the units in which times are given.
        self.time_units: set[str] = set()
        #: WoPeD: the arcs whose probability is not 1.
        self.probabilities: list[tuple[Arc, Fraction]] = []
        #: Yasper: whether a transition starts new cases.
        self.has_emitor = False

    def count(self, text: str, what: str, part: Node | Arc, least: int = 0) -> int:
        """Parse a whole number from `least` up. A term of a high-level net in its place is reported as colour."""
        if not text.isdigit() and _COLOURED_TERM.search(text[:_TERM_CHARACTERS]):
            self.coloured(f"the {what} {quoted(text)} on {describe(part)}", part.line)
            return least
        return super().count(text, what, part, least)

    def keep_probability(self, arc: Arc, probability: Fraction) -> None:
        """Keep the probability on an arc until the choices of the net are known."""
        self.probabilities.append((arc, probability))
        self.count_mention()


def label_text(element: Element | None, name: str) -> str | None:
    """Return a label's text, however it is spelled: in `<text>`, in `<value>`, as an attribute, or bare."""
    label = child(element, name)
    if label is None:
        return None if element is None else element.get(name)
    content = child(label, "text")
    if content is None:
        content = child(label, "value")
    if content is None:
        return label.get("value", text_of(label)).strip()
    if child(content, "value") is not None:
        return (label_text(content, "value") or "").strip()
    return text_of(content).strip()


def net_elements(root: Element) -> list[Element]:
    """Return the file's `<net>` elements. Older files wrap each in a `<module>`."""
    nets = []
    for element in root:
        if name_of(element) == "net":
            nets.append(element)
        elif name_of(element) == "module":
            nets.extend(children(element, "net"))
    return nets


def tool_blocks(element: Element, tool: str) -> list[Element]:
    """Return the element's `<toolspecific>` blocks of one tool."""
    return [block for block in children(element, "toolspecific") if block.get("tool") == tool]


def tool_data(element: Element, tool: str) -> Element | None:
    """Return the element's first `<toolspecific>` block of one tool, if it has any."""
    for block in children(element, "toolspecific"):
        if block.get("tool") == tool:
            return block
    return None


def uses_tool(root: Element, *tools: str) -> bool:
    """Return whether one of the tools has a `<toolspecific>` block anywhere under `root`."""
    return any(block.get("tool") in tools for block in root.iter("{*}toolspecific"))


def has_element(root: Element, *names: str) -> bool:
    """Return whether an element of one of these names stands directly in a net, a page, a node or an arc."""
    return stands_in(root, names, parents=("net", "page", "place", "transition", "arc"))


def stands_in(root: Element, names: tuple[str, ...], parents: tuple[str, ...]) -> bool:
    """Return whether an element of one of the `names` is the child of one of the `parents`, in any namespace."""
    tags = ["{*}" + name for name in names]
    for element in root.iter(*tags):
        parent = element.getparent()
        if parent is not None and name_of(parent) in parents:
            return True
    return False


def read_kind(builder: PnmlBuilder, element: Element, arc: Arc) -> None:
    """Set the kind of an arc from any of its spellings."""
    spellings = [element.get("type")]
    spellings += [label_text(element, name) for name in ("type", "arctype", "arcType")]
    words = {spelling.strip().lower() for spelling in spellings if spelling}
    for word in sorted(words):
        if word in ("read", "test"):
            arc.read = True
        elif word == "multi-ordinary":
            builder.unread("flexible-arcs", "that a flexible arc of Renew moves any number of tokens", arc)
        elif word == "both":
            arc.extras = extras_of(arc)._replace(is_two_way=True)
        elif _DIRECTION.fullmatch(re.sub("[ _-]|arc$", "", word)):
            continue
        elif word not in _KINDS:
            builder.report("error", Code.UNSUPPORTED, f"{describe(arc)} has the unknown type {quoted(word)}", arc)
        elif _KINDS[word] != "normal":
            arc.kind = _KINDS[word]
    if name_of(element) == "inhibitorArc":
        arc.kind = "inhibitor"


def turn_special_arcs_to_transitions(net: Net) -> None:
    """Reverse each inhibitor or reset arc that is drawn towards its place."""
    places = {place.id for place in net.places}
    for arc in net.arcs:
        if arc.kind not in FLOW_KINDS and arc.target in places:
            arc.source, arc.target = arc.target, arc.source
            arc.bends = arc.bends[::-1]


def point_text(element: Element | None, x: str = "x", y: str = "y") -> PointText:
    """Return the texts of the two attributes that hold a point's coordinates."""
    if element is None:
        return None, None
    return element.get(x), element.get(y)


def read_position(element: Element) -> PointText:
    """Return the coordinates in a node's `<graphics>`."""
    return point_text(child(element, "graphics", "position"))


def read_bends(element: Element) -> list[PointText]:
    """Return the coordinates of each bend in an arc's `<graphics>`."""
    return list(map(point_text, children(child(element, "graphics"), "position")))
