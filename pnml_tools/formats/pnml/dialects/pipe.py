"""PIPE 2 to 5: values in `<value>`, counts for each token class, and exponential rates."""

from __future__ import annotations

from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.wording import abbreviate, pluralize, quoted
from pnml_tools.formats.core.arithmetic import Constants, NotConstantError
from pnml_tools.formats.core.distributions import is_exponential
from pnml_tools.formats.core.fields import parse_flag, parse_priority
from pnml_tools.formats.core.presentation import note_box
from pnml_tools.formats.core.stochastic_nets import drop_timed_weights, fit_priorities, put_immediate_first
from pnml_tools.formats.core.vocabulary import Vocabulary
from pnml_tools.formats.core.writing import report_loss
from pnml_tools.formats.pnml.dialects.standard import (
    VOCABULARY,
    Dialect,
    FileSettings,
    PnmlBuilder,
    PointText,
    arc_attributes,
    has_element,
    label_text,
    path_curves,
    point_text,
    point_xml,
)
from pnml_tools.io.xml.markup import Element, child, children, escape, name_of, point, text_of
from pnml_tools.model.elements import Arc, Node, Note, Place, Transition, describe, distribution_of, is_random
from pnml_tools.model.net import Net
from pnml_tools.model.times import ZERO, approximate, parse_time

_CLASS = "Default"


def _detect(root: Element) -> bool:
    values = (value.getparent() for value in root.iter("{*}value"))
    labels = ("name", "initialMarking", "inscription")
    in_label = any(name_of(parent) in labels for parent in values if parent is not None)
    return has_element(root, "timed") or (in_label and not has_element(root, "delay"))


def _start(builder: PnmlBuilder) -> None:
    for definition in children(builder.element, "definition"):
        for key in ("name", "id"):
            builder.constants[definition.get(key, "")] = definition.get("expression", "")
    for note in children(builder.element, "labels"):
        builder.add_note(label_text(note, "text") or "", point(note), point(note, "width", "height"))


def _count(builder: PnmlBuilder, text: str, what: str, part: Place | Arc, least: int) -> int:
    """`3`, or pairs of a class and a count. A second class that is in use is colour."""
    cells = [cell.strip() for cell in text.split(",")]
    if len(cells) % 2 == 0 and not cells[0].isdigit():
        used = {name: count for name, count in zip(cells[::2], cells[1::2]) if count != "0"}
        for name in used:
            builder.token_class = builder.token_class or name
            if name != builder.token_class:
                builder.coloured("several token classes", part.line)
        text = next(iter(used.values()), "0")
    return builder.count(builder.constants.get(text, text), what, part, least)


def _place(builder: PnmlBuilder, element: Element, place: Place) -> None:
    if marking := label_text(element, "initialMarking"):
        place.tokens = _count(builder, marking, "marking", place, 0)
    place.capacity = builder.count(label_text(element, "capacity") or "0", "capacity", place) or None


def _flag(builder: PnmlBuilder, element: Element, name: str, transition: Transition) -> bool:
    return bool(builder.value(parse_flag, label_text(element, name) or "false", f"label <{name}>", transition))


def _transition(builder: PnmlBuilder, element: Element, transition: Transition) -> None:
    """The rate of an immediate transition is its weight."""
    named = [block.get("rateDefinition", "") for block in children(element, "toolspecific")]
    defined = next((builder.constants[key] for key in named if key and key in builder.constants), None)
    rate, evaluate = defined or label_text(element, "rate") or "1", Constants(builder.constants).evaluate
    is_timed = _flag(builder, element, "timed", transition)
    priority_text = label_text(element, "priority") or "1"
    priority = builder.optional(
        parse_priority, priority_text, "priority", transition, None if is_timed else "behaviour"
    )
    transition.policy = "race"
    if not is_timed:
        weight = builder.optional(lambda text: parse_time(evaluate(text)), rate, "weight", transition, "choices")
        transition.duration, transition.priority = ZERO, 1 if priority is None else priority
        transition.firing_weight = 1 if weight is None else weight
        return
    builder.met.add("timed")
    builder.note(
        "a timed transition takes its mean, 1/rate, with one server unless infiniteServer; an immediate one takes 0"
    )
    if priority != 1:
        builder.note("the priority of a timed transition has no effect in PIPE, and counts as 0")
    transition.servers = None if _flag(builder, element, "infiniteServer", transition) else 1
    try:
        builder.rate(transition, evaluate(rate))
    except NotConstantError as error:
        if transition.servers:
            builder.token_rates.add(transition, rate, evaluate, f"its rate {error}")
        else:  # PIPE would multiply by the tokens once more.
            builder.unknown_time(transition, f"its rate {error}")
    except ValueError as error:
        builder.bad_number("rate", transition, error)


def _arc(builder: PnmlBuilder, element: Element, arc: Arc) -> None:
    inscription = label_text(element, "inscription")
    bare_value = child(element, "value")
    bare_weight = "" if bare_value is None else text_of(bare_value).strip()
    if inscription and bare_weight and inscription.rpartition(",")[2] != bare_weight:
        builder.note("where an arc has an <inscription> and another <value>, the first is its weight", Code.ASSUMED)
    if weight := inscription or bare_weight:
        special = arc.kind != "normal"  # PIPE gives an inhibitor arc the weight 0.
        arc.weight = _count(builder, weight, "weight", arc, 0 if special else 1) or 1
    if arc.kind == "inhibitor" and arc.weight > 1:
        _settle_inhibitor_weight(builder, arc)
    if label_text(element, "tagged") == "true" and child(element, "tagged") is not None:
        builder.ignore("tagged arcs", arc)


def _settle_inhibitor_weight(builder: PnmlBuilder, arc: Arc) -> None:
    """PIPE 2 tests the weight. PIPE 4.3 and 5 test for an empty place, and save no weight."""
    is_from_pipe_5 = builder.element.get("type") is None
    has_token_classes = any(child(builder.element, name) is not None for name in ("token", "tokenclass"))
    if is_from_pipe_5:
        message = f"the weight {arc.weight} of {describe(arc)} is ignored: PIPE 5 tests for an empty place"
        builder.report("warning", Code.ASSUMED, message, arc)
        arc.weight = 1
    elif has_token_classes:
        message = "an inhibitor arc tests its weight, as the file states it; PIPE 4.3 and 5 test for an empty place"
        builder.note(message, Code.ASSUMED)


def _bends(element: Element) -> list[PointText]:
    return list(map(point_text, children(element, "arcpath")))[1:-1]


def _finish(builder: PnmlBuilder) -> None:
    builder.token_rates.settle()
    transitions = builder.net.transitions
    immediate = [transition for transition in transitions if transition.duration == 0]
    put_immediate_first(immediate)
    if "timed" not in builder.met:  # A new transition is immediate, so this net was never given times.
        all_tie = len({transition.priority for transition in transitions}) == 1
        for transition in transitions:
            transition.duration, transition.priority = None, 0 if all_tie else transition.priority
    for arc in _overlapping_feeds(builder.net):
        message = (
            f"PIPE only tests for room on {quoted(arc.target)}; here each server of {quoted(arc.source)} needs its own"
        )
        builder.report("warning", Code.ASSUMED, message, arc, "PIPE may be faster when that place is nearly full")


def _overlapping_feeds(net: Net) -> list[Arc]:
    """The arcs from a timed transition with several servers to a place with a capacity."""
    bounded = {place.id for place in net.places if place.capacity is not None}
    overlapping = {t.id for t in net.transitions if t.duration and t.servers != 1} if bounded else ()
    taken = {(arc.source, arc.target) for arc in net.arcs if arc.source in bounded} if overlapping else ()
    feeds = (arc for arc in net.arcs if arc.source in overlapping and arc.target in bounded) if overlapping else ()
    return [arc for arc in feeds if (arc.target, arc.source) not in taken]


def _prepare(net: Net) -> None:
    timed = [transition for transition in net.transitions if transition.duration]
    if fixed := sum(not is_random(transition) for transition in timed):
        report_loss(net, f"PIPE has no fixed times: it will see {pluralize(fixed, 'duration')} as exponential means")
    if others := [quoted(t.id) for t in timed if is_random(t) and not is_exponential(distribution_of(t))]:
        report_loss(net, f"PIPE has only exponential times: it will see that of {abbreviate(others, 3)} as one")
    if any((transition.servers or 1) > 1 for transition in timed):
        report_loss(net, "PIPE has one server or infinitely many: it will see several servers as infinitely many")
    if any(arc.kind == "inhibitor" and arc.weight > 1 for arc in net.arcs):
        report_loss(net, "from version 4, PIPE's inhibitor arcs have no weight", "they will test for an empty place")
    if empty := [quoted(place.id) for place in net.places if place.capacity == 0]:
        report_loss(net, f"PIPE takes the capacity 0 of {abbreviate(empty, 3)} for no limit")
    fit_priorities(net, "PIPE", lambda transition: not transition.duration)
    drop_timed_weights(net)


def _frame(net: Net) -> tuple[str, str]:
    token = f'<token id="{_CLASS}" enabled="true" red="0" green="0" blue="0"/>'
    return f'<pnml>\n  <net id="{escape(net.id)}" type="P/T net">\n    {token}\n', "  </net>\n</pnml>\n"


def _value(name: str, value: object, *, placed: bool = False) -> str:
    offset = f"<graphics>{point_xml((-5, 35) if name == 'name' else (0, 0), 'offset')}</graphics>"
    return f"<{name}><value>{escape(str(value))}</value>{offset if placed else ''}</{name}>"


def _node_xml(settings: FileSettings, node: Node) -> str:
    head = f'id="{escape(node.id)}"><graphics>{point_xml(node.position or (0, 0))}</graphics>'
    head += _value("name", node.name or node.id, placed=True)
    if isinstance(node, Place):
        marking = _value("initialMarking", f"{settings.token_class or _CLASS},{node.tokens}", placed=True)
        return f"<place {head}{marking}{_value('capacity', node.capacity or 0)}</place>"
    labels = {
        "orientation": 0,
        "rate": approximate(1 / Fraction(node.duration))
        if node.duration
        else approximate(Fraction(node.firing_weight)),
        "timed": str(bool(node.duration)).lower(),
        "infiniteServer": str(bool(node.duration) and node.servers != 1).lower(),
        "priority": 1 if node.duration else max(1, node.priority),
    }
    return f"<transition {head}{''.join(_value(*pair) for pair in labels.items())}</transition>"


def _arc_xml(settings: FileSettings, arc: Arc, source: Node, target: Node) -> str:
    path = "".join(
        f'<arcpath id="{i:03}" x="{round(x)}" y="{round(y)}" curvePoint="{str(is_curve).lower()}"/>'
        for i, ((x, y), is_curve) in enumerate(zip(arc.bends, path_curves(arc)))
    )
    weight = _value("inscription", f"{settings.token_class or _CLASS},{arc.weight}")
    return f'<arc {arc_attributes(arc)}><graphics/>{weight}{path}<type value="{arc.kind}"/></arc>'


def _note_xml(note: Note) -> str:
    x, y, width, height = note_box(note)
    box = f'x="{x}" y="{y}" width="{width}" height="{height}" border="false"'
    return f"<labels {box}><text>{escape(note.text)}</text></labels>"


DIALECT = Dialect(
    name="pipe",
    editor="PIPE",
    detect=_detect,
    vocabulary=VOCABULARY
    | Vocabulary(
        {
            "net": "definition* labels*",
            "labels": "@x @y @width @height text",
            "definition": "@id @name @expression",
            "place": "capacity",
            "transition": "rate timed infiniteServer priority",
            "transition:PIPE": "@rateDefinition",
            "arc": "arcpath* tagged value",
            "arcpath": "@x @y @curvePoint",
        },
        {
            "": "net/token net/tokenclass definition/* labels/* arcpath/@id transition/orientation",
            "sizes, colours and the positions of labels": "arc/breakPoint",
        },
    ),
    tools=frozenset({"PIPE"}),
    half_size=15,
    records_in_net=True,
    start=_start,
    place=_place,
    transition=_transition,
    arc=_arc,
    bends=_bends,
    curves=lambda element: [step.get("curvePoint") == "true" for step in children(element, "arcpath")],
    labelled="duration servers priority firingWeight capacity",
    untimed_is_immediate=True,
    timing_labels={
        Transition: ("rate/value toolspecific:PIPE", "timed/value", "infiniteServer/value", "priority/value"),
        Place: ("capacity/value",),
    },
    node_size=30,
    has_curves=True,
    note_xml=_note_xml,
    finish=_finish,
    features=(
        "choices weights inhibitors durations stochastic distributions servers priorities firing_weights races "
        "capacities names layout"
    ),
    paged=False,
    whole_paths=True,
    prepare=_prepare,
    frame=_frame,
    node_xml=_node_xml,
    arc_xml=_arc_xml,
    count_text=lambda settings, count, old: (
        str(count) if old.isdigit() else f"{settings.token_class or _CLASS},{count}"
    ),
)
