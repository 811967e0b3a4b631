"""TINA's PNML, for time Petri nets."""

from __future__ import annotations

from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.read_arcs import fit_read_arcs, spell_read_arcs
from pnml_tools.formats.core.time_petri_nets import (
    finish_time_petri_net,
    narrow_interval,
    needs_written_interval,
    report_tina_limits,
    written_interval,
)
from pnml_tools.formats.core.time_scales import readable_scale
from pnml_tools.formats.core.vocabulary import Vocabulary
from pnml_tools.formats.pnml.dialects.standard import Dialect, FileSettings
from pnml_tools.formats.pnml.dialects.standard_reading import VOCABULARY, PnmlBuilder, has_element, label_text
from pnml_tools.formats.pnml.dialects.standard_writing import arc_xml, node_xml
from pnml_tools.io.xml.markup import Element, child, name_of, text_of
from pnml_tools.model.elements import Arc, Node, Transition
from pnml_tools.model.net import Net
from pnml_tools.model.times import ZERO

_MATHML = "http://www.w3.org/1998/Math/MathML"
#: By MathML's word, whether the lower end of an interval is open, and whether the upper is.
_OPEN_ENDS = {
    "closed": (False, False),
    "closed-open": (False, True),
    "open-closed": (True, False),
    "open": (True, True),
}
_CLOSURES = {open_ends: closure for closure, open_ends in _OPEN_ENDS.items()}
_OWN_VOCABULARY = Vocabulary(
    understood={"transition": "delay label", "delay": "interval", "interval": "@closure cn* ci* infinity"},
    presentation={},
)
_TIMING_LABELS: dict[type, tuple[str, ...]] = {Transition: ("delay",)}


class Tina(Dialect):
    """A transition has a firing interval in MathML, and a single server."""

    name = "tina"
    editor = "TINA"
    vocabulary = VOCABULARY | _OWN_VOCABULARY

    node_size = 20
    has_curves = True

    features = "choices weights inhibitors reads durations intervals open_ends servers races names layout"
    scale_for = staticmethod(readable_scale)

    labelled = "duration"
    timing_labels = _TIMING_LABELS
    default_servers = 1
    has_firing_intervals = True

    def detect(self, root: Element) -> bool:
        has_interval = any(child(delay, "interval") is not None for delay in root.iter("{*}delay"))
        return has_interval and has_element(root, "delay")

    def node_name(self, element: Element) -> str | None:
        """Return a transition's label if it has one, and otherwise the node's name."""
        label = label_text(element, "label") if name_of(element) == "transition" else None
        return label or label_text(element, "name")

    def transition(self, builder: PnmlBuilder, element: Element, transition: Transition) -> None:
        """Read the firing interval. A name is reported as dropped if `node_name` takes a `<label>` instead."""
        if label_text(element, "label") and child(element, "name") is not None:
            builder.drop("the names of transitions that have labels")
        delay = child(element, "delay")
        if delay is not None:
            _read_firing_interval(builder, child(delay, "interval"), transition)

    def finish(self, builder: PnmlBuilder) -> None:
        fit_read_arcs(builder.net)
        finish_time_petri_net(builder)

    def prepare(self, net: Net) -> None:
        report_tina_limits(net)
        spell_read_arcs(net)

    def settings_for(self, net: Net) -> FileSettings:
        """Have an untimed net state its intervals, if a transition reads a place from which it also consumes.

        Only an interval tells TINA's files from others, and only in them does a read arc's weight include those tokens.
        """
        if any(map(needs_written_interval, net.transitions)):
            return FileSettings(net.time_unit)
        read_ends = {(arc.source, arc.target) for arc in net.arcs if arc.read}
        consuming = (arc for arc in net.arcs if arc.kind == "normal" and not arc.read)
        also_consumes = any((arc.source, arc.target) in read_ends for arc in consuming)
        return FileSettings(net.time_unit, states_all_intervals=also_consumes)

    def node_xml(self, settings: FileSettings, node: Node) -> str:
        if isinstance(node, Transition) and (settings.states_all_intervals or needs_written_interval(node)):
            return node_xml(node, f"<delay>{_interval_xml(node)}</delay>")
        return node_xml(node)

    def arc_xml(self, settings: FileSettings, arc: Arc, source: Node, target: Node) -> str:
        arc_type = "test" if arc.read else arc.kind
        return arc_xml(arc, "" if arc_type == "normal" else f'<type value="{arc_type}"/>')


def _read_firing_interval(builder: PnmlBuilder, interval: Element | None, transition: Transition) -> None:
    """Give the transition the times in MathML's `<interval>`."""
    ends = [] if interval is None else [end for end in interval if name_of(end)]
    if interval is None or len(ends) != 2:
        builder.unknown_time(transition, "its <delay> is not an interval with two ends")
        return
    lower_end, upper_end = ends
    low = builder.time(text_of(lower_end).strip(), "earliest firing time", transition) or ZERO
    upper_text = text_of(upper_end).strip()
    is_unbounded = upper_text == "infty" or name_of(upper_end) == "infinity"
    high = None if is_unbounded else builder.time(upper_text, "latest firing time", transition)
    closure = interval.get("closure", "closed")
    if closure not in _OPEN_ENDS:
        builder.unread("closure", f"the closure {quoted(closure)}", transition, "timing")
        closure = "closed"
    open_low, open_high = _OPEN_ENDS[closure]
    narrow_interval(builder, transition, low, high, open_low=open_low, open_high=open_high)


def _interval_xml(transition: Transition) -> str:
    """Return the transition's firing interval in MathML."""
    low, high = written_interval(transition)
    closure = _CLOSURES[transition.open_low, transition.open_high or high is None]
    upper_end = "<ci>infty</ci>" if high is None else f"<cn>{round(high)}</cn>"
    return f'<interval xmlns="{_MATHML}" closure="{closure}"><cn>{round(low)}</cn>{upper_end}</interval>'
