"""The first token of a run that stays on a place for longer than its window allows.

A window is the least and the greatest stay of a token. A run waits for the least, so only the greatest can be broken.
"""

from collections.abc import Sequence
from fractions import Fraction
from operator import attrgetter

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
    """Return the window that a run breaks first, among the tokens that so many firings produce and consume.

    `starts` has the start times of each transition, in multiples of 1 / `scale`. The initial tokens have no known age,
    so they break no window.
    """
    by_place = [_first_overstay(graph, place, starts, scale, firings) for place in graph.windows]
    return min(filter(None, by_place), key=attrgetter("time"), default=None)


def _first_overstay(
    graph: MarkedGraph, place: int, starts: Sequence[Sequence[int]], scale: int, firings: int
) -> BrokenWindow | None:
    """Return the first token that stays too long on one place, or None."""
    factor = scale // graph.scale
    producer_starts = starts[graph.sources[place]]
    consumer_starts = starts[graph.targets[place]]
    tokens = graph.tokens[place]
    duration = graph.durations[graph.sources[place]] * factor
    window_end = graph.windows[place] * factor
    # Times are whole numbers, so an excluded end allows 1 less.
    longest_delay = window_end - 1 if place in graph.open_windows else window_end
    for k in range(tokens, firings):
        producer_start = producer_starts[k - tokens]
        delay = consumer_starts[k] - producer_start
        if delay > longest_delay:
            return BrokenWindow(
                place=graph.net.places[place].id,
                firing=k + 1,
                time=Fraction(producer_start + window_end, scale),
                stay=Fraction(delay - duration, scale),
                max_hold=Fraction(window_end - duration, scale),
            )
    return None


def broken_window_warning(net: Net, broken: BrokenWindow) -> Diagnostic:
    """Return the warning that a run breaks a window."""
    place = net.place(broken.place)
    message = (
        f"at time {format_time(broken.time)} the run breaks the window of {describe(place)}, which ends at "
        f"{format_time(broken.max_hold)}: its token number {broken.firing} stays for {format_time(broken.stay)}"
    )
    hint = "this run starts everything as soon as it can; the analysis seeks a schedule that keeps the windows"
    return diagnostic_at(net, "warning", Code.BROKEN_WINDOW, message, place, hint)
