"""The delays of a transition of CPN Tools.

A transition fires at once, however many firings are under way. Its delay, plus that of an output arc, is added to the
time stamp of each token that it puts on a timed place. A place that is not timed gets its tokens without any delay.

So the delay is the transition's duration if all its output places are timed, and otherwise a hold on the arcs to those
that are. A hold is fixed, so a random delay must be the same for all output arcs.
"""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.stochastic_nets import report_unread_time
from pnml_tools.formats.cpntools.inscriptions import Declarations, Delay
from pnml_tools.model.distribution import Distribution
from pnml_tools.model.elements import FLOW_KINDS, Arc, Transition
from pnml_tools.model.times import ZERO


class Output(NamedTuple):
    """An output arc, with the expression of its own delay."""

    arc: Arc
    delay: str
    is_to_timed_place: bool


class Delays(NamedTuple):
    """A transition with its time inscription and its output arcs."""

    transition: Transition
    inscription: str
    outputs: list[Output]


def read_delays(builder: NetBuilder, declarations: Declarations, all_delays: list[Delays]) -> None:
    """Give the net its times, if any transition or arc has a delay. Its arcs must join real nodes."""
    net = builder.net
    has_delays = any(delays.inscription or any(output.delay for output in delays.outputs) for delays in all_delays)
    if not has_delays and not any(place.release for place in net.places):
        return
    builder.note("a delay stamps the output tokens on timed places, so firings overlap without a limit")
    for delays in all_delays:
        _read_transition(builder, declarations, delays)
    builder.holds_from_arcs(entering=True)

    waiting = {place.id for place in net.places if place.hold or place.release}
    waiting |= {arc.target for arc in net.arcs if arc.hold}
    for arc in net.arcs:
        if arc.kind not in FLOW_KINDS and arc.source in waiting:
            what = "that an inhibitor or a reset arc overlooks the tokens whose time has not come"
            builder.unread("time-stamps", what, arc)


def _read_transition(builder: NetBuilder, declarations: Declarations, delays: Delays) -> None:
    """Give a transition its duration, and its output arcs their holds."""
    transition, inscription, outputs = delays
    timed = [output for output in outputs if output.is_to_timed_place]
    expression = inscription.removeprefix("@").removeprefix("+").removeprefix("+").strip()
    try:
        if inscription and not inscription.startswith("@+"):
            raise ValueError("it is no delay")
        own = declarations.delay(expression) if timed else ZERO
        of_arcs = [declarations.delay(output.delay) for output in timed]
    except ValueError:
        _report(builder, delays)
        return
    is_for_all_outputs = len(timed) == len(outputs)
    if len(outputs) == 1 and of_arcs and own == ZERO:
        own, of_arcs = of_arcs[0], [ZERO]
    duration: Delay = own if is_for_all_outputs else ZERO
    shared_hold: Delay = ZERO if is_for_all_outputs else own
    holds = [delay for delay in of_arcs if isinstance(delay, Fraction)]
    if isinstance(shared_hold, Distribution) or len(holds) < len(of_arcs):
        _report(builder, delays)
        return
    for output, hold in zip(timed, holds):
        output.arc.hold = shared_hold + hold or None
    if isinstance(duration, Distribution):
        builder.random_time(transition, lambda: duration)
    else:
        transition.duration = duration


def _report(builder: NetBuilder, delays: Delays) -> None:
    """Report the delays of a transition and its output arcs as unread meaning."""
    expressions = [delays.inscription, *(f"@+{output.delay}" for output in delays.outputs if output.delay)]
    listed = " and ".join(map(quoted, dict.fromkeys(filter(None, expressions))))
    report_unread_time(builder, delays.transition, "delays", f"the delay {listed}")
