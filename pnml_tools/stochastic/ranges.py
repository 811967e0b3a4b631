"""The range of each throughput in a marked graph whose times are known only as intervals.

A longer time never speeds a marked graph up, so the extremes lie where all times are least, and where all are greatest.
"""

from dataclasses import replace
from fractions import Fraction

from pnml_tools.markedgraph.steady.steady_state import SteadyState
from pnml_tools.markedgraph.validation import LiveMarkedGraph
from pnml_tools.model.elements import Node, set_time
from pnml_tools.model.net import Net, copy_net, nodes
from pnml_tools.model.times import ZERO
from pnml_tools.stochastic.averages import Averages, Estimate
from pnml_tools.stochastic.fixed_times import max_plus_averages, max_plus_rates
from pnml_tools.structure.edits.timing import at_interval_ends


def range_averages(nominal: SteadyState) -> Averages | None:
    """Return the averages at the nominal times, with each throughput's least and greatest value as its ends.

    Returns None if a transition can fire for ever in no time when the times are least.
    """
    net = nominal.net
    fastest = _rates(at_interval_ends(net, upper=False) or net)
    if None in fastest:
        return None
    slowest = _rates(at_interval_ends(net, upper=True) or net)
    with_open_intervals = _rates(_with_only_open_intervals(net))
    averages = max_plus_averages(nominal)
    throughputs = []
    for estimate, low, high, open_rate in zip(averages.throughputs, slowest, fastest, with_open_intervals):
        assert low is not None and high is not None
        can_be_arbitrarily_slow = open_rate is not None
        throughputs.append(Estimate(estimate.value, ZERO if can_be_arbitrarily_slow else low, high))
    details = "a range, since it is a marked graph whose times lie in intervals"
    return replace(averages, throughputs=throughputs, details=details)


def _rates(net: Net) -> list[Fraction | None]:
    """Return each transition's firings per time unit; None if nothing limits them."""
    return max_plus_rates(SteadyState(LiveMarkedGraph(net, timed=False)))


def _with_only_open_intervals(net: Net) -> Net:
    """Return a copy in which each time without an upper end is 1, and every other 0.

    In it a transition has a finite rate just if a circuit with such a time leads to it.
    """
    net = copy_net(net)
    node: Node
    for node in nodes(net):
        lacks_upper_end = node.interval is not None and node.interval[1] is None
        set_time(node, Fraction(1 if lacks_upper_end else 0))
    for arc in net.arcs:
        arc.hold = None
    return net
