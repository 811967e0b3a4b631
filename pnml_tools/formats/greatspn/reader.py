"""Reads the nets of a GreatSPN project as its solvers do, where those and its editor disagree."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import partial

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.arithmetic import Constants, NotConstantError
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.stochastic_nets import (
    TokenRates,
    put_immediate_first,
)
from pnml_tools.formats.core.unknown_labels import is_true
from pnml_tools.formats.core.vocabulary import Vocabulary
from pnml_tools.formats.greatspn.conventions import GRID, ROUNDING_COMMENT, UNTIMED_COMMENT
from pnml_tools.io.files import Source
from pnml_tools.io.xml.markup import (
    Element,
    child,
    children,
    name_of,
    parse,
    point,
    text_of,
)
from pnml_tools.model.distribution import Distribution
from pnml_tools.model.elements import Arc, Node, Point, Transition, describe
from pnml_tools.model.field_texts import parse_priority
from pnml_tools.model.net import Net
from pnml_tools.model.times import ZERO, format_time, parse_time

#: A general delay, such as `Uniform[1, 3]`. `I[2]` is the fixed delay 2.
_CALL = re.compile(r"\s*(\w+)\s*\[([^\[\]]*)\]\s*")
_DISTRIBUTIONS: dict[str, Callable[[Fraction, Fraction], Distribution]] = {
    "Uniform": lambda low, high: Distribution("uniform", (low, high)),
    "Triangular": lambda low, high: Distribution("triangular", (low, (low + high) / 2, high)),
    "Erlang": lambda rate, phases: Distribution("gamma", (phases, 1 / rate)),
}
_NUMBER = re.compile(r"\s*[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?\s*")
#: The tokens on a place, in a marking-dependent expression.
_TOKENS = re.compile(r"#\s*\w+")
#: The attributes that GreatSPN reads for each type of transition. For any other type it reads only the delay.
_ATTRIBUTES_BY_TYPE = {"IMM": ("priority", "weight"), "EXP": ("delay", "nservers")}
#: The comment of a net without times is looked for in so many characters.
_TOP_CHARACTERS = 1000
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
    nets = [_PageReader(source.file, page, fractions).read() for page in pages]
    top = " ".join(source.text[:_TOP_CHARACTERS].split())
    if UNTIMED_COMMENT in top:
        for net in nets:
            _restore_untimed(net)
    return nets


def _restore_untimed(net: Net) -> None:
    """Take the durations from a net that we wrote without times, unless its user has given it some since."""
    if not all(transition.duration == 0 for transition in net.transitions):
        return
    has_one_priority = len({transition.priority for transition in net.transitions}) == 1
    for transition in net.transitions:
        transition.duration = None
        if has_one_priority:
            transition.priority = 0


def _in_points(on_grid: Point | None) -> Point | None:
    """Return a position or a size on the editor's grid in our points."""
    if on_grid is None:
        return None
    x, y = on_grid
    return round(x * GRID, 2), round(y * GRID, 2)


def _bend_in_points(on_grid: Point) -> Point:
    """Return a bend of an arc in our points. On the grid, a bend is one unit further than a node there."""
    x, y = on_grid
    return round((x - 1) * GRID, 2), round((y - 1) * GRID, 2)


class _PageReader:
    """Builds the net of one `gspn` page."""

    def __init__(self, file: str | None, page: Element, fractions: dict[tuple[str, str], str]) -> None:
        """Read the page's constants, and its templates, which are parameters that the editor asks for."""
        self._page = page
        self._nodes = child(page, "nodes")
        #: By a transition's name and a decimal in it, the fraction that our writer has rounded.
        self._fractions = fractions
        self._builder = NetBuilder(file, page.get("name"))
        self._immediate: list[Transition] = []
        self._token_rates = TokenRates(self._builder)

        constants = list(children(self._nodes, "constant"))
        templates = list(children(self._nodes, "template"))
        #: The value that each template last had in the editor.
        self._bindings = {template.get("name", ""): template.get("last-binding", "") for template in templates}
        definitions = {constant.get("name", ""): constant.get("value", "") for constant in constants}
        definitions |= {name: value for name, value in self._bindings.items() if value}
        integer_names = self._integer_names(constants + templates)
        self._constants = Constants(definitions, integer_names)
        self._real_constants = definitions.keys() - integer_names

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
            size = _in_points(point(box, "width", "height"))
            builder.add_note(text_of(box).strip(), _in_points(point(box)), size)
        self._token_rates.settle()
        for name, value in self._bindings.items():
            if name in self._constants.used:
                message = f"the template parameter {quoted(name)} is {quoted(value)}, its last value in the editor"
                builder.note(message, Code.ASSUMED)
        put_immediate_first(self._immediate)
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

    def _count(self, text: str | None, what: str, element: Node | Arc, least: int) -> int:
        """Return the value of an integer expression. It is `least` if the text is missing, or reported as bad."""
        evaluate = partial(self._constants.evaluate, truncating=True)
        value = self._builder.value(evaluate, text or str(least), what, element)
        if value is None:
            return least
        return self._builder.count(format_time(value), what, element, least)

    def _real(self, text: str, transition: Transition) -> Fraction:
        """Return the value that GreatSPN's solvers give to a real expression in the transition."""
        fraction = self._fractions.get((transition.id, text.strip()))
        if fraction:
            return parse_time(fraction)
        self._report_truncation(text, transition)
        return self._constants.evaluate(text)

    def _report_truncation(self, text: str, transition: Transition) -> None:
        """Warn of an expression on which GreatSPN's editor and its solvers disagree."""
        with suppress(ValueError):  # Whoever needs its value reports that it has none.
            if self._constants.is_truncated_in_editor(_TOKENS.sub("(1)", text)):
                message = (
                    f"{quoted(text)} of {describe(transition)} was read exactly, as GreatSPN's solvers do; "
                    "the editor's own simulation truncates its quotient of integers"
                )
                self._builder.report("warning", Code.ASSUMED, message, transition, "write 2.0 for 2 in the divisor")

    def _read_node(self, element: Element) -> None:
        """Add a place or a transition."""
        builder = self._builder
        name = element.get("name") or "unnamed"
        node: Node
        if name_of(element) == "place":
            node = builder.declare_place(name, element.sourceline)
            node.tokens = self._count(element.get("marking"), "marking", node, 0)
        else:
            node = builder.declare_transition(name, element.sourceline)
            self._read_timing(element, node)
            guard = element.get("guard", "")
            if not is_true(guard):
                builder.unread("guards", f"the guard {quoted(guard)}", node)
        if element.get("type") in ("CONTINUOUS", "CONT"):
            builder.report("error", Code.UNSUPPORTED, f"{quoted(name)} is continuous", node)
        _VOCABULARY.account(builder, element, node)
        node.position = _in_points(point(element))

    def _read_timing(self, element: Element, transition: Transition) -> None:
        """Read what the type of a transition calls for, and note the attributes that it leaves without effect."""
        builder = self._builder
        kind = element.get("type", "EXP")
        delay = element.get("delay", "1")
        builder.note("EXP takes 1/rate, with infinitely many servers by default; GEN its mean, with one; IMM takes 0")
        transition.policy = "race"  # In a GSPN, a transition leaves its tokens for others to take until it fires.
        try:
            if kind == "IMM":
                self._read_immediate(element, transition)
            elif kind == "EXP":
                self._read_exponential(element, transition)
            else:
                self._read_general(delay, transition)
        except NotConstantError as error:
            if kind == "EXP":  # A rate that depends on the marking may only spell out the servers.
                self._token_rates.add(transition, delay, self._constants.evaluate, str(error))
            else:
                builder.unknown_time(transition, str(error))
        except ValueError as error:
            builder.bad_number("delay", transition, error)
        effective = _ATTRIBUTES_BY_TYPE.get(kind, ("delay",))
        for name in ("delay", "nservers", "priority", "weight"):
            if name not in effective and name in element.attrib:
                builder.note(f"GreatSPN reads no {name} for a transition of the type {quoted(kind)}, so it is left out")

    def _read_exponential(self, element: Element, transition: Transition) -> None:
        """Read a rate and its servers. The solvers take any expression for the whole rate, whatever the servers."""
        rate = element.get("delay", "1")
        servers = element.get("nservers", "Infinite")
        if servers == "Single":  # Storm's word
            transition.servers = 1
        elif servers != "Infinite":
            transition.servers = self._count(servers, "number of servers", transition, 1)
        self._builder.rate(transition, self._real(rate, transition))
        is_expression = not _NUMBER.fullmatch(rate) and rate.strip() not in self._real_constants
        if is_expression and transition.servers != 1:
            transition.servers = 1
            message = (
                f"{describe(transition)} has one server, as in GreatSPN's solvers, since its rate {quoted(rate)} "
                "is neither a number nor a real constant"
            )
            self._builder.report("note", Code.ASSUMED, message, transition, "for more servers, write it as a decimal")

    def _read_immediate(self, element: Element, transition: Transition) -> None:
        """Read the priority and the firing weight of an immediate transition."""

        def parse_weight(text: str) -> Fraction:
            return parse_time(self._real(text, transition))

        transition.duration = ZERO
        priority = element.get("priority", "1")
        try:
            level = self._constants.evaluate(priority, truncating=True)
            transition.priority = parse_priority(format_time(level))
        except ValueError:
            transition.priority = 1
            self._builder.unread("priorities", f"the priority {quoted(priority)}", transition)
        weight_text = element.get("weight", "1")
        weight = self._builder.optional(parse_weight, weight_text, "firing weight", transition, "choices")
        transition.firing_weight = 1 if weight is None else weight
        self._immediate.append(transition)

    def _read_general(self, delay: str, transition: Transition) -> None:
        """Read a fixed delay or a distribution, with one server. Raise `NotConstantError` for one that we lack."""
        transition.servers = 1
        call = _CALL.fullmatch(delay)
        name = call[1] if call else ""
        arguments = call[2].split(",") if call else []
        if name == "I" and len(arguments) == 1:
            transition.duration = parse_time(self._real(arguments[0], transition))
        elif name in _DISTRIBUTIONS and len(arguments) == 2:
            parameters = [self._real(argument, transition) for argument in arguments]
            self._builder.random_time(transition, _DISTRIBUTIONS[name], *parameters)
        else:
            raise NotConstantError(f"the distribution {quoted(delay)} has no exact mean here")

    def _read_arc(self, element: Element) -> None:
        """Add an arc. The editor's first versions wrote `type` for `kind`, and `multiplicity` for `mult`."""
        arc = self._builder.arc(element.get("tail", ""), element.get("head", ""), element.sourceline)
        arc.weight = self._count(element.get("mult") or element.get("multiplicity"), "weight", arc, 1)
        _VOCABULARY.account(self._builder, element, arc)
        bends = [point(bend) for bend in children(element, "point")]
        arc.bends = tuple(_bend_in_points(bend) for bend in bends if bend)
        kinds = {element.get("kind", ""), element.get("type", "")} - {""}
        if kinds == {"INHIBITOR"}:
            arc.kind = "inhibitor"
        elif kinds not in ({"INPUT"}, {"OUTPUT"}):
            stated = " and ".join(map(quoted, sorted(kinds))) or "missing"
            hint = "give it one kind: INPUT, OUTPUT or INHIBITOR"
            self._builder.report("error", Code.UNSUPPORTED, f"the kind of {describe(arc)} is {stated}", arc, hint)
