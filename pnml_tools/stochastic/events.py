"""The kernel of the discrete-event simulator, with race semantics and enabling memory.

Each enabled rule has as many clocks as its enabling degree. An event is the firing of the rule whose clock is due
first. After it, only the rules that watch a changed place start or stop clocks, and all other clocks run on. So an
event costs those rules, and a logarithm for each clock. Times are in ticks.

A kernel is plain Python over arrays that runs interpreted or compiled by numba, and each `@subroutine` is compiled into
it. A rule is a transition of the net as timed_rules.py rewrites it. It races: its tokens stay in place until its clock
is due, and if another rule takes them, that clock stops. A tick is the simulator's own unit of time, in which every
delay is a whole number.
"""

from __future__ import annotations

from typing import NamedTuple

from pnml_tools.behaviour.firing import ArcTable, Priorities, changing_arcs, enabling_degree, fire, superiors_of
from pnml_tools.kernels.engine import KernelArray, kernel, subroutine
from pnml_tools.stochastic.clocks import NO_CLOCK, Clocks, is_before, raise_key, start_clock, stop_clock
from pnml_tools.stochastic.queues import NO_QUEUE, SPARE_COUNT, Queues, oldest_arrival, record_change
from pnml_tools.stochastic.sampling import draw_delay, exponential, is_memoryless, uniform

#: Why the kernel returned. In a timeless trap, rules fire for ever while no time passes.
DONE, DEADLOCK, TIMELESS_TRAP, NEEDS_CLOCKS, NEEDS_QUEUE_ENTRIES = range(5)
#: The entries of `counters`: the events so far, those since time last passed, the cases that have ended, and whether
#: any rule may lack clocks.
EVENTS, EVENTS_IN_INSTANT, CASES, LACKS_CLOCKS, COUNTERS = range(5)
#: The entries of `times`. All times of a replication count from the origin, which moves on so that they stay small.
NOW, CASE_START, ORIGIN, TIMES = range(4)
NO_RULE = -1
#: The ticks after which the origin moves. Up to twice as many, a float holds every whole number.
_HORIZON = 2.0**52


class SimulatedNet(NamedTuple):
    """The rules, which all replications share."""

    arcs: ArcTable
    priorities: Priorities
    #: By rule. The weight is 0 for a rule that decides nothing, and so needs no key for its ties.
    servers: KernelArray
    weights: KernelArray
    #: The table of sampling.py.
    delays: KernelArray
    #: As `flat_lists`, the rules whose enabling depends on each place p: `watchers[watchers[p]:watchers[p + 1]]`.
    watchers: KernelArray
    #: By rule, the place whose oldest token breaks its ties, or `NO_QUEUE`.
    queue: KernelArray
    #: By rule, the entry of `rng` from which it draws. As a rule all share the first.
    streams: KernelArray


class RunSettings(NamedTuple):
    """The numbers that steer the kernel's main loop."""

    #: The rule that starts a workflow's next case, or `NO_RULE`.
    restart: int
    #: More events than these in one instant are taken for a timeless trap.
    longest_instant: int
    #: The most tokens that one firing puts into queues.
    most_queued: int


class RunState(NamedTuple):
    """The state of one replication, beside its clocks and queues, and the totals that it has gathered."""

    marking: KernelArray
    rng: KernelArray
    counters: KernelArray
    times: KernelArray
    #: By rule: its firings in progress, which for an exponential one share a single clock; and its firings so far.
    in_progress: KernelArray
    firings: KernelArray
    #: The integrals over time of each rule's firings in progress and then of each place's tokens, and the times up to
    #: which they are taken.
    integrals: KernelArray
    integrated_to: KernelArray
    #: By rank, the key of the last firing, and its time.
    last_keys: KernelArray
    last_times: KernelArray
    #: Ring buffers of the latest rules that fired, whose length is a power of two; and of the latest times of a case.
    trace: KernelArray
    case_times: KernelArray


@subroutine
def _integrate(run: RunState, index: int, level: int, now: float) -> None:
    """Bring an integral up to now. This is done before each change of its level."""
    run.integrals[index] += level * (now - run.integrated_to[index])
    run.integrated_to[index] = now


@subroutine
def _swap_stream(rng: KernelArray, stream: int) -> None:
    """Exchange the state of a stream with the first, from which all numbers are drawn. A second call undoes that."""
    rng[0], rng[stream] = rng[stream], rng[0]


@subroutine
def _adjust_clocks(net: SimulatedNet, run: RunState, clocks: Clocks, queues: Queues, rule: int, now: float) -> bool:
    """Give a rule as many firings in progress as its enabling degree. Return False if the spare clocks ran out."""
    degree = enabling_degree(net.arcs, run.marking, rule, net.servers[rule])
    in_progress = run.in_progress[rule]
    is_queued = net.queue[rule] != NO_QUEUE
    needs_new_key = is_queued and in_progress > 0  # Its oldest token may have gone.
    if degree == in_progress and not needs_new_key:
        return True
    _integrate(run, rule, in_progress, now)

    shares_one_clock = is_memoryless(net.delays, rule)
    kept = 0 if shares_one_clock or is_queued else degree
    while in_progress > kept:
        stop_clock(clocks, clocks.newest[rule])
        in_progress = 0 if shares_one_clock else in_progress - 1

    _swap_stream(run.rng, net.streams[rule])
    while in_progress < degree and clocks.running[0] < len(clocks.heap):
        started = degree if shares_one_clock else 1
        delay = draw_delay(net.delays, rule, run.rng, started)
        rank = net.priorities.ranks[rule]
        key = 0.0
        if is_queued:
            key = oldest_arrival(queues, net.queue[rule]) + uniform(run.rng)
        elif net.weights[rule]:
            key = exponential(run.rng) / net.weights[rule]
            if not delay and run.last_times[rank] == now:
                # The keys that lost this instant's last choice are known to exceed the winner's. So must a new one.
                key += run.last_keys[rank]
        start_clock(clocks, rule, now + delay, rank, key)
        in_progress += started
    _swap_stream(run.rng, net.streams[rule])
    run.in_progress[rule] = in_progress
    return bool(in_progress == degree)


@subroutine
def _adjust_after(net: SimulatedNet, run: RunState, clocks: Clocks, queues: Queues, fired: int, now: float) -> bool:
    """Adjust the clocks of a rule that has fired, and of those that watch its places. Return False if clocks ran out.

    The rule itself comes first, as if it alone watched one more place before the others. That leaves just one call of
    `_adjust_clocks` to be inlined, which compiles much sooner.
    """
    changes = changing_arcs(net.arcs, fired)
    for arc in range(changes.start - 1, changes.stop):
        is_fired_rules_turn = arc < changes.start
        first_watcher = 0
        end_of_watchers = 1
        if not is_fired_rules_turn:
            p = net.arcs.places[arc]
            first_watcher = net.watchers[p]
            end_of_watchers = net.watchers[p + 1]
        for position in range(first_watcher, end_of_watchers):
            rule = fired if is_fired_rules_turn else net.watchers[position]
            if rule == fired and not is_fired_rules_turn:
                continue
            if not _adjust_clocks(net, run, clocks, queues, rule, now):
                return False
    return True


@subroutine
def _is_outranked(net: SimulatedNet, clocks: Clocks, clock: int) -> bool:
    """Return whether a rule that is listed above that of a clock has a clock which is due at the same time."""
    due = clocks.due[clocks.slot[clock]]
    for position in superiors_of(net.priorities, clocks.rule[clock]):
        other = clocks.newest[net.priorities.superiors[position]]
        while other != NO_CLOCK:
            if clocks.due[clocks.slot[other]] == due:
                return True
            other = clocks.older[other]
    return False


@subroutine
def _first_not_outranked(net: SimulatedNet, run: RunState, clocks: Clocks) -> int:
    """Return the clock that fires, where the first of the heap is outranked by more than its rank. This scans them all.

    The outranked clocks with a lower key took no part in this choice. So they draw new keys beyond the winner's.
    """
    due = clocks.due[0]
    winner: int = NO_CLOCK
    for slot in range(clocks.running[0]):
        clock = clocks.heap[slot]
        is_candidate = clocks.due[slot] == due and not _is_outranked(net, clocks, clock)
        if is_candidate and (winner == NO_CLOCK or is_before(clocks, due, clock, due, winner)):
            winner = clock
    for rule in range(len(clocks.newest)):
        clock = clocks.newest[rule]
        while clock != NO_CLOCK:
            is_tied = clocks.due[clocks.slot[clock]] == due and clocks.rank[clock] == clocks.rank[winner]
            if is_tied and net.weights[rule] and clocks.key[clock] < clocks.key[winner]:
                raise_key(clocks, clock, clocks.key[winner] + exponential(run.rng) / net.weights[rule])
            clock = clocks.older[clock]
    return winner


@subroutine
def _move_origin(run: RunState, clocks: Clocks, now: float) -> None:
    """Count all times from now on, so that a short delay is not lost when it is added to a late time."""
    for slot in range(clocks.running[0]):
        clocks.due[slot] -= now
    for index in range(len(run.integrated_to)):
        run.integrated_to[index] -= now
    for rank in range(len(run.last_times)):
        run.last_times[rank] -= now
    run.times[CASE_START] -= now
    run.times[ORIGIN] += now


@kernel(step_microseconds=20, compile_seconds=3.5)
def advance(net: SimulatedNet, run: RunState, clocks: Clocks, queues: Queues, settings: RunSettings, until: int) -> int:
    """Simulate until there have been so many events in all, and return why that ended.

    After `NEEDS_CLOCKS` or `NEEDS_QUEUE_ENTRIES` the caller adds spare ones, and the next call goes on from there.
    """
    restart, longest_instant, most_queued = settings
    arcs = net.arcs
    counters = run.counters
    rule_count = len(run.in_progress)
    now = run.times[NOW]
    if counters[LACKS_CLOCKS]:
        for rule in range(rule_count):
            if not _adjust_clocks(net, run, clocks, queues, rule, now):
                return NEEDS_CLOCKS
        counters[LACKS_CLOCKS] = 0

    while counters[EVENTS] < until:
        if not clocks.running[0]:
            return DEADLOCK
        if queues.spare[SPARE_COUNT] < most_queued:
            return NEEDS_QUEUE_ENTRIES

        # Let time pass until the first clock is due.
        clock = clocks.heap[0]
        if len(net.priorities.superiors) and _is_outranked(net, clocks, clock):
            clock = _first_not_outranked(net, run, clocks)
        rule = clocks.rule[clock]
        counters[EVENTS_IN_INSTANT] = counters[EVENTS_IN_INSTANT] + 1 if clocks.due[0] == now else 0
        if counters[EVENTS_IN_INSTANT] > longest_instant:
            return TIMELESS_TRAP
        now = clocks.due[0]
        if now > _HORIZON:
            _move_origin(run, clocks, now)
            now = 0.0
        run.times[NOW] = now
        rank = clocks.rank[clock]
        run.last_times[rank] = now
        run.last_keys[rank] = clocks.key[clock]

        # End its firing. A clock that was shared takes the rule's other firings with it, until they are drawn afresh.
        stop_clock(clocks, clock)
        _integrate(run, rule, run.in_progress[rule], now)
        run.in_progress[rule] = 0 if clocks.newest[rule] == NO_CLOCK else run.in_progress[rule] - 1
        for arc in changing_arcs(arcs, rule):
            p = arcs.places[arc]
            _integrate(run, rule_count + p, run.marking[p], now)
            if most_queued and queues.oldest[p] != NO_QUEUE:
                record_change(queues, p, arcs.tokens[arc], counters[EVENTS] + 1)
        fire(arcs, run.marking, rule)

        run.trace[counters[EVENTS] & (len(run.trace) - 1)] = rule
        run.firings[rule] += 1
        counters[EVENTS] += 1
        if rule == restart:
            run.case_times[counters[CASES] % len(run.case_times)] = now - run.times[CASE_START]
            run.times[CASE_START] = now
            counters[CASES] += 1

        if not _adjust_after(net, run, clocks, queues, rule, now):
            counters[LACKS_CLOCKS] = 1
            return NEEDS_CLOCKS
    return DONE
