"""The columns of a report's tables that repeat what the net says: its times, and the probabilities of its choices.

A hold is the least time that a token stays on a place.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import Transition, distribution_of, is_random
from pnml_tools.model.net import Net, is_timed
from pnml_tools.model.times import ZERO, format_interval
from pnml_tools.render.text import number_text, percent

#: A column's title, and its cells.
Columns = dict[str, list[object]]


class NetColumns:
    """Gives the columns for some of a net's nodes. A column that would say nothing is left out."""

    def __init__(self, net: Net) -> None:
        self._net = net
        self._arcs_into, self._arcs_out_of = arcs_by_end(net)
        self._transitions = {transition.id: transition for transition in net.transitions}
        self._places = {place.id: place for place in net.places}

    def durations(self, ids: Sequence[str]) -> Columns:
        """Return the transitions' durations, which for random times are the means."""
        durations: list[object] = [self._transitions[key].duration for key in ids]
        has_means = any(is_random(self._transitions[key]) for key in ids)
        return {"mean duration" if has_means else "duration": durations} if any(durations) else {}

    def timings(self, ids: Sequence[str]) -> Columns:
        """Return whether each transition is immediate, or has a fixed, a random or an uncertain time."""
        timings: list[object] = [_timing(self._transitions[key]) for key in ids]
        return {} if set(timings) <= {"immediate", "fixed"} else {"timing": timings}

    def probabilities(self, ids: Sequence[str]) -> Columns:
        """Return the probability with which each transition wins its choice, and the weights if those say more."""
        transitions = [self._transitions[key] for key in ids]
        has_weights = any(transition.firing_weight != 1 for transition in self._net.transitions)
        if not (has_weights or is_timed(self._net)):
            return {}
        choices = [self._conflict_set(transition) for transition in transitions]
        if all(len(choice) == 1 for choice in choices):
            return {}
        outcomes = list(map(self._outcome, transitions, choices))
        columns: Columns = {"probability": [percent(each) if isinstance(each, Fraction) else each for each in outcomes]}
        if has_weights and any(isinstance(outcome, str) for outcome in outcomes):
            columns["weight"] = [Fraction(transition.firing_weight) for transition in transitions]
        return columns

    def holds(self, ids: Sequence[str]) -> Columns:
        """Return the places' holds, with those of their arcs; and the intervals of holds that are uncertain."""
        holds = [self._hold(key) for key in ids]
        intervals = [self._places[key].interval for key in ids]
        columns: Columns = {}
        if any(holds):
            columns["hold"] = holds
        if any(intervals):
            columns["hold interval"] = [interval and format_interval(*interval) for interval in intervals]
        return columns

    def ends(self, ids: Sequence[str]) -> tuple[list[str], list[str]]:
        """Return the id of each place's input transition, and of its output transition, in a marked graph."""
        return [self._arcs_into[key][0].source for key in ids], [self._arcs_out_of[key][0].target for key in ids]

    def _hold(self, place: str) -> object:
        """Return the least stay on a place, or its range as text if that depends on the arcs that a token takes."""
        entering = [arc.hold or ZERO for arc in self._arcs_into[place]] or [ZERO]
        leaving = [arc.hold or ZERO for arc in self._arcs_out_of[place]] or [ZERO]
        own = self._places[place].hold or ZERO
        least = own + min(entering) + min(leaving)
        greatest = own + max(entering) + max(leaving)
        return least if least == greatest else f"{number_text(least)} to {number_text(greatest)}, by arc"

    def _conflict_set(self, transition: Transition) -> list[Transition]:
        """Return a transition with all that take tokens from one of its input places."""
        ids = {transition.id: None}
        for arc in self._arcs_into[transition.id]:
            if arc.kind != "inhibitor":
                leaving = self._arcs_out_of[arc.source]
                ids.update((other.target, None) for other in leaving if other.kind != "inhibitor")
        return [self._transitions[key] for key in ids]

    def _is_free_choice(self, choice: Sequence[Transition]) -> bool:
        """Return whether the marking enables all of these transitions or none."""
        conditions = set()
        for transition in choice:
            inputs = frozenset((arc.source, arc.weight, arc.kind, arc.hold) for arc in self._arcs_into[transition.id])
            outputs = [arc.target for arc in self._arcs_out_of[transition.id]]
            limited_outputs = frozenset(key for key in outputs if self._places[key].capacity is not None)
            conditions.add((inputs, limited_outputs))
            if len(conditions) > 1:
                return False
        return True

    def _outcome(self, transition: Transition, choice: Sequence[Transition]) -> Fraction | str | None:
        """Return the share of a choice that a transition's weight gives it, or what else settles the choice."""
        if len(choice) == 1:
            return None
        peers = [other for other in choice if other.priority == transition.priority]
        if len(peers) == 1 or any(other.priority > transition.priority or other.outranks for other in choice):
            return "by priority"
        if any(other.policy == "race" and _timing(other) != "immediate" for other in peers):
            return "by a race"
        if not self._is_free_choice(peers):
            return "by the marking"
        total = sum(other.firing_weight for other in peers)
        return Fraction(transition.firing_weight) / total if total else Fraction(1, len(peers))


def _timing(transition: Transition) -> str:
    """Return in a word or a formula what kind of time a transition has."""
    distribution = distribution_of(transition)
    if distribution:
        is_plain_exponential = distribution.kind == "exponential" and not distribution.shift
        return distribution.kind if is_plain_exponential or distribution.kind == "samples" else str(distribution)
    if is_random(transition):
        return "random"
    if transition.interval and transition.interval[0] != transition.interval[1]:
        return f"in {format_interval(*transition.interval)}"
    return "fixed" if transition.duration else "immediate"
