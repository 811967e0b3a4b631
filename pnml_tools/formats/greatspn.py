"""GreatSPN's `.PNPRO`: a project whose `gspn` pages are nets with rates, distributions and constants."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial

from ..model.codes import Code
from ..model.distribution import Distribution
from ..model.net import Net, is_timed
from ..model.parts import Arc, Node, Point, Transition, describe, distribution_of
from ..model.spacing import space_out
from ..model.times import ZERO, format_time, parse_time
from ..model.wording import quoted
from .shared.arithmetic import Constants, NotConstantError
from .shared.builder import NetBuilder
from .shared.distributions import is_erlang, is_exponential
from .shared.fields import parse_priority
from .shared.files import Source
from .shared.markup import (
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
from .shared.presentation import note_box
from .shared.stochastic_nets import drop_timed_weights, fit_priorities, fix_unspellable_times, put_immediate_first
from .shared.token_rates import TokenRates
from .shared.vocabulary import Vocabulary
from .shared.writing import (
    identifier,
    identifier_names,
    report_dropped,
    report_large_counts,
    report_rewrite,
    report_single_server,
)

_GRID = 20  # Points in one unit of the editor's grid.
_CALL = re.compile(r"\s*(\w+)\s*\[([^\[\]]*)\]\s*")
_DISTRIBUTIONS: dict[str, Callable[[Fraction, Fraction], Distribution]] = {
    "Uniform": lambda low, high: Distribution("uniform", (low, high)),
    "Triangular": lambda low, high: Distribution("triangular", (low, (low + high) / 2, high)),
    "Erlang": lambda rate, phases: Distribution("gamma", (phases, 1 / rate)),
}
#: Every transition needs a type, so those of a net without times are written as immediate, after this comment.
_UNTIMED = "pnml-tools: the net has no times"
_KEYWORD = re.compile(
    "True|False|Infinite|clock|Act|in|CN|Card|Subclass|Min|Max|Mod|Pow|Fract|Factorial|Abs|Sin|Cos|Tan|Asin|Acos|Atan|"
    "Exp|Log|Sqrt|Ceil|Floor|Round|Binomial|If|[EA]?[XFG]|[EAUIRS]|when|ever|All|en|bounds|n?deadlock|initial|"
    "(im)?possibly|invariantly|Uniform|Triangular|Erlang|TruncatedExp|Pareto|has_deadlock|(quasi_)?liveness|"
    "stable_marking|onesafe"
)
_LABELS = ("label", "delay", "priority", "weight", "nservers", "guard", "mult", "superpos")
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
        "arc": "@tail @head @kind @mult point*",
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
            "arc/@mult-k arc/@is-broken " + " ".join(f"*/@{label}-{axis}" for label in _LABELS for axis in "xy")
        ),
        "tags for composing nets": "*/@superposition-tags",
        "the project's other pages, such as measures": "project/*",
    },
)


def read(source: Source) -> list[Net]:
    nets = [_Page(source.file, page).net for page in children(parse(source.text), "gspn")]
    for net in nets if _UNTIMED in " ".join(source.text[:1000].split()) else ():
        if all(transition.duration == 0 for transition in net.transitions):
            all_tie = len({transition.priority for transition in net.transitions}) == 1
            for transition in net.transitions:
                transition.duration, transition.priority = None, 0 if all_tie else transition.priority
    return nets


def _in_points(at: Point | None) -> Point | None:
    return at and (round(at[0] * _GRID, 2), round(at[1] * _GRID, 2))


class _Page:
    def __init__(self, file: str | None, page: Element) -> None:
        self.builder = builder = NetBuilder(file, page.get("name"))
        self.immediate: list[Transition] = []
        self.token_rates = TokenRates(builder)
        nodes = child(page, "nodes")
        definitions = {entry.get("name", ""): entry.get("value", "") for entry in children(nodes, "constant")}
        for template in children(nodes, "template"):
            if value := template.get("last-binding"):
                definitions[template.get("name", "")] = value
                builder.note("each template parameter has the value that it was last given in the editor", Code.ASSUMED)
        declared = (*children(nodes, "constant"), *children(nodes, "template"))
        integers = {
            entry.get("name", "") for entry in declared if "INTEGER" in (entry.get("consttype"), entry.get("type"))
        }
        for kind in {entry.get("consttype") or entry.get("type") for entry in declared} - {"INTEGER", "REAL", None}:
            builder.ignore(f"that a constant has the type {quoted(kind or '')}")
        self.constants = Constants(definitions, integers)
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
        value = self.constants.evaluate(text)
        if self.constants.kept_a_remainder:
            message = (
                f"{quoted(text)} of {describe(transition)} was read exactly, "
                f"but GreatSPN truncates a quotient of integers"
            )
            self.builder.report("warning", Code.ASSUMED, message, transition, "write 2.0 for 2 in the divisor")
        return value

    def node(self, element: Element) -> None:
        builder, name = self.builder, element.get("name") or "unnamed"
        node: Node
        if name_of(element) == "place":
            node = place = builder.declare_place(name, element.sourceline)
            place.tokens = self.count(element.get("marking"), "marking", place, 0)
        else:
            node = builder.declare_transition(name, element.sourceline)
            self.delay(element, node)
            if element.get("guard", "True") != "True":
                builder.ignore("guards", node)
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
                if (servers := element.get("nservers", "Infinite")) != "Infinite":
                    transition.servers = self.count(servers, "number of servers", transition, 1)
                builder.rate(transition, self.real(text, transition))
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

    def choice(self, element: Element, transition: Transition) -> None:
        def priority(text: str) -> int:
            return parse_priority(format_time(self.constants.evaluate(text, truncating=True)))

        def weight(text: str) -> Fraction:
            return parse_time(self.real(text, transition))

        level = self.builder.optional(priority, element.get("priority", "1"), "priority", transition)
        share = self.builder.optional(weight, element.get("weight", "1"), "weight", transition)
        transition.duration, transition.priority = ZERO, 1 if level is None else level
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
        kind = element.get("kind", "INPUT")
        arc = self.builder.arc(element.get("tail", ""), element.get("head", ""), element.sourceline)
        arc.weight = self.count(element.get("mult"), "weight", arc, 1)
        _VOCABULARY.account(self.builder, element, arc)
        points = filter(None, map(point, children(element, "point")))
        arc.bends = tuple((round((x - 1) * _GRID, 2), round((y - 1) * _GRID, 2)) for x, y in points)
        if kind == "INHIBITOR":
            arc.kind = "inhibitor"
        elif kind not in ("INPUT", "OUTPUT"):
            self.builder.report("error", Code.UNSUPPORTED, f"an arc has the unknown kind {quoted(kind)}", arc)


def write(net: Net) -> Iterator[str]:
    report_large_counts(net)
    fix_unspellable_times(net, "GreatSPN", _spelling)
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
    yield f'<project name="{name}" version="121">\n  <gspn name="{name}">\n    <nodes>\n'
    for place in net.places:
        marking = f' marking="{place.tokens}"' if place.tokens else ""
        yield f'      <place name="{ids[place.id]}"{marking} {_on_grid(place.position)}/>\n'
    for transition in net.transitions:
        yield f'      <transition name="{ids[transition.id]}" {_timing(transition)} {_on_grid(transition.position)}/>\n'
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


def _real(number: Fraction | int) -> str:
    """Exactly. Each number has a point, since a quotient of integers is truncated."""
    return "/".join(part if "." in part else f"{part}.0" for part in format_time(number).split("/"))


def _spelling(distribution: Distribution) -> str | None:
    """A rate, or a call."""
    kind, first, last = distribution.kind, distribution.parameters[0], distribution.parameters[-1]
    if distribution.shift or first < 0:
        return None
    if is_exponential(distribution):
        return _real(1 / first)
    if is_erlang(distribution):
        return f"Erlang[{_real(1 / last)}, {first}]"
    if kind == "uniform" or (kind == "triangular" and distribution.parameters[1] == distribution.mean):
        return f"{kind.capitalize()}[{_real(first)}, {_real(last)}]"
    return None


def _timing(transition: Transition) -> str:
    distribution = distribution_of(transition)
    if not transition.duration:
        return f'type="IMM" priority="{transition.priority}" weight="{_real(transition.firing_weight)}"'
    if distribution and is_exponential(distribution):
        return f'type="EXP" delay="{_spelling(distribution)}" nservers="{transition.servers or "Infinite"}"'
    delay = _spelling(distribution) if distribution else f"I[{_real(transition.duration)}]"
    return f'type="GEN" delay="{delay}"'
