"""The first token of a run that stays on a place for longer than its window allows."""

from collections.abc import Sequence
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.markedgraph.graph import MarkedGraph
from pnml_tools.markedgraph.results import BrokenWindow
from pnml_tools.model.elements import describe
from pnml_tools.model.net import Net, diagnostic_at
from pnml_tools.model.times import format_time


def first_broken_window(
    graph: MarkedGraph, starts: Sequence[Sequence[int]], scale: int, firings: int
) -> BrokenWindow | None:
    """Among the tokens that so many firings give and take. The initial ones have no known age."""
    factor, found = scale // graph.scale, []
    for place, longest in graph.windows.items():
        u, v, tokens = graph.sources[place], graph.targets[place], graph.tokens[place]
        most, duration = longest * factor - (place in graph.open_windows), graph.durations[u] * factor
        for k in range(tokens, firings):
            if (delay := starts[v][k] - starts[u][k - tokens]) > most:
                broken = BrokenWindow(
                    place=graph.net.places[place].id,
                    firing=k + 1,
                    time=Fraction(starts[u][k - tokens] + longest * factor, scale),
                    stay=Fraction(delay - duration, scale),
                    max_hold=Fraction(longest * factor - duration, scale),
                )
                found.append(broken)
                break
    return min(found, key=lambda each: each.time, default=None)


def broken_window_warning(net: Net, broken: BrokenWindow) -> Diagnostic:
    place = net.place(broken.place)
    message = (
        f"at time {format_time(broken.time)} the run breaks the window of {describe(place)}, which ends at "
        f"{format_time(broken.max_hold)}: its token number {broken.firing} stays for {format_time(broken.stay)}"
    )
    hint = "this run starts everything as soon as it can; the analysis seeks a schedule that keeps the windows"
    return diagnostic_at(net, "warning", Code.BROKEN_WINDOW, message, place, hint)
