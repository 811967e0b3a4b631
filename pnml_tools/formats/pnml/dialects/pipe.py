"""The PNML of PIPE 2 to 5, for generalized stochastic Petri nets.

`pipe_servers.py` fits overlapping firings to what PIPE computes with, and `pipe_ids.py` the ids to what it shows.
"""

from __future__ import annotations

from decimal import Decimal
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.wording import abbreviate, pluralize, quoted
from pnml_tools.formats.core.arithmetic import Constants, NotConstantError
from pnml_tools.formats.core.distributions import is_exponential
from pnml_tools.formats.core.loss_reports import report_loss
from pnml_tools.formats.core.presentation import note_box
from pnml_tools.formats.core.stochastic_nets import drop_timed_weights, fit_priorities, put_immediate_first
from pnml_tools.formats.core.vocabulary import Vocabulary
from pnml_tools.formats.pnml.dialects import pipe_ids, pipe_servers
from pnml_tools.formats.pnml.dialects.standard import Dialect, FileSettings, Spelling
from pnml_tools.formats.pnml.dialects.standard_reading import (
    VOCABULARY,
    PnmlBuilder,
    PointText,
    has_element,
    label_text,
    point_text,
    stands_in,
)
from pnml_tools.formats.pnml.dialects.standard_writing import arc_attributes, point_xml, whole_path
from pnml_tools.io.xml.markup import Element, child, children, escape, point, text_of
from pnml_tools.model.elements import Arc, Node, Note, Place, Transition, describe, distribution_of, is_random
from pnml_tools.model.field_texts import parse_flag, parse_priority, spell_flag
from pnml_tools.model.net import Net
from pnml_tools.model.times import ZERO, approximate, parse_time

_DEFAULT_TOKEN_CLASS = "Default"
#: Where a node's name and a place's marking stand, seen from the node.
_NAME_GRAPHICS = f"<graphics>{point_xml((-5, 35), 'offset')}</graphics>"
_MARKING_GRAPHICS = f"<graphics>{point_xml((0, 0), 'offset')}</graphics>"

_OWN_VOCABULARY = Vocabulary(
    understood={
        "net": "definition* labels*",
        "labels": "@x @y @width @height text",
        "definition": "@id @name @expression",
        "place": "capacity",
        "transition": "rate timed infiniteServer priority",
        "transition:PIPE": "@rateDefinition",
        "arc": "arcpath* tagged value",
        "arcpath": "@x @y @curvePoint",
    },
    presentation={
        "": "net/token net/tokenclass definition/* labels/* arcpath/@id transition/orientation",
        "sizes, colours and the positions of labels": "arc/breakPoint",
    },
)
_TIMING_LABELS: dict[type, tuple[str, ...]] = {
    Transition: ("rate/value toolspecific:PIPE infiniteServer/value", "timed/value", "priority/value"),
    Place: ("capacity/value",),
}


def _note_xml(note: Note) -> str:
    x, y, width, height = note_box(note)
    box = f'x="{x}" y="{y}" width="{width}" height="{height}" border="false"'
    return f"<labels {box}><text>{escape(note.text)}</text></labels>"


class Pipe(Dialect):
    """Labels hold a `<value>`, counts are given for each token class, and timed transitions have exponential rates."""

    name = "pipe"
    editor = "PIPE"
    vocabulary = VOCABULARY | _OWN_VOCABULARY
    tools = frozenset({"PIPE"})

    node_size = 30
    half_size = 15
    whole_paths = True
    has_curves = True
    paged = False
    note_xml = staticmethod(_note_xml)

    features = (
        "choices weights inhibitors durations stochastic distributions servers priorities firing_weights races "
        "capacities names layout"
    )
    is_ascii = True  # PIPE 5 decodes a file as its system does, whatever the file declares.

    # PIPE 5 takes any `<toolspecific>` in a transition for a reference to a rate, so ours stands in the `<net>`.
    records_in_net = True
    labelled = "duration servers priority firingWeight capacity"
    timing_labels = _TIMING_LABELS
    untimed_is_immediate = True
    repeated_markings = ("toolspecific:PIPE",)  # In PIPE 2 it names a parameter for the marking.

    def detect(self, root: Element) -> bool:
        """Look for `<timed>`, or for labels with a `<value>` in a file that has no `<delay>` of TINA's."""
        if has_element(root, "timed"):
            return True
        has_values = stands_in(root, ("value",), parents=("name", "initialMarking", "inscription"))
        return has_values and not has_element(root, "delay")

    def start(self, builder: PnmlBuilder) -> None:
        """Read the named constants, and the notes in the drawing."""
        for definition in children(builder.element, "definition"):
            name = definition.get("name") or definition.get("id", "")
            expression = builder.parameter(name, definition.get("expression", ""))
            for attribute in ("name", "id"):
                builder.constants[definition.get(attribute, "")] = expression
        for note in children(builder.element, "labels"):
            builder.add_note(label_text(note, "text") or "", point(note), point(note, "width", "height"))

    def place(self, builder: PnmlBuilder, element: Element, place: Place) -> None:
        """Read the marking and the capacity, for which 0 is no limit."""
        marking = label_text(element, "initialMarking")
        if marking:
            place.tokens = _read_count(builder, marking, "marking", place, least=0)
        capacity = label_text(element, "capacity") or "0"
        place.capacity = _read_count(builder, capacity, "capacity", place, least=0) or None

    def transition(self, builder: PnmlBuilder, element: Element, transition: Transition) -> None:
        """Read a timed or an immediate transition. Either races: it leaves its tokens to others until it fires."""
        transition.policy = "race"
        if _read_flag(builder, element, "timed", transition):
            _read_timed_transition(builder, element, transition)
        else:
            _read_immediate_transition(builder, element, transition)

    def arc(self, builder: PnmlBuilder, element: Element, arc: Arc) -> None:
        """Read the weight, and report a tagged arc as ignored."""
        weight = _weight_text(builder, element)
        if weight:
            least = 1 if arc.kind == "normal" else 0  # PIPE gives an inhibitor arc the weight 0.
            arc.weight = _read_count(builder, weight, "weight", arc, least) or 1
        is_from_storm = label_text(element, "type") == "inhibition"  # Storm tests the weight.
        if arc.kind == "inhibitor" and arc.weight > 1 and not is_from_storm:
            _settle_inhibitor_weight(builder, arc)
        if label_text(element, "tagged") == "true" and child(element, "tagged") is not None:
            builder.ignore("tagged arcs", arc)

    def bends(self, element: Element) -> list[PointText]:
        path = list(map(point_text, children(element, "arcpath")))
        return path[1:-1]

    def curves(self, element: Element) -> list[bool]:
        return [step.get("curvePoint") == "true" for step in children(element, "arcpath")]

    def finish(self, builder: PnmlBuilder) -> None:
        """Settle the rates that depend on the marking and the priorities, and warn where PIPE may run faster."""
        builder.token_rates.settle()
        transitions = builder.net.transitions
        put_immediate_first([transition for transition in transitions if transition.duration == 0])
        pipe_servers.report_overwritten_rates(builder)
        if not builder.is_stochastic:  # A new transition is immediate, so this net was never given times.
            _make_untimed(transitions)
        for arc in _multi_server_arcs_into_capacities(builder.net):
            message = (
                f"PIPE only tests for room on {quoted(arc.target)}; "
                f"here each server of {quoted(arc.source)} needs its own"
            )
            builder.report("warning", Code.ASSUMED, message, arc, "PIPE may be faster when that place is nearly full")

    def repair_id(self, text: str) -> str:
        return pipe_ids.as_id(text)

    def respellings(self, net: Net) -> dict[str, Spelling]:
        return pipe_ids.respellings(net)

    def prepare(self, net: Net) -> None:
        """Fit the servers, priorities and firing weights to PIPE's rules, and report what PIPE will see otherwise."""
        _report_lost_times(net)
        pipe_servers.fit_servers(net)
        if any(arc.kind == "inhibitor" and arc.weight > 1 for arc in net.arcs):
            message = "from version 4, PIPE's inhibitor arcs have no weight"
            report_loss(net, message, "they will test for an empty place")
        without_room = [quoted(place.id) for place in net.places if place.capacity == 0]
        if without_room:
            report_loss(net, f"PIPE takes the capacity 0 of {abbreviate(without_room, 3)} for no limit")
        fit_priorities(net, "PIPE", is_immediate=lambda transition: not transition.duration)
        drop_timed_weights(net)

    def settings_for(self, net: Net) -> FileSettings:
        return FileSettings(net.time_unit, counted_places=pipe_servers.counted_places(net))

    def frame(self, net: Net) -> tuple[str, str]:
        token = f'<token id="{_DEFAULT_TOKEN_CLASS}" enabled="true" red="0" green="0" blue="0"/>'
        head = f'<pnml>\n  <net id="{escape(net.id)}" type="P/T net">\n    {token}\n'
        return head, "  </net>\n</pnml>\n"

    def node_xml(self, settings: FileSettings, node: Node) -> str:
        graphics = f"<graphics>{point_xml(node.position or (0, 0))}</graphics>"
        name = f"<name><value>{escape(node.name or node.id)}</value>{_NAME_GRAPHICS}</name>"
        if isinstance(node, Place):
            tokens = escape(_count_with_class(settings, node.tokens))
            marking = f"<initialMarking><value>{tokens}</value>{_MARKING_GRAPHICS}</initialMarking>"
            capacity = f"<capacity><value>{node.capacity or 0}</value></capacity>"
            return f'<place id="{escape(node.id)}">{graphics}{name}{marking}{capacity}</place>'
        labels = _transition_labels(node, settings.counted_places.get(node.id))
        return f'<transition id="{escape(node.id)}">{graphics}{name}{labels}</transition>'

    def arc_xml(self, settings: FileSettings, arc: Arc, source: Node, target: Node) -> str:
        path = ""
        for number, ((x, y), curve_flag) in enumerate(whole_path(arc)):
            path += f'<arcpath id="{number:03}" x="{round(x)}" y="{round(y)}" curvePoint="{curve_flag}"/>'
        weight = f"<inscription><value>{escape(_count_with_class(settings, arc.weight))}</value></inscription>"
        return f'<arc {arc_attributes(arc)}><graphics/>{weight}{path}<type value="{arc.kind}"/></arc>'

    def respellings_for_edit(self, old: Net, new: Net) -> dict[str, Spelling]:
        return pipe_ids.nameable_spellings(new, pipe_servers.unnameable_in_edit(old, new))

    def obstacle_to_edit(self, old: Net, new: Net) -> str | None:
        """Name a place that a new or changed rate must count, if an expression cannot name it."""
        for place in pipe_servers.unnameable_in_edit(old, new):
            return f"a rate must count the tokens of {describe(place)}, which needs an id of letters and digits"
        return None

    def count_text(self, settings: FileSettings, count: int, old: str) -> str:
        """Return the count with its token class, unless the file has a plain number there."""
        return str(count) if old.isdigit() else _count_with_class(settings, count)


# Reading


def _read_count(builder: PnmlBuilder, text: str, what: str, element: Place | Arc, least: int) -> int:
    """Parse a count such as `3`, or pairs of a class and a count such as `Default,3`. A second class is colour."""
    entries = [entry.strip() for entry in text.split(",")]
    has_classes = len(entries) % 2 == 0 and not entries[0].isdigit()
    if has_classes:
        pairs = zip(entries[::2], entries[1::2])
        count_by_class = {token_class: count for token_class, count in pairs if count != "0"}
        for token_class in count_by_class:
            builder.token_class = builder.token_class or token_class
            if token_class != builder.token_class:
                builder.coloured("several token classes", element.line)
        text = next(iter(count_by_class.values()), "0")
    return builder.count(builder.constants.get(text, text), what, element, least)


def _read_flag(builder: PnmlBuilder, element: Element, name: str, transition: Transition) -> bool:
    return bool(builder.value(parse_flag, label_text(element, name) or "false", f"label <{name}>", transition))


def _rate_text(builder: PnmlBuilder, element: Element) -> str:
    """Return the expression of a transition's rate: that of the constant that it names, or else its `<rate>`."""
    defined = None
    for block in children(element, "toolspecific"):
        constant = block.get("rateDefinition")
        if constant and constant in builder.constants:
            defined = builder.constants[constant]
            break
    return defined or label_text(element, "rate") or "1"


def _read_immediate_transition(builder: PnmlBuilder, element: Element, transition: Transition) -> None:
    """Read the priority and the weight, which PIPE keeps as the rate."""

    def parse_weight(text: str) -> Fraction:
        return parse_time(Constants(builder.constants).evaluate(text))

    priority_text = label_text(element, "priority") or "1"
    priority = builder.optional(parse_priority, priority_text, "priority", transition, "behaviour")
    weight = builder.optional(parse_weight, _rate_text(builder, element), "weight", transition, "choices")
    transition.duration = ZERO
    transition.priority = 1 if priority is None else priority
    transition.firing_weight = 1 if weight is None else weight


def _read_timed_transition(builder: PnmlBuilder, element: Element, transition: Transition) -> None:
    """Read the rate and the number of servers."""
    priority = builder.optional(parse_priority, label_text(element, "priority") or "1", "priority", transition)
    builder.is_stochastic = True
    builder.note(
        "a timed transition takes its mean, 1/rate, with one server unless infiniteServer; an immediate one takes 0"
    )
    if priority != 1:
        builder.note("the priority of a timed transition has no effect in PIPE, and counts as 0")
    is_infinite_server = _read_flag(builder, element, "infiniteServer", transition)
    transition.servers = None if is_infinite_server else 1
    rate = _rate_text(builder, element)
    evaluate = Constants(builder.constants).evaluate
    if not is_infinite_server and pipe_servers.COUNTING_RATE.fullmatch(rate):  # It is known to be no constant.
        builder.token_rates.add(transition, rate, evaluate, f"its rate {quoted(rate)} is not a constant expression")
        return
    try:
        builder.rate(transition, evaluate(rate))
    except NotConstantError as error:
        if is_infinite_server:  # PIPE would multiply by the tokens once more.
            builder.unknown_time(transition, f"its rate {error}")
        else:
            builder.token_rates.add(transition, rate, evaluate, f"its rate {error}")
    except ValueError as error:
        builder.bad_number("rate", transition, error)


def _weight_text(builder: PnmlBuilder, element: Element) -> str:
    """Return the text of an arc's weight: its `<inscription>`, or else a `<value>` directly in the arc."""
    inscription = label_text(element, "inscription")
    bare_value = child(element, "value")
    bare_weight = "" if bare_value is None else text_of(bare_value).strip()
    if inscription and bare_weight:
        _, _, inscribed_weight = inscription.rpartition(",")
        if inscribed_weight != bare_weight:
            builder.note("where an arc has an <inscription> and another <value>, the first is its weight", Code.ASSUMED)
    return inscription or bare_weight


def _settle_inhibitor_weight(builder: PnmlBuilder, arc: Arc) -> None:
    """Keep or reset the weight of an inhibitor arc, by the version that saved the file.

    PIPE 2 tests the weight. PIPE 4.3 and 5 test for an empty place, and save no weight.
    """
    is_from_pipe_5 = builder.element.get("type") is None
    has_token_classes = any(child(builder.element, name) is not None for name in ("token", "tokenclass"))
    if is_from_pipe_5:
        message = f"the weight {arc.weight} of {describe(arc)} is ignored: PIPE 5 tests for an empty place"
        builder.report("warning", Code.ASSUMED, message, arc)
        arc.weight = 1
    elif has_token_classes:
        message = "an inhibitor arc tests its weight, as the file states it; PIPE 4.3 and 5 test for an empty place"
        builder.note(message, Code.ASSUMED)


def _make_untimed(transitions: list[Transition]) -> None:
    """Remove the durations, and the priorities too if they are all the same."""
    have_one_priority = len({transition.priority for transition in transitions}) == 1
    for transition in transitions:
        transition.duration = None
        if have_one_priority:
            transition.priority = 0


def _multi_server_arcs_into_capacities(net: Net) -> list[Arc]:
    """Return the arcs from a timed transition with several servers to a place with a capacity, but for self-loops."""
    bounded = {place.id for place in net.places if place.capacity is not None}
    if not bounded:
        return []
    multi_server = {transition.id for transition in net.transitions if transition.duration and transition.servers != 1}
    if not multi_server:
        return []
    out_of_bounded = {(arc.source, arc.target) for arc in net.arcs if arc.source in bounded}
    into_bounded = [arc for arc in net.arcs if arc.source in multi_server and arc.target in bounded]
    return [arc for arc in into_bounded if (arc.target, arc.source) not in out_of_bounded]


# Writing


def _report_lost_times(net: Net) -> None:
    """Report the times that are not exponential."""
    timed = [transition for transition in net.transitions if transition.duration]
    random = list(filter(is_random, timed))
    fixed_count = len(timed) - len(random)
    if fixed_count:
        durations = pluralize(fixed_count, "duration")
        report_loss(net, f"PIPE has no fixed times: it will see {durations} as exponential means")
    others = [quoted(transition.id) for transition in random if not is_exponential(distribution_of(transition))]
    if others:
        report_loss(net, f"PIPE has only exponential times: it will see that of {abbreviate(others, 3)} as one")


def _count_with_class(settings: FileSettings, count: int) -> str:
    return f"{settings.token_class or _DEFAULT_TOKEN_CLASS},{count}"


def _rate_expression(rate: Fraction, counted_place: str | None) -> str:
    """Return a rate, times the tokens of a place if one is given. PIPE 5's expressions have no exponents."""
    number = f"{Decimal(repr(approximate(rate))):f}"
    return f"{number}*#({counted_place})" if counted_place else number


def _transition_labels(transition: Transition, counted_place: str | None) -> str:
    """Return the labels of a transition's time. The rate of an immediate one is its weight."""
    if transition.duration:
        rate = Fraction(transition.duration.denominator, transition.duration.numerator)
        priority = 1
    else:
        rate = Fraction(transition.firing_weight)
        priority = max(1, transition.priority)
    return (
        "<orientation><value>0</value></orientation>"
        f"<rate><value>{escape(_rate_expression(rate, counted_place))}</value></rate>"
        f"<timed><value>{spell_flag(transition.duration)}</value></timed>"
        "<infiniteServer><value>false</value></infiniteServer>"
        f"<priority><value>{priority}</value></priority>"
    )
