"""TINA: firing intervals in MathML, and a single server everywhere."""

from __future__ import annotations

from ....model.net import Net, Node, Transition
from ....model.times import ZERO
from ...shared.markup import Element, child, name_of, text_of
from ...shared.writing import firing_interval, scale_to_whole, warn_single_server
from .standard import Dialect, PnmlReading, has, label, spell_arc, spell_node

_MATHML = "http://www.w3.org/1998/Math/MathML"


def _detect(root: Element) -> bool:
    return has(root, "delay") and any(child(delay, "interval") is not None for delay in root.iter("{*}delay"))


def _transition(reading: PnmlReading, element: Element, transition: Transition) -> None:
    transition.name = label(element, "label") or transition.name
    delay = child(element, "delay")
    if delay is None:
        return
    ends = [end for interval in delay if name_of(interval) == "interval" for end in interval if name_of(end)]
    if len(ends) != 2:
        reading.unknown_time(transition, "its <delay> is not an interval with two ends")
        return
    first, last = (text_of(end).strip() for end in ends)
    endless = last == "infty" or name_of(ends[1]) == "infinity"
    low = reading.time(first, "earliest firing time", transition) or ZERO
    reading.firing_interval(transition, low, None if endless else reading.time(last, "latest firing time", transition))


def _prepare(net: Net) -> None:
    warn_single_server(net)
    scale_to_whole(net)


def _spell_node(net: Net, node: Node) -> str:
    if not isinstance(node, Transition) or node.duration is None:
        return spell_node(node)
    low, high = firing_interval(node)
    closure, end = ("closed-open", "<ci>infty</ci>") if high is None else ("closed", f"<cn>{round(high)}</cn>")
    interval = f'<interval xmlns="{_MATHML}" closure="{closure}"><cn>{round(low)}</cn>{end}</interval>'
    return spell_node(node, f"<delay>{interval}</delay>")


DIALECT = Dialect(
    name="tina",
    editor="TINA",
    detect=_detect,
    labels=frozenset({"delay", "label"}),
    transition=_transition,
    finish=PnmlReading.finish_time_petri_net,
    holds=frozenset(["choices", "weights", "inhibitors", "durations", "intervals", "servers", "names", "layout"]),
    prepare=_prepare,
    spell_node=_spell_node,
    spell_arc=lambda net, arc, source: spell_arc(arc, "" if arc.kind == "normal" else f'<type value="{arc.kind}"/>'),
)
