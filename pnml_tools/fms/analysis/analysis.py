"""A shop's steady state in its engineer's words: cycle time, output, work in process, and what limits them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.fms.analysis.advice import advice_for
from pnml_tools.fms.analysis.demand import demand_of, meets_demand, output_rates
from pnml_tools.fms.analysis.schedule import ShopSchedule
from pnml_tools.fms.building.graph import ShopGraph
from pnml_tools.fms.checks import checked_shop
from pnml_tools.fms.results import Demand, MachineResult, OperationResult, PartResult, ShopAnalysis
from pnml_tools.fms.search.default_orders import order_assumptions
from pnml_tools.fms.search.order_search import SolvedShop
from pnml_tools.fms.shop import Accuracy, Shop, accuracy_of_means
from pnml_tools.kernels.bulk import bulk_allocation
from pnml_tools.model.units import per_hour
from pnml_tools.results.table import RowList, RowsById


def analyze(shop: Shop, *, advise: bool = False) -> ShopAnalysis:
    """Return a shop's steady state, exact for its mean times and its machines' orders.

    Parameters
    ----------
    shop : Shop
    advise : bool
        Also try other orders, and one more of each machine, fixture and buffer space, as the command does.

    Returns
    -------
    ShopAnalysis

    Raises
    ------
    InputError
        For a faulty shop.
    NetError
        If it deadlocks.

    See Also
    --------
    simulate : The figures with random times, breakdowns and scrap.
    optimize : Searches for better fixtures, buffers, sequences or orders.
    build : The timed marked graph that is solved here, as a net.

    References
    ----------
    D. Dubois and K. E. Stecke, "Dynamic analysis of repetitive decision-free discrete event processes: applications
    to production systems", Working Paper 543-b, University of Michigan, 1989.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> fms.analyze(fms.read("samples/toulouse.csv")).cycle_time
    Fraction(339, 20)
    """
    shop, diagnostics = checked_shop(shop)
    with bulk_allocation():
        shop_graph = ShopGraph(shop)
        schedule = ShopSchedule(shop_graph)
        cycle_time = schedule.cycle_time
        parts = schedule.part_results()
        machines = schedule.machine_results()
        solved = SolvedShop(schedule.spectrum.ratio, shop_graph)
        advice = advice_for(solved) if advise and cycle_time else None
        has_best_orders = advice is not None and advice.is_order_settled and not advice.with_best_order
        if not has_best_orders:
            diagnostics += order_assumptions(solved)
    diagnostics += _running_ahead_warning(schedule)
    throughput = len(shop.sequence) / cycle_time if cycle_time else None
    accuracy = accuracy_of_means(shop)
    critical_equipment = [resource for resource in schedule.critical_resources if resource.is_equipment]
    return ShopAnalysis(
        cycle_time=cycle_time,
        cyclicity=schedule.spectrum.cyclicity,
        time_unit=shop.time_unit,
        throughput=throughput,
        parts_per_hour=per_hour(shop.time_unit, throughput),
        work_in_process=_total_work_in_process(parts.values()),
        accuracy=accuracy,
        load_bound=max(machine.load / machine.count for machine in machines.values()),
        sequence=tuple(shop.sequence),
        demand=_demand_at(shop, cycle_time, accuracy),
        advice=advice,
        machines=RowsById.of("machine", machines, MachineResult),
        parts=RowsById.of("part", parts, PartResult),
        diagnostics=tuple(diagnostics),
        operations=RowList(schedule.operation_table(), OperationResult),
        critical_resources=tuple((resource.kind, resource.name) for resource in critical_equipment),
        machines_with_changeovers=tuple(name for name, machine in shop.machines.items() if machine.setup),
    )


def _total_work_in_process(parts: Iterable[PartResult]) -> Fraction | None:
    """Return the sum over the part types, or None if one of them has no figure."""
    total = Fraction(0)
    for part in parts:
        if part.work_in_process is None:
            return None
        total += part.work_in_process
    return total


def _demand_at(shop: Shop, cycle_time: Fraction, accuracy: Accuracy) -> Demand | None:
    """Return how the output at that cycle time compares with the demand, if there is one."""
    if not cycle_time:
        return None
    rates = output_rates(shop, cycle_time)
    is_met = meets_demand(shop, rates)
    if is_met and accuracy != "exact":  # The true output may be lower than that for mean times.
        is_met = None
    return demand_of(shop, rates, is_met=is_met)


def _running_ahead_warning(schedule: ShopSchedule) -> Iterator[Diagnostic]:
    """Yield a warning if some operations never wait for the bottleneck, so that their parts may pile up before it."""
    graph = schedule.shop_graph
    earliest = schedule.earliest
    if None not in earliest:
        return
    growing_queues = [
        graph.machine[target]
        for source, target in graph.moves.items()
        if earliest[source] is None and earliest[target] is not None
    ]
    if growing_queues:
        machines = abbreviate(list(dict.fromkeys(growing_queues)))
        message = f"parts pile up before {machines}, so there is no mean work in process"
        hint = "fixtures or buffers would hold their release back"
    else:
        message = (
            "a part of the shop never waits for the bottleneck and runs ahead; it has no figures at this cycle time"
        )
        hint = None
    yield Diagnostic(code=Code.UNBOUNDED, severity="warning", message=message, file=graph.shop.file, hint=hint)
