"""The public functions that rest on a shop's marked graph: its analysis with advice, and its net."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, PnmlError
from pnml_tools.fms.analysis.advice import advice_for
from pnml_tools.fms.analysis.analysis import steady_state
from pnml_tools.fms.analysis.trials import MeanTimeTrials
from pnml_tools.fms.building.build import net_of
from pnml_tools.fms.checks import completed_shop, exact_shop
from pnml_tools.fms.files.settings import shop_with
from pnml_tools.fms.lots import has_lots_or_setups, without_lots
from pnml_tools.fms.results import Addition, Advice, ShopAnalysis
from pnml_tools.fms.search.service_order import ServiceOrder, order_assumptions, service_order
from pnml_tools.fms.shop import OrderRule, Shop, with_order_rule
from pnml_tools.fms.simulation.simulate import simulate
from pnml_tools.kernels.bulk import bulk_allocation
from pnml_tools.model.net import Net
from pnml_tools.results.result import ResultTuple

#: Up to so many operations in a pass, advice by simulation is quick enough for an analysis.
_FEW_OPERATIONS = 20


def analyze(shop: Shop, *, advise: bool = False, orders: OrderRule | None = None) -> ShopAnalysis:
    """Return a shop's steady state, exact for its mean times and its machines' orders.

    Parameters
    ----------
    shop : Shop
    advise : bool
        Also find the bottleneck and what to do, by trying each change, as the command does.
    orders : {"auto", "input"}, optional
        The order of the machines that state none; by default as `Shop.orders` says. With "auto" a flow line keeps
        that of its sequence, and any other shop gets the best that a brief search finds. With "input" all keep it.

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
    shop = with_order_rule(shop, orders)
    with bulk_allocation():
        analysis, order = steady_state(shop)
        if not (advise and analysis.cycle_time):
            return analysis
        advice = _advice(exact_shop(shop), analysis, order)
    diagnostics = analysis.diagnostics
    if order.search is None and advice.is_order_settled and not advice.with_best_order:
        disproved = list(order_assumptions(order))  # No other order gives more than the input order.
        diagnostics = tuple(diagnostic for diagnostic in diagnostics if diagnostic not in disproved)
    return replace(analysis, advice=advice, diagnostics=diagnostics)


def _advice(shop: Shop, analysis: ShopAnalysis, order: ServiceOrder) -> Advice:
    """Return the advice for mean times.

    Where those meet the demand but the times are random, they have nothing to say. A small shop is then simulated.
    """
    trials = MeanTimeTrials(shop, order)
    is_met_by_means = bool(trials.base.meets_demand)
    if is_met_by_means and analysis.accuracy != "exact" and len(analysis.operations) <= _FEW_OPERATIONS:
        with suppress(PnmlError):  # It cannot be simulated, or deadlocks when parts are served as they come.
            return _simulated_advice(shop)
    return advice_for(trials, order, is_met=is_met_by_means)


def _simulated_advice(shop: Shop) -> Advice:
    """Return a simulation's advice, with the cycle times that an analysis gives for its settings."""

    def with_mean_cycle_time(addition: Addition) -> Addition:
        analysis, _ = steady_state(shop_with(shop, addition.settings))
        return replace(addition, cycle_time=analysis.cycle_time)

    simulation = simulate(shop, advise=True)
    advice = simulation.advice
    assert advice
    changes = ResultTuple(map(with_mean_cycle_time, advice.changes))
    return replace(
        advice,
        bottleneck=advice.bottleneck and with_mean_cycle_time(advice.bottleneck),
        changes=changes,
        additions=ResultTuple(map(with_mean_cycle_time, advice.additions)),
        with_best_order=next((change.cycle_time for change in changes if change.needs_search), None),
        simulated_demand=simulation.demand,
    )


def build(shop: Shop, *, unfold: bool = False, open: bool = False, orders: OrderRule | None = None) -> Net:
    """Return a shop's timed Petri net, a marked graph. Its first transitions are the operations, part by part.

    Parameters
    ----------
    shop : Shop
    unfold : bool
        Repeat the pass until no place has more than one token. The cycle time is then that of so many passes.
    open : bool
        Give each part an input and an output transition. Machines that state no order then follow the input sequence.
    orders : {"auto", "input"}, optional
        As for `analyze`.

    Returns
    -------
    Net

    Raises
    ------
    InputError
        For a faulty shop.
    NetError
        If it deadlocks.

    See Also
    --------
    analyze : Solves the same graph, and answers in the shop's terms.

    References
    ----------
    D. Dubois and K. E. Stecke, "Dynamic analysis of repetitive decision-free discrete event processes: applications
    to production systems", Working Paper 543-b, University of Michigan, 1989.

    Examples
    --------
    >>> from pnml_tools import analyze, fms
    >>> analyze(fms.build(fms.read("samples/toulouse.csv"))).cycle_time
    Fraction(339, 20)
    """
    shop, diagnostics = completed_shop(with_order_rule(shop, "input" if open else orders))
    with bulk_allocation():
        order = service_order(without_lots(shop))
    if order.search:
        diagnostics += order_assumptions(order)
    if has_lots_or_setups(shop):
        message = "a token of the net is a whole lot, and a transition's time includes its set-up"
        diagnostics.append(Diagnostic(code=Code.REWRITTEN, severity="note", message=message, file=shop.file))
    return net_of(order.graph, diagnostics, unfold=unfold, open=open)
