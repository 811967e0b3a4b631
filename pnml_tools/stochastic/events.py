"""The simulator's kernel. An event costs the rules that watch the places it changes, and a logarithm for each clock."""

from __future__ import annotations

from typing import NamedTuple

from pnml_tools.behaviour.firing import enabling_degree, fire
from pnml_tools.kernels.engine import KernelArray, kernel, subroutine
from pnml_tools.stochastic.clocks import NONE, Clocks, start_clock, stop_clock
from pnml_tools.stochastic.queues import NO_QUEUE, Queues, oldest_arrival, record_change
from pnml_tools.stochastic.sampling import EXPONENTIAL, ROW, draw, exponential, uniform

#: Why the kernel returned.
DONE, DEAD, TIMELESS, NEEDS_CLOCKS, NEEDS_CELLS = range(5)
#: The cells of `counters`: the events so far, those since time last passed, the cases that have ended, and whether any
#: rule may lack clocks.
EVENTS, IN_INSTANT, CASES, PENDING = range(4)
#: The cells of `times`. All times of a run count from the origin, which moves on so that they stay small.
NOW, CASE_START, ORIGIN = range(3)
#: The ticks after which the origin moves. Up to twice as many, a float holds every whole number.
_HORIZON = 2.0**52


class Model(NamedTuple):
    """The rules, which all runs share."""

    first: KernelArray
    table: KernelArray
    ranks: KernelArray
    servers: KernelArray
    #: 0 for a rule that decides nothing, and so needs no key.
    weights: KernelArray
    delays: KernelArray
    #: Each place's first slot, then the slots: the rules whose enabling depends on the place.
    watchers: KernelArray
    #: By rule, the place whose oldest token is its key, or `NONE`.
    queue: KernelArray


class RunState(NamedTuple):
    marking: KernelArray
    dice: KernelArray
    counters: KernelArray
    times: KernelArray
    #: By rule: its firings in progress, which for an exponential one share a single clock; and its firings so far.
    degree: KernelArray
    firings: KernelArray
    #: The integrals of each degree and then of each place's tokens, and the times up to which they are taken.
    integrals: KernelArray
    taken_to: KernelArray
    #: By rank, the key of the last firing, and its time.
    last_keys: KernelArray
    last_times: KernelArray
    #: Rings of the latest rules that fired, and of the latest times of a case.
    trace: KernelArray
    case_times: KernelArray


@subroutine
def _integrate(run: RunState, index: int, level: int, now: float) -> None:
    run.integrals[index] += level * (now - run.taken_to[index])
    run.taken_to[index] = now


@subroutine
def _adjust_clocks(model: Model, run: RunState, clocks: Clocks, queues: Queues, rule: int, now: float) -> bool:
    """Give a rule as many firings in progress as it may have. False if the spare clocks ran out first."""
    wanted, had = enabling_degree(model.first, model.table, run.marking, rule, model.servers[rule]), run.degree[rule]
    is_queued = model.queue[rule] != NONE
    if wanted == had and not (had and is_queued):  # Its oldest token may have gone.
        return True
    _integrate(run, rule, had, now)
    is_shared = model.delays[ROW * rule] == EXPONENTIAL
    while had > wanted or ((is_shared or is_queued) and had):
        stop_clock(clocks, clocks.newest[rule])
        had = 0 if is_shared else had - 1
    while had < wanted and clocks.running[0] < len(clocks.heap):
        delay, rank, key = draw(model.delays, rule, run.dice, wanted if is_shared else 1), model.ranks[rule], 0.0
        if is_queued:
            key = oldest_arrival(queues, model.queue[rule]) + uniform(run.dice)
        elif model.weights[rule]:
            key = exponential(run.dice) / model.weights[rule]
            key += run.last_keys[rank] if not delay and run.last_times[rank] == now else 0.0
        start_clock(clocks, rule, now + delay, rank, key)
        had = wanted if is_shared else had + 1
    run.degree[rule] = had
    return bool(had == wanted)


@subroutine
def _move_origin(run: RunState, clocks: Clocks, now: float) -> None:
    """Count all times from now on, so that a short delay is not lost when it is added to a late time."""
    for slot in range(clocks.running[0]):
        clocks.due[slot] -= now
    for index in range(len(run.taken_to)):
        run.taken_to[index] -= now
    for rank in range(len(run.last_times)):
        run.last_times[rank] -= now
    run.times[CASE_START] -= now
    run.times[ORIGIN] += now


@subroutine
def _adjust_after(model: Model, run: RunState, clocks: Clocks, queues: Queues, fired: int, now: float) -> bool:
    """Adjust the clocks of a rule that has fired, and of those that watch its places. False if clocks ran out."""
    first_change = model.first[4 * fired + 2]
    end = model.first[4 * fired + 4]
    # The rule itself comes first, as if it alone watched a place before the others. One call compiles much sooner.
    for i in range(first_change - 2, end, 2):
        is_own_turn = i < first_change
        start = 0 if is_own_turn else model.watchers[model.table[i]]
        stop = 1 if is_own_turn else model.watchers[model.table[i] + 1]
        for slot in range(start, stop):
            rule = fired if is_own_turn else model.watchers[slot]
            if (is_own_turn or rule != fired) and not _adjust_clocks(model, run, clocks, queues, rule, now):
                return False
    return True


@kernel(step=20, compiling=7.6)
def advance(
    model: Model,
    run: RunState,
    clocks: Clocks,
    queues: Queues,
    restart: int,
    longest_instant: int,
    cells: int,
    until: int,
) -> int:
    """Go on until there have been so many events, or it needs more clocks, or the `cells` that one firing may fill."""
    counters, rules, now = run.counters, len(run.degree), run.times[NOW]
    for rule in range(rules if counters[PENDING] else 0):
        if not _adjust_clocks(model, run, clocks, queues, rule, now):
            return NEEDS_CLOCKS
    counters[PENDING] = 0
    while counters[EVENTS] < until:
        if not clocks.running[0]:
            return DEAD
        if queues.spare[1] < cells:
            return NEEDS_CELLS
        clock = clocks.heap[0]
        counters[IN_INSTANT] = counters[IN_INSTANT] + 1 if clocks.due[0] == now else 0
        if counters[IN_INSTANT] > longest_instant:
            return TIMELESS
        rule, now = clocks.rule[clock], clocks.due[0]
        if now > _HORIZON:
            _move_origin(run, clocks, now)
            now = 0.0
        run.times[NOW], run.last_times[clocks.rank[clock]] = now, now
        run.last_keys[clocks.rank[clock]] = clocks.key[clock]
        stop_clock(clocks, clock)
        _integrate(run, rule, run.degree[rule], now)
        run.degree[rule] = 0 if clocks.newest[rule] == NONE else run.degree[rule] - 1
        for i in range(model.first[4 * rule + 2], model.first[4 * rule + 4], 2):
            _integrate(run, rules + model.table[i], run.marking[model.table[i]], now)
            if cells and queues.oldest[model.table[i]] != NO_QUEUE:
                record_change(queues, model.table[i], model.table[i + 1], counters[EVENTS] + 1)
        fire(model.first, model.table, run.marking, rule)
        run.trace[counters[EVENTS] & (len(run.trace) - 1)] = rule
        run.firings[rule] += 1
        counters[EVENTS] += 1
        if rule == restart:
            run.case_times[counters[CASES] % len(run.case_times)] = now - run.times[CASE_START]
            run.times[CASE_START], counters[CASES] = now, counters[CASES] + 1
        if not _adjust_after(model, run, clocks, queues, rule, now):
            counters[PENDING] = 1
            return NEEDS_CLOCKS
    return DONE
