"""Simulated annealing on a shop's designs (Kirkpatrick, Gelatt and Vecchi, 1983).

A move swaps two parts of the input sequence, moves one, or gives one unit of a resource to another. The Metropolis rule
accepts every move that is no worse, and a worse one with a probability that falls as the temperature does. Each move
costs one run of Howard's algorithm.

A design is an input sequence with an amount of each resource that is sized: fixtures, such as pallets, and buffer
spaces. Its ratio is its cycle time in scaled time, and infinite for a deadlock.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from random import Random
from typing import NamedTuple

from pnml_tools.fms.search.design_space import Amounts, Design, DesignSpace
from pnml_tools.fms.search.order_search import Ratio
from pnml_tools.kernels.deadline import Deadline

#: The first temperature, as a share of the cycle time, and the factor by which it falls until the deadline.
_FIRST_TEMPERATURE = 0.01
_COOLING = 0.05
#: The probability that a move changes the sequence, where both it and the amounts may change.
_SEQUENCE_MOVE = 0.6
#: The probability that such a move is a swap.
_SWAP = 0.5
#: The probability that a unit goes to a resource of the critical circuit.
_CRITICAL_RECIPIENT = 0.8


class Chain(NamedTuple):
    """A stretch of a Markov chain of designs, at one temperature."""

    space: DesignSpace
    start: Design
    #: A text, so that the user's seed, the round and the job can all be part of it.
    seed: str
    temperature: float


def temperature_at(progress: float) -> float:
    """Return the temperature when that share of the time has gone. It falls geometrically."""
    return _FIRST_TEMPERATURE * math.pow(_COOLING, progress)


def run_chain(chain: Chain, seconds: float) -> tuple[Design, Design]:
    """Walk for so long, and return the last design and the best one.

    This runs in a worker process, whose clock is not the caller's. So it takes seconds, and no deadline.
    """
    last = chain.start
    best = chain.start
    for last in metropolis_walk(chain, Deadline(seconds)):
        if last.ratio < best.ratio:
            best = last
    return last, best


def metropolis_walk(chain: Chain, deadline: Deadline) -> Iterator[Design]:
    """Make random moves until the deadline, and yield each design that the Metropolis rule accepts."""
    space = chain.space
    rng = Random(chain.seed)
    current = chain.start
    while not deadline.has_passed:
        sequence = list(current.sequence)
        amounts = dict(current.amounts)
        if space.reorder and (not amounts or rng.random() < _SEQUENCE_MOVE):
            _move_part(sequence, rng)
        elif amounts:
            moved = _with_unit_moved(space, current, rng)
            if moved is None:
                continue
            amounts = moved
        candidate = space.solve(sequence, amounts)
        if _is_accepted(candidate.ratio, current.ratio, chain.temperature, rng):
            current = candidate
            yield current


def _move_part(sequence: list[str], rng: Random) -> None:
    """Swap two random parts of the sequence, or move one to a random position."""
    source = rng.randrange(len(sequence))
    target = rng.randrange(len(sequence))
    if rng.random() < _SWAP:
        sequence[source], sequence[target] = sequence[target], sequence[source]
    else:
        sequence.insert(target, sequence.pop(source))


def _with_unit_moved(space: DesignSpace, design: Design, rng: Random) -> Amounts | None:
    """Return the design's amounts after a random resource got a unit from another; None if no other can spare one."""
    if design.critical_resources and rng.random() < _CRITICAL_RECIPIENT:
        recipient = rng.choice(design.critical_resources)
    else:
        recipient = rng.choice(list(design.amounts))
    donors = [
        resource
        for resource, amount in design.amounts.items()
        if resource.kind == recipient.kind and resource != recipient and amount > space.least_amounts[resource]
    ]
    if not donors:
        return None
    amounts = dict(design.amounts)
    amounts[rng.choice(donors)] -= 1
    amounts[recipient] += 1
    return amounts


def _is_accepted(new: Ratio, old: Ratio, temperature: float, rng: Random) -> bool:
    """Return whether the Metropolis rule accepts a move. One that doubles the ratio, or deadlocks, has no chance."""
    if new <= old:
        return True
    if new >= 2 * old:
        return False
    relative_loss = new / old - 1
    return rng.random() < math.exp(-relative_loss / temperature)
