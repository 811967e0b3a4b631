"""The verdicts that follow from the state class graph of a time Petri net.

The graph has just the net's markings and firing sequences, so it settles the counts, the bound, the dead transitions
and the deadlocks. Liveness, reversibility and soundness are about branching, which it does not keep. They are refuted
by a terminal SCC, from which no state of its classes gets out. They are proved only where every maximal run shows them.
"""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from pnml_tools.behaviour.findings import Findings
from pnml_tools.behaviour.run_ends import RunEnds
from pnml_tools.behaviour.state_classes.graph import ClassGraph
from pnml_tools.behaviour.state_classes.growth import growing_sequence_to
from pnml_tools.behaviour.state_classes.search import StateClassSearch
from pnml_tools.diagnostics.limits import limit
from pnml_tools.graphs.digraph import on_circuits
from pnml_tools.kernels.arrays import Array
from pnml_tools.kernels.deadline import Deadline

_SEARCH = "the search for state classes"
#: In an unbounded net the search finds what it can early, so it stops at so many classes.
_CLASSES_IF_UNBOUNDED = 2000
#: A sequence that gains tokens is looked for each time that the classes have become so many times more.
_GROWTH_BETWEEN_TRIES = 4


class ClassVerdicts:
    """Settles the `wanted` properties of a time Petri net by its state classes, and enters them into `findings`."""

    def __init__(self, search: StateClassSearch, findings: Findings, wanted: Collection[str], ends: RunEnds) -> None:
        self._search = search
        self._findings = findings
        self._wanted = set(wanted)
        self._ends = ends
        #: The classes that have been looked at for a deadlock, and those at the last try for a growing sequence.
        self._inspected = 0
        self._classes_at_last_try = 0

    def run(self, deadline: Deadline) -> None:
        """Go on with the search until the deadline or Ctrl-C, but for one step in any case."""
        search = self._search
        memory = limit("SEARCH_BYTES")
        with deadline.ended_by_interrupt():
            while search.can_advance and self._wants(*self._wanted):
                if self._findings.is_unbounded and search.classes > _CLASSES_IF_UNBOUNDED:
                    return
                search.advance(memory)
                graph = search.graph()
                if graph.is_exact and graph.is_complete:
                    self._settle_from_full_graph(graph, deadline)
                elif graph.is_exact and graph.classes:
                    self._settle_from_partial_graph(graph)
                elif graph.is_complete:
                    self._settle_what_is_unreachable(graph)
                if deadline.has_passed:
                    return

    def _wants(self, *names: str) -> bool:
        """Return whether one of these properties is wanted and not settled."""
        return self._findings.lacks(*self._wanted.intersection(names))

    @property
    def _most_tokens(self) -> list[int]:
        """The most tokens that the search has seen on each of the user's places."""
        tokens: list[int] = self._search.most_tokens[: self._search.net.user_places].tolist()
        return tokens

    @property
    def _never_fired(self) -> list[int]:
        transitions: list[int] = np.flatnonzero(self._search.fired == 0).tolist()
        return transitions

    def _settle_from_partial_graph(self, graph: ClassGraph) -> None:
        """Settle what some runs of the net show."""
        findings = self._findings
        findings.settle_from_partial_search(self._most_tokens, self._search.fired.tolist(), _SEARCH)
        self._settle_deadlocks(graph, f"{_SEARCH} found a run to it")
        if graph.classes < _GROWTH_BETWEEN_TRIES * self._classes_at_last_try or not findings.lacks("bounded"):
            return
        self._classes_at_last_try = graph.classes
        sequence = growing_sequence_to(graph, self._search.fullest_class)
        if sequence:
            findings.self_covering_sequences.append(sequence)
            findings.settle("a firing sequence can be repeated for ever in time, and gains tokens", bounded=False)
            findings.settle("the net is unbounded", state_classes=None)

    def _settle_deadlocks(self, graph: ClassGraph, reason: str) -> None:
        """Settle what follows from the dead classes among those that have been expanded since the last call."""
        dead_classes = self._inspected + np.flatnonzero(np.diff(graph.offsets[self._inspected :]) == 0)
        self._inspected = graph.expanded
        for number in dead_classes.tolist():
            if not self._findings.lacks("deadlock_free"):
                return
            marking = graph.marking(number)
            if self._ends.tells_more(marking):
                self._ends.settle_deadlock(graph.trace_to(number), marking, reason)

    def _settle_what_is_unreachable(self, graph: ClassGraph) -> None:
        """Settle what a complete graph shows that has more runs than the net."""
        reason = "a search of the state classes, with the priorities of transitions that wait left out"
        self._findings.settle_upper_bound(reason, max(self._most_tokens, default=0), self._ends.most_initial_tokens)
        self._findings.settle_some_dead(reason, self._never_fired)
        dead_classes = np.flatnonzero(np.diff(graph.offsets) == 0).tolist()
        if not dead_classes:
            self._findings.settle(reason, deadlock=False)
        elif all(self._ends.is_proper_end(graph.marking(number)) for number in dead_classes):
            self._findings.settle(reason, deadlock_free=True)

    def _settle_from_full_graph(self, graph: ClassGraph, deadline: Deadline) -> None:
        """Settle all that the complete and exact graph tells."""
        findings = self._findings
        reason = f"a search of all {graph.classes:,} state classes" if graph.classes > 1 else "its only state class"
        findings.reopen("dead_transitions")  # The untimed net may have shown only some.
        findings.settle(
            reason,
            states=graph.markings,
            edges=graph.edges_between_markings,
            state_classes=graph.classes,
            bound=max(self._most_tokens, default=0),
            dead_transitions=self._never_fired,
        )
        self._settle_deadlocks(graph, reason)
        findings.settle(reason, deadlock=False, deadlock_free=True)
        if self._wants("live", "reversible", "sound"):
            self._refute_by_terminal_components(graph, reason)
            self._prove_by_all_runs(graph, reason, deadline)

    def _refute_by_terminal_components(self, graph: ClassGraph, reason: str) -> None:
        """Refute liveness, reversibility and soundness, if a terminal SCC lacks what they ask for."""
        findings = self._findings
        offsets = graph.offsets
        for classes in graph.terminal_components():
            if graph.marking_numbers[classes].all():
                findings.settle(f"{reason}: after some run, the initial marking never comes again", reversible=False)
            if self._wants("live"):
                edges = np.concatenate([np.arange(offsets[c], offsets[c + 1]) for c in classes.tolist()])
                if len(np.unique(graph.transitions[edges])) < len(graph.net.rules):
                    findings.settle(f"{reason}: after some run, a transition never fires again", live=False)
            if self._ends.is_one_case:
                self._settle_unsound_unless_final(graph, int(classes[0]), "a case can go round for ever, and never end")
            if not self._wants("live", "reversible", "sound"):
                return
        if self._ends.is_one_case and self._ends.sink is not None:
            # A final marking is dead, and so has one class. If any other marks the sink, one of the first two does.
            for number in np.flatnonzero(graph.tokens_on(self._ends.sink))[:2].tolist():
                self._settle_unsound_unless_final(graph, number)
            self._ends.settle_unsound_if_dead(self._never_fired)

    def _settle_unsound_unless_final(self, graph: ClassGraph, number: int, cause: str = "") -> None:
        """Settle that the net is not sound, unless a class that ought to have the final marking has it."""
        marking = graph.marking(number)
        if not self._ends.is_final_marking(marking):
            self._ends.settle_unsound(graph.trace_to(number), marking, cause)

    def _prove_by_all_runs(self, graph: ClassGraph, reason: str, deadline: Deadline) -> None:
        """Prove those of the properties that no terminal SCC has refuted, if no endless run avoids what they ask."""
        findings = self._findings
        sources = graph.sources

        def has_circuit(is_kept: Array) -> bool:
            _, is_on_circuit = on_circuits(graph.classes, sources[is_kept], graph.targets[is_kept].astype(np.int64))
            return bool(is_on_circuit.any())

        if self._wants("reversible") and not has_circuit(graph.marking_numbers[sources] != 0):
            findings.settle(f"{reason}: every run comes back to the initial marking", reversible=True)
        if self._ends.is_one_case and self._wants("sound") and not has_circuit(np.ones(len(sources), dtype=bool)):
            findings.settle(f"{reason}: every case ends, ends cleanly, and may take any transition", sound=True)
        if not self._wants("live"):
            return
        for t in range(len(graph.net.rules)):
            if has_circuit(graph.transitions != t) or deadline.has_passed:
                return
        findings.settle(f"{reason}: every run fires every transition again and again", live=True)
