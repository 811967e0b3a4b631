"""Draws the random delays of a simulation, in whole ticks.

The generator is counter-based: the RNG state `rng` is an array whose one entry counts the numbers drawn, from a start
that depends on the seed.

All delays are described in one table of floats. Each rule has a row there: the kind of its delay, a shift, three
parameters, and where its breakdowns are listed, or 0. Those lists and the samples of empirical distributions follow the
rows. A list of breakdowns has their number, and then the mean times to failure and to repair of each.

A tick is the simulator's own unit of time, which `ticks_per_unit` fits to the net. A rule is a transition of the net as
timed_rules.py rewrites it. A `@subroutine` is plain Python that numba can compile into the simulator's loop.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from pnml_tools.kernels.arrays import Array
from pnml_tools.kernels.bits import random_bits
from pnml_tools.kernels.engine import KernelArray, subroutine
from pnml_tools.model.distribution import Distribution, scaled
from pnml_tools.model.times import common_denominator
from pnml_tools.stochastic.timed_rules import RuleTiming

#: The columns of a rule's row, and its length.
_KIND, _SHIFT, _FIRST, _SECOND, _THIRD, _BREAKDOWNS, _ROW = range(7)
_FIXED, _EXPONENTIAL, _UNIFORM, _TRIANGULAR, _NORMAL, _LOGNORMAL, _GAMMA, _SAMPLES = range(8)
_KINDS = {"uniform": _UNIFORM, "triangular": _TRIANGULAR, "normal": _NORMAL, "lognormal": _LOGNORMAL, "gamma": _GAMMA}
#: The shortest mean delay lasts from about a million to a billion ticks.
_LEAST_TICKS = 2**20
_MOST_TICKS = 2**30


def ticks_per_unit(timings: Sequence[RuleTiming]) -> Fraction:
    """Return the ticks in a time unit. Fixed delays are whole ticks if possible, so that their sums tie exactly."""
    shortest = min((timing.mean for timing in timings if timing.mean), default=Fraction(1))
    exact_times: list[Fraction] = []
    for timing in timings:
        if not isinstance(timing.delay, Distribution):
            exact_times.append(timing.delay)
        elif timing.delay.kind == "samples":
            exact_times += [*timing.delay.parameters, timing.delay.shift]
    ticks = Fraction(common_denominator(exact_times))
    if ticks * shortest > _MOST_TICKS:  # Such times do not tie.
        return _MOST_TICKS / shortest
    doublings = math.ceil(_LEAST_TICKS / (ticks * shortest)).bit_length()
    return Fraction(ticks * 2**doublings)


def delay_table(timings: Sequence[RuleTiming], ticks: Fraction) -> Array:
    """Return the table from which `draw_delay` works, for so many ticks in a time unit."""
    rows: list[Fraction | int] = []
    appendix: list[Fraction | int] = []
    appendix_start = _ROW * len(timings)
    for timing in timings:
        delay = timing.delay
        row: list[Fraction | int]
        if not isinstance(delay, Distribution):
            row = [_FIXED, delay * ticks]
        elif timing.is_exponential:
            row = [_EXPONENTIAL, 0, delay.mean * ticks]
        elif delay.kind == "exponential":  # With a shift or with breakdowns it is not memoryless.
            row = [_GAMMA, delay.shift * ticks, 1, delay.parameters[0] * ticks]
        elif delay.kind == "samples":
            row = [_SAMPLES, delay.shift * ticks, appendix_start + len(appendix), len(delay.parameters)]
            appendix += [sample * ticks for sample in delay.parameters]
        else:
            row = [_KINDS[delay.kind], delay.shift * ticks, *scaled(delay, ticks).parameters]
        row += [0] * (_ROW - len(row))
        if timing.breakdowns:
            row[_BREAKDOWNS] = appendix_start + len(appendix)
            appendix.append(len(timing.breakdowns))
            for mtbf, mttr in timing.breakdowns:
                appendix += [mtbf * ticks, mttr * ticks]
        rows += row
    return np.array([float(number) for number in (*rows, *appendix)])


@subroutine
def is_memoryless(delays: KernelArray, rule: int) -> bool:
    """Return whether a rule's delay is exponential, so that its clock may be drawn afresh at any time."""
    return bool(delays[_ROW * rule + _KIND] == _EXPONENTIAL)


@subroutine
def uniform(rng: KernelArray) -> float:
    """Return a uniform random number strictly between 0 and 1."""
    rng[0] += 1
    return (random_bits(rng[0]) + 0.5) / 2.0**32


@subroutine
def exponential(rng: KernelArray) -> float:
    """Return an exponential random number with the mean 1."""
    return -math.log(uniform(rng))


@subroutine
def _normal(rng: KernelArray) -> float:
    """Return a standard normal random number (Box and Muller, 1958)."""
    radius = math.sqrt(2 * exponential(rng))
    return radius * math.cos(2 * math.pi * uniform(rng))


@subroutine
def _gamma(rng: KernelArray, shape: float) -> float:
    """Return a gamma random number of the scale 1 (Marsaglia and Tsang, 2000, whose letters these are)."""
    if shape <= 0:
        return 0.0
    boost = 1.0
    d = shape - 1 / 3
    if shape < 1:  # The method needs a shape from 1 up, so draw for shape + 1 and scale that down.
        boost = math.exp(-exponential(rng) / shape)
        d = shape + 1 - 1 / 3
    while True:
        x = _normal(rng)
        root = 1 + x / math.sqrt(9 * d)
        v = root * root * root
        if v > 0 and -exponential(rng) < x * x / 2 + d - d * v + d * math.log(v):
            return boost * d * v


@subroutine
def _repair_time(delays: KernelArray, breakdowns: int, rng: KernelArray, work: float) -> float:
    """Return the time of all repairs during so much work, for the list of breakdowns at that position of the table.

    Failures come only while the work goes on. They have no memory, so no clock for them outlasts a firing.
    """
    total = 0.0
    for i in range(int(delays[breakdowns])):
        mtbf = delays[breakdowns + 1 + 2 * i]
        mttr = delays[breakdowns + 2 + 2 * i]
        next_failure = mtbf * exponential(rng)
        while next_failure < work:
            total += mttr * exponential(rng)
            next_failure += mtbf * exponential(rng)
    return total


@subroutine
def draw_delay(delays: KernelArray, rule: int, rng: KernelArray, competing: int) -> float:
    """Return a delay of a rule in whole ticks, from 0 up. For an exponential one, the least of `competing` draws."""
    row = _ROW * rule
    kind = delays[row + _KIND]
    delay = delays[row + _SHIFT]
    first = delays[row + _FIRST]
    second = delays[row + _SECOND]
    if kind == _EXPONENTIAL:
        mean = first
        delay += mean * exponential(rng) / competing
    elif kind == _UNIFORM:
        low, high = first, second
        delay += low + (high - low) * uniform(rng)
    elif kind == _TRIANGULAR:  # By the inverse of its distribution function.
        low, mode, high = first, second, delays[row + _THIRD]
        position = uniform(rng) * (high - low)
        if position < mode - low:
            delay += low + math.sqrt(position * (mode - low))
        else:
            delay += high - math.sqrt((high - low - position) * (high - mode))
    elif kind == _NORMAL:
        mean, deviation = first, second
        delay += mean + deviation * _normal(rng)
    elif kind == _LOGNORMAL:
        mean, sigma = first, second
        delay += mean * math.exp(sigma * _normal(rng) - sigma * sigma / 2)
    elif kind == _GAMMA:
        shape, scale = first, second
        delay += scale * _gamma(rng, shape)
    elif kind == _SAMPLES:
        first_sample, sample_count = first, second
        delay += delays[int(first_sample) + int(sample_count * uniform(rng))]
    if delays[row + _BREAKDOWNS]:
        delay += _repair_time(delays, int(delays[row + _BREAKDOWNS]), rng, delay)
    return max(0.0, float(np.floor(delay + 0.5)))
