"""Where to add tokens or spaces."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import errors_in_file, input_error
from pnml_tools.kernels.deadline import DEFAULT_TIME_LIMIT
from pnml_tools.model.elements import id_of
from pnml_tools.model.net import Net, require_net
from pnml_tools.model.times import TimeLike
from pnml_tools.results.result import ResultTuple
from pnml_tools.sizing.choices import TOKEN_SIZE
from pnml_tools.sizing.optimizer import Optimizer
from pnml_tools.sizing.results import Optimum

Places: TypeAlias = Mapping[str, TimeLike] | Iterable[str]


def optimize(
    net: Net,
    places: Places | None = None,
    *,
    cycle_time: TimeLike | None = None,
    budget: TimeLike | None = None,
    capacities: bool = False,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> Optimum:
    """Find the tokens of least cost that reach a cycle time, or those of the least cycle time within a budget.

    Parameters
    ----------
    net : Net
    places : mapping of str to cost, or iterable of str, optional
        Ids or glob patterns of the places that may get more, each with its cost for a token: by default 1, and "size"
        for its `token_size`. With `capacities` a pattern passes over self-loops, and the default is {"*": "size"}.
    cycle_time, budget : number, optional
        Give one of the two. With neither, the goal is the throughput constraint of the net's SDF3 file.
    capacities : bool
        Add spaces to the places' capacities, not tokens.
    time_limit : float
        Seconds after which, as on Ctrl-C, the search returns what it has.

    Returns
    -------
    Optimum

    Raises
    ------
    NetError
        As `analyze` does, and for a cycle time that cannot be reached.
    InputError
        For a pattern that matches no place, or a bad number.

    See Also
    --------
    pareto_front : The whole trade-off.
    pnml_tools.fms.optimize : The best fixtures, buffers and orders of a shop.

    Examples
    --------
    >>> from pnml_tools import optimize, read
    >>> optimize(read("samples/cell.pnml"), ["pallets", "drill_free"], cycle_time=4).added
    {'drill_free': 1}
    """
    require_net(net)
    goals = [goal for goal in (cycle_time, budget) if goal is not None]
    has_own_goal = not goals and bool(net.extras.required_throughput)
    if len(goals) != 1 and not has_own_goal:
        raise input_error(Code.USAGE, "give either a cycle time or a budget")
    with errors_in_file(net.file):
        optimizer = _optimizer(net, places, capacities=capacities, time_limit=time_limit)
        if cycle_time is not None:
            return optimizer.for_cycle_time(cycle_time)
        if budget is not None:
            return optimizer.for_budget(budget)
        return optimizer.for_own_constraint()


def pareto_front(
    net: Net,
    places: Places | None = None,
    *,
    capacities: bool = False,
    time_limit: float = DEFAULT_TIME_LIMIT,
    max_points: int = 100,
) -> ResultTuple[Optimum]:
    """The whole trade-off of cost and cycle time: each plan that is faster than all cheaper ones.

    Parameters
    ----------
    net : Net
    places : mapping of str to cost, or iterable of str, optional
        Ids or glob patterns of the places that may get more, each with its cost for a token: by default 1, and "size"
        for its `token_size`. With `capacities` a pattern passes over self-loops, and the default is {"*": "size"}.
    capacities : bool
        Add spaces to the places' capacities, not tokens.
    time_limit : float
        Seconds after which, as on Ctrl-C, the search returns what it has.
    max_points : int
        The most plans to list.

    Returns
    -------
    tuple of Optimum
        From the cheapest to the fastest, with `to_dict()` and `to_pandas()`. If the list was cut, the last plan has
        the warning `not-proved`.

    Raises
    ------
    NetError, InputError
        As `optimize` does.

    See Also
    --------
    optimize : One plan, for a cycle time or a budget.

    References
    ----------
    S. Stuijk, M. Geilen and T. Basten, "Throughput-buffering trade-off exploration for cyclo-static and synchronous
    dataflow graphs", IEEE Transactions on Computers 57(10), 2008.

    Examples
    --------
    >>> from pnml_tools import pareto_front, read
    >>> front = pareto_front(read("samples/cell.pnml"), ["drill_free"])
    >>> [(int(plan.cost), float(plan.cycle_time)) for plan in front]
    [(0, 5.7), (1, 3.85)]
    """
    require_net(net)
    if max_points < 1:
        raise input_error(Code.USAGE, "the number of plans to list must be at least 1")
    with errors_in_file(net.file):
        optimizer = _optimizer(net, places, capacities=capacities, time_limit=time_limit)
        return optimizer.pareto_front(max_points)


def _optimizer(net: Net, places: Places | None, *, capacities: bool, time_limit: float) -> Optimizer:
    """Return the search over the places that a caller has named, as a mapping to costs, a list, or just one."""
    costs: Mapping[str, TimeLike]
    if places is None:
        costs = {"*": TOKEN_SIZE} if capacities else {}
    elif isinstance(places, Mapping):
        costs = places
    elif isinstance(places, str):
        costs = {places: 1}
    else:
        costs = dict.fromkeys(map(id_of, places), 1)
    return Optimizer(net, costs, capacities=capacities, time_limit=time_limit)
