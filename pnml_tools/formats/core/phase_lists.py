"""SDF3's lists of rates and times, which have an entry for each phase of an actor."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from typing import Any

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.model.elements import Arc, Transition
from pnml_tools.model.phases import total_time
from pnml_tools.model.times import ZERO, parse_count, parse_time


def spelled_list(values: Sequence[Fraction | int]) -> str:
    return ",".join(map(str, values))


class PhaseLists:
    """An actor has as many phases as its longest list. A shorter one repeats, if it fits in evenly."""

    def __init__(self, builder: NetBuilder) -> None:
        self._builder, self._entries = builder, 0
        self._count, self._time = cache(parse_count), cache(parse_time)
        self._rates: defaultdict[str, list[tuple[Arc, tuple[int, ...]]]] = defaultdict(list)
        self._times: dict[str, tuple[Fraction, ...]] = {}

    def add_rate(self, actor: Transition, arc: Arc, text: str) -> None:
        rates = self._builder.value(lambda text: self._parse(text, self._count), text, "rate", arc)
        if rates and not any(rates):
            self._builder.bad_number("rate", arc, "it never moves a token")
        elif rates:
            self._rates[actor.id].append((arc, rates))

    def add_time(self, actor: Transition, text: str) -> None:
        if times := self._builder.value(lambda text: self._parse(text, self._time), text, "execution time", actor):
            self._times[actor.id] = times

    def _parse(self, text: str, parse: Callable[[str], Any]) -> tuple[Any, ...]:
        if ";" in text:
            message = f"the list {quoted(text)} has initial phases before its semicolon, which are not read"
            raise input_error(Code.UNSUPPORTED, message, hint="analyse the graph with its marking after those phases")
        if "*" not in text:
            return tuple(map(parse, text.split(",")))
        values = []
        for entry in text.split(","):
            repeats, star, value = entry.rpartition("*")
            values += self._repeated([parse(value)], parse_count(repeats, 1) if star else 1)
        return tuple(values)

    def _repeated(self, values: Sequence[Any], times: int) -> list[Any]:
        if times > 1:
            self._entries += len(values) * times
            enforce_limit("EXPANSION", self._entries, "the actors have too many phases")
        return [*values] * times

    def apply(self) -> None:
        for actor in self._builder.net.transitions:
            times, rates = self._times.get(actor.id), self._rates[actor.id]
            phases = max([len(times or [0]), *(len(each) for _, each in rates)])
            if times:
                times = self._filled(times, phases, "execution time", actor)
                actor.duration = total_time(times) if phases > 1 else times[0]
            actor.phases = (times or (ZERO,) * phases) if phases > 1 else ()
            for arc, given in rates:
                weights = self._filled(given, phases, "rate", arc)
                arc.weight, arc.phase_weights = sum(weights), weights if phases > 1 else ()

    def _filled(self, values: tuple[Any, ...], phases: int, what: str, part: Transition | Arc) -> tuple[Any, ...]:
        if phases % len(values):
            self._builder.bad_number(what, part, f"it lists {len(values)} phases, but its actor has {phases}")
        return tuple(self._repeated(values, -(-phases // len(values)))[:phases])
