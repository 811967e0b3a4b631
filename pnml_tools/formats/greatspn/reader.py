"""Reads the nets of a GreatSPN project as its solvers do, where those and its editor disagree."""

from __future__ import annotations

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.unknown_labels import is_true
from pnml_tools.formats.core.vocabulary import Vocabulary
from pnml_tools.formats.greatspn.conventions import ROUNDING_COMMENT
from pnml_tools.formats.greatspn.grid import centre_in_points, in_points
from pnml_tools.formats.greatspn.values import Values
from pnml_tools.io.files import Source
from pnml_tools.io.xml.markup import Element, child, children, name_of, parse, point, text_of
from pnml_tools.model.elements import Node, describe
from pnml_tools.model.net import Net

#: The labels whose positions a file may give.
_LABELS = ("label", "delay", "priority", "weight", "nservers", "guard", "mult", "multiplicity", "partition", "superpos")
_VOCABULARY = Vocabulary(
    {
        "project": "",
        "gspn": "@name nodes edges",
        "nodes": "constant* template* text-box*",
        "text-box": "@x @y @width @height #text",
        "constant": "@name @value @consttype",
        "template": "@name @type @last-binding",
        "place": "@name @type @marking @domain @x @y",
        "transition": "@name @type @delay @nservers @priority @weight @guard @x @y",
        "edges": "arc*",
        "arc": "@tail @head @kind @type @mult @multiplicity point*",
        "point": "@x @y",
    },
    {
        # Under the empty description stands what a writer leaves out without a word.
        "": (
            "text-box/* project/@name project/@version project/resource-list "
            "gspn/@zoom gspn/@show-color-cmd gspn/@show-fluid-cmd "
            "gspn/@show-timed-cmd gspn/@view-rates constant/@x constant/@y template/@x template/@y"
        ),
        "sizes, colours and the positions of labels": (
            "*/@rotation */@magnets */@width */@height */@shown-as */@alt-name-fn arc/@head-magnet arc/@tail-magnet "
            "arc/@mult-k arc/@multiplicity-k arc/@broken arc/@is-broken "
            + " ".join(f"*/@{label}-{axis}" for label in _LABELS for axis in "xy")
        ),
        "tags for composing nets": "*/@superposition-tags",
        "the partition of places for Kronecker solvers": "place/@partition",
        "the project's other pages, such as measures": "project/*",
    },
)


def read(source: Source) -> list[Net]:
    """Return the net of each `gspn` page in a project."""
    fractions = {(name, decimal): fraction for name, decimal, fraction in ROUNDING_COMMENT.findall(source.text)}
    pages = children(parse(source.text), "gspn")
    nets = [_PageReader(source, page, fractions).read() for page in pages]
    for net in nets:
        _restore_untimed(net)
    return nets


def _restore_untimed(net: Net) -> None:
    """Take the durations from a net that has only immediate transitions, since that is how GreatSPN holds no times."""
    if not all(transition.duration == 0 for transition in net.transitions):
        return
    has_one_priority = len({transition.priority for transition in net.transitions}) == 1
    for transition in net.transitions:
        transition.duration = None
        if has_one_priority:
            transition.priority = 0


class _PageReader:
    """Builds the net of one `gspn` page."""

    def __init__(self, source: Source, page: Element, fractions: dict[tuple[str, str], str]) -> None:
        """Read the page's constants, and its templates, which are parameters that the editor asks for."""
        self._page = page
        self._nodes = child(page, "nodes")
        self._builder = NetBuilder(source.file, page.get("name"), source.parameters)

        constants = list(children(self._nodes, "constant"))
        templates = list(children(self._nodes, "template"))
        #: The value that each template last had in the editor.
        self._bindings = {template.get("name", ""): template.get("last-binding", "") for template in templates}
        integer_names = self._integer_names(constants + templates)
        in_file = {constant.get("name", ""): constant.get("value", "") for constant in constants} | self._bindings
        self._values = Values(self._builder, in_file, integer_names, fractions)

    def _integer_names(self, declarations: list[Element]) -> set[str]:
        """Return the names that are declared as integers, and report any type but integer and real."""
        names = set()
        types = set()
        for declaration in declarations:
            if "INTEGER" in (declaration.get("consttype"), declaration.get("type")):
                names.add(declaration.get("name", ""))
            types.add(declaration.get("consttype") or declaration.get("type"))
        for other_type in types - {"INTEGER", "REAL", None}:
            self._builder.ignore(f"that a constant has the type {quoted(other_type or '')}")
        return names

    def read(self) -> Net:
        """Return the page's net. A coloured one is left empty, with an error that says so."""
        builder = self._builder
        for element in children(self._nodes, "place"):
            if element.get("domain"):
                builder.coloured("places with a colour domain", element.sourceline)
                return builder.net
        if self._nodes is not None:
            for element in self._nodes.iterchildren("{*}place", "{*}transition"):
                self._read_node(element)
        for element in children(child(self._page, "edges"), "arc"):
            self._read_arc(element)
        for box in children(self._nodes, "text-box"):
            size = in_points(point(box, "width", "height"))
            builder.add_note(text_of(box).strip(), in_points(point(box)), size)
        self._values.finish()
        for name, value in self._bindings.items():
            if name in self._values.constants.used and name not in builder.given:
                message = f"the template parameter {quoted(name)} is {quoted(value)}, its last value in the editor"
                builder.note(message, Code.ASSUMED)
        self._report_unknown_markup()
        return builder.finish()

    def _report_unknown_markup(self) -> None:
        """Report what is unknown in the page and around it. Nodes and arcs have been checked as they were read."""
        builder = self._builder
        for ancestor in self._page.iterancestors():
            _VOCABULARY.account(builder, ancestor, None, "gspn")
        _VOCABULARY.account(builder, self._page, None, "nodes", "edges")
        for container in (*children(self._page, "nodes"), *children(self._page, "edges")):
            already_read = ("place", "transition") if container is self._nodes else ("arc",)
            _VOCABULARY.account(builder, container, None, *already_read)

    def _read_node(self, element: Element) -> None:
        """Add a place or a transition."""
        builder = self._builder
        name = element.get("name") or "unnamed"
        node: Node
        if name_of(element) == "place":
            node = builder.declare_place(name, element.sourceline)
            node.tokens = self._values.count(element.get("marking"), "marking", node, 0)
        else:
            node = builder.declare_transition(name, element.sourceline)
            self._values.read_timing(dict(element.items()), node)
            guard = element.get("guard", "")
            if not is_true(guard):
                builder.unread("guards", f"the guard {quoted(guard)}", node)
        if element.get("type") in ("CONTINUOUS", "CONT"):
            builder.report("error", Code.UNSUPPORTED, f"{quoted(name)} is continuous", node)
        _VOCABULARY.account(builder, element, node)
        node.position = in_points(point(element))

    def _read_arc(self, element: Element) -> None:
        """Add an arc. The editor's first versions wrote `type` for `kind`, and `multiplicity` for `mult`."""
        arc = self._builder.arc(element.get("tail", ""), element.get("head", ""), element.sourceline)
        arc.weight = self._values.count(element.get("mult") or element.get("multiplicity"), "weight", arc, 1)
        _VOCABULARY.account(self._builder, element, arc)
        bends = [point(bend) for bend in children(element, "point")]
        arc.bends = tuple(centre_in_points(bend) for bend in bends if bend)
        kinds = {element.get("kind", ""), element.get("type", "")} - {""}
        if kinds == {"INHIBITOR"}:
            arc.kind = "inhibitor"
        elif kinds not in ({"INPUT"}, {"OUTPUT"}):
            stated = " and ".join(map(quoted, sorted(kinds))) or "missing"
            hint = "give it one kind: INPUT, OUTPUT or INHIBITOR"
            self._builder.report("error", Code.UNSUPPORTED, f"the kind of {describe(arc)} is {stated}", arc, hint)
