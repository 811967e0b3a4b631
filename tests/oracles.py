"""Slow and plain methods, straight from the definitions, that share no code with the package."""

import math
from fractions import Fraction
from functools import cache
from itertools import product
from typing import NamedTuple


class TimedArc(NamedTuple):
    """A place, a capacity or a limit on servers, as an arc from one transition to another."""

    source: str
    target: str
    #: The time from a start of the source until its tokens on the arc are free.
    delay: Fraction
    tokens: int
    produced: int = 1
    consumed: int = 1
    #: When the initial tokens are free: one time for all, or one each.
    release: tuple = ()
    #: The id of the place; None for a capacity or for servers.
    place: str | None = None


def timed_arcs(net):
    """Return an arc for each place, a reverse arc for each capacity, and a self-loop for each limit on servers."""
    durations = {transition.id: transition.duration or 0 for transition in net.transitions}
    arcs = []
    for place in net.places:
        (input_arc,) = (arc for arc in net.arcs if arc.target == place.id)
        (output_arc,) = (arc for arc in net.arcs if arc.source == place.id)
        producer = input_arc.source
        consumer = output_arc.target
        produced = input_arc.weight
        consumed = output_arc.weight
        delay = durations[producer] + (place.hold or 0)
        arcs.append(TimedArc(producer, consumer, delay, place.tokens, produced, consumed, place.release, place.id))
        if place.capacity is not None:
            room = place.capacity - place.tokens
            arcs.append(TimedArc(consumer, producer, durations[consumer], room, produced=consumed, consumed=produced))
    for transition in net.transitions:
        if transition.servers:
            arcs.append(TimedArc(transition.id, transition.id, durations[transition.id], transition.servers))
    return arcs


def nth_or_last(values, number):
    """Return the value of that number, from 1. The last value holds for all later numbers."""
    return values[min(number, len(values)) - 1]


def starts(net, firings, inputs=None):
    """Return the first so many starts of each transition. A firing waits for every token that it consumes."""
    arcs = timed_arcs(net)
    inputs = inputs or {}

    @cache
    def start(transition, k):
        times = [Fraction(nth_or_last(inputs.get(transition, [0]), k))]
        for arc in arcs:
            if arc.target != transition:
                continue
            for token in range((k - 1) * arc.consumed + 1, k * arc.consumed + 1):
                if token > arc.tokens:
                    producing_firing = math.ceil(Fraction(token - arc.tokens, arc.produced))
                    times.append(start(arc.source, producing_firing) + arc.delay)
                elif arc.release:
                    times.append(nth_or_last(arc.release, token))
        return max(times)

    times_by_transition = {transition.id: [] for transition in net.transitions}
    for k in range(1, firings + 1):  # Firing by firing, so that the recursion stays shallow.
        for transition, times in times_by_transition.items():
            times.append(start(transition, k))
    return times_by_transition


def circuits(arcs):
    """Yield every elementary circuit once, as a list of arcs from its least node.

    An arc is a `TimedArc`, or a plain tuple of its first fields.
    """
    arcs = [TimedArc(*arc) for arc in arcs]

    def completions(path):
        root = path[0].source
        end = path[-1].target
        if end == root:
            yield path
        elif end > root and all(arc.source != end for arc in path):
            for arc in arcs:
                if arc.source == end:
                    yield from completions([*path, arc])

    for arc in arcs:
        yield from completions([arc])


def tokens_on(circuit):
    return sum(arc.tokens for arc in circuit)


def ratio(circuit):
    """Return a circuit's time over its tokens, which is infinite if it has none."""
    time = Fraction(sum(arc.delay for arc in circuit))
    tokens = tokens_on(circuit)
    return time / tokens if tokens else math.inf


def cycle_time(net):
    """Return the greatest ratio of a circuit, which is infinite for a dead net."""
    return max(map(ratio, circuits(timed_arcs(net))), default=0)


def longest_paths(net, period):
    """Return the longest path for each pair of transitions that has one, in the lengths delay − period·tokens.

    This is the algorithm of Floyd and Warshall.
    """
    ids = [transition.id for transition in net.transitions]
    lengths = {(transition, transition): 0 for transition in ids}

    def offer(source, target, length):
        lengths[source, target] = max(lengths.get((source, target), -math.inf), length)

    for arc in timed_arcs(net):
        offer(arc.source, arc.target, arc.delay - period * arc.tokens)
    for via, source, target in product(ids, repeat=3):
        if (source, via) in lengths and (via, target) in lengths:
            offer(source, target, lengths[source, via] + lengths[via, target])
    return lengths


class Visit(NamedTuple):
    """One operation of one job. The jobs are numbered from 0 through all passes of the sequence."""

    job: int
    step: int


def shop_starts(shop, passes):
    """Return the start of each visit in so many passes, following each job through the shop."""
    jobs_per_pass = len(shop.sequence)

    def part_of(job):
        return shop.sequence[job % jobs_per_pass]

    def route_of(job):
        return shop.parts[part_of(job)].route

    def machine_of(visit):
        return route_of(visit.job)[visit.step].machine

    def visits_of(job):
        return [Visit(job, step) for step in range(len(route_of(job)))]

    def transport_time(origin, destination):
        return shop.transport.get(machine_of(origin), {}).get(machine_of(destination), 0)

    def label_of(job):
        """Return what a machine's order calls a job of the first pass, such as A#2."""
        occurrence = list(shop.sequence[: job + 1]).count(part_of(job))
        return f"{part_of(job)}#{occurrence}"

    @cache
    def queue(machine):
        """Return all the visits to a machine, in its order."""
        first_pass = []
        for job in range(jobs_per_pass):
            first_pass += [visit for visit in visits_of(job) if machine_of(visit) == machine]
        if machine in shop.machines and shop.machines[machine].order:
            unplaced = first_pass
            first_pass = []
            for label in shop.machines[machine].order:
                visit = next(visit for visit in unplaced if label_of(visit.job) == label)
                unplaced.remove(visit)
                first_pass.append(visit)
        return [Visit(job + jobs_per_pass * number, step) for number in range(passes) for job, step in first_pass]

    def earlier_visit(visit, distance):
        """Return the visit that is so many places ahead of this one on its machine, or None."""
        visits = queue(machine_of(visit))
        position = visits.index(visit) - distance
        return visits[position] if position >= 0 else None

    def previous_fixture_user(job):
        """Return the job whose fixture this one gets, or None if it gets a fresh one."""
        fixtures = shop.parts[part_of(job)].fixtures
        if isinstance(fixtures, str):  # The name of a pool that several parts share.
            count = shop.fixtures[fixtures]
            users = [earlier for earlier in range(job) if shop.parts[part_of(earlier)].fixtures == fixtures]
        else:
            count = fixtures
            users = [earlier for earlier in range(job) if part_of(earlier) == part_of(job)]
        return users[-count] if len(users) >= count else None

    @cache
    def departure(visit):
        """Return when a job leaves its machine: once it is done, and there is room at the next one."""
        route = route_of(visit.job)
        time = start(visit) + route[visit.step].time
        if visit.step + 1 == len(route):
            return time
        next_visit = Visit(visit.job, visit.step + 1)
        next_machine = shop.machines.get(machine_of(next_visit))
        if next_machine and next_machine.buffer is not None:
            blocking_visit = earlier_visit(next_visit, next_machine.buffer + next_machine.count)
            if blocking_visit and blocking_visit != visit:
                time = max(time, departure(blocking_visit))
        return time

    @cache
    def start(visit):
        """Return when an operation starts: once its machine is free and set up, and its job or a fixture is there."""
        times = [0]
        machine = shop.machines.get(machine_of(visit))
        predecessor = earlier_visit(visit, machine.count if machine else 1)
        if predecessor:
            setups = machine.setup.get(part_of(predecessor.job), {}) if machine else {}
            times.append(departure(predecessor) + setups.get(part_of(visit.job), 0))
        if visit.step:
            previous_visit = Visit(visit.job, visit.step - 1)
            times.append(departure(previous_visit) + transport_time(previous_visit, visit))
        else:
            fixture_user = previous_fixture_user(visit.job)
            if fixture_user is not None:
                last_visit = visits_of(fixture_user)[-1]
                times.append(departure(last_visit) + transport_time(last_visit, visit))
        return max(times)

    return {visit: start(visit) for job in range(jobs_per_pass * passes) for visit in visits_of(job)}
