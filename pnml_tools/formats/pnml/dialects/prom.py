"""The PNML of ProM and pm4py: final markings, silent transitions, and delays as `StochasticPetriNet` properties.

The two tools share the labels, but not the meaning of the parameters. `Prom` reads the files of both, and tells them
apart. Each has a class of its own for writing.
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import zip_longest

from pnml_tools.diagnostics.unread import Aspect
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.formats.core.loss_reports import report_loss
from pnml_tools.formats.core.stochastic_nets import fit_priorities, fix_unspellable_times, put_immediate_first
from pnml_tools.formats.core.time_scales import decimal_text
from pnml_tools.formats.core.unknown_labels import is_true, report_unknown_value
from pnml_tools.formats.core.vocabulary import Vocabulary
from pnml_tools.formats.pnml.dialects.prom_distributions import PromDelay, read_delay, spell_for_pm4py, spell_for_prom
from pnml_tools.formats.pnml.dialects.prom_policies import (
    ENABLING_MEMORY,
    POLICIES,
    PRESELECTION,
    apply_policy,
    policy_for,
    report_policy_losses,
)
from pnml_tools.formats.pnml.dialects.standard import Dialect, FileSettings
from pnml_tools.formats.pnml.dialects.standard_reading import (
    VOCABULARY,
    PnmlBuilder,
    has_element,
    label_text,
    tool_blocks,
    tool_data,
    uses_tool,
)
from pnml_tools.formats.pnml.dialects.standard_writing import arc_xml, net_name_line, node_xml
from pnml_tools.io.xml.markup import Element, children, escape, text_of
from pnml_tools.io.xml.spans import Span, find_child, text_at, text_at_path, whole_span
from pnml_tools.io.xml.text_splice import TextSplice
from pnml_tools.model.distribution import Distribution
from pnml_tools.model.elements import Arc, Node, Place, Transition, describe, distribution_of
from pnml_tools.model.field_texts import parse_flag, parse_priority, spell_flag
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.net import Net, is_timed
from pnml_tools.model.times import ZERO, parse_count, parse_time
from pnml_tools.model.units import known_unit

_TOOL = "StochasticPetriNet"
_NET_TYPE = "http://www.pnml.org/version-2009/grammar/pnmlcoremodel"
#: The activity of a silent transition.
_INVISIBLE = "$invisible$"
#: ProM's year has 365 days, whereas the unit "year" is WoPeD's, of 360.
CALENDAR_YEAR = "calendar year"
#: By ProM's word for a unit of time, ours.
_UNITS = {
    "nanoseconds": "ns",
    "microseconds": "us",
    "milliseconds": "ms",
    "seconds": "s",
    "minutes": "min",
    "hours": "h",
    "days": "day",
    "weeks": "week",
    "years": CALENDAR_YEAR,
}
_UNIT_LABELS = {unit: label for label, unit in _UNITS.items()}
_NET_PROPERTIES = ("timeUnit", "executionPolicy")
_TRANSITION_PROPERTIES = ("distributionType", "distributionParameters", "priority", "weight", "invisible")
#: The width and the height of nodes. pm4py takes a position only together with a size.
_PLACE_SIZE = (25, 25)
_TRANSITION_SIZE = (25, 20)

_OWN_VOCABULARY = Vocabulary(
    understood={
        f"net:{_TOOL}": "property* timeUnit",
        f"transition:{_TOOL}": "property*",
        "page": "finalmarkings",
        "place": "finalMarking",
        "transition": "@invisible @guard guard",
        "transition:ProM": "@activity",
        "property": "@key #text",
    },
    presentation={
        "": "*/@localNodeID",
        "the variables of a data Petri net": (
            "net/variables page/variables transition/readVariable transition/writeVariable"
        ),
    },
)
_PROPERTY = f"toolspecific:{_TOOL}/property"
_TIMING_LABELS: dict[type, tuple[str, ...]] = {
    Transition: (
        f"{_PROPERTY}:distributionType {_PROPERTY}:distributionParameters",
        f"{_PROPERTY}:priority",
        f"{_PROPERTY}:weight",
    )
}
_PM4PY_FEATURES = (
    "choices weights inhibitors resets durations stochastic distributions priorities firing_weights silent "
    "final_markings names layout"
)
_PROM_FEATURES = f"{_PM4PY_FEATURES} policies servers resources"


class Prom(Dialect):
    """Reads the files of ProM and of pm4py, and writes those of ProM."""

    name = "prom"
    editor = "ProM or pm4py"
    vocabulary = VOCABULARY | _OWN_VOCABULARY
    tools = frozenset({_TOOL, "ProM"})

    node_size = 25
    paged = False

    features = f"{_PROM_FEATURES} unit"

    labelled = "duration distribution priority firingWeight"
    timing_labels = _TIMING_LABELS

    def detect(self, root: Element) -> bool:
        if root.tag == "pnml" and any(map(is_core_model, children(root, "net"))):
            return True
        return has_element(root, "finalmarkings", "finalMarking") or uses_tool(root, "ProM", _TOOL)

    def start(self, builder: PnmlBuilder) -> None:
        """Read the unit of time and, in a file of ProM, the execution policy."""
        block = tool_data(builder.element, _TOOL)
        properties = _read_properties(builder, block, _NET_PROPERTIES, None)
        unit = properties.get("timeUnit") or label_text(block, "timeUnit")
        if unit and unit.lower() != "unspecified":
            builder.net.time_unit = _UNITS.get(unit.lower()) or known_unit(unit) or unit
        if _is_from_pm4py(builder.element):
            return
        policy = properties.get("executionPolicy", ENABLING_MEMORY).lower()
        if policy not in POLICIES:
            builder.ignore(f"the policy {quoted(policy)}, which ProM takes for {quoted(ENABLING_MEMORY)} too")
            policy = ENABLING_MEMORY
        builder.execution_policy = policy

    def place(self, builder: PnmlBuilder, element: Element, place: Place) -> None:
        """Read the initial and the final marking."""
        super().place(builder, element, place)
        final_tokens = builder.optional(parse_count, label_text(element, "finalMarking") or "0", "final marking", place)
        if final_tokens:
            place.final_tokens = (final_tokens,)

    def transition(self, builder: PnmlBuilder, element: Element, transition: Transition) -> None:
        """Read whether the transition is silent, and its stochastic properties. A guard is reported as unread."""
        activities = {block.get("activity") for block in tool_blocks(element, "ProM")}
        transition.silent = _INVISIBLE in activities or _is_invisible(builder, element.get("invisible"), transition)
        guards = (element.get("guard"), label_text(element, "guard"))
        if any(guard and not is_true(guard) for guard in guards):
            builder.unread("guards", "the guards of a data Petri net", transition)
        if activities - {_INVISIBLE, None}:
            builder.drop("the activities beside the names of transitions")
        block = tool_data(element, _TOOL)
        if block is not None:
            properties = _read_properties(builder, block, _TRANSITION_PROPERTIES, transition)
            _apply_properties(builder, properties, transition)

    def finish(self, builder: PnmlBuilder) -> None:
        if builder.execution_policy:
            put_immediate_first([transition for transition in builder.net.transitions if transition.duration == 0])
            apply_policy(builder, builder.execution_policy)

    def for_file(self, builder: PnmlBuilder) -> Dialect | None:
        """Return the dialect of the tool that saved the file."""
        return Prom() if builder.execution_policy else Pm4py()

    def for_net(self, net: Net) -> Dialect:
        if net.time_unit and not _unit_label(net.time_unit):
            return _PromWithoutUnit()
        return self

    def prepare(self, net: Net) -> None:
        """Fit the times and priorities to ProM, and report what its policy and its importer of timed nets lose."""
        fix_unspellable_times(net, "ProM", self.spell)
        fit_priorities(net, "ProM", is_immediate=lambda transition: transition.duration == 0)
        report_policy_losses(net)
        special = [describe(arc) for arc in net.arcs if arc.weight > 1 or arc.kind != "normal"]
        if special and is_timed(net):
            message = f"ProM's importer of stochastic nets has only normal arcs of weight 1: {abbreviate(special, 3)}"
            report_loss(net, message)

    def frame(self, net: Net) -> tuple[str, str]:
        """Return a frame with the net's properties, which are also what tells the file from one of pm4py's."""
        unit = "years" if known_unit(net.time_unit) == "year" else _unit_label(net.time_unit)
        block = _properties_xml({"timeUnit": unit or "unspecified", "executionPolicy": policy_for(net)})
        return _frame(net, f"    {block}\n")

    def node_xml(self, settings: FileSettings, node: Node) -> str:
        if isinstance(node, Place):
            return node_xml(node, size=_PLACE_SIZE)
        labels = ""
        if node.silent:
            labels += f'<toolspecific tool="ProM" version="6.4" activity="{_INVISIBLE}"/>'
        if node.duration is not None or node.priority != 0 or node.firing_weight != 1:
            labels += _properties_xml(self._properties_of(node))
        return node_xml(node, labels, size=_TRANSITION_SIZE)

    def arc_xml(self, settings: FileSettings, arc: Arc, source: Node, target: Node) -> str:
        if arc.kind in ("inhibitor", "reset"):
            return arc_xml(arc, f"<arctype><text>{arc.kind}</text></arctype>")
        return arc_xml(arc)

    def edit_net_labels(self, splice: TextSplice, net_span: Span, old: Net, new: Net) -> None:
        """Copy the net's unit, policy and final markings where they change. The first times bring the properties."""
        old_xml = self._net_xml(old)
        new_xml = self._net_xml(new)
        paths = [f"{_PROPERTY}:{key}" for key in _NET_PROPERTIES]
        has_properties = find_child(splice.text, net_span, f"toolspecific:{_TOOL}") is not None
        needs_properties = not has_properties and is_timed(new) and not is_timed(old)
        if find_child(splice.text, net_span, "finalmarkings"):
            paths.append("finalmarkings")
        for path in paths:
            is_missing = needs_properties and path.startswith(_PROPERTY)
            if is_missing or text_at_path(old_xml, path) != text_at_path(new_xml, path):
                splice.copy_label(net_span, new_xml, path)

    def _net_xml(self, net: Net) -> str:
        """Return the `<net>` element of the frame, without any nodes and arcs."""
        document = "".join(self.frame(net)).strip()
        return text_at(document, find_child(document, whole_span(document), "net") or whole_span(document))

    def spell(self, distribution: Distribution) -> PromDelay | None:
        """Return a distribution with the tool's parameters, or None if the tool lacks it."""
        return spell_for_prom(distribution)

    def _properties_of(self, transition: Transition) -> dict[str, object]:
        """Return the properties of a transition's `StochasticPetriNet` block, by their keys."""
        delay = self._delay_of(transition)
        properties: dict[str, object] = {"distributionType": delay.kind}
        if delay.parameters:
            properties["distributionParameters"] = ";".join(map(decimal_text, delay.parameters))
        properties["priority"] = transition.priority
        properties["invisible"] = spell_flag(transition.silent)
        properties["weight"] = decimal_text(transition.firing_weight)
        return properties

    def _delay_of(self, transition: Transition) -> PromDelay:
        """Return the transition's distribution if the tool has it, and else a fixed, immediate or undefined delay."""
        distribution = distribution_of(transition)
        random_delay = self.spell(distribution) if distribution else None
        if random_delay:
            return random_delay
        if transition.duration:
            return PromDelay("DETERMINISTIC", (transition.duration,))
        return PromDelay("UNDEFINED" if transition.duration is None else "IMMEDIATE")


class _PromWithoutUnit(Prom):
    """The variant for a net whose unit ProM lacks. That unit is a loss, and goes into our records."""

    features = _PROM_FEATURES


class Pm4py(Prom):
    """Writes the files of pm4py, which have no unit and no execution policy. They are read under the name "prom"."""

    name = "pm4py"
    editor = "pm4py"
    features = _PM4PY_FEATURES

    def detect(self, root: Element) -> bool:
        return False

    def for_net(self, net: Net) -> Dialect:
        return self

    def prepare(self, net: Net) -> None:
        fix_unspellable_times(net, "pm4py", self.spell)
        if any(arc.kind == "inhibitor" and arc.weight > 1 for arc in net.arcs):
            report_loss(net, "pm4py's inhibitor arcs have no weight", "they will test for an empty place")

    def frame(self, net: Net) -> tuple[str, str]:
        return _frame(net)

    def spell(self, distribution: Distribution) -> PromDelay | None:
        return spell_for_pm4py(distribution)


# Reading


def is_core_model(net: Element) -> bool:
    """Return whether a `<net>` has the type that ProM and pm4py give theirs."""
    return net.get("type", "").endswith("pnmlcoremodel")


def _is_from_pm4py(net: Element) -> bool:
    """Return whether a net is as pm4py writes it: of one type and one version, with no data on places or the net."""
    if not is_core_model(net) or tool_data(net, _TOOL) is not None:
        return False
    versions = {block.get("version") for block in net.iter("{*}toolspecific") if block.get("tool") == _TOOL}
    return versions <= {"0.2"} and all(tool_data(place, "ProM") is None for place in net.iter("{*}place"))


def _read_properties(
    builder: PnmlBuilder, block: Element | None, known_keys: tuple[str, ...], node: Node | None
) -> dict[str, str]:
    """Return the properties in the block of a node, or with None of the net. Report unknown and repeated ones."""
    properties: dict[str, str] = {}
    for entry in children(block, "property"):
        key = entry.get("key", "")
        text = text_of(entry).strip()
        if key == "trainingData":
            builder.drop("ProM's training data")
        elif key not in known_keys or key in properties:
            article = "a second" if key in properties else "the"
            description = f"{article} property {quoted(key)}"
            if node and text != properties.get(key):
                report_unknown_value(builder, key, text, description, node)
            else:
                builder.ignore(description, node)
        properties[key] = text
    return properties


def _is_invisible(builder: PnmlBuilder, mark: str | None, transition: Transition) -> bool:
    return bool(builder.optional(parse_flag, mark or "false", "mark", transition))


def _apply_properties(builder: PnmlBuilder, properties: Mapping[str, str], transition: Transition) -> None:
    """Give a transition its policy, priority, weight and delay. In ProM a timed one has one server and no priority."""
    is_prom = builder.execution_policy is not None
    kind = properties.get("distributionType", "UNDEFINED").upper()
    has_delay = kind not in ("IMMEDIATE", "UNDEFINED")

    # A racing transition leaves its tokens to others until it fires. A reserving one takes them when it starts.
    transition.policy = "race" if is_prom and builder.execution_policy != PRESELECTION else "reserve"
    if _is_invisible(builder, properties.get("invisible"), transition):
        transition.silent = True
    priority_affects: Aspect | None = None if is_prom and has_delay else "behaviour"
    priority_text = properties.get("priority") or "0"
    transition.priority = builder.optional(parse_priority, priority_text, "priority", transition, priority_affects) or 0
    weight = builder.optional(parse_time, properties.get("weight") or "1", "weight", transition, "choices")
    transition.firing_weight = 1 if weight is None else weight

    parameters = [text for text in properties.get("distributionParameters", "").split(";") if text.strip()]
    if has_delay:
        read_delay(builder, transition, kind, parameters, is_prom=is_prom)
    else:
        transition.duration = ZERO if kind == "IMMEDIATE" else None
        if parameters:
            builder.note(f"the parameters of an {kind} transition have no effect")

    if is_prom and transition.duration != 0:
        if has_delay:
            transition.servers = 1
        if transition.priority:
            builder.note("the priority of a timed transition has no effect in ProM, and counts as 0")
            transition.priority = 0


# Writing


def _unit_label(unit: str | None) -> str | None:
    """Return ProM's word for a unit of time, if it has that unit."""
    return _UNIT_LABELS.get(known_unit(unit) or unit or "")


def _properties_xml(properties: Mapping[str, object]) -> str:
    entries = "".join(f'<property key="{key}">{value}</property>' for key, value in properties.items())
    return f'<toolspecific tool="{_TOOL}" version="0.2">{entries}</toolspecific>'


def _frame(net: Net, properties_line: str = "") -> tuple[str, str]:
    """Return the texts before and after the nodes and arcs, which stand on one page."""
    page_id = FreshIds.for_net(net)("page")
    head = f'<pnml>\n  <net id="{escape(net.id)}" type="{_NET_TYPE}">\n'
    head += f'{net_name_line(net)}{properties_line}    <page id="{page_id}">\n'
    return head, f"    </page>\n{_final_markings_line(net)}  </net>\n</pnml>\n"


def _final_markings_line(net: Net) -> str:
    """Return the line with the net's final markings, or nothing if it has none."""
    tokens_by_place = [place.final_tokens for place in net.places]
    markings = ""
    for marking in zip_longest(*tokens_by_place):
        entries = (
            f'<place idref="{escape(place.id)}"><text>{tokens}</text></place>'
            for place, tokens in zip(net.places, marking)
            if tokens
        )
        markings += f"<marking>{''.join(entries)}</marking>"
    return f"    <finalmarkings>{markings}</finalmarkings>\n" if markings else ""
