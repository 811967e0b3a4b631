"""What any place/transition net can do."""

from collections.abc import Iterable
from dataclasses import replace
from os import PathLike

from pnml_tools.behaviour.checking import check_net, known_properties, split_requirements, unmet_requirements
from pnml_tools.behaviour.invariants import invariants_of
from pnml_tools.behaviour.results import Behaviour, Invariants
from pnml_tools.kernels.deadline import DEFAULT_TIME_LIMIT
from pnml_tools.model.net import Net


def check(
    net: Net,
    *,
    only: Iterable[str] | None = None,
    require: Iterable[str] = (),
    queries: Iterable[str | PathLike[str]] = (),
    untimed: bool = False,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> Behaviour:
    """A net's classes, bounds, deadlocks, liveness and soundness, or the answers to queries.

    One transition fires at a time, by its priority. A time Petri net, from TINA or Roméo, is checked with its firing
    intervals. For any other net in which time can change what fires, only what is sure to hold with time is settled.

    Parameters
    ----------
    net : Net
    only : iterable of str, optional
        The attributes of `Behaviour` to work for. Others are filled in only where that costs nothing.
    require : iterable of str
        Verdicts that must hold, such as "live" or "deadlock_free", or formulas. The result has an error for each that
        does not, or that is not settled.
    queries : iterable of str or path
        Formulas such as "EF (p >= 1 and q = 0)" or "max(p)", or property files of the Model Checking Contest. With any
        query or required formula, only what is asked for by name is worked for.
    untimed : bool
        Whether to leave time aside, whatever the net is.
    time_limit : float
        Seconds after which, as on Ctrl-C, it returns what is known.

    Returns
    -------
    Behaviour

    Raises
    ------
    InputError
        For an unknown property, a faulty query, or a value that is malformed or was not read.
    NetError
        If an id is repeated, or an arc does not join a place and a transition.

    See Also
    --------
    validate : Whether a net is a live marked graph, without any search.
    invariants : Its P-invariants and T-invariants.

    References
    ----------
    T. Murata, "Petri nets: properties, analysis and applications", Proceedings of the IEEE 77(4), 1989.

    B. Berthomieu and M. Menasche, "An enumerative approach for analyzing time Petri nets", IFIP Congress, 1983.

    Examples
    --------
    >>> from pnml_tools import check, read
    >>> check(read("samples/shared-robot.pnml"), only=["deadlock"]).deadlock
    False
    >>> check(read("samples/cell.pnml"), queries=["max(loaded + drilled)"]).queries[0].result
    2
    """
    required = split_requirements(require)
    wanted = [*known_properties(() if only is None else only), *required.verdicts]
    sources = [queries] if isinstance(queries, (str, PathLike)) else list(queries)
    if sources or required.queries:
        from pnml_tools.behaviour.queries.checking import check_with_queries

        result = check_with_queries(net, wanted, sources, required.queries, time_limit, untimed=untimed)
    else:
        result = check_net(net, None if only is None else wanted, time_limit, untimed=untimed)
    unmet = unmet_requirements(result, required.verdicts, net.file)
    return replace(result, diagnostics=(*result.diagnostics, *unmet))


def invariants(net: Net, *, time_limit: float = DEFAULT_TIME_LIMIT) -> Invariants:
    """The minimal P-invariants and T-invariants that have no negative weights (the semiflows), exactly.

    Parameters
    ----------
    net : Net
    time_limit : float
        Seconds after which, as on Ctrl-C, it returns those that it has.

    Returns
    -------
    Invariants

    Raises
    ------
    InputError, NetError
        As `check` does.

    See Also
    --------
    check : Bounds, deadlocks and liveness.
    Net.incidence_matrix : The matrix whose semiflows they are.

    References
    ----------
    T. Murata, "Petri nets: properties, analysis and applications", Proceedings of the IEEE 77(4), 1989.

    Examples
    --------
    >>> from pnml_tools import invariants, read
    >>> result = invariants(read("samples/cell.pnml"))
    >>> dict(result.places[-1]), result.totals[-1]
    ({'pallets': 1, 'loaded': 1, 'drilled': 1}, 2)
    """
    return invariants_of(net, time_limit)
