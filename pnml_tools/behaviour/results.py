"""The results of `check` and `invariants`. docs/behaviour.md defines each verdict."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.results.result import NOT_IN_JSON, Answer, NamedTable, Result
from pnml_tools.results.table import Table

#: How a reason ends if only time keeps its property from being settled.
UNTIMED_HINT = "an untimed check leaves time aside"
#: The attributes of a `Behaviour` that list nodes. They have a reason too, but are no verdicts.
_LISTS_OF_NODES = ("deadlock_trace", "unsound_trace", "dead_transitions", "unbounded_places")


@dataclass(frozen=True, kw_only=True)
class PumpingSequence(Result):
    """A self-covering firing sequence, which proves that some places are unbounded.

    Attributes
    ----------
    places : tuple of str
        The places that gain tokens each time that `loop` is fired.
    prefix : tuple of str
        The transitions to fire first, from the initial marking.
    loop : tuple of str
        The transitions that can then be fired, in this order, again and again.

    See Also
    --------
    Behaviour : The result that lists them as `pumps`.

    Examples
    --------
    >>> from pnml_tools import Arc, Net, Place, Transition, check
    >>> net = Net(places=[Place(id="p")], transitions=[Transition(id="t")], arcs=[Arc(source="t", target="p")])
    >>> pump = check(net).pumps[0]
    >>> pump.places, pump.loop
    (('p',), ('t',))
    """

    places: tuple[str, ...]
    prefix: tuple[str, ...]
    loop: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class QueryAnswer(Result):
    """The answer to one query.

    Attributes
    ----------
    name : str
        The formula, or its id in a property file.
    result : bool, int or None
        None if it is not settled, or if it asks for the bound of a sum that has none.
    trace : tuple of str or None
        A firing sequence to a marking that shows an `EF` true or an `AG` false.
    reason : str
        How it was settled, or why it was not.

    See Also
    --------
    Behaviour : The result that lists them as `queries`.
    fire : The marking to which the trace leads.

    Examples
    --------
    >>> from pnml_tools import check, read
    >>> [answer] = check(read("samples/cell.pnml"), queries=["EF drilled = 1"]).queries
    >>> answer.result, answer.trace
    (True, ('load', 'drill'))
    """

    name: str
    result: bool | int | None
    trace: tuple[str, ...] | None
    reason: str


@dataclass(frozen=True, kw_only=True)
class Behaviour(Answer):
    """The behavioural properties of a net. What is not settled is None. Its tables are "verdicts" and "queries".

    Attributes
    ----------
    classes : tuple of str
        Those that hold of "ordinary", "marked-graph", "state-machine", "free-choice", "extended-free-choice",
        "asymmetric-choice" and "workflow".
    semantics : {"untimed", "timed"}
        Whether all that follows is about the net without its times, or with them.
    states, edges, bound : int or None
        The nodes and the edges of the reachability graph, and the most tokens that any one place can hold.
    state_classes : int or None
        The number of a time Petri net's state classes. None also for any other net.
    bounded, safe, live, quasi_live, reversible : bool or None
    deadlock : bool or None
        Whether a marking is reachable in which nothing can fire.
    deadlock_free : bool or None
        Whether no such marking is reachable, but for a declared final marking or the end of a workflow net.
    sound : bool or None
        None also for a net that is no workflow net.
    deadlock_trace, unsound_trace : tuple of str or None
        A firing sequence to a dead marking; and one from a single case that shows why the net is not sound.
    dead_transitions, unbounded_places : tuple of str or None
    pumps : tuple of PumpingSequence
        The self-covering sequences that show those places to be unbounded.
    queries : tuple of QueryAnswer
        The answers to the queries and then to the required formulas, in their order.
    reasons : mapping of attribute to str
        How it was settled, or why it was not.
    diagnostics : tuple of Diagnostic
    labels : mapping of id to str
        What a person calls a node, where that is not its id.
    trace_is_proper_end : bool
        Whether `deadlock_trace` leads to such an end.

    See Also
    --------
    check : The function that returns it.
    Invariants : What the incidence matrix alone says of the net.

    Examples
    --------
    >>> from pnml_tools import check, read
    >>> result = check(read("samples/shared-robot.pnml"))
    >>> result.live, result.bound
    (True, 1)
    """

    classes: tuple[str, ...]
    semantics: Literal["untimed", "timed"] = field(repr=False)
    states: int | None
    edges: int | None
    state_classes: int | None = field(repr=False)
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
    queries: tuple[QueryAnswer, ...] = field(default=(), repr=False)
    reasons: Mapping[str, str] = field(repr=False)
    diagnostics: tuple[Diagnostic, ...] = field(repr=False)
    labels: Mapping[str, str] = field(repr=False, metadata=NOT_IN_JSON)
    trace_is_proper_end: bool = field(repr=False, metadata=NOT_IN_JSON)

    def _tables(self) -> dict[str, NamedTable]:
        tables = {"verdicts": NamedTable(self.verdicts, keyed=True), "queries": NamedTable(self.answers, keyed=True)}
        return dict(reversed(tables.items())) if self.queries else tables

    @property
    def answers(self) -> Table:
        """The table with a row for each query."""
        return Table.of_records(self.queries, ("name", "result", "trace", "reason"))

    @property
    def verdicts(self) -> Table:
        """The table of each count and verdict that was asked for or settled, with its value and its reason."""
        rows = []
        for name, reason in self.reasons.items():
            value = getattr(self, name)
            if name not in _LISTS_OF_NODES and not isinstance(value, tuple):
                rows.append((name, value, reason))
        return Table.of_rows(("property", "value", "reason"), rows)


@dataclass(frozen=True, kw_only=True)
class Invariants(Answer):
    """A net's minimal P- and T-invariants without negative weights (semiflows). Its table is "invariants".

    Attributes
    ----------
    places : tuple of mapping of id to int
        The P-invariants: weighted sums of tokens that no firing changes.
    transitions : tuple of mapping of id to int
        The T-invariants: numbers of firings that together change no marking.
    totals : tuple of int
        The value of each sum in `places`.
    complete : bool
        If false, there were too many, or time ran out. Those that are listed are still minimal invariants.
    diagnostics : tuple of Diagnostic
    labels : mapping of id to str
        As in `Behaviour`.

    See Also
    --------
    invariants : The function that returns it.
    Behaviour : The verdicts on boundedness, liveness and deadlocks.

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
        """The table with a row for each node of each invariant. The invariants of each kind count from 1."""
        rows = []
        for kind, invariants in (("places", self.places), ("transitions", self.transitions)):
            for number, invariant in enumerate(invariants, 1):
                rows += [(kind, number, node, weight) for node, weight in invariant.items()]
        return Table.of_rows(("kind", "number", "id", "weight"), rows)
