"""Runs a shop on the simulator, and gives its figures in its engineer's words."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias, get_args

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, errors_in_file, input_error
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.fms.analysis.advice import advice_for
from pnml_tools.fms.analysis.demand import demand_of, meets_demand
from pnml_tools.fms.analysis.trials import most_used_first
from pnml_tools.fms.building.graph import ShopResource
from pnml_tools.fms.checks import assumption, checked_shop, exact_shop
from pnml_tools.fms.lots import without_lots
from pnml_tools.fms.passes import Pass
from pnml_tools.fms.pieces import pieces_per_pass, shares_with_setups
from pnml_tools.fms.results import Advice, ConfidenceInterval, Demand, MachineShares, PartFlow, ShopSimulation
from pnml_tools.fms.search.service_order import open_machines, order_assumptions, service_order
from pnml_tools.fms.shop import (
    OrderRule,
    Shop,
    fixture_counts,
    fixture_type,
    has_own_orders,
    has_random_times,
    has_scrap,
    machine_names,
    machine_of,
    with_order_rule,
)
from pnml_tools.fms.times import breakdowns
from pnml_tools.kernels.deadline import DEFAULT_TIME_LIMIT, Deadline
from pnml_tools.model.units import per_hour
from pnml_tools.results.table import RowsById

if TYPE_CHECKING:
    from pnml_tools.fms.simulation.models import SimulatedShop
    from pnml_tools.stochastic.averages import Estimate
    from pnml_tools.stochastic.methods import Settings

Dispatch: TypeAlias = Literal["first-free", "turns"]
#: The simulated measures, by their keys in `ShopNet`. One that has no mean is None.
_Figures: TypeAlias = Mapping[tuple[str, str | None], ConfidenceInterval | None]
#: Each failure is drawn, so an operation must not have ever so many.
_MOST_FAILURES = 1000
#: An end product runs ahead if it surely makes so many times as many passes as another.
_RUNNING_AHEAD = 1.01


class _Run(NamedTuple):
    """What one simulation of a shop has measured."""

    figures: _Figures
    #: The machines before which parts pile up for ever.
    growing_queues: list[str]
    details: str
    diagnostics: list[Diagnostic]


def simulate(
    shop: Shop,
    *,
    dispatch: Dispatch | None = None,
    advise: bool = False,
    orders: OrderRule | None = None,
    seed: int = 0,
    precision: float = 0.01,
    time_limit: float = DEFAULT_TIME_LIMIT,
    jobs: int | None = None,
) -> ShopSimulation:
    """Simulate a shop with its random times, breakdowns and scrap, for its mean output and work in process.

    Parameters
    ----------
    shop : Shop
    dispatch : {"first-free", "turns"}, optional
        First come, first served on any free machine of a pool; or each machine in its order, as `analyze` has it. By
        default the machines that state an order keep it, and the others serve whoever comes first.
    advise : bool
        Also find the bottleneck and what to do, by simulating each change. That has a time limit of its own.
    orders : {"auto", "input"}, optional
        As for `analyze`. It counts only with "turns".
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
    from pnml_tools.fms.simulation.models import simulated_shop
    from pnml_tools.stochastic.methods import Settings, check_settings

    deadline = Deadline(time_limit)
    given = exact_shop(with_order_rule(shop, orders))
    shop, diagnostics = checked_shop(given)
    settings = Settings("simulation", seed, precision, time_limit, jobs)
    check_settings(settings)
    lots = without_lots(shop)
    _check_can_be_simulated(lots, dispatch)
    with errors_in_file(shop.file):
        simulated = simulated_shop(shop, dispatch)
        run = _run_in_mix(shop, simulated, settings, deadline)
    diagnostics += run.diagnostics
    diagnostics += _growth_warning(shop, run.growing_queues)
    if simulated.order:
        diagnostics += order_assumptions(simulated.order)
    else:
        diagnostics += _caveats_of_first_come(lots, simulated.dispatch)
    demand = _demand(given, Pass(lots), run.figures, dispatch)
    result = _result(shop, simulated.dispatch, run, demand, diagnostics)
    if not advise:
        return result
    return replace(result, advice=_advice(given, lots, dispatch, settings, is_met=bool(demand and demand.is_met)))


def _check_can_be_simulated(shop: Shop, dispatch: str | None) -> None:
    """Raise `InputError` for an unknown dispatch, or for times with which a simulation would not get anywhere."""
    if dispatch not in (None, *get_args(Dispatch)):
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


def _run(simulated: SimulatedShop, settings: Settings, deadline: Deadline) -> _Run:
    """Simulate a shop's net until its watched measures are precise."""
    from pnml_tools.stochastic.simulation import simulated_averages

    model = simulated.model
    averages = simulated_averages(
        simulated.rules(),
        int(settings.seed),
        settings.precision,
        deadline,
        settings.jobs,
        measures=list(model.measures.values()),
        inspect=simulated.inspector(),
    )
    figures = {key: _interval(estimate) for key, estimate in zip(model.measures, averages.measures)}
    machines = dict.fromkeys(model.queue_before[place] for place in averages.growing if place in model.queue_before)
    by_load = most_used_first(model.shop, [ShopResource("machine", name) for name in machines])
    return _Run(figures, [machine.name for machine in by_load], averages.details, averages.diagnostics)


def _run_in_mix(shop: Shop, simulated: SimulatedShop, settings: Settings, deadline: Deadline) -> _Run:
    """Simulate a shop and, if an end product runs ahead of the mix, again with the release of parts held back."""
    free_run = _run(simulated, settings, deadline)
    ahead = _running_ahead(shop, free_run.figures) if simulated.can_hold_mix else []
    if not ahead:
        return free_run
    simulated.hold_mix()
    for key, measure in simulated.model.measures.items():
        if free_run.figures[key] is None:  # The hold alone bounds that queue, so its mean tells nothing of the shop.
            measure.is_watched = False
    held_run = _run(simulated, settings, deadline)
    figures = {key: figure if free_run.figures[key] else None for key, figure in held_run.figures.items()}
    message = f"{abbreviate(ahead)} would run ahead of the mix of the sequence, so releases are held back to keep it"
    diagnostics = [*held_run.diagnostics, assumption(shop, "note", message)]
    return _Run(figures, free_run.growing_queues, held_run.details, diagnostics)


def _running_ahead(shop: Shop, figures: _Figures) -> list[str]:
    """Return the end products that are made faster than their share of the sequence."""
    per_pass = pieces_per_pass(shop)
    outputs = _outputs(figures)
    slowest = min(output.high / per_pass[name] for name, output in outputs.items())
    return [quoted(name) for name, output in outputs.items() if output.low / per_pass[name] > _RUNNING_AHEAD * slowest]


def _outputs(figures: _Figures) -> dict[str, ConfidenceInterval]:
    """Return the output of each end product."""
    return {name: figure for (kind, name), figure in figures.items() if kind == "output" and name and figure}


def _advice(given: Shop, lots: Shop, dispatch: str | None, settings: Settings, *, is_met: bool) -> Advice:
    """Return the advice for the user's shop, whose lots with an input sequence are `lots`."""
    from pnml_tools.fms.simulation.trials import SimulatedTrials, TrialOptions

    deadline = Deadline(settings.time_limit)
    with ThreadPoolExecutor(settings.jobs) as threads, errors_in_file(given.file):
        trials = SimulatedTrials(
            given, TrialOptions(dispatch, int(settings.seed), settings.precision, deadline, threads)
        )
        return advice_for(trials, service_order(lots), is_met=is_met)


def _warning(shop: Shop, code: Code, message: str, hint: str | None = None) -> Diagnostic:
    return Diagnostic(code=code, severity="warning", message=message, file=shop.file, hint=hint)


def _growth_warning(shop: Shop, machines: list[str]) -> Iterator[Diagnostic]:
    """Yield a warning if parts pile up before some machines."""
    if machines:
        message = f"the queue before {abbreviate(machines)} grows for ever, so there is no mean work in process"
        yield _warning(shop, Code.UNBOUNDED, message, "fixtures or buffers would hold the release of parts back")


def _caveats_of_first_come(shop: Shop, dispatch: str) -> Iterator[Diagnostic]:
    """Yield what serving first come, first served ignores, and a deadlock that the runs may have missed."""
    if dispatch == "first-free" and has_own_orders(shop):
        message = "parts are served as they come, so the machines' orders do not count"
        yield _warning(shop, Code.ASSUMED, message, "without a dispatch they are kept")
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


def _demand(given: Shop, one_pass: Pass, figures: _Figures, dispatch: str | None) -> Demand | None:
    """Return the output against the demand. The confidence intervals may leave open whether it is covered."""
    outputs = _outputs(figures)
    is_surely_covered = meets_demand(given, {name: output.low for name, output in outputs.items()})
    is_perhaps_covered = meets_demand(given, {name: output.high for name, output in outputs.items()})
    is_own_dispatch = dispatch is None or (dispatch == "first-free" and not has_own_orders(given))
    if dispatch == "turns":  # Taking turns costs nothing if no time varies.
        is_own_dispatch = not has_random_times(given)
    return demand_of(
        given,
        one_pass,
        {name: output.mean for name, output in outputs.items()},
        is_covered=is_surely_covered if is_surely_covered == is_perhaps_covered else None,
        may_other_orders_meet=lambda: bool(open_machines(one_pass)) or not is_own_dispatch,
    )


def _result(
    shop: Shop, dispatch: str, run: _Run, demand: Demand | None, diagnostics: list[Diagnostic]
) -> ShopSimulation:
    """Return the result without advice."""
    figures = run.figures
    machines = {name: _machine_shares(shop, name, figures) for name in machine_names(shop) if ("busy", name) in figures}
    parts = {name: _part_flow(name, figures) for name in shop.parts if ("made", name) in figures}
    total_output = figures["output", None]
    assert total_output
    return ShopSimulation(
        dispatch=dispatch,
        details=run.details,
        time_unit=shop.time_unit,
        output=total_output,
        parts_per_hour=per_hour(shop.time_unit, total_output.mean),
        work_in_process=figures["inside", None],
        demand=demand,
        growing_queues=tuple(run.growing_queues),
        machines=RowsById.of("machine", shares_with_setups(shop, machines), MachineShares),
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
