"""Finds the parts that wait for ever in a marking of a simulated shop, even while the rest of it still runs.

It looks for an empty siphon, in linear time: from the enabled transitions, it spreads forward to all that might fire
some day. A place that can get a token at all is taken to get as many as are needed, so a transition that is not reached
is dead for sure.
"""

from collections import defaultdict

from pnml_tools.behaviour.firing import FiringNet
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, NetError
from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.fms.simulation.shop_net import ShopNet

_MOST_WAITS_SHOWN = 12


class DeadlockInspector:
    """The simulator's `Inspector` for a shop."""

    def __init__(self, model: ShopNet) -> None:
        self._model = model
        self._rules = FiringNet(model.net).rules

    def __call__(self, marking: list[int]) -> None:
        """Raise `NetError` if some part waits for a transition that can never fire again."""
        may_fire = self._may_fire_some_day(marking)
        stuck = [wait for wait in self._model.waits if marking[wait.place] and wait.transition not in may_fire]
        if stuck:
            descriptions = list(dict.fromkeys(wait.description for wait in stuck))
            message = f"the shop deadlocks: {abbreviate(descriptions, _MOST_WAITS_SHOWN, '; ')}"
            hint = (
                "here a machine that states no order serves whoever comes first. Change the buffers or the fixtures, "
                "or take the orders of the analysis, with the dispatch 'turns'"
            )
            raise NetError([Diagnostic(code=Code.DEAD_CIRCUIT, message=message, file=self._model.shop.file, hint=hint)])

    def _may_fire_some_day(self, marking: list[int]) -> set[int]:
        """Return the transitions whose input places all have enough tokens, or may get more."""
        lacking_inputs = []
        waiting_for: defaultdict[int, list[int]] = defaultdict(list)
        for t, rule in enumerate(self._rules):
            short_places = [p for p, tokens in rule.pre.items() if marking[p] < tokens]
            lacking_inputs.append(len(short_places))
            for p in short_places:
                waiting_for[p].append(t)
        possible = [t for t, count in enumerate(lacking_inputs) if not count]
        for t in possible:  # The list grows while it is read.
            filled_places = [p for p, change in self._rules[t].effect.items() if change > 0]
            for p in filled_places:
                for consumer in waiting_for.pop(p, ()):
                    lacking_inputs[consumer] -= 1
                    if not lacking_inputs[consumer]:
                        possible.append(consumer)
        return set(possible)
