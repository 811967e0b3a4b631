"""The frozen results of an analysis."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from ..model.diagnostics import Diagnostic
from ..model.net import VIEWS, Node

if TYPE_CHECKING:
    from .analysis import Columns

_Row = TypeVar("_Row")


@dataclass(frozen=True, kw_only=True)
class Circuit:
    """A circuit by its ids, in order. It may also pass the `capacities` of places and `servers` of transitions."""

    transitions: tuple[str, ...]
    places: tuple[str, ...]
    capacities: tuple[str, ...]
    servers: tuple[str, ...]
    time: Fraction
    tokens: int
    _arcs: tuple[int, ...] = field(repr=False, compare=False)


@dataclass(frozen=True, kw_only=True)
class CycleTimeRange:
    """The cycle time with all uncertain times at their least, and at their greatest (None: unbounded)."""

    min: Fraction
    max: Fraction | None
    critical_circuits_at_min: tuple[Circuit, ...]
    critical_circuits_at_max: tuple[Circuit, ...]


@dataclass(frozen=True, kw_only=True)
class TransitionResult:
    """A transition in the steady state. `margin` and `sensitivity` are None unless they were asked for."""

    name: str | None
    duration: Fraction
    cycle_time: Fraction
    earliest: Fraction | None
    latest: Fraction | None
    slack: Fraction | None
    critical: bool
    recurrence: str
    utilization: Fraction | None
    repetitions: int
    margin: Fraction | None
    sensitivity: Fraction | None


@dataclass(frozen=True, kw_only=True)
class PlaceResult:
    """A place in the steady state. `bound` is None if no circuit limits its tokens, or it was not computed."""

    name: str | None
    tokens: int
    wait: Fraction | None
    critical: bool
    bound: int | None
    mean_tokens: Fraction | None


class Rows(Mapping[str, _Row]):
    """A read-only table by id that makes a row only when it is asked for."""

    def __init__(
        self, nodes: Sequence[Node], row: Callable[..., _Row], getters: Mapping[str, Callable[[int], object]]
    ) -> None:
        self._nodes, self._row, self._getters = list(nodes), row, getters

    @cached_property
    def _index(self) -> dict[str, int]:
        return {node.id: i for i, node in enumerate(self._nodes)}

    def __getitem__(self, key: str) -> _Row:
        return self._row(**{name: get(self._index[key]) for name, get in self._getters.items()})

    def __iter__(self) -> Iterator[str]:
        return iter(self._index)

    def __len__(self) -> int:
        return len(self._index)

    def __repr__(self) -> str:
        return repr(dict(self)) if len(self) <= 20 else f"<{len(self):,} rows by id>"


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """The exact steady state of a net. docs/figures.md defines each figure."""

    cycle_time: Fraction
    throughput: Fraction | None
    cyclicity: int
    time_unit: str | None
    critical_circuits: tuple[Circuit, ...] = field(repr=False)
    more_critical_circuits: bool = field(repr=False)
    cycle_time_range: CycleTimeRange | None = field(repr=False)
    diagnostics: tuple[Diagnostic, ...] = field(repr=False)
    transitions: Mapping[str, TransitionResult] = field(repr=False)
    places: Mapping[str, PlaceResult] = field(repr=False)
    _columns: Columns = field(repr=False, compare=False)

    def _repr_html_(self) -> str:
        return VIEWS["result"](self)
