"""The results about files: what one holds, the figures that are stored in it, and how two differ."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.results.result import NOT_IN_JSON, FixedTimeAnswer, Result, ResultTuple
from pnml_tools.results.table import RowsById


@dataclass(frozen=True, kw_only=True)
class NetSummary(Result):
    """The size of one of a file's nets, and what it has of times.

    Attributes
    ----------
    id : str
    name : str or None
    places, transitions, arcs, tokens : int
    decision_free : bool
    timing : mapping of str to int
        How many nodes have durations, holds, intervals, stochastic times, servers, capacities and releases.
    time_unit : str or None
    has_results : bool
        Whether the file holds results for it, valid or not.

    See Also
    --------
    FileSummary : The result that lists one for each net of a file.

    Examples
    --------
    >>> from pnml_tools import NetFile
    >>> NetFile("samples/cell.pnml").summary().nets[0].timing["durations"]
    3
    """

    id: str
    name: str | None
    places: int
    transitions: int
    arcs: int
    tokens: int
    decision_free: bool
    timing: Mapping[str, int]
    time_unit: str | None
    has_results: bool


@dataclass(frozen=True, kw_only=True)
class FileSummary(NetSummary):
    """A file's format and its nets, with the attributes of `NetSummary` for the chosen one. Its table is "nets".

    Attributes
    ----------
    format : str
        A name from `list_formats`, or "shop".
    dialect : str or None
        The dialect of a PNML file.
    nets : tuple of NetSummary
    diagnostics : tuple of Diagnostic

    See Also
    --------
    NetFile.summary : The method that returns it.

    Examples
    --------
    >>> from pnml_tools import NetFile
    >>> summary = NetFile("samples/cell.pnml").summary()
    >>> summary.format, summary.places, summary.decision_free
    ('pnml', 5, True)
    """

    format: str
    dialect: str | None
    nets: ResultTuple[NetSummary]
    diagnostics: tuple[Diagnostic, ...] = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class StoredTransition(Result):
    """The figures that a file stores for a transition. One that the file lacks is None.

    Attributes
    ----------
    cycle_time, earliest, latest, slack : Fraction or None
    critical : bool
    recurrence : str or None

    See Also
    --------
    TransitionResult : Defines each figure.
    StoredResults : The result that holds one for each transition.

    Examples
    --------
    >>> from pnml_tools import NetFile, annotate
    >>> _ = annotate("samples/cell.pnml", "out.pnml")
    >>> NetFile("out.pnml").stored_results().transitions["drill"].critical
    True
    """

    cycle_time: Fraction | None
    earliest: Fraction | None
    latest: Fraction | None
    slack: Fraction | None
    critical: bool
    recurrence: str | None


@dataclass(frozen=True, kw_only=True)
class StoredPlace(Result):
    """The figures that a file stores for a place.

    Attributes
    ----------
    wait : Fraction or None
    critical : bool

    See Also
    --------
    PlaceResult : Defines each figure.
    StoredResults : The result that holds one for each place.

    Examples
    --------
    >>> from pnml_tools import NetFile, annotate
    >>> _ = annotate("samples/cell.pnml", "out.pnml")
    >>> NetFile("out.pnml").stored_results().places["drill_free"].critical
    True
    """

    wait: Fraction | None
    critical: bool


@dataclass(frozen=True, kw_only=True)
class StoredResults(Result):
    """The results that a PNML file holds, as they stand there. Its tables are "transitions" and "places".

    Attributes
    ----------
    cycle_time, throughput : Fraction or None
    max_cycle_time : Fraction or None
        The greatest that keeps the net's windows, if there is one.
    cyclicity : int or None
    verified : bool
        Whether they hold for the file's net. If not, `diagnostics` says why, and no figure can be trusted.
    assumptions : tuple of str
        How the net that was solved departs from the file, such as by a guard that was ignored.
    critical_circuits : tuple of tuple of str
        The transitions of each.
    transitions : mapping of id to StoredTransition
    places : mapping of id to StoredPlace
    diagnostics : tuple of Diagnostic

    See Also
    --------
    annotate : Stores results in a file.
    verify : Checks that they hold for the file's net.

    Examples
    --------
    >>> from pnml_tools import NetFile, annotate
    >>> _ = annotate("samples/cell.pnml", "out.pnml")
    >>> stored = NetFile("out.pnml").stored_results()
    >>> stored.cycle_time, stored.verified, stored.transitions["load"].slack
    (Fraction(57, 10), True, Fraction(37, 10))
    """

    cycle_time: Fraction | None
    throughput: Fraction | None
    max_cycle_time: Fraction | None = field(default=None, repr=False)
    cyclicity: int | None
    verified: bool
    assumptions: tuple[str, ...] = field(default=(), repr=False)
    critical_circuits: tuple[tuple[str, ...], ...] = field(repr=False)
    transitions: RowsById[StoredTransition] = field(repr=False)
    places: RowsById[StoredPlace] = field(repr=False)
    diagnostics: tuple[Diagnostic, ...] = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Change(Result):
    """One difference between two nets.

    An element that only one net has is a change of the field "place", "transition" or "arc", from or to None.

    Attributes
    ----------
    element : str
        An id, or "source -> target" for an arc.
    field : str
        The attribute that differs, such as "duration".
    old, new : object
        Its value in each net.
    label : str
        What a person calls the element.

    See Also
    --------
    Diff : The result that lists them.

    Examples
    --------
    >>> from pnml_tools import diff, read, with_values
    >>> net = read("samples/cell.pnml")
    >>> change = diff(net, with_values(net, tokens={"pallets": 3})).changes[0]
    >>> change.element, change.field, change.old, change.new
    ('pallets', 'tokens', 2, 3)
    """

    element: str
    field: str
    old: Any
    new: Any
    label: str = dataclasses.field(compare=False, metadata=NOT_IN_JSON)


@dataclass(frozen=True, kw_only=True)
class OldAndNew(Result):
    """A figure of each of two nets that are compared.

    Attributes
    ----------
    old, new : object

    See Also
    --------
    Diff : The result that holds the cycle times and the critical circuits in this way.

    Examples
    --------
    >>> from pnml_tools import diff, read, with_times
    >>> net = read("samples/cell.pnml")
    >>> diff(net, with_times(net, times={"drill": 4})).cycle_time
    OldAndNew(old=Fraction(57, 10), new=Fraction(6, 1))
    """

    old: Any
    new: Any


@dataclass(frozen=True, kw_only=True)
class Diff(FixedTimeAnswer):
    """How a net differs from an older one. Its table is "changes".

    Attributes
    ----------
    same : bool or None
        Whether the two mean the same. None: that was not settled within the time limit.
    structure : bool
        Whether they were compared only as drawings.
    changes : tuple of Change
    cycle_time : OldAndNew
        Each is None for a net that has no cycle time.
    critical_circuits : OldAndNew
        Each is a tuple of `Circuit`.
    is_same_bottleneck : bool
        Whether the critical circuits that are listed pass the same transitions.
    time_unit : str or None
        The unit of all times in this result.
    diagnostics : tuple of Diagnostic

    See Also
    --------
    diff : The function that returns it.
    merge : Combines the changes of two versions.

    Examples
    --------
    >>> from pnml_tools import diff, read, with_times
    >>> net = read("samples/cell.pnml")
    >>> diff(net, with_times(net, times={"drill": 4.5})).to_dict()["changes"]
    [{'element': 'drill', 'field': 'duration', 'old': 3.7, 'new': 4.5}]
    """

    same: bool | None
    structure: bool = field(default=False, repr=False)
    changes: ResultTuple[Change]
    cycle_time: OldAndNew
    critical_circuits: OldAndNew = field(repr=False)
    is_same_bottleneck: bool = field(repr=False, metadata=NOT_IN_JSON)
    time_unit: str | None
    diagnostics: tuple[Diagnostic, ...] = field(repr=False)
