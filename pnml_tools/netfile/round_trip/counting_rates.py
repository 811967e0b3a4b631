"""Reads the rates that we wrote for PIPE, where the user has since changed the arcs or capacities around them.

For PIPE, a transition whose firings overlap gets a *counting rate*, such as `0.25*#(queue)`. That is an infinite server
only while `queue` is its sole input and no capacity lies ahead, and otherwise the reader leaves the time unread. But a
user who adds a resource or a capacity has not changed the time, so it must come home as the original's.
"""

from __future__ import annotations

from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.formats.pnml.dialects.pipe_servers import CountingRate, counting_rates
from pnml_tools.io.xml.markup import parse
from pnml_tools.model.elements import Transition, extras_of, set_mean_time
from pnml_tools.model.net import Net, diagnostic_at
from pnml_tools.netfile.round_trip.editor import Base
from pnml_tools.netfile.round_trip.pairing import base_ids


def read_counting_rates(saved: Net, saved_text: str, base: Base) -> list[Diagnostic]:
    """Give each unread transition whose rate still counts the same place its time, and return a warning of those."""
    unread = [transition for transition in saved.transitions if extras_of(transition).unread]
    if saved.dialect != "pipe" or not unread:
        return []
    base_id_of = base_ids(base.net, saved)
    written_transitions = {transition.id: transition for transition in base.net.transitions}
    written_rates = counting_rates(parse(base.text))
    saved_rates = counting_rates(parse(saved_text))
    read = []
    for transition in unread:
        base_id = base_id_of.get(transition.id, "")
        written_rate = written_rates.get(base_id)
        saved_rate = saved_rates.get(transition.id)
        if written_rate and saved_rate and _count_one_place(written_rate, saved_rate, base_id_of):
            speedup = saved_rate.per_token / written_rate.per_token
            _take_time(transition, written_transitions[base_id], speedup)
            read.append(quoted(transition.id))
    if not read:
        return []
    message = f"the rate of {abbreviate(read, 3)} still counts the tokens of one place, and was taken as its servers"
    hint = "PIPE's own figures may differ, since that place no longer tells how often the transition is enabled"
    return [diagnostic_at(saved, "warning", Code.ASSUMED, message, hint=hint)]


def _count_one_place(written: CountingRate, saved: CountingRate, base_id_of: dict[str, str]) -> bool:
    """Return whether two rates count the same place, which may have been renamed."""
    return written.place in (saved.place, base_id_of.get(saved.place))


def _take_time(transition: Transition, written: Transition, speedup: Fraction) -> None:
    """Give a transition the servers of the written one, and its exponential time divided by `speedup`."""
    transition.distribution = written.distribution
    transition.stochastic = True
    transition.servers = written.servers
    set_mean_time(transition, Fraction(written.duration or 0) / speedup)
    extras = extras_of(transition)
    still_unread = tuple(unread for unread in extras.unread if not unread.is_repaired(transition))
    transition.extras = extras._replace(unread=still_unread)
