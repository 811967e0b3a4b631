"""The markings, weights and times of a GreatSPN net, as its solvers take them. Both of its formats are read by this."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import TypeAlias

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.arithmetic import Constants, NotConstantError, UnsetParameterError
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.stochastic_nets import TokenRates, put_immediate_first
from pnml_tools.model.distribution import Distribution
from pnml_tools.model.elements import Arc, Node, Transition, describe
from pnml_tools.model.field_texts import parse_priority
from pnml_tools.model.times import ZERO, format_time, parse_time

#: A transition as a project describes it: the texts of its "type", "delay", "nservers", "priority" and "weight".
Attributes: TypeAlias = Mapping[str, str]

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


class Values:
    """Evaluates the expressions of one net, over its constants and templates."""

    def __init__(
        self,
        builder: NetBuilder,
        definitions: Mapping[str, str],
        integer_names: Collection[str],
        fractions: Mapping[tuple[str, str], str] | None = None,
    ) -> None:
        """Declare the `definitions` as parameters. That of a template without a value is empty."""
        self._builder = builder
        in_force = {
            name: builder.parameter(name, text, is_integer=name in integer_names) for name, text in definitions.items()
        }
        self.constants = Constants(in_force, integer_names)
        self._real_constants = in_force.keys() - set(integer_names)
        #: By a transition's name and a decimal in it, the fraction that our writer has rounded.
        self._fractions = fractions or {}
        self._immediate: list[Transition] = []
        self._token_rates = TokenRates(builder)
        #: The exponential transitions whose rate is no constant, each with that rate.
        self._varying_rates: list[tuple[Transition, str]] = []

    def finish(self) -> None:
        """Settle the rates that depend on the marking, and the priorities. The net must have its arcs."""
        self._token_rates.settle()
        for transition, rate in self._varying_rates:
            if transition.id in self._token_rates.settled:
                self._report_truncation(rate, transition)
        put_immediate_first(self._immediate)

    def is_constant(self, text: str) -> bool:
        """Return whether an expression needs nothing but numbers and parameters."""
        try:
            self.constants.evaluate(text)
        except ValueError as error:
            return isinstance(error, UnsetParameterError) or not isinstance(error, NotConstantError)
        return True

    def is_zero(self, text: str) -> bool:
        """Return whether an expression is constant, and 0."""
        try:
            return self.constants.evaluate(text) == 0
        except ValueError:
            return False

    def count(self, text: str | None, what: str, element: Node | Arc, least: int) -> int:
        """Return the value of an integer expression. It is `least` if the text is missing, or reported as bad."""
        evaluate = partial(self.constants.evaluate, truncating=True)
        value = self._builder.value(evaluate, text or str(least), what, element)
        if value is None:
            return least
        return self._builder.count(format_time(value), what, element, least)

    def _real(self, text: str, transition: Transition) -> Fraction:
        """Return the value that GreatSPN's solvers give to a real expression in the transition."""
        fraction = self._fractions.get((transition.id, text.strip()))
        if fraction:
            return parse_time(fraction)
        value = self.constants.evaluate(text)
        self._report_truncation(text, transition)
        return value

    def _report_truncation(self, text: str, transition: Transition) -> None:
        """Warn of an expression on which GreatSPN's editor and its solvers disagree."""
        with suppress(ValueError):  # The editor may divide by a quotient that it has truncated to 0.
            if self.constants.is_truncated_in_editor(_TOKENS.sub("(1)", text)):
                message = (
                    f"{quoted(text)} of {describe(transition)} was read exactly, as GreatSPN's solvers do; "
                    "the editor's own simulation truncates its quotient of integers"
                )
                self._builder.report("warning", Code.ASSUMED, message, transition, "write 2.0 for 2 in the divisor")

    def read_timing(self, attributes: Attributes, transition: Transition) -> None:
        """Read what the type of a transition calls for, and note the attributes that it leaves without effect."""
        builder = self._builder
        kind = attributes.get("type", "EXP")
        delay = attributes.get("delay", "1")
        builder.note("EXP takes 1/rate, with infinitely many servers by default; GEN its mean, with one; IMM takes 0")
        transition.policy = "race"  # In a GSPN, a transition leaves its tokens for others to take until it fires.
        try:
            if kind == "IMM":
                self._read_immediate(attributes, transition)
            elif kind == "EXP":
                self._read_exponential(attributes, transition)
            else:
                self._read_general(delay, transition)
        except UnsetParameterError as error:
            builder.unknown_time(transition, error)
        except NotConstantError as error:
            if kind == "EXP":  # A rate that depends on the marking may only spell out the servers.
                self._token_rates.add(transition, delay, self.constants.evaluate, str(error))
                self._varying_rates.append((transition, delay))
            else:
                builder.unknown_time(transition, str(error))
        except ValueError as error:
            builder.bad_number("delay", transition, error)
        effective = _ATTRIBUTES_BY_TYPE.get(kind, ("delay",))
        for name in ("delay", "nservers", "priority", "weight"):
            if name not in effective and name in attributes:
                builder.note(f"GreatSPN reads no {name} for a transition of the type {quoted(kind)}, so it is left out")

    def _read_exponential(self, attributes: Attributes, transition: Transition) -> None:
        """Read a rate and its servers. The solvers take any expression for the whole rate, whatever the servers."""
        rate = attributes.get("delay", "1")
        servers = attributes.get("nservers", "Infinite")
        if servers == "Single":  # Storm's word
            transition.servers = 1
        elif servers != "Infinite":
            transition.servers = self.count(servers, "number of servers", transition, 1)
        self._builder.rate(transition, self._real(rate, transition))
        is_expression = not _NUMBER.fullmatch(rate) and rate.strip() not in self._real_constants
        if is_expression and transition.servers != 1:
            transition.servers = 1
            message = (
                f"{describe(transition)} has one server, as in GreatSPN's solvers, since its rate {quoted(rate)} "
                "is neither a number nor a real constant"
            )
            self._builder.report("note", Code.ASSUMED, message, transition, "for more servers, write it as a decimal")

    def _read_immediate(self, attributes: Attributes, transition: Transition) -> None:
        """Read the priority and the firing weight of an immediate transition."""

        def parse_weight(text: str) -> Fraction:
            return parse_time(self._real(text, transition))

        transition.duration = ZERO
        priority = attributes.get("priority", "1")
        try:
            level = self.constants.evaluate(priority, truncating=True)
            transition.priority = parse_priority(format_time(level))
        except ValueError:
            transition.priority = 1
            self._builder.unread("priorities", f"the priority {quoted(priority)}", transition)
        weight_text = attributes.get("weight", "1")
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
