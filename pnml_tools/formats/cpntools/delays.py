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
    timed_outputs = [output for output in outputs if output.is_to_timed_place]
    _report_delays_without_effect(builder, delays)
    try:
        expression = _expression_of(inscription)
        own_delay = declarations.delay(expression) if timed_outputs else ZERO
        arc_delays = [declarations.delay(output.delay) for output in timed_outputs]
    except ValueError:
        _report(builder, delays)
        return
    if len(outputs) == len(timed_outputs) == 1 and own_delay == ZERO:
        # The delay of the only output arc is as good as the transition's own, and may then be random.
        own_delay, arc_delays = arc_delays[0], [ZERO]
    are_all_timed = len(timed_outputs) == len(outputs)
    duration: Delay = own_delay if are_all_timed else ZERO
    shared_hold: Delay = ZERO if are_all_timed else own_delay
    fixed_arc_delays = [delay for delay in arc_delays if isinstance(delay, Fraction)]
    if isinstance(shared_hold, Distribution) or len(fixed_arc_delays) < len(arc_delays):
        _report(builder, delays)  # A hold cannot be random.
        return
    for output, arc_delay in zip(timed_outputs, fixed_arc_delays):
        output.arc.hold = (shared_hold + arc_delay) or None
    if isinstance(duration, Distribution):
        builder.random_time(transition, lambda: duration)
    else:
        transition.duration = duration


def _expression_of(inscription: str) -> str:
    """Return what follows the `@+` or `@++` of a transition's time inscription. Raise a `ValueError` for another."""
    if inscription and not inscription.startswith("@+"):
        raise ValueError(f"{quoted(inscription)} is no delay")
    return inscription.removeprefix("@+").removeprefix("+").strip()


def _report_delays_without_effect(builder: NetBuilder, delays: Delays) -> None:
    """Warn of a delay that reaches no timed place. Its author may have forgotten to declare a colour set timed."""
    what = "a delay that has no effect in CPN Tools either, since it reaches no place of a timed colour set"
    if delays.inscription and not any(output.is_to_timed_place for output in delays.outputs):
        builder.ignore(what, delays.transition)
    for output in delays.outputs:
        if output.delay and not output.is_to_timed_place:
            builder.ignore(what, output.arc)


def _report(builder: NetBuilder, delays: Delays) -> None:
    """Report the delays of a transition and its output arcs as unread meaning."""
    expressions = [delays.inscription, *(f"@+{output.delay}" for output in delays.outputs if output.delay)]
    listed = " and ".join(map(quoted, dict.fromkeys(filter(None, expressions))))
    report_unread_time(builder, delays.transition, "delays", f"the delay {listed}")
