"""A net that stands for a shop in the simulator, and what its nodes mean."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction

from pnml_tools.fms.shop import RouteStep, Shop, held_by
from pnml_tools.fms.times import breakdowns, repair_stretch, work_time
from pnml_tools.model.distribution import Distribution
from pnml_tools.model.net import Net
from pnml_tools.stochastic.averages import Measure

#: The figures whose precision is asked for.
_WATCHED = ("output", "inside")


@dataclass
class ShopNet:
    """Nodes are known by their numbers.

    A measure's key is a kind and a name. For a part: "output", "made" (also into assemblies), "scrapped" and "inside";
    the first and the last also with the name None, for all parts. For a machine: "busy", "down", "setup" and "blocked".
    """

    shop: Shop
    net: Net
    measures: dict[tuple[str, str | None], Measure] = field(default_factory=dict)
    #: The place that orders an immediate transition's firings by the age of its tokens.
    queues: dict[int, int] = field(default_factory=dict)
    breakdowns: dict[int, list[tuple[Fraction, Fraction]]] = field(default_factory=dict)
    #: For a place on which parts wait, the machine that they wait for.
    queue_before: dict[int, str] = field(default_factory=dict)
    #: For a transition that may never be possible again: who then waits, on which place.
    waits: list[tuple[int, int, str]] = field(default_factory=list)

    def _measures(self, kind: str, name: str) -> list[Measure]:
        names = (name, None) if kind in _WATCHED else (name,)
        titles = {"output": "the output", "inside": "the work in process"}
        for each in names:
            is_watched = kind == "output" or (kind == "inside" and each is None)
            self.measures.setdefault(
                (kind, each), Measure(titles.get(kind, kind) + f" of {each}" * bool(each), is_watched)
            )
        return [self.measures[kind, each] for each in names]

    def count_firings(self, kind: str, name: str, transition: int, weight: Fraction | int = 1) -> None:
        for measure in self._measures(kind, name):
            measure.firings[transition] = measure.firings.get(transition, 0) + float(weight)

    def count_in_progress(self, kind: str, name: str, transition: int, weight: Fraction | int = 1) -> None:
        for measure in self._measures(kind, name):
            measure.in_progress[transition] = measure.in_progress.get(transition, 0) + float(weight)

    def count_tokens(self, kind: str, name: str, place: int, weight: int = 1) -> None:
        for measure in self._measures(kind, name):
            measure.tokens[place] = measure.tokens.get(place, 0) + weight

    def make_work(self, number: int, part: str, step: RouteStep) -> None:
        """Give a transition an operation's time. While one resource is repaired, the others are held, and so busy."""
        transition = self.net.transitions[number]
        work, failing, stretch = (
            work_time(self.shop, step),
            breakdowns(self.shop, step),
            repair_stretch(self.shop, step),
        )
        transition.distribution = work if isinstance(work, Distribution) else None
        transition.duration = work.mean if isinstance(work, Distribution) else work
        transition.stochastic = isinstance(work, Distribution)
        if failing and transition.duration:
            self.breakdowns[number] = list(failing.values())
        self.count_in_progress("inside", part, number)
        for name in held_by(step):
            down = failing[name][1] / failing[name][0] / stretch if name in failing else Fraction(0)
            self.count_in_progress("busy", name, number, 1 - down)
            self.count_in_progress("down", name, number, down)
