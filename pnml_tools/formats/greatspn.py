"""GreatSPN's `.PNPRO`: a project whose `gspn` pages are nets with rates, distributions and constants."""

from __future__ import annotations

import re
from collections.abc import Callable
from fractions import Fraction
from functools import partial

from ..model.codes import Code
from ..model.net import Net
from ..model.parts import Arc, Node, Transition, describe
from ..model.times import ZERO, format_time
from ..model.wording import quoted
from .shared.arithmetic import Constants, NotConstantError
from .shared.builder import NetBuilder
from .shared.files import Source
from .shared.markup import Element, child, children, name_of, parse, point

_GRID = 20  # Points in one unit of the editor's grid.
_DISTRIBUTION = re.compile(r"\s*(\w+)\s*\[([^\[\]]*)\]\s*")
_MEANS: dict[tuple[str, int], Callable[..., Fraction]] = {
    ("I", 1): lambda time: time,
    ("Uniform", 2): lambda low, high: (low + high) / 2,
    ("Triangular", 2): lambda low, high: (low + high) / 2,
    ("Erlang", 2): lambda rate, phases: phases / rate,
}


def read(source: Source) -> list[Net]:
    return [_Page(source.file, page).net for page in children(parse(source.text), "gspn")]


class _Page:
    def __init__(self, file: str | None, page: Element) -> None:
        self.builder = builder = NetBuilder(file, page.get("name"))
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
        at = point(element)
        node.position = at and (round(at[0] * _GRID, 2), round(at[1] * _GRID, 2))

    def delay(self, element: Element, transition: Transition) -> None:
        builder, kind, text = self.builder, element.get("type", "EXP"), element.get("delay", "1")
        builder.note("EXP takes 1/rate, with infinitely many servers by default; GEN its mean, with one; IMM takes 0")
        try:
            if kind == "IMM":
                transition.duration = ZERO
            elif kind == "EXP":
                if (servers := element.get("nservers", "Infinite")) != "Infinite":
                    transition.servers = self.count(servers, "number of servers", transition, 1)
                builder.rate(transition, self.real(text, transition))
            else:
                transition.servers = 1
                call = _DISTRIBUTION.fullmatch(text)
                mean = call and _MEANS.get((call[1], call[2].count(",") + 1))
                if not call or not mean:
                    raise NotConstantError(f"the distribution {quoted(text)} has no exact mean here")
                builder.mean(transition, mean(*(self.real(each, transition) for each in call[2].split(","))))
                transition.stochastic = call[1] != "I"
        except NotConstantError as error:
            builder.unknown_time(transition, str(error))
        except ZeroDivisionError:
            builder.rate(transition, ZERO)
        except ValueError as error:
            builder.bad_number("delay", transition, error)

    def arc(self, element: Element) -> None:
        kind = element.get("kind", "INPUT")
        arc = self.builder.arc(element.get("tail", ""), element.get("head", ""), element.sourceline)
        arc.weight = self.count(element.get("mult"), "weight", arc, 1)
        points = filter(None, map(point, children(element, "point")))
        arc.bends = tuple((round((x - 1) * _GRID, 2), round((y - 1) * _GRID, 2)) for x, y in points)
        if kind == "INHIBITOR":
            arc.kind = "inhibitor"
        elif kind not in ("INPUT", "OUTPUT"):
            self.builder.report("error", Code.UNSUPPORTED, f"an arc has the unknown kind {quoted(kind)}", arc)
