"""A net in which the machines that state an order keep it, and the others serve first come, first served.

It is the net of `first_free` with each part of the pass told apart by its label, such as "a#2". A unit of an ordered
machine does not go back to a common place, but is handed to the visit whose turn is next, as in the marked graph.
So are the spaces of its buffer, and all fixtures, since a part that took one out of turn could stop the order for ever.

At the start, the turns for parts of earlier passes are left out. A scrapped part leaves a gap, which goes on along its
route and takes its turns, but no time for work. So scrap cannot upset an order. The part is made again in its next
turn. The rest of its end product waits for that, and so has a gap too.

A pass is one round of the shop's input sequence, and a visit is an operation of a pass that holds the machine.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

from pnml_tools.fms.building.graph import ShopGraph, ShopResource
from pnml_tools.fms.orders import Handover, Turn, round_robin
from pnml_tools.fms.passes import Lineage, Pass
from pnml_tools.fms.shop import Shop, fixture_type, has_scrap, states_order
from pnml_tools.fms.simulation.first_free import PASSING_OVER, FirstFreeBuilder, IdleUnit, Tokens
from pnml_tools.fms.simulation.shop_net import PossibleWait, ShopNet
from pnml_tools.model.times import ZERO

#: By how many passes the release of one part may be ahead of another's, beyond what the orders ask for.
_SPARE_PASSES = 2


class _TurnPlaces(NamedTuple):
    """The places of one operation's turn at a resource."""

    #: The units that wait for this operation.
    units: int
    #: A token for each time that the turn is left out at the start.
    to_leave_out: int
    #: The operation whose turn is next.
    following: int


def stated_orders_net(shop: Shop) -> ShopNet:
    """Return the net of a shop whose machines keep the orders that they state."""
    return _StatedOrderBuilder(ShopGraph(shop)).build()


def _labelled_lineage(one_pass: Pass, position: int) -> Lineage:
    """Return the label of a part, and then those of the assemblies that it goes into."""
    labels = [one_pass.labels[position]]
    while position in one_pass.assembly:
        position = one_pass.assembly[position]
        labels.append(one_pass.labels[position])
    return tuple(labels)


class _StatedOrderBuilder(FirstFreeBuilder):
    """Builds the net of one shop. A lineage here is made of labels, and stands for one part of the pass."""

    def __init__(self, graph: ShopGraph) -> None:
        shop = graph.shop
        super().__init__(shop, [_labelled_lineage(graph, position) for position in range(len(graph.parts))])
        self._graph = graph
        self._has_scrap = has_scrap(shop)
        self._position_by_label = {label: position for position, label in enumerate(graph.labels)}
        self._components_by_assembly: defaultdict[Lineage, dict[Lineage, int]] = defaultdict(dict)
        for lineage in self._lineages:
            self._components_by_assembly[lineage[1:]][lineage] = 1
        #: By operation, its turns. That at the fixtures belongs to the first operation of a part.
        self._turns: defaultdict[int, dict[ShopResource, _TurnPlaces]] = defaultdict(dict)
        #: By how many passes the orders keep some visits behind others, at most.
        self._greatest_lag = 0
        for name, machine in shop.machines.items():
            if states_order(machine) and name in graph.visits:
                self._add_turns(ShopResource("machine", name), graph.handovers(name))
                if machine.buffer is not None:
                    self._add_turns(ShopResource("buffer", name), graph.space_handovers(name, machine.buffer))
        for resource, count in graph.fixture_amounts().items():
            users = [Turn(graph.first[position]) for position in graph.fixture_users[resource.name]]
            self._add_turns(resource, round_robin(users, count))
        for operation, turns in self._turns.items():
            for resource, turn in turns.items():
                pre = {turn.units: 1, turn.to_leave_out: 1}
                self._transition("a turn is left out", pre, {self._handed_on(resource, operation): 1}, PASSING_OVER)

    # The turns.

    def _add_turns(self, resource: ShopResource, handovers: Iterable[Handover]) -> None:
        """Add the places of a resource's turns. Its handovers form cycles, round each of which some units go."""
        unplaced = {handover.ahead: handover for handover in handovers}
        while unplaced:
            start = next(iter(unplaced))
            cycle = []
            shifts = []
            units = 0
            operation = start
            while operation in unplaced:
                handover = unplaced.pop(operation)
                cycle.append(handover)
                shifts.append(units)
                units += handover.passes
                operation = handover.waiting
            latest_shift = max(shifts)
            if resource.kind == "machine":
                self._greatest_lag += latest_shift - min(shifts)
            for handover, shift in zip(cycle, shifts):
                key = (resource, handover.ahead)
                self._turns[handover.ahead][resource] = _TurnPlaces(
                    units=self._place(f"turn at {resource.name}", *key, tokens=units if handover.ahead == start else 0),
                    to_leave_out=self._place("turns to leave out", *key, tokens=latest_shift - shift),
                    following=handover.waiting,
                )

    def _handed_on(self, resource: ShopResource, operation: int) -> int:
        """Return the place to which a unit goes after an operation's turn. A machine is changed over on the way."""
        following = self._turns[operation][resource].following
        target = self._turns[following][resource].units
        if resource.kind != "machine":
            return target
        time = Fraction(self._graph.setup(resource.name, operation, following), self._graph.times.scale)
        return self._delayed(f"{resource.name} is changed over", time, target, ("setup", resource.name))

    def _operation(self, lineage: Lineage, index: int) -> int:
        """Return the number of a step in the pass."""
        return self._graph.first[self._position_by_label[lineage[0]]] + index

    def _turn(self, kind: str, name: str, lineage: Lineage, index: int) -> _TurnPlaces | None:
        """Return a step's turn at a resource, or None if that goes to whoever comes first."""
        return self._turns[self._operation(lineage, index)].get(ShopResource(kind, name))

    # What differs from serving whoever comes first.

    def _part(self, lineage: Lineage) -> str:
        return self._graph.parts[self._position_by_label[lineage[0]]]

    def _components(self, lineage: Lineage) -> Mapping[Lineage, int]:
        return self._components_by_assembly[lineage]

    def _may_be_remade(self, lineage: Lineage) -> bool:
        return False

    def _units_for(self, resource: str, lineage: Lineage, index: int) -> list[IdleUnit]:
        turn = self._turn("machine", resource, lineage, index)
        return [IdleUnit(turn.units, ZERO)] if turn else super()._units_for(resource, lineage, index)

    def _freed_unit(self, resource: str, lineage: Lineage, index: int) -> int:
        if self._turn("machine", resource, lineage, index):
            return self._handed_on(ShopResource("machine", resource), self._operation(lineage, index))
        return super()._freed_unit(resource, lineage, index)

    def _space_for(self, lineage: Lineage, index: int) -> Tokens:
        turn = self._turn("buffer", self._route(lineage)[index].machine, lineage, index)
        return {turn.units: 1} if turn else super()._space_for(lineage, index)

    def _freed_space(self, lineage: Lineage, index: int) -> Tokens:
        machine = self._route(lineage)[index].machine
        if self._turn("buffer", machine, lineage, index):
            return {self._handed_on(ShopResource("buffer", machine), self._operation(lineage, index)): 1}
        return super()._freed_space(lineage, index)

    def _fixture_turn(self, lineage: Lineage) -> _TurnPlaces | None:
        return self._turn("fixture", fixture_type(self._shop, self._part(lineage)), lineage, 0)

    def _free_fixtures(self, lineage: Lineage) -> int | None:
        turn = self._fixture_turn(lineage)
        return turn.units if turn else None

    def _next_on_fixture(self, lineage: Lineage) -> Lineage:
        turn = self._fixture_turn(lineage)
        return self._lineages[self._graph.position[turn.following]] if turn else lineage

    def _note_start(self, start: int, lineage: Lineage, index: int) -> None:
        """Record that a part may wait for ever for its turn."""
        for resource in self._turns[self._operation(lineage, index)]:
            if resource.kind == "machine":
                description = f"{lineage[0]} waits for its turn at {resource.name}"
                self._model.waits.append(PossibleWait(start, self._queue(lineage, index), description))

    # Scrap.

    def _gaps(self, lineage: Lineage, index: int) -> int:
        """Return the place with a token for each gap that comes to a step. The step after the last is the way out."""
        return self._place(f"gaps of {lineage[0]}", lineage, index)

    def _after_scrap(self, lineage: Lineage, index: int, done: int) -> Tokens:
        """Return the tokens that make a scrapped part a gap, and the next of each other part of its end product."""
        tokens = {done: 1, self._gaps(lineage, index + 1): 1}
        for other in self._lineages:
            is_lost_with_it = other[-len(lineage) :] == lineage
            if other[-1] == lineage[-1] and not is_lost_with_it:
                tokens[self._gaps(other, 0)] = 1
        return tokens

    def _past_gaps(self, lineage: Lineage, index: int, begun: int, after_work: Tokens) -> int:
        """Let a gap pass a step in no time. It goes through the net as a part does, so the measures subtract it."""
        if not self._has_scrap:
            return begun
        part = self._part(lineage)
        gaps = self._gaps(lineage, index)
        gaps_beyond = self._gaps(lineage, index + 1)
        self._transition("a gap is passed over", {begun: 1, gaps: 1}, {**after_work, gaps_beyond: 1}, PASSING_OVER)
        if index > 0:
            self._model.count_tokens("inside", part, gaps, -1)
        if index + 1 == len(self._route(lineage)):
            leaving = self._transition("a gap leaves", {gaps_beyond: 1}, {}, PASSING_OVER)
            self._model.count_firings("made", part, leaving, -1)
            if len(lineage) == 1:
                self._model.count_firings("output", part, leaving, -1)
        to_be_worked = self._place(f"{lineage[0]} is no gap", lineage, index)
        self._transition("a part is no gap", {begun: 1}, {to_be_worked: 1})
        return to_be_worked

    # The release of parts.

    def _add_sequence(self) -> None:
        """Add a token that goes round the sequence, and lets each part be released without waiting until it is.

        An order may ask for a part of a later pass first, so a few releases of each part may be due at once.
        """
        turns = [self._place("the release's turn", row, tokens=int(row == 0)) for row in range(len(self._lineages))]
        next_turns = turns[1:] + turns[:1]
        for lineage, turn, next_turn in zip(self._lineages, turns, next_turns):
            due = self._place(f"{lineage[0]} is due", lineage)
            may_be_due = self._place(f"{lineage[0]} may be due", lineage, tokens=self._greatest_lag + _SPARE_PASSES)
            self._transition(f"{lineage[0]} has its turn", {turn: 1, may_be_due: 1}, {next_turn: 1, due: 1})
            self._add_release(lineage, due, may_be_due)
