"""The bottleneck's utilisation by the marked graph and by two closed queueing networks, side by side.

Source of the comparison: Dubois and Stecke, 1989. In the networks the fixtures are the customers, a machine or a pool
is a station, and transport is a delay at which nothing queues. CAN-Q has one class of customers and exponential times,
and is solved exactly by Buzen's convolution, in O(N) steps for a machine and O(N²) for a pool, with N customers. Mean
value analysis has a class for each part type, and is solved by Schweitzer's fixed-point iteration.

A fixture is what a part holds for its whole route, such as a pallet, and a pool is a group of identical machines. A
pass is one round of the shop's input sequence, which repeats for ever.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.fms.building.graph import ShopGraph
from pnml_tools.fms.checks import assumption, checked_shop, without_one_fixture_warning
from pnml_tools.fms.lots import without_lots
from pnml_tools.fms.results import Comparison
from pnml_tools.fms.search.optimizer import optimize
from pnml_tools.fms.shop import OrderRule, Shop, has_operators, with_order_rule
from pnml_tools.kernels.deadline import DEFAULT_TIME_LIMIT
from pnml_tools.results.result import ResultTuple

#: Mean value analysis has converged when no queue length changes by this much, and gives up after so many rounds.
_TOLERANCE = 1e-11
_MOST_ITERATIONS = 100_000
#: Stands for a population of 0 in a division.
_TINY_POPULATION = 1e-300


class _QueueingNetwork:
    """A shop as a closed queueing network, with a class of customers for each part type.

    Times are whole numbers: the shop's own, multiplied by their common denominator, `graph.times.scale`. That factor
    cancels in a utilisation. Only `bottleneck_time` is in the shop's own unit.
    """

    def __init__(self, shop: Shop) -> None:
        graph = ShopGraph(shop)
        self._bottleneck_load = graph.bottleneck_load()
        if not self._bottleneck_load:
            raise input_error(Code.USAGE, "all processing times are 0, so no machine is the bottleneck", file=shop.file)
        #: The bottleneck's processing time in a pass, in the shop's own time unit.
        self.bottleneck_time = self._bottleneck_load / graph.times.scale
        #: By station, its number of machines.
        self._servers = [graph.pool_size(name) for name in graph.visits]
        #: By class: its parts in a pass, its service demand at each station, and its time in transport.
        self._mix: list[int] = []
        self._demands: list[list[int]] = []
        self._travel: list[int] = []
        # A lineage is a part type followed by the assemblies that it goes into. `compare` refuses assemblies, so here
        # each is a tuple of one part type.
        for lineage, count in Counter(graph.lineages).items():
            stops = [operation.machine for operation in shop.parts[lineage[0]].route]
            demand_by_station = dict.fromkeys(graph.visits, 0)
            for machine, time in zip(stops, graph.times.routes[lineage]):
                demand_by_station[machine] += time
            # The fixture travels back to the first machine.
            round_trip = pairwise([*stops, stops[0]])
            self._mix.append(count)
            self._demands.append(list(demand_by_station.values()))
            self._travel.append(sum(graph.times.transport.get(leg, 0) for leg in round_trip))

    def _per_pass(self, time_by_class: Iterable[int]) -> int:
        return sum(count * time for count, time in zip(self._mix, time_by_class))

    def can_q(self, customers: int) -> Fraction:
        """Return the bottleneck's utilisation with all part types in one class, exactly.

        With the normalising constants G, the rate for N customers is G(N − 1) / G(N), as mean value analysis gives too.
        """
        travel = self._per_pass(self._travel)
        constants = [Fraction(travel**n, math.factorial(n)) for n in range(customers + 1)]
        for station_demands, servers in zip(zip(*self._demands), self._servers):
            constants = _with_station(constants, self._per_pass(station_demands), servers)
        return self._bottleneck_load * constants[customers - 1] / constants[customers]

    def mean_value(self, customers: int) -> float | None:
        """Return the bottleneck's utilisation by Schweitzer's approximation; None if that does not converge.

        Service is first come, first served. The populations of the classes are real numbers, moved until the
        throughputs follow the part mix. A pool of c machines is one that is c times as fast, followed by a delay for
        the rest of the time (Seidmann). Arrays have a row for each class and a column for each station.
        """
        # With the bottleneck's load as the unit of time, the rate of passes is its utilisation.
        full_demands = (np.array(self._demands, dtype=object) / self._bottleneck_load).astype(float)
        travel = np.array([float(time / self._bottleneck_load) for time in self._travel])
        demands = full_demands / np.array(self._servers, dtype=float)
        delays = travel + (full_demands - demands).sum(axis=1)
        is_visited = demands > 0
        mix = np.array(self._mix, dtype=float)
        workloads = mix[:, None] * demands
        queues = customers * workloads / workloads.sum()
        populations = customers * mix / mix.sum()
        for _ in range(_MOST_ITERATIONS):
            queued_work = queues * demands
            # An arriving customer finds the mean queue, less its own share of its class.
            own_share = queued_work / np.maximum(populations, _TINY_POPULATION)[:, None]
            work_ahead = queued_work.sum(axis=0) - own_share
            residence_times = (demands + work_ahead) * is_visited
            round_trip_times = residence_times.sum(axis=1) + delays
            rate = customers / (mix * round_trip_times).sum()
            new_queues = rate * mix[:, None] * residence_times
            if np.abs(new_queues - queues).max() < _TOLERANCE:
                return float(rate)
            # Going only half of the way damps oscillations.
            queues = (queues + new_queues) / 2
            populations = (populations + rate * mix * round_trip_times) / 2
        return None


def _with_station(constants: list[Fraction], load: int, servers: int) -> list[Fraction]:
    """Return the normalising constants G(0), …, G(N) of a network with one more station: a step of the convolution."""
    if servers == 1:
        convolved = [constants[0]]
        for constant in constants[1:]:
            convolved.append(constant + load * convolved[-1])
        return convolved
    factors = [Fraction(1)]
    for present in range(1, len(constants)):
        factors.append(factors[-1] * load / min(present, servers))
    convolved = []
    for customers in range(len(constants)):
        terms = (factors[present] * constants[customers - present] for present in range(customers + 1))
        convolved.append(sum(terms, Fraction(0)))
    return convolved


def compare(
    shop: Shop,
    *,
    fixtures: int | Iterable[int],
    orders: OrderRule | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> ResultTuple[Comparison]:
    """Return the bottleneck's utilisation by the marked graph, by CAN-Q and by mean value analysis.

    The two queueing models know pools and transport, but no changeovers, buffers or orders. A lot is one customer.

    Parameters
    ----------
    shop : Shop
    fixtures : int, or iterable of int
        The totals of fixtures.
    orders : {"auto", "input"}, optional
        As for `analyze`.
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

    See Also
    --------
    optimize : Shares a total of fixtures, as is done here for the marked graph.
    simulate : The figures with the shop's own random times.

    References
    ----------
    D. Dubois and K. E. Stecke, "Dynamic analysis of repetitive decision-free discrete event processes: applications
    to production systems", Working Paper 543-b, University of Michigan, 1989.

    Examples
    --------
    >>> from pnml_tools import fms
    >>> fms.compare(fms.read("samples/toulouse.csv"), fixtures=[6, 9]).to_pandas()["fixtures"].tolist()
    [6, 9]
    """
    shop, diagnostics = checked_shop(with_order_rule(shop, orders))
    diagnostics = without_one_fixture_warning(diagnostics)
    if any(machine.setup or machine.order or machine.buffer is not None for machine in shop.machines.values()):
        message = "the two queueing models leave out the shop's set-ups, buffers and machine orders"
        diagnostics.append(assumption(shop, "warning", message))
    if any(part.needs for part in shop.parts.values()) or has_operators(shop):
        message = "the two queueing models know neither assembly nor operators"
        raise input_error(Code.UNSUPPORTED, message, file=shop.file, hint=Fix("simulate-shop"))
    network = _QueueingNetwork(without_lots(shop))
    totals = _checked_totals(fixtures)
    rows = []
    for total in totals:
        best = optimize(shop, fixtures=total, time_limit=time_limit / len(totals))
        for diagnostic in best.diagnostics:
            if diagnostic.code == Code.ASSUMED and diagnostic not in diagnostics:
                diagnostics.append(diagnostic)
        rows.append(
            Comparison(
                fixtures=total,
                marked_graph=network.bottleneck_time / best.cycle_time,
                can_q=network.can_q(total),
                mean_value=network.mean_value(total),
                optimal=best.optimal,
                accuracy=best.accuracy,
            )
        )
    return ResultTuple(replace(row, diagnostics=tuple(diagnostics)) for row in rows)


def _checked_totals(fixtures: int | Iterable[int]) -> list[int]:
    """Return the totals as a list. Each is held to the limit as it comes, since a range may be too long to list."""
    if isinstance(fixtures, int):
        fixtures = [fixtures]
    totals = []
    for total in fixtures:
        enforce_limit("CUSTOMERS", total, "the queueing models would have too many fixtures")
        totals.append(total)
    return totals
