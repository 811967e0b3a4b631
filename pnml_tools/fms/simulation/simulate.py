"""Runs a shop on the simulator, and gives its figures in its engineer's words."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING, Literal, TypeAlias, get_args

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, errors_in_file, input_error
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.fms.analysis.demand import demand_of, meets_demand
from pnml_tools.fms.building.graph import ShopGraph
from pnml_tools.fms.checks import checked_shop
from pnml_tools.fms.passes import Pass
from pnml_tools.fms.results import ConfidenceInterval, MachineShares, PartFlow, ShopSimulation
from pnml_tools.fms.search.default_orders import order_assumptions
from pnml_tools.fms.search.order_search import SolvedShop
from pnml_tools.fms.shop import (
    Shop,
    fixture_counts,
    fixture_type,
    has_own_orders,
    has_random_times,
    has_scrap,
    machine_names,
    machine_of,
)
from pnml_tools.fms.times import breakdowns
from pnml_tools.kernels.deadline import DEFAULT_TIME_LIMIT, Deadline
from pnml_tools.model.units import per_hour
from pnml_tools.results.table import RowsById

if TYPE_CHECKING:
    from pnml_tools.fms.simulation.shop_net import ShopNet
    from pnml_tools.stochastic.averages import Averages, Estimate
    from pnml_tools.stochastic.methods import Settings

Dispatch: TypeAlias = Literal["first-free", "turns"]
#: The simulated measures, by their keys in `ShopNet`. One that has no mean is None.
_Figures: TypeAlias = Mapping[tuple[str, str | None], ConfidenceInterval | None]
#: Each failure is drawn, so an operation must not have ever so many.
_MOST_FAILURES = 1000


def simulate(
    shop: Shop,
    *,
    dispatch: Dispatch = "first-free",
    seed: int = 0,
    precision: float = 0.01,
    time_limit: float = DEFAULT_TIME_LIMIT,
    jobs: int | None = None,
) -> ShopSimulation:
    """Simulate a shop with its random times, breakdowns and scrap, for its mean output and work in process.

    Parameters
    ----------
    shop : Shop
    dispatch : {"first-free", "turns"}
        First come, first served on any free machine of a pool; or each machine in its order, as `analyze` has it.
    seed, precision, time_limit, jobs
        As for `pnml_tools.throughput`.

    Returns
    -------
    ShopSimulation

    Raises
    ------
    InputError
        For a faulty shop, a bad option, or scrap with "turns".
    NetError
        If it deadlocks.

    See Also
    --------
    analyze : The exact cycle time, for fixed times and machines that keep their order.
    pnml_tools.throughput : The long-run averages of any timed net.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> round(fms.simulate(fms.read("samples/example2.toml"), dispatch="turns").output.mean, 2)
    0.3
    """
    from pnml_tools.fms.simulation.first_free import first_free_net
    from pnml_tools.fms.simulation.turns import turns_net
    from pnml_tools.stochastic.methods import Settings, check_settings

    deadline = Deadline(time_limit)
    shop, diagnostics = checked_shop(shop)
    settings = Settings("simulation", seed, precision, time_limit, jobs)
    check_settings(settings)
    _check_can_be_simulated(shop, dispatch)
    with errors_in_file(shop.file):
        model = turns_net(shop) if dispatch == "turns" else first_free_net(shop)
        averages = _simulated_averages(model, settings, deadline)
    diagnostics += averages.diagnostics
    diagnostics += _growth_warning(model, averages)
    if dispatch == "first-free":
        diagnostics += _caveats_of_first_free(shop)
    else:
        diagnostics += order_assumptions(SolvedShop.of(ShopGraph(shop)))
    figures = {key: _interval(estimate) for key, estimate in zip(model.measures, averages.measures)}
    return _result(shop, dispatch, averages.details, figures, diagnostics)


def _check_can_be_simulated(shop: Shop, dispatch: str) -> None:
    """Raise `InputError` for an unknown dispatch, or for times with which a simulation would not get anywhere."""
    if dispatch not in get_args(Dispatch):
        raise input_error(Code.USAGE, f"the dispatch must be 'first-free' or 'turns', not {dispatch!r}")
    released_parts = dict.fromkeys(Pass(shop).parts)
    operations = [operation for part in released_parts for operation in shop.parts[part].route]
    if not any(operation.time for operation in operations):
        raise input_error(Code.USAGE, "all processing times are 0, so the output has no limit", file=shop.file)
    for operation in operations:
        time = operation.time / machine_of(shop, operation.machine).speed
        for resource, (mtbf, _) in breakdowns(shop, operation).items():
            if time > _MOST_FAILURES * mtbf:
                message = f"{quoted(resource)} would fail over {_MOST_FAILURES:,} times in one operation"
                hint = "is its mtbf in the shop's time unit?"
                raise input_error(Code.UNSUPPORTED, message, file=shop.file, hint=hint)


def _simulated_averages(model: ShopNet, settings: Settings, deadline: Deadline) -> Averages:
    """Simulate a shop's net, with its queues and breakdowns, until its watched measures are precise."""
    from pnml_tools.fms.simulation.deadlock import DeadlockInspector
    from pnml_tools.stochastic.simulation import simulated_averages
    from pnml_tools.stochastic.timed_rules import TimedRules

    timed = TimedRules(model.net, is_workflow=False)
    if not timed.rules.fits_a_search:
        raise input_error(Code.LIMIT, "a number of machines, spaces or fixtures does not fit 31 bits")
    for transition, place in model.queues.items():
        timed.serve_oldest_first(transition, place)
    for transition, failures in model.breakdowns.items():
        timed.add_breakdowns(transition, failures)
    return simulated_averages(
        timed,
        int(settings.seed),
        settings.precision,
        deadline,
        settings.jobs,
        measures=list(model.measures.values()),
        inspect=DeadlockInspector(model) if model.waits else None,
    )


def _warning(shop: Shop, code: Code, message: str, hint: str | None = None) -> Diagnostic:
    return Diagnostic(code=code, severity="warning", message=message, file=shop.file, hint=hint)


def _growth_warning(model: ShopNet, averages: Averages) -> Iterator[Diagnostic]:
    """Yield a warning if parts pile up before some machines."""
    machines = [model.queue_before[place] for place in averages.growing if place in model.queue_before]
    if machines:
        names = abbreviate(list(dict.fromkeys(machines)))
        message = f"the queue before {names} grows for ever, so there is no mean work in process"
        yield _warning(model.shop, Code.UNBOUNDED, message, "fixtures or buffers would hold the release of parts back")


def _caveats_of_first_free(shop: Shop) -> Iterator[Diagnostic]:
    """Yield what serving first come, first served ignores, and a deadlock that the runs may have missed."""
    if has_own_orders(shop):
        message = "parts are served as they come, so the machines' orders do not count"
        yield _warning(shop, Code.ASSUMED, message, "the dispatch 'turns' keeps them")
    if not (has_random_times(shop) or has_scrap(shop)):
        return
    machines = _possible_circular_wait(shop)
    if machines:
        message = f"no run deadlocked, but parts can block each other for ever on {abbreviate(machines)}"
        yield _warning(shop, Code.HIDDEN_DEADLOCK, message, "fewer fixtures or larger buffers rule that out")
        message = "the figures are those of the shop until it deadlocks"
        yield Diagnostic(code=Code.ASSUMED, severity="note", message=message, file=shop.file)


def _possible_circular_wait(shop: Shop) -> list[str]:
    """Return a circuit of machines that feed each other, where there can be parts enough to fill any two in a row."""
    one_pass = Pass(shop)
    fixtures = fixture_counts(shop)
    fixture_types = {fixture_type(shop, part) for part in one_pass.parts}
    most_parts = sum(fixtures.get(name, math.inf) for name in fixture_types)
    spaces = {name: m.buffer + m.count for name, m in shop.machines.items() if m.buffer is not None}
    feeds = TopologicalSorter[str]()
    for operation, next_operation in one_pass.moves.items():
        source = one_pass.machine[operation]
        target = one_pass.machine[next_operation]
        if source != target and source in spaces and target in spaces and spaces[source] + spaces[target] <= most_parts:
            feeds.add(target, source)
    try:
        feeds.prepare()
    except CycleError as error:
        _, circuit = error.args
        return list(circuit[1:])  # Its first machine is also its last.
    return []


def _interval(estimate: Estimate | None) -> ConfidenceInterval | None:
    if estimate is None:
        return None
    return ConfidenceInterval(mean=float(estimate.value), low=float(estimate.low), high=float(estimate.high))


def _result(
    shop: Shop, dispatch: str, details: str, figures: _Figures, diagnostics: list[Diagnostic]
) -> ShopSimulation:
    """Return the result. Whether the demand is met is left open if the confidence intervals allow both."""
    machines = {name: _machine_shares(shop, name, figures) for name in machine_names(shop) if ("busy", name) in figures}
    parts = {name: _part_flow(name, figures) for name in shop.parts if ("made", name) in figures}
    outputs = {name: figure for (kind, name), figure in figures.items() if kind == "output" and name and figure}
    is_surely_met = meets_demand(shop, {name: output.low for name, output in outputs.items()})
    is_perhaps_met = meets_demand(shop, {name: output.high for name, output in outputs.items()})
    is_met = is_surely_met if is_surely_met == is_perhaps_met else None
    total_output = figures["output", None]
    assert total_output
    return ShopSimulation(
        dispatch=dispatch,
        details=details,
        time_unit=shop.time_unit,
        output=total_output,
        parts_per_hour=per_hour(shop.time_unit, total_output.mean),
        work_in_process=figures["inside", None],
        demand=demand_of(shop, {name: output.mean for name, output in outputs.items()}, is_met=is_met),
        machines=RowsById.of("machine", machines, MachineShares),
        parts=RowsById.of("part", parts, PartFlow),
        diagnostics=tuple(diagnostics),
    )


def _mean(figures: _Figures, kind: str, name: str) -> float:
    """Return the mean of a measure, or 0 if the shop has none such."""
    figure = figures.get((kind, name))
    return figure.mean if figure else 0.0


def _machine_shares(shop: Shop, machine: str, figures: _Figures) -> MachineShares:
    """Return how a machine's time is shared out. It is starved for all the time that is left."""
    count = machine_of(shop, machine).count
    shares = {kind: min(1.0, _mean(figures, kind, machine) / count) for kind in ("busy", "setup", "blocked", "down")}
    return MachineShares(count=count, starved=max(0.0, 1 - sum(shares.values())), **shares)


def _part_flow(part: str, figures: _Figures) -> PartFlow:
    """Return a part type's figures. Its time in the system is by Little's law."""
    made = _mean(figures, "made", part)
    scrapped = _mean(figures, "scrapped", part)
    leaving = made + scrapped
    inside = figures["inside", part]
    return PartFlow(
        output=made,
        scrapped=scrapped,
        work_in_process=inside.mean if inside else None,
        time_in_system=inside.mean / leaving if inside and leaving else None,
    )
