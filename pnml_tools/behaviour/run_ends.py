"""What follows from a run that ends in a dead marking, or that spoils a case of a workflow net.

A proper end is a dead marking that is no fault: a final marking that the file declares, or for a workflow net one with
tokens only on its sink place. It makes `deadlock` true, but does not count against `deadlock_free`.
"""

from collections.abc import Sequence

from pnml_tools.behaviour.findings import Findings
from pnml_tools.behaviour.firing import FiringNet
from pnml_tools.diagnostics.wording import abbreviate, quoted


class RunEnds:
    """Judges the markings at which runs end, whichever search found them, and enters what follows into `findings`.

    `sink` is a workflow net's sink place. Soundness is judged only with `is_one_case`, which says that the initial
    marking is one token on the source place.
    """

    def __init__(self, net: FiringNet, findings: Findings, *, sink: int | None, is_one_case: bool) -> None:
        self._net = net
        self._findings = findings
        self.sink = sink
        self.is_one_case = is_one_case

    @property
    def most_initial_tokens(self) -> int:
        """The most tokens that one of the user's places has at the start."""
        return max(self._net.initial[: self._net.user_places], default=0)

    def is_proper_end(self, marking: Sequence[int]) -> bool:
        """Return whether the marking is declared as final, or has tokens on a workflow's sink and nowhere else."""
        tokens = list(marking[: self._net.user_places])
        marks_only_sink = self.sink is not None and 0 < tokens[self.sink] == sum(tokens)
        return marks_only_sink or tokens in self._net.final_markings

    def is_final_marking(self, marking: Sequence[int]) -> bool:
        """Return whether a workflow net has just one token, and that on its sink place."""
        return self.sink is not None and marking[self.sink] == sum(marking[: self._net.user_places]) == 1

    def tells_more(self, dead_marking: Sequence[int]) -> bool:
        """Return whether a dead marking would settle something that is still open."""
        if self.is_proper_end(dead_marking):
            return self._findings.lacks("deadlock_trace")
        return self._findings.lacks("deadlock_free")

    def settle_deadlock(self, trace: list[int], marking: Sequence[int], reason: str) -> None:
        """Settle what follows from a trace that has been replayed, and leads to this dead marking."""
        findings = self._findings
        if self._net.may_fire(marking):
            raise RuntimeError("a trace to a deadlock ends in a marking that is not dead")
        is_proper_end = self.is_proper_end(marking)
        if not is_proper_end:
            findings.reopen("deadlock_trace")  # An earlier one led only to a proper end.
            findings.settle(reason, deadlock_free=False)
        if findings.lacks("deadlock_trace"):
            findings.trace_is_proper_end = is_proper_end
        findings.settle(reason, deadlock=True, deadlock_trace=trace)
        if marking != self._net.initial:
            findings.settle("a dead marking other than the initial one is reachable", reversible=False)
        if self.is_one_case and not self.is_final_marking(marking):
            self.settle_unsound(trace, marking, "a case can get stuck")

    def settle_unsound(self, trace: list[int], marking: Sequence[int], cause: str = "") -> None:
        """Settle that a workflow net is not sound, since a trace leads to this marking.

        `cause` says what is wrong with a marking that leaves the sink place empty.
        """
        if not self._findings.lacks("sound"):
            return
        assert self.sink is not None
        if marking[self.sink]:
            cause = "a case can end with more than its one token"
        places = self._net.net.places
        left = [f"{tokens} on {quoted(place.name or place.id)}" for place, tokens in zip(places, marking) if tokens]
        self._findings.settle(f"{cause}: the run leaves {abbreviate(left) or 'no token'}", sound=False)
        self._findings.unsound_trace = trace

    def settle_unsound_if_dead(self, dead_transitions: Sequence[int]) -> None:
        """Settle that a workflow net is not sound, if there are transitions that no case fires."""
        if dead_transitions:
            dead = [self._net.net.transitions[t] for t in dead_transitions]
            names = [quoted(transition.name or transition.id) for transition in dead]
            self._findings.settle(f"no case ever fires {abbreviate(names)}", sound=False)
