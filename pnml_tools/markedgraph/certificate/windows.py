"""Checks the stored results of a net with time windows, with no code of the solver.

A window is the least and the greatest time that a token may stay on a place. Its upper end is an arc backward, with
minus its time and its tokens. The schedule proves that the cycle time is possible. Its drift, by which each start moves
as the period grows, proves that every period up to the longest is. A stored circuit proves that each end of that range
cannot be passed.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from pnml_tools.markedgraph.certificate.checker import MOST_EXTRA_CIRCUITS, CertificateCheck, CertificateFault, Waits
from pnml_tools.markedgraph.certificate.precedences import scaled
from pnml_tools.markedgraph.certificate.stored_solution import StoredCircuit, stored_number
from pnml_tools.markedgraph.certificate.walks import Precedence, Time, elementary_circuits, token_divisors
from pnml_tools.model.net import Net
from pnml_tools.model.stored_records import StoredRecords


class WindowCheck(CertificateCheck):
    """The check of the stored results of a net with time windows. Its transitions fire once an iteration."""

    may_start_at_zero = True

    def __init__(self, net: Net, stored: StoredRecords) -> None:
        super().__init__(net, stored)
        if self.firing_count != len(net.transitions):
            raise ValueError("a transition has several firings")
        self.arcs += self._upper_end_arcs()
        self._arc_by_origin = {arc.origin: arc for arc in self.arcs}

    def _upper_end_arcs(self) -> list[Precedence]:
        """Return a backward arc for each place whose window, or that of one of its arcs, has an upper end."""
        max_holds = {place.id: [place.max_hold] for place in self.net.places}
        for net_arc in self.net.arcs:
            place_id = net_arc.source if net_arc.source in max_holds else net_arc.target
            max_holds[place_id].append(net_arc.max_hold)

        backward_arcs = []
        for arc in self.arcs:
            kind, place_id = arc.origin
            if kind != "place":
                continue
            upper_ends = [max_hold for max_hold in max_holds[place_id] if max_hold is not None]
            if upper_ends:
                duration = self.net.transitions[arc.source].duration or 0
                longest_delay = scaled(duration + min(upper_ends), self.solution.unit)
                origin = ("window", place_id)
                backward_arcs.append(Precedence(arc.target, arc.source, -longest_delay, -arc.tokens, origin))
        return backward_arcs

    def faults(self) -> Iterator[CertificateFault]:
        """Yield the faults at the least period, and then those of the longer ones."""
        yield from super().faults()
        longest_text = self.stored.windows["longestPeriod"]
        longest = None if longest_text == "inf" else self.solution.time(longest_text)
        yield from self._drift_faults(longest)
        records = self.stored.limiting_circuits
        if longest is None:
            if records:
                yield CertificateFault(None, "a circuit is stored for a longest period, but there is none")
            return
        circuits = map(StoredCircuit.of, records)
        if not records or not all(self._has_ratio(circuit, longest, is_reversed=True) for circuit in circuits):
            yield CertificateFault(None, "no circuit sets the longest period")

    def _drift_faults(self, longest: Time | None) -> Iterator[CertificateFault]:
        """Yield a fault for each arc whose wait turns negative as the period grows to the longest (None: for ever)."""
        solution = self.solution
        drifts = [stored_number(self.stored.nodes[transition]["drift"]) for transition in solution.transition_of]
        for arc in self.arcs:
            wait_slope = drifts[arc.target] - drifts[arc.source] + arc.tokens
            if wait_slope >= 0:
                continue
            if longest is None or solution.wait_on(arc) + wait_slope * (longest - solution.cycle_time) < 0:
                yield self.fault_at(arc.target, f"at a longer period its schedule breaks the {' '.join(arc.origin)}")

    def _has_ratio(self, circuit: StoredCircuit, period: Time, *, is_reversed: bool) -> bool:
        """Return whether a stored circuit closes up, has its stored totals, and has the period as their ratio.

        A circuit with negative tokens is stored reversed, with minus its time and its tokens.
        """
        solution = self.solution
        arcs = [self._arc_by_origin[origin] for origin in circuit.origins if origin in self._arc_by_origin]
        sources = [solution.transition_of[arc.source] for arc in arcs]
        targets = [solution.transition_of[arc.target] for arc in arcs]
        time = sum(arc.time for arc in arcs)
        tokens = sum(arc.tokens for arc in arcs)
        if is_reversed:
            sources, targets = targets, sources
            time = -time
            tokens = -tokens
        previous_targets = targets[-1:] + targets[:-1]
        return (
            circuit.transitions == sources == previous_targets
            and solution.time(circuit.totals["time"]) == time
            and stored_number(circuit.totals["tokens"]) == tokens
            and tokens > 0
            and time == period * tokens
        )

    def pacing_arcs(self, on_tight_circuits: list[Precedence], tight_components: list[int]) -> list[Precedence]:
        """Return the arcs of the tight components that have a circuit with tokens. The others set no period."""
        divisors = token_divisors(on_tight_circuits, tight_components)
        return [arc for arc in on_tight_circuits if divisors[tight_components[arc.source]]]

    def own_cycle_time_faults(self, pacing: list[Precedence]) -> Iterator[CertificateFault]:
        """Yield a fault for each firing whose cycle time is not the net's, which the stored circuits prove."""
        for firing, is_slowest in enumerate(self.is_slowest):
            if not is_slowest:
                yield self.fault_at(firing, "its cycle time is not the net's")

    def circuit_list_faults(self, critical: list[Precedence]) -> Iterator[CertificateFault]:
        """Yield a fault unless the stored circuits set the cycle time, and one if such a circuit is missing."""
        cycle_time = self.solution.cycle_time
        circuits = list(map(StoredCircuit.of, self.stored.circuits))
        lacks_proof = cycle_time and not circuits
        if lacks_proof or not all(self._has_ratio(circuit, cycle_time, is_reversed=False) for circuit in circuits):
            yield CertificateFault(None, "the stored circuits do not set the cycle time")
        listed = {frozenset(circuit.origins) for circuit in circuits}
        if not self.claims_all_circuits:
            return
        for arcs in islice(elementary_circuits(critical), len(listed) + MOST_EXTRA_CIRCUITS):
            sets_period = sum(arc.tokens for arc in arcs) > 0
            if sets_period and frozenset(arc.origin for arc in arcs) not in listed:
                yield CertificateFault(None, "a critical circuit is missing from the list")
                break

    def time_shift_faults(
        self, components: list[int], waits: Waits, critical_firings: set[int]
    ) -> Iterator[CertificateFault]:
        """Yield nothing: the initial tokens may have any age, so a schedule may be moved in time."""
        return iter(())

    def place_faults(self, waits: Waits, critical: list[Precedence]) -> Iterator[CertificateFault]:
        """Yield the faults of the places' waits and critical marks. A place is critical by either end of its window."""
        by_either_end = list(critical)
        for arc in critical:
            kind, place_id = arc.origin
            if kind == "window":
                by_either_end.append(replace(arc, origin=("place", place_id)))
        return super().place_faults(waits, by_either_end)
