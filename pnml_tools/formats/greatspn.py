"""GreatSPN's `.PNPRO`: a project whose `gspn` pages are nets with rates, distributions and constants."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import partial

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.arithmetic import Constants, NotConstantError
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.distributions import is_erlang, is_exponential
from pnml_tools.formats.core.fields import parse_priority
from pnml_tools.formats.core.presentation import note_box
from pnml_tools.formats.core.stochastic_nets import (
    drop_timed_weights,
    fit_priorities,
    fix_unspellable_times,
    put_immediate_first,
)
from pnml_tools.formats.core.token_rates import TokenRates
from pnml_tools.formats.core.unknown_labels import is_true
from pnml_tools.formats.core.vocabulary import Vocabulary
from pnml_tools.formats.core.writing import (
    identifier,
    identifier_names,
    report_dropped,
    report_large_counts,
    report_rewrite,
    report_single_server,
)
from pnml_tools.io.files import Source
from pnml_tools.io.xml.markup import (
    DECLARATION,
    Element,
    child,
    children,
    coordinate_text,
    escape,
    name_of,
    parse,
    point,
    text_of,
)
from pnml_tools.layout.spacing import space_out
from pnml_tools.model.distribution import Distribution
from pnml_tools.model.elements import Arc, Node, Point, Transition, describe, distribution_of
from pnml_tools.model.net import Net, is_timed
from pnml_tools.model.times import ZERO, format_time, parse_time, round_to_digits

_GRID = 20  # Points in one unit of the editor's grid.
_CALL = re.compile(r"\s*(\w+)\s*\[([^\[\]]*)\]\s*")
_DISTRIBUTIONS: dict[str, Callable[[Fraction, Fraction], Distribution]] = {
    "Uniform": lambda low, high: Distribution("uniform", (low, high)),
    "Triangular": lambda low, high: Distribution("triangular", (low, (low + high) / 2, high)),
    "Erlang": lambda rate, phases: Distribution("gamma", (phases, 1 / rate)),
}
#: Every transition needs a type, so those of a net without times are written as immediate, after this comment.
_UNTIMED = "pnml-tools: the net has no times"
#: A comment that gives the fraction for which a decimal in a transition stands.
_ROUNDED = re.compile(r"<!--\s*pnml-tools:\s+in\s+(\w+),\s+([0-9.]+)\s+is\s+([0-9]+/[0-9]+)\s*-->")
_NUMBER = re.compile(r"\s*[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?\s*")
_TOKENS = re.compile(r"#\s*\w+")
#: The digits that tell any two floating-point numbers apart.
_DOUBLE_DIGITS = 17
_KEYWORD = re.compile(
    "True|False|Infinite|clock|Act|in|CN|Card|Subclass|Min|Max|Mod|Pow|Fract|Factorial|Abs|Sin|Cos|Tan|Asin|Acos|Atan|"
    "Exp|Log|Sqrt|Ceil|Floor|Round|Binomial|If|[EA]?[XFG]|[EAUIRS]|when|ever|All|en|bounds|n?deadlock|initial|"
    "(im)?possibly|invariantly|Uniform|Triangular|Erlang|TruncatedExp|Pareto|has_deadlock|(quasi_)?liveness|"
    "stable_marking|onesafe"
)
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
    fractions = {(name, decimal): fraction for name, decimal, fraction in _ROUNDED.findall(source.text)}
    nets = [_Page(source.file, page, fractions).net for page in children(parse(source.text), "gspn")]
    for net in nets if _UNTIMED in " ".join(source.text[:1000].split()) else ():
        if all(transition.duration == 0 for transition in net.transitions):
            all_tie = len({transition.priority for transition in net.transitions}) == 1
            for transition in net.transitions:
                transition.duration, transition.priority = None, 0 if all_tie else transition.priority
    return nets


def _in_points(at: Point | None) -> Point | None:
    return at and (round(at[0] * _GRID, 2), round(at[1] * _GRID, 2))


class _Page:
    def __init__(self, file: str | None, page: Element, fractions: dict[tuple[str, str], str]) -> None:
        #: By a transition's name and a decimal in it, the fraction that our writer has rounded.
        self.fractions = fractions
        self.builder = builder = NetBuilder(file, page.get("name"))
        self.immediate: list[Transition] = []
        self.token_rates = TokenRates(builder)
        nodes = child(page, "nodes")
        definitions = {entry.get("name", ""): entry.get("value", "") for entry in children(nodes, "constant")}
        bindings = {entry.get("name", ""): entry.get("last-binding", "") for entry in children(nodes, "template")}
        definitions |= {name: value for name, value in bindings.items() if value}
        declared = (*children(nodes, "constant"), *children(nodes, "template"))
        integers = {
            entry.get("name", "") for entry in declared if "INTEGER" in (entry.get("consttype"), entry.get("type"))
        }
        for kind in {entry.get("consttype") or entry.get("type") for entry in declared} - {"INTEGER", "REAL", None}:
            builder.ignore(f"that a constant has the type {quoted(kind or '')}")
        self.constants = Constants(definitions, integers)
        self.rate_parameters = definitions.keys() - integers
        for element in children(nodes, "place"):
            if element.get("domain"):
                builder.coloured("places with a colour domain", element.sourceline)
                self.net = builder.net
                return
        for element in () if nodes is None else nodes:
            if name_of(element) in ("place", "transition"):
                self.node(element)
        for element in children(child(page, "edges"), "arc"):
            self.arc(element)
        for box in children(nodes, "text-box"):
            builder.add_note(text_of(box).strip(), _in_points(point(box)), _in_points(point(box, "width", "height")))
        self.token_rates.settle()
        for name, value in bindings.items():
            if name in self.constants.used:
                message = f"the template parameter {quoted(name)} is {quoted(value)}, its last value in the editor"
                builder.note(message, Code.ASSUMED)
        put_immediate_first(self.immediate)
        for around in page.iterancestors():
            _VOCABULARY.account(builder, around, None, "gspn")
        _VOCABULARY.account(builder, page, None, "nodes", "edges")
        for holder in (*children(page, "nodes"), *children(page, "edges")):
            _VOCABULARY.account(builder, holder, None, *(("place", "transition") if holder is nodes else ("arc",)))
        self.net = builder.finish()

    def count(self, text: str | None, what: str, part: Node | Arc, least: int) -> int:
        value = self.builder.value(partial(self.constants.evaluate, truncating=True), text or str(least), what, part)
        return least if value is None else self.builder.count(format_time(value), what, part, least)

    def real(self, text: str, transition: Transition) -> Fraction:
        """Return the value that GreatSPN's solvers give to a real expression in the transition."""
        if fraction := self.fractions.get((transition.id, text.strip())):
            return parse_time(fraction)
        self.report_truncation(text, transition)
        return self.constants.evaluate(text)

    def report_truncation(self, text: str, transition: Transition) -> None:
        """Warn of an expression on which GreatSPN's editor and its solvers disagree."""
        with suppress(ValueError):  # Whoever needs its value reports that it has none.
            if self.constants.is_truncated_in_editor(_TOKENS.sub("(1)", text)):
                message = (
                    f"{quoted(text)} of {describe(transition)} was read exactly, as GreatSPN's solvers do; "
                    "the editor's own simulation truncates its quotient of integers"
                )
                self.builder.report("warning", Code.ASSUMED, message, transition, "write 2.0 for 2 in the divisor")

    def node(self, element: Element) -> None:
        builder, name = self.builder, element.get("name") or "unnamed"
        node: Node
        if name_of(element) == "place":
            node = place = builder.declare_place(name, element.sourceline)
            place.tokens = self.count(element.get("marking"), "marking", place, 0)
        else:
            node = builder.declare_transition(name, element.sourceline)
            self.delay(element, node)
            if not is_true(guard := element.get("guard", "")):
                builder.unread("guards", f"the guard {quoted(guard)}", node)
        if element.get("type") in ("CONTINUOUS", "CONT"):
            builder.report("error", Code.UNSUPPORTED, f"{quoted(name)} is continuous", node)
        _VOCABULARY.account(builder, element, node)
        node.position = _in_points(point(element))

    def delay(self, element: Element, transition: Transition) -> None:
        builder, kind, text = self.builder, element.get("type", "EXP"), element.get("delay", "1")
        builder.note("EXP takes 1/rate, with infinitely many servers by default; GEN its mean, with one; IMM takes 0")
        transition.policy = "race"
        try:
            if kind == "IMM":
                self.choice(element, transition)
            elif kind == "EXP":
                self.exponential_delay(element, transition)
            else:
                transition.servers = 1
                self.general_delay(text, transition)
        except NotConstantError as error:
            if kind == "EXP":
                self.token_rates.add(transition, text, self.constants.evaluate, str(error))
            else:
                builder.unknown_time(transition, str(error))
        except ValueError as error:
            builder.bad_number("delay", transition, error)
        own = {"IMM": ("priority", "weight"), "EXP": ("delay", "nservers")}.get(kind, ("delay",))
        for name in ("delay", "nservers", "priority", "weight"):
            if name not in own and name in element.attrib:
                builder.note(f"GreatSPN reads no {name} for a transition of the type {quoted(kind)}, so it is left out")

    def exponential_delay(self, element: Element, transition: Transition) -> None:
        """Read a rate and its servers. The solvers take any expression for the whole rate, whatever the servers."""
        rate = element.get("delay", "1")
        servers = element.get("nservers", "Infinite")
        if servers == "Single":  # Storm's word
            transition.servers = 1
        elif servers != "Infinite":
            transition.servers = self.count(servers, "number of servers", transition, 1)
        self.builder.rate(transition, self.real(rate, transition))
        is_expression = not _NUMBER.fullmatch(rate) and rate.strip() not in self.rate_parameters
        if is_expression and transition.servers != 1:
            transition.servers = 1
            message = (
                f"{describe(transition)} has one server, as in GreatSPN's solvers, since its rate {quoted(rate)} "
                "is neither a number nor a real constant"
            )
            self.builder.report("note", Code.ASSUMED, message, transition, "for more servers, write it as a decimal")

    def choice(self, element: Element, transition: Transition) -> None:
        def weight(text: str) -> Fraction:
            return parse_time(self.real(text, transition))

        transition.duration = ZERO
        priority = element.get("priority", "1")
        try:
            transition.priority = parse_priority(format_time(self.constants.evaluate(priority, truncating=True)))
        except ValueError:
            transition.priority = 1
            self.builder.unread("priorities", f"the priority {quoted(priority)}", transition)
        share = self.builder.optional(weight, element.get("weight", "1"), "firing weight", transition, "choices")
        transition.firing_weight = 1 if share is None else share
        self.immediate.append(transition)

    def general_delay(self, text: str, transition: Transition) -> None:
        call = _CALL.fullmatch(text)
        name, arguments = (call[1], call[2].split(",")) if call else ("", [])
        if name == "I" and len(arguments) == 1:
            transition.duration = parse_time(self.real(arguments[0], transition))
        elif name in _DISTRIBUTIONS and len(arguments) == 2:
            parameters = [self.real(each, transition) for each in arguments]
            self.builder.random_time(transition, _DISTRIBUTIONS[name], *parameters)
        else:
            raise NotConstantError(f"the distribution {quoted(text)} has no exact mean here")

    def arc(self, element: Element) -> None:
        """Read an arc. The editor's first versions wrote `type` for `kind`, and `multiplicity` for `mult`."""
        kinds = {element.get("kind", ""), element.get("type", "")} - {""}
        arc = self.builder.arc(element.get("tail", ""), element.get("head", ""), element.sourceline)
        arc.weight = self.count(element.get("mult") or element.get("multiplicity"), "weight", arc, 1)
        _VOCABULARY.account(self.builder, element, arc)
        points = filter(None, map(point, children(element, "point")))
        arc.bends = tuple((round((x - 1) * _GRID, 2), round((y - 1) * _GRID, 2)) for x, y in points)
        if kinds == {"INHIBITOR"}:
            arc.kind = "inhibitor"
        elif kinds not in ({"INPUT"}, {"OUTPUT"}):
            stated = " and ".join(map(quoted, sorted(kinds))) or "missing"
            hint = "give it one kind: INPUT, OUTPUT or INHIBITOR"
            self.builder.report("error", Code.UNSUPPORTED, f"the kind of {describe(arc)} is {stated}", arc, hint)


def write(net: Net) -> Iterator[str]:
    report_large_counts(net)
    fix_unspellable_times(net, "GreatSPN", partial(_spelling, decimals=_Decimals()))
    fit_priorities(net, "GreatSPN", lambda transition: not transition.duration)
    drop_timed_weights(net)
    general = [transition for transition in net.transitions if not is_exponential(transition.distribution)]
    report_single_server(net, "GreatSPN", general)
    untimed = [quoted(t.id) for t in net.transitions if t.servers and t.duration is None]
    report_dropped(net, "the servers of a transition without a duration", untimed)
    if not is_timed(net):
        report_rewrite(net, "GreatSPN will see every transition as immediate, since the net has no times")
    space_out(net, 2 * _GRID)
    ids, name = identifier_names(net, _repaired), escape(net.id)
    yield DECLARATION + ("" if is_timed(net) else f"<!-- {_UNTIMED} -->\n")
    decimals = {transition.id: _Decimals() for transition in net.transitions}
    timings = {transition.id: _timing(transition, decimals[transition.id]) for transition in net.transitions}
    for transition in net.transitions:
        for decimal, fraction in decimals[transition.id].rounded.items():
            yield f"<!-- pnml-tools: in {ids[transition.id]}, {decimal} is {fraction} -->\n"
    yield f'<project name="{name}" version="121">\n  <gspn name="{name}">\n    <nodes>\n'
    for place in net.places:
        marking = f' marking="{place.tokens}"' if place.tokens else ""
        yield f'      <place name="{ids[place.id]}"{marking} {_on_grid(place.position)}/>\n'
    for transition in net.transitions:
        timing = timings[transition.id]
        yield f'      <transition name="{ids[transition.id]}" {timing} {_on_grid(transition.position)}/>\n'
    for number, note in enumerate(net.extras.notes):
        x, y, width, height = note_box(note)
        box = f'{_on_grid((x, y))} width="{width / _GRID}" height="{height / _GRID}"'
        style = 'border-color="none" fill-color="none" text-color="#000000"'
        yield f'      <text-box name="__textBox{number}" {box} {style}>{escape(note.text)}</text-box>\n'
    yield "    </nodes>\n    <edges>\n"
    places = {place.id for place in net.places}
    for arc in net.arcs:
        kind = "INHIBITOR" if arc.kind == "inhibitor" else "INPUT" if arc.source in places else "OUTPUT"
        weight = f' mult="{arc.weight}"' if arc.weight > 1 else ""
        points = "".join(f"<point {_on_grid((x + _GRID, y + _GRID))}/>" for x, y in arc.bends)
        yield f'      <arc tail="{ids[arc.source]}" head="{ids[arc.target]}" kind="{kind}"{weight}>{points}</arc>\n'
    yield "    </edges>\n  </gspn>\n</project>\n"


def _repaired(key: str) -> str:
    word = identifier(key)
    return f"{word}_" if _KEYWORD.fullmatch(word) else word


def _on_grid(at: Point | None) -> str:
    x, y = (coordinate_text(each / _GRID) for each in at or (0, 0))
    return f'x="{x}" y="{y}"'


class _Decimals:
    """Spells real numbers as decimals, since GreatSPN's solvers give one server to a rate that is a quotient."""

    def __init__(self) -> None:
        #: By its decimal, each fraction that had to be rounded.
        self.rounded: dict[str, str] = {}

    def spell(self, number: Fraction | int) -> str:
        """Return the number with a point: exactly if it can be, or else with all the digits that GreatSPN keeps."""
        exact = text = format_time(number)
        if "/" in exact:
            text = f"{round_to_digits(number, _DOUBLE_DIGITS):f}"
        if "." not in text:
            text += ".0"
        if "/" in exact:
            self.rounded[text] = exact
        return text


def _spelling(distribution: Distribution, decimals: _Decimals) -> str | None:
    """Return the distribution as a rate or a call, or None if GreatSPN lacks it."""
    kind, first, last = distribution.kind, distribution.parameters[0], distribution.parameters[-1]
    if distribution.shift or first < 0:
        return None
    if is_exponential(distribution):
        return decimals.spell(1 / first)
    if is_erlang(distribution):
        return f"Erlang[{decimals.spell(1 / last)}, {first}]"
    if kind == "uniform" or (kind == "triangular" and distribution.parameters[1] == distribution.mean):
        return f"{kind.capitalize()}[{decimals.spell(first)}, {decimals.spell(last)}]"
    return None


def _timing(transition: Transition, decimals: _Decimals) -> str:
    if not transition.duration:
        return f'type="IMM" priority="{transition.priority}" weight="{decimals.spell(transition.firing_weight)}"'
    distribution = distribution_of(transition)
    if not distribution:
        return f'type="GEN" delay="I[{decimals.spell(transition.duration)}]"'
    delay = _spelling(distribution, decimals)
    if is_exponential(distribution):
        return f'type="EXP" delay="{delay}" nservers="{transition.servers or "Infinite"}"'
    return f'type="GEN" delay="{delay}"'
