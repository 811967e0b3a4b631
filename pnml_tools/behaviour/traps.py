"""Traps: sets of places into which each transition that takes from them also puts a token.

A trap that has a token keeps one for ever. The largest trap within a set of places is what remains when the inputs of
each transition that could empty the set are dropped, again and again. That takes time linear in the net.
"""

from collections.abc import Collection

from pnml_tools.behaviour.firing import Rules


class Traps:
    """Finds the traps of one net. To reset a place counts as taking from it."""

    def __init__(self, net: Rules) -> None:
        #: By transition, the places that it takes from, and those that it puts tokens on.
        self.inputs = [frozenset([*rule.pre, *rule.resets]) for rule in net.rules]
        self.outputs: list[frozenset[int]] = []
        for rule in net.rules:
            refilled = [p for p, tokens in rule.resets.items() if tokens > 0]
            self.outputs.append(frozenset([*rule.post, *refilled]))
        #: By place, the transitions that take from it, and those that put tokens on it.
        self._consumers: list[list[int]] = [[] for _ in net.initial]
        self._producers: list[list[int]] = [[] for _ in net.initial]
        for t in range(len(net.rules)):
            for p in self.inputs[t]:
                self._consumers[p].append(t)
            for p in self.outputs[t]:
                self._producers[p].append(t)

    def producers(self, places: Collection[int]) -> set[int]:
        """Return the transitions that put a token on one of the places."""
        return {t for p in places for t in self._producers[p]}

    def emptying(self, places: set[int]) -> set[int]:
        """Return the transitions that take tokens from a set of places, and put none into it."""
        return {t for p in places for t in self._consumers[p] if places.isdisjoint(self.outputs[t])}

    def largest_within(self, places: set[int], transitions: Collection[int] | None = None) -> set[int]:
        """Return the largest trap among some places: of the net, or of the subnet that has only these transitions."""
        trap = set(places)
        candidates = list(self.emptying(trap))
        while candidates:
            t = candidates.pop()
            if (transitions is None or t in transitions) and trap.isdisjoint(self.outputs[t]):
                for p in trap & self.inputs[t]:
                    trap.remove(p)
                    candidates += self._producers[p]
        return trap

    def small_around(self, place: int, trap: set[int]) -> set[int]:
        """Return a trap that lies within another and has one given place of it. It need not be minimal."""
        small_trap = {place}
        unvisited = [place]
        while unvisited:
            for t in self._consumers[unvisited.pop()]:
                if small_trap.isdisjoint(self.outputs[t]):
                    output = min(self.outputs[t] & trap, key=lambda p: (len(self._consumers[p]), p))
                    small_trap.add(output)
                    unvisited.append(output)
        return small_trap
