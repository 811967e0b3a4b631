"""Runs a shop on the simulator, and gives its figures in its engineer's words."""

from __future__ import annotations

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
from pnml_tools.fms.results import Interval, MachineShares, PartFlow, ShopSimulation
from pnml_tools.fms.search.default_orders import order_assumptions
from pnml_tools.fms.search.order_search import Ordered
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
from pnml_tools.kernels.engine import working_time
from pnml_tools.model.units import per_hour
from pnml_tools.results.table import RowsById

if TYPE_CHECKING:
    from pnml_tools.fms.simulation.shop_net import ShopNet
    from pnml_tools.stochastic.averages import Averages

Dispatch: TypeAlias = Literal["first-free", "turns"]
_Figures: TypeAlias = Mapping[tuple[str, str | None], Interval | None]
#: Each failure is drawn, so an operation must not have ever so many.
_MOST_FAILURES = 1000


def simulate(
    shop: Shop,
    *,
    dispatch: Dispatch = "first-free",
    seed: int = 0,
    precision: float = 0.01,
    time_limit: float = 30.0,
    jobs: int | None = None,
) -> ShopSimulation:
    """A shop's mean output and work in process, with its variation, breakdowns and scrap.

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

    Examples
    --------
    >>> from pnml_tools import fms
    >>> round(fms.simulate(fms.read("samples/example2.toml"), dispatch="turns").output.mean, 2)
    0.3
    """
    from pnml_tools.fms.simulation.deadlock import DeadlockInspector
    from pnml_tools.fms.simulation.first_free import first_free_net
    from pnml_tools.fms.simulation.turns import turns_net
    from pnml_tools.stochastic.methods import Settings, check_settings
    from pnml_tools.stochastic.simulation import simulated_averages
    from pnml_tools.stochastic.timed_rules import TimedRules

    deadline, (shop, diagnostics) = working_time() + time_limit, checked_shop(shop)
    check_settings(Settings("simulation", seed, precision, time_limit, jobs))
    _check(shop, dispatch)
    with errors_in_file(shop.file):
        model = turns_net(shop) if dispatch == "turns" else first_free_net(shop)
        timed = TimedRules(model.net, is_workflow=False)
        if not timed.rules.fits_a_search:
            raise input_error(Code.LIMIT, "a number of machines, spaces or fixtures does not fit 31 bits")
        for transition, place in model.queues.items():
            timed.serve_oldest_first(transition, place)
        for transition, failures in model.breakdowns.items():
            timed.add_breakdowns(transition, failures)
        inspect = DeadlockInspector(model) if model.waits else None
        measures = list(model.measures.values())
        found = simulated_averages(timed, int(seed), precision, deadline, jobs, measures=measures, inspect=inspect)
    diagnostics += (*found.diagnostics, *_growth(model, found))
    if dispatch == "first-free":
        diagnostics += _caveats(shop)
    else:
        diagnostics += order_assumptions(Ordered.of(ShopGraph(shop)))
    figures = {
        key: each and Interval(mean=float(each.value), low=float(each.low), high=float(each.high))
        for key, each in zip(model.measures, found.measures)
    }
    return _result(shop, dispatch, found.details, figures, diagnostics)


def _check(shop: Shop, dispatch: str) -> None:
    if dispatch not in get_args(Dispatch):
        raise input_error(Code.USAGE, f"the dispatch must be 'first-free' or 'turns', not {dispatch!r}")
    steps = [step for name in dict.fromkeys(Pass(shop).parts) for step in shop.parts[name].route]
    if not any(time for _, time in steps):
        raise input_error(Code.USAGE, "all processing times are 0, so the output has no limit", file=shop.file)
    for step in steps:
        for name, (mtbf, _) in breakdowns(shop, step).items():
            if step[1] / machine_of(shop, step[0]).speed > _MOST_FAILURES * mtbf:
                message = f"{quoted(name)} would fail over {_MOST_FAILURES:,} times in one operation"
                raise input_error(
                    Code.UNSUPPORTED, message, file=shop.file, hint="is its mtbf in the shop's time unit?"
                )


def _warning(shop: Shop, code: Code, message: str, hint: str | None = None) -> Diagnostic:
    return Diagnostic(code=code, severity="warning", message=message, file=shop.file, hint=hint)


def _growth(model: ShopNet, found: Averages) -> Iterator[Diagnostic]:
    if queues := {model.queue_before[place]: None for place in found.growing if place in model.queue_before}:
        message = f"the queue before {abbreviate(list(queues))} grows for ever, so there is no mean work in process"
        yield _warning(model.shop, Code.UNBOUNDED, message, "fixtures or buffers would hold the release of parts back")


def _caveats(shop: Shop) -> Iterator[Diagnostic]:
    if has_own_orders(shop):
        message = "parts are served as they come, so the machines' orders do not count"
        yield _warning(shop, Code.ASSUMED, message, "the dispatch 'turns' keeps them")
    if (has_random_times(shop) or has_scrap(shop)) and (circle := _circle_that_can_fill(shop)):
        message = f"no run deadlocked, but parts can block each other for ever on {abbreviate(circle)}"
        yield _warning(shop, Code.HIDDEN_DEADLOCK, message, "fewer fixtures or larger buffers rule that out")
        message = "the figures are those of the shop until it deadlocks"
        yield Diagnostic(code=Code.ASSUMED, severity="note", message=message, file=shop.file)


def _circle_that_can_fill(shop: Shop) -> list[str]:
    """Machines that feed each other, and have no more room each than there can be parts."""
    one_pass, counts = Pass(shop), fixture_counts(shop)
    types = {fixture_type(shop, part) for part in one_pass.parts}
    parts = sum(counts.get(name, float("inf")) for name in types)
    rooms = {name: each.buffer + each.count for name, each in shop.machines.items() if each.buffer is not None}
    feeds = TopologicalSorter[str]()
    for source, target in ((one_pass.machine[i], one_pass.machine[j]) for i, j in one_pass.moves.items()):
        if source != target and source in rooms and target in rooms and rooms[source] + rooms[target] <= parts:
            feeds.add(target, source)
    try:
        feeds.prepare()
    except CycleError as error:
        return list(error.args[1][1:])
    return []


def _result(
    shop: Shop, dispatch: str, details: str, figures: _Figures, diagnostics: list[Diagnostic]
) -> ShopSimulation:
    def mean(kind: str, name: str) -> float:
        figure = figures.get((kind, name))
        return figure.mean if figure else 0.0

    machines, parts = {}, {}
    for name in (name for name in machine_names(shop) if ("busy", name) in figures):
        count = machine_of(shop, name).count
        shares = {kind: min(1.0, mean(kind, name) / count) for kind in ("busy", "setup", "blocked", "down")}
        machines[name] = MachineShares(count=count, starved=max(0.0, 1 - sum(shares.values())), **shares)
    for name in (name for name in shop.parts if ("made", name) in figures):
        inside, leaving = figures["inside", name], mean("made", name) + mean("scrapped", name)
        parts[name] = PartFlow(
            output=mean("made", name),
            scrapped=mean("scrapped", name),
            work_in_process=inside.mean if inside else None,
            time_in_system=inside.mean / leaving if inside and leaving else None,
        )
    outputs = {name: figure for (kind, name), figure in figures.items() if kind == "output" and name and figure}
    surely, perhaps = (
        meets_demand(shop, {name: getattr(each, end) for name, each in outputs.items()}) for end in ("low", "high")
    )
    output = figures["output", None]
    assert output
    return ShopSimulation(
        dispatch=dispatch,
        details=details,
        time_unit=shop.time_unit,
        output=output,
        parts_per_hour=per_hour(shop.time_unit, output.mean),
        work_in_process=figures["inside", None],
        demand=demand_of(
            shop, {name: each.mean for name, each in outputs.items()}, is_met=surely if surely == perhaps else None
        ),
        machines=RowsById.of("machine", machines, MachineShares),
        parts=RowsById.of("part", parts, PartFlow),
        diagnostics=tuple(diagnostics),
    )
