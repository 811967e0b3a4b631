"""TINA: firing intervals in MathML, and a single server everywhere."""

from __future__ import annotations

from ....model.net import Net
from ....model.parts import Node, Transition
from ....model.times import ZERO
from ...shared.markup import Element, child, name_of, text_of
from ...shared.writing import firing_interval, scale_to_whole, warn_single_server
from .standard import Dialect, FileSettings, PnmlBuilder, arc_xml, has_element, label_text, node_xml

_MATHML = "http://www.w3.org/1998/Math/MathML"


def _detect(root: Element) -> bool:
    return has_element(root, "delay") and any(child(delay, "interval") is not None for delay in root.iter("{*}delay"))


def _transition(builder: PnmlBuilder, element: Element, transition: Transition) -> None:
    transition.name = label_text(element, "label") or transition.name
    delay = child(element, "delay")
    if delay is None:
        return
    ends = [end for interval in delay if name_of(interval) == "interval" for end in interval if name_of(end)]
    if len(ends) != 2:
        builder.unknown_time(transition, "its <delay> is not an interval with two ends")
        return
    first, last = (text_of(end).strip() for end in ends)
    endless = last == "infty" or name_of(ends[1]) == "infinity"
    low = builder.time(first, "earliest firing time", transition) or ZERO
    builder.firing_interval(transition, low, None if endless else builder.time(last, "latest firing time", transition))


def _prepare(net: Net) -> None:
    warn_single_server(net)
    scale_to_whole(net)


def _node_xml(settings: FileSettings, node: Node) -> str:
    if not isinstance(node, Transition) or node.duration is None:
        return node_xml(node)
    low, high = firing_interval(node)
    closure, end = ("closed-open", "<ci>infty</ci>") if high is None else ("closed", f"<cn>{round(high)}</cn>")
    interval = f'<interval xmlns="{_MATHML}" closure="{closure}"><cn>{round(low)}</cn>{end}</interval>'
    return node_xml(node, f"<delay>{interval}</delay>")


DIALECT = Dialect(
    name="tina",
    editor="TINA",
    detect=_detect,
    labels=frozenset({"delay", "label"}),
    transition=_transition,
    finish=PnmlBuilder.finish_time_petri_net,
    features=frozenset(["choices", "weights", "inhibitors", "durations", "intervals", "servers", "names", "layout"]),
    default_servers=1,
    prepare=_prepare,
    node_xml=_node_xml,
    arc_xml=lambda settings, arc, source: arc_xml(arc, "" if arc.kind == "normal" else f'<type value="{arc.kind}"/>'),
)
