"""Checks stored results against a net, in nearly linear time, with no code of the solver.

Each firing has a stored cycle time λ and a potential. The wait of an arc is by how much the potentials of its ends lie
further apart than it demands, and the arc is tight if that is 0. Inside a strongly connected component, potentials
with no negative wait prove that no circuit exceeds λ, and a circuit of tight arcs has exactly λ. So a firing's λ is
right if none upstream is larger, and a tight circuit with that λ reaches it.

The slowest firings are those whose λ is the net's. Their potentials are the earliest schedule, and the critical arcs
are those on their tight circuits.

The results are stored in the net's file as records, each a mapping from attribute names to texts. A firing is one of an
iteration: the fewest firings that restore the marking. An arc is a precedence between two firings, and all arcs
together are the expansion. Times are multiplied by the `unit` of the `StoredSolution`.
"""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import chain, repeat
from typing import NamedTuple, TypeAlias

from pnml_tools.markedgraph.certificate.precedences import Precedences
from pnml_tools.markedgraph.certificate.stored_solution import StoredCircuit, StoredSolution, stored_number
from pnml_tools.markedgraph.certificate.walks import (
    Origin,
    Precedence,
    Time,
    arcs_by_source,
    elementary_circuits,
    reached_nodes,
    strong_components,
    successor_lists,
    token_divisors,
)
from pnml_tools.model.elements import Node
from pnml_tools.model.net import Net
from pnml_tools.model.stored_records import StoredRecords

#: Beyond as many critical circuits as are stored, the checker looks at no more than so many.
MOST_EXTRA_CIRCUITS = 10_000

#: The wait of each arc that the potentials must satisfy.
Waits: TypeAlias = dict[Precedence, Time]


class CertificateFault(NamedTuple):
    """Something that is wrong with the stored results."""

    #: The id of the node whose record is wrong, or None for the net's.
    node_id: str | None
    cause: str


class _Proofs(NamedTuple):
    """What the tight arcs prove of the firings."""

    critical_firings: set[int]
    #: By firing, whether its potential is its earliest start, and whether its deadline is its latest.
    is_earliest: list[bool]
    is_latest: list[bool]


def certificate_faults(net: Net, stored: StoredRecords, kind: type[CertificateCheck]) -> Iterator[CertificateFault]:
    """Yield what is wrong with the results stored for a decision-free net, which is nothing if they hold."""
    nodes: list[Node] = [*net.transitions, *net.places]
    missing = [node.id for node in nodes if node.id not in stored.nodes]
    if missing:
        for node_id in missing:
            yield CertificateFault(node_id, "it has no stored result")
        return
    try:
        yield from kind(net, stored).faults()
    except KeyError as error:
        yield CertificateFault(None, f"a record lacks {error}")
    except ValueError as error:
        yield CertificateFault(None, f"a stored figure cannot be used: {error}")


class CertificateCheck:
    """The check of the stored results of a net without time windows. `WindowCheck` overrides some of its steps."""

    def __init__(self, net: Net, stored: StoredRecords) -> None:
        self.net = net
        self.stored = stored
        self.solution = StoredSolution(net, stored)
        self.precedences = Precedences(net, self.solution.firings, self.solution.unit)
        self.arcs = list(self.precedences.arcs())
        #: By firing, whether its cycle time is the net's.
        self.is_slowest = [cycle_time == self.solution.cycle_time for cycle_time in self.solution.cycle_times]
        self.firing_count = len(self.is_slowest)

    def faults(self) -> Iterator[CertificateFault]:
        """Yield every fault of the stored results."""
        solution = self.solution
        components = strong_components(self.firing_count, self.arcs)
        waits: Waits = {}
        violations = list(self._measure_waits(components, waits))
        yield from violations

        tight = [arc for arc, wait in waits.items() if not wait]
        tight_components = strong_components(self.firing_count, tight)
        on_tight_circuits = [arc for arc in tight if tight_components[arc.source] == tight_components[arc.target]]
        pacing = self.pacing_arcs(on_tight_circuits, tight_components)
        yield from self.own_cycle_time_faults(pacing)
        is_largest = solution.cycle_time == max(solution.cycle_times, default=0)
        if not is_largest:
            yield CertificateFault(None, "the cycle time is not the largest of the transitions'")

        critical = [arc for arc in pacing if self.is_slowest[arc.source]]
        critical_firings = {arc.source for arc in critical}
        yield from self._summary_faults(critical, tight_components)
        yield from self.circuit_list_faults(critical)
        yield from self._schedule_faults(tight, critical_firings)
        if is_largest and not violations:  # The search presumes both.
            yield from self.time_shift_faults(components, waits, critical_firings)
        yield from self.place_faults(waits, critical)

    def fault_at(self, firing: int, cause: str) -> CertificateFault:
        """Return a fault in the record of a firing's transition."""
        return CertificateFault(self.solution.transition_of[firing], cause)

    def _measure_waits(self, components: list[int], waits: Waits) -> Iterator[CertificateFault]:
        """Fill in `waits`, and yield a fault for each arc that the cycle times or the potentials violate.

        The potentials must satisfy the arcs within a strongly connected component, and those from a slowest firing.
        """
        solution = self.solution
        cycle_times = solution.cycle_times
        for arc in self.arcs:
            if cycle_times[arc.source] > cycle_times[arc.target]:
                yield self.fault_at(arc.target, "its cycle time is below that of a transition that feeds it")
            elif self.is_slowest[arc.source] or components[arc.source] == components[arc.target]:
                wait = solution.wait_on(arc)
                waits[arc] = wait
                if wait < 0:
                    yield self.fault_at(arc.target, f"its schedule starts before the {' '.join(arc.origin)} allows")

    def pacing_arcs(self, on_tight_circuits: list[Precedence], tight_components: list[int]) -> list[Precedence]:
        """Return those of the arcs on tight circuits that set a cycle time. Without windows, all of them do."""
        return on_tight_circuits

    def own_cycle_time_faults(self, pacing: list[Precedence]) -> Iterator[CertificateFault]:
        """Yield a fault for each firing with a cycle time above 0 that no tight circuit of that cycle time reaches."""
        cycle_times = self.solution.cycle_times
        level_arcs = [arc for arc in self.arcs if cycle_times[arc.source] == cycle_times[arc.target]]
        is_proved = reached_nodes([arc.source for arc in pacing], successor_lists(self.firing_count, level_arcs))
        for firing, cycle_time in enumerate(cycle_times):
            if cycle_time and not is_proved[firing]:
                yield self.fault_at(firing, "no circuit with its cycle time reaches it")

    def _summary_faults(self, critical: list[Precedence], tight_components: list[int]) -> Iterator[CertificateFault]:
        """Yield the faults of the stored throughput and cyclicity."""
        cycle_time = Fraction(self.solution.cycle_time, self.solution.unit)
        throughput = 1 / cycle_time if cycle_time else None
        if self._summary_number("throughput") != throughput:
            yield CertificateFault(None, "the throughput is not 1 over the cycle time")
        cyclicity = math.lcm(*token_divisors(critical, tight_components).values())
        if self._summary_number("cyclicity") != cyclicity:
            yield CertificateFault(None, "the cyclicity is not that of the critical circuits")

    def _summary_number(self, attribute: str) -> Time | None:
        """Return a number of the summary as it is stored, or None if it is not there."""
        summary = self.stored.summary
        return stored_number(summary[attribute]) if attribute in summary else None

    @property
    def claims_all_circuits(self) -> bool:
        """Whether the file says that its list of critical circuits is complete."""
        return self.stored.summary.get("moreCircuits") != "true"

    def circuit_list_faults(self, critical: list[Precedence]) -> Iterator[CertificateFault]:
        """Yield a fault for each stored circuit that is not critical, and one if a critical circuit is missing."""
        if critical and not self.stored.circuits:
            yield CertificateFault(None, "no critical circuit is stored")
        if self.stored.circuits and not critical:
            yield CertificateFault(None, "the net has no critical circuit")
        critical_by_origin: defaultdict[Origin, list[Precedence]] = defaultdict(list)
        for arc in critical:
            critical_by_origin[arc.origin].append(arc)

        listed: set[frozenset[Origin]] = set()
        for circuit in map(StoredCircuit.of, self.stored.circuits):
            origins = circuit.origins
            origin_set = frozenset(origins)
            is_new = origin_set not in listed
            passes_each_once = 0 < len(origin_set) == len(origins)
            listed.add(origin_set)
            arcs_by_step = [critical_by_origin.get(origin, []) for origin in origins]
            if not (is_new and passes_each_once and all(arcs_by_step) and self._is_critical(circuit, arcs_by_step)):
                yield CertificateFault(None, "a stored circuit is not a critical one")

        if not self.claims_all_circuits:
            return
        # Circuits of an expansion that pass the same places count as one, but not very many do.
        for count, arcs in enumerate(elementary_circuits(critical)):
            if frozenset(arc.origin for arc in arcs) not in listed or count > len(listed) + MOST_EXTRA_CIRCUITS:
                yield CertificateFault(None, "a critical circuit is missing from the list")
                break

    def _is_critical(self, circuit: StoredCircuit, arcs_by_step: list[list[Precedence]]) -> bool:
        """Return whether the steps of a stored circuit close up, and its totals give the cycle time.

        `arcs_by_step` has the critical arcs of each step: one, but in an expansion one for each firing.
        """
        solution = self.solution
        transitions = circuit.transitions
        time = solution.time(circuit.totals["time"])
        tokens = stored_number(circuit.totals["tokens"])
        if tokens <= 0 or time != solution.cycle_time * tokens:
            return False
        first_arcs = [arcs[0] for arcs in arcs_by_step]
        if transitions != [solution.transition_of[arc.source] for arc in first_arcs]:
            return False
        fires_once = all(len(solution.firings[transition]) == 1 for transition in transitions)
        if fires_once and all(len(arcs) == 1 for arcs in arcs_by_step):
            targets = [solution.transition_of[arc.target] for arc in first_arcs]
            is_closed = targets == transitions[1:] + transitions[:1]
            return is_closed and tokens == sum(arc.tokens for arc in first_arcs)

        # A circuit of an expansion is stored with each place once. One component must have an arc of every step.
        components = strong_components(self.firing_count, list(chain.from_iterable(arcs_by_step)))
        components_by_step = []
        for arcs in arcs_by_step:
            inner_arcs = [arc for arc in arcs if components[arc.source] == components[arc.target]]
            components_by_step.append({components[arc.source] for arc in inner_arcs})
        return bool(set.intersection(*components_by_step))

    @property
    def may_start_at_zero(self) -> bool:
        """Whether an earliest start may be set by time 0 instead of a critical circuit."""
        return not self.solution.cycle_time

    def _schedule_faults(self, tight: list[Precedence], critical_firings: set[int]) -> Iterator[CertificateFault]:
        """Yield the faults of the transitions' earliest and latest starts, slacks and critical marks.

        A start is the earliest if tight arcs lead to it from a critical circuit. It is the latest if it is feasible,
        and arcs that are tight in the latest schedule lead from it to a critical circuit.
        """
        solution = self.solution
        anchors = list(critical_firings)
        if self.may_start_at_zero:
            anchors += [firing for firing, potential in enumerate(solution.potentials) if not potential]
        proved_earliest = reached_nodes(anchors, successor_lists(self.firing_count, tight))

        tight_predecessors: list[list[int]] = [[] for _ in range(self.firing_count)]
        for arc in self.arcs:
            source_deadline = solution.deadlines[arc.source]
            target_deadline = solution.deadlines[arc.target]
            if target_deadline is None:
                continue
            latest_allowed = target_deadline - arc.time + solution.cycle_time * arc.tokens
            if source_deadline is None or source_deadline > latest_allowed:
                yield self.fault_at(arc.source, f"its latest start is too late for the {' '.join(arc.origin)}")
            elif source_deadline == latest_allowed:
                tight_predecessors[arc.target].append(arc.source)
        proved_latest = reached_nodes(critical_firings, tight_predecessors)

        proofs = _Proofs(critical_firings, proved_earliest, proved_latest)
        for (transition, firings), record in zip(solution.firings.items(), solution.records):
            for figure in self._wrong_figures(record, firings, proofs):
                yield CertificateFault(transition, f"its {figure} is wrong")

    def _wrong_figures(self, record: Mapping[str, str], firings: range, proofs: _Proofs) -> list[str]:
        """Return the names of the figures in a transition's record that its firings do not prove."""
        solution = self.solution
        least_slack = None
        is_critical = False
        has_unproved_deadline = False
        has_unproved_potential = False
        for firing in firings:
            deadline = solution.deadlines[firing]
            potential = solution.potentials[firing]
            if deadline is not None and (least_slack is None or deadline - potential < least_slack):
                least_slack = deadline - potential
            if firing in proofs.critical_firings:
                is_critical = True
                has_unproved_deadline |= deadline != potential
            elif deadline is not None and not proofs.is_latest[firing]:
                has_unproved_deadline = True
            if not proofs.is_earliest[firing]:
                has_unproved_potential = True

        earliest = None
        slack = None
        first = firings.start
        latest = solution.deadlines[first]
        is_slowest = self.is_slowest[first]
        if is_slowest:
            earliest = solution.potentials[first]
            if least_slack is not None:
                slack = least_slack
                latest = earliest + slack

        wrong = []
        if solution.time_in(record, "earliest") != earliest or (is_slowest and has_unproved_potential):
            wrong.append("earliest start")
        if solution.time_in(record, "latest") != latest or has_unproved_deadline:
            wrong.append("latest start")
        if solution.time_in(record, "slack") != slack:
            wrong.append("slack")
        critical_mark = "true" if is_critical else "false"
        if record["critical"] != critical_mark:
            wrong.append("critical mark")
        return wrong

    def time_shift_faults(
        self, components: list[int], waits: Waits, critical_firings: set[int]
    ) -> Iterator[CertificateFault]:
        """Yield a fault unless each critical firing's potential is the longest path to it from time 0 or a release."""
        shortfalls = self._shortfalls(components, waits)
        if any(shortfalls.get(firing) != 0 for firing in critical_firings):
            cause = "the schedule is moved in time: the run from the initial marking does not start so"
            yield CertificateFault(None, cause)

    def _shortfalls(self, components: list[int], waits: Waits) -> dict[int, Time]:
        """Return by how much the longest path to each firing, from time 0 or a release, falls short of its potential.

        This is Dijkstra's algorithm on the waits, one component after the other. Among the slowest firings no wait is
        negative, so a path that is short there stays short. Such paths are dropped, with the firings only they reach.
        """
        potentials = self.solution.potentials
        cycle_time = self.solution.cycle_time
        is_slowest = self.is_slowest
        heap = []
        for firing, earliest_possible in self._lower_bounds():
            shortfall = potentials[firing] - earliest_possible
            if shortfall <= 0 or not is_slowest[firing]:
                heap.append((components[firing], shortfall, firing))
        heapq.heapify(heap)

        leaving = arcs_by_source(self.arcs)
        shortfalls: dict[int, Time] = {}
        while heap:
            _, shortfall, source = heapq.heappop(heap)
            if source in shortfalls:
                continue
            shortfalls[source] = shortfall
            for arc in leaving[source]:
                target = arc.target
                if target in shortfalls:
                    continue
                if is_slowest[source]:
                    wait = waits[arc]
                else:  # Its wait at the net's cycle time, not at its own.
                    wait = potentials[target] - potentials[source] - arc.time + cycle_time * arc.tokens
                target_shortfall = shortfall + wait if wait else shortfall  # Adding 0 to a fraction is slow.
                if target_shortfall <= 0 or not is_slowest[target]:
                    heapq.heappush(heap, (components[target], target_shortfall, target))
        return shortfalls

    def _lower_bounds(self) -> Iterator[tuple[int, Time]]:
        """Yield firings with a time before which they cannot start, less λ for each iteration after the first."""
        yield from zip(range(self.firing_count), repeat(0))
        for release in self.precedences.releases():
            yield release.firing, release.time - release.iteration * self.solution.cycle_time

    def place_faults(self, waits: Waits, critical: list[Precedence]) -> Iterator[CertificateFault]:
        """Yield the faults of the places' waits and critical marks."""
        least_waits: dict[str, Time] = {}
        for arc, wait in waits.items():
            kind, place_id = arc.origin
            if kind == "place" and self.is_slowest[arc.source] and wait < least_waits.setdefault(place_id, wait):
                least_waits[place_id] = wait
        critical_places = {place_id for kind, place_id in (arc.origin for arc in critical) if kind == "place"}
        for place in self.net.places:
            record = self.stored.nodes[place.id]
            if self.solution.time_in(record, "wait") != least_waits.get(place.id):
                yield CertificateFault(place.id, "its wait is wrong")
            critical_mark = "true" if place.id in critical_places else "false"
            if record["critical"] != critical_mark:
                yield CertificateFault(place.id, "its critical mark is wrong")
