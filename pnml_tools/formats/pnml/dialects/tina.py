"""TINA: firing intervals in MathML, and a single server everywhere."""

from __future__ import annotations

from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.read_arcs import fit_read_arcs, spell_read_arcs
from pnml_tools.formats.core.time_petri_nets import (
    finish_time_petri_net,
    firing_interval,
    has_firing_interval,
    narrow_interval,
    report_tina_limits,
)
from pnml_tools.formats.core.vocabulary import Vocabulary
from pnml_tools.formats.core.writing import readable_scale
from pnml_tools.formats.pnml.dialects.standard import (
    VOCABULARY,
    Dialect,
    FileSettings,
    PnmlBuilder,
    arc_xml,
    has_element,
    label_text,
    node_xml,
)
from pnml_tools.io.xml.markup import Element, child, name_of, text_of
from pnml_tools.model.elements import Arc, Node, Transition
from pnml_tools.model.net import Net
from pnml_tools.model.times import ZERO

_MATHML = "http://www.w3.org/1998/Math/MathML"
#: Whether the lower end is open, and the upper.
_CLOSURES = {"closed": (False, False), "closed-open": (False, True), "open-closed": (True, False), "open": (True, True)}


def _detect(root: Element) -> bool:
    return has_element(root, "delay") and any(child(delay, "interval") is not None for delay in root.iter("{*}delay"))


def _transition(builder: PnmlBuilder, element: Element, transition: Transition) -> None:
    if label_text(element, "label") and child(element, "name") is not None:
        builder.drop("the names of transitions that have labels")
    delay = child(element, "delay")
    if delay is None:
        return
    interval = child(delay, "interval")
    ends = [] if interval is None else [end for end in interval if name_of(end)]
    if interval is None or len(ends) != 2:
        builder.unknown_time(transition, "its <delay> is not an interval with two ends")
        return
    first, last = (text_of(end).strip() for end in ends)
    endless = last == "infty" or name_of(ends[1]) == "infinity"
    low = builder.time(first, "earliest firing time", transition) or ZERO
    high = None if endless else builder.time(last, "latest firing time", transition)
    closure = interval.get("closure", "closed")
    if closure not in _CLOSURES:
        builder.unread("closure", f"the closure {quoted(closure)}", transition, "timing")
    open_low, open_high = _CLOSURES.get(closure, (False, False))
    narrow_interval(builder, transition, low, high, open_low=open_low, open_high=open_high)


def _finish(builder: PnmlBuilder) -> None:
    fit_read_arcs(builder.net)
    finish_time_petri_net(builder)


def _name(element: Element) -> str | None:
    return (name_of(element) == "transition" and label_text(element, "label")) or label_text(element, "name")


def _prepare(net: Net) -> None:
    report_tina_limits(net)
    spell_read_arcs(net)


def _node_xml(settings: FileSettings, node: Node) -> str:
    if not isinstance(node, Transition) or not has_firing_interval(node):
        return node_xml(node)
    low, high = firing_interval(node)
    closure = next(word for word, ends in _CLOSURES.items() if ends == (node.open_low, node.open_high or high is None))
    end = "<ci>infty</ci>" if high is None else f"<cn>{round(high)}</cn>"
    interval = f'<interval xmlns="{_MATHML}" closure="{closure}"><cn>{round(low)}</cn>{end}</interval>'
    return node_xml(node, f"<delay>{interval}</delay>")


def _arc_xml(settings: FileSettings, arc: Arc, source: Node, target: Node) -> str:
    kind = "test" if arc.read else arc.kind
    return arc_xml(arc, "" if kind == "normal" else f'<type value="{kind}"/>')


DIALECT = Dialect(
    name="tina",
    editor="TINA",
    detect=_detect,
    vocabulary=VOCABULARY
    | Vocabulary({"transition": "delay label", "delay": "interval", "interval": "@closure cn* ci* infinity"}, {}),
    node_name=_name,
    transition=_transition,
    finish=_finish,
    labelled="duration",
    timing_labels={Transition: ("delay",)},
    scale_for=readable_scale,
    node_size=20,
    has_curves=True,
    features="choices weights inhibitors reads durations intervals open_ends servers races names layout",
    default_servers=1,
    prepare=_prepare,
    node_xml=_node_xml,
    arc_xml=_arc_xml,
)
