"""A net in which parts are released in the order of the sequence, and then served first come, first served.

A part waits in a queue until its machine and all that is held with it are free together. It is set up, worked on,
perhaps scrapped, and leaves when the next machine has a free space: blocking after service. Only the work, the set-ups
and the transport take time; all other transitions are immediate.

A part's lineage is its type, and then each assembly that it goes into, up to the end product. Parts of one lineage are
alike, and share their places. A kit is the components for one assembly.

A fixture is what a part holds for its whole route, such as a pallet. A unit is one machine, operator or robot of a
pool. A step of a route is known by the lineage and its index in the route.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.fms.passes import Lineage, Pass
from pnml_tools.fms.shop import Operation, Shop, fixture_counts, fixture_type, held_by, machine_of
from pnml_tools.fms.simulation.shop_net import Entry, PossibleWait, ShopNet
from pnml_tools.model.elements import Arc, Place, Transition
from pnml_tools.model.net import Net
from pnml_tools.model.times import ZERO
from pnml_tools.stochastic.float_range import require_in_range

#: Tokens by the number of their place.
Tokens: TypeAlias = dict[int, int]
#: The priorities, from the lowest. Within one instant, what frees something comes first, and a new part last.
_RELEASING, _RELEASING_AGAIN, _STARTING, _MOVING, PASSING_OVER = range(5)


class IdleUnit(NamedTuple):
    """A place of idle units that an operation can take, and the changeover that one of them then needs."""

    place: int
    setup_time: Fraction


def first_free_net(shop: Shop) -> ShopNet:
    """Return the net of a shop whose machines serve their queues first come, first served."""
    return FirstFreeBuilder(shop, Pass(shop).lineages).build()


class FirstFreeBuilder:
    """Builds the net of one shop. A place is made when it is first asked for.

    A subclass may tell like parts apart, and hand units, spaces and fixtures on in another way.
    """

    def __init__(self, shop: Shop, release_order: Sequence[Lineage]) -> None:
        self._shop = shop
        self._net = Net(id="shop", time_unit=shop.time_unit, file=shop.file)
        self._model = ShopNet(shop, self._net)
        self._place_by_key: dict[tuple[object, ...], int] = {}
        self._fixture_counts = fixture_counts(shop)
        self._release_order = release_order
        self._lineages = list(dict.fromkeys(self._release_order))
        #: By lineage, the transitions by which the sequence lets such a part into the shop.
        self._entries: defaultdict[Lineage, list[int]] = defaultdict(list)

    def build(self) -> ShopNet:
        """Add the route of each lineage and the release of parts, and return the finished net."""
        for lineage in self._lineages:
            self._add_kit(lineage)
            for index in range(len(self._route(lineage))):
                self._add_operation(lineage, index)
            if self._may_be_remade(lineage):
                self._add_release(lineage, self._to_be_remade(lineage), next_turn=None)
        self._add_sequence()
        per_pass = Counter(self._release_order)
        self._model.entries = [Entry(releases, per_pass[lineage]) for lineage, releases in self._entries.items()]
        return self._model

    # What the shop says.

    def _part(self, lineage: Lineage) -> str:
        """Return the type of a lineage's parts."""
        return lineage[0]

    def _route(self, lineage: Lineage) -> Sequence[Operation]:
        return self._shop.parts[self._part(lineage)].route

    def _components(self, lineage: Lineage) -> Mapping[Lineage, int]:
        """Return how many components of each lineage go into a part; none unless it is an assembly."""
        needs = self._shop.parts[lineage[0]].needs
        return {(name, *lineage): count for name, count in needs.items()}

    def _may_be_remade(self, lineage: Lineage) -> bool:
        """Return whether a part may be scrapped, alone or within one of its assemblies."""
        return any(operation.scrap for part in lineage for operation in self._shop.parts[part].route)

    def _travel_time(self, source: str, target: str) -> Fraction:
        return self._shop.transport.get(source, {}).get(target, ZERO)

    def _setup_states(self, resource: str) -> list[str | None]:
        """Return each last part on which a resource's next set-up depends, and None for any other or none."""
        return [None, *machine_of(self._shop, resource).setup]

    def _setup_time(self, resource: str, last_part: str | None, part: str) -> Fraction:
        # The empty name stands for no part here, after which nothing is set up.
        setups_after = machine_of(self._shop, resource).setup.get(last_part or "", {})
        return setups_after.get(part, ZERO)

    # Nodes and arcs.

    def _place(self, name: str, *key: object, tokens: int = 0) -> int:
        """Return the number of the place with that name and key, which starts with so many tokens if it is new."""
        full_key = (name, *key)
        if full_key not in self._place_by_key:
            number = len(self._net.places)
            self._place_by_key[full_key] = number
            self._net.places.append(Place(f"p{number}", name=name, tokens=tokens))
        return self._place_by_key[full_key]

    def _transition(
        self, name: str, pre: Tokens, post: Tokens, priority: int = _MOVING, queue: int | None = None
    ) -> int:
        """Add an immediate transition, and return its number. It wins conflicts by the age of the tokens on `queue`."""
        net = self._net
        number = len(net.transitions)
        net.transitions.append(Transition(f"t{number}", name=name, duration=ZERO, priority=priority))
        net.arcs += [Arc(f"p{place}", f"t{number}", weight=tokens) for place, tokens in pre.items()]
        net.arcs += [Arc(f"t{number}", f"p{place}", weight=tokens) for place, tokens in post.items()]
        if queue is not None:
            self._model.queues[number] = queue
        return number

    def _add_inhibitor(self, place: int, transition: int) -> None:
        self._net.arcs.append(Arc(f"p{place}", f"t{transition}", kind="inhibitor"))

    def _delayed(self, name: str, time: Fraction, target: int, measure: tuple[str, str] | None = None) -> int:
        """Return a place whose tokens reach `target` after that time. Meanwhile they count in that measure."""
        if not time:
            return target
        is_new = (name, time, target) not in self._place_by_key
        source = self._place(name, time, target)
        if is_new:
            number = self._transition(name, {source: 1}, {target: 1})
            transition = self._net.transitions[number]
            transition.duration = time
            require_in_range(self._net, transition, "time", [time])
            if measure:
                self._model.count_in_progress(*measure, number)
        return source

    # The places that several steps share.

    def _idle_units(self, resource: str, last_part: str | None) -> int:
        """Return the place of a resource's idle units whose last part was that one, as far as set-ups depend on it."""
        machine = machine_of(self._shop, resource)
        state = last_part if last_part in machine.setup else None
        return self._place(f"{resource} free", "machine", state, tokens=machine.count if state is None else 0)

    def _units_for(self, resource: str, lineage: Lineage, index: int) -> list[IdleUnit]:
        """Return where a step can take a unit of a resource: one place for each last part that a set-up depends on."""
        part = self._part(lineage)
        return [
            IdleUnit(self._idle_units(resource, last_part), self._setup_time(resource, last_part, part))
            for last_part in self._setup_states(resource)
        ]

    def _freed_unit(self, resource: str, lineage: Lineage, index: int) -> int:
        """Return the place to which a unit goes after a step."""
        return self._idle_units(resource, self._part(lineage))

    def _space_for(self, lineage: Lineage, index: int) -> Tokens:
        """Return the token for a space on a step's machine or in its buffer; none if the buffer has no limit."""
        name = self._route(lineage)[index].machine
        machine = machine_of(self._shop, name)
        if machine.buffer is None:
            return {}
        return {self._place(f"room at {name}", "spaces", tokens=machine.buffer + machine.count): 1}

    def _freed_space(self, lineage: Lineage, index: int) -> Tokens:
        """Return the token for the space that a part frees when it leaves a step's machine."""
        return self._space_for(lineage, index)

    def _free_fixtures(self, lineage: Lineage) -> int | None:
        """Return the place of the free fixtures for a part; None if they have no limit."""
        name = fixture_type(self._shop, self._part(lineage))
        if name not in self._fixture_counts:
            return None
        return self._place(f"fixtures of {name}", "fixture", tokens=self._fixture_counts[name])

    def _next_on_fixture(self, lineage: Lineage) -> Lineage:
        """Return the lineage to whose first machine a part's fixture goes back."""
        return lineage

    def _returned_fixture(self, lineage: Lineage, machine: str) -> Tokens:
        """Return the token that sends a part's fixture from a machine back to the start of a route, if it has one."""
        user = self._next_on_fixture(lineage)
        free_fixtures = self._free_fixtures(user)
        if free_fixtures is None:
            return {}
        time = self._travel_time(machine, self._route(user)[0].machine)
        return {self._delayed(f"a fixture of {self._part(lineage)} returns", time, free_fixtures): 1}

    def _vacated_machine(self, lineage: Lineage, index: int) -> Tokens:
        """Return the tokens that a part frees when it leaves a step's machine: the unit, and its space."""
        machine = self._route(lineage)[index].machine
        return {self._freed_unit(machine, lineage, index): 1, **self._freed_space(lineage, index)}

    def _queue(self, lineage: Lineage, index: int) -> int:
        """Return the place on which parts wait for the operation at that index of their route."""
        machine = self._route(lineage)[index].machine
        place = self._place(f"{lineage[0]} before {machine}", lineage, index)
        self._model.queue_before[place] = machine
        return place

    def _finished_components(self, component: Lineage) -> int:
        """Return the place on which finished components wait for the rest of their kit."""
        return self._place(f"{component[0]} for {component[1]}", component)

    def _released_assemblies(self, lineage: Lineage) -> int:
        """Return the place of the assemblies that have a fixture, and wait for their kit."""
        return self._place(f"{lineage[0]} released", lineage)

    def _to_be_remade(self, lineage: Lineage) -> int:
        """Return the place of the parts that must be released again, to make up for scrap."""
        return self._place(f"{lineage[0]} to be made again", lineage)

    # The release of parts.

    def _add_sequence(self) -> None:
        """Add a token that goes round the sequence. Like parts in a row share a turn, so that the net stays small."""
        rows = [(lineage, len(list(parts))) for lineage, parts in itertools.groupby(self._release_order)]
        turns = [self._place("the release's turn", row, tokens=1 if row == 0 else 0) for row in range(len(rows))]
        next_turns = turns[1:] + turns[:1]
        for (lineage, count), turn, next_turn in zip(rows, turns, next_turns):
            if count == 1:
                self._add_release(lineage, turn, next_turn)
            else:
                self._add_repeated_release(lineage, count, turn, next_turn)

    def _add_repeated_release(self, lineage: Lineage, count: int, turn: int, next_turn: int) -> None:
        """Release so many like parts one after the other, and then pass the turn on."""
        part = lineage[0]
        released = self._place(f"{part} has had a turn", turn)
        counted = self._place(f"turns that {part} has had", turn)
        left = self._place(f"turns that {part} has left", turn, tokens=count - 1)
        self._add_release(lineage, turn, released)
        self._transition(f"{part} has another turn", {released: 1, left: 1}, {counted: 1, turn: 1}, queue=released)
        pre = {released: 1, counted: count - 1}
        post = {next_turn: 1, left: count - 1}
        self._transition(f"{part} has had its turns", pre, post, queue=released)

    def _add_release(self, lineage: Lineage, turn: int, next_turn: int | None) -> None:
        """Release a part for each token on `turn`, which then goes to `next_turn`; without one, it makes up for scrap.

        A part with a fixture is released when one is free. Without, it is released when its first machine is idle and
        has no such part waiting; but an assembly at once, since its components hold it back.
        """
        part = self._part(lineage)
        name = f"{part} is released"
        priority = _RELEASING_AGAIN if next_turn is None else _RELEASING
        free_fixtures = self._free_fixtures(lineage)
        is_assembly = bool(self._components(lineage))
        post = {} if next_turn is None else {next_turn: 1}
        if not is_assembly:
            post[self._queue(lineage, 0)] = 1
        elif free_fixtures is not None:
            post[self._released_assemblies(lineage)] = 1

        releases = []
        if free_fixtures is not None:
            release = self._transition(name, {turn: 1, free_fixtures: 1}, post, priority, queue=turn)
            releases.append(release)
            self._model.waits.append(PossibleWait(release, turn, f"{part} waits for a fixture"))
        elif is_assembly:
            self._transition(name, {turn: 1}, post, priority, queue=turn)
        else:
            machine = self._route(lineage)[0].machine
            for idle, _ in self._units_for(machine, lineage, 0):
                release = self._transition(name, {turn: 1, idle: 1}, {**post, idle: 1}, priority, queue=turn)
                self._add_inhibitor(self._queue(lineage, 0), release)
                releases.append(release)
        if next_turn is not None and not is_assembly:
            self._entries[lineage] += releases

    # A part's way through the shop.

    def _add_kit(self, lineage: Lineage) -> None:
        """Let an assembly join its first queue when its components are there. They count as parts until it starts."""
        components = self._components(lineage)
        if not components:
            return
        model = self._model
        assembly = self._part(lineage)
        queue = self._queue(lineage, 0)
        pre = {self._finished_components(component): count for component, count in components.items()}
        if self._free_fixtures(lineage) is not None:
            pre[self._released_assemblies(lineage)] = 1
        meeting = self._transition(f"the components of {assembly} meet", pre, {queue: 1})
        for component, count in components.items():
            part = self._part(component)
            finished = self._finished_components(component)
            model.count_tokens("inside", part, finished)
            model.count_tokens("inside", part, queue, count)
            model.queue_before[finished] = model.queue_before[queue]
            model.waits.append(PossibleWait(meeting, finished, f"{part} waits for the rest of {assembly}"))

    def _add_operation(self, lineage: Lineage, index: int) -> None:
        """Add one step of a route: its start, its work, its inspection if it has scrap, and the part's departure."""
        model = self._model
        part = self._part(lineage)
        operation = self._route(lineage)[index]
        name = f"{part} on {operation.machine}"
        begun = self._place(f"{name}, begun", lineage, index)
        done = self._place(f"{name}, done", lineage, index)
        ended = self._place(f"{name}, ended", lineage, index) if operation.scrap else done
        self._add_starts(lineage, index, begun)
        # Operators and robots are free when the work ends, but the machine only when the part has left.
        freed = {self._freed_unit(resource, lineage, index): 1 for resource in operation.resources}
        to_be_worked = self._past_gaps(lineage, index, begun, {done: 1, **freed})
        work = self._transition(name, {to_be_worked: 1}, {ended: 1, **freed})
        model.make_work(work, part, operation)
        if operation.scrap:
            self._add_scrap(lineage, index, ended, done)
        model.count_tokens("inside", part, done)
        model.count_tokens("blocked", operation.machine, done)
        self._add_departure(lineage, index, done)

    def _add_starts(self, lineage: Lineage, index: int, begun: int) -> None:
        """Add an operation's start and set-up, once for each combination of set-up states that its resources have."""
        model = self._model
        part = self._part(lineage)
        operation = self._route(lineage)[index]
        machine = operation.machine
        queue = self._queue(lineage, index)
        components = self._components(lineage)
        is_in_shop = index > 0  # A part counts as work in process from its first work on.
        pre = {queue: 1}
        post = Counter[int]()
        if is_in_shop:
            model.count_tokens("inside", part, queue)
        elif components:  # Their kit has its space already, and they give up their fixtures.
            for component, count in components.items():
                post.update(dict.fromkeys(self._returned_fixture(component, machine), count))
        else:
            pre |= self._space_for(lineage, index)

        resources = held_by(operation)
        choices = [self._units_for(resource, lineage, index) for resource in resources]
        combinations = math.prod(map(len, choices))
        enforce_limit("NODES", combinations * len(self._lineages), "the set-ups have too many states")
        for chosen in itertools.product(*choices):
            setup_time = max(unit.setup_time for unit in chosen)
            in_setup = self._delayed(f"{machine} is set up for {part}", setup_time, begun)
            units = {unit.place: 1 for unit in chosen}
            start = self._transition(
                f"{part} starts on {machine}", pre | units, {**post, in_setup: 1}, _STARTING, queue
            )
            self._note_start(start, lineage, index)
            # By Little's law, the throughput times the set-up time is the mean number of set-ups in progress.
            for resource in resources:
                model.count_firings("setup", resource, start, setup_time)
            model.count_firings("inside", part, start, setup_time if is_in_shop else 0)

    def _note_start(self, start: int, lineage: Lineage, index: int) -> None:
        """Record what a part may wait for at a step's start. It never waits for ever for a first-come unit."""

    def _past_gaps(self, lineage: Lineage, index: int, begun: int, after_work: Tokens) -> int:
        """Return the place of the parts that a step works on. Unless scrap leaves gaps, all that began are."""
        return begun

    def _add_scrap(self, lineage: Lineage, index: int, ended: int, done: int) -> None:
        """Add the random choice between a good part and a scrapped one."""
        part = self._part(lineage)
        operation = self._route(lineage)[index]
        machine = operation.machine
        after_scrap = self._after_scrap(lineage, index, done)
        good = self._transition(f"{part} is good on {machine}", {ended: 1}, {done: 1})
        scrapped = self._transition(f"{part} is scrapped on {machine}", {ended: 1}, after_scrap)
        self._net.transitions[good].firing_weight = 1 - operation.scrap
        self._net.transitions[scrapped].firing_weight = operation.scrap
        self._model.count_firings("scrapped", part, scrapped)

    def _after_scrap(self, lineage: Lineage, index: int, done: int) -> Tokens:
        """Return the tokens by which a scrapped part frees what it holds, and is made again with its components."""
        machine = self._route(lineage)[index].machine
        freed = self._vacated_machine(lineage, index) | self._returned_fixture(lineage, machine)
        remade = {self._to_be_remade(lost): count for lost, count in self._with_all_components(lineage).items()}
        return freed | remade

    def _with_all_components(self, lineage: Lineage) -> dict[Lineage, int]:
        """Return how many parts of each lineage one part consists of: itself, its components, and theirs."""
        counts = {}
        for inner in self._lineages:
            depth = len(inner) - len(lineage)
            if depth >= 0 and inner[depth:] == lineage:
                nestings = itertools.pairwise(inner[: depth + 1])
                counts[inner] = math.prod(self._shop.parts[assembly].needs[part] for part, assembly in nestings)
        return counts

    def _add_departure(self, lineage: Lineage, index: int, done: int) -> None:
        """Let a part that is done leave its machine: for its next operation, for its assembly, or out of the shop."""
        part = self._part(lineage)
        route = self._route(lineage)
        here = route[index].machine
        is_finished = index + 1 == len(route)
        name = f"{part} leaves {here}"
        pre = {done: 1}
        post = self._vacated_machine(lineage, index)
        if is_finished and len(lineage) == 1:
            leaving = self._transition(name, pre, post | self._returned_fixture(lineage, here), queue=done)
            self._model.count_firings("made", part, leaving)
            self._model.count_firings("output", part, leaving)
            return

        if is_finished:
            there = self._route(lineage[1:])[0].machine
            target = self._finished_components(lineage)
            space = self._space_for(lineage[1:], 0)
        else:
            there = route[index + 1].machine
            target = self._queue(lineage, index + 1)
            space = self._space_for(lineage, index + 1)
        travelling = self._delayed(f"{part} goes to {there}", self._travel_time(here, there), target, ("inside", part))
        post[travelling] = 1
        keeps_its_space = here == there and space.keys() <= post.keys()
        if space and is_finished:
            kit_slots = self._add_kit_opening(lineage, done, space, departure=post if keeps_its_space else None)
            pre[kit_slots] = 1
        elif keeps_its_space:
            post = {place: tokens for place, tokens in post.items() if place not in space}
        else:
            pre |= space
        leaving = self._transition(name, pre, post, queue=done)
        if not keeps_its_space:
            description = f"{part} cannot leave {here} until there is room at {there}"
            self._model.waits.append(PossibleWait(leaving, done, description))
        if is_finished:
            self._model.count_firings("made", part, leaving)

    def _add_kit_opening(self, component: Lineage, done: int, space: Tokens, departure: Tokens | None) -> int:
        """Let a component that finds no slot begin a new kit, and return the place of its free slots in kits.

        A kit takes one space in the assembly's buffer, and has a slot for each of its components. A component that is
        made on the assembly's own machine gives the kit its own space instead, and leaves in the same firing: then
        `departure` is the tokens that its leaving makes.
        """
        assembly = component[1:]
        components = self._components(assembly)
        slots = {member: self._place(f"room for {member[0]} in a kit", member) for member in components}
        pre = Counter({done: 1})
        post = Counter({slots[member]: count for member, count in components.items()})
        if departure is None:
            pre.update(space)
            post[done] += 1  # The component stays, and leaves by its slot.
        else:
            post += Counter(departure)
            post -= Counter([*space, slots[component]])
        opening = self._transition(f"a kit for {assembly[0]} is begun", pre, post, queue=done)
        if departure is not None:
            self._model.count_firings("made", self._part(component), opening)
        self._add_inhibitor(slots[component], opening)
        return slots[component]
