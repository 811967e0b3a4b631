"""Works out the figures that a gate judges, for each net of a file.

A gate fails a net that is not shown to be fast enough. With random times an analysis gives only a lower bound
(`is_lower_bound`), so the exact mean is computed too: the time of an iteration, the fewest firings that restore the
marking. A net with random times or with no cycle time also gets a digest, a hash by which the gate sees that it is
unchanged.
"""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

from pnml_tools.batch.net_digest import net_digest
from pnml_tools.batch.results import NetFigures
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, NetError, PnmlError, errors
from pnml_tools.markedgraph.results import Analysis
from pnml_tools.markedgraph.steady.analysis import analyze_net
from pnml_tools.model.elements import distribution_of
from pnml_tools.model.net import Net, ignoring
from pnml_tools.netfile.net_file import NetFile
from pnml_tools.netfile.time_options import TimeOptions
from pnml_tools.structure.checks.values import require_readable

#: The significant digits that are kept of a mean from a Markov chain. The rest is the solver's rounding.
MEAN_DIGITS = 10


def is_one_of_several(diagnostics: Iterable[Diagnostic]) -> bool:
    """Return whether the diagnostics are of a net that was taken from among several, without the user naming it."""
    return any(each.code == Code.SEVERAL_NETS for each in diagnostics)


def figures_of(result: Analysis, net: Net | None, time_limit: float) -> NetFigures:
    """Return the figures of an analysis. The exact mean of random times needs the net, and up to `time_limit` s."""
    spread = result.cycle_time_range
    figures = NetFigures(
        id=net.id if net else None,
        time_unit=result.time_unit,
        cycle_time=result.cycle_time,
        range_min=spread.min if spread else None,
        range_max=spread.max if spread else None,
        is_lower_bound=result.is_lower_bound,
    )
    if not result.is_lower_bound:
        return figures
    if net is None:
        return replace(figures, reason="the gate was not given the net")
    return _with_exact_mean(replace(figures, digest=net_digest(net)), result, net, time_limit)


def figures_of_file(result: Analysis, file: NetFile, timing: TimeOptions, time_limit: float) -> list[NetFigures]:
    """Return the figures of the file's chosen net, whose analysis is `result`; and of the rest, unless it was named."""
    found = [figures_of(result, file.net, time_limit)]
    if is_one_of_several(result.diagnostics):
        found += (figures_or_reason(net, timing, time_limit) for net in file.nets[1:])
    return found


def figures_or_reason(net: Net, timing: TimeOptions, time_limit: float) -> NetFigures:
    """Return the figures of the net under the time options, or else why it has no cycle time."""
    try:
        require_readable(net)
        net = timing.apply(net)
        return figures_of(analyze_net(net, max_circuits=1), net, time_limit)
    except NetError as error:
        return NetFigures(id=net.id, time_unit=net.time_unit, digest=net_digest(net), reason=_cause(error))
    except InputError as error:  # The net was not read whole, so nothing can show it to be unchanged.
        return NetFigures(id=net.id, reason=_cause(error))


def _with_exact_mean(figures: NetFigures, result: Analysis, net: Net, time_limit: float) -> NetFigures:
    """Return the figures with the mean time of an iteration of the net's slowest part, or with why there is none."""
    from pnml_tools.stochastic.methods import Settings, throughput_of

    if _has_uncertain_times(net):
        return replace(figures, reason="it has intervals beside its random times")
    # A marked graph has no conflicts, so how they would be decided does not matter.
    moot = [each.name for each in net.extras.unread_meaning if each.aspect == "choices"]
    try:
        rates = throughput_of(ignoring(net, moot), Settings("exact", time_limit=time_limit, jobs=1)).transitions
    except PnmlError as error:
        return replace(figures, reason=_cause(error))
    slowest = min(rate.throughput / result.transitions[key].repetitions for key, rate in rates.items())
    if not slowest:
        return replace(figures, reason="a transition stops firing")
    mean = Fraction(f"{float(1 / slowest):.{MEAN_DIGITS}g}")
    return replace(figures, mean_cycle_time=mean)


def _has_uncertain_times(net: Net) -> bool:
    """Return whether some time is only known to lie in an interval, with no distribution over it."""
    if any(place.interval for place in net.places):
        return True
    return any(each.interval and not distribution_of(each) for each in net.transitions)


def _cause(error: PnmlError) -> str:
    return errors(error.diagnostics)[0].message
