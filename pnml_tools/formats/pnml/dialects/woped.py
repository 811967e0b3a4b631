"""WoPeD: a time and its unit in each transition's `toolspecific`, and subprocesses as nets inside pages."""

from __future__ import annotations

from fractions import Fraction
from functools import cache

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.vocabulary import Vocabulary
from pnml_tools.formats.core.writing import (
    decimal_text,
    readable_scale,
    report_dropped,
    report_long_times,
    report_loss,
    report_rewrite,
    rescale,
)
from pnml_tools.formats.pnml.dialects.prom import CALENDAR_YEAR
from pnml_tools.formats.pnml.dialects.standard import (
    VOCABULARY,
    Dialect,
    FileSettings,
    PnmlBuilder,
    arc_attributes,
    label_text,
    point_xml,
    read_marking,
    read_weight,
    tool_data,
    uses_tool,
)
from pnml_tools.formats.pnml.dialects.woped_branches import CENTRE_PLACE, XOR_SPLIT, weigh_branches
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
_TYPE = "http://www.informatik.hu-berlin.de/top/pntd/ptNetb"
_TOOL = '<toolspecific tool="WoPeD" version="1.0">'
_SYMBOLS = "WoPeD's operator and trigger symbols"
#: The types of the operators that end in an XOR split: alone, after an XOR join, and after an AND join.
_XOR_SPLITS = ("104", "106", "108")
#: The types of the triggers by a message and by a time.
_EXTERNAL_TRIGGERS = ("201", "202")
_BPEL_ACTIVITIES = ("assign", "empty", "invoke", "receive", "reply", "wait")


def _unit(text: str | None) -> str | None:
    """Our word for a unit of time, if WoPeD has it or can count it in days."""
    unit = known_unit(text)
    return unit if unit in _CONVERTIBLE_UNITS else None


def _detect(root: Element) -> bool:
    saved = root.tag == "pnml" and any(net.get("id") == "noID" for net in children(root, "net"))
    return saved or uses_tool(root, "WoPeD")


def _place(builder: PnmlBuilder, element: Element, place: Place) -> None:
    read_marking(builder, element, place)
    if child(tool_data(element, "WoPeD"), "operator") is not None:
        builder.drop(_SYMBOLS)
        builder.set_aside(CENTRE_PLACE, place)


def _transition(builder: PnmlBuilder, element: Element, transition: Transition) -> None:
    data = tool_data(element, "WoPeD")
    _read_time(builder, data, transition)
    operator, trigger, resource = (child(data, name) for name in ("operator", "trigger", "transitionResource"))
    if operator is not None or trigger is not None:
        builder.drop(_SYMBOLS)
    if operator is not None and operator.get("type") in _XOR_SPLITS:
        builder.set_aside(XOR_SPLIT, transition, operator.get("id", ""))
    if resource is not None:
        builder.set_aside(TASK, transition, resource.get("roleName", ""), resource.get("organizationalUnitName", ""))
    if trigger is not None and trigger.get("type") in _EXTERNAL_TRIGGERS:
        builder.ignore("message and time triggers", transition)
        if transition.duration and resource is None:
            message = "a task with a message or time trigger takes its time, though WoPeD's simulator gives it none"
            builder.note(message, Code.ASSUMED)


def _read_time(builder: PnmlBuilder, data: Element | None, transition: Transition) -> None:
    time = builder.time(label_text(data, "time") or "0", "time", transition)
    code = builder.count(label_text(data, "timeUnit") or "1", "time unit", transition)
    if time and code >= len(_UNITS):
        builder.bad_number("time unit", transition, f"{code} is not one of WoPeD's codes 0 to 6")
    elif time:
        transition.duration = time * seconds_in(_UNITS[code])
        builder.met.add(_UNITS[code])


def _arc(builder: PnmlBuilder, element: Element, arc: Arc) -> None:
    read_weight(builder, element, arc)
    text = label_text(tool_data(element, "WoPeD"), "probability") or "1"
    if (probability := builder.optional(parse_time, text, "probability", arc, "choices")) not in (None, 1):
        builder.keep_probability(arc, probability or ZERO)


def _finish(builder: PnmlBuilder) -> None:
    weigh_branches(builder)
    assign_pools(builder)
    _count_operators_once(builder)
    if not builder.met:
        return
    net = builder.net
    # With a scale, our records say that the net has no unit that WoPeD knows, and that it stands for a minute.
    unit = _unit(net.time_unit) or ("min" if builder.time_scale else min(builder.met, key=seconds_in))
    in_unit = cache(lambda seconds: seconds / seconds_in(unit))
    for transition in net.transitions:
        transition.duration = transition.duration and in_unit(transition.duration)
    net.time_unit = net.time_unit or (None if builder.time_scale else unit)
    builder.note(f"WoPeD's times are durations, all converted to the unit '{unit}'; a time of 0 counts as not set")


def _count_operators_once(builder: PnmlBuilder) -> None:
    """Take the time and the role from the second half of each operator, where they only repeat those of the first."""
    centres = [place for place, _ in builder.aside[CENTRE_PLACE]]
    if not centres:
        return
    into, out = arcs_by_end(builder.net)
    transitions = {transition.id: transition for transition in builder.net.transitions}
    for centre in centres:
        joining = [transitions[arc.source] for arc in into[centre.id] if arc.source in transitions]
        splitting = [transitions[arc.target] for arc in out[centre.id] if arc.target in transitions]
        times = {transition.duration for transition in joining}
        for transition in splitting:
            if transition.duration in times:
                transition.duration = transition.duration and ZERO
                transition.resource = None


def _as_probabilities(net: Net) -> None:
    """Make the weights of each free choice add up to 1. Other weights become 1."""
    into, out = arcs_by_end(net)
    by_id = {transition.id: transition for transition in net.transitions}
    presets = {key: frozenset(arc.source for arc in into[key]) for key in by_id}
    shares, lost = {}, []
    for transition in (each for each in net.transitions if presets[each.id]):
        rivals = [by_id[key] for key in {arc.target for place in presets[transition.id] for arc in out[place]}]
        if len({rival.firing_weight for rival in rivals}) == 1:
            continue
        if all(presets[rival.id] == presets[transition.id] for rival in rivals):
            shares[transition.id] = Fraction(transition.firing_weight) / sum(rival.firing_weight for rival in rivals)
        else:
            lost.append(quoted(transition.id))
    report_dropped(net, "firing weights where a choice is not free", lost)
    for transition in net.transitions:
        transition.firing_weight = shares.get(transition.id, 1)


def _prepare(net: Net) -> None:
    """Its durations become seconds."""
    if any(transition.firing_weight != 1 for transition in net.transitions):
        _as_probabilities(net)
    if any(transition.duration for transition in net.transitions) and not _unit(net.time_unit):
        report = report_loss if net.time_unit else report_rewrite
        report(net, f"WoPeD needs one of its units: it will see {quoted(net.time_unit or 'one unit')} as a minute")
    rescale(net, seconds_in(_unit(net.time_unit) or "min"))
    report_long_times(net, max((_in_whole_units(each, net.time_unit)[0] for each in net.transitions), default=0))


def _scale_for(net: Net) -> int:
    """The nearest second tells the editor's user more than an exact multiple of the time."""
    return 1 if all(t.duration >= 30 for t in net.transitions if t.duration) else readable_scale(net)


def _in_whole_units(transition: Transition, unit: str | None) -> tuple[int, int]:
    """Its seconds in the largest unit, up to the net's own, in which they are whole; and that unit's code."""
    largest = _unit(unit) or "min"
    seconds = round(transition.duration or 0)
    code = _UNITS.index(largest if largest in _UNITS else "day")
    while seconds % seconds_in(_UNITS[code]):
        code -= 1
    return seconds // seconds_in(_UNITS[code]), code


def _node_xml(settings: FileSettings, node: Node, mark: str = "") -> str:
    x, y = node.position or (0, 0)
    below = point_xml((round(x), round(y) + 40), "offset")
    head = (
        f'id="{escape(node.id)}"><name><text>{escape(node.name or node.id)}</text><graphics>{below}</graphics></name>'
        f"<graphics>{point_xml((round(x), round(y)))}{point_xml((40, 40), 'dimension')}</graphics>"
    )
    if isinstance(node, Place):
        return f"<place {head}<initialMarking><text>{node.tokens}</text></initialMarking></place>"
    count, code = _in_whole_units(node, settings.time_unit)
    time = f"<time>{count}</time><timeUnit>{code}</timeUnit>"
    return f"<transition {head}{_TOOL}{mark}{time}</toolspecific></transition>"


def _arc_xml(settings: FileSettings, arc: Arc, source: Node, target: Node) -> str:
    share = target.firing_weight if isinstance(target, Transition) else 1
    shown = "<displayProbabilityOn>true</displayProbabilityOn>"
    data = "" if share == 1 else f"{_TOOL}<probability>{decimal_text(share)}</probability>{shown}</toolspecific>"
    graphics = f"<graphics>{''.join(point_xml((round(x), round(y))) for x, y in arc.bends)}</graphics>"
    return f"<arc {arc_attributes(arc)}><inscription><text>{arc.weight}</text></inscription>{graphics}{data}</arc>"


DIALECT = Dialect(
    name="woped",
    editor="WoPeD",
    detect=_detect,
    vocabulary=VOCABULARY
    | Vocabulary(
        {
            "transition:WoPeD": "time timeUnit trigger operator transitionResource",
            "place:WoPeD": "operator",
            "operator": "@id @type",
            "transitionResource": "@roleName @organizationalUnitName",
            "trigger": "@type",
            "arc:WoPeD": "probability",
        },
        {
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
    ),
    tools=frozenset({"WoPeD"}),
    half_size=20,
    place=_place,
    transition=_transition,
    arc=_arc,
    finish=_finish,
    features="choices weights durations firing_weights unit names layout",
    labelled="duration firingWeight",
    timing_labels={Transition: ("toolspecific:WoPeD/time toolspecific:WoPeD/timeUnit",)},
    scale_for=_scale_for,
    units=_CONVERTIBLE_UNITS,
    node_size=40,
    subprocess_xml=lambda settings, node: _node_xml(settings, node, "<subprocess>true</subprocess>"),
    paged=False,
    prepare=_prepare,
    frame=lambda net: (
        f'<pnml>\n  <net id="{escape(net.id)}" type="{_TYPE}">\n',
        f"    {_TOOL}</toolspecific>\n  </net>\n</pnml>\n",
    ),
    node_xml=_node_xml,
    arc_xml=_arc_xml,
)
