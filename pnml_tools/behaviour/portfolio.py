"""A portfolio of searches and proofs, which take turns until the wanted properties are settled or time runs out.

The full reachability graph settles everything, but is often too large or infinite. So random walks and stubborn sets
look for deadlocks, the coverability graph for unbounded places, and the state equation for proofs that need no search.
Every trace that is reported has been replayed by the firing rule.

A plain net has no inhibitor arcs, reset arcs or priorities.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Collection, Iterator
from functools import cached_property
from typing import NamedTuple

from pnml_tools.behaviour.coverability import CoverabilitySearch, self_covering_sequence_in
from pnml_tools.behaviour.findings import Findings
from pnml_tools.behaviour.firing import FiringNet
from pnml_tools.behaviour.preparation import has_time_to_prepare
from pnml_tools.behaviour.random_walks import RandomWalks, without_cycles
from pnml_tools.behaviour.run_ends import RunEnds
from pnml_tools.behaviour.state_equation import DeadlockProof, token_limits
from pnml_tools.behaviour.state_space import StateSpace
from pnml_tools.diagnostics.limits import limit
from pnml_tools.diagnostics.wording import pluralize
from pnml_tools.kernels.deadline import Deadline

_DEADLOCK_PROPERTIES = ("deadlock", "deadlock_free", "deadlock_trace")
#: The properties for which the reachability graph must keep its edges.
_COMPONENT_PROPERTIES = ("live", "reversible", "sound")
#: The properties that single runs can settle.
_RUN_PROPERTIES = (*_DEADLOCK_PROPERTIES, *_COMPONENT_PROPERTIES, "safe", "quasi_live", "dead_transitions")
#: Markings times places at which the full search stops counting, unless the count was asked for by name.
_COUNTED_UNASKED = 30_000_000
#: However few its places, a marking costs as much as one of so many.
_LEAST_PLACES = 30
#: In an unbounded net a search finds what it can early, and would then use all its time. So that is divided by this.
_UNBOUNDED_SEARCH_DIVISOR = 20


class _Stage(NamedTuple):
    """One turn of a method, which gets a share of the time that is left, but no more than so many seconds."""

    method: Callable[[Deadline], None]
    share: float
    most_seconds: float = math.inf


class Portfolio:
    """Settles the `wanted` properties of a net from its initial marking, and enters them into `findings`.

    `sink` is a workflow net's sink place. Soundness is judged only with `is_one_case`, which says that the marking is
    one token on the source place. With `insists_on_counts`, the markings are counted however many they are.
    """

    def __init__(
        self,
        net: FiringNet,
        findings: Findings,
        wanted: Collection[str],
        *,
        sink: int | None,
        is_one_case: bool,
        insists_on_counts: bool = False,
    ) -> None:
        self._net = net
        self._findings = findings
        self._wanted = set(wanted)
        self._sink = sink
        self._is_one_case = is_one_case
        self._ends = RunEnds(net, findings, sink=sink, is_one_case=is_one_case)
        self._insists_on_counts = insists_on_counts
        self._memory = limit("SEARCH_BYTES")
        #: The search for the full reachability graph, once it has begun.
        self.space: StateSpace | None = None

    def run(self, deadline: Deadline) -> None:
        """Give the methods their turns, until the deadline or Ctrl-C. The full search always gets a first one."""
        if not self._net.fits_a_search:
            return
        with deadline.ended_by_interrupt():
            for stage in self._stages():
                if stage.method == self._search_fully:
                    has_time = not deadline.has_passed or self.space is None
                else:
                    has_time = has_time_to_prepare(self._net, deadline)
                if has_time and self._wants(*self._wanted):
                    stage.method(deadline.within(self._seconds_for(stage, deadline)))

    def _stages(self) -> list[_Stage]:
        """Return the plan: short tries of each method, and then long ones."""
        if self._wanted.issubset(_DEADLOCK_PROPERTIES):
            first_search = _Stage(self._search_fully, share=0.02, most_seconds=0.2)
            long_walks = _Stage(self._walk, share=0.3)
        else:
            first_search = _Stage(self._search_fully, share=0.25, most_seconds=5)
            long_walks = _Stage(self._walk, share=0.05)
        return [
            first_search,
            _Stage(self._walk, share=0.06, most_seconds=0.6),
            _Stage(self._search_coverability_graph, share=0.4),
            _Stage(self._bound_by_invariants, share=0.1),
            _Stage(self._search_stubborn_sets, share=0.1, most_seconds=1),
            _Stage(self._rule_out_deadlock, share=0.2, most_seconds=2),
            _Stage(self._search_stubborn_sets, share=0.5),
            _Stage(self._rule_out_deadlock, share=0.2),
            long_walks,
            _Stage(self._search_fully, share=1),
        ]

    def _seconds_for(self, stage: _Stage, deadline: Deadline) -> float:
        """Return how long a stage may take, if it begins now."""
        seconds = min(stage.most_seconds, stage.share * deadline.seconds_left)
        visits_markings = stage.method in (self._search_fully, self._search_stubborn_sets, self._walk)
        if visits_markings and self._findings.is_unbounded:
            return seconds / _UNBOUNDED_SEARCH_DIVISOR
        return seconds

    def _wants(self, *names: str) -> bool:
        """Return whether one of these properties is wanted and not settled."""
        return self._findings.lacks(*self._wanted.intersection(names))

    def _steps(self, names: Collection[str], deadline: Deadline) -> Iterator[None]:
        """Yield for as long as one of these properties is wanted: once in any case, and again while there is time."""
        while self._wants(*names):
            yield
            if deadline.has_passed:
                return

    # The methods.

    def _search_fully(self, deadline: Deadline) -> None:
        """Go on with the search for the full reachability graph."""
        net = self._net
        if self.space is None:
            self.space = StateSpace(net, net.initial, keep_edges=self._wants(*_COMPONENT_PROPERTIES), sink=self._sink)
        space = self.space
        was_unbounded = self._findings.is_unbounded
        within_reach = _RUN_PROPERTIES if was_unbounded else self._wanted
        wants_more_than_counts = self._wants(*(self._wanted - {"states", "edges"}))
        may_give_up = not (self._insists_on_counts or wants_more_than_counts)
        cost_of_marking = max(_LEAST_PLACES, len(net.initial))
        for _ in self._steps(within_reach, deadline):
            if space.obstacle or (may_give_up and space.states * cost_of_marking > _COUNTED_UNASKED):
                return
            growing_trace = space.advance(self._memory)
            shows_unbounded = growing_trace is not None and self._settle_if_self_covering(growing_trace)
            if space.is_complete:
                self._settle_from_full_graph(space)
                return
            self._settle_from_partial_graph(space, "the search")
            if shows_unbounded and not was_unbounded:
                return

    @cached_property
    def _walks(self) -> RandomWalks:
        return RandomWalks(self._net, self._net.initial)

    def _walk(self, deadline: Deadline) -> None:
        """Go on with the random walks."""
        for _ in self._steps(_RUN_PROPERTIES, deadline):
            trace = self._walks.advance()
            self._settle_from_markings_seen(self._walks, "a random walk")
            if trace is None or not self._wants(*_RUN_PROPERTIES):
                continue
            if self._ends.tells_more(self._net.replay(trace, self._net.initial)):
                self._settle_deadlock(without_cycles(self._net, trace), "a random walk found a run to it")

    @cached_property
    def _reduced_space(self) -> StateSpace:
        return StateSpace(self._net, self._net.initial, reduced=True, sink=self._sink)

    def _search_stubborn_sets(self, deadline: Deadline) -> None:
        """Go on with the search for deadlocks that fires only stubborn sets, if the net is plain."""
        if not self._net.is_plain:
            return
        for _ in self._steps((*_DEADLOCK_PROPERTIES, "sound"), deadline):
            space = self._reduced_space
            if space.obstacle or space.is_complete:
                return
            memory_in_use = self.space.size_in_bytes if self.space else 0
            space.advance(self._memory - memory_in_use)
            self._settle_from_partial_graph(space, "a search with stubborn sets")
            if space.is_complete:
                reason = f"stubborn sets keep every deadlock, and leave {pluralize(space.states, 'marking')} to search"
                self._findings.settle(reason, deadlock=False, deadlock_free=True)

    def _search_coverability_graph(self, deadline: Deadline) -> None:
        """Find the unbounded places and the dead transitions, if the net is plain and known to be unbounded."""
        if not (self._net.is_plain and self._findings.is_unbounded):
            return
        search = CoverabilitySearch(self._net, self._net.initial)
        for _ in self._steps(("unbounded_places", "dead_transitions", "quasi_live", "live"), deadline):
            search.advance()
            if search.is_complete:
                unbounded = sorted(search.unbounded)
                dead = [t for t in range(len(self._net.rules)) if t not in search.fired]
                self._findings.settle("the coverability graph", unbounded_places=unbounded, dead_transitions=dead)
                return
            if search.size_in_bytes > self._memory // 4:
                return

    def _bound_by_invariants(self, deadline: Deadline) -> None:
        """Try to prove that all places are bounded which no self-covering sequence fills, and to find the bound."""
        net = self._net
        findings = self._findings
        if net.has_resets or not self._wants("bounded", "unbounded_places", "safe", "bound"):
            return
        pumped = findings.pumped_places
        others = [p for p in range(net.user_places) if p not in pumped]
        limits = token_limits(net, net.initial, others, deadline)
        if limits is None or (findings.is_unbounded and not pumped):
            return
        proof = "P-invariants or sub-invariants"
        reason = f"{proof} bound all other places" if pumped else f"{proof} bound the places"
        findings.settle(reason, unbounded_places=sorted(pumped))

        # The most tokens that were seen are the bound, if no place can get more.
        seen = max(self._most_tokens(self.space), default=0) if self.space else 0
        for p in others:
            if limits[p] > seen and self._wants("safe", "bound") and not deadline.has_passed:
                tighter_limits = token_limits(net, net.initial, [p], deadline) or {}
                for place, tokens in tighter_limits.items():
                    limits[place] = min(tokens, limits.get(place, tokens))
            if limits[p] > seen:
                return
        findings.settle(f"{proof} allow no more tokens than the search has reached", bound=seen)

    def _rule_out_deadlock(self, deadline: Deadline) -> None:
        """Try to prove from the state equation that no dead marking is reachable."""
        net = self._net
        if net.has_resets or net.has_inhibitors or not self._wants(*_DEADLOCK_PROPERTIES):
            return
        if DeadlockProof(net, net.initial, deadline).holds():
            reason = "no dead marking satisfies the state equation and keeps the traps marked"
            self._findings.settle(reason, deadlock=False)

    # What follows from the markings and runs that the methods find.

    def _most_tokens(self, search: StateSpace | RandomWalks) -> list[int]:
        """Return the most tokens that a search has seen on each of the user's places."""
        tokens: list[int] = search.most_tokens[: self._net.user_places].tolist()
        return tokens

    def _settle_from_markings_seen(self, search: StateSpace | RandomWalks, name: str) -> None:
        self._findings.settle_from_partial_search(self._most_tokens(search), search.fired.tolist(), name)

    def _settle_from_partial_graph(self, space: StateSpace, name: str) -> None:
        """Settle what a part of the reachability graph shows. `name` is that of the search, for the reasons."""
        self._settle_from_markings_seen(space, name)
        state = space.dead_state
        if state is not None and self._ends.tells_more(space.marking(state)):
            self._settle_deadlock(space.trace_to(state), f"{name} found a run to it")

    def _settle_deadlock(self, trace: list[int], reason: str) -> None:
        """Replay a trace to a dead marking, and settle what follows from it."""
        self._ends.settle_deadlock(trace, self._net.replay(trace, self._net.initial), reason)

    def _settle_if_self_covering(self, trace: list[int]) -> bool:
        """Settle that the net is unbounded if a trace holds a self-covering sequence, and return whether it does."""
        findings = self._findings
        sequence = self_covering_sequence_in(self._net, self._net.initial, trace)
        if sequence is None:
            return False
        if not findings.pumped_places.issuperset(sequence.places):
            findings.self_covering_sequences.append(sequence)
        findings.settle("a self-covering sequence can be repeated for ever, and gains tokens each time", bounded=False)
        if self._is_one_case and self._net.is_plain:
            findings.settle("tokens pile up, so some are left when a case ends, or it cannot end", sound=False)
        return True

    def _settle_from_full_graph(self, space: StateSpace) -> None:
        """Settle all that is wanted, from the complete reachability graph."""
        findings = self._findings
        reason = f"a search of all {space.states:,} markings" if space.states > 1 else "its only marking"
        dead = [t for t, has_fired in enumerate(space.fired.tolist()) if not has_fired]
        bound = max(self._most_tokens(space), default=0)
        findings.settle(reason, states=space.states, edges=space.edges, bound=bound, dead_transitions=dead)
        if space.dead_state is not None:
            findings.reopen("deadlock_trace", "deadlock_free")  # A walk's trace is not the shortest.
            self._settle_deadlock(space.trace_to(space.dead_state), reason)
        findings.settle(reason, deadlock=False, deadlock_free=True)
        if self._wants(*_COMPONENT_PROPERTIES):
            self._settle_from_terminal_components(space, reason)

    def _settle_from_terminal_components(self, space: StateSpace, reason: str) -> None:
        """Settle liveness, reversibility and soundness from the terminal SCCs, one of which every marking leads to.

        The net is reversible if the whole graph is one, and live if every transition fires in each.
        """
        findings = self._findings
        logging.getLogger("pnml_tools").info("looking for the terminal components of the reachability graph")
        for states in space.terminal_components():
            is_whole_graph = len(states) == space.states
            findings.settle(reason, reversible=is_whole_graph)
            if self._wants("live"):
                is_firable = space.fired if is_whole_graph else space.firable_in(states)
                if not is_firable.all():
                    findings.settle(f"{reason}: after some run, a transition never fires again", live=False)
            if self._is_one_case:
                self._settle_unsound_unless_final(space, int(states[0]), "a case can go round for ever, and never end")
            if not self._wants(*_COMPONENT_PROPERTIES):
                return
        findings.settle(reason, live=True)
        if self._is_one_case and findings.lacks("sound"):
            self._settle_soundness(space, reason)

    def _settle_soundness(self, space: StateSpace, reason: str) -> None:
        """Settle soundness, given that every case can end: it must also end cleanly, and no transition be dead."""
        assert self._sink is not None
        # Only one marking is final, so if any with a token on the sink is not, one of the first two is not.
        states_with_marked_sink = space.tokens_on(self._sink).nonzero()[0]
        for state in states_with_marked_sink[:2].tolist():
            self._settle_unsound_unless_final(space, state)
        self._ends.settle_unsound_if_dead([t for t, has_fired in enumerate(space.fired.tolist()) if not has_fired])
        self._findings.settle(f"{reason}: every case can end, ends cleanly, and may take any transition", sound=True)

    def _settle_unsound_unless_final(self, space: StateSpace, state: int, cause: str = "") -> None:
        """Settle that the net is not sound, unless a state that ought to have the final marking has it."""
        marking = space.marking(state)
        if self._ends.is_final_marking(marking):
            return
        trace = space.trace_to(state)
        if self._net.replay(trace, self._net.initial) != marking:
            raise RuntimeError("a trace does not lead to its marking")
        self._ends.settle_unsound(trace, marking, cause)
