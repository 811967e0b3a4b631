"""Trials of a shop by simulation, on common random numbers (Law, Simulation Modeling and Analysis, chapter 11).

Every trial has the same few replications, and in each of them every operation draws its times from a stream of its own.
So two trials see nearly the same times and failures, and the difference of their outputs varies far less than either.
A trial gains if that paired difference is significant. Each has a fixed number of events, so the advice repeats.

A pass is one round of the shop's input sequence.
"""

from __future__ import annotations

import statistics
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from pnml_tools.fms.analysis.demand import coverage, output_rates
from pnml_tools.fms.analysis.trials import Figures, Trials, all_resources, most_used_first
from pnml_tools.fms.building.graph import ShopGraph
from pnml_tools.fms.checks import completed_shop
from pnml_tools.fms.pieces import pieces_per_pass
from pnml_tools.fms.shop import Shop
from pnml_tools.fms.simulation.models import SimulatedShop, simulated_shop
from pnml_tools.kernels.arrays import Array
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.stochastic.averages import NodeFigures, figures_of_net
from pnml_tools.stochastic.runs import Replication, Simulator

_RUNS = 8
#: Student's t for 7 degrees of freedom, at 97.5%.
_T_OF_INTERVAL = 2.365
#: The events of a run: at least, and for each operation of a pass, which takes about four. The first quarter is dropped
#: as warm-up.
_LEAST_EVENTS = 60_000
_EVENTS_PER_OPERATION = 60
_WARM_UP = 0.25
#: The events of all trials together.
_EFFORT = 55_000_000
#: A smaller gain is not worth advising, and may only be what is left of the warm-up.
_LEAST_GAIN = 0.005


class TrialOptions(NamedTuple):
    """How the trials are simulated."""

    dispatch: str | None
    seed: int
    #: The relative precision of the simulation by which a user will check the advice.
    precision: float
    deadline: Deadline
    threads: Executor


class SimulatedTrials(Trials):
    """Trials by simulation. They end when their events are spent, or else at the deadline."""

    is_simulated = True

    def __init__(self, shop: Shop, options: TrialOptions) -> None:
        super().__init__(shop)
        self._options = options
        self._events_spent = 0
        self._seconds = options.deadline.seconds_left
        completed, _ = completed_shop(shop)
        self.base = self._measure(completed)

    @property
    def share_spent(self) -> float:
        """The greater of the shares of the events and of the time that the trials so far have taken."""
        deadline = self._options.deadline
        if deadline.has_passed:
            return 1
        share_of_time = 1 - deadline.seconds_left / self._seconds if np.isfinite(self._seconds) else 0
        return max(self._events_spent / _EFFORT, share_of_time)

    def gains(self, new: Figures, old: Figures) -> bool:
        """Return whether the new figures are better by a paired comparison of their runs."""
        differences = [new.merit * new_run - old.merit * old_run for new_run, old_run in zip(new.runs, old.runs)]
        return statistics.fmean(differences) > max(_half_width(differences), _LEAST_GAIN * old.merit)

    def _measure(self, shop: Shop) -> Figures:
        """Return the figures of a shop. It meets the demand only with so much to spare that a check will confirm it."""
        simulated = simulated_shop(shop, self._options.dispatch)
        graph = ShopGraph(simulated.model.shop)
        if simulated.can_hold_mix:
            simulated.hold_mix()
        averages = self._averages(simulated, max(_LEAST_EVENTS, _EVENTS_PER_OPERATION * graph.operation_count))
        measures = simulated.model.measures
        outputs = measures["output", None].of(averages)
        output = float(outputs.mean())
        cycle_time = pieces_per_pass(shop).total() / output
        rates = output_rates(shop, cycle_time)
        if not simulated.can_hold_mix:
            rates = {product: float(measures["output", product].of(averages).mean()) for product in rates}
        runs = (outputs / output).tolist()
        share = coverage(shop, rates)
        margin = max(_half_width(runs), self._options.precision) + _half_width(runs)
        return Figures(
            output=output,
            cycle_time=cycle_time,
            coverage=share,
            meets_demand=None if share is None else share * (1 - margin) >= 1,
            limits=most_used_first(graph.shop, all_resources(graph)),
            runs=tuple(runs),
        )

    def _averages(self, simulated: SimulatedShop, events: int) -> NodeFigures:
        """Run the replications for so many events each, and return the net's averages with a row for each."""
        timed = simulated.rules()
        simulator = Simulator(timed, _RUNS, simulated.inspector(), has_own_streams=True)
        self._events_spent += _RUNS * events

        def averages_of_run(number: int) -> list[Array]:
            run = Replication(simulator, self._options.seed, number)
            run.advance(int(events * _WARM_UP))
            start = run.totals()
            run.advance(events)
            run.inspect()
            end = run.totals()
            totals = (end.firings - start.firings, end.in_progress - start.in_progress, end.tokens - start.tokens)
            return [total / (end.time - start.time) for total in totals]

        by_run = self._options.threads.map(averages_of_run, range(_RUNS))
        return figures_of_net(timed, NodeFigures._make(np.array(column) for column in zip(*by_run)))


def _half_width(samples: list[float]) -> float:
    """Return the half-width of the 95% confidence interval for the mean of one sample from each run."""
    return float(_T_OF_INTERVAL * statistics.stdev(samples) / np.sqrt(len(samples)))
