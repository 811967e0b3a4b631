"""SDF3's lists of rates and times, which have an entry for each phase of a cyclo-static actor.

An actor is a transition. A cyclo-static one goes through a fixed cycle of phases, with one firing for each. A rate is
the number of tokens that an arc moves in a phase.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from typing import NamedTuple, TypeVar

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.model.elements import Arc, Transition
from pnml_tools.model.phases import total_time
from pnml_tools.model.times import ZERO, parse_count, parse_time

_Number = TypeVar("_Number", int, Fraction)


def spelled_list(values: Sequence[Fraction | int]) -> str:
    """Return a list of rates or times as SDF3 writes it."""
    return ",".join(map(str, values))


class _PortRates(NamedTuple):
    """An arc of an actor, with the tokens that it moves in each phase, as the file lists them."""

    arc: Arc
    rates: tuple[int, ...]


class PhaseLists:
    """Collects the lists of all actors, and then gives each actor as many phases as its longest list has entries.

    A shorter list repeats, if it fits in evenly.
    """

    def __init__(self, builder: NetBuilder) -> None:
        self._builder = builder
        #: How many entries all repetitions have made, which the limit EXPANSION bounds.
        self._repeated_entries = 0
        self._parse_rate = cache(parse_count)
        self._parse_time = cache(parse_time)
        self._ports: defaultdict[str, list[_PortRates]] = defaultdict(list)
        self._times: dict[str, tuple[Fraction, ...]] = {}

    def add_rate(self, actor: Transition, arc: Arc, text: str) -> None:
        """Parse and keep the list of rates of one of an actor's arcs."""
        rates = self._builder.value(lambda text: self._parse_list(text, self._parse_rate), text, "rate", arc)
        if not rates:
            return
        if any(rates):
            self._ports[actor.id].append(_PortRates(arc, rates))
        else:
            self._builder.bad_number("rate", arc, "it never moves a token")

    def add_time(self, actor: Transition, text: str) -> None:
        """Parse and keep an actor's list of execution times."""
        times = self._builder.value(
            lambda text: self._parse_list(text, self._parse_time), text, "execution time", actor
        )
        if times:
            self._times[actor.id] = times

    def apply(self) -> None:
        """Give each actor its duration and its phases, and its arcs their weights."""
        for actor in self._builder.net.transitions:
            times = self._times.get(actor.id, ())
            ports = self._ports[actor.id]
            most_rates = max((len(port.rates) for port in ports), default=1)
            phase_count = max(len(times), most_rates)
            is_cyclo_static = phase_count > 1
            if times:
                times = self._for_each_phase(times, phase_count, "execution time", actor)
                actor.duration = total_time(times) if is_cyclo_static else times[0]
            if is_cyclo_static:
                actor.phases = times or (ZERO,) * phase_count
            for arc, rates in ports:
                weights = self._for_each_phase(rates, phase_count, "rate", arc)
                arc.weight = sum(weights)
                arc.phase_weights = weights if is_cyclo_static else ()

    def _parse_list(self, text: str, parse: Callable[[str], _Number]) -> tuple[_Number, ...]:
        """Parse entries between commas, where `3*5` is three entries of 5."""
        if ";" in text:
            message = f"the list {quoted(text)} has initial phases before its semicolon, which are not read"
            raise input_error(Code.UNSUPPORTED, message, hint="analyse the graph with its marking after those phases")
        if "*" not in text:
            return tuple(map(parse, text.split(",")))
        values: list[_Number] = []
        for entry in text.split(","):
            repetitions_text, star, value_text = entry.rpartition("*")
            value = parse(value_text)
            repetitions = parse_count(repetitions_text, least=1) if star else 1
            values += self._repeated((value,), repetitions)
        return tuple(values)

    def _repeated(self, values: tuple[_Number, ...], repetitions: int) -> tuple[_Number, ...]:
        """Return the values so many times over. Raises `InputError` once all repetitions together pass their limit."""
        if repetitions > 1:
            self._repeated_entries += len(values) * repetitions
            enforce_limit("EXPANSION", self._repeated_entries, "the actors have too many phases")
        return values * repetitions

    def _for_each_phase(
        self, values: tuple[_Number, ...], phase_count: int, what: str, element: Transition | Arc
    ) -> tuple[_Number, ...]:
        """Repeat a list until it has an entry for each phase, and report an error if it does not fit in evenly."""
        repetitions, left_over = divmod(phase_count, len(values))
        if left_over:
            self._builder.bad_number(what, element, f"it lists {len(values)} phases, but its actor has {phase_count}")
            repetitions += 1
        return self._repeated(values, repetitions)[:phase_count]
