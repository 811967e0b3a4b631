"""What a dialect is, with the standard's way as the default for each part of it."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.token_rates import TokenRates
from pnml_tools.formats.core.vocabulary import Vocabulary
from pnml_tools.io.xml.markup import Element, child, children, coordinate_text, escape, name_of, text_of
from pnml_tools.io.xml.outline import Outline
from pnml_tools.model.elements import Arc, ArcKind, Node, Note, Place, Point, Transition, curves_of, describe, extras_of
from pnml_tools.model.net import Net

NAMESPACE = "http://www.pnml.org/version-2009/grammar/pnml"
PT_NET = "http://www.pnml.org/version-2009/grammar/ptnet"

_ASCII_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_.-]*")
_LETTERS = [
    (run[0], run[1]) for run in ["AZ", "az", "ÀÖ", "Øö", "øÿ", "ΑΡ", "ΣΩ", "αω", "Ая", "ぁゔ", "ァヺ", "一龥", "가힣"]
]
_KINDS: dict[str, ArcKind] = {
    **dict.fromkeys(("", "normal", "regular", "timed", "pt", "standard", "ordinary"), "normal"),
    **dict.fromkeys(("inhibitor", "tapninhibitor", "inhibit", "inhibitory"), "inhibitor"),
    **dict.fromkeys(("reset", "flush", "clear"), "reset"),
    "transport": "transport",
}
#: A type that only repeats the arc's direction.
_DIRECTION = re.compile(
    r"(in|out)(put|coming|going)?|pre|post|tp|[pt](2|to)[pt]|(place|transition)(2|to)?(place|transition)"
)


#: Two coordinates as they are written.
PointText: TypeAlias = tuple[str | None, str | None]

_STYLE = "sizes, colours and the positions of labels"
_ARC = "@id @source @target @type @weight @inscription inscription type arctype arcType graphics toolspecific*"
_CONTAINER = "@id @name name toolspecific*"
#: What any dialect may say. The parts, pages and reference nodes of a net are accounted for each on its own.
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
    """A builder with room for what a dialect learns before the net is whole."""

    def __init__(self, file: str | None, outline: Outline, element: Element, vocabulary: Vocabulary) -> None:
        super().__init__(file, element.get("id"))
        self.outline, self.element, self.vocabulary = outline, element, vocabulary
        self.constants: dict[str, str] = {}
        #: Words that the hooks have met anywhere in the net, such as units.
        self.met: set[str] = set()
        self.token_class: str | None = None
        self.shared: set[str] = set()
        #: What the editor's times are to be divided by, if our records say.
        self.time_scale: int | None = None
        self.token_rates = TokenRates(self)
        self.probabilities: list[tuple[Arc, Fraction]] = []

    def keep_probability(self, arc: Arc, probability: Fraction) -> None:
        self.probabilities.append((arc, probability))
        self.mentions += 1


def label_text(element: Element | None, name: str) -> str | None:
    """A label's text, however it is spelled: in `<text>`, in `<value>`, as an attribute, or bare."""
    found = child(element, name)
    if found is None:
        return None if element is None else element.get(name)
    inner = child(found, "text")
    if inner is None:
        inner = child(found, "value")
    if inner is not None:
        return (text_of(inner) if child(inner, "value") is None else label_text(inner, "value") or "").strip()
    return found.get("value", text_of(found)).strip()


def net_elements(root: Element) -> list[Element]:
    """The file's nets. Older files wrap each in a `<module>`."""
    holders = (each for each in root if name_of(each) in ("net", "module"))
    return [net for holder in holders for net in ([holder] if name_of(holder) == "net" else children(holder, "net"))]


def tool_data(element: Element, tool: str) -> Element | None:
    return next((block for block in children(element, "toolspecific") if block.get("tool") == tool), None)


def uses_tool(root: Element, *tools: str) -> bool:
    return any(block.get("tool") in tools for block in root.iter("{*}toolspecific"))


def has_element(root: Element, *names: str) -> bool:
    """Whether any of these elements stands directly in a net, a page, a node or an arc."""
    holders = ("net", "page", "place", "transition", "arc")
    parents = (element.getparent() for element in root.iter(*(f"{{*}}{name}" for name in names)))
    return any(name_of(parent) in holders for parent in parents if parent is not None)


def read_marking(builder: PnmlBuilder, element: Element, place: Place) -> None:
    if text := label_text(element, "initialMarking"):
        place.tokens = builder.count(text, "marking", place)


def read_weight(builder: PnmlBuilder, element: Element, arc: Arc) -> None:
    if text := label_text(element, "inscription") or element.get("weight"):
        arc.weight = builder.count(text, "weight", arc, 1)


def read_kind(builder: PnmlBuilder, element: Element, arc: Arc) -> None:
    """Set the kind of arc from any of its spellings."""
    spellings = (element.get("type"), *(label_text(element, name) for name in ("type", "arctype", "arcType")))
    for word in sorted({spelling.strip().lower() for spelling in spellings if spelling}):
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


def point_text(element: Element | None, x: str = "x", y: str = "y") -> PointText:
    return (None, None) if element is None else (element.get(x), element.get(y))


def read_position(element: Element) -> PointText:
    return point_text(child(element, "graphics", "position"))


def read_bends(element: Element) -> list[PointText]:
    return list(map(point_text, children(child(element, "graphics"), "position")))


def read_curves(element: Element) -> list[bool]:
    line = child(element, "graphics", "line")
    return (
        [False, *[True] * (len(read_bends(element)) + 1)] if line is not None and line.get("shape") == "curve" else []
    )


def node_xml(node: Node, labels: str = "", size: Point | None = None) -> str:
    name = f"<name><text>{escape(node.name)}</text></name>" if node.name else ""
    dimension = point_xml(size, "dimension") if size else ""
    graphics = f"<graphics>{point_xml(node.position)}{dimension}</graphics>" if node.position else ""
    kind = "transition"
    if isinstance(node, Place):
        kind = "place"
        labels = (f"<initialMarking><text>{node.tokens}</text></initialMarking>" if node.tokens else "") + labels
    return _element_xml(kind, f'id="{escape(node.id)}"', name + graphics + labels)


def arc_xml(arc: Arc, labels: str = "") -> str:
    weight = f"<inscription><text>{arc.weight}</text></inscription>" if arc.weight != 1 else ""
    line = '<line shape="curve"/>' if arc.extras and any(curves_of(arc)) else ""
    graphics = f"<graphics>{''.join(map(point_xml, arc.bends))}{line}</graphics>" if arc.bends or line else ""
    return _element_xml("arc", arc_attributes(arc), weight + graphics + labels)


def path_curves(arc: Arc) -> Sequence[bool]:
    """For an arc whose `bends` are its whole path, whether a curve leads to each point."""
    curves = extras_of(arc).curves
    return curves if len(curves) == len(arc.bends) else [False] * len(arc.bends)


def _element_xml(kind: str, attributes: str, content: str) -> str:
    return f"<{kind} {attributes}>{content}</{kind}>" if content else f"<{kind} {attributes}/>"


def arc_attributes(arc: Arc) -> str:
    return f'id="{escape(arc.id or "")}" source="{escape(arc.source)}" target="{escape(arc.target)}"'


def point_xml(at: Point, name: str = "position") -> str:
    return f'<{name} x="{coordinate_text(at[0])}" y="{coordinate_text(at[1])}"/>'


def frame(net: Net, net_type: str = PT_NET) -> tuple[str, str]:
    """Return the text before the net's pages, and the text after them."""
    name = f"    <name><text>{escape(net.name)}</text></name>\n" if net.name else ""
    head = f'<pnml xmlns="{NAMESPACE}">\n  <net id="{escape(net.id)}" type="{net_type}">\n{name}'
    return head, "  </net>\n</pnml>\n"


def xml_name(text: str) -> str:
    """An id that is an XML name under the oldest rules, which validators still apply."""
    if _ASCII_NAME.fullmatch(text):
        return text
    name = "".join(c if c in "_.-0123456789" or any(a <= c <= z for a, z in _LETTERS) else "_" for c in text)
    return name if name[:1].isalpha() or name[:1] == "_" else f"n{name}"


def _nothing(*_: object) -> None:
    """The standard has nothing to do at this step."""


class FileSettings(NamedTuple):
    """What the XML of a node or an arc depends on in the rest of its file."""

    time_unit: str | None
    token_class: str | None = None


@dataclass(frozen=True, kw_only=True)
class Dialect:
    """One editor's PNML: how to tell it, what its labels mean, and how to write it.

    A hook that looks over the whole file sees each shape of node or arc, but not every one (see outline.py). A hook for
    a part's labels is called once for all parts that say the same, so it must not use the part's id, name or layout.
    """

    name: str
    editor: str
    detect: Callable[[Element], bool]
    vocabulary: Vocabulary = VOCABULARY
    #: The tools whose blocks the vocabulary describes. Those of others are passed on.
    tools: frozenset[str] = frozenset()
    #: How far an editor's bends lie from where they would if its positions were the nodes' centres.
    half_size: float = 0
    #: Whether a marking or a weight is as many labels as it has tokens.
    has_label_for_each_token: bool = False
    #: Whether our records go into the net's block, because the editor misreads a block in a node.
    records_in_net: bool = False
    #: The file's nets, each as the elements that it is composed of.
    compose: Callable[[Element], list[list[Element]]] = lambda root: [[net] for net in net_elements(root)]
    #: The id under which a node's element is known in the whole net.
    qualify: Callable[[PnmlBuilder, Element, str], str] = lambda builder, net, key: key
    start: Callable[[PnmlBuilder], None] = _nothing
    node_name: Callable[[Element], str | None] = lambda element: label_text(element, "name")
    position: Callable[[Element], PointText] = read_position
    bends: Callable[[Element], list[PointText]] = read_bends
    place: Callable[[PnmlBuilder, Element, Place], None] = read_marking
    transition: Callable[[PnmlBuilder, Element, Transition], None] = _nothing
    arc: Callable[[PnmlBuilder, Element, Arc], None] = read_weight
    curves: Callable[[Element], list[bool]] = read_curves
    finish: Callable[[PnmlBuilder], None] = _nothing

    #: The records for which the editor has labels of its own. Ours give way when those change.
    labelled: str = ""
    #: Whether a transition that has no time looks like one that takes none.
    untimed_is_immediate: bool = False
    #: The form of the dialect that suits a net, and the one in which edits go into a file. None: it has only one.
    for_net: Callable[[Net], Dialect] | None = None
    for_file: Callable[[PnmlBuilder], Dialect | None] | None = None

    #: What the editor's own labels can hold; empty if the dialect is not written.
    features: str = ""
    #: By the kind of part, the paths of the labels that an edit rewrites. Those in one string go together.
    timing_labels: Mapping[type, tuple[str, ...]] = field(default_factory=dict)
    #: For an editor of whole times: the factor for a prepared net's times.
    scale_for: Callable[[Net], int] | None = None
    #: The units that the editor's times must have.
    units: tuple[str, ...] = ()
    node_size: float = 0
    has_curves: bool = False
    note_xml: Callable[[Note], str] | None = None
    #: The XML of a subprocess's transition, for an editor that has them.
    subprocess_xml: Callable[[FileSettings, Transition], str] | None = None
    paged: bool = True
    #: The servers of a transition whose labels say nothing.
    default_servers: int | None = None
    #: Whether the editor's time for a place also delays its initial tokens.
    initial_tokens_wait: bool = False
    #: Whether an arc's path lists its two ends as well as its bends.
    whole_paths: bool = False
    repair_id: Callable[[str], str] = xml_name
    prepare: Callable[[Net], None] = _nothing
    frame: Callable[[Net], tuple[str, str]] = frame
    node_xml: Callable[[FileSettings, Node], str] = lambda settings, node: node_xml(node)
    arc_xml: Callable[[FileSettings, Arc, Node, Node], str] = lambda settings, arc, source, target: arc_xml(arc)
    #: The text of a marking or a weight, given the text that it replaces.
    count_text: Callable[[FileSettings, int, str], str] = lambda settings, count, old: str(count)

    def holds(self, feature: str) -> bool:
        return feature in self.features.split()

    @property
    def has_durations_in_holds(self) -> bool:
        """Whether a duration is written as a part of the times of its output places."""
        return self.holds("holds") and not self.holds("durations")
