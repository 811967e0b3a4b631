"""Settles a net's properties: by its structure first, then by searches and proofs that share the time."""

from __future__ import annotations

import logging
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cached_property
from math import inf

from pnml_tools.behaviour.findings import Findings
from pnml_tools.behaviour.firing import FiringNet
from pnml_tools.behaviour.pumps import Coverability, pump_in
from pnml_tools.behaviour.state_equation import DeadlockProof, token_limits
from pnml_tools.behaviour.state_space import StateSpace
from pnml_tools.behaviour.walks import Walks
from pnml_tools.diagnostics.limits import limit
from pnml_tools.diagnostics.wording import abbreviate, pluralize, quoted
from pnml_tools.kernels.engine import working_time

_OF_DEADLOCKS = ("deadlock", "deadlock_free", "deadlock_trace")
_NEED_EDGES = ("live", "reversible", "sound")
#: What a walk may settle.
_OF_RUNS = (*_OF_DEADLOCKS, *_NEED_EDGES, "safe", "quasi_live", "dead_transitions")
#: Markings times places at which it stops counting, unless the count was asked for by name.
_COUNTED_UNASKED = 30_000_000


class Investigation:
    """Of the runs from one marking. `end` is a workflow net's last place; soundness needs `is_one_case`."""

    def __init__(
        self,
        net: FiringNet,
        start: Sequence[int],
        findings: Findings,
        wanted: Collection[str],
        *,
        end: int | None,
        is_one_case: bool,
        insists_on_counts: bool = False,
    ) -> None:
        self._net, self._start, self.findings, self._wanted = net, start, findings, set(wanted)
        self._end, self._is_one_case, self._insists_on_counts = end, is_one_case, insists_on_counts
        self._memory, self._until = limit("SEARCH_BYTES"), 0.0
        self.space: StateSpace | None = None
        self.was_interrupted = False

    def run(self, deadline: float) -> None:
        """Each method gets a share of the time that is left, but a first try no more than some seconds."""
        for_deadlocks = self._wanted <= {*_OF_DEADLOCKS}
        plan: list[tuple[Callable[[], None], float, float]] = [
            (self._search, 0.02, 0.2) if for_deadlocks else (self._search, 0.25, 5),
            (self._walk, 0.06, 0.6),
            (self._cover, 0.4, inf),
            (self._limit_tokens, 0.1, inf),
            (self._search_reduced, 0.1, 1),
            (self._rule_out_deadlock, 0.2, 2),
            (self._search_reduced, 0.5, inf),
            (self._rule_out_deadlock, 0.2, inf),
            (self._walk, 0.3 if for_deadlocks else 0.05, inf),
            (self._search, 1, inf),
        ]
        try:
            for method, share, most in plan if self._net.fits_a_search else ():
                if self._lacks(*self._wanted) and (working_time() < deadline or self.space is None):
                    seconds = min(most, share * (deadline - working_time()))
                    self._until = working_time() + seconds / (20 if self._is_endless(method) else 1)
                    method()
        except KeyboardInterrupt:
            self.was_interrupted = True

    def _is_endless(self, method: Callable[[], None]) -> bool:
        """In an unbounded net these find what they can early, and would then use all the time."""
        is_unbounded = self.findings.values.get("bounded") is False
        return is_unbounded and method in (self._search, self._search_reduced, self._walk)

    def _lacks(self, *names: str) -> bool:
        return self.findings.lacks(*self._wanted.intersection(names))

    def _seconds_left(self) -> float:
        return self._until - working_time()

    def _turns(self, *names: str) -> Iterator[None]:
        """At least one, and more while there is time, for as long as one of these properties is open."""
        while self._lacks(*names):
            yield
            if self._seconds_left() <= 0:
                return

    def _search(self) -> None:
        findings = self.findings
        if self.space is None:
            self.space = StateSpace(self._net, self._start, keep_edges=self._lacks(*_NEED_EDGES), end=self._end)
        space, was_bounded = self.space, findings.values.get("bounded") is not False
        is_only_counting = not (self._insists_on_counts or self._lacks(*self._wanted - {"states", "edges"}))
        for _ in self._turns(*self._wanted) if was_bounded else self._turns(*_OF_RUNS):
            if space.obstacle or (is_only_counting and space.states * max(30, len(self._start)) > _COUNTED_UNASKED):
                return
            if (trace := space.advance(self._memory)) is not None and self._has_pump(trace) and was_bounded:
                self._see(space, "the search")
                return
            if space.is_complete:
                self._settle_all(space)
                return
            self._see(space, "the search")

    def _see(self, space: StateSpace, how: str) -> None:
        self.findings.see(space.most[: self._net.own_places].tolist(), space.fired.tolist(), how)
        if (state := space.dead_state) is not None and self._is_news(space.marking(state)):
            self._found_dead(space.trace_to(state), f"{how} found a run to it")

    def _is_proper_end(self, marking: Sequence[int]) -> bool:
        return self._end is not None and 0 < marking[self._end] == sum(marking[: self._net.own_places])

    def _is_news(self, dead: Sequence[int]) -> bool:
        return self.findings.lacks("deadlock_trace" if self._is_proper_end(dead) else "deadlock_free")

    def _found_dead(self, trace: list[int], reason: str) -> None:
        findings, marking = self.findings, self._net.replay(trace, self._start)
        if self._net.may_fire(marking):
            raise RuntimeError("a trace to a deadlock ends in a marking that is not dead")
        if not self._is_proper_end(marking):
            findings.values.pop("deadlock_trace", None)  # That was only the proper end.
            findings.settle(reason, deadlock_free=False)
        if findings.lacks("deadlock_trace"):
            findings.trace_is_proper_end = self._is_proper_end(marking)
        findings.settle(reason, deadlock=True, deadlock_trace=trace)
        if marking != list(self._start):
            findings.settle("it can stop in another marking than the initial one", reversible=False)
        if self._is_one_case and not self._is_finished(marking):
            self._unsound(trace, marking, "a case can get stuck")

    def _is_finished(self, marking: Sequence[int]) -> bool:
        return self._is_proper_end(marking) and sum(marking[: self._net.own_places]) == 1

    def _unsound(self, trace: list[int], marking: Sequence[int], cause: str) -> None:
        if self.findings.lacks("sound"):
            assert self._end is not None
            places = self._net.net.places
            marked = [f"{count} on {quoted(place.name or place.id)}" for place, count in zip(places, marking) if count]
            cause = "a case can end with more than its one token" if marking[self._end] else cause
            self.findings.settle(f"{cause}: the run leaves {abbreviate(marked) or 'no token'}", sound=False)
            self.findings.unsound_trace = trace

    def _has_pump(self, trace: list[int]) -> bool:
        findings, pump = self.findings, pump_in(self._net, self._start, trace)
        if pump is None:
            return False
        if not {p for known in findings.pumps for p in known.places}.issuperset(pump.places):
            findings.pumps.append(pump)
        findings.settle("a firing sequence can be repeated for ever, and gains tokens each time", bounded=False)
        if self._is_one_case and self._net.is_plain:
            findings.settle("tokens pile up, so some are left when a case ends, or it cannot end", sound=False)
        return True

    def _settle_all(self, space: StateSpace) -> None:
        findings, reason = (
            self.findings,
            f"a search of all {space.states:,} markings" if space.states > 1 else "its only marking",
        )
        dead = [t for t, has_fired in enumerate(space.fired.tolist()) if not has_fired]
        bound = max(space.most[: self._net.own_places].tolist(), default=0)
        findings.settle(reason, states=space.states, edges=space.edges, bound=bound, dead_transitions=dead)
        if (state := space.dead_state) is not None:
            for name in ("deadlock_trace", "deadlock_free"):  # A walk's trace is not the shortest.
                findings.values.pop(name, None)
            self._found_dead(space.trace_to(state), reason)
        findings.settle(reason, deadlock=False, deadlock_free=True)
        if self._lacks(*_NEED_EDGES):
            self._settle_by_components(space, reason)

    def _settle_by_components(self, space: StateSpace, reason: str) -> None:
        """In the long run a net stays in a component that is never left."""
        findings = self.findings
        logging.getLogger("pnml_tools").info("looking for what the net settles into")
        for states in space.final_components():
            first, is_whole = int(states[0]), len(states) == space.states
            findings.settle(reason, reversible=is_whole)
            if self._lacks("live") and not (space.fired if is_whole else space.firing_in(states)).all():
                findings.settle(f"{reason}: after some run, a transition never fires again", live=False)
            if self._is_one_case and not self._is_finished(marking := space.marking(first)):
                self._unsound(self._replayed(space, first), marking, "a case can go round for ever, and never end")
            if not self._lacks(*_NEED_EDGES):
                return
        findings.settle(reason, live=True)
        if self._is_one_case and self._end is not None and findings.lacks("sound"):
            for state in space.tokens_on(self._end).nonzero()[0][:2].tolist():
                if not self._is_finished(marking := space.marking(state)):
                    self._unsound(self._replayed(space, state), marking, "")
            transitions = self._net.net.transitions
            if dead := [quoted(each.name or each.id) for each, has in zip(transitions, space.fired) if not has]:
                findings.settle(f"no case ever fires {abbreviate(dead)}", sound=False)
            findings.settle(f"{reason}: every case can end, ends cleanly, and may take any transition", sound=True)

    def _replayed(self, space: StateSpace, state: int) -> list[int]:
        trace = space.trace_to(state)
        if self._net.replay(trace, self._start) != space.marking(state):
            raise RuntimeError("a trace does not lead to its marking")
        return trace

    @cached_property
    def _walks(self) -> Walks:
        return Walks(self._net, self._start)

    def _walk(self) -> None:
        for _ in self._turns(*_OF_RUNS):
            trace = self._walks.advance()
            self.findings.see(
                self._walks.most[: self._net.own_places].tolist(), self._walks.fired.tolist(), "a random walk"
            )
            if trace is not None and self._lacks(*_OF_RUNS) and self._is_news(self._net.replay(trace, self._start)):
                self._found_dead(trace, "a random walk found a run to it")

    @cached_property
    def _reduced(self) -> StateSpace:
        return StateSpace(self._net, self._start, reduced=True, end=self._end)

    def _search_reduced(self) -> None:
        for _ in self._turns(*_OF_DEADLOCKS, "sound") if self._net.is_plain else ():
            space = self._reduced
            if space.obstacle or space.is_complete:
                return
            space.advance(self._memory - (self.space.size if self.space else 0))
            self._see(space, "a search with stubborn sets")
            if space.is_complete:
                reason = f"stubborn sets keep every deadlock, and leave {pluralize(space.states, 'marking')} to search"
                self.findings.settle(reason, deadlock=False, deadlock_free=True)

    def _cover(self) -> None:
        findings = self.findings
        if not self._net.is_plain or findings.values.get("bounded") is not False:
            return
        search = Coverability(self._net, self._start)
        for _ in self._turns("unbounded_places", "dead_transitions", "quasi_live", "live"):
            search.advance()
            if search.is_complete:
                dead = [t for t in range(len(self._net.rules)) if t not in search.fired]
                findings.settle(
                    "the coverability graph", unbounded_places=sorted(search.unbounded), dead_transitions=dead
                )
            if search.is_complete or search.size > self._memory // 4:
                return

    def _limit_tokens(self) -> None:
        findings, net = self.findings, self._net
        if net.has_resets or not self._lacks("bounded", "unbounded_places", "safe", "bound"):
            return
        pumped = {p for pump in findings.pumps for p in pump.places}
        others = [p for p in range(net.own_places) if p not in pumped]
        limits = token_limits(net, self._start, others, self._seconds_left)
        if limits is None or (findings.values.get("bounded") is False and not pumped):
            return
        reason = "weighted sums of tokens, which no firing raises, bound the places"
        findings.settle(f"{reason} that are not pumped" if pumped else reason, unbounded_places=sorted(pumped))
        seen = max(self.space.most[: net.own_places].tolist(), default=0) if self.space else 0
        for p in others:  # The bound is the most that was seen, if no place can get more.
            if limits[p] > seen and self._lacks("safe", "bound") and self._seconds_left() > 0:
                for q, most in (token_limits(net, self._start, [p], self._seconds_left) or {}).items():
                    limits[q] = min(most, limits.get(q, most))
            if limits[p] > seen:
                return
        findings.settle(f"{reason} by what the search has reached", bound=seen)

    def _rule_out_deadlock(self) -> None:
        net = self._net
        applies = not net.has_resets and not any(rule.bars for rule in net.rules)
        if applies and self._lacks(*_OF_DEADLOCKS) and DeadlockProof(net, self._start, self._seconds_left).holds():
            reason = "no dead marking satisfies the state equation and keeps the traps marked"
            self.findings.settle(reason, deadlock=False)
