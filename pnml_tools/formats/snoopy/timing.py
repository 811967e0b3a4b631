"""The times of a stochastic net of Snoopy.

A stochastic transition has a function for its whole rate, so a constant one is a single server. `MassAction(k)` is k
times the number of ways to choose the tokens that the transition needs. With one token from one place, that is an
infinite server with the rate k.
"""

from __future__ import annotations

import re
from collections.abc import Collection
from fractions import Fraction

from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.stochastic_nets import TokenRates, report_unread_time, report_zero_rate
from pnml_tools.formats.snoopy.attributes import Attributes
from pnml_tools.formats.snoopy.expressions import Expressions
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import Arc, Transition
from pnml_tools.model.times import ZERO, parse_time

#: By the class of a transition, the attribute that has its rate, its weight, its delay or its times.
TIME_ATTRIBUTES = {
    "Transition": "FunctionList",
    "Immediate Transition": "FunctionList",
    "Deterministic Transition": "DelayList",
    "Scheduled Transition": "PeriodicList",
}
#: Before they had classes of their own, such transitions were told by the function in place of their rate.
_CLASS_BY_FUNCTION = {
    "ImmediateFiring": "Immediate Transition",
    "TimedFiring": "Deterministic Transition",
    "FixedTimedFiring_Single": "Scheduled Transition",
    "FixedTimedFiring_Periodic": "Scheduled Transition",
}
_MASS_ACTION = ("MassAction", "BioMassAction")
_CALL = re.compile(r"(\w+)\s*\((.*)\)", re.DOTALL)
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")


class Timing:
    """Gives the transitions of one net their times."""

    def __init__(self, builder: NetBuilder, expressions: Expressions) -> None:
        self._builder = builder
        self._expressions = expressions
        #: The stochastic transitions, each with its function, which is read once the arcs are known.
        self._stochastic: list[tuple[Transition, str]] = []

    def read(self, transition: Transition, class_name: str, attributes: Attributes) -> None:
        """Read what the class of a transition calls for."""
        builder = self._builder
        builder.note(
            "a constant rate has one server, and MassAction of one token infinitely many; a deterministic transition "
            "has one; an immediate one takes 0"
        )
        transition.policy = "race"
        text = attributes.text(TIME_ATTRIBUTES[class_name])
        call = _CALL.fullmatch(text)
        if call and call[1] in _CLASS_BY_FUNCTION:
            class_name = _CLASS_BY_FUNCTION[call[1]]
            text = call[2]
        if class_name == "Immediate Transition":
            transition.duration = ZERO
            transition.priority = 1
            weight = builder.optional(self._value, text or "1", "firing weight", transition, "choices")
            transition.firing_weight = 1 if weight is None else weight
        elif class_name == "Deterministic Transition":
            transition.servers = 1
            transition.duration = self._constant(text)
            if transition.duration is None:
                report_unread_time(builder, transition, "delays", f"the delay {quoted(text)}")
        elif class_name == "Scheduled Transition":
            report_unread_time(builder, transition, "schedules", "the points in time of a schedule", "behaviour")
        else:
            self._stochastic.append((transition, text))

    def _value(self, expression: str) -> Fraction:
        """Return the value of an expression, or raise a `ValueError` unless it is a constant from 0 up."""
        return parse_time(self._expressions.real(expression))

    def _constant(self, expression: str) -> Fraction | None:
        """Return the value of an expression, or None unless it is a constant from 0 up."""
        try:
            return self._value(expression)
        except ValueError:
            return None

    def finish(self, constant_names: Collection[str]) -> None:
        """Read the rates. The net must have its arcs."""
        if not self._stochastic:
            return
        builder = self._builder
        arcs_into, _ = arcs_by_end(builder.net)
        place_names = {place.name or place.id for place in builder.net.places}.difference(constant_names)
        token_rates = TokenRates(builder)
        marking_dependent = []
        for transition, function in self._stochastic:
            transition.servers = 1
            call = _CALL.fullmatch(function)
            is_mass_action = call is not None and call[1] in _MASS_ACTION
            rate = self._constant(call[2] if call and is_mass_action else function)
            if rate == 0:
                report_zero_rate(builder, transition)
            elif rate is None:
                expression = _with_token_signs(function, place_names)
                token_rates.add(transition, expression, self._expressions.real, f"it has the rate {quoted(function)}")
                marking_dependent.append((transition, function))
            else:
                builder.rate(transition, rate)
                if is_mass_action:
                    self._apply_mass_action(transition, arcs_into[transition.id])
        token_rates.settle()
        for transition, function in marking_dependent:
            if transition.id not in token_rates.settled:
                builder.unread("rates", f"the rate {quoted(function)}", transition, "timing")

    def _apply_mass_action(self, transition: Transition, arcs_into: list[Arc]) -> None:
        """Make the rate grow with the tokens, or report that no number of servers does it in the same way."""
        needed_tokens = sum(arc.weight for arc in arcs_into if arc.kind == "normal")
        if needed_tokens == 1:
            transition.servers = None
        elif needed_tokens > 1:
            what = "that MassAction multiplies a rate by the ways to choose several tokens"
            self._builder.unread("mass-action", what, transition, "timing")


def _with_token_signs(function: str, place_names: Collection[str]) -> str:
    """Return a function with the tokens of each place spelled as other tools do, `#name`."""
    return _NAME.sub(lambda name: f"#{name[0]}" if name[0] in place_names else name[0], function)
