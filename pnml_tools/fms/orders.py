"""The cyclic order in which a machine serves its visits: a shop file's `order` and `tours`, read and written.

A visit is written `a#2:3@-1`: the second part a, at step 3 of its route, from the pass before. All but the name is
optional. An order lists each visit once, and the machines of a pool follow it round robin. A tour lists the visits that
one machine of a pool serves, and ends with its first visit again, in a later pass.

A pass is one round of the shop's input sequence, and a visit is an operation of a pass that holds the machine.
Operations are known by their numbers in the `Pass`. A part's label is its type and its number among the parts of that
type, as `a#2`.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.fms.passes import Pass
from pnml_tools.structure.turns import next_turn

_VISIT = re.compile(r"(?P<name>.+?)(?::(?P<step>[0-9]{1,9}))?(?:@(?P<shift>[+-]?[0-9]{1,9}))?", re.DOTALL)


class Turn(NamedTuple):
    """An entry of a machine's order: an operation, of the pass that comes `shift` passes later."""

    operation: int
    shift: int = 0


class Handover(NamedTuple):
    """A unit of a resource goes from the operation `ahead` to the operation `waiting`, `passes` passes later.

    In the marked graph it is a place with `passes` tokens. That number is negative for an earlier pass.
    """

    ahead: int
    waiting: int
    passes: int


def round_robin(turns: Sequence[Turn], units: int) -> list[Handover]:
    """Return the handovers of so many units that serve the order in rotation: each skips the others' turns."""
    handovers = []
    for index, (operation, shift) in enumerate(turns):
        next_index, rounds = next_turn(index, units, len(turns))
        following = turns[next_index]
        handovers.append(Handover(operation, following.operation, rounds + following.shift - shift))
    return handovers


class _WrittenVisit(NamedTuple):
    """A visit as a file gives it: the part's label, the step of its route if that is stated, and the shift."""

    label: str
    step: int | None
    shift: int


class VisitNames:
    """Translates between the visits to one machine and their names in a shop file. A fault is a `ValueError`."""

    def __init__(self, one_pass: Pass, machine: str, operations: Sequence[int]) -> None:
        self._pass = one_pass
        self._machine = machine
        self._operations = operations
        #: The part types that come once in the pass, and so need no number.
        self._unique_parts = {part for part, count in Counter(one_pass.parts).items() if count == 1}
        self._visits_by_label = Counter(map(one_pass.label, operations))

    def hint(self) -> str:
        """Return a hint that lists the visits which an order must have."""
        return f"list each visit once: {abbreviate(list(self._visits_by_label.elements()), 20)}"

    def _parse_visit(self, text: str) -> _WrittenVisit:
        """Split the name of a visit. A known part is taken whole, since its name may look like a step or a shift."""
        is_known_part = text in self._visits_by_label or text in self._unique_parts
        match = None if is_known_part else _VISIT.fullmatch(text)
        if match is None:
            return _WrittenVisit(self._label_of(text), step=None, shift=0)
        step = int(match["step"]) if match["step"] else None
        return _WrittenVisit(self._label_of(match["name"]), step, int(match["shift"] or 0))

    def _label_of(self, name: str) -> str:
        return f"{name}#1" if name in self._unique_parts else name

    def parse_order(self, entries: Sequence[str]) -> list[Turn]:
        """Return the turns of an order. Entries without a step get their part's other visits, in route order."""
        visits = [self._parse_visit(entry) for entry in entries]
        self._require_each_visit_once(visits)
        # By label and step, the operations that no entry stands for yet.
        unassigned: dict[str, dict[int, int]] = {label: {} for label in self._visits_by_label}
        for operation in self._operations:
            unassigned[self._pass.label(operation)][self._pass.step(operation)] = operation
        turn_by_index = {}
        for index, visit in enumerate(visits):
            if visit.step is None:
                continue
            if visit.step not in unassigned[visit.label]:
                cause = f"is no visit to {self._machine}, or is listed twice"
                raise ValueError(f"step {visit.step} of {visit.label} {cause}")
            turn_by_index[index] = Turn(unassigned[visit.label].pop(visit.step), visit.shift)
        for index, visit in enumerate(visits):
            if visit.step is None:
                first_step = min(unassigned[visit.label])
                turn_by_index[index] = Turn(unassigned[visit.label].pop(first_step), visit.shift)
        return [turn_by_index[index] for index in range(len(visits))]

    def _require_each_visit_once(self, visits: Sequence[_WrittenVisit]) -> None:
        """Raise `ValueError` unless each part is listed as often as it visits the machine."""
        listed = Counter(visit.label for visit in visits)
        missing = list((self._visits_by_label - listed).elements())
        if missing:
            raise ValueError(f"it misses a visit of {abbreviate(missing)}")
        extra = list((listed - self._visits_by_label).elements())
        if extra:
            raise ValueError(f"it lists {abbreviate(extra)}, which is no visit to {self._machine}, or one too many")

    def parse_tours(self, tours: Sequence[Sequence[str]], units: int) -> list[Handover]:
        """Return the handovers of the tours. A tour that is back at its start n passes later takes n of the units."""
        if any(len(tour) < 2 for tour in tours):
            raise ValueError('a tour ends with its first visit again, as in ["a", "b", "a@+1"]')
        all_turns = iter(self.parse_order([entry for tour in tours for entry in tour[:-1]]))
        handovers = []
        for tour in tours:
            turns = [next(all_turns) for _ in tour[:-1]]
            start = self._parse_visit(tour[0])
            end = self._parse_visit(tour[-1])
            if (start.label, start.step) != (end.label, end.step) or end.shift <= start.shift:
                raise ValueError(f"a tour ends with its first visit in a later pass, and not with {quoted(tour[-1])}")
            *within_tour, back_to_start = round_robin(turns, 1)
            handovers += within_tour
            handovers.append(back_to_start._replace(passes=end.shift - turns[-1].shift))
        units_taken = sum(handover.passes for handover in handovers)
        if units_taken != units:
            raise ValueError(f"they are made for {units_taken}, but there are {units}")
        return handovers

    def _format_turn(self, turn: Turn) -> str:
        """Return the shortest name of a turn that is read back as that turn."""
        part = self._pass.part(turn.operation)
        label = self._pass.label(turn.operation)
        is_unambiguous = part in self._unique_parts and not re.search("[:@#]", part)
        text = part if is_unambiguous else label
        if self._visits_by_label[label] > 1:
            text += f":{self._pass.step(turn.operation)}"
        if turn.shift:
            text += f"@{turn.shift:+}"
        return text

    def format_order(self, turns: Sequence[Turn]) -> tuple[str, ...]:
        """Return the entries of a cyclic order, rotated so that it starts with the pass's first visit, unshifted."""
        start = turns.index(min(turns))
        wrapped_round = [Turn(turn.operation, turn.shift + 1) for turn in turns[:start]]
        rotated = [*turns[start:], *wrapped_round]
        first_shift = rotated[0].shift
        return tuple(self._format_turn(Turn(turn.operation, turn.shift - first_shift)) for turn in rotated)

    def format_tours(self, handovers: Iterable[Handover]) -> tuple[tuple[str, ...], ...]:
        """Return the tours that the handovers form, each from its first operation."""
        unused = {handover.ahead: handover for handover in sorted(handovers)}
        tours = []
        while unused:
            turn = Turn(next(iter(unused)))
            tour = [turn]
            while turn.operation in unused:
                handover = unused.pop(turn.operation)
                turn = Turn(handover.waiting, turn.shift + handover.passes)
                tour.append(turn)
            tours.append(tuple(map(self._format_turn, tour)))
        return tuple(tours)
