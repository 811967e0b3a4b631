"""A rate that is a constant times the tokens of a transition's only input place: that of an infinite server."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction

from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import FLOW_KINDS, Transition

#: A place's tokens, as PIPE and as GreatSPN write them.
_TOKENS = re.compile(r"#\s*(?:\(\s*([^()]*?)\s*\)|(\w+))")


class TokenRates:
    """Keeps the rates that are not constant until the arcs are known. Any other such rate is an unknown time."""

    def __init__(self, builder: NetBuilder) -> None:
        self._builder = builder
        self._waiting: list[tuple[Transition, str, Fraction, str]] = []
        #: The ids of those that have become infinite servers.
        self.settled: set[str] = set()

    def add(self, transition: Transition, text: str, evaluate: Callable[[str], Fraction], cause: str) -> None:
        """With the tokens in one spot, the expression is a ratio of linear ones, which three values decide."""
        places = ["".join(groups) for groups in _TOKENS.findall(text)]
        with suppress(ValueError):
            rates = {evaluate(_TOKENS.sub(f"({tokens}.0)", text)) / tokens for tokens in (1, 2, 3) if len(places) == 1}
            if len(rates) == 1 and min(rates) > 0:
                self._waiting.append((transition, places[0], min(rates), cause))
                self._builder.mentions += 1
                return
        self._builder.unknown_time(transition, cause)

    def settle(self) -> None:
        builder = self._builder
        into, out = arcs_by_end(builder.net) if self._waiting else ({}, {})
        places = {place.id: place for place in builder.net.places}
        for transition, name, rate, cause in self._waiting:
            arcs = [arc for arc in into.get(transition.id, ()) if arc.kind in FLOW_KINDS]
            place = places.get(arcs[0].source) if len(arcs) == 1 and arcs[0].weight == 1 else None
            # With a capacity ahead, a server would need room of its own, which the rate does not.
            is_blocked = any(places[arc.target].capacity for arc in out.get(transition.id, ()) if arc.target in places)
            if place and name in (place.id, place.name) and not is_blocked:
                builder.rate(transition, rate)
                transition.servers = None
                self.settled.add(transition.id)
                builder.note("a rate that is a constant times the tokens of the only input place is an infinite server")
            else:
                builder.unknown_time(transition, cause)
