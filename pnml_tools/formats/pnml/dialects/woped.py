"""WoPeD's PNML, for workflow nets with service times.

WoPeD's times are whole numbers, of seconds at the finest. So short times may all be written multiplied by one factor,
the *scale*. *Our records*, the XML in the `<toolspecific>` blocks of pnml-tools, state the net's unit and that factor,
by which the reader divides the times again. WoPeD's own `<scale>` is only presentation.

A node whose label has a meaning only in the whole net is *set aside*: the builder lists it under a topic, which
`finish` takes up. `woped_branches.py` converts the probabilities on arcs, and `woped_roles.py` the roles.
"""

from __future__ import annotations

from fractions import Fraction
from functools import cache, lru_cache
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.loss_reports import report_loss, report_rewrite
from pnml_tools.formats.core.time_scales import decimal_text, readable_scale, report_long_times, rescale
from pnml_tools.formats.core.vocabulary import Vocabulary
from pnml_tools.formats.pnml.dialects.prom import CALENDAR_YEAR, is_core_model
from pnml_tools.formats.pnml.dialects.standard import Dialect, FileSettings
from pnml_tools.formats.pnml.dialects.standard_reading import VOCABULARY, PnmlBuilder, label_text, tool_data, uses_tool
from pnml_tools.formats.pnml.dialects.standard_writing import arc_attributes, point_xml
from pnml_tools.formats.pnml.dialects.woped_branches import (
    CENTRE_PLACE,
    XOR_SPLIT,
    weigh_branches,
    weights_as_probabilities,
)
from pnml_tools.formats.pnml.dialects.woped_roles import TASK, assign_pools
from pnml_tools.io.xml.markup import Element, child, children, escape
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import Arc, Node, Place, Transition
from pnml_tools.model.net import Net
from pnml_tools.model.times import ZERO, parse_time
from pnml_tools.model.units import known_unit, seconds_in

#: In the order of WoPeD's codes 0 to 6.
_UNITS = ("s", "min", "h", "day", "week", "month", "year")
_CONVERTIBLE_UNITS = (*_UNITS, CALENDAR_YEAR)
#: From this many seconds up, a time is rounded to the second and not scaled.
_SHORTEST_ROUNDED_TIME = 30
#: A large net has few different times, and so many are converted only once.
_REMEMBERED_TIMES = 4096
_NODE_SIZE = 40
_DIMENSION = point_xml((_NODE_SIZE, _NODE_SIZE), "dimension")
_NET_TYPE = "http://www.informatik.hu-berlin.de/top/pntd/ptNetb"
_BLOCK_START = '<toolspecific tool="WoPeD" version="1.0">'
_SYMBOLS = "WoPeD's operator and trigger symbols"
#: The types of the operators that end in an XOR split: alone, after an XOR join, and after an AND join.
XOR_SPLITS = ("104", "106", "108")
#: The types of those that start with an XOR join: alone, before an XOR split, and before an AND split.
XOR_JOINS = ("105", "106", "109")
#: The types of the triggers by a message and by a time.
_EXTERNAL_TRIGGERS = ("201", "202")
_BPEL_ACTIVITIES = ("assign", "empty", "invoke", "receive", "reply", "wait")

_OWN_VOCABULARY = Vocabulary(
    understood={
        "transition:WoPeD": "time timeUnit trigger operator transitionResource",
        "place:WoPeD": "operator",
        "operator": "@id @type",
        "transitionResource": "@roleName @organizationalUnitName",
        "trigger": "@type",
        "arc:WoPeD": "probability",
    },
    presentation={
        "": (
            "net:WoPeD/bounds net:WoPeD/scale net:WoPeD/treeWidth net:WoPeD/treeWidthRight "
            "net:WoPeD/overviewPanelVisible net:WoPeD/treeHeightOverview "
            "net:WoPeD/treePanelVisible net:WoPeD/verticalLayout transition:WoPeD/orientation "
            "transition:WoPeD/subprocess arc:WoPeD/displayProbabilityOn arc:WoPeD/displayProbabilityPosition "
            "arc:WoPeD/route trigger/@id operator/* transitionResource/*"
        ),
        "notes": "net/text",
        "WoPeD's resources, simulations and BPEL data": (
            "net:WoPeD/resources net:WoPeD/simulations net:WoPeD/partnerLinks net:WoPeD/variables "
            + " ".join(f"transition:WoPeD/{activity}" for activity in _BPEL_ACTIVITIES)
        ),
    },
)
_TIMING_LABELS: dict[type, tuple[str, ...]] = {
    Transition: ("toolspecific:WoPeD/time toolspecific:WoPeD/timeUnit",),
    Arc: ("toolspecific:WoPeD/probability",),
}


def _scale_for(net: Net) -> int:
    """Return the scale for a net whose times are in seconds.

    It is 1 unless a time is short: the nearest second tells the editor's user more than an exact multiple.
    """
    durations = [transition.duration for transition in net.transitions if transition.duration]
    if all(seconds >= _SHORTEST_ROUNDED_TIME for seconds in durations):
        return 1
    return readable_scale(net)


def _subprocess_xml(settings: FileSettings, transition: Transition) -> str:
    return _transition_xml(settings, transition, mark="<subprocess>true</subprocess>")


class Woped(Dialect):
    """A transition has a whole time and its unit in its `<toolspecific>`, and a subprocess is a net inside a page."""

    name = "woped"
    editor = "WoPeD"
    vocabulary = VOCABULARY | _OWN_VOCABULARY
    tools = frozenset({"WoPeD"})

    node_size = _NODE_SIZE
    half_size = _NODE_SIZE // 2
    paged = False
    subprocess_xml = staticmethod(_subprocess_xml)

    features = "choices weights durations firing_weights unit names layout"
    units = _CONVERTIBLE_UNITS
    scale_for = staticmethod(_scale_for)

    has_weights_as_probabilities = True
    labelled = "duration firingWeight"
    timing_labels = _TIMING_LABELS

    def detect(self, root: Element) -> bool:
        """Look for WoPeD's data, or for its id of a net. A net keeps that id when it is converted for ProM."""
        nets = [net for net in children(root, "net") if not is_core_model(net)]
        has_default_id = root.tag == "pnml" and any(net.get("id") == "noID" for net in nets)
        return has_default_id or uses_tool(root, "WoPeD")

    def place(self, builder: PnmlBuilder, element: Element, place: Place) -> None:
        """Read the marking, and set the place aside if it lies between the two halves of an operator."""
        super().place(builder, element, place)
        if child(tool_data(element, "WoPeD"), "operator") is not None:
            builder.drop(_SYMBOLS)
            builder.set_aside(CENTRE_PLACE, place)

    def transition(self, builder: PnmlBuilder, element: Element, transition: Transition) -> None:
        """Read the time in seconds, and set the transition aside if it is in an XOR split or needs a role."""
        block = tool_data(element, "WoPeD")
        _read_seconds(builder, block, transition)
        operator = child(block, "operator")
        trigger = child(block, "trigger")
        resource = child(block, "transitionResource")
        if operator is not None or trigger is not None:
            builder.drop(_SYMBOLS)
        if operator is not None and operator.get("type") in XOR_SPLITS:
            builder.set_aside(XOR_SPLIT, transition, operator.get("id", ""))
        if resource is not None:
            role = resource.get("roleName", "")
            builder.set_aside(TASK, transition, role, resource.get("organizationalUnitName", ""))
        if trigger is not None and trigger.get("type") in _EXTERNAL_TRIGGERS:
            builder.ignore("message and time triggers", transition)
            if transition.duration and resource is None:
                message = "a task with a message or time trigger takes its time, though WoPeD's simulator gives it none"
                builder.note(message, Code.ASSUMED)

    def arc(self, builder: PnmlBuilder, element: Element, arc: Arc) -> None:
        """Read the weight, and keep any probability other than 1 until the net's choices are known."""
        super().arc(builder, element, arc)
        text = label_text(tool_data(element, "WoPeD"), "probability") or "1"
        probability = builder.optional(parse_time, text, "probability", arc, "choices")
        if probability is not None and probability != 1:
            builder.keep_probability(arc, probability)

    def finish(self, builder: PnmlBuilder) -> None:
        """Turn the probabilities into firing weights, the roles into resources, and the seconds into one unit."""
        weigh_branches(builder)
        assign_pools(builder)
        _count_operators_once(builder)
        if builder.time_units:
            _convert_seconds_to_one_unit(builder)

    def prepare(self, net: Net) -> None:
        """Turn the firing weights into probabilities, and the durations into seconds."""
        if any(transition.firing_weight != 1 for transition in net.transitions):
            weights_as_probabilities(net)
        unit = _convertible_unit(net.time_unit)
        if not unit and any(transition.duration for transition in net.transitions):
            message = f"WoPeD needs one of its units: it will see {quoted(net.time_unit or 'one unit')} as a minute"
            if net.time_unit:
                report_loss(net, message)
            else:
                report_rewrite(net, message)
        rescale(net, seconds_in(unit or "min"))
        amounts = [_in_whole_units(transition, net.time_unit).amount for transition in net.transitions]
        report_long_times(net, max(amounts, default=0))

    def frame(self, net: Net) -> tuple[str, str]:
        head = f'<pnml>\n  <net id="{escape(net.id)}" type="{_NET_TYPE}">\n'
        return head, f"    {_BLOCK_START}</toolspecific>\n  </net>\n</pnml>\n"

    def node_xml(self, settings: FileSettings, node: Node) -> str:
        if isinstance(node, Transition):
            return _transition_xml(settings, node)
        marking = f"<initialMarking><text>{node.tokens}</text></initialMarking>"
        return f'<place id="{escape(node.id)}">{_name_and_graphics(node)}{marking}</place>'

    def arc_xml(self, settings: FileSettings, arc: Arc, source: Node, target: Node) -> str:
        """Return the XML of an arc. A transition's probability is on its input arcs, in an XOR split on its output."""
        content = f"<inscription><text>{arc.weight}</text></inscription>"
        bends = "".join(map(point_xml, arc.bends))
        content += f"<graphics>{bends}</graphics>"
        transition = target if isinstance(source, Place) else source
        has_probability = (transition is source) == (transition.id in settings.split_branches)
        if has_probability and isinstance(transition, Transition) and transition.firing_weight != 1:
            probability = f"<probability>{decimal_text(transition.firing_weight)}</probability>"
            content += f"{_BLOCK_START}{probability}<displayProbabilityOn>true</displayProbabilityOn></toolspecific>"
        return f"<arc {arc_attributes(arc)}>{content}</arc>"


def _convertible_unit(text: str | None) -> str | None:
    """Return our word for a unit of time, if WoPeD has that unit or can count it in days."""
    unit = known_unit(text)
    return unit if unit in _CONVERTIBLE_UNITS else None


# Reading


def _read_seconds(builder: PnmlBuilder, block: Element | None, transition: Transition) -> None:
    """Give the transition its time in seconds. WoPeD writes 0 for a time that is not set."""
    time = builder.time(label_text(block, "time") or "0", "time", transition)
    unit_code = builder.count(label_text(block, "timeUnit") or "1", "time unit", transition)
    if not time:
        return
    if unit_code >= len(_UNITS):
        builder.bad_number("time unit", transition, f"{unit_code} is not one of WoPeD's codes 0 to 6")
        return
    unit = _UNITS[unit_code]
    transition.duration = time * seconds_in(unit)
    builder.time_units.add(unit)


def _convert_seconds_to_one_unit(builder: PnmlBuilder) -> None:
    """Express all durations in the unit that our records give the net, or else in the smallest that the file uses."""
    net = builder.net
    unit = _convertible_unit(net.time_unit)
    if not unit:
        # For a net in a unit that WoPeD lacks, one such unit is written as a minute. Our records mark that by stating
        # a scale, even one of 1.
        unit = "min" if builder.time_scale else min(builder.time_units, key=seconds_in)
    unit_seconds = seconds_in(unit)

    @cache  # Equal times share one object.
    def in_unit(seconds: Fraction) -> Fraction:
        return seconds / unit_seconds

    for transition in net.transitions:
        if transition.duration:
            transition.duration = in_unit(transition.duration)
    if not net.time_unit:
        net.time_unit = None if builder.time_scale else unit
    builder.note(f"WoPeD's times are durations, all converted to the unit '{unit}'; a time of 0 counts as not set")


def _count_operators_once(builder: PnmlBuilder) -> None:
    """Take the time and the role from the second half of each operator, where they only repeat those of the first."""
    centres = [entry.node for entry in builder.aside[CENTRE_PLACE]]
    if not centres:
        return
    arcs_into, arcs_out_of = arcs_by_end(builder.net)
    transitions = {transition.id: transition for transition in builder.net.transitions}
    for centre in centres:
        joining = [transitions[arc.source] for arc in arcs_into[centre.id] if arc.source in transitions]
        splitting = [transitions[arc.target] for arc in arcs_out_of[centre.id] if arc.target in transitions]
        joining_times = {transition.duration for transition in joining}
        for transition in splitting:
            if transition.duration in joining_times:
                transition.resource = None
                if transition.duration:
                    transition.duration = ZERO


# Writing


class _WholeTime(NamedTuple):
    """A time as WoPeD holds it: a whole number of one of its units."""

    amount: int
    unit_code: int


def _in_whole_units(transition: Transition, net_unit: str | None) -> _WholeTime:
    """Convert a duration from seconds to the largest unit, up to the net's own, in which it is whole."""
    return _whole_time(round(transition.duration or 0), net_unit)


@lru_cache(maxsize=_REMEMBERED_TIMES)
def _whole_time(seconds: int, net_unit: str | None) -> _WholeTime:
    largest = _convertible_unit(net_unit) or "min"
    unit_code = _UNITS.index(largest if largest in _UNITS else "day")
    while seconds % seconds_in(_UNITS[unit_code]):
        unit_code -= 1
    return _WholeTime(seconds // seconds_in(_UNITS[unit_code]), unit_code)


def _name_and_graphics(node: Node) -> str:
    """Return the labels that draw a node, with its name below it."""
    x, y = map(round, node.position or (0, 0))
    below = f'<graphics><offset x="{x}" y="{y + _NODE_SIZE}"/></graphics>'
    name = f"<name><text>{escape(node.name or node.id)}</text>{below}</name>"
    return f'{name}<graphics><position x="{x}" y="{y}"/>{_DIMENSION}</graphics>'


def _transition_xml(settings: FileSettings, transition: Transition, mark: str = "") -> str:
    time = _in_whole_units(transition, settings.time_unit)
    block = f"{_BLOCK_START}{mark}<time>{time.amount}</time><timeUnit>{time.unit_code}</timeUnit></toolspecific>"
    return f'<transition id="{escape(transition.id)}">{_name_and_graphics(transition)}{block}</transition>'
