"""Reads the nodes, edges, pages and constants of a net of Snoopy.

The file is flat. Each node has the number of its page in `net`, and a *coarse node*, which only stands for a subpage,
has that page's number in `coarse`. An edge joins real nodes, whatever their pages, and has a drawing on each page that
it crosses. A node has a drawing on each page from which an edge reaches it, and a *logical node* wherever its author
has put a copy. The first drawing becomes the node's position, and each further one a reference node.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.arithmetic import NotConstantError
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.read_arcs import fit_read_arcs
from pnml_tools.formats.core.references import ReferenceNode, resolve_references
from pnml_tools.formats.core.unknown_labels import ignorable_name
from pnml_tools.formats.snoopy.attributes import VOCABULARY, Attributes
from pnml_tools.formats.snoopy.expressions import Expressions
from pnml_tools.formats.snoopy.timing import TIME_ATTRIBUTES, Timing
from pnml_tools.io.files import Source
from pnml_tools.io.xml.markup import Element, child, children, coordinates, name_of, parse, point
from pnml_tools.model.elements import Arc, Node, Page, Place, Transition, describe
from pnml_tools.model.net import Net
from pnml_tools.model.times import format_time

_STOCHASTIC = "Stochastic Petri Net"
_NET_CLASSES = ("Petri Net", "Extended Petri Net", _STOCHASTIC)
_COARSE_CLASSES = ("Coarse Place", "Coarse Transition")
#: The first versions had constants as nodes, of the class "Parameter".
_CONSTANT_CLASSES = ("Constant Class", "Parameter")
#: The classes that change the net only where an expression uses them. Such an expression is unread by itself.
_DECLARATION_CLASSES = ("Function Class", "LookupTable", "Constant Class1", "Coarse Parameter")
#: The number of the top page.
_TOP_PAGE = "1"


class _Member(NamedTuple):
    """A node, an edge or a piece of metadata, with the name of its class."""

    class_name: str
    element: Element
    attributes: Attributes


class _Drawing(NamedTuple):
    """One of the drawings of a node."""

    node: Node
    #: The id of the node itself, or of the reference node that this drawing is.
    id: str


def read(source: Source) -> list[Net]:
    """Return the net of a file. Raise `InputError` for a class of net that is not read, unless it is coloured."""
    root = parse(source.text)
    builder = NetBuilder(source.file, given=source.parameters)
    net_class = child(root, "netclass")
    if net_class is None:
        raise input_error(Code.SYNTAX, "the Snoopy file has no <netclass>", line=root.sourceline)
    class_name = net_class.get("name", "")
    if class_name.startswith("Colored"):
        hint = "Snoopy unfolds it when you export it as a net without colours"
        builder.coloured(f"Snoopy's class {quoted(class_name)}", net_class.sourceline, hint)
        return [builder.net]
    if class_name not in _NET_CLASSES:
        message = f"Snoopy's class {quoted(class_name)} is not read"
        if "Continuous" in class_name or "Hybrid" in class_name:
            message += ": it has continuous places"
        hint = "export it from Snoopy as a Petri net, or as an extended or a stochastic one"
        raise input_error(Code.UNSUPPORTED, message, line=net_class.sourceline, hint=hint)
    return [_NetReader(builder, root, is_stochastic=class_name == _STOCHASTIC).read()]


def _members(builder: NetBuilder, root: Element) -> Iterator[_Member]:
    """Yield the members of all classes, in the order of the file."""
    for group in root.iterchildren("{*}nodeclasses", "{*}edgeclasses", "{*}metadataclasses"):
        for member_class in group:
            for element in member_class.iterchildren("{*}node", "{*}edge", "{*}metadata"):
                yield _Member(member_class.get("name", ""), element, Attributes(builder, element))


def _graphics(element: Element) -> list[Element]:
    """Return the drawings of a node or an edge. Those on its own page come first."""
    page = element.get("net", _TOP_PAGE)
    graphics = children(child(element, "graphics"), "graphic")
    return sorted(graphics, key=lambda graphic: graphic.get("net", _TOP_PAGE) != page)


class _NetReader:
    """Builds the net of one file."""

    def __init__(self, builder: NetBuilder, root: Element, *, is_stochastic: bool) -> None:
        """Read the constants."""
        self._builder = builder
        self._root = root
        self._members = list(_members(builder, root))
        self._definitions = {}
        integer_names = set()
        for _, _, attributes in self._of_classes(*_CONSTANT_CLASSES):
            name = attributes.text("Name")
            value = attributes.text("ValueList", "ParameterList")
            if attributes.text("Type") == "int":
                integer_names.add(name)
            self._definitions[name] = builder.parameter(name, value, is_integer=name in integer_names)
        self._expressions = Expressions(self._definitions, integer_names)
        self._timing = Timing(builder, self._expressions) if is_stochastic else None

        #: By the file's id of each place and transition, the node of the net. Coarse nodes have none.
        self._nodes: dict[str, Node] = {}
        #: By the file's id of each drawing of such a node.
        self._drawings: dict[str, _Drawing] = {}
        self._coarse_ids = {member.element.get("id") for member in self._of_classes(*_COARSE_CLASSES)}
        #: By its class and its name, each logical node.
        self._logical: dict[tuple[str, str], Node] = {}
        self._references: list[ReferenceNode] = []
        #: By its number, the id of each page but the top one.
        self._page_ids: dict[str, str] = {}

    def _of_classes(self, *class_names: str) -> list[_Member]:
        return [member for member in self._members if member.class_name in class_names]

    def read(self) -> Net:
        """Return the net."""
        builder = self._builder
        VOCABULARY.account(builder, self._root)
        nodes = self._of_classes("Place", *TIME_ATTRIBUTES)
        for member in nodes:
            self._read_node(member)
        self._read_pages()
        for member in nodes:
            self._read_drawings(member.element)
        for member in self._members:
            if name_of(member.element) == "edge":
                self._read_edge(member)
            elif member.class_name not in ("Place", *TIME_ATTRIBUTES, *_COARSE_CLASSES, *_CONSTANT_CLASSES):
                self._read_other(member)
        resolve_references(builder, self._references)
        fit_read_arcs(builder.net)
        if self._timing:
            self._timing.finish(self._definitions)
        return builder.finish()

    def _read_other(self, member: _Member) -> None:
        """Read the net's name or a comment, and report any other member that is neither a node nor an edge."""
        builder = self._builder
        class_name, element, attributes = member
        if class_name == "General":
            builder.net.name = attributes.text("Name") or None
            if any(map(attributes.text, ("Authors", "Keywords", "Description", "References"))):
                builder.drop("the description of the net")
        elif class_name == "Comment":
            builder.add_note(attributes.text("Comment"), next(map(point, _graphics(element)), None))
        elif class_name in _DECLARATION_CLASSES:
            builder.drop("declarations of functions")
        elif name_of(element) == "metadata" or class_name == "Plot":
            builder.drop("pictures, plots, observers and the settings of the simulator")
        else:
            builder.unread(ignorable_name(class_name.lower()), f"the nodes of the class {quoted(class_name)}")

    def _read_node(self, member: _Member) -> None:
        """Add a place or a transition. Its name is its id, unless it has none or an earlier node has it."""
        builder = self._builder
        class_name, element, attributes = member
        file_id = element.get("id", "")
        name = attributes.text("Name")
        if file_id in self._nodes:
            builder.report("error", Code.DUPLICATE_ID, f"two nodes have the id {quoted(file_id)}", self._nodes[file_id])
        is_logical = bool(name) and "1" in (element.get("logic"), attributes.text("Logic"))
        if is_logical and (class_name, name) in self._logical:
            self._nodes[file_id] = self._logical[class_name, name]
            self._check_copy(self._nodes[file_id], member)
            return
        node: Node
        if class_name == "Place":
            node = builder.add_place(name or f"p{file_id}", element.sourceline)
            self._read_place(node, attributes)
        else:
            node = builder.add_transition(name or f"t{file_id}", element.sourceline)
            self._read_transition(node, member)
        self._nodes[file_id] = node
        if is_logical:
            self._logical[class_name, name] = node

    def _check_copy(self, node: Node, copy: _Member) -> None:
        """Report a second element for a logical place if it has another marking than the first."""
        marking = copy.attributes.text("Marking", "MarkingList") or "0"
        if isinstance(node, Place) and self._count(marking, "marking", node) != node.tokens:
            self._builder.bad_number("marking", node, "the copies of this logical place differ in it")

    def _read_place(self, place: Place, attributes: Attributes) -> None:
        """Read the marking of a place."""
        attributes.account(place, ("Name", "Marking", "MarkingList", "Fixed"))
        place.tokens = self._count(attributes.text("Marking", "MarkingList") or "0", "marking", place)
        if attributes.text("Fixed") not in ("", "0"):
            self._builder.unread("fixed-places", "that a fixed place keeps its marking whatever fires", place)

    def _read_transition(self, transition: Transition, member: _Member) -> None:
        """Read the time of a transition, if the net is stochastic."""
        class_name, _, attributes = member
        if self._timing:
            attributes.account(transition, ("Name", TIME_ATTRIBUTES[class_name]))
            self._timing.read(transition, class_name, attributes)
        else:
            attributes.account(transition, ("Name",))

    def _count(self, expression: str, what: str, part: Node | Arc) -> int:
        """Return the value of an expression as a whole number from 0 up, or report an error."""
        value = self._builder.value(self._expressions.count, expression, what, part)
        return 1 if value is None else self._builder.count(format_time(value), what, part)

    def _read_pages(self) -> None:
        """Make a page of each coarse node. Pages are taken from the top down, so none can lie within itself."""
        coarse_by_page: dict[str, list[_Member]] = {}
        for member in self._of_classes(*_COARSE_CLASSES):
            coarse_by_page.setdefault(member.element.get("net", _TOP_PAGE), []).append(member)
        pages = []
        waiting = [_TOP_PAGE]
        for outer in waiting:
            for _, element, attributes in coarse_by_page.get(outer, ()):
                number = element.get("coarse", _TOP_PAGE)
                if number == _TOP_PAGE or number in self._page_ids:
                    continue
                self._page_ids[number] = self._builder.fresh_id(f"page{number}")
                pages.append(Page(self._page_ids[number], attributes.text("Name") or None, self._page_ids.get(outer)))
                waiting.append(number)
        net = self._builder.net
        net.extras = net.extras._replace(pages=tuple(pages))

    def _read_drawings(self, element: Element) -> None:
        """Give a node the position and the page of its first drawing, and make a reference node of each other."""
        node = self._nodes[element.get("id", "")]
        for graphic in _graphics(element):
            drawn = node
            if node.position is not None:
                drawn = type(node)(self._builder.fresh_id(f"{node.id}_ref"), name=node.name, line=graphic.sourceline)
                self._references.append(ReferenceNode(drawn, node.id))
            drawn.position = coordinates(graphic.get("x", "0"), graphic.get("y", "0"))
            drawn.page = self._page_ids.get(graphic.get("net", _TOP_PAGE))
            self._drawings[graphic.get("id", "")] = _Drawing(node, drawn.id)

    def _read_edge(self, member: _Member) -> None:
        """Add the arc that an edge is, or report it as unread meaning."""
        builder = self._builder
        class_name, element, attributes = member
        ends = element.get("source", ""), element.get("target", "")
        if "" in ends or not self._coarse_ids.isdisjoint(ends):
            builder.ignore("an edge to a coarse node that leads to nothing within it, as Snoopy does")
            return
        source, target = (self._nodes[end].id if end in self._nodes else end for end in ends)
        arc = Arc(source, target, line=element.sourceline)
        attributes.account(arc, ("Multiplicity", "Equation"))
        if class_name == "Modifier Edge":
            builder.unread("modifier-edges", "a modifier edge", arc, "timing")
        elif class_name == "Equal Edge":
            builder.unread("equal-edges", "an equal edge, which asks for an exact number of tokens", arc)
        elif class_name in ("Edge", "Read Edge", "Inhibitor Edge", "Reset Edge"):
            self._add_arc(arc, member)
        else:
            builder.report(
                "error", Code.UNSUPPORTED, f"{describe(arc)} has the unknown class {quoted(class_name)}", arc
            )

    def _add_arc(self, arc: Arc, member: _Member) -> None:
        """Add an arc with its weight, its kind and its drawing. With the weight 0 it asks for nothing, and is none."""
        builder = self._builder
        class_name, element, attributes = member
        if class_name == "Reset Edge":
            arc.kind = "reset"
        else:
            arc.weight = self._weight(attributes.text("Multiplicity", "Equation") or "1", arc)
        if class_name == "Inhibitor Edge":
            arc.kind = "inhibitor"
        if not arc.weight:
            if arc.kind == "inhibitor":  # Snoopy's animation never fires the transition, and its simulator always does.
                builder.unread("arc-weights", "an inhibitor edge of the weight 0", arc)
            builder.drop("edges of the weight 0")
            return
        self._draw(arc, element)
        builder.net.arcs.append(arc)
        if class_name == "Read Edge":
            builder.read_arc(arc)

    def _weight(self, expression: str, arc: Arc) -> int:
        """Return the weight of an arc. One that depends on the marking is unread meaning."""
        try:
            self._expressions.count(expression)
        except NotConstantError:
            self._builder.unread("arc-weights", f"the arc weight {quoted(expression)}", arc)
            return 1
        except ValueError as error:
            self._builder.bad_number("weight", arc, error)
            return 1
        return self._count(expression, "weight", arc)

    def _draw(self, arc: Arc, element: Element) -> None:
        """Give the arc the ends and the bends of the first drawing of the edge that does not end at a coarse node."""
        for graphic in _graphics(element):
            source = self._drawings.get(graphic.get("source", ""))
            target = self._drawings.get(graphic.get("target", ""))
            if source and target and (source.node.id, target.node.id) == (arc.source, arc.target):
                arc.source = source.id
                arc.target = target.id
                path = list(map(point, children(child(graphic, "points"), "point")))
                arc.bends = tuple(filter(None, path[1:-1]))
                return
