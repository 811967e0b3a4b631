"""The minimal semiflows of a matrix C, the non-negative solutions of y·C = 0, by Farkas's algorithm on sparse rows.

It starts with the rows of C, and eliminates one column after another: each row that is positive there is combined with
each that is negative, so that the entry cancels. Only combinations of minimal support are kept. The arithmetic is
exact. The rows can grow exponentially in number, so the column that adds the fewest goes first.

Two kinds of row have numbers. A row of C keeps the number that the caller gave it, and those numbers are the members of
a support. A working row, which is a combination of rows of C, gets a serial number that never leaves this module.
"""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import count, product
from typing import Literal, NamedTuple

from pnml_tools.kernels.deadline import Deadline


class _Combination(NamedTuple):
    """A weighted sum of the rows of C that is zero in the columns that are eliminated. Neither mapping holds zeros."""

    #: By row of C. The keys are its support.
    weights: dict[int, int]
    #: Its entries in the other columns. Without any, it is a semiflow.
    entries: dict[int, int]


class _EliminationCost(NamedTuple):
    """What it costs to eliminate a column. The size breaks ties, so that long rows are merged last."""

    added_rows: int
    support_size: int


class Semiflows:
    """Runs Farkas's algorithm on the `rows` of C, which are given by number, each with its entries by column.

    It stops early at the deadline, at Ctrl-C, or when it has `most_added_rows` more rows than at first.
    """

    def __init__(self, rows: Mapping[int, dict[int, int]], most_added_rows: int, deadline: Deadline) -> None:
        #: The working rows by serial number. The sets below hold such serial numbers too.
        self._rows: dict[int, _Combination] = {}
        self._row_numbers = count()
        self._most_rows = most_added_rows + len(rows)
        self._deadline = deadline
        #: By column, the rows that are positive there, and those that are negative.
        self._positive: defaultdict[int, set[int]] = defaultdict(set)
        self._negative: defaultdict[int, set[int]] = defaultdict(set)
        #: The working rows, each under the first member of its support, so that `_have_minimal_sum` need not try all.
        #: Any one member would do: a support that lies within a set has every member there.
        self._by_first_member: defaultdict[int, set[int]] = defaultdict(set)
        for number, entries in rows.items():
            self._add(_Combination({number: 1}, dict(entries)))
        #: Why it stopped early, if it did.
        self.obstacle: Literal["size", "time"] | None = None
        with deadline.ended_by_interrupt():
            self._eliminate_all()
        if deadline.was_interrupted:
            self.obstacle = "time"

    def minimal(self) -> list[dict[int, int]]:
        """Return the semiflows as weights by row of C, shortest first. Each is minimal even after an early stop."""
        semiflows = [sorted(row.weights.items()) for row in self._rows.values() if not row.entries]
        semiflows.sort(key=lambda weights: (len(weights), weights))
        return [dict(weights) for weights in semiflows]

    def _add(self, row: _Combination) -> None:
        """Give a working row the next serial number, and enter it in the indexes."""
        number = next(self._row_numbers)
        self._rows[number] = row
        self._by_first_member[next(iter(row.weights))].add(number)
        for column, entry in row.entries.items():
            same_sign = self._negative if entry < 0 else self._positive
            same_sign[column].add(number)

    def _remove(self, number: int) -> None:
        """Take the working row with that serial number out of the matrix and the indexes."""
        row = self._rows.pop(number)
        self._by_first_member[next(iter(row.weights))].remove(number)
        for column, entry in row.entries.items():
            same_sign = self._negative if entry < 0 else self._positive
            same_sign[column].remove(number)

    def _cost(self, column: int) -> _EliminationCost:
        """Return the cost of eliminating a column. One row of each sign stands for the size of all."""
        support_size = 0
        for numbers in (self._positive[column], self._negative[column]):
            if numbers:
                support_size += len(self._rows[next(iter(numbers))].weights)
        return _EliminationCost(self._added_rows(column), support_size)

    def _added_rows(self, column: int) -> int:
        """Return by how many rows the matrix grows at most, if the column is eliminated."""
        positive = len(self._positive[column])
        negative = len(self._negative[column])
        return positive * negative - positive - negative

    def _eliminate_all(self) -> None:
        """Eliminate the columns, the cheapest first.

        A column is queued again when the rows that it would add change, but for the size of its rows only once that
        has doubled. Otherwise one long row, as of a fork, would move all its columns at each step.
        """
        queued_cost = {column: self._cost(column) for column in {*self._positive, *self._negative}}
        heap = sorted((cost, column) for column, cost in queued_cost.items())

        def queue_again(column: int) -> None:
            queued_cost[column] = self._cost(column)
            heapq.heappush(heap, (queued_cost[column], column))

        while heap and not self.obstacle:
            cost, column = heapq.heappop(heap)
            if queued_cost.get(column) != cost:  # The entry is outdated.
                continue
            if self._cost(column).support_size > 2 * cost.support_size:
                queue_again(column)
                continue
            del queued_cost[column]
            for other in self._eliminate(column) & queued_cost.keys():
                if self._added_rows(other) != queued_cost[other].added_rows:
                    queue_again(other)

    def _eliminate(self, column: int) -> set[int]:
        """Replace the rows that have the column by their combinations, and return the columns whose cost may differ."""
        positive_rows = sorted(self._positive[column])
        negative_rows = sorted(self._negative[column])
        combinations: list[_Combination] = []
        for positive, negative in product(positive_rows, negative_rows):
            if self._deadline.has_passed:
                self.obstacle = "time"
                return set()
            if len(self._rows) + len(combinations) > self._most_rows:
                self.obstacle = "size"
                return set()
            if self._have_minimal_sum(positive, negative):
                combinations.append(_cancelling(self._rows[positive], self._rows[negative], column))
        touched_columns: set[int] = set()
        for number in (*positive_rows, *negative_rows):
            touched_columns.update(self._rows[number].entries)
            self._remove(number)
        for row in combinations:
            self._add(row)
        return touched_columns

    def _have_minimal_sum(self, one: int, other: int) -> bool:
        """Return whether no third row has its support within the joint support of two, given by serial number."""
        support = self._rows[one].weights.keys() | self._rows[other].weights.keys()
        for member in support:
            for number in self._by_first_member.get(member, ()):
                if number not in (one, other) and self._rows[number].weights.keys() <= support:
                    return False
        return True


def _cancelling(positive: _Combination, negative: _Combination, column: int) -> _Combination:
    """Return the sum of multiples of two rows that is zero in the column, in lowest terms."""
    positive_factor = -negative.entries[column]
    negative_factor = positive.entries[column]

    def weighted_sum(of_positive: dict[int, int], of_negative: dict[int, int]) -> dict[int, int]:
        """Return the sum of two sparse vectors, each times the factor of its row, without the zeros."""
        totals = {}
        for key in of_positive | of_negative:
            total = positive_factor * of_positive.get(key, 0) + negative_factor * of_negative.get(key, 0)
            if total:
                totals[key] = total
        return totals

    weights = weighted_sum(positive.weights, negative.weights)
    entries = weighted_sum(positive.entries, negative.entries)
    divisor = math.gcd(*weights.values())
    return _Combination(
        weights={row: weight // divisor for row, weight in weights.items()},
        entries={other: entry // divisor for other, entry in entries.items()},
    )
