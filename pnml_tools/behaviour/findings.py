"""What is known of a net so far, each fact with its reason, and what follows from it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from pnml_tools.behaviour.pumps import Pump

VERDICTS = ("bounded", "safe", "deadlock", "deadlock_free", "live", "quasi_live", "reversible", "sound")
#: What can be asked for, in the order of the result.
PROPERTIES = (
    "classes",
    "states",
    "edges",
    "bound",
    *VERDICTS,
    "deadlock_trace",
    "dead_transitions",
    "unbounded_places",
)


class Findings:
    """A property may be settled as None: an unbounded net has no number of states. Nodes go by their numbers."""

    def __init__(self, *, has_transitions: bool) -> None:
        self.values: dict[str, Any] = {}
        self.reasons: dict[str, str] = {}
        self.pumps: list[Pump] = []
        #: A run that shows why a workflow net is not sound.
        self.unsound_trace: list[int] | None = None
        #: Whether `deadlock_trace` leads to a workflow net's end.
        self.trace_is_proper_end = False
        self._has_transitions = has_transitions

    def lacks(self, *names: str) -> bool:
        return any(name not in self.values for name in names)

    def settle(self, reason: str, **values: Any) -> None:
        """The first reason for a property stays."""
        for name, value in values.items():
            if name not in self.values:
                self.values[name], self.reasons[name] = value, reason
                self._conclude(name, value, reason)

    def _conclude(self, name: str, value: Any, reason: str) -> None:
        if name == "bound" and value is not None:
            self.settle(reason, bounded=True, safe=value <= 1)
        elif name == "unbounded_places":
            self.settle(reason, bounded=not value)
        elif name == "dead_transitions":
            self.settle(reason, quasi_live=not value)
        elif (name, value) == ("safe", True):
            self.settle(reason, bounded=True)
        elif (name, value) == ("bounded", True):
            self.settle(reason, unbounded_places=[])
        elif (name, value) == ("bounded", False):
            self.settle("the net is unbounded", safe=False, bound=None, states=None, edges=None)
        elif (name, value) == ("quasi_live", False):
            self.settle("some transition never fires", live=False)
        elif (name, value) == ("quasi_live", True):
            self.settle(reason, dead_transitions=[])
        elif (name, value) == ("deadlock", False):
            self.settle(reason, deadlock_free=True, deadlock_trace=None)
        elif (name, value) == ("deadlock", True) and self._has_transitions:
            self.settle("it can stop", live=False)
        elif (name, value) == ("live", True):
            self.settle("the net is live", quasi_live=True, deadlock=not self._has_transitions)

    def see(self, most: Iterable[int], fired: Iterable[int], how: str) -> None:
        """From a search that is not complete: the most tokens on each of the net's own places, and what has fired."""
        if (tokens := max(most, default=0)) > 1:
            self.settle(f"{how} reached a marking with {tokens} tokens on a place", safe=False)
        if all(fired):
            self.settle(f"every transition fired in {how}", quasi_live=True)
