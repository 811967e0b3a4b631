"""What a net can do, and its invariants. docs/behaviour.md defines each verdict."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.results.result import NOT_IN_JSON, Answer, FrozenDict, NamedTable, Result
from pnml_tools.results.table import Table


@dataclass(frozen=True, kw_only=True)
class PumpingSequence(Result):
    places: tuple[str, ...]
    prefix: tuple[str, ...]
    loop: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Behaviour(Answer):
    """What a net can do, time aside. What is not settled is None. Its table is "verdicts".

    Attributes
    ----------
    classes : tuple of str
        Those that hold of "ordinary", "marked-graph", "state-machine", "free-choice", "extended-free-choice",
        "asymmetric-choice" and "workflow".
    states, edges, bound : int or None
        The reachable markings; the pairs of one and a transition that may fire in it; the most tokens on one place.
    bounded, safe, live, quasi_live, reversible : bool or None
    deadlock : bool or None
        Whether a marking is reachable in which nothing can fire.
    deadlock_free : bool or None
        Whether none is, but for the proper end of a workflow net.
    sound : bool or None
        None also for a net that is no workflow net.
    deadlock_trace, unsound_trace : tuple of str or None
        A firing sequence to such a marking; and one from a single case that shows why the net is not sound.
    dead_transitions, unbounded_places : tuple of str or None
    pumps : tuple of records
        After the firings `prefix`, the firings `loop` can be repeated for ever, and each time the `places` gain tokens.
    reasons : mapping of attribute to str
        How it was settled, or why it was not.
    diagnostics : tuple of Diagnostic
    labels : mapping of id to str
        What a person calls a node, where that is not its id.
    trace_is_proper_end : bool
        Whether `deadlock_trace` leaves tokens only on a workflow net's last place.
    untimed_only : mapping of verdict to str
        The verdicts that need not hold for the net with its times, each with what the net has that can change it.

    Examples
    --------
    >>> from pnml_tools import check, read
    >>> result = check(read("samples/shared-robot.pnml"))
    >>> result.live, result.bound
    (True, 1)
    """

    classes: tuple[str, ...]
    states: int | None
    edges: int | None
    bound: int | None
    bounded: bool | None
    safe: bool | None
    deadlock: bool | None
    deadlock_free: bool | None
    live: bool | None
    quasi_live: bool | None
    reversible: bool | None
    sound: bool | None
    deadlock_trace: tuple[str, ...] | None = field(repr=False)
    unsound_trace: tuple[str, ...] | None = field(repr=False)
    dead_transitions: tuple[str, ...] | None = field(repr=False)
    unbounded_places: tuple[str, ...] | None = field(repr=False)
    pumps: tuple[PumpingSequence, ...] = field(repr=False)
    reasons: Mapping[str, str] = field(repr=False)
    diagnostics: tuple[Diagnostic, ...] = field(repr=False)
    labels: Mapping[str, str] = field(repr=False, metadata=NOT_IN_JSON)
    trace_is_proper_end: bool = field(repr=False, metadata=NOT_IN_JSON)
    untimed_only: Mapping[str, str] = field(default_factory=FrozenDict, repr=False, metadata=NOT_IN_JSON)

    def _tables(self) -> dict[str, NamedTable]:
        return {"verdicts": NamedTable(self.verdicts, keyed=True)}

    @property
    def verdicts(self) -> Table:
        """A row for each count and verdict that was asked for or settled, with its value and its reason."""
        names = [name for name in self.reasons if not isinstance(getattr(self, name), tuple) and "_trace" not in name]
        names = [name for name in names if name not in ("dead_transitions", "unbounded_places")]
        values, reasons = [getattr(self, name) for name in names], [self.reasons[name] for name in names]
        return Table.of({"property": names, "value": values, "reason": reasons})


@dataclass(frozen=True, kw_only=True)
class Invariants(Answer):
    """The minimal invariants without negative weights. Its table is "invariants", with a row for each weight.

    Attributes
    ----------
    places : tuple of mapping of id to int
        Weighted sums of tokens that no firing changes.
    transitions : tuple of mapping of id to int
        Numbers of firings that together change no marking.
    totals : tuple of int
        The value of each sum in `places`.
    complete : bool
        If false, there were too many, or time ran out. Those that are listed are still minimal invariants.
    diagnostics : tuple of Diagnostic
    labels : mapping of id to str
        As in `Behaviour`.

    Examples
    --------
    >>> from pnml_tools import invariants, read
    >>> dict(invariants(read("samples/cell.pnml")).transitions[0])
    {'load': 1, 'drill': 1, 'unload': 1}
    """

    places: tuple[Mapping[str, int], ...]
    transitions: tuple[Mapping[str, int], ...]
    totals: tuple[int, ...]
    complete: bool
    diagnostics: tuple[Diagnostic, ...] = field(repr=False)
    labels: Mapping[str, str] = field(repr=False, metadata=NOT_IN_JSON)

    def _tables(self) -> dict[str, NamedTable]:
        return {"invariants": NamedTable(self.weights)}

    @property
    def weights(self) -> Table:
        """A row for each node of each invariant."""
        rows = [
            (kind, number, key, weight)
            for kind, listed in (("places", self.places), ("transitions", self.transitions))
            for number, invariant in enumerate(listed, 1)
            for key, weight in invariant.items()
        ]
        return Table.of({name: [row[i] for row in rows] for i, name in enumerate(("kind", "number", "id", "weight"))})
