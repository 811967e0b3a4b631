"""The bottleneck's utilisation by the marked graph and by two closed queueing networks, side by side."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.fms.building.graph import ShopGraph
from pnml_tools.fms.checks import checked_shop
from pnml_tools.fms.results import Comparison
from pnml_tools.fms.search.optimizer import optimize
from pnml_tools.fms.shop import Shop, detailed_operations
from pnml_tools.results.result import ResultTuple
from pnml_tools.sizing.optimizer import TIME_LIMIT


class _Network:
    """Each part type's demand on each machine, and its time in transport, where nothing queues."""

    def __init__(self, shop: Shop) -> None:
        shop_graph = ShopGraph(shop)
        lineages, times = Counter(shop_graph.lineages), shop_graph.times
        self.mix, self.servers = lineages, [shop_graph.count(name) for name in shop_graph.visits]
        self.load = max(map(shop_graph.load, shop_graph.visits))
        if not self.load:
            raise input_error(Code.USAGE, "all processing times are 0, so no machine is the bottleneck", file=shop.file)
        self.demands: list[list[int]] = []
        self.travel: list[int] = []
        for lineage in lineages:
            stops = [machine for machine, _ in shop.parts[lineage[0]].route]
            route = list(zip(stops, times.routes[lineage]))
            self.demands.append([sum(time for stop, time in route if stop == name) for name in shop_graph.visits])
            self.travel.append(sum(times.transport.get(pair, 0) for pair in zip(stops, stops[1:] + stops[:1])))

    def can_q(self, customers: int) -> Fraction:
        """One class, exactly, by Buzen's convolution: the rate is G(N − 1) / G(N), as mean value analysis gives."""
        counts = list(self.mix.values())
        loads = [sum(count * demand for count, demand in zip(counts, column)) for column in zip(*self.demands)]
        travel = sum(count * time for count, time in zip(counts, self.travel))
        constants = [Fraction(travel**n, math.factorial(n)) for n in range(customers + 1)]
        for load, servers in zip(loads, self.servers):
            if servers == 1:
                for n in range(1, customers + 1):
                    constants[n] += load * constants[n - 1]
                continue
            factors = [Fraction(1)]
            for n in range(1, customers + 1):
                factors.append(factors[-1] * load / min(n, servers))
            constants = [
                sum((factors[j] * constants[n - j] for j in range(n + 1)), Fraction(0)) for n in range(customers + 1)
            ]
        return self.load * constants[-2] / constants[-1]

    def mean_value(self, customers: int) -> float | None:
        """Schweitzer's approximation with a class for each part type, first come, first served.

        The populations are real numbers, moved until the throughputs follow the part mix. A pool of c machines
        is one that is c times as fast, followed by a delay (Seidmann).
        """
        whole = np.array([[float(demand / self.load) for demand in row] for row in self.demands])
        demands = whole / np.array(self.servers, dtype=float)
        delay = np.array([float(time / self.load) for time in self.travel]) + (whole - demands).sum(axis=1)
        mix, visited = np.array(list(self.mix.values()), dtype=float), demands > 0
        shares = mix[:, None] * demands
        queues, populations = customers * shares / shares.sum(), customers * mix / mix.sum()
        for _ in range(100_000):
            ahead = (queues * demands).sum(axis=0) - queues * demands / np.maximum(populations, 1e-300)[:, None]
            stays = (demands + ahead) * visited
            cycles = stays.sum(axis=1) + delay
            rate = customers / (mix * cycles).sum()
            settled = rate * mix[:, None] * stays
            if np.abs(settled - queues).max() < 1e-11:
                return float(rate)
            queues, populations = (queues + settled) / 2, (populations + rate * mix * cycles) / 2
        return None


def compare(shop: Shop, *, fixtures: int | Iterable[int], time_limit: float = TIME_LIMIT) -> ResultTuple[Comparison]:
    """The bottleneck's utilisation by the marked graph, by CAN-Q and by mean value analysis.

    The two queueing models know pools and transport, but no set-ups, buffers or orders.

    Parameters
    ----------
    shop : Shop
    fixtures : int, or iterable of int
        The totals of fixtures.
    time_limit : float
        Seconds, shared among the rows' searches.

    Returns
    -------
    tuple of Comparison
        A row for each total, with `to_dict()` and `to_pandas()`.

    Raises
    ------
    InputError
        For a faulty shop.
    NetError
        If it deadlocks.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> fms.compare(fms.read("samples/toulouse.csv"), fixtures=[6, 9]).to_pandas()["fixtures"].tolist()
    [6, 9]
    """
    shop, diagnostics = checked_shop(shop)
    diagnostics = [each for each in diagnostics if each.code != Code.ONE_FIXTURE]
    if any(machine.setup or machine.order or machine.buffer is not None for machine in shop.machines.values()):
        message = "the two queueing models leave out the shop's set-ups, buffers and machine orders"
        diagnostics.append(Diagnostic(code=Code.ASSUMED, severity="warning", message=message, file=shop.file))
    if any(part.needs for part in shop.parts.values()) or any(each.resources for each in detailed_operations(shop)):
        message = "the two queueing models know neither assembly nor operators"
        raise input_error(Code.UNSUPPORTED, message, file=shop.file, hint=Fix("simulate-shop"))
    network, totals = _Network(shop), []
    for total in (
        [fixtures] if isinstance(fixtures, int) else fixtures
    ):  # One by one, since a range may be too long to list.
        enforce_limit("CUSTOMERS", total, "the queueing models would have too many fixtures")
        totals.append(total)
    scale, rows = ShopGraph(shop).times.scale, []
    for total in totals:
        best = optimize(shop, fixtures=total, time_limit=time_limit / len(totals))
        diagnostics += [each for each in best.diagnostics if each.code == Code.ASSUMED and each not in diagnostics]
        rows.append(
            Comparison(
                fixtures=total,
                marked_graph=network.load / scale / best.cycle_time,
                can_q=network.can_q(total),
                mean_value=network.mean_value(total),
                optimal=best.optimal,
                accuracy=best.accuracy,
            )
        )
    return ResultTuple(replace(row, diagnostics=tuple(diagnostics)) for row in rows)
