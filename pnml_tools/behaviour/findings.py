"""What is known of a net so far, each fact with its reason, and what follows from it.

`deadlock` and `deadlock_free` are not opposites. The first says that some dead marking is reachable. The second
overlooks a proper end, such as a final marking that the file declares, so both may be true.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from pnml_tools.behaviour.coverability import SelfCoveringSequence

#: The properties that are true or false.
VERDICTS = ("bounded", "safe", "deadlock", "deadlock_free", "live", "quasi_live", "reversible", "sound")
#: What can be asked for, in the order of the result.
PROPERTIES = (
    "classes",
    "states",
    "edges",
    "state_classes",
    "bound",
    *VERDICTS,
    "deadlock_trace",
    "dead_transitions",
    "unbounded_places",
)


class Findings:
    """The properties that are settled, by their names in `PROPERTIES`. Nodes go by their numbers.

    A property may be settled as None: an unbounded net has no number of states.
    """

    def __init__(self, *, has_transitions: bool) -> None:
        self.values: dict[str, Any] = {}
        self.reasons: dict[str, str] = {}
        self.self_covering_sequences: list[SelfCoveringSequence] = []
        #: A run that shows why a workflow net is not sound.
        self.unsound_trace: list[int] | None = None
        #: Whether `deadlock_trace` leads to a proper end.
        self.trace_is_proper_end = False
        self._has_transitions = has_transitions

    @property
    def is_unbounded(self) -> bool:
        """Whether the net is known to be unbounded."""
        return self.values.get("bounded") is False

    @property
    def pumped_places(self) -> set[int]:
        """The places that gain tokens in one of the self-covering sequences."""
        return {p for sequence in self.self_covering_sequences for p in sequence.places}

    def lacks(self, *names: str) -> bool:
        """Return whether any of these properties is not settled."""
        return any(name not in self.values for name in names)

    def settle(self, reason: str, **values: Any) -> None:
        """Record the values of some properties, and all that follows from them. What is settled already stays."""
        for name, value in values.items():
            if name not in self.values:
                self.values[name] = value
                self.reasons[name] = reason
                self._settle_consequences(name, value, reason)

    def reopen(self, *names: str) -> None:
        """Forget the values of some properties, so that better ones can be settled."""
        for name in names:
            self.values.pop(name, None)

    def _settle_consequences(self, name: str, value: Any, reason: str) -> None:
        """Settle the properties that one property's value implies."""
        match name, value:
            case "bound", bound if bound is not None:
                self.settle(reason, bounded=True, safe=bound <= 1)
            case "unbounded_places", places:
                self.settle(reason, bounded=not places)
            case "dead_transitions", transitions:
                self.settle(reason, quasi_live=not transitions)
            case "safe", True:
                self.settle(reason, bounded=True)
            case "bounded", True:
                self.settle(reason, unbounded_places=[])
            case "bounded", False:
                self.settle("the net is unbounded", safe=False, bound=None, states=None, edges=None)
            case "quasi_live", False:
                self.settle("some transition never fires", live=False)
            case "quasi_live", True:
                self.settle(reason, dead_transitions=[])
            case "deadlock", False:
                self.settle(reason, deadlock_free=True, deadlock_trace=None)
            # A net without transitions is dead from the start, and yet live, since no transition fails to be.
            case "deadlock", True if self._has_transitions:
                self.settle("a dead marking is reachable", live=False)
            case "live", True:
                self.settle("the net is live", quasi_live=True, deadlock=not self._has_transitions)

    def take_soundness_from(self, one_case: Findings) -> None:
        """Settle soundness as it was found for the same net with one case, if it was."""
        if not one_case.lacks("sound"):
            self.settle(one_case.reasons["sound"], sound=one_case.values["sound"])
            self.unsound_trace = one_case.unsound_trace

    def settle_upper_bound(self, reason: str, most_tokens: int, most_initial_tokens: int) -> None:
        """Settle what follows if no place gets more than so many tokens, which need not be reached."""
        if most_tokens == most_initial_tokens:
            self.settle(reason, bound=most_tokens)
        elif most_tokens == 1:
            self.settle(reason, safe=True)
        else:
            self.settle(f"{reason}: no place gets more than {most_tokens:,} tokens", bounded=True)

    def settle_some_dead(self, reason: str, transitions: Sequence[int]) -> None:
        """Settle what follows if these transitions never fire, and perhaps others too."""
        if transitions:
            self.settle(reason, quasi_live=False)
            self.settle(f"{reason}; with time, there may be more", dead_transitions=transitions)

    def settle_from_partial_search(self, most_tokens: Iterable[int], fired: Iterable[int], search: str) -> None:
        """Settle what even an incomplete search shows: that the net is not safe, or that it is quasi-live.

        `most_tokens` is by place of the user's net, `fired` by transition, and `search` names the method for a reason.
        """
        tokens = max(most_tokens, default=0)
        if tokens > 1:
            self.settle(f"{search} reached a marking with {tokens} tokens on a place", safe=False)
        if all(fired):
            self.settle(f"every transition fired in {search}", quasi_live=True)
