"""A net that stands for a shop in the simulator, and what its nodes mean.

A measure is a weighted sum that the simulator averages over time: of throughputs, of firings in progress, and of
tokens. A run goes on until its watched measures are precise.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from pnml_tools.fms.shop import Operation, Shop, held_by
from pnml_tools.fms.times import breakdowns, repair_stretch, work_time
from pnml_tools.model.distribution import Distribution
from pnml_tools.model.net import Net
from pnml_tools.stochastic.averages import Measure

#: The kinds of measures that are also summed over all parts, with what a message calls them.
_TITLES_OF_TOTALS = {"output": "the output", "inside": "the work in process"}


class PossibleWait(NamedTuple):
    """A part on `place` waits for ever, if `transition` can never fire again."""

    transition: int
    place: int
    #: Who then waits for what, as a clause of a message.
    description: str


class Entry(NamedTuple):
    """The transitions by which some parts enter the shop, and how often they fire in one round of the sequence."""

    transitions: list[int]
    per_pass: int


@dataclass
class ShopNet:
    """A shop's net, with the measures that give the shop's figures. Nodes are known by their numbers.

    A measure's key is a kind and a name. For a part: "output", "made" (also into assemblies), "scrapped" and "inside";
    the first and the last also with the name None, for all parts. For a machine: "busy", "down", "setup" and "blocked".
    """

    shop: Shop
    net: Net
    measures: dict[tuple[str, str | None], Measure] = field(default_factory=dict)
    #: By immediate transition, the place that orders its firings by the age of its tokens.
    queues: dict[int, int] = field(default_factory=dict)
    #: By transition, the mtbf and the mttr of each resource whose failure stops its work.
    breakdowns: dict[int, list[tuple[Fraction, Fraction]]] = field(default_factory=dict)
    #: For a place on which parts wait, the machine that they wait for.
    queue_before: dict[int, str] = field(default_factory=dict)
    waits: list[PossibleWait] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)

    def count_firings(self, kind: str, name: str, transition: int, weight: Fraction | int = 1) -> None:
        """Add a transition's throughput, times a weight, to a measure."""
        for measure in self._measures_with_total(kind, name):
            measure.firings[transition] = measure.firings.get(transition, 0) + float(weight)

    def count_in_progress(self, kind: str, name: str, transition: int, weight: Fraction | int = 1) -> None:
        """Add a transition's mean firings in progress, times a weight, to a measure."""
        for measure in self._measures_with_total(kind, name):
            measure.in_progress[transition] = measure.in_progress.get(transition, 0) + float(weight)

    def count_tokens(self, kind: str, name: str, place: int, weight: int = 1) -> None:
        """Add a place's mean tokens, times a weight, to a measure."""
        for measure in self._measures_with_total(kind, name):
            measure.tokens[place] = measure.tokens.get(place, 0) + weight

    def _measures_with_total(self, kind: str, name: str) -> list[Measure]:
        """Return the measure of a part or a machine, and the total over all parts if that kind has one."""
        measures = [self._measure(kind, name)]
        if kind in _TITLES_OF_TOTALS:
            measures.append(self._measure(kind, None))
        return measures

    def _measure(self, kind: str, name: str | None) -> Measure:
        """Return a measure, which is made if it is new. Every output must be precise, and the total work in process."""
        if (kind, name) not in self.measures:
            title = _TITLES_OF_TOTALS.get(kind, kind)
            is_watched = kind == "output" or (kind == "inside" and name is None)
            self.measures[kind, name] = Measure(f"{title} of {name}" if name else title, is_watched)
        return self.measures[kind, name]

    def make_work(self, number: int, part: str, operation: Operation) -> None:
        """Give a transition an operation's time. While one resource is repaired, the others are held, and so busy."""
        transition = self.net.transitions[number]
        time = work_time(self.shop, operation)
        transition.stochastic = isinstance(time, Distribution)
        transition.distribution = time if isinstance(time, Distribution) else None
        transition.duration = time.mean if isinstance(time, Distribution) else time
        failures = breakdowns(self.shop, operation)
        if failures and transition.duration:
            self.breakdowns[number] = list(failures.values())

        self.count_in_progress("inside", part, number)
        stretch = repair_stretch(self.shop, operation)
        for resource in held_by(operation):
            share_down = Fraction(0)
            if resource in failures:
                mtbf, mttr = failures[resource]
                share_down = mttr / mtbf / stretch
            self.count_in_progress("busy", resource, number, 1 - share_down)
            self.count_in_progress("down", resource, number, share_down)
