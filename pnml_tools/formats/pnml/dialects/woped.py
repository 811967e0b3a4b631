"""WoPeD: a time and its unit in each transition's `toolspecific`, and subprocesses as nets inside pages."""

from __future__ import annotations

from fractions import Fraction

from ....model.net import Net
from ....model.parts import Arc, Node, Place, Transition
from ....model.times import common_denominator
from ....model.wording import quoted
from ...shared.markup import Element, child, children, escape
from ...shared.writing import report_loss, report_rewrite, rescale, scale_to_whole
from .standard import Dialect, FileSettings, PnmlBuilder, arc_attributes, label_text, point_xml, tool_data, uses_tool

#: Seconds in each unit, in the order of WoPeD's codes 0 to 6.
_UNITS = {"s": 1, "min": 60, "h": 3600, "day": 86_400, "week": 604_800, "month": 2_592_000, "year": 31_104_000}
_SPELLINGS = {"sec": "s", "second": "s", "minute": "min", "hour": "h", "hr": "h", "d": "day"}
_TYPE = "http://www.informatik.hu-berlin.de/top/pntd/ptNetb"
_TOOL = '<toolspecific tool="WoPeD" version="1.0">'


def _unit(text: str | None) -> str | None:
    """Our word for a unit of time, if WoPeD has it."""
    word = (text or "").strip().lower()
    word = word.removesuffix("s") if len(word) > 2 else word
    word = _SPELLINGS.get(word, word)
    return word if word in _UNITS else None


def _detect(root: Element) -> bool:
    saved = root.tag == "pnml" and any(net.get("id") == "noID" for net in children(root, "net"))
    return saved or uses_tool(root, "WoPeD")


def _transition(builder: PnmlBuilder, element: Element, transition: Transition) -> None:
    data = tool_data(element, "WoPeD")
    if child(data, "transitionResource") is not None:
        builder.ignore("the resources (roles) that transitions need", transition)
    trigger = child(data, "trigger")
    if trigger is not None and trigger.get("type") in ("201", "202"):
        builder.ignore("message and time triggers", transition)
    if child(data, "operator") is not None or trigger is not None:
        builder.drop("WoPeD's operator and trigger symbols")
    time = builder.time(label_text(data, "time") or "0", "time", transition)
    code = builder.count(label_text(data, "timeUnit") or "1", "time unit", transition)
    if time and code >= len(_UNITS):
        builder.bad_number("time unit", transition, f"{code} is not one of WoPeD's codes 0 to 6")
    elif time:
        transition.duration = time
        builder.units.append((transition, list(_UNITS)[code]))


def _finish(builder: PnmlBuilder) -> None:
    if not builder.units:
        return
    net = builder.net
    unit = _unit(net.time_unit) or min((unit for _, unit in builder.units), key=_UNITS.__getitem__)
    for transition, own in builder.units:
        transition.duration = transition.duration and transition.duration * _UNITS[own] / _UNITS[unit]
    net.time_unit = net.time_unit or unit
    builder.note(f"WoPeD's times are durations, all converted to the unit '{unit}'; a time of 0 counts as not set")


def _prepare(net: Net) -> None:
    """WoPeD's times are whole numbers, so take the largest of its units in which they all are."""
    if not any(transition.duration for transition in net.transitions):
        return
    own = _unit(net.time_unit)
    if not own:
        report = report_loss if net.time_unit else report_rewrite
        report(net, f"WoPeD needs one of its units: it will see {quoted(net.time_unit or 'one unit')} as a minute")
    own = own or "min"
    scale = common_denominator(transition.duration for transition in net.transitions)
    fitting = [unit for unit, size in _UNITS.items() if _UNITS[own] % (size * scale) == 0]
    net.time_unit = fitting[-1] if fitting else own
    rescale(net, Fraction(_UNITS[own], _UNITS[net.time_unit]))
    scale_to_whole(net)


def _node_xml(settings: FileSettings, node: Node) -> str:
    x, y = node.position or (0, 0)
    below = point_xml((round(x), round(y) + 40), "offset")
    head = (
        f'id="{escape(node.id)}"><name><text>{escape(node.name or node.id)}</text><graphics>{below}</graphics></name>'
        f"<graphics>{point_xml((round(x), round(y)))}{point_xml((40, 40), 'dimension')}</graphics>"
    )
    if isinstance(node, Place):
        return f"<place {head}<initialMarking><text>{node.tokens}</text></initialMarking></place>"
    code = list(_UNITS).index(_unit(settings.time_unit) or "min")
    time = f"<time>{round(node.duration or 0)}</time><timeUnit>{code}</timeUnit>"
    return f"<transition {head}{_TOOL}{time}</toolspecific></transition>"


def _arc_xml(settings: FileSettings, arc: Arc, source: Node) -> str:
    graphics = f"<graphics>{''.join(point_xml((round(x), round(y))) for x, y in arc.bends)}</graphics>"
    return f"<arc {arc_attributes(arc)}><inscription><text>{arc.weight}</text></inscription>{graphics}</arc>"


DIALECT = Dialect(
    name="woped",
    editor="WoPeD",
    detect=_detect,
    tools=frozenset({"WoPeD"}),
    half_size=20,
    transition=_transition,
    finish=_finish,
    features=frozenset({"choices", "weights", "durations", "unit", "names", "layout"}),
    paged=False,
    prepare=_prepare,
    frame=lambda net: (
        f'<pnml>\n  <net id="{escape(net.id)}" type="{_TYPE}">\n',
        f"    {_TOOL}</toolspecific>\n  </net>\n</pnml>\n",
    ),
    node_xml=_node_xml,
    arc_xml=_arc_xml,
)
