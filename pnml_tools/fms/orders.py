"""Who gets a machine after whom: a shop file's `order` and `tours`, read and written.

A visit is `a#2:3@-1`: the second part a, at step 3 of its route, from the pass before. All but the name is optional.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.fms.passes import Pass
from pnml_tools.structure.turns import next_turn

_VISIT = re.compile(r"(.+?)(?::([0-9]{1,9}))?(?:@([+-]?[0-9]{1,9}))?", re.DOTALL)


class Turn(NamedTuple):
    """An operation, of the pass that comes `shift` passes later."""

    operation: int
    shift: int = 0


class Handover(NamedTuple):
    """A unit goes from `ahead` to the operation `waiting` of the pass that comes `passes` later, or earlier."""

    ahead: int
    waiting: int
    passes: int


def round_robin(turns: Sequence[Turn], units: int) -> list[Handover]:
    handovers = []
    for use, (ahead, shift) in enumerate(turns):
        turn, rounds = next_turn(use, units, len(turns))
        handovers.append(Handover(ahead, turns[turn].operation, rounds + turns[turn].shift - shift))
    return handovers


class VisitNames:
    """The names of some operations of a pass: the visits to one machine. A fault is a `ValueError`."""

    def __init__(self, one_pass: Pass, machine: str, operations: Sequence[int]) -> None:
        self._pass, self._machine, self._operations = one_pass, machine, operations
        self._once = {part for part, count in Counter(one_pass.parts).items() if count == 1}
        self._visits = Counter(map(one_pass.label, operations))

    def hint(self) -> str:
        return f"list each visit once: {abbreviate(list(self._visits.elements()), 20)}"

    def _parsed(self, entry: str) -> tuple[str, int | None, int]:
        """The label, the step and the shift. A part's name may itself look like a step or a shift."""
        match = None if entry in self._visits or entry in self._once else _VISIT.fullmatch(entry)
        name, step, shift = match.groups() if match else (entry, None, None)
        return f"{name}#1" if name in self._once else name, int(step) if step else None, int(shift or 0)

    def order(self, entries: Sequence[str]) -> list[Turn]:
        """Entries without a step get their part's remaining visits in the order of its route."""
        parsed = list(map(self._parsed, entries))
        listed = Counter(label for label, _, _ in parsed)
        if missing := list((self._visits - listed).elements()):
            raise ValueError(f"it misses a visit of {abbreviate(missing)}")
        if extra := list((listed - self._visits).elements()):
            raise ValueError(f"it lists {abbreviate(extra)}, which is no visit to {self._machine}, or one too many")
        left: dict[str, dict[int, int]] = {label: {} for label in self._visits}
        for operation in self._operations:
            left[self._pass.label(operation)][self._pass.step(operation)] = operation
        turns = {}
        for index in sorted(range(len(parsed)), key=lambda index: parsed[index][1] is None):
            label, step, shift = parsed[index]
            if step is not None and step not in left[label]:
                raise ValueError(f"step {step} of {label} is no visit to {self._machine}, or is listed twice")
            turns[index] = Turn(left[label].pop(min(left[label]) if step is None else step), shift)
        return [turns[index] for index in range(len(parsed))]

    def tours(self, tours: Sequence[Sequence[str]], units: int) -> list[Handover]:
        """A tour ends with its first visit again. If that is n passes later, it takes n of the units."""
        if any(len(tour) < 2 for tour in tours):
            raise ValueError('a tour ends with its first visit again, as in ["a", "b", "a@+1"]')
        turns, handovers = iter(self.order([entry for tour in tours for entry in tour[:-1]])), []
        for tour in tours:
            own = [next(turns) for _ in tour[:-1]]
            (*start, shift), (*end, later) = self._parsed(tour[0]), self._parsed(tour[-1])
            if start != end or later <= shift:
                raise ValueError(f"a tour ends with its first visit in a later pass, and not with {quoted(tour[-1])}")
            handovers += round_robin(own, 1)
            handovers[-1] = handovers[-1]._replace(passes=later - own[-1].shift)
        if (taken := sum(each.passes for each in handovers)) != units:
            raise ValueError(f"they are made for {taken}, but there are {units}")
        return handovers

    def _text(self, turn: Turn) -> str:
        part, label = self._pass.part(turn.operation), self._pass.label(turn.operation)
        step = f":{self._pass.step(turn.operation)}" if self._visits[label] > 1 else ""
        name = part if part in self._once and not re.search("[:@#]", part) else label
        return name + step + (f"@{turn.shift:+}" if turn.shift else "")

    def order_text(self, turns: Sequence[Turn]) -> tuple[str, ...]:
        """The same cyclic order, from the pass's first visit on."""
        start = min(range(len(turns)), key=turns.__getitem__)
        turns = [*turns[start:], *(Turn(operation, shift + 1) for operation, shift in turns[:start])]
        return tuple(self._text(Turn(operation, shift - turns[0].shift)) for operation, shift in turns)

    def tours_text(self, handovers: Iterable[Handover]) -> tuple[tuple[str, ...], ...]:
        left, tours = {each.ahead: each for each in sorted(handovers)}, []
        while left:
            tour = [Turn(next(iter(left)))]
            while handover := left.pop(tour[-1].operation, None):
                tour.append(Turn(handover.waiting, tour[-1].shift + handover.passes))
            tours.append(tuple(map(self._text, tour)))
        return tuple(tours)
