"""The minimal non-negative solutions of y·C = 0, exactly, by Farkas's algorithm on sparse rows."""

from __future__ import annotations

import heapq
import math
import time
from collections import defaultdict
from collections.abc import Mapping
from itertools import count, product
from typing import NamedTuple


class _Row(NamedTuple):
    """A solution for the columns that are eliminated, with what it leaves in the others."""

    weights: dict[int, int]
    rest: dict[int, int]


class Semiflows:
    """`rows` are those of C, by number. It stops at the deadline, at Ctrl-C, or with `most` more rows than at first."""

    def __init__(self, rows: Mapping[int, dict[int, int]], most: int, deadline: float) -> None:
        self._rows: dict[int, _Row] = {}
        self._numbers, self._most, self._deadline = count(), most + len(rows), deadline
        #: The rows by each column in which they are positive, or negative; and by one member of their support.
        self._signed: tuple[defaultdict[int, set[int]], ...] = defaultdict(set), defaultdict(set)
        self._by_member: defaultdict[int, set[int]] = defaultdict(set)
        for number, row in rows.items():
            self._add(_Row({number: 1}, dict(row)))
        #: Why it stopped early: "size" or "time".
        self.obstacle: str | None = None
        try:
            self._eliminate_all()
        except KeyboardInterrupt:
            self.obstacle = "time"

    @property
    def found(self) -> list[dict[int, int]]:
        """The shortest first. Each is minimal even if it stopped early."""
        done = (sorted(row.weights.items()) for row in self._rows.values() if not row.rest)
        return list(map(dict, sorted(done, key=lambda pairs: (len(pairs), pairs))))

    def _add(self, row: _Row) -> None:
        number = next(self._numbers)
        self._rows[number] = row
        self._by_member[next(iter(row.weights))].add(number)
        for column, value in row.rest.items():
            self._signed[value < 0][column].add(number)

    def _remove(self, number: int) -> None:
        row = self._rows.pop(number)
        self._by_member[next(iter(row.weights))].remove(number)
        for column, value in row.rest.items():
            self._signed[value < 0][column].remove(number)

    def _cost(self, column: int) -> tuple[int, int]:
        """The rows that it adds; and among equals, the size of its rows, so that long ones are merged last."""
        positive, negative = (side[column] for side in self._signed)
        size = sum(len(self._rows[next(iter(side))].weights) for side in (positive, negative) if side)
        return self._added_rows(column), size

    def _added_rows(self, column: int) -> int:
        """Return by how many rows the matrix grows at most, if the column is eliminated."""
        positive = len(self._signed[0][column])
        negative = len(self._signed[1][column])
        return positive * negative - positive - negative

    def _eliminate_all(self) -> None:
        """Eliminate the columns, the cheapest first.

        A column is queued again when the rows that it would add change, but for the size of its rows only once that
        has doubled. Otherwise one long row, as of a fork, would move all its columns at each step.
        """
        queued = {column: self._cost(column) for column in {*self._signed[0], *self._signed[1]}}
        waiting = sorted((cost, column) for column, cost in queued.items())

        def queue(column: int) -> None:
            queued[column] = self._cost(column)
            heapq.heappush(waiting, (queued[column], column))

        while waiting and not self.obstacle:
            cost, column = heapq.heappop(waiting)
            if queued.get(column) != cost:
                continue
            _, queued_size = cost
            _, size = self._cost(column)
            if size > 2 * queued_size:
                queue(column)
                continue
            del queued[column]
            for other in self._eliminate(column) & queued.keys():
                if self._added_rows(other) != queued[other][0]:
                    queue(other)

    def _eliminate(self, column: int) -> set[int]:
        """Replace the rows that have the column by their combinations. Returns the columns whose cost may differ."""
        positive, negative = (sorted(side[column]) for side in self._signed)
        combined: list[_Row] = []
        for pair in product(positive, negative):
            if time.monotonic() > self._deadline or len(self._rows) + len(combined) > self._most:
                self.obstacle = "time" if time.monotonic() > self._deadline else "size"
                return set()
            if self._are_adjacent(*pair):
                combined.append(_combined(self._rows[pair[0]], self._rows[pair[1]], column))
        changed = {other for number in (*positive, *negative) for other in self._rows[number].rest}
        for number in (*positive, *negative):
            self._remove(number)
        for row in combined:
            self._add(row)
        return changed

    def _are_adjacent(self, one: int, other: int) -> bool:
        """Their sum is minimal unless a third row lies within it."""
        support = self._rows[one].weights.keys() | self._rows[other].weights.keys()
        inside = (number for member in support for number in self._by_member.get(member, ()))
        return not any(number not in (one, other) and self._rows[number].weights.keys() <= support for number in inside)


def _combined(positive: _Row, negative: _Row, column: int) -> _Row:
    factors = -negative.rest[column], positive.rest[column]

    def added(one: dict[int, int], other: dict[int, int]) -> dict[int, int]:
        return {
            key: total
            for key in one | other
            if (total := factors[0] * one.get(key, 0) + factors[1] * other.get(key, 0))
        }

    weights, rest = added(positive.weights, negative.weights), added(positive.rest, negative.rest)
    divisor = math.gcd(*weights.values())
    return _Row(*({key: value // divisor for key, value in part.items()} for part in (weights, rest)))
