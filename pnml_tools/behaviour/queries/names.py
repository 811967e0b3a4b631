"""Finds the places and transitions that a query names, and gives their numbers."""

from pnml_tools.behaviour.queries.formula import Term, TokenSum
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import InputError, input_error
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.model.ids import NodeFinder
from pnml_tools.model.net import Net


class NodeNames:
    """Resolves ids and names. The name of a coloured node stands for all that were unfolded from it."""

    def __init__(self, net: Net) -> None:
        self._places = NodeFinder(net.places)
        self._transitions = NodeFinder(net.transitions)
        self._place_numbers = {place.id: p for p, place in enumerate(net.places)}
        self._transition_numbers = {transition.id: t for t, transition in enumerate(net.transitions)}
        self._place_names = {*self._place_numbers, *(place.name for place in net.places)}
        self._transition_names = {*self._transition_numbers, *(transition.name for transition in net.transitions)}

    def is_place(self, name: str) -> bool:
        """Return whether a text is exactly the id or the name of a place."""
        return name in self._place_names

    def is_transition(self, name: str) -> bool:
        """Return whether a text is exactly the id or the name of a transition."""
        return name in self._transition_names

    def tokens_on(self, name: str) -> TokenSum:
        """Return the tokens on the place of that name. Raises `InputError` if there is none, or several."""
        try:
            places = self._places.find_all(name, "place")
        except InputError:
            if self.is_place(name) or not self.is_transition(name):
                raise
            message = f"{quoted(name)} is a transition, and holds no tokens"
            raise input_error(Code.UNKNOWN_NODE, message, hint="ask about it with enabled(...)") from None
        return TokenSum(tuple(Term(self._place_numbers[place.id]) for place in places))

    def transitions(self, name: str) -> list[int]:
        """Return the transitions of that name. Raises `InputError` if there is none, or if the name is ambiguous."""
        try:
            transitions = self._transitions.find_all(name, "transition")
        except InputError:
            if self.is_transition(name) or not self.is_place(name):
                raise
            message = f"{quoted(name)} is a place, and no transition"
            raise input_error(Code.UNKNOWN_NODE, message, hint="compare its tokens, as in p >= 1") from None
        return [self._transition_numbers[transition.id] for transition in transitions]
