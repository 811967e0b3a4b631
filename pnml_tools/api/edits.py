"""Edits of a net. Each returns a copy, and leaves its argument as it was."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from pnml_tools.behaviour.repairs import what_a_repair_hides
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, as_warnings, errors_in_file, input_error
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.file_kinds import Kind
from pnml_tools.formats.write_guard import guard_write
from pnml_tools.io.files import PathOrStream
from pnml_tools.io.output_files import utf8, write_bytes
from pnml_tools.markedgraph.steady import steady_start
from pnml_tools.markedgraph.validation import deadlocks, ordered_without_deadlock
from pnml_tools.model.elements import Place, Transition, id_of
from pnml_tools.model.ids import NodeFinder
from pnml_tools.model.net import Net, copy_net, require_net
from pnml_tools.model.times import TimeLike
from pnml_tools.netfile.time_options import Servers, TimeOptions, Times
from pnml_tools.structure import branches
from pnml_tools.structure.checks.values import require_readable
from pnml_tools.structure.edits import repairs as edits
from pnml_tools.structure.edits.corners import Corner
from pnml_tools.structure.edits.settings import with_node_values


def with_times(
    net: Net,
    *,
    duration: TimeLike | None = None,
    default_duration: TimeLike | None = None,
    times: Times | None = None,
    servers: Servers | None = None,
    corner: Corner | None = None,
) -> Net:
    """A copy of a net with other times.

    A time is a number, or a text such as "10/3". A float counts as the decimal that it prints as.

    Parameters
    ----------
    net : Net
    duration : time, optional
        First, every transition takes this fixed time.
    times : mapping, or a CSV file, optional
        Then these times are set, by id or name: a transition's duration, or a place's hold. A random duration
        keeps its distribution, scaled to the new mean.
    default_duration : time, optional
        Then the transitions that still have none take this.
    servers : {"single", "infinite"}, optional
        Whether the firings of a transition may overlap.
    corner : {"nominal", "min", "max"}, optional
        Last, every uncertain or random time is fixed: at its duration or mean, or at that end of its interval or
        distribution.

    Returns
    -------
    Net

    Raises
    ------
    InputError
        For a bad time or table, an unknown node, or the corner "max" of a time without an upper end.

    See Also
    --------
    with_values : Set tokens, capacities and single times.
    write_times_template : Write a table of times to fill in.

    Examples
    --------
    >>> from pnml_tools import analyze, read, with_times
    >>> analyze(with_times(read("samples/cell.pnml"), duration="1/3", times={"drill": 0.5})).cycle_time
    Fraction(5, 6)
    """
    require_net(net)
    return copy_net(TimeOptions.of(duration, default_duration, times, servers, corner).apply(net))


def with_values(
    net: Net,
    *,
    durations: Mapping[str, TimeLike] | None = None,
    holds: Mapping[str, TimeLike] | None = None,
    tokens: Mapping[str, int | str] | None = None,
    capacities: Mapping[str, int | str | None] | None = None,
    time_unit: str | None = None,
) -> Net:
    """A copy of a net with some values changed. Nodes are named by id or name.

    Parameters
    ----------
    net : Net
    durations, holds : mapping of node to time, optional
        For transitions, and for places.
    tokens, capacities : mapping of place to int, optional
        A capacity of None is infinite.
    time_unit : str, optional
        Names the unit of a net that has none. Nothing is converted.

    Returns
    -------
    Net

    Raises
    ------
    InputError
        For an unknown node, a bad value, values that contradict each other, or another unit than the net's.

    See Also
    --------
    with_times : Set times for all transitions, or from a table.
    with_settings : The same by keys, also for a shop.

    Examples
    --------
    >>> from pnml_tools import analyze, read, with_values
    >>> analyze(with_values(read("samples/cell.pnml"), tokens={"drill_free": 2})).cycle_time
    Fraction(77, 20)
    """
    require_net(net)
    if time_unit and net.time_unit not in (None, time_unit):
        message = f"the net's times are in {quoted(net.time_unit or '')}, and naming another unit converts nothing"
        raise input_error(Code.USAGE, message, file=net.file)
    values = {
        "duration": _by_node(durations),
        "hold": _by_node(holds),
        "tokens": _by_node(tokens),
        "capacity": _by_node(capacities),
    }
    return with_node_values(replace(net, time_unit=time_unit or net.time_unit), values)


def _by_node(values: Mapping[str, Any] | None) -> dict[str, Any]:
    """Return a caller's values by node as a dictionary. Anything with `items`, such as a pandas Series, will do."""
    if values is not None and not hasattr(values, "items"):
        raise input_error(Code.USAGE, f"expected values by node, such as {{'p1': 2}}, not {values!r}")
    return {} if values is None else dict(values.items())


def close_workflow(net: Net, *, cases: int | None = None) -> Net:
    """A copy of a workflow net whose end is joined to its start, through a transition that takes no time.

    Parameters
    ----------
    net : Net
    cases : int, optional
        The cases in flight. By default the tokens stay, and a net in which none could reach the end gets one.

    Returns
    -------
    Net

    Raises
    ------
    NetError
        If the net has no start or no end.
    InputError
        If `cases` is not a whole number from 1 up, or a value is malformed or was not read.

    See Also
    --------
    check : Whether the workflow net is sound.

    References
    ----------
    W. M. P. van der Aalst, "The application of Petri nets to workflow management", Journal of Circuits, Systems and
    Computers 8(1), 1998.

    Examples
    --------
    >>> from pnml_tools import Arc, Net, Place, Transition, analyze, close_workflow
    >>> order = Net(places=[Place("new"), Place("done")], transitions=[Transition("work", duration=6)])
    >>> order.arcs = [Arc("new", "work"), Arc("work", "done")]
    >>> analyze(close_workflow(order, cases=3)).cycle_time
    Fraction(2, 1)
    """
    require_readable(net)
    closed = edits.close_workflow(net, cases)
    closed.diagnostics += as_warnings(deadlocks(closed))
    return closed


def order_resource(net: Net, place: str | Place, producers: Sequence[str], consumers: Sequence[str]) -> Net:
    """A copy of a net in which a shared place is used in a fixed cyclic order, with a place for each turn.

    That is one behaviour of several. The copy's `diagnostics` say so, and warn if the original can deadlock.

    Parameters
    ----------
    net : Net
    place : str or Place
        Its id or name.
    producers, consumers : sequence of str
        The transitions that put tokens on it, and those that take them, each once and in their order. With m tokens,
        the j-th consumer gets the token of the (j − m)-th producer.
        `validate` suggests an order, in the `fix` of its diagnostic.

    Returns
    -------
    Net

    Raises
    ------
    InputError
        If those are not the place's transitions, or a value is malformed or was not read.
    NetError
        If the order deadlocks.

    See Also
    --------
    keep_branch : Make a routing choice once and for all.
    validate : Suggests an order.

    Examples
    --------
    >>> from pnml_tools import order_resource, read, validate
    >>> net = read("samples/shared-robot.pnml")
    >>> ordered = order_resource(net, "robot", list(net.preset("robot")), list(net.postset("robot")))
    >>> validate(ordered)
    []
    """
    require_readable(net)
    net = copy_net(net)
    shared_place = NodeFinder(net.places).find(id_of(place), "place")
    producer_ids = _transition_ids(net, producers)
    consumer_ids = _transition_ids(net, consumers)
    ordered = ordered_without_deadlock(net, shared_place, producer_ids, consumer_ids)
    return replace(ordered, diagnostics=[*ordered.diagnostics, *what_a_repair_hides(net)])


def _transition_ids(net: Net, names: Sequence[str]) -> list[str]:
    """Return the ids of the transitions that a caller has named, by one id or name or by several."""
    transitions = NodeFinder(net.transitions)
    listed = [names] if isinstance(names, str) else names
    return [transitions.find(id_of(name), "transition").id for name in listed]


def keep_branch(net: Net, place: str | Place, transition: str | Transition) -> Net:
    """A copy of a net in which a choice always goes one way. What only the other branches led to is removed.

    That is one behaviour of several. The copy's `diagnostics` say so, and warn if the original can deadlock.

    Parameters
    ----------
    net : Net
    place : str or Place
        Its id or name.
    transition : str or Transition
        The one of its consumers that stays.

    Returns
    -------
    Net

    Raises
    ------
    InputError
        If that is no such choice, or a value is malformed or was not read.
    NetError
        If the transition could never fire without the others.

    See Also
    --------
    order_resource : Fix the order in which a shared place is used.
    throughput : The mean over all branches.

    Examples
    --------
    >>> from pnml_tools import analyze, keep_branch, read
    >>> analyze(keep_branch(read("samples/rework.pnml"), "inspected", "pass")).cycle_time
    Fraction(4, 1)
    """
    require_readable(net)
    net = copy_net(net)
    choice = NodeFinder(net.places).find(id_of(place), "place")
    branch = NodeFinder(net.transitions).find(id_of(transition), "transition")
    kept = branches.keep_branch(net, choice, branch)
    return replace(kept, diagnostics=[*kept.diagnostics, *what_a_repair_hides(net)])


def with_steady_start(net: Net) -> Net:
    """A copy of a net whose initial tokens are released so that it is periodic from its first firing.

    Parameters
    ----------
    net : Net

    Returns
    -------
    Net

    Raises
    ------
    NetError
        As `analyze` does.
    InputError
        If the net has arc weights, or a value is malformed or was not read.

    See Also
    --------
    simulate : The run, and the length of its transient.

    Examples
    --------
    >>> from pnml_tools import read, simulate, with_steady_start
    >>> simulate(with_steady_start(read("samples/cell.pnml")), firings=1).transient
    0
    """
    require_readable(net)
    # Faults of the file that leave the net's meaning known stay on record, but do not stop an edit.
    tolerant = replace(net, extras=net.extras._replace(unread=()))
    with errors_in_file(net.file):
        return replace(steady_start.with_steady_start(tolerant), extras=net.extras)


def write_times_template(net: Net, path: PathOrStream, *, force: bool = False) -> tuple[Diagnostic, ...]:
    """Write a CSV of a net's ids, names and times, to fill in and pass to `with_times`.

    Where a name holds a time that the net lacks or contradicts, as "drill (3 min)" may, the table has that time.

    Parameters
    ----------
    net : Net
    path : str, path or open file
    force : bool
        Replace an existing file, even if it is not the untouched template.

    Returns
    -------
    tuple of Diagnostic
        A warning that says which times are those of names.

    Raises
    ------
    InputError
        If a value is malformed or was not read, or the file exists with other content, or cannot be written.

    See Also
    --------
    with_times : Read the table back.

    Examples
    --------
    >>> from pnml_tools import read, with_times, write_times_template
    >>> net = read("samples/cell.pnml")
    >>> write_times_template(net, "times.csv")
    ()
    >>> with_times(net, times="times.csv") == net
    True
    """
    from pnml_tools.formats.tables.times import times_template
    from pnml_tools.structure.checks.named_times import times_taken_from_names

    require_readable(net)
    template = b"".join(utf8(times_template(net)))
    guard_write(path, Kind.TIMES_TEMPLATE, force=force, origin=net.file, template=template)
    write_bytes(path, [template])
    return tuple(times_taken_from_names(net))
