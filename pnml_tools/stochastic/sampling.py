"""Draws delays. `dice[0]` is the counter of a run's random stream.

A rule has a row of `ROW` numbers in the table: its kind, a shift, three parameters, and where its breakdowns are
listed, or 0. Those lists and the samples follow the rows.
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
from pnml_tools.stochastic.timed_rules import Timing

ROW = 6
FIXED, EXPONENTIAL, UNIFORM, TRIANGULAR, NORMAL, LOGNORMAL, GAMMA, SAMPLES = range(8)
_KINDS = {"uniform": UNIFORM, "triangular": TRIANGULAR, "normal": NORMAL, "lognormal": LOGNORMAL, "gamma": GAMMA}


def ticks_per_unit(timings: Sequence[Timing]) -> Fraction:
    """Delays are whole ticks, so that sums of fixed ones tie exactly. The shortest mean has a million or more."""
    shortest = min((each.mean for each in timings if each.mean), default=Fraction(1))
    fixed = [each.delay for each in timings if not isinstance(each.delay, Distribution)]
    fixed += (time for each in timings if isinstance(each.delay, Distribution) for time in _atoms(each.delay))
    ticks = Fraction(common_denominator(fixed))
    if ticks * shortest > 2**30:  # Such times do not tie.
        return 2**30 / shortest
    return Fraction(ticks * 2 ** math.ceil(2**20 / (ticks * shortest)).bit_length())


def _atoms(delay: Distribution) -> Sequence[Fraction]:
    return (*delay.parameters, delay.shift) if delay.kind == "samples" else ()


def delay_table(timings: Sequence[Timing], ticks: Fraction) -> Array:
    rows: list[Fraction | int] = []
    samples: list[Fraction] = []
    for timing in timings:
        delay = timing.delay
        if not isinstance(delay, Distribution):
            row: list[Fraction | int] = [FIXED, delay * ticks]
        elif timing.is_exponential:
            row = [EXPONENTIAL, 0, delay.mean * ticks]
        elif delay.kind == "exponential":
            row = [GAMMA, delay.shift * ticks, 1, delay.parameters[0] * ticks]
        elif delay.kind == "samples":
            row = [SAMPLES, delay.shift * ticks, ROW * len(timings) + len(samples), len(delay.parameters)]
            samples += (value * ticks for value in delay.parameters)
        else:
            row = [_KINDS[delay.kind], delay.shift * ticks, *scaled(delay, ticks).parameters]
        rows += row + [0] * (ROW - len(row))
        if timing.breakdowns:
            rows[-1] = ROW * len(timings) + len(samples)
            samples += (
                Fraction(len(timing.breakdowns)),
                *(time * ticks for pair in timing.breakdowns for time in pair),
            )
    return np.array([float(each) for each in (*rows, *samples)])


@subroutine
def uniform(dice: KernelArray) -> float:
    """Strictly between 0 and 1."""
    dice[0] += 1
    return (random_bits(dice[0]) + 0.5) / 4294967296.0


@subroutine
def exponential(dice: KernelArray) -> float:
    return -math.log(uniform(dice))


@subroutine
def _normal(dice: KernelArray) -> float:
    """Box and Muller, 1958."""
    radius = math.sqrt(2 * exponential(dice))
    return radius * math.cos(2 * math.pi * uniform(dice))


@subroutine
def _gamma(dice: KernelArray, shape: float) -> float:
    """Marsaglia and Tsang, 2000."""
    if shape <= 0:
        return 0.0
    boost = math.exp(-exponential(dice) / shape) if shape < 1 else 1.0
    d = (shape + 1 if shape < 1 else shape) - 1 / 3
    while True:
        x = _normal(dice)
        root = 1 + x / math.sqrt(9 * d)
        v = root * root * root
        if v > 0 and -exponential(dice) < x * x / 2 + d - d * v + d * math.log(v):
            return boost * d * v


@subroutine
def _repairs(delays: KernelArray, at: int, dice: KernelArray, work: float) -> float:
    """Failures come only while the work goes on. They have no memory, so no clock outlasts a firing."""
    total = 0.0
    for pair in range(at + 1, at + 1 + 2 * int(delays[at]), 2):
        failure = delays[pair] * exponential(dice)
        while failure < work:
            total += delays[pair + 1] * exponential(dice)
            failure += delays[pair] * exponential(dice)
    return total


@subroutine
def draw(delays: KernelArray, rule: int, dice: KernelArray, racers: int) -> float:
    """In whole ticks, from 0 up. For an exponential delay, the least of so many."""
    at = ROW * rule
    kind, value, a, b, c = delays[at], delays[at + 1], delays[at + 2], delays[at + 3], delays[at + 4]
    if kind == EXPONENTIAL:
        value += a * exponential(dice) / racers
    elif kind == UNIFORM:
        value += a + (b - a) * uniform(dice)
    elif kind == TRIANGULAR:
        part = uniform(dice) * (c - a)
        value += a + math.sqrt(part * (b - a)) if part < b - a else c - math.sqrt((c - a - part) * (c - b))
    elif kind == NORMAL:
        value += a + b * _normal(dice)
    elif kind == LOGNORMAL:
        value += a * math.exp(b * _normal(dice) - b * b / 2)
    elif kind == GAMMA:
        value += b * _gamma(dice, a)
    elif kind == SAMPLES:
        value += delays[int(a) + int(b * uniform(dice))]
    if delays[at + 5]:
        value += _repairs(delays, int(delays[at + 5]), dice, value)
    return max(0.0, float(np.floor(value + 0.5)))
