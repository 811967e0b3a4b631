"""Random walks, which find a deadlock that lies too deep for a breadth-first search."""

from collections.abc import Sequence

import numpy as np

from pnml_tools.behaviour.firing import MOST_TOKENS, Rules, fire, is_enabled, keep_highest
from pnml_tools.kernels.bits import random_bits
from pnml_tools.kernels.engine import KernelArray, kernel
from pnml_tools.kernels.pace import next_call

_LONGEST = 1 << 17


class Walks:
    """Walks of growing lengths from one marking. Each has its own habit, so that they do not all stay near it."""

    def __init__(self, net: Rules, start: Sequence[int]) -> None:
        self._net, self._start = net, np.array(start, dtype=np.int64)
        self.most, self.fired = self._start.copy(), np.zeros(len(net.rules), dtype=np.int64)
        self._marking, self._enabled = self._start.copy(), np.zeros(len(net.rules), dtype=np.int64)
        self._trace, self._number, self._length = np.zeros(_LONGEST, dtype=np.int64), 0, 0

    def advance(self) -> list[int] | None:
        """Walk for a moment. Returns the trace to a dead marking, if it comes to one."""
        engine, steps = next_call(_walk)
        while steps > 0:
            # Luby's sequence: many short walks, and now and then a long one.
            longest = min(_LONGEST, 64 * ((self._number + 1) & -(self._number + 1)) ** 2)
            stop = min(longest, self._length + 1 + steps // (1 + len(self._enabled) // 4))
            arrays = self._marking, self._enabled, self.most, self.fired, self._trace
            length = engine.run(_walk, *self._net.arrays, *arrays, self._number, self._length, stop)
            steps -= 50 + (stop - self._length) * (1 + len(self._enabled) // 4)
            self._length = length
            if length < stop or length == longest:
                self._marking[:], self._number, self._length = self._start, self._number + 1, 0
                if 0 <= length < stop:
                    trace: list[int] = self._trace[:length].tolist()
                    return trace
        return None


@kernel(step=2, compiling=2.1)
def _walk(
    first: KernelArray,
    table: KernelArray,
    priorities: KernelArray,
    marking: KernelArray,
    enabled: KernelArray,
    most: KernelArray,
    fired: KernelArray,
    trace: KernelArray,
    number: int,
    length: int,
    stop: int,
) -> int:
    """Extend the walk of that number up to `stop` firings. Returns its length, or -1 if a count grew too large.

    One walk in three picks evenly. One has favourite transitions, and one repeats a firing for as long as it can.
    """
    habit = random_bits(number) % 3
    for step in range(length, stop):
        count = 0
        for t in range(len(enabled)):
            if is_enabled(first, table, marking, t):
                enabled[count] = t
                count += 1
        count = keep_highest(priorities, enabled, count)
        if not count:
            return step
        chance = random_bits((number << 20) + step)
        chosen = enabled[(chance >> 4) % count]
        for k in range(count if habit and chance & 15 else 0):
            t = enabled[k]
            is_favourite = habit == 1 and random_bits((number << 31) + t) > random_bits((number << 31) + chosen)
            if is_favourite or (habit == 2 and step and t == trace[step - 1]):
                chosen = t
        fire(first, table, marking, chosen)
        trace[step], fired[chosen] = chosen, 1
        for i in range(first[4 * chosen + 2], first[4 * chosen + 4], 2):
            most[table[i]] = max(most[table[i]], marking[table[i]])
            if marking[table[i]] > MOST_TOKENS:
                return -1
    return stop
