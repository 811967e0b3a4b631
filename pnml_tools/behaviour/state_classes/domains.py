"""Firing domains as difference-bound matrices (DBMs), and the domain that follows a firing.

The firing domain of a state class is the set of the times, counted from the last firing, at which its enabled
transitions may fire (Berthomieu and Menasche, 1983). Variable 0 is the time of that last firing, and the variables from
1 up are the enabled transitions in rising order. Entry (i, j) of the matrix is an upper bound on θᵢ − θⱼ, and stands at
`start + i * size + j` of a flat array.

A matrix is canonical if every bound is tight, so two domains are equal just if their matrices are. A firing adds only
constraints on the one variable that fired, so the successor of a canonical matrix is made canonical in O(n²) steps, and
not in the O(n³) of Floyd and Warshall's closure.

A bound is one integer: 2c + 1 for "≤ c", and 2c for "< c". So the smaller integer is the stricter bound.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from pnml_tools.kernels.engine import KernelArray, subroutine
from pnml_tools.model.times import format_time

BELOW_ZERO = 0
AT_MOST_ZERO = 1
#: What a newly enabled transition has in place of its variable in the domain before.
NEWLY_ENABLED = -1


class StaticIntervals(NamedTuple):
    """By transition, the bounds that its firing interval puts on θ and on −θ."""

    latest: KernelArray
    minus_earliest: KernelArray
    #: What stands for no bound. It is greater than the sum of any three bounds.
    infinity: int


class Matrix(NamedTuple):
    """Where a matrix stands in a flat array, and its number of variables."""

    entries: KernelArray
    start: int
    size: int


def bound(value: int, *, is_strict: bool) -> int:
    """Return the integer for "< value" or for "≤ value"."""
    return 2 * value + (not is_strict)


@subroutine
def add(left: int, right: int, infinity: int) -> int:
    """Return the bound on the sum of two differences. It is strict if either is."""
    if left == infinity or right == infinity:
        return infinity
    return left + right - ((left | right) & 1)


@subroutine
def can_fire_first(domain: Matrix, fired: int, lead: KernelArray) -> bool:
    """Return whether the domain has a point at which θ of `fired` minus θₖ is within `lead[k]`, for each k from 1 up.

    A lead is `AT_MOST_ZERO`, or `BELOW_ZERO` for a transition that would win a tie.
    """
    entries, start, size = domain
    for k in range(1, size):
        least_needed = AT_MOST_ZERO if lead[k] == AT_MOST_ZERO else AT_MOST_ZERO + 1
        if entries[start + k * size + fired] < least_needed:
            return False
    return True


@subroutine
def tighten_row(domain: Matrix, lead: KernelArray, row: KernelArray, infinity: int) -> None:
    """Fill `row` with the tight bounds on θ of the transition that fires first minus each θⱼ, given its leads."""
    entries, start, size = domain
    for j in range(size):
        row[j] = infinity
    for k in range(1, size):
        for j in range(1, size):
            row[j] = min(row[j], add(lead[k], entries[start + k * size + j], infinity))


@subroutine
def write_successor(
    intervals: StaticIntervals,
    old: Matrix,
    fired: int,
    row: KernelArray,
    transitions: KernelArray,
    old_variables: KernelArray,
    new: Matrix,
) -> None:
    """Write the canonical domain after a firing, whose time is the new variable 0. `row` is from `tighten_row`.

    By new variable, `transitions` has its transition, and `old_variables` its variable in `old` or `NEWLY_ENABLED`.
    """
    infinity = intervals.infinity
    entries, start, size = new
    entries[start] = AT_MOST_ZERO
    for i in range(1, size):
        old_i = old_variables[i]
        if old_i == NEWLY_ENABLED:
            entries[start + i * size] = intervals.latest[transitions[i]]
            entries[start + i] = intervals.minus_earliest[transitions[i]]
        else:
            entries[start + i * size] = old.entries[old.start + old_i * old.size + fired]
            entries[start + i] = row[old_i]
    for i in range(1, size):
        old_i = old_variables[i]
        latest = entries[start + i * size]
        for j in range(1, size):
            old_j = old_variables[j]
            # All that the firing adds, and all that is known of a new variable, goes by way of variable 0.
            difference = add(latest, entries[start + j], infinity)
            if old_i != NEWLY_ENABLED and old_j != NEWLY_ENABLED:
                difference = min(difference, old.entries[old.start + old_i * old.size + old_j])
            entries[start + i * size + j] = difference
        entries[start + i * size + i] = AT_MOST_ZERO


def domain_lines(matrix: Sequence[int], names: Sequence[str], scale: int, infinity: int) -> list[str]:
    """Return a line for each variable's interval, and one for each bound on a difference that those do not imply.

    `names` are those of the variables from 1 up, and `scale` is the factor by which the times were made whole.
    """
    size = len(names) + 1

    def time_of(encoded: int) -> Fraction:
        return Fraction(encoded // 2, scale)

    def sign_of(encoded: int) -> str:
        return "≤" if encoded % 2 else "<"

    lines = []
    for i, name in enumerate(names, 1):
        minus_earliest = matrix[i]
        latest = matrix[i * size]
        line = f"{format_time(-time_of(minus_earliest))} {sign_of(minus_earliest)} {name}"
        if latest != infinity:
            line += f" {sign_of(latest)} {format_time(time_of(latest))}"
        lines.append(line)
    for i, name in enumerate(names, 1):
        for j, other in enumerate(names, 1):
            difference = matrix[i * size + j]
            if i != j and difference < add(matrix[i * size], matrix[j], infinity):
                lines.append(f"{name} − {other} {sign_of(difference)} {format_time(time_of(difference))}")
    return lines
