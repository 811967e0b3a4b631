"""A net in which parts are released in the order of the sequence, and then served first come, first served.

A part waits in a queue until its machine and all that is held with it are free together. It is set up, worked on,
perhaps scrapped, and leaves when the next machine has room. Parts of one type that go into the same assemblies are
alike, and share their places.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.fms.passes import Lineage, Pass
from pnml_tools.fms.shop import Operation, Shop, as_operation, fixture_counts, fixture_type, held_by, machine_of
from pnml_tools.fms.simulation.shop_net import ShopNet
from pnml_tools.model.elements import Arc, Place, Transition
from pnml_tools.model.net import Net
from pnml_tools.model.times import ZERO
from pnml_tools.stochastic.float_range import require_in_range

#: Tokens by the number of their place.
Tokens: TypeAlias = dict[int, int]
#: Within one instant, what frees something comes first, and a new part last.
_RELEASING, _RELEASING_AGAIN, _STARTING, _MOVING = range(4)


def first_free_net(shop: Shop) -> ShopNet:
    return _Builder(shop).model


class _Builder:
    def __init__(self, shop: Shop) -> None:
        self.shop, self.model = shop, ShopNet(shop, Net(id="shop", time_unit=shop.time_unit, file=shop.file))
        self._named: dict[tuple[object, ...], int] = {}
        self._routes = {name: list(map(as_operation, part.route)) for name, part in shop.parts.items()}
        self._fixtures, lineages = fixture_counts(shop), Pass(shop).lineages
        self._lineages = list(dict.fromkeys(lineages))
        for lineage in self._lineages:
            self._add_kit(lineage)
            for index in range(len(self._route(lineage))):
                self._add_operation(lineage, index)
            if any(step.scrap for assembly in range(len(lineage)) for step in self._route(lineage[assembly:])):
                self._add_release(lineage, self._place(f"{lineage[0]} to be made again", lineage), None)
        self._add_sequence(lineages)

    def _add_sequence(self, lineages: Sequence[Lineage]) -> None:
        """Add a token that goes round the sequence. Like parts in a row share a turn, so that the net stays small."""
        rows = [(lineage, len(list(parts))) for lineage, parts in itertools.groupby(lineages)]
        turns = [self._place("the release's turn", turn, tokens=int(not turn)) for turn in range(len(rows))]
        for (lineage, count), turn, following in zip(rows, turns, turns[1:] + turns[:1]):
            if count == 1:
                self._add_release(lineage, turn, following)
            else:
                self._add_repeated_release(lineage, count, turn, following)

    def _add_repeated_release(self, lineage: Lineage, count: int, turn: int, following: int) -> None:
        """Release so many like parts one after the other, and then pass the turn on."""
        part = lineage[0]
        released = self._place(f"{part} has had a turn", turn)
        counted = self._place(f"turns that {part} has had", turn)
        left = self._place(f"turns that {part} has left", turn, tokens=count - 1)
        self._add_release(lineage, turn, released)
        self._transition(f"{part} has another turn", {released: 1, left: 1}, {counted: 1, turn: 1}, queue=released)
        takes, gives = {released: 1, counted: count - 1}, {following: 1, left: count - 1}
        self._transition(f"{part} has had its turns", takes, gives, queue=released)

    def _route(self, lineage: Lineage) -> list[Operation]:
        return self._routes[lineage[0]]

    def _place(self, name: str, *key: object, tokens: int = 0) -> int:
        """The same name and key give the same place."""
        places = self.model.net.places
        if self._named.setdefault((name, *key), len(places)) == len(places):
            places.append(Place(f"p{len(places)}", name=name, tokens=tokens))
        return self._named[name, *key]

    def _transition(
        self, name: str, takes: Tokens, gives: Tokens, priority: int = _MOVING, queue: int | None = None
    ) -> int:
        net, number = self.model.net, len(self.model.net.transitions)
        net.transitions.append(Transition(f"t{number}", name=name, duration=ZERO, priority=priority))
        net.arcs += (Arc(f"p{place}", f"t{number}", weight=count) for place, count in takes.items())
        net.arcs += (Arc(f"t{number}", f"p{place}", weight=count) for place, count in gives.items())
        if queue is not None:
            self.model.queues[number] = queue
        return number

    def _only_if_empty(self, place: int, transition: int) -> None:
        self.model.net.arcs.append(Arc(f"p{place}", f"t{transition}", kind="inhibitor"))

    def _delayed(self, name: str, time: Fraction, target: int, part: str | None = None) -> int:
        """A place whose tokens reach `target` after that time. Meanwhile they count as parts of that type."""
        is_new = (name, time, target) not in self._named
        source = self._place(name, time, target) if time else target
        if time and is_new:
            moving = self._transition(name, {source: 1}, {target: 1})
            transition = self.model.net.transitions[moving]
            transition.duration = time
            require_in_range(self.model.net, transition, "time", [time])
            if part:
                self.model.count_in_progress("inside", part, moving)
        return source

    def _travel(self, source: str, target: str) -> Fraction:
        return self.shop.transport.get(source, {}).get(target, ZERO)

    def _free(self, resource: str, last: str | None) -> int:
        """The idle units whose last part was that one, as far as a set-up depends on it."""
        machine = machine_of(self.shop, resource)
        last = last if last in machine.setup else None
        return self._place(f"{resource} free", "machine", last, tokens=0 if last is not None else machine.count)

    def _states(self, resource: str) -> list[str | None]:
        return [None, *machine_of(self.shop, resource).setup]

    def _room(self, name: str) -> Tokens:
        """One of the places in a finite buffer and on its machines."""
        machine = machine_of(self.shop, name)
        return (
            {}
            if machine.buffer is None
            else {self._place(f"room at {name}", "room", tokens=machine.buffer + machine.count): 1}
        )

    def _fixture(self, part: str) -> int | None:
        name = fixture_type(self.shop, part)
        return (
            self._place(f"fixtures of {name}", "fixture", tokens=self._fixtures[name])
            if name in self._fixtures
            else None
        )

    def _returned_fixture(self, part: str, machine: str) -> Tokens:
        if (fixture := self._fixture(part)) is None:
            return {}
        time = self._travel(machine, self.shop.parts[part].route[0][0])
        return {self._delayed(f"a fixture of {part} returns", time, fixture): 1}

    def _queue(self, lineage: Lineage, index: int) -> int:
        machine = self.shop.parts[lineage[0]].route[index][0]
        place = self._place(f"{lineage[0]} before {machine}", lineage, index)
        self.model.queue_before[place] = machine
        return place

    def _finished(self, component: Lineage) -> int:
        return self._place(f"{component[0]} for {component[1]}", component)

    def _components(self, lineage: Lineage) -> Mapping[Lineage, int]:
        return {(name, *lineage): count for name, count in self.shop.parts[lineage[0]].needs.items()}

    def _add_release(self, lineage: Lineage, turn: int, following: int | None) -> None:
        """With a fixture, when one is free. Without, when the first machine is idle; an assembly at once."""
        part, fixture = lineage[0], self._fixture(lineage[0])
        is_assembly = bool(self._components(lineage))
        gives = Counter({} if following is None else {following: 1})
        if not is_assembly or fixture is not None:
            gives[self._place(f"{part} released", lineage) if is_assembly else self._queue(lineage, 0)] += 1
        name, priority = f"{part} is released", _RELEASING_AGAIN if following is None else _RELEASING
        if fixture is not None:
            release = self._transition(name, {turn: 1, fixture: 1}, gives, priority, turn)
            self.model.waits.append((release, turn, f"{part} waits for a fixture"))
        elif is_assembly:
            self._transition(name, {turn: 1}, gives, priority, turn)
        else:
            machine = self._route(lineage)[0].machine
            for idle in (self._free(machine, last) for last in self._states(machine)):
                release = self._transition(name, {turn: 1, idle: 1}, {**gives, idle: 1}, priority, turn)
                self._only_if_empty(self._queue(lineage, 0), release)

    def _add_kit(self, lineage: Lineage) -> None:
        """An assembly joins its queue when its components are there. They count as parts until it starts."""
        if not (components := self._components(lineage)):
            return
        part, queue = lineage[0], self._queue(lineage, 0)
        takes = {self._finished(component): count for component, count in components.items()}
        if self._fixture(part) is not None:
            takes[self._place(f"{part} released", lineage)] = 1
        kit = self._transition(f"the components of {part} meet", takes, {queue: 1})
        for component, count in components.items():
            finished = self._finished(component)
            self.model.count_tokens("inside", component[0], finished)
            self.model.count_tokens("inside", component[0], queue, count)
            self.model.queue_before[finished] = self.model.queue_before[queue]
            self.model.waits.append((kit, finished, f"{component[0]} waits for the rest of {part}"))

    def _add_operation(self, lineage: Lineage, index: int) -> None:
        model, part, step = self.model, lineage[0], self._route(lineage)[index]
        where = f"{part} on {step.machine}"
        begun, done = (self._place(f"{where}, {state}", lineage, index) for state in ("begun", "done"))
        ended = self._place(f"{where}, ended", lineage, index) if step.scrap else done
        self._add_starts(lineage, index, begun)
        helpers = {self._free(name, part): 1 for name in step.resources}
        model.make_work(self._transition(where, {begun: 1}, {ended: 1, **helpers}), part, step)
        if step.scrap:
            self._add_scrap(lineage, step, ended, done)
        model.count_tokens("inside", part, done)
        model.count_tokens("blocked", step.machine, done)
        self._add_departure(lineage, index, done)

    def _add_starts(self, lineage: Lineage, index: int, begun: int) -> None:
        """One for each state in which its resources may be."""
        part, step, queue = lineage[0], self._route(lineage)[index], self._queue(lineage, index)
        takes, gives = {queue: 1}, Counter[int]()
        if index:
            self.model.count_tokens("inside", part, queue)
        elif not self._components(lineage):
            takes |= self._room(step.machine)
        for (component, *_), count in self._components(lineage).items() if not index else ():
            gives.update(dict.fromkeys(self._returned_fixture(component, step.machine), count))
        held = held_by(step)
        states = list(map(self._states, held))
        enforce_limit("NODES", math.prod(map(len, states)) * len(self._lineages), "the set-ups have too many states")
        for lasts in itertools.product(*states):
            setups = [
                machine_of(self.shop, name).setup.get(last or "", {}).get(part, ZERO) for name, last in zip(held, lasts)
            ]
            ready = self._delayed(f"{step.machine} is set up for {part}", max(setups), begun)
            units = {self._free(name, last): 1 for name, last in zip(held, lasts)}
            start = self._transition(
                f"{part} starts on {step.machine}", takes | units, {**gives, ready: 1}, _STARTING, queue
            )
            for name in held:
                self.model.count_firings("setup", name, start, max(setups))
            self.model.count_firings("inside", part, start, max(setups) if index else 0)

    def _vacated(self, part: str, step: Operation) -> Tokens:
        return {self._free(step.machine, part): 1, **self._room(step.machine)}

    def _add_scrap(self, lineage: Lineage, step: Operation, ended: int, done: int) -> None:
        part, again = lineage[0], Counter[int]()
        for other in (other for other in self._lineages if other[-len(lineage) :] == lineage):
            count = math.prod(
                self.shop.parts[whole].needs[name]
                for name, whole in itertools.pairwise(other[: len(other) - len(lineage) + 1])
            )
            again[self._place(f"{other[0]} to be made again", other)] = count
        freed = self._vacated(part, step) | self._returned_fixture(part, step.machine)
        good = self._transition(f"{part} is good on {step.machine}", {ended: 1}, {done: 1})
        bad = self._transition(f"{part} is scrapped on {step.machine}", {ended: 1}, freed | again)
        transitions = self.model.net.transitions
        transitions[good].firing_weight, transitions[bad].firing_weight = 1 - step.scrap, step.scrap
        self.model.count_firings("scrapped", part, bad)

    def _add_departure(self, lineage: Lineage, index: int, done: int) -> None:
        part, route = lineage[0], self._route(lineage)
        here, is_last = route[index].machine, index + 1 == len(route)
        takes, gives, name = {done: 1}, self._vacated(part, route[index]), f"{part} leaves {here}"
        if is_last and len(lineage) == 1:
            finish = self._transition(name, takes, gives | self._returned_fixture(part, here), queue=done)
            for kind in ("made", "output"):
                self.model.count_firings(kind, part, finish)
            return
        there = self._route(lineage[1:])[0].machine if is_last else route[index + 1].machine
        target = self._finished(lineage) if is_last else self._queue(lineage, index + 1)
        gives[self._delayed(f"{part} goes to {there}", self._travel(here, there), target, part)] = 1
        room = self._room(there)
        if room and is_last:
            takes[self._add_kit_room(lineage, done, room, gives if here == there else None)] = 1
        elif here == there:  # It keeps its place.
            gives = {place: count for place, count in gives.items() if place not in room}
        else:
            takes |= room
        leaving = self._transition(name, takes, gives, queue=done)
        if here != there:
            self.model.waits.append((leaving, done, f"{part} cannot leave {here} until there is room at {there}"))
        if is_last:
            self.model.count_firings("made", part, leaving)

    def _add_kit_room(self, component: Lineage, done: int, room: Tokens, leaving: Tokens | None) -> int:
        """The first component of a kit takes one place for all of them. Returns the place of its own slots in kits.

        One that is made on the assembly's machine gives its own place, as it leaves with the tokens of `leaving`.
        """
        components = self._components(component[1:])
        slots = {other: self._place(f"room for {other[0]} in a kit", other) for other in components}
        takes, gives = Counter({done: 1}), Counter({slots[other]: count for other, count in components.items()})
        if leaving is None:
            takes, gives = takes + Counter(room), gives + takes
        else:
            gives = gives + Counter(leaving) - Counter([*room, slots[component]])
        opening = self._transition(f"a kit for {component[1]} is begun", takes, gives, queue=done)
        if leaving is not None:
            self.model.count_firings("made", component[0], opening)
        self._only_if_empty(slots[component], opening)
        return slots[component]
