"""A shop's steady state in its engineer's words: cycle time, output, work in process, and what limits them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.fms.analysis.demand import demand_of, meets_demand, output_rates
from pnml_tools.fms.analysis.schedule import ShopSchedule
from pnml_tools.fms.checks import checked_shop
from pnml_tools.fms.lots import without_lots
from pnml_tools.fms.mix import available_time
from pnml_tools.fms.passes import Pass
from pnml_tools.fms.pieces import machines_with_setups, parts_in_pieces, pieces_per_pass
from pnml_tools.fms.results import Demand, MachineResult, OperationResult, PartResult, ShopAnalysis
from pnml_tools.fms.search.order_search import SolvedShop
from pnml_tools.fms.search.service_order import ServiceOrder, order_assumptions, service_order, stated_orders
from pnml_tools.fms.shop import Shop, accuracy_of_means
from pnml_tools.model.units import per_hour
from pnml_tools.results.table import RowList, RowsById


def steady_state(given: Shop) -> tuple[ShopAnalysis, ServiceOrder]:
    """Return a shop's analysis without advice, and the orders that it is for."""
    shop, diagnostics = checked_shop(given)
    order = service_order(without_lots(shop))
    schedule = ShopSchedule(order.graph)
    cycle_time = schedule.cycle_time
    parts = parts_in_pieces(shop, schedule.part_results())
    machines = schedule.machine_results()
    diagnostics += order_assumptions(order, SolvedShop(schedule.spectrum.ratio, order.graph))
    diagnostics += _running_ahead_warning(schedule)
    throughput = pieces_per_pass(shop).total() / cycle_time if cycle_time else None
    critical_equipment = [resource for resource in schedule.critical_resources if resource.is_equipment]
    # The orders are all there, so whoever builds this shop's net need not search them again.
    ordered_shop = replace(shop, machines=order.graph.shop.machines, orders="input")
    analysis = ShopAnalysis(
        cycle_time=cycle_time,
        cyclicity=schedule.spectrum.cyclicity,
        time_unit=shop.time_unit,
        throughput=throughput,
        parts_per_hour=per_hour(shop.time_unit, throughput),
        work_in_process=_total_work_in_process(parts.values()),
        accuracy=accuracy_of_means(shop),
        load_bound=max(machine.load / machine.count for machine in machines.values()),
        sequence=tuple(shop.sequence),
        demand=_demand_at(shop, order, cycle_time, is_sequence_stated=bool(given.sequence)),
        orders=stated_orders(ordered_shop),
        machines=RowsById.of("machine", machines_with_setups(shop, machines), MachineResult),
        parts=RowsById.of("part", parts, PartResult),
        diagnostics=tuple(diagnostics),
        operations=RowList(schedule.operation_table(), OperationResult),
        critical_resources=tuple((resource.kind, resource.name) for resource in critical_equipment),
        machines_with_changeovers=tuple(name for name, machine in shop.machines.items() if machine.setup),
        shop=ordered_shop,
    )
    return analysis, order


def _total_work_in_process(parts: Iterable[PartResult]) -> Fraction | None:
    """Return the sum over the part types, or None if one of them has no figure."""
    total = Fraction(0)
    for part in parts:
        if part.work_in_process is None:
            return None
        total += part.work_in_process
    return total


def _demand_at(shop: Shop, order: ServiceOrder, cycle_time: Fraction, *, is_sequence_stated: bool) -> Demand | None:
    """Return how the output at that cycle time compares with the demand, if there is one."""
    if not cycle_time or available_time(shop) is None:
        return None
    accuracy = accuracy_of_means(shop)
    rates = output_rates(shop, cycle_time)
    is_covered = meets_demand(shop, rates)
    if accuracy == "estimate" or (accuracy == "upper-bound" and is_covered):
        is_covered = None

    def may_other_orders_meet() -> bool:
        """Return False if a search rules that out. With random times, serving parts as they come may beat any order."""
        if not order.open_machines or accuracy != "exact":
            return bool(order.open_machines)
        least_cycle_time = order.least_ratio() / order.graph.times.scale
        return not least_cycle_time or bool(meets_demand(shop, output_rates(shop, least_cycle_time)))

    stated = shop if is_sequence_stated else replace(shop, sequence=())
    one_pass = Pass(without_lots(shop))  # Unlike the graph, it has only the orders that the shop states.
    return demand_of(stated, one_pass, rates, is_covered=is_covered, may_other_orders_meet=may_other_orders_meet)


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
