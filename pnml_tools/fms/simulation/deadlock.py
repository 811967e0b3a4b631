"""Finds the parts that wait for ever in a marking of a simulated shop, even while the rest of it still runs."""

from collections import defaultdict

from pnml_tools.behaviour.firing import FiringNet
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, NetError
from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.fms.simulation.shop_net import ShopNet


class DeadlockInspector:
    def __init__(self, model: ShopNet) -> None:
        self._model, self._rules = model, FiringNet(model.net).rules

    def __call__(self, marking: list[int]) -> None:
        """Raises `NetError`. A place that can get a token at all is taken to get as many as are needed."""
        lacking, needed_by = [], defaultdict[int, list[int]](list)
        for number, rule in enumerate(self._rules):
            short = [place for place, count in rule.needs.items() if marking[place] < count]
            lacking.append(len(short))
            for place in short:
                needed_by[place].append(number)
        possible = [number for number, count in enumerate(lacking) if not count]
        for number in possible:
            for place in (place for place, change in self._rules[number].changes.items() if change > 0):
                for other in needed_by.pop(place, ()):
                    lacking[other] -= 1
                    possible += [other] * (not lacking[other])
        waits = [text for transition, place, text in self._model.waits if marking[place] and lacking[transition]]
        if waits:
            message = f"the shop deadlocks: {abbreviate(list(dict.fromkeys(waits)), 12, '; ')}"
            hint = "change the buffers or the fixtures, or let the machines keep an order that avoids it"
            raise NetError([Diagnostic(code=Code.DEAD_CIRCUIT, message=message, file=self._model.shop.file, hint=hint)])
