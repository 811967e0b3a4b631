"""TAPAAL's PNML, for timed-arc Petri nets: data in attributes, and components that share nodes.

`tapaal_ages.py` converts the ages of tokens, and `tapaal_distributions.py` the delays of a stochastic net.

A *transport arc* is a pair of arcs through a transition, along which a token keeps its age. *Unread meaning* is what
the file says and our net cannot hold; a command whose answer it can change refuses the net. A node is *set aside* when
its label can be judged only in the whole net.
"""

from __future__ import annotations

import re
from collections import Counter

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.wording import pluralize, quoted
from pnml_tools.formats.core.identifiers import identifier, identifier_names
from pnml_tools.formats.core.loss_reports import report_loss, report_single_server
from pnml_tools.formats.core.losses import has_parallel_arcs
from pnml_tools.formats.core.presentation import note_box
from pnml_tools.formats.core.stochastic_nets import fix_unspellable_times
from pnml_tools.formats.core.time_scales import decimal_text, readable_scale
from pnml_tools.formats.core.vocabulary import Vocabulary
from pnml_tools.formats.pnml.dialects import initial_ages, tapaal_ages, tapaal_distributions
from pnml_tools.formats.pnml.dialects.standard import Dialect, FileSettings
from pnml_tools.formats.pnml.dialects.standard_reading import (
    VOCABULARY,
    PnmlBuilder,
    PointText,
    has_element,
    label_text,
    point_text,
)
from pnml_tools.formats.pnml.dialects.standard_writing import arc_attributes, whole_path
from pnml_tools.formats.pnml.dialects.tapaal_ages import resolve_constant
from pnml_tools.io.xml.markup import Element, child, children, escape, name_of, point, text_of
from pnml_tools.io.xml.spans import Span, attribute_span, element_end, text_at
from pnml_tools.io.xml.text_splice import TextSplice
from pnml_tools.model.elements import FLOW_KINDS, Arc, Node, Note, Place, Transition, describe, is_random
from pnml_tools.model.field_texts import parse_flag, spell_flag
from pnml_tools.model.net import Net, is_timed, nodes
from pnml_tools.model.times import ZERO, parse_time

_NAMESPACE = "http://www.informatik.hu-berlin.de/top/pnml/ptNetb"
#: The topic under which a transition is set aside that takes the oldest or the youngest tokens.
_FIRING_MODE = "firing mode"
_FEATURE_TAG = re.compile(r"<(\w+:)?feature\s")

_DELAY_ATTRIBUTES = " ".join(f"@{name}" for name in tapaal_distributions.ATTRIBUTES)
_PLACE_ATTRIBUTES = "@name @initialMarking @invariant initialMarkingAge"
_TRANSITION_ATTRIBUTES = f"@name @urgent @player @weight @firingMode {_DELAY_ATTRIBUTES}"
_OWN_VOCABULARY = Vocabulary(
    understood={
        "pnml": "feature constant* shared-place* shared-transition* custom_distribution*",
        "feature": "@isColored @isStochastic",
        "constant": "@name @value",
        "custom_distribution": "@name value*",
        "net": "@active labels*",
        "initialMarkingAge": "token*",
        "initialMarkingAge/token": "@age",
        "shared-place": _PLACE_ATTRIBUTES,
        "shared-transition": _TRANSITION_ATTRIBUTES,
        "place": f"{_PLACE_ATTRIBUTES} @positionX @positionY",
        "transition": f"{_TRANSITION_ATTRIBUTES} @positionX @positionY",
        **dict.fromkeys(("arc", "inputArc", "outputArc", "inhibitorArc", "transportArc"), "arcpath*"),
        "arcpath": "@xCoord @yCoord @arcPointType",
        "labels": "@positionX @positionY @width @height #text",
    },
    presentation={
        # TAPAAL itself makes no use of a transition's priority and servers.
        "": (
            "labels/* pnml/k-bound "
            "pnml/declaration feature/@isTimed feature/@isGame */@displayName */@angle arcpath/@id "
            "*/@nameOffsetX */@nameOffsetY */@markingOffsetX */@markingOffsetY transition/@priority "
            "transition/@infiniteServer custom_distribution/@randomStart"
        ),
        "queries": "pnml/query",
        "which transport arc leads to which": "arc/@transportID",
    },
)
#: From version 4 every place has a sort. With `dot` alone, the high-level labels only repeat the attributes.
_PLAIN_SORTS = Vocabulary(
    understood={}, presentation={"": "place/type shared-place/type */hlinitialMarking */hlinscription"}
)
#: The elements of a high-level marking that is a sum of so many plain tokens.
_PLAIN_MARKING_TAGS = frozenset(
    {"structure", "add", "subterm", "numberof", "numberconstant", "positive", "dotconstant", "useroperator"}
)
_TIMING_LABELS: dict[type, tuple[str, ...]] = {
    Place: ("@name", "@invariant"),
    Transition: ("@name", "@urgent", "@player"),
    Arc: ("@inscription",),
}


def _note_xml(note: Note) -> str:
    x, y, width, height = note_box(note)
    box = f'border="true" positionX="{x}" positionY="{y}" width="{width}" height="{height}"'
    return f"<labels {box}>{escape(note.text)}</labels>"


def _scale_of_ages(net: Net) -> int:
    """Return the factor that makes the ages whole. The delays of a stochastic net may be any number."""
    return readable_scale(net, durations=False)


class Tapaal(Dialect):
    """An input arc has the interval of ages at which it takes a token, and a place has an age invariant."""

    name = "tapaal"
    editor = "TAPAAL"
    vocabulary = VOCABULARY | _OWN_VOCABULARY
    initial_tokens_wait = True

    node_size = 30
    half_size = 15
    whole_paths = True
    has_curves = True
    paged = False
    note_xml = staticmethod(_note_xml)

    features = "choices weights inhibitors holds intervals windows open_ends releases urgency games names layout"
    scale_for = staticmethod(_scale_of_ages)

    labelled = "hold release maxHold openLow openHigh urgent uncontrollable"
    timing_labels = _TIMING_LABELS
    repeated_markings = ("hlinitialMarking",)

    def detect(self, root: Element) -> bool:
        """Look for a marking or a position in a node's attributes, or for TAPAAL's own names of arcs."""
        has_data_in_attributes = any(
            node.get("initialMarking") is not None or node.get("positionX") is not None
            for node in root.iter("{*}place", "{*}transition")
        )
        return has_data_in_attributes or has_element(root, "inputArc", "outputArc")

    def compose(self, root: Element) -> list[list[Element]]:
        """Make one net of components that share nodes. Those that are switched off stand alone, after it."""
        active = [net for net in children(root, "net") if not _is_switched_off(net)]
        switched_off = [[net] for net in children(root, "net") if _is_switched_off(net)]
        if active and _shared_nodes(root):
            return [active, *switched_off]
        return [[net] for net in active] + switched_off

    def qualify(self, builder: PnmlBuilder, net: Element, key: str) -> str:
        """Put the component's id before that of each node that is not shared."""
        return key if key in builder.shared else f"{net.get('id')}.{key}"

    def start(self, builder: PnmlBuilder) -> None:
        """Read the file's constants, the names of its shared nodes, and the kind of net."""
        root = builder.element.getparent()
        for entry in children(root, "constant"):
            name = entry.get("name", "")
            builder.constants[name] = builder.parameter(name, entry.get("value", ""))
        builder.shared = {node.get("name", "") for node in _shared_nodes(root)}
        if _is_switched_off(builder.element):
            message = "this component is switched off in TAPAAL, and was read all the same"
            builder.report("warning", Code.ASSUMED, message)
        feature = child(root, "feature")
        if feature is not None:
            builder.is_stochastic = feature.get("isStochastic") == "true"
            if feature.get("isColored") == "true":
                builder.coloured("TAPAAL's colour feature", builder.outline.line_of(builder.element))
        sorts = {sort.get("declaration") for sort in builder.outline.root.iter("{*}usersort", "{*}useroperator")}
        if sorts == {"dot"}:
            builder.vocabulary |= _PLAIN_SORTS

    def place(self, builder: PnmlBuilder, element: Element, place: Place) -> None:
        """Read the marking, which may name a constant, and the age invariant."""
        marking = label_text(element, "initialMarking")
        if marking:
            place.tokens = builder.count(resolve_constant(builder, marking), "marking", place)
            _report_other_marking(builder, element, place)
        invariant = element.get("invariant")
        if invariant:
            tapaal_ages.read_invariant(builder, invariant, place)
        initial_ages.set_aside(builder, element, place)

    def transition(self, builder: PnmlBuilder, element: Element, transition: Transition) -> None:
        """Read the urgency, the player and any delay. A transition races: it takes its tokens only as it fires."""
        transition.policy = "race"
        urgency = element.get("urgent") or "false"
        transition.urgent = bool(builder.optional(parse_flag, urgency, "urgency", transition, "timing"))
        player = element.get("player") or "0"
        transition.uncontrollable = bool(builder.optional(parse_flag, player, "player", transition))
        if builder.is_stochastic:
            _read_stochastic_transition(builder, element, transition)
        elif element.get("distribution"):
            builder.drop("distributions and weights, which TAPAAL uses only in a stochastic net")

    def arc(self, builder: PnmlBuilder, element: Element, arc: Arc) -> None:
        """Read the weight and the ages.

        An arc without the attribute `weight` may have its weight as the inscription, in place of an interval.
        """
        inscription = (label_text(element, "inscription") or "").strip()
        interval = tapaal_ages.INTERVAL.fullmatch(inscription)
        weight = element.get("weight")
        if not weight and not interval:
            weight = inscription
        if weight:
            arc.weight = builder.count(resolve_constant(builder, weight), "weight", arc, least=1)
        if interval:
            tapaal_ages.read_interval(builder, interval, arc)
        elif element.get("weight") and inscription and not inscription.isdigit():
            builder.bad_number("interval", arc, f"{quoted(inscription)} is not of the form [2,inf)")

    def position(self, element: Element) -> PointText:
        if element.get("positionX"):
            return point_text(element, "positionX", "positionY")
        return super().position(element)

    def bends(self, element: Element) -> list[PointText]:
        path = [point_text(step, "xCoord", "yCoord") for step in children(element, "arcpath")]
        return path[1:-1]

    def curves(self, element: Element) -> list[bool]:
        return [step.get("arcPointType") == "true" for step in children(element, "arcpath")]

    def finish(self, builder: PnmlBuilder) -> None:
        """Read the notes and the shared nodes, and turn the least ages on the arcs into the times of places."""
        for note in children(builder.element, "labels"):
            position = point(note, "positionX", "positionY")
            builder.add_note(text_of(note).strip(), position, size=point(note, "width", "height"))
        if builder.shared:
            self._read_shared_nodes(builder)
        _report_firing_modes(builder)
        tapaal_ages.holds_from_ages(builder)
        initial_ages.release_older_tokens(builder)

    def _read_shared_nodes(self, builder: PnmlBuilder) -> None:
        """Give each shared node the values of its declaration, which override those in the components."""
        node_by_id = {node.id: node for node in nodes(builder.net)}
        for element in _shared_nodes(builder.outline.root):
            node = node_by_id.get(element.get("name", ""))
            if isinstance(node, Place):
                self.place(builder, element, node)
            elif node:
                self.transition(builder, element, node)

    def for_file(self, builder: PnmlBuilder) -> Dialect | None:
        return _StochasticTapaal() if builder.is_stochastic else Tapaal()

    def for_net(self, net: Net) -> Dialect:
        """Choose a stochastic net for random times, and for the firing weights of a timed net. No other has those."""
        has_random_times = any(map(is_random, net.transitions))
        has_weights = any(transition.firing_weight != 1 for transition in net.transitions)
        if has_random_times or (has_weights and is_timed(net)):
            return _StochasticTapaal()
        return Tapaal()

    def repair_id(self, text: str) -> str:
        return identifier(text)

    def prepare(self, net: Net) -> None:
        """Leave one arc for each pair of ends, move the times of places onto arcs, and make the names identifiers."""
        _merge_arcs_with_the_same_ends(net)
        tapaal_ages.move_holds_to_input_arcs(net)
        names = identifier_names(net, identifier)
        for node in nodes(net):
            node.name = names[node.id]

    def frame(self, net: Net) -> tuple[str, str]:
        """Return a frame whose `<feature>` says whether the net is a game, and whether it is stochastic."""
        is_game = any(transition.uncontrollable for transition in net.transitions)
        features = f'isGame="{spell_flag(is_game)}" isTimed="true" isColored="false"'
        if any(transition.duration is not None for transition in net.transitions):
            features += ' isStochastic="true"'
        head = f'<pnml xmlns="{_NAMESPACE}">\n  <net active="true" id="{identifier(net.id)}" type="P/T net">\n'
        return head, f'  </net>\n  <k-bound bound="3"/>\n  <feature {features}/>\n</pnml>\n'

    def node_xml(self, settings: FileSettings, node: Node) -> str:
        x, y = node.position or (0, 0)
        attributes = (
            f'id="{escape(node.id)}" name="{identifier(node.name or node.id)}" displayName="true" '
            f'positionX="{round(x)}" positionY="{round(y)}" nameOffsetX="0" nameOffsetY="0"'
        )
        if isinstance(node, Place):
            invariant = tapaal_ages.invariant_xml(node)
            return f'<place {attributes} initialMarking="{node.tokens}" invariant="{invariant}"/>'
        attributes += ' angle="0" infiniteServer="false" priority="0"'
        attributes += f' urgent="{spell_flag(node.urgent)}" player="{int(node.uncontrollable)}"'
        if node.duration is not None:
            attributes += f' {tapaal_distributions.delay_attributes(node)} weight="{decimal_text(node.firing_weight)}"'
        return f"<transition {attributes}/>"

    def arc_xml(self, settings: FileSettings, arc: Arc, source: Node, target: Node) -> str:
        """Return the XML of an arc. The inscription of one out of a place is its interval of ages."""
        if arc.kind == "inhibitor":
            attributes = 'type="tapnInhibitor" inscription="[0,inf)"'
        elif isinstance(source, Place):
            attributes = f'type="timed" inscription="{tapaal_ages.interval_text(arc)}"'
        else:
            attributes = 'type="normal" inscription="1"'
        path = ""
        for number, ((x, y), curve_flag) in enumerate(whole_path(arc)):
            path += f'<arcpath id="{number}" xCoord="{round(x)}" yCoord="{round(y)}" arcPointType="{curve_flag}"/>'
        return f'<arc {arc_attributes(arc)} {attributes} weight="{arc.weight}">{path}</arc>'

    def obstacle_to_edit(self, old: Net, new: Net) -> str | None:
        """Name a second arc between two nodes, or the first thing for which a plain net would have to be stochastic."""
        if second_arcs := _second_arcs(new) - _second_arcs(old):
            source, target = min(second_arcs)
            return f"it has one arc for each pair of nodes, and {describe(Arc(source, target))} is a second"
        was_stochastic = self.holds("distributions") or self.for_net(old).holds("distributions")
        if not was_stochastic and self.for_net(new).holds("distributions"):
            return "only a stochastic net has random times and firing weights, and this file has a plain one"
        return None

    def edit_net_labels(self, splice: TextSplice, net_span: Span, old: Net, new: Net) -> None:
        """Switch on the features that the edit is the first to use, since TAPAAL hides the labels of the others."""
        tag = _FEATURE_TAG.search(splice.text)
        if tag is None:
            return
        feature = tag.start(), element_end(splice.text, tag.start())
        for name in _features_in_use(new) - _features_in_use(old):
            flag = attribute_span(splice.text, feature, name)
            if flag and text_at(splice.text, flag) == "false":
                splice.replace_text(flag, "true")


class _StochasticTapaal(Tapaal):
    """The variant in which each transition also has a delay, a weight and a single server."""

    features = f"{Tapaal.features} durations stochastic distributions servers firing_weights races"
    labelled = f"{Tapaal.labelled} duration distribution firingWeight"
    timing_labels = _TIMING_LABELS | {Transition: ("@name", "@urgent", "@player", "@weight", _DELAY_ATTRIBUTES)}

    def prepare(self, net: Net) -> None:
        """Give every transition a delay that TAPAAL can spell, and then prepare the net as a plain one."""
        report_single_server(net, "TAPAAL", net.transitions)
        for transition in net.transitions:  # TAPAAL would give a transition without a delay the delay 1.
            transition.duration = transition.duration or ZERO
        fix_unspellable_times(net, "TAPAAL", tapaal_distributions.spell)
        super().prepare(net)


def _second_arcs(net: Net) -> set[tuple[str, str]]:
    """Return the ends of the arcs that have the same source and target as another."""
    counts = Counter((arc.source, arc.target) for arc in net.arcs)
    return {ends for ends, count in counts.items() if count > 1}


def _features_in_use(prepared: Net) -> set[str]:
    """Return the attributes of `<feature>` that must be true for a prepared net."""
    in_use = set()
    has_ages = any(arc.hold or arc.max_hold is not None for arc in prepared.arcs)
    has_invariants = any(place.max_hold is not None for place in prepared.places)
    if has_ages or has_invariants or any(transition.urgent for transition in prepared.transitions):
        in_use.add("isTimed")
    if any(transition.uncontrollable for transition in prepared.transitions):
        in_use.add("isGame")
    return in_use


def _is_switched_off(component: Element) -> bool:
    return component.get("active") == "false"


def _shared_nodes(root: Element | None) -> list[Element]:
    return [*children(root, "shared-place"), *children(root, "shared-transition")]


def _report_other_marking(builder: PnmlBuilder, element: Element, place: Place) -> None:
    """Warn if a plain place's high-level marking has other tokens than its attribute, since TAPAAL takes the former.

    TAPAAL saves them alike. They differ after another program has changed the attribute, so that is what is meant.
    """
    structure = child(element, "hlinitialMarking", "structure")
    if structure is None or not _PLAIN_MARKING_TAGS.issuperset(map(name_of, structure.iter("{*}*"))):
        return
    counts = [constant.get("value", "") for constant in structure.iter("{*}numberconstant")]
    shown_tokens = sum(builder.count(count, "high-level marking", place) for count in counts)
    if counts and shown_tokens != place.tokens:
        message = (
            f"{describe(place)} is read with {pluralize(place.tokens, 'token')}, from its initialMarking, "
            f"but TAPAAL shows {shown_tokens}, from its <hlinitialMarking>"
        )
        builder.report("warning", Code.ASSUMED, message, place, "set the marking in TAPAAL, or delete that element")


def _read_stochastic_transition(builder: PnmlBuilder, element: Element, transition: Transition) -> None:
    """Read the weight, the firing mode and the delay."""
    weight_text = resolve_constant(builder, element.get("weight") or "1")
    weight = builder.optional(parse_time, weight_text, "weight", transition, "choices")
    transition.firing_weight = 1 if weight is None else weight
    firing_mode = element.get("firingMode", "Random")
    if firing_mode != "Random":
        builder.set_aside(_FIRING_MODE, transition, firing_mode)
    if element.get("distribution"):
        tapaal_distributions.read_delay(builder, element, transition)


def _report_firing_modes(builder: PnmlBuilder) -> None:
    """Report a firing mode as unread meaning if the ages on an input place are tested or carried on.

    Only there does it matter which tokens a transition takes.
    """
    if not builder.aside[_FIRING_MODE]:
        return
    net = builder.net
    aged_places = {place.id for place in net.places if place.max_hold is not None}
    aged_places |= {arc.source for arc in net.arcs if tapaal_ages.tests_age(arc) or arc.kind == "transport"}
    consumers = {arc.target for arc in net.arcs if arc.source in aged_places and arc.kind in FLOW_KINDS}
    for transition, (firing_mode,) in builder.aside[_FIRING_MODE]:
        if transition.id in consumers:
            builder.unread("firing-modes", f"the firing mode {quoted(firing_mode)}", transition, "timing")


def _merge_arcs_with_the_same_ends(net: Net) -> None:
    """Keep one arc for each source and target, since TAPAAL refuses a second. Those that move tokens stay, as one."""
    if not has_parallel_arcs(net):
        return
    kept: dict[tuple[str, str], Arc] = {}
    normal_first = sorted(net.arcs, key=lambda arc: arc.kind != "normal")
    for arc in normal_first:
        first = kept.setdefault((arc.source, arc.target), arc)
        if first is arc:
            continue
        if arc.kind == "normal":
            first.weight += arc.weight
            lost = "its own time"
        else:
            lost = f"the {arc.kind} arc beside it"
        message = f"TAPAAL has one arc for each pair of nodes: {describe(arc)} loses {lost}"
        report_loss(net, message, "give the other arc a place of its own")
    net.arcs = [arc for arc in net.arcs if kept[arc.source, arc.target] is arc]
